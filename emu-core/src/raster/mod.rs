//! Draws, in two tasks. Geometry items shade a run of primitives and bin them; then each pixel item draws one screen
//! tile's primitives in order.
//!
//! The rules are D3D's: 8 subpixel bits, the top-left rule, a guard band, 2×2 quads and standard sample positions.

mod assemble;
mod attachment;
mod blend;
mod clip;
mod depth;
mod geometry;
mod interpolate;
mod pixel;
mod scan;
mod setup;
mod shade;
mod stream;

use emu_shaders::LANES;
pub(crate) use geometry::GeometryTask;
pub(crate) use pixel::PixelTask;

use crate::texture::TILE;

/// Pixels along each side of a patch: the part of a tile that fills one batch.
const PATCH: u32 = 8;
const PATCHES: usize = (TILE * TILE / PATCH / PATCH) as usize;
const QUADS: usize = LANES / 4;
const MOST_SAMPLES: usize = 8;

/// Each lane's column and row in a patch. Quads are in rows.
const LANE_X: [i32; LANES] = lane_positions(false);
const LANE_Y: [i32; LANES] = lane_positions(true);

/// The same for a strip: the first 16 lanes, which are two rows.
const STRIP_X: [f32; 16] = [0.0, 1.0, 0.0, 1.0, 2.0, 3.0, 2.0, 3.0, 4.0, 5.0, 4.0, 5.0, 6.0, 7.0, 6.0, 7.0];
const STRIP_Y: [f32; 16] = [0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0];

const fn lane_positions(rows: bool) -> [i32; LANES] {
    let (mut positions, mut lane) = ([0; LANES], 0);
    while lane < LANES {
        positions[lane] = if rows { lane / 16 * 2 + lane / 2 % 2 } else { lane / 4 % 4 * 2 + lane % 2 } as i32;
        lane += 1;
    }
    positions
}

/// The lane of a patch's pixel.
#[inline(always)]
const fn lane_at(x: usize, y: usize) -> usize {
    y / 2 * 16 + x / 2 * 4 + y % 2 * 2 + x % 2
}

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

#[derive(Default)]
pub(crate) struct RasterScratch {
    assembly: assemble::Assembly,
    vertices: geometry::Vertices,
    bins: Vec<(crate::task::Tile, u32)>,
    pixels: pixel::PixelScratch,
}
