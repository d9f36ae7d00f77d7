//! The strategies that come with emu12.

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
