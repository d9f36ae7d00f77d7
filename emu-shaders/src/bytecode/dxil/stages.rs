//! The operations that belong to a stage: its inputs and outputs, thread IDs, derivatives, discards and barriers.

use super::Translator;
use super::model::{Call, Element};
use super::module::malformed;
use super::opcode::Opcode::*;
use crate::attributes::Evaluation;
use crate::bytecode::emitter::{Emitter, Result};
use crate::ir::{Effect, Number, Op, Value, Vars, compute_input};
use crate::reflection::{ScalarKind, Stage, SystemValue};

/// The bit of a barrier's mode that waits for the group.
const SYNC_THREAD_GROUP: u32 = 1;

/// The element and the column that two constants name.
fn component<'e>(elements: &'e [Element], out: &Emitter, id: Value, column: Value) -> Result<(&'e Element, u32)> {
    let element = out.ir.as_constant(id).and_then(|id| elements.get(id as usize));
    let found = element.zip(out.ir.as_constant(column)).filter(|(element, column)| *column < element.columns);
    found.map_or_else(|| malformed("an access to a signature"), Ok)
}

impl Translator<'_> {
    /// `None` if the arguments fit no operation.
    pub(super) fn stage_call(&mut self, call: &Call) -> Result<Option<Vec<Value>>> {
        let (&Call { opcode, words, gives, .. }, out) = (call, &mut self.out);
        let axis = words.first().and_then(|&axis| out.ir.as_constant(axis)).filter(|&axis| axis < 3);
        match opcode {
            ThreadId | GroupId | ThreadIdInGroup | FlattenedThreadIdInGroup => {
                out.require_stage(Stage::Compute, "a thread ID")?
            }
            Discard
            | EvalSnapped
            | EvalSampleIndex
            | EvalCentroid
            | AttributeAtVertex
            | RenderTargetGetSamplePosition => {
                out.require_stage(Stage::Pixel, &format!("{opcode:?}"))?;
            }
            _ => {}
        }
        let word = match (opcode, words, axis) {
            (LoadInput, &[id, row, column, _], _) => self.input([id, row, column], None, gives)?,
            (EvalCentroid, &[id, row, column], _) => {
                self.input([id, row, column], Some(Evaluation::Centroid), gives)?
            }
            (EvalSampleIndex, &[id, row, column, index], _) => {
                self.input([id, row, column], Some(Evaluation::Sample(index)), gives)?
            }
            (EvalSnapped, &[id, row, column, x, y], _) => {
                self.input([id, row, column], Some(Evaluation::Snapped([x, y])), gives)?
            }
            (AttributeAtVertex, &[id, row, column, vertex], _) => {
                self.input([id, row, column], Some(Evaluation::Vertex(vertex)), gives)?
            }
            (ThreadId, _, Some(axis)) => out.ir.dispatch_thread_id(axis, out.reflection.group_size),
            (GroupId, _, Some(axis)) => out.ir.input(compute_input::GROUP_ID + axis),
            (ThreadIdInGroup, _, Some(axis)) => out.ir.input(compute_input::THREAD_IN_GROUP + axis),
            (FlattenedThreadIdInGroup, ..) => out.ir.input(compute_input::INDEX_IN_GROUP),
            (SampleIndex, ..) => out.pixel_value(SystemValue::SampleIndex)?,
            (Coverage, ..) => out.pixel_value(SystemValue::Coverage)?,
            (RenderTargetGetSampleCount, ..) => out.pixel_value(SystemValue::SampleCount)?,
            (RenderTargetGetSamplePosition, &[index], _) => {
                return Ok(Some(out.reflection.target_sample_position(&mut out.ir, index).into()));
            }
            (DerivCoarseX | DerivCoarseY | DerivFineX | DerivFineY, &[x], _) => {
                out.require_quads()?;
                let slope = out.ir.derivative(
                    x,
                    matches!(opcode, DerivCoarseY | DerivFineY),
                    matches!(opcode, DerivFineX | DerivFineY),
                );
                out.ir.narrow(slope, gives)
            }
            _ => return self.stage_effect(call).map(|fits| fits.then(Vec::new)),
        };
        Ok(Some(vec![word]))
    }

    /// Whether the call is one of those with no result.
    fn stage_effect(&mut self, call: &Call) -> Result<bool> {
        let out = &mut self.out;
        match (call.opcode, call.words) {
            (StoreOutput, &[id, row, column, value]) => {
                let ((element, column), number) =
                    (component(&self.interface.outputs, out, id, column)?, call.number(3));
                let is_signed = element.kind == ScalarKind::Int && number.kind == ScalarKind::Uint;
                let from = if is_signed { Number { kind: ScalarKind::Int, ..number } } else { number };
                let value = out.ir.convert(
                    value,
                    from,
                    if from == Number::BOOL { Number::UINT } else { Number::of(from.kind) },
                );
                let first = out.ir.op_uint(Op::IMul, row, element.columns);
                let index = out.ir.op_uint(Op::IAdd, first, column);
                out.ir.set_at(element.vars, index, value);
            }
            (Discard, &[condition]) => out.ir.discard_if(condition),
            (Barrier, &[mode]) if out.ir.as_constant(mode).is_some_and(|mode| mode & SYNC_THREAD_GROUP != 0) => {
                out.require_stage(Stage::Compute, "a group's barrier")?;
                out.ir.effect(Effect::Barrier, &[], 0);
            }
            // A group's memory accesses take effect in order, so a fence has nothing to do.
            (Barrier, [_]) => {}
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn input(&mut self, [id, row, column]: [Value; 3], place: Option<Evaluation>, gives: Number) -> Result<Value> {
        let out = &mut self.out;
        let ((element, column), fixed) = (component(&self.interface.inputs, out, id, column)?, out.ir.as_constant(row));
        let mut word = out.ir.uint(0);
        for (index, varying) in (0..).zip(&element.rows).filter(|(index, _)| fixed.is_none_or(|row| row == *index)) {
            let (slot, is_wanted) = (varying.slot + column as usize, out.ir.op_uint(Op::IEq, row, index));
            let value = match place {
                Some(place) => out.reflection.evaluate(&mut out.ir, slot, place),
                None => out.ir.input(slot as u32),
            };
            word = out.ir.select(is_wanted, value, word);
        }
        Ok(out.ir.convert(word, if gives == Number::BOOL { Number::UINT } else { Number::of(gives.kind) }, gives))
    }

    pub(super) fn write_outputs(&mut self) {
        let rows_of = |Element { rows, columns, vars, .. }: &Element| {
            let row = |(index, varying): (u32, &crate::reflection::Varying)| {
                (varying.clone(), Vars { first: vars.first + index * columns, len: *columns })
            };
            (0..).zip(rows).map(row).collect::<Vec<_>>()
        };
        self.out.write_outputs(&self.interface.outputs.iter().flat_map(rows_of).collect::<Vec<_>>());
    }
}
