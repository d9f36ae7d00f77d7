//! Direct3D 9's pixel formats: a four-character code, or a mask for each channel.

use emu_api::Format;

use super::word;
use super::word::Header;

pub const FOUR_CC: u32 = 0x4;
const HAS_ALPHA: u32 = 0x1;
const ALPHA_ONLY: u32 = 0x2;
const PALETTE: u32 = 0x20;
const RGB: u32 = 0x40;
const LUMINANCE: u32 = 0x2_0000;
const BUMP_LUMINANCE: u32 = 0x4_0000;
const SIGNED: u32 = 0x8_0000;
/// Set by NVIDIA's texture tools alone.
const SRGB: u32 = 0x4000_0000;

/// How texels that no DXGI format holds as they are become those of one.
pub struct Expansion {
    pub stored_bytes: usize,
    /// Red, green, blue and alpha. An empty one reads as all ones.
    masks: [u32; 4],
    /// The bits to flip first, which turns a signed channel into a biased one.
    signs: u32,
    palette: Option<Vec<u8>>,
}

impl Expansion {
    pub fn apply(&self, stored: &[u8], format: Format) -> Vec<u8> {
        let texel = |bytes: &[u8]| {
            let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u32::from(byte)) ^ self.signs;
            let mut channels =
                self.masks.map(|mask| if mask == 0 { 1.0 } else { (f64::from(bits & mask) / f64::from(mask)) as f32 });
            if let Some(palette) = &self.palette {
                let count = if self.masks[3] == 0 { 4 } else { 3 };
                let entry = &palette[usize::from(bytes[0]) * 4..][..count];
                channels.iter_mut().zip(entry).for_each(|(channel, &level)| *channel = f32::from(level) / 255.0);
            }
            format.encode_nearest(channels).into_iter().take(format.element_bytes() as usize)
        };
        stored.chunks_exact(self.stored_bytes).flat_map(texel).collect()
    }
}

/// The format of the texels, and how to get them. A palette is taken off the front of `data`.
pub fn format(header: &Header, data: &mut &[u8]) -> Result<(Format, Option<Expansion>), String> {
    let (flags, code) = (header[word::PIXEL_FLAGS], header[word::FOUR_CC]);
    let (format, expansion) = if flags & FOUR_CC != 0 || (flags == 0 && code != 0) {
        let shown = || code.to_le_bytes().escape_ascii().to_string();
        (
            coded(code)
                .ok_or_else(|| format!("its DDS pixel format `{}` has no supported DXGI equivalent", shown()))?,
            None,
        )
    } else {
        masked(header, data)?
    };
    let is_srgb = flags & SRGB != 0 && header[word::WRITER] == u32::from_le_bytes(*b"NVTT");
    Ok((Format::from_name(&format!("{format}_SRGB")).filter(|_| is_srgb).unwrap_or(format), expansion))
}

fn coded(code: u32) -> Option<Format> {
    use Format::*;
    Some(match (code, &code.to_le_bytes()) {
        (_, b"DXT1") => Bc1Unorm,
        (_, b"DXT2" | b"DXT3") => Bc2Unorm,
        (_, b"DXT4" | b"DXT5") => Bc3Unorm,
        // DXT5 with its channels swapped, which the shader undoes.
        (
            _,
            b"A2D5" | b"xGBR" | b"RxBG" | b"RBxG" | b"xRBG" | b"RGxB" | b"xGxR" | b"GXRB" | b"GRXB" | b"RXGB" | b"BRGX",
        ) => Bc3Unorm,
        (_, b"ATI1" | b"BC4U") => Bc4Unorm,
        (_, b"BC4S") => Bc4Snorm,
        (_, b"ATI2" | b"A2XY" | b"BC5U") => Bc5Unorm,
        (_, b"BC5S") => Bc5Snorm,
        (_, b"BC6H") => Bc6hUf16,
        (_, b"BC7L" | b"BC7\0") => Bc7Unorm,
        // The numbers of `D3DFORMAT`.
        (36, _) => R16G16B16A16Unorm,
        (110, _) => R16G16B16A16Snorm,
        (111, _) => R16Float,
        (112, _) => R16G16Float,
        (113, _) => R16G16B16A16Float,
        (114, _) => R32Float,
        (115, _) => R32G32Float,
        (116, _) => R32G32B32A32Float,
        _ => return None,
    })
}

