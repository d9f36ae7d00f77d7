//! DDS files, read as DirectXTex reads them: many writers leave flags out, so few are trusted.

mod legacy;
mod word;

use emu_api::Format;
use word::Header;

use super::texture_file::TextureFile;
use super::{Picture, packed_size};

const MAGIC: &[u8; 4] = b"DDS ";
const MAX_SIDE: u32 = 16384;

const HAS_DEPTH: u32 = 0x80_0000;
const CAPS2_VOLUME: u32 = 0x20_0000;
const CAPS2_CUBE: u32 = 0x200;
const CAPS2_ALL_FACES: u32 = 0xFC00;
const MISC_CUBE: u32 = 0x4;
const DIMENSION_1D: u32 = 2;
const DIMENSION_2D: u32 = 3;
const DIMENSION_3D: u32 = 4;
const DX10: u32 = u32::from_le_bytes(*b"DX10");

pub fn is_dds(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

pub fn decode(bytes: &[u8]) -> Result<TextureFile, String> {
    let header: Header = std::array::from_fn(|index| {
        bytes.get(index * 4..).and_then(|rest| rest.first_chunk()).map_or(0, |word| u32::from_le_bytes(*word))
    });
    let is_extended = header[word::PIXEL_FLAGS] & legacy::FOUR_CC != 0 && header[word::FOUR_CC] == DX10;
    let mut rest = bytes
        .get(4 * if is_extended { word::END } else { word::LEGACY_END }..)
        .ok_or("it ends within its DDS header")?;
    // Some writers give the size of the pixel format here.
    if !matches!(header[word::SIZE], 124 | 24) {
        return Err(format!("its DDS header is damaged: it claims a size of {}", header[word::SIZE]));
    }
    let (size, slices) = shape(&header, is_extended)?;
    let mip_levels = header[word::MIPS].clamp(1, size.into_iter().fold(1, u32::max).ilog2() + 1);
    let (format, expansion) = if is_extended {
        let number = header[word::DXGI_FORMAT];
        let format = Format::from_dxgi(number).filter(|&format| format != Format::Unknown);
        (format.ok_or_else(|| format!("its DXGI format, number {number}, is not supported"))?, None)
    } else {
        legacy::format(&header, &mut rest)?
    };
    let mut subresources = Vec::new();
    for slice in 0..slices {
        for mip in 0..mip_levels {
            let size = size.map(|side| (side >> mip).max(1));
            let stored = match &expansion {
                Some(expansion) => size.into_iter().map(u64::from).product::<u64>() * expansion.stored_bytes as u64,
                None => packed_size(format, size),
            };
            let split = usize::try_from(stored).ok().and_then(|stored| rest.split_at_checked(stored));
            let texels;
            (texels, rest) = split.ok_or_else(|| format!("it ends within mip {mip} of slice {slice}"))?;
            subresources
                .push(expansion.as_ref().map_or_else(|| texels.to_vec(), |expansion| expansion.apply(texels, format)));
        }
    }
    Ok(TextureFile { format, size, mip_levels, subresources })
}

/// The size of the first mip, and the number of slices.
fn shape(header: &Header, is_extended: bool) -> Result<([u32; 3], u64), String> {
    let (is_volume, is_cube, elements) = if is_extended {
        (header[word::DIMENSION] == DIMENSION_3D, header[word::MISC] & MISC_CUBE != 0, header[word::ARRAY_SIZE].max(1))
    } else {
        (header[word::FLAGS] & HAS_DEPTH != 0 || header[word::CAPS2] & CAPS2_VOLUME != 0, false, 1)
    };
    let has_faces = header[word::CAPS2] & CAPS2_CUBE != 0;
    if has_faces && !is_extended && header[word::CAPS2] & CAPS2_ALL_FACES != CAPS2_ALL_FACES {
        return Err("it is a cube that lacks some faces".into());
    }
    let is_row = is_extended && header[word::DIMENSION] == DIMENSION_1D;
    let depth = if is_volume { header[word::DEPTH].max(1) } else { 1 };
    let size = [header[word::WIDTH], if is_row { 1 } else { header[word::HEIGHT] }, depth];
    if size.iter().any(|side| !(1..=MAX_SIDE).contains(side)) {
        return Err(format!("it claims to be {}x{}x{}", size[0], size[1], size[2]));
    }
    Ok((size, u64::from(elements) * if is_cube || (has_faces && depth == 1) { 6 } else { 1 }))
}

/// One image, under the header that names a DXGI format.
pub fn encode(picture: &Picture) -> Vec<u8> {
    let mut header: Header = [0; word::END];
    for (index, value) in [
        (0, u32::from_le_bytes(*MAGIC)),
        (word::SIZE, 124),
        // Caps, height, width and pixel format are given.
        (word::FLAGS, 0x1007),
        (word::HEIGHT, picture.height),
        (word::WIDTH, picture.width),
        (word::MIPS, 1),
        (word::PIXEL_SIZE, 32),
        (word::PIXEL_FLAGS, legacy::FOUR_CC),
        (word::FOUR_CC, DX10),
        (word::CAPS, 0x1000),
        (word::DXGI_FORMAT, picture.format as u32),
        (word::DIMENSION, DIMENSION_2D),
        (word::ARRAY_SIZE, 1),
    ] {
        header[index] = value;
    }
    header.into_iter().flat_map(u32::to_le_bytes).chain(picture.bytes.iter().copied()).collect()
}
