//! Barriers and discards.

use std::sync::Arc;

use super::recorder::GraphicsCommandList;
use super::state::{Checked, Needs, State, check};
use crate::common::barrier::BarrierKind;
use crate::common::origin::{Origin, Site};
use crate::common::resource_info::SubresourceRange;
use crate::diagnostic::{Code, Violation};
use crate::linked::{Op, RecordedBarrier};
use crate::rules::check_barrier;
use crate::runtime::barrier::{Barrier, ResourceBarrier};
use crate::runtime::resource::Resource;

impl GraphicsCommandList {
    /// Records legacy barriers. They take effect in order, and one call is cheaper than several.
    #[track_caller]
    pub fn resource_barrier(&mut self, barriers: &[ResourceBarrier]) {
        self.record_barriers(
            "resource_barrier",
            barriers.iter().map(|barrier| (&barrier.kind, &barrier.origin, check_legacy(barrier))),
        );
    }

    /// Records enhanced barriers.
    #[track_caller]
    pub fn barrier(&mut self, barriers: &[Barrier]) {
        self.record_barriers(
            "barrier",
            barriers.iter().map(|barrier| (&barrier.kind, &barrier.origin, check_enhanced(barrier))),
        );
    }

    /// Makes subresources undefined. It initialises a placed render or depth target more cheaply than a clear.
    #[track_caller]
    pub fn discard_resource(&mut self, resource: &Resource, subresources: impl Into<SubresourceRange>) {
        self.record("discard_resource", Needs::Compute, |state| {
            let (resource, subresources) = (state.own(resource.info())?.clone(), subresources.into());
            if !subresources.fits(resource.desc()) {
                let message = format!(
                    "{resource} has {} subresources, and {subresources:?} is not among them",
                    resource.desc().subresource_count()
                );
                return Err(Violation::new(
                    Code::InvalidSubresource,
                    message,
                    "name mips, slices and planes that exist",
                )
                .id(995));
            }
            Ok(Some(Op::Discard { resource, subresources }))
        });
    }

    #[track_caller]
    fn record_barriers<'a>(
        &mut self,
        call: &'static str,
        barriers: impl Iterator<Item = (&'a BarrierKind, &'a Origin, Checked)>,
    ) {
        let (call_site, mut refused) = (self.site(call), Vec::new());
        self.record(call, Needs::Copy, |state| {
            let mut accepted = Vec::new();
            for (kind, origin, form) in barriers {
                let site = if *origin == call_site.origin {
                    call_site.clone()
                } else {
                    Arc::new(Site { origin: origin.clone(), ..(*call_site).clone() })
                };
                match form.and_then(|()| state.check_barrier(kind)) {
                    Ok(()) => accepted.push(RecordedBarrier { kind: kind.clone(), site }),
                    Err(violation) => refused.push(
                        kind.resources().take(1).fold(violation.at(&site), |found, resource| found.about(resource)),
                    ),
                }
            }
            Ok(Some(Op::Barriers(accepted)))
        });
        refused.into_iter().for_each(|diagnostic| self.refuse(diagnostic));
    }
}

impl State {
    fn check_barrier(&self, barrier: &BarrierKind) -> Checked {
        barrier.resources().try_for_each(|resource| self.own(resource).map(drop))?;
        check_barrier(barrier, self.kind)
    }
}

fn check_legacy(barrier: &ResourceBarrier) -> Checked {
    check!(
        !barrier.kind.is_enhanced(),
        MalformedBarrier,
        "an enhanced barrier goes to `barrier`, not to `resource_barrier`"
    );
    check!(!barrier.stray_subresource, MalformedBarrier, "only a transition names a subresource");
    check!(!barrier.stray_flags, InvalidBarrierFlags, "only a transition can be split");
    Ok(())
}

fn check_enhanced(barrier: &Barrier) -> Checked {
    check!(
        barrier.kind.is_enhanced(),
        MalformedBarrier,
        "a legacy barrier goes to `resource_barrier`, not to `barrier`"
    );
    check!(
        !barrier.stray_texture_part,
        BarrierTypeMismatch,
        "only a texture barrier has layouts, subresources or a discard"
    );
    let Some((offset, size)) = barrier.bytes else { return Ok(()) };
    let BarrierKind::Buffer { resource, .. } = &barrier.kind else {
        return Err(Violation::new(Code::BarrierTypeMismatch, "only a buffer barrier has a range of bytes", ""));
    };
    let whole = offset == 0 && [resource.desc().width, u64::MAX].contains(&size);
    check!(whole, InvalidBufferRange, "a barrier covers all of {resource}, not {size} bytes at offset {offset}");
    Ok(())
}
