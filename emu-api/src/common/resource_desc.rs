//! What a resource is, apart from where it lives.

use emu_core::{Codec, Format, Texture, TextureShape};

use crate::rules::{BarrierAccess, BarrierLayout, ResourceStates};

/// The subresource index that stands for all of them.
#[doc(alias = "D3D12_RESOURCE_BARRIER_ALL_SUBRESOURCES")]
pub const ALL_SUBRESOURCES: u32 = u32::MAX;
/// Bytes in a tile of a reserved resource, and the usual alignment of a placed one.
#[doc(alias = "D3D12_TILED_RESOURCE_TILE_SIZE_IN_BYTES", alias = "D3D12_DEFAULT_RESOURCE_PLACEMENT_ALIGNMENT")]
pub const TILE_SIZE_BYTES: u64 = emu_core::PAGE_BYTES;
/// In a buffer, the rows of a texture are a multiple of this many bytes apart.
#[doc(alias = "D3D12_TEXTURE_DATA_PITCH_ALIGNMENT")]
pub const TEXTURE_DATA_PITCH_ALIGNMENT: u32 = 256;
/// In a buffer, a subresource starts at a multiple of this many bytes.
#[doc(alias = "D3D12_TEXTURE_DATA_PLACEMENT_ALIGNMENT")]
pub const TEXTURE_DATA_PLACEMENT_ALIGNMENT: u64 = 512;

/// An offset into a resource fits 32 bits, as in a shader.
pub(super) const MAX_RESOURCE_BYTES: u64 = 1 << 31;

/// Whether a resource is a buffer or a texture, and of how many dimensions.
#[doc(alias = "D3D12_RESOURCE_DIMENSION")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub enum ResourceDimension {
    Buffer = 1,
    Texture1D,
    Texture2D,
    Texture3D,
}

bitflags::bitflags! {
    /// The uses that a resource is made for.
    #[doc(alias = "D3D12_RESOURCE_FLAGS")]
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct ResourceFlags: u32 {
        /// It can have render-target views.
        const ALLOW_RENDER_TARGET = 0x1;
        /// It can have depth-stencil views.
        const ALLOW_DEPTH_STENCIL = 0x2;
        /// It can have unordered-access views.
        const ALLOW_UNORDERED_ACCESS = 0x4;
        /// A depth buffer that can have no shader-resource views.
        const DENY_SHADER_RESOURCE = 0x8;
        /// A texture that promotes, decays and is shared between queues as a buffer is, and is never compressed.
        const ALLOW_SIMULTANEOUS_ACCESS = 0x20;
    }
}

/// The value that a target expects to be cleared to.
#[doc(alias = "D3D12_CLEAR_VALUE")]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClearValue {
    /// Red, green, blue and alpha.
    Color([f32; 4]),
    /// Depth and stencil.
    DepthStencil(f32, u8),
}

/// The state or layout that a resource starts in. Both convert into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InitialState {
    /// For legacy barriers. A buffer on a default heap starts in `COMMON` whatever is given.
    State(ResourceStates),
    /// For enhanced barriers. A buffer takes `Undefined`.
    Layout(BarrierLayout),
}

impl From<ResourceStates> for InitialState {
    fn from(state: ResourceStates) -> Self {
        Self::State(state)
    }
}

impl From<BarrierLayout> for InitialState {
    fn from(layout: BarrierLayout) -> Self {
        Self::Layout(layout)
    }
}

/// A buffer's size, or a texture's shape and format.
///
/// ```
/// # use emu_api::*;
/// let cube = ResourceDesc::texture_2d(Format::Bc1Unorm, 256, 256).array(6).mips(0);
/// assert_eq!((cube.mip_count(), cube.subresource_count()), (9, 54));
/// assert_eq!(cube.decompose(cube.subresource(2, 5, 0)), (2, 5, 0));
/// ```
#[doc(alias = "D3D12_RESOURCE_DESC")]
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ResourceDesc {
    /// Buffer or texture.
    pub dimension: ResourceDimension,
    /// Texels, or a buffer's bytes.
    pub width: u64,
    /// Texels.
    pub height: u32,
    /// A volume's depth, or else the number of array slices, six for each cube.
    pub depth_or_array_size: u32,
    /// Mip levels; 0 asks for the whole chain.
    pub mip_levels: u32,
    /// `Unknown` for a buffer.
    pub format: Format,
    /// 1, 2, 4 or 8.
    pub sample_count: u32,
    /// The uses that it allows.
    pub flags: ResourceFlags,
    /// The optimised clear value of a target.
    pub clear_value: Option<ClearValue>,
}

