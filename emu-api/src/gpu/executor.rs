//! Carries out one event after another.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use emu_core::{Engine, Event, FenceId, Goal, Machine, Mapping, QueueId, QueueOp, Stall};

use super::device_desc::DeviceDesc;
use super::eager::{Awaited, EagerQueues, FenceGoal, QueueEntry};
use super::memory;
use super::memory::Budget;
use super::observer::{Finished, Observer};
use super::pacing::Pacing;
use crate::common::error::{Error, ErrorKind, Result};
use crate::common::origin::Site;
use crate::driver::{Detail, Driver, Plan};
use crate::linked::{HostEvent, HostOp, Submission};
use crate::rules::CommandListType;
use crate::stream::event::{Backing, TileRun};

/// As in DXGI, a host that presents further ahead than this lets the GPU catch up.
pub(crate) const MAX_FRAME_LATENCY: usize = 3;

/// Bytes that the host or the display reads, once it has.
pub(crate) type Output = Arc<OnceLock<Vec<u8>>>;

pub(crate) struct Gpu {
    pub machine: Machine,
    /// How often the machine has been run.
    pub runs: u64,
    driver: Driver,
    budget: Budget,
    eager: EagerQueues,
    pacing: Pacing,
    /// An ideal machine runs each entry as soon as it can.
    is_lazy: bool,
    engines: Vec<Engine>,
    /// How many events it has carried out. An entry's ticket is the position of its event.
    position: u64,
    unfinished: BTreeMap<u64, Unfinished>,
    presents: BTreeMap<u64, Output>,
    removal: Option<Error>,
}

struct Unfinished {
    submission: Submission,
    site: Arc<Site>,
    /// Empty until it starts.
    plan: Plan,
}

impl Gpu {
    /// `reports_uses` even if neither the debug layer nor a timeline needs them.
    pub fn new(desc: &DeviceDesc, reports_uses: bool) -> Self {
        let uses = reports_uses || desc.debug_layer || desc.trace;
        let detail = Detail { uses, descriptions: desc.trace, block_maps: desc.trace && desc.block_maps };
        Self {
            machine: Machine::new(desc.profile.machine(), desc.run_options()),
            driver: Driver::new(desc.profile.clone(), detail),
            budget: Budget::new(desc.memory_limit_bytes),
            eager: EagerQueues::default(),
            pacing: Pacing::default(),
            is_lazy: !desc.profile.is_ideal(),
            engines: Vec::new(),
            position: 0,
            runs: 0,
            unfinished: BTreeMap::new(),
            presents: BTreeMap::new(),
            removal: None,
        }
    }

    /// Finds the addresses for a [`HostOp::Allocate`]. They depend only on the allocations and frees so far.
    pub fn allocate(&mut self, size_bytes: u64, backing: Backing) -> Result<Range<u64>> {
        self.budget.allocate(&mut self.machine, size_bytes, backing)
    }

    /// Carries out the next event, and gives its output if it has one.
    pub fn apply(&mut self, event: &HostEvent, observer: &mut dyn Observer) -> Result<Option<Output>> {
        match event.op {
            HostOp::HostWait { fence, value } => self.wait(Awaited::Fence(fence, value), &event.site, observer)?,
            HostOp::WaitIdle { queue } => self.wait(Awaited::Idle(queue), &event.site, observer)?,
            HostOp::FenceSeen { fence, value } => _ = self.run(Goal::Fence(FenceId(fence), value), observer)?,
            HostOp::Execute(_) | HostOp::Present { .. } => self.require_alive()?,
            _ => {}
        }
        observer.event(event);
        self.driver.follow(&event.op);
        let read = memory::access(&mut self.machine, self.position, &event.op);
        let output = self.hand_over(event).or(read.map(|bytes| Arc::new(bytes.into())));
        self.position += 1;
        // A removal shows in the next call that can fail.
        _ = self.keep_pace(&event.op, observer);
        Ok(output)
    }

