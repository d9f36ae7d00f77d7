//! Query heaps, which have no states and take no barriers: results that do not exist, and races between queues.

use std::ops::Range;
use std::sync::Arc;

use emu_core::overlap;

use super::holds::QueryUse;
use super::races::{Side, describe_race};
use super::scope::Scope;
use crate::common::origin::Site;
use crate::diagnostic::{Code, Diagnostic};
use crate::linked::Op;
use crate::stream::query::QueryType;

impl QueryUse {
    fn side(&self) -> Side<'_> {
        (self.stamp, &self.site, if self.writes { "ended" } else { "resolved" }.into())
    }
}

impl Scope<'_> {
    pub fn check_queries(&mut self, site: &Arc<Site>, op: &Op) {
        let (results, writes) = match op {
            Op::EndQuery { address, query } => (*address..address + query.size_bytes(), true),
            Op::ResolveQueries { address, target, .. } => {
                (*address..address + (target.range.end - target.range.start), false)
            }
            _ => return,
        };
        match op {
            Op::ResolveQueries { first, .. } => self.require_ended(site, results.clone(), *first),
            _ => _ = self.holds.queries.ended.insert(results.start),
        }
        let own = QueryUse { results, writes, stamp: self.stamp, site: site.clone() };
        for uses in self.holds.queries.by_queue.values_mut() {
            uses.drain(..uses.partition_point(|used| self.queues.clock(None).has_seen(used.stamp)));
            let seen = uses.partition_point(|used| self.queues.clock(Some(own.stamp.queue)).has_seen(used.stamp));
            let clashes = |used: &&QueryUse| (used.writes || own.writes) && overlap(&used.results, &own.results);
            let Some(other) = uses.range(seen..).rfind(clashes) else { continue };
            let (sides, other) = ([other.side(), own.side()], other.stamp);
            self.reports.push_finding(describe_race(Code::QueueRace, "a query", sides, self.queues));
            // One wait mends them all.
            uses.retain(|used| used.stamp.event > other.event);
        }
        self.holds.queries.by_queue.entry(own.stamp.queue).or_default().push_back(own);
    }

    fn require_ended(&mut self, site: &Arc<Site>, results: Range<u64>, (first, query): (u32, QueryType)) {
        let mut queries = (u64::from(first)..).zip(results.step_by(query.size_bytes() as usize));
        if let Some((index, _)) = queries.find(|(_, address)| !self.holds.queries.ended.contains(address)) {
            let diagnostic =
                Diagnostic::new(Code::UnissuedQuery, site, format!("query {index} is resolved, but has never ended"));
            self.reports.push(diagnostic.advice("resolve only the queries that have been issued"));
        }
    }
}
