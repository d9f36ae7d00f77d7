//! The picture that puts what was meant beside what came out.

use font8x8::legacy::BASIC_LEGACY;
use image::{Rgb, RgbImage, imageops};

const PAPER: Rgb<u8> = Rgb([24, 25, 30]);
const INK: Rgb<u8> = Rgb([232, 234, 240]);
const GLYPH_PX: u32 = 8;
/// Smaller images are magnified to about this size.
const PANEL_PX: u32 = 256;

/// Three labelled panels. `differs` is only asked about texels that both images have.
pub(super) fn side_by_side(meant: &RgbImage, got: &RgbImage, differs: impl Fn(u32, u32) -> bool) -> RgbImage {
    let mut wrong = 0u64;
    let difference = RgbImage::from_fn(got.width(), got.height(), |x, y| match meant.get_pixel_checked(x, y) {
        Some(meant) if !differs(x, y) => dimmed(meant),
        meant => {
            wrong += 1;
            heat(meant.unwrap_or(&PAPER), got.get_pixel(x, y))
        }
    });
    let share = crate::wording::percent(wrong, u64::from(got.width()) * u64::from(got.height()));
    let panels = [("meant", meant), ("got", got), (&format!("{share} differ"), &difference)];

    let (width, height) = (meant.width().max(got.width()), meant.height().max(got.height()));
    let zoom = (PANEL_PX / width.max(height)).max(1);
    let (column, text_zoom) = ((width * zoom).max(PANEL_PX), (width / 320).clamp(2, 6));
    let gap = 4 * text_zoom;
    let top = GLYPH_PX * text_zoom + 2 * gap;
    let mut sheet = RgbImage::from_pixel(3 * (column + gap) + gap, top + height * zoom + gap, PAPER);
    for (index, (label, panel)) in (0..).zip(panels) {
        let left = gap + index * (column + gap);
        print(&mut sheet, label, [left, gap], text_zoom);
        let magnified =
            RgbImage::from_fn(panel.width() * zoom, panel.height() * zoom, |x, y| panel[(x / zoom, y / zoom)]);
        imageops::replace(&mut sheet, &magnified, left.into(), top.into());
    }
    sheet
}

fn dimmed(&Rgb([r, g, b]): &Rgb<u8>) -> Rgb<u8> {
    Rgb([((u32::from(r) + 2 * u32::from(g) + u32::from(b)) / 16) as u8; 3])
}

/// Red for the least difference, through to yellow for the greatest.
fn heat(meant: &Rgb<u8>, got: &Rgb<u8>) -> Rgb<u8> {
    let error = meant.0.into_iter().zip(got.0).map(|(meant, got)| meant.abs_diff(got)).max().unwrap_or(0);
    Rgb([225 + error / 9, 30 + error / 5 * 4, 60])
}

fn print(sheet: &mut RgbImage, text: &str, [left, top]: [u32; 2], zoom: u32) {
    let side = GLYPH_PX * zoom;
    for (index, letter) in (0..).zip(text.bytes()) {
        let rows = BASIC_LEGACY[usize::from(letter) % BASIC_LEGACY.len()];
        for (x, y) in (0..side).flat_map(|y| (0..side).map(move |x| (x, y))) {
            let is_set = rows[(y / zoom) as usize] >> (x / zoom) & 1 == 1;
            if let Some(pixel) = sheet.get_pixel_mut_checked(left + index * side + x, top + y).filter(|_| is_set) {
                *pixel = INK;
            }
        }
    }
}
