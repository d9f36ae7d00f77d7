//! Which bytes are undefined, and which targets have garbage for compression metadata.

use std::borrow::Cow;
use std::sync::Arc;

use emu_core::RangeSet;

use super::commands::Bytes;
use super::reports::Reports;
use super::scope::Subject;
use super::tracked::Tracked;
use crate::stream::{Extent, Use};
use crate::{Code, Fix, ResourceInfo, Site, SubresourceRange, Usage};

/// The bytes of a subresource that hold data, without padding or metadata.
pub(super) fn data_of(resource: &ResourceInfo, index: u32) -> RangeSet {
    match resource.surface(index) {
        Some(surface) => surface.texel_bytes(),
        None => (resource.address()..resource.address() + resource.desc().width).into(),
    }
}

/// Whether a resource may have compression metadata, which no alias can pass on to it.
pub(crate) fn needs_initializing(resource: &ResourceInfo) -> bool {
    resource.desc().is_target() && !resource.desc().is_simultaneous()
}

impl Tracked {
    /// Makes a subresource undefined, metadata included.
    pub fn spoil(&mut self, index: u32, site: &Arc<Site>, how: &'static str) {
        let subresource = &mut self.subresources[index as usize];
        if !subresource.uninitialized {
            subresource.undefined = data_of(&self.info, index);
            subresource.uninitialized = needs_initializing(&self.info);
        }
        subresource.spoiled_by = (site.clone(), how);
    }

    pub fn spoil_all(&mut self, site: &Arc<Site>, how: &'static str) {
        (0..self.subresources.len() as u32).for_each(|index| self.spoil(index, site, how));
    }

    /// Makes a subresource undefined, with valid metadata.
    pub fn discard(&mut self, index: u32, site: &Arc<Site>) {
        self.spoil(index, site, "discarded here");
        self.subresources[index as usize].uninitialized = false;
    }

    /// Takes some bytes of a subresource, or all and its metadata, as written.
    pub fn define(&mut self, index: u32, bytes: Option<&RangeSet>) {
        let subresource = &mut self.subresources[index as usize];
        match bytes {
            Some(bytes) => subresource.undefined.subtract(bytes),
            None => (subresource.undefined, subresource.uninitialized) = (RangeSet::default(), false),
        }
    }

    pub fn note_written(&mut self, index: u32, used: &Use, bytes: Option<&Bytes>) {
        if !self.subresources[index as usize].undefined.is_empty() && used.writes {
            self.define(index, bytes.map(|[_, written, _]| &**written));
        }
    }

    pub fn check_contents(&mut self, subject: Subject, used: &Use, bytes: Option<&Bytes>, reports: &mut Reports) {
        let subresource = &self.subresources[subject.index as usize];
        if subresource.undefined.is_empty() {
            return;
        }
        let initializes = matches!(used.extent, Extent::Whole)
            && matches!(used.usage, Usage::RenderTarget | Usage::DepthWrite | Usage::CopyDest);
        if subresource.uninitialized && !initializes {
            let message = format!("{} is used {} before it is initialised", subject.name(), used.usage.manner());
            let diagnostic = subject.diagnostic(Code::UninitializedPlacedResource, message);
            let diagnostic = diagnostic.related(&subresource.spoiled_by.0, subresource.spoiled_by.1);
            let all = self.subresources.iter().all(|sibling| sibling.uninitialized);
            let subresources = if all { SubresourceRange::All } else { subject.index.into() };
            subresources.indices(subject.resource.desc()).for_each(|index| self.define(index, None));
            let fix = Fix::Initialize { resource: self.info.clone(), subresources };
            return reports.push(diagnostic.label("its metadata is garbage").fix(fix));
        }
        let action = || format!("read {}", used.usage.manner());
        match (bytes, &used.extent) {
            (Some([read, _, atomic]), Extent::Bytes(footprint)) => {
                for bytes in [read, atomic] {
                    let mut bytes = Cow::Borrowed(&**bytes);
                    if !footprint.written_first.is_empty() {
                        bytes.to_mut().subtract(&footprint.written_first);
                    }
                    self.require_defined(subject, Some(&bytes), &action(), reports);
                }
            }
            _ if used.reads => self.require_defined(subject, None, &action(), reports),
            _ => {}
        }
    }

    /// Reports a read of undefined bytes among these, or anywhere in the subresource.
    pub fn require_defined(&mut self, subject: Subject, bytes: Option<&RangeSet>, action: &str, reports: &mut Reports) {
        let subresource = &mut self.subresources[subject.index as usize];
        let first = match bytes {
            Some(bytes) => subresource.undefined.first_overlap(bytes),
            None => subresource.undefined.ranges().first().cloned(),
        };
        if let Some(first) = first {
            let message = format!("{}: {action} while undefined", self.info.describe_bytes(subject.index, &first));
            let diagnostic = subject.diagnostic(Code::UndefinedRead, message).label(format!("{action} here"));
            let diagnostic = diagnostic.related(&subresource.spoiled_by.0, subresource.spoiled_by.1);
            reports.push(diagnostic.advice("clear or write all that is read first"));
            self.define(subject.index, None);
        }
    }
}
