//! All that happens to each subresource of a draft, in ideal order.

use std::collections::BTreeMap;

use rangemap::RangeMap;
use rustc_hash::FxHashMap;

use super::entries::Draft;
use crate::common::barrier::BarrierKind;
use crate::common::resource_info::{ResourceInfo, SubresourceRange};
use crate::layer::{Position, discard_usage};
use crate::linked::{HostOp, Op, Use};
use crate::rules::Usage;

/// A search gives up after so many removed barriers in a row. What it finds only suggests edits.
const MOST_REMOVED: usize = 256;

/// A position in ideal order.
pub(super) type Moment = (usize, usize, usize);

#[derive(Clone, Copy, Debug)]
pub(in crate::analysis) enum What<'a> {
    /// With whether a predicate skipped it.
    Use(&'a Use, bool),
    Discard(Option<Usage>),
    Present,
    /// A barrier that sets a state or layout.
    Transition,
    /// A UAV or aliasing barrier that names it.
    Ordering,
    /// Its creation, or new contents or tiles from the host.
    Host,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::analysis) struct Visit<'a> {
    pub at: Position,
    pub what: What<'a>,
}

impl Visit<'_> {
    /// The use whose state or layout it needs.
    pub fn usage(&self) -> Option<Usage> {
        match self.what {
            What::Use(used, _) => Some(used.usage),
            What::Discard(usage) => usage,
            _ => None,
        }
    }
}

#[derive(Debug)]
pub(in crate::analysis) struct Trails<'a> {
    visits: BTreeMap<(u32, u32), Vec<Visit<'a>>>,
    /// The barriers that name no resource, in the order of their positions.
    unnamed: Vec<Position>,
    /// Each event's place in ideal order.
    ranks: Vec<usize>,
    /// For a barrier on a placed or reserved resource, the last thing that another did in memory that they may share.
    after_aliases: FxHashMap<Position, (Moment, Position)>,
    /// Who last visited the memory of placed resources; any reserved one; and any of either kind.
    placed: RangeMap<u64, LastVisit>,
    reserved: Option<LastVisit>,
    shared: Option<LastVisit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct LastVisit {
    resource: u32,
    own: (Moment, Position),
    /// The one before it by another resource.
    other: Option<(Moment, Position)>,
}

impl<'a> Trails<'a> {
    pub fn new(draft: &Draft<'a>, order: &[usize]) -> Self {
        let unnamed =
            draft.barriers().filter(|(_, kind)| kind.resources().next().is_none()).map(|(at, _)| at).collect();
        let ranks = vec![usize::MAX; draft.entries.len()];
        let (visits, after_aliases, placed, reserved, shared) = Default::default();
        let mut trails = Self { visits, unnamed, ranks, after_aliases, placed, reserved, shared };
        for (rank, &event) in order.iter().enumerate() {
            trails.ranks[event] = rank;
            trails.follow(draft, event);
        }
        trails
    }

    fn follow(&mut self, draft: &Draft<'a>, event: usize) {
        let (entry, all) = (&draft.entries[event], &SubresourceRange::All);
        match &entry.event.op {
            HostOp::CreateResource { resource, .. }
            | HostOp::Initialize { resource, .. }
            | HostOp::MapTiles { resource, .. } => {
                self.add(resource, all, Position::host(event), What::Host);
            }
            HostOp::Present { buffer, .. } => self.add(buffer, all, Position::host(event), What::Present),
            _ => {}
        }
        for (command, gap) in entry.gaps.iter().enumerate() {
            for (barrier, kind) in
                gap.iter().enumerate().filter_map(|(index, slot)| Some((index, slot.kind.as_deref()?)))
            {
                let orders = only_orders(kind);
                let (at, what) =
                    (Position { event, command, barrier }, if orders { What::Ordering } else { What::Transition });
                kind.resources().for_each(|resource| self.add(resource, &kind.subresources(), at, what));
            }
            let Some(work) = entry.works.get(command) else { break };
            let (at, run) = (Position::work(event, command), work.run);
            run.uses
                .iter()
                .for_each(|used| self.add(&used.resource, &used.subresources, at, What::Use(used, run.skipped)));
            if let Op::Discard { resource, subresources } = &work.command.op {
                self.add(resource, subresources, at, What::Discard(discard_usage(resource, draft.queue_type(event))));
            }
        }
    }

    fn add(&mut self, resource: &ResourceInfo, subresources: &SubresourceRange, at: Position, what: What<'a>) {
        for index in subresources.indices(resource.desc()) {
            self.visits.entry((resource.id(), index)).or_default().push(Visit { at, what });
            if resource.can_alias()
                && let Some(other) = self.visit_memory(resource, index, at)
                && matches!(what, What::Transition | What::Ordering)
            {
                self.after_aliases.entry(at).and_modify(|known| *known = other.max(*known)).or_insert(other);
            }
        }
    }

