//! The DXBC front end: the register machine of shader models 4.0 to 5.1. Minimum precision has 32 bits.

mod arithmetic;
mod control_flow;
mod declarations;
mod decode;
mod lines;
mod memory;
mod opcode;
mod parts;
mod registers;
mod translator;

use std::collections::BTreeMap;
use std::sync::Arc;

use opcode::Opcode;
use parts::{Element, Names};
use registers::REGISTERS;
use translator::Translator;

use super::container::{Container, Part};
use super::emitter::{Emitter, Result, stage_and_model};
use crate::limits::ShaderLimits;
use crate::signature::Direction;

pub fn translate(container: &Container, code: Part, limits: ShaderLimits) -> Result<Emitter> {
    let signature = |names| container.first_of(names).map_or(Ok(Vec::new()), parts::signature);
    let signatures = [signature(&["ISG1", "ISGN"])?, signature(&["OSG1", "OSG5", "OSGN"])?];
    let names = container.first_of(&["RDEF"]).map_or(Ok(Names::new()), parts::resource_names)?;
    let tokens: Vec<u32> = code.bytes.as_chunks().0.iter().map(|&token| u32::from_le_bytes(token)).collect();
    let lines = container.first_of(&["SPDB"]).and_then(lines::read).unwrap_or_default();
    program(&tokens, &signatures, &names, lines, limits).map_err(|cause| code.blame(&cause))
}

fn program(
    tokens: &[u32],
    [inputs, outputs]: &[Vec<Element>; 2],
    names: &Names,
    lines: lines::Lines,
    limits: ShaderLimits,
) -> Result<Emitter> {
    let Some([version, _, tokens @ ..]) = tokens.get(1).and_then(|&length| tokens.get(..length as usize)) else {
        return Err("the program does not fit".into());
    };
    let (stage, model @ (major, minor)) = stage_and_model(*version)?;
    if !((4, 0)..=(5, 1)).contains(&model) {
        return Err(format!("shader model {major}.{minor} is not supported: DXBC is read from 4.0 to 5.1"));
    }
    let code = decode::instructions(tokens, limits.operations)?;
    let labels = code.iter().enumerate().filter(|(_, one)| one.opcode == Opcode::Label);
    let mut out = Emitter::new(stage, "main", limits);
    let registers = outputs.iter().filter(|output| output.register < REGISTERS).map(|output| output.register + 1).max();
    let mut this = Translator {
        has_ranges: model == (5, 1),
        bindings: BTreeMap::new(),
        temps: out.ir.vars(0),
        arrays: BTreeMap::new(),
        immediate_constants: Arc::default(),
        shared: BTreeMap::new(),
        interpolation: BTreeMap::new(),
        inputs: BTreeMap::new(),
        output_registers: out.ir.zeroed_vars(4 * registers.unwrap_or(0)),
        outputs: Vec::new(),
        routines: labels.filter_map(|(at, label)| Some((label.operands.first()?.index(0), &code[at + 1..]))).collect(),
        lines,
        out,
    };
    for declaration in code.iter().filter(|one| one.opcode.declared_operands().is_some()) {
        this.declare(declaration, names)?.map_or_else(|| control_flow::malformed(declaration), Ok)?;
    }
    this.declare_signature(Direction::In, inputs)?;
    this.declare_signature(Direction::Out, outputs)?;
    if stage.can_run() {
        this.routine(&code)?;
        this.out.write_outputs(&this.outputs);
    }
    Ok(this.out)
}
