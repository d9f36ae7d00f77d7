//! Machine code for straight runs of arithmetic, on x86-64 with AVX2 or AVX-512.
//!
//! The interpreter stores every result and loads every operand, so the L1 cache's ports limit it. A routine keeps
//! values in vector registers, and skips the parts of a batch where no lane runs. Control flow, memory and the long
//! functions stay in the interpreter, which is also all that other hosts use.
//!
//! Invariant: a routine gives each running lane the interpreter's bits, apart from those of NaNs, which `opt::nan` hides.

mod assembler;
mod cache;
mod executable;
mod operations;

use std::ops::Range;
use std::sync::OnceLock;

pub use assembler::Isa;
pub use executable::Routines;
use executable::Writer;

use crate::codegen::code::Code;
use crate::codegen::instruction::{Instruction, Step};
use crate::ir::Op;

/// A call costs about as much as interpreting one instruction.
const SHORTEST_RUN: usize = 2;

/// A shader's steps, in whose instructions [`Op::Native`] stands for a run of the original ones.
#[derive(Debug)]
pub struct Native {
    pub steps: Vec<Step>,
    pub instructions: Vec<Instruction>,
    pub routines: Routines,
}

/// A shader's [`Native`] for each instruction set, made when it is first asked for.
#[derive(Debug, Default)]
pub struct NativeCache([OnceLock<Option<Native>>; Isa::COUNT]);

impl NativeCache {
    pub fn get(&self, code: &Code, isa: Isa) -> Option<&Native> {
        self.0[isa.index()].get_or_init(|| Native::compile(code, isa)).as_ref()
    }
}

impl Native {
    /// `None` if there is nothing to gain, or the system forbids executable memory.
    pub fn compile(code: &Code, isa: Isa) -> Option<Self> {
        let (mut writer, mut steps, mut instructions) = (Writer::new(isa), code.steps.clone(), Vec::new());
        for step in &mut steps {
            let (first, mut at) = (instructions.len() as u32, step.instructions.start as usize);
            let original = &code.instructions[at..step.instructions.end as usize];
            for run in original.chunk_by(|a, b| operations::is_supported(a.op) && operations::is_supported(b.op)) {
                let range: Range<usize> = at..at + run.len();
                at = range.end;
                if run.len() < SHORTEST_RUN {
                    instructions.extend_from_slice(run);
                    continue;
                }
                // Where lanes look at idle neighbours, those must hold what the interpreter leaves in them.
                let all_lanes = code.reads_inactive_lanes;
                let outlives = |position: usize| all_lanes || code.needed_until[range.start + position] >= range.end;
                let index = writer.routine(run, outlives, all_lanes);
                instructions.push(Instruction {
                    op: Op::Native,
                    result: 0,
                    args: [index as u16, (index >> 16) as u16, 0, 0, 0, 0],
                });
            }
            step.instructions = first..instructions.len() as u32;
        }
        Some(Self { steps, instructions, routines: writer.finish()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codegen::instruction::Control;
    use crate::exec::Listing;
    use crate::exec::Wave;
    use crate::exec::canonical_float;
    use crate::exec::interpret;
    use crate::lanes::Lanes;
    use crate::lanes::each_lane;
    use crate::simd::SimdLevel;

    /// More than any instruction set has, so that values spill.
    const REGISTERS: u16 = 48;

    #[test]
    fn routines_compute_what_the_interpreter_does() {
        let awkward = [0.0, 1.0, 0.5, 2.5, 1e-20, 1e-40, 2_147_483_648.0, 4_294_967_296.0, f32::INFINITY, f32::NAN];
        let supported: Vec<Op> = Op::ALL.iter().copied().filter(|&op| operations::is_supported(op)).collect();
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let mut instructions = Vec::new();
            for _ in 0..rng.usize(2..80) {
                let (op, result) = (supported[rng.usize(..supported.len())], rng.u16(..REGISTERS));
                instructions.push(Instruction { op, result, args: std::array::from_fn(|_| rng.u16(..REGISTERS)) });
                if op.class() == crate::ir::Class::Arithmetic {
                    instructions.push(Instruction { op: Op::Canonical, result, args: [result; 6] });
                }
            }
            let mut word = |_| match rng.u8(..3) {
                0 => canonical_float(awkward[rng.usize(..awkward.len())].to_bits()) | rng.u32(..2) << 31,
                1 => (rng.f32() * 20.0 - 10.0).to_bits(),
                _ => rng.u32(..) >> rng.u32(..32),
            };
            let initial: Vec<Lanes> = (0..REGISTERS).map(|_| Lanes(std::array::from_fn(&mut word))).collect();
            let running = rng.u64(..) << rng.u32(..50) | 1 << rng.u32(..64);
            // Only the lower registers are read afterwards.
            let kept = usize::from(REGISTERS / 2);
            let needed_until =
                instructions.iter().map(|one| if usize::from(one.result) < kept { usize::MAX } else { 0 }).collect();
            let step = |control, len| Step { control, instructions: 0..len as u32, cost: 0 };
            let steps = vec![step(Control::Proceed, instructions.len()), step(Control::End, 0)];
            let code = Code { steps, instructions, needed_until, ..Code::default() };
            let run = |level, listing| {
                let mut registers = initial.clone();
                interpret(level, listing, &mut registers, &mut Wave { running, ..Wave::default() }, &mut 0);
                each_lane(running)
                    .flat_map(|lane| registers[..kept].iter().map(move |lanes| lanes.0[lane]))
                    .collect::<Vec<_>>()
            };
            let expected = run(SimdLevel::all()[0], Listing::interpreted(&code.steps, &code.instructions));
            let natives: Vec<_> = SimdLevel::all()
                .into_iter()
                .map(|level| (level, Isa::of(level).map(|isa| Native::compile(&code, isa).unwrap())))
                .collect();
            for (level, native) in &natives {
                assert!(
                    run(*level, Listing::of(&code, native.as_ref())) == expected,
                    "{level}: {:?}",
                    code.instructions
                );
            }
        }
    }
}
