//! Nodes without items: the command processor's reads, waits, cache operations and queries.

use super::Submission;
use crate::memory::Invalidator;
use crate::memory::access_trace::MachineStep;
use crate::packet::Query;
use crate::report::results::Source;
use crate::report::tally::Statistics;
use crate::schedule::cores::Cores;
use crate::schedule::drain::DrainInterval;
use crate::schedule::node::{Body, Node, NodeId};
use crate::task::Overrun;
use crate::task::calls::{fetch, read_words};

impl Submission {
    /// Runs a node that has no items.
    pub(super) fn run_whole(&mut self, id: NodeId, cores: &mut Cores) -> Result<(), Overrun> {
        let Node { packet, reached, ready, .. } = self.nodes[id];
        let (prices, cause) = (cores.shared.config.cycles, Some(Invalidator(self.info.first_packet + packet as u64)));
        let (report, mut reading) = (&mut self.reports[packet], 0);
        report.cycles.start = report.cycles.start.min(ready);
        let (cost, place) = (&mut report.cost, (self.info.ticket, packet, ready));
        match std::mem::replace(&mut self.nodes[id].body, Body::Join) {
            Body::Fetch(indirect, words) => {
                let (fetched, tally) = cores.on_command_processor(place, |unit| fetch(&indirect, words, unit))?;
                if let Body::Work(_, calls) = &mut self.nodes[id + 1].body {
                    *calls = fetched;
                }
                self.footprints[packet].absorb(tally.footprints);
                reading = tally.cycles;
            }
            Body::Predicate { address, skip_if_zero } => {
                let mut value = [0; 2];
                let ((), tally) = cores.on_command_processor(place, |unit| {
                    read_words(unit, address, Source::Arguments, &mut value);
                    Ok(())
                })?;
                self.nodes[id].skips = (value == [0; 2]) == skip_if_zero;
                reading = tally.cycles;
            }
            Body::Wait { latency } => {
                cost.latency = latency;
                report.cycles.start = reached.min(ready);
                self.waits.push(DrainInterval { packet, cycles: reached..ready, latency });
            }
            Body::Flush(range, caches) => {
                (cost.latency, cost.cache) = (prices.flush, cores.flush(range.as_ref(), caches, cause, cost))
            }
            Body::Invalidate(range, caches) => {
                (cost.latency, cost.cache) = (prices.invalidate, cores.invalidate(range.as_ref(), caches, cause, cost));
            }
            Body::Discard(range, caches, initialise) => {
                cores.discard(&range, caches, &initialise);
                cores.trace(MachineStep::Discard { ticket: self.info.ticket, packet, range });
            }
            Body::Query { address, query, first } => {
                let mut total = Statistics::default();
                self.nodes[first..id].iter().for_each(|node| total += node.statistics);
                cores.shared.write_coherently(address, bytemuck::cast_slice(&result_of(query, &total, ready)));
                let range = address..address + query.size_bytes();
                cores.trace(MachineStep::QueryResult { ticket: self.info.ticket, packet, range });
            }
            Body::Work(..) | Body::Pixels(_) | Body::Decompress(..) | Body::Items(_) | Body::Join => {}
        }
        self.nodes[id].end = ready + reading + report.cost.latency + report.cost.cache;
        Ok(())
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
