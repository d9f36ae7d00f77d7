//! Which barriers a legal program needs, and what the others cost.
//!
//! Legality is decided by the debug layer on an edited draft, with no run. Only savings need the machine, so lines
//! with the same kind of change share one run.

mod auditor;
pub(super) mod cheaper;
mod savings;
mod verdicts;

use auditor::judge;
use savings::Savings;
pub use verdicts::{Audit, AuditedBarrier, Improvement, Saving, Suggestion, Verdict};

use super::draft::{Draft, LegalityCheck, Trails};
use super::replay::LinkedCapture;
use crate::capture::Capture;
use crate::common::error::Result;
use crate::common::identity::Grouping;
use crate::diagnostic::Severity;
use crate::gpu::DeviceDesc;
use crate::profile::Profile;

/// How an audit runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AuditOptions {
    /// The device that costs are measured on; its profile is `rdna2` by default.
    pub device: DeviceDesc,
    /// The most runs of changed programs; 4 by default. More make more of the savings exact. If some calls' verdicts differ
    /// from their lines', the calls get as many again.
    pub reruns: usize,
}

impl Default for AuditOptions {
    fn default() -> Self {
        Self { device: DeviceDesc::new(Profile::rdna2()), reruns: 4 }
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
    let linked = LinkedCapture::of(capture)?;
    let (replay, executions) =
        linked.survey(&DeviceDesc { debug_layer: true, costs_by_call: true, muted: Vec::new(), ..device.clone() })?;
    let diagnostics: Vec<_> =
        replay.diagnostics.iter().filter(|found| found.severity > Severity::Performance).cloned().collect();
    let cycles = replay.cycles;
    if diagnostics.iter().any(|found| found.severity == Severity::Error) {
        let (barriers, calls, trimmed_cycles, cycles_without_redundant_calls) = Default::default();
        return Ok(Audit {
            cycles,
            diagnostics,
            barriers,
            trimmed: capture.clone(),
            trimmed_cycles,
            calls,
            cycles_without_redundant_calls,
        });
    }
    let draft = Draft::new(&linked, &executions);
    let review = draft.review();
    let trails = Trails::new(&draft, &review.order);
    let (legality, splits_help) =
        (LegalityCheck::new(&trails, &review.findings), device.profile.driver().honours_splits);

    let by_line = judge(&draft, &legality, &replay.barrier_costs, splits_help);
    let (lines, trimmed_cycles) =
        Savings { draft: &draft, legality: &legality, device: &device, cycles, reruns: options.reruns }
            .measure(&by_line)?;
    let trimmed = by_line.trimmed.edited().to_capture();
    drop(by_line);

    let (mut calls, mut cycles_without_redundant_calls) = (lines.clone(), trimmed_cycles);
    if replay.barrier_costs_by_call.len() > lines.len() {
        let draft = Draft { grouping: Grouping::ByCall, ..draft.clone() };
        let by_call = judge(&draft, &legality, &replay.barrier_costs_by_call, splits_help);
        let savings = |reruns| Savings { draft: &draft, legality: &legality, device: &device, cycles, reruns };
        (calls, _) = savings(0).measure(&by_call)?;
        let differs = |call: &AuditedBarrier| {
            lines.get(&Grouping::ByLine.key(&call.site, &call.kind)).is_none_or(|line| line.verdict != call.verdict)
        };
        if calls.values().any(differs) {
            (calls, cycles_without_redundant_calls) = savings(options.reruns).measure(&by_call)?;
        }
    }
    let [barriers, calls] = [lines, calls].map(|groups| groups.into_values().collect());
    Ok(Audit { cycles, diagnostics, barriers, trimmed, trimmed_cycles, calls, cycles_without_redundant_calls })
}
