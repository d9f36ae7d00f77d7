//! Bounds how far the GPU lags behind a host that does not wait.
//!
//! The debug layer judges in order, so it keeps every event that follows an unfinished submission. A queue entry
//! therefore runs once the events after it weigh too much, and memory stays flat.

use std::collections::VecDeque;

use emu_core::{Goal, QueueId};

use crate::linked::HostOp;

/// An event weighs 1, and one more for each KiB that it writes. So this is 65,536 calls, or 64 MiB of data.
const MOST_LAG: u64 = 1 << 16;

/// Or 128 submissions, which is more than the frames that an engine has in flight.
const WEIGHT_OF_A_SUBMISSION: u64 = MOST_LAG / 128;

#[derive(Default)]
pub(super) struct Pacing {
    /// The weight of all events so far.
    now: u64,
    /// The entries that no wait holds back, each with when that became so.
    runnable: VecDeque<(u64, Goal)>,
}

impl Pacing {
    pub fn advance(&mut self, op: &HostOp) {
        self.now += match op {
            HostOp::Execute(_) => WEIGHT_OF_A_SUBMISSION,
            HostOp::Write { data, .. } | HostOp::Initialize { data, .. } => 1 + data.len() as u64 / 1024,
            _ => 1,
        };
    }

    /// A queue could now end this many entries in all.
    pub fn add(&mut self, queue: usize, entries: u64) {
        self.runnable.push_back((self.now, Goal::Ended(QueueId(queue), entries)));
    }

    /// What must have run by now. Most has.
    pub fn take_overdue(&mut self) -> Option<Goal> {
        self.runnable.pop_front_if(|(since, _)| self.now - *since >= MOST_LAG).map(|(_, goal)| goal)
    }
}
