//! The debug layer: it judges the stream of host events, and changes nothing.
//!
//! Queues are judged in ideal order: each operation as soon as its waits are satisfied, a submission whole. What the
//! real schedule could reorder is found from vector clocks between queues, and from each access's barriers within a
//! submission, so the verdict is the same on every profile and seed.
//!
//! Invariant: after a report the layer takes on the state that the program meant, so one mistake gives one diagnostic.

mod aliasing;
mod clock;
mod commands;
mod contents;
mod descriptors;
mod fences;
mod hazards;
mod history;
mod host;
mod layouts;
mod order;
mod queries;
mod reports;
mod scope;
mod splits;
mod states;
mod static_data;
mod timeline;
mod tracked;
mod waste;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use clock::Stamp;
pub(crate) use commands::{are_in_conflict, discard_usage};
use host::Holds;
use reports::Reports;
pub(crate) use reports::{Finding, Position};
use scope::Scope;
pub(crate) use states::state_for;
use timeline::Timeline;
use tracked::Resources;

use crate::stream::{Command, CommandRun, Execution, HostEvent, HostOp, Submission};
use crate::{BarrierKind, Diagnostic, Site};

/// Something that a submission does.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step<'a> {
    Work(&'a Command, &'a CommandRun),
    Barrier(&'a BarrierKind, &'a Arc<Site>),
}

impl<'a> Step<'a> {
    fn barrier(self) -> Option<&'a BarrierKind> {
        if let Self::Barrier(kind, _) = self { Some(kind) } else { None }
    }
}

/// A tool's view of a stream.
#[derive(Debug)]
pub(crate) struct Review {
    /// Every error and warning, each time that it occurs, judged as if the fixes of those before it had been made.
    pub findings: Vec<Finding>,
    /// The events in ideal order. A queue's operation stands where it runs.
    pub order: Vec<usize>,
}

/// Judges a whole stream, whose submissions do what `steps_of` says for their event.
pub(crate) fn review<'a, Steps: Iterator<Item = (Position, Step<'a>)>>(
    events: impl Iterator<Item = &'a HostEvent>,
    steps_of: impl Fn(usize) -> Steps,
) -> Review {
    let mut judge = Judge { reports: Reports::for_tools(), ..Judge::default() };
    let mut order = Vec::new();
    for event in events {
        order.extend(judge.take(event.clone()));
        while let Some((queue, _)) = judge.timeline.next_ready() {
            order.push(judge.run(queue, |scope, _| scope.steps(&steps_of(scope.stamp.event).collect::<Vec<_>>())));
        }
    }
    Review { findings: judge.reports.into_findings(), order }
}

/// The judge of one device's stream, which waits for the machine's footprints.
#[derive(Debug, Default)]
pub(crate) struct Layer {
    /// Events that wait for an earlier submission's footprints.
    backlog: VecDeque<HostEvent>,
    executions: BTreeMap<u64, Arc<Execution>>,
    judge: Judge,
}

impl Layer {
    /// Takes the next event in host order. The GPU is lazy, so a submission's [`Execution`] may come much later, but
    /// always before the `HostWait` or `WaitIdle` that saw it end.
    pub fn observe(&mut self, event: &HostEvent) {
        // A refusal needs no footprints, and the caller wants its reason now.
        if let HostOp::Rejected(diagnostic) = &event.op {
            return self.judge.reports.refusal((**diagnostic).clone());
        }
        self.backlog.push_back(event.clone());
        self.advance();
    }

    /// Takes what an observed submission did. Different queues' arrive in an order that depends on the profile.
    pub fn executed(&mut self, execution: Arc<Execution>) {
        self.executions.insert(execution.id, execution);
        self.advance();
    }

    /// All that it has found so far. Entries are only ever added at the end.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.judge.reports.logged()
    }

    fn advance(&mut self) {
        while self.run_queues()
            && let Some(event) = self.backlog.pop_front()
        {
            self.judge.take(event);
        }
    }

    /// Judges all that the queues can do. False if it has to stop for footprints.
    fn run_queues(&mut self) -> bool {
        while let Some((queue, event)) = self.judge.timeline.next_ready() {
            if matches!(&event.op, HostOp::Execute(submission) if !self.executions.contains_key(&submission.id)) {
                return false;
            }
            self.judge.run(queue, |scope, submission| {
                if let Some(execution) = self.executions.remove(&submission.id) {
                    scope.execute(submission, &execution);
                }
            });
        }
        true
    }
}

#[derive(Debug, Default)]
struct Judge {
    /// The number of events taken.
    judged: usize,
    timeline: Timeline,
    resources: Resources,
    holds: Holds,
    reports: Reports,
}

impl Judge {
    /// Takes the next event, and gives its number unless it has gone to a queue.
    fn take(&mut self, event: HostEvent) -> Option<usize> {
        let (number, queue) = (self.judged, event.op.queue());
        self.reports.move_to(Position::host(number));
        self.host_event(&event);
        self.reports.end_call();
        self.judged += 1;
        let Some(queue) = queue else { return Some(number) };
        self.timeline.enqueue(Stamp { queue, event: number }, event);
        None
    }

    /// Judges a ready queue's next operation, and gives its number.
    fn run(&mut self, queue: usize, execute: impl FnOnce(&mut Scope, &Submission)) -> usize {
        let (stamp, HostEvent { site, op }, found) = self.timeline.start(queue);
        self.reports.move_to(Position::host(stamp.event));
        self.reports.extend(found);
        let mut scope = Scope::new(stamp, &mut self.timeline, &mut self.resources, &mut self.holds, &mut self.reports);
        match &op {
            HostOp::Execute(submission) => {
                scope.serial = submission.serial;
                execute(&mut scope, submission);
            }
            HostOp::Present { buffer, next, .. } => scope.present(&site, buffer, next),
            HostOp::MapTiles { resource, mappings, .. } => scope.map_tiles(&site, resource, mappings),
            _ => {}
        }
        scope.end();
        stamp.event
    }
}
