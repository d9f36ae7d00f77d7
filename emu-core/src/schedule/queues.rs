//! Hardware queues and the fences between them and the host.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;

use super::cores::Cores;
use super::fence::Fence;
use super::submission::{Removal, Submission, SubmissionInfo};
use crate::memory::access_trace::MachineStep;
use crate::packet::{Engine, FenceId, Goal, Packet, QueueId, QueueOp};
use crate::report::results::{Event, FencePoint};
use crate::support::random::Random;

struct Entry {
    op: QueueOp,
    sequence: u64,
    /// The host's clock when it was queued.
    queued_at: u64,
}

struct Queue {
    processors: Range<usize>,
    entries: VecDeque<Entry>,
    /// When its last entry ended.
    clock: u64,
    entries_ended: u64,
}

/// What became of a queue's first entry.
pub(crate) enum Taken {
    /// At this cycle.
    Ended(u64),
    /// It is the submission with this ticket, and stays until it is given its packets.
    NeedsPackets(u64),
}

#[derive(Default)]
pub(crate) struct Queues {
    queues: Vec<Queue>,
    /// The submission of each queue that runs one.
    running: BTreeMap<usize, Submission>,
    /// The other queues that have entries. Idle ones cost nothing.
    waiting: BTreeSet<usize>,
    fences: BTreeMap<FenceId, Fence>,
    pub events: Vec<Event>,
    /// The moment that the host last waited for. Nothing that it queues can start earlier.
    pub host_clock: u64,
    /// When the last entry so far ended.
    pub cycles: u64,
    entries_queued: u64,
    packets_started: u64,
    copy_queues: usize,
}

impl Queues {
    pub fn add_queue(&mut self, engine: Engine, cores: &Cores) -> QueueId {
        let processors = match engine {
            Engine::Cores => cores.shader_cores(),
            Engine::Copy => cores.copy_engine(self.copy_queues),
        };
        self.copy_queues += usize::from(engine == Engine::Copy);
        self.queues.push(Queue { processors, entries: VecDeque::new(), clock: 0, entries_ended: 0 });
        QueueId(self.queues.len() - 1)
    }

    pub fn count(&self) -> usize {
        self.queues.len()
    }

    pub fn add_fence(&mut self, fence: FenceId, value: u64) {
        self.fences.insert(fence, Fence::new(value));
    }

    fn fence(&mut self, fence: FenceId) -> &mut Fence {
        self.fences.entry(fence).or_insert_with(|| Fence::new(0))
    }

    /// Gives up the host's or an entry's reference to a fence.
    pub fn release_fence(&mut self, fence: FenceId) {
        self.fence(fence).references -= 1;
        if self.fence(fence).references == 0 {
            self.fences.remove(&fence);
        }
    }

    pub fn fence_value(&self, fence: FenceId) -> u64 {
        self.fences.get(&fence).map_or(0, Fence::value)
    }

    pub fn signal_from_host(&mut self, fence: FenceId, value: u64) {
        let cycle = self.host_clock;
        self.fence(fence).set(value, cycle);
    }

    pub fn enqueue(&mut self, QueueId(queue): QueueId, op: QueueOp) {
        if let QueueOp::Signal(fence, _) | QueueOp::Wait(fence, _) = op {
            self.fence(fence).references += 1;
        }
        self.entries_queued += 1;
        self.queues[queue].entries.push_back(Entry { op, sequence: self.entries_queued, queued_at: self.host_clock });
        self.waiting.extend((!self.running.contains_key(&queue)).then_some(queue));
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_empty() && self.waiting.is_empty()
    }

    /// If the goal is met, the cycle that the host's clock moves up to.
    pub fn met(&self, goal: Goal) -> Option<u64> {
        match goal {
            Goal::Fence(fence, value) => self.fences.get(&fence)?.reached(value),
            Goal::Drained(QueueId(queue)) => {
                (!self.running.contains_key(&queue) && !self.waiting.contains(&queue)).then(|| self.queues[queue].clock)
            }
            Goal::Ended(QueueId(queue), count) => (self.queues[queue].entries_ended >= count).then_some(0),
            Goal::Idle | Goal::Step => self.is_idle().then_some(self.cycles),
        }
    }

    pub fn running(&mut self) -> impl Iterator<Item = &mut Submission> {
        self.running.values_mut()
    }

    /// The queues that stand at a wait, each with the number of entries that it has ended.
    pub fn blocked(&self) -> Vec<(QueueId, u64)> {
        self.waiting.iter().map(|&queue| (QueueId(queue), self.queues[queue].entries_ended)).collect()
    }

