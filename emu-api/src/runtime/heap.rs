//! Heaps.

use std::fmt;
use std::sync::Arc;

use super::lifetime::released;
use super::shared::Allocation;
use crate::error::require;
use crate::stream::Backing;
use crate::{Device, ResourceStates, Result, Site};

/// Who can reach a heap's memory.
#[doc(alias = "D3D12_HEAP_TYPE")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HeapType {
    /// The GPU alone.
    Default = 1,
    /// The CPU writes buffers that the GPU reads.
    Upload,
    /// The GPU copies to buffers that the CPU reads.
    Readback,
}

impl HeapType {
    /// The state that its resources stay in, if there is one.
    pub fn fixed_state(self) -> Option<ResourceStates> {
        match self {
            Self::Default => None,
            Self::Upload => Some(ResourceStates::GENERIC_READ),
            Self::Readback => Some(ResourceStates::COPY_DEST),
        }
    }

    pub(crate) fn with_article(self) -> &'static str {
        match self {
            Self::Default => "a default",
            Self::Upload => "an upload",
            Self::Readback => "a readback",
        }
    }
}

/// Memory for placed resources of any kind, and for tiles. Its placed resources keep it alive; mapped tiles do not.
#[doc(alias = "ID3D12Heap")]
#[derive(Clone)]
pub struct Heap {
    pub(super) memory: Arc<Allocation>,
    heap_type: HeapType,
}

released!(Heap);

impl Device {
    /// A heap, whose contents are undefined.
    #[track_caller]
    pub fn create_heap(&self, heap_type: HeapType, size_bytes: u64) -> Result<Heap> {
        require!(size_bytes > 0, "a heap cannot be empty");
        Ok(Heap {
            memory: Allocation::new(&self.0, &Site::host("create_heap"), size_bytes, Backing::Undefined)?,
            heap_type,
        })
    }
}

impl Heap {
    /// Its type.
    pub fn heap_type(&self) -> HeapType {
        self.heap_type
    }

    /// Its size, rounded up to whole tiles.
    pub fn size_bytes(&self) -> u64 {
        self.memory.range.end - self.memory.range.start
    }
}

impl fmt::Debug for Heap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Heap({:?}, {} bytes)", self.heap_type, self.size_bytes())
    }
}
