//! Moves added barriers up, so that they need as few calls as possible.
//!
//! Each has a window, from the last access to its memory to the use that it serves. Taken by their ends, each joins
//! a call inside its window or starts one at its end, which gives the fewest calls.

use std::collections::BTreeMap;

use crate::analysis::draft::{Draft, Provenance, Trails};
use crate::common::barrier::BarrierKind;
use crate::layer::Position;

/// Which of these is cheapest depends on the work around the barriers, so they are measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Timing {
    /// Just before the first use that a call serves.
    Late,
    /// Just after the last access that it waits for.
    Early,
    /// Late, and also in the calls of earlier submissions.
    AcrossSubmissions,
}

/// A gap, as its submission's place in ideal order and its own in that submission.
type Gap = (usize, usize);

#[derive(Debug)]
struct Call {
    event: usize,
    /// The barriers that join it.
    members: Vec<Position>,
    /// The first gap that it could move to.
    earliest: Gap,
}

pub(super) fn place<'a>(draft: &Draft<'a>, trails: &Trails, placement: Timing) -> Draft<'a> {
    let gap_of = |at: Position| (trails.key(at).0, at.command + usize::from(at.is_work()));
    let mut barriers: Vec<_> = draft.barriers().collect();
    barriers.sort_by_key(|&(at, _)| (draft.slot(at).source != Provenance::Program, trails.key(at)));
    // By queue and model, then gap.
    let mut calls: BTreeMap<((Option<usize>, bool), Gap), Call> = BTreeMap::new();
    for (at, barrier) in barriers {
        let (kind, end) = ((draft.entries[at.event].event.op.queue(), barrier.is_enhanced()), gap_of(at));
        let last = trails.last_before(draft, at).filter(|_| draft.slot(at).source != Provenance::Program);
        let start = match last.map(gap_of) {
            None => end,
            Some(start) if placement == Timing::AcrossSubmissions && outlives_submissions(barrier) => start,
            Some(start) => start.max((end.0, 0)),
        };
        let mut open = calls.range((kind, start.min(end))..=(kind, end)).map(|((_, gap), _)| *gap);
        let gap = if placement == Timing::Early { open.next() } else { open.next_back() }.unwrap_or(end);
        let call = calls.entry((kind, gap)).or_insert(Call { event: at.event, members: Vec::new(), earliest: start });
        call.earliest = call.earliest.max(start);
        call.members.extend(last.map(|_| at));
    }
    let mut moves = Vec::new();
    for ((_, (_, gap)), call) in calls {
        let early = (call.earliest.1..gap).find(|&gap| !draft.entries[call.event].is_within_bundle(gap));
        let gap = early.filter(|_| placement == Timing::Early).unwrap_or(gap);
        moves.extend(
            call.members
                .into_iter()
                .map(|at| (at, call.event, gap))
                .filter(|&(at, event, gap)| (at.event, at.command) != (event, gap)),
        );
    }
    moves.sort_by_key(|&(at, ..)| trails.key(at));
    let mut placed = draft.clone();
    for (at, event, gap) in moves {
        placed.append(event, gap, draft.slot(at).clone());
        placed.set(at, None);
    }
    placed
}

/// Whether an earlier submission could record it instead. A back buffer belongs to the display until its frame.
fn outlives_submissions(barrier: &BarrierKind) -> bool {
    match barrier {
        BarrierKind::Transition { resource, before, .. } => {
            !resource.desc().is_simultaneous() && resource.spec().swap_chain.is_none() && !before.is_empty()
        }
        _ => false,
    }
}
