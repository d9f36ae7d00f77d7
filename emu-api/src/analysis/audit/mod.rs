//! Which barriers a legal program needs, and what the others cost.
//!
//! Legality is decided by the debug layer on an edited draft, with no run. Only savings need the machine, so lines
//! with the same kind of change share one run.

pub(super) mod cheaper;
mod savings;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use cheaper::{Place, Proposal};
use savings::{Change, Savings};

use super::draft::{Draft, Trails, Unit, Visit, What, keep_legal};
use crate::layer::{Finding, Position};
use crate::{
    BarrierCost, BarrierKind, Capture, DeviceDesc, Diagnostic, Origin, Profile, ResourceInfo, ResourceStates, Result,
    Severity, Site,
};

/// How an audit runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AuditOptions {
    /// The device that costs are measured on; its profile is `rdna2` by default.
    pub device: DeviceDesc,
    /// The most runs of changed programs; 4 by default. More make more of the savings exact.
    pub reruns: usize,
}

impl Default for AuditOptions {
    fn default() -> Self {
        Self { device: DeviceDesc::new(Profile::rdna2()), reruns: 4 }
    }
}

/// What [`audit`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Audit {
    /// The program's cycles as written.
    pub cycles: u64,
    /// Its errors and warnings. With an error there are no verdicts, since no edit would leave it legal.
    pub diagnostics: Vec<Diagnostic>,
    /// One for each line that makes barriers, in the order of the source.
    pub barriers: Vec<AuditedBarrier>,
    /// The program without its redundant barriers, but for those that are [`alternatives`](AuditedBarrier::is_alternative).
    pub trimmed: Capture,
    /// The cycles of `trimmed`, unless no rerun was allowed.
    pub trimmed_cycles: Option<u64>,
}

/// The verdict on all the barriers that one line makes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AuditedBarrier {
    /// The first one's site.
    pub site: Arc<Site>,
    /// The first one.
    pub kind: BarrierKind,
    /// How many ran.
    pub count: u64,
    /// What they cost together.
    pub cost: BarrierCost,
    /// Whether the line can go, or be cheaper.
    pub verdict: Verdict,
    /// Why it is needed, or is not.
    pub reason: String,
    /// It is redundant only while another redundant line stays.
    pub is_alternative: bool,
    /// For an improvable line, what to do instead.
    pub suggestion: Option<Suggestion>,
    /// What removing or improving it saves.
    pub saving: Option<Saving>,
}

/// What an audit says of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The program is illegal without it, and no cheaper form was found.
    Needed,
    /// The program stays legal without it, once its neighbours' states are adjusted.
    Redundant,
    /// It is needed, and a cheaper form exists.
    Improvable,
}

/// A cheaper form of a barrier.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Suggestion {
    /// Its kind.
    pub improvement: Improvement,
    /// What to do, in words.
    pub advice: String,
    /// The barriers to record instead, where they differ.
    pub barriers: Vec<BarrierKind>,
}

/// The kinds of [`Suggestion`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Improvement {
    /// Enter all the read states at once.
    MergeReads,
    /// Order unordered accesses with a UAV barrier, not a round trip.
    UavBarrier,
    /// Go to the state of the next use, not to `COMMON`.
    SkipCommon,
    /// Move only the subresource that is used.
    NarrowSubresources,
    /// Enter only the states that are used.
    NarrowState,
    /// Name only the stages and accesses that are used.
    NarrowScope,
    /// Share a call with another barrier.
    Batch,
    /// Let other work run between its halves.
    Split,
}

/// Cycles that a change saves; negative if it costs some.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Saving {
    /// How many.
    pub cycles: i64,
    /// A run had this change alone. Otherwise it is an estimate: a share of a run that had several changes, or a part
    /// of the barrier's own cost.
    pub is_measured: bool,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Needed => "needed",
            Self::Redundant => "redundant",
            Self::Improvable => "improvable",
        })
    }
}

impl fmt::Display for Improvement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::MergeReads => "merge-reads",
            Self::UavBarrier => "uav-barrier",
            Self::SkipCommon => "skip-common",
            Self::NarrowSubresources => "narrow-subresources",
            Self::NarrowState => "narrow-state",
            Self::NarrowScope => "narrow-scope",
            Self::Batch => "batch",
            Self::Split => "split",
        })
    }
}

