//! DDS files, with the format and bytes that DirectXTex gives each.

use emu12::TextureFile;

use super::Statements;

const SOURCE: &str = "DDS";
const FOUR_CC: u32 = 0x4;
const RGB: u32 = 0x40;
const RGBA: u32 = 0x41;
const LUMINANCE: u32 = 0x2_0000;
const BUMP: u32 = 0x8_0000;

/// A file of 1x1 texels unless `changes`, each a word's position and value, say otherwise.
fn file(pixel_format: [u32; 7], changes: &[(usize, u32)], data: &[u8]) -> Vec<u8> {
    let mut words = vec![0; changes.iter().map(|change| change.0).max().filter(|&last| last > 31).map_or(32, |_| 37)];
    words[..5].copy_from_slice(&[code(b"DDS "), 124, 0x1007, 1, 1]);
    (words[19], words[27]) = (32, 0x1000);
    words[20..27].copy_from_slice(&pixel_format);
    changes.iter().for_each(|&(position, value)| words[position] = value);
    words.into_iter().flat_map(u32::to_le_bytes).chain(data.iter().copied()).collect()
}

fn code(letters: &[u8; 4]) -> u32 {
    u32::from_le_bytes(*letters)
}

fn is<T: PartialEq + std::fmt::Debug>(found: Result<T, emu12::InputError>, wanted: T) -> Result<(), String> {
    match found {
        Ok(found) if found == wanted => Ok(()),
        other => Err(format!("{:?}", other.map_err(|error| error.message().to_owned()))),
    }
}

/// A name; flags, bits and masks; a stored texel; and the format and bytes that it becomes.
type Row<'a> = (&'a str, [u32; 6], &'a [u8], &'a str, &'a [u8]);

