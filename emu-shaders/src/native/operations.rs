//! The host instructions for each [`Op`], which mirror `exec::alu`.

use super::assembler::Choice::{Compared, Running};
use super::assembler::Constant::*;
use super::assembler::opcodes::*;
use super::assembler::{Assembler, Opcode, SCRATCH, Source, Vector};
use crate::ir::{MAX_OPERANDS, Op};

/// The others are long enough for the interpreter's loads and stores not to matter, or rare.
pub fn is_supported(op: Op) -> bool {
    use Op::*;
    !matches!(
        op,
        Sin | Cos
            | Exp2
            | Log2
            | FToHalf
            | HalfToF
            | HalfBits
            | RoundHalf
            | High
            | IDiv
            | UDiv
            | IRem
            | URem
            | CountBits
            | ReverseBits
            | HighBit
            | Native
    )
}

fn single(op: Op) -> Option<Opcode> {
    Some(match op {
        Op::Copy => MOVAPS,
        Op::Sqrt => SQRTPS,
        Op::Floor => ROUNDPS_DOWN,
        Op::Ceil => ROUNDPS_UP,
        Op::Trunc => ROUNDPS_ZERO,
        Op::Round => ROUNDPS_NEAR,
        Op::IToF => CVTDQ2PS,
        Op::FAdd => ADDPS,
        Op::FSub => SUBPS,
        Op::FMul => MULPS,
        Op::FDiv => DIVPS,
        Op::IAdd => PADDD,
        Op::ISub => PSUBD,
        Op::IMul => PMULLD,
        Op::And => ANDPS,
        Op::Or => ORPS,
        Op::Xor => XORPS,
        Op::IMin => PMINSD,
        Op::IMax => PMAXSD,
        Op::UMin => PMINUD,
        Op::UMax => PMAXUD,
        _ => return None,
    })
}

/// The fused operations that are a chain: each instruction takes the result so far and the next operand.
fn chain(op: Op) -> Option<&'static [Opcode]> {
    Some(match op {
        Op::MulAdd | Op::MulAddSaturate => &[MULPS, ADDPS],
        Op::MulSub => &[MULPS, SUBPS],
        Op::MulMul => &[MULPS, MULPS],
        Op::AddAdd => &[ADDPS, ADDPS],
        Op::DiffMul => &[SUBPS, MULPS],
        Op::DiffMulAdd | Op::DiffMulAddSaturate => &[SUBPS, MULPS, ADDPS],
        Op::IMulAdd => &[PMULLD, PADDD],
        _ => return None,
    })
}

/// `to` is none of the operands.
pub fn emit(asm: &mut Assembler, op: Op, to: Vector, operands: [Source; MAX_OPERANDS]) {
    let [a, b, c, d, ..] = operands;
    match op {
        _ if let Some(opcode) = single(op) => {
            if op.arity() == 1 {
                asm.unary(opcode, to, a)
            } else {
                asm.binary(opcode, to, a, b)
            }
        }
        _ if let Some(opcodes) = chain(op) => {
            asm.binary(opcodes[0], to, a, b);
            opcodes[1..].iter().zip([c, d]).for_each(|(&opcode, next)| asm.binary(opcode, to, to, next));
            if matches!(op, Op::MulAddSaturate | Op::DiffMulAddSaturate) {
                saturate(asm, to, to.into());
            }
        }
        Op::Dot2 | Op::Dot3 | Op::Cross2 => {
            asm.binary(MULPS, to, a, b);
            for pair in operands[2..op.arity()].chunks(2) {
                asm.binary(MULPS, SCRATCH, pair[0], pair[1]);
                asm.binary(if op == Op::Cross2 { SUBPS } else { ADDPS }, to, to, SCRATCH);
            }
        }
        Op::SubMul => {
            asm.binary(MULPS, to, a, b);
            asm.binary(SUBPS, to, c, to);
        }
        Op::SqrtSub => {
            asm.unary(SQRTPS, to, a);
            asm.binary(SUBPS, to, to, b);
        }
        Op::Rsqrt => {
            asm.unary(SQRTPS, to, a);
            asm.binary(DIVPS, to, One, to);
        }
        Op::AbsDiff => {
            asm.binary(SUBPS, to, a, b);
            asm.binary(ANDPS, to, to, Magnitude);
        }
        Op::Frac => {
            asm.unary(ROUNDPS_DOWN, to, a);
            asm.binary(SUBPS, to, a, to);
            asm.binary(MINPS, to, BelowOne, to);
        }
        Op::FNeg => asm.binary(XORPS, to, a, Sign),
        Op::FAbs => asm.binary(ANDPS, to, a, Magnitude),
        Op::Saturate => saturate(asm, to, a),
        Op::FMin => extreme(asm, MINPS, to, a, b),
        Op::FMax => extreme(asm, MAXPS, to, a, b),
        Op::DiffMax => {
            asm.binary(SUBPS, SCRATCH, a, b);
            extreme(asm, MAXPS, to, SCRATCH.into(), c);
        }
        Op::Shl | Op::IShr | Op::UShr => {
            asm.binary(ANDPS, to, b, Int31);
            asm.binary(
                if op == Op::Shl {
                    PSLLVD
                } else if op == Op::IShr {
                    PSRAVD
                } else {
                    PSRLVD
                },
                to,
                a,
                to,
            );
        }
        Op::Merge => asm.select(Running, to, a, b),
        Op::Select => {
            asm.compare(PCMPGTD, Zero, a);
            asm.select(Compared, to, b, c);
        }
        Op::SelectLess => {
            asm.compare(CMPLTPS, a, b);
            asm.select(Compared, to, c, d);
        }
        Op::Canonical => {
            asm.compare(CMPUNORDPS, a, a);
            asm.select(Compared, to, CanonicalNan, a);
        }
        Op::UToF | Op::FToI | Op::FToU => convert(asm, op, to, a),
        _ => compare(asm, op, to, a, b),
    }
}

