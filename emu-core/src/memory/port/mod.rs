//! A core's caches, and its way to memory during a round.
//!
//! Blocks are given as packets name them and translated here. A core's reads see its own write buffer, but never another
//! core's, and nothing but a packet ever drops a line from its caches for being stale.

mod back_end;

use std::ops::Range;

use emu_shaders::AtomicOp;

use super::access_trace::{ItemAccess, ItemTrace, Reader};
use super::block::{Block, ByteMask, block_of, pieces};
use super::cache::{Cache, Invalidator};
use super::codec::{BlockMetadata, Effect};
use super::shared::Shared;
use super::write_buffer::{DeferredAtomic, Fetch, WriteBuffer};
use crate::config::{CacheSizes, Compression};
use crate::packet::Caches;
use crate::report::results::{BarrierCost, Counters};
use crate::resource::{BLOCK_BYTES, Surface};
use crate::support::random::Random;
use crate::support::wide::{at_level, set_bits};
use emu_shaders::Mask;

/// The private state of a shader core and its back end, of a copy engine, or of the command processor.
pub(crate) struct Core {
    shader: Cache<()>,
    /// Index fetch's, or the command processor's.
    prefetch: Cache<()>,
    /// Colour, then depth. Lines hold plain texels, and are compressed as they leave.
    back_end: [Cache<Option<BlockMetadata>>; 2],
    /// Where an uncached read lands.
    staging: Block,
    pub write_buffer: WriteBuffer,
    pub counters: Counters,
    pub trace: Option<Box<dyn ItemTrace>>,
    /// The lanes that have read a tile with no memory, while a shader asks.
    pub unmapped_lanes: Option<Mask>,
}

impl Core {
    pub fn new(sizes: &CacheSizes, prefetch_bytes: u64, random: &mut Option<Random>) -> Self {
        let mut fork = || random.as_mut().map(|random| Random::new(random.next()));
        Self {
            shader: Cache::new(sizes.shader, fork()),
            prefetch: Cache::new(prefetch_bytes, fork()),
            back_end: [Cache::new(sizes.colour, fork()), Cache::new(sizes.depth, fork())],
            staging: Block::ZERO,
            write_buffer: WriteBuffer::default(),
            counters: Counters::default(),
            trace: None,
            unmapped_lanes: None,
        }
    }

    /// The cache of its back end that holds a physical block, if one does.
    pub fn back_end_holding(&self, block: u32) -> Option<Caches> {
        let mut caches = [Caches::COLOUR, Caches::DEPTH].into_iter().zip(&self.back_end);
        caches.find(|(_, cache)| cache.find(block).is_some()).map(|(kind, _)| kind)
    }

    /// Drops the lines of these physical blocks from the named caches; dirty ones go to the write buffer. A back end also
    /// drops lines whose metadata lies there. `prefetch` is the flag that this core's prefetch answers to.
    pub fn drop_lines(
        &mut self,
        shared: &Shared,
        caches: Caches,
        prefetch: Caches,
        blocks: &Range<u32>,
        cause: Option<Invalidator>,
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
                    let metadata =
                        cache.states[line].note.map(|metadata| shared.dram.translate(block_of(metadata.address)));
                    if blocks.contains(&block) || metadata.is_some_and(|block| blocks.contains(&block)) {
                        cost.bytes_flushed +=
                            evict(shared, cache, line, block, &mut self.write_buffer, &mut self.counters);
                        cost.lines_flushed += 1;
                        cache.drop_line(line, cause);
                    }
                });
            }
        }
    }
}

pub(crate) struct Port<'a> {
    pub shared: &'a Shared,
    pub core: &'a mut Core,
}

