//! The values of an enhanced barrier on one resource.

use super::subject::Subject;
use crate::common::barrier::BarrierKind;
use crate::common::resource_info::SubresourceRange;
use crate::rules::{BarrierAccess, BarrierLayout, BarrierSync};

/// The values of a buffer or texture barrier. Pairs are before, then after.
#[derive(Clone, Copy, Debug)]
pub(super) struct Values {
    pub sync: (BarrierSync, BarrierSync),
    pub access: (BarrierAccess, BarrierAccess),
    pub layout: (BarrierLayout, BarrierLayout),
    pub discard: bool,
}

impl Values {
    pub(super) fn of(barrier: &BarrierKind) -> Option<Self> {
        match *barrier {
            BarrierKind::Buffer { sync, access, .. } => {
                Some(Self { sync, access, layout: (BarrierLayout::Common, BarrierLayout::Common), discard: false })
            }
            BarrierKind::Texture { sync, access, layout, discard, .. } => Some(Self { sync, access, layout, discard }),
            _ => None,
        }
    }

    pub(super) fn barrier(self, subject: Subject, subresources: SubresourceRange) -> BarrierKind {
        let (Self { sync, access, layout, discard }, resource) = (self, subject.resource.clone());
        if resource.desc().is_buffer() {
            BarrierKind::Buffer { resource, sync, access }
        } else {
            BarrierKind::Texture { resource, subresources, sync, access, layout, discard }
        }
    }
}

/// A barrier that can end any submission which leaves a texture in `layout`.
pub(super) fn release_to_common(subject: Subject, layout: BarrierLayout) -> BarrierKind {
    let used = layout.allows() & subject.resource.desc().supported_accesses();
    let (sync, access) = ((BarrierSync::ALL, BarrierSync::ALL), (used, BarrierAccess::COMMON));
    Values { sync, access, layout: (layout, BarrierLayout::Common), discard: false }
        .barrier(subject, subject.index.into())
}
