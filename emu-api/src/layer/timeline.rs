//! Queues and fences: which operation is next in ideal order, and what each party knows to have finished.

use std::collections::VecDeque;
use std::sync::Arc;

use super::clock::{Clock, Stamp};
use super::fences::{Fence, FencePoint};
use crate::name::Name;
use crate::stream::{HostEvent, HostOp};
use crate::{CommandListType, Diagnostic, Site};

/// A queue by its number, or `None` for the host.
pub(super) type Party = Option<usize>;

#[derive(Debug)]
struct Queue {
    kind: CommandListType,
    name: Arc<Name>,
    clock: Clock,
    /// Each with its number and what the host knew when it queued it.
    waiting: VecDeque<(usize, Clock, HostEvent)>,
}

#[derive(Debug, Default)]
pub(super) struct Timeline {
    queues: Vec<Queue>,
    fences: Vec<Fence>,
    host: Clock,
}

impl Timeline {
    pub fn add_queue(&mut self, kind: CommandListType, name: Arc<Name>) {
        self.queues.push(Queue { kind, name, clock: Clock::default(), waiting: VecDeque::new() });
    }

    pub fn add_fence(&mut self, name: Arc<Name>, creation: FencePoint) {
        self.fences.push(Fence::new(name, creation));
    }

    /// Where a party stands now, in the operation of this event.
    pub fn point(&self, queue: Party, event: usize, value: u64, site: &Arc<Site>) -> FencePoint {
        FencePoint { queue, event, clock: self.clock(queue).clone(), value, site: site.clone() }
    }

    pub fn kind(&self, queue: usize) -> CommandListType {
        self.queues[queue].kind
    }

    pub fn name(&self, queue: usize) -> String {
        self.queues[queue].name.get()
    }

    pub fn clock(&self, party: Party) -> &Clock {
        party.map_or(&self.host, |queue| &self.queues[queue].clock)
    }

    /// Has a party learn of an operation's end as if it had waited for it.
    pub fn assume_seen(&mut self, party: Party, stamp: Stamp) {
        party.map_or(&mut self.host, |queue| &mut self.queues[queue].clock).see(stamp);
    }

    pub fn enqueue(&mut self, stamp: Stamp, event: HostEvent) {
        self.queues[stamp.queue].waiting.push_back((stamp.event, self.host.clone(), event));
    }

    pub fn signal(&mut self, fence: usize, signal: FencePoint) -> Option<Diagnostic> {
        let queued = self.queues.iter().filter_map(|queue| Some(queue.waiting.front()?.0));
        self.fences[fence].signal(signal, &self.host, queued.min().unwrap_or(usize::MAX))
    }

    pub fn wait(&mut self, fence: usize, wait: FencePoint) -> Option<Diagnostic> {
        let party = wait.queue;
        let (learnt, found) = self.fences[fence].wait(wait);
        party.map_or(&mut self.host, |queue| &mut self.queues[queue].clock).join(&learnt);
        found
    }

    /// The host has found a fence at a value, without relying on it.
    pub fn poll(&mut self, fence: usize, seen: &FencePoint) {
        self.host.join(&self.fences[fence].knowledge_at(seen));
    }

    pub fn host_wait_idle(&mut self, only: Option<usize>) {
        let awaited = self.queues.iter().enumerate().filter(|(index, _)| only.is_none_or(|only| only == *index));
        awaited.for_each(|(_, queue)| self.host.join(&queue.clock));
    }

    /// The next operation and its queue: a wait that is met, so that it sees every value, or else the oldest.
    pub fn next_ready(&self) -> Option<(usize, &HostEvent)> {
        let fronts = self.queues.iter().enumerate().filter_map(|(index, queue)| Some((index, queue.waiting.front()?)));
        let ready = fronts.filter(|(_, (_, _, event))| match event.op {
            HostOp::QueueWait { fence, value, .. } => self.fences[fence].has_reached(value),
            _ => true,
        });
        let rank =
            |(number, _, event): &(usize, Clock, HostEvent)| (!matches!(event.op, HostOp::QueueWait { .. }), *number);
        ready.min_by_key(|(_, front)| rank(front)).map(|(index, (_, _, event))| (index, event))
    }

    /// Takes the operation that [`next_ready`](Self::next_ready) gave, and does its part in synchronisation.
    pub fn start(&mut self, index: usize) -> (Stamp, HostEvent, Option<Diagnostic>) {
        let queue = &mut self.queues[index];
        let (number, host, event) = queue.waiting.pop_front().expect("the queue was ready");
        let stamp = Stamp { queue: index, event: number };
        queue.clock.join(&host);
        queue.clock.see(stamp);
        let point = |value| self.point(Some(index), number, value, &event.site);
        let found = match event.op {
            HostOp::QueueWait { fence, value, .. } => self.wait(fence, point(value)),
            HostOp::Signal { fence, value, .. } => self.signal(fence, point(value)),
            _ => None,
        };
        (stamp, event, found)
    }
}
