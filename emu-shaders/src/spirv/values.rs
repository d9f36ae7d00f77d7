//! What ids stand for, constants, and the instructions that only move words about.
//!
//! SPIR-V lets any block that a definition dominates use it, but the IR only the rest of its body. So a result that is
//! used in another block travels through variables, most of which the optimiser removes again.

use std::ops::Range;

use rspirv::dr::{Instruction, Operand};
use rspirv::grammar::INSTRUCTION_TABLE;
use rspirv::spirv::Op;

use super::instruction::{Id, Operands, Result, malformed};
use super::model::{Item, Type};

use super::{Translator, UNKNOWN_SITE};
use crate::ir;
use crate::ir::{Number, Value, Width, transpose};
use crate::reflection::ScalarKind;

impl Translator<'_> {
    pub(super) fn item(&mut self, id: Id) -> Result<Item> {
        let item = match (self.frame.items.get(&id), self.globals.get(&id)) {
            (Some((item, None)), _) => item.clone(),
            (Some((item, Some(vars))), _) => {
                let carried = |(&word, var)| if self.ir.as_constant(word).is_some() { word } else { self.ir.get(var) };
                Item { words: item.words.iter().zip(vars.iter()).map(carried).collect(), ..item.clone() }
            }
            (None, Some(global)) => global.clone()?,
            (None, None) => return malformed(format!("%{id}, which is used before it has a value")),
        };
        self.charge(item.words.len() / 8)?;
        Ok(item)
    }

    pub(super) fn define(&mut self, id: Id, item: Item) {
        let vars = self.frame.crosses_blocks.contains(&id).then(|| self.ir.vars_from(&item.words));
        self.frame.items.insert(id, (item, vars));
    }

    pub(super) fn operand(&mut self, of: &Instruction, position: usize) -> Result<Item> {
        let item = self.item(of.id(position)?)?;
        if item.pointer.is_some() {
            return Err(format!("{} on pointers is not supported", of.name()));
        }
        Ok(item)
    }

    /// The type of an operand's components.
    pub(super) fn number(&mut self, of: &Instruction, position: usize) -> Result<Number> {
        Ok(self.operand(of, position)?.ty.number())
    }

    /// At least one.
    pub(super) fn words(&mut self, of: &Instruction, position: usize) -> Result<Vec<Value>> {
        let words = self.operand(of, position)?.words;
        if words.is_empty() { of.malformed() } else { Ok(words) }
    }

    pub(super) fn word(&mut self, of: &Instruction, position: usize) -> Result<Value> {
        Ok(self.words(of, position)?[0])
    }

    pub(super) fn constant(&mut self, of: &Instruction, position: usize) -> Result<u32> {
        let word = self.word(of, position)?;
        self.ir.as_constant(word).map_or_else(|| of.malformed(), Ok)
    }

    /// A type or a constant. Specialisation constants keep their defaults.
    pub(super) fn declare(&mut self, instruction: &Instruction) -> Result<()> {
        self.charge(1)?;
        match (instruction.result_id, instruction.result_type) {
            (Some(id), None) => self.declare_type(instruction, id),
            (Some(id), Some(_)) => {
                let item = self.computed(instruction);
                self.globals.insert(id, item);
            }
            (None, _) => {}
        }
        Ok(())
    }

    /// Any instruction within a block.
    pub(super) fn instruction(&mut self, of: &Instruction) -> Result<()> {
        self.charge(1 + of.operands.len() / 8)?;
        let item = match of.op() {
            Op::Nop | Op::MemoryBarrier | Op::SelectionMerge | Op::LoopMerge => return Ok(()),
            Op::NoLine | Op::Line => return self.line(of),
            Op::ControlBarrier => return self.barrier(of),
            Op::DemoteToHelperInvocation => return self.discard(of),
            Op::Store | Op::CopyMemory => return self.store_instruction(of),
            Op::ImageWrite => return self.write_image(of),
            Op::AtomicStore => return self.atomic(of).map(drop),
            Op::Variable => self.local_variable(of)?,
            Op::AccessChain | Op::InBoundsAccessChain => self.access_chain(of)?,
            Op::ImageTexelPointer => self.texel_pointer(of)?,
            Op::CopyObject => self.item(of.id(0)?)?,
            _ if of.result_type.is_none() => return of.unsupported(),
            _ => self.computed(of)?,
        };
        self.define(of.result()?, item);
        Ok(())
    }

    fn line(&mut self, of: &Instruction) -> Result<()> {
        self.site = UNKNOWN_SITE;
        if of.op() == Op::Line {
            let file = self.annotations.name(of.id(0)?);
            self.charge(file.len() / 64)?;
            self.site = self.sites.len() as u32;
            self.sites.push((file.into(), of.literal(1)?));
        }
        Ok(())
    }

    fn computed(&mut self, of: &Instruction) -> Result<Item> {
        let ty = self.result_type(of)?;
        self.charge(ty.words as usize / 8)?;

        let words = match of.op() {
            Op::Undef | Op::ConstantNull | Op::ConstantFalse | Op::SpecConstantFalse => {
                vec![self.ir.uint(0); ty.words as usize]
            }
            Op::ConstantTrue | Op::SpecConstantTrue => vec![self.ir.boolean(true)],
            Op::Constant | Op::SpecConstant => vec![self.ir.number(ty.number(), of.wide_literal(0)?)],
            Op::SpecConstantOp if let [Operand::LiteralSpecConstantOpInteger(op), operands @ ..] = &of.operands[..] => {
                return self.computed(&Instruction {
                    class: INSTRUCTION_TABLE.get(*op),
                    operands: operands.to_vec(),
                    ..*of
                });
            }
            Op::ConstantComposite | Op::SpecConstantComposite | Op::CompositeConstruct | Op::SampledImage => {
                self.joined(of, 0..of.operands.len())?
            }
            Op::CopyLogical => self.operand(of, 0)?.words,
            Op::Bitcast => {
                let from = self.operand(of, 0)?;
                self.ir.regroup_bits(&from.words, from.ty.number(), ty.number())
            }
            _ if let Some(kinds) = conversion(of.op()) => self.converted(of, kinds, ty.number().width)?,
            Op::Image => self.words(of, 0)?.into_iter().take(2).collect(),
            Op::Phi => self.phi_vars(of).map(|vars| self.ir.get_all(vars))?,
            Op::Load => self.item(of.id(0)?).and_then(|pointer| self.load(&pointer))?,
            Op::ArrayLength => vec![self.array_length(of)?],
            Op::FunctionCall => {
                let args = of.ids_from(1)?.into_iter().map(|id| self.item(id)).collect::<Result<_>>()?;
                self.call(of.id(0)?, args)?
            }
            Op::ExtInst => self.extended(of)?,
            _ if of.class.opname.starts_with("Image") => self.image_instruction(of, ty.words as usize)?,
            _ if of.class.opname.starts_with("Atomic") => vec![self.atomic(of)?],
            _ if of.class.opname.starts_with("GroupNonUniform") => self.subgroup(of)?,
            _ if let Some(words) = self.rearranged(of)? => words,
            _ => self.arithmetic(of)?,
        };
        if words.len() == ty.words as usize { Ok(Item { ty, words, pointer: None }) } else { of.malformed() }
    }

    fn converted(&mut self, of: &Instruction, [from, to]: [ScalarKind; 2], width: Width) -> Result<Vec<Value>> {
        let (from, to) = (Number::new(from, self.number(of, 0)?.width), Number::new(to, width));
        let (words, ir) = (self.words(of, 0)?, &mut self.ir);
        let convert = |word| match (from, to) {
            // Slang spells `f32tof16` so, which rounds towards zero.
            (Number::FLOAT, Number::HALF) => {
                [ir::Op::FToHalf, ir::Op::HalfToF].into_iter().fold(word, |x, op| ir.op(op, &[x]))
            }
            _ => ir.convert(word, from, to),
        };
        Ok(words.into_iter().map(convert).collect())
    }

    fn joined(&mut self, of: &Instruction, positions: Range<usize>) -> Result<Vec<Value>> {
        Ok(positions.map(|position| Ok(self.operand(of, position)?.words)).collect::<Result<Vec<_>>>()?.concat())
    }

    fn rearranged(&mut self, of: &Instruction) -> Result<Option<Vec<Value>>> {
        Ok(Some(match of.op() {
            Op::CompositeExtract => {
                let whole = self.operand(of, 0)?;
                whole.words[part(of, 1, &whole.ty)?].to_vec()
            }
            Op::CompositeInsert => {
                let (new, mut whole) = (self.operand(of, 0)?, self.operand(of, 1)?);
                whole.words.splice(part(of, 2, &whole.ty)?, new.words);
                whole.words
            }
            Op::VectorShuffle => {
                let both = self.joined(of, 0..2)?;
                let pick =
                    |position| Ok(both.get(of.literal(position)? as usize).copied().unwrap_or_else(|| self.ir.uint(0)));
                (2..of.operands.len()).map(pick).collect::<Result<_>>()?
            }
            Op::VectorExtractDynamic => {
                let (vector, index) = (self.words(of, 0)?, self.word(of, 1)?);
                vec![
                    (1..).zip(&vector[1..]).fold(vector[0], |found, (at, &word)| self.if_index(index, at, word, found)),
                ]
            }
            Op::VectorInsertDynamic => {
                let (vector, new, index) = (self.words(of, 0)?, self.word(of, 1)?, self.word(of, 2)?);
                (0..).zip(vector).map(|(at, word)| self.if_index(index, at, new, word)).collect()
            }
            Op::Transpose => {
                let matrix = self.operand(of, 0)?;
                transpose(&matrix.words, matrix.ty.elements(None).map_or(1, |(column, ..)| column.words as usize))
            }
            _ => return Ok(None),
        }))
    }

    pub(super) fn if_index(&mut self, index: Value, wanted: u32, then: Value, otherwise: Value) -> Value {
        let is_wanted = self.ir.op_uint(ir::Op::IEq, index, wanted);
        self.ir.select(is_wanted, then, otherwise)
    }
}

/// The kinds that an instruction converts from and to.
fn conversion(op: Op) -> Option<[ScalarKind; 2]> {
    use ScalarKind::{Float, Int, Uint};
    Some(match op {
        Op::FConvert => [Float, Float],
        Op::SConvert => [Int, Int],
        Op::UConvert => [Uint, Uint],
        Op::ConvertFToS => [Float, Int],
        Op::ConvertFToU => [Float, Uint],
        Op::ConvertSToF => [Int, Float],
        Op::ConvertUToF => [Uint, Float],
        _ => return None,
    })
}

/// The words of a composite that the literal indices from `first` on select.
fn part(of: &Instruction, first: usize, whole: &Type) -> Result<Range<usize>> {
    let (mut ty, mut start) = (whole, 0usize);
    for position in first..of.operands.len() {
        let Some((inner, address, _)) = ty.part(of.literal(position)?, None) else { return of.malformed() };
        (ty, start) = (inner, start + address as usize);
    }
    let end = start + ty.words as usize;
    if end <= whole.words as usize { Ok(start..end) } else { of.malformed() }
}
