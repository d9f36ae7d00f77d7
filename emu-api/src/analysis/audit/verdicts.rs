//! What an audit says.

use std::fmt;
use std::sync::Arc;

use emu_core::BarrierCost;

use crate::capture::Capture;
use crate::common::barrier::BarrierKind;
use crate::common::origin::Site;
use crate::diagnostic::Diagnostic;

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
    /// One for each call, as in [`Device::barrier_costs_by_call`](crate::Device::barrier_costs_by_call). Where one line
    /// makes many barriers, as in a render graph, each gets its own verdict here.
    pub calls: Vec<AuditedBarrier>,
    /// The cycles without the redundant ones among `calls`, unless that was not measured.
    pub cycles_without_redundant_calls: Option<u64>,
}

/// The verdict on all the barriers that one line makes, or one call in all frames.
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
