//! A register file, and the effects that run on it between stretches of the interpreter.

use super::interpreter::{Listing, Stop, Wave, interpret};
use super::memory::MemoryAccess;
use super::moves::{Operands, merge, widened};
use super::shared::SharedAccess;
use super::{cross_lane, indexed, wide};
use crate::codegen::code::{Call, Code, MARGIN};
use crate::ir::{Effect, WaveOp};
use crate::lanes::{Lanes, Mask};
use crate::native::Isa;
use crate::resources::Resources;
use crate::shader::Shader;
use crate::simd::SimdLevel;

#[derive(Debug)]
pub struct Core {
    pub level: SimdLevel,
    isa: Option<Isa>,
    pub registers: Vec<Lanes>,
    pub shared: Vec<u32>,
    /// What is left of the instruction budget.
    pub fuel: i64,
    scratch: Vec<Lanes>,
    words: Vec<u32>,
}

impl Core {
    pub fn new(level: SimdLevel) -> Self {
        Self {
            level,
            isa: Isa::of(level),
            registers: Vec::new(),
            shared: Vec::new(),
            fuel: 0,
            scratch: Vec::new(),
            words: Vec::new(),
        }
    }

    pub fn reserve_registers(&mut self, count: usize) {
        if self.registers.len() < count {
            self.registers.resize(count, Lanes::ZERO);
        }
    }

    pub fn splat(&mut self, values: impl Iterator<Item = (u16, u32)>) {
        splat(self.level, &mut self.registers, values);
    }

    /// Reads the uniforms and computes all that follows from them alone.
    pub fn run_prologue(&mut self, code: &Code, resources: &mut dyn Resources) {
        for run in &code.uniforms {
            self.words.resize(run.registers.len(), 0);
            resources.load_uniform(run.slot, run.offset_bytes, &mut self.words);
            splat(self.level, &mut self.registers, run.registers.iter().copied().zip(self.words.iter().copied()));
        }
        if code.prologue.first().is_some_and(|step| !step.instructions.is_empty()) {
            let mut wave = Wave { running: 1, ..Wave::default() };
            interpret(
                self.level,
                Listing::interpreted(&code.prologue, &code.instructions),
                &mut self.registers,
                &mut wave,
                &mut 0,
            );
        }
    }

    /// Runs a wave to its end, or to a barrier, whose index among the calls is returned.
    pub fn run(
        &mut self,
        shader: &Shader,
        wave: &mut Wave,
        resources: &mut dyn Resources,
    ) -> Result<Option<usize>, Fault> {
        let code = shader.code();
        let listing = Listing::of(code, self.isa.and_then(|isa| shader.native(isa)));
        loop {
            let index = match interpret(self.level, listing, &mut self.registers, wave, &mut self.fuel) {
                Stop::Call(index) => index,
                Stop::End => return Ok(None),
                Stop::OutOfFuel => return Err(Fault::Timeout),
            };
            let call = &code.calls[index];
            match call.effect {
                Effect::Barrier => return Ok(Some(index)),
                Effect::Discard => {
                    wave.live &= !wave.running;
                    // Discarded lanes go on as helpers while their quads need them.
                    wave.running &= if code.needs_quads { cross_lane::whole_quads(wave.live) } else { 0 };
                }
                Effect::SetIndexed(vars) => {
                    let [indices, value] = [0, 1].map(|position| self.registers[usize::from(call.args[position])]);
                    let array = &mut self.registers[call.array..][..vars.len as usize];
                    indexed::set(self.level, array, &indices, wave.running, &value);
                }
                _ => self.call(code, call, wave, resources),
            }
        }
    }

    fn call(&mut self, code: &Code, call: &Call, wave: &Wave, resources: &mut dyn Resources) {
        let level = self.level;
        let (operands, results) = Operands::split(&mut self.registers, call);
        let active = wave.running & wave.live;
        let memory = &mut self.shared;
        let shared = move |array: u32| {
            let memory = memory;
            SharedAccess { level, padded: &mut memory[code.shared[array as usize].clone()], mask: active }
        };
        match &call.effect {
            &Effect::Access { access, site, status } => {
                let mask = if call.effect.has_side_effect() { active } else { wave.running };
                let (data, status) = results.split_at_mut(results.len() - usize::from(status));
                status.iter().for_each(|_| resources.watch_tiles());
                MemoryAccess { level, call, access, site, operands }.run(mask, resources, data, &mut self.scratch);
                status.iter_mut().for_each(|status| *status = cross_lane::booleans(!resources.take_unmapped_lanes()));
                if code.reads_inactive_lanes || mask != wave.running {
                    results.iter_mut().for_each(|result| merge(level, result, &Lanes::ZERO, !mask));
                }
            }
            Effect::SharedLoad { array, offsets } => shared(*array).load(operands.arg(0), offsets, results),
            Effect::SharedStore { array, offsets } => shared(*array).store(&operands, offsets),
            Effect::SharedAtomic { array, op } => shared(*array).atomic(*op, operands.args(0), results.first_mut()),
            Effect::SharedLongAtomic { arrays, op } => {
                let parts = arrays
                    .map(|array| &code.shared[array as usize])
                    .map(|padded| padded.start + MARGIN..padded.end - MARGIN);
                let words = self.shared.get_disjoint_mut(parts).expect("they are two arrays");
                wide::shared_atomic(*op, words, &operands, active, results);
            }
            Effect::Wide(op) => {
                wide::run(*op, &operands, call.args.len(), cross_lane::whole_quads(wave.running), results)
            }
            Effect::RayQuery | Effect::Invalid { .. } => results.fill(Lanes::ZERO),
            Effect::Wave(WaveOp::IsHelper) => results[0] = cross_lane::booleans(!wave.live),
            Effect::GetIndexed(vars) => {
                let mask = if code.reads_inactive_lanes { Mask::MAX } else { wave.running };
                indexed::get(
                    level,
                    operands.registers(call.array, vars.len as usize),
                    operands.arg(0),
                    mask,
                    &mut results[0],
                );
            }
            Effect::Table(table) => {
                results[0].0 = operands.arg(0).0.map(|index| table.get(index as usize).copied().unwrap_or(0));
            }
            Effect::Wave(op) => cross_lane::wave(*op, &operands, active, results),
            Effect::Quad(pattern) => cross_lane::quad(*pattern, operands.arg(0), &mut results[0]),
            Effect::Barrier | Effect::Discard | Effect::SetIndexed(_) | Effect::Output { .. } => {
                unreachable!("these are handled before")
            }
        }
    }
}

fn splat(level: SimdLevel, registers: &mut [Lanes], values: impl Iterator<Item = (u16, u32)>) {
    widened(
        level,
        #[inline(always)]
        || {
            for (register, bits) in values {
                registers[usize::from(register)].0.fill(bits);
            }
        },
    );
}

/// Why a shader stopped early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// One batch or group ran more instructions than the executor's budget.
    #[error("a shader ran past its instruction budget")]
    Timeout,
}
