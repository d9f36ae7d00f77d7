//! Turns an optimised program into the interpreter's code: flattens its control flow and gives it registers.
//!
//! All control flow is two moves on the execution mask. A *break* parks lanes at a label; a *join* takes them back.
//! Whenever no lane is left running, execution skips to the nearest enclosing join.

mod allocate;
pub(crate) mod code;
mod flatten;
pub(crate) mod instruction;

use std::ops::Range;

use allocate::Registers;
use code::{Call, Code, Descriptor, Element, MARGIN, UniformRun};
use flatten::{Flat, Item};
use instruction::{Control, Instruction, Reg, Step};

use crate::ir;
use crate::ir::{Access, Def, Effect, Program, SharedArray, Uniform, Value, walk};
use crate::opt::rebuild::UniformSites;
use crate::resources::Slot;

/// What a program is linked against.
pub struct Target<'a> {
    pub inputs: usize,
    pub outputs: usize,
    /// For each declared binding: its index in the reflection, and whether it is a constant buffer.
    pub bindings: &'a [(u32, bool)],
    pub uniform_sites: &'a UniformSites,
}

/// `None` if the program needs more registers than an instruction can name.
pub fn generate(mut program: Program, target: &Target) -> Option<Code> {
    let zero = program.values.constant(0);
    let flat = Flat::new(&program, vec![zero; target.outputs]);
    let registers = Registers::allocate(&program, &flat, target.inputs)?;
    let mut emitter = Emitter { program: &program, target, registers: &registers, code: Code::default() };
    emitter.code.prologue = emitter.steps(&flat, 0..flat.prologue_len);
    emitter.code.steps = emitter.steps(&flat, flat.prologue_len..flat.items.len());
    emitter.load_invariants();

    let mut code = emitter.code;
    code.outputs = flat.outputs.iter().map(|&output| registers.of(output)).collect();
    code.temporaries = registers.temporaries.clone();
    code.needed_until = flat.needed_until();
    code.inputs = target.inputs;
    code.labels = flat.labels;
    for &SharedArray { words, .. } in &program.shared {
        let start = code.shared.last().map_or(0, |previous| previous.end);
        code.shared.push(start..start + words as usize + 2 * MARGIN);
    }
    for outermost in &program.body {
        walk(std::slice::from_ref(outermost), &mut |stmt| {
            if matches!(stmt, ir::Stmt::Effect(call) if call.effect.needs_quads()) {
                code.needs_quads = true;
                code.reads_inactive_lanes |= !std::ptr::eq(stmt, outermost);
            }
        });
    }
    Some(code)
}

struct Emitter<'a> {
    program: &'a Program,
    target: &'a Target<'a>,
    registers: &'a Registers,
    code: Code,
}

