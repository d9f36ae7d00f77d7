//! Reads a surface's elements for a batch.
//!
//! A batch usually touches a few neighbouring blocks. Then each is looked up once and copied to a window; otherwise
//! lanes go to the cache block by block.

use emu_shaders::{LANES, Lanes, Mask};
use fearless_simd::Simd;

use super::texels::{Taps, Words};
use super::window::{WINDOW_BLOCKS, Window};
use crate::Format;
use crate::footprint::Marks;
use crate::format::convert::words_in;
use crate::memory::{Port, Reader};
use crate::wide::{Ints, at_level, each, extremes, mask_where, put, set_bits, take_equal};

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

/// The blocks that a batch needs along one axis. They may run off the surface's end and on from its start.
#[derive(Clone, Copy)]
struct Stretch {
    first: u32,
    count: u32,
    /// Base-2 logarithm of a block's elements, and the surface's blocks, along the axis.
    shift: u8,
    blocks: u32,
}

impl Stretch {
    #[inline(always)]
    fn of<S: Simd>(simd: S, positions: &[Ints], mask: Mask, shift: u8, blocks: u32) -> Self {
        let between = |(least, most): (i32, i32)| Self {
            first: least as u32 >> shift,
            count: (most >> shift) as u32 - (least >> shift) as u32 + 1,
            shift,
            blocks,
        };
        let straight = between(extremes(simd, positions, mask));
        if straight.count <= (blocks / 2).max(2) {
            return straight;
        }
        let (period, mut moved) = ((blocks << shift) as i32, [[0; LANES]; 2]);
        for (moved, positions) in moved.iter_mut().zip(positions) {
            *moved = each(|lane| positions[lane].wrapping_add(if positions[lane] < period / 2 { period } else { 0 }));
        }
        let around = between(extremes(simd, &moved[..positions.len()], mask));
        if around.count < straight.count { around } else { straight }
    }

    #[inline(always)]
    fn block(&self, step: u32) -> u32 {
        if self.first + step < self.blocks { self.first + step } else { self.first + step - self.blocks }
    }

    /// An element's position in the window.
    #[inline(always)]
    fn locate(&self, position: i32) -> u32 {
        let from_first = position.wrapping_sub((self.first << self.shift) as i32);
        from_first.wrapping_add(from_first >> 31 & (self.blocks << self.shift) as i32) as u32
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
        if !at_level!(port.shared.simd, simd => self.through_window(simd, port, reader, taps, out)) {
            scattered(port, reader, taps, out);
        }
        if let Some(witness) = &mut port.core.witness {
            taps.testify(witness);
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
        if across.count * down.count > (taps.mask.count_ones() / 2).clamp(4, WINDOW_BLOCKS) {
            return false;
        }
        let (size, row_bytes) = (surface.element_bytes(), surface.element_bytes() << surface.column_shift);
        let (pitch, first) = (across.count * row_bytes, surface.first_block() + surface.block_index(0, 0, taps.layer));
        for y in 0..down.count {
            for x in 0..across.count {
                let block =
                    port.line(reader, first + down.block(y) * surface.blocks_x + across.block(x), Some(surface));
                self.window.place(block, row_bytes, y * across.count * 256 + x * row_bytes, pitch);
            }
        }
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
        for (rows, [first, second]) in taps.rows.iter().zip(out.as_chunks_mut::<2>().0) {
            let offsets = each(|lane| down.locate(rows[lane]).wrapping_mul(pitch).wrapping_add(left[lane]));
            if taps.mask & !(same | neighbours) != 0 || size > 8 {
                self.window.read_words(simd, &offsets, &mut first[..words_in(size)]);
                let offsets = each(|lane| offsets[lane].wrapping_sub(left[lane]).wrapping_add(right[lane]));
                self.window.read_words(simd, &offsets, &mut second[..words_in(size)]);
                continue;
            }
            // One load brings both of a row's taps.
            let ([first_low, first_high, ..], [second_low, second_high, ..]) = (first, second);
            match size {
                4 => self.window.read(simd, &offsets, [first_low, second_low]),
                8 => {
                    self.window.read(simd, &offsets, [first_low, first_high, second_low, second_high]);
                    put(simd, &mut second_high.0, same, &first_high.0);
                }
                _ => {
                    self.window.read(simd, &offsets, [first_low]);
                    second_low.0 = each(|lane| first_low.0[lane] >> (8 * size));
                }
            }
            put(simd, &mut second_low.0, same, &first_low.0);
        }
        true
    }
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
