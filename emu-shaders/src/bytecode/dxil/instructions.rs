//! LLVM's own instructions.

use smallvec::smallvec;

use super::Translator;
use super::function::{Instruction, Operation};
use super::model::{Item, Shape};
use super::module::{Constant, TypeId, ValueId, malformed};
use crate::bytecode::emitter::{Result, UNKNOWN_SITE};
use crate::ir::{Builder, Number, Op, Value, Width};
use crate::reflection::ScalarKind::{self, Float, Int, Uint};
use crate::resources::AtomicOp;

const BITCAST: u64 = 11;

impl Translator<'_> {
    pub(super) fn instruction(&mut self, instruction: &Instruction) -> Result<()> {
        let Instruction { operation, operands, result, location } = instruction;
        self.out.charge(1)?;
        self.locate(*location);
        let item = match (*operation, &operands[..]) {
            (Operation::Call(callee, returns), _) => self.call(callee, returns, operands, *result)?,
            (Operation::Binary(op), &[a, b]) => {
                let ((a, number), b) = (self.scalar(a)?, self.value(b)?);
                Item::scalar(binary(&mut self.out.ir, op, number, a, b)?, number)
            }
            (Operation::Compare(predicate), &[a, b]) => {
                let ((a, number), b) = (self.scalar(a)?, self.value(b)?);
                Item::scalar(compare(&mut self.out.ir, predicate, number.width, a, b)?, Number::BOOL)
            }
            (Operation::Cast(op, to), &[value]) => self.cast(op, value, to)?,
            (Operation::Select, &[then, otherwise, condition]) => {
                let (then, otherwise, condition) = (self.item(then)?, self.item(otherwise)?, self.value(condition)?);
                let words = then.words.iter().zip(&otherwise.words).map(|(&a, &b)| self.out.ir.select(condition, a, b));
                Item { words: words.collect(), shape: then.shape.merged(&otherwise.shape)? }
            }
            (Operation::Extract(index), &[tuple]) => match self.item(tuple)? {
                Item { shape: Shape::Tuple(numbers), words } if index < words.len() as u64 => {
                    Item::scalar(words[index as usize], numbers[index as usize])
                }
                _ => return malformed("an extractvalue"),
            },
            (Operation::Allocate(ty), _) => self.variable(ty, Constant::Zero, false)?,
            (Operation::ElementPointer, _) => operands
                .iter()
                .map(|&id| self.item(id))
                .collect::<Result<Vec<_>>>()
                .and_then(|items| self.element_pointer(&items))?,
            (Operation::Load, &[pointer]) => self.item(pointer).and_then(|pointer| self.load(&pointer))?,
            (Operation::Store, &[pointer, value]) => {
                let (pointer, value) = (self.item(pointer)?, self.value(value)?);
                return self.store(&pointer, value);
            }
            (Operation::Atomic(op), &[pointer, value]) => self.atomic(op, pointer, value)?,
            (Operation::CompareExchange, &[pointer, compare, value]) => {
                let (pointer, compare, value) = (self.item(pointer)?, self.value(compare)?, self.value(value)?);
                let (old, number) = self.shared_atomic(AtomicOp::CompareExchange, &pointer, [value, compare])?;
                let words = smallvec![old, self.out.ir.apply(number.width, Op::IEq, &[old, compare])];
                Item { shape: Shape::Tuple(smallvec![number, Number::BOOL]), words }
            }
            _ => return malformed(format!("the instruction {operation:?}")),
        };
        result.iter().for_each(|&result| self.define(result, item.clone()));
        Ok(())
    }

    fn locate(&mut self, location: Option<(u32, u64)>) {
        let Some((line, scope)) = location.filter(|&(line, _)| line != 0) else { return self.out.site = UNKNOWN_SITE };
        let file = self.files.entry(scope).or_insert_with(|| self.module.metadata_at(scope).file_name().into());
        self.out.locate(file, line);
    }

    fn cast(&mut self, op: u64, value: ValueId, to: TypeId) -> Result<Item> {
        let item = self.item(value)?;
        let Shape::Scalar(from) = item.shape else { return self.cast_pointer(item, to) };
        let (x, to, ir) = (item.words[0], self.number_of(to)?, &mut self.out.ir);
        let [from_kind, to_kind] = match op {
            BITCAST if from.width == to.width => return Ok(Item::scalar(ir.reinterpret(x, from, to), to)),
            0 if to == Number::BOOL => {
                let low_bit = ir.op_uint(Op::And, x, 1);
                return Ok(Item::scalar(ir.convert(low_bit, Number::UINT, to), to));
            }
            0 | 1 => [Uint, Uint],
            2 => [Int, Int],
            3 => [Float, Uint],
            4 => [Float, Int],
            5 => [Uint, Float],
            6 => [Int, Float],
            7 | 8 => [Float, Float],
            _ => return Err(format!("cast {op} between these types is not supported")),
        };
        // A signed boolean is the integer that it is here.
        let as_kind = |number: Number, kind: ScalarKind| {
            if number == Number::BOOL && kind != Int { number } else { Number { kind, ..number } }
        };
        Ok(Item::scalar(ir.convert(x, as_kind(from, from_kind), as_kind(to, to_kind)), to))
    }

    fn atomic(&mut self, op: u64, pointer: ValueId, value: ValueId) -> Result<Item> {
        use AtomicOp::*;
        const SUBTRACT: u64 = 2;
        let (pointer, (value, number)) = (self.item(pointer)?, self.scalar(value)?);
        let value = if op == SUBTRACT { self.out.ir.negate(number, value) } else { value };
        let op = match op {
            0 => Exchange,
            1 | SUBTRACT => Add,
            3 => And,
            5..=10 => [Or, Xor, MaxInt, MinInt, MaxUint, MinUint][op as usize - 5],
            _ => return Err(format!("atomicrmw {op} is not supported")),
        };
        let operands = [value, self.out.ir.uint(0)];
        self.shared_atomic(op, &pointer, operands).map(|(old, number)| Item::scalar(old, number))
    }
}

