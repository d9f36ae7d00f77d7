//! What became of a submission's commands, kept to read the machine's report.

use std::ops::Range;

use emu_core::{BarrierCost, PacketReport, Surface};

use super::uses::PendingUses;
use crate::linked::{Command, CommandRun, Execution, Submission};

#[derive(Default)]
pub(crate) struct Plan {
    pub commands: Vec<PlannedCommand>,
}

#[derive(Default)]
pub(crate) struct PlannedCommand {
    pub packets: Range<usize>,
    pub(super) uses: PendingUses,
    pub shares: CostShares,
    /// Its barriers' packets in words, if a timeline is kept.
    pub descriptions: Vec<String>,
}

/// Which of a call's barriers pay for each of its packets.
#[derive(Clone, Debug, Default)]
pub(crate) struct CostShares {
    pub(super) barriers: usize,
    /// A packet's position in the submission, and the positions in the call of the barriers that asked for it.
    pub packets: Vec<(usize, Vec<usize>)>,
    pub probes: Vec<(usize, Probe)>,
}

/// The positions of the packets that look at a barrier's first surface: after its wait, and at its end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Probe {
    pub surface: Surface,
    pub before: usize,
    pub after: usize,
}

impl Plan {
    pub fn command_of(&self, packet: usize) -> usize {
        self.commands.partition_point(|command| command.packets.end <= packet)
    }

    /// What each command did, by the reports of the submission's packets.
    pub fn complete(&mut self, submission: &Submission, reports: &[PacketReport]) -> Execution {
        let run = |(command, planned): (&Command, &mut PlannedCommand)| {
            let (own, pending) = (&reports[planned.packets.clone()], std::mem::take(&mut planned.uses));
            let (uses, reached) = own.first().map(|report| pending.complete(&command.op, report)).unwrap_or_default();
            CommandRun {
                uses,
                reached,
                oversized_dispatch: own.first().and_then(|report| report.oversized_dispatch),
                skipped: own.iter().any(|report| report.skipped),
                costs: planned.shares.costs(reports),
            }
        };
        Execution { id: submission.id, commands: submission.commands().zip(&mut self.commands).map(run).collect() }
    }
}

impl CostShares {
    /// The cost of each barrier of the call. Barriers that share a packet share its cost evenly.
    fn costs(&self, reports: &[PacketReport]) -> Vec<BarrierCost> {
        let mut costs = vec![BarrierCost::default(); self.barriers];
        for (packet, owners) in &self.packets {
            for (index, &owner) in owners.iter().enumerate() {
                costs[owner] += reports[*packet].cost.share(index, owners.len());
            }
        }
        costs
    }
}
