//! A core's caches, and its way to memory during a round.
//!
//! Blocks are given as packets name them and translated here. A core's reads see its own outbox, but never another
//! core's, and nothing but a packet ever drops a line from its caches for being stale.

use std::ops::Range;

use emu_shaders::AtomicOp;

use super::cache::Cache;
use super::codec::{CLEARED, PLAIN};
use super::outbox::{DeferredAtomic, Fetch, Outbox};
use super::{Block, ByteMask, Cause, Effect, Home, Shared, block_of, pieces};
use crate::history::Witness;
use crate::random::Random;
use crate::task::Tile;
use crate::wide::at_level;
use crate::{BLOCK_BYTES, BarrierCost, CacheSizes, Caches, Compression, Counters, Order, Surface};

/// A unit that reads through the port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reader {
    Shader,
    /// A shader that goes past its cache.
    Coherent,
    Index,
    Command,
    CopyEngine,
}

/// The private state of a shader core and its back end, of a copy engine, or of the command processor.
pub(crate) struct Core {
    shader: Cache<()>,
    /// Index fetch's, or the command processor's.
    prefetch: Cache<()>,
    /// Colour, then depth. Lines hold plain texels, and are compressed as they leave.
    back_end: [Cache<Option<Home>>; 2],
    /// Where an uncached read lands.
    staging: Block,
    pub outbox: Outbox,
    pub counters: Counters,
    /// Present only while a [`History`](crate::History) is kept.
    pub witness: Option<Box<Witness>>,
}

impl Core {
    pub fn new(sizes: &CacheSizes, prefetch_bytes: u64, random: &mut Option<Random>) -> Self {
        let mut fork = || random.as_mut().map(|random| Random::new(random.next()));
        Self {
            shader: Cache::new(sizes.shader, fork()),
            prefetch: Cache::new(prefetch_bytes, fork()),
            back_end: [Cache::new(sizes.colour, fork()), Cache::new(sizes.depth, fork())],
            staging: Block::ZERO,
            outbox: Outbox::default(),
            counters: Counters::default(),
            witness: None,
        }
    }

    /// Whether its back end holds a physical block.
    pub fn is_drawing_to(&self, block: u32) -> bool {
        self.back_end.iter().any(|cache| cache.find(block).is_some())
    }

    /// The cache of its back end that holds a physical block, if one does.
    pub fn back_end_holding(&self, block: u32) -> Option<Caches> {
        let mut caches = [Caches::COLOUR, Caches::DEPTH].into_iter().zip(&self.back_end);
        caches.find(|(_, cache)| cache.find(block).is_some()).map(|(kind, _)| kind)
    }

    #[inline(always)]
    fn note_write(&mut self, physical: u32, mask: ByteMask) {
        if let Some(witness) = &mut self.witness {
            witness.wrote(physical, mask);
        }
    }

    /// Drops the lines of these physical blocks from the named caches; dirty ones go to the outbox. A back end also
    /// drops lines whose metadata lies there. `prefetch` is the flag that this core's prefetch answers to.
    pub fn drop_lines(
        &mut self,
        shared: &Shared,
        caches: Caches,
        prefetch: Caches,
        blocks: &Range<u32>,
        cause: Option<Cause>,
        cost: &mut BarrierCost,
    ) {
        for (flag, cache) in [(Caches::SHADER, &mut self.shader), (prefetch, &mut self.prefetch)] {
            if caches.intersects(flag) {
                cache.for_each_line(|cache, line, block| {
                    if blocks.contains(&block) {
                        cache.drop_line(line, cause);
                        cost.lines_invalidated += 1;
                    }
                });
            }
        }
        for (flag, cache) in [Caches::COLOUR, Caches::DEPTH].into_iter().zip(&mut self.back_end) {
            if caches.contains(flag) {
                cache.for_each_line(|cache, line, block| {
                    let metadata = cache.states[line].note.map(|home| shared.dram.translate(block_of(home.metadata)));
                    if blocks.contains(&block) || metadata.is_some_and(|block| blocks.contains(&block)) {
                        cost.bytes_flushed += evict(shared, cache, line, block, &mut self.outbox, &mut self.counters);
                        cost.lines_flushed += 1;
                        cache.drop_line(line, cause);
                    }
                });
            }
        }
    }
}

