//! A submission that is running: frees its nodes as others finish, and keeps its report.

mod prepare;
mod rounds;
mod whole;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::cores::Cores;
use super::drain::{DrainInterval, charge_idle_time};
use super::graph;
use super::node::{Body, Dependency, Node, NodeId, Role, rank};
use crate::config::Order;
use crate::memory::Invalidator;
use crate::memory::access_trace::MachineStep;
use crate::packet::{Caches, Packet};
use crate::report::footprint::Footprints;
use crate::report::results::{Activity, BarrierCost, PacketReport, SubmissionReport};
use crate::support::random::Random;
use crate::task::Overrun;

/// What a submission is, apart from its packets.
pub(super) struct SubmissionInfo {
    pub ticket: u64,
    pub queue: usize,
    /// Its place among everything that the host has queued.
    pub sequence: u64,
    /// The number of its first packet among all the machine's.
    pub first_packet: u64,
    /// The shader cores, or a copy engine.
    pub processors: Range<usize>,
    pub start: u64,
}

pub(crate) struct Submission {
    pub(super) info: SubmissionInfo,
    pub(super) nodes: Vec<Node>,
    /// Free nodes that have not been picked yet.
    pub(super) fresh: BinaryHeap<Reverse<NodeId>>,
    /// Nodes that were picked and may have items left.
    pub(super) started: Vec<NodeId>,
    /// The same under a random order, by their ranks.
    pub(super) ranked: BinaryHeap<(u64, NodeId)>,
    /// No node before it has anything left.
    pub(super) cursor: NodeId,
    /// When it last had items launched.
    pub(super) last_served: u64,
    unfinished: usize,
    end: u64,
    reports: Vec<PacketReport>,
    footprints: Vec<Footprints>,
    activity: Vec<Activity>,
    waits: Vec<DrainInterval>,
    /// Shuffles items and tiles, if present.
    random: Option<Random>,
    tile_salt: Option<u64>,
}

impl Submission {
    /// Invalidates the read caches and frees the first nodes.
    pub(super) fn start(
        info: SubmissionInfo,
        packets: Vec<Packet>,
        mut random: Option<Random>,
        cores: &mut Cores,
    ) -> Result<Self, Removal> {
        let reads = Caches::SHADER | Caches::INDEX | Caches::COMMAND | Caches::L2;
        cores.invalidate(None, reads & caches_of(&info.processors, cores), None, &mut BarrierCost::default());
        let (count, begin) = (packets.len(), info.start + cores.shared.config.cycles.submit);
        cores.trace(MachineStep::Start { ticket: info.ticket, packets: &packets });
        let mut nodes = graph::build(packets, begin, &cores.shared);
        if let Some(random) = &mut random {
            rank(&mut nodes, random);
        }
        let unstarted = PacketReport { cycles: Range { start: u64::MAX, end: begin }, ..PacketReport::default() };
        let mut submission = Self {
            info,
            fresh: BinaryHeap::new(),
            started: Vec::new(),
            ranked: BinaryHeap::new(),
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
    pub(super) fn collect_refills(&mut self, refills: &[(Invalidator, u64)]) {
        for (Invalidator(cause), cycles) in refills {
            if let Some(report) =
                cause.checked_sub(self.info.first_packet).and_then(|packet| self.reports.get_mut(packet as usize))
            {
                report.cost.refill += cycles;
            }
        }
    }

    /// Flushes everything and closes the report.
    pub(super) fn end(mut self, cores: &mut Cores) -> SubmissionReport {
        let flushed = cores.flush_in_any_order(caches_of(&self.info.processors, cores));
        let processors = &cores.processors[self.info.processors.clone()];
        charge_idle_time(&mut self.waits, processors, |packet, idle| {
            self.reports[packet].cost.drain += idle / processors.len() as u64
        });
        for (report, footprints) in self.reports.iter_mut().zip(self.footprints) {
            report.cycles.start = report.cycles.start.min(report.cycles.end);
            report.cost.refill = report.cost.refill.div_ceil(processors.len() as u64);
            (report.accesses, report.reached) = footprints.finish();
        }
        let end = self.end + cores.shared.config.cycles.flush + flushed;
        SubmissionReport { cycles: self.info.start..end, packets: self.reports, activity: self.activity }
    }

    fn removal(&self, id: NodeId) -> Removal {
        Removal { ticket: self.info.ticket, packet: self.nodes[id].packet }
    }

    /// Prepares nodes that nothing holds back any more, and those that only waited to know their tiles.
    fn free(&mut self, mut free: Vec<NodeId>, cores: &Cores) -> Result<(), Removal> {
        while let Some(id) = free.pop() {
            self.prepare(id, cores).map_err(|Overrun| self.removal(id))?;
            if cores.shared.config.order == Order::Adversarial {
                self.fresh.push(Reverse(id));
            }
            self.release(id, |edge| edge == Dependency::Tile, &mut free);
        }
        Ok(())
    }

    /// Lets go of some of a node's successors, and adds those that are then free to `free`.
    fn release(&mut self, id: NodeId, chosen: impl Fn(Dependency) -> bool, free: &mut Vec<NodeId>) {
        let (earlier, later) = self.nodes.split_at_mut(id + 1);
        let node = &earlier[id];
        let began =
            if node.role == Role::Sync { node.end } else { self.reports[node.packet].cycles.start.min(node.end) };
        for &(successor, edge) in node.successors.iter().filter(|(_, edge)| chosen(*edge)) {
            let next = &mut later[successor as usize - id - 1];
            if edge == Dependency::End {
                (next.reached, next.ready) = (next.reached.max(began), next.ready.max(node.end));
            }
            next.held_by -= 1;
            free.extend((next.held_by == 0).then_some(successor as usize));
        }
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
        for (packet, surface) in std::mem::take(&mut node.probes) {
            self.reports[packet].blocks = cores.block_states(&surface);
            self.reports[packet].cycles = node.end..node.end;
        }
        self.unfinished -= 1;
        let mut free = Vec::new();
        self.release(id, |edge| edge != Dependency::Tile, &mut free);
        self.free(free, cores)
    }
}

/// The caches that a submission on these processors goes through.
fn caches_of(processors: &Range<usize>, cores: &Cores) -> Caches {
    match cores.shared.config.bypasses_l2.copy_engine {
        _ if *processors == cores.shader_cores() => Caches::all(),
        true => Caches::empty(),
        false => Caches::L2,
    }
}

/// The packet whose work ran past the budget.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Removal {
    pub ticket: u64,
    pub packet: usize,
}
