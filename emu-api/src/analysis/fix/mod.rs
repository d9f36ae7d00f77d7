//! Gives a program the barriers, waits and discards that it needs, and takes away the barriers that it does not.

mod changes;
mod placement;
mod repair;

pub use changes::{Action, Addition, Anchor, Change};
use placement::{Timing, place};

use super::audit::cheaper::{Edit, Place, Proposal};
use super::draft::{Draft, DraftEdit, LegalityCheck, Provenance, Trails};
use super::replay::{LinkedCapture, Replay};
use crate::capture::Capture;
use crate::common::barrier::BarrierKind;
use crate::common::error::Result;
use crate::common::sides::Sides;
use crate::diagnostic::{Diagnostic, Severity};
use crate::gpu::DeviceDesc;
use crate::layer::Position;
use crate::profile::Profile;

/// How [`fix`] runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FixOptions {
    /// The device that chooses among the places for new barriers; its profile is `rdna2` by default.
    pub device: DeviceDesc,
}

impl Default for FixOptions {
    fn default() -> Self {
        Self { device: DeviceDesc::new(Profile::rdna2()) }
    }
}

/// What [`fix`] made of a program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fixed {
    /// The program with the changes made, and adjacent barrier calls joined.
    pub capture: Capture,
    /// What to change in its source, in the program's order. A line in a loop comes up once for each pass.
    pub changes: Vec<Change>,
    /// The errors and warnings of a run of `capture`: what no barrier, wait or discard could remove.
    pub remaining: Vec<Diagnostic>,
    /// The changes that its diagnostics call for undo each other, so none is made.
    pub goes_in_circles: bool,
    /// The cycles of that run.
    pub cycles: u64,
}

/// Inserts missing barriers, waits and discards, corrects wrong barriers, drops needless ones and batches the rest.
///
/// The program's meaning is what it does on `ideal`. Barriers that are right and needed stay where they are, and so
/// do those that end the program by returning a texture to the state that it was created in, ready for another frame.
///
/// ```
#[doc = include_str!("../example_frame.txt")]
/// // Two copies, with no transition between them.
/// let fixed = fix(&copy_through_a_buffer(&[])?, &FixOptions::default())?;
///
/// assert!(fixed.remaining.is_empty());
/// assert!(matches!(fixed.changes[0].action, Action::Add(Anchor::Before, Addition::Barrier(_))));
/// println!("{}", fixed.changes[0]); // FILE:LINE: before this, record `ResourceBarrier::transition(…)`
/// # Ok::<(), Error>(())
/// ```
pub fn fix(capture: &Capture, options: &FixOptions) -> Result<Fixed> {
    let device =
        DeviceDesc { debug_layer: true, trace: false, muted: Vec::new(), panic_on: None, ..options.device.clone() };
    let linked = LinkedCapture::of(capture)?;
    let (_, executions) =
        linked.survey(&DeviceDesc { profile: Profile::ideal(), debug_layer: false, ..device.clone() })?;
    let mut draft = Draft::new(&linked, &executions);
    repair::add_spare_fences(&mut draft);
    let result = |capture, changes, run: Replay, goes_in_circles| {
        let remaining = run.diagnostics.into_iter().filter(|found| found.severity > Severity::Performance).collect();
        Fixed { capture, changes, remaining, goes_in_circles, cycles: run.cycles }
    };
    let Some(known) = repair::repair(&mut draft) else {
        return Ok(result(capture.clone(), Vec::new(), linked.measure(&device)?, true));
    };
    let order = draft.review().order;
    let trails = Trails::new(&draft, &order);
    let legality = LegalityCheck::new(&trails, &known);
    merge_added_reads(&mut draft, &legality);
    drop_needless(&mut draft, &legality);
    let (draft, run) = cheapest_placement(draft, &legality, &device)?;
    Ok(result(draft.edited().to_capture(), changes::list(&draft), run, false))
}

/// The layer asks for each read state when it is first needed; one barrier can enter them all.
fn merge_added_reads<'a>(draft: &mut Draft<'a>, legality: &LegalityCheck<'_, 'a>) {
    let all = draft.barriers().map(|(at, _)| MergeReads(at));
    let mut later: Vec<_> = all.filter(|merger| merger.proposal(draft, legality.trails).is_some()).collect();
    later.sort_by_key(|merger| legality.trails.key(merger.0));
    legality.keep_legal(draft, &later);
}

/// Merges an added barrier into the added one before it, as that is by then.
struct MergeReads(Position);

impl MergeReads {
    fn proposal(&self, draft: &Draft, trails: &Trails) -> Option<Proposal> {
        let is_added = |edit: &Edit| matches!(edit, Edit::Set(at, _) if draft.slot(*at).source != Provenance::Program);
        Place::new(draft, trails, self.0)?.merge_reads().filter(|proposal| proposal.edits.iter().all(is_added))
    }
}

impl DraftEdit for MergeReads {
    fn apply(&self, draft: &mut Draft, trails: &Trails) {
        Vec::from_iter(self.proposal(draft, trails)).apply(draft, trails);
    }

    fn positions(&self) -> Vec<Position> {
        vec![self.0]
    }
}

fn drop_needless<'a>(draft: &mut Draft<'a>, legality: &LegalityCheck<'_, 'a>) {
    let trails = legality.trails;
    let mut units = draft.units(trails);
    units.retain(|unit| !unit.iter().any(|&at| restores(draft, trails, at) || draft.dependant(trails, at).is_some()));
    draft.trim(legality, &units);
}

/// Whether a barrier of the program's is the last thing on a texture that it has used, and restores its first state.
fn restores(draft: &Draft, trails: &Trails, at: Position) -> bool {
    let Some(barrier) = draft.barrier(at).filter(|_| draft.slot(at).source == Provenance::Program) else {
        return false;
    };
    let (resource, last) = match barrier {
        BarrierKind::Transition { resource, after, .. } => (resource, (*after).into()),
        BarrierKind::Texture { resource, layout, .. } => (resource, layout.after().into()),
        _ => return false,
    };
    let mut indices = barrier.subresources().indices(resource.desc());
    !resource.desc().is_simultaneous()
        && resource.initial_state() == last
        && trails.neighbour(draft, at, false, false).is_none()
        && indices.any(|index| trails.after(draft, resource, index, at).next().is_none())
}

/// Runs each legal placement that differs from the others. A less plain one has to save more than a hundredth.
fn cheapest_placement<'a>(
    draft: Draft<'a>,
    legality: &LegalityCheck,
    device: &DeviceDesc,
) -> Result<(Draft<'a>, Replay)> {
    let placements = [Timing::Late, Timing::Early, Timing::AcrossSubmissions];
    let mut drafts: Vec<_> =
        placements.into_iter().map(|placement| place(&draft, legality.trails, placement)).collect();
    drafts.retain(|draft| legality.new_findings(draft).is_empty());
    let mut drafts = drafts.into_iter();
    let run = |mut draft: Draft<'a>| {
        for event in 0..draft.entries.len() {
            (0..draft.entries[event].gaps.len()).for_each(|gap| draft.join_calls(event, gap));
        }
        draft.edited().measure(device).map(|replay| (draft, replay))
    };
    let gaps = |draft: &Draft| draft.barriers().map(|(at, _)| (at.event, at.command)).collect::<Vec<_>>();
    let mut best = run(drafts.next().unwrap_or(draft))?;
    for other in drafts {
        if gaps(&other) != gaps(&best.0) {
            let other = run(other)?;
            if other.1.cycles < best.1.cycles - best.1.cycles / 100 {
                best = other;
            }
        }
    }
    Ok(best)
}