fn saturate(asm: &mut Assembler, to: Vector, x: Source) {
    asm.binary(MAXPS, to, x, Zero);
    asm.binary(MINPS, to, to, One);
}

/// The host gives its second operand if either is NaN; a NaN must lose instead.
fn extreme(asm: &mut Assembler, opcode: Opcode, to: Vector, a: Source, b: Source) {
    asm.binary(opcode, to, b, a);
    asm.compare(CMPUNORDPS, a, a);
    asm.select(Compared, to, b, to);
}

fn compare(asm: &mut Assembler, op: Op, to: Vector, a: Source, b: Source) {
    match op {
        Op::FEq => asm.boolean(CMPEQPS, to, a, b),
        Op::FNe => asm.boolean(CMPNEQPS, to, a, b),
        Op::FLt => asm.boolean(CMPLTPS, to, a, b),
        Op::FLe => asm.boolean(CMPLEPS, to, a, b),
        Op::IEq | Op::INe => asm.boolean(PCMPEQD, to, a, b),
        Op::ILt => asm.boolean(PCMPGTD, to, b, a),
        Op::ILe => asm.boolean(PCMPGTD, to, a, b),
        Op::ULe | Op::ULt => {
            asm.binary(PMINUD, to, a, b);
            asm.boolean(PCMPEQD, to, to, if op == Op::ULe { a } else { b });
        }
        _ => unreachable!("{op:?} is not supported"),
    }
    if matches!(op, Op::INe | Op::ILe | Op::ULt) {
        asm.binary(XORPS, to, to, Ones);
    }
}

fn convert(asm: &mut Assembler, op: Op, to: Vector, x: Source) {
    match op {
        // Both halves convert exactly, so only their sum rounds.
        Op::UToF => {
            asm.binary(PSRLVD, to, x, Int16);
            asm.unary(CVTDQ2PS, to, to);
            asm.binary(MULPS, to, to, TwoTo16);
            asm.binary(ANDPS, SCRATCH, x, LowHalf);
            asm.unary(CVTDQ2PS, SCRATCH, SCRATCH);
            asm.binary(ADDPS, to, to, SCRATCH);
        }
        // The host gives the lowest integer for whatever does not fit.
        Op::FToI => {
            asm.unary(CVTTPS2DQ, to, x);
            asm.compare(CMPLEPS, TwoTo31, x);
            asm.select(Compared, to, Magnitude, to);
            asm.compare(CMPUNORDPS, x, x);
            asm.select(Compared, to, Zero, to);
        }
        // From 2³¹ on that is the top bit, and the excess converts apart.
        _ => {
            asm.binary(MAXPS, to, x, Zero);
            asm.binary(SUBPS, SCRATCH, to, TwoTo31);
            asm.binary(MAXPS, SCRATCH, SCRATCH, Zero);
            asm.compare(CMPLEPS, TwoTo31, SCRATCH);
            asm.unary(CVTTPS2DQ, to, to);
            asm.unary(CVTTPS2DQ, SCRATCH, SCRATCH);
            asm.binary(ORPS, to, to, SCRATCH);
            asm.select(Compared, to, Ones, to);
        }
    }
}
