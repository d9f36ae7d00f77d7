//! Who has used which shared memory in a submission, and what its aliasing barriers have said.
//!
//! An aliasing barrier only notes its number here, and each record has the count of those before it. So whether an
//! access has been handed over is one comparison, and a barrier costs the same however many aliases there are.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::history::{Mode, Record, Touch};
use crate::common::interval_index::IntervalIndex;

/// A resource's id, and a subresource's index.
pub(super) type Key = (u32, u32);

#[derive(Default)]
pub(super) struct Claims {
    /// How many aliasing barriers there have been.
    pub epoch: u32,
    /// The last barrier that handed memory to each resource; from each to any; from any to any.
    pub activated: FxHashMap<u32, u32>,
    pub given_up: FxHashMap<u32, u32>,
    pub all_given_up: u32,
    /// The last barrier from any resource to one, with that one.
    pub last_from_any: Option<(u32, u32)>,
    /// The memory of the subresources that have been read, then of those written. A write that has taken memory over
    /// stands for the earlier users, whose claims to it end.
    pub by_mode: [IntervalIndex<Key>; 2],
}

impl Claims {
    /// The claims of other resources that an access of this mode could conflict with, each with its position in
    /// `by_mode`.
    pub fn rivals(&self, id: u32, memory: &[Range<u64>], mode: Mode) -> Vec<(Key, usize, Range<u64>)> {
        let mut found = Vec::new();
        for (kind, claims) in self.by_mode.iter().enumerate().skip(usize::from(mode == Mode::Read)) {
            let all = memory.iter().flat_map(|range| claims.overlapping(range.clone()));
            found.extend(all.filter(|(_, key)| key.0 != id).map(|(range, key)| (key, kind, range)));
        }
        found.sort_unstable_by_key(|(key, kind, range)| (*key, *kind, range.start, range.end));
        found.dedup();
        found
    }

    /// Whether a legacy barrier since a record of `owner`'s has handed its memory to `alias`.
    pub fn is_handed_over(&self, owner: u32, record: &Record, alias: u32) -> bool {
        let barriers = [self.activated.get(&alias), self.given_up.get(&owner), Some(&self.all_given_up)];
        record.yields_to_all || barriers.into_iter().flatten().any(|&barrier| barrier > record.epoch)
    }

    /// Whether an alias can make this touch with no further barrier.
    pub fn yields(&self, owner: u32, record: &Record, alias: Key, touch: Touch) -> bool {
        let by_global_barrier = |usage| {
            let overwritten =
                touch.mode == Mode::Write && record.order.flushed && record.order.holds(touch.act.stage());
            record.order.met_enhanced && (record.is_ordered_before(usage) || overwritten)
        };
        self.is_handed_over(owner, record, alias.0)
            || record.successors.get(&alias).is_some_and(|stages| stages.contains(touch.act.stage()))
            || touch.act.usage().is_some_and(by_global_barrier)
    }
}
