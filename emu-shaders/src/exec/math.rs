//! Functions beyond IEEE 754's basic operations, built from those alone so that every host agrees.

use std::f32::consts::{FRAC_2_PI, LN_2, LOG2_E};

use fearless_simd::{f32x16, i32x16, prelude::*, u32x16};

pub const CANONICAL_NAN: u32 = 0x7fc0_0000;
const EXPONENT_BIAS: u32 = 127;
const MANTISSA_BITS: u32 = 23;
const INFINITY: u32 = f32::INFINITY.to_bits();
/// The difference between the exponent fields of a float and a half of the same value.
const HALF_REBIAS: u32 = (EXPONENT_BIAS - 15) << MANTISSA_BITS;
const TWO_TO_24: f32 = 16_777_216.0;

/// A float's bits without the host's choice of NaN.
pub fn canonical_float(bits: u32) -> u32 {
    if f32::from_bits(bits).is_nan() { CANONICAL_NAN } else { bits }
}

#[inline(always)]
fn splat<S: Simd>(like: f32x16<S>, value: f32) -> f32x16<S> {
    f32x16::splat(like.simd, value)
}

/// As in Direct3D, a NaN loses to a number.
#[inline(always)]
pub fn min<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    (b.simd_lt(a) | a.is_nan()).select(b, a)
}

#[inline(always)]
pub fn max<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    (b.simd_gt(a) | a.is_nan()).select(b, a)
}

/// NaN becomes 0.
#[inline(always)]
pub fn saturate<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let x = x.simd_gt(0.0).select(x, splat(x, 0.0));
    x.simd_lt(1.0).select(x, splat(x, 1.0))
}

/// NaN stays.
#[inline(always)]
fn limit<S: Simd>(x: f32x16<S>, low: f32, high: f32) -> f32x16<S> {
    let x = x.simd_lt(low).select(splat(x, low), x);
    x.simd_gt(high).select(splat(x, high), x)
}

/// Stays below 1 even for the smallest negative numbers.
#[inline(always)]
pub fn frac<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    limit(x - x.floor(), 0.0, 1f32.next_down())
}

/// Coefficients from the highest power down.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f32x16<S>, coefficients: [f32; N]) -> f32x16<S> {
    let mut sum = splat(x, coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum * x + coefficient;
    }
    sum
}

/// The nearest integer as a float, and in the low bits of the second result.
#[inline(always)]
fn nearest<S: Simd>(x: f32x16<S>) -> (f32x16<S>, u32x16<S>) {
    const UNIT_IN_LAST_PLACE: f32 = 12_582_912.0;
    let shifted = x + UNIT_IN_LAST_PLACE;
    (shifted - UNIT_IN_LAST_PLACE, shifted.bitcast::<u32x16<S>>() - UNIT_IN_LAST_PLACE.to_bits())
}

/// `sin(x + quarter_turns * π/2)`, from the Taylor series within an eighth of a turn.
#[inline(always)]
pub fn sin<S: Simd>(x: f32x16<S>, quarter_turns: u32) -> f32x16<S> {
    // π/2 in parts so short that their multiples are exact up to 2¹⁶.
    const PARTS: [f32; 3] = [201.0 / 128.0, 253.0 / 524_288.0, 1.267_590_8e-6];
    let (turns, quadrant) = nearest(x * FRAC_2_PI);
    let r = limit(x - turns * PARTS[0] - turns * PARTS[1] - turns * PARTS[2], -1.0, 1.0);
    let square = r * r;
    let sin = polynomial(square, [1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0]) * square * r + r;
    let sin = x.simd_eq(0.0).select(x, sin);
    let cos = polynomial(square, [1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0]);
    let quadrant = quadrant + quarter_turns;
    let magnitude: u32x16<S> = (quadrant & 1).simd_eq(0).select(sin, cos).bitcast();
    (magnitude ^ ((quadrant & 2) << 30)).bitcast()
}

