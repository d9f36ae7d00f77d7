//! The simulated cores, and the rounds in which they run items.
//!
//! In a round each core runs its items against read-only memory, on any host thread. The write buffers are then committed
//! by job and by core, so no result depends on the host.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::Arc;

use super::processor::{Job, Processor, Share};
use super::worker_pool::WorkerPool;
use crate::config::{MachineConfig, RunOptions};
use crate::memory::access_trace::{AccessTrace, MachineStep, MemoryState};
use crate::memory::{Core, Invalidator, Mark, Port, Shared};
use crate::report::results::Counters;
use crate::report::tally::Tally;
use crate::support::random::Random;
use crate::support::rect::Tile;
use crate::task::{ItemContext, Overrun, Scratch, Task};

/// Below this [weight](Outcome::weight), sharing a round with another host thread costs more than it saves.
const WEIGHT_WORTH_THREADS: u64 = 3_000;
/// What a written block adds to a weight.
const WEIGHT_OF_A_WRITE: u64 = 64;

/// What one core did for a job.
pub(super) struct Outcome {
    pub job: usize,
    pub core: usize,
    pub cycles: Range<u64>,
    /// A measure of the host's time and memory that it took: its cycles, and more for each block that it wrote.
    pub weight: u64,
    pub tally: Tally,
    pub overran: bool,
}

pub(crate) struct Cores {
    pub shared: Shared,
    pub options: RunOptions,
    pub access_trace: Option<Box<dyn AccessTrace>>,
    /// Shader cores, then copy engines, then the command processor.
    pub(super) processors: Vec<Processor>,
    /// The price of misses that packets caused, which their submissions have yet to collect.
    pub(super) refills: Vec<(Invalidator, u64)>,
    scratch: Scratch,
    /// Made for the first round that is worth sharing.
    worker_pool: Option<WorkerPool>,
    jobs: Vec<Job>,
    /// The processors that have items in this round.
    engaged: Vec<usize>,
    busy_core_cycles: u64,
}

impl Cores {
    pub fn new(config: &MachineConfig, options: RunOptions, random: &mut Option<Random>) -> Self {
        let shared = Shared::new(config, options.simd, random.as_mut().map(|random| Random::new(random.next())));
        let (sizes, last) = (&config.cache_bytes, config.cores + config.copy_engines);
        let processors = (0..=last).map(|index| Processor {
            core: Box::new(Core::new(sizes, if index == last { sizes.command } else { sizes.index }, random)),
            free_at: 0,
            gaps: Vec::new(),
            planned_until: 0,
            items: Vec::new(),
            shares: Vec::new(),
        });
        Self {
            shared,
            options,
            processors: processors.collect(),
            access_trace: None,
            refills: Vec::new(),
            scratch: Scratch::new(&options),
            worker_pool: None,
            jobs: Vec::new(),
            engaged: Vec::new(),
            busy_core_cycles: 0,
        }
    }

    /// The host threads that it may use.
    pub fn threads(&self) -> usize {
        if self.options.threads == 0 { rayon::current_num_threads() } else { self.options.threads }
    }

    /// The positions of the shader cores among the processors.
    pub fn shader_cores(&self) -> Range<usize> {
        0..self.shared.config.cores as usize
    }

    /// The position of the copy engine that serves the `nth` copy queue.
    pub fn copy_engine(&self, nth: usize) -> Range<usize> {
        let first = self.shader_cores().end + nth % self.shared.config.copy_engines as usize;
        first..first + 1
    }

    pub fn counters(&self) -> Counters {
        let mut total = Counters { busy_core_cycles: self.busy_core_cycles, ..self.shared.counters };
        self.processors.iter().for_each(|processor| total += processor.core.counters);
        total
    }

    /// Forgets idle time that no running submission can ask about.
    pub fn forget_gaps_before(&mut self, oldest_start: Option<u64>) {
        for Processor { gaps, .. } in &mut self.processors {
            gaps.drain(..gaps.partition_point(|gap| oldest_start.is_none_or(|start| gap.end <= start)));
        }
    }

    /// Neighbouring tiles go to different back ends, so a small draw still spreads.
    fn back_end_of(&self, [x, y]: Tile) -> usize {
        let cores = self.shared.config.cores;
        ((x + y * (cores.isqrt() | 1)) % cores) as usize
    }

    /// Adds a job to the round. A tile goes to its back end; other items, judged to take `estimate` cycles, go to
    /// whichever of `processors` should be free first.
    pub(super) fn add_job(
        &mut self,
        task: &Arc<dyn Task>,
        items: impl Iterator<Item = usize>,
        ready: u64,
        estimate: u64,
        processors: Range<usize>,
    ) {
        self.jobs.push(Job { task: Arc::clone(task), ready });
        let mut by_free_time = BinaryHeap::new();
        for item in items {
            let free_time = |processor: &Processor| processor.planned_until.max(processor.free_at).max(ready);
            let index = match task.tile(item) {
                Some(tile) => self.back_end_of(tile),
                None => {
                    if by_free_time.is_empty() {
                        by_free_time.extend(
                            processors.clone().map(|index| Reverse((free_time(&self.processors[index]), index))),
                        );
                    }
                    let Some(mut first) = by_free_time.peek_mut() else { return };
                    first.0.0 += estimate;
                    first.0.1
                }
            };
            let (processor, job) = (&mut self.processors[index], self.jobs.len() - 1);
            processor.planned_until = free_time(processor) + estimate;
            if processor.shares.is_empty() {
                self.engaged.push(index);
            }
            let position = processor.items.len();
            processor.items.push(item);
            match processor.shares.last_mut().filter(|share| share.job == job) {
                Some(share) => share.items.end += 1,
                None => processor.shares.push(Share {
                    job,
                    items: position..position + 1,
                    tally: Tally::default(),
                    traffic: Range::default(),
                    overran: false,
                    trace: None,
                }),
            }
        }
    }

