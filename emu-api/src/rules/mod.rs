//! D3D12's vocabulary of states, syncs, accesses and layouts, and the tables that relate them.
//!
//! Everything here is a pure function of its arguments. The runtime uses the tables to reject a call, the driver to
//! lower a barrier, and the debug layer to judge a program.

mod adjacent;
mod barriers;
mod enhanced;
mod flags;
pub(crate) mod list_type;
mod states;
mod usage;

pub(crate) use adjacent::AdjacentSyncs;

pub(crate) use barriers::{check_barrier, check_state, check_state_suits};
pub use enhanced::{BarrierAccess, BarrierLayout, BarrierSync};
pub use list_type::CommandListType;
pub use states::ResourceStates;
pub use usage::Usage;
