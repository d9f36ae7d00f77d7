//! One operation of a queue while it is judged. For a submission, that is the scope of its barriers.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::clock::Stamp;
use super::history::{Act, Mode, Touch};
use super::host::Holds;
use super::order::Order;
use super::reports::Reports;
use super::static_data::Change;
use super::timeline::Timeline;
use super::tracked::Resources;
use super::waste::Note;
use super::{Position, Step};
use crate::rules::AdjacentSyncs;
use crate::stream::{Execution, Op, Submission};
use crate::{BarrierFlags, BarrierKind, Code, CommandListType, Diagnostic, Fix, ResourceInfo, Site};

/// A subresource, and the call that is being judged on it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Subject<'a> {
    pub resource: &'a ResourceInfo,
    pub index: u32,
    pub site: &'a Arc<Site>,
}

impl Subject<'_> {
    pub fn key(&self) -> (u32, u32) {
        (self.resource.id(), self.index)
    }

    pub fn name(&self) -> String {
        self.resource.describe(self.index)
    }

    pub fn diagnostic(&self, code: Code, message: String) -> Diagnostic {
        Diagnostic::new(code, self.site, message).about(self.resource)
    }
}

pub(super) struct Scope<'a> {
    pub stamp: Stamp,
    pub kind: CommandListType,
    pub timeline: &'a mut Timeline,
    pub resources: &'a mut Resources,
    pub holds: &'a mut Holds,
    pub reports: &'a mut Reports,
    /// The subresources that it has used or named.
    pub visited: Vec<(u32, u32)>,
    /// Its barriers that may turn out to be redundant.
    pub notes: Vec<Note>,
    /// That of its submission.
    pub serial: u64,
    /// How many [counted](Op::is_counted) commands it has judged.
    pub commands_run: u32,
    /// Those of the barriers between the last command and the next.
    pub adjacent: AdjacentSyncs,
    /// For each resource, how many ends of split barriers are still to come.
    pub split_ends: BTreeMap<u32, usize>,
}

impl<'a> Scope<'a> {
    pub fn new(
        stamp: Stamp,
        timeline: &'a mut Timeline,
        resources: &'a mut Resources,
        holds: &'a mut Holds,
        reports: &'a mut Reports,
    ) -> Self {
        let kind = timeline.kind(stamp.queue);
        let (visited, notes, serial, commands_run, adjacent, split_ends) = Default::default();
        Self {
            stamp,
            kind,
            timeline,
            resources,
            holds,
            reports,
            visited,
            notes,
            serial,
            commands_run,
            adjacent,
            split_ends,
        }
    }

    pub fn execute(&mut self, submission: &Submission, execution: &Execution) {
        let (position, mut steps) = (Position::host(self.stamp.event), Vec::new());
        for (command, run) in submission.commands().zip(&execution.commands) {
            match &command.op {
                Op::Barriers(barriers) if barriers.is_empty() => {
                    let empty = Diagnostic::new(Code::EmptyBarrier, &command.site, "the call holds no barrier");
                    self.reports.push(empty.fix(Fix::Remove));
                }
                Op::Barriers(barriers) => {
                    steps
                        .extend(barriers.iter().map(|barrier| (position, Step::Barrier(&barrier.kind, &barrier.site))));
                }
                _ => steps.push((position, Step::Work(command, run))),
            }
        }
        self.steps(&steps);
        submission.lists.iter().for_each(|list| self.check_calls_for_waste(&list.commands));
    }

    /// Judges all that a submission does.
    pub fn steps(&mut self, steps: &[(Position, Step)]) {
        let ends =
            steps.iter().filter_map(|(_, step)| step.barrier()).filter(|kind| kind.split() == BarrierFlags::END_ONLY);
        ends.flat_map(BarrierKind::resources)
            .for_each(|resource| *self.split_ends.entry(resource.id()).or_default() += 1);
        for run in steps.chunk_by(|(_, a), (_, b)| a.barrier().and(b.barrier()).is_some()) {
            self.adjacent = AdjacentSyncs::of(run.iter().filter_map(|(_, step)| step.barrier()));
            for &(position, step) in run {
                self.reports.move_to(position);
                match step {
                    Step::Work(command, run) => self.command(command, run),
                    Step::Barrier(kind, site) => self.barrier(kind, site),
                }
            }
        }
    }

    fn barrier(&mut self, kind: &BarrierKind, site: &Arc<Site>) {
        for resource in kind.resources().filter(|_| kind.split() == BarrierFlags::END_ONLY) {
            self.split_ends.entry(resource.id()).and_modify(|ends| *ends -= 1);
        }
        if !kind.resources().all(|resource| self.require_alive(resource, site)) {
            return;
        }
        match kind {
            BarrierKind::Uav { resource } => self.uav_barrier(site, resource.as_ref()),
            BarrierKind::Aliasing { before, after } => self.aliasing_barrier(before.as_ref(), after.as_ref()),
            BarrierKind::Global { sync, access } => self.global_barrier(*sync, *access),
            BarrierKind::Transition { resource, .. }
            | BarrierKind::Buffer { resource, .. }
            | BarrierKind::Texture { resource, .. } => {
                let note = self.note_transition(site, kind);
                for index in kind.subresources().indices(resource.desc()) {
                    let subject = self.visit(resource, index, site);
                    match *kind {
                        BarrierKind::Transition { before, after, .. } => {
                            self.transition(subject, kind, before, after, note)
                        }
                        _ => self.enhanced_barrier(subject, kind),
                    }
                }
            }
        }
    }

    pub fn present(&mut self, site: &Arc<Site>, buffer: &ResourceInfo, next: &ResourceInfo) {
        self.holds.flip(next);
        if self.require_alive(buffer, site) {
            let subject = self.visit(buffer, 0, site);
            self.require_presentable(subject);
            self.resources[buffer.id()].require_defined(subject, None, "presented", self.reports);
            self.access(subject, Touch::whole(Act::Present, Mode::Read), Order::complete());
        }
    }

    pub fn visit<'s>(&mut self, resource: &'s ResourceInfo, index: u32, site: &'s Arc<Site>) -> Subject<'s> {
        let subject = Subject { resource, index, site };
        let subresource = &mut self.resources[subject.key()];
        if !std::mem::replace(&mut subresource.local.visited, true) {
            subresource.history.forget_seen(self.timeline.clock(None));
            self.visited.push(subject.key());
        }
        subject
    }

    /// Checks and records an access that the queue itself keeps in order with the others to its subresource.
    pub fn access(&mut self, subject: Subject, touch: Touch, order: Order) {
        self.check_other_queues(subject, &[touch]);
        self.check_aliases(subject, &[touch]);
        self.record(subject, touch, order);
    }

    pub fn record(&mut self, subject: Subject, touch: Touch, order: Order) {
        self.resources[subject.key()].history.add(self.stamp, subject.site, touch, order);
        self.resources.spread_to_aliases(subject, touch);
        let change = || Change { serial: self.serial, command: self.commands_run, site: subject.site.clone() };
        self.resources.note_change(subject, touch, change);
    }

    /// Everything has finished and left the caches.
    pub fn end(mut self) {
        self.reports.end_call();
        for key in std::mem::take(&mut self.visited) {
            let local = std::mem::take(&mut self.resources[key].local);
            if let Some(finding) = local.premature {
                self.reports.push_finding(*finding);
            }
            if !self.decay(key) {
                self.mark_useful(local.unused);
            }
        }
        self.report_redundant_barriers();
        self.reports.end_call();
    }
}
