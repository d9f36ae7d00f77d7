//! Statements.

use std::collections::HashSet;

use super::Lowerer;
use crate::hlsl::ast;
use crate::hlsl::ast::{Expr, Loop, Section, StmtKind};
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::Type;
use crate::ir::{Body, Effect, Label, Op, Stmt};
use crate::reflection::{ScalarKind, Stage};

impl<'a> Lowerer<'a> {
    pub(super) fn statements(&mut self, body: &'a [ast::Stmt]) -> Result<()> {
        body.iter().try_for_each(|stmt| self.statement(stmt))
    }

    fn statement(&mut self, stmt: &'a ast::Stmt) -> Result<()> {
        let span = stmt.span;
        self.nested(span, |this| match &stmt.kind {
            StmtKind::Declare(declarations) => this.declare_all(declarations),
            StmtKind::Expr(expr) => this.place(expr).map(drop),
            StmtKind::Block(body) => this.scoped(|this| this.statements(body)),
            StmtKind::If(condition, then, otherwise) => {
                let (condition, then) = (this.condition(condition)?, this.arm(then)?);
                let otherwise = otherwise.as_ref().map_or(Ok(Vec::new()), |otherwise| this.arm(otherwise))?;
                this.ir.push(Stmt::If { condition, then, otherwise });
                Ok(())
            }
            StmtKind::Loop(written) => this.repeat(written),
            StmtKind::Switch(selector, sections) => this.scoped(|this| this.switch(selector, sections)),
            StmtKind::Return(value) => this.leave(value.as_ref(), span),
            StmtKind::Break => this.jump(this.frame.break_to, "'break' must be in a loop or a switch", span),
            StmtKind::Continue => this.jump(this.frame.continue_to, "'continue' must be in a loop", span),
            StmtKind::Discard => {
                this.require_stage(Stage::Pixel, "'discard'", span)?;
                this.ir.effect(Effect::Discard, &[], 0);
                Ok(())
            }
        })
    }

    fn arm(&mut self, stmt: &'a ast::Stmt) -> Result<Body> {
        Ok(self.captured(|this| this.scoped(|this| this.statement(stmt)))?.0)
    }

    fn jump(&mut self, to: Option<Label>, otherwise: &str, span: Span) -> Result<()> {
        self.ir.push(Stmt::Break(to.ok_or_else(|| span.error(otherwise))?));
        Ok(())
    }

    fn leave(&mut self, value: Option<&'a Expr>, span: Span) -> Result<()> {
        let (ty, vars, label) = self.frame.returns.clone().expect("statements are in functions");
        match value {
            Some(value) => {
                let value = self.initialised(ty, value)?;
                self.ir.set_all(vars, &value.words);
            }
            None if ty == Type::Void => {}
            None => bail!(span, "this function must return {ty}"),
        }
        self.ir.push(Stmt::Break(label));
        Ok(())
    }

    fn repeat(&mut self, written: &'a Loop) -> Result<()> {
        let (end, next) = (self.ir.label(), self.ir.label());
        let outer = (self.frame.break_to, self.frame.continue_to);
        let test = |this: &mut Self, last: bool| -> Result<()> {
            if let Some(condition) = written.condition.as_ref().filter(|_| last == written.tests_last) {
                let goes_on = this.condition(condition)?;
                let stops = this.ir.not(goes_on);
                this.ir.break_if(stops, end);
            }
            Ok(())
        };
        self.scoped(|this| {
            this.statements(written.start.as_slice())?;
            (this.frame.break_to, this.frame.continue_to) = (Some(end), Some(next));
            let (trip, ()) = this.captured(|this| {
                test(this, false)?;
                let body = this.arm(&written.body)?;
                this.ir.push(Stmt::Block(next, body));
                written.step.as_ref().map(|step| this.place(step)).transpose()?;
                test(this, true)
            })?;
            this.ir.push(Stmt::Block(end, vec![Stmt::Loop(trip)]));
            let counters = this.frame.scopes.last().cloned().unwrap_or_default();
            this.frame.old_counters.extend(counters);
            Ok(())
        })?;
        (self.frame.break_to, self.frame.continue_to) = outer;
        Ok(())
    }

    /// Each section runs in the lanes that enter at it or before it and have not left.
    fn switch(&mut self, selector: &'a Expr, sections: &'a [Section]) -> Result<()> {
        let selector = self.value(selector)?;
        let selector = self.scalar(selector, ScalarKind::Uint)?;
        let default = sections.iter().position(|section| section.label.is_none());
        let mut entered = self.ir.uint(default.unwrap_or(sections.len()) as u32);
        let mut seen = HashSet::new();
        for (position, section) in (0..).zip(sections) {
            let label = section.label.as_ref().map(|label| self.constant_uint(label)).transpose()?;
            if !seen.insert(label) {
                bail!(section.span, "this case appears twice");
            }
            if let Some(label) = label {
                let (matches, position) = (self.ir.op_uint(Op::IEq, selector, label), self.ir.uint(position));
                entered = self.ir.select(matches, position, entered);
            }
        }
        let end = self.ir.label();
        let outer = self.frame.break_to.replace(end);
        let (body, ()) = self.captured(|this| {
            for (position, section) in (0..).zip(sections).filter(|(_, section)| !section.body.is_empty()) {
                let condition = this.ir.op_uint(Op::ULe, entered, position);
                let (then, ()) = this.captured(|this| this.statements(&section.body))?;
                this.ir.push(Stmt::If { condition, then, otherwise: Vec::new() });
            }
            Ok(())
        })?;
        self.frame.break_to = outer;
        self.ir.push(Stmt::Block(end, body));
        Ok(())
    }
}