/// Gives every barrier of a program a verdict, with what removing or improving it saves.
///
/// The verdicts hold for what the captured run did: with other inputs, shaders may touch other bytes.
///
/// ```
#[doc = include_str!("../example_frame.txt")]
/// use ResourceStates as State;
///
/// let detour = copy_through_a_buffer(&[State::COPY_DEST, State::INDEX_BUFFER, State::COPY_SOURCE])?;
/// let audit = audit(&detour, &AuditOptions::default())?;
/// assert_eq!(audit.barriers[0].verdict, Verdict::Redundant);
/// assert!(audit.trimmed_cycles.is_some_and(|trimmed| trimmed < audit.cycles));
/// # Ok::<(), Error>(())
/// ```
pub fn audit(capture: &Capture, options: &AuditOptions) -> Result<Audit> {
    let device = DeviceDesc { debug_layer: false, trace: false, ..options.device.clone() };
    let replay = capture.replay(&DeviceDesc { debug_layer: true, muted: Vec::new(), ..device.clone() })?;
    let diagnostics: Vec<_> =
        replay.diagnostics.iter().filter(|found| found.severity > Severity::Performance).cloned().collect();
    let cycles = replay.cycles;
    if diagnostics.iter().any(|found| found.severity == Severity::Error) {
        return Ok(Audit { cycles, diagnostics, barriers: Vec::new(), trimmed: capture.clone(), trimmed_cycles: None });
    }
    let lines = replay.barrier_costs.iter().map(|total| AuditedBarrier {
        site: total.site.clone(),
        kind: total.kind.clone(),
        count: total.count,
        cost: total.cost,
        verdict: Verdict::Needed,
        reason: String::new(),
        is_alternative: false,
        suggestion: None,
        saving: None,
    });
    let draft = Draft::new(capture, &replay);
    let review = draft.review();
    let trails = Trails::new(&draft, &review.order);
    let lines = lines.map(|line| (line.site.origin.clone(), line)).collect();
    let mut auditor = Auditor { draft: &draft, trails: &trails, known: &review.findings, lines };
    let (trimmed, mut changes) = auditor.find_redundant();
    changes.extend(auditor.find_improvable(&trimmed, options.device.profile.driver().honours_splits));
    let savings =
        Savings { draft: &draft, trails: &trails, known: &review.findings, device, cycles, reruns: options.reruns };
    let trimmed_cycles = savings.measure(&trimmed, &changes, &mut auditor.lines)?;
    Ok(Audit {
        cycles,
        diagnostics,
        barriers: auditor.lines.into_values().collect(),
        trimmed: trimmed.to_capture(),
        trimmed_cycles,
    })
}

type Lines = BTreeMap<Origin, AuditedBarrier>;

struct Auditor<'d, 'a> {
    draft: &'d Draft<'a>,
    trails: &'d Trails<'a>,
    /// The warnings that the program has anyway.
    known: &'d [Finding],
    lines: Lines,
}

