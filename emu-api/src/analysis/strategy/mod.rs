//! Barrier strategies: other ways to synchronise the work of a capture.

mod built_in;
mod enhanced;
mod legacy;
mod phases;
mod plan;
mod planner;
mod workload;

pub use built_in::Strategy;
pub use plan::{BarrierPlan, BarrierStrategy};
pub use workload::{Need, Step, Workload, WorkloadSubmission};
