//! The contents of a device's descriptor heaps.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use super::Descriptor;
use crate::stream::DescriptorSlot;

/// A descriptor, and the serial of the write that put it there.
#[derive(Clone, Debug, Default)]
pub(crate) struct Written {
    pub serial: u64,
    pub descriptor: Descriptor,
}

/// Each heap up to its last written slot. Clones share them, so a submission sees them as they are when it starts.
#[derive(Clone, Debug, Default)]
pub(crate) struct DescriptorTables(Arc<RwLock<Vec<Vec<Written>>>>);

impl DescriptorTables {
    pub fn write(&self, slot: DescriptorSlot, written: Written) {
        let mut heaps = self.0.write().unwrap_or_else(PoisonError::into_inner);
        *grown(grown(&mut heaps, slot.heap), slot.index as usize) = written;
    }

    pub fn clear(&self, heap: usize) {
        *grown(&mut self.0.write().unwrap_or_else(PoisonError::into_inner), heap) = Vec::new();
    }

    pub fn get(&self, slot: DescriptorSlot) -> Written {
        self.heaps().get(slot.heap).and_then(|heap| heap.get(slot.index as usize)).cloned().unwrap_or_default()
    }

    /// At most `count` descriptors from a slot on. Those that it leaves out have never been written.
    pub fn run(&self, first: DescriptorSlot, count: u32) -> Vec<Written> {
        let heaps = self.heaps();
        let rest = heaps.get(first.heap).and_then(|heap| heap.get(first.index as usize..)).unwrap_or_default();
        rest.iter().take(count as usize).cloned().collect()
    }

    fn heaps(&self) -> RwLockReadGuard<'_, Vec<Vec<Written>>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }
}

fn grown<T: Default>(items: &mut Vec<T>, index: usize) -> &mut T {
    if items.len() <= index {
        items.resize_with(index + 1, T::default);
    }
    &mut items[index]
}
