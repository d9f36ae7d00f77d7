//! The unit in which memory moves.

use std::ops::{BitOrAssign, Range};

use bytemuck::{Pod, Zeroable};
use emu_shaders::SimdLevel;
use fearless_simd::prelude::*;
use fearless_simd::{mask8x64, u8x64};

use crate::resource::BLOCK_BYTES;
use crate::support::range_set::for_each_run_of_bits;
use crate::support::wide::{at_level, each};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Block(pub [u8; 256]);

impl Block {
    pub const ZERO: Self = Self([0; 256]);

    #[inline(always)]
    pub fn words(&self) -> &[u32; 64] {
        bytemuck::cast_ref(self)
    }

    #[inline(always)]
    pub fn words_mut(&mut self) -> &mut [u32; 64] {
        bytemuck::cast_mut(self)
    }

    /// One element of a power-of-two size, repeated.
    #[inline(always)]
    pub fn filled(element: &[u8]) -> Self {
        let mut pattern = [0; 16];
        pattern[..element.len()].copy_from_slice(element);
        let mut pattern = u128::from_le_bytes(pattern);
        for shift in element.len().ilog2()..4 {
            pattern |= pattern << (8 << shift);
        }
        bytemuck::cast([pattern.to_le_bytes(); 16])
    }

    /// Takes the masked bytes of `other`.
    #[inline(always)]
    pub fn merge(&mut self, level: SimdLevel, other: &Self, mask: ByteMask) {
        if mask == ByteMask::ALL {
            *self = *other;
            return;
        }
        self.merge_part(level, other, mask);
    }

    #[inline(never)]
    fn merge_part(&mut self, level: SimdLevel, other: &Self, mask: ByteMask) {
        let quarters = self.0.as_chunks_mut::<64>().0.iter_mut().zip(other.0.as_chunks::<64>().0).zip(mask.0);
        at_level!(level, simd => for ((to, from), bits) in quarters {
            if bits == u64::MAX {
                *to = *from;
            } else if bits != 0 {
                mask8x64::from_bitmask(simd, bits).select(u8x64::load_array_ref(simd, from), u8x64::load_array_ref(simd, to)).store_slice(to);
            }
        });
    }
}

/// A bit for each byte of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ByteMask([u64; 4]);

impl ByteMask {
    pub const NONE: Self = Self([0; 4]);
    pub const ALL: Self = Self([u64::MAX; 4]);

    #[inline(always)]
    pub fn of(bytes: Range<usize>) -> Self {
        let below =
            |end: usize, quarter: usize| 1u64.unbounded_shl(end.saturating_sub(quarter * 64) as u32).wrapping_sub(1);
        let part = |quarter| below(bytes.end, quarter) & !below(bytes.start, quarter);
        Self([part(0), part(1), part(2), part(3)])
    }

    /// The bytes of the elements with a bit set, which are 4, 8 or 16 bytes each.
    #[inline(always)]
    pub fn of_elements(bits: u64, size: usize) -> Self {
        if bits == u64::MAX >> (64 - 256 / size) {
            return Self::ALL;
        }
        // Each step moves the upper half of every group of bits away from the lower, until they stand alone.
        let spread = |bits: u64, steps: &[(u32, u64)]| {
            steps.iter().fold(bits, |bits, (shift, kept)| (bits | bits << shift) & kept)
        };
        Self(each(|quarter| match size {
            4 => {
                let steps = [
                    (24, 0xFF_0000_00FF),
                    (12, 0x000F_000F_000F_000F),
                    (6, 0x0303_0303_0303_0303),
                    (3, 0x1111_1111_1111_1111),
                ];
                spread(bits >> (quarter * 16) & 0xFFFF, &steps) * 0xF
            }
            8 => {
                spread(
                    bits >> (quarter * 8) & 0xFF,
                    &[(28, 0xF_0000_000F), (14, 0x0003_0003_0003_0003), (7, 0x0101_0101_0101_0101)],
                ) * 0xFF
            }
            _ => spread(bits >> (quarter * 4) & 0xF, &[(30, 0x3_0000_0003), (15, 0x0001_0001_0001_0001)]) * 0xFFFF,
        }))
    }

    /// Adds an element that is aligned to its size, a power of two up to 16.
    #[inline(always)]
    pub fn add_element(&mut self, offset: usize, size: usize) {
        self.0[offset / 64 % 4] |= ((1 << size) - 1) << (offset % 64);
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    #[inline(always)]
    pub fn count(self) -> u64 {
        if self == Self::ALL { BLOCK_BYTES } else { self.0.iter().map(|bits| u64::from(bits.count_ones())).sum() }
    }

    /// The bytes in which two blocks differ.
    pub fn differing(a: &Block, b: &Block) -> Self {
        let mut mask = Self::NONE;
        if a != b {
            (0..256).for_each(|byte| mask.0[byte / 64] |= u64::from(a.0[byte] != b.0[byte]) << (byte % 64));
        }
        mask
    }

    pub fn without(self, other: Self) -> Self {
        Self([0, 1, 2, 3].map(|quarter| self.0[quarter] & !other.0[quarter]))
    }

    pub fn first_in(self, mut bytes: Range<usize>) -> Option<usize> {
        bytes.find(|byte| self.0[byte / 64] >> (byte % 64) & 1 == 1)
    }

    /// Calls `visit` with the addresses of each run of set bytes in a block.
    pub fn for_each_run(self, block: u32, mut visit: impl FnMut(Range<u64>)) {
        let base = u64::from(block) * BLOCK_BYTES;
        for_each_run_of_bits(&self.0, |run| visit(base + run.start..base + run.end));
    }
}

impl BitOrAssign for ByteMask {
    #[inline(always)]
    fn bitor_assign(&mut self, other: Self) {
        for quarter in 0..4 {
            self.0[quarter] |= other.0[quarter];
        }
    }
}

/// The block that holds an address. Addresses beyond the address space all fall in its last block, which is never mapped.
#[inline(always)]
pub(crate) fn block_of(address: u64) -> u32 {
    (address / BLOCK_BYTES).min(u32::MAX.into()) as u32
}

/// Cuts `length` bytes at `address` into blocks: each block, the bytes within it, and the same bytes counted from `address`.
#[inline]
pub(crate) fn pieces(address: u64, length: usize) -> impl Iterator<Item = (u32, Range<usize>, Range<usize>)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let at = address.wrapping_add(done as u64);
        let offset = (at % BLOCK_BYTES) as usize;
        let size = (length - done).min(256 - offset);
        done += size;
        (size > 0).then(|| (block_of(at), offset..offset + size, done - size..done))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elements_spread_to_their_bytes() {
        let mut random = crate::support::random::Random::new(2);
        for size in [4, 8, 16].into_iter().cycle().take(300) {
            let (bits, mut bytes) = (random.next() >> (64 - 256 / size), ByteMask::NONE);
            crate::support::wide::set_bits(bits).for_each(|element| bytes.add_element(element * size, size));
            assert_eq!(ByteMask::of_elements(bits, size), bytes);
        }
    }
}
