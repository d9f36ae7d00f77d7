//! The strategies that use transitions and UAV barriers.

use std::collections::{BTreeMap, BTreeSet};

use super::built_in::Strategy;
use super::phases::{Phase, Schedule};
use super::plan::BarrierPlan;
use super::workload::{Need, state_for};
use crate::common::barrier::{BarrierFlags, BarrierKind};
use crate::common::resource_desc::InitialState;
use crate::rules::{CommandListType, ResourceStates};

/// The states of the subresources that have been used.
pub(super) struct Legacy {
    strategy: Strategy,
    tracked: BTreeMap<(u32, u32), Tracked>,
    /// Those that this submission has used.
    used: BTreeSet<(u32, u32)>,
}

struct Tracked {
    state: ResourceStates,
    promoted: bool,
    simultaneous: bool,
}

impl Legacy {
    pub fn new(strategy: Strategy) -> Self {
        Self { strategy, tracked: BTreeMap::new(), used: BTreeSet::new() }
    }

    pub fn enter(&mut self, phase: &Phase, queue: CommandListType, schedule: &mut Schedule, plan: &mut BarrierPlan) {
        let Phase { need: Need { resource, subresource, state: needed, .. }, window, is_exit, .. } = phase;
        let (strategy, needed) = (self.strategy, *needed);
        let tracked = self.tracked.entry(phase.need.key()).or_insert_with(|| {
            let state = match resource.initial_state() {
                InitialState::State(state) => state,
                InitialState::Layout(layout) => state_for(layout, resource, queue),
            };
            plan.create_in(resource, state);
            Tracked { state, promoted: false, simultaneous: resource.desc().is_simultaneous() }
        });
        let (current, used) = (tracked.state, !self.used.insert(phase.need.key()));
        let transition = |before, after, flags| BarrierKind::Transition {
            resource: resource.clone(),
            subresource: *subresource,
            before,
            after,
            flags,
        };
        let whole = BarrierFlags::empty();
        if strategy == Strategy::ThroughCommon && !is_exit {
            if current != needed {
                schedule.add(*window.end(), transition(current, needed, whole));
            }
            schedule.add(phase.last + 1, transition(needed, ResourceStates::COMMON, whole));
            tracked.state = ResourceStates::COMMON;
            return;
        }

        let reads = !(current | needed).is_write();
        let promotes = matches!(strategy, Strategy::PromotionAware | Strategy::Split)
            && ResourceStates::promotable(tracked.simultaneous).contains(needed)
            && (current == ResourceStates::COMMON || (tracked.promoted && reads));
        let barrier = match (*is_exit, current) {
            (true, _) if tracked.promoted && reads && needed == ResourceStates::COMMON => return,
            (false, _) if promotes => return (tracked.state, tracked.promoted) = (current | needed, true),
            (false, ResourceStates::UNORDERED_ACCESS) if current == needed && used => {
                BarrierKind::Uav { resource: Some(resource.clone()) }
            }
            (false, _) if current.contains(needed) => return,
            _ if current == needed => return,
            _ => {
                (tracked.state, tracked.promoted) = (needed, false);
                if strategy == Strategy::Split && used && window.start() < window.end() {
                    schedule.add(*window.start(), transition(current, needed, BarrierFlags::BEGIN_ONLY));
                    return schedule.add(*window.end(), transition(current, needed, BarrierFlags::END_ONLY));
                }
                transition(current, needed, whole)
            }
        };
        if strategy.batches() {
            schedule.add_within(window.clone(), barrier)
        } else {
            schedule.add(*window.end(), barrier)
        }
    }

    /// Ends a submission.
    pub fn decay(&mut self, queue: CommandListType) {
        for key in std::mem::take(&mut self.used) {
            let Some(tracked) = self.tracked.get_mut(&key) else { continue };
            if tracked.simultaneous || queue == CommandListType::Copy || (tracked.promoted && !tracked.state.is_write())
            {
                tracked.state = ResourceStates::COMMON;
            }
            tracked.promoted = false;
        }
    }
}
