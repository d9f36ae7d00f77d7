//! Cheaper forms of a barrier that is needed. Each is only a proposal until the debug layer has accepted it.

use std::borrow::Cow;

use emu_core::BarrierCost;

use super::verdicts::Improvement;
use crate::analysis::draft::{Draft, DraftEdit, Slot, Trails, Visit, What};
use crate::common::barrier::{BarrierFlags, BarrierKind};
use crate::common::resource_desc::ALL_SUBRESOURCES;
use crate::common::sides::Sides;
use crate::layer::{Position, state_for};
use crate::rules::{BarrierAccess, BarrierSync, ResourceStates, Usage};

#[derive(Clone, Debug)]
pub(in crate::analysis) enum Edit {
    Set(Position, Option<BarrierKind>),
    /// Adds a barrier like the one at this position to the end of a gap of its submission.
    Add {
        like: Position,
        gap: usize,
        kind: BarrierKind,
    },
    JoinCalls(Position),
}

#[derive(Clone, Debug)]
pub(in crate::analysis) struct Proposal {
    pub improvement: Improvement,
    pub advice: String,
    pub edits: Vec<Edit>,
}

impl DraftEdit for Vec<Proposal> {
    fn positions(&self) -> Vec<Position> {
        let edits = self.iter().flat_map(|proposal| &proposal.edits);
        edits.map(|(Edit::Set(at, _) | Edit::Add { like: at, .. } | Edit::JoinCalls(at))| *at).collect()
    }

    fn apply(&self, draft: &mut Draft, _: &Trails) {
        for edit in self.iter().flat_map(|proposal| &proposal.edits) {
            match edit {
                Edit::Set(at, kind) => draft.set(*at, kind.clone()),
                Edit::Add { like, gap, kind } => {
                    let slot = Slot { kind: Some(Cow::Owned(kind.clone())), ..draft.slot(*like).clone() };
                    draft.append(like.event, *gap, slot);
                }
                Edit::JoinCalls(at) => draft.join_calls(at.event, at.command),
            }
        }
    }
}

impl Proposal {
    /// The barriers that it records instead.
    pub fn barriers(&self) -> Vec<BarrierKind> {
        let kinds = self.edits.iter().filter_map(|edit| match edit {
            Edit::Set(_, kind) => kind.clone(),
            Edit::Add { kind, .. } => Some(kind.clone()),
            Edit::JoinCalls(_) => None,
        });
        kinds.filter(|_| self.improvement != Improvement::Batch).collect()
    }
}

impl Improvement {
    /// The part of a barrier's cost that it goes after.
    pub(super) fn estimate(self, cost: &BarrierCost) -> u64 {
        match self {
            Self::MergeReads => cost.cycles(),
            Self::UavBarrier | Self::Batch => cost.latency,
            Self::SkipCommon | Self::NarrowState | Self::NarrowSubresources => cost.layout + cost.cache + cost.refill,
            Self::NarrowScope | Self::Split => cost.drain,
        }
    }
}

/// One barrier in its surroundings.
pub(in crate::analysis) struct Place<'d, 'a> {
    draft: &'d Draft<'a>,
    trails: &'d Trails<'a>,
    at: Position,
    barrier: &'d BarrierKind,
}

impl<'d, 'a> Place<'d, 'a> {
    /// `None` for a removed barrier, or half of a split one.
    pub fn new(draft: &'d Draft<'a>, trails: &'d Trails<'a>, at: Position) -> Option<Self> {
        draft.barrier(at).filter(|barrier| barrier.split().is_empty()).map(|barrier| Self {
            draft,
            trails,
            at,
            barrier,
        })
    }

    /// Its cheaper forms, the most thorough first.
    pub fn proposals(&self, splits_help: bool) -> impl Iterator<Item = Proposal> {
        let forms = [
            Self::merge_reads,
            Self::use_uav_barrier,
            Self::skip_common,
            Self::narrow_subresources,
            Self::narrow_state,
            Self::narrow_scope,
            Self::batch,
            Self::split,
        ];
        forms
            .into_iter()
            .filter_map(|form| form(self))
            .filter(move |found| splits_help || found.improvement != Improvement::Split)
    }

    fn propose(&self, improvement: Improvement, advice: String, edits: Vec<Edit>) -> Option<Proposal> {
        let valid = edits.iter().all(|edit| match edit {
            Edit::Set(at, Some(kind)) | Edit::Add { like: at, kind, .. } => self.draft.accepts(at.event, kind),
            _ => true,
        });
        valid.then_some(Proposal { improvement, advice, edits })
    }

    fn line(&self, at: Position) -> String {
        self.draft.name(at)
    }

