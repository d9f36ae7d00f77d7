//! What ran when, and what its barriers cost.

use std::ops::Range;
use std::sync::Arc;

use emu_core::{BarrierCost, BlockState};

use crate::common::barrier::BarrierKind;
use crate::common::origin::Site;
use crate::common::resource_info::{ResourceInfo, SubresourceRange};
use crate::linked::Use;
use crate::rules::Usage;

/// A device's finished work in simulated time.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Timeline {
    /// The queues' names, in the order of their creation.
    pub queues: Vec<String>,
    /// The fences' names, in the order of their creation.
    pub fences: Vec<String>,
    /// In the order in which they ended.
    pub submissions: Vec<SubmissionSpan>,
    /// In the order of time.
    pub marks: Vec<FenceMark>,
}

/// One `execute_command_lists` call.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SubmissionSpan {
    /// A position in [`Timeline::queues`].
    pub queue: usize,
    /// The call.
    pub site: Arc<Site>,
    /// From its start to the end of its last flush.
    pub cycles: Range<u64>,
    /// The commands of all its lists that reach the GPU, in order.
    pub commands: Vec<CommandSpan>,
    /// What the cores did for it.
    pub activity: Vec<CoreSpan>,
}

/// One command.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CommandSpan {
    /// The call that recorded it.
    pub site: Arc<Site>,
    /// From its first packet's start to its last one's end.
    pub cycles: Range<u64>,
    /// A predicate skipped it.
    pub skipped: bool,
    /// The resources that it used.
    pub uses: Vec<ResourceUse>,
    /// The barriers of a barrier call.
    pub barriers: Vec<BarrierSpan>,
}

/// One way in which a command uses some subresources.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ResourceUse {
    /// The resource.
    pub resource: ResourceInfo,
    /// Which of its subresources.
    pub subresources: SubresourceRange,
    /// By which stage, and as what.
    pub usage: Usage,
    /// The command can read them.
    pub reads: bool,
    /// The command can write them.
    pub writes: bool,
}

impl From<&Use> for ResourceUse {
    fn from(used: &Use) -> Self {
        let (resource, subresources) = (used.resource.clone(), used.subresources.clone());
        Self { resource, subresources, usage: used.usage, reads: used.reads, writes: used.writes }
    }
}

/// One barrier of a call.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BarrierSpan {
    /// Where it was constructed.
    pub site: Arc<Site>,
    /// What it says.
    pub kind: BarrierKind,
    /// Its share of the call's cost.
    pub cost: BarrierCost,
    /// What the driver made of it.
    pub packets: Vec<PacketSpan>,
    /// Its first subresource's blocks, if [`DeviceDesc::block_maps`](crate::DeviceDesc::block_maps) is on.
    pub blocks: Option<BlockMaps>,
}

/// One step that the driver made of a barrier. Barriers of one call may share it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PacketSpan {
    /// In words, such as `flush colour`.
    pub text: String,
    /// When.
    pub cycles: Range<u64>,
}

/// Where the newest bytes of each 256-byte block of a subresource were: row by row, as runs of equal states.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockMaps {
    /// Blocks in a row.
    pub width: u32,
    /// Once the barrier had waited.
    pub before: Vec<(BlockState, u32)>,
    /// Once it had ended.
    pub after: Vec<(BlockState, u32)>,
}

impl BlockMaps {
    pub(crate) fn new(width: u32, before: &[BlockState], after: &[BlockState]) -> Self {
        let runs =
            |states: &[BlockState]| states.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u32)).collect();
        Self { width, before: runs(before), after: runs(after) }
    }
}

/// A core busy with one command.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoreSpan {
    /// The core; copy engines follow the last of the profile's [`cores`](crate::Profile::cores).
    pub core: u32,
    /// A position in [`SubmissionSpan::commands`].
    pub command: usize,
    /// When.
    pub cycles: Range<u64>,
}

/// A queue signalling a fence, or getting past a wait for one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FenceMark {
    /// A position in [`Timeline::queues`].
    pub queue: usize,
    /// A position in [`Timeline::fences`].
    pub fence: usize,
    /// The value signalled or waited for.
    pub value: u64,
    /// When.
    pub cycle: u64,
    /// It is the end of a wait, not a signal.
    pub is_wait: bool,
}
