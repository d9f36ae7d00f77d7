//! A submission that is running: frees its nodes, runs them, and keeps its report.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::Arc;

use super::cores::Outcome;
use super::drain::{Window, charge_idle_time};
use super::node::{Body, Edge, Node, NodeId, Role};
use super::{Cores, Removal, graph};
use crate::memory::{Cause, Reader};
use crate::random::Random;
use crate::raster::{GeometryTask, PixelTask};
use crate::tally::{Footprints, Statistics};
use crate::task::calls::{Call, fetch, read_words};
use crate::task::{ClearTask, ComputeTask, DecompressTask, Overrun, Task, Tile, TransferTask};
use crate::{Activity, BarrierCost, Caches, Calls, Order, Packet, PacketReport, Query, Source, SubmissionReport, Work};

/// The work in a round, summed over cores. It keeps outboxes small and host threads busy.
const CYCLES_IN_A_ROUND: u64 = 200_000;
/// What is assumed of a task's first items when sizing a round.
const GUESSED_ITEM_CYCLES: u64 = 400;
/// What is assumed of them when placing them: so long that each gets a core to itself.
const UNKNOWN_ITEM_CYCLES: u64 = 1 << 40;

/// What a submission is, apart from its packets.
pub(super) struct Heading {
    pub ticket: u64,
    /// Its place among everything that the host has queued.
    pub sequence: u64,
    /// The number of its first packet among all the machine's.
    pub first_cause: u64,
    /// The shader cores, or a copy engine.
    pub workers: Range<usize>,
    pub start: u64,
}

pub(crate) struct Submission {
    pub(super) heading: Heading,
    pub(super) nodes: Vec<Node>,
    /// Free nodes that have not been picked yet.
    pub(super) fresh: BinaryHeap<Reverse<NodeId>>,
    /// Nodes that were picked and may have items left.
    pub(super) started: Vec<NodeId>,
    /// No node before it has anything left.
    pub(super) cursor: NodeId,
    /// When it last had items launched.
    pub(super) last_served: u64,
    unfinished: usize,
    end: u64,
    reports: Vec<PacketReport>,
    footprints: Vec<Footprints>,
    activity: Vec<Activity>,
    waits: Vec<Window>,
    /// Shuffles items and tiles, if present.
    random: Option<Random>,
    tile_salt: Option<u64>,
}

impl Submission {
    /// Invalidates the read caches and frees the first nodes.
    pub(super) fn start(
        heading: Heading,
        packets: Vec<Packet>,
        mut random: Option<Random>,
        cores: &mut Cores,
    ) -> Result<Self, Removal> {
        let reads = Caches::SHADER | Caches::INDEX | Caches::COMMAND | Caches::L2;
        cores.invalidate(None, reads & caches_of(&heading.workers, cores), None, &mut BarrierCost::default());
        let (count, begin) = (packets.len(), heading.start + cores.shared.config.cycles.submit);
        let nodes = graph::build(packets, begin, &cores.shared);
        let unstarted = PacketReport { cycles: Range { start: u64::MAX, end: begin }, ..PacketReport::default() };
        let mut submission = Self {
            heading,
            fresh: BinaryHeap::new(),
            started: Vec::new(),
            cursor: 0,
            last_served: 0,
            unfinished: nodes.len(),
            end: begin,
            reports: vec![unstarted; count],
            footprints: (0..count).map(|_| Footprints::default()).collect(),
            activity: Vec::new(),
            waits: Vec::new(),
            tile_salt: random.as_mut().map(Random::next),
            random,
            nodes,
        };
        let free = (0..submission.nodes.len()).filter(|&id| submission.nodes[id].held_by == 0).collect();
        submission.free(free, cores)?;
        Ok(submission)
    }

    pub(super) fn is_done(&self) -> bool {
        self.unfinished == 0
    }

    /// Takes the price of the misses that its packets caused.
    pub(super) fn collect_refills(&mut self, refills: &[(Cause, u64)]) {
        for (Cause(cause), cycles) in refills {
            if let Some(report) =
                cause.checked_sub(self.heading.first_cause).and_then(|packet| self.reports.get_mut(packet as usize))
            {
                report.cost.refill += cycles;
            }
        }
    }

