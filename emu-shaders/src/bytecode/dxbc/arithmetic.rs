//! The instructions that compute. Each reads all its sources before it writes.

use super::decode::{Instruction, Operand};
use super::opcode::File;
use super::opcode::Opcode::{self, *};
use super::translator::Translator;
use crate::attributes::Evaluation;
use crate::bytecode::emitter::{Emitter, Result};
use crate::ir::wide::WideOp;
use crate::ir::{Builder, Number, Op, Value, Width};
use crate::reflection::{ScalarKind, Stage};

const FLOAT: Number = Number::FLOAT;
const INT: Number = Number::INT;
const DOUBLE: Number = Number::DOUBLE;

/// Those that are one operation: it, the type of its sources, and whether they are swapped.
#[rustfmt::skip]
fn operation(opcode: Opcode) -> Option<(Op, Number, bool)> {
    let [float, int, double] = [FLOAT, INT, DOUBLE].map(|number| move |op| Some((op, number, false)));
    match opcode {
        Add => float(Op::FAdd), Mul => float(Op::FMul), Div => float(Op::FDiv), Min => float(Op::FMin), Max => float(Op::FMax),
        Exp => float(Op::Exp2), Log => float(Op::Log2), Sqrt => float(Op::Sqrt), Rsq => float(Op::Rsqrt), Frc => float(Op::Frac),
        RoundNe => float(Op::Round), RoundNi => float(Op::Floor), RoundPi => float(Op::Ceil), RoundZ => float(Op::Trunc),
        Eq => float(Op::FEq), Ne => float(Op::FNe), Lt => float(Op::FLt), Ge => Some((Op::FLe, FLOAT, true)),
        FtoI => float(Op::FToI), FtoU => float(Op::FToU), F32toF16 => float(Op::FToHalf),
        ItoF => int(Op::IToF), UtoF => int(Op::UToF), F16toF32 => int(Op::HalfToF),
        IAdd => int(Op::IAdd), And => int(Op::And), Or => int(Op::Or), Xor => int(Op::Xor),
        IShl => int(Op::Shl), IShr => int(Op::IShr), UShr => int(Op::UShr),
        IMin => int(Op::IMin), IMax => int(Op::IMax), UMin => int(Op::UMin), UMax => int(Op::UMax),
        IEq => int(Op::IEq), INe => int(Op::INe), ILt => int(Op::ILt), ULt => int(Op::ULt),
        IGe => Some((Op::ILe, INT, true)), UGe => Some((Op::ULe, INT, true)),
        CountBits => int(Op::CountBits), BfRev => int(Op::ReverseBits),
        DAdd => double(Op::FAdd), DMul => double(Op::FMul), DDiv => double(Op::FDiv), DMin => double(Op::FMin), DMax => double(Op::FMax),
        DEq => double(Op::FEq), DNe => double(Op::FNe), DLt => double(Op::FLt), DGe => Some((Op::FLe, DOUBLE, true)),
        _ => None,
    }
}

