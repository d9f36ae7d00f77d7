//! A machine with its driver: it carries out the stream of host events, and decides when the queues run.
//!
//! Invariant: its steps depend on the events alone, so replaying them gives the same bytes and cycles. Observers hear
//! of everything and change nothing.

mod device_desc;
mod eager;
mod executor;
mod memory;
mod observer;
mod pacing;

pub use device_desc::DeviceDesc;
pub(crate) use eager::FenceGoal;
pub(crate) use executor::{Gpu, MAX_FRAME_LATENCY, Output};
pub(crate) use observer::{Finished, Observer};
