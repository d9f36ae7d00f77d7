//! A function's instructions, in basic blocks.

use smallvec::{SmallVec, smallvec};

use super::bitstream::Block;
use super::module::{Constant, Module, Type, TypeId, ValueId, malformed, signed};
use crate::bytecode::emitter::Result;

pub type BlockId = usize;

/// Each comment lists the operands. Numbers are LLVM's own.
#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Binary(u64),
    Cast(u64, TypeId),
    Compare(u64),
    /// then, otherwise, condition.
    Select,
    Extract(u64),
    Allocate(TypeId),
    /// pointer, indices.
    ElementPointer,
    Load,
    /// pointer, value.
    Store,
    /// pointer, value.
    Atomic(u64),
    /// pointer, comparand, value.
    CompareExchange,
    /// The function, and the type that it returns.
    Call(ValueId, TypeId),
}

pub struct Instruction {
    pub operation: Operation,
    pub operands: SmallVec<[ValueId; 6]>,
    pub result: Option<ValueId>,
    /// The line, and the metadata of its scope.
    pub location: Option<(u32, u64)>,
}

pub struct Phi {
    pub result: ValueId,
    pub ty: TypeId,
    /// In the order of their blocks.
    pub incoming: Vec<(BlockId, ValueId)>,
}

#[derive(Default)]
pub struct BasicBlock {
    pub phis: Vec<Phi>,
    pub instructions: Vec<Instruction>,
    /// What a branch or a switch tests.
    pub condition: Option<ValueId>,
    /// None for a return; else the only or the default target, or that of a true condition and then the other.
    pub targets: SmallVec<[BlockId; 2]>,
    /// The constant for each target of a switch after the first.
    pub cases: Option<Vec<ValueId>>,
}

pub struct Function {
    pub blocks: Vec<BasicBlock>,
    /// One more than the last result.
    pub value_count: usize,
}

/// What is left of a record.
struct Operands<'a> {
    rest: &'a [u64],
    /// The id of the instruction's own result. Operands count back from it.
    next: ValueId,
}

impl Operands<'_> {
    fn number(&mut self) -> Option<u64> {
        self.rest.split_off_first().copied()
    }

    fn block(&mut self) -> Option<BlockId> {
        self.number()?.try_into().ok()
    }

    fn value(&mut self) -> Option<ValueId> {
        Some(self.next.wrapping_sub(self.number()? as ValueId))
    }

    /// A value that is defined later is followed by its type.
    fn typed_value(&mut self) -> Option<ValueId> {
        self.value().filter(|&value| value < self.next || self.number().is_some())
    }

    fn all<T, Items: FromIterator<T>>(&mut self, mut one: impl FnMut(&mut Self) -> Option<T>) -> Option<Items> {
        std::iter::from_fn(|| (!self.rest.is_empty()).then(|| one(self))).collect()
    }
}

/// The module must already have the function's own constants.
pub fn read(module: &Module, body: &Block) -> Result<Function> {
    let (mut blocks, mut open, mut next) = (Vec::new(), BasicBlock::default(), module.values.len() as ValueId);
    let (mut location, mut is_located) = (None, true);
    for (index, (code, rest)) in body.records().enumerate() {
        let broken = || format!("record {index} of the entry point is malformed");
        let mut operands = Operands { rest, next };
        let count_before = open.instructions.len();
        match (code, rest) {
            // The number of blocks, and a fence.
            (1 | 36, _) => {}
            (33, _) | (35, [_, _, _, ..]) => {
                location = if let [line, _, scope, ..] = *rest { Some((line as u32, scope)) } else { location };
                open.instructions
                    .last_mut()
                    .filter(|_| !is_located)
                    .into_iter()
                    .for_each(|last| last.location = location);
            }
            (10..=12 | 15, _) => {
                terminate(code, &mut operands, &mut open).ok_or_else(broken)?;
                blocks.push(std::mem::take(&mut open));
            }
            (16, _) => {
                open.phis.push(phi(&mut operands).ok_or_else(broken)?);
                next += 1;
            }
            (6..=8, _) => return Err("vectors are not supported".into()),
            _ => {
                let (operation, operands) = instruction(module, code, &mut operands).ok_or_else(broken)?;
                let (has_result, is_kept) = match operation {
                    Operation::Call(callee, returns) => {
                        let is_note = module.names.get(&callee.into()).is_some_and(|name| name.starts_with("llvm."));
                        (!matches!(module.ty(returns), Type::Void), !is_note)
                    }
                    _ => (!matches!(operation, Operation::Store), true),
                };
                let result = has_result.then_some(next);
                open.instructions.extend(is_kept.then_some(Instruction {
                    operation,
                    operands,
                    result,
                    location: None,
                }));
                next += u32::from(has_result);
            }
        }
        is_located = open.instructions.len() <= count_before;
    }
    if blocks.is_empty() || blocks.iter().flat_map(|block| &block.targets).any(|&target| target >= blocks.len()) {
        return malformed("the entry point's control flow");
    }
    Ok(Function { blocks, value_count: next as usize })
}

