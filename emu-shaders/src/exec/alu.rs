//! What each [`Op`] computes. Constant folding runs this same code, so the two cannot disagree.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16, u32x16};

use super::math;
use crate::codegen::instruction::Instruction;
use crate::ir::{Op, TRUE};
use crate::lanes::{LANES, Lanes, Mask};
use crate::native::Routines;

pub const WIDTH: usize = 16;
pub const CHUNKS: usize = LANES / WIDTH;

#[inline(always)]
pub fn load<S: Simd>(simd: S, lanes: &Lanes, chunk: usize) -> u32x16<S> {
    u32x16::from_slice(simd, &lanes.0[chunk * WIDTH..][..WIDTH])
}

#[inline(always)]
pub fn store<S: Simd>(value: u32x16<S>, lanes: &mut Lanes, chunk: usize) {
    value.store_slice(&mut lanes.0[chunk * WIDTH..][..WIDTH]);
}

#[inline(always)]
pub fn chunk_mask<S: Simd>(simd: S, mask: Mask, chunk: usize) -> mask32x16<S> {
    simd.from_bitmask_mask32x16((mask >> (chunk * WIDTH)) & 0xffff)
}

/// The lanes of a boolean that are true.
#[inline(always)]
pub fn true_lanes<S: Simd>(simd: S, lanes: &Lanes) -> Mask {
    let mut mask = 0;
    for chunk in 0..CHUNKS {
        let negative = load(simd, lanes, chunk).bitcast::<i32x16<S>>().simd_lt(0);
        mask |= simd.to_bitmask_mask32x16(negative) << (chunk * WIDTH);
    }
    mask
}

#[inline(always)]
fn boolean<S: Simd>(simd: S, mask: mask32x16<S>) -> u32x16<S> {
    mask.select(u32x16::splat(simd, TRUE), u32x16::splat(simd, 0))
}

/// A quotient by zero, and its remainder, are all ones, as in Direct3D. Doubles divide 32-bit integers exactly, and
/// unlike integers they divide in SIMD.
#[inline(always)]
fn divide<S: Simd>(a: u32x16<S>, b: u32x16<S>, remainder: bool) -> u32x16<S> {
    const UNIT_IN_LAST_PLACE: f64 = 4_503_599_627_370_496.0;
    let (dividends, divisors) = (a.to_array(), b.to_array());
    let mut quotients = [0; WIDTH];
    for lane in 0..WIDTH {
        let exact = f64::from(dividends[lane]) / f64::from(divisors[lane]);
        let rounded = exact + UNIT_IN_LAST_PLACE;
        quotients[lane] = (rounded.to_bits() as u32).wrapping_sub(u32::from(rounded - UNIT_IN_LAST_PLACE > exact));
    }
    let quotient = u32x16::load_array(a.simd, quotients);
    b.simd_eq(0).select(u32x16::splat(a.simd, TRUE), if remainder { a - quotient * b } else { quotient })
}

#[inline(always)]
fn divide_signed<S: Simd>(a: i32x16<S>, b: i32x16<S>, remainder: bool) -> i32x16<S> {
    let magnitude: i32x16<S> = divide(a.unsigned_abs(), b.unsigned_abs(), remainder).bitcast();
    let sign = if remainder { a } else { a ^ b };
    (sign.simd_lt(0) & b.simd_ne(0)).select(-magnitude, magnitude)
}

#[inline(always)]
fn high_bit<S: Simd>(mut x: u32x16<S>) -> u32x16<S> {
    for shift in [1u32, 2, 4, 8, 16] {
        x |= x >> shift;
    }
    x.count_ones() - 1
}

