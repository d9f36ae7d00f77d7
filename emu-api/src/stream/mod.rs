//! Everything that a program gives a device, as plain data in host order.
//!
//! Handles only check their arguments and append to this stream. The driver, the debug layer and captures consume it,
//! and know nothing else of the program.

mod command;
mod execution;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use command::*;
use emu_core::Mapping;
pub(crate) use execution::*;

use crate::descriptor::Descriptor;
use crate::name::Name;
use crate::{CommandListType, Diagnostic, InitialState, ResourceInfo, Site};

/// One call on the host.
#[derive(Clone, Debug)]
pub(crate) struct HostEvent {
    pub site: Arc<Site>,
    pub op: HostOp,
}

/// Queues, fences and descriptor heaps are each numbered from 0 in the order of their creation. A `serial` rises,
/// from 1, with each write of a descriptor or of data and with each submission.
#[derive(Clone, Debug)]
pub(crate) enum HostOp {
    CreateQueue {
        kind: CommandListType,
        name: Arc<Name>,
    },
    CreateFence {
        value: u64,
        name: Arc<Name>,
    },
    CreateDescriptorHeap,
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
        resource: ResourceInfo,
        /// The resource's own, unless a barrier strategy has chosen another.
        initial: InitialState,
    },
    /// Precedes the `Free` of a committed or reserved resource, after which its addresses may be used again.
    ReleaseResource(ResourceInfo),
    ReleaseDescriptorHeap(usize),
    Release(Object),
    /// A new root signature promises that some data does not change.
    PromiseStaticData,
    WriteDescriptor {
        slot: DescriptorSlot,
        serial: u64,
        descriptor: Descriptor,
    },
    /// Puts contents straight in memory, in any state and racing with nothing: a buffer's bytes from `offset_bytes`,
    /// or a whole subresource. They are defined afterwards, and a target counts as initialised.
    Initialize {
        resource: ResourceInfo,
        subresource: u32,
        offset_bytes: u64,
        data: Arc<[u8]>,
        serial: u64,
    },
    /// The CPU writes a mapped buffer.
    Write {
        resource: ResourceInfo,
        offset_bytes: u64,
        data: Arc<[u8]>,
        serial: u64,
    },
    /// The CPU reads these offsets of a mapped buffer. An output.
    Read {
        resource: ResourceInfo,
        bytes: Range<u64>,
    },
    /// A debugger's look at the true contents, in any state. An output, which follows a `WaitIdle`.
    Inspect {
        resource: ResourceInfo,
        subresource: u32,
    },
    Execute(Submission),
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
    /// The host has asked for the fence's value, and got this new one.
    Poll {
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
        buffer: ResourceInfo,
        next: ResourceInfo,
    },
    /// Points pages of a reserved resource at heaps' addresses when the queue gets here.
    MapTiles {
        queue: usize,
        resource: ResourceInfo,
        mappings: Vec<Mapping>,
    },
    ResetAllocator {
        allocator: u64,
        name: Arc<Name>,
    },
    /// The runtime refused a call, a command or a wait.
    Rejected(Box<Diagnostic>),
}

impl HostOp {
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

/// A place in a descriptor heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct DescriptorSlot {
    pub heap: usize,
    pub index: u32,
}

/// One `execute_command_lists` call that the runtime accepted.
#[derive(Clone, Debug)]
pub(crate) struct Submission {
    /// Counts the device's submissions from 0, and survives edits of a capture.
    pub id: u64,
    pub serial: u64,
    pub queue: usize,
    pub lists: Vec<Arc<Recording>>,
}

impl Submission {
    /// The commands of all its lists, in order.
    pub fn commands(&self) -> impl Iterator<Item = &Command> + Clone {
        self.lists.iter().flat_map(|list| &list.commands)
    }
}

/// What a list held when it was closed. Bundles are already expanded.
#[derive(Clone, Debug)]
pub(crate) struct Recording {
    /// Unique on the device: it changes when the list is reset.
    pub id: u64,
    pub name: Arc<Name>,
    /// The ids of the [`Object`]s that it and its bundles use, their allocators included.
    pub objects: Vec<u64>,
    pub commands: Vec<Command>,
}