impl<'a> Auditor<'_, 'a> {
    fn origins(&self, unit: &Unit) -> Vec<Origin> {
        let mut origins: Vec<_> = unit.iter().map(|&at| self.draft.site(at).origin.clone()).collect();
        origins.sort();
        origins.dedup();
        origins
    }

    fn judge(&mut self, unit: &Unit, verdict: Verdict, reason: &str, is_alternative: bool) {
        for origin in self.origins(unit) {
            if let Some(line) = self.lines.get_mut(&origin) {
                (line.verdict, line.reason, line.is_alternative) = (verdict, reason.into(), is_alternative);
            }
        }
    }

    /// Gives the draft without the redundant lines that can go together.
    fn find_redundant(&mut self) -> (Draft<'a>, Vec<Change>) {
        let (draft, trails) = (self.draft, self.trails);
        let mut doubtful = Vec::new();
        for unit in draft.units(trails) {
            match unit.iter().find_map(|&at| draft.dependant(trails, at)) {
                Some((resource, next)) => self.judge(&unit, Verdict::Needed, &self.dependence(&resource, &next), false),
                None => doubtful.push(unit),
            }
        }
        let mut trimmed = draft.clone();
        let kept = trimmed.trim(trails, self.known, &doubtful);
        // Those may still go while the others stay: most do so all at once, and the rest are tried alone.
        let remove = |draft: &mut Draft<'a>, unit: &&Unit| draft.remove_unit(trails, unit);
        let refused = keep_legal(&mut draft.clone(), self.known, &kept, &remove);
        let alone = refused
            .into_iter()
            .flat_map(|(unit, _)| keep_legal(&mut draft.clone(), self.known, std::slice::from_ref(unit), &remove));
        let needed: BTreeMap<_, _> = alone.map(|(unit, finding)| (unit[0], finding.diagnostic)).collect();
        let kept: BTreeSet<_> = kept.iter().map(|unit| unit[0]).collect();
        let mut changes = Vec::new();
        for unit in &doubtful {
            let is_alternative = kept.contains(&unit[0]);
            if let Some(diagnostic) = needed.get(&unit[0]) {
                let reason = format!("without it, line {} gets {}", diagnostic.site.origin.line(), diagnostic.code);
                self.judge(unit, Verdict::Needed, &reason, false);
                continue;
            }
            let proviso =
                if is_alternative { "; but it cannot go together with all the other redundant lines" } else { "" };
            self.judge(unit, Verdict::Redundant, &(self.redundancy(unit[0]) + proviso), is_alternative);
            changes.push(Change::removal(self.origins(unit), unit.clone(), is_alternative, &self.lines));
        }
        (trimmed, changes)
    }

    fn dependence(&self, resource: &ResourceInfo, next: &Visit) -> String {
        let line = self.draft.site(next.at).origin.line();
        match next.what {
            What::Use(used, _) => format!("line {line} uses {resource} {}", used.usage.manner()),
            What::Present => format!("line {line} presents {resource}"),
            _ => format!("line {line} discards {resource}"),
        }
    }

    fn redundancy(&self, at: Position) -> String {
        let neighbour = |forwards| {
            let other = self.trails.neighbour(self.draft, at, forwards, false)?;
            Some((self.draft.site(other).origin.line(), self.draft.barrier(other)?))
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
                format!("it only undoes line {line}, with no use between")
            }
            (_, Some((line, BarrierKind::Transition { after: end, .. }))) if *end == before => {
                format!("line {line} undoes it, with no use between")
            }
            (_, Some((line, _))) => format!("nothing uses {after}: line {line} can start from {before}"),
            _ if !is_used => format!("nothing uses {resource} after it"),
            (Some((line, _)), _) if before != ResourceStates::COMMON => {
                format!("nothing uses {before}: line {line} can go to {after}")
            }
            _ => format!("its next use finds {resource} in a state that allows it or promotes to it for free"),
        }
    }

    fn find_improvable(&mut self, trimmed: &Draft<'a>, splits_help: bool) -> Vec<Change> {
        let mut by_kind: BTreeMap<Improvement, Vec<(Origin, Vec<Proposal>)>> = BTreeMap::new();
        for unit in self.draft.units(self.trails) {
            let origin = &self.draft.site(unit[0]).origin;
            if self.lines.get(origin).is_none_or(|line| line.verdict != Verdict::Needed) {
                continue;
            }
            let first = |&at: &Position| {
                // Sharing a call with a redundant barrier is no advice.
                let has_company = || Place::new(trimmed, self.trails, at).and_then(|place| place.batch()).is_some();
                let place = Place::new(self.draft, self.trails, at)?;
                place.proposals(splits_help).find(|found| found.improvement != Improvement::Batch || has_company())
            };
            let mut proposals: Vec<_> = unit.iter().filter_map(first).collect();
            let Some(best) = proposals.iter().map(|proposal| proposal.improvement).min() else { continue };
            proposals.retain(|proposal| proposal.improvement == best);
            by_kind.entry(best).or_default().push((origin.clone(), proposals));
        }
        let mut changes = Vec::new();
        for lines in by_kind.into_values() {
            let apply = |draft: &mut Draft<'a>, (_, proposals): &(Origin, Vec<Proposal>)| {
                proposals.iter().for_each(|proposal| proposal.apply(draft));
            };
            let refused = keep_legal(&mut self.draft.clone(), self.known, &lines, &apply);
            let accepted = lines.iter().filter(|(origin, _)| refused.iter().all(|((other, _), _)| other != origin));
            changes.extend(
                accepted.map(|(origin, proposals)| Change::improvement(origin.clone(), proposals.clone(), &self.lines)),
            );
        }
        changes
    }
}
