//! Executable memory, and the one call into it.

use memmap2::{Mmap, MmapMut};

use super::assembler::{Assembler, CONSTANTS, Constants, Isa};
use super::cache;
use crate::codegen::instruction::Instruction;
use crate::lanes::{Lanes, Mask};

pub struct Writer {
    assembler: Assembler,
    starts: Vec<usize>,
}

impl Writer {
    pub fn new(isa: Isa) -> Self {
        Self { assembler: Assembler::new(isa), starts: Vec::new() }
    }

    /// Returns its index. `outlives` says whether the result of an instruction is read after the run.
    pub fn routine(&mut self, run: &[Instruction], outlives: impl Fn(usize) -> bool, all_lanes: bool) -> usize {
        let merges = run.iter().any(|instruction| instruction.op == crate::ir::Op::Merge);
        self.starts.push(self.assembler.routine(all_lanes, merges, |assembler| cache::emit(assembler, run, outlives)));
        self.starts.len() - 1
    }

    pub fn finish(self) -> Option<Routines> {
        let (bytes, registers) = self.assembler.finish();
        let mut memory = MmapMut::map_anon(bytes.len()).ok().filter(|_| !bytes.is_empty())?;
        memory.copy_from_slice(&bytes);
        Some(Routines { memory: memory.make_exec().ok()?, starts: self.starts, registers })
    }
}

#[derive(Debug)]
pub struct Routines {
    memory: Mmap,
    starts: Vec<usize>,
    /// The code touches only so many registers.
    registers: usize,
}

impl Routines {
    #[inline(always)]
    pub fn run(&self, index: usize, registers: &mut [Lanes], running: Mask) {
        call(&self.memory[self.starts[index]], &mut registers[..self.registers], running, &CONSTANTS);
    }
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code, reason = "there is no safe way to enter generated code")]
#[inline(always)]
fn call(start: &u8, registers: &mut [Lanes], running: Mask, constants: &Constants) {
    type Routine = unsafe extern "sysv64" fn(*mut Lanes, Mask, *const Constants);
    // SAFETY: `start` is the first byte of a routine from `Assembler::routine`, in executable memory that is never
    // written again. An `Isa` exists only if this CPU has it. A routine keeps to this calling convention, and its only
    // addresses are fixed offsets into the constants and into the registers that the assembler counted.
    unsafe { std::mem::transmute::<*const u8, Routine>(start)(registers.as_mut_ptr(), running, constants) }
}

#[cfg(not(target_arch = "x86_64"))]
fn call(_: &u8, _: &mut [Lanes], _: Mask, _: &Constants) {
    unreachable!("only x86-64 has an `Isa`")
}
