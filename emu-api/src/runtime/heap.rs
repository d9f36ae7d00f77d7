//! Heaps.

use std::fmt;
use std::sync::Arc;

use super::lifetime::released;
use super::shared::{Allocation, Device};
use crate::common::error::{Result, require};
use crate::common::origin::Site;
use crate::common::resource_desc::HeapType;
use crate::stream::event::Backing;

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
