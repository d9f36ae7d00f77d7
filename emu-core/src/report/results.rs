//! What the machine tells about work that it has finished.

use std::ops::{AddAssign, Range};

use emu_shaders::{AtomicOp, Stage};
use smallvec::SmallVec;

use crate::support::range_set::RangeSet;

/// Something that has finished. The ticket is the one that it was queued with.
#[derive(Clone, Debug)]
pub enum Event {
    /// A submission ended and flushed.
    Executed(u64, SubmissionReport),
    /// The display read a surface: its tightly packed texels.
    ScannedOut(u64, Vec<u8>),
    /// A queue signalled a fence. Only reported when tracing.
    Signalled(FencePoint),
    /// A queue's wait for a fence passed. Only reported when tracing.
    Resumed(FencePoint),
}

/// A queue meeting a fence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct FencePoint {
    pub queue: crate::packet::QueueId,
    pub fence: crate::packet::FenceId,
    pub value: u64,
    pub cycle: u64,
}

/// One submission's run.
#[derive(Clone, Debug, Default)]
pub struct SubmissionReport {
    /// From its start to the end of its last flush.
    pub cycles: Range<u64>,
    /// One for each packet, in order.
    pub packets: Vec<PacketReport>,
    /// What the cores did. Only reported when tracing.
    pub activity: Vec<Activity>,
}

/// One packet's run.
#[derive(Clone, Debug, Default)]
pub struct PacketReport {
    /// From its first item, or from when the queue reached it, to its end.
    pub cycles: Range<u64>,
    /// The price of a synchronising packet.
    pub cost: BarrierCost,
    /// A predicate skipped it.
    pub skipped: bool,
    /// The footprints of a draw or dispatch, sorted by source. Other work touches just what it names.
    pub accesses: Vec<Access>,
    /// The bindings that its shaders got to.
    pub reached: Reached,
    /// The first counts of groups, among its indirect records, that are past the limit and so ran nothing.
    pub oversized_dispatch: Option<[u32; 3]>,
    /// What a probe found, row by row; see [`Surface::block_grid`](crate::Surface::block_grid).
    pub blocks: Vec<BlockState>,
}

/// A set of bindings, each a stage and a position in its `Reflection::bindings`.
#[derive(Clone, Debug, Default)]
pub struct Reached(SmallVec<[u64; 2]>);

impl Reached {
    const STAGE_SLOTS: usize = 8;

    fn bit(stage: Stage, binding: u32) -> (usize, u64) {
        let bit = binding as usize * Self::STAGE_SLOTS + stage as usize;
        (bit / 64, 1 << (bit % 64))
    }

    /// Whether it holds this binding.
    pub fn contains(&self, stage: Stage, binding: u32) -> bool {
        let (word, bit) = Self::bit(stage, binding);
        self.0.get(word).is_some_and(|word| word & bit != 0)
    }

    #[inline]
    pub(crate) fn add(&mut self, stage: Stage, binding: u32) {
        let (word, bit) = Self::bit(stage, binding);
        if self.0.len() <= word {
            self.0.resize(word + 1, 0);
        }
        self.0[word] |= bit;
    }

    pub(crate) fn absorb(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(own, more)| *own |= more);
    }
}

/// Where a block's newest bytes are, and in what form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BlockState {
    /// In memory, as texels.
    Plain,
    /// In memory, compressed.
    Compressed,
    /// Only its metadata has been written, by a fast clear.
    Cleared,
    /// In a colour or depth cache.
    DirtyInBackEnd,
    /// In L2.
    DirtyInL2,
}

/// A core busy with one packet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Activity {
    /// The core; copy engines follow the last.
    pub core: u32,
    /// The packet's position in its submission.
    pub packet: u32,
    /// When.
    pub cycles: Range<u64>,
}

/// What synchronisation cost, in cycles of the whole machine: a core's cycle counts as one over the number of cores.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BarrierCost {
    /// The packets' fixed latencies.
    pub latency: u64,
    /// Cores standing idle while earlier work finished.
    pub drain: u64,
    /// Writing dirty lines back.
    pub cache: u64,
    /// Decompression passes.
    pub layout: u64,
    /// Later misses on the lines that it dropped.
    pub refill: u64,
    /// Dirty lines written back.
    pub lines_flushed: u64,
    /// The bytes that they moved, after compression.
    pub bytes_flushed: u64,
    /// Lines dropped.
    pub lines_invalidated: u64,
    /// Blocks that a pass rewrote.
    pub blocks_decompressed: u64,
}

