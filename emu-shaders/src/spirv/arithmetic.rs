//! The core instructions that compute.

use rspirv::dr::Instruction;
use rspirv::spirv::Op as Spirv;

use super::Translator;
use super::instruction::{Operands, Result};
use crate::ir::{Builder, Op, TRUE, Value};
use crate::reflection::Stage;

/// How many operands it takes, and what it makes of one component of each.
pub type Component = (usize, fn(&mut Builder, &[Value]) -> Value);

/// Those that are one operation, and whether its operands are swapped and its result negated.
#[rustfmt::skip]
fn binary(op: Spirv) -> Option<(Op, bool, bool)> {
    use Op::*;
    let plain = |op| Some((op, false, false));
    let swapped = |op| Some((op, true, false));
    match op {
        Spirv::FAdd => plain(FAdd), Spirv::FSub => plain(FSub), Spirv::FDiv => plain(FDiv),
        Spirv::FMul | Spirv::VectorTimesScalar | Spirv::MatrixTimesScalar => plain(FMul),
        Spirv::IAdd => plain(IAdd), Spirv::ISub => plain(ISub), Spirv::IMul => plain(IMul),
        Spirv::SDiv => plain(IDiv), Spirv::UDiv => plain(UDiv), Spirv::SRem => plain(IRem), Spirv::UMod => plain(URem),
        Spirv::BitwiseAnd | Spirv::LogicalAnd => plain(And),
        Spirv::BitwiseOr | Spirv::LogicalOr => plain(Or),
        Spirv::BitwiseXor | Spirv::LogicalNotEqual => plain(Xor),
        Spirv::ShiftLeftLogical => plain(Shl), Spirv::ShiftRightLogical => plain(UShr), Spirv::ShiftRightArithmetic => plain(IShr),
        Spirv::IEqual | Spirv::LogicalEqual => plain(IEq), Spirv::INotEqual => plain(INe),
        Spirv::SLessThan => plain(ILt), Spirv::SLessThanEqual => plain(ILe),
        Spirv::ULessThan => plain(ULt), Spirv::ULessThanEqual => plain(ULe),
        Spirv::SGreaterThan => swapped(ILt), Spirv::SGreaterThanEqual => swapped(ILe),
        Spirv::UGreaterThan => swapped(ULt), Spirv::UGreaterThanEqual => swapped(ULe),
        Spirv::FOrdEqual => plain(FEq), Spirv::FUnordNotEqual => plain(FNe),
        Spirv::FOrdLessThan => plain(FLt), Spirv::FOrdLessThanEqual => plain(FLe),
        Spirv::FOrdGreaterThan => swapped(FLt), Spirv::FOrdGreaterThanEqual => swapped(FLe),
        Spirv::FUnordLessThan => Some((FLe, true, true)), Spirv::FUnordLessThanEqual => Some((FLt, true, true)),
        Spirv::FUnordGreaterThan => Some((FLe, false, true)), Spirv::FUnordGreaterThanEqual => Some((FLt, false, true)),
        _ => None,
    }
}

fn component(op: Spirv) -> Option<Component> {
    Some(match op {
        Spirv::FNegate => (1, |ir, x| ir.op(Op::FNeg, x)),
        Spirv::SNegate => (1, |ir, x| ir.negate_int(x[0])),
        Spirv::Not | Spirv::LogicalNot => (1, |ir, x| ir.not(x[0])),
        Spirv::ConvertFToS => (1, |ir, x| ir.op(Op::FToI, x)),
        Spirv::ConvertFToU => (1, |ir, x| ir.op(Op::FToU, x)),
        Spirv::ConvertSToF => (1, |ir, x| ir.op(Op::IToF, x)),
        Spirv::ConvertUToF => (1, |ir, x| ir.op(Op::UToF, x)),
        Spirv::IsNan => (1, |ir, x| ir.op(Op::FNe, &[x[0], x[0]])),
        Spirv::IsInf => (1, |ir, x| ir.is_infinite(x[0])),
        Spirv::BitCount => (1, |ir, x| ir.op(Op::CountBits, x)),
        Spirv::BitReverse => (1, |ir, x| ir.op(Op::ReverseBits, x)),
        Spirv::FRem => (2, |ir, x| ir.fmod(x[0], x[1])),
        Spirv::FMod => (2, |ir, x| ir.remainder(Op::Floor, x[0], x[1])),
        Spirv::SMod => (2, floored_remainder),
        Spirv::FOrdNotEqual => (2, less_or_greater),
        Spirv::FUnordEqual => (2, |ir, x| {
            let differs = less_or_greater(ir, x);
            ir.not(differs)
        }),
        Spirv::Select => (3, |ir, x| ir.select(x[0], x[1], x[2])),
        Spirv::BitFieldUExtract => (3, |ir, x| extract_bits(ir, x, Op::UShr)),
        Spirv::BitFieldSExtract => (3, |ir, x| extract_bits(ir, x, Op::IShr)),
        Spirv::BitFieldInsert => (4, insert_bits),
        _ => return None,
    })
}

fn derivative(op: Spirv) -> Option<Component> {
    Some(match op {
        Spirv::DPdx | Spirv::DPdxCoarse => (1, |ir, x| ir.derivative(x[0], false, false)),
        Spirv::DPdy | Spirv::DPdyCoarse => (1, |ir, x| ir.derivative(x[0], true, false)),
        Spirv::DPdxFine => (1, |ir, x| ir.derivative(x[0], false, true)),
        Spirv::DPdyFine => (1, |ir, x| ir.derivative(x[0], true, true)),
        Spirv::Fwidth | Spirv::FwidthCoarse => (1, |ir, x| ir.fwidth(x[0], false)),
        Spirv::FwidthFine => (1, |ir, x| ir.fwidth(x[0], true)),
        _ => return None,
    })
}

