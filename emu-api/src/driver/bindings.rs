//! Resolves a shader's registers to the machine's views, and notes what each command uses.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use emu_core::{Access, Bindings, BufferView, PacketReport, Source, TextureView, View};
use emu_shaders::{Binding, RegisterClass, Stage};

use crate::descriptor::{Descriptor, DescriptorTables, ResourceView, ViewShape, Written};
use crate::linked::{LinkedShader, Location};
use crate::stream::{BindingId, DescriptorSlot, Extent, Footprint, Reach, RootArgument, Use};
use crate::{Format, ResourceInfo, SubresourceRange, Usage};

/// What one command uses, as far as is known before it runs.
#[derive(Default)]
pub(super) struct Watch {
    /// Each with the source that reports its bytes, if one does.
    uses: Vec<(Use, Option<Source>)>,
    /// The bindings that are no arrays, and take a descriptor or an address.
    singles: Vec<BindingId>,
    /// Resource arrays, whose elements count only once they are reached.
    arrays: Vec<(BindingId, Binding, Arc<Array>)>,
}

/// A garbage index can take any value, and a few tell all that there is to say.
const MOST_STRAY_ELEMENTS: usize = 4096;

/// A run of descriptors as they were when the submission started.
struct Array {
    written: Vec<Written>,
    views: Arc<[View]>,
}

