//! One operation of a queue while it is judged. For a submission, that is the scope of its barriers.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::changes::LastWrite;
use super::claims::{Claims, Key};
use super::clock::Stamp;
use super::history::{Act, Mode, Touch};
use super::holds::Holds;
use super::notes::Note;
use super::order::{BarrierSides, Order};
use super::position::{Position, ScopeStep};
use super::queues::QueueOrder;
use super::reports::Reports;
use super::subject::Subject;
use super::tracked::Resources;
use crate::common::barrier::{BarrierFlags, BarrierKind};
use crate::common::origin::Site;
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::{Code, Diagnostic, Fix};
use crate::linked::{Execution, Op, Submission};
use crate::rules::{AdjacentSyncs, CommandListType};

pub(super) struct Scope<'a> {
    pub stamp: Stamp,
    pub kind: CommandListType,
    pub queues: &'a mut QueueOrder,
    pub resources: &'a mut Resources,
    pub holds: &'a mut Holds,
    pub reports: &'a mut Reports,
    /// The subresources that it has used or named.
    visited: Vec<Key>,
    /// Each of those again whenever it changes after a barrier with no resource.
    pub changed: Vec<Key>,
    /// Each kind of such barrier, with the length of `changed` when it last passed; the latest is last.
    pub passed: Vec<(BarrierSides, usize)>,
    pub claims: Claims,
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
        queues: &'a mut QueueOrder,
        resources: &'a mut Resources,
        holds: &'a mut Holds,
        reports: &'a mut Reports,
    ) -> Self {
        let kind = queues.kind(stamp.queue);
        let (visited, notes, serial, commands_run, adjacent, split_ends, changed, passed, claims) = Default::default();
        Self {
            stamp,
            kind,
            queues,
            resources,
            holds,
            reports,
            visited,
            notes,
            serial,
            commands_run,
            adjacent,
            split_ends,
            changed,
            passed,
            claims,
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
                    steps.extend(
                        barriers.iter().map(|barrier| (position, ScopeStep::Barrier(&barrier.kind, &barrier.site))),
                    );
                }
                _ => steps.push((position, ScopeStep::Work(command, run))),
            }
        }
        self.steps(&steps);
        submission.lists.iter().for_each(|list| self.check_calls_for_waste(&list.commands));
    }

    /// Judges all that a submission does.
    pub fn steps(&mut self, steps: &[(Position, ScopeStep)]) {
        let ends =
            steps.iter().filter_map(|(_, step)| step.barrier()).filter(|kind| kind.split() == BarrierFlags::END_ONLY);
        ends.flat_map(BarrierKind::resources)
            .for_each(|resource| *self.split_ends.entry(resource.id()).or_default() += 1);
        for run in steps.chunk_by(|(_, a), (_, b)| a.barrier().and(b.barrier()).is_some()) {
            self.adjacent = AdjacentSyncs::of(run.iter().filter_map(|(_, step)| step.barrier()));
            for &(position, step) in run {
                self.reports.move_to(position);
                match step {
                    ScopeStep::Work(command, run) => self.command(command, run),
                    ScopeStep::Barrier(kind, site) => self.barrier(kind, site),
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
            self.resources.require_defined(subject, None, "presented", self.reports);
            self.access(subject, Touch::whole(Act::Present, Mode::Read), Order::complete());
        }
    }

    pub fn visit<'s>(&mut self, resource: &'s ResourceInfo, index: u32, site: &'s Arc<Site>) -> Subject<'s> {
        let subject = Subject { resource, index, site };
        if self.resources[subject.key()].local.logged == 0 {
            self.visited.push(subject.key());
        }
        self.note_changed(subject.key());
        subject
    }

    /// Checks and records an access that the queue itself keeps in order with the others to its subresource.
    pub fn access(&mut self, subject: Subject, touch: Touch, order: Order) {
        self.check_other_queues(subject, &[touch]);
        self.check_aliases(subject, &[touch]);
        self.record(subject, touch, order);
    }

    pub fn record(&mut self, subject: Subject, touch: Touch, order: Order) {
        let epoch = if subject.resource.can_alias() { self.claims.epoch } else { 0 };
        let guard = self.resources[subject.key()].local.history.add(subject.site, touch, order, epoch);
        self.mark_useful(guard);
        self.claim(subject, touch);
        self.resources.overwrite_aliases(subject, touch);
        let change =
            || LastWrite { serial: self.serial, command: self.commands_run, site: subject.site.clone(), mask: None };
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
            self.retire(key, local.history);
            if !self.decay(key) {
                self.mark_useful(local.unused);
            }
        }
        self.report_redundant_barriers();
        self.reports.end_call();
    }
}
