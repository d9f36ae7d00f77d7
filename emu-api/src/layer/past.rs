//! What finished submissions have done that another queue, or the host, may not have waited for.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rangemap::RangeMap;

use super::clock::{Clock, Stamp};
use super::history::{Act, Mode};
use crate::common::origin::Site;
use crate::common::resource_info::ResourceInfo;

/// One call's access.
#[derive(Clone, Debug)]
pub(super) struct PastAccess {
    pub stamp: Stamp,
    pub act: Act,
    pub mode: Mode,
    pub site: Arc<Site>,
}

impl PastAccess {
    pub fn describe(&self) -> String {
        self.act.describe(self.mode)
    }
}

/// An access to some bytes of a resource.
#[derive(Debug)]
pub(super) struct ByteAccess {
    pub access: PastAccess,
    pub resource: ResourceInfo,
}

/// Two are equal if they are the same one, so that its neighbouring runs join.
#[derive(Clone, Debug)]
struct SameAccess(Arc<ByteAccess>);

impl PartialEq for SameAccess {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for SameAccess {}

/// A queue's operations finish in order, so its last read and last write of a byte stand for all its earlier ones.
#[derive(Debug, Default)]
struct OfQueue {
    reads: RangeMap<u64, SameAccess>,
    writes: RangeMap<u64, SameAccess>,
    newest_event: usize,
    runs_after_sweep: usize,
}

/// By address, for buffers, simultaneous-access textures and whatever can share memory.
#[derive(Debug, Default)]
pub(super) struct PastAccesses(BTreeMap<usize, OfQueue>);

impl PastAccesses {
    pub fn add(&mut self, access: ByteAccess, ranges: impl IntoIterator<Item = Range<u64>>) {
        let (PastAccess { stamp, mode, .. }, shared) = (access.access.clone(), SameAccess(Arc::new(access)));
        let queue = self.0.entry(stamp.queue).or_default();
        queue.newest_event = stamp.event;
        let runs = if mode == Mode::Read { &mut queue.reads } else { &mut queue.writes };
        ranges.into_iter().filter(|range| !range.is_empty()).for_each(|range| runs.insert(range, shared.clone()));
    }

    fn unseen_by(&self, clock: &Clock) -> impl Iterator<Item = &OfQueue> {
        self.0
            .iter()
            .filter(|&(&queue, own)| !clock.has_seen(Stamp { queue, event: own.newest_event }))
            .map(|(_, own)| own)
    }

    /// The latest access that conflicts with one to these ranges, that the clock has not seen, and that `counts` for
    /// the bytes that they share. It comes with the first of those.
    pub fn latest_conflict(
        &self,
        ranges: &[Range<u64>],
        mode: Mode,
        clock: &Clock,
        counts: impl Fn(&ByteAccess, &Range<u64>) -> bool,
    ) -> Option<(&ByteAccess, Range<u64>)> {
        let mut latest: Option<(&ByteAccess, Range<u64>)> = None;
        for queue in self.unseen_by(clock) {
            for runs in [Some(&queue.writes), (mode != Mode::Read).then_some(&queue.reads)].into_iter().flatten() {
                for range in ranges.iter().filter(|range| !range.is_empty()) {
                    for (run, SameAccess(found)) in runs.overlapping(range) {
                        let (stamp, shared) = (found.access.stamp, run.start.max(range.start)..run.end.min(range.end));
                        let is_later = latest.as_ref().is_none_or(|(known, _)| known.access.stamp.event < stamp.event);
                        if is_later && !clock.has_seen(stamp) && counts(found, &shared) {
                            latest = Some((found, shared));
                        }
                    }
                }
            }
        }
        latest
    }

    /// Drops what the host has seen finish, and so every later operation has. A queue that is still busy is swept only
    /// when it has doubled.
    pub fn forget_seen(&mut self, host: &Clock) {
        self.0.retain(|&queue, OfQueue { reads, writes, newest_event, runs_after_sweep }| {
            let is_busy = !host.has_seen(Stamp { queue, event: *newest_event });
            if is_busy && reads.len() + writes.len() > 2 * *runs_after_sweep + 64 {
                for runs in [&mut *reads, &mut *writes] {
                    *runs = std::mem::take(runs)
                        .into_iter()
                        .filter(|(_, found)| !host.has_seen(found.0.access.stamp))
                        .collect();
                }
                *runs_after_sweep = reads.len() + writes.len();
            }
            is_busy
        });
    }
}
