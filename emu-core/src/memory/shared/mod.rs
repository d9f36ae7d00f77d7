//! What all cores share: memory, and L2 in front of it.
//!
//! A clean L2 line equals memory until a unit that bypasses L2 writes there, so only then is it given its own copy.
//! A test holds this equal to a cache that always copies.
//!
//! Metadata is not cached: every unit reads and writes it in memory.

mod surfaces;

use std::ops::Range;

use emu_shaders::SimdLevel;

use super::block::{Block, ByteMask, block_of, pieces};
use super::cache::Cache;
use super::codec::{BlockMetadata, CLEARED, Effect, PLAIN, level_of};
use super::dram::Dram;
use super::write_buffer::{Fetch, Mark, WriteBuffer};
use crate::config::{Compression, MachineConfig, Order};
use crate::report::results::{BarrierCost, Counters};
use crate::resource::BLOCK_BYTES;
use crate::support::random::Random;
use crate::support::wide::{at_level, prefetch};

/// Whether an L2 line's clean bytes are in the line, rather than only in memory.
#[derive(Clone, Copy, Default)]
struct HasCopy(bool);

pub(crate) struct Shared {
    pub dram: Dram,
    l2: Cache<HasCopy>,
    /// Some line may be dirty or have a copy. While none does, reads need not look at L2 for their bytes.
    l2_may_differ: bool,
    pub config: MachineConfig,
    pub simd: SimdLevel,
    pub counters: Counters,
}

impl Shared {
    pub fn new(config: &MachineConfig, simd: SimdLevel, random: Option<Random>) -> Self {
        let (dram, l2) = (Dram::new(config.order != Order::Ideal), Cache::new(config.cache_bytes.l2, random));
        Self { dram, l2, l2_may_differ: false, config: config.clone(), simd, counters: Counters::default() }
    }

    /// Whether a unit's traffic goes through L2. An ideal machine has none.
    #[inline(always)]
    pub fn uses_l2(&self, bypasses: bool) -> bool {
        !bypasses && self.config.order != Order::Ideal
    }

    /// Copies out a physical block as a unit sees it.
    #[inline(always)]
    pub fn read(&self, block: u32, via_l2: bool, out: &mut Block) {
        match if via_l2 && self.l2_may_differ { self.l2.find(block) } else { None } {
            Some(line) if self.l2.states[line].note.0 || self.l2.states[line].dirty == ByteMask::ALL => {
                *out = self.l2.bytes[line]
            }
            Some(line) if !self.l2.states[line].dirty.is_empty() => {
                *out = *self.dram.block(block);
                out.merge(self.simd, &self.l2.bytes[line], self.l2.states[line].dirty);
            }
            _ => *out = *self.dram.block(block),
        }
    }

    /// A block's metadata. An ideal machine has no compression, whatever an alias has left in those bytes.
    #[inline(always)]
    pub fn code_at(&self, address: u64, key: u8) -> u8 {
        match if self.config.order == Order::Ideal { 0 } else { self.dram.byte(address) } {
            0 => PLAIN,
            stored => stored ^ key,
        }
    }

    pub fn is_dirty_in_l2(&self, block: u32) -> bool {
        self.l2.find(block).is_some_and(|line| !self.l2.states[line].dirty.is_empty())
    }

    /// Turns a block's stored bytes into texels if the reader understands its metadata, and returns how many bytes
    /// had to be fetched.
    #[inline(always)]
    pub fn expand(&self, metadata: &BlockMetadata, understands: Compression, block: &mut Block) -> usize {
        let code = self.code_at(metadata.address, metadata.key);
        if level_of(code) > understands {
            return BLOCK_BYTES as usize;
        }
        self.decode(metadata, code, None, block)
    }

    /// The same under a given code, and a clear value that may be newer than memory's.
    #[inline(always)]
    pub fn decode(
        &self,
        metadata: &BlockMetadata,
        code: u8,
        clear_value: Option<[u8; 16]>,
        block: &mut Block,
    ) -> usize {
        match code {
            PLAIN => {}
            CLEARED => {
                let value = clear_value.unwrap_or_else(|| {
                    let mut value = [0; 16];
                    self.dram.read(metadata.clear_value, &mut value);
                    value
                });

                *block = Block::filled(&value[..metadata.element_bytes()]);
            }
            _ => metadata.decode(self.simd, code, block),
        }
        metadata.stored_bytes(code)
    }

    /// Writes as the CPU does: lines in L2 keep their old bytes.
    pub fn write_from_host(&mut self, address: u64, bytes: &[u8]) {
        let mut staged = Block::ZERO;
        for (block, within, part) in pieces(address, bytes.len()) {
            staged.0[within.clone()].copy_from_slice(&bytes[part]);
            self.write_past_l2(self.dram.translate(block), &staged, ByteMask::of(within));
        }
    }

