//! Copies and resolves.

use emu_core::{Format, Numeric, Surface, overlap};

use super::recorder::GraphicsCommandList;
use super::state::{Checked, Needs, State, check, invalid};
use crate::common::error::{Result, require};
use crate::common::resource_desc::{
    ResourceDesc, ResourceFlags, TEXTURE_DATA_PITCH_ALIGNMENT, TEXTURE_DATA_PLACEMENT_ALIGNMENT,
};
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::{Code, Violation};
use crate::linked::{CopyEnd, Op, TextureCopy};
use crate::runtime::registry::GpuAddress;
use crate::runtime::resource::Resource;
use crate::runtime::shared::Device;
use crate::stream::command::CopyCorner;

/// A subresource's texels as rows in a buffer.
#[doc(alias = "D3D12_PLACED_SUBRESOURCE_FOOTPRINT")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlacedFootprint {
    /// The first row's place in the buffer, a multiple of 512.
    pub offset_bytes: u64,
    /// The format of the texels.
    pub format: Format,
    /// Width, height and depth in texels.
    pub size: [u32; 3],
    /// From one row to the next, a multiple of 256.
    pub row_pitch_bytes: u32,
}

impl PlacedFootprint {
    /// The least footprint of this many texels at an offset.
    pub fn new(offset_bytes: u64, format: Format, size: [u32; 3]) -> Self {
        let unpadded = Self { offset_bytes, format, size, row_pitch_bytes: 0 };
        let pitch = unpadded.row_bytes().next_multiple_of(TEXTURE_DATA_PITCH_ALIGNMENT.into());
        Self { row_pitch_bytes: pitch.try_into().unwrap_or(u32::MAX), ..unpadded }
    }

    /// The bytes of a row, without padding. A row of a block-compressed format is four texels high.
    pub fn row_bytes(&self) -> u64 {
        u64::from(self.elements()[0]) * u64::from(self.format.element_bytes())
    }

    /// The rows of all its layers.
    pub fn row_count(&self) -> u64 {
        u64::from(self.elements()[1]) * u64::from(self.size[2])
    }

    /// The offset just past its last texel.
    pub fn end_bytes(&self) -> u64 {
        let rows = self.row_count().saturating_sub(1).saturating_mul(self.row_pitch_bytes.into());
        self.offset_bytes.saturating_add(rows).saturating_add(self.row_bytes())
    }

    fn elements(&self) -> [u32; 3] {
        let side = self.format.element_side();
        [self.size[0].div_ceil(side), self.size[1].div_ceil(side), self.size[2]]
    }
}

/// One end of [`GraphicsCommandList::copy_texture_region`].
#[doc(alias = "D3D12_TEXTURE_COPY_LOCATION")]
#[derive(Clone, Copy, Debug)]
pub enum TextureCopyLocation<'a> {
    /// A subresource of a texture.
    Subresource(&'a Resource, u32),
    /// Rows in a buffer.
    Footprint(&'a Resource, PlacedFootprint),
}

/// A box of texels.
#[doc(alias = "D3D12_BOX")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CopyBox {
    /// Its left, top and front.
    pub origin: [u32; 3],
    /// Its width, height and depth.
    pub size: [u32; 3],
}

impl Device {
    /// Where each subresource of a texture goes in a buffer that holds them all from an offset on.
    #[doc(alias = "GetCopyableFootprints")]
    pub fn copyable_footprints(&self, desc: &ResourceDesc, offset_bytes: u64) -> Result<Vec<PlacedFootprint>> {
        desc.allocation_info()?;
        require!(!desc.is_buffer() && desc.sample_count == 1, "only a single-sampled texture has footprints");
        require!(offset_bytes <= u64::from(u32::MAX), "no buffer reaches the offset {offset_bytes}");
        let mut end = offset_bytes;
        let footprint = |subresource| {
            let (mip, _, plane) = desc.decompose(subresource);
            let offset = end.next_multiple_of(TEXTURE_DATA_PLACEMENT_ALIGNMENT);
            let footprint = PlacedFootprint::new(offset, desc.format.plane_format(plane), desc.mip_size(mip));
            end = footprint.end_bytes();
            footprint
        };
        Ok((0..desc.subresource_count()).map(footprint).collect())
    }
}

