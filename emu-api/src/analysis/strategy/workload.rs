//! A capture's work as a strategy sees it: what each command needs, without the barriers that met those needs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::analysis::replay::{Executions, LinkedCapture};
use crate::common::barrier::BarrierKind;
use crate::common::origin::Site;
use crate::common::resource_desc::{InitialState, ResourceFlags};
use crate::common::resource_info::{ResourceInfo, SubresourceRange};
use crate::linked::{Command, CommandRun, HostOp, Op, RecordedBarrier};
use crate::rules::{BarrierAccess, BarrierLayout, BarrierSync, CommandListType, ResourceStates, Usage};

/// The submissions of a capture, and what their commands need.
///
/// Some barriers belong to the program's structure and stay as written: aliasing barriers, and all those on a
/// resource that several queues share, that passes through `UNDEFINED`, or that one command both reads and writes
/// outside a UAV. Such resources have no needs here, nor have upload and readback buffers.
#[derive(Clone, Debug)]
pub struct Workload {
    pub(super) capture: LinkedCapture,
    pub(super) submissions: Vec<WorkloadSubmission>,
}

/// One `execute_command_lists` call. States decay at its end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WorkloadSubmission {
    /// The call.
    pub site: Arc<Site>,
    /// The type of its queue.
    pub queue_type: CommandListType,
    /// The commands of all its lists.
    pub steps: Vec<Step>,
    /// The exact states that it must leave: `COMMON` before a present, and after a texture's last use the state that
    /// the program left for its next frame.
    pub exits: Vec<Need>,
}

/// A command, or a barrier call that stays as written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The call that recorded it.
    pub site: Arc<Site>,
    /// At most one for each subresource.
    pub needs: Vec<Need>,
    /// The barriers that stay here.
    pub kept: Vec<BarrierKind>,
    /// The position of its list in the submission.
    pub(super) list: usize,
    pub(super) command: Command,
}

/// How a command uses one subresource.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Need {
    /// The resource.
    pub resource: ResourceInfo,
    /// The index of the subresource; 0 for a buffer.
    pub subresource: u32,
    /// The legacy state that allows the use.
    pub state: ResourceStates,
    /// The stages that use it.
    pub sync: BarrierSync,
    /// Their accesses.
    pub access: BarrierAccess,
    /// The command can write it.
    pub writes: bool,
}

impl Need {
    pub(super) fn key(&self) -> (u32, u32) {
        (self.resource.id(), self.subresource)
    }

    /// Adds another use of the same subresource.
    pub(super) fn absorb(&mut self, other: &Self) {
        self.state |= other.state;
        self.sync |= other.sync;
        self.access |= other.access;
        self.writes |= other.writes;
    }

    fn exit(resource: &ResourceInfo, subresource: u32, state: ResourceStates) -> Self {
        let (sync, access) = (BarrierSync::NONE, BarrierAccess::NO_ACCESS);
        Self { resource: resource.clone(), subresource, state, sync, access, writes: false }
    }
}

impl Workload {
    /// Takes what commands use from a run of the capture.
    pub(in crate::analysis) fn new(capture: LinkedCapture, executions: &Executions) -> Self {
        let mut builder = Builder::default();
        for event in &capture.events {
            match &event.op {
                HostOp::CreateQueue { kind, .. } => builder.queue_types.push(*kind),
                HostOp::Execute(submission) => {
                    let queue_type = builder.queue_types[submission.queue];
                    let mut runs = executions.0.get(&submission.id).into_iter().flat_map(|ran| &ran.commands);
                    let lists = submission.lists.iter().enumerate();
                    let commands =
                        lists.flat_map(|(index, list)| list.commands.iter().map(move |command| (index, command)));
                    let steps = commands
                        .map(|(list, command)| builder.step(submission.queue, list, command, runs.next()))
                        .collect();
                    builder.submissions.push(WorkloadSubmission {
                        site: event.site.clone(),
                        queue_type,
                        steps,
                        exits: Vec::new(),
                    });
                }
                HostOp::Present { buffer, .. } => {
                    if let Some(last) = builder.pending_exits.remove(&(buffer.id(), 0)) {
                        builder.submissions[last.submission].exits.push(Need::exit(buffer, 0, ResourceStates::PRESENT));
                    }
                }
                _ => {}
            }
        }
        Self { capture, submissions: builder.finish() }
    }

    /// In the order of submission. Each resource that has needs is used by one queue only.
    pub fn submissions(&self) -> &[WorkloadSubmission] {
        &self.submissions
    }
}

#[derive(Default)]
struct Builder {
    queue_types: Vec<CommandListType>,
    submissions: Vec<WorkloadSubmission>,
    /// The first queue to use or name each resource.
    owners: BTreeMap<u32, usize>,
    /// The resources whose barriers stay.
    pinned: BTreeSet<u32>,
    pending_exits: BTreeMap<(u32, u32), LastTouch>,
}

struct LastTouch {
    submission: usize,
    /// Where barriers after its last use have left it.
    exit: Option<Need>,
}