    /// Flushes everything and closes the report.
    pub(super) fn end(mut self, cores: &mut Cores) -> SubmissionReport {
        let flushed = cores.flush(None, caches_of(&self.heading.workers, cores), None, &mut BarrierCost::default());
        let workers = &cores.workers[self.heading.workers.clone()];
        charge_idle_time(&mut self.waits, workers, |packet, idle| {
            self.reports[packet].cost.drain += idle / workers.len() as u64
        });
        for (report, footprints) in self.reports.iter_mut().zip(self.footprints) {
            report.cycles.start = report.cycles.start.min(report.cycles.end);
            report.cost.refill = report.cost.refill.div_ceil(workers.len() as u64);
            report.accesses = footprints.finish();
        }
        let end = self.end + cores.shared.config.cycles.flush + flushed;
        SubmissionReport { cycles: self.heading.start..end, packets: self.reports, activity: self.activity }
    }

    fn removal(&self, id: NodeId) -> Removal {
        Removal { ticket: self.heading.ticket, packet: self.nodes[id].packet }
    }

    /// Prepares nodes that nothing holds back any more, and those that only waited to know their tiles.
    fn free(&mut self, mut free: Vec<NodeId>, cores: &Cores) -> Result<(), Removal> {
        while let Some(id) = free.pop() {
            self.prepare(id, cores).map_err(|Overrun| self.removal(id))?;
            if cores.shared.config.order == Order::Adversarial {
                self.fresh.push(Reverse(id));
            }
            self.release(id, |edge| edge == Edge::Tile, &mut free);
        }
        Ok(())
    }

    /// Lets go of some of a node's successors, and adds those that are then free to `free`.
    fn release(&mut self, id: NodeId, chosen: impl Fn(Edge) -> bool, free: &mut Vec<NodeId>) {
        let (earlier, later) = self.nodes.split_at_mut(id + 1);
        let node = &earlier[id];
        let began =
            if node.role == Role::Sync { node.end } else { self.reports[node.packet].cycles.start.min(node.end) };
        for &(successor, edge) in node.successors.iter().filter(|(_, edge)| chosen(*edge)) {
            let next = &mut later[successor as usize - id - 1];
            if edge == Edge::End {
                (next.reached, next.ready) = (next.reached.max(began), next.ready.max(node.end));
            }
            next.held_by -= 1;
            free.extend((next.held_by == 0).then_some(successor as usize));
        }
    }

    /// Cuts a free node's work into items.
    fn prepare(&mut self, id: NodeId, cores: &Cores) -> Result<(), Overrun> {
        if self.nodes[id].predicate.is_some_and(|predicate| self.nodes[predicate].skips) {
            self.reports[self.nodes[id].packet].skipped = true;
            self.nodes[id].body = Body::Join;
        }
        let task: Arc<dyn Task> = match std::mem::replace(&mut self.nodes[id].body, Body::Join) {
            Body::Work(work, calls) => self.cut(id, work, calls, cores)?,
            Body::Pixels(Some(geometry)) => Arc::new(PixelTask::new(geometry)),
            Body::Decompress(surface, level) => Arc::new(DecompressTask::new(surface, level, &cores.shared)),
            other => {
                self.nodes[id].body = other;
                return Ok(());
            }
        };
        let mut shuffled = Vec::new();
        if self.random.is_some() && task.items() > 0 && (task.tile(0).is_some() || !task.runs_alone()) {
            shuffled = (0..task.items() as u32).collect();
            shuffled.sort_by_cached_key(|&item| match task.tile(item as usize) {
                Some(tile) => self.tile_key(tile),
                None => self.random.as_mut().map_or(0, Random::next),
            });
        }
        let node = &mut self.nodes[id];
        (node.items, node.shuffled, node.body) = (task.items(), shuffled, Body::Items(task));
        Ok(())
    }

    fn cut(&mut self, id: NodeId, work: Work, mut calls: Vec<Call>, cores: &Cores) -> Result<Arc<dyn Task>, Overrun> {
        let budget = cores.options.work_budget;
        let reader = match self.nodes[id].reads_queries {
            _ if self.heading.workers != cores.shader_cores() => Reader::CopyEngine,
            true => Reader::Coherent,
            false => Reader::Shader,
        };
        Ok(match work {
            Work::Draw(draw) => {
                if let Calls::Direct(call) = &draw.calls {
                    calls.push(Call::of_draw(call, draw.index_buffer.is_some()));
                }
                let geometry = Arc::new(GeometryTask::new(draw, calls, budget)?);
                self.nodes[id + 1].body = Body::Pixels(Some(Arc::clone(&geometry)));
                geometry
            }
            Work::Dispatch(dispatch) => {
                if let Calls::Direct(groups) = dispatch.calls {
                    calls.push(Call::of_dispatch(groups));
                }
                Arc::new(ComputeTask::new(dispatch, calls, budget)?)
            }
            Work::Clear(clear) => Arc::new(ClearTask::new(clear)),
            Work::Fill(fill) => Arc::new(TransferTask::fill(&fill, reader)),
            Work::CopyBuffer { source, target } => Arc::new(TransferTask::copy_buffer(source, target, reader)),
            Work::CopyTexture(copy) => Arc::new(TransferTask::copy_texture(&copy, reader)),
            Work::Resolve(resolve) => Arc::new(TransferTask::resolve(&resolve)),
        })
    }