impl GraphicsCommandList {
    /// Copies bytes between buffers.
    #[track_caller]
    pub fn copy_buffer_region(
        &mut self,
        target: &Resource,
        target_offset_bytes: u64,
        source: &Resource,
        source_offset_bytes: u64,
        size_bytes: u64,
    ) {
        self.record("copy_buffer_region", Needs::Copy, |state| {
            state.copy_bytes((target, target_offset_bytes), (source, source_offset_bytes), size_bytes).map(Some)
        });
    }

    /// Copies a box of texels, or all that the source has, to a place in the target.
    #[track_caller]
    pub fn copy_texture_region(
        &mut self,
        target: TextureCopyLocation,
        at: [u32; 3],
        source: TextureCopyLocation,
        part: Option<CopyBox>,
    ) {
        self.record("copy_texture_region", Needs::Copy, |state| {
            Ok(Some(Op::CopyTexture(vec![copy_box(state.end(target)?, at, state.end(source)?, part)?])))
        });
    }

    /// Copies all of a resource to another of the same shape.
    #[track_caller]
    pub fn copy_resource(&mut self, target: &Resource, source: &Resource) {
        self.record("copy_resource", Needs::Copy, |state| {
            let shape = |desc: &ResourceDesc| {
                let side = desc.format.element_side();
                (
                    desc.dimension,
                    desc.width / u64::from(side),
                    desc.height / side,
                    desc.depth_or_array_size,
                    desc.subresource_count(),
                )
            };
            check!(
                shape(target.desc()) == shape(source.desc()),
                InvalidCopy,
                "{} and {} differ in kind, size or mips",
                source.info(),
                target.info()
            );
            if source.desc().is_buffer() {
                return state.copy_bytes((target, 0), (source, 0), source.desc().width).map(Some);
            }
            let end = |texture, index| state.end(TextureCopyLocation::Subresource(texture, index));
            let copies = (0..source.desc().subresource_count())
                .map(|index| copy_box(end(target, index)?, [0; 3], end(source, index)?, None));
            Ok(Some(Op::CopyTexture(copies.collect::<Checked<_>>()?)))
        });
    }

    /// Averages the samples of each pixel, read as `format`, into a single-sampled subresource of the same size.
    #[track_caller]
    pub fn resolve_subresource(
        &mut self,
        target: &Resource,
        target_subresource: u32,
        source: &Resource,
        source_subresource: u32,
        format: Format,
    ) {
        self.record("resolve_subresource", Needs::Direct, |state| {
            let (target, source) = (state.own(target.info())?, state.own(source.info())?);
            let to = surface(target, target_subresource, Code::InvalidResolve)?;
            let from = surface(source, source_subresource, Code::InvalidResolve)?;
            check!(
                from.samples() > 1 && to.samples() == 1,
                InvalidResolve,
                "a resolve goes from several samples to one, but {source} has {} and {target} {}",
                from.samples(),
                to.samples()
            );
            check!(from.size() == to.size(), InvalidResolve, "{source} and {target} differ in size");
            for (texture, subresource) in [(source, source_subresource), (target, target_subresource)] {
                let (stored, plane) = (texture.desc().format, texture.desc().decompose(subresource).2);
                let as_depth = (stored.is_depth() || stored.planes() > 1) && format.family() == stored.family() && plane == 0;
                check!(
                    plane == 0 && (stored == format || stored == format.family() || as_depth),
                    InvalidResolve,
                    "{texture} is {stored}, and cannot be resolved as {format}"
                );
            }
            let is_depth_plane = matches!(format, Format::R24UnormX8Typeless | Format::R32FloatX8X24Typeless);
            check!(
                is_depth_plane || (format.is_renderable() && !format.is_integer()),
                InvalidResolve,
                "{format} cannot be resolved: it needs a float or normalised format, and of depth the one that shaders read"
            );
            Ok(Some(Op::Resolve {
                source: (source.clone(), source_subresource),
                target: (target.clone(), target_subresource),
                format,
            }))
        });
    }

