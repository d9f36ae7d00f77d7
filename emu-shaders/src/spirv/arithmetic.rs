//! The core instructions that compute.

use rspirv::dr::Instruction;
use rspirv::spirv::Op as Spirv;

use super::Translator;
use super::instruction::{Operands, Result};
use crate::ir::{Builder, Number, Op, Value};

/// How many operands it takes, and what it makes of one component of each. The type is the first operand's.
pub type Component = (usize, fn(&mut Builder, &[Value], Number) -> Value);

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
        Spirv::FNegate | Spirv::SNegate => (1, |ir, x, of| ir.negate(of, x[0])),
        Spirv::Not | Spirv::LogicalNot => (1, |ir, x, of| ir.complement(of.width, x[0])),
        Spirv::IsNan => (1, |ir, x, of| ir.apply(of.width, Op::FNe, &[x[0], x[0]])),
        Spirv::IsInf => (1, |ir, x, of| ir.against_infinity(of, Op::FEq, x[0])),
        Spirv::BitCount => (1, |ir, x, of| ir.apply(of.width, Op::CountBits, x)),
        Spirv::BitReverse => (1, |ir, x, of| ir.apply(of.width, Op::ReverseBits, x)),
        Spirv::FRem => (2, |ir, x, of| ir.remainder(of.width, Op::Trunc, x[0], x[1])),
        Spirv::FMod => (2, |ir, x, of| ir.remainder(of.width, Op::Floor, x[0], x[1])),
        Spirv::SMod => (2, floored_remainder),
        Spirv::FOrdNotEqual => (2, less_or_greater),
        Spirv::FUnordEqual => (2, |ir, x, of| {
            let differs = less_or_greater(ir, x, of);
            ir.not(differs)
        }),
        Spirv::Select => (3, |ir, x, _| ir.select(x[0], x[1], x[2])),
        Spirv::BitFieldUExtract => (3, |ir, x, _| ir.extract_bits(Op::UShr, x[0], x[1], x[2])),
        Spirv::BitFieldSExtract => (3, |ir, x, _| ir.extract_bits(Op::IShr, x[0], x[1], x[2])),
        Spirv::BitFieldInsert => (4, |ir, x, _| ir.insert_bits(x[0], x[1], x[2], x[3])),
        _ => return None,
    })
}

/// Whether it goes along y, unless it is a width; and whether it is fine.
fn derivative(op: Spirv) -> Option<(Option<bool>, bool)> {
    Some(match op {
        Spirv::DPdx | Spirv::DPdxCoarse => (Some(false), false),
        Spirv::DPdy | Spirv::DPdyCoarse => (Some(true), false),
        Spirv::DPdxFine => (Some(false), true),
        Spirv::DPdyFine => (Some(true), true),
        Spirv::Fwidth | Spirv::FwidthCoarse => (None, false),
        Spirv::FwidthFine => (None, true),
        _ => return None,
    })
}

fn less_or_greater(ir: &mut Builder, x: &[Value], of: Number) -> Value {
    let sides = [ir.apply(of.width, Op::FLt, x), ir.apply(of.width, Op::FLt, &[x[1], x[0]])];
    ir.op(Op::Or, &sides)
}

/// With the divisor's sign.
fn floored_remainder(ir: &mut Builder, x: &[Value], Number { width, .. }: Number) -> Value {
    let (rest, zero) = (ir.apply(width, Op::IRem, x), ir.uint(0));
    let signs = ir.apply(width, Op::Xor, &[rest, x[1]]);
    let conditions = [ir.apply(width, Op::ILt, &[signs, zero]), ir.apply(width, Op::INe, &[rest, zero])];
    let corrects = ir.op(Op::And, &conditions);
    let correction = ir.select(corrects, x[1], zero);
    ir.apply(width, Op::IAdd, &[rest, correction])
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
        (count, apply): (usize, impl Fn(&mut Builder, &[Value], Number) -> Value),
    ) -> Result<Vec<Value>> {
        let (operands, number) = (self.spread(of, first, count)?, self.number(of, first)?);
        self.charge(operands[0].len())?;
        Ok((0..operands[0].len())
            .map(|i| apply(&mut self.ir, &operands.iter().map(|words| words[i]).collect::<Vec<_>>(), number))
            .collect())
    }

    pub(super) fn arithmetic(&mut self, of: &Instruction) -> Result<Vec<Value>> {
        match of.op() {
            op if let Some((op, swapped, negated)) = binary(op) => self.by_component(
                of,
                0,
                (2, |ir: &mut Builder, x: &[Value], of: Number| {
                    let result = ir.apply(of.width, op, &if swapped { [x[1], x[0]] } else { [x[0], x[1]] });
                    if negated { ir.not(result) } else { result }
                }),
            ),
            op if let Some(component) = component(op) => self.by_component(of, 0, component),
            op if let Some((axis, fine)) = derivative(op) => {
                self.require_quads(of)?;
                let slope = |ir: &mut Builder, x: &[Value], of: Number| {
                    let slope = if let Some(along_y) = axis {
                        ir.derivative(x[0], along_y, fine)
                    } else {
                        ir.fwidth(x[0], fine)
                    };
                    ir.narrow(slope, of)
                };
                self.by_component(of, 0, (1, slope))
            }
            Spirv::Any => self.words(of, 0).map(|x| vec![self.ir.reduce(Op::Or, &x)]),
            Spirv::All => self.words(of, 0).map(|x| vec![self.ir.reduce(Op::And, &x)]),
            Spirv::Dot => {
                let (x, number) = (self.spread(of, 0, 2)?, self.number(of, 0)?);
                Ok(vec![self.ir.dot_of(number, &x[0], &x[1])])
            }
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
        Ok(self.ir.matrix_product(right.ty.number(), &right.words, &left, inner))
    }
}
