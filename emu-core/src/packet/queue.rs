//! What a driver puts on a queue, and how far it asks the machine to run.

use crate::resource::{Mapping, Surface};

/// A hardware queue, numbered from 0 in the order of creation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct QueueId(pub usize);

/// A 64-bit fence, by the number that the driver gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FenceId(pub usize);

/// What runs a queue's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// The shader cores, shared by direct and compute queues.
    Cores,
    /// A copy engine, which only copies and fills.
    Copy,
}

/// One entry of a queue. Each starts when the one before it has ended.
#[derive(Clone, Debug)]
pub enum QueueOp {
    /// Invalidates the caches, runs packets, and flushes. It starts with a [`Stall::NeedsPackets`], so that they can
    /// depend on descriptors as they are then, and ends with an `Event::Executed`. Both carry the ticket.
    Execute(u64),
    /// Sets a fence.
    Signal(FenceId, u64),
    /// Waits until a fence is at least this value.
    Wait(FenceId, u64),
    /// Lets the display read a surface. Ends with an `Event::ScannedOut` that carries the ticket.
    ScanOut(u64, Surface),
    /// Changes the page table.
    Map(Vec<Mapping>),
}

/// Why the machine stopped short of its goal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stall {
    /// This queue has got to the submission with this ticket.
    NeedsPackets(QueueId, u64),
    /// Nothing can run. Lists the queues that wait, each with the number of entries that it has ended.
    Blocked(Vec<(QueueId, u64)>),
    /// A command ran past the work budget, and the machine has stopped for good.
    Removed {
        /// Its submission.
        ticket: u64,
        /// Its position there.
        packet: usize,
    },
}

/// How far the machine runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// As soon as a fence has reached a value.
    Fence(FenceId, u64),
    /// As soon as a queue is empty.
    Drained(QueueId),
    /// As soon as a queue has ended this many entries in all. The host does not wait, so its clock stays.
    Ended(QueueId, u64),
    /// When every queue is empty.
    Idle,
    /// When one more queue entry has ended, or every queue is empty: what a poll is worth.
    Step,
}
