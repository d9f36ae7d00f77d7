//! What the barriers since an access, within its submission, have promised about it.
//!
//! A barrier reaches an access if its before-sync has the access's stage, or a stage that an earlier barrier holds back
//! behind the access: that is how barriers chain. Each one that reaches it adds its after-sync to the stages held back,
//! which is all that a read needs. A write also needs some barrier of the chain to flush it, by naming its access
//! before; from there on, each barrier makes it visible to its after-sync and after-access together.

use crate::common::sides::Sides;
use crate::rules::{BarrierAccess, BarrierSync, Usage};

/// The two sides of a barrier, with aggregates expanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BarrierSides {
    pub sync: (BarrierSync, BarrierSync),
    pub access: (BarrierAccess, BarrierAccess),
    /// It names the resource, so it takes effect after the earlier barriers that do.
    pub named: bool,
    pub enhanced: bool,
}

impl BarrierSides {
    pub fn enhanced(sync: (BarrierSync, BarrierSync), access: (BarrierAccess, BarrierAccess), named: bool) -> Self {
        let (sync, access) =
            ((sync.before().stages(), sync.after().stages()), (access.before().expanded(), access.after().expanded()));
        Self { sync, access, named, enhanced: true }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Order {
    /// A barrier has covered the resource since.
    pub met_barrier: bool,
    /// An enhanced one has.
    pub met_enhanced: bool,
    /// A barrier that names the resource has waited for it.
    awaited: bool,
    /// Its writes have left their caches.
    pub flushed: bool,
    /// The stages that start only when it has finished.
    holds: BarrierSync,
    /// The stages and accesses that see its writes.
    visible: Vec<(BarrierSync, BarrierAccess)>,
    /// It is finished, flushed and visible to everything.
    complete: bool,
}

impl Order {
    pub fn complete() -> Self {
        Self { met_barrier: true, awaited: true, flushed: true, complete: true, ..Self::default() }
    }

    /// That of the layout change that a barrier makes.
    pub fn after(barrier: &BarrierSides) -> Self {
        let visible = vec![(barrier.sync.after(), barrier.access.after())];
        Self { met_enhanced: true, holds: barrier.sync.after(), visible, complete: false, ..Self::complete() }
    }

    /// Whether a barrier that waits for `stages` waits for an access made in `stage`, directly or through a chain.
    pub fn is_reached_by(&self, stages: BarrierSync, stage: BarrierSync) -> bool {
        stages.intersects(stage | self.holds) || (self.complete && !stages.is_empty())
    }

    /// Whether it is finished by the time that the last barrier on its resource has taken effect.
    pub fn is_awaited(&self) -> bool {
        self.awaited
    }

    /// Passes a barrier, for an access in this stage. Tells whether another barrier could now do more for it.
    pub fn pass(&mut self, barrier: &BarrierSides, stage: BarrierSync, access: BarrierAccess) -> bool {
        let before = (self.holds, self.flushed, self.awaited);
        self.met_barrier = true;
        self.met_enhanced |= barrier.enhanced;
        if self.complete || !(self.is_reached_by(barrier.sync.before(), stage) || (barrier.named && self.awaited)) {
            return false;
        }
        self.awaited |= barrier.named;
        self.holds |= barrier.sync.after();
        self.flushed |= barrier.access.before().intersects(access);
        let sight = (barrier.sync.after(), barrier.access.after());
        if self.flushed && !self.visible.contains(&sight) {
            self.visible.push(sight);
        }
        before != (self.holds, self.flushed, self.awaited)
    }

    pub fn holds(&self, stage: BarrierSync) -> bool {
        self.complete || self.holds.contains(stage)
    }

    pub fn is_visible_to(&self, usage: Usage) -> bool {
        self.complete
            || self.visible.iter().any(|(sync, access)| sync.contains(usage.sync()) && access.contains(usage.access()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use {BarrierAccess as A, BarrierSync as Y};

    type Sides = ((Y, Y), (A, A));

    fn after(barriers: &[Sides]) -> Order {
        let mut order = Order::default();
        for &(sync, access) in barriers {
            order.pass(&BarrierSides::enhanced(sync, access, false), Y::COMPUTE_SHADING, A::UNORDERED_ACCESS);
        }
        order
    }

    #[test]
    fn a_write_is_visible_only_to_the_stages_and_accesses_named() {
        let order = after(&[((Y::ALL_SHADING, Y::PIXEL_SHADING), (A::UNORDERED_ACCESS, A::SHADER_RESOURCE))]);
        assert!(order.is_visible_to(Usage::PixelSrv));
        assert!(!order.is_visible_to(Usage::PixelConstants) && !order.is_visible_to(Usage::ComputeSrv));
    }

    #[test]
    fn barriers_chain_through_a_shared_stage() {
        let flush = ((Y::COMPUTE_SHADING, Y::COPY), (A::UNORDERED_ACCESS, A::COPY_SOURCE));
        let from = |stage, access| ((stage, Y::PIXEL_SHADING), (access, A::SHADER_RESOURCE));
        assert!(after(&[flush, from(Y::COPY, A::COPY_SOURCE)]).is_visible_to(Usage::PixelSrv));
        assert!(!after(&[flush, from(Y::RESOLVE, A::RESOLVE_SOURCE)]).is_visible_to(Usage::PixelSrv));
    }

    #[test]
    fn a_wait_alone_shows_no_writes() {
        let order = after(&[((Y::COMPUTE_SHADING, Y::PIXEL_SHADING), (A::SHADER_RESOURCE, A::SHADER_RESOURCE))]);
        assert!(order.holds(Y::PIXEL_SHADING) && !order.is_visible_to(Usage::PixelSrv));
    }
}
