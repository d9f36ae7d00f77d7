//! Groupshared memory. Out-of-range accesses read zero and write nothing.

use std::ops::Range;

use super::moves::{Operands, each_lane, lanes_in_sequence, widened};
use crate::{AtomicOp, LANES, Lanes, Mask, SimdLevel};

/// One variable, and the lanes that access it.
pub struct SharedAccess<'a> {
    pub level: SimdLevel,
    pub words: &'a mut [u32],
    pub mask: Mask,
}

impl SharedAccess<'_> {
    /// The index of lane 0, if the lanes that matter access consecutive words.
    fn contiguous_start(&self, index: &Lanes) -> Option<usize> {
        let first = each_lane(self.mask).next()?;
        let start = index.0[first].checked_sub(first as u32).filter(|&start| (start as usize) < self.words.len())?;
        (self.mask & !lanes_in_sequence(self.level, index, start, 1) == 0).then_some(start as usize)
    }

    fn whole_batch(&self, start: Option<usize>, offset: u32) -> Option<Range<usize>> {
        let start = start? + offset as usize;
        Some(start..start + LANES).filter(|range| range.end <= self.words.len())
    }

    pub fn load(&self, index: &Lanes, offsets: &[u32], results: &mut [Lanes]) {
        let start = self.contiguous_start(index);
        widened(
            self.level,
            #[inline(always)]
            || {
                for (result, &offset) in results.iter_mut().zip(offsets) {
                    if let Some(range) = self.whole_batch(start, offset) {
                        result.0.copy_from_slice(&self.words[range.start..][..LANES]);
                        continue;
                    }
                    for (word, at) in result.0.iter_mut().zip(&index.0) {
                        *word = self.words.get(at.wrapping_add(offset) as usize).copied().unwrap_or(0);
                    }
                }
            },
        );
    }

    pub fn store(&mut self, operands: &Operands, offsets: &[u32]) {
        let index = operands.arg(0);
        let start = self.contiguous_start(index).filter(|_| self.mask == Mask::MAX);
        for (position, &offset) in offsets.iter().enumerate() {
            let value = operands.arg(position + 1);
            if let Some(range) = self.whole_batch(start, offset) {
                self.words[range].copy_from_slice(&value.0);
                continue;
            }
            for lane in each_lane(self.mask) {
                if let Some(word) = self.words.get_mut(index.0[lane].wrapping_add(offset) as usize) {
                    *word = value.0[lane];
                }
            }
        }
    }

    pub fn atomic(&mut self, op: AtomicOp, [index, value, compare]: [&Lanes; 3], mut old: Option<&mut Lanes>) {
        if op == AtomicOp::Add && old.is_none() {
            for lane in each_lane(self.mask) {
                if let Some(word) = self.words.get_mut(index.0[lane] as usize) {
                    *word = word.wrapping_add(value.0[lane]);
                }
            }
            return;
        }
        for lane in each_lane(self.mask) {
            let word = self.words.get_mut(index.0[lane] as usize);
            let before =
                word.map_or(0, |word| std::mem::replace(word, op.apply(*word, value.0[lane], compare.0[lane])));
            if let Some(old) = &mut old {
                old.0[lane] = before;
            }
        }
    }
}
