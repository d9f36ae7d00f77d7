//! Flushes, invalidations and discards, across all the machine's caches.

use std::ops::Range;

use smallvec::SmallVec;

use super::cores::Cores;
use crate::config::{Compression, Order};
use crate::memory::codec::level_of;
use crate::memory::{BlockMetadata, Invalidator, block_of};
use crate::packet::Caches;
use crate::report::results::{BarrierCost, BlockState};
use crate::resource::{BLOCK_BYTES, Surface};

impl Cores {
    /// Writes dirty lines back, and returns the cycles that takes with all cores at it.
    pub(super) fn flush(
        &mut self,
        range: Option<&Range<u64>>,
        caches: Caches,
        cause: Option<Invalidator>,
        cost: &mut BarrierCost,
    ) -> u64 {
        self.clean(range, caches & (Caches::COLOUR | Caches::DEPTH | Caches::L2), false, cause, cost)
    }

    /// Writes back all that these caches hold. Nothing says whether a back end or L2 reaches memory first, so an
    /// adversarial machine lets each win half of the blocks that both have written.
    pub(super) fn flush_in_any_order(&mut self, caches: Caches) -> u64 {
        let (config, mut cost) = (&self.shared.config, BarrierCost::default());
        let races = config.order == Order::Adversarial && config.bypasses_l2.back_ends && caches.is_all();
        let early = if races { self.shared.clean_l2(|block| block % 2 == 0, false, &mut cost) } else { 0 };
        early.div_ceil(self.shared.config.cores.into()) + self.flush(None, caches, None, &mut cost)
    }

    /// Also drops the lines.
    pub(super) fn invalidate(
        &mut self,
        range: Option<&Range<u64>>,
        caches: Caches,
        cause: Option<Invalidator>,
        cost: &mut BarrierCost,
    ) -> u64 {
        self.clean(range, caches, true, cause, cost)
    }

    fn clean(
        &mut self,
        range: Option<&Range<u64>>,
        caches: Caches,
        drop_l2: bool,
        cause: Option<Invalidator>,
        cost: &mut BarrierCost,
    ) -> u64 {
        let mut runs = SmallVec::<[Range<u32>; 2]>::new();
        match range {
            Some(range) => self.shared.dram.for_each_physical(range.clone(), |bytes| {
                runs.push(block_of(bytes.start)..block_of(bytes.end.next_multiple_of(BLOCK_BYTES)));
            }),
            None => runs.push(0..u32::MAX),
        }
        let (mut cycles, last) = (0, self.processors.len() - 1);
        for blocks in &runs {
            for index in (0..=last).filter(|_| caches != Caches::L2) {
                let prefetch = if index == last { Caches::COMMAND } else { Caches::INDEX };
                self.processors[index].core.drop_lines(&self.shared, caches, prefetch, blocks, cause, cost);
                cycles += self.commit_all(index);
            }
            if caches.contains(Caches::L2) {
                cycles += self.shared.clean_l2(|block| blocks.contains(&block), drop_l2, cost);
            }
        }
        cycles.div_ceil(self.shared.config.cores.into())
    }

    pub(super) fn block_states(&self, surface: &Surface) -> Vec<BlockState> {
        let state = |index: u32| {
            let block = self.shared.dram.translate(surface.first_block() + index);
            match BlockMetadata::of(surface, index)
                .map(|metadata| level_of(self.shared.code_at(metadata.address, metadata.key)))
            {
                _ if self.processors.iter().any(|processor| processor.core.back_end_holding(block).is_some()) => {
                    BlockState::DirtyInBackEnd
                }
                Some(Compression::Cleared) => BlockState::Cleared,
                _ if self.shared.is_dirty_in_l2(block) => BlockState::DirtyInL2,
                Some(Compression::Packed) => BlockState::Compressed,
                Some(Compression::Plain) | None => BlockState::Plain,
            }
        };
        (0..surface.block_count() as u32).map(state).collect()
    }

    /// Makes a range undefined. Only the damage is modelled: hardware has nothing to do, so it is free.
    pub(super) fn discard(&mut self, range: &Range<u64>, caches: Caches, initialise: &[Surface]) {
        self.invalidate(Some(range), caches, None, &mut BarrierCost::default());
        let mut physical = Vec::new();
        self.shared.dram.for_each_physical(range.clone(), |range| physical.push(range));
        physical.into_iter().for_each(|range| self.shared.poison(range));
        initialise.iter().for_each(|surface| self.shared.reset_metadata(surface));
    }
}
