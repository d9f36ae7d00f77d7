//! Local arrays with an index that is known only at run time. Out of range they read zero and write nothing.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u32x16};

use super::alu::{CHUNKS, chunk_mask, load, store};
use super::moves::{common_value, merge};
use crate::lanes::{Lanes, Mask, each_lane};
use crate::simd::SimdLevel;

/// Up to this length, comparing the indices with every position beats moving single words.
const LONGEST_SWEPT: usize = 16;

pub fn get(level: SimdLevel, array: &[Lanes], indices: &Lanes, mask: Mask, result: &mut Lanes) {
    if let Some(index) = common_value(level, indices, mask) {
        merge(level, result, array.get(index as usize).unwrap_or(&Lanes::ZERO), mask);
    } else if array.len() <= LONGEST_SWEPT {
        dispatch!(level.token(), simd => for chunk in 0..CHUNKS {
            let (indices, mut found) = (load(simd, indices, chunk), u32x16::splat(simd, 0));
            for (position, element) in (0u32..).zip(array) {
                found = indices.simd_eq(position).select(load(simd, element, chunk), found);
            }
            store(found, result, chunk);
        });
    } else {
        for lane in each_lane(mask) {
            result.0[lane] = array.get(indices.0[lane] as usize).map_or(0, |element| element.0[lane]);
        }
    }
}

pub fn set(level: SimdLevel, array: &mut [Lanes], indices: &Lanes, mask: Mask, value: &Lanes) {
    if let Some(index) = common_value(level, indices, mask) {
        array.get_mut(index as usize).into_iter().for_each(|element| merge(level, element, value, mask));
    } else if array.len() <= LONGEST_SWEPT {
        dispatch!(level.token(), simd => for chunk in 0..CHUNKS {
            let (indices, value, running) = (load(simd, indices, chunk), load(simd, value, chunk), chunk_mask(simd, mask, chunk));
            for (position, element) in (0u32..).zip(&mut *array) {
                store((indices.simd_eq(position) & running).select(value, load(simd, element, chunk)), element, chunk);
            }
        });
    } else {
        for lane in each_lane(mask) {
            array.get_mut(indices.0[lane] as usize).into_iter().for_each(|element| element.0[lane] = value.0[lane]);
        }
    }
}
