//! The debug layer: it judges the stream of host events, and changes nothing.
//!
//! Queues are judged in ideal order: each operation as soon as its waits are satisfied, a submission whole. What the
//! real schedule could reorder is found from vector clocks between queues, and from each access's barriers within a
//! submission, so the verdict is the same on every profile and seed.
//!
//! Invariant: after a report the layer takes on the state that the program meant, so one mistake gives one diagnostic.

mod aliasing;
mod changes;
mod claims;
mod clock;
mod commands;
mod contents;
mod definedness;
mod descriptors;
mod enhanced_values;
mod fences;
mod global_barriers;
mod hazards;
mod history;
mod holds;
mod host;
mod layouts;
mod log;
mod notes;
mod order;
mod past;
mod position;
mod queries;
mod queues;
mod races;
mod reports;
mod scope;
mod splits;
mod states;
mod static_data;
mod subject;
mod tiles;
mod touches;
mod tracked;
mod validator;
mod waste;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

pub(crate) use commands::discard_usage;
pub(crate) use position::{Finding, Position, ScopeStep};
use reports::Reports;
pub(crate) use states::state_for;
pub(crate) use touches::are_in_conflict;
use validator::Validator;

use crate::diagnostic::Diagnostic;
use crate::gpu::{Finished, Observer};
use crate::linked::{Execution, HostEvent, HostOp};

/// A tool's view of a stream.
#[derive(Debug)]
pub(crate) struct Review {
    /// Every error and warning, each time that it occurs, judged as if the fixes of those before it had been made.
    pub findings: Vec<Finding>,
    /// The events in ideal order. A queue's operation stands where it runs.
    pub order: Vec<usize>,
}

/// Judges a whole stream, whose submissions do what `steps_of` says for their event.
pub(crate) fn review<'a, Steps: Iterator<Item = (Position, ScopeStep<'a>)>>(
    events: impl Iterator<Item = &'a HostEvent>,
    steps_of: impl Fn(usize) -> Steps,
) -> Review {
    let mut validator = Validator { reports: Reports::for_tools(), ..Validator::default() };
    let mut order = Vec::new();
    for event in events {
        order.extend(validator.take(event.clone()));
        while let Some((queue, _)) = validator.queues.next_ready() {
            order.push(validator.run(queue, |scope, _| scope.steps(&steps_of(scope.stamp.event).collect::<Vec<_>>())));
        }
    }
    Review { findings: validator.reports.into_findings(), order }
}

/// The validator of one device's stream, which waits for the machine's footprints.
#[derive(Debug, Default)]
pub(crate) struct Layer {
    /// Events that wait for an earlier submission's footprints.
    backlog: VecDeque<HostEvent>,
    executions: BTreeMap<u64, Arc<Execution>>,
    validator: Validator,
}

/// The GPU is lazy, so a submission's [`Execution`] may come long after its event, but always before the wait that saw
/// it end.
impl Observer for Layer {
    fn event(&mut self, event: &HostEvent) {
        // A refusal needs no footprints, and the caller wants its reason now.
        if let HostOp::Rejected(diagnostic) = &event.op {
            return self.validator.reports.refusal((**diagnostic).clone());
        }
        self.backlog.push_back(event.clone());
        self.advance();
    }

    fn finished(&mut self, Finished { execution, .. }: &Finished) {
        self.executions.insert(execution.id, Arc::clone(execution));
        self.advance();
    }
}

impl Layer {
    /// All that it has found so far. Entries are only ever added at the end.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.validator.reports.logged()
    }

    fn advance(&mut self) {
        while self.run_queues()
            && let Some(event) = self.backlog.pop_front()
        {
            self.validator.take(event);
        }
    }

    /// Judges all that the queues can do. False if it has to stop for footprints.
    fn run_queues(&mut self) -> bool {
        while let Some((queue, event)) = self.validator.queues.next_ready() {
            if matches!(&event.op, HostOp::Execute(submission) if !self.executions.contains_key(&submission.id)) {
                return false;
            }
            self.validator.run(queue, |scope, submission| {
                if let Some(execution) = self.executions.remove(&submission.id) {
                    scope.execute(submission, &execution);
                }
            });
        }
        true
    }
}
