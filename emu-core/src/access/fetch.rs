//! Reads a surface's elements for a batch.
//!
//! A batch usually touches a few neighbouring blocks. Then each is looked up once and copied to a window; otherwise
//! lanes go to the cache block by block.

use emu_shaders::{LANES, Lanes, Mask};
use fearless_simd::Simd;

use super::texels::Taps;
use super::window::{Stretch, Window, Words};
use crate::format::Format;
use crate::format::convert::words_in;
use crate::memory::Port;
use crate::memory::access_trace::Reader;
use crate::raster::patch::{LANE_X, LANE_Y, to_lanes};
use crate::report::footprint::Marks;
use crate::support::wide::{Ints, at_level, each, extremes, mask_where, put, set_bits, take_equal};

pub(crate) struct Fetcher {
    pub(super) window: Window,
    /// Recently expanded BC blocks, by their format and bytes.
    expanded: [(Format, [u32; 4], [[u32; 2]; 16]); 64],
}

impl Default for Fetcher {
    fn default() -> Self {
        Self { window: Window::default(), expanded: [Default::default(); 64] }
    }
}

impl Fetcher {
    /// Reads the taps, columns first, as stored words of `format.decoded()`. For a block-compressed format the taps
    /// name texels. `footprint` gets the bytes read.
    pub fn fetch(
        &mut self,
        port: &mut Port,
        reader: Reader,
        format: Format,
        taps: Taps,
        footprint: Option<&mut Marks>,
        out: &mut [Words],
    ) {
        if !format.is_block_compressed() {
            footprint.into_iter().for_each(|marks| taps.record(port, marks));
            return self.fetch_elements(port, reader, &taps, out);
        }
        let quarter = |arrays: &[Ints]| -> [Ints; 2] {
            std::array::from_fn(|at| arrays[at % arrays.len()].map(|texel| texel >> 2))
        };
        let (columns, rows) = (quarter(taps.columns), quarter(taps.rows));
        let blocks = Taps { columns: &columns[..taps.columns.len()], rows: &rows[..taps.rows.len()], ..taps };
        footprint.into_iter().for_each(|marks| blocks.record(port, marks));
        self.fetch_elements(port, reader, &blocks, out);
        let count = words_in(format.element_bytes());
        for (tap, words) in out[..taps.columns.len() * taps.rows.len()].iter_mut().enumerate() {
            let (columns, rows) = (&taps.columns[tap % taps.columns.len()], &taps.rows[tap / taps.columns.len()]);
            for lane in set_bits(taps.mask) {
                let block: [u32; 4] = each(|word| if word < count { words[word].0[lane] } else { 0 });
                let known = &mut self.expanded[(columns[lane] >> 2 & 7 | (rows[lane] >> 2 & 7) << 3) as usize];
                if (known.0, known.1) != (format, block) {
                    *known = (format, block, format.expand_block(bytemuck::bytes_of(&block)));
                }
                [words[0].0[lane], words[1].0[lane]] = known.2[(columns[lane] & 3 | (rows[lane] & 3) << 2) as usize];
            }
        }
    }

    fn fetch_elements(&mut self, port: &mut Port, reader: Reader, taps: &Taps, out: &mut [Words]) {
        if taps.mask == 0 {
            return;
        }
        if !at_level!(port.shared.simd, simd => as_patch(simd, port, reader, taps, &mut out[0]) || self.through_window(simd, port, reader, taps, out))
        {
            scattered(port, reader, taps, out);
        }
        if port.follows_lanes() {
            taps.trace(port);
        }
    }