/// The memory that a placed resource needs.
#[doc(alias = "D3D12_RESOURCE_ALLOCATION_INFO")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AllocationInfo {
    /// Its size, a multiple of the alignment.
    pub size_bytes: u64,
    /// Its offset in a heap is a multiple of this.
    pub alignment_bytes: u64,
}

impl ResourceDesc {
    fn new(dimension: ResourceDimension, format: Format, width: u64, height: u32, depth_or_array_size: u32) -> Self {
        let flags = ResourceFlags::empty();
        Self {
            dimension,
            width,
            height,
            depth_or_array_size,
            mip_levels: 1,
            format,
            sample_count: 1,
            flags,
            clear_value: None,
        }
    }

    /// A buffer.
    pub fn buffer(size_bytes: u64) -> Self {
        Self::new(ResourceDimension::Buffer, Format::Unknown, size_bytes, 1, 1)
    }

    /// A row of texels, with one mip level.
    pub fn texture_1d(format: Format, width: u32) -> Self {
        Self::new(ResourceDimension::Texture1D, format, width.into(), 1, 1)
    }

    /// An image, with one mip level and one sample.
    pub fn texture_2d(format: Format, width: u32, height: u32) -> Self {
        Self::new(ResourceDimension::Texture2D, format, width.into(), height, 1)
    }

    /// A volume, with one mip level.
    pub fn texture_3d(format: Format, width: u32, height: u32, depth: u32) -> Self {
        Self::new(ResourceDimension::Texture3D, format, width.into(), height, depth)
    }

    /// With this many mip levels; 0 is the whole chain.
    pub fn mips(self, mip_levels: u32) -> Self {
        Self { mip_levels, ..self }
    }

    /// With this many array slices.
    pub fn array(self, slices: u32) -> Self {
        Self { depth_or_array_size: slices, ..self }
    }

    /// With this many samples a pixel.
    pub fn samples(self, sample_count: u32) -> Self {
        Self { sample_count, ..self }
    }

    /// With these flags too.
    pub fn flags(self, flags: ResourceFlags) -> Self {
        Self { flags: self.flags | flags, ..self }
    }

    /// With this optimised clear value.
    pub fn clear_value(self, value: ClearValue) -> Self {
        Self { clear_value: Some(value), ..self }
    }

    /// Whether it is a buffer.
    pub fn is_buffer(&self) -> bool {
        self.dimension == ResourceDimension::Buffer
    }

    /// Whether it is a buffer or a simultaneous-access texture: one that promotes to any state and always decays.
    pub fn is_simultaneous(&self) -> bool {
        self.is_buffer() || self.flags.contains(ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS)
    }

    /// Whether it is a render target or a depth buffer.
    pub fn is_target(&self) -> bool {
        self.flags.intersects(ResourceFlags::ALLOW_RENDER_TARGET | ResourceFlags::ALLOW_DEPTH_STENCIL)
    }

    /// Its array slices; 1 for a buffer or a volume.
    pub fn array_size(&self) -> u32 {
        if self.dimension == ResourceDimension::Texture3D { 1 } else { self.depth_or_array_size }
    }

    /// Its mip levels, with 0 resolved.
    pub fn mip_count(&self) -> u32 {
        if self.mip_levels == 0 { self.full_mip_count() } else { self.mip_levels }
    }

    /// Its subresources, of all planes.
    pub fn subresource_count(&self) -> u32 {
        self.subresource(0, 0, self.format.planes())
    }

    /// The index of a subresource.
    #[doc(alias = "D3D12CalcSubresource")]
    pub fn subresource(&self, mip: u32, slice: u32, plane: u32) -> u32 {
        let slices = plane.saturating_mul(self.array_size()).saturating_add(slice);
        slices.saturating_mul(self.mip_count()).saturating_add(mip)
    }

