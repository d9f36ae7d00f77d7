//! A list that is being recorded.

use emu_api::{Barrier, CommandAllocator, CommandQueue, GraphicsCommandList, ResourceBarrier};

/// An `execute` or `list` block that is open.
pub(super) struct Recorder {
    pub list: GraphicsCommandList,
    pub batch: Option<Vec<Call>>,
    pub has_heaps: bool,
    pub has_streams: bool,
    /// The queue's name or the list's.
    pub name: String,
    pub allocator: CommandAllocator,
    pub purpose: Purpose,
}

pub(super) enum Purpose {
    /// With the call's earlier lists that closed without an error.
    Execute(CommandQueue, Vec<GraphicsCommandList>),
    Keep {
        closes: bool,
    },
}

/// Barriers for one call. A batch that mixes the two models makes one call for each run of either.
pub(super) enum Call {
    Legacy(Vec<ResourceBarrier>),
    Enhanced(Vec<Barrier>),
}
