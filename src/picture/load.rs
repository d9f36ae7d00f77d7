//! Textures from image and DDS files.

use std::path::Path;

use emu_api::Format;
use image::DynamicImage;

use super::texture_file::TextureFile;
use super::{dds, decode, without_srgb};
use crate::error::InputError;

impl TextureFile {
    /// Reads a file, which is known by its first bytes and, but for a TGA, not by its name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, InputError> {
        let path = path.as_ref();
        let bytes = crate::files::read(path)?;
        Self::from_file(&bytes, Some(path)).map_err(|cause| InputError::file("read", path, cause.message()))
    }

    /// An image becomes `R8G8B8A8_UNORM`; with 16 bits a channel `R16G16B16A16_UNORM`, and with floats
    /// `R32G32B32A32_FLOAT`.
    pub fn decode(bytes: &[u8]) -> Result<Self, InputError> {
        Self::from_file(bytes, None)
    }

    pub(crate) fn from_file(bytes: &[u8], path: Option<&Path>) -> Result<Self, InputError> {
        if dds::is_dds(bytes) { dds::decode(bytes) } else { decode::decode(bytes, path).map(Self::from_image) }
            .map_err(InputError::new)
    }

    /// Whether a file starts as one that it reads.
    pub(crate) fn recognises(bytes: &[u8], path: &Path) -> bool {
        dds::is_dds(bytes) || decode::format_of(bytes, Some(path)).is_some()
    }

    /// Whether a file that is given for `raw_bytes` of texels is to be decoded, not taken as it is. Raw texels can start
    /// with any short signature, so the name counts too.
    pub(crate) fn is_encoded(bytes: &[u8], path: &Path, raw_bytes: u64) -> bool {
        let (is_exact, is_recognised) = (bytes.len() as u64 == raw_bytes, Self::recognises(bytes, path));
        match decode::is_named_as_image(path) {
            _ if bytes.is_empty() || dds::is_dds(bytes) || bytes.starts_with(b"\x89PNG") => true,
            true => is_recognised || !is_exact || crate::files::foreign_kind(bytes).is_some(),
            false => is_recognised && !is_exact && decode::decode(bytes, None).is_ok(),
        }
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

    fn from_image(image: DynamicImage) -> Self {
        let (size, colour) = ([image.width(), image.height(), 1], image.color());
        let (format, texels) = match colour.bytes_per_pixel() / colour.channel_count() {
            1 => (Format::R8G8B8A8Unorm, image.into_rgba8().into_raw()),
            2 => {
                (Format::R16G16B16A16Unorm, image.into_rgba16().iter().flat_map(|level| level.to_le_bytes()).collect())
            }
            _ => {
                (Format::R32G32B32A32Float, image.into_rgba32f().iter().flat_map(|level| level.to_le_bytes()).collect())
            }
        };
        Self { format, size, mip_levels: 1, subresources: vec![texels] }
    }
}
