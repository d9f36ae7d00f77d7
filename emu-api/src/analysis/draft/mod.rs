//! A capture in a form whose barriers can be edited, and judged again without running it.
//!
//! Barriers change no footprint of a legal program, so one run's footprints serve every edit. A submission is its
//! commands with a gap of barriers before each and after the last. A removed barrier keeps its slot, so positions hold
//! until something is inserted.

mod entries;
mod legality;
mod removal;
mod trails;

pub(super) use entries::{Draft, Entry, NO_RUN, Provenance, Slot, Work};
pub(super) use legality::{DraftEdit, LegalityCheck};
pub(super) use removal::BarrierGroup;
pub(super) use trails::{Trails, Visit, What};
