//! What a queue executes.
//!
//! Work is ordered only where a packet says so, with these exceptions, which D3D12 promises: draws and clears reach
//! a tile of one target in order; copies and resolves reach the same bytes in order; so do stream output and queries.

mod queue;
mod work;

use std::ops::Range;

use bitflags::bitflags;
pub use queue::*;
pub use work::*;

use crate::config::Compression;
use crate::resource::{Owner, Surface};

bitflags! {
    /// The parts of the pipeline that use memory.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Stages: u16 {
        /// The command processor: indirect arguments and predicates.
        const INDIRECT = 1;
        /// Index fetch.
        const INDEX = 1 << 1;
        /// Vertex fetch, vertex shaders and stream output.
        const VERTEX = 1 << 2;
        /// Pixel shaders.
        const PIXEL = 1 << 3;
        /// Depth and stencil tests and clears.
        const DEPTH = 1 << 4;
        /// Render-target writes and clears.
        const TARGET = 1 << 5;
        /// Compute shaders.
        const COMPUTE = 1 << 6;
        /// Copies.
        const COPY = 1 << 7;
        /// Resolves.
        const RESOLVE = 1 << 8;
        /// Clears of unordered-access views.
        const FILL = 1 << 9;
    }
}

bitflags! {
    /// Kinds of cache; each flag stands for all the caches of its kind.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Caches: u8 {
        /// Each core's: write-through, and never snooped.
        const SHADER = 1;
        /// Each back end's, for render targets: write-back.
        const COLOUR = 1 << 1;
        /// Each back end's, for depth and stencil: write-back.
        const DEPTH = 1 << 2;
        /// Index fetch's.
        const INDEX = 1 << 3;
        /// The command processor's.
        const COMMAND = 1 << 4;
        /// The shared one: write-back.
        const L2 = 1 << 5;
    }
}

/// The reach of a synchronising packet. Such packets take effect in order wherever their ranges overlap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scope {
    /// The memory that it concerns, or `None` for all work and whole caches.
    pub range: Option<Range<u64>>,
    /// The resource whose work it orders within the range, or `None` for all that share the memory.
    pub owner: Option<Owner>,
    /// Later work in these stages that uses the range waits for the packet.
    pub holds: Stages,
}

impl Scope {
    /// All work and whole caches.
    pub fn everything() -> Self {
        Self { range: None, owner: None, holds: Stages::all() }
    }
}

/// One step of a submission.
#[derive(Clone, Debug)]
pub enum Packet {
    /// Work that always runs.
    Work(Work),
    /// Work that the latest [`Packet::SetPredicate`] can skip.
    Predicated(Work),
    /// Latches whether predicated work is skipped.
    SetPredicate {
        /// A 64-bit value.
        address: u64,
        /// Skip when it is zero; otherwise, when it is not.
        skip_if_zero: bool,
    },
    /// Waits for earlier work in these stages.
    Wait(Scope, Stages),
    /// Writes dirty lines back. The colour and depth caches also drop theirs.
    Flush(Scope, Caches),
    /// Drops lines, writing dirty ones back first.
    Invalidate(Scope, Caches),
    /// Has the back ends rewrite a surface's blocks so that they are at most this compressed.
    Decompress(Scope, Surface, Compression),
    /// Sets an event when earlier work in these stages has finished, and holds nothing back.
    SignalEvent(u32, Stages),
    /// Waits for an event that this submission signalled earlier; any other counts as set.
    WaitEvent(Scope, u32),
    /// Makes a range undefined.
    Discard {
        /// The bytes, metadata included.
        range: Range<u64>,
        /// The resource that gives up its own contents. With `None` the memory changes hands, and lines that nobody
        /// has flushed from the back ends stay there, to land on the new owner's bytes.
        owner: Option<Owner>,
        /// The stages whose earlier work on the range it waits for, and those that it holds back.
        stages: (Stages, Stages),
        /// Surfaces within it whose metadata is then valid; elsewhere it is garbage.
        initialise: Vec<Surface>,
    },
    /// Reports the states of a surface's blocks when the packet before it ends. It costs nothing and changes no order.
    Probe(Surface),
    /// Starts counting for the query whose result goes to this address.
    BeginQuery(u64),
    /// Writes a query's result to this address once earlier work has finished.
    EndQuery(u64, Query),
}

/// What a query reports, in 64-bit words laid out as D3D12's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    /// The clock. It needs no [`Packet::BeginQuery`].
    Timestamp,
    /// Samples that passed the depth and stencil tests.
    Occlusion,
    /// 1 if any did.
    BinaryOcclusion,
    /// The eleven words of `D3D12_QUERY_DATA_PIPELINE_STATISTICS`.
    PipelineStatistics,
    /// Primitives streamed out, then those that there should have been room for.
    StreamOutputStatistics,
}

impl Query {
    /// The size of its result.
    pub fn size_bytes(self) -> u64 {
        match self {
            Self::Timestamp | Self::Occlusion | Self::BinaryOcclusion => 8,
            Self::PipelineStatistics => 88,
            Self::StreamOutputStatistics => 16,
        }
    }
}