    /// The uses of each of its subresources up to the next transition, or back to the last.
    fn uses(&self, forwards: bool) -> Vec<(u32, &'d Visit<'a>)> {
        let Some(resource) = self.barrier.resources().next() else { return Vec::new() };
        let goes_on = |visit: &&Visit| !matches!(visit.what, What::Transition);
        let mut found = Vec::new();
        for index in self.barrier.subresources().indices(resource.desc()) {
            let visits: Vec<_> = match forwards {
                true => self.trails.after(self.draft, resource, index, self.at).take_while(goes_on).collect(),
                false => self.trails.before(self.draft, resource, index, self.at).take_while(goes_on).collect(),
            };
            found.extend(visits.into_iter().filter(|visit| visit.usage().is_some()).map(|visit| (index, visit)));
        }
        found
    }

    pub fn is_followed_by_use(&self) -> bool {
        !self.uses(true).is_empty()
    }

    fn usages(&self, forwards: bool, same_submission: bool) -> Vec<Usage> {
        let uses =
            self.uses(forwards).into_iter().filter(|(_, visit)| !same_submission || visit.at.event == self.at.event);
        uses.filter_map(|(_, visit)| visit.usage()).collect()
    }

    fn with_after(&self, state: ResourceStates) -> Vec<Edit> {
        let mut changed = self.barrier.clone();
        if let BarrierKind::Transition { after, .. } = &mut changed {
            *after = state;
        }
        vec![Edit::Set(self.at, Some(changed))]
    }

    /// From one set of reads to another, where the last barrier could have allowed both.
    pub fn merge_reads(&self) -> Option<Proposal> {
        use BarrierKind::{Buffer, Texture, Transition};
        let earlier =
            self.trails.neighbour(self.draft, self.at, false, true).filter(|_| !self.uses(false).is_empty())?;
        let mut widened = self.draft.barrier(earlier).filter(|barrier| barrier.split().is_empty())?.clone();
        let reads = |state: ResourceStates| !state.is_write() && !state.is_empty();
        let read_accesses =
            (ResourceStates::all().iter().filter(|&state| reads(state)).collect::<ResourceStates>()).access();
        let only_reads =
            |a: BarrierAccess, b: BarrierAccess| !a.is_empty() && !b.is_empty() && read_accesses.contains(a | b);
        let together = earlier.event == self.at.event;
        match (&mut widened, self.barrier) {
            (Transition { after, resource, .. }, Transition { after: more, .. })
                if reads(*after) && reads(*more) && (together || !resource.desc().is_simultaneous()) =>
            {
                *after |= *more;
            }
            (Buffer { sync, access, .. }, Buffer { sync: y, access: a, .. })
                if together && only_reads(access.after(), a.after()) =>
            {
                *sync.after_mut() |= y.after();
                *access.after_mut() |= a.after();
            }
            (Texture { sync, access, layout, .. }, Texture { sync: y, access: a, layout: l, .. })
                if only_reads(access.after(), a.after()) =>
            {
                *sync.after_mut() |= y.after();
                *access.after_mut() |= a.after();
                *layout.after_mut() = layout.after().combined_for_reading(l.after());
            }
            _ => return None,
        }
        let advice = format!("allow both kinds of reading on {}, and drop this one", self.line(earlier));
        self.propose(Improvement::MergeReads, advice, vec![Edit::Set(earlier, Some(widened)), Edit::Set(self.at, None)])
    }

    fn use_uav_barrier(&self) -> Option<Proposal> {
        const UAV: ResourceStates = ResourceStates::UNORDERED_ACCESS;
        let BarrierKind::Transition { resource, before: UAV, .. } = self.barrier else { return None };
        let back = self.trails.neighbour(self.draft, self.at, true, false)?;
        let BarrierKind::Transition { after: UAV, .. } = self.draft.barrier(back)? else { return None };
        let advice = format!("replace the round trip that ends on {} with a UAV barrier", self.line(back));
        let barrier = BarrierKind::Uav { resource: Some(resource.clone()) };
        self.propose(Improvement::UavBarrier, advice, vec![Edit::Set(self.at, Some(barrier)), Edit::Set(back, None)])
    }

    fn skip_common(&self) -> Option<Proposal> {
        let BarrierKind::Transition { after: ResourceStates::COMMON, .. } = self.barrier else { return None };
        let state = Some(state_for(&self.usages(true, true))).filter(|state| !state.is_empty())?;
        self.propose(
            Improvement::SkipCommon,
            format!("go straight to {state}, not through COMMON"),
            self.with_after(state),
        )
    }

    fn narrow_state(&self) -> Option<Proposal> {
        let BarrierKind::Transition { after, .. } = self.barrier else { return None };
        let used =
            Some(state_for(&self.usages(true, false)) & *after).filter(|used| !used.is_empty() && used != after)?;
        self.propose(
            Improvement::NarrowState,
            format!("leave out {}, which nothing uses", *after - used),
            self.with_after(used),
        )
    }

