//! Textures from PNG and DDS files.

use std::path::Path;

use ddsfile::{Caps2, D3DFormat, Dds, MiscFlag};
use emu_api::Format;
use image::ImageFormat;

use super::{packed_size, without_srgb};
use crate::InputError;

const MAX_SIDE: u32 = 16384;

/// The contents of a PNG or DDS file, with all its mips and slices.
#[derive(Clone, Debug)]
pub struct TextureFile {
    format: Format,
    size: [u32; 3],
    mip_levels: u32,
    subresources: Vec<Vec<u8>>,
}

impl TextureFile {
    /// Reads a file, which is known by its first bytes and not by its name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, InputError> {
        let path = path.as_ref();
        let bytes = crate::files::read(path)?;
        Self::decode(&bytes).map_err(|cause| InputError::file("read", path, cause.message()))
    }

    /// A PNG becomes `R8G8B8A8_UNORM`, or `R16G16B16A16_UNORM` if it has 16 bits a channel.
    pub fn decode(bytes: &[u8]) -> Result<Self, InputError> {
        match bytes {
            [b'D', b'D', b'S', b' ', ..] => Self::from_dds(bytes),
            [0x89, b'P', b'N', b'G', ..] => Self::from_png(bytes),
            _ => Err("it is neither a PNG nor a DDS file".into()),
        }
        .map_err(InputError::new)
    }

    pub(crate) fn recognises(bytes: &[u8]) -> bool {
        bytes.starts_with(b"DDS ") || bytes.starts_with(b"\x89PNG")
    }

    /// The format of its texels.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The width, height and depth of the first mip. Only a volume is deeper than 1.
    pub fn size(&self) -> [u32; 3] {
        self.size
    }

    /// At least 1.
    pub fn mip_levels(&self) -> u32 {
        self.mip_levels
    }

    /// Array slices, of which a cube has six.
    pub fn array_size(&self) -> u32 {
        self.subresources.len() as u32 / self.mip_levels
    }

    /// The tightly packed texels of each subresource, in D3D12's order: the first slice's mips come first.
    pub fn subresources(&self) -> &[Vec<u8>] {
        &self.subresources
    }

    /// The same texture in another format. Within a family the bits stay as they are; otherwise values are converted,
    /// with no sRGB curve applied. Nothing is converted into a block-compressed format or out of one.
    pub fn converted(mut self, format: Format) -> Result<Self, InputError> {
        if self.format.family() != format.family() {
            let (from, to) = (without_srgb(self.format), without_srgb(format));
            if from.is_block_compressed() || to.is_block_compressed() || to.numeric() == emu_api::Numeric::Typeless {
                return Err(InputError::new(format!("its {} texels cannot be converted to {format}", self.format)));
            }
            let scale = if to.is_integer() && !from.is_integer() { 255.0 } else { 1.0 };
            let scaled = |value: f32| if scale == 1.0 { value } else { (value * scale).round() };
            let encode =
                |texel: [f32; 4]| to.encode_nearest(texel.map(scaled)).into_iter().take(to.element_bytes() as usize);
            for bytes in &mut self.subresources {
                *bytes = from.decode_texels(bytes).into_iter().flat_map(encode).collect();
            }
        }
        Ok(Self { format, ..self })
    }

    fn from_png(bytes: &[u8]) -> Result<Self, String> {
        let image = image::load_from_memory_with_format(bytes, ImageFormat::Png).map_err(|cause| cause.to_string())?;
        let (size, colour) = ([image.width(), image.height(), 1], image.color());
        let (format, texels) = if colour.bytes_per_pixel() == colour.channel_count() {
            (Format::R8G8B8A8Unorm, image.into_rgba8().into_raw())
        } else {
            (Format::R16G16B16A16Unorm, image.into_rgba16().iter().flat_map(|level| level.to_le_bytes()).collect())
        };
        Ok(Self { format, size, mip_levels: 1, subresources: vec![texels] })
    }

    fn from_dds(bytes: &[u8]) -> Result<Self, String> {
        let dds = Dds::read(bytes).map_err(|cause| format!("its DDS header is damaged ({cause})"))?;
        let format = dds_format(&dds).ok_or("its DDS pixel format has no supported DXGI equivalent")?;
        let depth = if dds.header.caps2.contains(Caps2::VOLUME) { dds.get_depth() } else { 1 };
        let (size, mip_levels) =
            ([dds.get_width(), dds.get_height(), depth.max(1)], dds.get_num_mipmap_levels().max(1));
        if size.iter().any(|side| !(1..=MAX_SIDE).contains(side)) || mip_levels > MAX_SIDE.ilog2() + 1 {
            return Err(format!("it claims to be {}x{}x{} with {mip_levels} mips", size[0], size[1], size[2]));
        }
        let is_cube = dds.header.caps2.contains(Caps2::CUBEMAP)
            || dds.header10.as_ref().is_some_and(|header| header.misc_flag.contains(MiscFlag::TEXTURECUBE));
        let elements = dds.header10.as_ref().map_or(1, |header| header.array_size.max(1));
        let (mut rest, mut subresources) = (dds.data.as_slice(), Vec::new());
        for slice in 0..u64::from(elements) * if is_cube { 6 } else { 1 } {
            for mip in 0..mip_levels {
                let len = packed_size(format, size.map(|side| (side >> mip).max(1)));
                let split = usize::try_from(len).ok().and_then(|len| rest.split_at_checked(len));
                let texels;
                (texels, rest) = split.ok_or_else(|| format!("it ends within mip {mip} of slice {slice}"))?;
                subresources.push(texels.to_vec());
            }
        }
        Ok(Self { format, size, mip_levels, subresources })
    }
}

