//! The description of a view, and its checks.

use std::ops::Range;

use emu_core::{Format, Numeric};
use emu_shaders::Dimension;

use super::registry::Registry;
use super::resource::Resource;
use crate::common::error::{Error, Result, require};
use crate::common::resource_desc::{HeapType, ResourceDimension, ResourceFlags};
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::{Code, Violation};
use crate::linked::{BufferSlice, ResourceView, ViewShape};

/// The part of a resource that a view shows, and how. The default is D3D12's null description: all of it, in its own
/// format, and only the first mip unless the view is an SRV.
///
/// ```
/// # use emu_api::*;
/// # let device = Device::default();
/// let desc = ResourceDesc::texture_2d(Format::R8G8B8A8Typeless, 64, 64).mips(3);
/// let texture = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)?;
/// let heap = device.create_descriptor_heap(DescriptorHeapType::CbvSrvUav, 1, true)?;
///
/// let srgb = ViewDesc::new().format(Format::R8G8B8A8UnormSrgb);
/// device.create_shader_resource_view(&texture, &srgb.mips(1..3), heap.cpu(0))?;
/// assert!(device.create_shader_resource_view(&texture, &srgb.mip(3), heap.cpu(0)).is_err());
/// # Ok::<(), Error>(())
/// ```
#[doc(alias = "D3D12_SHADER_RESOURCE_VIEW_DESC", alias = "D3D12_UNORDERED_ACCESS_VIEW_DESC")]
#[doc(alias = "D3D12_RENDER_TARGET_VIEW_DESC", alias = "D3D12_DEPTH_STENCIL_VIEW_DESC")]
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct ViewDesc {
    format: Format,
    dimension: Option<Dimension>,
    /// Each with its start and its end.
    mips: Option<(u32, u32)>,
    slices: Option<(u32, u32)>,
    plane: Option<u32>,
    bytes: Option<(u64, u64)>,
    read_only: [bool; 2],
    /// The number of its buffer's device, the buffer's id, and its offset.
    counter: Option<(u64, u32, u64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ViewKind {
    ShaderResource,
    UnorderedAccess,
    RenderTarget,
    DepthStencil,
}

impl ViewKind {
    pub fn call(self) -> &'static str {
        match self {
            Self::ShaderResource => "create_shader_resource_view",
            Self::UnorderedAccess => "create_unordered_access_view",
            Self::RenderTarget => "create_render_target_view",
            Self::DepthStencil => "create_depth_stencil_view",
        }
    }

    /// D3D12's message about the format of such a view.
    fn format_message(self) -> u32 {
        match self {
            Self::ShaderResource => 28,
            Self::UnorderedAccess => 342,
            Self::RenderTarget => 38,
            Self::DepthStencil => 47,
        }
    }
}

/// A UAV's counter lies at a multiple of this many bytes.
const COUNTER_ALIGNMENT: u64 = 4096;

impl ViewDesc {
    /// All of the resource.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads a texture as another format of its family, or a buffer as typed elements.
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Reads a texture as this shape, such as a cube. Otherwise it is an array if it has more than one slice.
    pub fn dimension(self, dimension: Dimension) -> Self {
        Self { dimension: Some(dimension), ..self }
    }

    /// These mip levels.
    pub fn mips(self, mips: Range<u32>) -> Self {
        Self { mips: Some((mips.start, mips.end)), ..self }
    }

    /// One mip level.
    pub fn mip(self, mip: u32) -> Self {
        self.mips(mip..mip.saturating_add(1))
    }

    /// These array slices, or the layers of a volume that is a render target.
    pub fn slices(self, slices: Range<u32>) -> Self {
        Self { slices: Some((slices.start, slices.end)), ..self }
    }

    /// One array slice.
    pub fn slice(self, slice: u32) -> Self {
        self.slices(slice..slice.saturating_add(1))
    }

    /// The plane that an SRV reads: 0 for depth, or 1 for stencil, which shaders see in green.
    pub fn plane(self, plane: u32) -> Self {
        Self { plane: Some(plane), ..self }
    }

    /// This part of a buffer. The shader's declaration says whether it is raw or structured, and gives the stride.
    pub fn bytes(self, offset_bytes: u64, size_bytes: u64) -> Self {
        Self { bytes: Some((offset_bytes, size_bytes)), ..self }
    }

    /// Makes a depth-stencil view drop writes to depth, to stencil, or to both.
    #[doc(alias = "D3D12_DSV_FLAGS")]
    pub fn read_only(self, depth: bool, stencil: bool) -> Self {
        Self { read_only: [depth, stencil], ..self }
    }

    /// Gives a buffer's UAV the 32-bit counter that append and consume buffers use.
    pub fn counter(self, buffer: &Resource, offset_bytes: u64) -> Self {
        Self { counter: Some((buffer.info().device(), buffer.id(), offset_bytes)), ..self }
    }

    pub(super) fn resolve(&self, resource: &ResourceInfo, kind: ViewKind, registry: &Registry) -> Result<ResourceView> {
        let flags = resource.desc().flags;
        let (allowed, remedy) = match kind {
            ViewKind::ShaderResource => {
                (!flags.contains(ResourceFlags::DENY_SHADER_RESOURCE), "no DENY_SHADER_RESOURCE")
            }
            ViewKind::UnorderedAccess => {
                (flags.contains(ResourceFlags::ALLOW_UNORDERED_ACCESS), "ALLOW_UNORDERED_ACCESS")
            }
            ViewKind::RenderTarget => (flags.contains(ResourceFlags::ALLOW_RENDER_TARGET), "ALLOW_RENDER_TARGET"),
            ViewKind::DepthStencil => (flags.contains(ResourceFlags::ALLOW_DEPTH_STENCIL), "ALLOW_DEPTH_STENCIL"),
        };
        require!(allowed, "{resource} cannot have this view: create it with {remedy}");
        require!(resource.heap_type() != HeapType::Readback, "{resource} is on a readback heap, so it has no views");
        require!(
            kind == ViewKind::DepthStencil || self.read_only == [false; 2],
            "only a depth-stencil view is read-only"
        );
        let counts = kind == ViewKind::UnorderedAccess && resource.desc().is_buffer();
        require!(counts || self.counter.is_none(), "only a buffer's UAV has a counter");
        let (format, shape) = if resource.desc().is_buffer() {
            self.of_buffer(resource, registry)?
        } else {
            self.of_texture(resource, kind)?
        };
        Ok(ResourceView { resource: resource.clone(), format, shape })
    }

    /// What D3D12 forbids about a view that the machine can use all the same.
    pub(crate) fn flaw(
        &self,
        ResourceView { resource, format, shape }: &ResourceView,
        kind: ViewKind,
    ) -> Option<Violation> {
        use Numeric::*;
        let stored = resource.desc().format;
        let is_typed = !resource.desc().is_buffer() && stored.numeric() != Typeless && stored.planes() == 1;
        let is_forbidden_cast = match (stored.numeric(), format.numeric()) {
            (Unorm | Srgb, Snorm) | (Snorm, Unorm | Srgb) => true,
            (from, to) => (from == Float) != (to == Float),
        };
        let (message, advice) = if is_typed && is_forbidden_cast {
            (
                format!("{resource} is {stored}, which cannot be cast to {format}"),
                "create it with its family's typeless format",
            )
        } else if kind == ViewKind::UnorderedAccess && format.numeric() == Srgb {
            (
                format!("a UAV of {resource} cannot have the format {format}"),
                "view it as UNORM, and convert in the shader",
            )
        } else {
            let ViewShape::Buffer { counter: Some(BufferSlice { resource: counter, .. }), .. } = shape else {
                return None;
            };
            let (.., offset) = self.counter.filter(|(.., offset)| offset % COUNTER_ALIGNMENT != 0)?;
            let message = format!("the counter of {resource} lies at byte {offset} of {counter}");
            return Some(Violation::new(Code::InvalidView, message, "put it at a multiple of 4096 bytes").id(345));
        };
        Some(Violation::new(Code::InvalidView, message, advice).id(kind.format_message()))
    }

    fn of_buffer(&self, buffer: &ResourceInfo, registry: &Registry) -> Result<(Format, ViewShape)> {
        let Self { format, dimension, mips, slices, plane, .. } = self;
        let plain = dimension.is_none() && mips.is_none() && slices.is_none() && plane.is_none();
        require!(plain, "{buffer} is a buffer, so its view has no dimension, mips, slices or plane");
        // D3D12 marks a raw view with this format.
        let format = if *format == Format::R32Typeless { Format::Unknown } else { *format };
        let typed = format.numeric() != Numeric::Typeless && !format.is_block_compressed() && !format.is_depth();
        require!(
            format == Format::Unknown || (typed && format.planes() == 1),
            "a buffer's view cannot have the format {format}"
        );
        let (offset, size) = self.bytes.unwrap_or((0, buffer.desc().width));
        let alignment = u64::from(if typed { format.element_bytes().min(4) } else { 4 });
        require!(
            offset % alignment == 0,
            "a view of {buffer} starts at a multiple of {alignment} bytes, not at {offset}"
        );
        let range = BufferSlice::new(buffer, offset, size).map_err(Error::invalid)?.range;
        let counter = self.counter.map(|(device, id, offset)| {
            require!(device == buffer.device(), "the counter's buffer belongs to another device");
            let counter = registry.buffer(id).ok_or_else(|| Error::invalid("the counter lies in no living buffer"))?;
            let writable = counter.desc().flags.contains(ResourceFlags::ALLOW_UNORDERED_ACCESS);

            require!(
                writable && offset % 4 == 0,
                "a counter lies at a multiple of 4 bytes in a buffer with ALLOW_UNORDERED_ACCESS"
            );
            BufferSlice::new(counter, offset, 4).map_err(Error::invalid)
        });
        Ok((format, ViewShape::Buffer { range, counter: counter.transpose()?, is_guess: false }))
    }

    fn of_texture(&self, texture: &ResourceInfo, kind: ViewKind) -> Result<(Format, ViewShape)> {
        let desc = texture.desc();
        require!(self.bytes.is_none(), "{texture} is a texture, so its view has no range of bytes");
        let sampled = kind == ViewKind::ShaderResource;
        let layered = kind == ViewKind::RenderTarget && desc.dimension == ResourceDimension::Texture3D;
        let mips = self.mips.map_or(0..if sampled { desc.mip_count() } else { 1 }, |(start, end)| start..end);
        let slice_count = if layered { desc.mip_size(mips.start)[2] } else { desc.array_size() };
        let slices = self.slices.map_or(0..slice_count, |(start, end)| start..end);
        let stencil = matches!(self.format, Format::X24TypelessG8Uint | Format::X32TypelessG8X24Uint);
        let plane = self.plane.unwrap_or(stencil.into());
        for (name, range, count) in [
            ("mips", &mips, desc.mip_count()),
            ("slices", &slices, slice_count),
            ("planes", &(plane..plane.saturating_add(1)), desc.format.planes()),
        ] {
            require!(
                !range.is_empty() && range.end <= count,
                "{texture} has {name} 0..{count}, and the view names {range:?}"
            );
        }
        require!(
            sampled || (mips.len() == 1 && plane == 0),
            "only an SRV has several mips, or names the stencil plane"
        );
        let dimension = self.dimension_of(texture, slices.len())?;
        let shape = ViewShape::Texture { dimension, mips, slices, plane, read_only: self.read_only };
        Ok((self.format_of(texture, kind, plane)?, shape))
    }

    fn dimension_of(&self, texture: &ResourceInfo, slices: usize) -> Result<Dimension> {
        use Dimension as D;
        let desc = texture.desc();
        let (single, array) = match desc.dimension {
            ResourceDimension::Texture1D => (D::Texture1D, D::Texture1DArray),
            ResourceDimension::Texture3D => (D::Texture3D, D::Texture3D),
            _ if desc.sample_count > 1 => (D::Texture2DMs, D::Texture2DMsArray),
            _ => (D::Texture2D, D::Texture2DArray),
        };
        let dimension = self.dimension.unwrap_or(if desc.array_size() > 1 { array } else { single });
        let square = single == D::Texture2D && desc.width == u64::from(desc.height);
        let fits = match dimension {
            D::TextureCube => square && slices == 6,
            D::TextureCubeArray => square && slices.is_multiple_of(6),
            _ => dimension == array || (dimension == single && slices == 1),
        };
        require!(fits, "{slices} slices of {texture} cannot be viewed as a {dimension:?}");
        Ok(dimension)
    }

    fn format_of(&self, texture: &ResourceInfo, kind: ViewKind, plane: u32) -> Result<Format> {
        let stored = texture.desc().format;
        let is_depth = stored.is_depth() || texture.desc().flags.contains(ResourceFlags::ALLOW_DEPTH_STENCIL);
        let format = match (self.format, kind) {
            (Format::Unknown, ViewKind::DepthStencil) => Format::ALL
                .iter()
                .copied()
                .find(|format| format.is_depth() && format.family() == stored.family())
                .unwrap_or(stored),
            (Format::Unknown, _) if is_depth => match stored.family() {
                Format::R16Typeless => Format::R16Unorm,
                Format::R32Typeless => Format::R32Float,
                _ => stored,
            },
            (Format::Unknown, _) => stored,
            (format, _) => format,
        };
        let as_words = kind == ViewKind::UnorderedAccess
            && format.family() == Format::R32Typeless
            && (stored.numeric(), stored.element_bytes()) == (Numeric::Typeless, 4);
        require!(
            format.family() == stored.family() || as_words,
            "{texture} is {stored}, which cannot be viewed as {format}"
        );
        let format = match (kind, plane, format.family()) {
            (ViewKind::DepthStencil, ..) => format,
            (_, 0, _) => format.plane_format(0),
            (.., Format::R24G8Typeless) => Format::X24TypelessG8Uint,
            _ => Format::X32TypelessG8X24Uint,
        };
        require!(
            format.numeric() != Numeric::Typeless,
            "{texture} is viewed as {format}: give the view a typed format"
        );
        let suits = match kind {
            ViewKind::ShaderResource => !format.is_depth(),
            ViewKind::UnorderedAccess | ViewKind::RenderTarget => format.is_renderable(),
            ViewKind::DepthStencil => format.is_depth(),
        };
        require!(suits, "a {kind:?} view of {texture} cannot have the format {format}");
        Ok(format)
    }
}
