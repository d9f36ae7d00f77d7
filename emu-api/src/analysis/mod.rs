//! Tools that work on a [`Capture`](crate::Capture).

mod compare;
mod strategy;

pub use compare::{CompareOptions, Comparison, Contestant, Trial, compare, compare_captures};
pub use strategy::{BarrierPlan, BarrierStrategy, Need, Step, Strategy, Workload, WorkloadSubmission};