#[test]
fn masks() {
    let mut spec = Statements::of(SOURCE);
    let palette: Vec<u8> = (0..=255).flat_map(|index| [index, 1, 2, 3]).collect();
    #[rustfmt::skip]
    let formats: &[Row] = &[
        ("A8R8G8B8", [RGBA, 32, 0xFF0000, 0xFF00, 0xFF, 0xFF000000], &[1, 2, 3, 4], "B8G8R8A8_UNORM", &[1, 2, 3, 4]),
        ("X8R8G8B8", [RGB, 32, 0xFF0000, 0xFF00, 0xFF, 0], &[1, 2, 3, 4], "B8G8R8X8_UNORM", &[1, 2, 3, 4]),
        ("X8R8G8B8, a stray alpha mask", [RGB, 32, 0xFF0000, 0xFF00, 0xFF, 0xFF000000], &[1, 2, 3, 4], "B8G8R8X8_UNORM", &[1, 2, 3, 4]),
        ("A8B8G8R8", [RGBA, 32, 0xFF, 0xFF00, 0xFF0000, 0xFF000000], &[1, 2, 3, 4], "R8G8B8A8_UNORM", &[1, 2, 3, 4]),
        ("X8B8G8R8", [RGB, 32, 0xFF, 0xFF00, 0xFF0000, 0], &[1, 2, 3, 4], "R8G8B8A8_UNORM", &[1, 2, 3, 255]),
        ("G16R16", [RGB, 32, 0xFFFF, 0xFFFF0000, 0, 0], &[1, 2, 3, 4], "R16G16_UNORM", &[1, 2, 3, 4]),
        ("R32F", [RGB, 32, u32::MAX, 0, 0, 0], &[1, 2, 3, 4], "R32_FLOAT", &[1, 2, 3, 4]),
        ("A2B10G10R10", [RGBA, 32, 0x3FF00000, 0xFFC00, 0x3FF, 0xC0000000], &[1, 0, 0, 0x40], "R10G10B10A2_UNORM", &[1, 0, 0, 0x40]),
        ("A2R10G10B10", [RGBA, 32, 0x3FF, 0xFFC00, 0x3FF00000, 0xC0000000], &[1, 0, 0, 0x40], "R10G10B10A2_UNORM", &[0, 0, 0x10, 0x40]),
        ("R8G8B8", [RGB, 24, 0xFF0000, 0xFF00, 0xFF, 0], &[1, 2, 3], "R8G8B8A8_UNORM", &[3, 2, 1, 255]),
        ("R5G6B5", [RGB, 16, 0xF800, 0x7E0, 0x1F, 0], &[1, 2], "B5G6R5_UNORM", &[1, 2]),
        ("A1R5G5B5", [RGBA, 16, 0x7C00, 0x3E0, 0x1F, 0x8000], &[0x21, 0x43], "B5G5R5A1_UNORM", &[0x21, 0x43]),
        ("X1R5G5B5", [RGB, 16, 0x7C00, 0x3E0, 0x1F, 0], &[0x21, 0x43], "B5G5R5A1_UNORM", &[0x21, 0xC3]),
        ("A4R4G4B4", [RGBA, 16, 0xF00, 0xF0, 0xF, 0xF000], &[0x21, 0x43], "B4G4R4A4_UNORM", &[0x21, 0x43]),
        ("X4R4G4B4", [RGB, 16, 0xF00, 0xF0, 0xF, 0], &[0x21, 0x43], "B4G4R4A4_UNORM", &[0x21, 0xF3]),
        ("A8R3G3B2", [RGBA, 16, 0xE0, 0x1C, 3, 0xFF00], &[0xE5, 7], "R8G8B8A8_UNORM", &[0xFF, 0x24, 0x55, 7]),
        ("R3G3B2", [RGB, 8, 0xE0, 0x1C, 3, 0], &[0xE4], "B5G6R5_UNORM", &[0x20, 0xF9]),
        ("L8", [LUMINANCE, 8, 0xFF, 0, 0, 0], &[9], "R8_UNORM", &[9]),
        ("L8 with three masks", [LUMINANCE, 8, 0xFF, 0xFF, 0xFF, 0], &[9], "R8_UNORM", &[9]),
        ("L8 as RGB", [RGB, 8, 0xFF, 0, 0, 0], &[9], "R8_UNORM", &[9]),
        ("L16", [LUMINANCE, 16, 0xFFFF, 0, 0, 0], &[1, 2], "R16_UNORM", &[1, 2]),
        ("L16 as RGB", [RGB, 16, 0xFFFF, 0, 0, 0], &[1, 2], "R16_UNORM", &[1, 2]),
        ("A8L8", [LUMINANCE | 1, 16, 0xFF, 0, 0, 0xFF00], &[1, 2], "R8G8_UNORM", &[1, 2]),
        ("A8L8 of 8 bits", [LUMINANCE | 1, 8, 0xFF, 0, 0, 0xFF00], &[1, 2], "R8G8_UNORM", &[1, 2]),
        ("A8L8 as RGBA", [RGBA, 16, 0xFF, 0, 0, 0xFF00], &[1, 2], "R8G8_UNORM", &[1, 2]),
        ("A4L4", [LUMINANCE | 1, 8, 0xF, 0, 0, 0xF0], &[0x53], "B4G4R4A4_UNORM", &[0x33, 0x53]),
        ("A8", [2, 8, 0, 0, 0, 0xFF], &[9], "A8_UNORM", &[9]),
        ("V8U8", [BUMP, 16, 0xFF, 0xFF00, 0, 0], &[1, 2], "R8G8_SNORM", &[1, 2]),
        ("Q8W8V8U8", [BUMP, 32, 0xFF, 0xFF00, 0xFF0000, 0xFF000000], &[1, 2, 3, 4], "R8G8B8A8_SNORM", &[1, 2, 3, 4]),
        ("V16U16", [BUMP, 32, 0xFFFF, 0xFFFF0000, 0, 0], &[1, 2, 3, 4], "R16G16_SNORM", &[1, 2, 3, 4]),
        ("X8L8V8U8", [0x40000, 32, 0xFF, 0xFF00, 0xFF0000, 0], &[1, 0xFF, 3, 0], "R8G8B8A8_UNORM", &[3, 129, 127, 255]),
        ("P8", [0x20, 8, 0, 0, 0, 0], &[&palette[..], &[7]].concat(), "R8G8B8A8_UNORM", &[7, 1, 2, 3]),
    ];
    for &(name, [flags, bits, r, g, b, a], stored, format, texel) in formats {
        let found = TextureFile::decode(&file([flags, 0, bits, r, g, b, a], &[], stored));
        spec.judge(
            name,
            is(found.map(|file| (file.format().name(), file.subresources().concat())), (format, texel.to_vec())),
        );
    }
}

