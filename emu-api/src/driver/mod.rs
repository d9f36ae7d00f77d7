//! The driver: it lowers a submission to packets, and reads the machine's report of them back as commands.
//!
//! It knows no resource's real state and nothing of the debug layer, so a wrong barrier has a wrong effect.

mod barriers;
mod bindings;
mod commands;
mod dependency;
mod draws;
mod lowering;
mod plan;
mod uses;
mod views;

pub(crate) use lowering::{Detail, Driver};
pub(crate) use plan::{Plan, PlannedCommand, Probe};