/// The result may be one of the operands.
#[inline(always)]
pub fn execute<S: Simd>(
    simd: S,
    instruction: &Instruction,
    registers: &mut [Lanes],
    running: Mask,
    routines: Option<&Routines>,
) {
    let Instruction { op, result, ref args } = *instruction;
    // Names the operands in order, as vectors of the given type.
    macro_rules! lanes {
        ($vector:ident |$($name:ident),+| $(in $chunk:ident)? => $value:expr) => {{
            let [$($name,)+ ..] = *args;
            for chunk in 0..CHUNKS {
                $(let $chunk = chunk;)?
                $(let $name: $vector<S> = load(simd, &registers[$name as usize], chunk).bitcast();)+
                store($value.bitcast(), &mut registers[result as usize], chunk);
            }
        }};
    }
    match op {
        Op::Native => {
            let index = usize::from(args[0]) | usize::from(args[1]) << 16;
            routines.expect("native listings have routines").run(index, registers, running);
        }
        Op::FAdd => lanes!(f32x16 |a, b| => a + b),
        Op::FSub => lanes!(f32x16 |a, b| => a - b),
        Op::FMul => lanes!(f32x16 |a, b| => a * b),
        Op::FDiv => lanes!(f32x16 |a, b| => a / b),
        Op::Sqrt => lanes!(f32x16 |a| => a.sqrt()),
        Op::Rsqrt => lanes!(f32x16 |a| => f32x16::splat(simd, 1.0) / a.sqrt()),
        Op::Sin => lanes!(f32x16 |a| => math::sin(a, 0)),
        Op::Cos => lanes!(f32x16 |a| => math::sin(a, 1)),
        Op::Exp2 => lanes!(f32x16 |a| => math::exp2(a)),
        Op::Log2 => lanes!(f32x16 |a| => math::log2(a)),
        Op::Floor => lanes!(f32x16 |a| => a.floor()),
        Op::Ceil => lanes!(f32x16 |a| => a.ceil()),
        Op::Trunc => lanes!(f32x16 |a| => a.trunc()),
        Op::Round => lanes!(f32x16 |a| => a.round_ties_even()),
        Op::Frac => lanes!(f32x16 |a| => math::frac(a)),
        Op::RoundHalf => lanes!(f32x16 |a| => math::round_half(a)),
        Op::High => unreachable!("the builder resolves it"),

        Op::FNeg => lanes!(u32x16 |a| => a ^ 0x8000_0000),
        Op::FAbs => lanes!(u32x16 |a| => a & 0x7fff_ffff),
        Op::FMin => lanes!(f32x16 |a, b| => math::min(a, b)),
        Op::FMax => lanes!(f32x16 |a, b| => math::max(a, b)),
        Op::Select => lanes!(i32x16 |a, b, c| => a.simd_lt(0).select(b, c)),
        Op::Copy => lanes!(u32x16 |a| => a),
        Op::Merge => lanes!(u32x16 |a, b| in chunk => chunk_mask(simd, running, chunk).select(a, b)),

        Op::Saturate => lanes!(f32x16 |a| => math::saturate(a)),
        Op::Canonical => {
            lanes!(f32x16 |a| => a.is_nan().select(u32x16::splat(simd, math::CANONICAL_NAN), a.bitcast()));
        }
        Op::FEq => lanes!(f32x16 |a, b| => boolean(simd, a.simd_eq(b))),
        Op::FNe => lanes!(f32x16 |a, b| => boolean(simd, !a.simd_eq(b))),
        Op::FLt => lanes!(f32x16 |a, b| => boolean(simd, a.simd_lt(b))),
        Op::FLe => lanes!(f32x16 |a, b| => boolean(simd, a.simd_le(b))),
        Op::FToI => lanes!(f32x16 |a| => a.to_int_precise::<i32x16<S>>()),
        Op::FToU => lanes!(f32x16 |a| => a.to_int_precise::<u32x16<S>>()),
        Op::FToHalf => lanes!(f32x16 |a| => math::to_half(a)),

        Op::HalfToF => lanes!(u32x16 |a| => math::from_half(a)),
        Op::HalfBits => lanes!(f32x16 |a| => math::half_bits(a)),
        Op::IToF => lanes!(i32x16 |a| => a.to_float::<f32x16<S>>()),
        Op::UToF => lanes!(u32x16 |a| => a.to_float::<f32x16<S>>()),
        Op::IAdd => lanes!(u32x16 |a, b| => a + b),
        Op::ISub => lanes!(u32x16 |a, b| => a - b),
        Op::IMul => lanes!(u32x16 |a, b| => a * b),
        Op::IDiv | Op::IRem => lanes!(i32x16 |a, b| => divide_signed(a, b, op == Op::IRem)),
        Op::UDiv | Op::URem => lanes!(u32x16 |a, b| => divide(a, b, op == Op::URem)),
        Op::And => lanes!(u32x16 |a, b| => a & b),
        Op::Or => lanes!(u32x16 |a, b| => a | b),
        Op::Xor => lanes!(u32x16 |a, b| => a ^ b),
        Op::Shl => lanes!(u32x16 |a, b| => a << (b & 31)),
        Op::IShr => lanes!(i32x16 |a, b| => a >> (b & 31)),
        Op::UShr => lanes!(u32x16 |a, b| => a >> (b & 31)),
        Op::IMin => lanes!(i32x16 |a, b| => a.min(b)),
        Op::IMax => lanes!(i32x16 |a, b| => a.max(b)),
        Op::UMin => lanes!(u32x16 |a, b| => a.min(b)),
        Op::UMax => lanes!(u32x16 |a, b| => a.max(b)),
        Op::IEq => lanes!(u32x16 |a, b| => boolean(simd, a.simd_eq(b))),
        Op::INe => lanes!(u32x16 |a, b| => boolean(simd, !a.simd_eq(b))),
        Op::ILt => lanes!(i32x16 |a, b| => boolean(simd, a.simd_lt(b))),
        Op::ILe => lanes!(i32x16 |a, b| => boolean(simd, a.simd_le(b))),
        Op::ULt => lanes!(u32x16 |a, b| => boolean(simd, a.simd_lt(b))),
        Op::ULe => lanes!(u32x16 |a, b| => boolean(simd, a.simd_le(b))),
        Op::CountBits => lanes!(u32x16 |a| => a.count_ones()),
        Op::ReverseBits => lanes!(u32x16 |a| => a.reverse_bits()),
        Op::HighBit => lanes!(u32x16 |a| => high_bit(a)),

        Op::MulAdd => lanes!(f32x16 |a, b, c| => a * b + c),
        Op::MulSub => lanes!(f32x16 |a, b, c| => a * b - c),
        Op::SubMul => lanes!(f32x16 |a, b, c| => c - a * b),
        Op::MulMul => lanes!(f32x16 |a, b, c| => a * b * c),
        Op::AddAdd => lanes!(f32x16 |a, b, c| => a + b + c),
        Op::DiffMul => lanes!(f32x16 |a, b, c| => (a - b) * c),
        Op::DiffMulAdd => lanes!(f32x16 |a, b, c, d| => (a - b) * c + d),
        Op::Dot2 => lanes!(f32x16 |a, b, c, d| => a * b + c * d),
        Op::Cross2 => lanes!(f32x16 |a, b, c, d| => a * b - c * d),
        Op::Dot3 => lanes!(f32x16 |a, b, c, d, e, f| => a * b + c * d + e * f),
        Op::SqrtSub => lanes!(f32x16 |a, b| => a.sqrt() - b),
        Op::AbsDiff => lanes!(f32x16 |a, b| => (a - b).abs()),
        Op::DiffMax => lanes!(f32x16 |a, b, c| => math::max(a - b, c)),
        Op::MulAddSaturate => lanes!(f32x16 |a, b, c| => math::saturate(a * b + c)),
        Op::DiffMulAddSaturate => lanes!(f32x16 |a, b, c, d| => math::saturate((a - b) * c + d)),
        Op::SelectLess => lanes!(f32x16 |a, b, c, d| => a.simd_lt(b).select(c, d)),
        Op::IMulAdd => lanes!(u32x16 |a, b, c| => a * b + c),
    }
}
