//! The register machine that the interpreter and the assembler both run.

use std::ops::Range;

use crate::ir::{MAX_OPERANDS, Op};

pub type Reg = u16;

#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Instruction {
    pub op: Op,
    pub result: Reg,
    pub args: [Reg; MAX_OPERANDS],
}

impl Instruction {
    pub fn operands(&self) -> &[Reg] {
        &self.args[..self.op.arity()]
    }
}

/// A change of control, then, unless it jumps, a straight run of instructions.
#[derive(Clone, Debug)]
pub struct Step {
    pub control: Control,
    pub instructions: Range<u32>,
    pub cost: u32,
}

/// Jumps go to a step's control.
#[derive(Clone, Copy, Debug)]
pub enum Control {
    Proceed,
    /// Parks the lanes whose condition is `when`.
    BreakIf {
        condition: Reg,
        when: bool,
        label: u32,
        skip_to: u32,
    },
    Break {
        label: u32,
        skip_to: u32,
    },
    Join {
        label: u32,
        skip_to: u32,
    },
    Repeat {
        from: u32,
    },
    /// Leaves the interpreter for one of [`Code::calls`]. Its step has no instructions.
    Call(u32),
    End,
}
