//! Per-lane reads and writes of a surface's elements.
//!
//! A batch usually touches a few neighbouring blocks. Then the rectangle of them is looked up once and copied to a
//! window, and lanes read from that without further look-ups.

use std::ops::Range;

use emu_shaders::{LANES, Lanes, Mask};
use fearless_simd::Simd;

use crate::format::convert::words_in;
use crate::history::Witness;
use crate::memory::{Block, ByteMask, Port, Reader};
use crate::range_set::append;
use crate::wide::{Ints, at_level, each, extremes, set_bits, take_equal};
use crate::{Format, Surface};

const WINDOW_BLOCKS: usize = 32;

/// An element's words for each lane.
pub(crate) type Words = [Lanes; 4];

pub(crate) struct Fetcher {
    window: [Block; WINDOW_BLOCKS],
    /// Recently expanded BC blocks, by their format and bytes.
    expanded: [(Format, [u32; 4], [[u32; 2]; 16]); 64],
}

impl Default for Fetcher {
    fn default() -> Self {
        Self { window: [Block::ZERO; WINDOW_BLOCKS], expanded: [Default::default(); 64] }
    }
}

/// Every pairing of one or two columns with one or two rows, for each lane. Masked lanes are inside the surface.
#[derive(Clone, Copy)]
pub(crate) struct Taps<'a> {
    pub surface: &'a Surface,
    pub layer: u32,
    pub columns: &'a [Ints],
    pub rows: &'a [Ints],
    pub mask: Mask,
}

impl Taps<'_> {
    /// Each lane's block, and the byte offset in it.
    #[inline(always)]
    fn locate(&self, columns: &Ints, rows: &Ints) -> ([u32; LANES], [u32; LANES]) {
        let surface = *self.surface;
        let block = |lane: usize| surface.block_index(columns[lane] as u32, rows[lane] as u32, self.layer);
        (
            each(|lane| block(lane).wrapping_add(surface.first_block())),
            each(|lane| surface.offset_in_block(columns[lane] as u32, rows[lane] as u32)),
        )
    }

    fn bytes(&self, columns: &Ints, rows: &Ints, lane: usize) -> Range<u64> {
        let start = self.surface.address_of(columns[lane] as u32, rows[lane] as u32, self.layer);
        start..start + u64::from(self.surface.element_bytes())
    }

    /// Tells a witness which elements each lane has just read.
    #[cold]
    pub fn testify(&self, witness: &mut Witness) {
        for (columns, rows) in self.rows.iter().flat_map(|rows| self.columns.iter().map(move |columns| (columns, rows)))
        {
            witness.lanes_read(self.mask, &|lane| self.bytes(columns, rows, lane));
        }
    }

    /// Adds the elements' bytes to a footprint.
    pub fn record(&self, port: &Port, list: &mut Vec<Range<u64>>) {
        at_level!(port.shared.simd, simd => {
            let mut touched: smallvec::SmallVec<[(u32, ByteMask); 16]> = smallvec::SmallVec::new();
            for rows in self.rows {
                for columns in self.columns {
                    let ((blocks, offsets), mut rest) = (self.locate(columns, rows), self.mask);
                    while let Some((block, lanes)) = take_equal(simd, &blocks, &mut rest) {
                        let position = touched.iter().position(|(known, _)| *known == block).unwrap_or_else(|| {
                            touched.push((block, ByteMask::NONE));
                            touched.len() - 1
                        });
                        for lane in set_bits(lanes) {
                            touched[position].1.add_element(offsets[lane] as usize, self.surface.element_bytes() as usize);
                        }
                    }
                }
            }
            touched.into_iter().for_each(|(block, bytes)| bytes.for_each_run(block, |run| append(list, run)));
        });
    }

    /// Writes one element for each lane, in lane order.
    pub fn store(&self, port: &mut Port, words: &Words) {
        if let Some(witness) = &mut port.core.witness {
            witness.lanes_wrote(self.mask, &|lane| self.bytes(&self.columns[0], &self.rows[0], lane).start);
        }
        at_level!(port.shared.simd, simd => {
            let ((blocks, offsets), mut rest) = (self.locate(&self.columns[0], &self.rows[0]), self.mask);
            while let Some((block, lanes)) = take_equal(simd, &blocks, &mut rest) {
                let effect = port.effect_on(Reader::Shader, self.surface, block);
                port.store(Reader::Shader, block, effect, #[inline(always)] |line| match self.surface.element_bytes() {
                    1 => store_lanes::<1>(line, &offsets, lanes, words),
                    2 => store_lanes::<2>(line, &offsets, lanes, words),
                    4 => store_lanes::<4>(line, &offsets, lanes, words),
                    8 => store_lanes::<8>(line, &offsets, lanes, words),
                    _ => store_lanes::<16>(line, &offsets, lanes, words),
                });
            }
        });
    }
}

