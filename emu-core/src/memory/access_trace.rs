//! The one seam through which a tool watches the machine's reads and writes. Watching changes no byte and no cycle.

use std::any::Any;
use std::ops::Range;

use emu_shaders::{Mask, Shader};

use super::block::{Block, ByteMask};
use super::shared::Shared;
use crate::packet::{Caches, Packet};
use crate::resource::Surface;

/// A unit that reads through a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reader {
    Shader,
    /// A shader that goes past its cache.
    Coherent,
    Index,
    Command,
    CopyEngine,
}

/// Hears what the whole machine does, on the thread that runs it.
pub(crate) trait AccessTrace: Any + Send {
    /// What a core takes along to run some of a packet's items, unless those are of no interest.
    fn item_trace(&self, ticket: u64, packet: usize) -> Option<Box<dyn ItemTrace>>;

    fn note(&mut self, memory: MemoryState, step: MachineStep);
}

/// Hears what one core does for one packet in a round, on any thread.
pub(crate) trait ItemTrace: Any + Send {
    fn note(&mut self, shared: &Shared, access: ItemAccess);
}

/// The machine's memory at one moment.
#[derive(Clone, Copy)]
pub(crate) struct MemoryState<'a> {
    pub shared: &'a Shared,
    /// The colour or depth cache in which a physical block is dirty.
    pub back_end_holding: &'a dyn Fn(u32) -> Option<Caches>,
}

pub(crate) enum MachineStep<'a> {
    Start {
        ticket: u64,
        packets: &'a [Packet],
    },
    /// The traces of a round in the order of their commits, each with its core and its cycle.
    Round(Vec<(Box<dyn ItemTrace>, usize, u64)>),
    Discard {
        ticket: u64,
        packet: usize,
        range: Range<u64>,
    },
    QueryResult {
        ticket: u64,
        packet: usize,
        range: Range<u64>,
    },
    ScanOut {
        ticket: u64,
        surface: &'a Surface,
    },
    /// The host reads or writes a buffer's bytes, or a surface, in its call of this number.
    HostRead {
        call: u64,
        range: Range<u64>,
        surface: Option<&'a Surface>,
    },
    HostWrite {
        call: u64,
        range: Range<u64>,
    },
}

pub(crate) enum ItemAccess<'a> {
    /// A shader starts on a batch.
    Batch(&'a Shader),
    /// What follows belongs to this access in the shader's source.
    Site(u32),
    /// A unit got `bytes` for a block. Without a reader, it is the back end.
    Line { block: u32, bytes: &'a Block, reader: Option<Reader>, surface: Option<&'a Surface> },
    /// Each lane took these bytes of the lines just got.
    LanesRead(Mask, &'a dyn Fn(usize) -> Range<u64>),
    /// All lanes of all batches take these bytes of the lines just got.
    UniformRead(Range<u64>),
    /// Each lane wrote at this address.
    LanesWrote(Mask, &'a dyn Fn(usize) -> u64),
    /// A copy wrote at each of these addresses what it read from the bytes beside it.
    Copied(&'a mut dyn Iterator<Item = (u64, Range<u64>)>),
    /// The back end wrote bytes of a physical block.
    Drew(u32, ByteMask),
    /// Another unit did.
    Stored(u32, ByteMask),
}
