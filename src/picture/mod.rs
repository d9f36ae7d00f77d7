//! Images on the host: what came back from the GPU, and what goes to it from files.

pub(crate) mod dds;
mod decode;
mod golden;
mod load;
mod sheet;
pub(crate) mod texture_file;

use std::borrow::Cow;
use std::fmt;
use std::io::Cursor;
use std::path::Path;

pub(crate) use decode::is_named_as_image;
use emu_api::{Format, Numeric, ResourceDesc, ResourceFlags};
pub(crate) use golden::Golden;
use image::{DynamicImage, ImageFormat, Rgb, RgbImage};
pub use texture_file::TextureFile;

use crate::error::InputError;
use crate::files;

/// One subresource's tightly packed texels, with their size and format.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Picture {
    width: u32,
    height: u32,
    format: Format,
    bytes: Vec<u8>,
}

impl Picture {
    /// Fails unless `bytes` are exactly the texels of such an image.
    pub fn new(width: u32, height: u32, format: Format, bytes: Vec<u8>) -> Result<Self, InputError> {
        let needed = packed_size(format, [width, height, 1]);
        if needed == 0 || bytes.len() as u64 != needed {
            let found = bytes.len();
            return Err(InputError::new(format!("a {width}x{height} {format} image has {needed} bytes, not {found}")));
        }
        Ok(Self { width, height, format, bytes })
    }

    /// A subresource read as `format`. Samples lie side by side, and a volume's slices below one another.
    pub(crate) fn of_subresource(
        desc: &ResourceDesc,
        format: Format,
        subresource: u32,
        bytes: Vec<u8>,
    ) -> Result<Self, InputError> {
        let mip = desc.decompose(subresource).0;
        let ([width, height, depth], format) = (desc.mip_size(mip), shown_format(desc, format, subresource));
        let height = if depth > 1 { height.next_multiple_of(format.element_side()) * depth } else { height };
        Self::new(width * desc.sample_count, height, format, bytes)
    }

    /// In texels.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// In texels.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// How to read its bytes.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Row after row, with no padding.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The texel as a shader would load it, or `None` outside the picture.
    pub fn texel(&self, x: u32, y: u32) -> Option<[f32; 4]> {
        (x < self.width && y < self.height).then(|| {
            let side = self.format.element_side();
            self.format.decode_texels(self.element(x, y))[(y % side * side + x % side) as usize]
        })
    }

    /// How many texels differ from `other`'s in any bit; all of them if its size or format does.
    pub fn count_differing(&self, other: &Self) -> u64 {
        if (self.width, self.height, self.format) != (other.width, other.height, other.format) {
            return u64::from(self.width) * u64::from(self.height);
        }
        if self.bytes == other.bytes {
            return 0;
        }
        self.positions().filter(|&(x, y)| self.element(x, y) != other.element(x, y)).count() as u64
    }

    /// Writes it as an opaque 8-bit PNG, for looking at. One channel shows as grey; values are clamped.
    pub fn save_png(&self, path: impl AsRef<Path>) -> Result<(), InputError> {
        files::write(path.as_ref(), &self.png())
    }

    pub(crate) fn png(&self) -> Vec<u8> {
        encode(&self.displayed().into())
    }

    /// Writes a PNG with three labelled panels: `meant`, this picture, and where they differ.
    pub fn save_comparison(&self, meant: &Self, path: impl AsRef<Path>) -> Result<(), InputError> {
        let comparable = (self.width, self.height, self.format) == (meant.width, meant.height, meant.format);
        let differs = |x, y| !comparable || self.element(x, y) != meant.element(x, y);
        save(&sheet::side_by_side(&meant.displayed(), &self.displayed(), differs).into(), path.as_ref())
    }