#[inline(always)]
fn store_lanes<const SIZE: usize>(line: &mut Block, offsets: &[u32; LANES], lanes: Mask, words: &Words) -> ByteMask {
    let elements = line.0.as_chunks_mut::<SIZE>().0;
    let mut written = ByteMask::NONE;
    for lane in set_bits(lanes) {
        let offset = offsets[lane] as usize % 256;
        let element: [u32; 4] = each(|word| words[word].0[lane]);
        elements[offset / SIZE].copy_from_slice(&bytemuck::bytes_of(&element)[..SIZE]);
        written.add_element(offset, SIZE);
    }
    written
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
        footprint: Option<&mut Vec<Range<u64>>>,
        out: &mut [Words],
    ) {
        if !format.is_block_compressed() {
            footprint.into_iter().for_each(|list| taps.record(port, list));
            return self.fetch_elements(port, reader, &taps, out);
        }
        let quarter = |arrays: &[Ints]| -> [Ints; 2] {
            std::array::from_fn(|at| arrays[at % arrays.len()].map(|texel| texel >> 2))
        };
        let (columns, rows) = (quarter(taps.columns), quarter(taps.rows));
        let blocks = Taps { columns: &columns[..taps.columns.len()], rows: &rows[..taps.rows.len()], ..taps };
        footprint.into_iter().for_each(|list| blocks.record(port, list));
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
        at_level!(port.shared.simd, simd => {
            if !self.through_window(simd, port, reader, taps, out) {
                scattered(simd, port, reader, taps, out);
            }
        });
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
        let surface = *taps.surface;
        let ((left, right), (top, bottom)) =
            (extremes(simd, taps.columns, taps.mask), extremes(simd, taps.rows, taps.mask));
        let (left, top) = (left as u32 >> surface.column_shift, top as u32 >> surface.row_shift);
        let across = (right as u32 >> surface.column_shift) - left + 1;
        let down = (bottom as u32 >> surface.row_shift) - top + 1;
        if across * down > (taps.mask.count_ones() / 2).clamp(4, WINDOW_BLOCKS as u32) {
            return false;
        }
        let first = surface.first_block()
            + surface.block_index(left << surface.column_shift, top << surface.row_shift, taps.layer);
        for y in 0..down {
            for x in 0..across {
                self.window[(y * across + x) as usize % WINDOW_BLOCKS] =
                    *port.line(reader, first + y * surface.blocks_x + x, Some(taps.surface));
            }
        }
        let window: &[u32; WINDOW_BLOCKS * 64] = bytemuck::cast_ref(&self.window);
        let mut out = out.iter_mut();
        for rows in taps.rows {
            let row_offsets: [u32; LANES] = each(|lane| {
                let row = rows[lane] as u32;
                let block = (row >> surface.row_shift).wrapping_sub(top).wrapping_mul(across).wrapping_sub(left);
                (block << 8).wrapping_add(surface.offset_in_block(0, row))
            });
            for (columns, out) in taps.columns.iter().zip(&mut out) {
                let offsets: [u32; LANES] = each(|lane| {
                    let column = columns[lane] as u32;
                    row_offsets[lane]
                        .wrapping_add(column >> surface.column_shift << 8)
                        .wrapping_add(surface.offset_in_block(column, 0))
                });
                for (word, out) in (0..).zip(&mut out[..words_in(surface.element_bytes())]) {
                    out.0 = each(|lane| window[((offsets[lane] >> 2) + word) as usize % window.len()]);
                }
                if surface.element_bytes() < 4 {
                    out[0].0 = each(|lane| out[0].0[lane] >> (offsets[lane] % 4 * 8));
                }
            }
        }
        true
    }
}

#[inline(always)]
fn scattered<S: Simd>(simd: S, port: &mut Port, reader: Reader, taps: &Taps, out: &mut [Words]) {
    let mut out = out.iter_mut();
    for rows in taps.rows {
        for (columns, out) in taps.columns.iter().zip(&mut out) {
            let ((blocks, offsets), mut rest) = (taps.locate(columns, rows), taps.mask);
            while let Some((block, lanes)) = take_equal(simd, &blocks, &mut rest) {
                let line = port.line(reader, block, Some(taps.surface)).words();
                for (word, out) in out[..words_in(taps.surface.element_bytes())].iter_mut().enumerate() {
                    for lane in set_bits(lanes) {
                        out.0[lane] = line[(offsets[lane] as usize / 4 + word) % 64] >> (offsets[lane] % 4 * 8);
                    }
                }
            }
        }
    }
}
