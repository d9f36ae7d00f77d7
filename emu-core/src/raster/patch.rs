//! The order of a batch's lanes in an 8×8 patch of pixels, and the shuffles between it and a block's rows.

use emu_shaders::{LANES, Lanes, Mask};

use crate::memory::Block;
use crate::support::wide::each;

/// Pixels along each side of a patch: the part of a tile that fills one batch.
pub(crate) const PATCH: u32 = 8;

/// Each lane's column and row in a patch. Quads are in rows.
pub(crate) const LANE_X: [i32; LANES] = lane_positions(false);
pub(crate) const LANE_Y: [i32; LANES] = lane_positions(true);

/// The same for a strip: the first 16 lanes, which are two rows.
pub(crate) const STRIP_X: [f32; 16] = [0.0, 1.0, 0.0, 1.0, 2.0, 3.0, 2.0, 3.0, 4.0, 5.0, 4.0, 5.0, 6.0, 7.0, 6.0, 7.0];
pub(crate) const STRIP_Y: [f32; 16] = [0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0];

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
pub(crate) const fn lane_at(x: usize, y: usize) -> usize {
    y / 2 * 16 + x / 2 * 4 + y % 2 * 2 + x % 2
}

/// A lane's position among a patch's pixels in rows.
#[inline(always)]
const fn row_order(lane: usize) -> usize {
    (LANE_Y[lane] * PATCH as i32 + LANE_X[lane]) as usize
}

/// Moves each lane's bit to its [`row_order`], by swapping bits of the positions.
#[inline(always)]
pub(crate) fn in_row_order(mut mask: Mask) -> Mask {
    for (lower, distance) in [(0x0C0C_0C0C_0C0C_0C0C, 2), (0x00F0_00F0_00F0_00F0, 4)] {
        let differing = (mask ^ mask >> distance) & lower;
        mask ^= differing | differing << distance;
    }
    mask
}

/// Spreads a block of `WORDS`-word elements over its lanes. Each two rows are one fixed shuffle.
#[inline(always)]
pub(crate) fn to_lanes<const WORDS: usize>(block: &Block, words: &mut [Lanes], first_lane: usize) {
    for (strip, rows) in block.words().chunks_exact(16 * WORDS).enumerate() {
        for (word, words) in words[..WORDS].iter_mut().enumerate() {
            words.0.as_chunks_mut::<16>().0[(first_lane / 16 + strip) % 4] =
                each(|lane| rows[row_order(lane) * WORDS + word]);
        }
    }
}

#[inline(always)]
pub(crate) fn from_lanes<const WORDS: usize>(words: &[Lanes], first_lane: usize, block: &mut Block) {
    for (strip, rows) in block.words_mut().chunks_exact_mut(16 * WORDS).enumerate() {
        let lanes: [[u32; 16]; WORDS] = each(|word| words[word].0.as_chunks::<16>().0[(first_lane / 16 + strip) % 4]);
        for (part, out) in rows.as_chunks_mut::<16>().0.iter_mut().enumerate() {
            *out = each(|at| {
                let (pixel, word) = ((part * 16 + at) / WORDS, at % WORDS);
                lanes[word][lane_at(pixel % 8, pixel / 8) % 16]
            });
        }
    }
}