#[test]
fn codes() {
    let mut spec = Statements::of(SOURCE);
    for (four_cc, format) in [
        (code(b"DXT1"), "BC1_UNORM"),
        (code(b"DXT2"), "BC2_UNORM"),
        (code(b"DXT5"), "BC3_UNORM"),
        (code(b"RXGB"), "BC3_UNORM"),
        (code(b"ATI1"), "BC4_UNORM"),
        (code(b"A2XY"), "BC5_UNORM"),
        (code(b"BC5S"), "BC5_SNORM"),
        (code(b"BC6H"), "BC6H_UF16"),
        (code(b"BC7L"), "BC7_UNORM"),
        (36, "R16G16B16A16_UNORM"),
        (110, "R16G16B16A16_SNORM"),
        (111, "R16_FLOAT"),
        (116, "R32G32B32A32_FLOAT"),
    ] {
        let found = TextureFile::decode(&file([FOUR_CC, four_cc, 0, 0, 0, 0, 0], &[], &[0; 16]));
        spec.judge(&format!("FourCC {four_cc:#x}"), is(found.map(|file| file.format().name()), format));
    }
    let srgb = file([FOUR_CC | 0x4000_0000, code(b"DXT1"), 0, 0, 0, 0, 0], &[(17, code(b"NVTT"))], &[0; 8]);
    spec.judge("NVIDIA's sRGB flag", is(TextureFile::decode(&srgb).map(|file| file.format().name()), "BC1_UNORM_SRGB"));
    let bare = file([0, code(b"DXT1"), 0, 0, 0, 0, 0], &[(19, 0)], &[0; 8]);
    spec.judge("A FourCC with no flag", is(TextureFile::decode(&bare).map(|file| file.format().name()), "BC1_UNORM"));
}

#[test]
fn shapes() {
    let mut spec = Statements::of(SOURCE);
    let (floats, extended) = ([FOUR_CC, 114, 0, 0, 0, 0, 0], [FOUR_CC, code(b"DX10"), 0, 0, 0, 0, 0]);
    let (flags, height, width, depth, mips, caps, caps2) = (2, 3, 4, 6, 7, 27, 28);
    let (format, dimension, misc, array) = ((32, 41), 33, 34, 35);
    #[rustfmt::skip]
    let shapes: &[(&str, _, &[(usize, u32)], _)] = &[
        ("No flags or caps", floats, &[(flags, 0), (caps, 0), (width, 2)], Some(([2, 1, 1], 1, 1))),
        ("Mips without their flag", floats, &[(width, 4), (mips, 3)], Some(([4, 1, 1], 3, 1))),
        ("More mips than fit", floats, &[(width, 2), (mips, 9)], Some(([2, 1, 1], 2, 1))),
        ("A volume by its flag", floats, &[(flags, 0x80_1007), (depth, 4), (mips, 2)], Some(([1, 1, 4], 2, 1))),
        ("A depth with no flag", floats, &[(depth, 4)], Some(([1, 1, 1], 1, 1))),
        ("A cube", floats, &[(caps2, 0xFE00)], Some(([1, 1, 1], 1, 6))),
        ("A cube that lacks a face", floats, &[(caps2, 0x7E00)], None),
        ("DX10: a volume", extended, &[format, (flags, 0x80_1007), (depth, 3), (dimension, 4), (array, 1)], Some(([1, 1, 3], 1, 1))),
        ("DX10: an array size of 0", extended, &[format, (dimension, 3)], Some(([1, 1, 1], 1, 1))),
        ("DX10: an array of cubes", extended, &[format, (dimension, 3), (misc, 4), (array, 2)], Some(([1, 1, 1], 1, 12))),
        ("DX10: a row with no height", extended, &[format, (flags, 0x1005), (height, 0), (width, 4), (dimension, 2)], Some(([4, 1, 1], 1, 1))),
        ("Too few texels", floats, &[(width, 17)], None),
    ];
    for &(name, pixel_format, changes, wanted) in shapes {
        let found = TextureFile::decode(&file(pixel_format, changes, &[0; 64])).ok();
        spec.judge(name, is(Ok(found.map(|file| (file.size(), file.mip_levels(), file.array_size()))), wanted));
    }
}