    fn positions(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..self.height).flat_map(|y| (0..self.width).map(move |x| (x, y)))
    }

    /// The texel, or the block that holds it.
    fn element(&self, x: u32, y: u32) -> &[u8] {
        let (side, size) = (self.format.element_side(), self.format.element_bytes() as usize);
        let index = (y / side) as usize * self.width.div_ceil(side) as usize + (x / side) as usize;
        &self.bytes[index * size..][..size]
    }

    /// Row `y` as an image file holds it: from 0 to 1, with sRGB left encoded and integers counted out of 255.
    fn row_levels(&self, y: u32) -> Vec<[f32; 4]> {
        let (format, side) = (without_srgb(self.format), self.format.element_side() as usize);
        let row_bytes = packed_size(format, [self.width, 1, 1]) as usize;
        let texels = format.decode_texels(&self.bytes[y as usize / side * row_bytes..][..row_bytes]);
        let texels: Cow<[[f32; 4]]> = match side {
            1 => texels.as_slice().into(),
            _ => texels.chunks(side).skip(y as usize % side).step_by(side).flatten().copied().collect(),
        };
        let level = |value: f32| match format.numeric() {
            _ if value.is_nan() => 0.0,
            Numeric::Uint | Numeric::Sint => (value / 255.0).clamp(0.0, 1.0),
            Numeric::Snorm => value * 0.5 + 0.5,
            _ => value.clamp(0.0, 1.0),
        };
        let levels = texels[..self.width as usize].iter().map(|texel| texel.map(level));
        match format.channel_count() {
            _ if format == Format::A8Unorm => levels.map(|[.., a]| [a, a, a, 1.0]).collect(),
            1 => levels.map(|[r, ..]| [r, r, r, 1.0]).collect(),
            2 | 3 => levels.map(|[r, g, b, _]| [r, g, b, 1.0]).collect(),
            _ => levels.collect(),
        }
    }

    fn levels(&self) -> impl Iterator<Item = [f32; 4]> {
        (0..self.height).flat_map(|y| self.row_levels(y))
    }

    fn displayed(&self) -> RgbImage {
        let mut image = RgbImage::new(self.width, self.height);
        for (pixel, [r, g, b, _]) in image.pixels_mut().zip(self.levels()) {
            *pixel = Rgb([r, g, b].map(|level| (level * 255.0 + 0.5) as u8));
        }
        image
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Picture({}x{} {})", self.width, self.height, self.format)
    }
}

/// The bytes of `width` × `height` × `depth` tightly packed texels.
pub(crate) fn packed_size(format: Format, [width, height, depth]: [u32; 3]) -> u64 {
    let side = format.element_side();
    let factors = [width.div_ceil(side), height.div_ceil(side), depth, format.element_bytes()];
    factors.into_iter().map(u64::from).fold(1, u64::saturating_mul)
}

/// The typed format that shows a subresource which is declared as `format`.
pub(crate) fn shown_format(desc: &ResourceDesc, format: Format, subresource: u32) -> Format {
    let is_depth = desc.flags.contains(ResourceFlags::ALLOW_DEPTH_STENCIL);
    let suits = |typed: &&Format| {
        typed.family() == format && typed.numeric() != Numeric::Typeless && typed.is_depth() == is_depth
    };
    Format::ALL
        .iter()
        .find(suits)
        .map_or(format, |typed| if format.numeric() == Numeric::Typeless { *typed } else { format })
        .plane_format(desc.decompose(subresource).2)
}

/// The format that reads the same bits without the sRGB curve.
fn without_srgb(format: Format) -> Format {
    format.name().strip_suffix("_SRGB").and_then(Format::from_name).unwrap_or(format)
}

fn encode(image: &DynamicImage) -> Vec<u8> {
    let mut png = Cursor::new(Vec::new());
    image.write_to(&mut png, ImageFormat::Png).expect("a picture is never empty, and has integer channels");
    png.into_inner()
}

fn save(image: &DynamicImage, path: &Path) -> Result<(), InputError> {
    files::write(path, &encode(image))
}