impl Watch {
    pub fn settle(mut self, PacketReport { accesses, reached: certain, .. }: &PacketReport) -> (Vec<Use>, Vec<Reach>) {
        let single =
            |&binding: &BindingId| Reach { binding, element: 0, is_certain: certain.contains(binding.0, binding.1) };
        let mut reached: Vec<_> = self.singles.iter().map(single).collect();
        for (id, binding, array) in std::mem::take(&mut self.arrays) {
            let mut elements = Vec::new();
            for access in accesses {
                match access.source {
                    Source::Binding(stage, index, element) if (stage, index) == id => elements.push(element),
                    Source::PastArray(stage, index) if (stage, index) == id => {
                        let indices = access.read.ranges().iter().cloned().flatten();
                        elements.extend(indices.take(MOST_STRAY_ELEMENTS).map(|element| element as u32));
                    }
                    _ => {}
                }
            }
            for element in elements {
                reached.push(Reach { binding: id, element, is_certain: true });
                if let Some(written) = array.written.get(element as usize) {
                    self.add_descriptor(id, element, &binding, written, is_tracked(&array.views[element as usize]));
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

    fn add_descriptor(&mut self, id: BindingId, element: u32, binding: &Binding, written: &Written, tracked: bool) {
        if let Some(view) = view_for(binding.class, &written.descriptor) {
            self.add_view(id, element, binding, view, written.serial, tracked);
        }
    }

    fn add_view(
        &mut self,
        (stage, index): BindingId,
        element: u32,
        binding: &Binding,
        view: &ResourceView,
        descriptor_serial: u64,
        tracked: bool,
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
            let extent = if tracked { bytes(binding.uses_atomic_result) } else { Extent::Unknown };
            let used = Use::reading(&view.resource, view.subresources(), usage);
            let used = Use { reads: reads || atomics, writes: writes || atomics, extent, descriptor_serial, ..used };
            let used = Use { binding: Some((stage, index)), ..used };
            self.uses.push((used, Some(Source::Binding(stage, index, element))));
        }
        if let (true, ViewShape::Buffer { counter: Some(counter), .. }) = (binding.counter, &view.shape) {
            let used = Use {
                writes: true,
                extent: bytes(true),
                descriptor_serial,
                ..Use::reading(&counter.resource, SubresourceRange::All, usage)
            };
            self.uses.push((used, Some(Source::Counter(stage, index, element))));
        }
    }
}

/// The view in a descriptor, if it is of the register's class. Any other counts as null.
fn view_for(class: RegisterClass, descriptor: &Descriptor) -> Option<&ResourceView> {
    match descriptor {
        Descriptor::Shader(own, view) if *own == class => Some(view),
        _ => None,
    }
}

fn is_tracked(view: &View) -> bool {
    matches!(view, View::Buffer(BufferView { track: true, .. }) | View::Texture(TextureView { track: true, .. }))
}

/// Binds the commands of one submission.
pub(super) struct Binder<'a> {
    descriptors: &'a DescriptorTables,
    /// `None` if nobody watches.
    discarded: Option<&'a BTreeSet<u32>>,
    arrays: BTreeMap<(DescriptorSlot, u32, RegisterClass), Arc<Array>>,
    watch: Watch,
}

impl<'a> Binder<'a> {
    pub fn new(descriptors: &'a DescriptorTables, discarded: Option<&'a BTreeSet<u32>>) -> Self {
        Self { descriptors, discarded, arrays: BTreeMap::new(), watch: Watch::default() }
    }

    /// What has been noted since the last command.
    pub fn take_watch(&mut self) -> Watch {
        std::mem::take(&mut self.watch)
    }

    /// Notes a use whose extent is already known.
    pub fn note(&mut self, used: impl FnOnce() -> Use) {
        if self.discarded.is_some() {
            self.watch.uses.push((used(), None));
        }
    }

    /// Notes a use whose bytes the machine reports from this source, if they are needed. Tells whether they are.
    pub fn note_reported(&mut self, source: Source, used: Use) -> bool {
        let tracked = self.tracks(&used.resource);
        if self.discarded.is_some() {
            let extent = if tracked { Extent::Bytes(Box::default()) } else { Extent::Unknown };
            self.watch.uses.push((Use { extent, ..used }, Some(source)));
        }
        tracked
    }

    /// Whether the debug layer needs to know a resource's exact bytes, whatever the view.
    fn tracks(&self, resource: &ResourceInfo) -> bool {
        self.may_be_undefined(resource) || (self.discarded.is_some() && resource.desc().is_simultaneous())
    }

    fn may_be_undefined(&self, resource: &ResourceInfo) -> bool {
        self.discarded.is_some_and(|discarded| resource.starts_undefined() || discarded.contains(&resource.id()))
    }

    pub fn bind(&mut self, shader: &LinkedShader, arguments: &[RootArgument]) -> Bindings {
        let stage = shader.shader.reflection().stage;
        (0..)
            .zip(shader.bindings())
            .map(|(index, (binding, location))| self.bind_one((stage, index), binding, location, arguments))
            .collect()
    }

    fn bind_one(&mut self, id: BindingId, binding: &Binding, location: &Location, arguments: &[RootArgument]) -> View {
        let watched = self.discarded.is_some();
        let (parameter, offset, count) = match *location {
            Location::Static(sampler) => return View::Sampler(sampler),
            Location::Root { parameter, .. } => (parameter, 0, 1),
            Location::Table { parameter, offset, count, .. } => (parameter, offset, count),
        };
        if watched && binding.count == Some(1) && !matches!(arguments[parameter], RootArgument::Constants(_)) {
            self.watch.singles.push(id);
        }
        match &arguments[parameter] {
            RootArgument::Unset | RootArgument::Buffer(None, _) => View::Null,
            RootArgument::Constants(words) => View::Constants { parameter: parameter as u32, words: words.clone() },
            RootArgument::Buffer(Some(slice), _) => {
                let shape = ViewShape::Buffer { range: slice.range.clone(), counter: None };
                let view = ResourceView { resource: slice.resource.clone(), format: Format::Unknown, shape };
                if watched {
                    self.watch.add_view(id, 0, binding, &view, 0, true);
                }
                self.hardware_view(binding.class, &view)
            }
            RootArgument::Table(table, _) => {
                let first = DescriptorSlot { index: table.index.saturating_add(offset), ..*table };
                if binding.count == Some(1) {
                    let written = self.descriptors.get(first);
                    let view = self.descriptor_view(binding.class, &written.descriptor);
                    if watched {
                        self.watch.add_descriptor(id, 0, binding, &written, is_tracked(&view));
                    }
                    return view;
                }
                let array = self.array(first, count, binding.class);
                if watched {
                    self.watch.arrays.push((id, binding.clone(), array.clone()));
                }
                View::Array(array.views.clone())
            }
        }
    }

    fn array(&mut self, first: DescriptorSlot, count: u32, class: RegisterClass) -> Arc<Array> {
        if let Some(array) = self.arrays.get(&(first, count, class)) {
            return array.clone();
        }
        let written = self.descriptors.run(first, count);
        let views = written.iter().map(|written| self.descriptor_view(class, &written.descriptor)).collect();
        self.arrays.entry((first, count, class)).or_insert(Arc::new(Array { written, views })).clone()
    }

    fn descriptor_view(&self, class: RegisterClass, descriptor: &Descriptor) -> View {
        match descriptor {
            Descriptor::Sampler(sampler) => View::Sampler(*sampler),
            _ => view_for(class, descriptor).map_or(View::Null, |view| self.hardware_view(class, view)),
        }
    }

    fn hardware_view(&self, class: RegisterClass, ResourceView { resource, format, shape }: &ResourceView) -> View {
        let track = self.tracks(resource) || (self.discarded.is_some() && class == RegisterClass::UnorderedAccess);
        let track_order = self.may_be_undefined(resource).then_some(resource.id());
        match (shape.clone(), resource.0.texture.clone()) {
            (ViewShape::Buffer { range, counter }, _) => View::Buffer(BufferView {
                address: range.start,
                size_bytes: range.end - range.start,
                format: *format,
                counter: counter.map(|counter| counter.range.start),
                track,
                track_order,
            }),
            (ViewShape::Texture { dimension, mips, slices, plane, .. }, Some(texture)) => View::Texture(TextureView {
                texture,
                format: *format,
                dimension,
                mips,
                slices,
                plane,
                track,
                track_order,
            }),
            (ViewShape::Texture { .. }, None) => View::Null,
        }
    }
}