fn masked(header: &Header, data: &mut &[u8]) -> Result<(Format, Option<Expansion>), String> {
    use Format::*;
    let (flags, bits) = (header[word::PIXEL_FLAGS], header[word::BITS]);
    let [r, g, b, a] = std::array::from_fn(|channel| header[word::MASKS + channel]);
    let a = if flags & (HAS_ALPHA | ALPHA_ONLY | SIGNED) == 0 { 0 } else { a };
    let kind = flags & (ALPHA_ONLY | PALETTE | RGB | LUMINANCE | BUMP_LUMINANCE | SIGNED);
    let expanded = |masks, signs| Some(Expansion { stored_bytes: bits as usize / 8, masks, signs, palette: None });
    Ok(match (kind, bits, [r, g, b, a]) {
        (ALPHA_ONLY, 8, [.., 0xFF]) => (A8Unorm, None),
        (LUMINANCE, 8, [0xFF, .., 0]) | (RGB, 8, [0xFF, 0, 0, 0]) => (R8Unorm, None),
        (LUMINANCE, 16, [0xFFFF, .., 0]) | (RGB, 16, [0xFFFF, 0, 0, 0]) => (R16Unorm, None),
        (LUMINANCE, 8 | 16, [0xFF, .., 0xFF00]) | (RGB, 16, [0xFF, 0, 0, 0xFF00]) => (R8G8Unorm, None),
        (LUMINANCE, 8, [0xF, .., 0xF0]) => (B4G4R4A4Unorm, expanded([r, r, r, a], 0)),
        (SIGNED, 16, [0xFF, ..]) => (R8G8Snorm, None),
        (SIGNED, 32, [0xFF, ..]) => (R8G8B8A8Snorm, None),
        (SIGNED, 32, [0xFFFF, ..]) => (R16G16Snorm, None),
        (SIGNED, 32, [0x3FF0_0000, ..]) => (R10G10B10A2Unorm, expanded([b, g, r, a], 0x2008_0200)),
        (BUMP_LUMINANCE, 16, [0x1F, 0x3E0, 0xFC00, _]) => (R8G8B8A8Unorm, expanded([b, r, g, 0], 0x210)),
        (BUMP_LUMINANCE, 32, [0xFF, 0xFF00, 0xFF_0000, _]) => (R8G8B8A8Unorm, expanded([b, r, g, 0], 0x8080)),
        (PALETTE, 8 | 16, _) => {
            let palette;
            (palette, *data) = data.split_at_checked(256 * 4).ok_or("it ends within its palette")?;
            let expansion = expanded([0, 0, 0, if bits == 16 { 0xFF00 } else { 0 }], 0);
            (R8G8B8A8Unorm, expansion.map(|plain| Expansion { palette: Some(palette.to_vec()), ..plain }))
        }
        (RGB, 32, [0xFF_0000, 0xFF00, 0xFF, 0xFF00_0000]) => (B8G8R8A8Unorm, None),
        (RGB, 32, [0xFF_0000, 0xFF00, 0xFF, 0]) => (B8G8R8X8Unorm, None),
        (RGB, 32, [0xFF, 0xFF00, 0xFF_0000, 0xFF00_0000]) => (R8G8B8A8Unorm, None),
        (RGB, 32, [0xFFFF, 0xFFFF_0000, 0, 0]) => (R16G16Unorm, None),
        (RGB, 32, [u32::MAX, 0, 0, 0]) => (R32Float, None),
        // D3DX, which wrote most such files, swaps the masks of red and blue.
        (RGB, 32, [0x3FF0_0000, 0xF_FC00, 0x3FF, _] | [0x3FF, 0xF_FC00, 0x3FF0_0000, _]) => {
            (R10G10B10A2Unorm, expanded([b, g, r, a], 0))
        }
        (RGB, 16, [0xF800, 0x7E0, 0x1F, 0]) => (B5G6R5Unorm, None),
        (RGB, 16, [0x7C00, 0x3E0, 0x1F, _]) => (B5G5R5A1Unorm, expanded([r, g, b, a], 0)),
        (RGB, 16, [0xF00, 0xF0, 0xF, _]) => (B4G4R4A4Unorm, expanded([r, g, b, a], 0)),
        (RGB, 8, [0xE0, 0x1C, 0x3, 0]) => (B5G6R5Unorm, expanded([r, g, b, a], 0)),
        (RGB, 8 | 16 | 24 | 32, [(1..), (1..), (1..), _]) if [r, g, b, a].iter().all(|mask| mask.count_ones() <= 8) => {
            (R8G8B8A8Unorm, expanded([r, g, b, a], 0))
        }
        _ => {
            return Err(format!(
                "its DDS pixel format ({bits} bits, masks {r:#x}, {g:#x}, {b:#x} and {a:#x}) has no supported DXGI equivalent"
            ));
        }
    })
}
