//! What the operations on 64-bit numbers compute. The compiler and the executor both run this.

use super::TRUE;
use super::number::{Number, Width};
use super::op::Op;
use crate::reflection::ScalarKind::{Float, Int};

const CANONICAL_NAN: u64 = 0x7ff8 << 48;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WideOp {
    /// The 64-bit form of an operation for which [`is_defined`] holds.
    Plain(Op),
    /// `a * b + c`, rounded once.
    Fma,
    /// Between 32 and 64 bits, or between an integer and a float.
    Convert(Number, Number),
}

impl WideOp {
    pub fn gives_word(self) -> bool {
        match self {
            Self::Plain(op) => op.compares() || matches!(op, Op::CountBits | Op::HighBit),
            Self::Fma => false,
            Self::Convert(_, to) => to.width != Width::Long,
        }
    }
}

pub fn is_defined(op: Op) -> bool {
    plain(op, 0, 0).is_some()
}

/// Each operand is two words, the low one first, and so is the result.
pub fn evaluate(op: WideOp, words: &[u32]) -> [u32; 2] {
    let word = |at: usize| u64::from(words.get(at).copied().unwrap_or(0));
    let [a, b, c] = [0, 2, 4].map(|at| word(at) | word(at + 1) << 32);
    let result = match op {
        WideOp::Plain(op) => plain(op, a, b).unwrap_or(0),
        WideOp::Fma => bits_of(f64::from_bits(a).mul_add(f64::from_bits(b), f64::from_bits(c))),
        WideOp::Convert(from, to) => convert(a, from, to),
    };
    [result as u32, (result >> 32) as u32]
}

fn bits_of(x: f64) -> u64 {
    if x.is_nan() { CANONICAL_NAN } else { x.to_bits() }
}

fn plain(op: Op, a: u64, b: u64) -> Option<u64> {
    let ([x, y], [i, j]) = ([a, b].map(f64::from_bits), [a as i64, b as i64]);
    let truth = |holds: bool| if holds { TRUE.into() } else { 0 };
    // A number wins over a NaN, and -0 is less than 0.
    let extreme = |first: bool| bits_of(if y.is_nan() || (first && !x.is_nan()) { x } else { y });
    Some(match op {
        Op::FAdd => bits_of(x + y),
        Op::FSub => bits_of(x - y),
        Op::FMul => bits_of(x * y),
        Op::FDiv => bits_of(x / y),
        Op::Sqrt => bits_of(x.sqrt()),
        Op::Floor => bits_of(x.floor()),
        Op::Ceil => bits_of(x.ceil()),
        Op::Trunc => bits_of(x.trunc()),
        Op::Round => bits_of(x.round_ties_even()),
        Op::Frac => bits_of(x - x.floor()),
        Op::FMin => extreme(x.total_cmp(&y).is_le()),
        Op::FMax => extreme(x.total_cmp(&y).is_ge()),
        Op::Saturate => bits_of(if x > 0.0 { x.min(1.0) } else { 0.0 }),
        Op::FEq => truth(x == y),
        Op::FNe => truth(x != y),
        Op::FLt => truth(x < y),
        Op::FLe => truth(x <= y),
        Op::IAdd => a.wrapping_add(b),
        Op::IMul => a.wrapping_mul(b),
        Op::IDiv | Op::UDiv | Op::IRem | Op::URem if b == 0 => u64::MAX,
        Op::IDiv => i.wrapping_div(j) as u64,
        Op::IRem => i.wrapping_rem(j) as u64,
        Op::UDiv => a / b,
        Op::URem => a % b,
        Op::And => a & b,
        Op::Or => a | b,
        Op::Xor => a ^ b,
        Op::Shl => a.wrapping_shl(b as u32),
        Op::IShr => i.wrapping_shr(b as u32) as u64,
        Op::UShr => a.wrapping_shr(b as u32),
        Op::IMin => i.min(j) as u64,
        Op::IMax => i.max(j) as u64,
        Op::UMin => a.min(b),
        Op::UMax => a.max(b),
        Op::ILt => truth(i < j),
        Op::ILe => truth(i <= j),
        Op::ULt => truth(a < b),
        Op::ULe => truth(a <= b),
        Op::CountBits => a.count_ones().into(),
        Op::ReverseBits => a.reverse_bits(),
        Op::HighBit => a.checked_ilog2().unwrap_or(TRUE).into(),
        _ => return None,
    })
}

fn convert(bits: u64, from: Number, to: Number) -> u64 {
    macro_rules! cast {
        ($x:expr) => {
            match (to.kind, to.width) {
                (Float, Width::Long) => bits_of($x as f64),
                (Float, _) => crate::exec::canonical_float(($x as f32).to_bits()).into(),
                (Int, Width::Long) => $x as i64 as u64,
                (Int, _) => ($x as i32 as u32).into(),
                (_, Width::Long) => $x as u64,
                _ => ($x as u32).into(),
            }
        };
    }
    match (from.kind, from.width) {
        (Float, Width::Long) => cast!(f64::from_bits(bits)),
        (Float, _) => cast!(f32::from_bits(bits as u32)),
        (Int, Width::Long) => cast!(bits as i64),
        (Int, _) => cast!(bits as i32),
        (_, Width::Long) => cast!(bits),
        _ => cast!(bits as u32),
    }
}
