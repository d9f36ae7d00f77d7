//! Control flow, which DXBC has in structured form already. Subroutines are expanded at each call.

use super::decode::Instruction;
use super::opcode::Opcode::{self, *};
use super::translator::Translator;
use crate::bytecode::emitter::Result;
use crate::ir::{self, Body, Effect, Number, Op, Stmt, Value};
use crate::reflection::Stage;

/// Where each kind of jump goes.
#[derive(Clone, Copy)]
struct Targets {
    end: ir::Label,
    break_to: Option<ir::Label>,
    continue_to: Option<ir::Label>,
}

pub fn malformed<T>(of: &Instruction) -> Result<T> {
    Err(format!("the instruction {:?} is malformed or out of place", of.opcode))
}

impl<'a> Translator<'a> {
    /// Emits the main program or a subroutine, which ends at the next label.
    pub(super) fn routine(&mut self, mut code: &'a [Instruction<'a>]) -> Result<()> {
        let end = self.out.ir.label();
        match self.until_end(&mut code, Targets { end, break_to: None, continue_to: None })? {
            (_, Some(stray)) if stray.opcode != Label => return malformed(stray),
            (body, _) => self.out.ir.push(Stmt::Block(end, body)),
        }
        Ok(())
    }

    /// The instructions up to one that ends a body, and that one.
    fn until_end(
        &mut self,
        code: &mut &'a [Instruction<'a>],
        targets: Targets,
    ) -> Result<(Body, Option<&'a Instruction<'a>>)> {
        let outer = self.out.open(2)?;
        let end = loop {
            self.out.charge(1)?;
            match code.split_off_first() {
                Some(next) if !matches!(next.opcode, Else | EndIf | EndLoop | Case | Default | EndSwitch | Label) => {
                    if let Some((_, (file, line))) = self.lines.range(..=next.position).next_back() {
                        self.out.locate(file, *line);
                    }
                    self.statement(next, code, targets)?
                }
                end => break end,
            }
        };
        Ok((self.out.close(2, outer), end))
    }

    /// The same, where the end must be one of `ends`.
    fn until(
        &mut self,
        code: &mut &'a [Instruction<'a>],
        targets: Targets,
        ends: &[Opcode],
    ) -> Result<(Body, &'a Instruction<'a>)> {
        match self.until_end(code, targets)? {
            (body, Some(end)) if ends.contains(&end.opcode) => Ok((body, end)),
            _ => Err(format!("an instruction {:?} is missing", ends[0])),
        }
    }

    /// Whether the first operand is not zero, or is, as the instruction asks; true if the instruction always acts.
    fn condition(&mut self, of: &Instruction) -> Result<Value> {
        match (of.opcode, of.operands.first()) {
            (Break | Continue | Ret | Call, _) => Ok(self.out.ir.boolean(true)),
            (_, Some(tested)) => self
                .word(tested, 0)
                .map(|word| self.out.ir.op_uint(if of.bits(18, 1) == 1 { Op::INe } else { Op::IEq }, word, 0)),
            _ => malformed(of),
        }
    }

    fn when(&mut self, condition: Value, then: Body) {
        match self.out.ir.as_constant(condition) {
            Some(ir::TRUE) => self.out.ir.append(then),
            _ => self.out.ir.push(Stmt::If { condition, then, otherwise: Vec::new() }),
        }
    }

    fn statement(&mut self, of: &'a Instruction<'a>, code: &mut &'a [Instruction<'a>], targets: Targets) -> Result<()> {
        let target = match of.opcode {
            Break | BreakC => targets.break_to,
            Continue | ContinueC => targets.continue_to,
            _ => Some(targets.end),
        };
        match of.opcode {
            Break | BreakC | Continue | ContinueC | Ret | RetC => {
                let (condition, Some(label)) = (self.condition(of)?, target) else { return malformed(of) };
                self.when(condition, vec![Stmt::Break(label)]);
            }
            If => {
                let (condition, (then, end)) = (self.condition(of)?, self.until(code, targets, &[EndIf, Else])?);
                let otherwise = if end.opcode == Else { self.until(code, targets, &[EndIf])?.0 } else { Vec::new() };
                self.out.ir.push(Stmt::If { condition, then, otherwise });
            }
            Loop => {
                let (end, next) = (self.out.ir.label(), self.out.ir.label());
                let (trip, _) =
                    self.until(code, Targets { break_to: Some(end), continue_to: Some(next), ..targets }, &[EndLoop])?;
                self.out.ir.push(Stmt::Block(end, vec![Stmt::Loop(vec![Stmt::Block(next, trip)])]));
            }
            Switch => self.switch(of, code, targets)?,
            Call | CallC => {
                let Some(&routine) = of.operands.last().and_then(|label| self.routines.get(&label.index(0))) else {
                    return malformed(of);
                };
                let (condition, outer) = (self.condition(of)?, self.out.open(1)?);
                self.routine(routine)?;
                let then = self.out.close(1, outer);
                self.when(condition, then);
            }
            Discard => {
                self.out.require_stage(Stage::Pixel, "discard")?;
                self.condition(of).map(|condition| self.out.ir.discard_if(condition))?;
            }
            Sync if of.bits(11, 1) == 1 => {
                self.out.require_stage(Stage::Compute, "a group's barrier")?;
                self.out.ir.effect(Effect::Barrier, &[], 0);
            }
            // A group's memory accesses take effect in order, so a fence has nothing to do.
            Sync | Nop | DebugBreak => {}
            _ if of.opcode.declared_operands().is_some() => {}
            _ if self.arithmetic(of)? || self.memory(of)? => {}
            _ => return Err(format!("the instruction {:?} is not supported, or has the wrong operands", of.opcode)),
        }
        Ok(())
    }

    /// Each section runs in the lanes that enter at it or before it and have not left.
    fn switch(&mut self, of: &Instruction, code: &mut &'a [Instruction<'a>], targets: Targets) -> Result<()> {
        let [selector] = &of.operands[..] else { return malformed(of) };
        let (selector, end) = (self.component(selector, 0, Number::INT)?, self.out.ir.label());
        let (targets, ends) = (Targets { break_to: Some(end), ..targets }, [EndSwitch, Case, Default]);
        let (mut sections, mut start) = (Vec::new(), self.until(code, targets, &ends)?.1);
        while start.opcode != EndSwitch {
            let (body, next) = self.until(code, targets, &ends)?;
            sections.push((std::mem::replace(&mut start, next), body));
        }
        let mut entered = self
            .out
            .ir
            .uint(sections.iter().position(|(start, _)| start.opcode == Default).unwrap_or(sections.len()) as u32);
        for (position, label) in
            (0..).zip(&sections).filter_map(|(position, (start, _))| Some((position, start.operands.first()?)))
        {
            let (matches, position) =
                (self.out.ir.op_uint(Op::IEq, selector, label.immediate[0]), self.out.ir.uint(position));
            entered = self.out.ir.select(matches, position, entered);
        }
        let guarded = |(position, (_, then)): (u32, (_, Body))| Stmt::If {
            condition: self.out.ir.op_uint(Op::ULe, entered, position),
            then,
            otherwise: Vec::new(),
        };
        let body = (0..).zip(sections).filter(|(_, (_, body))| !body.is_empty()).map(guarded).collect();
        self.out.ir.push(Stmt::Block(end, body));
        Ok(())
    }
}