    /// Writes so that memory and L2 agree, as metadata and query results are written.
    #[inline(always)]
    pub fn write_coherently(&mut self, address: u64, bytes: &[u8]) {
        for (block, within, part) in pieces(address, bytes.len()) {
            let block = self.dram.translate(block);
            let cached = self.l2.find(block).map(|line| &mut self.l2.bytes[line]);
            for copy in cached.into_iter().chain(self.dram.block_mut(block)) {
                copy.0[within.clone()].copy_from_slice(&bytes[part.clone()]);
            }
        }
    }

    #[inline(always)]
    fn write_code(&mut self, address: u64, code: u8) {
        let (block, offset) = (self.dram.translate(block_of(address)), (address % BLOCK_BYTES) as usize);
        if let Some(stored) = self.dram.block_mut(block) {
            stored.0[offset] = code;
        }
        // An alias may have left these bytes in L2, to be written back later.
        if self.l2_may_differ
            && let Some(line) = self.l2.find(block)
        {
            self.l2.bytes[line].0[offset] = code;
        }
    }

    /// Fills physical addresses, which no cache holds, with what undefined memory holds.
    pub fn poison(&mut self, range: Range<u64>) {
        for (block, within, _) in pieces(range.start, (range.end - range.start) as usize) {
            let undefined = self.dram.undefined();
            // An untouched page that is already undefined stays untouched.
            if !std::ptr::eq(self.dram.block(block), undefined) {
                self.write_past_l2(block, undefined, ByteMask::of(within));
            }
        }
    }

    #[inline(always)]
    fn write_past_l2(&mut self, block: u32, bytes: &Block, mask: ByteMask) {
        if let Some(line) = self.l2.find(block).filter(|&line| !self.l2.states[line].note.0) {
            let mut copy = Block::ZERO;
            self.read(block, true, &mut copy);
            (self.l2.bytes[line], self.l2.states[line].note, self.l2_may_differ) = (copy, HasCopy(true), true);
        }
        if let Some(stored) = self.dram.block_mut(block) {
            stored.merge(self.simd, bytes, mask);
        }
    }

    #[inline(always)]
    fn price_of_memory(&self, bytes: u64) -> u64 {
        (bytes * self.config.cycles.memory_line).div_ceil(BLOCK_BYTES)
    }

    /// Gives a block a line in L2, and returns it with the price of writing back the one that was there.
    #[inline(always)]
    fn claim(&mut self, block: u32) -> (usize, u64) {
        let claim = self.l2.claim(block);
        if !self.l2_may_differ {
            return (claim.line, 0);
        }
        let mut bytes = 0;
        if let Some(evicted) = claim.evicted {
            bytes = write_back(self.simd, &mut self.l2, &mut self.dram, claim.line, evicted);
        }
        self.l2.states[claim.line].note = HasCopy(false);
        self.counters.memory_written_bytes += bytes;
        (claim.line, self.price_of_memory(bytes))
    }

    #[inline(always)]
    fn price_fetch(&mut self, Fetch { block, bytes, via_l2 }: Fetch) -> u64 {
        let mut cycles = 0;
        if via_l2 {
            cycles += self.config.cycles.l2_line;
            if self.l2.find(block).is_some() {
                self.counters.l2.hits += 1;
                return cycles;
            }
            self.counters.l2.misses += 1;
            cycles += self.claim(block).1;
        }
        self.counters.memory_read_bytes += u64::from(bytes);
        cycles + self.price_of_memory(bytes.into())
    }

    /// Stores the masked bytes of a physical block, and returns the price.
    #[inline(always)]
    fn write(&mut self, block: u32, bytes: &Block, mask: ByteMask, via_l2: bool) -> u64 {
        if !via_l2 {
            self.write_past_l2(block, bytes, mask);
            self.counters.memory_written_bytes += mask.count();
            return self.price_of_memory(mask.count());
        }
        let (line, cycles) = match self.l2.find(block) {
            Some(line) => (line, 0),
            None => self.claim(block),
        };
        self.l2.bytes[line].merge(self.simd, bytes, mask);
        self.l2.states[line].dirty |= mask;
        self.l2_may_differ = true;
        cycles + self.config.cycles.l2_line
    }

