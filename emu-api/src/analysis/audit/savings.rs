//! Measures what changes save, within a budget of runs.

use std::collections::BTreeMap;

use super::cheaper::Proposal;
use super::{Improvement, Lines, Saving, Suggestion, Verdict};
use crate::analysis::draft::{Draft, Trails, Unit};
use crate::layer::Finding;
use crate::{DeviceDesc, Origin, Result};

/// The changes that are legal together, and so can share a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Group {
    Removals,
    Improvements(Improvement),
}

/// The removal or improvement of one line, or of the lines of a split barrier.
#[derive(Debug)]
pub(super) struct Change {
    origins: Vec<Origin>,
    removed: Unit,
    proposals: Vec<Proposal>,
    group: Option<Group>,
    estimate: u64,
}

impl Change {
    pub fn removal(origins: Vec<Origin>, removed: Unit, is_alternative: bool, lines: &Lines) -> Self {
        let estimate = origins.iter().filter_map(|origin| lines.get(origin)).map(|line| line.cost.cycles()).sum();
        Self { origins, removed, proposals: Vec::new(), group: (!is_alternative).then_some(Group::Removals), estimate }
    }

    pub fn improvement(origin: Origin, proposals: Vec<Proposal>, lines: &Lines) -> Self {
        let kind = proposals[0].improvement;
        let estimate = lines.get(&origin).map_or(0, |line| kind.estimate(&line.cost));
        Self {
            origins: vec![origin],
            removed: Unit::new(),
            proposals,
            group: Some(Group::Improvements(kind)),
            estimate,
        }
    }
}

pub(super) struct Savings<'d, 'a> {
    pub draft: &'d Draft<'a>,
    pub trails: &'d Trails<'a>,
    pub known: &'d [Finding],
    pub device: DeviceDesc,
    pub cycles: u64,
    pub reruns: usize,
}

impl<'a> Savings<'_, 'a> {
    /// Gives each change's lines its saving, and returns the cycles of `trimmed`.
    pub fn measure(mut self, trimmed: &Draft, changes: &[Change], lines: &mut Lines) -> Result<Option<u64>> {
        let mut savings: Vec<_> =
            changes.iter().map(|change| Saving { cycles: change.estimate as i64, is_measured: false }).collect();
        let mut groups: BTreeMap<Group, Vec<usize>> = BTreeMap::new();
        for (index, change) in changes.iter().enumerate() {
            change.group.into_iter().for_each(|group| groups.entry(group).or_default().push(index));
        }
        let mut trimmed_cycles = (!groups.contains_key(&Group::Removals)).then_some(self.cycles);
        let weight =
            |members: &[usize]| members.iter().map(|&index| u128::from(changes[index].estimate) + 1).sum::<u128>();
        let mut groups: Vec<_> = groups.into_iter().collect();
        groups.sort_by_key(|(group, members)| (*group != Group::Removals, std::cmp::Reverse(weight(members))));
        for (group, members) in groups.into_iter().take(self.reruns) {
            let saved = match group {
                Group::Removals => self.run(trimmed)?,
                Group::Improvements(_) => self.run(&self.with(members.iter().map(|&index| &changes[index])))?,
            };
            if group == Group::Removals {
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
            savings[index] = Saving { cycles: self.run(&self.with([&changes[index]]))?, is_measured: true };
        }
        changes.iter().zip(savings).for_each(|(change, saving)| enter(change, saving, lines));
        Ok(trimmed_cycles)
    }

    fn with<'c>(&self, changes: impl IntoIterator<Item = &'c Change>) -> Draft<'a> {
        let mut draft = self.draft.clone();
        for change in changes {
            draft.remove_unit(self.trails, &change.removed);
            change.proposals.iter().for_each(|proposal| proposal.apply(&mut draft));
        }
        draft.adjust(self.known);
        draft
    }

    /// The cycles that a draft saves.
    fn run(&mut self, draft: &Draft) -> Result<i64> {
        self.reruns -= 1;
        Ok(self.cycles as i64 - draft.to_capture().replay(&self.device)?.cycles as i64)
    }
}

/// A form that saves nothing on this profile is no improvement.
fn enter(change: &Change, saving: Saving, lines: &mut Lines) {
    let proposal = change.proposals.first();
    if proposal.is_some() && saving.cycles <= 0 {
        return;
    }
    // The halves of a split barrier save it once between them.
    for (origin, saving) in
        change.origins.iter().rev().zip(std::iter::once(Some(saving)).chain(std::iter::repeat(None)))
    {
        let Some(line) = lines.get_mut(origin) else { continue };
        line.saving = saving;
        if let Some(proposal) = proposal {
            let (improvement, advice) = (proposal.improvement, proposal.advice.clone());
            line.suggestion = Some(Suggestion { improvement, advice, barriers: proposal.barriers() });
            line.verdict = Verdict::Improvable;
        }
    }
}
