//! The calls that a program makes on the host.

use std::ops::Range;

use super::descriptor::{Descriptor, DescriptorSlot};
use super::form::Form;
use crate::common::resource_desc::InitialState;
use crate::rules::CommandListType;

/// One call on the host.
#[derive(Clone, Debug)]
pub(crate) struct HostEvent<F: Form> {
    pub site: F::Site,
    pub op: HostOp<F>,
}

/// Queues and fences are each numbered from 0 in the order of their creation. A `serial` rises, from 1, with each
/// write of a descriptor or of data and with each submission.
#[derive(Clone, Debug)]
pub(crate) enum HostOp<F: Form> {
    CreateQueue {
        kind: CommandListType,
        name: F::Name,
    },
    CreateFence {
        value: u64,
        name: F::Name,
    },
    /// No later event names it, but queues may still signal it and wait for it.
    ReleaseFence(usize),
    /// Takes addresses for a heap, a query heap, or a committed or reserved resource.
    Allocate {
        range: Range<u64>,
        backing: Backing,
    },
    /// Gives an allocation back at once.
    Free {
        range: Range<u64>,
    },
    /// Follows the `Allocate` of its memory. A placed resource's range lies in its heap's.
    CreateResource {
        resource: F::Resource,
        /// The resource's own, unless a barrier strategy has chosen another.
        initial: InitialState,
    },
    /// Precedes the `Free` of a committed or reserved resource, after which its addresses may be used again.
    ReleaseResource(F::Resource),
    ReleaseDescriptorHeap(usize),
    Release(Object),
    /// A new root signature promises that some data does not change.
    PromiseStaticData,
    /// Writes a slot of a shader-visible heap. `None` is a copy of a slot that was never written.
    WriteDescriptor {
        slot: DescriptorSlot,
        serial: u64,
        descriptor: Option<F::Shared<Descriptor<F>>>,
    },
    /// Puts contents straight in memory, in any state and racing with nothing: a buffer's bytes from `offset_bytes`,
    /// or a whole subresource. They are defined afterwards, and a target counts as initialised.
    Initialize {
        resource: F::Resource,
        subresource: u32,
        offset_bytes: u64,
        data: F::Bytes,
        serial: u64,
    },
    /// The CPU writes a mapped buffer.
    Write {
        resource: F::Resource,
        offset_bytes: u64,
        data: F::Bytes,
        /// A bit for each byte of `data` that was written, unless all were.
        mask: Option<F::Bytes>,
        serial: u64,
    },
    /// The CPU reads these offsets of a mapped buffer. An output.
    Read {
        resource: F::Resource,
        bytes: Range<u64>,
    },
    /// A debugger's look at the true contents, in any state. An output, which follows a `WaitIdle`.
    Inspect {
        resource: F::Resource,
        subresource: u32,
    },
    Execute(Submission<F>),
    /// `queue` is `None` for the host.
    Signal {
        queue: Option<usize>,
        fence: usize,
        value: u64,
    },
    QueueWait {
        queue: usize,
        fence: usize,
        value: u64,
    },
    /// The host has waited until the fence reached this value. A failed wait leaves none.
    HostWait {
        fence: usize,
        value: u64,
    },
    /// A poll lets the GPU end one more queue entry. The host learns nothing from that alone.
    Step,
    /// A poll has found this new value, or a goal for it has been reached.
    FenceSeen {
        fence: usize,
        value: u64,
    },
    /// The host has seen this queue, or all of them, finish all that they were given.
    WaitIdle {
        queue: Option<usize>,
    },
    /// The queues do all that they can. The host learns nothing from it, so it orders nothing.
    CatchUp,
    /// The display reads a back buffer when the queue gets here; `next` is the current one from then on. An output.
    Present {
        queue: usize,
        buffer: F::Resource,
        next: F::Resource,
    },
    /// Points pages of a reserved resource at heaps' addresses when the queue gets here.
    MapTiles {
        queue: usize,
        resource: F::Resource,
        mappings: Vec<TileRun>,
    },
    ResetAllocator {
        allocator: u64,
        name: F::Name,
    },
    /// The runtime refused a call, a command or a wait.
    Rejected(F::Diagnostic),
}

impl<F: Form> HostOp<F> {
    /// The queue that carries it out in its own time, if the host does not at once.
    pub fn queue(&self) -> Option<usize> {
        match *self {
            Self::Execute(Submission { queue, .. })
            | Self::QueueWait { queue, .. }
            | Self::Present { queue, .. }
            | Self::MapTiles { queue, .. } => Some(queue),
            Self::Signal { queue, .. } => queue,
            _ => None,
        }
    }

    /// The resource and subresource whose bytes it gives the host or the display, if it is an output.
    pub fn output(&self) -> Option<(&F::Resource, u32)> {
        match self {
            Self::Read { resource, .. } | Self::Present { buffer: resource, .. } => Some((resource, 0)),
            Self::Inspect { resource, subresource } => Some((resource, *subresource)),
            _ => None,
        }
    }
}

/// One `execute_command_lists` call that the runtime accepted.
#[derive(Clone, Debug)]
pub(crate) struct Submission<F: Form> {
    /// Counts the device's submissions from 0, and survives edits of a capture.
    pub id: u64,
    pub serial: u64,
    pub queue: usize,
    pub lists: Vec<F::List>,
}

/// Addresses of a reserved resource, and the heap address behind the first, if there is one.
#[derive(Clone, Debug)]
pub(crate) struct TileRun {
    pub pages: Range<u64>,
    pub backing: Option<u64>,
}

/// Something other than a resource that must outlive the lists that use it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Object {
    pub id: u64,
    pub kind: ObjectKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ObjectKind {
    Allocator,
    DescriptorHeap,
    Pipeline,
    QueryHeap,
    RootSignature,
}

impl ObjectKind {
    pub fn with_article(self) -> &'static str {
        match self {
            Self::Allocator => "a command allocator",
            Self::DescriptorHeap => "a descriptor heap",
            Self::Pipeline => "a pipeline",
            Self::QueryHeap => "a query heap",
            Self::RootSignature => "a root signature",
        }
    }
}

/// What stands behind new addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backing {
    Zeros,
    Undefined,
    Unmapped,
}
