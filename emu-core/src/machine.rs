//! The machine as its driver sees it.

use std::ops::Range;

use smallvec::SmallVec;

use crate::config::{Compression, MachineConfig, Order, RunOptions};
use crate::memory::access_trace::MachineStep;
use crate::packet::{Engine, FenceId, Goal, Packet, QueueId, QueueOp, Stall};
use crate::report::results::{Counters, Event};
use crate::resource::Surface;
use crate::schedule::{Adversary, Cores, Queues, Removal, Submission, Taken, step_in_order};
use crate::support::random::Random;
use crate::support::range_set::RangeSet;

/// What new memory holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    /// Zeros, which as metadata mean plain.
    Zeros,
    /// A loud pattern, or zeros on an ideal machine.
    Undefined,
}

enum RunState {
    Ran,
    /// At this cycle.
    EntryEnded(u64),
    Stalled(Stall),
}

/// A GPU. It runs only inside [`Machine::run`].
pub struct Machine {
    pub(crate) cores: Cores,
    queues: Queues,
    adversary: Adversary,
    removed: Option<Removal>,
}

impl Machine {
    /// A machine with no memory and no queues. The configuration has passed [`MachineConfig::check`].
    pub fn new(config: &MachineConfig, options: RunOptions) -> Self {
        let mut random = (options.seed != 0 && config.order != Order::Ideal).then(|| Random::new(options.seed));
        let seed = options.seed;
        let cores = Cores::new(config, options, &mut random);
        let adversary = Adversary { random: random.filter(|_| config.order == Order::Adversarial), seed };
        Self { cores, queues: Queues::default(), adversary, removed: None }
    }

    /// Page-aligned memory, or `None` if the address space is full. Host memory is taken as pages are written.
    pub fn allocate(&mut self, size_bytes: u64, contents: Contents) -> Option<u64> {
        self.cores.shared.dram.allocate(size_bytes, contents == Contents::Zeros)
    }

    /// Page-aligned addresses with no memory behind them until they are mapped.
    pub fn reserve(&mut self, size_bytes: u64) -> Option<u64> {
        self.cores.shared.dram.reserve(size_bytes)
    }

    /// Frees an allocation or reservation at once, whatever still uses it.
    pub fn free(&mut self, address: u64) {
        self.cores.shared.dram.free(address);
    }

    /// Reads memory as the CPU does, past every cache.
    pub fn read(&self, address: u64, out: &mut [u8]) {
        self.cores.shared.dram.read(address, out);
    }

    /// Writes memory as the CPU does, past every cache.
    pub fn write(&mut self, address: u64, bytes: &[u8]) {
        self.cores.shared.write_from_host(address, bytes);
    }

    /// The parts of a range whose pages have changed in memory since the last call that covered them.
    pub fn take_changed_pages(&mut self, range: Range<u64>) -> RangeSet {
        self.cores.shared.dram.take_changed(range)
    }

    /// A surface's true texels in memory, decompressed and tightly packed.
    pub fn read_surface(&self, surface: &Surface) -> Vec<u8> {
        self.cores.shared.read_surface(surface, Compression::Cleared, self.cores.threads())
    }

    /// Puts tightly packed texels in a surface's memory, as plain blocks. Missing ones are zero.
    pub fn write_surface(&mut self, surface: &Surface, texels: &[u8]) {
        self.cores.shared.write_surface(surface, texels);
    }

    /// A new queue.
    pub fn add_queue(&mut self, engine: Engine) -> QueueId {
        self.queues.add_queue(engine, &self.cores)
    }

    /// A new fence.
    pub fn add_fence(&mut self, fence: FenceId, value: u64) {
        self.queues.add_fence(fence, value);
    }

    /// Forgets a fence once no queue entry names it.
    pub fn release_fence(&mut self, fence: FenceId) {
        self.queues.release_fence(fence);
    }

