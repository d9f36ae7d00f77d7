//! What addresses and handles stand for.

use std::ops::Add;
use std::sync::Arc;

use emu_core::SparseArray;
use rustc_hash::FxHashMap;

use crate::common::error::Result;
use crate::common::interval_index::IntervalIndex;
use crate::common::resource_info::ResourceInfo;
use crate::linked::{BufferSlice, Descriptor};
use crate::stream::descriptor::DescriptorSlot;

/// What a descriptor heap holds.
#[doc(alias = "D3D12_DESCRIPTOR_HEAP_TYPE")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
#[non_exhaustive]
pub enum DescriptorHeapType {
    CbvSrvUav,
    Sampler,
    Rtv,
    Dsv,
}

/// A place in a buffer. Add an offset in bytes to move along it; 0 is null.
///
/// It is a real address: a placed buffer's is its heap's plus its offset, so buffers that share memory share addresses.
#[doc(alias = "D3D12_GPU_VIRTUAL_ADDRESS")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GpuAddress(pub u64);

impl Add<u64> for GpuAddress {
    type Output = Self;

    fn add(self, offset_bytes: u64) -> Self {
        Self(self.0.saturating_add(offset_bytes))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct HeapShape {
    pub kind: DescriptorHeapType,
    pub count: u32,
    pub shader_visible: bool,
}

#[derive(Default)]
pub(super) struct Registry {
    /// The living ones, by id and by address.
    buffers: FxHashMap<u32, ResourceInfo>,
    addresses: IntervalIndex<u32>,
    /// The living ones, as the CPU has written them.
    pub descriptor_heaps: FxHashMap<usize, (HeapShape, SparseArray<Arc<Descriptor>>)>,
    pub descriptor_heaps_made: usize,
    pub allocators: usize,
    pub lists: usize,
    pub recordings: u64,
}

impl Registry {
    pub fn add_buffer(&mut self, buffer: &ResourceInfo) {
        self.addresses.insert(buffer.range(), buffer.id());
        self.buffers.insert(buffer.id(), buffer.clone());
    }

    pub fn remove_buffer(&mut self, buffer: &ResourceInfo) {
        self.addresses.remove(&buffer.range(), buffer.id());
        self.buffers.remove(&buffer.id());
    }

    pub fn buffer(&self, id: u32) -> Option<&ResourceInfo> {
        self.buffers.get(&id)
    }

    /// The bytes at an address, or the rest of its buffer; `None` for the null address. Where several buffers have
    /// them, it takes the first of the `likely` ones that does.
    pub fn buffer_at(
        &self,
        GpuAddress(address): GpuAddress,
        size_bytes: Option<u64>,
        likely: [Option<u32>; 2],
    ) -> Result<Option<BufferSlice>, String> {
        if address == 0 {
            return Ok(None);
        }
        let slice_of = |id: u32| {
            let (buffer, missing) = (self.buffer(id), || format!("the address {address:#x} lies in no living buffer"));
            let buffer = buffer.filter(|buffer| buffer.address() <= address).ok_or_else(missing)?;
            let offset = address - buffer.address();
            BufferSlice::new(buffer, offset, size_bytes.unwrap_or(buffer.desc().width.saturating_sub(offset)))
        };
        let holders = || self.addresses.overlapping(address..address.saturating_add(1)).map(|(_, id)| id);
        let holds = |id: &u32| self.buffer(*id).is_some_and(|buffer| buffer.range().contains(&address));
        if let Some(meant) = likely.into_iter().flatten().filter(holds).find_map(|id| slice_of(id).ok()) {
            return Ok(Some(meant));
        }
        let mut fitting = holders().filter_map(|id| slice_of(id).ok());
        if let Some(first) = fitting.next() {
            return Ok(Some(BufferSlice { is_guess: fitting.next().is_some(), ..first }));
        }
        // An empty view may lie at a buffer's end.
        let nearest = holders().chain(self.addresses.overlapping(address - 1..address).map(|(_, id)| id)).next();
        slice_of(nearest.unwrap_or(u32::MAX)).map(Some)
    }

    /// The slot and heap behind a handle of either kind.
    pub fn slot_at(&self, handle: u64) -> Result<(DescriptorSlot, HeapShape), String> {
        let slot = DescriptorSlot { heap: ((handle >> 32) as usize).wrapping_sub(1), index: handle as u32 };
        match self.descriptor_heaps.get(&slot.heap) {
            Some(&(shape, _)) if slot.index < shape.count => Ok((slot, shape)),
            Some((shape, _)) => {
                Err(format!("the handle names slot {} of a descriptor heap of {}", slot.index, shape.count))
            }
            None => Err(format!("the handle {handle:#x} lies in no living descriptor heap")),
        }
    }

    /// The slot behind a handle, in a heap of this type.
    pub fn slot_in(&self, handle: u64, kind: DescriptorHeapType) -> Result<DescriptorSlot, String> {
        match self.slot_at(handle)? {
            (slot, shape) if shape.kind == kind => Ok(slot),
            (_, shape) => Err(format!("the handle lies in a heap of type {:?}, not {kind:?}", shape.kind)),
        }
    }

    /// What a slot holds, if it has been written.
    pub fn descriptor(&self, slot: DescriptorSlot) -> Option<Arc<Descriptor>> {
        self.descriptor_heaps.get(&slot.heap)?.1.get(slot.index).cloned()
    }
}
