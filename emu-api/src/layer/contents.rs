//! Reads of undefined contents, and what a write leaves of its aliases'.

use std::borrow::Cow;

use emu_core::RangeSet;

use super::definedness::Texels;
use super::history::{Mode, Touch};
use super::reports::Reports;
use super::subject::Subject;
use super::touches::Bytes;
use super::tracked::Resources;
use crate::common::resource_info::SubresourceRange;
use crate::diagnostic::{Code, Fix};
use crate::linked::{Extent, Use};
use crate::rules::Usage;

impl Resources {
    pub fn define(&mut self, subject: Subject, bytes: Option<&RangeSet>) {
        self.contents.define(&self.tiles, subject.resource, subject.index, bytes);
    }

    pub fn discard(&mut self, subject: Subject) {
        self.contents.discard(&self.tiles, subject.resource, subject.index, subject.site);
    }

    /// Makes garbage, to the aliases that do not understand it, of the memory that an access changes.
    pub fn overwrite_aliases(&mut self, Subject { resource, index, site }: Subject, touch: Touch) {
        if !resource.can_alias() || touch.mode == Mode::Read || !touch.act.touches_memory() {
            return;
        }
        let memory = self.tiles.memory(resource, touch.bytes.map_or(&[resource.range_of(index)], RangeSet::ranges));
        let spoiler = (site.clone(), "an alias wrote to its memory here");
        self.contents.overwrite(resource, &memory, &spoiler);
        for (id, addresses) in memory.ranges().iter().flat_map(|range| self.tiles.mapped_to(range.clone())) {
            let other = &self.living[&id].info;
            if other != resource && !other.desc().is_buffer() {
                self.contents.overwrite_texture(other, &addresses.into(), &spoiler);
            }
        }
    }

    pub fn check_contents(&mut self, subject: Subject, used: &Use, bytes: Option<&Bytes>, reports: &mut Reports) {
        let Subject { resource, index, .. } = subject;
        if !self.contents.is_in_doubt(resource, index) {
            return;
        }
        let initializes = matches!(used.extent, Extent::Whole)
            && matches!(used.usage, Usage::RenderTarget | Usage::DepthWrite | Usage::CopyDest);
        let uninitialized = |index| self.contents.texels(resource, index).filter(|texels| texels.is_uninitialized);
        if let Some(Texels { spoiler: (spoiler, how), .. }) = uninitialized(index).filter(|_| !initializes) {
            let message = format!("{} is used {} before it is initialised", subject.name(), used.usage.manner());
            let diagnostic = subject.diagnostic(Code::UninitializedPlacedResource, message).related(spoiler, *how);
            let all = (0..resource.desc().subresource_count()).all(|index| uninitialized(index).is_some());
            let subresources = if all { SubresourceRange::All } else { index.into() };
            subresources.indices(resource.desc()).for_each(|index| self.define(Subject { index, ..subject }, None));
            let fix = Fix::Initialize { resource: resource.clone(), subresources };
            return reports.push(diagnostic.label("its metadata is garbage").fix(fix));
        }
        let action = || format!("read {}", used.usage.manner());
        match (bytes, &used.extent) {
            (Some([read, _, atomic]), Extent::Bytes(footprint)) => {
                for bytes in [read, atomic].into_iter().filter(|bytes| !bytes.is_empty()) {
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
        if let Some((first, (spoiler, how))) =
            self.contents.first_undefined(&self.tiles, subject.resource, subject.index, bytes)
        {
            let message =
                format!("{}: {action} while undefined", subject.resource.describe_bytes(subject.index, &first));
            let diagnostic = subject.diagnostic(Code::UndefinedRead, message).label(format!("{action} here"));
            reports.push(diagnostic.related(&spoiler, how).advice("clear or write all that is read first"));
            self.define(subject, None);
        }
    }
}
