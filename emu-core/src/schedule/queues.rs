//! Hardware queues and the fences between them and the host.

use std::collections::VecDeque;
use std::ops::Range;

use super::submission::Heading;
use super::{Cores, Removal, Submission};
use crate::random::Random;
use crate::{Actor, Engine, Event, FenceId, FencePoint, Goal, QueueId, QueueOp};

struct Entry {
    op: QueueOp,
    sequence: u64,
    /// The host's clock when it was queued.
    queued_at: u64,
}

struct Queue {
    workers: Range<usize>,
    entries: VecDeque<Entry>,
    running: Option<Submission>,
    /// When its last entry ended.
    clock: u64,
    waits_passed: u64,
}

impl Queue {
    fn is_empty(&self) -> bool {
        self.running.is_none() && self.entries.is_empty()
    }
}

/// Each value that a fence has had, with when it got it.
struct Fence(Vec<(u64, u64)>);

impl Fence {
    fn value(&self) -> u64 {
        self.0.last().map_or(0, |(value, _)| *value)
    }

    /// Since when it has been at least `wanted`, if it is now.
    fn reached(&self, wanted: u64) -> Option<u64> {
        self.0.iter().rev().take_while(|(value, _)| *value >= wanted).map(|(_, cycle)| *cycle).min()
    }
}

#[derive(Default)]
pub(crate) struct Queues {
    queues: Vec<Queue>,
    fences: Vec<Fence>,
    pub events: Vec<Event>,
    /// The moment that the host last waited for. Nothing that it queues can start earlier.
    pub host_clock: u64,
    entries_queued: u64,
    packets_started: u64,
    copy_queues: usize,
}

impl Queues {
    pub fn add_queue(&mut self, engine: Engine, cores: &Cores) -> QueueId {
        let workers = match engine {
            Engine::Cores => cores.shader_cores(),
            Engine::Copy => cores.copy_engine(self.copy_queues),
        };
        self.copy_queues += usize::from(engine == Engine::Copy);
        self.queues.push(Queue { workers, entries: VecDeque::new(), running: None, clock: 0, waits_passed: 0 });
        QueueId(self.queues.len() - 1)
    }

    pub fn count(&self) -> usize {
        self.queues.len()
    }

    pub fn add_fence(&mut self, value: u64) -> FenceId {
        self.fences.push(Fence(vec![(value, 0)]));
        FenceId(self.fences.len() - 1)
    }

    pub fn fence_value(&self, fence: FenceId) -> u64 {
        self.fences[fence.0].value()
    }

    pub fn signal_from_host(&mut self, fence: FenceId, value: u64) {
        self.fences[fence.0].0.push((value, self.host_clock));
    }

    pub fn enqueue(&mut self, queue: QueueId, op: QueueOp) {
        self.entries_queued += 1;
        self.queues[queue.0].entries.push_back(Entry { op, sequence: self.entries_queued, queued_at: self.host_clock });
    }

    pub fn cycles(&self) -> u64 {
        self.queues.iter().map(|queue| queue.clock).max().unwrap_or(0)
    }

    /// When the goal was met, if it is.
    pub fn met(&self, goal: Goal) -> Option<u64> {
        match goal {
            Goal::Fence(fence, value) => self.fences[fence.0].reached(value),
            Goal::Drained(queue) => {
                Some(&self.queues[queue.0]).filter(|queue| queue.is_empty()).map(|queue| queue.clock)
            }
            Goal::Idle | Goal::Step => self.queues.iter().all(Queue::is_empty).then(|| self.cycles()),
        }
    }

    pub fn running(&mut self) -> impl Iterator<Item = &mut Submission> {
        self.queues.iter_mut().filter_map(|queue| queue.running.as_mut())
    }

    /// The queues that stand at a wait, each with the number of waits that it has passed.
    pub fn blocked(&self) -> Vec<(QueueId, u64)> {
        let waiting = |(index, queue): (usize, &Queue)| {
            matches!(queue.entries.front()?.op, QueueOp::Wait(..)).then_some((QueueId(index), queue.waits_passed))
        };
        self.queues.iter().enumerate().filter_map(waiting).collect()
    }

