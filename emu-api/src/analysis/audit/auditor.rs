//! Finds the verdict on each group of barriers.

use std::collections::{BTreeMap, BTreeSet};

use super::cheaper::{Place, Proposal};
use super::savings::{Candidate, Groups, Judged};
use super::verdicts::{AuditedBarrier, Improvement, Verdict};
use crate::analysis::draft::{BarrierGroup, Draft, LegalityCheck, Trails, Visit, What};
use crate::common::barrier::BarrierKind;
use crate::common::identity::CallIdentity;
use crate::common::resource_info::ResourceInfo;
use crate::layer::{Finding, Position};
use crate::observers::BarrierTotal;
use crate::rules::ResourceStates;

/// `totals` are grouped as the draft is.
pub(super) fn judge<'a>(
    draft: &Draft<'a>,
    legality: &LegalityCheck<'_, 'a>,
    totals: &[BarrierTotal],
    splits_help: bool,
) -> Judged<'a> {
    let unjudged = |BarrierTotal { site, kind, count, cost }| {
        let (reason, is_alternative, suggestion, saving) = Default::default();
        (
            draft.grouping.key(&site, &kind),
            AuditedBarrier {
                site,
                kind,
                count,
                cost,
                verdict: Verdict::Needed,
                reason,
                is_alternative,
                suggestion,
                saving,
            },
        )
    };
    let (groups, units) = (totals.iter().cloned().map(unjudged).collect(), draft.units(legality.trails));
    let mut auditor = Auditor { draft, trails: legality.trails, legality, groups };
    let (trimmed, mut changes) = auditor.find_redundant(&units);
    changes.extend(auditor.find_improvable(&units, &trimmed, splits_help));
    Judged { groups: auditor.groups, trimmed, changes }
}

struct Auditor<'d, 'a> {
    draft: &'d Draft<'a>,
    trails: &'d Trails<'a>,
    legality: &'d LegalityCheck<'d, 'a>,
    groups: Groups,
}