    /// Writes one word to a buffer, as a copy would.
    #[track_caller]
    pub fn write_buffer_immediate(&mut self, address: GpuAddress, value: u32) {
        self.record("write_buffer_immediate", Needs::Copy, |state| {
            let target = state.buffer_at(state.addressed(address), Some(4))?.filter(|_| address.0.is_multiple_of(4));
            let target =
                target.ok_or_else(|| invalid("an immediate write goes to a multiple of 4 bytes in a buffer"))?;
            Ok(Some(Op::WriteImmediate { target, value }))
        });
    }
}

/// One end of a texture copy.
struct End<'a> {
    resource: &'a ResourceInfo,
    subresource: u32,
    format: Format,
    elements: [u32; 3],
    samples: u32,
    /// Its first element.
    corner: CopyCorner,
}

impl State {
    fn copy_bytes(&self, target: (&Resource, u64), source: (&Resource, u64), size_bytes: u64) -> Checked<Op> {
        let source = self.slice(source.0, source.1, size_bytes, Code::InvalidCopy)?;
        let target = self.slice(target.0, target.1, size_bytes, Code::InvalidCopy)?;
        if source.resource == target.resource && overlap(&source.range, &target.range) {
            return Err(self_copy(&source.resource, 0));
        }
        Ok(Op::CopyBuffer { source, target })
    }

    fn end<'a>(&self, location: TextureCopyLocation<'a>) -> Checked<End<'a>> {
        match location {
            TextureCopyLocation::Subresource(texture, subresource) => {
                let resource = self.own(texture.info())?;
                let surface = surface(resource, subresource, Code::InvalidCopy)?;
                let format = resource.desc().format.plane_format(resource.desc().decompose(subresource).2);
                let corner = CopyCorner::Element([0; 3]);
                Ok(End {
                    resource,
                    subresource,
                    format,
                    elements: surface.elements(),
                    samples: surface.samples(),
                    corner,
                })
            }
            TextureCopyLocation::Footprint(buffer, footprint) => {
                let PlacedFootprint { offset_bytes: offset, format, row_pitch_bytes: pitch, .. } = footprint;
                let padded =
                    pitch.is_multiple_of(TEXTURE_DATA_PITCH_ALIGNMENT) && u64::from(pitch) >= footprint.row_bytes();
                check!(
                    padded,
                    InvalidCopy,
                    "the row pitch must be a multiple of 256 that holds {} bytes, not {pitch}",
                    footprint.row_bytes()
                );
                check!(
                    offset.is_multiple_of(TEXTURE_DATA_PLACEMENT_ALIGNMENT),
                    InvalidCopy,
                    "a footprint starts at a multiple of 512 bytes, not at {offset}"
                );
                check!(!footprint.size.contains(&0), InvalidCopy, "a footprint cannot be empty");
                let address =
                    self.slice(buffer, offset, footprint.end_bytes() - offset, Code::InvalidCopy)?.range.start;
                let (elements, row_pitch) = (footprint.elements(), u64::from(pitch));
                let corner = CopyCorner::Rows { address, row_pitch, layer_pitch: row_pitch * u64::from(elements[1]) };
                Ok(End { resource: buffer.info(), subresource: 0, format, elements, samples: 1, corner })
            }
        }
    }
}

