//! Takes events in host order, and judges the queues in ideal order.

use super::clock::Stamp;
use super::holds::Holds;
use super::position::Position;
use super::queues::QueueOrder;
use super::reports::Reports;
use super::scope::Scope;
use super::tracked::Resources;
use crate::linked::{HostEvent, HostOp, Submission};

#[derive(Debug, Default)]
pub(super) struct Validator {
    /// The number of events taken.
    pub judged: usize,
    pub queues: QueueOrder,
    pub resources: Resources,
    pub holds: Holds,
    pub reports: Reports,
}

impl Validator {
    /// Takes the next event, and gives its number unless it has gone to a queue.
    pub(super) fn take(&mut self, event: HostEvent) -> Option<usize> {
        let (number, queue) = (self.judged, event.op.queue());
        self.reports.move_to(Position::host(number));
        self.host_event(&event);
        self.reports.end_call();
        self.judged += 1;
        let Some(queue) = queue else { return Some(number) };
        self.queues.enqueue(Stamp { queue, event: number }, event);
        None
    }

    /// Judges a ready queue's next operation, and gives its number.
    pub(super) fn run(&mut self, queue: usize, execute: impl FnOnce(&mut Scope, &Submission)) -> usize {
        let (stamp, HostEvent { site, op }, found) = self.queues.start(queue);
        self.reports.move_to(Position::host(stamp.event));
        self.reports.extend(found);
        let mut scope = Scope::new(stamp, &mut self.queues, &mut self.resources, &mut self.holds, &mut self.reports);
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