impl BarrierCost {
    /// The five parts together.
    pub fn cycles(&self) -> u64 {
        self.latency + self.drain + self.cache + self.layout + self.refill
    }

    /// Part `index` of `parts` nearly equal parts, which add up to the whole.
    #[doc(hidden)]
    pub fn share(&self, index: usize, parts: usize) -> Self {
        let part = |whole: u64| whole / parts as u64 + u64::from((index as u64) < whole % parts as u64);
        Self {
            latency: part(self.latency),
            drain: part(self.drain),
            cache: part(self.cache),
            layout: part(self.layout),
            refill: part(self.refill),
            lines_flushed: part(self.lines_flushed),
            bytes_flushed: part(self.bytes_flushed),
            lines_invalidated: part(self.lines_invalidated),
            blocks_decompressed: part(self.blocks_decompressed),
        }
    }
}

/// Adds two counters field by field.
macro_rules! add_fields {
    ($type:ty: $($field:ident),*) => {
        impl AddAssign for $type {
            fn add_assign(&mut self, Self { $($field),* }: Self) {
                $(self.$field += $field;)*
            }
        }
    };
}
pub(crate) use add_fields;

add_fields!(BarrierCost: latency, drain, cache, layout, refill, lines_flushed, bytes_flushed, lines_invalidated, blocks_decompressed);

/// The bytes that a command touched through one binding, at the addresses that the packet gave.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access {
    /// The binding.
    pub source: Source,
    /// Loaded or sampled.
    pub read: RangeSet,
    /// Stored.
    pub written: RangeSet,
    /// Stored, through any view of the resource, before anything read them. Empty unless the view has `track_order`
    /// and the shader may both read and write the resource.
    pub written_first: RangeSet,
    /// Changed by atomics.
    pub atomic: RangeSet,
    /// Their operation, if they all had the same.
    pub atomic_op: Option<AtomicOp>,
}

/// A way from a draw or dispatch to memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    /// A shader's view: the position in its `Reflection::bindings`, then the element of an array.
    Binding(Stage, u32, u32),
    /// Elements past the end of that array. In place of bytes, `read` holds their indices.
    PastArray(Stage, u32),
    /// The counter of a view.
    Counter(Stage, u32, u32),
    /// The vertex buffer in this slot.
    VertexBuffer(u32),
    /// The index buffer.
    IndexBuffer,
    /// The stream-output buffer in this slot.
    StreamBuffer(u32),
    /// Its count of bytes filled.
    StreamFilledSize(u32),
    /// The render target in this slot.
    Target(u32),
    /// The depth plane.
    Depth,
    /// The stencil plane.
    Stencil,
    /// Indirect records.
    Arguments,
    /// Their count.
    ArgumentCount,
}

/// Look-ups in one kind of cache, by line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheCounters {
    /// The line was there.
    pub hits: u64,
    /// It was fetched.
    pub misses: u64,
}

add_fields!(CacheCounters: hits, misses);

/// Totals since the machine was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// The shader caches.
    pub shader_cache: CacheCounters,
    /// The colour caches.
    pub colour_cache: CacheCounters,
    /// The depth caches.
    pub depth_cache: CacheCounters,
    /// Reads of L2.
    pub l2: CacheCounters,
    /// Bytes that the GPU read from memory.
    pub memory_read_bytes: u64,
    /// Bytes that it wrote there.
    pub memory_written_bytes: u64,
    /// Bytes of the compressible blocks that the back ends evicted.
    pub bytes_before_compression: u64,
    /// What those blocks shrank to.
    pub bytes_after_compression: u64,
    /// Cycles that shader cores spent on items, summed over cores.
    pub busy_core_cycles: u64,
}

add_fields!(Counters: shader_cache, colour_cache, depth_cache, l2, memory_read_bytes, memory_written_bytes, bytes_before_compression, bytes_after_compression, busy_core_cycles);
