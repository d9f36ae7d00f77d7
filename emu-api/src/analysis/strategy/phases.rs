//! What the built-in strategies share: cutting a subresource's uses into phases, and placing barriers between them.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::plan::BarrierPlan;
use super::workload::{Need, WorkloadSubmission};
use crate::common::barrier::BarrierKind;
use crate::common::resource_desc::ALL_SUBRESOURCES;
use crate::common::resource_info::{ResourceInfo, SubresourceRange};
use crate::rules::ResourceStates;

/// Consecutive uses of one subresource that need no barrier between them.
pub(super) struct Phase {
    /// All of them together.
    pub need: Need,
    /// The steps that its barrier may precede: from just after the previous phase up to its first use.
    pub window: RangeInclusive<usize>,
    /// Its last use.
    pub last: usize,
    /// It is no use, but a state to leave.
    pub is_exit: bool,
}

/// The phases of a submission, in the order of their first steps. Without `merge`, each use is one.
pub(super) fn phases(submission: &WorkloadSubmission, merge: bool) -> Vec<Phase> {
    let (mut phases, mut latest) = (Vec::<Phase>::new(), BTreeMap::<_, usize>::new());
    // A barrier on a resource that shares memory must not cross a barrier that may hand the memory over.
    let mut handover = 0;
    let end = submission.steps.len();
    let uses = submission.steps.iter().map(|step| (&step.needs, !step.kept.is_empty()));
    for (step, (needs, is_kept)) in uses.chain([(&submission.exits, false)]).enumerate() {
        if is_kept {
            handover = step + 1;
        }
        for need in needs {
            let floor = if need.resource.can_alias() { handover } else { 0 };
            let previous = latest.get(&need.key()).map(|&index| &mut phases[index]);
            let earliest = previous.as_ref().map_or(0, |previous| previous.last + 1).max(floor);
            match previous {
                Some(previous) if merge && step < end && joins(&previous.need, need) => {
                    let state = previous.need.state;
                    previous.need.absorb(need);
                    previous.need.state = if state.is_write() { state } else { previous.need.state };
                    previous.last = step;
                }
                _ => {
                    latest.insert(need.key(), phases.len());
                    phases.push(Phase {
                        need: need.clone(),
                        window: earliest..=step,
                        last: step,
                        is_exit: step == end,
                    });
                }
            }
        }
    }
    phases
}

/// Whether D3D12 needs no barrier between these uses, given a state that allows both.
fn joins(earlier: &Need, later: &Need) -> bool {
    use ResourceStates as S;
    match (earlier.state, later.state) {
        (S::UNORDERED_ACCESS, S::UNORDERED_ACCESS) => !earlier.writes && !later.writes,
        (S::DEPTH_WRITE, S::DEPTH_READ) => true,
        (earlier, later) => earlier == later || !(earlier | later).is_write(),
    }
}

/// The barriers of one submission, by the step that they precede.
#[derive(Default)]
pub(super) struct Schedule {
    calls: BTreeMap<usize, Vec<BarrierKind>>,
}

impl Schedule {
    pub fn add(&mut self, step: usize, barrier: BarrierKind) {
        self.calls.entry(step).or_default().push(barrier);
    }

    /// Joins the latest call within the window, or else starts one at its end. Given windows in the order of their
    /// ends, that makes the fewest calls.
    pub fn add_within(&mut self, window: RangeInclusive<usize>, barrier: BarrierKind) {
        self.add(self.calls.range(window.clone()).next_back().map_or(*window.end(), |(&step, _)| step), barrier);
    }

    /// Hands the barriers over, in one call for each step or in one call each.
    pub fn commit(self, submission: usize, batched: bool, plan: &mut BarrierPlan) {
        for (step, barriers) in self.calls {
            match coalesce(barriers) {
                barriers if batched => plan.insert(submission, step, barriers),
                barriers => barriers.into_iter().for_each(|barrier| plan.insert(submission, step, [barrier])),
            }
        }
    }
}

/// Makes one barrier of those that do the same to every subresource of a resource, and drops repeated UAV barriers.
fn coalesce(barriers: Vec<BarrierKind>) -> Vec<BarrierKind> {
    let mut groups: Vec<(BarrierKind, Vec<BarrierKind>)> = Vec::new();
    let mut latest = BTreeMap::new();
    for barrier in barriers {
        let mut whole = barrier.clone();
        match &mut whole {
            BarrierKind::Transition { subresource, .. } => *subresource = ALL_SUBRESOURCES,
            BarrierKind::Texture { subresources, .. } => *subresources = SubresourceRange::All,
            _ => {}
        }
        // Only the resource's latest group is open, so that its barriers keep their order.
        let resource = whole.resources().next().map(ResourceInfo::id);
        match latest.get(&resource).map(|&group: &usize| &mut groups[group]) {
            Some((known, members)) if *known == whole => members.push(barrier),
            _ => {
                latest.insert(resource, groups.len());
                groups.push((whole, vec![barrier]));
            }
        }
    }
    let finish = |(whole, members): (BarrierKind, Vec<BarrierKind>)| {
        let complete = whole == members[0]
            || whole.resources().all(|resource| members.len() == resource.desc().subresource_count() as usize);
        if complete { vec![whole] } else { members }
    };
    groups.into_iter().flat_map(finish).collect()
}