    /// Gives the machine what an event means for its queues and fences, and runs nothing.
    fn hand_over(&mut self, HostEvent { site, op }: &HostEvent) -> Option<Output> {
        let (ticket, mut output) = (self.position, None);
        let (entry, eager) = match *op {
            HostOp::Execute(ref submission) => {
                self.unfinished.insert(
                    ticket,
                    Unfinished { submission: submission.clone(), site: site.clone(), plan: Plan::default() },
                );
                (QueueOp::Execute(ticket), QueueEntry::Work)
            }
            HostOp::Signal { queue: Some(_), fence, value } => {
                (QueueOp::Signal(FenceId(fence), value), QueueEntry::Signal { fence, value, site: site.clone() })
            }
            HostOp::QueueWait { fence, value, .. } => {
                (QueueOp::Wait(FenceId(fence), value), QueueEntry::Wait { fence, value, site: site.clone() })
            }
            HostOp::Present { ref buffer, .. } => {
                output = Some(self.presents.entry(ticket).or_default().clone());
                (QueueOp::ScanOut(ticket, *buffer.surface(0)?), QueueEntry::Work)
            }
            HostOp::MapTiles { ref mappings, .. } => {
                let lower = |TileRun { pages, backing }: &TileRun| Mapping { pages: pages.clone(), backing: *backing };
                (QueueOp::Map(mappings.iter().map(lower).collect()), QueueEntry::Work)
            }
            _ => {
                self.change_objects(site, op);
                return None;
            }
        };
        self.machine.enqueue(QueueId(op.queue()?), entry);
        self.eager.push(op.queue()?, eager);
        output
    }

    fn change_objects(&mut self, site: &Arc<Site>, op: &HostOp) {
        match *op {
            HostOp::CreateQueue { kind, ref name } => {
                let engine = if kind == CommandListType::Copy { Engine::Copy } else { Engine::Cores };
                self.engines.push(engine);
                self.machine.add_queue(engine);
                self.eager.add_queue(name.clone());
            }
            HostOp::CreateFence { value, ref name } => {
                self.machine.add_fence(FenceId(self.eager.add_fence(name.clone(), value)), value);
            }
            HostOp::ReleaseFence(fence) => {
                self.machine.release_fence(FenceId(fence));
                self.eager.release_fence(fence);
            }
            HostOp::Signal { queue: None, fence, value } => {
                self.machine.signal(FenceId(fence), value);
                self.eager.signal_from_host(fence, value, site);
            }
            HostOp::Free { ref range } => self.budget.free(&mut self.machine, range.start),
            _ => {}
        }
    }

    /// Runs what an event lets the GPU do though nobody waits for it.
    fn keep_pace(&mut self, op: &HostOp, observer: &mut dyn Observer) -> Result<()> {
        self.pacing.advance(op);
        self.eager.take_progress().for_each(|(queue, entries)| self.pacing.add(queue, entries));
        let may_unblock = op.queue().is_some() || matches!(op, HostOp::Signal { .. });
        match op {
            HostOp::Step => _ = self.run(Goal::Step, observer)?,
            HostOp::CatchUp => _ = self.run(Goal::Idle, observer)?,
            _ if may_unblock && !self.is_lazy => _ = self.run(Goal::Idle, observer)?,
            HostOp::Present { .. } => {
                while self.presents.len() > MAX_FRAME_LATENCY && self.run(Goal::Step, observer)? {}
            }
            _ => {}
        }
        while let Some(goal) = self.pacing.take_overdue() {
            self.run(goal, observer)?;
        }
        Ok(())
    }

