//! Measures what changes save, within a budget of runs.

use std::collections::BTreeMap;

use super::cheaper::Proposal;
use super::verdicts::{AuditedBarrier, Improvement, Saving, Suggestion, Verdict};
use crate::analysis::draft::{BarrierGroup, Draft, DraftEdit, LegalityCheck};
use crate::common::error::Result;
use crate::common::identity::CallIdentity;
use crate::gpu::DeviceDesc;

/// The changes that are legal together, and so can share a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Rerun {
    Removals,
    Improvements(Improvement),
}

/// The removal or improvement of one group, or of the groups of a split barrier.
#[derive(Debug)]
pub(super) struct Candidate {
    keys: Vec<CallIdentity>,
    removed: BarrierGroup,
    proposals: Vec<Proposal>,
    run: Option<Rerun>,
    estimate: u64,
}

impl Candidate {
    pub fn removal(keys: Vec<CallIdentity>, removed: BarrierGroup, is_alternative: bool, groups: &Groups) -> Self {
        let estimate = keys.iter().filter_map(|key| groups.get(key)).map(|line| line.cost.cycles()).sum();
        Self { keys, removed, proposals: Vec::new(), run: (!is_alternative).then_some(Rerun::Removals), estimate }
    }

    pub fn improvement(key: CallIdentity, proposals: Vec<Proposal>, groups: &Groups) -> Self {
        let kind = proposals[0].improvement;
        let estimate = groups.get(&key).map_or(0, |line| kind.estimate(&line.cost));
        Self {
            keys: vec![key],
            removed: BarrierGroup::new(),
            proposals,
            run: Some(Rerun::Improvements(kind)),
            estimate,
        }
    }
}

/// Verdicts whose savings have yet to be measured.
pub(super) struct Judged<'a> {
    pub groups: Groups,
    /// The draft without the redundant groups that can go together.
    pub trimmed: Draft<'a>,
    pub changes: Vec<Candidate>,
}

pub(super) struct Savings<'d, 'a> {
    pub draft: &'d Draft<'a>,
    pub legality: &'d LegalityCheck<'d, 'a>,
    pub device: &'d DeviceDesc,
    pub cycles: u64,
    pub reruns: usize,
}

impl<'a> Savings<'_, 'a> {
    /// The verdicts with their savings, and the cycles of `trimmed`.
    pub fn measure(mut self, Judged { groups, trimmed, changes }: &Judged) -> Result<(Groups, Option<u64>)> {
        let mut groups = groups.clone();
        let mut savings: Vec<_> =
            changes.iter().map(|change| Saving { cycles: change.estimate as i64, is_measured: false }).collect();
        let mut runs: BTreeMap<Rerun, Vec<usize>> = BTreeMap::new();
        for (index, change) in changes.iter().enumerate() {
            change.run.into_iter().for_each(|run| runs.entry(run).or_default().push(index));
        }
        let mut trimmed_cycles = (!runs.contains_key(&Rerun::Removals)).then_some(self.cycles);
        let weight =
            |members: &[usize]| members.iter().map(|&index| u128::from(changes[index].estimate) + 1).sum::<u128>();
        let mut runs: Vec<_> = runs.into_iter().collect();
        runs.sort_by_key(|(run, members)| (*run != Rerun::Removals, std::cmp::Reverse(weight(members))));
        for (run, members) in runs.into_iter().take(self.reruns) {
            let saved = match run {
                Rerun::Removals => self.saved_by(trimmed)?,
                Rerun::Improvements(_) => self.saved_by(&self.with(members.iter().map(|&index| &changes[index])))?,
            };
            if run == Rerun::Removals {
                trimmed_cycles = self.cycles.checked_add_signed(-saved);
            }
            let whole = weight(&members) as i128;
            for &index in &members {
                let cycles = (i128::from(saved) * weight(&[index]) as i128 / whole) as i64;
                savings[index] = Saving { cycles, is_measured: members.len() == 1 };
            }
        }
        let mut estimated: Vec<_> = (0..changes.len()).filter(|&index| !savings[index].is_measured).collect();
        estimated.sort_by_key(|&index| std::cmp::Reverse(changes[index].estimate));
        for index in estimated.into_iter().take(self.reruns) {
            savings[index] = Saving { cycles: self.saved_by(&self.with([&changes[index]]))?, is_measured: true };
        }
        changes.iter().zip(savings).for_each(|(change, saving)| enter(change, saving, &mut groups));
        Ok((groups, trimmed_cycles))
    }

    fn with<'c>(&self, changes: impl IntoIterator<Item = &'c Candidate>) -> Draft<'a> {
        let mut draft = self.draft.clone();
        for change in changes {
            change.removed.apply(&mut draft, self.legality.trails);
            change.proposals.apply(&mut draft, self.legality.trails);
        }
        self.legality.adjust(&mut draft);
        draft
    }

    /// The cycles that a draft saves.
    fn saved_by(&mut self, draft: &Draft) -> Result<i64> {
        self.reruns -= 1;
        Ok(self.cycles as i64 - draft.edited().measure(self.device)?.cycles as i64)
    }
}

/// A form that saves nothing on this profile is no improvement.
fn enter(change: &Candidate, saving: Saving, groups: &mut Groups) {
    let proposal = change.proposals.first();
    if proposal.is_some() && saving.cycles <= 0 {
        return;
    }
    // The halves of a split barrier save it once between them.
    for (key, saving) in change.keys.iter().rev().zip(std::iter::once(Some(saving)).chain(std::iter::repeat(None))) {
        let Some(line) = groups.get_mut(key) else { continue };
        line.saving = saving;
        if let Some(proposal) = proposal {
            let (improvement, advice) = (proposal.improvement, proposal.advice.clone());
            line.suggestion = Some(Suggestion { improvement, advice, barriers: proposal.barriers() });
            line.verdict = Verdict::Improvable;
        }
    }
}

pub(super) type Groups = BTreeMap<CallIdentity, AuditedBarrier>;
