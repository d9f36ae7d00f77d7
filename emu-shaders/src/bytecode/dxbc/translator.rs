//! What is known while a program is translated.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::decode::Instruction;
use super::lines::Lines;
use super::opcode::File;
use crate::bytecode::emitter::Emitter;
use crate::ir::{Value, Vars};
use crate::reflection::Varying;

pub struct Translator<'a> {
    pub out: Emitter,
    pub lines: Lines,
    /// As from 5.1 on, a resource's first index is its range, and its second its register.
    pub has_ranges: bool,
    pub bindings: BTreeMap<(File, u32), usize>,
    pub temps: Vars,
    pub arrays: BTreeMap<u32, Vars>,
    pub immediate_constants: Arc<[u32]>,
    /// Each groupshared array, with its stride if it is structured.
    pub shared: BTreeMap<u32, (u32, Option<u32>)>,
    /// The mode of each input register and component.
    pub interpolation: BTreeMap<(u32, u32), u32>,
    /// The slot and the value of each word of the input registers.
    pub inputs: BTreeMap<u32, (usize, Value)>,
    pub output_registers: Vars,
    pub outputs: Vec<(Varying, Vars)>,
    /// The code from each label on.
    pub routines: BTreeMap<u32, &'a [Instruction<'a>]>,
}