impl Builder {
    fn step(&mut self, queue: usize, list: usize, command: &Command, run: Option<&CommandRun>) -> Step {
        let queue_type = self.queue_types[queue];
        let mut needs: BTreeMap<(u32, u32), Need> = BTreeMap::new();
        let mut add = |resource: &ResourceInfo, subresources: &SubresourceRange, usage: Usage, writes: bool| {
            for subresource in subresources.indices(resource.desc()) {
                let (state, sync, access) = (usage.state(), usage.sync(), usage.access());
                let need = Need { resource: resource.clone(), subresource, state, sync, access, writes };
                needs.entry(need.key()).and_modify(|known| known.absorb(&need)).or_insert(need);
            }
        };
        for used in run.iter().flat_map(|run| &run.uses) {
            add(&used.resource, &used.subresources, used.usage, used.writes);
            if used.writable_view {
                add(&used.resource, &used.subresources, Usage::DepthWrite, false);
            }
        }
        match &command.op {
            Op::Discard { resource, subresources } => match resource.desc().flags {
                _ if queue_type != CommandListType::Direct || !resource.desc().is_target() => {
                    _ = self.pinned.insert(resource.id())
                }
                flags if flags.contains(ResourceFlags::ALLOW_DEPTH_STENCIL) => {
                    add(resource, subresources, Usage::DepthWrite, true)
                }
                _ => add(resource, subresources, Usage::RenderTarget, true),
            },
            Op::Barriers(barriers) => barriers.iter().for_each(|barrier| self.note_barrier(queue, &barrier.kind)),
            _ => {}
        }
        for need in needs.values_mut() {
            if need.state == ResourceStates::DEPTH_WRITE | ResourceStates::DEPTH_READ {
                need.state = ResourceStates::DEPTH_WRITE;
            }
            self.touch(queue, &need.resource, !need.state.is_valid_combination());
            self.pending_exits.insert(need.key(), LastTouch { submission: self.submissions.len(), exit: None });
        }
        Step {
            site: command.site.clone(),
            needs: needs.into_values().collect(),
            kept: Vec::new(),
            list,
            command: command.clone(),
        }
    }

    fn note_barrier(&mut self, queue: usize, barrier: &BarrierKind) {
        let (state, undefined) = match barrier {
            BarrierKind::Transition { after, .. } => (Some(*after), false),
            BarrierKind::Texture { resource, layout: (before, after), .. } => (
                Some(state_for(*after, resource, self.queue_types[queue])),
                [before, after].contains(&&BarrierLayout::Undefined),
            ),
            _ => (None, false),
        };
        for resource in barrier.resources() {
            // Between resources that share memory, an enhanced barrier may stand for an aliasing one.
            self.touch(queue, resource, undefined || (barrier.is_enhanced() && resource.can_alias()));
            let decays = resource.desc().is_simultaneous() || self.queue_types[queue] == CommandListType::Copy;
            let Some(state) = state.filter(|_| !decays && !resource.can_alias()) else { continue };
            for subresource in barrier.subresources().indices(resource.desc()) {
                let exit = Need::exit(resource, subresource, state);
                self.pending_exits
                    .insert(exit.key(), LastTouch { submission: self.submissions.len(), exit: Some(exit) });
            }
        }
    }

    fn touch(&mut self, queue: usize, resource: &ResourceInfo, pin: bool) {
        let shared = *self.owners.entry(resource.id()).or_insert(queue) != queue;
        let undefined = resource.initial_state() == InitialState::Layout(BarrierLayout::Undefined);
        if pin || shared || undefined || resource.fixed_state().is_some() {
            self.pinned.insert(resource.id());
        }
    }

    fn finish(mut self) -> Vec<WorkloadSubmission> {
        for LastTouch { submission, exit } in self.pending_exits.into_values() {
            self.submissions[submission].exits.extend(exit);
        }
        let is_pinned = |resource: &ResourceInfo| self.pinned.contains(&resource.id());
        for submission in &mut self.submissions {
            // A barrier that names no resource stays if it may be all that orders a write that no strategy sees.
            let unseen =
                |need: &Need| need.writes && need.resource.fixed_state().is_none() && is_pinned(&need.resource);
            let needs = || submission.steps.iter().flat_map(|step| &step.needs);
            let (hidden_writes, aliases) = (needs().any(unseen), needs().any(|need| need.resource.can_alias()));
            let stays = |barrier: &RecordedBarrier| match &barrier.kind {
                BarrierKind::Aliasing { .. } => true,
                BarrierKind::Uav { resource: None } => hidden_writes,
                BarrierKind::Global { .. } => hidden_writes || aliases,
                named => named.resources().any(is_pinned),
            };
            submission.exits.retain(|need| !is_pinned(&need.resource));
            submission.steps.retain_mut(|step| {
                step.needs.retain(|need| !is_pinned(&need.resource));
                let Op::Barriers(barriers) = &mut step.command.op else { return true };
                barriers.retain(stays);
                step.kept = barriers.iter().map(|barrier| barrier.kind.clone()).collect();
                !barriers.is_empty()
            });
        }
        self.submissions
    }
}

/// The legacy state that stands for a texture's layout on a queue of this type.
pub(super) fn state_for(layout: BarrierLayout, texture: &ResourceInfo, queue: CommandListType) -> ResourceStates {
    use ResourceStates as S;
    let allowed = |state: &S| !state.access().is_empty() && layout.allows().contains(state.access());
    let states: S = S::all().iter().filter(allowed).collect();
    match states & texture.desc().supported_states() & S::supported_by(queue) {
        states if states.contains(S::COPY_DEST | S::COPY_SOURCE) => S::COMMON,
        states if states.contains(S::DEPTH_WRITE) => S::DEPTH_WRITE,
        states => states,
    }
}
