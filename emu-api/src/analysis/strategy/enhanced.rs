//! The strategy that uses enhanced barriers, each as narrow as its two phases allow.

use std::collections::BTreeMap;

use super::phases::{Phase, Schedule};
use super::plan::BarrierPlan;
use super::workload::Need;
use crate::common::barrier::BarrierKind;
use crate::common::resource_desc::InitialState;
use crate::rules::{BarrierAccess, BarrierLayout, BarrierSync, CommandListType};

#[derive(Default)]
pub(super) struct Enhanced {
    layouts: BTreeMap<(u32, u32), BarrierLayout>,
    /// Each subresource's latest phase in this submission.
    latest: BTreeMap<(u32, u32), (BarrierSync, BarrierAccess)>,
}

impl Enhanced {
    pub fn enter(&mut self, phase: &Phase, queue: CommandListType, schedule: &mut Schedule, plan: &mut BarrierPlan) {
        let Need { resource, subresource, state, sync, access, .. } = &phase.need;
        let has_layouts = !resource.desc().is_simultaneous() && queue != CommandListType::Copy;
        let layout = self.layouts.entry(phase.need.key()).or_insert_with(|| {
            let layout = match resource.initial_state() {
                _ if !has_layouts => BarrierLayout::Common,
                InitialState::State(state) => state.layout(),
                InitialState::Layout(layout) => layout,
            };
            plan.create_in(resource, layout);
            layout
        });
        let previous = self.latest.insert(phase.need.key(), (*sync, *access));
        let wanted = if has_layouts { state.layout() } else { BarrierLayout::Common };
        let ready = match phase.is_exit {
            true => *layout == wanted,
            false => previous.is_none() && (!has_layouts || layout.allows().contains(*access)),
        };
        if ready {
            return;
        }
        let before = previous.unwrap_or((BarrierSync::NONE, BarrierAccess::NO_ACCESS));
        let (resource, sync, access) = (resource.clone(), (before.0, *sync), (before.1, *access));
        let barrier = if resource.desc().is_buffer() {
            BarrierKind::Buffer { resource, sync, access }
        } else {
            let layout = (std::mem::replace(layout, wanted), wanted);
            BarrierKind::Texture { resource, subresources: (*subresource).into(), sync, access, layout, discard: false }
        };
        schedule.add_within(phase.window.clone(), barrier);
    }

    /// Ends a submission, which finishes and flushes every access.
    pub fn end_scope(&mut self) {
        self.latest.clear();
    }
}