#[inline(always)]
pub fn exp2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let x = limit(x, -151.0, 129.0);
    let (whole, exponent) = nearest(x);
    let series = [1.0 / 5040.0, 1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    let fraction = polynomial((x - whole) * LN_2, series);
    // Two factors, since one could not reach the denormals or infinity.
    let half: u32x16<S> = (exponent.bitcast::<i32x16<S>>() >> 1u32).bitcast();
    let first: f32x16<S> = ((half + EXPONENT_BIAS) << MANTISSA_BITS).bitcast();
    let second: f32x16<S> = ((exponent - half + EXPONENT_BIAS) << MANTISSA_BITS).bitcast();
    fraction * first * second
}

/// From the series of `2 atanh((m - 1) / (m + 1))` for a mantissa within √2 of 1.
#[inline(always)]
pub fn log2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    const LOWEST_MANTISSA: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
    let denormal = x.simd_lt(f32::MIN_POSITIVE);
    let bits = denormal.select(x * TWO_TO_24, x).bitcast::<u32x16<S>>() - LOWEST_MANTISSA;
    let exponent: f32x16<S> = (bits.bitcast::<i32x16<S>>() >> MANTISSA_BITS).to_float();
    let mantissa: f32x16<S> = ((bits & 0x007f_ffff) + LOWEST_MANTISSA).bitcast();
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    const TWICE: f32 = 2.0 * LOG2_E;
    let series = polynomial(ratio * ratio, [TWICE / 9.0, TWICE / 7.0, TWICE / 5.0, TWICE / 3.0, TWICE]);
    let finite = series * ratio + denormal.select(exponent - 24.0, exponent);
    let not_positive = x.simd_eq(0.0).select(splat(x, f32::NEG_INFINITY), splat(x, f32::NAN));
    x.simd_gt(0.0).select(x.simd_eq(f32::INFINITY).select(x, finite), not_positive)
}

/// Rounds towards zero, as Direct3D specifies, so no finite value becomes infinite.
#[inline(always)]
pub fn to_half<S: Simd>(x: f32x16<S>) -> u32x16<S> {
    let word = |bits: u32| u32x16::splat(x.simd, bits);
    let bits: u32x16<S> = x.bitcast();
    let magnitude = bits & 0x7fff_ffff;
    let normal = ((magnitude - HALF_REBIAS) >> 13u32).min(0x7bff);
    let denormal: u32x16<S> = (x.abs() * TWO_TO_24).to_int_precise();
    let finite = magnitude.simd_lt(HALF_REBIAS + (1 << MANTISSA_BITS)).select(denormal, normal);
    let half = magnitude.simd_eq(INFINITY).select(word(0x7c00), finite) | ((bits >> 16u32) & 0x8000);
    magnitude.simd_gt(INFINITY).select(word(0x7e00), half)
}

/// For a float that 16 bits can hold.
#[inline(always)]
pub fn half_bits<S: Simd>(x: f32x16<S>) -> u32x16<S> {
    let bits: u32x16<S> = x.bitcast();
    x.is_nan().select(((bits >> 13u32) & 0x7fff) | ((bits >> 16u32) & 0x8000), to_half(x))
}

/// Adding a power of two 13 bits above the number's own makes the hardware round it to 11 bits.
#[inline(always)]
pub fn round_half<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let bits: u32x16<S> = x.bitcast();
    let power = (bits & INFINITY).max(HALF_REBIAS + (1 << MANTISSA_BITS)).min(65536f32.to_bits());
    let large: f32x16<S> = (power + (13 << MANTISSA_BITS)).bitcast();
    let rounded = (x.abs() + large) - large;
    (rounded.simd_gt(65504.0).select(u32x16::splat(x.simd, INFINITY), rounded.bitcast()) | (bits & 0x8000_0000))
        .bitcast()
}

#[inline(always)]
pub fn from_half<S: Simd>(half: u32x16<S>) -> u32x16<S> {
    let magnitude = half & 0x7fff;
    let shifted = magnitude << 13u32;
    let denormal = magnitude.bitcast::<i32x16<S>>().to_float::<f32x16<S>>() * (1.0 / TWO_TO_24);
    let finite = magnitude.simd_lt(0x0400).select(denormal.bitcast(), shifted + HALF_REBIAS);
    magnitude.simd_lt(0x7c00).select(finite, shifted | INFINITY) | ((half & 0x8000) << 16u32)
}