impl End<'_> {
    /// The element that starts at a texel.
    fn element(&self, [x, y, z]: [u32; 3]) -> Checked<[u32; 3]> {
        let side = self.format.element_side();
        check!(
            x % side == 0 && y % side == 0,
            InvalidCopy,
            "a copy of {} starts at a multiple of 4 texels",
            self.format
        );
        Ok([x / side, y / side, z])
    }

    /// Its end of a copy of this box of elements.
    fn place(&self, origin: [u32; 3], extent: [u32; 3]) -> Checked<CopyEnd> {
        let name = || self.resource.describe(self.subresource);
        let inside =
            (0..3).all(|axis| origin[axis].checked_add(extent[axis]).is_some_and(|end| end <= self.elements[axis]));
        check!(
            inside,
            InvalidCopy,
            "a box of {extent:?} at {origin:?} does not fit the {:?} of {}",
            self.elements,
            name()
        );
        let indivisible = self.samples > 1 || self.resource.desc().flags.contains(ResourceFlags::ALLOW_DEPTH_STENCIL);
        check!(
            !indivisible || extent == self.elements,
            InvalidCopy,
            "{} is multisampled or a depth buffer, so it is only copied whole",
            name()
        );
        let corner = match self.corner {
            CopyCorner::Element(_) => CopyCorner::Element(origin),
            CopyCorner::Rows { address, row_pitch, layer_pitch } => {
                let [x, y, z] = origin.map(u64::from);
                let address = address + x * u64::from(self.format.element_bytes()) + y * row_pitch + z * layer_pitch;
                CopyCorner::Rows { address, row_pitch, layer_pitch }
            }
        };
        Ok(CopyEnd { resource: self.resource.clone(), subresource: self.subresource, corner })
    }
}

fn copy_box(target: End, at: [u32; 3], source: End, part: Option<CopyBox>) -> Checked<TextureCopy> {
    let (from, to) = (source.resource, target.resource);
    check!(
        !(from.desc().is_buffer() && to.desc().is_buffer()),
        InvalidCopy,
        "{from} and {to} are both buffers: use `copy_buffer_region`"
    );
    check!(
        compatible(&source, &target),
        InvalidCopy,
        "{} in {from} cannot be copied to {} in {to}",
        source.format,
        target.format
    );
    check!(source.samples == target.samples, InvalidCopy, "{from} and {to} differ in their samples: resolve instead");
    let side = source.format.element_side();
    let (origin, extent) = match part {
        Some(CopyBox { origin, size }) => {
            (source.element(origin)?, [size[0].div_ceil(side), size[1].div_ceil(side), size[2]])
        }
        None => ([0; 3], source.elements),
    };
    let at = target.element(at)?;
    let copy = TextureCopy { source: source.place(origin, extent)?, target: target.place(at, extent)?, extent };
    if (from, source.subresource) == (to, target.subresource)
        && (0..3).all(|axis| origin[axis].abs_diff(at[axis]) < extent[axis])
    {
        return Err(self_copy(from, source.subresource));
    }
    Ok(copy)
}

/// Formats of one family copy to each other, as do packed formats and integers of their size, and a plane and its bits.
fn compatible(a: &End, b: &End) -> bool {
    let reinterprets = |packed: &End, bits: &End| {
        let is_bits = bits.format.is_integer() || bits.format.numeric() == Numeric::Typeless;
        packed.resource.desc().format.planes() > 1
            || (packed.format.is_block_compressed() && is_bits && !bits.format.is_block_compressed())
            || (packed.format == Format::R9G9B9E5SharedExp && is_bits && bits.format.family() == Format::R32Typeless)
    };
    a.format.element_bytes() == b.format.element_bytes()
        && (a.format.family() == b.format.family() || reinterprets(a, b) || reinterprets(b, a))
}

fn surface(texture: &ResourceInfo, subresource: u32, code: Code) -> Checked<&Surface> {
    texture.surface(subresource).ok_or_else(|| {
        let count = texture.desc().subresource_count();
        let cause = if texture.desc().is_buffer() {
            "is a buffer, not a texture".into()
        } else {
            format!("has {count} subresources, and {subresource} is not among them")
        };
        Violation::new(code, format!("{texture} {cause}"), "")
    })
}

fn self_copy(resource: &ResourceInfo, subresource: u32) -> Violation {
    let message = format!("the copy writes the part of {} that it reads", resource.describe(subresource));
    Violation::new(Code::CopySameSubresource, message, "copy through another resource")
}