    /// A tile's place in the order in which all of the submission's tasks visit tiles. It is below `u64::MAX`.
    pub(super) fn tile_key(&self, [x, y]: Tile) -> u64 {
        let in_rows = u64::from(y) << 16 | u64::from(x);
        self.tile_salt.map_or(in_rows, |salt| Random::new(salt ^ in_rows).next() >> 33 << 32 | in_rows)
    }

    /// Runs free nodes, in the order given, until each has done that many items. A node without items runs whole.
    pub(super) fn run(&mut self, goals: &[(NodeId, usize)], cores: &mut Cores) -> Result<(), Removal> {
        let (mut round, mut expected) = (Vec::new(), 0);
        for &(id, goal) in goals {
            if self.nodes[id].items == 0 && !self.nodes[id].finished {
                self.run_whole(id, cores).map_err(|Overrun| self.removal(id))?;
                self.finish(id, cores)?;
            }
            while let Some(task) = self.nodes[id].task().filter(|_| self.nodes[id].items_done < goal) {
                let alone = task.runs_alone();
                if alone && !round.is_empty() {
                    self.run_round(&mut round, &mut expected, cores)?;
                    continue;
                }
                let (node, wave) = (&self.nodes[id], self.heading.workers.len());
                let estimate = node.cycles_per_item();
                let most = if alone {
                    1
                } else {
                    estimate.map_or(wave, |cycles| (CYCLES_IN_A_ROUND / cycles) as usize / wave * wave).max(wave)
                };
                let positions = node.items_done..goal.min(node.items_done + most);
                let items = positions.clone().map(|position| node.item_at(position));
                cores.add_job(
                    task,
                    items,
                    node.ready,
                    estimate.unwrap_or(UNKNOWN_ITEM_CYCLES),
                    self.heading.workers.clone(),
                );
                round.push((id, positions.len()));
                expected += positions.len() as u64
                    * estimate.unwrap_or(GUESSED_ITEM_CYCLES * (node.items / wave).clamp(1, 4) as u64);
                if positions.end == goal && !alone && expected < CYCLES_IN_A_ROUND {
                    break;
                }
                self.run_round(&mut round, &mut expected, cores)?;
            }
        }
        if round.is_empty() { Ok(()) } else { self.run_round(&mut round, &mut expected, cores) }
    }

    /// Runs the jobs that the cores were given: so many items of each of these nodes.
    fn run_round(
        &mut self,
        round: &mut Vec<(NodeId, usize)>,
        expected: &mut u64,
        cores: &mut Cores,
    ) -> Result<(), Removal> {
        let mut outcomes = Vec::new();
        cores.run_round(std::mem::take(expected), &mut outcomes);
        for Outcome { job, core, cycles, tally, overran } in outcomes {
            let id = round[job].0;
            let node = &mut self.nodes[id];
            node.work_cycles += cycles.end - cycles.start;
            if overran || node.work_cycles > cores.options.work_budget {
                return Err(self.removal(id));
            }
            node.end = node.end.max(cycles.end);
            node.statistics += tally.statistics;
            self.last_served = self.last_served.max(cycles.start);
            self.footprints[node.packet].absorb(tally.footprints);
            let report = &mut self.reports[node.packet];
            report.cycles.start = report.cycles.start.min(cycles.start);
            report.cost.blocks_decompressed += tally.blocks_decompressed;
            if cores.options.trace {
                self.activity.push(Activity { core: core as u32, packet: node.packet as u32, cycles });
            }
        }
        for (id, count) in round.drain(..) {
            self.nodes[id].items_done += count;
            if self.nodes[id].items_done == self.nodes[id].items {
                self.finish(id, cores)?;
            }
        }
        Ok(())
    }