fn binary(ir: &mut Builder, op: u64, number: Number, a: Value, b: Value) -> Result<Value> {
    use Op::*;
    let op = match (number.kind, op) {
        (Float, 1) if ir.as_constant(a) == Some((-0f32).to_bits()) && number.width != Width::Long => {
            return Ok(ir.negate(number, b));
        }
        (Float, 0..=2) => [FAdd, FSub, FMul][op as usize],
        (Float, 4) => FDiv,
        (Float, 6) => return Ok(ir.remainder(number.width, Trunc, a, b)),
        (ScalarKind::Bool, 0..=2) => [Xor, Xor, And][op as usize],
        (Uint, 0..=12) | (ScalarKind::Bool, 10..=12) => {
            [IAdd, ISub, IMul, UDiv, IDiv, URem, IRem, Shl, UShr, IShr, And, Or, Xor][op as usize]
        }
        _ => return malformed(format!("binary operation {op} on {}", number.kind)),
    };
    Ok(ir.apply(number.width, op, &[a, b]))
}

fn compare(ir: &mut Builder, predicate: u64, width: Width, a: Value, b: Value) -> Result<Value> {
    use Op::*;
    let (op, is_swapped) = match predicate {
        0 => return Ok(ir.boolean(false)),
        1 => (FEq, false),
        2..=5 => ([FLt, FLe][predicate as usize % 2], predicate < 4),
        // Ordered and unequal; ordered.
        6 | 7 => {
            let sides =
                [ir.apply(width, FLt, &[a, b]), ir.apply(width, if predicate == 6 { FLt } else { FLe }, &[b, a])];
            return Ok(ir.op(Or, &sides));
        }
        14 => (FNe, false),
        // Each unordered one is the opposite of an ordered one.
        8..=15 => return compare(ir, 15 - predicate, width, a, b).map(|opposite| ir.not(opposite)),
        32 => (IEq, false),
        33 => (INe, false),
        34..=37 => ([ULt, ULe][predicate as usize % 2], predicate < 36),
        38..=41 => ([ILt, ILe][predicate as usize % 2], predicate < 40),
        _ => return malformed(format!("comparison {predicate}")),
    };
    Ok(ir.apply(width, op, &if is_swapped { [b, a] } else { [a, b] }))
}
