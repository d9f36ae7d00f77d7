//! The machine's views of resources, and the descriptor heaps that hold them.

use std::collections::BTreeSet;
use std::sync::Arc;

use emu_core::{BufferView, DescriptorHeap, SparseArray, TextureView, View};
use emu_shaders::RegisterClass;

use crate::common::resource_info::ResourceInfo;
use crate::linked::{Descriptor, ResourceView, ViewShape};

/// Decides which views have the machine report their bytes.
#[derive(Clone, Debug, Default)]
pub(super) struct Tracking {
    /// Somebody wants to know what commands use.
    pub is_on: bool,
    /// The ids of the resources that have been discarded, and so may be undefined.
    pub discarded: Arc<BTreeSet<u32>>,
}

impl Tracking {
    /// Whether the debug layer needs to know a resource's exact bytes, whatever the view.
    pub fn tracks(&self, resource: &ResourceInfo) -> bool {
        self.may_be_undefined(resource) || (self.is_on && resource.desc().is_simultaneous())
    }

    fn may_be_undefined(&self, resource: &ResourceInfo) -> bool {
        self.is_on && (resource.starts_undefined() || self.discarded.contains(&resource.id()))
    }

    /// A descriptor as the machine sees it, with the class of register that may use it.
    pub fn lower(&self, descriptor: &Descriptor) -> Option<(RegisterClass, View)> {
        match descriptor {
            Descriptor::Sampler(sampler) => Some((RegisterClass::Sampler, View::Sampler(*sampler))),
            Descriptor::Shader(class, view) => Some((*class, self.view(*class, view))),
            _ => None,
        }
    }

    pub fn view(&self, class: RegisterClass, ResourceView { resource: info, format, shape }: &ResourceView) -> View {
        let track = self.tracks(info) || (self.is_on && class == RegisterClass::UnorderedAccess);
        let (track_order, resource, format) = (self.may_be_undefined(info), info.id(), *format);
        match (shape.clone(), info.0.texture.clone()) {
            (ViewShape::Buffer { range, counter, .. }, _) => {
                let (address, size_bytes) = (range.start, range.end - range.start);
                let counter = counter.map(|counter| counter.range.start);
                View::Buffer(BufferView { address, size_bytes, format, counter, track, track_order, resource })
            }
            (ViewShape::Texture { dimension, mips, slices, plane, .. }, Some(texture)) => View::Texture(TextureView {
                texture,
                format,
                dimension,
                mips,
                slices,
                plane,
                track,
                track_order,
                resource,
            }),
            (ViewShape::Texture { .. }, None) => View::Null,
        }
    }
}

/// A shader-visible heap. A clone is a snapshot, and costs nothing.
#[derive(Clone, Debug, Default)]
pub(super) struct ShaderHeap {
    pub views: DescriptorHeap,
    /// What each view was made from, with the serial of its write.
    pub descriptors: SparseArray<(u64, Arc<Descriptor>)>,
}

impl ShaderHeap {
    pub fn write(&mut self, index: u32, serial: u64, descriptor: Option<&Arc<Descriptor>>, tracking: &Tracking) {
        self.views.write(index, descriptor.and_then(|descriptor| tracking.lower(descriptor)));
        self.descriptors.set(index, descriptor.map(|descriptor| (serial, descriptor.clone())));
    }
}