/// Compresses a back end's line into the outbox, and returns the bytes that it came to.
#[inline(always)]
fn evict(
    shared: &Shared,
    cache: &Cache<Option<Home>>,
    line: usize,
    block: u32,
    outbox: &mut Outbox,
    counters: &mut Counters,
) -> u64 {
    let position = outbox.open(block, shared.uses_l2(shared.config.bypasses_l2.back_ends));
    let (write, bytes, state) = (&mut outbox.writes[position], &mut outbox.bytes[position], &cache.states[line]);
    let Some(home) = state.note else {
        bytes.merge(shared.simd, &cache.bytes[line], state.dirty);
        write.mask |= state.dirty;
        return state.dirty.count();
    };
    let code = if write.mask.is_empty() {
        home.encode(shared.simd, &cache.bytes[line], bytes)
    } else {
        let mut packed = Block::ZERO;
        let code = home.encode(shared.simd, &cache.bytes[line], &mut packed);
        bytes.merge(shared.simd, &packed, ByteMask::of(0..home.stored_bytes(code)));
        code
    };
    let stored = home.stored_bytes(code);
    write.mask |= ByteMask::of(0..stored);
    write.effect = Effect::SetCode(home.metadata, code);
    counters.bytes_before_compression += BLOCK_BYTES;
    counters.bytes_after_compression += stored as u64;
    stored as u64
}

pub(crate) struct Port<'a> {
    pub shared: &'a Shared,
    pub core: &'a mut Core,
}

