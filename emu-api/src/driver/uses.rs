//! What a command uses: first as far as is known before it runs, then with the machine's footprints.

use std::sync::Arc;

use emu_core::{Access, PacketReport, Source, SparseArray};
use emu_shaders::{Binding, RegisterClass, Stage};

use super::views::Tracking;
use crate::common::resource_info::SubresourceRange;
use crate::linked::{BindingId, Descriptor, Extent, Footprint, Op, Reach, ResourceView, Use, ViewShape};
use crate::rules::Usage;

/// A garbage index can take any value, and a few tell all that there is to say.
const MOST_STRAY_ELEMENTS: usize = 4096;

#[derive(Default)]
pub(super) struct PendingUses {
    /// Each with the source that reports its bytes, if one does.
    pub uses: Vec<(Use, Option<Source>)>,
    /// The bindings that are no arrays, and take a descriptor or an address.
    pub singles: Vec<BindingId>,
    /// Resource arrays, whose elements count only once they are reached.
    pub arrays: Vec<PendingArray>,
}

/// An array's heap as it was when the submission started.
pub(super) struct PendingArray {
    pub id: BindingId,
    pub descriptors: SparseArray<(u64, Arc<Descriptor>)>,
    pub first: u32,
    pub tracking: Tracking,
}

impl PendingUses {
    pub fn complete(mut self, op: &Op, report: &PacketReport) -> (Vec<Use>, Vec<Reach>) {
        let PacketReport { accesses, reached: certain, .. } = report;
        let single =
            |&binding: &BindingId| Reach { binding, element: 0, is_certain: certain.contains(binding.0, binding.1) };
        let mut reached: Vec<_> = self.singles.iter().map(single).collect();
        for PendingArray { id, descriptors, first, tracking } in std::mem::take(&mut self.arrays) {
            let Some((binding, ..)) = op.binding(id) else { continue };
            let reach = |element| Reach { binding: id, element, is_certain: true };
            for access in accesses {
                match access.source {
                    Source::Binding(stage, index, element) if (stage, index) == id => {
                        reached.push(reach(element));
                        self.add_descriptor(
                            id,
                            element,
                            binding,
                            descriptors.get(first.saturating_add(element)),
                            &tracking,
                        );
                    }
                    Source::PastArray(stage, index) if (stage, index) == id => {
                        let indices = access.read.ranges().iter().cloned().flatten();
                        reached.extend(indices.take(MOST_STRAY_ELEMENTS).map(|element| reach(element as u32)));
                    }
                    _ => {}
                }
            }
        }
        let uses = self.uses.into_iter().map(|(mut used, source)| {
            let found = source.and_then(|source| accesses.binary_search_by_key(&source, |access| access.source).ok());
            if let (Some(position), Extent::Bytes(footprint)) = (found, &mut used.extent) {
                let Access { read, written, written_first, atomic, atomic_op, .. } = accesses[position].clone();
                **footprint = Footprint { read, written, written_first, atomic, atomic_op, ..**footprint };
            }
            used
        });
        (uses.collect(), reached)
    }

    /// A descriptor of another class than the binding's counts as null.
    pub fn add_descriptor(
        &mut self,
        id: BindingId,
        element: u32,
        binding: &Binding,
        written: Option<&(u64, Arc<Descriptor>)>,
        tracking: &Tracking,
    ) {
        if let Some((serial, descriptor)) = written
            && let Descriptor::Shader(class, view) = &**descriptor
            && *class == binding.class
        {
            let is_tracked = tracking.tracks(&view.resource) || *class == RegisterClass::UnorderedAccess;
            self.add_view(id, element, binding, view, *serial, is_tracked);
        }
    }

    pub fn add_view(
        &mut self,
        (stage, index): BindingId,
        element: u32,
        binding: &Binding,
        view: &ResourceView,
        descriptor_serial: u64,
        is_tracked: bool,
    ) {
        let usages = match stage {
            Stage::Vertex => [Usage::VertexConstants, Usage::VertexSrv, Usage::VertexUav],
            Stage::Pixel => [Usage::PixelConstants, Usage::PixelSrv, Usage::PixelUav],
            _ => [Usage::ComputeConstants, Usage::ComputeSrv, Usage::ComputeUav],
        };
        let usage = match binding.class {
            RegisterClass::ConstantBuffer => usages[0],
            RegisterClass::UnorderedAccess => usages[2],
            _ => usages[1],
        };
        let bytes =
            |uses_atomic_result| Extent::Bytes(Box::new(Footprint { uses_atomic_result, ..Footprint::default() }));
        let Binding { reads, writes, atomics, .. } = *binding;
        if reads || writes || atomics {
            let used = Use {
                reads: reads || atomics,
                writes: writes || atomics,
                extent: if is_tracked { bytes(binding.uses_atomic_result) } else { Extent::Unknown },
                binding: Some((stage, index)),
                descriptor_serial,
                is_guess: matches!(view.shape, ViewShape::Buffer { is_guess: true, .. }),
                ..Use::reading(&view.resource, view.subresources(), usage)
            };
            self.uses.push((used, Some(Source::Binding(stage, index, element))));
        }
        if let (true, ViewShape::Buffer { counter: Some(counter), .. }) = (binding.counter, &view.shape) {
            let read = Use::reading(&counter.resource, SubresourceRange::All, usage);
            let used = Use { writes: true, extent: bytes(true), descriptor_serial, ..read };
            self.uses.push((used, Some(Source::Counter(stage, index, element))));
        }
    }
}
