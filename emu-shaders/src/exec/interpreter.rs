//! The inner loop: runs one wave until it needs something other than arithmetic and control flow.

use fearless_simd::{Simd, dispatch};

use super::{alu, math};
use crate::codegen::code::Code;
use crate::codegen::instruction::{Control, Instruction, Step};
use crate::ir::{Class, MAX_OPERANDS, Op};
use crate::lanes::{Lanes, Mask};
use crate::native::{Native, Routines};
use crate::simd::SimdLevel;

/// Where a wave is.
#[derive(Clone, Debug, Default)]
pub struct Wave {
    pub step: usize,
    /// The lanes that execute this step, helpers included.
    pub running: Mask,
    /// The lanes that may store.
    pub live: Mask,
    /// The lanes that wait at each label.
    pub parked: Vec<Mask>,
}

impl Wave {
    pub fn start(&mut self, live: Mask, helpers: Mask, labels: usize) {
        (self.step, self.running, self.live) = (0, live | helpers, live);
        self.parked.clear();
        self.parked.resize(labels, 0);
    }
}

pub enum Stop {
    Call(usize),
    End,
    OutOfFuel,
}

/// What to run.
#[derive(Clone, Copy)]
pub struct Listing<'a> {
    steps: &'a [Step],
    instructions: &'a [Instruction],
    routines: Option<&'a Routines>,
}

impl<'a> Listing<'a> {
    pub fn interpreted(steps: &'a [Step], instructions: &'a [Instruction]) -> Self {
        Self { steps, instructions, routines: None }
    }

    /// A shader's body, with machine code if there is any.
    pub fn of(code: &'a Code, native: Option<&'a Native>) -> Self {
        native.map_or(Self::interpreted(&code.steps, &code.instructions), |Native { steps, instructions, routines }| {
            Self { steps, instructions, routines: Some(routines) }
        })
    }
}

/// `fuel` falls by the cost of what runs; loops stop when it is negative.
#[inline(never)]
pub fn interpret(level: SimdLevel, listing: Listing, registers: &mut [Lanes], wave: &mut Wave, fuel: &mut i64) -> Stop {
    dispatch!(level.token(), simd => run(simd, listing, registers, wave, fuel))
}

#[inline(always)]
fn run<S: Simd>(simd: S, listing: Listing, registers: &mut [Lanes], wave: &mut Wave, fuel: &mut i64) -> Stop {
    let Listing { steps, instructions, routines } = listing;
    let (mut next, mut running) = (wave.step, wave.running);
    let stop = loop {
        let step = &steps[next];
        next += 1;
        let skip_to = match step.control {
            Control::Proceed => next as u32,
            Control::BreakIf { condition, when, label, skip_to } => {
                let set = alu::true_lanes(simd, &registers[condition as usize]);
                let leaving = running & if when { set } else { !set };
                wave.parked[label as usize] |= leaving;
                running ^= leaving;
                skip_to
            }
            Control::Break { label, skip_to } => {
                wave.parked[label as usize] |= std::mem::take(&mut running);
                skip_to
            }
            Control::Join { label, skip_to } => {
                running |= std::mem::take(&mut wave.parked[label as usize]);
                skip_to
            }
            Control::Repeat { .. } if *fuel < 0 => break Stop::OutOfFuel,
            Control::Repeat { from } => {
                next = from as usize;
                continue;
            }
            Control::Call(call) => break Stop::Call(call as usize),
            Control::End => break Stop::End,
        };
        if running == 0 {
            next = skip_to as usize;
            continue;
        }
        *fuel -= i64::from(step.cost);
        for instruction in &instructions[step.instructions.start as usize..step.instructions.end as usize] {
            alu::execute(simd, instruction, registers, running, routines);
        }
    };
    (wave.step, wave.running) = (next, running);
    stop
}

/// The result of an operation on single values.
pub fn evaluate(op: Op, operands: &[u32]) -> u32 {
    let mut registers = [Lanes::ZERO; 3];
    registers.iter_mut().zip(operands).for_each(|(register, &bits)| register.0[0] = bits);
    let args: [u16; MAX_OPERANDS] = [0, 1, 2, 0, 0, 0];
    let steps = [
        Step { control: Control::Proceed, instructions: 0..1, cost: 0 },
        Step { control: Control::End, instructions: 0..0, cost: 0 },
    ];
    let mut wave = Wave { running: 1, ..Wave::default() };
    let instructions = [Instruction { op, result: 0, args }];
    interpret(SimdLevel::best(), Listing::interpreted(&steps, &instructions), &mut registers, &mut wave, &mut 0);
    canonical(op, registers[0].0[0])
}

/// An operation's result without the host's choice of NaN.
pub fn canonical(op: Op, bits: u32) -> u32 {
    if op.class() == Class::Arithmetic { math::canonical_float(bits) } else { bits }
}
