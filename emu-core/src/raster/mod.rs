//! Draws, in two tasks. Geometry items shade a run of primitives and bin them; then each pixel item draws one screen
//! tile's primitives in order.
//!
//! The rules are D3D's: 8 subpixel bits, the top-left and diamond-exit rules, a guard band, 2×2 quads and standard
//! sample positions.

mod assemble;
mod attachment;
mod blend;
mod clip;
mod depth;
mod edge;
mod geometry;
mod interpolate;
mod line;
pub(crate) mod patch;
mod pixel;
mod scan;
pub(crate) mod scratch;
mod setup;
mod shade;
mod stream;
mod vertices;

use emu_shaders::LANES;
pub(crate) use geometry::GeometryTask;
use patch::{LANE_X, LANE_Y, PATCH};
pub(crate) use pixel::PixelTask;

use crate::support::rect::TILE;

const PATCHES: usize = (TILE * TILE / PATCH / PATCH) as usize;
const QUADS: usize = LANES / 4;
const MOST_SAMPLES: usize = 8;

/// A patch's first pixel, from its tile's.
#[inline(always)]
fn patch_origin(patch: usize) -> [i32; 2] {
    let across = (TILE / PATCH) as usize;
    [(patch % across) as i32 * PATCH as i32, (patch / across) as i32 * PATCH as i32]
}

/// D3D's standard pattern, in sixteenths of a pixel from its centre.
fn sample_positions(samples: u32) -> &'static [[i32; 2]] {
    match samples {
        2 => &[[4, 4], [-4, -4]],
        4 => &[[-2, -6], [6, -2], [-6, 2], [2, 6]],
        8 => &[[1, -3], [-1, 3], [5, 1], [-3, -5], [-5, 5], [-7, -1], [3, 7], [7, -7]],
        _ => &[[0, 0]],
    }
}
