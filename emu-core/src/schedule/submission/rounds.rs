//! Packs nodes' items into rounds, and books what the cores report.

use super::{Removal, Submission};
use crate::report::results::Activity;
use crate::schedule::cores::{Cores, Outcome};
use crate::schedule::node::NodeId;
use crate::task::Overrun;

/// The [weight](Outcome::weight) of a full round. It keeps write buffers within the host's caches and its threads busy.
const WEIGHT_OF_A_ROUND: u64 = 200_000;
/// What is assumed of a task's first items when sizing a round.
const GUESSED_ITEM_WEIGHT: u64 = 400;
/// What is assumed of them when placing them: so long that each gets a core to itself.
const UNKNOWN_ITEM_CYCLES: u64 = 1 << 40;

impl Submission {
    /// Runs free nodes, in the order given, until each has done that many items. A node without items runs whole.
    pub(in crate::schedule) fn run(&mut self, goals: &[(NodeId, usize)], cores: &mut Cores) -> Result<(), Removal> {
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
                let (node, wave) = (&self.nodes[id], self.info.processors.len());
                let (estimate, weight) = (node.per_item(node.work_cycles), node.per_item(node.weight));
                let most = if alone {
                    1
                } else {
                    weight.map_or(wave, |weight| (WEIGHT_OF_A_ROUND / weight) as usize / wave * wave).max(wave)
                };
                let positions = node.items_done..goal.min(node.items_done + most);
                let items = positions.clone().map(|position| node.item_at(position));
                cores.add_job(
                    task,
                    items,
                    node.ready,
                    estimate.unwrap_or(UNKNOWN_ITEM_CYCLES),
                    self.info.processors.clone(),
                );
                round.push((id, positions.len()));
                expected += positions.len() as u64
                    * weight.unwrap_or(GUESSED_ITEM_WEIGHT * (node.items / wave).clamp(1, 4) as u64);
                if positions.end == goal && !alone && expected < WEIGHT_OF_A_ROUND {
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
        cores.trace_round(self.info.ticket, |job| self.nodes[round[job].0].packet);
        cores.run_round(std::mem::take(expected), &mut outcomes);
        for Outcome { job, core, cycles, weight, tally, overran } in outcomes {
            let id = round[job].0;
            let node = &mut self.nodes[id];
            node.work_cycles += cycles.end - cycles.start;
            node.weight += weight;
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
}
