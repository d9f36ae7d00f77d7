//! The back end's way to its targets: through the colour and depth caches, which compress what leaves them.

use super::{Port, evict};
use crate::config::Order;
use crate::memory::access_trace::ItemAccess;
use crate::memory::block::{Block, ByteMask, block_of};
use crate::memory::codec::{BlockMetadata, CLEARED, Effect, PLAIN};
use crate::memory::shared::Shared;
use crate::memory::write_buffer::{Fetch, WriteBuffer};
use crate::resource::{BLOCK_BYTES, Surface};
use crate::support::rect::Tile;

impl Port<'_> {
    /// The metadata of a block that the back ends may compress.
    #[inline(always)]
    pub fn compressible(&self, surface: &Surface, index: u32, tile: Tile) -> Option<BlockMetadata> {
        let mapped = |address| !self.shared.dram.is_null(self.shared.dram.translate(block_of(address)));
        let metadata =
            BlockMetadata::in_tile(surface, index, tile).filter(|_| self.shared.config.order != Order::Ideal)?;
        (mapped(metadata.address) && mapped(metadata.clear_value)).then_some(metadata)
    }

    /// Fetches and decompresses a block for the back end, past its cache.
    #[inline(always)]
    fn fetch_texels(
        shared: &Shared,
        write_buffer: &mut WriteBuffer,
        physical: u32,
        metadata: Option<BlockMetadata>,
        out: &mut Block,
    ) {
        let via_l2 = shared.uses_l2(shared.config.bypasses_l2.back_ends);
        let pending = write_buffer.find(physical);
        let code = match (metadata, pending.map(|position| write_buffer.writes[position].effect)) {
            (None, _) => PLAIN,
            (_, Some(Effect::SetCode { code, .. })) => code,
            (Some(metadata), _) => shared.code_at(metadata.address, metadata.key),
        };
        if code != CLEARED {
            shared.read(physical, via_l2, out);
            if let Some(position) = pending {
                out.merge(shared.simd, &write_buffer.bytes[position], write_buffer.writes[position].mask);
            }
        }
        let mut bytes = BLOCK_BYTES as usize;
        if let Some(metadata) = &metadata {
            let mut values = write_buffer.clear_values.iter().rev().take_while(|_| code == CLEARED);
            let newest = values.find(|(address, _)| *address == metadata.clear_value).map(|(_, value)| *value);
            bytes = shared.decode(metadata, code, newest, out);
        }
        if bytes > 0 {
            write_buffer.fetches.push(Fetch { block: physical, bytes: bytes as u16, via_l2 });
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
                let metadata = self.compressible(surface, index, tile);
                self.shared.dram.prefetch_beyond(physical, Some(surface));
                Self::fetch_texels(
                    self.shared,
                    &mut self.core.write_buffer,
                    physical,
                    metadata,
                    &mut self.core.staging,
                );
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
        let metadata = if found.is_none() { self.compressible(surface, index, tile) } else { None };
        let (shared, core) = (self.shared, &mut *self.core);
        let cache = &mut core.back_end[usize::from(depth)];
        let line = match found {
            Some(line) => line,
            None => {
                let claim = cache.claim(physical);
                if let Some(evicted) = claim.evicted {
                    evict(shared, cache, claim.line, evicted, &mut core.write_buffer, &mut core.counters);
                }
                if !replaces {
                    let position = core.write_buffer.fetches.len();
                    Self::fetch_texels(
                        shared,
                        &mut core.write_buffer,
                        physical,
                        metadata,
                        &mut cache.bytes[claim.line],
                    );
                    core.write_buffer.refills.extend(
                        claim
                            .refill_of
                            .filter(|_| position < core.write_buffer.fetches.len())
                            .map(|cause| (position, cause)),
                    );
                }
                (cache.states[claim.line].dirty, cache.states[claim.line].note) = (ByteMask::NONE, metadata);
                claim.line
            }
        };
        cache.states[line].dirty |= dirty;
        &mut cache.bytes[line]
    }

    /// Marks a block cleared without touching its bytes. The caller sets the tile's clear value.
    #[inline(always)]
    pub fn fast_clear(&mut self, depth: bool, block: u32, metadata: &BlockMetadata) {
        let physical = self.shared.dram.translate(block);
        self.trace(ItemAccess::Drew(physical, ByteMask::ALL));
        let cache = &mut self.core.back_end[usize::from(depth)];
        if let Some(line) = cache.find(physical) {
            cache.drop_line(line, None);
        }
        if !self.shared.dram.is_null(physical) {
            let position =
                self.core.write_buffer.open(physical, self.shared.uses_l2(self.shared.config.bypasses_l2.back_ends));
            self.core.write_buffer.writes[position].effect = metadata.set_code(CLEARED);
        }
    }

    /// Rewrites a block in memory as plain texels. A newer line in the back end's cache is not looked at.
    #[inline(always)]
    pub fn decompress(&mut self, surface: &Surface, index: u32, metadata: BlockMetadata) {
        let (shared, core) = (self.shared, &mut *self.core);
        let physical = shared.dram.translate(surface.first_block() + index);
        if shared.dram.is_null(physical) {
            return;
        }
        shared.dram.prefetch_beyond(physical, Some(surface));
        Self::fetch_texels(shared, &mut core.write_buffer, physical, Some(metadata), &mut core.staging);
        let position = core.write_buffer.open(physical, shared.uses_l2(shared.config.bypasses_l2.back_ends));
        core.write_buffer.bytes[position] = core.staging;
        let write = &mut core.write_buffer.writes[position];
        (write.mask, write.effect) = (ByteMask::ALL, metadata.set_code(PLAIN));
    }
}
