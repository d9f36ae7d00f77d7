//! The public API, used as a program would.

mod commands;
mod goals;
mod host;
mod memory;
mod random_calls;
mod refusals;
mod rig;