    #[inline(always)]
    fn through_window<S: Simd>(
        &mut self,
        simd: S,
        port: &mut Port,
        reader: Reader,
        taps: &Taps,
        out: &mut [Words],
    ) -> bool {
        let surface = taps.surface;
        let across = Stretch::of(simd, taps.columns, taps.mask, surface.column_shift, surface.blocks_x);
        let down = Stretch::of(simd, taps.rows, taps.mask, surface.row_shift, surface.blocks_y);
        if !Window::suits(across.count * down.count, taps.mask) {
            return false;
        }
        let (size, pitch) =
            (surface.element_bytes(), self.window.load(port, reader, surface, taps.layer, [across, down]));
        let (first, last) = (&taps.columns[0], &taps.columns[taps.columns.len() - 1]);
        let left: [u32; LANES] = each(|lane| across.locate(first[lane]) << surface.element_shift);
        if taps.columns.len() == 1 {
            for (rows, out) in taps.rows.iter().zip(out) {
                let offsets = each(|lane| down.locate(rows[lane]).wrapping_mul(pitch).wrapping_add(left[lane]));
                self.window.read_words(simd, &offsets, &mut out[..words_in(size)]);
            }
            return true;
        }
        let right: [u32; LANES] = each(|lane| across.locate(last[lane]) << surface.element_shift);
        let same = mask_where(simd, |lane| right[lane] == left[lane]);
        let neighbours = mask_where(simd, |lane| right[lane] == left[lane].wrapping_add(size));
        for (rows, pair) in taps.rows.iter().zip(out.as_chunks_mut::<2>().0) {
            let offsets = each(|lane| down.locate(rows[lane]).wrapping_mul(pitch).wrapping_add(left[lane]));
            if taps.mask & !(same | neighbours) == 0 {
                self.window.read_pairs(simd, &offsets, size, pair);
                let [first, second] = pair;
                for (first, second) in first.iter().zip(second).take(words_in(size)) {
                    put(simd, &mut second.0, same, &first.0);
                }
            } else {
                self.window.read_words(simd, &offsets, &mut pair[0][..words_in(size)]);
                let offsets = each(|lane| offsets[lane].wrapping_sub(left[lane]).wrapping_add(right[lane]));
                self.window.read_words(simd, &offsets, &mut pair[1][..words_in(size)]);
            }
        }
        true
    }
}

/// Reads the taps if they are an aligned square in a pixel shader's lane order, as when a pass loads its own pixel.
#[inline(always)]
fn as_patch<S: Simd>(simd: S, port: &mut Port, reader: Reader, taps: &Taps, out: &mut Words) -> bool {
    let (surface, [columns], [rows]) = (taps.surface, taps.columns, taps.rows) else { return false };
    let (x, y) = (columns[0], rows[0]);
    if taps.mask != Mask::MAX || (x | y) % 8 != 0 || surface.element_shift < 2 {
        return false;
    }
    let strays: Ints = each(|lane| columns[lane] ^ x ^ LANE_X[lane] | rows[lane] ^ y ^ LANE_Y[lane]);
    if extremes(simd, &[strays], Mask::MAX) != (0, 0) {
        return false;
    }
    for row in (0..8).step_by(1 << surface.row_shift) {
        let block = port.line(
            reader,
            surface.first_block() + surface.block_index(x as u32, y as u32 + row as u32, taps.layer),
            Some(surface),
        );
        match surface.element_shift {
            2 => to_lanes::<1>(block, out, row * 8),
            3 => to_lanes::<2>(block, out, row * 8),
            _ => to_lanes::<4>(block, out, row * 8),
        }
    }
    true
}

#[inline(never)]
fn scattered(port: &mut Port, reader: Reader, taps: &Taps, out: &mut [Words]) {
    let mut out = out.iter_mut();
    at_level!(port.shared.simd, simd => for rows in taps.rows {
        for (columns, out) in taps.columns.iter().zip(&mut out) {
            let out: &mut [Lanes] = &mut out[..words_in(taps.surface.element_bytes())];
            let ((blocks, offsets), mut rest) = (taps.locate(columns, rows), taps.mask);
            while let Some((block, lanes)) = take_equal(simd, &blocks, &mut rest) {
                let line = port.line(reader, block, Some(taps.surface)).words();
                for lane in set_bits(lanes) {
                    for (word, out) in out.iter_mut().enumerate() {
                        out.0[lane] = line[(offsets[lane] as usize / 4 + word) % 64] >> (offsets[lane] % 4 * 8);
                    }
                }
            }
        }
    });
}
