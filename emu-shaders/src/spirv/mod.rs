//! The SPIR-V front end. rspirv reads the module; calls are expanded and structured control flow becomes the IR's.
//!
//! No validator has seen the input, so every id and every length is checked where it is used.

mod arithmetic;
mod bindings;
mod control_flow;
mod extended;
mod images;
mod instruction;
mod interface;
mod memory;
mod model;
mod read;
mod subgroups;
mod types;
mod values;

use std::collections::HashMap;
use std::rc::Rc;

use instruction::{Id, Operands, Result, malformed};
use model::{Frame, Item, Output, Type};
use read::Annotations;
use rspirv::dr;
use rspirv::dr::Instruction;
use rspirv::spirv::{ExecutionMode, ExecutionModel, Op};

use crate::error::CompileError;
use crate::ir::{Body, Builder, Label, Stmt};
use crate::limits::ShaderLimits;
use crate::link::{Module, link};
use crate::reflection::{Reflection, Sampling, Stage, SystemValue};
use crate::shader::{Shader, Site};

/// The site of an access that has no `OpLine`.
const UNKNOWN_SITE: u32 = u32::MAX;

pub fn compile(
    bytes: &[u8],
    entry: &str,
    stage: Stage,
    limits: ShaderLimits,
) -> std::result::Result<Shader, CompileError> {
    limits.check_source(bytes.len(), "the module").map_err(CompileError::unplaced)?;
    crate::stack::with_large_stack(&limits, || {
        let module = read::words(bytes).and_then(|words| {
            let module = read::module(&words).and_then(|module| translate(&module, entry, stage, limits));
            module.map_err(|error| read::blame_capability(&words, error))
        });
        module.and_then(|module| link(module).map_err(|error| error.message)).map_err(CompileError::unplaced)
    })
}

struct Translator<'a> {
    module: &'a dr::Module,
    annotations: Annotations<'a>,
    ir: Builder,
    reflection: Reflection,
    types: HashMap<Id, Rc<Type>>,
    /// Constants and global variables; for one that cannot be used, the reason.
    globals: HashMap<Id, Result<Item>>,
    functions: HashMap<Id, &'a dr::Function>,
    frame: Frame,
    outputs: Vec<Output>,
    /// The end of the entry point.
    exit: Label,
    sites: Vec<Site>,
    site: u32,
    depth: usize,
    limits: ShaderLimits,
}

fn translate(module: &dr::Module, entry: &str, stage: Stage, limits: ShaderLimits) -> Result<Module> {
    let entry_point = find_entry(module, entry, stage)?;
    let mut ir = Builder::default();
    let mut this = Translator {
        module,
        annotations: Annotations::of(module)?,
        exit: ir.label(),
        ir,
        reflection: Reflection::empty(stage, entry),
        types: HashMap::new(),
        globals: HashMap::new(),
        functions: module.functions.iter().filter_map(|function| Some((function.def_id()?, function))).collect(),
        frame: Frame::default(),
        outputs: Vec::new(),
        sites: Vec::new(),
        site: UNKNOWN_SITE,
        depth: 0,
        limits,
    };
    let (variables, others): (Vec<_>, Vec<_>) =
        module.types_global_values.iter().partition(|one| one.op() == Op::Variable);
    others.into_iter().try_for_each(|instruction| this.declare(instruction))?;
    this.execution_modes(entry_point.id(1)?)?;
    let interface = entry_point.ids_from(3)?.into_iter().collect();
    for variable in variables {
        let item = this.global_variable(variable, &interface);
        this.globals.insert(variable.result()?, item);
        this.charge(1)?;
    }
    let body = this.captured(|this| this.call(entry_point.id(1)?, Vec::new()).map(drop))?;
    this.ir.push(Stmt::Block(this.exit, body));
    this.write_outputs();
    // Unlike `SV_Position`, `FragCoord` follows the sample when the shader runs for each.
    if this.reflection.runs_per_sample() {
        let inputs = this.reflection.inputs.iter_mut();
        inputs
            .filter(|input| input.system_value == Some(SystemValue::Position))
            .for_each(|input| input.sampling = Sampling::Sample);
    }
    Ok(Module { program: this.ir.finish(), reflection: this.reflection, sites: this.sites })
}

