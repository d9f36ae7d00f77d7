//! Neighbouring blocks, copied out of the cache and laid in rows, from which lanes read with no further look-ups.

use emu_shaders::{LANES, Lanes};
use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use crate::memory::Block;

pub(super) const WINDOW_BLOCKS: u32 = 32;
const WINDOW_BYTES: usize = WINDOW_BLOCKS as usize * 256;

/// Four words for each lane, element after element.
pub(super) type Interleaved = [Lanes; 4];

pub(super) struct Window {
    /// One spare block, so that offsets need only be masked.
    blocks: [Block; WINDOW_BLOCKS as usize + 1],
    pub interleaved: Interleaved,
}

impl Default for Window {
    fn default() -> Self {
        Self { blocks: [Block::ZERO; WINDOW_BLOCKS as usize + 1], interleaved: [Lanes::ZERO; 4] }
    }
}

impl Window {
    /// Puts a block's rows of `row_bytes` at `start`, `pitch` bytes apart.
    #[inline(always)]
    pub fn place(&mut self, block: &Block, row_bytes: u32, start: u32, pitch: u32) {
        match row_bytes {
            16 => self.place_rows::<16>(block, start, pitch),
            32 => self.place_rows::<32>(block, start, pitch),
            64 => self.place_rows::<64>(block, start, pitch),
            128 => self.place_rows::<128>(block, start, pitch),
            _ => self.place_rows::<256>(block, start, pitch),
        }
    }

    #[inline(always)]
    fn place_rows<const ROW: usize>(&mut self, block: &Block, start: u32, pitch: u32) {
        let bytes: &mut [u8; WINDOW_BYTES + 256] = bytemuck::cast_mut(&mut self.blocks);
        for (index, row) in block.0.as_chunks::<ROW>().0.iter().enumerate() {
            bytes[(start + index as u32 * pitch) as usize % WINDOW_BYTES..][..ROW].copy_from_slice(row);
        }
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
fn gather<const SIZE: usize>(window: &[u8; WINDOW_BYTES + 256], offsets: &[u32; LANES], out: &mut [u8]) {
    for (out, offset) in out[..SIZE * LANES].as_chunks_mut::<SIZE>().0.iter_mut().zip(offsets) {
        out.copy_from_slice(&window[*offset as usize % WINDOW_BYTES..][..SIZE]);
    }
}

/// Lays one, two or four words of each lane side by side.
#[inline(always)]
pub(super) fn interleave<S: Simd>(simd: S, words: &[&Lanes], out: &mut Interleaved) {
    let vectors: &mut [[u32; 16]; 16] = bytemuck::cast_mut(out);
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
