//! A resource as plain data: what commands, descriptors, captures and diagnostics hold instead of the resource.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use emu_core::{Owner, RangeSet, Surface, Texture};

use super::name::Name;
use super::origin::Site;
use super::resource_desc::{ALL_SUBRESOURCES, HeapType, InitialState, ResourceDesc};
use crate::rules::ResourceStates;

/// Where a resource's memory comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    Committed { zeroed: bool },
    Placed,
    Reserved,
}

/// All that its creation settles about a resource.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ResourceSpec {
    pub id: u32,
    pub desc: ResourceDesc,
    pub heap_type: HeapType,
    pub placement: Placement,
    pub initial: InitialState,
    pub address: u64,
    /// The id of its swap chain's first buffer, if it is a back buffer.
    pub swap_chain: Option<u32>,
}

#[derive(Debug)]
pub(crate) struct Facts {
    device: u64,
    spec: ResourceSpec,
    pub name: Name,
    /// Its bytes in the machine's address space.
    range: Range<u64>,
    pub texture: Option<Arc<Texture>>,
    site: Arc<Site>,
}

/// The identity and description of a resource. It does not keep the resource alive.
#[derive(Clone)]
pub struct ResourceInfo(pub(crate) Arc<Facts>);

impl ResourceInfo {
    pub(crate) fn new(device: u64, spec: ResourceSpec, site: Arc<Site>) -> Self {
        let ResourceSpec { id, desc, placement, address, .. } = spec;
        let is_committed = matches!(placement, Placement::Committed { .. });
        let texture =
            desc.texture_at(address, id).map(|texture| Arc::new(if is_committed { texture } else { texture.keyed() }));
        let range = texture.as_ref().map_or(address..address + desc.width, |texture| texture.range());
        let name = Name::new(if desc.is_buffer() { "buffer" } else { "texture" }, id as usize);
        Self(Arc::new(Facts { device, spec, name, range, texture, site }))
    }

    pub(crate) fn spec(&self) -> &ResourceSpec {
        &self.0.spec
    }

    /// The number of its device.
    pub(crate) fn device(&self) -> u64 {
        self.0.device
    }

    pub(crate) fn is_reserved(&self) -> bool {
        self.spec().placement == Placement::Reserved
    }

    /// Its number, unique within its device and rising in the order of creation.
    pub fn id(&self) -> u32 {
        self.spec().id
    }

    /// The name that it was given, or else one made from its kind and number.
    pub fn name(&self) -> String {
        self.0.name.get()
    }

    /// Its description, with the number of mips resolved.
    pub fn desc(&self) -> &ResourceDesc {
        &self.spec().desc
    }

    /// The type of its heap.
    pub fn heap_type(&self) -> HeapType {
        self.spec().heap_type
    }

    /// The state or layout that it was created in.
    pub fn initial_state(&self) -> InitialState {
        self.spec().initial
    }

    /// The call that created it.
    pub fn site(&self) -> &Arc<Site> {
        &self.0.site
    }

    /// Whether it is placed or reserved, and so can share memory with another.
    pub fn can_alias(&self) -> bool {
        !matches!(self.spec().placement, Placement::Committed { .. })
    }

    /// The state that no barrier can take it out of, if it has one.
    pub fn fixed_state(&self) -> Option<ResourceStates> {
        let structure = ResourceStates::RAYTRACING_ACCELERATION_STRUCTURE;
        self.heap_type().fixed_state().or((self.spec().initial == structure.into()).then_some(structure))
    }

    pub(crate) fn given_name(&self) -> Option<Arc<str>> {
        self.0.name.given()
    }

    /// Whether it starts with undefined contents.
    pub(crate) fn starts_undefined(&self) -> bool {
        self.spec().placement != Placement::Committed { zeroed: true }
    }

    pub(crate) fn address(&self) -> u64 {
        self.0.range.start
    }

    pub(crate) fn range(&self) -> Range<u64> {
        self.0.range.clone()
    }

    pub(crate) fn owner(&self) -> Owner {
        self.surface(0).map_or(Owner::Buffers, Surface::owner)
    }

    /// A texture's subresource, if it has one of this index.
    pub(crate) fn surface(&self, subresource: u32) -> Option<&Surface> {
        self.0.texture.as_ref()?.surfaces().get(subresource as usize)
    }

    /// All the bytes of a subresource, metadata included.
    pub(crate) fn range_of(&self, subresource: u32) -> Range<u64> {
        self.surface(subresource).map_or(self.range(), Surface::range)
    }

    /// The indices of the subresources that hold any of these addresses. They lie in memory in that order.
    pub(crate) fn subresources_within<'a>(&'a self, addresses: &'a RangeSet) -> impl Iterator<Item = u32> + 'a {
        let (bounds, surfaces) = (
            addresses.bounds().unwrap_or_default(),
            self.0.texture.as_ref().map_or(&[][..], |texture| texture.surfaces()),
        );
        let first = surfaces.partition_point(|surface| surface.range().end <= bounds.start) as u32;
        let near =
            (first..self.desc().subresource_count()).take_while(move |&index| self.range_of(index).start < bounds.end);
        near.filter(|&index| addresses.overlaps(&self.range_of(index)))
    }

