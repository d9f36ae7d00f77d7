//! Statements. Their attributes, such as `[unroll]`, are hints that change no result.

use super::Parser;
use crate::hlsl::ast::{Expr, Loop, Section, Stmt, StmtKind};
use crate::hlsl::lexer::Kind;
use crate::hlsl::source::{Result, bail};

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Result<Vec<Stmt>> {
        let open = self.span();
        self.expect("{")?;
        let mut body = Vec::new();
        while !self.eat("}") {
            if self.peek().kind == Kind::End {
                bail!(open, "this '{{' is never closed");
            }
            body.push(self.statement()?);
        }
        Ok(body)
    }

    fn statement(&mut self) -> Result<Stmt> {
        self.attributes()?;
        let span = self.span();
        Ok(Stmt { kind: self.nested(Self::statement_kind)?, span })
    }

    fn parenthesised(&mut self) -> Result<Expr> {
        self.expect("(")?;
        let expr = self.expression()?;
        self.expect(")")?;
        Ok(expr)
    }

    /// An optional expression, and then `end`.
    fn expression_until(&mut self, end: &str) -> Result<Option<Expr>> {
        let expr = if self.peek().is(end) { None } else { Some(self.expression()?) };
        self.expect(end)?;
        Ok(expr)
    }

    fn statement_kind(&mut self) -> Result<StmtKind> {
        if self.peek().is("{") {
            return Ok(StmtKind::Block(self.block()?));
        }
        let keyword = self.advance();
        let simple = match &*keyword.text {
            ";" => return Ok(StmtKind::Block(Vec::new())),
            "if" => {
                let (condition, then) = (self.parenthesised()?, Box::new(self.statement()?));
                let otherwise = if self.eat("else") { Some(Box::new(self.statement()?)) } else { None };
                return Ok(StmtKind::If(condition, then, otherwise));
            }
            "for" => {
                self.expect("(")?;
                let start = Some(self.statement()?);
                let (condition, step) = (self.expression_until(";")?, self.expression_until(")")?);
                let body = self.statement()?;
                return Ok(StmtKind::Loop(Box::new(Loop { start, condition, tests_last: false, step, body })));
            }
            "while" => {
                let (condition, body) = (Some(self.parenthesised()?), self.statement()?);
                return Ok(StmtKind::Loop(Box::new(Loop {
                    start: None,
                    condition,
                    tests_last: false,
                    step: None,
                    body,
                })));
            }
            "do" => {
                let body = self.statement()?;
                self.expect("while")?;
                let condition = Some(self.parenthesised()?);
                StmtKind::Loop(Box::new(Loop { start: None, condition, tests_last: true, step: None, body }))
            }
            "switch" => return Ok(StmtKind::Switch(self.parenthesised()?, self.sections()?)),
            "return" => return Ok(StmtKind::Return(self.expression_until(";")?)),
            "break" => StmtKind::Break,
            "continue" => StmtKind::Continue,
            "discard" => StmtKind::Discard,
            "else" => bail!(keyword.span, "this 'else' has no 'if'"),
            "case" | "default" => bail!(keyword.span, "'{}' must be directly inside a switch", keyword.text),
            _ => {
                self.at -= 1;
                if self.at_declaration() {
                    let mut declarations = Vec::new();
                    self.declaration(&mut declarations)?;
                    return Ok(StmtKind::Declare(declarations));
                }
                StmtKind::Expr(self.expression()?)
            }
        };
        self.expect(";")?;
        Ok(simple)
    }

    fn at_declaration(&self) -> bool {
        match self.type_name_end(0).map(|end| self.after_angles(end)) {
            Some(end) if self.ahead(end).is("::") => self.ahead(end + 2).kind == Kind::Word,
            Some(end) => self.ahead(end).kind == Kind::Word || self.ahead(end).is("<"),
            None => self.peek().is("struct") || (self.peek().kind == Kind::Word && self.ahead(1).kind == Kind::Word),
        }
    }

    fn sections(&mut self) -> Result<Vec<Section>> {
        self.expect("{")?;
        let mut sections: Vec<Section> = Vec::new();
        while !self.eat("}") {
            let span = self.span();
            if self.eat("case") {
                sections.push(Section { label: Some(self.expression()?), span, body: Vec::new() });
            } else if self.eat("default") {
                sections.push(Section { label: None, span, body: Vec::new() });
            } else {
                let Some(section) = sections.last_mut() else { return self.expected("'case' or 'default'") };
                section.body.push(self.statement()?);
                continue;
            }
            self.expect(":")?;
        }
        Ok(sections)
    }
}
