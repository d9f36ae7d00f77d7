//! Queues and fences: which operation is next in ideal order, and what each party knows to have finished.

use std::collections::VecDeque;
use std::sync::Arc;

use super::clock::{Clock, Stamp};
use crate::name::Name;
use crate::stream::{HostEvent, HostOp};
use crate::{Code, CommandListType, Diagnostic, Severity, Site};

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

/// A queue's wait that has been judged to pass, and what the queue learnt from it.
#[derive(Debug)]
struct Passed {
    stamp: Stamp,
    site: Arc<Site>,
    value: u64,
    learnt: Clock,
}

#[derive(Debug)]
struct Fence {
    /// The signals that could end a wait, by rising value. The last is the fence's value.
    signals: Vec<(u64, Clock)>,
    /// The last wait of each queue.
    passed: Vec<Passed>,
}

impl Fence {
    fn has_reached(&self, value: u64) -> bool {
        self.signals.last().is_some_and(|(latest, _)| *latest >= value)
    }

    /// Gives a warning if the signal could end a wait that was taken to end by an earlier one.
    fn signal(&mut self, site: &Arc<Site>, value: u64, clock: Clock, host: &Clock) -> Option<Diagnostic> {
        let is_overtaken =
            |wait: &Passed| wait.value <= value && !clock.has_seen(wait.stamp) && !clock.covers(&wait.learnt);
        let overtaken = self.passed.iter().position(is_overtaken).map(|index| self.passed.remove(index));
        self.signals.truncate(self.signals.partition_point(|(earlier, _)| *earlier <= value));
        // Of the signals that the host has seen, one can stand for all.
        let seen = self.signals.iter().take_while(|(_, clock)| host.covers(clock)).count();
        self.signals.drain(..seen.saturating_sub(1));
        self.signals.push((value, clock));
        overtaken.map(|wait| {
            let message = format!("this signal can end the wait for {} before the work that it waits for", wait.value);
            let diagnostic =
                Diagnostic { severity: Severity::Warning, ..Diagnostic::new(Code::QueueRace, site, message) };
            diagnostic
                .related(&wait.site, "passes at any value that high")
                .advice("give each signalling queue its own fence")
        })
    }

    /// Any signal of at least the value may be the one that ends a wait, so the waiter learns what all of them know.
    fn knowledge_at(&self, value: u64) -> Clock {
        let mut candidates = self.signals[self.signals.partition_point(|(signalled, _)| *signalled < value)..].iter();
        let mut known = candidates.next().map(|(_, clock)| clock.clone()).unwrap_or_default();
        candidates.for_each(|(_, clock)| known.meet(clock));
        known
    }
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

    pub fn add_fence(&mut self, value: u64) {
        self.fences.push(Fence { signals: vec![(value, Clock::default())], passed: Vec::new() });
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

    pub fn host_signal(&mut self, site: &Arc<Site>, fence: usize, value: u64) -> Option<Diagnostic> {
        self.fences[fence].signal(site, value, self.host.clone(), &self.host)
    }

    pub fn host_wait(&mut self, fence: usize, value: u64) {
        self.host.join(&self.fences[fence].knowledge_at(value));
    }

    pub fn host_wait_idle(&mut self, only: Option<usize>) {
        let awaited = self.queues.iter().enumerate().filter(|(index, _)| only.is_none_or(|only| only == *index));
        awaited.for_each(|(_, queue)| self.host.join(&queue.clock));
    }

    /// The oldest operation that nothing blocks, and its queue.
    pub fn next_ready(&self) -> Option<(usize, &HostEvent)> {
        let fronts = self.queues.iter().enumerate().filter_map(|(index, queue)| Some((index, queue.waiting.front()?)));
        let ready = fronts.filter(|(_, (_, _, event))| match event.op {
            HostOp::QueueWait { fence, value, .. } => self.fences[fence].has_reached(value),
            _ => true,
        });
        ready.min_by_key(|(_, (number, ..))| *number).map(|(index, (_, _, event))| (index, event))
    }

    /// Takes the operation that [`next_ready`](Self::next_ready) gave, and does its part in synchronisation.
    pub fn start(&mut self, index: usize) -> (Stamp, HostEvent, Option<Diagnostic>) {
        let queue = &mut self.queues[index];
        let (number, host, event) = queue.waiting.pop_front().expect("the queue was ready");
        let stamp = Stamp { queue: index, event: number };
        queue.clock.join(&host);
        queue.clock.see(stamp);
        let mut warning = None;
        match event.op {
            HostOp::QueueWait { fence, value, .. } => {
                let (fence, site) = (&mut self.fences[fence], event.site.clone());
                let learnt = fence.knowledge_at(value);
                if !queue.clock.covers(&learnt) {
                    queue.clock.join(&learnt);
                    fence.passed.retain(|wait| wait.stamp.queue != index);
                    fence.passed.push(Passed { stamp, site, value, learnt });
                }
            }
            HostOp::Signal { fence, value, .. } => {
                warning = self.fences[fence].signal(&event.site, value, queue.clock.clone(), &self.host);
            }
            _ => {}
        }
        (stamp, event, warning)
    }
}
