//! Functions and their structured control flow. A branch to an enclosing construct's merge block, continue target or
//! header is a break; any other goes on with its target in place.

use std::collections::{BTreeMap, HashMap, HashSet};

use rspirv::dr::{Block, Function, Instruction};
use rspirv::spirv::{Op, Scope};

use super::Translator;
use super::instruction::{Id, Operands, Result, malformed};
use super::model::{Frame, Item};
use crate::ir;
use crate::ir::{Effect, Label, Stmt, Value, Vars};
use crate::reflection::Stage;

/// A function's blocks, and the constructs that are open.
struct Graph<'a> {
    blocks: HashMap<Id, &'a Block>,
    exits: Vec<Exit>,
}

struct Exit {
    target: Id,
    label: Label,
    taken: bool,
}

impl Translator<'_> {
    pub(super) fn call(&mut self, id: Id, args: Vec<Item>) -> Result<Vec<Value>> {
        let function = self.functions.get(&id).copied().filter(|function| function.parameters.len() == args.len());
        let Some((function @ Function { def: Some(definition), .. }, first)) =
            function.and_then(|f| Some((f, f.blocks.first()?.label_id()?)))
        else {
            return malformed(format!("a call of %{id}"));
        };
        self.charge(function.all_inst_iter().map(|instruction| 1 + instruction.operands.len()).sum::<usize>() / 8)?;
        let words = self.result_type(definition)?.words;
        let (result, end) = (self.ir.zeroed_vars(words), self.ir.label());
        let frame = Frame { crosses_blocks: crossing(function), returns: Some((result, end)), ..Frame::default() };
        let caller = std::mem::replace(&mut self.frame, frame);
        for (parameter, arg) in function.parameters.iter().zip(args) {
            self.frame.items.insert(parameter.result()?, (arg, None));
        }
        let blocks = function.blocks.iter().filter_map(|block| Some((block.label_id()?, block))).collect();
        let body = self.captured(|this| this.blocks_from(Some(first), &mut Graph { blocks, exits: Vec::new() }))?;
        self.frame = caller;
        self.ir.push(Stmt::Block(end, body));
        Ok(self.ir.get_all(result))
    }

    fn blocks_from(&mut self, mut next: Option<Id>, graph: &mut Graph) -> Result<()> {
        while let Some(id) = next {
            self.charge(1)?;
            let Some([body @ .., last]) = graph.blocks.get(&id).map(|block| &block.instructions[..]) else {
                return malformed(format!("%{id}, which is not a block"));
            };
            let straight = |this: &mut Self| body.iter().try_for_each(|instruction| this.instruction(instruction));
            let finish = |this: &mut Self, graph: &mut Graph| {
                this.terminator(id, last, graph).and_then(|next| this.blocks_from(next, graph))
            };
            next = match body.iter().rfind(|instruction| matches!(instruction.op(), Op::SelectionMerge | Op::LoopMerge))
            {
                None => straight(self).and_then(|()| self.terminator(id, last, graph))?,
                Some(merge) if merge.op() == Op::SelectionMerge => {
                    straight(self)?;
                    self.construct(merge.id(0)?, graph, finish)?
                }
                Some(merge) => self.construct(merge.id(0)?, graph, |this, graph| {
                    let trip = this.captured(|this| {
                        let onward = this.construct(merge.id(1)?, graph, |this, graph| {
                            straight(this).and_then(|()| finish(this, graph))
                        })?;
                        this.construct(id, graph, |this, graph| {
                            this.blocks_from(onward.filter(|&onward| onward != id), graph)
                        })
                        .map(drop)
                    })?;
                    this.ir.push(Stmt::Loop(trip));
                    Ok(())
                })?,
            };
        }
        Ok(())
    }

    /// A block that branches to `target` leave. Returns `target` if there are any.
    fn construct<'g>(
        &mut self,
        target: Id,
        graph: &mut Graph<'g>,
        fill: impl FnOnce(&mut Self, &mut Graph<'g>) -> Result<()>,
    ) -> Result<Option<Id>> {
        let label = self.ir.label();
        graph.exits.push(Exit { target, label, taken: false });
        let body = self.captured(|this| fill(this, graph))?;
        self.ir.push(Stmt::Block(label, body));
        Ok(graph.exits.pop().filter(|exit| exit.taken).map(|exit| exit.target))
    }

    /// Returns the block that the running lanes go on with.
    fn terminator(&mut self, from: Id, of: &Instruction, graph: &mut Graph) -> Result<Option<Id>> {
        let (result, end) = self.frame.returns.expect("blocks are in functions");
        match of.op() {
            Op::Branch => return self.edge(from, of.id(0)?, graph),
            Op::BranchConditional => {
                let (condition, then, otherwise) = (self.word(of, 0)?, of.id(1)?, of.id(2)?);
                let leaves = |target| graph.exits.iter().any(|exit| exit.target == target);
                if leaves(then) {
                    return self.edge_if(condition, from, then, graph).and_then(|()| self.edge(from, otherwise, graph));
                } else if leaves(otherwise) {
                    let fails = self.ir.not(condition);
                    return self.edge_if(fails, from, otherwise, graph).and_then(|()| self.edge(from, then, graph));
                }
                let (then, otherwise) = (self.arm(from, then, graph)?, self.arm(from, otherwise, graph)?);
                self.ir.push(Stmt::If { condition, then, otherwise });
            }
            // A case that falls through gets its own copy of the next one.
            Op::Switch => {
                let (selector, mut cases) = (self.word(of, 0)?, BTreeMap::<Id, Vec<Value>>::new());
                let number = self.number(of, 0)?;
                for position in (2..of.operands.len()).step_by(2) {
                    let label = self.ir.number(number, of.wide_literal(position)?);
                    cases.entry(of.id(position + 1)?).or_default().push(self.ir.apply(
                        number.width,
                        ir::Op::IEq,
                        &[selector, label],
                    ));
                }
                for (target, matches) in cases {
                    let condition = self.ir.reduce(ir::Op::Or, &matches);
                    self.edge_if(condition, from, target, graph)?;
                }
                return self.edge(from, of.id(1)?, graph);
            }
            Op::Return | Op::Unreachable => self.ir.push(Stmt::Break(end)),
            Op::ReturnValue => {
                let value = self.operand(of, 0)?;
                self.ir.set_all(result, &value.words);
                self.ir.push(Stmt::Break(end));
            }
            Op::Kill | Op::TerminateInvocation => {
                self.discard(of)?;
                self.ir.push(Stmt::Break(self.exit));
            }
            _ => return of.unsupported(),
        }
        Ok(None)
    }

    fn arm(&mut self, from: Id, to: Id, graph: &mut Graph) -> Result<ir::Body> {
        self.captured(|this| this.edge(from, to, graph).and_then(|next| this.blocks_from(next, graph)))
    }

    fn edge_if(&mut self, condition: Value, from: Id, to: Id, graph: &mut Graph) -> Result<()> {
        let then = self.arm(from, to, graph)?;
        self.ir.push(Stmt::If { condition, then, otherwise: Vec::new() });
        Ok(())
    }

    fn edge(&mut self, from: Id, to: Id, graph: &mut Graph) -> Result<Option<Id>> {
        let instructions = graph.blocks.get(&to).into_iter().flat_map(|block| &block.instructions);
        for phi in instructions
            .take_while(|one| matches!(one.op(), Op::Phi | Op::Line | Op::NoLine))
            .filter(|one| one.op() == Op::Phi)
        {
            self.charge(1 + phi.operands.len() / 16)?;
            let Some(source) = (0..phi.operands.len()).step_by(2).find(|&at| phi.id(at + 1) == Ok(from)) else {
                return phi.malformed();
            };
            let (vars, value) = (self.phi_vars(phi)?, self.operand(phi, source)?);
            self.ir.set_all(vars, &value.words);
        }
        let Some(exit) = graph.exits.iter_mut().rfind(|exit| exit.target == to) else { return Ok(Some(to)) };
        exit.taken = true;
        self.ir.push(Stmt::Break(exit.label));
        Ok(None)
    }

    /// Edges write these and the phi reads them, so phis that read each other see the old values.
    pub(super) fn phi_vars(&mut self, phi: &Instruction) -> Result<Vars> {
        let words = self.result_type(phi)?.words;
        Ok(*self.frame.phis.entry(phi.result()?).or_insert_with(|| self.ir.vars(words)))
    }

    pub(super) fn discard(&mut self, of: &Instruction) -> Result<()> {
        self.require_stage(Stage::Pixel, of)?;
        self.ir.effect(Effect::Discard, &[], 0);
        Ok(())
    }

    pub(super) fn barrier(&mut self, of: &Instruction) -> Result<()> {
        if self.constant(of, 0)? == Scope::Workgroup as u32 {
            self.require_stage(Stage::Compute, of)?;
            self.ir.effect(Effect::Barrier, &[], 0);
        }
        Ok(())
    }
}

/// The results that are not simply used later in their own block.
fn crossing(function: &Function) -> HashSet<Id> {
    let mut crossing = HashSet::new();
    for block in &function.blocks {
        let mut defined = HashSet::new();
        for instruction in &block.instructions {
            let used = instruction.operands.iter().filter_map(|operand| operand.id_ref_any());
            crossing.extend(used.filter(|id| instruction.op() == Op::Phi || !defined.contains(id)));
            defined.extend(instruction.result_id);
        }
    }
    crossing
}
