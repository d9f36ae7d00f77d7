//! The elements of a surface that a batch names: where they are, their footprint, and writing them.

use std::ops::Range;

use emu_shaders::{LANES, Mask};
use fearless_simd::Simd;

use super::window::{Window, Words, interleave};
use crate::format::convert::words_in;
use crate::memory::access_trace::{ItemAccess, Reader};
use crate::memory::{Block, ByteMask, Port};
use crate::report::footprint::Marks;
use crate::resource::Surface;
use crate::support::rect::Rect;
use crate::support::wide::{Ints, at_level, each, extremes, first_lanes, put, set_bits, take_equal};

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
    pub fn locate(&self, columns: &Ints, rows: &Ints) -> ([u32; LANES], [u32; LANES]) {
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

    /// Tells the trace which elements each lane has just read.
    #[cold]
    pub fn trace(&self, port: &mut Port) {
        for (columns, rows) in self.rows.iter().flat_map(|rows| self.columns.iter().map(move |columns| (columns, rows)))
        {
            port.trace(ItemAccess::LanesRead(self.mask, &|lane| self.bytes(columns, rows, lane)));
        }
    }

    /// The rectangle that the lanes fill, if they do.
    #[inline(always)]
    fn rectangle<S: Simd>(&self, simd: S) -> Option<Rect> {
        let ([columns], [rows], 0) = (self.columns, self.rows, self.surface.sample_shift) else { return None };
        let ((left, right), (top, bottom)) =
            (extremes(simd, self.columns, self.mask), extremes(simd, self.rows, self.mask));
        let (width, area) = (right - left + 1, (right - left + 1) * (bottom - top + 1));
        if area > self.mask.count_ones() as i32 || area < 4 {
            return None;
        }
        let mut places: [u32; LANES] = each(|lane| {
            rows[lane].wrapping_sub(top).wrapping_mul(width).wrapping_add(columns[lane].wrapping_sub(left)) as u32
        });
        let first = places[self.mask.trailing_zeros() as usize % LANES];
        put(simd, &mut places, !self.mask, &[first; LANES]);
        let mut filled = 0u64;
        for place in places {
            filled |= 1u64.wrapping_shl(place);
        }
        (filled == first_lanes(area as usize)).then_some(Rect { left, top, right: right + 1, bottom: bottom + 1 })
    }

    /// Adds the elements' bytes to a footprint.
    pub fn record(&self, port: &Port, marks: &mut Marks) {
        if self.mask == 0 {
            return;
        }
        at_level!(port.shared.simd, simd => {
            if let Some(rectangle) = self.rectangle(simd) {
                return marks.add_rectangle(self.surface, self.layer, rectangle);
            }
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
            touched.into_iter().for_each(|(block, bytes)| bytes.for_each_run(block, |run| marks.add(run)));
        });
    }

    /// Writes one element for each lane, in lane order.
    pub(super) fn store(&self, port: &mut Port, window: &mut Window, words: &Words) {
        port.trace(ItemAccess::LanesWrote(self.mask, &|lane| self.bytes(&self.columns[0], &self.rows[0], lane).start));
        at_level!(port.shared.simd, simd => {
            let (size, interleaved) = (self.surface.element_bytes(), &mut window.interleaved);
            interleave(simd, &words.each_ref()[..words_in(size)], interleaved);
            let elements: &[u8; LANES * 16] = bytemuck::cast_ref(interleaved);
            let ((blocks, offsets), mut rest) = (self.locate(&self.columns[0], &self.rows[0]), self.mask);
            while let Some((block, lanes)) = take_equal(simd, &blocks, &mut rest) {
                let effect = port.effect_on(Reader::Shader, self.surface, block);
                port.store(Reader::Shader, block, effect, #[inline(always)] |line| match size {
                    1 => store_lanes::<1>(line, &offsets, lanes, elements),
                    2 => store_lanes::<2>(line, &offsets, lanes, elements),
                    4 => store_lanes::<4>(line, &offsets, lanes, elements),
                    8 => store_lanes::<8>(line, &offsets, lanes, elements),
                    _ => store_lanes::<16>(line, &offsets, lanes, elements),
                });
            }
        });
    }
}

/// Each of `elements` takes at least a word.
#[inline(always)]
fn store_lanes<const SIZE: usize>(
    line: &mut Block,
    offsets: &[u32; LANES],
    lanes: Mask,
    elements: &[u8; LANES * 16],
) -> ByteMask {
    let (mut small, mut large) = (ByteMask::NONE, 0);
    for lane in set_bits(lanes) {
        let position = offsets[lane] as usize % 256 / SIZE;
        line.0.as_chunks_mut::<SIZE>().0[position].copy_from_slice(&elements[lane * SIZE.max(4)..][..SIZE]);
        if SIZE < 4 {
            small.add_element(position * SIZE, SIZE);
        } else {
            large |= 1 << position;
        }
    }
    if SIZE < 4 { small } else { ByteMask::of_elements(large, SIZE) }
}
