//! One simulated core, with what it has been given in a round.

use std::ops::Range;
use std::sync::Arc;

use crate::memory::access_trace::ItemTrace;
use crate::memory::{Core, Mark, Port, Shared};
use crate::report::tally::Tally;
use crate::task::{ItemContext, Scratch, Task};

/// A shader core with its back end, a copy engine, or the command processor.
pub(super) struct Processor {
    /// Boxed, since processors move to the worker pool and back in every large round.
    pub core: Box<Core>,
    pub free_at: u64,
    /// When it stood idle between items, since the oldest running submission started.
    pub gaps: Vec<Range<u64>>,
    /// When it should be free after what this round has given it.
    pub planned_until: u64,
    pub items: Vec<usize>,
    pub shares: Vec<Share>,
}

/// One core's part of a job.
pub(super) struct Share {
    pub job: usize,
    /// Positions in the processor's items.
    pub items: Range<usize>,
    pub tally: Tally,
    pub traffic: Range<Mark>,
    pub overran: bool,
    pub trace: Option<Box<dyn ItemTrace>>,
}

/// Some items of one task.
pub(super) struct Job {
    pub task: Arc<dyn Task>,
    pub ready: u64,
}

impl Processor {
    pub fn has_items(&self) -> bool {
        !self.shares.is_empty()
    }

    pub fn run(&mut self, shared: &Shared, jobs: &[Job], scratch: &mut Scratch, work_budget: u64) {
        for share in &mut self.shares {
            let start = self.core.write_buffer.mark();
            (self.core.write_buffer.first_open_atomic, self.core.trace) = (start.atomics, share.trace.take());
            let mut unit = ItemContext {
                port: Port { shared, core: &mut self.core },
                tally: &mut share.tally,
                scratch,
                work_budget,
            };
            let task = &jobs[share.job].task;
            let run = |&item: &usize| task.run(item, &mut unit).map(|()| unit.tally.footprints.end_item());
            share.overran = self.items[share.items.clone()].iter().try_for_each(run).is_err()
                || self.core.write_buffer.has_overflowed();
            share.traffic = start..self.core.write_buffer.mark();
            share.trace = self.core.trace.take();
        }
    }
}
