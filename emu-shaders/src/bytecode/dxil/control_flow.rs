//! Emits the basic blocks where [`graph`](super::graph) has placed them. Every path ends in a break.

use std::collections::BTreeMap;

use super::Translator;
use super::function::{BlockId, Operation};
use super::graph::Placement;
use super::module::{ValueId, malformed};
use crate::bytecode::emitter::Result;
use crate::ir::{Body, Op, Stmt, Value};

/// The block to go on with in the same body.
type Next = Option<BlockId>;

impl Translator<'_> {
    /// Checks that each definition dominates its uses, and notes those that leave a loop, which need variables.
    pub(super) fn survey_uses(&mut self) -> Result<()> {
        let (blocks, mut home) = (&self.function.blocks, vec![None; self.function.value_count]);
        for &id in &self.graph.order {
            let results = blocks[id].instructions.iter().filter_map(|instruction| instruction.result);
            results
                .chain(blocks[id].phis.iter().map(|phi| phi.result))
                .for_each(|result| home[result as usize] = Some(id));
        }
        for id in self.graph.order.clone() {
            let block = &blocks[id];
            let operands =
                block.instructions.iter().flat_map(|instruction| &instruction.operands).chain(&block.condition);
            let uses = operands
                .map(|&value| (id, value))
                .chain(block.phis.iter().flat_map(|phi| phi.incoming.iter().copied()));
            for (user, value) in uses {
                let Some(&Some(home)) = home.get(value as usize).filter(|_| self.graph.is_reached(user)) else {
                    continue;
                };
                if !self.graph.dominates(home, user) {
                    return malformed(format!("the use of value {value}"));
                } else if self.graph.loop_left(home, user)?.is_some() {
                    self.carried.insert(value, None);
                }
            }
            let statuses = block.instructions.iter().filter(|one| matches!(one.operation, Operation::Extract(4)));
            self.wants_status.extend(statuses.map(|extract| extract.operands[0]));
        }
        Ok(())
    }

    /// Emits a block with all that it dominates, but for what follows a loop around it.
    pub(super) fn emit_from(&mut self, mut next: Next) -> Result<()> {
        while let Some(block) = next {
            next =
                if self.graph.nodes[block].is_loop_header { self.emit_loop(block)? } else { self.emit_block(block)? };
        }
        Ok(())
    }

    fn captured(&mut self, levels: usize, emit: impl FnOnce(&mut Self) -> Result<Next>) -> Result<Body> {
        let outer = self.out.open(levels)?;
        let next = emit(self)?;
        self.emit_from(next)?;
        Ok(self.out.close(levels, outer))
    }

    /// Emits some code inside a block for each follower, with each but the last after its block.
    fn followed_by(&mut self, followers: &[BlockId], emit: impl FnOnce(&mut Self) -> Result<Next>) -> Result<Next> {
        let Some((&last, others)) = followers.split_last() else { return emit(self) };
        let mut body = self.captured(followers.len(), emit)?;
        for (done, &follower) in others.iter().enumerate() {
            body = self.captured(others.len() - done, |this| {
                this.out.ir.push(Stmt::Block(this.labels[follower].start, body));
                Ok(Some(follower))
            })?;
        }
        self.out.ir.push(Stmt::Block(self.labels[last].start, body));
        Ok(Some(last))
    }

    fn emit_loop(&mut self, header: BlockId) -> Result<Next> {
        let exits = std::mem::take(&mut self.graph.nodes[header].exits);
        self.followed_by(&exits, |this| {
            let trip = this.captured(2, |this| this.emit_block(header))?;
            this.out.ir.push(Stmt::Loop(vec![Stmt::Block(this.labels[header].next_trip, trip)]));
            Ok(None)
        })
    }

    fn emit_block(&mut self, id: BlockId) -> Result<Next> {
        let block = &self.function.blocks[id];
        for phi in &block.phis {
            let item = self.read_phi(phi)?;
            self.define(phi.result, item);
        }
        block.instructions.iter().try_for_each(|instruction| self.instruction(instruction))?;
        let followers = std::mem::take(&mut self.graph.nodes[id].followers);
        self.followed_by(&followers, |this| this.terminate(id))
    }

    fn terminate(&mut self, from: BlockId) -> Result<Next> {
        let block = &self.function.blocks[from];
        match (block.condition, &block.cases, &block.targets[..]) {
            (Some(selector), Some(cases), [default, targets @ ..]) => {
                self.switch(from, selector, cases.iter().zip(targets), *default)
            }
            (Some(condition), _, &[then, otherwise]) if then != otherwise => {
                let condition = self.value(condition)?;
                self.branch(from, condition, then, otherwise)
            }
            (_, _, &[target, ..]) => self.follow(from, target),
            _ => {
                self.out.ir.push(Stmt::Break(self.exit));
                Ok(None)
            }
        }
    }

    fn branch(
        &mut self,
        from: BlockId,
        mut condition: Value,
        mut then: BlockId,
        mut otherwise: BlockId,
    ) -> Result<Next> {
        // The arm that goes on in this body is the one that is inline, or else the one that stays in the loop.
        let staying_power = |this: &Self, target: BlockId| match this.graph.nodes[target].placement {
            _ if this.graph.goes_back(from, target) => 1,
            Placement::AfterLoop => 0,
            Placement::AfterDominator => 2,
            Placement::Inline => 3,
        };
        if staying_power(self, then) > staying_power(self, otherwise) {
            (condition, then, otherwise) = (self.out.ir.not(condition), otherwise, then);
        }
        let (then, otherwise, next) = match staying_power(self, then) {
            3 => (
                self.captured(1, |this| this.follow(from, then))?,
                self.captured(1, |this| this.follow(from, otherwise))?,
                None,
            ),
            0 => (self.captured(1, |this| this.follow(from, then))?, Vec::new(), Some(otherwise)),
            // Lanes that take the other arm set these phis again before they get there, so this arm can be a bare break.
            _ => {
                self.set_phis(from, then)?;
                (self.captured(1, |this| Ok(this.jump(from, then)))?, Vec::new(), Some(otherwise))
            }
        };
        self.out.ir.push(Stmt::If { condition, then, otherwise });
        next.map_or(Ok(None), |target| self.follow(from, target))
    }

    fn switch<'c>(
        &mut self,
        from: BlockId,
        selector: ValueId,
        cases: impl Iterator<Item = (&'c ValueId, &'c BlockId)>,
        default: BlockId,
    ) -> Result<Next> {
        let ((selector, number), mut matches) = (self.scalar(selector)?, BTreeMap::<BlockId, Vec<Value>>::new());
        for (&label, &target) in cases.filter(|(_, target)| **target != default) {
            let operands = [selector, self.constant(label, 0)?.word()?];
            matches.entry(target).or_default().push(self.out.ir.apply(number.width, Op::IEq, &operands));
            self.out.charge(1)?;
        }
        for (target, matches) in matches {
            let condition = self.out.ir.reduce(Op::Or, &matches);
            let then = self.captured(1, |this| this.follow(from, target))?;
            self.out.ir.push(Stmt::If { condition, then, otherwise: Vec::new() });
        }
        self.follow(from, default)
    }

    fn follow(&mut self, from: BlockId, to: BlockId) -> Result<Next> {
        self.set_phis(from, to).map(|()| self.jump(from, to))
    }

    fn jump(&mut self, from: BlockId, to: BlockId) -> Next {
        let label = match self.graph.nodes[to].placement {
            _ if self.graph.goes_back(from, to) => self.labels[to].next_trip,
            Placement::Inline => return Some(to),
            _ => self.labels[to].start,
        };
        self.out.ir.push(Stmt::Break(label));
        None
    }

    fn set_phis(&mut self, from: BlockId, to: BlockId) -> Result<()> {
        for phi in &self.function.blocks[to].phis {
            let Ok(position) = phi.incoming.binary_search_by_key(&from, |incoming| incoming.0) else {
                return malformed(format!("the phi of value {}", phi.result));
            };
            self.write_phi(phi, phi.incoming[position].1)?;
        }
        Ok(())
    }
}