fn less_or_greater(ir: &mut Builder, x: &[Value]) -> Value {
    let sides = [ir.op(Op::FLt, x), ir.op(Op::FLt, &[x[1], x[0]])];
    ir.op(Op::Or, &sides)
}

/// With the divisor's sign.
fn floored_remainder(ir: &mut Builder, x: &[Value]) -> Value {
    let rest = ir.op(Op::IRem, x);
    let signs = ir.op(Op::Xor, &[rest, x[1]]);
    let conditions = [ir.op_uint(Op::ILt, signs, 0), ir.op_uint(Op::INe, rest, 0), x[1]];
    let correction = ir.reduce(Op::And, &conditions);
    ir.op(Op::IAdd, &[rest, correction])
}

/// base, offset, count.
fn extract_bits(ir: &mut Builder, x: &[Value], shift_right: Op) -> Value {
    // Shifts count modulo 32, so this is 32 - count.
    let spare = ir.negate_int(x[2]);
    let above = ir.op(Op::ISub, &[spare, x[1]]);
    let top = ir.op(Op::Shl, &[x[0], above]);
    let parts = [ir.op(shift_right, &[top, spare]), ir.op_uint(Op::INe, x[2], 0)];
    ir.op(Op::And, &parts)
}

/// base, insert, offset, count.
fn insert_bits(ir: &mut Builder, x: &[Value]) -> Value {
    let ones = [ir.uint(TRUE), ir.uint(0), x[3]];
    let ones = extract_bits(ir, &ones, Op::UShr);
    let (mask, moved) = (ir.op(Op::Shl, &[ones, x[2]]), ir.op(Op::Shl, &[x[1], x[2]]));
    let changes = ir.op(Op::Xor, &[x[0], moved]);
    let changes = ir.op(Op::And, &[changes, mask]);
    ir.op(Op::Xor, &[x[0], changes])
}

impl Translator<'_> {
    /// Operands from `first` on, with scalars spread to the length of the others.
    pub(super) fn spread(&mut self, of: &Instruction, first: usize, count: usize) -> Result<Vec<Vec<Value>>> {
        let operands = (first..first + count).map(|position| self.words(of, position)).collect::<Result<Vec<_>>>()?;
        let len = operands.iter().map(Vec::len).max().unwrap_or(0);
        let spread = |words: Vec<Value>| match words[..] {
            [word] => Ok(vec![word; len]),
            _ if words.len() == len => Ok(words),
            _ => of.malformed(),
        };
        operands.into_iter().map(spread).collect()
    }

    pub(super) fn by_component(
        &mut self,
        of: &Instruction,
        first: usize,
        (count, apply): (usize, impl Fn(&mut Builder, &[Value]) -> Value),
    ) -> Result<Vec<Value>> {
        let operands = self.spread(of, first, count)?;
        self.charge(operands[0].len())?;
        Ok((0..operands[0].len())
            .map(|i| apply(&mut self.ir, &operands.iter().map(|words| words[i]).collect::<Vec<_>>()))
            .collect())
    }

    pub(super) fn arithmetic(&mut self, of: &Instruction) -> Result<Vec<Value>> {
        match of.op() {
            op if let Some((op, swapped, negated)) = binary(op) => self.by_component(
                of,
                0,
                (2, |ir: &mut Builder, x: &[Value]| {
                    let result = ir.op(op, &if swapped { [x[1], x[0]] } else { [x[0], x[1]] });
                    if negated { ir.not(result) } else { result }
                }),
            ),
            op if let Some(component) = component(op) => self.by_component(of, 0, component),
            op if let Some(component) = derivative(op) => {
                self.require_stage(Stage::Pixel, of).and_then(|()| self.by_component(of, 0, component))
            }
            Spirv::Any => self.words(of, 0).map(|x| vec![self.ir.reduce(Op::Or, &x)]),
            Spirv::All => self.words(of, 0).map(|x| vec![self.ir.reduce(Op::And, &x)]),
            Spirv::Dot => self.spread(of, 0, 2).map(|x| vec![self.ir.dot(&x[0], &x[1])]),
            Spirv::MatrixTimesVector | Spirv::VectorTimesMatrix | Spirv::MatrixTimesMatrix | Spirv::OuterProduct => {
                self.product(of)
            }
            _ => of.unsupported(),
        }
    }

    /// Words in column order are the transpose's in row order, so the factors swap.
    fn product(&mut self, of: &Instruction) -> Result<Vec<Value>> {
        let (left, right) = (self.words(of, 0)?, self.operand(of, 1)?);
        let inner = match (of.op(), right.ty.elements(None)) {
            (Spirv::OuterProduct, _) => 1,
            (Spirv::MatrixTimesVector, _) => right.words.len(),
            (_, column) => column.map_or(0, |(column, ..)| column.words as usize),
        };
        if [&left, &right.words]
            .iter()
            .any(|words| !(1..=16).contains(&words.len()) || !words.len().is_multiple_of(inner))
        {
            return of.malformed();
        }
        Ok(self.ir.matrix_product([Op::FMul, Op::FAdd], &right.words, &left, inner))
    }
}
