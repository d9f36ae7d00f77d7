//! Takes in what the machine has finished: footprints for the debug layer, costs, frames and the timeline.

use std::collections::BTreeMap;
use std::sync::Arc;

use emu_core::{Event, FencePoint, PacketReport, SubmissionReport};

use super::barriers::Probe;
use super::commands::{Plan, PlannedCommand};
use super::{Gpu, Running};
use crate::name::lock;
use crate::stream::{Command, CommandRun, Execution, RecordedBarrier};
use crate::{
    BarrierSpan, BarrierTotal, BlockMaps, CommandSpan, CoreSpan, Error, ErrorKind, FenceMark, PacketSpan, ResourceUse,
    SubmissionSpan, Timeline,
};

impl Gpu {
    pub(super) fn take_results(&mut self) {
        for event in self.machine.take_events() {
            match event {
                Event::Executed(ticket, report) => {
                    if let Some(running) = self.running.remove(&ticket) {
                        self.witness_plan(ticket, &running);
                        self.finish(running, &report);
                    }
                }
                Event::ScannedOut(ticket, texels) => {
                    if let Some(output) = self.presents.remove(&ticket) {
                        output.get_or_init(|| texels);
                    }
                }
                Event::Signalled(point) => self.mark(point, false),
                Event::Resumed(point) => self.mark(point, true),
            }
        }
    }

    fn finish(&mut self, Running { submission, site, plan }: Running, report: &SubmissionReport) {
        let plan = std::mem::take(&mut *lock(&plan));
        let activity = report.activity.iter().map(|busy| CoreSpan {
            core: busy.core,
            command: plan.command_of(busy.packet as usize),
            cycles: busy.cycles.clone(),
        });
        let (queue, cycles) = (submission.queue, report.cycles.clone());
        let mut span = SubmissionSpan { queue, site, cycles, commands: Vec::new(), activity: activity.collect() };
        let mut commands = Vec::with_capacity(plan.commands.len());
        for (command, mut planned) in submission.commands().zip(plan.commands) {
            let run = planned.settle(&report.packets);
            for (RecordedBarrier { kind, site }, &cost) in barriers_of(command).iter().zip(&run.costs) {
                let first =
                    || BarrierTotal { site: site.clone(), kind: kind.clone(), count: 0, cost: Default::default() };
                let total = self.costs.entry(site.origin.clone()).or_insert_with(first);
                total.count += 1;
                total.cost += cost;
            }
            if self.timeline.is_some() {
                let reached = span.commands.last().map_or(span.cycles.start, |previous| previous.cycles.start);
                span.commands.push(command_span(command, planned, &run, &report.packets, reached));
            }
            commands.push(run);
        }
        let execution = Arc::new(Execution { id: submission.id, commands });
        if let Some(timeline) = &mut self.timeline {
            timeline.submissions.push(span);
        }
        if let Some(executions) = &mut self.executions {
            executions.insert(execution.id, execution.clone());
        }
        if let Some(layer) = &mut self.layer {
            layer.executed(execution);
        }
    }

    fn mark(&mut self, FencePoint { queue, fence, value, cycle }: FencePoint, is_wait: bool) {
        let (queue, fence) = (queue.index(), fence.index());
        if let Some(timeline) = &mut self.timeline {
            timeline.marks.push(FenceMark { queue, fence, value, cycle, is_wait });
        }
    }

    /// Stops the device for good because of this packet.
    pub(super) fn remove(&mut self, ticket: u64, packet: usize) -> Error {
        let culprit = self.running.get(&ticket).and_then(|Running { submission, plan, .. }| {
            submission.commands().nth(Plan::command_of(&lock(plan), packet)).map(|command| command.site.to_string())
        });
        let message = format!(
            "the device was removed: {} ran past the budget of work for one command, which `work_budget` sets",
            culprit.as_deref().unwrap_or("a command")
        );
        self.removal.insert(Error::new(ErrorKind::DeviceRemoved, message)).clone()
    }

    pub fn barrier_costs(&self) -> Vec<BarrierTotal> {
        self.costs.values().cloned().collect()
    }

    pub fn timeline(&self) -> Option<Timeline> {
        let queues = self.queues.iter().map(|queue| queue.name.get()).collect();
        let fences = self.fences.iter().map(|fence| fence.name.get()).collect();
        self.timeline.clone().map(|timeline| Timeline { queues, fences, ..timeline })
    }

    pub fn take_executions(&mut self) -> BTreeMap<u64, Arc<Execution>> {
        self.executions.take().unwrap_or_default()
    }
}

fn barriers_of(command: &Command) -> &[RecordedBarrier] {
    command.op.barriers().unwrap_or_default()
}

/// A command with no packets stands at `reached`.
fn command_span(
    command: &Command,
    planned: PlannedCommand,
    run: &CommandRun,
    reports: &[PacketReport],
    reached: u64,
) -> CommandSpan {
    let spans = reports[planned.packets.clone()].iter().map(|report| report.cycles.clone());
    let barriers = barriers_of(command).iter().zip(&run.costs).zip(planned.descriptions);
    let barriers =
        barriers.enumerate().map(|(index, (priced, packets))| (priced, packets, planned.bill.probe_of(index)));
    CommandSpan {
        site: command.site.clone(),
        cycles: spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(reached..reached),
        skipped: run.skipped,
        uses: run.uses.iter().map(ResourceUse::from).collect(),
        barriers: barriers
            .map(|((barrier, &cost), packets, probe)| BarrierSpan {
                site: barrier.site.clone(),
                kind: barrier.kind.clone(),
                cost,
                packets: packets
                    .into_iter()
                    .map(|(packet, text)| PacketSpan { text, cycles: reports[packet].cycles.clone() })
                    .collect(),
                blocks: probe.filter(|probe| !reports[probe.before].blocks.is_empty()).map(
                    |Probe { surface, before, after }| {
                        BlockMaps::new(surface.block_grid()[0], &reports[before].blocks, &reports[after].blocks)
                    },
                ),
            })
            .collect(),
    }
}
