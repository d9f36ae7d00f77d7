//! Has a built-in strategy plan a workload.

use super::built_in::Strategy;
use super::enhanced::Enhanced;
use super::legacy::Legacy;
use super::phases::{Schedule, phases};
use super::plan::{BarrierPlan, BarrierStrategy};
use super::workload::Workload;

impl BarrierStrategy for Strategy {
    fn name(&self) -> &str {
        match self {
            Self::AsWritten => "as-written",
            Self::ThroughCommon => "through-common",
            Self::PerUse => "per-use",
            Self::Batched => "batched",
            Self::PromotionAware => "promotion-aware",
            Self::Split => "split",
            Self::Enhanced => "enhanced",
        }
    }

    fn plan(&self, workload: &Workload, plan: &mut BarrierPlan) {
        if *self == Self::AsWritten {
            return plan.keep_as_written();
        }
        let (mut legacy, mut enhanced) = (Legacy::new(*self), Enhanced::default());
        for (index, submission) in workload.submissions().iter().enumerate() {
            let (mut schedule, queue) = (Schedule::default(), submission.queue_type);
            for phase in phases(submission, self.batches()) {
                if *self == Self::Enhanced && !phase.need.resource.can_alias() {
                    enhanced.enter(&phase, queue, &mut schedule, plan);
                } else {
                    legacy.enter(&phase, queue, &mut schedule, plan);
                }
            }
            schedule.commit(index, *self != Self::PerUse, plan);
            legacy.decay(queue);
            enhanced.end_scope();
        }
    }
}