fn find_entry<'a>(module: &'a dr::Module, entry: &str, stage: Stage) -> Result<&'a Instruction> {
    let wanted = dr::Operand::ExecutionModel(match stage {
        Stage::Vertex => ExecutionModel::Vertex,
        Stage::Pixel => ExecutionModel::Fragment,
        Stage::Compute => ExecutionModel::GLCompute,
        _ => return Err(format!("{stage} shaders are not supported")),
    });
    let is_wanted = |point: &&Instruction| point.operands.first() == Some(&wanted) && point.string(2) == Ok(entry);
    module.entry_points.iter().find(is_wanted).ok_or_else(|| {
        let describe = |point: &Instruction| Some(format!("'{}' ({})", point.string(2).ok()?, point.operands.first()?));
        let found: Vec<String> = module.entry_points.iter().take(8).filter_map(describe).collect();
        let found = if found.is_empty() { "none".into() } else { found.join(", ") };
        format!("there is no {stage} entry point '{entry}'; the module has {found}")
    })
}

impl Translator<'_> {
    fn execution_modes(&mut self, entry: Id) -> Result<()> {
        for mode in self.module.execution_modes.iter().filter(|mode| mode.id(0) == Ok(entry)) {
            let Some(dr::Operand::ExecutionMode(kind)) = mode.operands.get(1) else {
                return malformed("an execution mode");
            };
            match kind {
                ExecutionMode::LocalSize => {
                    self.reflection.group_size = [mode.literal(2)?, mode.literal(3)?, mode.literal(4)?]
                }
                ExecutionMode::LocalSizeId => {
                    self.reflection.group_size =
                        [self.constant(mode, 2)?, self.constant(mode, 3)?, self.constant(mode, 4)?];
                }
                ExecutionMode::EarlyFragmentTests => self.reflection.early_depth_stencil = true,
                ExecutionMode::OriginLowerLeft | ExecutionMode::PixelCenterInteger => {
                    return Err(format!("{kind:?} is not supported"));
                }
                _ => {}
            }
        }
        // A constant with this decoration overrides the execution mode.
        for constant in self.module.types_global_values.iter().filter(|one| one.op() != Op::Variable) {
            let Some(id) = constant.result_id else { continue };
            if self.annotations.built_in(id, None) == Some(rspirv::spirv::BuiltIn::WorkgroupSize) {
                let sizes: Option<Vec<u32>> =
                    self.item(id)?.words.iter().map(|&word| self.ir.as_constant(word)).collect();
                self.reflection.group_size =
                    sizes.and_then(|sizes| sizes.try_into().ok()).map_or(malformed("WorkgroupSize"), Ok)?;
            }
        }
        Ok(())
    }

    fn charge(&mut self, size: usize) -> Result<()> {
        self.ir.charge(size);
        self.limits.check_operations(self.ir.size())
    }

    /// Returns what `emit` emits instead of appending it.
    fn captured(&mut self, emit: impl FnOnce(&mut Self) -> Result<()>) -> Result<Body> {
        self.limits.check_expanded_depth(self.depth + 1)?;
        self.depth += 1;
        let outer = self.ir.swap_body(Vec::new());
        emit(self)?;
        self.depth -= 1;
        Ok(self.ir.swap_body(outer))
    }

    fn require_quads(&self, instruction: &Instruction) -> Result<()> {
        self.reflection.check_quads().map_err(|cause| format!("{} takes derivatives, {cause}", instruction.name()))
    }

    fn require_stage(&self, stage: Stage, instruction: &Instruction) -> Result<()> {
        if self.reflection.stage == stage {
            Ok(())
        } else {
            Err(format!("{} needs a {stage} shader", instruction.name()))
        }
    }
}
