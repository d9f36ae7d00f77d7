//! Keeps the shader's registers in vectors through one run. When all are taken, the value needed last gives way.

use std::collections::HashMap;

use super::assembler::opcodes::MOVAPS;
use super::assembler::{Assembler, Source, VALUE_VECTORS, Vector};
use super::operations;
use crate::codegen::instruction::{Instruction, Reg};
use crate::ir::MAX_OPERANDS;

#[derive(Clone, Copy)]
struct Held {
    register: Reg,
    /// The instruction that reads it next.
    next_read: usize,
    /// Memory does not have it.
    dirty: bool,
}

/// For one instruction, the later instruction that next reads each operand, and the result.
#[derive(Clone, Copy, Default)]
struct NextReads {
    operands: [Option<usize>; MAX_OPERANDS],
    result: Option<usize>,
}

fn next_reads(run: &[Instruction]) -> Vec<NextReads> {
    let (mut found, mut next) = (vec![NextReads::default(); run.len()], HashMap::new());
    for (at, instruction) in run.iter().enumerate().rev() {
        found[at].result = next.remove(&instruction.result);
        found[at].operands = instruction.args.map(|arg| next.get(&arg).copied());
        next.extend(instruction.operands().iter().map(|&arg| (arg, at)));
    }
    found
}

struct Cache([Option<Held>; VALUE_VECTORS as usize]);

impl Cache {
    fn find(&self, register: Reg) -> Option<usize> {
        self.0.iter().position(|held| held.is_some_and(|held| held.register == register))
    }

    /// Never takes an operand of the present instruction: there are more vectors than those, and the others are read later.
    fn take(&mut self, assembler: &mut Assembler) -> Vector {
        let wait = |&index: &usize| self.0[index].map_or(usize::MAX, |held| held.next_read);
        let index = (0..self.0.len()).max_by_key(wait).expect("there are vectors");
        if let Some(Held { register, dirty: true, .. }) = self.0[index].take() {
            assembler.store(register, Vector(index as u8));
        }
        Vector(index as u8)
    }
}

pub fn emit(assembler: &mut Assembler, run: &[Instruction], outlives: impl Fn(usize) -> bool) {
    let mut cache = Cache([None; VALUE_VECTORS as usize]);
    for (at, (instruction, next)) in run.iter().zip(next_reads(run)).enumerate() {
        let mut sources = instruction.args.map(Source::Register);
        for (position, &register) in instruction.operands().iter().enumerate() {
            // What is read only here is read from memory.
            if cache.find(register).is_none() && next.operands[position].is_some() {
                let vector = cache.take(assembler);
                assembler.unary(MOVAPS, vector, Source::Register(register));
                cache.0[usize::from(vector.0)] = Some(Held { register, next_read: at, dirty: false });
            }
            sources[position] = cache.find(register).map_or(sources[position], |index| Vector(index as u8).into());
        }
        let result = cache.take(assembler);
        operations::emit(assembler, instruction.op, result, sources);
        for (&register, next_read) in instruction.operands().iter().zip(next.operands) {
            if let Some(index) = cache.find(register) {
                cache.0[index] = cache.0[index].zip(next_read).map(|(held, next_read)| Held { next_read, ..held });
            }
        }
        let (register, dirty) = (instruction.result, !outlives(at));
        if !dirty {
            assembler.store(register, result);
        }
        cache.0[usize::from(result.0)] = next.result.map(|next_read| Held { register, next_read, dirty });
    }
}
