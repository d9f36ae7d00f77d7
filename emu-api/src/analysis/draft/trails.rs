//! All that happens to each subresource of a draft, in ideal order.

use std::collections::BTreeMap;

use super::Draft;
use crate::layer::{Position, discard_usage};
use crate::stream::{HostOp, Op, Use};
use crate::{BarrierKind, ResourceInfo, SubresourceRange, Usage};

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
    /// The placed and reserved resources.
    pub sharing: Vec<ResourceInfo>,
}

impl<'a> Trails<'a> {
    pub fn new(draft: &Draft<'a>, order: &[usize]) -> Self {
        let unnamed =
            draft.barriers().filter(|(_, kind)| kind.resources().next().is_none()).map(|(at, _)| at).collect();
        let ranks = vec![usize::MAX; draft.entries.len()];
        let mut trails = Self { visits: BTreeMap::new(), unnamed, ranks, sharing: Vec::new() };
        for (rank, &event) in order.iter().enumerate() {
            trails.ranks[event] = rank;
            trails.follow(draft, event);
        }
        trails
    }

    fn follow(&mut self, draft: &Draft<'a>, event: usize) {
        let (entry, all) = (&draft.entries[event], &SubresourceRange::All);
        match &entry.event.op {
            HostOp::CreateResource { resource, .. } => {
                self.sharing.extend(resource.can_alias().then(|| resource.clone()));
                self.add(resource, all, Position::host(event), What::Host);
            }
            HostOp::Initialize { resource, .. } | HostOp::MapTiles { resource, .. } => {
                self.add(resource, all, Position::host(event), What::Host);
            }
            HostOp::Present { buffer, .. } => self.add(buffer, all, Position::host(event), What::Present),
            _ => {}
        }
        for (command, gap) in entry.gaps.iter().enumerate() {
            for (barrier, kind) in
                gap.iter().enumerate().filter_map(|(index, slot)| Some((index, slot.kind.as_deref()?)))
            {
                let orders = matches!(kind, BarrierKind::Uav { .. } | BarrierKind::Aliasing { .. });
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
        }
    }

    /// Sorts positions into ideal order.
    pub fn key(&self, at: Position) -> (usize, usize, usize) {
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
        self.around(resource, index, at).0.iter().rev().filter(|visit| is_live(draft, visit))
    }

    pub fn after(
        &self,
        draft: &Draft,
        resource: &ResourceInfo,
        index: u32,
        at: Position,
    ) -> impl Iterator<Item = &Visit<'a>> {
        self.around(resource, index, at).1.iter().filter(|visit| is_live(draft, visit))
    }

    /// The barriers that name no resource between two positions of one submission.
    pub fn unnamed_between(&self, from: Position, to: Position) -> &[Position] {
        let rest = &self.unnamed[self.unnamed.partition_point(|&at| at <= from)..];
        &rest[..rest.partition_point(|&at| at < to)]
    }

    /// The last thing before a barrier that touches its subresources or their memory.
    pub fn last_before(&self, draft: &Draft, at: Position) -> Option<Position> {
        let barrier = draft.barrier(at)?;
        let mut last = Vec::new();
        for resource in barrier.resources() {
            let shares = |other: &&ResourceInfo| *other != resource && resource.may_share_memory_with(other);
            let aliases = self.sharing.iter().filter(shares).map(|alias| (alias, SubresourceRange::All));
            for (resource, subresources) in aliases.chain([(resource, barrier.subresources())]) {
                let each = subresources.indices(resource.desc());
                last.extend(
                    each.filter_map(|index| self.before(draft, resource, index, at).next()).map(|visit| visit.at),
                );
            }
        }
        last.into_iter().max_by_key(|&at| self.key(at))
    }

    /// The transition that comes before or after a barrier on the same subresources, passing over uses if `skips_uses`.
    pub fn neighbour(&self, draft: &Draft, at: Position, forwards: bool, skips_uses: bool) -> Option<Position> {
        let barrier = draft.barrier(at)?;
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

fn is_live(draft: &Draft, visit: &Visit) -> bool {
    !matches!(visit.what, What::Transition | What::Ordering) || draft.barrier(visit.at).is_some()
}
