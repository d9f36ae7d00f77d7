//! The public API, used as a program would.

mod commands;
mod host;
mod random_calls;
mod refusals;
mod rig;
