//! Whole-register moves outside the interpreter loop, at the same SIMD width.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u32x16};

use super::alu::{CHUNKS, chunk_mask, load, store};
use crate::codegen::code::Call;
use crate::lanes::{Lanes, Mask, each_lane};
use crate::simd::SimdLevel;

/// The lowest `count` lanes, or all. `count` is at least 1.
pub fn first_lanes(count: usize) -> Mask {
    Mask::MAX >> crate::lanes::LANES.saturating_sub(count)
}

/// Runs plain loops with the level's instructions.
#[inline(always)]
pub fn widened<T>(level: SimdLevel, work: impl FnOnce() -> T) -> T {
    dispatch!(level.token(), _ => work())
}

/// Copies the lanes of `mask`.
pub fn merge(level: SimdLevel, into: &mut Lanes, from: &Lanes, mask: Mask) {
    dispatch!(level.token(), simd => for chunk in 0..CHUNKS {
        store(chunk_mask(simd, mask, chunk).select(load(simd, from, chunk), load(simd, into, chunk)), into, chunk);
    });
}

/// The lanes that hold `start + lane * step`.
pub fn lanes_in_sequence(level: SimdLevel, lanes: &Lanes, start: u32, step: u32) -> Mask {
    dispatch!(level.token(), simd => {
        let mut mask = 0;
        for chunk in 0..CHUNKS {
            let expected: u32x16<_> = load(simd, &LANE_INDICES, chunk) * step + start;
            mask |= simd.to_bitmask_mask32x16(load(simd, lanes, chunk).simd_eq(expected)) << (chunk * 16);
        }
        mask
    })
}

/// What the lanes of `mask` hold, if they agree.
pub fn common_value(level: SimdLevel, lanes: &Lanes, mask: Mask) -> Option<u32> {
    let first = lanes.0[each_lane(mask).next()?];
    (mask & !lanes_in_sequence(level, lanes, first, 0) == 0).then_some(first)
}

/// Copies registers in one go, since a call to `memcpy` for each costs more than the copy.
pub fn copy_each<'a>(level: SimdLevel, pairs: impl Iterator<Item = (&'a mut Lanes, &'a Lanes)>) {
    dispatch!(level.token(), simd => for (into, from) in pairs {
        copy(simd, into, from);
    });
}

#[inline(always)]
pub fn copy<S: Simd>(simd: S, into: &mut Lanes, from: &Lanes) {
    for chunk in 0..CHUNKS {
        store(load(simd, from, chunk), into, chunk);
    }
}

pub static LANE_INDICES: Lanes = {
    let mut lanes = Lanes::ZERO;
    let mut lane = 0;
    while lane < crate::lanes::LANES {
        lanes.0[lane] = lane as u32;
        lane += 1;
    }
    lanes
};

/// The registers around a call's results, which it reads while it writes those.
pub struct Operands<'a> {
    below: &'a [Lanes],
    above: &'a [Lanes],
    above_start: usize,
    args: &'a [u16],
}

impl<'a> Operands<'a> {
    #[inline]
    pub fn split(registers: &'a mut [Lanes], call: &'a Call) -> (Self, &'a mut [Lanes]) {
        let (below, rest) = registers.split_at_mut(call.results.start);
        let (results, above) = rest.split_at_mut(call.results.len());
        (Self { below, above, above_start: call.results.end, args: &call.args }, results)
    }

    #[inline]
    pub fn register(&self, register: usize) -> &'a Lanes {
        self.below.get(register).unwrap_or_else(|| &self.above[register - self.above_start])
    }

    /// Consecutive registers.
    pub fn registers(&self, first: usize, len: usize) -> &'a [Lanes] {
        self.below.get(first..first + len).unwrap_or_else(|| &self.above[first - self.above_start..][..len])
    }

    #[inline]
    pub fn arg(&self, position: usize) -> &'a Lanes {
        self.register(self.args[position] as usize)
    }

    #[inline]
    pub fn args<const N: usize>(&self, first: usize) -> [&'a Lanes; N] {
        std::array::from_fn(|i| self.arg(first + i))
    }
}
