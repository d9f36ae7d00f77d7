//! Queues and fences: which operation is next in ideal order, and what each party knows to have finished.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::clock::{Clock, Stamp};
use super::fences::{Fence, FencePoint, MOST_UNSEEN};
use crate::common::name::Name;
use crate::common::origin::Site;
use crate::diagnostic::Diagnostic;
use crate::linked::{HostEvent, HostOp, Submission};
use crate::rules::CommandListType;

/// A queue by its number, or `None` for the host.
pub(super) type Party = Option<usize>;

#[derive(Debug)]
struct Queue {
    kind: CommandListType,
    name: Arc<Name>,
    clock: Clock,
    /// Each with its number and what the host knew when it queued it.
    waiting: VecDeque<(usize, Clock, HostEvent)>,
    /// For messages, by event: its submissions with their ids, and its signals, that the host has not seen finish.
    submissions: VecDeque<(usize, u64, Arc<Site>)>,
    signals: VecDeque<(usize, Signal)>,
}

#[derive(Debug)]
struct Signal {
    fence: usize,
    name: Arc<Name>,
    value: u64,
    site: Arc<Site>,
}

#[derive(Debug, Default)]
pub(super) struct QueueOrder {
    queues: Vec<Queue>,
    /// Those that have operations waiting.
    busy: BTreeSet<usize>,
    fences: FxHashMap<usize, Fence>,
    fences_added: usize,
    host: Clock,
}

impl QueueOrder {
    pub fn add_queue(&mut self, kind: CommandListType, name: Arc<Name>) {
        let (clock, waiting, submissions, signals) = Default::default();
        self.queues.push(Queue { kind, name, clock, waiting, submissions, signals });
    }

    pub fn add_fence(&mut self, name: Arc<Name>, creation: FencePoint) {
        self.fences.insert(self.fences_added, Fence::new(name, creation));
        self.fences_added += 1;
    }

    /// While a queue is blocked, its operations may still name the fence.
    pub fn release_fence(&mut self, fence: usize) {
        if self.busy.is_empty() {
            self.fences.remove(&fence);
        }
    }

    /// Where an operation runs, for a message: its queue, and its submission if it is one.
    pub fn describe(&self, Stamp { queue, event }: Stamp) -> String {
        let (name, submissions) = (self.name(queue), &self.queues[queue].submissions);
        match submissions.binary_search_by_key(&event, |(event, ..)| *event).map(|position| &submissions[position]) {
            Ok((_, id, site)) => format!("in submission {id} ({}) on queue '{name}'", site.origin.line_and_values()),
            Err(_) => format!("on queue '{name}'"),
        }
    }

    /// Adds the fence value that would have ordered a party after an operation, beside the one that it waited for.
    pub fn explain_wait(&self, mut diagnostic: Diagnostic, waiter: Party, awaited: Stamp) -> Diagnostic {
        let signals = &self.queues[awaited.queue].signals;
        let after =
            signals.range(signals.partition_point(|(event, _)| *event < awaited.event)..).map(|(_, signal)| signal);
        let waited_for = |signal: &Signal| self.fences.get(&signal.fence)?.awaited.get(&waiter);
        let who = waiter.map_or("the host".into(), |queue| format!("'{}'", self.name(queue)));
        // A queue may signal several fences at once, of which the party watches one.
        let Some(needed) = after.clone().take(8).find(|signal| waited_for(signal).is_some()).or(after.clone().next())
        else {
            diagnostic.message += &format!("; '{}' has signalled no fence since", self.name(awaited.queue));
            return diagnostic;
        };
        let (fence, value) = (needed.name.get(), needed.value);
        let Some((waited, wait)) = waited_for(needed) else {
            diagnostic.message += &format!("; {who} needed to wait for '{fence}' to reach {value}");
            return diagnostic;
        };
        diagnostic.message += &format!("; {who} waited for '{fence}' to reach {waited}, and needed {value}");
        diagnostic
            .related(wait, format!("waits for {waited}"))
            .related(&needed.site, format!("signals {value} after that work"))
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
        let Queue { waiting, submissions, signals, .. } = &mut self.queues[stamp.queue];
        let is_seen = |event| self.host.has_seen(Stamp { event, ..stamp });
        submissions.drain(
            ..submissions
                .partition_point(|(event, ..)| is_seen(*event))
                .max(submissions.len().saturating_sub(MOST_UNSEEN)),
        );
        signals.drain(
            ..signals.partition_point(|(event, _)| is_seen(*event)).max(signals.len().saturating_sub(MOST_UNSEEN)),
        );
        match event.op {
            HostOp::Execute(Submission { id, .. }) => submissions.push_back((stamp.event, id, event.site.clone())),
            HostOp::Signal { fence, value, .. } => {
                let (name, site) = (self.fences[&fence].name.clone(), event.site.clone());
                signals.push_back((stamp.event, Signal { fence, name, value, site }));
            }
            _ => {}
        }
        waiting.push_back((stamp.event, self.host.clone(), event));
        self.busy.insert(stamp.queue);
    }

    pub fn signal(&mut self, fence: usize, signal: FencePoint) -> Option<Diagnostic> {
        let queued = self.busy.iter().filter_map(|&queue| Some(self.queues[queue].waiting.front()?.0));
        self.fences.get_mut(&fence)?.signal(signal, &self.host, queued.min().unwrap_or(usize::MAX))
    }

    pub fn wait(&mut self, fence: usize, wait: FencePoint) -> Option<Diagnostic> {
        let party = wait.queue;
        let (learnt, found) = self.fences.get_mut(&fence)?.wait(wait);
        party.map_or(&mut self.host, |queue| &mut self.queues[queue].clock).join(&learnt);
        found
    }

    /// The host has found a fence at a value, without relying on it.
    pub fn poll(&mut self, fence: usize, seen: FencePoint) {
        if let Some(fence) = self.fences.get_mut(&fence) {
            self.host.join(&fence.knowledge_at(&seen));
            fence.awaited.insert(None, (seen.value, seen.site));
        }
    }

    pub fn host_wait_idle(&mut self, only: Option<usize>) {
        // All that a queue knows of the others, they know of themselves.
        match only {
            Some(queue) => self.host.join(&self.queues[queue].clock),
            None => self.queues.iter().enumerate().for_each(|(index, queue)| self.host.join_one(&queue.clock, index)),
        }
    }

    /// The next operation and its queue: a wait that is met, so that it sees every value, or else the oldest.
    pub fn next_ready(&self) -> Option<(usize, &HostEvent)> {
        let fronts = self.busy.iter().filter_map(|&index| Some((index, self.queues[index].waiting.front()?)));
        let ready = fronts.filter(|(_, (_, _, event))| match event.op {
            HostOp::QueueWait { fence, value, .. } => self.fences[&fence].has_reached(value),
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
        if queue.waiting.is_empty() {
            self.busy.remove(&index);
        }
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
