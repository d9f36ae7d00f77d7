//! Groupshared memory. Out-of-range accesses read zero and write nothing.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u32x16};

use super::alu::{CHUNKS, WIDTH, chunk_mask, load};
use super::moves::{Operands, common_value, lanes_in_sequence, widened};
use crate::codegen::code::MARGIN;
use crate::lanes::{LANES, Lanes, Mask, each_lane};
use crate::resources::AtomicOp;
use crate::simd::SimdLevel;

/// One variable with its margins, and the lanes that access it.
pub struct SharedAccess<'a> {
    pub level: SimdLevel,
    pub padded: &'a mut [u32],
    pub mask: Mask,
}

impl SharedAccess<'_> {
    fn words(&mut self) -> &mut [u32] {
        let end = self.padded.len() - MARGIN;
        &mut self.padded[MARGIN..end]
    }

    /// The index that lane 0 would have, if the lanes that matter access consecutive words.
    fn contiguous_start(&self, index: &Lanes) -> Option<u32> {
        let first = each_lane(self.mask).next()?;
        let start = index.0[first].wrapping_sub(first as u32);
        (self.mask & !lanes_in_sequence(self.level, index, start, 1) == 0).then_some(start)
    }

    /// The words under all lanes, if those that matter are in range.
    #[inline(always)]
    fn whole_batch(&mut self, start: Option<u32>, offset: u32) -> Option<&mut [u32; LANES]> {
        let at = start?.wrapping_add(offset).wrapping_add(MARGIN as u32) as usize;
        let batch = at..at.checked_add(LANES)?;
        let (first, end) =
            (batch.start + self.mask.trailing_zeros() as usize, batch.end - self.mask.leading_zeros() as usize);
        (first >= MARGIN && end <= self.padded.len() - MARGIN).then(|| self.padded.get_mut(batch)?.try_into().ok())?
    }

    pub fn load(&mut self, index: &Lanes, offsets: &[u32], results: &mut [Lanes]) {
        let start = self.contiguous_start(index);
        let common = if start.is_none() { common_value(self.level, index, self.mask) } else { None };
        widened(
            self.level,
            #[inline(always)]
            || {
                for (result, &offset) in results.iter_mut().zip(offsets) {
                    if let Some(words) = self.whole_batch(start, offset) {
                        result.0 = *words;
                        continue;
                    }
                    let words = self.words();
                    let read = |at: u32| words.get(at.wrapping_add(offset) as usize).copied().unwrap_or(0);
                    match common {
                        Some(at) => result.0.fill(read(at)),
                        None => result.0.iter_mut().zip(&index.0).for_each(|(word, &at)| *word = read(at)),
                    }
                }
            },
        );
    }

    pub fn store(&mut self, operands: &Operands, offsets: &[u32]) {
        let (index, mask) = (operands.arg(0), self.mask);
        let start = self.contiguous_start(index);
        dispatch!(self.level.token(), simd => for (position, &offset) in offsets.iter().enumerate() {
            let value = operands.arg(position + 1);
            if let Some(words) = self.whole_batch(start, offset) {
                for chunk in 0..CHUNKS {
                    let words = &mut words[chunk * WIDTH..][..WIDTH];
                    let old = u32x16::from_slice(simd, words);
                    chunk_mask(simd, mask, chunk).select(load(simd, value, chunk), old).store_slice(words);
                }
                continue;
            }
            let words = self.words();
            for lane in each_lane(mask) {
                if let Some(word) = words.get_mut(index.0[lane].wrapping_add(offset) as usize) {
                    *word = value.0[lane];
                }
            }
        });
    }

    pub fn atomic(&mut self, op: AtomicOp, [index, value, compare]: [&Lanes; 3], mut old: Option<&mut Lanes>) {
        let (mask, words) = (self.mask, self.words());
        if op == AtomicOp::Add && old.is_none() {
            for lane in each_lane(mask) {
                if let Some(word) = words.get_mut(index.0[lane] as usize) {
                    *word = word.wrapping_add(value.0[lane]);
                }
            }
            return;
        }
        for lane in each_lane(mask) {
            let word = words.get_mut(index.0[lane] as usize);
            let before =
                word.map_or(0, |word| std::mem::replace(word, op.apply(*word, value.0[lane], compare.0[lane])));
            if let Some(old) = &mut old {
                old.0[lane] = before;
            }
        }
    }
}
