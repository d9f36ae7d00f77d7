//! What a core has done in a round that the rest of the machine has yet to see.

use emu_shaders::AtomicOp;

use super::{Block, ByteMask, Cause, Home};
use crate::Compression;

/// What a write does besides storing its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    None,
    /// Sets the metadata byte at this address.
    SetCode(u64, u8),
    /// First decompresses the block, if it is no more compressed than the writer understands.
    Expand(Home, Compression),
}

/// All of a round's writes to one block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Write {
    pub block: u32,
    pub mask: ByteMask,
    pub via_l2: bool,
    pub effect: Effect,
}

/// A line that was fetched. It enters L2, and gets its price, when the outbox commits.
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

/// How full an outbox was, which marks where one item's traffic ends.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mark {
    pub fetches: usize,
    pub writes: usize,
    pub atomics: usize,
    pub clear_values: usize,
    pub refills: usize,
}

#[derive(Default)]
pub(crate) struct Outbox {
    pub fetches: Vec<Fetch>,
    pub writes: Vec<Write>,
    /// The bytes of each write. It never shrinks, so that a new write need not clear its block.
    pub bytes: Vec<Block>,
    pub atomics: Vec<DeferredAtomic>,
    /// Addresses of tiles' clear values, and the new values.
    pub clear_values: Vec<(u64, [u8; 16])>,
    /// Positions in `fetches` of the misses that a packet caused.
    pub refills: Vec<(usize, Cause)>,
    /// An open-addressed table of positions in `writes`. An entry counts only if it has the current round.
    index: Vec<Entry>,
    round: u32,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    round: u32,
    block: u32,
    position: u32,
}

impl Outbox {
    pub fn mark(&self) -> Mark {
        Mark {
            fetches: self.fetches.len(),
            writes: self.writes.len(),
            atomics: self.atomics.len(),
            clear_values: self.clear_values.len(),
            refills: self.refills.len(),
        }
    }

    pub fn clear(&mut self) {
        if !self.writes.is_empty() {
            self.round = self.round.checked_add(1).unwrap_or_else(|| {
                self.index.clear();
                0
            });
        }
        self.fetches.clear();
        self.writes.clear();
        self.atomics.clear();
        self.clear_values.clear();
        self.refills.clear();
    }

    /// The entry of a block, or the free one where it would go.
    #[inline(always)]
    fn probe(&self, block: u32) -> usize {
        let mut at = ((u64::from(block.wrapping_mul(0x9E37_79B1)) * self.index.len() as u64) >> 32) as usize;
        while self.index[at].round == self.round && self.index[at].block != block {
            at = (at + 1) & (self.index.len() - 1);
        }
        at
    }

    /// The position of a block's write.
    #[inline(always)]
    pub fn find(&self, block: u32) -> Option<usize> {
        if self.writes.is_empty() {
            return None;
        }
        let entry = self.index[self.probe(block)];
        (entry.round == self.round).then_some(entry.position as usize)
    }

    /// The position of a block's write, which is added, empty, if there is none.
    #[inline(always)]
    pub fn open(&mut self, block: u32, via_l2: bool) -> usize {
        if self.writes.len() * 4 >= self.index.len() {
            self.grow();
        }
        let at = self.probe(block);
        if self.index[at].round != self.round {
            self.index[at] = Entry { round: self.round, block, position: self.writes.len() as u32 };
            self.writes.push(Write { block, mask: ByteMask::NONE, via_l2, effect: Effect::None });
        }
        self.index[at].position as usize
    }

    #[cold]
    fn grow(&mut self) {
        self.index = vec![Entry::default(); (self.index.len() * 2).max(128)];
        self.bytes.resize(self.index.len() / 4, Block::ZERO);
        self.round = 1;
        for position in 0..self.writes.len() {
            let block = self.writes[position].block;
            let at = self.probe(block);
            self.index[at] = Entry { round: 1, block, position: position as u32 };
        }
    }
}
