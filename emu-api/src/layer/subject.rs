//! What a rule is being applied to.

use std::sync::Arc;

use crate::common::origin::Site;
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::{Code, Diagnostic};
use crate::rules::BarrierLayout;

/// A subresource, and the call that is being judged on it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Subject<'a> {
    pub resource: &'a ResourceInfo,
    pub index: u32,
    pub site: &'a Arc<Site>,
}

impl Subject<'_> {
    pub fn key(&self) -> (u32, u32) {
        (self.resource.id(), self.index)
    }

    pub fn name(&self) -> String {
        self.resource.describe(self.index)
    }

    pub fn diagnostic(&self, code: Code, message: String) -> Diagnostic {
        Diagnostic::new(code, self.site, message).about(self.resource)
    }
}

/// Whether a change between these layouts may have the back ends rewrite the subresource.
pub(super) fn may_decompress(subject: Subject, before: BarrierLayout, after: BarrierLayout) -> bool {
    use BarrierLayout as L;
    subject.resource.surface(subject.index).is_some_and(|surface| surface.codec().is_some())
        && !matches!(before, L::Common | L::Undefined)
        && !matches!(after, L::RenderTarget | L::DepthStencilWrite | L::Undefined)
}
