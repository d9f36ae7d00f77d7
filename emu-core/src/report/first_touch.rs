//! Whether a command wrote each byte before it read it, which makes reading undefined memory harmless.

use std::collections::BTreeMap;

use crate::memory::{ByteMask, pieces};
use crate::support::range_set::RangeSet;

/// By block, the bytes whose first access was a read, and those whose first was a store.
#[derive(Debug, Default)]
pub(crate) struct FirstTouches(BTreeMap<u32, Firsts>);

#[derive(Clone, Copy, Debug, Default)]
struct Firsts {
    read: ByteMask,
    written: ByteMask,
}

impl Firsts {
    fn then(&mut self, later: Self) {
        self.read |= later.read.without(self.written);
        self.written |= later.written.without(self.read);
    }
}

impl FirstTouches {
    /// Adds an access that follows all those so far.
    pub fn note(&mut self, bytes: &RangeSet, is_store: bool) {
        for range in bytes.ranges() {
            for (block, within, _) in pieces(range.start, (range.end - range.start) as usize) {
                let mut later = Firsts::default();
                *(if is_store { &mut later.written } else { &mut later.read }) = ByteMask::of(within);
                self.0.entry(block).or_default().then(later);
            }
        }
    }

    /// Adds the accesses of other items. Unless they `see_these`, their reads may have come first.
    pub fn absorb(&mut self, other: Self, see_these: bool) {
        for (block, later) in other.0 {
            let firsts = self.0.entry(block).or_default();
            if !see_these {
                firsts.read |= later.read;
            }
            firsts.then(later);
        }
    }

    /// The bytes that were stored before anything read them.
    pub fn written_first(self) -> RangeSet {
        let mut ranges = Vec::new();
        for (block, Firsts { read, written }) in self.0 {
            written.without(read).for_each_run(block, |run| ranges.push(run));
        }
        ranges.into()
    }
}