    /// Gives the last visit by another resource. A reserved one could be mapped over any.
    fn visit_memory(&mut self, resource: &ResourceInfo, index: u32, at: Position) -> Option<(Moment, Position)> {
        let (id, own, memory) = (resource.id(), (self.key(at), at), resource.range_of(index));
        let by_another = |last: &LastVisit| if last.resource == id { last.other } else { Some(last.own) };
        let visit = |other| LastVisit { resource: id, own, other };
        let (any, reserved) = (self.shared.as_ref().and_then(by_another), self.reserved.as_ref().and_then(by_another));
        self.shared = Some(visit(any));
        if resource.is_reserved() {
            self.reserved = Some(visit(reserved));
            return any;
        }
        let placed = self.placed.overlapping(&memory).filter_map(|(_, last)| by_another(last)).max();
        self.placed.insert(memory, visit(placed));
        placed.max(reserved)
    }

    /// The barriers that name a resource, some more than once.
    pub fn barriers_on(&self, resource: &ResourceInfo) -> impl Iterator<Item = Position> {
        let visits = self.visits.range((resource.id(), 0)..=(resource.id(), u32::MAX)).flat_map(|(_, visits)| visits);
        visits.filter(|visit| matches!(visit.what, What::Transition | What::Ordering)).map(|visit| visit.at)
    }

    /// Sorts positions into ideal order.
    pub fn key(&self, at: Position) -> Moment {
        (self.ranks[at.event], at.command, at.barrier)
    }

    fn around(&self, resource: &ResourceInfo, index: u32, at: Position) -> (&[Visit<'a>], &[Visit<'a>]) {
        let visits = self.visits.get(&(resource.id(), index)).map_or(&[][..], Vec::as_slice);
        let (before, rest) = visits.split_at(visits.partition_point(|visit| self.key(visit.at) < self.key(at)));
        (before, &rest[rest.partition_point(|visit| visit.at == at)..])
    }

    /// What came before a position, latest first, without the barriers that have been removed since.
    pub fn before(
        &self,
        draft: &Draft,
        resource: &ResourceInfo,
        index: u32,
        at: Position,
    ) -> impl Iterator<Item = &Visit<'a>> {
        live(draft, self.around(resource, index, at).0.iter().rev())
    }

    pub fn after(
        &self,
        draft: &Draft,
        resource: &ResourceInfo,
        index: u32,
        at: Position,
    ) -> impl Iterator<Item = &Visit<'a>> {
        live(draft, self.around(resource, index, at).1.iter())
    }

    /// The barriers that name no resource between two positions of one submission.
    pub fn unnamed_between(&self, from: Position, to: Position) -> &[Position] {
        let rest = &self.unnamed[self.unnamed.partition_point(|&at| at <= from)..];
        &rest[..rest.partition_point(|&at| at < to)]
    }

    /// The last thing before a barrier that touches its subresources or their memory.
    pub fn last_before(&self, draft: &Draft, at: Position) -> Option<Position> {
        let barrier = draft.barrier(at)?;
        let mut last = Vec::from_iter(self.after_aliases.get(&at).map(|(_, at)| *at));
        for resource in barrier.resources() {
            let each = barrier.subresources().indices(resource.desc());
            last.extend(each.filter_map(|index| self.before(draft, resource, index, at).next()).map(|visit| visit.at));
        }
        last.into_iter().max_by_key(|&at| self.key(at))
    }

    /// The transition that comes before or after a barrier on the same subresources, passing over uses if `skips_uses`.
    pub fn neighbour(&self, draft: &Draft, at: Position, forwards: bool, skips_uses: bool) -> Option<Position> {
        let barrier = draft.barrier(at).filter(|barrier| !only_orders(barrier))?;
        let resource = barrier.resources().next()?;
        let stops = |visit: &&Visit| match visit.what {
            What::Ordering => false,
            What::Use(..) => !skips_uses,
            _ => true,
        };
        let mut found = barrier.subresources().indices(resource.desc()).map(|index| {
            let visit = match forwards {
                true => self.after(draft, resource, index, at).find(stops),
                false => self.before(draft, resource, index, at).find(stops),
            };
            visit.filter(|visit| matches!(visit.what, What::Transition)).map(|visit| visit.at)
        });
        let first = found.next()??;
        let indices = |barrier: &BarrierKind| barrier.subresources().indices(resource.desc());
        (found.all(|other| other == Some(first)) && indices(draft.barrier(first)?).eq(indices(barrier)))
            .then_some(first)
    }
}

fn only_orders(barrier: &BarrierKind) -> bool {
    matches!(barrier, BarrierKind::Uav { .. } | BarrierKind::Aliasing { .. })
}

fn live<'v, 'a: 'v>(
    draft: &Draft,
    mut visits: impl Iterator<Item = &'v Visit<'a>>,
) -> impl Iterator<Item = &'v Visit<'a>> {
    let is_live =
        |visit: &&Visit| !matches!(visit.what, What::Transition | What::Ordering) || draft.barrier(visit.at).is_some();
    std::iter::from_fn(move || visits.by_ref().take(MOST_REMOVED).find(is_live))
}
