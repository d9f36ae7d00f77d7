//! Descriptors for a scenario's views. Each is written once and kept while its resource lives, so none is ever overwritten in flight, unless a
//! `descriptor` statement does it.

use std::collections::{HashMap, VecDeque};

use emu_api::{
    CpuDescriptorHandle, DescriptorHeap, DescriptorHeapType, Device, Dimension, GpuDescriptorHandle, Resource,
    SamplerDesc, ViewDesc,
};

use rangemap::RangeSet;

use super::view::{Part, View};
use crate::scenario::syntax::{Arg, Result};

const HEAP_SLOTS: u32 = 1_000_000;
/// D3D12's limit for a shader-visible heap.
const SAMPLER_SLOTS: u32 = 2048;

/// A slot is used again only after so many others, so that a list which outlives its resource still names that.
const QUARANTINE: usize = 1024;

/// What a descriptor is for. A dimension is the one that the shader declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Role {
    Constants,
    Read(Option<Dimension>),
    Unordered(Option<Dimension>),
    Target,
    Depth,
}

/// What a slot holds.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) enum Content<V> {
    #[default]
    Unwritten,
    Null,
    View(V),
}

impl<V> Content<V> {
    fn map<'a, T>(&'a self, change: impl FnOnce(&'a V) -> T) -> Content<T> {
        match self {
            Self::Unwritten => Content::Unwritten,
            Self::Null => Content::Null,
            Self::View(view) => Content::View(change(view)),
        }
    }
}

/// A resource, its counter, and the selection.
type Identity = (u32, Option<u32>, Part);

/// What consecutive slots hold.
type Table = smallvec::SmallVec<[Content<Identity>; 1]>;

fn identity(view: &View) -> Identity {
    (view.resource.info().id(), view.counter.as_ref().map(|counter| counter.info().id()), view.part)
}

/// A heap that is filled from its start.
struct Shelf {
    heap: DescriptorHeap,
    used: u32,
    /// The slots of released resources, oldest first.
    freed: VecDeque<u32>,
    /// The slots below `used` that an `index=` has skipped.
    skipped: RangeSet<u32>,
}

impl Shelf {
    /// The slot that an `index=` names, or else a new one.
    fn claim(&mut self, index: Option<Arg>, at: Arg) -> Result<u32> {
        let Some(arg) = index else { return self.take(1, false, at) };
        let (slot, first_new) = (arg.integer::<u32>()?, self.used);
        if slot >= first_new {
            self.take((slot - first_new) as usize + 1, false, arg)?;
            self.skipped.insert(first_new..self.used);
        } else if !self.skipped.contains(&slot) {
            return Err(arg
                .mistake("this slot is taken")
                .help("declare what has an index before any other sampler or command".to_owned()));
        }
        self.skipped.remove(slot..slot + 1);
        Ok(slot)
    }
    /// Unless they `are_written` at once, they are slots that have never been.
    fn take(&mut self, count: usize, are_written: bool, at: Arg) -> Result<u32> {
        if are_written
            && count == 1
            && self.freed.len() > QUARANTINE
            && let Some(slot) = self.freed.pop_front()
        {
            return Ok(slot);
        }
        let first = self.used;
        let end = u32::try_from(count)
            .ok()
            .and_then(|count| first.checked_add(count))
            .filter(|&end| end <= self.heap.count());
        self.used = end.ok_or_else(|| {
            at.mistake(format!("a scenario may have at most {} descriptors of this type", self.heap.count()))
        })?;
        Ok(first)
    }
}

pub(super) struct Descriptors {
    device: Device,
    views: Shelf,
    samplers: Shelf,
    targets: Shelf,
    depths: Shelf,
    /// Where a copied descriptor comes from. Its second slot is never written.
    staging: DescriptorHeap,
    known: HashMap<(Role, Table), u32>,
    /// The tables of one view, by their resource's id.
    singles: HashMap<u32, Vec<(Role, Table)>>,
    sampler_tables: HashMap<Vec<Option<u32>>, u32>,
}

impl Descriptors {
    pub fn new(device: &Device) -> emu_api::Result<Self> {
        use DescriptorHeapType::*;
        let shelf = |kind, count| {
            Ok::<_, emu_api::Error>(Shelf {
                heap: device.create_descriptor_heap(kind, count, matches!(kind, CbvSrvUav | Sampler))?,
                used: 0,
                freed: VecDeque::new(),
                skipped: RangeSet::new(),
            })
        };
        Ok(Self {
            device: device.clone(),
            views: shelf(CbvSrvUav, HEAP_SLOTS)?,
            samplers: shelf(Sampler, SAMPLER_SLOTS)?,
            targets: shelf(Rtv, HEAP_SLOTS)?,
            depths: shelf(Dsv, HEAP_SLOTS)?,
            staging: device.create_descriptor_heap(CbvSrvUav, 2, false)?,
            known: HashMap::new(),
            singles: HashMap::new(),
            sampler_tables: HashMap::new(),
        })
    }

    pub fn shader_visible_heaps(&self) -> [&DescriptorHeap; 2] {
        [&self.views.heap, &self.samplers.heap]
    }

    fn shelf(&mut self, role: Role) -> &mut Shelf {
        match role {
            Role::Target => &mut self.targets,
            Role::Depth => &mut self.depths,
            _ => &mut self.views,
        }
    }