/// The types of the sources, that of the result, and what one component of each source gives.
type Component = (&'static [Number], Number, fn(&mut Builder, &[Value]) -> Value);

fn component(opcode: Opcode) -> Option<Component> {
    Some(match opcode {
        Mov => (&[FLOAT], FLOAT, |_, x| x[0]),
        MovC => (&[INT, FLOAT, FLOAT], FLOAT, choose),
        Mad => (&[FLOAT; 3], FLOAT, |ir, x| ir.mad(x[0], x[1], x[2])),
        Rcp => (&[FLOAT], FLOAT, |ir, x| ir.rcp(x[0])),
        DerivRtx | DerivRtxCoarse => (&[FLOAT], FLOAT, |ir, x| ir.derivative(x[0], false, false)),
        DerivRty | DerivRtyCoarse => (&[FLOAT], FLOAT, |ir, x| ir.derivative(x[0], true, false)),
        DerivRtxFine => (&[FLOAT], FLOAT, |ir, x| ir.derivative(x[0], false, true)),
        DerivRtyFine => (&[FLOAT], FLOAT, |ir, x| ir.derivative(x[0], true, true)),
        Not => (&[INT], INT, |ir, x| ir.not(x[0])),
        INeg => (&[INT], INT, |ir, x| ir.negate_int(x[0])),
        IMad | UMad => (&[INT; 3], INT, |ir, x| ir.multiply_add(INT, [x[0], x[1], x[2]])),
        FirstBitLo => (&[INT], INT, |ir, x| ir.lowest_bit(Width::Word, x[0])),
        FirstBitHi => (&[INT], INT, |ir, x| ir.highest_bit_from_top(Number::UINT, x[0])),
        FirstBitSHi => (&[INT], INT, |ir, x| ir.highest_bit_from_top(INT, x[0])),
        UBfe => (&[INT; 3], INT, |ir, x| ir.extract_field(Op::UShr, [x[0], x[1], x[2]])),
        IBfe => (&[INT; 3], INT, |ir, x| ir.extract_field(Op::IShr, [x[0], x[1], x[2]])),
        Bfi => (&[INT; 4], INT, |ir, x| ir.insert_field([x[0], x[1], x[2], x[3]])),
        Msad => (&[INT; 3], INT, |ir, x| ir.masked_differences([x[0], x[1], x[2]])),
        CheckAccessFullyMapped => (&[INT], INT, |ir, x| ir.op_uint(Op::INe, x[0], 0)),
        DMov => (&[DOUBLE], DOUBLE, |_, x| x[0]),
        DMovC => (&[INT, DOUBLE, DOUBLE], DOUBLE, choose),
        DFma => (&[DOUBLE; 3], DOUBLE, |ir, x| ir.wide(WideOp::Fma, x)),
        DRcp => (&[DOUBLE], DOUBLE, |ir, x| {
            let one = ir.number_near(DOUBLE, 1.0);
            ir.apply(Width::Long, Op::FDiv, &[one, x[0]])
        }),
        DtoF => (&[DOUBLE], FLOAT, |ir, x| ir.convert(x[0], DOUBLE, FLOAT)),
        DtoI => (&[DOUBLE], INT, |ir, x| ir.convert(x[0], DOUBLE, INT)),
        DtoU => (&[DOUBLE], INT, |ir, x| ir.convert(x[0], DOUBLE, Number::UINT)),
        FtoD => (&[FLOAT], DOUBLE, |ir, x| ir.convert(x[0], FLOAT, DOUBLE)),
        ItoD => (&[INT], DOUBLE, |ir, x| ir.convert(x[0], INT, DOUBLE)),
        UtoD => (&[INT], DOUBLE, |ir, x| ir.convert(x[0], Number::UINT, DOUBLE)),
        _ => return None,
    })
}

fn choose(ir: &mut Builder, x: &[Value]) -> Value {
    let condition = ir.op_uint(Op::INe, x[0], 0);
    ir.select(condition, x[1], x[2])
}

/// The types of the sources, and the two results of one component of each.
type TwoResults = (&'static [Number], fn(&mut Emitter, &[Value]) -> [Value; 2]);

fn two_results(opcode: Opcode) -> Option<TwoResults> {
    fn with_carry_bit(out: &mut Emitter, op: Op, x: &[Value]) -> [Value; 2] {
        let [result, carries] = out.with_carry(op, x[0], x[1]);
        [result, out.ir.op_uint(Op::And, carries, 1)]
    }
    Some(match opcode {
        SinCos => (&[FLOAT], |out, x| [Op::Sin, Op::Cos].map(|op| out.ir.op(op, x))),
        UDiv => (&[INT; 2], |out, x| [Op::UDiv, Op::URem].map(|op| out.ir.op(op, x))),
        IMul => (&[INT; 2], |out, x| out.long_product(ScalarKind::Int, x[0], x[1])),
        UMul => (&[INT; 2], |out, x| out.long_product(ScalarKind::Uint, x[0], x[1])),
        UAddC => (&[INT; 2], |out, x| with_carry_bit(out, Op::IAdd, x)),
        USubB => (&[INT; 2], |out, x| with_carry_bit(out, Op::ISub, x)),
        SwapC => (&[INT; 3], |out, x| [choose(&mut out.ir, &[x[0], x[2], x[1]]), choose(&mut out.ir, x)]),
        _ => return None,
    })
}

impl Translator<'_> {
    /// Whether it is such an instruction, with the right operands.
    pub(super) fn arithmetic(&mut self, of: &Instruction) -> Result<bool> {
        let saturates = of.bits(13, 1) == 1;
        if matches!(of.opcode, DerivRtx | DerivRty) || (DerivRtxCoarse..=DerivRtyFine).contains(&of.opcode) {
            self.out.require_quads()?;
        }
        match (of.opcode, &of.operands[..]) {
            (opcode, [to, sources @ ..])
                if let Some((op, from, is_swapped)) =
                    operation(opcode).filter(|found| found.0.arity() == sources.len()) =>
            {
                let apply = |ir: &mut Builder, x: &[Value]| {
                    if is_swapped { ir.apply(from.width, op, &[x[1], x[0]]) } else { ir.apply(from.width, op, x) }
                };
                self.by_component(to, sources, (&[from; 2], if op.compares() { INT } else { from }), saturates, apply)?;
            }
            (opcode, [to, sources @ ..])
                if let Some((from, gives, apply)) =
                    component(opcode).filter(|found| found.0.len() == sources.len()) =>
            {
                self.by_component(to, sources, (from, gives), saturates, apply)?;
            }
            (opcode, [first, second, sources @ ..])
                if let Some((from, apply)) = two_results(opcode).filter(|found| found.0.len() == sources.len()) =>
            {
                let mut results = [[self.out.ir.uint(0); 2]; 4];
                for position in (0..4).filter(|position| (first.mask | second.mask) >> position & 1 == 1) {
                    let values = sources
                        .iter()
                        .zip(from)
                        .map(|(source, &from)| self.component(source, position, from))
                        .collect::<Result<Vec<_>>>()?;
                    results[position] =
                        apply(&mut self.out, &values).map(|result| self.saturated(result, FLOAT, saturates));
                }
                self.write(first, first.written().map(|position| (position, results[position][0])))?;
                self.write(second, second.written().map(|position| (position, results[position][1])))?;
            }
            (Dp2 | Dp3 | Dp4, [to, a, b]) => {
                let (a, b, len) = (
                    self.components::<4>(a, FLOAT)?,
                    self.components::<4>(b, FLOAT)?,
                    2 + of.opcode as usize - Dp2 as usize,
                );
                let dot = self.out.ir.dot(&a[..len], &b[..len]);
                let dot = self.saturated(dot, FLOAT, saturates);
                self.write(to, to.written().map(|position| (position, dot)))?;
            }
            (EvalCentroid | EvalSampleIndex | EvalSnapped, [to, input, rest @ ..]) if input.file == File::Input => {
                let place = match (of.opcode, rest) {
                    (EvalSampleIndex, [index]) => Evaluation::Sample(self.component(index, 0, INT)?),
                    (EvalSnapped, [offset]) => Evaluation::Snapped(self.components(offset, INT)?),
                    _ => Evaluation::Centroid,
                };
                self.evaluate(to, input, place, saturates)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Where doubles meet words, the n-th of one goes with the n-th of the other.
    fn by_component(
        &mut self,
        to: &Operand,
        sources: &[Operand],
        (from, gives): (&[Number], Number),
        saturates: bool,
        apply: impl Fn(&mut Builder, &[Value]) -> Value,
    ) -> Result<()> {
        let mut words = Vec::new();
        for (nth, position) in to.written().filter(|position| gives != DOUBLE || position % 2 == 0).enumerate() {
            let read = |(source, &from): (&Operand, &Number)| match (from == DOUBLE, gives == DOUBLE) {
                (true, false) => self.component(source, nth % 2 * 2, from),
                (false, true) => self.component(source, nth, from),
                _ => self.component(source, position, from),
            };
            let values = sources.iter().zip(from).map(read).collect::<Result<Vec<_>>>()?;
            let result = apply(&mut self.out.ir, &values);
            match (self.saturated(result, gives, saturates), gives) {
                (double, DOUBLE) => words.extend((position..).zip(self.out.ir.split(double))),
                (word, _) => words.push((position, word)),
            }
        }
        self.write(to, words)
    }

    fn evaluate(&mut self, to: &Operand, input: &Operand, place: Evaluation, saturates: bool) -> Result<()> {
        self.out.require_stage(Stage::Pixel, "evaluating an attribute")?;
        let mut words = Vec::new();
        for position in to.written() {
            let read = |this: &mut Self, slot, _| this.out.reflection.evaluate(&mut this.out.ir, slot, place);
            let value = self.input(input, input.swizzle[position].into(), read)?;
            words.push((position, self.saturated(value, FLOAT, saturates)));
        }
        self.write(to, words)
    }
}
