//! Declarations, and the signatures that they complete.

use super::decode::{Instruction, Operand};
use super::opcode::Opcode::*;
use super::opcode::{File, class_of};
use super::parts::{Element, Names};
use super::registers::REGISTERS;
use super::translator::Translator;
use crate::bytecode::emitter::{Result, TEXTURES};
use crate::ir::{Op, Vars};
use crate::reflection::{Binding, BindingKind, RegisterClass, ScalarKind, Stage};
use crate::signature::{Declared, Direction};

const MAX_TEMPS: u32 = 4096;
const MAX_STRIDE_BYTES: u32 = 2048;
const IMMEDIATE_CONSTANTS: u32 = 3;

impl Translator<'_> {
    /// `None` if it is malformed.
    pub(super) fn declare(&mut self, of: &Instruction, names: &Names) -> Result<Option<()>> {
        let can_run = self.out.reflection.stage.can_run();
        match (of.opcode, &of.operands[..], of.words) {
            (DclFunctionBody | DclFunctionTable | DclInterface, ..) => {
                return Err("interfaces are not supported".into());
            }
            (_, [operand], _) if let Some(class) = class_of(operand.file) => {
                return self.declare_resource(of, operand, class, names);
            }
            _ if !can_run => {}
            (DclTemps, _, &[count @ ..=MAX_TEMPS]) => self.temps = self.out.ir.zeroed_vars(4 * count),
            (DclIndexableTemp, _, &[id, count @ ..=MAX_TEMPS, _]) => {
                _ = self.arrays.insert(id, self.out.ir.zeroed_vars(4 * count))
            }
            (DclThreadGroup, _, &[x, y, z]) => self.out.reflection.group_size = [x, y, z],
            (DclGlobalFlags, ..) => self.out.reflection.early_depth_stencil |= of.bits(13, 1) == 1,
            (CustomData, _, words) if of.token >> 11 == IMMEDIATE_CONSTANTS => self.immediate_constants = words.into(),
            (DclInputPs | DclInputPsSgv | DclInputPsSiv, [input], _) if input.file == File::Input => {
                self.interpolation
                    .extend(input.written().map(|component| ((input.index(0), component as u32), of.bits(11, 4))));
            }
            (DclTgsmRaw, [memory], &[bytes]) => self.declare_shared(memory, bytes, None)?,
            (DclTgsmStructured, [memory], &[stride, count]) => {
                self.declare_shared(memory, stride.saturating_mul(count), Some(stride))?
            }
            (DclTemps | DclIndexableTemp | DclThreadGroup | DclTgsmRaw | DclTgsmStructured, ..) => return Ok(None),
            _ => {}
        }
        self.out.charge(1).map(Some)
    }

    fn declare_shared(&mut self, memory: &Operand, bytes: u32, stride_bytes: Option<u32>) -> Result<()> {
        self.out.require_stage(Stage::Compute, "groupshared memory")?;
        self.shared.insert(memory.index(0), (self.out.ir.shared(bytes / 4, bytes), stride_bytes));
        Ok(())
    }

    fn declare_resource(
        &mut self,
        of: &Instruction,
        operand: &Operand,
        class: RegisterClass,
        names: &Names,
    ) -> Result<Option<()>> {
        let scalar = match of.words.first().map(|returns| returns & 15) {
            Some(3) => ScalarKind::Int,
            Some(1 | 2 | 5) => ScalarKind::Float,
            _ => ScalarKind::Uint,
        };
        let kind = match (of.opcode, class, of.bits(11, 5), of.words) {
            (DclConstantBuffer, RegisterClass::ConstantBuffer, ..) => {
                let rows = if self.has_ranges { of.words.first().copied().unwrap_or(0) } else { operand.index(1) };
                BindingKind::Constants { size_bytes: rows.saturating_mul(16) }
            }
            (DclSampler, RegisterClass::Sampler, ..) => BindingKind::Sampler { comparison: of.bits(11, 4) == 1 },
            (_, RegisterClass::ConstantBuffer | RegisterClass::Sampler, ..) => return Ok(None),
            (DclResource | DclUavTyped, _, 1, _) => BindingKind::Typed(scalar),
            (DclResource | DclUavTyped, _, shape @ 2..=10, _) => {
                BindingKind::Texture(TEXTURES[shape as usize - 2], scalar)
            }
            (DclResourceRaw | DclUavRaw, ..) => BindingKind::Raw,
            (DclResourceStructured | DclUavStructured, _, _, &[stride_bytes @ 1..=MAX_STRIDE_BYTES, ..]) => {
                BindingKind::Structured { stride_bytes }
            }
            _ => return Ok(None),
        };
        let (register, last, space) = match of.words.last() {
            Some(&space) if self.has_ranges => (operand.index(1), operand.index(2), space),
            _ => (operand.index(0), operand.index(0), 0),
        };
        if register > last || register == u32::MAX {
            return Ok(None);
        }
        let [globally_coherent, rasterizer_ordered] =
            [16, 17].map(|bit| class == RegisterClass::UnorderedAccess && of.bits(bit, 1) == 1);
        let count = (last != u32::MAX).then(|| last - register + 1);
        let binding = Binding {
            count,
            globally_coherent,
            rasterizer_ordered,
            ..Binding::declared("", class, register, space, kind)
        };
        let index =
            self.out.reflection.bind(binding.named(names.get(&(class, space, register)).map(String::as_str)))?;
        self.bindings.insert((operand.file, operand.index(0)), index);
        Ok(Some(()))
    }

    pub(super) fn declare_signature(&mut self, direction: Direction, elements: &[Element]) -> Result<()> {
        for Element { semantic, index, kind, register, components } in elements {
            let mode = self.interpolation.range((*register, components.start)..(*register, components.end)).next();
            let declared = Declared::new(semantic, *index, *kind, components.len() as u32);
            let declared =
                declared.interpolated(mode.filter(|_| direction == Direction::In).map_or(0, |(_, mode)| *mode));
            let varying = self.out.reflection.declare(direction, declared)?;
            let first = (*register < REGISTERS).then(|| 4 * register + components.start);
            match (direction, first) {
                (Direction::In, Some(first)) => {
                    for (at, slot) in (first..).zip(varying.slots()) {
                        let word = self.out.ir.input(slot as u32);
                        let word = if varying.scalar == ScalarKind::Bool {
                            self.out.ir.op_uint(Op::INe, word, 0)
                        } else {
                            word
                        };
                        self.inputs.insert(at, (slot, word));
                    }
                }
                (Direction::In, None) => {}
                (Direction::Out, Some(first)) => self
                    .outputs
                    .push((varying, Vars { first: self.output_registers.first + first, len: components.len() as u32 })),
                (Direction::Out, None) => {
                    self.outputs.push((varying, self.out.ir.zeroed_vars(components.len() as u32)))
                }
            }
        }
        Ok(())
    }
}
