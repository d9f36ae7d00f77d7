//! Neighbouring blocks, copied out of the cache and laid in rows, from which lanes read with no further look-ups.

use std::ops::Range;

use emu_shaders::{LANES, Lanes, Mask};
use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use crate::memory::access_trace::Reader;
use crate::memory::{Block, Port};
use crate::resource::Surface;
use crate::support::wide::{Ints, each, extremes};

pub(super) const WINDOW_BLOCKS: u32 = 32;
const WINDOW_BYTES: usize = WINDOW_BLOCKS as usize * 256;
/// With room to spare, an offset need only be masked to be safe.
const ROOM_BYTES: usize = 2 * WINDOW_BYTES + 256;

/// Four words for each lane, element after element.
pub(super) type Interleaved = [Lanes; 4];

/// The blocks that a batch needs along one axis. They may run off the surface's end and on from its start.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    first: u32,
    pub count: u32,
    /// Base-2 logarithm of a block's elements, and the surface's blocks, along the axis.
    shift: u8,
    blocks: u32,
}

impl Stretch {
    /// The blocks from one element to another.
    #[inline(always)]
    pub fn between((least, most): (i32, i32), shift: u8, blocks: u32) -> Self {
        Self {
            first: least as u32 >> shift,
            count: (most >> shift) as u32 - (least >> shift) as u32 + 1,
            shift,
            blocks,
        }
    }

    /// Its first element.
    #[inline(always)]
    pub fn start(&self) -> u32 {
        self.first << self.shift
    }

    #[inline(always)]
    pub fn of<S: Simd>(simd: S, positions: &[Ints], mask: Mask, shift: u8, blocks: u32) -> Self {
        let between = |ends| Self::between(ends, shift, blocks);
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
    pub fn locate(&self, position: i32) -> u32 {
        let from_first = position.wrapping_sub(self.start() as i32);
        from_first.wrapping_add(from_first >> 31 & (self.blocks << self.shift) as i32) as u32
    }
}

pub(super) struct Window {
    blocks: [Block; ROOM_BYTES / 256],
    pub interleaved: Interleaved,
}

impl Default for Window {
    fn default() -> Self {
        Self { blocks: [Block::ZERO; ROOM_BYTES / 256], interleaved: [Lanes::ZERO; 4] }
    }
}

impl Window {
    /// Whether it pays to copy so many blocks for these lanes.
    #[inline(always)]
    pub fn suits(blocks: u32, mask: Mask) -> bool {
        blocks <= (mask.count_ones() / 2).clamp(4, WINDOW_BLOCKS)
    }

    /// Takes a run of a buffer's blocks.
    #[inline(always)]
    pub fn load_run(&mut self, port: &mut Port, reader: Reader, blocks: Range<u32>) {
        for (out, block) in self.blocks.iter_mut().zip(blocks) {
            *out = *port.line(reader, block, None);
        }
    }

    /// Takes a rectangle of a surface's blocks that [suits](Self::suits) it, and returns the bytes in a row.
    #[inline(always)]
    pub fn load(
        &mut self,
        port: &mut Port,
        reader: Reader,
        surface: &Surface,
        layer: u32,
        stretches: [Stretch; 2],
    ) -> u32 {
        let row_bytes = surface.element_bytes() << surface.column_shift;
        match row_bytes {
            16 => self.load_rows::<16>(port, reader, surface, layer, stretches),
            32 => self.load_rows::<32>(port, reader, surface, layer, stretches),
            64 => self.load_rows::<64>(port, reader, surface, layer, stretches),
            _ => self.load_rows::<128>(port, reader, surface, layer, stretches),
        }
        stretches[0].count * row_bytes
    }

    #[inline(always)]
    fn load_rows<const ROW: usize>(
        &mut self,
        port: &mut Port,
        reader: Reader,
        surface: &Surface,
        layer: u32,
        [across, down]: [Stretch; 2],
    ) {
        let rows = bytemuck::bytes_of_mut(&mut self.blocks).as_chunks_mut::<ROW>().0;
        // The remainders change nothing, but spare the bounds checks.
        let (first, pitch) = (
            surface.first_block() + surface.block_index(0, 0, layer),
            (across.count as usize - 1) % WINDOW_BLOCKS as usize + 1,
        );
        for y in 0..down.count {
            let first = first + down.block(y) * surface.blocks_x;
            for x in 0..across.count {
                let (block, start) = (
                    port.line(reader, first + across.block(x), Some(surface)),
                    y as usize * pitch * (256 / ROW) + x as usize,
                );
                let out = &mut rows[start % (WINDOW_BYTES / ROW)..];
                for (index, row) in block.0.as_chunks::<ROW>().0.iter().enumerate() {
                    out[index * pitch] = *row;
                }
            }
        }
    }

    /// Reads the element at each lane's offset, and the one after it.
    #[inline(always)]
    pub fn read_pairs<S: Simd>(
        &mut self,
        simd: S,
        offsets: &[u32; LANES],
        size: u32,
        [first, second]: &mut [Words; 2],
    ) {
        if size == 16 {
            self.read(simd, offsets, first.each_mut());
            return self.read(simd, &each(|lane| offsets[lane].wrapping_add(16)), second.each_mut());
        }
        let ([first_low, first_high, ..], [second_low, second_high, ..]) = (first, second);
        match size {
            4 => self.read(simd, offsets, [first_low, second_low]),
            8 => self.read(simd, offsets, [first_low, first_high, second_low, second_high]),
            _ => {
                self.read(simd, offsets, [first_low]);
                second_low.0 = each(|lane| first_low.0[lane] >> (8 * size));
            }
        }
    }

