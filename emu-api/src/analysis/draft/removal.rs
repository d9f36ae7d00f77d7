//! Taking barriers out of a draft.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::entries::Draft;
use super::legality::{DraftEdit, LegalityCheck};
use super::trails::{Trails, Visit, What};
use crate::common::barrier::{BarrierFlags, BarrierKind};
use crate::common::resource_info::ResourceInfo;
use crate::common::sides::Sides;
use crate::layer::{Position, are_in_conflict};
use crate::rules::ResourceStates;

/// How many commands or barriers away a plain reason to keep or remove a barrier is sought.
const LOOKAHEAD: usize = 16;

/// Barriers that stay or go together: a group, with the other halves of its split barriers.
pub(in crate::analysis) type BarrierGroup = Vec<Position>;

/// As an edit, a unit is its removal.
impl DraftEdit for BarrierGroup {
    fn apply(&self, draft: &mut Draft, trails: &Trails) {
        self.iter().for_each(|&at| draft.remove(trails, at));
    }

    fn positions(&self) -> Vec<Position> {
        self.clone()
    }
}

impl<'a> Draft<'a> {
    /// Its barriers by group. One that was added is a unit of its own.
    pub fn units(&self, trails: &Trails) -> Vec<BarrierGroup> {
        let mut units: Vec<BarrierGroup> = Vec::new();
        let mut by_group = FxHashMap::default();
        let mut unit_of = BTreeMap::new();
        for (at, _) in self.barriers() {
            let unit = self.group(at).map_or(units.len(), |group| *by_group.entry(group).or_insert(units.len()));
            units.resize_with(units.len().max(unit + 1), Vec::new);
            units[unit].push(at);
            unit_of.insert(at, unit);
        }
        for (at, begin) in self.barriers().filter(|(_, kind)| kind.split() == BarrierFlags::BEGIN_ONLY) {
            for (resource, index) in subresources_of(begin) {
                let end = trails.after(self, resource, index, at).find(|visit| matches!(visit.what, What::Transition));
                if let Some((kept, merged)) = end.map(|end| (unit_of[&at], unit_of[&end.at])).filter(|(a, b)| a != b) {
                    let moved = std::mem::take(&mut units[merged]);
                    unit_of.extend(moved.iter().map(|&at| (at, kept)));
                    units[kept].extend(moved);
                }
            }
        }
        units.retain(|unit| !unit.is_empty());
        units
    }

