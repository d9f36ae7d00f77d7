//! The back end's way to its targets: through the colour and depth caches, which compress what leaves them.

use super::{Port, evict};
use crate::config::Order;
use crate::memory::access_trace::ItemAccess;
use crate::memory::block::{Block, ByteMask, block_of};
use crate::memory::codec::{CLEARED, Effect, Home, PLAIN};
use crate::memory::outbox::{Fetch, Outbox};
use crate::memory::shared::Shared;
use crate::resource::{BLOCK_BYTES, Surface};
use crate::support::rect::Tile;

impl Port<'_> {
    /// The home of a block that the back ends may compress.
    #[inline(always)]
    pub fn compressible(&self, surface: &Surface, index: u32, tile: Tile) -> Option<Home> {
        let mapped = |address| !self.shared.dram.is_null(self.shared.dram.translate(block_of(address)));
        let home = Home::in_tile(surface, index, tile).filter(|_| self.shared.config.order != Order::Ideal)?;
        (mapped(home.metadata) && mapped(home.clear_value)).then_some(home)
    }

    /// Fetches and decompresses a block for the back end, past its cache.
    #[inline(always)]
    fn fetch_texels(shared: &Shared, outbox: &mut Outbox, physical: u32, home: Option<Home>, out: &mut Block) {
        let via_l2 = shared.uses_l2(shared.config.bypasses_l2.back_ends);
        let pending = outbox.find(physical);
        let code = match (home, pending.map(|position| outbox.writes[position].effect)) {
            (None, _) => PLAIN,
            (_, Some(Effect::SetCode { code, .. })) => code,
            (Some(home), _) => shared.code_at(home.metadata, home.key),
        };
        if code != CLEARED {
            shared.read(physical, via_l2, out);
            if let Some(position) = pending {
                out.merge(shared.simd, &outbox.bytes[position], outbox.writes[position].mask);
            }
        }
        let mut bytes = BLOCK_BYTES as usize;
        if let Some(home) = &home {
            let mut values = outbox.clear_values.iter().rev().take_while(|_| code == CLEARED);
            let newest = values.find(|(address, _)| *address == home.clear_value).map(|(_, value)| *value);
            bytes = shared.decode(home, code, newest, out);
        }
        if bytes > 0 {
            outbox.fetches.push(Fetch { block: physical, bytes: bytes as u16, via_l2 });
        }
    }

    #[inline(always)]
    fn count_back_end(&mut self, depth: bool, hit: bool) {
        let counters = if depth { &mut self.core.counters.depth_cache } else { &mut self.core.counters.colour_cache };
        *(if hit { &mut counters.hits } else { &mut counters.misses }) += 1;
    }

    /// The texels of a surface's `index`th block as the back end sees them.
    #[inline(always)]
    pub fn read_target(&mut self, depth: bool, surface: &Surface, index: u32, tile: Tile) -> &Block {
        let physical = self.shared.dram.translate(surface.first_block() + index);
        let found = self.core.back_end[usize::from(depth)].find(physical);
        self.count_back_end(depth, found.is_some());
        let bytes = match found {
            Some(line) => &self.core.back_end[usize::from(depth)].bytes[line],
            None => {
                let home = self.compressible(surface, index, tile);
                self.shared.dram.prefetch_beyond(physical, Some(surface));
                Self::fetch_texels(self.shared, &mut self.core.outbox, physical, home, &mut self.core.staging);
                &self.core.staging
            }
        };
        if let Some(trace) = &mut self.core.trace {
            let block = surface.first_block() + index;
            trace.note(self.shared, ItemAccess::Line { block, bytes, reader: None, surface: Some(surface) });
        }
        bytes
    }

    /// The back end's line for a surface's `index`th block, with `dirty` marked. Unless the caller `replaces` all
    /// 256 bytes, it holds the block's texels.
    #[inline(always)]
    pub fn write_target(
        &mut self,
        depth: bool,
        surface: &Surface,
        (index, tile): (u32, Tile),
        dirty: ByteMask,
        replaces: bool,
    ) -> &mut Block {
        let physical = self.shared.dram.translate(surface.first_block() + index);
        if self.shared.dram.is_null(physical) {
            return &mut self.core.staging;
        }
        self.trace(ItemAccess::Drew(physical, dirty));
        let found = self.core.back_end[usize::from(depth)].find(physical);
        if !replaces {
            self.count_back_end(depth, found.is_some());
        }
        let home = if found.is_none() { self.compressible(surface, index, tile) } else { None };
        let (shared, core) = (self.shared, &mut *self.core);
        let cache = &mut core.back_end[usize::from(depth)];
        let line = match found {
            Some(line) => line,
            None => {
                let claim = cache.claim(physical);
                if let Some(evicted) = claim.evicted {
                    evict(shared, cache, claim.line, evicted, &mut core.outbox, &mut core.counters);
                }
                if !replaces {
                    let position = core.outbox.fetches.len();
                    Self::fetch_texels(shared, &mut core.outbox, physical, home, &mut cache.bytes[claim.line]);
                    core.outbox.refills.extend(
                        claim.refill_of.filter(|_| position < core.outbox.fetches.len()).map(|cause| (position, cause)),
                    );
                }
                (cache.states[claim.line].dirty, cache.states[claim.line].note) = (ByteMask::NONE, home);
                claim.line
            }
        };
        cache.states[line].dirty |= dirty;
        &mut cache.bytes[line]
    }

    /// Marks a block cleared without touching its bytes. The caller sets the tile's clear value.
    #[inline(always)]
    pub fn fast_clear(&mut self, depth: bool, block: u32, home: &Home) {
        let physical = self.shared.dram.translate(block);
        self.trace(ItemAccess::Drew(physical, ByteMask::ALL));
        let cache = &mut self.core.back_end[usize::from(depth)];
        if let Some(line) = cache.find(physical) {
            cache.drop_line(line, None);
        }
        if !self.shared.dram.is_null(physical) {
            let position =
                self.core.outbox.open(physical, self.shared.uses_l2(self.shared.config.bypasses_l2.back_ends));
            self.core.outbox.writes[position].effect = home.set_code(CLEARED);
        }
    }

    /// Rewrites a block in memory as plain texels. A newer line in the back end's cache is not looked at.
    #[inline(always)]
    pub fn decompress(&mut self, surface: &Surface, index: u32, home: Home) {
        let (shared, core) = (self.shared, &mut *self.core);
        let physical = shared.dram.translate(surface.first_block() + index);
        if shared.dram.is_null(physical) {
            return;
        }
        shared.dram.prefetch_beyond(physical, Some(surface));
        Self::fetch_texels(shared, &mut core.outbox, physical, Some(home), &mut core.staging);
        let position = core.outbox.open(physical, shared.uses_l2(shared.config.bypasses_l2.back_ends));
        core.outbox.bytes[position] = core.staging;
        let write = &mut core.outbox.writes[position];
        (write.mask, write.effect) = (ByteMask::ALL, home.set_code(PLAIN));
    }
}