    /// Two words at each lane's offset, lane after lane, and then the same from the next row.
    #[inline(never)]
    pub fn read_squares(&mut self, offsets: &[u32; LANES], pitch: u32) -> &Interleaved {
        let (bytes, pitch) = (bytemuck::bytes_of(&self.blocks), pitch as usize);
        let (upper, lower) = (&bytes[..WINDOW_BYTES + 8], &bytes[pitch.min(WINDOW_BYTES)..][..WINDOW_BYTES + 8]);
        let [first, second]: &mut [[[u8; 8]; LANES]; 2] = bytemuck::cast_mut(&mut self.interleaved);
        for ((first, second), offset) in first.iter_mut().zip(second).zip(offsets) {
            first.copy_from_slice(&upper[*offset as usize % WINDOW_BYTES..][..8]);
            second.copy_from_slice(&lower[*offset as usize % WINDOW_BYTES..][..8]);
        }
        &self.interleaved
    }

    /// Reads one, two or four words at each lane's offset. Any offset reads something.
    #[inline(always)]
    pub fn read<S: Simd, const WORDS: usize>(&mut self, simd: S, offsets: &[u32; LANES], out: [&mut Lanes; WORDS]) {
        let bytes = bytemuck::cast_ref(&self.blocks);
        match WORDS {
            1 => return gather::<4>(bytes, offsets, bytemuck::bytes_of_mut(out[0])),
            2 => gather::<8>(bytes, offsets, bytemuck::bytes_of_mut(&mut self.interleaved)),
            _ => gather::<16>(bytes, offsets, bytemuck::bytes_of_mut(&mut self.interleaved)),
        }
        let vectors: &[[u32; 16]; 16] = bytemuck::cast_ref(&self.interleaved);
        for quarter in 0..4 {
            let first = quarter * WORDS;
            let (even, odd) = u32x16::load_array_ref(simd, &vectors[first])
                .deinterleave(u32x16::load_array_ref(simd, &vectors[first + 1]));
            let words = if WORDS == 2 {
                [even, odd, even, odd]
            } else {
                let later = u32x16::load_array_ref(simd, &vectors[first + 2])
                    .deinterleave(u32x16::load_array_ref(simd, &vectors[first + 3]));
                let ((x, z), (y, w)) = (even.deinterleave(later.0), odd.deinterleave(later.1));
                [x, y, z, w]
            };
            for word in 0..WORDS {
                words[word].store_slice(&mut out[word].0[quarter * 16..][..16]);
            }
        }
    }

    /// The same for any number of words.
    #[inline(always)]
    pub fn read_words<S: Simd>(&mut self, simd: S, offsets: &[u32; LANES], out: &mut [Lanes]) {
        let (mut offsets, mut spare) = (*offsets, Lanes::ZERO);
        for out in out.chunks_mut(4) {
            match out {
                [x] => self.read(simd, &offsets, [x]),
                [x, y] => self.read(simd, &offsets, [x, y]),
                [x, y, rest @ ..] => {
                    let (z, w) = rest.split_at_mut(1);
                    self.read(simd, &offsets, [x, y, &mut z[0], w.first_mut().unwrap_or(&mut spare)]);
                }
                [] => {}
            }
            offsets.iter_mut().for_each(|offset| *offset = offset.wrapping_add(16));
        }
    }
}

/// Kept out of the SIMD levels: plain loads beat gather instructions on many CPUs.
#[inline(never)]
fn gather<const SIZE: usize>(window: &[u8; ROOM_BYTES], offsets: &[u32; LANES], out: &mut [u8]) {
    for (out, offset) in out[..SIZE * LANES].as_chunks_mut::<SIZE>().0.iter_mut().zip(offsets) {
        out.copy_from_slice(&window[*offset as usize % WINDOW_BYTES..][..SIZE]);
    }
}

/// Lays one, two or four words of each lane side by side.
#[inline(always)]
pub(super) fn interleave<S: Simd>(simd: S, words: &[&Lanes], out: &mut [Lanes]) {
    let vectors: &mut [[u32; 16]] = bytemuck::cast_slice_mut(out);
    for quarter in 0..4 {
        let lanes = quarter * 16..quarter * 16 + 16;
        match *words {
            [x] => vectors[quarter].copy_from_slice(&x.0[lanes]),
            [x, y] => {
                let (low, high) =
                    u32x16::from_slice(simd, &x.0[lanes.clone()]).interleave(u32x16::from_slice(simd, &y.0[lanes]));
                (vectors[quarter * 2], vectors[quarter * 2 + 1]) = (*low, *high);
            }
            [x, y, z, w] => {
                let even = u32x16::from_slice(simd, &x.0[lanes.clone()])
                    .interleave(u32x16::from_slice(simd, &z.0[lanes.clone()]));
                let odd =
                    u32x16::from_slice(simd, &y.0[lanes.clone()]).interleave(u32x16::from_slice(simd, &w.0[lanes]));
                let (low, high) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
                vectors[quarter * 4..][..4].copy_from_slice(&[*low.0, *low.1, *high.0, *high.1]);
            }
            _ => {}
        }
    }
}

/// An element's words for each lane.
pub(crate) type Words = [Lanes; 4];
