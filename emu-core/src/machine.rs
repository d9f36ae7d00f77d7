//! The machine as its driver sees it.

use std::ops::Range;

use smallvec::SmallVec;

use crate::random::Random;
use crate::schedule::{Adversary, Cores, Queues, Removal, Submission, step_in_order};
use crate::{Actor, Compression, Counters, Event, History, MachineConfig, Order, Packet, RunOptions, Surface};

/// A hardware queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct QueueId(pub(crate) usize);

/// A 64-bit fence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FenceId(pub(crate) usize);

impl QueueId {
    /// How many queues were added before it.
    pub fn index(self) -> usize {
        self.0
    }
}

impl FenceId {
    /// How many fences were added before it.
    pub fn index(self) -> usize {
        self.0
    }
}

/// What runs a queue's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// The shader cores, shared by direct and compute queues.
    Cores,
    /// A copy engine, which only copies and fills.
    Copy,
}

/// What new memory holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    /// Zeros, which as metadata mean plain.
    Zeros,
    /// A loud pattern, or zeros on an ideal machine.
    Undefined,
}

/// Points pages of a reserved range at a heap's, or at nothing: those read zero and take no writes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mapping {
    /// Whole pages of a range from [`Machine::reserve`].
    pub pages: Range<u64>,
    /// The page that the first one shares; the rest follow it.
    pub backing: Option<u64>,
}

/// One entry of a queue. Each starts when the one before it has ended.
pub enum QueueOp {
    /// Invalidates the caches, runs packets, and flushes. The packets are asked for when it starts, so they can
    /// depend on descriptors as they are then. Ends with an [`Event::Executed`] that carries the ticket.
    Execute(u64, Box<dyn FnOnce() -> Vec<Packet> + Send>),
    /// Sets a fence.
    Signal(FenceId, u64),
    /// Waits until a fence is at least this value.
    Wait(FenceId, u64),
    /// Lets the display read a surface. Ends with an [`Event::ScannedOut`] that carries the ticket.
    ScanOut(u64, Surface),
    /// Changes the page table.
    Map(Vec<Mapping>),
}

/// Why [`Machine::run`] could not reach its goal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stall {
    /// Nothing can run. Lists the queues that wait, each with the number of waits that it has passed.
    Blocked(Vec<(QueueId, u64)>),
    /// A command ran past the work budget, and the machine has stopped for good.
    Removed {
        /// Its submission.
        ticket: u64,
        /// Its position there.
        packet: usize,
    },
}

/// When [`Machine::run`] stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// As soon as a fence has reached a value.
    Fence(FenceId, u64),
    /// As soon as a queue is empty.
    Drained(QueueId),
    /// When every queue is empty.
    Idle,
    /// When one more queue entry has ended, or every queue is empty: what a poll is worth.
    Step,
}

enum Progress {
    Ran,
    /// At this cycle.
    EntryEnded(u64),
    Blocked,
}

/// A GPU. It runs only inside [`Machine::run`].
pub struct Machine {
    cores: Cores,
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
    pub fn add_fence(&mut self, value: u64) -> FenceId {
        self.queues.add_fence(value)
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
                Ok(Progress::EntryEnded(cycle)) if goal == Goal::Step => break cycle,
                Ok(Progress::EntryEnded(_) | Progress::Ran) => {}
                Ok(Progress::Blocked) => return Err(Stall::Blocked(self.queues.blocked())),
                Err(removal) => self.removed = Some(removal),
            }
        };
        self.queues.host_clock = self.queues.host_clock.max(met);
        Ok(())
    }

    fn step(&mut self) -> Result<Progress, Removal> {
        if let Some(cycle) = self.queues.end_submission(&mut self.cores) {
            return Ok(Progress::EntryEnded(cycle));
        }
        if let Some(queue) = self.queues.next_free() {
            let ended = self.queues.take_entry(queue, &mut self.adversary.random, &mut self.cores)?;
            return Ok(ended.map_or(Progress::Ran, Progress::EntryEnded));
        }
        let queues = self.queues.count();
        let mut running: SmallVec<[&mut Submission; 4]> = self.queues.running().collect();
        match self.cores.shared.config.order {
            _ if running.is_empty() => return Ok(Progress::Blocked),
            Order::Adversarial => self.adversary.step(&mut running, queues, &mut self.cores)?,
            Order::InOrder | Order::Ideal => step_in_order(&mut running, &mut self.cores)?,
        }
        Ok(Progress::Ran)
    }

    /// From now on, notes every read and write in `history`.
    pub fn keep_history(&mut self, history: History) {
        self.cores.history = Some(history);
    }

    /// The history that was being kept.
    pub fn take_history(&mut self) -> Option<History> {
        self.cores.history.take()
    }

    /// Tells the history that the host's call of this number writes a range.
    pub fn note_host_write(&mut self, number: u64, range: Range<u64>) {
        self.cores.note(|history, scene| history.add_write(scene, Actor::Host(number), range));
    }

    /// The same for a read, of a buffer or of a surface.
    pub fn note_host_read(&mut self, number: u64, range: Range<u64>, surface: Option<&Surface>) {
        self.cores.note(|history, scene| history.add_look(scene, Actor::Host(number), range, surface));
    }

    /// What has finished since the last call, in order.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.queues.events)
    }

    /// When the last queue entry so far ended.
    pub fn cycles(&self) -> u64 {
        self.queues.cycles()
    }

    /// Cache, traffic and compression totals.
    pub fn counters(&self) -> Counters {
        self.cores.counters()
    }
}
