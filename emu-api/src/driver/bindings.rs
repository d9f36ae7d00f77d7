//! Resolves a shader's registers to the machine's views, and notes what each command uses.

use emu_core::{Bindings, Bound, DescriptorArray, Source, View};
use emu_shaders::Binding;
use rustc_hash::FxHashMap;

use super::uses::{PendingArray, PendingUses};
use super::views::{ShaderHeap, Tracking};
use crate::linked::{BindingId, Extent, LinkedShader, RootArgument, Use};
use crate::root_signature::location::Location;

/// Binds the commands of one submission.
pub(super) struct Binder<'a> {
    pub heaps: &'a FxHashMap<usize, ShaderHeap>,
    pub tracking: &'a Tracking,
    /// What has been noted since the last command.
    pub pending: PendingUses,
}

impl Binder<'_> {
    /// Notes a use whose extent is already known.
    pub fn note(&mut self, used: impl FnOnce() -> Use) {
        if self.tracking.is_on {
            self.pending.uses.push((used(), None));
        }
    }

    /// Notes a use whose bytes the machine reports from this source, if they are needed. Tells whether they are.
    pub fn note_reported(&mut self, source: Source, used: Use) -> bool {
        let is_tracked = self.tracking.tracks(&used.resource);
        if self.tracking.is_on {
            let extent = if is_tracked { Extent::Bytes(Box::default()) } else { Extent::Unknown };
            self.pending.uses.push((Use { extent, ..used }, Some(source)));
        }
        is_tracked
    }

    pub fn bind(&mut self, shader: &LinkedShader, arguments: &[RootArgument]) -> Bindings {
        let stage = shader.shader.reflection().stage;
        let bind = |(index, (binding, location))| self.bind_one((stage, index), binding, location, arguments);
        (0..).zip(shader.bindings()).map(bind).collect()
    }

    fn bind_one(&mut self, id: BindingId, binding: &Binding, location: &Location, arguments: &[RootArgument]) -> Bound {
        let (tracking, class) = (self.tracking, binding.class);
        let (parameter, offset, count) = match *location {
            Location::Static(sampler) => return Bound::View(View::Sampler(sampler)),
            Location::Root { parameter, .. } => (parameter, 0, 1),
            Location::Table { parameter, offset, count, .. } => (parameter, offset, count),
        };
        if tracking.is_on && binding.count == Some(1) && !matches!(arguments[parameter], RootArgument::Constants(_)) {
            self.pending.singles.push(id);
        }
        Bound::View(match &arguments[parameter] {
            RootArgument::Unset | RootArgument::Buffer(None, _) => View::Null,
            RootArgument::Constants(words) => View::Constants { parameter: parameter as u32, words: words.clone() },
            RootArgument::Buffer(Some(slice), _) => {
                let view = slice.clone().into_view();
                if tracking.is_on {
                    self.pending.add_view(id, 0, binding, &view, 0, true);
                }
                tracking.view(class, &view)
            }
            RootArgument::Table(table, _) if binding.count == Some(1) => {
                let written = self
                    .heaps
                    .get(&table.heap)
                    .and_then(|heap| heap.descriptors.get(table.index.saturating_add(offset)));
                if tracking.is_on {
                    self.pending.add_descriptor(id, 0, binding, written, tracking);
                }
                let lowered = written.and_then(|(_, descriptor)| tracking.lower(descriptor));
                lowered.filter(|(own, _)| *own == class).map_or(View::Null, |(_, view)| view)
            }
            RootArgument::Table(table, _) => {
                let ShaderHeap { views: heap, descriptors } = self.heaps.get(&table.heap).cloned().unwrap_or_default();
                let first = table.index.saturating_add(offset);
                if tracking.is_on {
                    self.pending.arrays.push(PendingArray { id, descriptors, first, tracking: tracking.clone() });
                }
                return Bound::Array(DescriptorArray {
                    heap,
                    first,
                    count,
                    class,
                    also_tracked: tracking.discarded.clone(),
                });
            }
        })
    }
}
