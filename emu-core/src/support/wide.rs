//! Small lane-wise helpers whose results are the same at every SIMD level.

use emu_shaders::{LANES, Lanes, Mask};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x4, mask32x16, u32x4, u32x16};

/// A float for each lane.
pub(crate) type Floats = [f32; LANES];
/// An integer for each lane.
pub(crate) type Ints = [i32; LANES];

/// Compiles `$body` once for each SIMD level and runs the one for `$level`. What it calls must be
/// `#[inline(always)]` to be compiled with it.
macro_rules! at_level {
    ($level:expr, $simd:ident => $body:expr) => {{
        let level = $level.token();
        // A copy for SSE4.2 would cost a quarter of the build, for processors that are rare.
        #[cfg(target_arch = "x86_64")]
        let value = if let Some(token) = level.as_avx512() {
            $crate::support::wide::with_token!(token, $simd => $body)
        } else if let Some(token) = level.as_avx2() {
            $crate::support::wide::with_token!(token, $simd => $body)
        } else {
            $crate::support::wide::with_token!(level.as_sse2().expect("x86-64 has SSE2"), $simd => $body)
        };
        #[cfg(not(target_arch = "x86_64"))]
        let value = fearless_simd::dispatch!(level, $simd => $body);
        value
    }};
    ($level:expr, $body:expr) => {
        $crate::support::wide::at_level!($level, _simd => $body)
    };
}

#[cfg(target_arch = "x86_64")]
macro_rules! with_token {
    ($token:expr, $simd:ident => $body:expr) => {{
        let $simd = $token;
        fearless_simd::Simd::vectorize(
            $simd,
            #[inline(always)]
            || $body,
        )
    }};
}
pub(crate) use at_level;
#[cfg(target_arch = "x86_64")]
pub(crate) use with_token;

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

/// [`clamp`] for 16 lanes.
#[inline(always)]
pub(crate) fn clamp_vector<S: Simd>(value: f32x16<S>, low: f32, high: f32) -> f32x16<S> {
    let value = value.simd_gt(low).select(value, f32x16::splat(value.simd, low));
    value.simd_lt(high).select(value, f32x16::splat(value.simd, high))
}

/// Asks the host to start loading a value. It changes nothing.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..size_of::<T>()).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: it only needs SSE, which every x86-64 has.
        #[allow(unsafe_code)]
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast::<i8>().wrapping_add(offset));
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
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

/// The lanes that are negative.
#[inline(always)]
pub(crate) fn negative<S: Simd>(simd: S, lanes: &[i32; LANES]) -> Mask {
    let mut mask = 0;
    for (quarter, lanes) in lanes.as_chunks::<16>().0.iter().enumerate() {
        mask |= i32x16::from_slice(simd, lanes).simd_lt(0).to_bitmask() << (quarter * 16);
    }
    mask
}

/// The lanes for which `test` holds.
#[inline(always)]
pub(crate) fn mask_where<S: Simd>(simd: S, test: impl Fn(usize) -> bool) -> Mask {
    negative(
        simd,
        &each(
            #[inline(always)]
            |lane| -i32::from(test(lane)),
        ),
    )
}

/// Replaces the masked lanes of `out`.
#[inline(always)]
pub(crate) fn put<S: Simd>(simd: S, out: &mut [u32; LANES], mask: Mask, values: &[u32; LANES]) {
    for (quarter, (out, values)) in out.as_chunks_mut::<16>().0.iter_mut().zip(values.as_chunks::<16>().0).enumerate() {
        let chosen = mask32x16::from_bitmask(simd, mask >> (quarter * 16));
        chosen.select(u32x16::from_slice(simd, values), u32x16::from_slice(simd, out)).store_slice(out);
    }
}

/// All ones in the lanes of `mask`, else zero.
#[inline(always)]
pub(crate) fn expand<S: Simd>(simd: S, mask: Mask) -> [u32; LANES] {
    let mut out = [0; LANES];
    put(simd, &mut out, mask, &[u32::MAX; LANES]);
    out
}

/// The least and the greatest value that the masked lanes of some arrays hold.
#[inline(always)]
pub(crate) fn extremes<S: Simd>(simd: S, arrays: &[[i32; LANES]], mask: Mask) -> (i32, i32) {
    let (mut least, mut most) = (i32x16::splat(simd, i32::MAX), i32x16::splat(simd, i32::MIN));
    for lanes in arrays {
        for (quarter, lanes) in lanes.as_chunks::<16>().0.iter().enumerate() {
            let (chosen, lanes) =
                (mask32x16::from_bitmask(simd, mask >> (quarter * 16)), i32x16::from_slice(simd, lanes));
            least = chosen.select(least.min(lanes), least);
            most = chosen.select(most.max(lanes), most);
        }
    }
    (least.reduce_min(), most.reduce_max())
}

/// Takes from `rest` the lanes that hold the same value as its first, and returns that value with them.
#[inline(always)]
pub(crate) fn take_equal<S: Simd>(simd: S, lanes: &[u32; LANES], rest: &mut Mask) -> Option<(u32, Mask)> {
    let value = *lanes.get(rest.trailing_zeros() as usize)?;
    let equal = mask_where(simd, |lane| lanes[lane] == value) & *rest;
    *rest &= !equal;
    Some((value, equal))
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

/// Replaces the lanes of a quad that the low four bits of `mask` name.
#[inline(always)]
pub(crate) fn put_quad<S: Simd>(simd: S, out: &mut [u32; 4], mask: Mask, values: &[u32; 4]) {
    mask32x4::from_bitmask(simd, mask)
        .select(u32x4::from_slice(simd, values), u32x4::from_slice(simd, out))
        .store_slice(out);
}