    /// Has the jobs of this round traced. `packet_of` gives a job's position in its submission.
    pub(super) fn trace_round(&mut self, ticket: u64, packet_of: impl Fn(usize) -> usize) {
        let Some(trace) = &self.access_trace else { return };
        for share in self.processors.iter_mut().flat_map(|processor| &mut processor.shares) {
            share.trace = trace.item_trace(ticket, packet_of(share.job));
        }
    }

    /// Tells the access trace of a step, if there is one.
    pub(crate) fn trace(&mut self, step: MachineStep) {
        if let Some(trace) = &mut self.access_trace {
            let back_end_holding =
                |block| self.processors.iter().find_map(|processor| processor.core.back_end_holding(block));
            trace.note(MemoryState { shared: &self.shared, back_end_holding: &back_end_holding }, step);
        }
    }

    /// Runs the jobs added since the last round, which should come to about `expected_weight`.
    pub(super) fn run_round(&mut self, expected_weight: u64, outcomes: &mut Vec<Outcome>) {
        self.run_items(expected_weight);
        let mut order: Vec<(usize, usize, usize)> = Vec::with_capacity(self.engaged.len());
        for &index in &self.engaged {
            order.extend(
                self.processors[index].shares.iter().enumerate().map(|(position, share)| (share.job, index, position)),
            );
        }
        order.sort_unstable();
        let mut traces = Vec::new();
        for (job, core, position) in order {
            let is_shader_core = self.shader_cores().contains(&core);
            let processor = &mut self.processors[core];
            let share = &mut processor.shares[position];
            let traffic = self.shared.commit(
                &processor.core.write_buffer,
                share.traffic.start,
                share.traffic.end,
                &mut self.refills,
            );
            // A line's price is for a core that shares the bus with all the others, which a copy engine does not.
            let traffic = if is_shader_core { traffic } else { traffic.div_ceil(self.shared.config.cores.into()) };
            let cycles = share.tally.cycles + traffic + share.items.len() as u64 * self.shared.config.cycles.item;
            let start = processor.free_at.max(self.jobs[job].ready);
            if start > processor.free_at {
                processor.gaps.push(processor.free_at..start);
            }
            processor.free_at = start + cycles;
            traces.extend(share.trace.take().map(|trace| (trace, core, start)));
            self.busy_core_cycles += if is_shader_core { cycles } else { 0 };
            outcomes.push(Outcome {
                job,
                core,
                cycles: start..start + cycles,
                weight: cycles + (share.traffic.end.writes - share.traffic.start.writes) as u64 * WEIGHT_OF_A_WRITE,
                tally: std::mem::take(&mut share.tally),
                overran: share.overran,
            });
        }
        self.trace(MachineStep::Round(traces));
        for index in self.engaged.drain(..) {
            let processor = &mut self.processors[index];
            processor.core.write_buffer.clear();
            processor.items.clear();
            processor.shares.clear();
            processor.planned_until = 0;
        }
        self.jobs.clear();
    }

    fn run_items(&mut self, expected_weight: u64) {
        let threads = if expected_weight < WEIGHT_WORTH_THREADS { 1 } else { self.threads().min(self.engaged.len()) };
        let (shared, jobs, work_budget) = (&self.shared, &self.jobs[..], self.options.work_budget);
        if threads <= 1 {
            for &index in &self.engaged {
                self.processors[index].run(shared, jobs, &mut self.scratch, work_budget);
            }
            return;
        }
        let stand_in = || Shared::new(&self.shared.config, self.options.simd, None);
        let worker_pool = self.worker_pool.get_or_insert_with(|| WorkerPool::new(stand_in(), self.options));
        worker_pool.run(threads - 1, &mut self.shared, &mut self.jobs, &mut self.processors, &mut self.scratch);
    }

    /// Lets the command processor read memory, and returns what it read with the cycles that took.
    pub(super) fn on_command_processor<T>(
        &mut self,
        (ticket, packet, cycle): (u64, usize, u64),
        read: impl FnOnce(&mut ItemContext) -> Result<T, Overrun>,
    ) -> Result<(T, Tally), Overrun> {
        let (last, mut tally) = (self.processors.len() - 1, Tally::default());
        self.processors[last].core.trace =
            self.access_trace.as_ref().and_then(|trace| trace.item_trace(ticket, packet));
        let port = Port { shared: &self.shared, core: &mut self.processors[last].core };
        let value = read(&mut ItemContext {
            port,
            tally: &mut tally,
            scratch: &mut self.scratch,
            work_budget: self.options.work_budget,
        });
        tally.cycles += self.commit_all(last);
        let trace = self.processors[last].core.trace.take();
        self.trace(MachineStep::Round(trace.map(|trace| (trace, last, cycle)).into_iter().collect()));
        Ok((value?, tally))
    }

    /// Commits what a processor did outside a round, and returns the price.
    pub(super) fn commit_all(&mut self, index: usize) -> u64 {
        let write_buffer = &mut self.processors[index].core.write_buffer;
        if write_buffer.fetches.is_empty() && write_buffer.writes.is_empty() {
            return 0;
        }
        let cycles = self.shared.commit(write_buffer, Mark::default(), write_buffer.mark(), &mut self.refills);
        write_buffer.clear();
        cycles
    }
}