    /// Removes as many units as can go together, and gives the rest. Of two that do one job, the later goes.
    pub fn trim<'u>(&mut self, legality: &LegalityCheck<'_, 'a>, units: &'u [BarrierGroup]) -> Vec<&'u BarrierGroup> {
        let trails = legality.trails;
        // A barrier that plainly takes over from those removed so far stays at once, which spares most reviews.
        let (mut ahead, mut kept, mut doomed) = (self.clone(), Vec::new(), Vec::new());
        for unit in units.iter().rev() {
            let only_orders =
                |at| !matches!(ahead.barrier(at), Some(BarrierKind::Transition { .. } | BarrierKind::Texture { .. }));
            if unit.iter().any(|&at| only_orders(at) && ahead.dependant(trails, at).is_some()) {
                kept.push(unit);
            } else {
                unit.apply(&mut ahead, trails);
                doomed.push(unit);
            }
        }
        drop(ahead);
        kept.extend(legality.keep_legal(self, &doomed).into_keys().map(|index| doomed[index]));
        kept
    }

    /// Removes a barrier. If it ends a round trip, the one before it goes back instead, or goes too.
    fn remove(&mut self, trails: &Trails, at: Position) {
        if let Some((earlier, merged)) = self.merged_with_previous(trails, at) {
            self.set(earlier, merged);
        }
        self.set(at, None);
    }

    /// Whether a barrier returns to a state or layout that was left with no use since.
    fn ends_round_trip(&self, trails: &Trails, at: Position) -> bool {
        use BarrierKind::{Texture, Transition};
        let chain = std::iter::successors(Some(at), |&at| trails.neighbour(self, at, false, false));
        chain.skip(1).take(LOOKAHEAD).any(|earlier| match (self.barrier(earlier), self.barrier(at)) {
            (Some(Transition { before, .. }), Some(Transition { after, .. })) => before == after,
            (Some(Texture { layout: out, .. }), Some(Texture { layout: back, .. })) => {
                out.before() == back.after() && out.before() != out.after()
            }
            _ => false,
        })
    }

    /// For the end of a round trip, the barrier before it and what one barrier for both would be, if anything.
    fn merged_with_previous(&self, trails: &Trails, at: Position) -> Option<(Position, Option<BarrierKind>)> {
        use BarrierKind::{Texture, Transition};
        let earlier = trails.neighbour(self, at, false, false).filter(|_| self.ends_round_trip(trails, at))?;
        let (mut merged, later) = (self.barrier(earlier)?.clone(), self.barrier(at)?);
        if !(merged.split() | later.split()).is_empty() {
            return None;
        }
        match (&mut merged, later) {
            (Transition { before, .. }, Transition { after, .. }) if before == after => return Some((earlier, None)),
            (Transition { after, .. }, Transition { after: last, .. }) => *after = *last,
            (Texture { sync, access, layout, .. }, Texture { sync: y, access: a, layout: l, discard: false, .. }) => {
                (*sync.after_mut(), *access.after_mut(), *layout.after_mut()) = (y.after(), a.after(), l.after());
            }
            _ => return None,
        }
        (earlier.event == at.event && self.accepts(at.event, &merged)).then_some((earlier, Some(merged)))
    }

    /// The later call that plainly depends on a barrier, if its neighbours alone show one. It spares a review.
    pub fn dependant(&self, trails: &Trails<'a>, at: Position) -> Option<(ResourceInfo, Visit<'a>)> {
        let barrier = self.barrier(at)?;
        let mut covered: Vec<_> = subresources_of(barrier).collect();
        if matches!(barrier, BarrierKind::Global { .. } | BarrierKind::Uav { resource: None }) {
            let uses =
                self.entries[at.event].works[at.command..].iter().take(LOOKAHEAD).flat_map(|work| &work.run.uses);
            covered.extend(
                uses.flat_map(|used| {
                    used.subresources.indices(used.resource.desc()).map(|index| (&used.resource, index))
                }),
            );
        }
        covered.into_iter().find_map(|(resource, index)| {
            let passes = |visit: &&Visit| {
                matches!(barrier, BarrierKind::Transition { .. }) && matches!(visit.what, What::Ordering)
            };
            let previous = trails.before(self, resource, index, at).find(|visit| !passes(visit))?;
            let next = trails.after(self, resource, index, at).find(|visit| !passes(visit))?;
            self.is_needed_between(trails, at, resource, index, [previous, next]).then(|| (resource.clone(), *next))
        })
    }

    fn is_needed_between(
        &self,
        trails: &Trails,
        at: Position,
        resource: &ResourceInfo,
        index: u32,
        [previous, next]: [&Visit; 2],
    ) -> bool {
        let together = previous.at.event == at.event && next.at.event == at.event;
        let others = || {
            trails
                .unnamed_between(previous.at, next.at)
                .iter()
                .filter(|&&other| other != at && self.barrier(other).is_some())
        };
        let conflict = || match (previous.what, next.what) {
            (What::Use(a, false), What::Use(b, false)) => {
                together && others().next().is_none() && are_in_conflict(a, b, index)
            }
            _ => false,
        };
        let simultaneous = resource.desc().is_simultaneous();
        let promotes = |state: ResourceStates| ResourceStates::promotable(simultaneous).contains(state);
        let follows_barrier = matches!(previous.what, What::Transition);
        match (self.barrier(at), previous.usage(), next.usage()) {
            (Some(BarrierKind::Transition { before, .. }), _, Some(later)) if follows_barrier => {
                let is_stuck = !promotes(later.state()) || (!before.is_empty() && together);
                is_stuck && !later.is_allowed_in(*before) && !self.ends_round_trip(trails, at)
            }
            _ if follows_barrier => false,
            (Some(BarrierKind::Transition { before, .. }), earlier, Some(later)) => {
                let is_global = |&other: &Position| self.barrier(other).is_some_and(BarrierKind::is_enhanced);
                let is_stuck = |earlier: crate::rules::Usage| {
                    !promotes(earlier.state())
                        || (together && (earlier.state() | later.state()).is_write() && !others().any(is_global))
                };
                !later.is_allowed_in(*before)
                    && (!promotes(later.state())
                        || earlier.is_some_and(|earlier| earlier.state() != later.state() && is_stuck(earlier)))
            }
            (Some(BarrierKind::Transition { before, .. }), ..) => {
                matches!(next.what, What::Present) && !promotes(*before)
            }
            (Some(BarrierKind::Texture { layout, .. }), _, Some(later)) if !simultaneous => {
                !layout.before().allows().contains(later.access()) || conflict()
            }
            (Some(BarrierKind::Aliasing { .. }) | None, ..) => false,
            _ => conflict(),
        }
    }
}

fn subresources_of(barrier: &BarrierKind) -> impl Iterator<Item = (&ResourceInfo, u32)> {
    barrier
        .resources()
        .flat_map(|resource| barrier.subresources().indices(resource.desc()).map(move |index| (resource, index)))
}