impl Emitter<'_> {
    fn steps(&mut self, flat: &Flat, items: Range<usize>) -> Vec<Step> {
        // Each item but an operation starts a step, and a call starts two.
        let mut step_of = vec![0; items.end + 1];
        step_of[items.start] = 1;
        for at in items.clone() {
            step_of[at + 1] = step_of[at]
                + match flat.items[at] {
                    Item::Op { .. } | Item::Nothing => 0,
                    Item::Call { .. } => 2,
                    _ => 1,
                };
        }
        let mut steps = Vec::new();
        self.start_step(&mut steps, Control::Proceed, 0);
        for at in items {
            let control = match flat.items[at] {
                Item::Nothing => continue,
                Item::Op { op, result, ref args } => {
                    let args = std::array::from_fn(|i| args.get(i).map_or(0, |&arg| self.registers.of(arg)));
                    self.code.instructions.push(Instruction { op, result: self.registers.of(result), args });
                    let step = steps.last_mut().expect("a step was started");
                    step.instructions.end += 1;
                    step.cost += op.cost();
                    continue;
                }
                Item::Call { call, ref args, ref results } => {
                    let cost = match &call.effect {
                        Effect::SharedLoad { offsets, .. } | Effect::SharedStore { offsets, .. } => offsets.len(),
                        Effect::Wide(_) => 4,
                        _ => 1,
                    };
                    self.start_step(&mut steps, Control::Call(self.code.calls.len() as u32), 0);
                    self.start_step(&mut steps, Control::Proceed, cost as u32);
                    self.code.calls.push(self.call(at, call, args, results));
                    continue;
                }
                Item::Break { condition: Some((condition, when)), label, skip_to } => {
                    let condition = self.registers.of(condition);
                    Control::BreakIf { condition, when, label, skip_to: step_of[flat.joins[skip_to]] }
                }
                Item::Break { label, skip_to, .. } => Control::Break { label, skip_to: step_of[flat.joins[skip_to]] },
                Item::Join { label, skip_to } => Control::Join { label, skip_to: step_of[flat.joins[skip_to]] },
                Item::LoopStart => Control::Proceed,
                Item::LoopEnd { start } => Control::Repeat { from: step_of[start] },
                Item::End => Control::End,
            };
            let cost = matches!(flat.items[at], Item::Break { .. } | Item::LoopStart);
            self.start_step(&mut steps, control, cost.into());
        }
        steps
    }

    fn start_step(&self, steps: &mut Vec<Step>, control: Control, cost: u32) {
        let next = self.code.instructions.len() as u32;
        steps.push(Step { control, instructions: next..next, cost });
    }

    fn call(&self, at: usize, call: &ir::Call, args: &[flatten::Virtual], results: &[flatten::Virtual]) -> Call {
        let registers: Vec<Reg> = args.iter().map(|&arg| self.registers.of(arg)).collect();
        let first = results.first().map_or(0, |&first| self.registers.of(first) as usize);
        let mut lowered = Call {
            effect: call.effect.clone(),
            args: registers.clone(),
            results: first..first + results.len(),
            used: call.results.iter().take(8).rev().fold(0, |bits, result| bits << 1 | u8::from(result.is_some())),
            descriptors: None,
            likely_uniform: false,
            array: 0,
        };
        let binding = |position: usize| {
            let number = self.program.values.as_constant(call.args[position]).expect("linking checks bindings");
            self.target.bindings[number as usize - 1]
        };
        let descriptor = |position: usize| {
            let fixed = self.program.values.as_constant(call.args[position + 1]);
            let element = fixed.map_or(Element::PerLane(registers[position + 1]), Element::Fixed);
            Descriptor { binding: binding(position).0, element }
        };
        match call.effect {
            Effect::Access { access, .. } => {
                let sampler = if matches!(access, Access::Sample(_) | Access::LevelOfDetail) { 2 } else { 0 };
                lowered.descriptors = Some([descriptor(0), descriptor(sampler)]);
                lowered.likely_uniform = binding(0).1;
                lowered.args.drain(..2);
            }
            Effect::GetIndexed(vars) | Effect::SetIndexed(vars) => {
                lowered.array = self.registers.of(flatten::of_var(self.program, ir::Var(vars.first))) as usize;
            }
            Effect::Barrier => lowered.args = self.registers.live_across(at),
            _ => {}
        }
        lowered
    }

    fn load_invariants(&mut self) {
        let mut uniforms: Vec<(Uniform, Reg)> = Vec::new();
        for value in (0..self.program.values.len() as u32).map(Value) {
            match (self.program.values.def(value), self.registers.get(value.0)) {
                (Def::Const(bits), Some(register)) => self.code.constants.push((register, bits)),
                (Def::Uniform(uniform), Some(register)) => uniforms.push((uniform, register)),
                _ => {}
            }
        }
        uniforms.sort_unstable();
        let adjacent = |(a, _): &(Uniform, Reg), (b, _): &(Uniform, Reg)| {
            (a.binding, a.element, a.offset_bytes.checked_add(4)) == (b.binding, b.element, Some(b.offset_bytes))
        };
        for run in uniforms.chunk_by(adjacent) {
            let first = run[0].0;
            let binding = self.target.bindings[first.binding as usize].0;
            self.code.uniforms.push(UniformRun {
                slot: Slot { binding, element: first.element, site: self.target.uniform_sites[&first] },
                offset_bytes: first.offset_bytes,
                registers: run.iter().map(|&(_, register)| register).collect(),
            });
        }
    }
}
