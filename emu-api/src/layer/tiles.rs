//! Which heap memory stands behind the tiles of reserved resources. Any other resource's addresses are its memory's.

use std::ops::Range;

use emu_core::RangeSet;
use rangemap::RangeMap;
use rustc_hash::FxHashMap;

use crate::common::interval_index::IntervalIndex;
use crate::common::resource_info::ResourceInfo;
use crate::stream::event::TileRun;

/// What is added to a reserved resource's address, wrapping, to get the heap's.
type Shift = u64;

#[derive(Debug, Default)]
pub(super) struct TileMaps {
    by_resource: FxHashMap<u32, RangeMap<u64, Shift>>,
    /// The same runs by their heap addresses.
    by_memory: IntervalIndex<(u32, Shift)>,
}

fn shifted(range: &Range<u64>, shift: Shift) -> Range<u64> {
    range.start.wrapping_add(shift)..range.end.wrapping_add(shift)
}

fn common(a: &Range<u64>, b: &Range<u64>) -> Range<u64> {
    a.start.max(b.start)..a.end.min(b.end)
}

impl TileMaps {
    pub fn remap(&mut self, id: u32, TileRun { pages, backing }: &TileRun) {
        if pages.is_empty() {
            return;
        }
        // Its neighbours may be cut or joined too.
        let (runs, near) = (self.by_resource.entry(id).or_default(), pages.start - 1..pages.end + 1);
        runs.overlapping(&near).for_each(|(run, &shift)| self.by_memory.remove(&shifted(run, shift), (id, shift)));
        match backing {
            Some(heap) => runs.insert(pages.clone(), heap.wrapping_sub(pages.start)),
            None => runs.remove(pages.clone()),
        }
        runs.overlapping(&near).for_each(|(run, &shift)| self.by_memory.insert(shifted(run, shift), (id, shift)));
    }

    pub fn release(&mut self, id: u32) {
        for (run, shift) in self.by_resource.remove(&id).into_iter().flatten() {
            self.by_memory.remove(&shifted(&run, shift), (id, shift));
        }
    }

    /// The memory behind some of a resource's addresses, each run with what was added to get there.
    pub fn runs<'a>(
        &'a self,
        resource: &ResourceInfo,
        own: &'a [Range<u64>],
    ) -> impl Iterator<Item = (Range<u64>, Shift)> + use<'a> {
        let (runs, is_reserved) = (self.by_resource.get(&resource.id()), resource.is_reserved());
        own.iter().filter(|range| !range.is_empty()).flat_map(move |range| {
            let mapped = runs.into_iter().flat_map(move |runs| runs.overlapping(range));
            let mapped = mapped.map(move |(run, &shift)| (shifted(&common(run, range), shift), shift));
            mapped.chain((!is_reserved).then(|| (range.clone(), 0)))
        })
    }

    pub fn memory(&self, resource: &ResourceInfo, own: &[Range<u64>]) -> RangeSet {
        self.runs(resource, own).map(|(memory, _)| memory).collect()
    }

    /// The addresses of reserved resources that lie in some memory, each with the resource's id.
    pub fn mapped_to(&self, memory: Range<u64>) -> impl Iterator<Item = (u32, Range<u64>)> {
        let runs = self.by_memory.overlapping(memory.clone());
        runs.map(move |(run, (id, shift))| (id, shifted(&common(&run, &memory), shift.wrapping_neg())))
    }

    /// A resource's addresses that lie in some memory.
    pub fn addresses(&self, resource: &ResourceInfo, memory: &RangeSet) -> RangeSet {
        if !resource.is_reserved() {
            return memory.intersection(&resource.range().into());
        }
        let mapped = memory.ranges().iter().flat_map(|range| self.mapped_to(range.clone()));
        mapped.filter(|(id, _)| *id == resource.id()).map(|(_, own)| own).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_mapping_cuts_the_old_ones() {
        let mut maps = TileMaps::default();
        for (pages, backing) in [(1000..1040, Some(100)), (1010..1020, Some(500)), (1020..1030, None)] {
            maps.remap(7, &TileRun { pages, backing });
        }
        let found: RangeSet = maps.mapped_to(0..505).map(|(_, own)| own).collect();
        assert_eq!(found.ranges(), [1000..1015, 1030..1040]);
        maps.release(7);
        assert!(maps.by_memory.is_empty());
    }
}