    pub fn end_wait(&mut self, queue: QueueId) {
        if let Some(Entry { op: QueueOp::Wait(_, value), .. }) = self.queues[queue.0].entries.front_mut() {
            *value = 0;
        }
    }

    /// Ends a submission whose packets have all run, and returns when.
    pub fn end_submission(&mut self, cores: &mut Cores) -> Option<u64> {
        let refills = std::mem::take(&mut cores.refills);
        self.running().for_each(|submission| submission.collect_refills(&refills));
        let queue = self.queues.iter_mut().find(|queue| queue.running.as_ref().is_some_and(Submission::is_done))?;
        let submission = queue.running.take()?;
        let (ticket, report) = (submission.heading.ticket, submission.end(cores));
        let end = report.cycles.end;
        queue.clock = end;
        self.events.push(Event::Executed(ticket, report));
        if self.running().next().is_none() {
            cores.forget_gaps();
        }
        Some(end)
    }

    /// The queue whose first entry can be taken now. A wait that is met goes first, so that it sees every value.
    pub fn next_free(&self) -> Option<QueueId> {
        let rank = |(index, queue): (usize, &Queue)| {
            let entry = queue.entries.front().filter(|_| queue.running.is_none())?;
            match entry.op {
                QueueOp::Wait(fence, value) => (self.fence_value(fence) >= value).then_some((0, index)),
                _ => Some((entry.sequence, index)),
            }
        };
        self.queues.iter().enumerate().filter_map(rank).min().map(|(_, index)| QueueId(index))
    }

    /// Takes a queue's first entry, and returns when it ended unless it is a submission, which has only started.
    pub fn take_entry(
        &mut self,
        id: QueueId,
        random: &mut Option<Random>,
        cores: &mut Cores,
    ) -> Result<Option<u64>, Removal> {
        let queue = &mut self.queues[id.0];
        let Some(Entry { op, sequence, queued_at }) = queue.entries.pop_front() else { return Ok(None) };
        let mut cycle = queue.clock.max(queued_at);
        match op {
            QueueOp::Execute(ticket, packets) => {
                let packets = packets();
                let heading = Heading {
                    ticket,
                    queue: id.0,
                    sequence,
                    first_cause: self.packets_started,
                    workers: queue.workers.clone(),
                    start: cycle,
                };
                self.packets_started += packets.len() as u64;
                queue.running = Some(Submission::start(
                    heading,
                    packets,
                    random.as_mut().map(|random| Random::new(random.next())),
                    cores,
                )?);
                return Ok(None);
            }
            QueueOp::Signal(fence, value) => {
                cycle += cores.shared.config.cycles.fence;
                self.fences[fence.0].0.push((value, cycle));
                self.events.extend(cores.options.trace.then_some(Event::Signalled(FencePoint {
                    queue: id,
                    fence,
                    value,
                    cycle,
                })));
            }
            QueueOp::Wait(fence, value) => {
                queue.waits_passed += 1;
                cycle = cycle.max(self.fences[fence.0].reached(value).unwrap_or(0));
                self.events.extend(cores.options.trace.then_some(Event::Resumed(FencePoint {
                    queue: id,
                    fence,
                    value,
                    cycle,
                })));
            }
            QueueOp::ScanOut(ticket, surface) => {
                cores.note(|history, scene| {
                    history.add_look(scene, Actor::Display(ticket), surface.range(), Some(&surface))
                });
                self.events.push(Event::ScannedOut(
                    ticket,
                    cores.shared.read_surface(&surface, cores.shared.config.understands.display, cores.threads()),
                ));
            }
            QueueOp::Map(mappings) => mappings.iter().for_each(|mapping| cores.shared.dram.map(mapping)),
        }
        queue.clock = cycle;
        Ok(Some(cycle))
    }
}
