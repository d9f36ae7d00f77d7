//! D3D12's vocabulary of states, syncs, accesses and layouts, and the tables that relate them.
//!
//! Everything here is a pure function of its arguments. The runtime uses the tables to reject a call, the driver to
//! lower a barrier, and the debug layer to judge a program.

mod adjacent;
mod barriers;
mod enhanced;
mod states;
mod usage;

use std::fmt;

pub(crate) use adjacent::AdjacentSyncs;
pub(crate) use barriers::{Violation, check_barrier, check_state, check_state_suits};
pub use enhanced::{BarrierAccess, BarrierLayout, BarrierSync};
pub use states::{CommandListType, ResourceStates};
pub use usage::Usage;

/// Writes a set of flags as the header's names joined by ` | `, or `none` for the empty set.
fn write_flags<F>(flags: &F, none: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result
where
    F: bitflags::Flags<Bits = u32>,
{
    if flags.is_empty() { f.write_str(none) } else { bitflags::parser::to_writer(flags, f) }
}