impl Port<'_> {
    /// A block as a reader sees it. `surface` is the one that it belongs to, if any.
    #[inline(always)]
    pub fn line(&mut self, reader: Reader, block: u32, surface: Option<&Surface>) -> &Block {
        if self.core.witness.is_some() {
            return self.witnessed_line(reader, block, surface);
        }
        if reader == Reader::Shader
            && let Some(line) = self.core.shader.find(self.shared.dram.translate(block))
        {
            self.core.counters.shader_cache.hits += 1;
            return &self.core.shader.bytes[line];
        }
        self.unwitnessed_line(reader, block, surface)
    }

    #[cold]
    #[inline(never)]
    fn witnessed_line(&mut self, reader: Reader, block: u32, surface: Option<&Surface>) -> &Block {
        self.core.staging = *self.unwitnessed_line(reader, block, surface);
        if let Some(witness) = &mut self.core.witness {
            witness.saw(self.shared, block, &self.core.staging, Some((reader, surface)));
        }
        &self.core.staging
    }

    #[inline(never)]
    fn unwitnessed_line(&mut self, reader: Reader, block: u32, surface: Option<&Surface>) -> &Block {
        at_level!(self.shared.simd, self.look_up(reader, block, surface))
    }

    #[inline(always)]
    fn look_up(&mut self, reader: Reader, block: u32, surface: Option<&Surface>) -> &Block {
        // `line` has searched the shader cache already.
        let missed = reader == Reader::Shader && self.core.witness.is_none();
        let (shared, core) = (self.shared, &mut *self.core);
        let (bypass, understands) = (&shared.config.bypasses_l2, &shared.config.understands);
        let physical = shared.dram.translate(block);
        let (cache, bypasses, understands) = match reader {
            Reader::Shader => (Some(&mut core.shader), false, understands.shader_reads),
            Reader::Coherent => (None, false, understands.shader_reads),
            Reader::Index => (Some(&mut core.prefetch), bypass.index_fetch, Compression::Plain),
            Reader::Command => (Some(&mut core.prefetch), bypass.command_processor, Compression::Plain),
            Reader::CopyEngine => (None, bypass.copy_engine, understands.copy_engine),
        };
        let out = match cache {
            Some(cache) => {
                if let Some(line) = if missed { None } else { cache.find(physical) } {
                    core.counters.shader_cache.hits += u64::from(reader == Reader::Shader);
                    return &cache.bytes[line];
                }
                core.counters.shader_cache.misses += u64::from(reader == Reader::Shader);
                let claim = cache.claim(physical);
                if let Some(cause) = claim.refill_of {
                    core.outbox.refills.push((core.outbox.fetches.len(), cause));
                }
                &mut cache.bytes[claim.line]
            }
            None => &mut core.staging,
        };
        let via_l2 = shared.uses_l2(bypasses);
        shared.dram.prefetch_beyond(physical, surface);
        shared.read(physical, via_l2, out);
        let mut bytes = BLOCK_BYTES as usize;
        if understands > Compression::Plain
            && let Some(home) = surface.and_then(|surface| Home::of(surface, block.wrapping_sub(surface.first_block())))
        {
            bytes = shared.expand(&home, understands, out);
        }
        if let Some(position) = core.outbox.find(physical) {
            out.merge(shared.simd, &core.outbox.bytes[position], core.outbox.writes[position].mask);
        }
        core.outbox.fetches.push(Fetch { block: physical, bytes: bytes as u16, via_l2 });
        out
    }

    /// Reads bytes of a buffer.
    pub fn read(&mut self, reader: Reader, address: u64, out: &mut [u8]) {
        for (block, within, part) in pieces(address, out.len()) {
            out[part].copy_from_slice(&self.line(reader, block, None).0[within]);
        }
    }

    /// Lets `fill` write some bytes of a block, and say which. They go through the core's shader cache.
    #[inline(always)]
    pub fn store(
        &mut self,
        unit: Reader,
        block: u32,
        effect: Effect,
        fill: impl FnOnce(&mut Block) -> ByteMask,
    ) -> ByteMask {
        let (shared, core) = (self.shared, &mut *self.core);
        let physical = shared.dram.translate(block);
        if self.shared.dram.is_null(physical) {
            return fill(&mut core.staging);
        }
        let position = core
            .outbox
            .open(physical, shared.uses_l2(unit == Reader::CopyEngine && shared.config.bypasses_l2.copy_engine));
        let (write, bytes) = (&mut core.outbox.writes[position], &mut core.outbox.bytes[position]);
        let mask = fill(bytes);
        write.mask |= mask;
        if !matches!(effect, Effect::None) {
            write.effect = effect;
        }
        if let Some(line) = core.shader.find(physical) {
            core.shader.bytes[line].merge(shared.simd, bytes, mask);
        }
        core.note_write(physical, mask);
        mask
    }

    /// Writes bytes of a buffer.
    #[inline]
    pub fn write(&mut self, unit: Reader, address: u64, bytes: &[u8]) {
        for (block, within, part) in pieces(address, bytes.len()) {
            self.store(unit, block, Effect::None, |stored| {
                stored.0[within.clone()].copy_from_slice(&bytes[part]);
                ByteMask::of(within)
            });
        }
    }

    /// What a unit's write to one of a surface's blocks does about its metadata.
    #[inline(always)]
    pub fn effect_on(&self, unit: Reader, surface: &Surface, block: u32) -> Effect {
        let understands = &self.shared.config.understands;
        let level = if unit == Reader::CopyEngine { understands.copy_engine } else { understands.shader_writes };
        if level == Compression::Plain {
            return Effect::None;
        }
        Home::of(surface, block.wrapping_sub(surface.first_block()))
            .map_or(Effect::None, |home| Effect::Expand(home, level))
    }

    /// Queues an atomic for L2 to perform when the outbox commits.
    #[inline(always)]
    pub fn defer_atomic(&mut self, address: u64, op: AtomicOp, value: u32, compare: u32) {
        let (block, word) = (self.shared.dram.translate(block_of(address)), (address % BLOCK_BYTES / 4) as u8);
        if !self.shared.dram.is_null(block) {
            self.core.outbox.atomics.push(DeferredAtomic { block, word, op, value, compare });
            if let Some(witness) = &mut self.core.witness {
                witness.wrote(block, ByteMask::of(usize::from(word) * 4..usize::from(word) * 4 + 4));
            }
        }
    }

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
            (_, Some(Effect::SetCode(_, code))) => code,
            (Some(home), _) => shared.dram.byte(home.metadata),
        };
        if code != CLEARED {
            shared.read(physical, via_l2, out);
            if let Some(position) = pending {
                out.merge(shared.simd, &outbox.bytes[position], outbox.writes[position].mask);
            }
        }
        let bytes = home.map_or(BLOCK_BYTES as usize, |home| {
            let mut values = outbox.clear_values.iter().rev().take_while(|_| code == CLEARED);
            let newest = values.find(|(address, _)| *address == home.clear_value).map(|(_, value)| *value);
            shared.decode(&home, code, newest, out)
        });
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
        if let Some(witness) = &mut self.core.witness {
            witness.saw(self.shared, surface.first_block() + index, bytes, None);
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
        self.core.note_write(physical, dirty);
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
        self.core.note_write(physical, ByteMask::ALL);
        let cache = &mut self.core.back_end[usize::from(depth)];
        if let Some(line) = cache.find(physical) {
            cache.drop_line(line, None);
        }
        if !self.shared.dram.is_null(physical) {
            let position =
                self.core.outbox.open(physical, self.shared.uses_l2(self.shared.config.bypasses_l2.back_ends));
            self.core.outbox.writes[position].effect = Effect::SetCode(home.metadata, CLEARED);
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
        (write.mask, write.effect) = (ByteMask::ALL, Effect::SetCode(home.metadata, PLAIN));
    }
}