    /// The first of consecutive slots that hold these.
    fn slots(&mut self, role: Role, views: &[Content<View>], at: Arg) -> Result<u32> {
        let key: (Role, Table) = (role, views.iter().map(|view| view.map(identity)).collect());
        if let Some(&first) = self.known.get(&key) {
            return Ok(first);
        }
        let first = self.shelf(role).take(views.len(), matches!(views, [Content::View(_)]), at)?;
        for (slot, content) in (first..).zip(views) {
            let handle = self.shelf(role).heap.cpu(slot);
            self.write(role, content, handle, at)?;
        }
        if let [Content::View(view)] = views {
            self.singles.entry(view.resource.id()).or_default().push(key.clone());
        }
        self.known.insert(key, first);
        Ok(first)
    }

    pub fn release(&mut self, resource: &Resource) {
        for key in self.singles.remove(&resource.id()).unwrap_or_default() {
            let slot = self.known.remove(&key);
            self.shelf(key.0).freed.extend(slot);
        }
    }

    pub fn cpu(&mut self, role: Role, view: &View) -> Result<CpuDescriptorHandle> {
        let slot = self.slots(role, &[Content::View(view.clone())], view.arg)?;
        Ok(self.shelf(role).heap.cpu(slot))
    }

    pub fn table(&mut self, role: Role, views: &[Content<View>], at: Arg) -> Result<GpuDescriptorHandle> {
        self.slots(role, views, at).map(|first| self.views.heap.gpu(first))
    }

    /// A shader-visible slot that nothing else shares.
    pub fn own_slot(&mut self, index: Option<Arg>, at: Arg) -> Result<(CpuDescriptorHandle, GpuDescriptorHandle)> {
        self.views.claim(index, at).map(|slot| (self.views.heap.cpu(slot), self.views.heap.gpu(slot)))
    }

    /// Writes as `CopyDescriptors` does, from a heap that shaders cannot see.
    pub fn copy(&self, role: Role, content: &Content<View>, target: CpuDescriptorHandle, at: Arg) -> Result<()> {
        let source = self.staging.cpu(matches!(content, Content::Unwritten).into());
        self.write(role, content, source, at)?;
        self.device.copy_descriptors(1, target, source).map_err(|error| at.mistake(error.to_string()))
    }

    pub fn write(&self, role: Role, content: &Content<View>, handle: CpuDescriptorHandle, at: Arg) -> Result<()> {
        let view = match content {
            Content::Unwritten => return Ok(()),
            Content::Null => {
                return self.device.create_null_view(handle).map_err(|error| at.mistake(error.to_string()));
            }
            Content::View(view) => view,
        };
        let (device, resource) = (&self.device, &view.resource);
        let written = match role {
            Role::Constants => {
                let bytes = view.clone().buffer()?.bytes()?;
                let size = view.part.size.unwrap_or((bytes.end - bytes.start).min(1 << 16));
                device.create_constant_buffer_view(resource.gpu_address() + bytes.start, size, handle)
            }
            Role::Read(dimension) => device.create_shader_resource_view(resource, &describe(view, dimension), handle),
            Role::Unordered(dimension) => {
                device.create_unordered_access_view(resource, &describe(view, dimension), handle)
            }
            Role::Target => device.create_render_target_view(resource, &describe(view, None), handle),
            Role::Depth => device.create_depth_stencil_view(resource, &describe(view, None), handle),
        };
        written.map_err(|error| view.arg.mistake(in_scenario_words(&error.to_string())))
    }

    pub fn add_sampler(&mut self, desc: &SamplerDesc, index: Option<Arg>, at: Arg) -> Result<u32> {
        let slot = self.samplers.claim(index, at)?;
        self.device
            .create_sampler(desc, self.samplers.heap.cpu(slot))
            .map_err(|error| at.mistake(error.to_string()))?;
        Ok(slot)
    }

    /// Consecutive slots for samplers that each have one already.
    pub fn sampler_table(&mut self, samplers: &[Option<(u32, SamplerDesc)>], at: Arg) -> Result<GpuDescriptorHandle> {
        if let [Some((slot, _))] = samplers {
            return Ok(self.samplers.heap.gpu(*slot));
        }
        let key: Vec<_> = samplers.iter().map(|sampler| sampler.map(|(slot, _)| slot)).collect();
        if !self.sampler_tables.contains_key(&key) {
            let first = self.samplers.used;
            for sampler in samplers {
                match sampler {
                    Some((_, desc)) => self.add_sampler(desc, None, at)?,
                    None => self.samplers.take(1, false, at)?,
                };
            }
            self.sampler_tables.insert(key.clone(), first);
        }
        Ok(self.samplers.heap.gpu(self.sampler_tables[&key]))
    }
}

fn describe(view: &View, declared: Option<Dimension>) -> ViewDesc {
    let mut desc = ViewDesc::new().format(view.part.format.unwrap_or_default());
    if view.is_buffer() {
        desc = desc.bytes(view.offset(), view.size());
        return view.counter.iter().fold(desc, |desc, counter| desc.counter(counter, view.part.counter_offset));
    }
    let [mips, slices, planes] = view.axes();
    desc = mips.into_iter().fold(desc, ViewDesc::mips);
    desc = slices.into_iter().fold(desc, ViewDesc::slices);
    desc = planes.into_iter().fold(desc, |desc, planes| desc.plane(planes.start));
    desc = declared.into_iter().fold(desc, ViewDesc::dimension);
    desc.read_only(view.part.read_only[0], view.part.read_only[1])
}

/// An error of the API, with the flags as a scenario spells them.
fn in_scenario_words(message: &str) -> String {
    let flags = [
        ("ALLOW_RENDER_TARGET", "`flags=rt`"),
        ("ALLOW_DEPTH_STENCIL", "`flags=ds`"),
        ("ALLOW_UNORDERED_ACCESS", "`flags=uav`"),
    ];
    flags.into_iter().fold(message.to_owned(), |message, (long, short)| message.replace(long, short))
}
