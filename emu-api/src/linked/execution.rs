//! What a submission's commands turned out to do.

use emu_core::{BarrierCost, RangeSet};
use emu_shaders::AtomicOp;

use super::stream::BindingId;
use crate::common::resource_info::{ResourceInfo, SubresourceRange};
use crate::rules::Usage;

/// A submission that has finished.
#[derive(Clone, Debug)]
pub(crate) struct Execution {
    /// Its submission's id.
    pub id: u64,
    /// One for each of the submission's commands.
    pub commands: Vec<CommandRun>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct CommandRun {
    /// What the command needs a state for, even if it touched nothing: every binding that its shaders' code uses
    /// (of an array, only the elements reached), and what the fixed functions use. A resource may come up often.
    pub uses: Vec<Use>,
    /// The descriptors and root addresses that its shaders' code uses; of an array, only the elements reached.
    pub reached: Vec<Reach>,
    /// Counts of groups in its indirect arguments that are past the limit.
    pub oversized_dispatch: Option<[u32; 3]>,
    /// A predicate skipped it, so it touched none of its uses.
    pub skipped: bool,
    /// The cost of each barrier of a barrier call.
    pub costs: Vec<BarrierCost>,
}

/// One element of a binding.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reach {
    pub binding: BindingId,
    pub element: u32,
    /// Some thread got to the code that uses it.
    pub is_certain: bool,
}

/// One way in which a command uses some subresources.
#[derive(Clone, Debug)]
pub(crate) struct Use {
    pub resource: ResourceInfo,
    pub subresources: SubresourceRange,
    pub usage: Usage,
    /// What it is able to do. Atomics do both.
    pub reads: bool,
    pub writes: bool,
    pub extent: Extent,
    /// The shader's binding that it came through, if any.
    pub binding: Option<BindingId>,
    /// The serial of the descriptor that named the resource, or 0.
    pub descriptor_serial: u64,
    /// A `DepthRead` through a view that is not read-only.
    pub writable_view: bool,
    /// It came by an address that other placed buffers have too, so `resource` may be the wrong one of them.
    pub is_guess: bool,
}

/// How much of its subresources a [`Use`] touched.
#[derive(Clone, Debug)]
pub(crate) enum Extent {
    /// Any of their texels. Never so for a buffer, a UAV, a simultaneous-access texture, or a texture that started
    /// undefined or that a submission so far discards.
    Unknown,
    /// Every texel of a texture's: a whole clear, copy or resolve.
    Whole,
    Bytes(Box<Footprint>),
    /// None: they are only bound.
    Untouched,
}

/// Addresses within the resource's own range, before any tile mapping.
#[derive(Clone, Debug, Default)]
pub(crate) struct Footprint {
    pub read: RangeSet,
    pub written: RangeSet,
    /// Some of `written` that nothing had read yet, so what they held before does not matter.
    pub written_first: RangeSet,
    pub atomic: RangeSet,
    /// The operation of the atomics, if they all had the same.
    pub atomic_op: Option<AtomicOp>,
    /// The shader uses what an atomic returns, as an append does.
    pub uses_atomic_result: bool,
}

impl Use {
    /// A use that only reads, with an unknown extent and no descriptor.
    pub fn reading(resource: &ResourceInfo, subresources: SubresourceRange, usage: Usage) -> Self {
        let (resource, extent) = (resource.clone(), Extent::Unknown);
        Self {
            resource,
            subresources,
            usage,
            reads: true,
            writes: false,
            extent,
            binding: None,
            descriptor_serial: 0,
            writable_view: false,
            is_guess: false,
        }
    }
}
