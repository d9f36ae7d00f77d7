//! The one cache that serves at every level: set-associative lines of real bytes, each with a dirty bit per byte.
//!
//! It only stores. What fills a line and where an evicted one goes is up to its owner.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u32x8};

use super::block::{Block, ByteMask};
use crate::resource::BLOCK_BYTES;
use crate::support::random::Random;

/// Lines in a set.
pub(crate) const WAYS: usize = 8;

/// Set in the tag of a dropped line. The tag stays until its turn to be evicted, so that a miss which the drop
/// caused can be told from any other.
const DROPPED: u32 = 1 << 31;
const EMPTY: u32 = u32::MAX;

/// The packet that dropped a line, by its number among all the machine's packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Invalidator(pub u64);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LineState<T> {
    pub dirty: ByteMask,
    /// What the owner keeps with a line.
    pub note: T,
    dropped_by: Option<Invalidator>,
}

pub(crate) struct Cache<T> {
    tags: Vec<[u32; WAYS]>,
    /// Each set's next victim: first in, first out.
    turns: Vec<u8>,
    pub bytes: Vec<Block>,
    pub states: Vec<LineState<T>>,
    /// Chooses victims instead, if present.
    random: Option<Random>,
    live: usize,
}

/// A line that now belongs to a block, with the previous owner's bytes and state still in it.
pub(crate) struct LineFill {
    pub line: usize,
    /// The block that was there.
    pub evicted: Option<u32>,
    /// The block would still have been cached, but for this packet.
    pub refill_of: Option<Invalidator>,
}

impl<T: Copy + Default> Cache<T> {
    pub fn new(size_bytes: u64, random: Option<Random>) -> Self {
        let sets = (size_bytes / BLOCK_BYTES) as usize / WAYS;
        Self {
            tags: vec![[EMPTY; WAYS]; sets],
            turns: vec![0; sets],
            bytes: Vec::new(),
            states: Vec::new(),
            random,
            live: 0,
        }
    }

    #[inline(always)]
    fn set_of(&self, block: u32) -> usize {
        ((u64::from(block.wrapping_mul(0x9E37_79B1)) * self.tags.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    fn way_of(&self, set: usize, tag: u32) -> Option<usize> {
        let matches = dispatch!(Level::baseline(), simd => u32x8::load_array_ref(simd, &self.tags[set]).simd_eq(tag).to_bitmask());
        (matches != 0).then(|| matches.trailing_zeros() as usize % WAYS)
    }

    #[inline(always)]
    pub fn find(&self, block: u32) -> Option<usize> {
        if self.live == 0 {
            return None;
        }
        let set = self.set_of(block);
        self.way_of(set, block).map(|way| set * WAYS + way)
    }

    /// Gives a line to a block that has none.
    #[inline(always)]
    pub fn claim(&mut self, block: u32) -> LineFill {
        if self.bytes.is_empty() {
            self.take_storage();
        }
        let set = self.set_of(block);
        if let Some(way) = self.way_of(set, block | DROPPED) {
            self.tags[set][way] = block;
            self.live += 1;
            let line = set * WAYS + way;
            return LineFill { line, evicted: None, refill_of: self.states[line].dropped_by };
        }
        let way = match &mut self.random {
            Some(random) => random.below(WAYS),
            None => {
                self.turns[set] = self.turns[set].wrapping_add(1);
                usize::from(self.turns[set]) % WAYS
            }
        };
        let old = std::mem::replace(&mut self.tags[set][way], block);
        self.live += usize::from(old & DROPPED != 0);
        LineFill { line: set * WAYS + way, evicted: (old & DROPPED == 0).then_some(old), refill_of: None }
    }

    /// Many caches of a large machine are never used, so each takes its storage at its first miss.
    #[cold]
    fn take_storage(&mut self) {
        self.bytes = vec![Block::ZERO; self.tags.len() * WAYS];
        self.states = vec![LineState::default(); self.tags.len() * WAYS];
    }

    /// Forgets a line, dirty or not.
    #[inline(always)]
    pub fn drop_line(&mut self, line: usize, cause: Option<Invalidator>) {
        self.tags[line / WAYS][line % WAYS] |= DROPPED;
        self.states[line].dirty = ByteMask::NONE;
        self.states[line].dropped_by = cause;
        self.live -= 1;
    }

    /// Calls `visit` with each line that holds a block, and that block.
    #[inline(always)]
    pub fn for_each_line(&mut self, mut visit: impl FnMut(&mut Self, usize, u32)) {
        for set in 0..self.tags.len() {
            if self.live == 0 {
                return;
            }
            for (way, block) in self.tags[set].into_iter().enumerate() {
                if block & DROPPED == 0 {
                    visit(self, set * WAYS + way, block);
                }
            }
        }
    }
}
