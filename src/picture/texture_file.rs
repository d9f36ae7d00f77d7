//! The contents of a texture file.

use emu_api::Format;

/// The contents of a DDS file, with all its mips and slices, or of a PNG, JPEG, WebP, BMP, GIF, TIFF, TGA, HDR, QOI or
/// PNM image.
#[derive(Clone, Debug)]
pub struct TextureFile {
    pub(super) format: Format,
    pub(super) size: [u32; 3],
    pub(super) mip_levels: u32,
    pub(super) subresources: Vec<Vec<u8>>,
}
