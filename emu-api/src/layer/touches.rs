//! A use as hazards see it.

use emu_core::RangeSet;
use emu_shaders::AtomicOp;

use super::history::{Act, Mode, Touch};
use super::subject::Subject;
use crate::diagnostic::Severity;
use crate::linked::{Extent, Use};
use crate::rules::{ResourceStates, Usage};

pub(super) fn covers(used: &Use, index: u32) -> bool {
    used.subresources.contains(used.resource.desc(), index)
}

/// The ways in which a command uses one subresource.
pub(super) fn usages_of(subject: Subject, uses: &[&Use]) -> Vec<Usage> {
    let own = uses.iter().filter(|used| used.resource == *subject.resource && covers(used, subject.index));
    own.map(|used| used.usage).collect()
}

pub(super) fn share_bytes(a: &Use, b: &Use) -> bool {
    let (Extent::Bytes(a), Extent::Bytes(b)) = (&a.extent, &b.extent) else { return true };
    let meet = |a: &RangeSet| [&b.read, &b.written, &b.atomic].iter().any(|b| a.first_overlap(b).is_some());
    meet(&a.written) || meet(&a.atomic)
}

/// Whether two commands of one submission need a barrier between these uses of a subresource.
pub(crate) fn are_in_conflict(earlier: &Use, later: &Use, index: u32) -> bool {
    let (first, second) = (bytes_within(earlier, index), bytes_within(later, index));
    let clash = |a: Touch, b: Touch| {
        let overlap = || a.bytes.zip(b.bytes).is_none_or(|(a, b)| a.first_overlap(b).is_some());
        gravity(a.mode, b.mode).is_some() && (are_two_write_types((a.act, a.mode), b) || overlap())
    };
    !later.usage.follows_in_order(earlier.usage)
        && touches_of(earlier, first.as_ref()).any(|a| touches_of(later, second.as_ref()).any(|b| clash(a, b)))
}

/// The bytes of one subresource that a use read, wrote and changed atomically.
pub(super) type Bytes<'a> = [std::borrow::Cow<'a, RangeSet>; 3];

pub(super) fn bytes_within(used: &Use, index: u32) -> Option<Bytes<'_>> {
    use std::borrow::Cow;
    let Extent::Bytes(footprint) = &used.extent else { return None };
    let own = used.resource.range_of(index);
    Some([&footprint.read, &footprint.written, &footprint.atomic].map(|bytes| match bytes.bounds() {
        Some(bounds) if bounds.start < own.start || bounds.end > own.end => {
            Cow::Owned(bytes.intersection(&own.clone().into()))
        }
        _ => Cow::Borrowed(bytes),
    }))
}

/// A use as hazards see it. Sampling, drawing and resolving count as touching a whole plain texture.
pub(super) fn touches_of<'a>(used: &'a Use, bytes: Option<&'a Bytes>) -> impl Iterator<Item = Touch<'a>> {
    let act = Act::Use(used.usage);
    let exact = used.resource.desc().is_simultaneous()
        || matches!(
            used.usage.state(),
            ResourceStates::UNORDERED_ACCESS | ResourceStates::COPY_SOURCE | ResourceStates::COPY_DEST
        );
    let touches = match (bytes, &used.extent) {
        (Some([read, written, atomic]), Extent::Bytes(footprint)) if exact => {
            let commutes = |op: &AtomicOp| !matches!(op, AtomicOp::Exchange | AtomicOp::CompareExchange);
            let op = footprint.atomic_op.filter(|op| commutes(op) && !footprint.uses_atomic_result);
            [(Mode::Read, read), (Mode::Write, written), (Mode::Atomic(op), atomic)]
                .map(|(mode, bytes)| (!bytes.is_empty()).then_some(Touch { act, mode, bytes: Some(bytes) }))
        }
        _ => [Some(Touch::whole(act, if used.writes { Mode::Write } else { Mode::Read })), None, None],
    };
    touches.into_iter().flatten()
}

/// How much it matters that two accesses to the same bytes are unordered.
pub(super) fn gravity(a: Mode, b: Mode) -> Option<Severity> {
    match (a, b) {
        (Mode::Read, Mode::Read) => None,
        (Mode::Atomic(Some(a)), Mode::Atomic(Some(b))) if a == b => None,
        (Mode::Write, Mode::Write) | (Mode::Atomic(_), Mode::Atomic(_)) => Some(Severity::Warning),
        _ => Some(Severity::Error),
    }
}

/// Writes of two access types go through different caches, so they need a barrier even at different bytes.
pub(super) fn are_two_write_types((act, mode): (Act, Mode), later: Touch) -> bool {
    let accesses = act.usage().zip(later.act.usage()).map(|(a, b)| (a.access(), b.access()));
    mode != Mode::Read && later.mode != Mode::Read && accesses.is_some_and(|(a, b)| a != b)
}