    /// Applies the part of a write buffer between two marks, and returns its price in a core's cycles. `refilled` gets
    /// the price of each miss that a packet caused.
    pub fn commit(
        &mut self,
        write_buffer: &WriteBuffer,
        from: Mark,
        to: Mark,
        refilled: &mut Vec<(super::Invalidator, u64)>,
    ) -> u64 {
        at_level!(self.simd, {
            let mut cycles = 0;
            let mut refills = write_buffer.refills[from.refills..to.refills].iter().peekable();
            for position in from.fetches..to.fetches {
                let price = self.price_fetch(write_buffer.fetches[position]);
                cycles += price;
                match (refills.next_if(|(at, _)| *at == position), refilled.last_mut()) {
                    (Some((_, cause)), Some((last, sum))) if cause == last => *sum += price,
                    (Some((_, cause)), _) => refilled.push((*cause, price)),
                    (None, _) => {}
                }
            }
            // Fetches past the end of the list cost what the listed ones did on average.
            let mean = cycles.checked_div((to.fetches - from.fetches) as u64).unwrap_or(self.config.cycles.l2_line);
            cycles += mean * (to.unlisted_fetches - from.unlisted_fetches);
            for (address, value) in &write_buffer.clear_values[from.clear_values..to.clear_values] {
                self.write_coherently(*address, value);
            }
            for position in from.writes..to.writes {
                let (write, bytes) = (&write_buffer.writes[position], &write_buffer.bytes[position]);
                if let Some(later) = write_buffer.writes.get(position + 4).filter(|later| !later.mask.is_empty()) {
                    prefetch(&write_buffer.bytes[position + 4]);
                    prefetch(self.dram.block(later.block));
                }
                match write.effect {
                    Effect::None => {}
                    Effect::SetCode { address, code, key } => self.write_code(address, code ^ key),
                    Effect::Expand(metadata, understands) => {
                        cycles += self.expand_in_place(write.block, &metadata, understands, write.via_l2)
                    }
                }
                if !write.mask.is_empty() {
                    cycles += self.write(write.block, bytes, write.mask, write.via_l2);
                }
            }
            cycles + self.commit_atomics(write_buffer, from.atomics..to.atomics)
        })
    }

    fn expand_in_place(&mut self, block: u32, metadata: &BlockMetadata, understands: Compression, via_l2: bool) -> u64 {
        let code = self.code_at(metadata.address, metadata.key);
        if code == PLAIN || level_of(code) > understands {
            return 0;
        }
        let mut texels = Block::ZERO;
        self.read(block, via_l2, &mut texels);
        let bytes = self.decode(metadata, code, None, &mut texels) as u16;
        self.write_code(metadata.address, PLAIN ^ metadata.key);
        self.price_fetch(Fetch { block, bytes, via_l2 }) + self.write(block, &texels, ByteMask::ALL, via_l2)
    }

    fn commit_atomics(&mut self, write_buffer: &WriteBuffer, range: Range<usize>) -> u64 {
        let (mut cycles, via_l2) = (0, self.uses_l2(false));
        for run in write_buffer.atomics[range].chunk_by(|a, b| a.block == b.block) {
            let (mut bytes, mut mask) = (Block::ZERO, ByteMask::NONE);
            self.read(run[0].block, via_l2, &mut bytes);
            for atomic in run {
                let word = &mut bytes.words_mut()[usize::from(atomic.word)];
                *word = atomic.op.apply(*word, atomic.value, atomic.compare);
                mask.add_element(usize::from(atomic.word) * 4, 4);
            }
            cycles += self.write(run[0].block, &bytes, mask, via_l2);
        }
        cycles
    }

    /// Writes back L2's dirty lines among these physical blocks, and drops the lines if asked. Returns the price
    /// in a core's cycles.
    pub fn clean_l2(&mut self, is_among: impl Fn(u32) -> bool, drop: bool, cost: &mut BarrierCost) -> u64 {
        if !drop && !self.l2_may_differ {
            return 0;
        }
        let (mut total, mut differs) = (0, false);
        let dram = &mut self.dram;
        self.l2.for_each_line(|l2, line, block| {
            if is_among(block) {
                let bytes = write_back(self.simd, l2, dram, line, block);
                total += bytes;
                cost.lines_flushed += u64::from(bytes > 0);
                if drop {
                    l2.drop_line(line, None);
                    l2.states[line].note = HasCopy(false);
                    cost.lines_invalidated += 1;
                }
            }
            differs |= self.l2_may_differ && (l2.states[line].note.0 || !l2.states[line].dirty.is_empty());
        });
        self.l2_may_differ = differs;
        cost.bytes_flushed += total;
        self.counters.memory_written_bytes += total;
        self.price_of_memory(total)
    }
}

/// Makes a line clean, and returns how many bytes that moved.
#[inline(always)]
fn write_back(level: SimdLevel, l2: &mut Cache<HasCopy>, dram: &mut Dram, line: usize, block: u32) -> u64 {
    let dirty = l2.states[line].dirty;
    if dirty.is_empty() {
        return 0;
    }
    l2.states[line].dirty = ByteMask::NONE;
    if let Some(stored) = dram.block_mut(block) {
        stored.merge(level, &l2.bytes[line], dirty);
    }
    dirty.count()
}

#[cfg(test)]
mod tests;