impl Port<'_> {
    /// Tells the item's trace of an access, if there is one.
    #[inline(always)]
    pub fn trace(&mut self, access: ItemAccess) {
        if let (ItemAccess::LanesRead(mask, bytes_of), Some(unmapped)) = (&access, &mut self.core.unmapped_lanes) {
            let lanes = set_bits(*mask).filter(|&lane| !self.shared.dram.is_mapped(bytes_of(lane)));
            *unmapped |= lanes.map(|lane| 1 << lane).sum::<Mask>();
        }
        if let Some(trace) = &mut self.core.trace {
            trace.note(self.shared, access);
        }
    }

    #[inline(always)]
    pub fn is_traced(&self) -> bool {
        self.core.trace.is_some()
    }

    /// Whether anything wants to hear which bytes each lane read.
    #[inline(always)]
    pub fn follows_lanes(&self) -> bool {
        self.is_traced() || self.core.unmapped_lanes.is_some()
    }
    /// A block as a reader sees it. `surface` is the one that it belongs to, if any.
    #[inline(always)]
    pub fn line(&mut self, reader: Reader, block: u32, surface: Option<&Surface>) -> &Block {
        if self.is_traced() {
            return self.traced_line(reader, block, surface);
        }
        if reader == Reader::Shader
            && let Some(line) = self.core.shader.find(self.shared.dram.translate(block))
        {
            self.core.counters.shader_cache.hits += 1;
            return &self.core.shader.bytes[line];
        }
        self.untraced_line(reader, block, surface)
    }

    #[cold]
    #[inline(never)]
    fn traced_line(&mut self, reader: Reader, block: u32, surface: Option<&Surface>) -> &Block {
        self.core.staging = *self.untraced_line(reader, block, surface);
        if let Some(trace) = &mut self.core.trace {
            trace.note(
                self.shared,
                ItemAccess::Line { block, bytes: &self.core.staging, reader: Some(reader), surface },
            );
        }
        &self.core.staging
    }

    #[inline(never)]
    fn untraced_line(&mut self, reader: Reader, block: u32, surface: Option<&Surface>) -> &Block {
        at_level!(self.shared.simd, self.look_up(reader, block, surface))
    }

    #[inline(always)]
    fn look_up(&mut self, reader: Reader, block: u32, surface: Option<&Surface>) -> &Block {
        // `line` has searched the shader cache already.
        let missed = reader == Reader::Shader && !self.is_traced();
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
        let mut refill_of = None;
        let out = match cache {
            Some(cache) => {
                if let Some(line) = if missed { None } else { cache.find(physical) } {
                    core.counters.shader_cache.hits += u64::from(reader == Reader::Shader);
                    return &cache.bytes[line];
                }
                core.counters.shader_cache.misses += u64::from(reader == Reader::Shader);
                let claim = cache.claim(physical);
                refill_of = claim.refill_of;
                &mut cache.bytes[claim.line]
            }
            None => &mut core.staging,
        };
        let via_l2 = shared.uses_l2(bypasses);
        shared.dram.prefetch_beyond(physical, surface);
        shared.read(physical, via_l2, out);
        let mut bytes = BLOCK_BYTES as usize;
        if understands > Compression::Plain
            && let Some(metadata) =
                surface.and_then(|surface| BlockMetadata::of(surface, block.wrapping_sub(surface.first_block())))
        {
            bytes = shared.expand(&metadata, understands, out);
        }
        if let Some(position) = core.write_buffer.find(physical) {
            out.merge(shared.simd, &core.write_buffer.bytes[position], core.write_buffer.writes[position].mask);
        }
        core.write_buffer.add_fetch(Fetch { block: physical, bytes: bytes as u16, via_l2 }, refill_of);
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
            .write_buffer
            .open(physical, shared.uses_l2(unit == Reader::CopyEngine && shared.config.bypasses_l2.copy_engine));
        let (write, bytes) = (&mut core.write_buffer.writes[position], &mut core.write_buffer.bytes[position]);
        let mask = fill(bytes);
        write.mask |= mask;
        if !matches!(effect, Effect::None) {
            write.effect = effect;
        }
        if let Some(line) = core.shader.find(physical) {
            core.shader.bytes[line].merge(shared.simd, bytes, mask);
        }
        self.trace(ItemAccess::Stored(physical, mask));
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
        BlockMetadata::of(surface, block.wrapping_sub(surface.first_block()))
            .map_or(Effect::None, |metadata| Effect::Expand(metadata, level))
    }

    /// Queues an atomic for L2 to perform when the write buffer commits.
    #[inline(always)]
    pub fn defer_atomic(&mut self, address: u64, op: AtomicOp, value: u32, compare: u32) {
        let (block, word) = (self.shared.dram.translate(block_of(address)), (address % BLOCK_BYTES / 4) as u8);
        if !self.shared.dram.is_null(block) {
            self.core.write_buffer.add_atomic(DeferredAtomic { block, word, op, value, compare });
            self.trace(ItemAccess::Stored(block, ByteMask::of(usize::from(word) * 4..usize::from(word) * 4 + 4)));
        }
    }
}

/// Compresses a back end's line into the write buffer, and returns the bytes that it came to.
#[inline(always)]
pub(super) fn evict(
    shared: &Shared,
    cache: &Cache<Option<BlockMetadata>>,
    line: usize,
    block: u32,
    write_buffer: &mut WriteBuffer,
    counters: &mut Counters,
) -> u64 {
    let position = write_buffer.open(block, shared.uses_l2(shared.config.bypasses_l2.back_ends));
    let (write, bytes, state) =
        (&mut write_buffer.writes[position], &mut write_buffer.bytes[position], &cache.states[line]);
    let Some(metadata) = state.note else {
        bytes.merge(shared.simd, &cache.bytes[line], state.dirty);
        write.mask |= state.dirty;
        return state.dirty.count();
    };
    let code = if write.mask.is_empty() {
        metadata.encode(shared.simd, &cache.bytes[line], bytes)
    } else {
        let mut packed = Block::ZERO;
        let code = metadata.encode(shared.simd, &cache.bytes[line], &mut packed);
        bytes.merge(shared.simd, &packed, ByteMask::of(0..metadata.stored_bytes(code)));
        code
    };
    let stored = metadata.stored_bytes(code);
    write.mask |= ByteMask::of(0..stored);
    write.effect = metadata.set_code(code);
    counters.bytes_before_compression += BLOCK_BYTES;
    counters.bytes_after_compression += stored as u64;
    stored as u64
}
