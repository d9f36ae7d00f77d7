//! Writes down what ran when.

use std::sync::Arc;

use emu_core::{FencePoint, PacketReport};

use super::timeline::*;
use crate::common::name::Name;
use crate::driver::{PlannedCommand, Probe};
use crate::gpu::{Finished, Observer};
use crate::linked::{Command, CommandRun, HostEvent, HostOp, RecordedBarrier};

#[derive(Clone, Default)]
pub(super) struct TimelineRecorder {
    queues: Vec<Arc<Name>>,
    fences: Vec<Arc<Name>>,
    submissions: Vec<SubmissionSpan>,
    marks: Vec<FenceMark>,
}

impl TimelineRecorder {
    pub fn into_timeline(self) -> Timeline {
        let [queues, fences] = [&self.queues, &self.fences].map(|names| names.iter().map(|name| name.get()).collect());
        Timeline { queues, fences, submissions: self.submissions, marks: self.marks }
    }
}

impl Observer for TimelineRecorder {
    fn event(&mut self, event: &HostEvent) {
        match &event.op {
            HostOp::CreateQueue { name, .. } => self.queues.push(name.clone()),
            HostOp::CreateFence { name, .. } => self.fences.push(name.clone()),
            _ => {}
        }
    }

    fn finished(&mut self, &Finished { site, submission, plan, report, execution, .. }: &Finished) {
        let activity = report.activity.iter().map(|busy| CoreSpan {
            core: busy.core,
            command: plan.command_of(busy.packet as usize),
            cycles: busy.cycles.clone(),
        });
        let mut commands: Vec<CommandSpan> = Vec::with_capacity(plan.commands.len());
        for ((command, planned), run) in submission.commands().zip(&plan.commands).zip(&execution.commands) {
            let reached = commands.last().map_or(report.cycles.start, |previous| previous.cycles.start);
            commands.push(command_span(command, planned, run, &report.packets, reached));
        }
        let (queue, site, cycles) = (submission.queue, site.clone(), report.cycles.clone());
        self.submissions.push(SubmissionSpan { queue, site, cycles, commands, activity: activity.collect() });
    }

    fn met_fence(&mut self, FencePoint { queue, fence, value, cycle }: FencePoint, is_wait: bool) {
        self.marks.push(FenceMark { queue: queue.0, fence: fence.0, value, cycle, is_wait });
    }
}

/// A command with no packets stands at `reached`.
fn command_span(
    command: &Command,
    planned: &PlannedCommand,
    run: &CommandRun,
    reports: &[PacketReport],
    reached: u64,
) -> CommandSpan {
    let bare = |(RecordedBarrier { kind, site }, &cost): (&RecordedBarrier, _)| BarrierSpan {
        site: site.clone(),
        kind: kind.clone(),
        cost,
        packets: Vec::new(),
        blocks: None,
    };
    let mut barriers: Vec<_> = command.op.barriers().unwrap_or_default().iter().zip(&run.costs).map(bare).collect();
    for (packet, owners) in &planned.shares.packets {
        let text = planned.descriptions[packet - planned.packets.start].clone();
        let span = PacketSpan { text, cycles: reports[*packet].cycles.clone() };
        owners.iter().for_each(|&owner| barriers[owner].packets.push(span.clone()));
    }
    for &(owner, Probe { surface, before, after }) in planned.shares.probes.iter().rev() {
        let (before, after) = (&reports[before].blocks, &reports[after].blocks);
        barriers[owner].blocks = (!before.is_empty()).then(|| BlockMaps::new(surface.block_grid()[0], before, after));
    }
    let spans = reports[planned.packets.clone()].iter().map(|report| report.cycles.clone());
    CommandSpan {
        site: command.site.clone(),
        cycles: spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(reached..reached),
        skipped: run.skipped,
        uses: run.uses.iter().map(ResourceUse::from).collect(),
        barriers,
    }
}