    /// A fence's value now.
    pub fn fence_value(&self, fence: FenceId) -> u64 {
        self.queues.fence_value(fence)
    }

    /// Sets a fence from the host.
    pub fn signal(&mut self, fence: FenceId, value: u64) {
        self.queues.signal_from_host(fence, value);
    }

    /// Lets a queue past the wait that it stands at, whatever the fence holds.
    pub fn end_wait(&mut self, queue: QueueId) {
        self.queues.end_wait(queue);
    }

    /// Adds to a queue, and runs nothing.
    pub fn enqueue(&mut self, queue: QueueId, op: QueueOp) {
        self.queues.enqueue(queue, op);
    }

    /// Runs until the goal is met, and brings the host's clock up to that moment.
    pub fn run(&mut self, goal: Goal) -> Result<(), Stall> {
        let met = loop {
            if let Some(Removal { ticket, packet }) = self.removed {
                return Err(Stall::Removed { ticket, packet });
            }
            if let Some(cycle) = self.queues.met(goal) {
                break cycle;
            }
            match self.step() {
                Ok(RunState::EntryEnded(cycle)) if goal == Goal::Step => break cycle,
                Ok(RunState::EntryEnded(_) | RunState::Ran) => {}
                Ok(RunState::Stalled(stall)) => return Err(stall),
                Err(removal) => self.removed = Some(removal),
            }
        };
        self.queues.host_clock = self.queues.host_clock.max(met);
        Ok(())
    }

    /// Answers a [`Stall::NeedsPackets`].
    pub fn start(&mut self, queue: QueueId, packets: Vec<Packet>) {
        let random = self.adversary.random.as_mut().map(|random| Random::new(random.next()));
        self.removed = self.removed.or(self.queues.start(queue, packets, random, &mut self.cores).err());
    }

    /// Whether [`Goal::Step`] would change nothing, not even the host's clock.
    pub fn is_at_rest(&mut self) -> bool {
        let is_stuck = self.queues.running().next().is_none() && self.queues.next_free().is_none();
        is_stuck && (!self.queues.is_idle() || self.queues.host_clock >= self.queues.cycles)
    }

    fn step(&mut self) -> Result<RunState, Removal> {
        if let Some(cycle) = self.queues.end_submission(&mut self.cores) {
            return Ok(RunState::EntryEnded(cycle));
        }
        if let Some(queue) = self.queues.next_free() {
            return Ok(match self.queues.take_entry(queue, &mut self.cores) {
                Taken::Ended(cycle) => RunState::EntryEnded(cycle),
                Taken::NeedsPackets(ticket) => RunState::Stalled(Stall::NeedsPackets(queue, ticket)),
            });
        }
        if self.queues.running().next().is_none() {
            return Ok(RunState::Stalled(Stall::Blocked(self.queues.blocked())));
        }
        let queues = self.queues.count();
        let mut running: SmallVec<[&mut Submission; 4]> = self.queues.running().collect();
        match self.cores.shared.config.order {
            Order::Adversarial => self.adversary.step(&mut running, queues, &mut self.cores)?,
            Order::InOrder | Order::Ideal => step_in_order(&mut running, &mut self.cores)?,
        }
        Ok(RunState::Ran)
    }

    /// Tells an access trace that the host's call of this number writes a range.
    pub fn trace_host_write(&mut self, call: u64, range: Range<u64>) {
        self.cores.trace(MachineStep::HostWrite { call, range });
    }

    /// The same for a read, of a buffer or of a surface.
    pub fn trace_host_read(&mut self, call: u64, range: Range<u64>, surface: Option<&Surface>) {
        self.cores.trace(MachineStep::HostRead { call, range, surface });
    }

    /// What has finished since the last call, in order.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.queues.events)
    }

    /// When the last queue entry so far ended.
    pub fn cycles(&self) -> u64 {
        self.queues.cycles
    }

    /// Cache, traffic and compression totals.
    pub fn counters(&self) -> Counters {
        self.cores.counters()
    }
}
