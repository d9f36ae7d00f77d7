//! Reading and writing operands. Registers are variables without a type.

use super::decode::Operand;
use super::opcode::{File, class_of};
use super::translator::Translator;
use crate::bytecode::emitter::{Resource, Result};
use crate::ir::{Access, Effect, Number, Op, Value, Vars, compute_input};
use crate::reflection::{Stage, SystemValue};

/// Of inputs, and of outputs.
pub const REGISTERS: u32 = 32;

fn unusable<T>(file: File, role: &str) -> Result<T> {
    Err(format!("an operand of the kind {file:?} is not supported as {role}, or is not declared"))
}

impl Translator<'_> {
    fn index(&mut self, of: &Operand, position: usize) -> Result<Value> {
        match of.indices.get(position).and_then(|index| index.relative.as_deref()) {
            Some(relative) => self
                .component(relative, 0, Number::INT)
                .map(|offset| self.out.ir.op_uint(Op::IAdd, offset, of.index(position))),
            None => Ok(self.out.ir.uint(of.index(position))),
        }
    }

    /// Where a component lies among registers of four words.
    fn word_index(&mut self, of: &Operand, position: usize, component: u32) -> Result<Value> {
        let register = self.index(of, position)?;
        let first = self.out.ir.structure_offset(register, 4);
        Ok(self.out.ir.op_uint(Op::IAdd, first, component))
    }

    /// The variables behind an operand that can be written, and the place of a component among them.
    fn variable(&mut self, of: &Operand, component: u32) -> Result<Option<(Vars, Value)>> {
        let special = |value| {
            self.outputs.iter().find(|(varying, _)| varying.system_value == Some(value)).map(|&(_, vars)| (vars, None))
        };
        let found = match of.file {
            File::Temp => Some((self.temps, Some(0))),
            File::Output => Some((self.output_registers, Some(0))),
            File::IndexableTemp => self.arrays.get(&of.index(0)).map(|&vars| (vars, Some(1))),
            File::Depth | File::DepthGreaterEqual | File::DepthLessEqual => special(SystemValue::Depth),
            File::OutputCoverage => special(SystemValue::Coverage),
            File::StencilRef => special(SystemValue::StencilRef),
            _ => None,
        };
        let Some((vars, position)) = found else { return Ok(None) };
        Ok(Some((
            vars,
            if let Some(position) = position { self.word_index(of, position, component)? } else { self.out.ir.uint(0) },
        )))
    }

    pub(super) fn resource(&mut self, of: &Operand) -> Result<Resource> {
        let Some(&binding) = class_of(of.file).and(self.bindings.get(&(of.file, of.index(0)))) else {
            return unusable(of.file, "a resource");
        };
        let register = self.index(of, self.has_ranges.into())?;
        let element = self.out.element_at(binding, register);
        Ok(self.out.resource(binding, element))
    }

    /// Chooses among the inputs that a component of an operand may be. `read` gets each one's slot and word.
    pub(super) fn input(
        &mut self,
        of: &Operand,
        component: u32,
        mut read: impl FnMut(&mut Self, usize, Value) -> Value,
    ) -> Result<Value> {
        let (index, mut chosen) = (self.word_index(of, 0, component)?, self.out.ir.uint(0));
        let fixed = self.out.ir.as_constant(index);
        let candidates =
            self.inputs.range(fixed.unwrap_or(0)..=fixed.unwrap_or(u32::MAX)).filter(|(at, _)| *at % 4 == component);
        for (at, (slot, word)) in candidates.map(|(at, input)| (*at, *input)).collect::<Vec<_>>() {
            let (is_wanted, value) = (self.out.ir.op_uint(Op::IEq, index, at), read(self, slot, word));
            chosen = self.out.ir.select(is_wanted, value, chosen);
        }
        Ok(chosen)
    }

    /// The word at a position of an operand's swizzle.
    pub(super) fn word(&mut self, of: &Operand, position: usize) -> Result<Value> {
        let component = u32::from(of.swizzle[position]);
        let (axis, is_compute) = (component.min(2), self.out.reflection.stage == Stage::Compute);
        Ok(match of.file {
            File::Immediate32 | File::Immediate64 => self.out.ir.uint(of.immediate[component as usize]),
            File::Input => self.input(of, component, |_, _, word| word)?,
            File::ConstantBuffer => {
                let (buffer, row) = (self.resource(of)?, self.index(of, 1 + usize::from(self.has_ranges))?);
                let start = self.out.ir.structure_offset(row, 16);
                let offset = self.out.ir.op_uint(Op::IAdd, start, 4 * component);
                self.out.access(Access::Load, buffer, &[offset], 1)[0]
            }
            File::ImmediateConstants => {
                let index = self.word_index(of, 0, component)?;
                self.out.ir.effect_value(Effect::Table(self.immediate_constants.clone()), &[index])
            }
            File::ThreadId if is_compute => self.out.ir.dispatch_thread_id(axis, self.out.reflection.group_size),
            File::GroupId if is_compute => self.out.ir.input(compute_input::GROUP_ID + axis),
            File::ThreadIdInGroup if is_compute => self.out.ir.input(compute_input::THREAD_IN_GROUP + axis),
            File::FlattenedThreadIdInGroup if is_compute => self.out.ir.input(compute_input::INDEX_IN_GROUP),
            File::InputCoverage => self.out.pixel_value(SystemValue::Coverage)?,
            File::PrimitiveId => self.out.pixel_value(SystemValue::PrimitiveId)?,
            _ => match self.variable(of, component)? {
                Some((vars, index)) => self.out.ir.get_at(vars, index),
                None => return unusable(of.file, "a source"),
            },
        })
    }

    /// The same with its modifiers, as a number. A double takes this position and the next.
    pub(super) fn component(&mut self, of: &Operand, position: usize, number: Number) -> Result<Value> {
        let mut value = self.word(of, position)?;
        if number == Number::DOUBLE {
            value = self.word(of, position | 1).map(|high| self.out.ir.join(value, high))?;
        }
        let value = if of.is_absolute { self.out.ir.absolute(number, value) } else { value };
        Ok(if of.negates { self.out.ir.negate(number, value) } else { value })
    }

    pub(super) fn components<const N: usize>(&mut self, of: &Operand, number: Number) -> Result<[Value; N]> {
        let values = (0..N).map(|position| self.component(of, position, number)).collect::<Result<Vec<_>>>()?;
        Ok(self.out.ir.padded(&values))
    }

    /// Writes components of a destination, each given with its word.
    pub(super) fn write(&mut self, to: &Operand, words: impl IntoIterator<Item = (usize, Value)>) -> Result<()> {
        if to.file == File::Null {
            return Ok(());
        }
        for (component, word) in words {
            let Some((vars, index)) = self.variable(to, component as u32)? else {
                return unusable(to.file, "a destination");
            };
            self.out.ir.set_at(vars, index, word);
        }
        Ok(())
    }

    /// Writes the results that another operand's swizzle picks.
    pub(super) fn write_swizzled(
        &mut self,
        to: &Operand,
        by: &Operand,
        results: &[Value],
        saturates: bool,
    ) -> Result<()> {
        let results: [Value; 4] = self.out.ir.padded(results);
        let pick = |component: usize| {
            (component, self.saturated(results[usize::from(by.swizzle[component])], Number::FLOAT, saturates))
        };
        let words: Vec<_> = to.written().map(pick).collect();
        self.write(to, words)
    }

    pub(super) fn saturated(&mut self, value: Value, number: Number, saturates: bool) -> Value {
        if saturates { self.out.ir.apply(number.width, Op::Saturate, &[value]) } else { value }
    }
}