    /// Runs a node that has no items.
    fn run_whole(&mut self, id: NodeId, cores: &mut Cores) -> Result<(), Overrun> {
        let Node { packet, reached, ready, .. } = self.nodes[id];
        let (prices, cause) = (cores.shared.config.cycles, Some(Cause(self.heading.first_cause + packet as u64)));
        let (report, mut reading) = (&mut self.reports[packet], 0);
        report.cycles.start = report.cycles.start.min(ready);
        let cost = &mut report.cost;
        match std::mem::replace(&mut self.nodes[id].body, Body::Join) {
            Body::Fetch(indirect, words) => {
                let (fetched, tally) = cores.on_command_processor(|unit| fetch(&indirect, words, unit))?;
                if let Body::Work(_, calls) = &mut self.nodes[id + 1].body {
                    *calls = fetched;
                }
                self.footprints[packet].absorb(tally.footprints);
                reading = tally.cycles;
            }
            Body::Predicate { address, skip_if_zero } => {
                let mut value = [0; 2];
                let ((), tally) = cores.on_command_processor(|unit| {
                    read_words(unit, address, Source::Arguments, &mut value);
                    Ok(())
                })?;
                self.nodes[id].skips = (value == [0; 2]) == skip_if_zero;
                reading = tally.cycles;
            }
            Body::Wait { latency } => {
                cost.latency = latency;
                report.cycles.start = reached.min(ready);
                self.waits.push(Window { packet, cycles: reached..ready, latency });
            }
            Body::Flush(range, caches) => {
                (cost.latency, cost.cache) = (prices.flush, cores.flush(range.as_ref(), caches, cause, cost))
            }
            Body::Invalidate(range, caches) => {
                (cost.latency, cost.cache) = (prices.invalidate, cores.invalidate(range.as_ref(), caches, cause, cost));
            }
            Body::Discard(range, initialise) => cores.discard(&range, &initialise),
            Body::Probe(surface) => report.blocks = cores.block_states(&surface),
            Body::Query { address, query, first } => {
                let mut total = Statistics::default();
                self.nodes[first..id].iter().for_each(|node| total += node.statistics);
                cores.shared.write_coherently(address, bytemuck::cast_slice(&result_of(query, &total, ready)));
            }
            Body::Work(..) | Body::Pixels(_) | Body::Decompress(..) | Body::Items(_) | Body::Join => {}
        }
        self.nodes[id].end = ready + reading + report.cost.latency + report.cost.cache;
        Ok(())
    }

    fn finish(&mut self, id: NodeId, cores: &mut Cores) -> Result<(), Removal> {
        let (node, prices) = (&mut self.nodes[id], cores.shared.config.cycles);
        let report = &mut self.reports[node.packet];
        if node.role == Role::Pass {
            // A pass is a draw: even an empty one is decoded, and one that ran is waited for at the end of the pipe.
            node.end += if node.items == 0 { prices.command } else { prices.wait_end_of_pipe };
            (report.cycles.start, report.cost.layout) = (node.ready, node.end - node.ready);
        }
        if cores.shared.config.order == Order::Ideal && node.items > 0 {
            cores.invalidate(None, Caches::all(), None, &mut BarrierCost::default());
        }
        (node.finished, node.body, node.shuffled) = (true, Body::Join, Vec::new());
        report.cycles.end = report.cycles.end.max(node.end);
        self.end = self.end.max(node.end);
        self.unfinished -= 1;
        let mut free = Vec::new();
        self.release(id, |edge| edge != Edge::Tile, &mut free);
        self.free(free, cores)
    }
}

/// The caches that a submission on these workers goes through.
fn caches_of(workers: &Range<usize>, cores: &Cores) -> Caches {
    match cores.shared.config.bypasses_l2.copy_engine {
        _ if *workers == cores.shader_cores() => Caches::all(),
        true => Caches::empty(),
        false => Caches::L2,
    }
}

fn result_of(query: Query, total: &Statistics, clock: u64) -> Vec<u64> {
    match query {
        Query::Timestamp => vec![clock],
        Query::Occlusion => vec![total.samples_passed],
        Query::BinaryOcclusion => vec![u64::from(total.samples_passed > 0)],
        // The zeros are for geometry, hull and domain shaders.
        Query::PipelineStatistics => vec![
            total.vertices,
            total.primitives,
            total.vertex_invocations,
            0,
            0,
            total.clipper_inputs,
            total.clipper_outputs,
            total.pixel_invocations,
            0,
            0,
            total.compute_invocations,
        ],
        Query::StreamOutputStatistics => vec![total.primitives_streamed, total.primitives_to_stream],
    }
}
