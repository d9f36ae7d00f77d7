//! Barrier strategies: other ways to synchronise the work of a capture.

mod built_in;
mod enhanced;
mod legacy;
mod phases;
mod plan;
mod workload;

pub use built_in::Strategy;
pub use plan::BarrierPlan;
pub use workload::{Need, Step, Workload, WorkloadSubmission};

/// Decides which barriers a workload gets, as a render graph does.
///
/// [`compare`](crate::compare) takes a capture's barriers out, puts the strategy's in, and checks the result.
pub trait BarrierStrategy {
    /// Its name in a comparison.
    fn name(&self) -> &str;

    /// Adds the barriers that meet every [`Need`] of the workload.
    fn plan(&self, workload: &Workload, plan: &mut BarrierPlan);
}
