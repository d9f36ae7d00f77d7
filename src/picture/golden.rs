//! An image that says what a picture should be.

use std::path::Path;

use image::{DynamicImage, ImageBuffer, Rgba};

use super::{Picture, save, sheet};
use crate::error::InputError;

/// One 8-bit step in 16-bit levels.
const STEP: f32 = 257.0;

pub(crate) struct Golden(DynamicImage);

impl Golden {
    pub fn decode(file: &[u8], path: &Path) -> Result<Self, String> {
        super::decode::decode(file, Some(path))
            .map(Self)
            .map_err(|cause| format!("cannot use {}: {cause}", path.display()))
    }

    /// With 8 bits a channel if that is what the picture has, else 16.
    pub fn of(picture: &Picture) -> Self {
        let format = picture.format.decoded();
        let name = format.name();
        let has_8_bits = format.element_bytes() == format.channel_count() || name.starts_with("B8G8R8X8");
        Self::quantised(picture, has_8_bits && !name.contains("SNORM"))
    }

    fn quantised(picture: &Picture, to_8_bits: bool) -> Self {
        fn image<T: image::Primitive>(picture: &Picture, level: fn(f32) -> T) -> ImageBuffer<Rgba<T>, Vec<T>>
        where
            Rgba<T>: image::Pixel<Subpixel = T>,
        {
            let levels = picture.levels().flatten().map(level).collect();
            ImageBuffer::from_vec(picture.width, picture.height, levels).expect("four levels a texel")
        }
        Self(if to_8_bits {
            image(picture, |level| (level * 255.0 + 0.5) as u8).into()
        } else {
            image(picture, |level| (level * 65535.0 + 0.5) as u16).into()
        })
    }

    pub fn save(&self, path: &Path) -> Result<(), InputError> {
        save(&self.0, path)
    }

    /// Says how `picture` differs by more than `tolerance` 8-bit steps, if it does.
    pub fn check(&self, picture: &Picture, tolerance: f32) -> Result<(), String> {
        let (width, height) = (self.0.width(), self.0.height());
        if (width, height) != (picture.width, picture.height) {
            return Err(format!("it is {}x{}, but the file is {width}x{height}", picture.width, picture.height));
        }
        let errors = self.errors(picture);
        let Some(first) = errors.iter().position(|&error| error > tolerance) else { return Ok(()) };
        let wrong = errors.iter().filter(|&&error| error > tolerance).count() as u64;
        let worst = (errors.iter().copied().fold(0.0, f32::max) * 1000.0).round() / 1000.0;
        let (share, x, y) =
            (crate::wording::percent(wrong, errors.len() as u64), first % width as usize, first / width as usize);
        Err(format!(
            "{share} of its texels ({}) differ, by up to {worst}/255; the first is at {x},{y}",
            crate::wording::grouped(wrong)
        ))
    }

    pub fn save_comparison(&self, picture: &Picture, tolerance: f32, path: &Path) -> Result<(), InputError> {
        let same_size = (self.0.width(), self.0.height()) == (picture.width, picture.height);
        let errors = if same_size { self.errors(picture) } else { Vec::new() };
        let differs =
            |x, y| errors.get(y as usize * picture.width as usize + x as usize).is_none_or(|&error| error > tolerance);
        save(&sheet::side_by_side(&self.0.to_rgb8(), &picture.displayed(), differs).into(), path)
    }

    /// Each texel's largest error in 8-bit steps, at the PNG's precision and in the channels that it has.
    fn errors(&self, picture: &Picture) -> Vec<f32> {
        let colour = self.0.color();
        let got = Self::quantised(picture, colour.bytes_per_pixel() == colour.channel_count()).0.into_rgba16();
        let channels = 3 + usize::from(colour.has_alpha());
        let error = |(meant, got): (&Rgba<u16>, &Rgba<u16>)| {
            f32::from((0..channels).map(|channel| meant[channel].abs_diff(got[channel])).max().unwrap_or(0)) / STEP
        };
        self.0.to_rgba16().pixels().zip(got.pixels()).map(error).collect()
    }
}
