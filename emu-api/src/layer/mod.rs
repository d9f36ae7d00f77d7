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
mod hazards;
mod history;
mod host;
mod layouts;
mod order;
mod reports;
mod scope;
mod splits;
mod states;
mod timeline;
mod tracked;
mod waste;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use host::Holds;
use reports::Reports;
pub(crate) use reports::{Finding, Position};
use scope::Scope;
use timeline::Timeline;
use tracked::Resources;

use crate::Diagnostic;
use crate::stream::{Execution, HostEvent, HostOp};

/// The judge of one device's stream.
#[derive(Debug, Default)]
pub(crate) struct Layer {
    /// Events that wait for an earlier submission's footprints.
    backlog: VecDeque<HostEvent>,
    /// The number of events that have left the backlog.
    judged: usize,
    executions: BTreeMap<u64, Arc<Execution>>,
    timeline: Timeline,
    resources: Resources,
    holds: Holds,
    reports: Reports,
}

impl Layer {
    /// Takes the next event in host order. The GPU is lazy, so a submission's [`Execution`] may come much later, but
    /// always before the `HostWait` or `WaitIdle` that saw it end.
    pub fn observe(&mut self, event: &HostEvent) {
        // A refusal needs no footprints, and the caller wants its reason now.
        if let HostOp::Rejected(diagnostic) = &event.op {
            self.reports.refusal((**diagnostic).clone(), self.judged + self.backlog.len());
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
        self.reports.logged()
    }

    /// Judges a whole stream for a tool: every error and warning, each time that it occurs, judged as if the fixes of
    /// those before it had been made.
    pub fn review(events: &[HostEvent], executions: impl IntoIterator<Item = Arc<Execution>>) -> Vec<Finding> {
        let mut layer = Self { reports: Reports::for_tools(), ..Self::default() };
        layer.executions = executions.into_iter().map(|execution| (execution.id, execution)).collect();
        events.iter().for_each(|event| layer.observe(event));
        layer.reports.into_findings()
    }

    fn advance(&mut self) {
        while self.run_queues()
            && let Some(event) = self.backlog.pop_front()
        {
            self.reports.move_to(Position::host(self.judged));
            self.host_event(event);
            self.reports.end_call();
            self.judged += 1;
        }
    }

    /// Judges all that the queues can do. False if it has to stop for footprints.
    fn run_queues(&mut self) -> bool {
        while let Some((queue, event)) = self.timeline.next_ready() {
            let execution = match &event.op {
                HostOp::Execute(submission) => match self.executions.remove(&submission.id) {
                    None => return false,
                    execution => execution,
                },
                _ => None,
            };
            let (stamp, event) = self.timeline.start(queue);
            self.reports.move_to(Position::host(stamp.event));
            let mut scope =
                Scope::new(stamp, &mut self.timeline, &mut self.resources, &mut self.holds, &mut self.reports);
            match (&event.op, execution) {
                (HostOp::Execute(submission), Some(execution)) => scope.execute(submission, &execution),
                (HostOp::Present { buffer, next, .. }, _) => scope.present(&event.site, buffer, next),
                (HostOp::MapTiles { resource, mappings, .. }, _) => scope.map_tiles(&event.site, resource, mappings),
                _ => {}
            }
            scope.end();
        }
        true
    }
}
