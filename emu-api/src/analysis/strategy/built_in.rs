//! The strategies that come with emu12.

use super::BarrierStrategy;
use super::enhanced::Enhanced;
use super::legacy::Legacy;
use super::phases::{Schedule, phases};
use super::plan::BarrierPlan;
use super::workload::Workload;

/// A built-in [`BarrierStrategy`]. They know which subresources a command uses but not which bytes, as a render graph
/// does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// The program's own barriers.
    AsWritten,
    /// Every subresource rests in `COMMON`, and leaves it for one command at a time.
    ThroughCommon,
    /// One call for each barrier, straight before the use that needs it.
    PerUse,
    /// Consecutive reads share one state, and barriers move earlier to share the fewest calls.
    Batched,
    /// `Batched`, without the transitions that promotion and decay make for free.
    PromotionAware,
    /// `PromotionAware`, with each transition split across the commands between its two uses.
    Split,
    /// `Batched`, with enhanced barriers that name only the stages and accesses in use. Placed and reserved resources
    /// keep legacy barriers, as their aliasing barriers do.
    Enhanced,
}

impl Strategy {
    /// All of them.
    pub const ALL: &[Self] = &[
        Self::AsWritten,
        Self::ThroughCommon,
        Self::PerUse,
        Self::Batched,
        Self::PromotionAware,
        Self::Split,
        Self::Enhanced,
    ];

    pub(super) fn batches(self) -> bool {
        !matches!(self, Self::ThroughCommon | Self::PerUse)
    }
}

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