    /// Runs the machine, and tells whether it met the goal.
    pub fn run(&mut self, goal: Goal, observer: &mut dyn Observer) -> Result<bool> {
        self.require_alive()?;
        self.runs += 1;
        loop {
            let outcome = self.machine.run(goal);
            self.take_results(observer);
            match outcome {
                Ok(()) => return Ok(true),
                Err(Stall::NeedsPackets(queue, ticket)) => self.start(queue, ticket, observer),
                Err(Stall::Removed { ticket, packet }) => return Err(self.remove(ticket, packet)),
                // A wait that lost a race with a lower signal ends all the same, so that a program stops at the same
                // call on every profile. The debug layer reports the race.
                Err(Stall::Blocked(queues)) => {
                    match queues.iter().find(|(queue, ended)| *ended < self.eager.ended(queue.0)) {
                        Some(&(queue, _)) => self.machine.end_wait(queue),
                        None => return Ok(false),
                    }
                }
            }
        }
    }

    fn start(&mut self, queue: QueueId, ticket: u64, observer: &mut dyn Observer) {
        let mut packets = Vec::new();
        if let Some(Unfinished { submission, site, plan }) = self.unfinished.get_mut(&ticket) {
            observer.started(submission, site);
            (packets, *plan) = self.driver.lower(submission, self.engines[queue.0]);
        }
        self.machine.start(queue, packets);
    }

    fn take_results(&mut self, observer: &mut dyn Observer) {
        for result in self.machine.take_events() {
            match result {
                Event::Executed(event, report) => {
                    let Some(Unfinished { submission, site, mut plan }) = self.unfinished.remove(&event) else {
                        continue;
                    };
                    let execution = &Arc::new(plan.complete(&submission, &report.packets));
                    observer.finished(&Finished {
                        event,
                        site: &site,
                        submission: &submission,
                        plan: &plan,
                        report: &report,
                        execution,
                    });
                }
                Event::ScannedOut(ticket, texels) => _ = self.presents.remove(&ticket).map(|output| output.set(texels)),
                Event::Signalled(point) => observer.met_fence(point, false),
                Event::Resumed(point) => observer.met_fence(point, true),
            }
        }
    }

    fn wait(&mut self, awaited: Awaited, site: &Arc<Site>, observer: &mut dyn Observer) -> Result<()> {
        let is_met = self.eager.is_met(awaited);
        let goal = match awaited {
            Awaited::Fence(fence, value) if is_met => Goal::Fence(FenceId(fence), value),
            Awaited::Idle(Some(queue)) if is_met => Goal::Drained(QueueId(queue)),
            _ => Goal::Idle,
        };
        self.run(goal, observer)?;
        if is_met { Ok(()) } else { Err(Error::diagnosed(ErrorKind::Deadlock, self.eager.explain(awaited, site))) }
    }

    /// Stops the device for good because of this packet.
    fn remove(&mut self, ticket: u64, packet: usize) -> Error {
        let culprit = self
            .unfinished
            .get(&ticket)
            .and_then(|Unfinished { submission, plan, .. }| submission.command(plan.command_of(packet)));
        let culprit = culprit.map_or("a command".into(), |command| command.site.to_string());
        let message = format!(
            "the device was removed: {culprit} ran past the budget of work for one command, which `work_budget` sets"
        );
        self.removal.insert(Error::new(ErrorKind::DeviceRemoved, message)).clone()
    }

    pub fn require_alive(&self) -> Result<()> {
        self.removal.clone().map_or(Ok(()), Err)
    }

    /// Whether only another call can get a fence to a value.
    pub fn is_blocked_before(&self, fence: usize, value: u64) -> bool {
        self.removal.is_none() && !self.eager.is_met(Awaited::Fence(fence, value))
    }

    pub fn add_goal(&mut self, goal: FenceGoal) {
        self.eager.add_goal(goal);
    }

    pub fn remove_goal(&mut self, goal: FenceGoal) {
        self.eager.remove_goal(goal);
    }

    /// A goal that the queues can now reach, or that can never be reached since its fence is gone.
    pub fn take_settled_goal(&mut self) -> Option<(FenceGoal, bool)> {
        self.eager.take_settled_goal()
    }

    /// The id of the latest submission that has not finished.
    pub fn last_unfinished(&self) -> Option<u64> {
        self.unfinished.values().next_back().map(|unfinished| unfinished.submission.id)
    }
}
