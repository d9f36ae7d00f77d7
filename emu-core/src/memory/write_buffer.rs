//! What a core has done in a round that the rest of the machine has yet to see.

use emu_shaders::AtomicOp;

use super::block::{Block, ByteMask};
use super::cache::Invalidator;
use super::codec::Effect;
use super::dram::PAGE_BLOCKS;
use crate::support::wide::prefetch;

/// A shader that never ends must not exhaust the host before it runs past its budget. So a core lists only this many
/// fetches in a round, and counts the rest.
const MOST_LISTED_FETCHES: usize = 1 << 20;
/// From this many on, a core combines its deferred atomics.
const MOST_UNCOMBINED_ATOMICS: usize = 1 << 20;
/// If half as many as this are left even so, the command runs past its budget.
const MOST_ATOMICS: usize = 1 << 23;

/// All of a round's writes to one block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Write {
    pub block: u32,
    pub mask: ByteMask,
    pub via_l2: bool,
    pub effect: Effect,
}

/// A line that was fetched. It enters L2, and gets its price, when the write buffer commits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fetch {
    pub block: u32,
    pub bytes: u16,
    pub via_l2: bool,
}

/// An atomic whose result nobody reads.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DeferredAtomic {
    pub block: u32,
    pub word: u8,
    pub op: AtomicOp,
    pub value: u32,
    pub compare: u32,
}

/// How full a write buffer was, which marks where one item's traffic ends.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mark {
    pub fetches: usize,
    pub unlisted_fetches: u64,
    pub writes: usize,
    pub atomics: usize,
    pub clear_values: usize,
    pub refills: usize,
}

#[derive(Default)]
pub(crate) struct WriteBuffer {
    pub fetches: Vec<Fetch>,
    unlisted_fetches: u64,
    pub writes: Vec<Write>,
    /// The bytes of each write. It never shrinks, so that a new write need not clear its block.
    pub bytes: Vec<Block>,
    pub atomics: Vec<DeferredAtomic>,
    /// Where the atomics start that no [`Mark`] divides.
    pub first_open_atomic: usize,
    /// How many were left when they were last combined.
    combined_atomics: usize,
    /// Addresses of tiles' clear values, and the new values.
    pub clear_values: Vec<(u64, [u8; 16])>,
    /// Positions in `fetches` of the misses that a packet caused.
    pub refills: Vec<(usize, Invalidator)>,
    /// For each page, its place in `leaves` counted from 1, or 0. Unlike a hash table's, neighbours' entries are near.
    directory: Vec<u32>,
    /// For each block of a written page, its place in `writes` counted from 1, or 0.
    leaves: Vec<[u32; PAGE_BLOCKS as usize]>,
    leaves_in_use: usize,
}

impl WriteBuffer {
    pub fn mark(&self) -> Mark {
        Mark {
            fetches: self.fetches.len(),
            unlisted_fetches: self.unlisted_fetches,
            writes: self.writes.len(),
            atomics: self.atomics.len(),
            clear_values: self.clear_values.len(),
            refills: self.refills.len(),
        }
    }

    pub fn clear(&mut self) {
        for write in &self.writes {
            let leaf = self.directory[(write.block / PAGE_BLOCKS) as usize];
            self.leaves[leaf as usize - 1][(write.block % PAGE_BLOCKS) as usize] = 0;
        }
        self.writes.iter().for_each(|write| self.directory[(write.block / PAGE_BLOCKS) as usize] = 0);
        (self.leaves_in_use, self.unlisted_fetches, self.first_open_atomic, self.combined_atomics) = (0, 0, 0, 0);
        self.fetches.clear();
        self.writes.clear();
        self.atomics.clear();
        self.clear_values.clear();
        self.refills.clear();
    }

    /// Notes a fetch, with the packet that dropped the line if one did.
    #[inline(always)]
    pub fn add_fetch(&mut self, fetch: Fetch, refill_of: Option<Invalidator>) {
        if self.fetches.len() < MOST_LISTED_FETCHES {
            self.refills.extend(refill_of.map(|cause| (self.fetches.len(), cause)));
            self.fetches.push(fetch);
        } else {
            self.unlisted_fetches += 1;
        }
    }

    #[inline(always)]
    pub fn add_atomic(&mut self, atomic: DeferredAtomic) {
        if self.atomics.len() >= MOST_UNCOMBINED_ATOMICS.max(2 * self.combined_atomics).min(MOST_ATOMICS) {
            if self.has_overflowed() {
                return;
            }
            self.combine_atomics();
        }
        self.atomics.push(atomic);
    }

    pub fn has_overflowed(&self) -> bool {
        self.combined_atomics > MOST_ATOMICS / 2
    }

    /// Makes one of each run of atomics that do the same to one word.
    #[cold]
    fn combine_atomics(&mut self) {
        let mut open = self.atomics.split_off(self.first_open_atomic);
        open.sort_by_key(|atomic| (atomic.block, atomic.word));
        open.dedup_by(|next, kept| {
            let joins = (next.block, next.word, next.op) == (kept.block, kept.word, kept.op)
                && next.op != AtomicOp::CompareExchange;
            if joins {
                kept.value = next.op.apply(kept.value, next.value, 0);
            }
            joins
        });
        self.atomics.extend(open);
        self.combined_atomics = self.atomics.len();
    }

    /// The position of a block's write.
    #[inline(always)]
    pub fn find(&self, block: u32) -> Option<usize> {
        let leaf = self.directory.get((block / PAGE_BLOCKS) as usize)?.checked_sub(1)?;
        (self.leaves[leaf as usize][(block % PAGE_BLOCKS) as usize] as usize).checked_sub(1)
    }

    /// The position of the write to a block of allocated memory. It is added, empty, if there is none.
    #[inline(always)]
    pub fn open(&mut self, block: u32, via_l2: bool) -> usize {
        let page = (block / PAGE_BLOCKS) as usize;
        if self.directory.get(page).is_none_or(|leaf| *leaf == 0) {
            self.add_leaf(page);
        }
        let place = &mut self.leaves[self.directory[page] as usize - 1][(block % PAGE_BLOCKS) as usize];
        if *place == 0 {
            self.writes.push(Write { block, mask: ByteMask::NONE, via_l2, effect: Effect::None });
            *place = self.writes.len() as u32;
            if self.bytes.len() < self.writes.len() {
                self.bytes.push(Block::ZERO);
            }
            self.bytes.get(self.writes.len() + 1).into_iter().for_each(prefetch);
        }
        *place as usize - 1
    }

    #[inline(never)]
    fn add_leaf(&mut self, page: usize) {
        self.leaves_in_use += 1;
        self.directory.resize(self.directory.len().max(page + 1), 0);
        self.leaves.resize_with(self.leaves.len().max(self.leaves_in_use), || [0; PAGE_BLOCKS as usize]);
        self.directory[page] = self.leaves_in_use as u32;
    }
}