    pub fn end_wait(&mut self, queue: QueueId) {
        if let Some(Entry { op: QueueOp::Wait(_, value), .. }) = self.queues[queue.0].entries.front_mut() {
            *value = 0;
        }
    }

    fn end_entry(&mut self, index: usize, cycle: u64) {
        let queue = &mut self.queues[index];
        (queue.clock, self.cycles) = (cycle, self.cycles.max(cycle));
        queue.entries_ended += 1;
        if queue.entries.is_empty() {
            self.waiting.remove(&index);
        } else {
            self.waiting.insert(index);
        }
    }

    /// Ends a submission whose packets have all run, and returns when.
    pub fn end_submission(&mut self, cores: &mut Cores) -> Option<u64> {
        let refills = std::mem::take(&mut cores.refills);
        self.running().for_each(|submission| submission.collect_refills(&refills));
        let (queue, submission) = self.running.extract_if(.., |_, submission| submission.is_done()).next()?;
        let (ticket, report) = (submission.info.ticket, submission.end(cores));
        let end = report.cycles.end;
        self.end_entry(queue, end);
        self.events.push(Event::Executed(ticket, report));
        cores.forget_gaps_before(self.running.values().map(|other| other.info.start).min());
        Some(end)
    }

    /// The queue whose first entry can be taken now. A wait that is met goes first, so that it sees every value.
    pub fn next_free(&self) -> Option<QueueId> {
        let rank = |&index: &usize| {
            let entry = self.queues[index].entries.front()?;
            match entry.op {
                QueueOp::Wait(fence, value) => (self.fence_value(fence) >= value).then_some((0, index)),
                _ => Some((entry.sequence, index)),
            }
        };
        self.waiting.iter().filter_map(rank).min().map(|(_, index)| QueueId(index))
    }

    /// Carries out the first entry of a queue that is free, unless it is a submission.
    pub fn take_entry(&mut self, id: QueueId, cores: &mut Cores) -> Taken {
        let queue = &mut self.queues[id.0];
        if let Some(Entry { op: QueueOp::Execute(ticket), .. }) = queue.entries.front() {
            return Taken::NeedsPackets(*ticket);
        }
        let Some(Entry { op, queued_at, .. }) = queue.entries.pop_front() else { return Taken::Ended(queue.clock) };
        let mut cycle = queue.clock.max(queued_at);
        match op {
            QueueOp::Execute(_) => {}
            QueueOp::Signal(fence, value) => {
                cycle += cores.shared.config.cycles.fence;
                self.fence(fence).set(value, cycle);
                self.events.extend(cores.options.trace.then_some(Event::Signalled(FencePoint {
                    queue: id,
                    fence,
                    value,
                    cycle,
                })));
                self.release_fence(fence);
            }
            QueueOp::Wait(fence, value) => {
                cycle = cycle.max(self.fence(fence).reached(value).unwrap_or(0));
                self.events.extend(cores.options.trace.then_some(Event::Resumed(FencePoint {
                    queue: id,
                    fence,
                    value,
                    cycle,
                })));
                self.release_fence(fence);
            }
            QueueOp::ScanOut(ticket, surface) => {
                cores.trace(MachineStep::ScanOut { ticket, surface: &surface });
                let texels =
                    cores.shared.read_surface(&surface, cores.shared.config.understands.display, cores.threads());
                self.events.push(Event::ScannedOut(ticket, texels));
            }
            QueueOp::Map(mappings) => mappings.iter().for_each(|mapping| cores.shared.dram.map(mapping)),
        }
        self.end_entry(id.0, cycle);
        Taken::Ended(cycle)
    }

    /// Starts the submission that is first on a queue.
    pub fn start(
        &mut self,
        QueueId(index): QueueId,
        packets: Vec<Packet>,
        random: Option<Random>,
        cores: &mut Cores,
    ) -> Result<(), Removal> {
        let queue = &mut self.queues[index];
        let first = queue.entries.pop_front_if(|entry| matches!(entry.op, QueueOp::Execute(_)));
        let Some(Entry { op: QueueOp::Execute(ticket), sequence, queued_at }) = first else { return Ok(()) };
        let (processors, start) = (queue.processors.clone(), queue.clock.max(queued_at));
        let info =
            SubmissionInfo { ticket, queue: index, sequence, first_packet: self.packets_started, processors, start };
        self.packets_started += packets.len() as u64;
        self.waiting.remove(&index);
        self.running.insert(index, Submission::start(info, packets, random, cores)?);
        Ok(())
    }
}
