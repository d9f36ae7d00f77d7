//! The usual image formats.

use std::io::Cursor;
use std::path::Path;

use image::{DynamicImage, GrayImage, ImageFormat, ImageReader, Limits, RgbImage};
use jpeg_decoder::PixelFormat;

use crate::files;

const MAX_SIDE: u32 = 16384;
const READABLE: &str = "PNG, JPEG, WebP, BMP, GIF, TIFF, TGA, HDR, QOI, PNM or DDS";

/// Whether a file's name says that it is a picture.
pub fn is_named_as_image(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ImageFormat::from_extension(extension).is_some()
        || ["ktx", "ktx2", "psd", "svg", "heic", "jxl"].iter().any(|name| extension.eq_ignore_ascii_case(name))
}

/// The format that a file's first bytes name. A TGA has no such bytes, and is known by its name.
pub fn format_of(bytes: &[u8], path: Option<&Path>) -> Option<ImageFormat> {
    let by_name = path.and_then(|path| ImageFormat::from_path(path).ok()).filter(|&format| format == ImageFormat::Tga);
    image::guess_format(bytes)
        .ok()
        .filter(|&format| format == ImageFormat::Jpeg || format.reading_enabled())
        .or(by_name.filter(|_| !bytes.is_empty()))
}

pub fn decode(bytes: &[u8], path: Option<&Path>) -> Result<DynamicImage, String> {
    match format_of(bytes, path) {
        Some(ImageFormat::Jpeg) => decode_jpeg(bytes),
        Some(format) => {
            let (mut reader, mut limits) = (ImageReader::with_format(Cursor::new(bytes), format), Limits::default());
            (limits.max_image_width, limits.max_image_height, limits.max_alloc) =
                (Some(MAX_SIDE), Some(MAX_SIDE), Some(2 << 30));
            reader.limits(limits);
            reader.decode().map_err(|cause| cause.to_string())
        }
        None if bytes.is_empty() => Err("it is empty".into()),
        None => {
            files::check_fetched(bytes)?;
            Err(files::foreign_kind(bytes).map_or_else(
                || format!("it is no {READABLE} file"),
                |kind| format!("it is {kind}; save it as a {READABLE} file"),
            ))
        }
    }
}

/// With the one decoder that gives the same texels on every processor.
fn decode_jpeg(bytes: &[u8]) -> Result<DynamicImage, String> {
    let damaged = |cause: jpeg_decoder::Error| format!("it is a JPEG that cannot be decoded: {cause}");
    let mut decoder = jpeg_decoder::Decoder::new(bytes);
    decoder.read_info().map_err(damaged)?;
    let info = decoder.info().ok_or("it is a JPEG with no picture")?;
    let (width, height) = (info.width.into(), info.height.into());
    if width > MAX_SIDE || height > MAX_SIDE {
        return Err(format!("it claims to be {width}x{height}"));
    }
    let levels = decoder.decode().map_err(damaged)?;
    let image = match info.pixel_format {
        PixelFormat::L8 => GrayImage::from_vec(width, height, levels).map(Into::into),
        PixelFormat::RGB24 => RgbImage::from_vec(width, height, levels).map(Into::into),
        PixelFormat::L16 | PixelFormat::CMYK32 => None,
    };
    image.ok_or("it is a CMYK or 16-bit JPEG; save it as 8-bit RGB".into())
}