fn dds_format(dds: &Dds) -> Option<Format> {
    if let Some(header) = &dds.header10 {
        return Format::from_dxgi(header.dxgi_format as u32).filter(|&format| format != Format::Unknown);
    }
    let four_cc = dds.header.spf.fourcc.as_ref().map(|code| code.0.to_le_bytes());
    Format::from_name(match (four_cc.as_ref(), dds.get_d3d_format()) {
        (Some(b"DXT1"), _) => "BC1_UNORM",
        (Some(b"DXT2" | b"DXT3"), _) => "BC2_UNORM",
        (Some(b"DXT4" | b"DXT5"), _) => "BC3_UNORM",
        (Some(b"ATI1" | b"BC4U"), _) => "BC4_UNORM",
        (Some(b"BC4S"), _) => "BC4_SNORM",
        (Some(b"ATI2" | b"BC5U"), _) => "BC5_UNORM",
        (Some(b"BC5S"), _) => "BC5_SNORM",
        (_, Some(D3DFormat::A8B8G8R8)) => "R8G8B8A8_UNORM",
        (_, Some(D3DFormat::A8R8G8B8)) => "B8G8R8A8_UNORM",
        (_, Some(D3DFormat::X8R8G8B8)) => "B8G8R8X8_UNORM",
        (_, Some(D3DFormat::R5G6B5)) => "B5G6R5_UNORM",
        (_, Some(D3DFormat::L8)) => "R8_UNORM",
        (_, Some(D3DFormat::A8)) => "A8_UNORM",
        (_, Some(D3DFormat::L16)) => "R16_UNORM",
        (_, Some(D3DFormat::G16R16)) => "R16G16_UNORM",
        (_, Some(D3DFormat::A16B16G16R16)) => "R16G16B16A16_UNORM",
        (_, Some(D3DFormat::R16F)) => "R16_FLOAT",
        (_, Some(D3DFormat::G16R16F)) => "R16G16_FLOAT",
        (_, Some(D3DFormat::A16B16G16R16F)) => "R16G16B16A16_FLOAT",
        (_, Some(D3DFormat::R32F)) => "R32_FLOAT",
        (_, Some(D3DFormat::G32R32F)) => "R32G32_FLOAT",
        (_, Some(D3DFormat::A32B32G32R32F)) => "R32G32B32A32_FLOAT",
        _ => return None,
    })
}