    /// The addresses of a part of a buffer, if it lies inside.
    pub(crate) fn slice(&self, offset_bytes: u64, size_bytes: u64) -> Option<Range<u64>> {
        let end = offset_bytes.checked_add(size_bytes).filter(|&end| end <= self.desc().width)?;
        self.desc().is_buffer().then(|| self.address() + offset_bytes..self.address() + end)
    }

    /// Names a subresource in a message, leaving out the coordinates that have only one value.
    pub(crate) fn describe(&self, subresource: u32) -> String {
        let desc = self.desc();
        if subresource == ALL_SUBRESOURCES || desc.subresource_count() == 1 {
            return self.to_string();
        }
        let (mip, slice, plane) = desc.decompose(subresource);
        let axes = [
            ("mip", mip, desc.mip_levels),
            ("slice", slice, desc.array_size()),
            ("plane", plane, desc.format.planes()),
        ];
        let named: Vec<_> = axes.iter().filter(|axis| axis.2 > 1).map(|(name, at, _)| format!("{name} {at}")).collect();
        format!("{self} ({})", named.join(", "))
    }

    /// Names some of its bytes in a message: a buffer's by their offsets, a texture's by their first texel.
    pub(crate) fn describe_bytes(&self, subresource: u32, bytes: &Range<u64>) -> String {
        let name = self.describe(subresource);
        match self.surface(subresource) {
            None => format!("bytes {}..{} of {name}", bytes.start - self.address(), bytes.end - self.address()),
            Some(surface) if *bytes == surface.range() => name,
            Some(surface) => match surface.element_at(bytes.start) {
                Some([x, y, _]) => format!("{name} at texel ({x}, {y})"),
                None => name,
            },
        }
    }
}

impl PartialEq for ResourceInfo {
    fn eq(&self, other: &Self) -> bool {
        (self.id(), self.device()) == (other.id(), other.device())
    }
}

impl std::hash::Hash for ResourceInfo {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.id().hash(state);
    }
}

impl Eq for ResourceInfo {}

/// Its name in quotes.
impl fmt::Display for ResourceInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "'{}'", self.name())
    }
}

impl fmt::Debug for ResourceInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl AsRef<Self> for ResourceInfo {
    fn as_ref(&self) -> &Self {
        self
    }
}

/// Some subresources of a texture.
#[doc(alias = "D3D12_BARRIER_SUBRESOURCE_RANGE")]
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum SubresourceRange {
    /// All of them.
    #[default]
    All,
    /// One, by its index.
    Index(u32),
    /// Those of these mips, slices and planes.
    #[allow(missing_docs, reason = "the variant's own line says it")]
    Box { mips: Range<u32>, slices: Range<u32>, planes: Range<u32> },
}

/// One subresource, or all for [`ALL_SUBRESOURCES`].
impl From<u32> for SubresourceRange {
    fn from(index: u32) -> Self {
        if index == ALL_SUBRESOURCES { Self::All } else { Self::Index(index) }
    }
}

impl SubresourceRange {
    /// Whether it names at least one subresource, and only such as the resource has.
    pub fn fits(&self, desc: &ResourceDesc) -> bool {
        let inside = |range: &Range<u32>, count| !range.is_empty() && range.end <= count;
        match self {
            Self::All => true,
            Self::Index(index) => *index < desc.subresource_count(),
            Self::Box { mips, slices, planes } => {
                inside(mips, desc.mip_count())
                    && inside(slices, desc.array_size())
                    && inside(planes, desc.format.planes())
            }
        }
    }

    pub(crate) fn contains(&self, desc: &ResourceDesc, index: u32) -> bool {
        match self {
            Self::All => true,
            Self::Index(own) => *own == index,
            Self::Box { mips, slices, planes } => {
                let (mip, slice, plane) = desc.decompose(index);
                mips.contains(&mip) && slices.contains(&slice) && planes.contains(&plane)
            }
        }
    }

    /// The indices of its subresources in a resource that it [`fits`](Self::fits), in rising order.
    pub fn indices(&self, desc: &ResourceDesc) -> impl Iterator<Item = u32> + use<> {
        let (first, [mips, slices, planes]) = match self {
            Self::All => (0, [desc.subresource_count(), 1, 1]),
            Self::Index(index) => (*index, [1; 3]),
            Self::Box { mips, slices, planes } => (
                desc.subresource(mips.start, slices.start, planes.start),
                [mips, slices, planes].map(|r| r.len() as u32),
            ),
        };
        let (slice_step, plane_step) = (desc.subresource(0, 1, 0), desc.subresource(0, 0, 1));
        (0..mips * slices * planes)
            .map(move |n| first + n % mips + n / mips % slices * slice_step + n / mips / slices * plane_step)
    }
}
