//! The DXIL front end: LLVM 3.7 bitcode in which every operation of Direct3D's is a call.
//!
//! The bitstream reader is our own, so that it can skip what it does not need and keep to a limit on any input.

mod bitstream;
mod calls;
mod control_flow;
mod function;
mod graph;
mod instructions;
mod interface;
mod items;
mod memory;
mod metadata;
mod model;
mod module;
mod opcode;
mod resources;
mod stages;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use bitstream::Block;
use function::Function;
use graph::Graph;
use interface::Interface;
use model::{Item, Labels, Shape};
use module::{
    CONSTANTS_BLOCK, Constant, FUNCTION_BLOCK, METADATA_BLOCK, MODULE_BLOCK, Module, SYMBOLS_BLOCK, TYPES_BLOCK,
    ValueId,
};

use super::container::{Container, Part};
use super::emitter::{Emitter, Result, stage_and_model};
use crate::ir::{Body, Label, Stmt, Vars};
use crate::limits::ShaderLimits;

/// For each operation that the limits allow: how many numbers the bitcode may hold, and steps its analysis may take.
const WORK_FOR_AN_OPERATION: usize = 32;

struct Translator<'a> {
    out: Emitter,
    module: &'a Module<'a>,
    function: &'a Function,
    interface: Interface,
    graph: Graph,
    labels: Vec<Labels>,
    /// The end of the entry point.
    exit: Label,
    /// By value.
    items: Vec<Option<Item>>,
    /// The values that are used after their loop, with their variables once they are defined.
    carried: BTreeMap<ValueId, Option<Vars>>,
    phis: BTreeMap<ValueId, (Shape, Vars)>,
    /// The reads whose status is used.
    wants_status: BTreeSet<ValueId>,
    /// It gives variables their first contents.
    preamble: Body,
    /// The file of each debug scope.
    files: BTreeMap<u64, Arc<str>>,
}

pub fn translate(container: &Container, code: Part, limits: ShaderLimits) -> Result<Emitter> {
    let (stage, model @ (major, minor)) = stage_and_model(code.words::<1>(0)?[0])?;
    if !((6, 0)..=(6, 6)).contains(&model) {
        return Err(format!("shader model {major}.{minor} is not supported: DXIL is read from 6.0 to 6.6"));
    }
    let most_work = limits.operations.saturating_mul(WORK_FOR_AN_OPERATION);
    let block = bitcode(
        code,
        &[MODULE_BLOCK, TYPES_BLOCK, CONSTANTS_BLOCK, METADATA_BLOCK, SYMBOLS_BLOCK, FUNCTION_BLOCK],
        most_work,
    )?;
    let mut module = Module::read(&block)?;
    let body = entry_body(&module, &block).ok_or("there is no entry point")?;
    module.read_constants(body)?;
    module.read_metadata(body);
    let function = function::read(&module, body)?;

    // Only this part keeps the names, and it may be stripped.
    let statistics =
        container.first_of(&["STAT"]).and_then(|part| bitcode(part, &[MODULE_BLOCK, METADATA_BLOCK], most_work).ok());
    let named = statistics.as_ref().and_then(|block| Module::read(block).ok());
    let entry = module.metadata_called("dx.entryPoints");
    let mut out = Emitter::new(stage, &entry.get(1).text(), limits);
    let interface = Interface::declare(entry, named.as_ref().unwrap_or(&module), &mut out)?;
    if !stage.can_run() {
        return Ok(out);
    }
    let mut this = Translator {
        graph: Graph::of(&function.blocks, most_work)?,
        labels: function.blocks.iter().map(|_| Labels { start: out.ir.label(), next_trip: out.ir.label() }).collect(),
        exit: out.ir.label(),
        items: vec![None; function.value_count],
        out,
        module: &module,
        function: &function,
        interface,
        carried: BTreeMap::new(),
        phis: BTreeMap::new(),
        wants_status: BTreeSet::new(),
        preamble: Body::new(),
        files: BTreeMap::new(),
    };
    this.survey_uses()?;
    let outer = this.out.open(1)?;
    this.emit_from(Some(0))?;
    let body = this.out.close(1, outer);
    this.out.ir.append(std::mem::take(&mut this.preamble));
    this.out.ir.push(Stmt::Block(this.exit, body));
    this.write_outputs();
    Ok(this.out)
}

/// The module in a part, which starts with a version, a size, and the header of the bitcode.
fn bitcode(part: Part, wanted: &[u64], most_numbers: usize) -> Result<Block> {
    let (start, size) = (part.size(16)?.saturating_add(8), part.size(20)?);
    let bytes = part.bytes.get(start..start.saturating_add(size)).ok_or("the bitcode does not fit")?;
    bitstream::read(bytes, wanted, most_numbers)
}

/// Bodies stand in the order of the functions that have one.
fn entry_body<'b>(module: &Module, block: &'b Block) -> Option<&'b Block> {
    let entry = usize::try_from(module.metadata_called("dx.entryPoints").get(0).value_id()?).ok()?;
    let has_body = |(_, value): &&(_, Constant)| matches!(value, Constant::Function { has_body: true });
    module.values.get(entry).filter(has_body)?;
    block.children(FUNCTION_BLOCK).nth(module.values[..entry].iter().filter(has_body).count())
}