impl<'a> Auditor<'_, 'a> {
    fn keys(&self, unit: &BarrierGroup) -> Vec<CallIdentity> {
        BTreeSet::from_iter(unit.iter().filter_map(|&at| self.draft.group(at))).into_iter().collect()
    }

    fn judge(&mut self, unit: &BarrierGroup, verdict: Verdict, reason: &str, is_alternative: bool) {
        for key in self.keys(unit) {
            if let Some(line) = self.groups.get_mut(&key) {
                (line.verdict, line.reason, line.is_alternative) = (verdict, reason.into(), is_alternative);
            }
        }
    }

    /// Gives the draft without the redundant groups that can go together.
    fn find_redundant(&mut self, units: &[BarrierGroup]) -> (Draft<'a>, Vec<Candidate>) {
        let (draft, trails) = (self.draft, self.trails);
        let mut doubtful = Vec::new();
        for unit in units {
            match unit.iter().find_map(|&at| draft.dependant(trails, at)) {
                Some((resource, next)) => self.judge(unit, Verdict::Needed, &self.dependence(&resource, &next), false),
                None => doubtful.push(unit.clone()),
            }
        }
        let mut trimmed = draft.clone();
        let kept = trimmed.trim(self.legality, &doubtful);
        // Those may still go while the others stay.
        let needed: BTreeMap<_, _> = self
            .legality
            .try_alone(draft, &kept)
            .into_iter()
            .map(|(index, finding)| (kept[index][0], finding))
            .collect();
        let kept: BTreeSet<_> = kept.iter().map(|unit| unit[0]).collect();
        let mut changes = Vec::new();
        for unit in &doubtful {
            let is_alternative = kept.contains(&unit[0]);
            if let Some(finding) = needed.get(&unit[0]) {
                let reason = finding.as_ref().map_or(
                    "no legal way to remove it was found".into(),
                    |Finding { diagnostic, .. }| {
                        format!("without it, {} gets {}", draft.grouping.name(&diagnostic.site), diagnostic.code)
                    },
                );
                self.judge(unit, Verdict::Needed, &reason, false);
                continue;
            }
            let proviso =
                if is_alternative { "; but it cannot go together with all the other redundant lines" } else { "" };
            self.judge(unit, Verdict::Redundant, &(self.redundancy(unit[0]) + proviso), is_alternative);
            changes.push(Candidate::removal(self.keys(unit), unit.clone(), is_alternative, &self.groups));
        }
        (trimmed, changes)
    }

    fn dependence(&self, resource: &ResourceInfo, next: &Visit) -> String {
        let line = self.draft.name(next.at);
        match next.what {
            What::Use(used, _) => format!("{line} uses {resource} {}", used.usage.manner()),
            What::Present => format!("{line} presents {resource}"),
            _ => format!("{line} discards {resource}"),
        }
    }

    fn redundancy(&self, at: Position) -> String {
        let neighbour = |forwards| {
            let other = self.trails.neighbour(self.draft, at, forwards, false)?;
            Some((self.draft.name(other), self.draft.barrier(other)?))
        };
        let (resource, before, after) = match self.draft.barrier(at) {
            Some(BarrierKind::Transition { resource, before, after, flags, .. }) if flags.is_empty() => {
                (resource, *before, *after)
            }
            Some(BarrierKind::Uav { .. }) => return "no conflicting unordered accesses depend on it".into(),
            Some(BarrierKind::Aliasing { .. }) => {
                return "no memory changes hands across it within a submission".into();
            }
            _ => return "no later access depends on it".into(),
        };
        let is_used = Place::new(self.draft, self.trails, at).is_some_and(|place| place.is_followed_by_use());
        match (neighbour(false), neighbour(true)) {
            (Some((line, BarrierKind::Transition { before: start, .. })), _) if *start == after => {
                format!("it only undoes {line}, with no use between")
            }
            (_, Some((line, BarrierKind::Transition { after: end, .. }))) if *end == before => {
                format!("{line} undoes it, with no use between")
            }
            (_, Some((line, _))) => format!("nothing uses {after}: {line} can start from {before}"),
            _ if !is_used => format!("nothing uses {resource} after it"),
            (Some((line, _)), _) if before != ResourceStates::COMMON => {
                format!("nothing uses {before}: {line} can go to {after}")
            }
            _ => format!("its next use finds {resource} in a state that allows it or promotes to it for free"),
        }
    }

    fn find_improvable(&mut self, units: &[BarrierGroup], trimmed: &Draft<'a>, splits_help: bool) -> Vec<Candidate> {
        let mut by_kind: BTreeMap<Improvement, (Vec<CallIdentity>, Vec<Vec<Proposal>>)> = BTreeMap::new();
        for unit in units {
            let is_needed =
                |key: &CallIdentity| self.groups.get(key).is_some_and(|line| line.verdict == Verdict::Needed);
            let Some(key) = self.draft.group(unit[0]).filter(is_needed) else { continue };
            let first = |&at: &Position| {
                // Sharing a call with a redundant barrier is no advice.
                let has_company = || Place::new(trimmed, self.trails, at).and_then(|place| place.batch()).is_some();
                let place = Place::new(self.draft, self.trails, at)?;
                place.proposals(splits_help).find(|found| found.improvement != Improvement::Batch || has_company())
            };
            let mut proposals: Vec<_> = unit.iter().filter_map(first).collect();
            let Some(best) = proposals.iter().map(|proposal| proposal.improvement).min() else { continue };
            proposals.retain(|proposal| proposal.improvement == best);
            by_kind.entry(best).or_default().extend([(key, proposals)]);
        }
        let mut changes = Vec::new();
        for (keys, proposals) in by_kind.into_values() {
            let refused = self.legality.keep_legal(&mut self.draft.clone(), &proposals);
            let accepted =
                keys.into_iter().zip(proposals).enumerate().filter(|(index, _)| !refused.contains_key(index));
            changes.extend(accepted.map(|(_, (key, proposals))| Candidate::improvement(key, proposals, &self.groups)));
        }
        changes
    }
}