fn terminate(code: u64, operands: &mut Operands, block: &mut BasicBlock) -> Option<()> {
    match (code, operands.rest.len()) {
        (11, 1) => block.targets.push(operands.block()?),
        (11, _) => {
            (block.targets, block.condition) =
                (smallvec![operands.block()?, operands.block()?], Some(operands.value()?))
        }
        (12, _) => {
            operands.number()?;
            (block.condition, block.targets) = (Some(operands.value()?), smallvec![operands.block()?]);
            let cases: Vec<_> = operands.all(|operands| Some((operands.number()? as ValueId, operands.block()?)))?;
            block.targets.extend(cases.iter().map(|case| case.1));
            block.cases = Some(cases.iter().map(|case| case.0).collect());
        }
        _ => {}
    }
    Some(())
}

fn phi(operands: &mut Operands) -> Option<Phi> {
    let (result, ty) = (operands.next, operands.number()?);
    let mut incoming: Vec<_> = operands.all(|operands| {
        let value = result.wrapping_sub(signed(operands.number()?) as ValueId);
        Some((operands.block()?, value))
    })?;
    incoming.sort_unstable();
    Some(Phi { result, ty, incoming })
}

fn instruction(module: &Module, code: u64, from: &mut Operands) -> Option<(Operation, SmallVec<[ValueId; 6]>)> {
    const EXPLICIT_TYPE: u64 = 1 << 6;
    let mut values = SmallVec::new();
    let (typed, untyped) = match code {
        3 | 20 | 26 | 41 => (1, 0),
        2 | 9 | 28 | 29 | 38 => (1, 1),
        44 | 45 => (2, 0),
        46 => (2, 1),
        _ => (0, 0),
    };
    for position in 0..typed + untyped {
        values.push(if position < typed { from.typed_value()? } else { from.value()? });
    }
    let operation = match (code, from.rest) {
        (2, &[op, ..]) => Operation::Binary(op),
        (3, &[ty, op]) => Operation::Cast(op, ty),
        (9 | 28, &[predicate, ..]) => Operation::Compare(predicate),
        (19, &[ty, _, _, flags]) => {
            Operation::Allocate(if flags & EXPLICIT_TYPE == 0 { module.pointee(ty) } else { ty })
        }
        (20 | 41, _) => Operation::Load,
        (26, &[index]) => Operation::Extract(index),
        (29, _) => {
            values.push(from.typed_value()?);
            Operation::Select
        }
        (34, _) => return call(module, from),
        (38, &[op, ..]) => Operation::Atomic(op),
        (43, [_, _, rest @ ..]) => {
            values = Operands { rest, next: from.next }.all(Operands::typed_value)?;
            Operation::ElementPointer
        }
        (44 | 45, _) => Operation::Store,
        (46, _) => Operation::CompareExchange,
        _ => return None,
    };
    Some((operation, values))
}

fn call(module: &Module, from: &mut Operands) -> Option<(Operation, SmallVec<[ValueId; 6]>)> {
    let (_attributes, convention) = (from.number()?, from.number()?);
    // Fast-math flags, and the function's type.
    for _ in 0..(convention >> 17 & 1) + (convention >> 15 & 1) {
        from.number()?;
    }
    let callee = from.typed_value()?;
    let (ty, Constant::Function { .. }) = module.constant(callee.into())? else { return None };
    let Type::Function(returns) = module.ty(ty) else { return None };
    Some((Operation::Call(callee, returns), from.all(Operands::value)?))
}
