//! The memory behind a mapping's pointer.
//!
//! Invariant: whenever the machine runs, it has every byte that the host had written through a pointer when the call
//! began; and whenever a call returns, the pointer shows all that the GPU has written. The machine runs only inside
//! calls, so no program can tell these from the same bytes. What the host wrote enters the stream as any other write
//! does, so the debug layer and captures need know nothing of pointers.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;

use emu_core::Machine;

use super::write_watch::WatchedMemory;
use crate::common::interval_index::IntervalIndex;
use crate::common::origin::Site;
use crate::common::resource_desc::HeapType;
use crate::common::resource_info::ResourceInfo;
use crate::linked::HostOp;

/// Written pages are compared, and enter the stream, in pieces of at most this size.
const PIECE_BYTES: u64 = 1 << 18;

/// The host's copy of one allocation. It lasts as long as that does, so its address is stable.
struct Mirror {
    memory: WatchedMemory,
    range: Range<u64>,
    is_readback: bool,
    /// The ids of its buffers that have a pointer out.
    mapped: IntervalIndex<u32>,
}

/// A buffer with a pointer out.
struct Mapped {
    buffer: ResourceInfo,
    site: Arc<Site>,
    mappings: usize,
}

/// Bytes that the host has changed through a pointer.
pub(super) struct PointerWrite {
    pub buffer: ResourceInfo,
    pub site: Arc<Site>,
    pub offset_bytes: u64,
    pub data: Arc<[u8]>,
    pub mask: Arc<[u8]>,
}

#[derive(Default)]
pub(super) struct Mirrors {
    by_address: BTreeMap<u64, Mirror>,
    /// The addresses of those with a pointer out. The others cost nothing.
    active: BTreeSet<u64>,
    mapped: BTreeMap<u32, Mapped>,
}

impl Mirrors {
    /// The pointer to a buffer in this allocation, valid until the matching [`unmap`](Self::unmap).
    pub fn map(
        &mut self,
        machine: &mut Machine,
        allocation: &Range<u64>,
        buffer: &ResourceInfo,
        site: Arc<Site>,
    ) -> Option<NonNull<u8>> {
        if let Entry::Vacant(place) = self.by_address.entry(allocation.start) {
            let memory = WatchedMemory::new(usize::try_from(allocation.end - allocation.start).ok()?)?;
            let (range, is_readback) = (allocation.clone(), buffer.heap_type() == HeapType::Readback);
            let mut mirror = Mirror { memory, range: range.clone(), is_readback, mapped: IntervalIndex::default() };
            mirror.copy_from(machine, range);
            place.insert(mirror);
        }
        let mirror = self.by_address.get_mut(&allocation.start)?;
        mirror.refresh(machine);
        mirror.mapped.insert(buffer.range(), buffer.id());
        self.active.insert(allocation.start);
        self.mapped.entry(buffer.id()).or_insert(Mapped { buffer: buffer.clone(), site, mappings: 0 }).mappings += 1;
        Some(mirror.memory.pointer(mirror.offset_of(buffer.address()), buffer.desc().width as usize))
    }

    pub fn unmap(&mut self, allocation: &Range<u64>, buffer: &ResourceInfo) {
        let (Some(mapped), Some(mirror)) =
            (self.mapped.get_mut(&buffer.id()), self.by_address.get_mut(&allocation.start))
        else {
            return;
        };
        mapped.mappings -= 1;
        if mapped.mappings == 0 {
            self.mapped.remove(&buffer.id());
            mirror.mapped.remove(&buffer.range(), buffer.id());
            if mirror.mapped.is_empty() {
                self.active.remove(&allocation.start);
            }
        }
    }

    /// What the host has changed since the last call. Each must be written to the machine.
    pub fn take_changes(&mut self, machine: &Machine) -> Vec<PointerWrite> {
        let (mut changes, mut new, mut old) = (Vec::new(), Vec::new(), Vec::new());
        for address in &self.active {
            let Some(mirror) = self.by_address.get_mut(address) else { continue };
            for pages in mirror.memory.take_written() {
                let written = address + pages.start as u64..address + pages.end as u64;
                for (own, id) in mirror.mapped.overlapping(written.clone()) {
                    let Mapped { buffer, site, .. } = &self.mapped[&id];
                    for (start, length) in pieces(own.start.max(written.start)..own.end.min(written.end)) {
                        [&mut new, &mut old].into_iter().for_each(|bytes| bytes.resize(length, 0));
                        mirror.memory.read(mirror.offset_of(start), &mut new);
                        machine.read(start, &mut old);
                        changes.extend((new != old).then(|| PointerWrite {
                            buffer: buffer.clone(),
                            site: site.clone(),
                            offset_bytes: start - own.start,
                            data: new.as_slice().into(),
                            mask: new.chunks(8).zip(old.chunks(8)).map(|(new, old)| differing(new, old)).collect(),
                        }));
                    }
                }
            }
        }
        changes
    }

    /// Keeps up with an event that did not come from a pointer.
    pub fn follow(&mut self, op: &HostOp) {
        match op {
            HostOp::Write { resource, offset_bytes, data, mask: None, .. }
            | HostOp::Initialize { resource, offset_bytes, data, .. } => {
                let address = resource.address() + offset_bytes;
                let found = self.by_address.range_mut(..=address).next_back().map(|(_, mirror)| mirror);
                if let Some(mirror) = found.filter(|mirror| mirror.range.contains(&address)) {
                    mirror.memory.write(mirror.offset_of(address), data);
                }
            }
            HostOp::Free { range } => _ = self.by_address.remove(&range.start),
            _ => {}
        }
    }

    /// Shows the host what the GPU has written.
    pub fn refresh(&mut self, machine: &mut Machine) {
        for address in &self.active {
            self.by_address.entry(*address).and_modify(|mirror| mirror.refresh(machine));
        }
    }
}

impl Mirror {
    fn offset_of(&self, address: u64) -> usize {
        (address - self.range.start) as usize
    }

    fn refresh(&mut self, machine: &mut Machine) {
        if self.is_readback {
            for range in machine.take_changed_pages(self.range.clone()).ranges() {
                self.copy_from(machine, range.clone());
            }
        }
    }

    /// Leaves equal pieces alone, so that zeros take no memory from the host.
    fn copy_from(&mut self, machine: &Machine, range: Range<u64>) {
        let (mut new, mut old) = (Vec::new(), Vec::new());
        for (start, length) in pieces(range) {
            [&mut new, &mut old].into_iter().for_each(|bytes| bytes.resize(length, 0));
            machine.read(start, &mut new);
            self.memory.read(self.offset_of(start), &mut old);
            if new != old {
                self.memory.write(self.offset_of(start), &new);
            }
        }
    }
}

/// The start and length of each piece of a range.
fn pieces(Range { start, end }: Range<u64>) -> impl Iterator<Item = (u64, usize)> {
    (start..end).step_by(PIECE_BYTES as usize).map(move |at| (at, PIECE_BYTES.min(end - at) as usize))
}

/// A bit for each of up to eight bytes that differ.
fn differing(new: &[u8], old: &[u8]) -> u8 {
    new.iter().zip(old).enumerate().fold(0, |bits, (bit, (new, old))| bits | u8::from(new != old) << bit)
}
