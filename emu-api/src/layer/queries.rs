//! Races between queues on a query heap, which has no states and takes no barriers.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use emu_core::overlap;

use super::clock::Stamp;
use super::hazards::{Side, describe_race};
use super::scope::Scope;
use crate::stream::Op;
use crate::{Code, Site};

#[derive(Debug)]
struct QueryUse {
    results: Range<u64>,
    writes: bool,
    stamp: Stamp,
    site: Arc<Site>,
}

impl QueryUse {
    fn side(&self) -> Side<'_> {
        (self.stamp, &self.site, if self.writes { "ended" } else { "resolved" }.into())
    }
}

/// Each queue's uses that the host has not seen finish, oldest first.
#[derive(Debug, Default)]
pub(super) struct QueryUses(BTreeMap<usize, VecDeque<QueryUse>>);

impl Scope<'_> {
    pub fn check_queries(&mut self, site: &Arc<Site>, op: &Op) {
        let (results, writes) = match op {
            Op::EndQuery { address, query } => (*address..address + query.size_bytes(), true),
            Op::ResolveQueries { address, target } => {
                (*address..address + (target.range.end - target.range.start), false)
            }
            _ => return,
        };
        let own = QueryUse { results, writes, stamp: self.stamp, site: site.clone() };
        for uses in self.holds.queries.0.values_mut() {
            uses.drain(..uses.partition_point(|used| self.timeline.clock(None).has_seen(used.stamp)));
            let seen = uses.partition_point(|used| self.timeline.clock(Some(own.stamp.queue)).has_seen(used.stamp));
            let clashes = |used: &&QueryUse| (used.writes || own.writes) && overlap(&used.results, &own.results);
            let Some(other) = uses.range(seen..).rfind(clashes) else { continue };
            let (sides, other) = ([other.side(), own.side()], other.stamp);
            self.reports.push_finding(describe_race(Code::QueueRace, "a query", sides, self.timeline));
            // One wait mends them all.
            uses.retain(|used| used.stamp.event > other.event);
        }
        self.holds.queries.0.entry(own.stamp.queue).or_default().push_back(own);
    }
}