    /// The mip, slice and plane of a subresource.
    #[doc(alias = "D3D12DecomposeSubresource")]
    pub fn decompose(&self, subresource: u32) -> (u32, u32, u32) {
        let (mips, slices) = (self.mip_count(), self.array_size().max(1));
        (subresource % mips, subresource / mips % slices, subresource / mips / slices)
    }

    /// A mip level's width, height and depth in texels.
    pub fn mip_size(&self, mip: u32) -> [u32; 3] {
        let depth = if self.dimension == ResourceDimension::Texture3D { self.depth_or_array_size } else { 1 };
        [self.width as u32, self.height, depth].map(|side| side.checked_shr(mip).unwrap_or(0).max(1))
    }

    pub(super) fn full_mip_count(&self) -> u32 {
        if self.is_buffer() { 1 } else { self.mip_size(0).into_iter().fold(1, u32::max).ilog2() + 1 }
    }

    /// The states that its flags, kind and sample count allow.
    pub fn supported_states(&self) -> ResourceStates {
        use {ResourceFlags as F, ResourceStates as S};
        let forbidden = [
            (!self.flags.contains(F::ALLOW_RENDER_TARGET), S::RENDER_TARGET),
            (!self.flags.contains(F::ALLOW_UNORDERED_ACCESS), S::UNORDERED_ACCESS),
            (!self.flags.contains(F::ALLOW_DEPTH_STENCIL), S::DEPTH_WRITE | S::DEPTH_READ),
            (self.flags.contains(F::DENY_SHADER_RESOURCE), S::ALL_SHADER_RESOURCE),
            (self.is_buffer(), S::SHADING_RATE_SOURCE),
            (!self.is_buffer(), S::STREAM_OUT | S::RAYTRACING_ACCELERATION_STRUCTURE),
            (self.sample_count > 1, S::RESOLVE_DEST),
            (self.sample_count == 1, S::RESOLVE_SOURCE),
        ];
        S::all() - forbidden.into_iter().filter_map(|(applies, states)| applies.then_some(states)).collect()
    }

    /// The accesses that its flags, kind and sample count allow.
    pub(crate) fn supported_accesses(&self) -> BarrierAccess {
        let structures = BarrierAccess::RAYTRACING_ACCELERATION_STRUCTURE_READ
            | BarrierAccess::RAYTRACING_ACCELERATION_STRUCTURE_WRITE;
        let extra = if self.is_buffer() { structures } else { BarrierAccess::empty() };
        self.supported_states().access() | extra | BarrierAccess::NO_ACCESS
    }

    /// Whether a texture of this description can be in the layout.
    pub(crate) fn supports_layout(&self, layout: BarrierLayout) -> bool {
        if self.is_simultaneous() {
            matches!(layout, BarrierLayout::Common | BarrierLayout::Undefined)
        } else {
            layout.allows().intersects(self.supported_accesses())
        }
    }

    /// The layout of a valid texture.
    pub(crate) fn texture_at(&self, address: u64, id: u32) -> Option<Texture> {
        let codec = match self.flags {
            _ if self.is_simultaneous() => None,
            flags if flags.contains(ResourceFlags::ALLOW_DEPTH_STENCIL) => Some(Codec::Depth),
            flags => flags.contains(ResourceFlags::ALLOW_RENDER_TARGET).then_some(Codec::Colour),
        };
        let shape = TextureShape {
            format: self.format,
            size: self.mip_size(0),
            mips: self.mip_count(),
            slices: self.array_size(),
            samples: self.sample_count,
            codec,
        };
        (!self.is_buffer()).then(|| Texture::new(shape, address, id))
    }
}

/// Who can reach a heap's memory.
#[doc(alias = "D3D12_HEAP_TYPE")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HeapType {
    /// The GPU alone.
    Default = 1,
    /// The CPU writes buffers that the GPU reads.
    Upload,
    /// The GPU copies to buffers that the CPU reads.
    Readback,
}

impl HeapType {
    /// The state that its resources stay in, if there is one.
    pub fn fixed_state(self) -> Option<ResourceStates> {
        match self {
            Self::Default => None,
            Self::Upload => Some(ResourceStates::GENERIC_READ),
            Self::Readback => Some(ResourceStates::COPY_DEST),
        }
    }

    pub(crate) fn with_article(self) -> &'static str {
        match self {
            Self::Default => "a default",
            Self::Upload => "an upload",
            Self::Readback => "a readback",
        }
    }
}
