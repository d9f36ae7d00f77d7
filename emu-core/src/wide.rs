//! Small lane-wise helpers whose results are the same at every SIMD level.

use emu_shaders::{LANES, Lanes, Mask};

/// Compiles `$body` once for each SIMD level and runs the one for `$level`. What it calls must be
/// `#[inline(always)]` to be compiled with it.
macro_rules! at_level {
    ($level:expr, $body:expr) => {
        fearless_simd::dispatch!($level.token(), _simd => $body)
    };
}
pub(crate) use at_level;

#[inline(always)]
pub(crate) fn map(out: &mut Lanes, input: &Lanes, function: impl Fn(u32) -> u32) {
    for lane in 0..LANES {
        out.0[lane] = function(input.0[lane]);
    }
}

/// Fills an array by a loop that is sure to be inlined, unlike `array::from_fn`'s.
#[inline(always)]
pub(crate) fn each<T: Copy + Default, const N: usize>(function: impl Fn(usize) -> T) -> [T; N] {
    let mut out = [T::default(); N];
    for (lane, out) in out.iter_mut().enumerate() {
        *out = function(lane);
    }
    out
}

/// NaN becomes `low`.
#[inline(always)]
pub(crate) fn clamp(value: f32, low: f32, high: f32) -> f32 {
    let value = if value > low { value } else { low };
    if value < high { value } else { high }
}

/// Rounds to nearest even, for magnitudes below 2²². Unlike `as`, it vectorises.
#[inline(always)]
pub(crate) fn round_to_int(value: f32) -> i32 {
    const MAGIC: f32 = 12_582_912.0;
    (value + MAGIC).to_bits().wrapping_sub(MAGIC.to_bits()) as i32
}

/// Rounds down, for magnitudes below 2²².
#[inline(always)]
pub(crate) fn floor_to_int(value: f32) -> i32 {
    let nearest = round_to_int(value);
    nearest.wrapping_sub(i32::from(nearest as f32 > value))
}

/// The lanes for which `test` holds.
#[inline(always)]
pub(crate) fn mask_where(test: impl Fn(usize) -> bool) -> Mask {
    let mut halves = [0u32; 2];
    for (half, bits) in halves.iter_mut().enumerate() {
        for lane in 0..32 {
            *bits |= u32::from(test(half * 32 + lane)) << lane;
        }
    }
    Mask::from(halves[0]) | Mask::from(halves[1]) << 32
}

/// All ones in the lanes of `mask`, else zero.
#[inline(always)]
pub(crate) fn expand(mask: Mask) -> [u32; LANES] {
    let mut out = [0; LANES];
    for half in 0..2 {
        let bits = (mask >> (half * 32)) as u32;
        for lane in 0..32 {
            out[half * 32 + lane] = if bits & 1 << lane != 0 { u32::MAX } else { 0 };
        }
    }
    out
}

/// The mask of the first `count` lanes.
#[inline(always)]
pub(crate) fn first_lanes(count: usize) -> Mask {
    if count >= LANES { Mask::MAX } else { (1 << count) - 1 }
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize % LANES);
        mask &= mask.wrapping_sub(1);
        bit
    })
}
