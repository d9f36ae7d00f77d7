//! A shader as steps over registers, with its calls to memory.

use std::ops::Range;

use super::instruction::{Instruction, Reg, Step};
use crate::ir::Effect;
use crate::lanes::LANES;
use crate::resources::Slot;

#[derive(Clone, Copy, Debug)]
pub enum Element {
    Fixed(u32),
    PerLane(Reg),
}

#[derive(Clone, Copy, Debug)]
pub struct Descriptor {
    pub binding: u32,
    pub element: Element,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub effect: Effect,
    /// The effect's operands after its first handle. For a barrier, the registers that must outlast it.
    pub args: Vec<Reg>,
    /// Disjoint from `args`.
    pub results: Range<usize>,
    /// A bit for each of the first results that is read.
    pub used: u8,
    /// An access's resource, and its sampler or the same again.
    pub descriptors: Option<[Descriptor; 2]>,
    /// It reads a constant buffer, where all lanes tend to agree on the address.
    pub likely_uniform: bool,
    /// Where an indexed variable starts.
    pub array: usize,
}

/// Adjacent words of a constant buffer, and the register of each.
#[derive(Clone, Debug)]
pub struct UniformRun {
    pub slot: Slot,
    pub offset_bytes: u32,
    pub registers: Vec<Reg>,
}

#[derive(Debug, Default)]
pub struct Code {
    pub constants: Vec<(Reg, u32)>,
    pub uniforms: Vec<UniformRun>,
    pub prologue: Vec<Step>,
    pub steps: Vec<Step>,
    pub instructions: Vec<Instruction>,
    /// For each instruction, the last that reads its result, or the first after whatever else does.
    pub needed_until: Vec<usize>,

    pub calls: Vec<Call>,
    /// The first registers are so many input slots.
    pub inputs: usize,
    /// The register of each output slot.
    pub outputs: Vec<Reg>,
    /// The registers that a batch writes. Inputs, constants and uniforms come before them.
    pub temporaries: Range<usize>,
    pub labels: usize,
    /// Where each groupshared variable lies with its margins, in words.
    pub shared: Vec<Range<usize>>,
    /// Helper lanes must run.
    pub needs_quads: bool,
    /// Lanes read their neighbours under control flow, where those may be inactive. So that nothing left by an earlier
    /// batch shows, whatever an inactive lane does not compute must be zero.
    pub reads_inactive_lanes: bool,
}

impl Code {
    /// No instructions, and a register for each input and then each output.
    pub fn interface_only(inputs: usize, outputs: usize) -> Self {
        let temporaries = inputs..inputs + outputs;
        Self {
            inputs,
            outputs: temporaries.clone().map(|register| register as Reg).collect(),
            temporaries,
            ..Self::default()
        }
    }
}

/// Words before and after each variable, so that a whole batch can be moved when only some lanes are in range.
pub const MARGIN: usize = LANES;
