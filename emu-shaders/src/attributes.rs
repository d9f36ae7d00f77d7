//! A pixel shader's inputs at other places than the one that they declare.

use crate::ir::{Builder, Op, Value};
use crate::reflection::{Interpolation, Reflection, Sampling, ScalarKind, SystemValue, Varying, slots};

/// Where an input is wanted.
#[derive(Clone, Copy)]
pub enum Evaluation {
    Centroid,
    /// At the sample with this index.
    Sample(Value),
    /// At an offset from the centre, as four signed bits of sixteenths along each axis.
    Snapped([Value; 2]),
    /// As the primitive's vertex with this index gave it.
    Vertex(Value),
}

impl Reflection {
    /// The input that is like this one, which is added if the shader lacks it.
    fn implied_input(&mut self, like: Varying) -> usize {
        let wanted = Varying { slot: 0, used: 0, is_implied: true, ..like };
        let found = self.inputs.iter().find(|input| Varying { slot: 0, ..(*input).clone() } == wanted);
        found.map(|input| input.slot).unwrap_or_else(|| {
            let slot = slots(&self.inputs);
            self.inputs.push(Varying { slot, ..wanted });
            slot
        })
    }

    /// One component of a system value that the shader need not have declared.
    pub(crate) fn system_input(&mut self, ir: &mut Builder, value: SystemValue, component: usize) -> Value {
        let (scalar, components) =
            if value == SystemValue::Position { (ScalarKind::Float, 4) } else { (ScalarKind::Uint, 1) };
        let input = Varying {
            system_value: Some(value),
            ..Varying::plain(format!("SV_{value:?}").to_uppercase(), scalar, components)
        };
        ir.input((self.implied_input(input) + component) as u32)
    }

    /// The position of a sample of the render target, from the pixel's centre.
    pub(crate) fn target_sample_position(&mut self, ir: &mut Builder, index: Value) -> [Value; 2] {
        let samples = self.system_input(ir, SystemValue::SampleCount, 0);
        ir.sample_position(samples, index)
    }

    /// The input component in a slot, at another place.
    pub(crate) fn evaluate(&mut self, ir: &mut Builder, slot: usize, place: Evaluation) -> Value {
        let Some(input) = self.inputs.iter().find(|input| input.slots().contains(&slot)).cloned() else {
            return ir.uint(0);
        };
        let mut read = |ir: &mut Builder, like| ir.input((self.implied_input(like) + slot - input.slot) as u32);
        let offset = match place {
            Evaluation::Vertex(index) => {
                let at = |vertex| Varying { vertex: Some(vertex), interpolation: Interpolation::Flat, ..input.clone() };
                let first = read(ir, at(0));
                return (1..3).fold(first, |chosen, vertex| {
                    let (is_wanted, value) = (ir.op_uint(Op::IEq, index, vertex.into()), read(ir, at(vertex)));
                    ir.select(is_wanted, value, chosen)
                });
            }
            _ if input.interpolation == Interpolation::Flat || input.system_value == Some(SystemValue::Position) => {
                return ir.input(slot as u32);
            }
            Evaluation::Centroid => return read(ir, Varying { sampling: Sampling::Centroid, ..input.clone() }),
            Evaluation::Sample(index) => self.target_sample_position(ir, index),
            Evaluation::Snapped(offset) => offset.map(|sixteenths| {
                let top = ir.op_uint(Op::Shl, sixteenths, 28);
                let whole = ir.op(Op::IToF, &[top]);
                ir.op_float(Op::FMul, whole, 1.0 / 4_294_967_296.0)
            }),
        };
        let first = self.implied_input(Varying { sampling: Sampling::Center, ..input.clone() });
        let centre = ir.input((first + slot - input.slot) as u32);
        if input.interpolation == Interpolation::Linear {
            return along_plane(ir, centre, offset);
        }
        // An attribute over w is linear on the screen, as is 1 over w.
        let w = self.system_input(ir, SystemValue::Position, 3);
        let planes = [ir.div(centre, w), ir.rcp(w)].map(|plane| along_plane(ir, plane, offset));
        ir.div(planes[0], planes[1])
    }
}

/// Moves a value that is linear on the screen, by the slopes that its quad shows.
fn along_plane(ir: &mut Builder, centre: Value, offset: [Value; 2]) -> Value {
    let slopes = [false, true].map(|along_y| ir.derivative(centre, along_y, true));
    let change = ir.dot(&slopes, &offset);
    ir.add(centre, change)
}