    /// All subresources go there and back for the sake of one.
    fn narrow_subresources(&self) -> Option<Proposal> {
        let BarrierKind::Transition { resource, subresource: ALL_SUBRESOURCES, before, after, .. } = self.barrier
        else {
            return None;
        };
        let uses = self.uses(true);
        let only = uses.first()?.0;
        if resource.desc().subresource_count() == 1 || uses.iter().any(|(index, _)| *index != only) {
            return None;
        }
        let mut edits = vec![Edit::Set(self.at, Some(BarrierKind::transition(resource, only, *before, *after)))];
        if let Some(back) = self.trails.neighbour(self.draft, self.at, true, true) {
            edits.push(Edit::Set(back, Some(BarrierKind::transition(resource, only, *after, *before))));
            if *self.draft.barrier(back)? != BarrierKind::transition(resource, ALL_SUBRESOURCES, *after, *before) {
                return None;
            }
        }
        let advice = format!("move only {}, the one subresource that is used", resource.describe(only));
        self.propose(Improvement::NarrowSubresources, advice, edits)
    }

    /// An enhanced barrier that says `ALL` or `COMMON` where the uses on that side are known.
    fn narrow_scope(&self) -> Option<Proposal> {
        let mut narrowed = self.barrier.clone();
        let (BarrierKind::Buffer { sync, access, .. } | BarrierKind::Texture { sync, access, .. }) = &mut narrowed
        else {
            return None;
        };
        let ((sync_before, sync_after), (access_before, access_after)) = (sync, access);
        for (forwards, sync, access) in [(false, sync_before, access_before), (true, sync_after, access_after)] {
            let usages = self.usages(forwards, true);
            if !usages.is_empty() && (sync.contains(BarrierSync::ALL) || access.is_empty()) {
                *sync = usages.iter().map(|usage| usage.sync()).collect();
                *access = usages.iter().map(|usage| usage.access()).collect();
            }
        }
        let edits = (narrowed != *self.barrier).then(|| vec![Edit::Set(self.at, Some(narrowed))])?;
        self.propose(Improvement::NarrowScope, "name only the stages and accesses that are used".into(), edits)
    }

    /// The first gap of its submission that it could stand in.
    fn earliest_gap(&self) -> usize {
        match self.trails.last_before(self.draft, self.at) {
            None => self.at.command,
            Some(last) if last.event == self.at.event => last.command + usize::from(last.is_work()),
            Some(_) => 0,
        }
    }

    pub fn batch(&self) -> Option<Proposal> {
        let (gaps, own) = (&self.draft.entries[self.at.event].gaps, self.draft.slot(self.at));
        let alike =
            |slot: &&Slot| slot.kind.as_ref().is_some_and(|kind| kind.is_enhanced() == self.barrier.is_enhanced());
        let earlier = gaps[self.at.command][..self.at.barrier].iter().filter(alike);
        if let Some(first) = earlier.clone().find(|slot| slot.list == own.list).filter(|first| first.call != own.call) {
            let advice =
                format!("record it in one call with the adjacent barrier on {}", self.draft.grouping.name(&first.site));
            return self.propose(Improvement::Batch, advice, vec![Edit::JoinCalls(self.at)]);
        }
        let alone = gaps[self.at.command].iter().filter(alike).nth(1).is_none();
        let mut calls = (self.earliest_gap()..self.at.command).rev().filter(|_| alone);
        let (gap, other) = calls.find_map(|gap| Some((gap, gaps[gap].iter().rfind(alike)?)))?;
        let advice = format!("move it up into the call on {}", self.draft.grouping.name(&other.site));
        let edits = vec![Edit::Add { like: self.at, gap, kind: self.barrier.clone() }, Edit::Set(self.at, None)];
        self.propose(Improvement::Batch, advice, edits)
    }

    fn split(&self) -> Option<Proposal> {
        if matches!(self.barrier, BarrierKind::Uav { .. } | BarrierKind::Aliasing { .. }) {
            return None;
        }
        let entry = &self.draft.entries[self.at.event];
        let last = self
            .trails
            .last_before(self.draft, self.at)
            .filter(|last| last.is_work() && last.event == self.at.event)?;
        let first_use =
            self.uses(true).into_iter().map(|(_, visit)| visit.at).min().filter(|at| at.event == self.at.event)?;
        let (from, to) = (last.command + 1, first_use.command);
        if from >= to || entry.is_within_bundle(from) || entry.is_within_bundle(to) {
            return None;
        }
        let half = |half: BarrierFlags, gap: usize| {
            let mut kind = self.barrier.clone();
            match &mut kind {
                BarrierKind::Transition { flags, .. } => *flags = half,
                BarrierKind::Buffer { sync, .. } | BarrierKind::Texture { sync, .. } => {
                    *(if half == BarrierFlags::BEGIN_ONLY { sync.after_mut() } else { sync.before_mut() }) =
                        BarrierSync::SPLIT;
                }
                _ => return None,
            }
            Some(Edit::Add { like: self.at, gap, kind })
        };
        let edits =
            vec![half(BarrierFlags::BEGIN_ONLY, from)?, half(BarrierFlags::END_ONLY, to)?, Edit::Set(self.at, None)];
        let advice = format!("begin it after {}, and end it before {}", self.line(last), self.line(first_use));
        self.propose(Improvement::Split, advice, edits)
    }
}
