//! Expressions, by precedence climbing.

use super::{Parser, literals};
use crate::hlsl::ast::{Binary, Call, Expr, ExprKind, Name, Unary};
use crate::hlsl::lexer::Kind;
use crate::hlsl::source::{Result, bail};

/// In tokens after the type's name.
const LONGEST_CAST: usize = 64;

#[rustfmt::skip]
fn binary_operator(text: &str) -> Option<(Binary, u8)> {
    use Binary::*;
    Some(match text {
        "||" => (Or, 1),
        "&&" => (And, 2),
        "|" => (BitOr, 3),
        "^" => (BitXor, 4),
        "&" => (BitAnd, 5),
        "==" => (Equal, 6), "!=" => (NotEqual, 6),
        "<" => (Less, 7), "<=" => (LessEqual, 7), ">" => (Greater, 7), ">=" => (GreaterEqual, 7),
        "<<" => (ShiftLeft, 8), ">>" => (ShiftRight, 8),
        "+" => (Add, 9), "-" => (Subtract, 9),
        "*" => (Multiply, 10), "/" => (Divide, 10), "%" => (Remainder, 10),
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    /// The operator here, and how many tokens it is.
    pub(super) fn operator(&self) -> (&'a str, usize) {
        match (&*self.peek().text, self.ahead(1)) {
            (">", next) if next.is(">") && !next.after_space => (">>", 2),
            (">", next) if next.is(">=") && !next.after_space => (">>=", 2),
            (text, _) => (text, 1),
        }
    }

    pub(super) fn expression(&mut self) -> Result<Expr> {
        let depth = self.depth;
        let mut left = self.assignment()?;
        while self.eat(",") {
            self.deepen()?;
            left = Expr { span: left.span, kind: ExprKind::Comma(Box::new([left, self.assignment()?])) };
        }
        self.depth = depth;
        Ok(left)
    }

    pub(super) fn initialiser(&mut self) -> Result<Expr> {
        let span = self.span();
        if !self.eat("{") {
            return self.assignment();
        }
        Ok(Expr { kind: ExprKind::List(self.nested(|this| this.list("}", Self::initialiser))?), span })
    }

    pub(super) fn assignment(&mut self) -> Result<Expr> {
        let left = self.binary(0, false)?;
        let (span, (text, len)) = (self.span(), self.operator());
        let op = match text.strip_suffix('=') {
            Some("") => None,
            Some(text) if let Some((op, _)) = binary_operator(text) => Some(op),
            _ if self.eat("?") => {
                let then = self.nested(Self::expression)?;
                self.expect(":")?;
                let parts = [left, then, self.nested(Self::assignment)?];
                return Ok(Expr { kind: ExprKind::Conditional(Box::new(parts)), span });
            }
            _ => return Ok(left),
        };
        self.at += len;
        Ok(Expr { kind: ExprKind::Assign(op, Box::new([left, self.nested(Self::assignment)?])), span })
    }

    /// An expression that stops at `>`.
    pub(super) fn before_angle(&mut self) -> Result<Expr> {
        self.binary(0, true)
    }

    fn binary(&mut self, weakest: u8, stops_at_angle: bool) -> Result<Expr> {
        let depth = self.depth;
        let mut left = self.nested(Self::unary)?;
        while let (text, len) = self.operator()
            && !(stops_at_angle && text.starts_with('>'))
            && let Some((op, precedence)) = binary_operator(text).filter(|&(_, precedence)| precedence >= weakest)
        {
            let span = self.span();
            self.at += len;
            self.deepen()?;
            left = Expr {
                kind: ExprKind::Binary(op, Box::new([left, self.binary(precedence + 1, stops_at_angle)?])),
                span,
            };
        }
        self.depth = depth;
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expr> {
        let token = self.peek();
        let operand = |this: &mut Self| {
            this.advance();
            this.nested(Self::unary).map(Box::new)
        };
        let kind = match &*token.text {
            "+" => ExprKind::Unary(Unary::Plus, operand(self)?),
            "-" => ExprKind::Unary(Unary::Negate, operand(self)?),
            "!" => ExprKind::Unary(Unary::Not, operand(self)?),
            "~" => ExprKind::Unary(Unary::Complement, operand(self)?),
            "++" => ExprKind::Step { op: Binary::Add, prefix: true, target: operand(self)? },
            "--" => ExprKind::Step { op: Binary::Subtract, prefix: true, target: operand(self)? },
            "(" if self.at_cast() => {
                self.advance();
                let mut ty = self.type_name()?;
                ty.lengths = self.array_lengths()?;
                self.expect(")")?;
                ExprKind::Cast(Box::new(ty), Box::new(self.nested(Self::unary)?))
            }
            _ => return self.postfix(),
        };
        Ok(Expr { kind, span: token.span })
    }

    fn at_cast(&self) -> bool {
        let Some(end) = self.type_name_end(1) else {
            return self.ahead(1).kind == Kind::Word && self.ahead(2).kind == Kind::Word;
        };
        // A variable may have a type's name, so what follows the parenthesis decides.
        let mut depth = 0;
        for at in end..end + LONGEST_CAST {
            match &*self.ahead(at).text {
                "<" | "[" => depth += 1,
                ">" | "]" if depth > 0 => depth -= 1,
                ")" if depth == 0 => {
                    let next = self.ahead(at + 1);
                    return next.kind != Kind::Symbol
                        || ["(", "+", "-", "!", "~", "++", "--", "::"].contains(&&*next.text);
                }
                _ if depth == 0 => break,
                _ => {}
            }
        }
        false
    }

    fn postfix(&mut self) -> Result<Expr> {
        let mut expr = self.primary()?;
        loop {
            let mut span = self.span();
            let kind = if self.eat("[") {
                let index = self.expression()?;
                self.expect("]")?;
                span = expr.span;
                ExprKind::Index(Box::new([expr, index]))
            } else if self.eat(".") {
                self.eat("template");
                span = self.span();
                let name = self.word()?;
                if self.at_arguments(&name) {
                    self.call(Some(expr), name)?
                } else {
                    ExprKind::Member(Box::new(expr), name)
                }
            } else if self.peek().is("(") {
                self.call(Some(expr), "operator()".into())?
            } else if self.eat("++") {
                ExprKind::Step { op: Binary::Add, prefix: false, target: Box::new(expr) }
            } else if self.eat("--") {
                ExprKind::Step { op: Binary::Subtract, prefix: false, target: Box::new(expr) }
            } else {
                return Ok(expr);
            };
            self.deepen()?;
            expr = Expr { kind, span };
        }
    }

    fn at_arguments(&self, name: &str) -> bool {
        let last = name.rsplit("::").next().unwrap_or(name);
        self.peek().is("(")
            || (self.peek().is("<") && (matches!(last, "Load" | "Store") || self.templates.contains(last)))
    }

    fn arguments(&mut self) -> Result<Vec<Expr>> {
        self.expect("(")?;
        self.list(")", Self::assignment)
    }

    fn call(&mut self, object: Option<Expr>, name: Name) -> Result<ExprKind> {
        let template = self.template_arguments()?;
        Ok(ExprKind::Call(Box::new(Call { object, name, template, args: self.arguments()? })))
    }

    fn primary(&mut self) -> Result<Expr> {
        let token = self.peek();
        let kind = match token.kind {
            Kind::Number => match literals::number(&self.advance().text) {
                Some(number) => number,
                None => bail!(token.span, "'{}' is not a number", token.text),
            },
            Kind::String => {
                let mut text = String::new();
                while self.peek().kind == Kind::String {
                    text += &literals::string(&self.advance().text);
                }
                ExprKind::String(text)
            }
            _ if self.eat("(") => {
                let inner = self.expression()?;
                self.expect(")")?;
                return Ok(inner);
            }
            _ if self.eat("true") || self.eat("false") => ExprKind::Bool(token.is("true")),
            _ if self.eat("sizeof") => {
                self.expect("(")?;
                let operand = self.type_or(Self::expression)?;
                self.expect(")")?;
                ExprKind::SizeOf(Box::new(operand))
            }
            _ if self.type_name_end(0).is_some_and(|end| self.ahead(end).is("(") || self.ahead(end).is("<")) => {
                let ty = Box::new(self.type_name()?);
                if self.eat("::") {
                    ExprKind::Scoped(ty, Box::new(self.nested(Self::primary)?))
                } else {
                    ExprKind::Construct(ty, self.arguments()?)
                }
            }
            _ if token.kind == Kind::Word || token.is("::") => {
                let name = self.path()?;
                if self.at_arguments(&name) { self.call(None, name)? } else { ExprKind::Name(name) }
            }
            _ => return self.expected("an expression"),
        };
        Ok(Expr { kind, span: token.span })
    }
}
