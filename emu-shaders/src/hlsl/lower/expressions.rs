//! Expressions. Each gives a place, which is read only if its value is wanted.

use super::Lowerer;
use super::model::{Place, Typed};
use super::operators::exactly;
use crate::hlsl::ast::{Binary, Expr, ExprKind, Precision, TemplateArgument};
use crate::hlsl::fold;
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::Type;
use crate::ir::{Number, TRUE, Value, Width};
use crate::reflection::ScalarKind;

impl<'a> Lowerer<'a> {
    pub(super) fn place(&mut self, expr: &'a Expr) -> Result<Place> {
        self.nested(expr.span, |this| match &expr.kind {
            ExprKind::Name(name) => this.find_variable(name, expr.span).and_then(|place| this.opened(place)),
            ExprKind::Scoped(ty, inner) => match (this.resolve(ty)?, &inner.kind) {
                (ty, ExprKind::Name(name)) => this.find_variable(&format!("::{ty}::{name}"), inner.span),
                (ty, ExprKind::Call(call)) => {
                    Ok(this.call(call, &format!("::{ty}::{}", call.name), inner.span)?.into())
                }
                _ => bail!(inner.span, "expected a name"),
            },
            ExprKind::Member(of, name) => this.place(of).and_then(|of| this.opened(of))?.member(name, expr.span),
            ExprKind::Index(parts) => this.subscript(&parts[0], &parts[1]),
            ExprKind::Comma(parts) => this.place(&parts[0]).and_then(|_| this.place(&parts[1])),
            _ => Ok(this.computed(expr)?.into()),
        })
    }

    pub(super) fn value(&mut self, expr: &'a Expr) -> Result<Typed> {
        let place = self.place(expr)?;
        self.load(&place)
    }

    pub(super) fn condition(&mut self, expr: &'a Expr) -> Result<Value> {
        let value = self.value(expr)?;
        if value.words.len() > 1 && value.ty.numeric().is_some() {
            bail!(expr.span, "a condition is one value, not {}; use any() or all()", value.ty);
        }
        self.scalar(value, ScalarKind::Bool)
    }

    pub(super) fn constant_uint(&mut self, expr: &'a Expr) -> Result<u32> {
        let (_, word) =
            self.captured(|this| this.value(expr).and_then(|value| this.scalar(value, ScalarKind::Uint)))?;
        self.ir.as_constant(word).ok_or_else(|| expr.span.error("this must be a constant"))
    }

    fn literal(&mut self, ty: Type, bits: u32, span: Span) -> Typed {
        Typed { ty, words: vec![self.ir.uint(bits)], span }
    }

    fn whole_literal(&mut self, value: i64, span: Span) -> Typed {
        let ty = if value >> 31 == 1 { Type::UINT } else { Type::INT };
        self.literal(ty.with_precision(Precision::Literal { bits: Some(value as u64) }), value as u32, span)
    }

    fn number(&mut self, of: Number, bits: u64, span: Span) -> Typed {
        Typed { ty: Type::of(of, 1), words: vec![self.ir.number(of, bits)], span }
    }

    fn computed(&mut self, expr: &'a Expr) -> Result<Typed> {
        let span = expr.span;
        match &expr.kind {
            // As in C, one that fits only 32 unsigned bits is unsigned.
            &ExprKind::Integer { value, suffix } if suffix.is_some() || value >> 31 == 1 => {
                let (kind, precision) = suffix.unwrap_or((ScalarKind::Uint, Precision::Full));
                let width = if precision == Precision::Long || value >> 32 != 0 { Width::Long } else { Width::Word };
                let kind = if value >> (8 * width.bytes() - 1) == 0 { kind } else { ScalarKind::Uint };
                Ok(self.number(Number::new(kind, width), value, span))
            }
            &ExprKind::Integer { value, .. } => Ok(self.whole_literal(value as i64, span)),
            _ if fold::is_literal(expr)
                && let Ok(value) = fold::integer(expr) =>
            {
                Ok(self.whole_literal(value, span))
            }
            &ExprKind::Float(single, double, precision) => Ok(match precision {
                Precision::Long => self.number(Number::DOUBLE, double.to_bits(), span),
                Precision::Half if self.has_16_bit_types => Typed {
                    ty: Type::of(Number::HALF, 1),
                    words: vec![self.ir.number_near(Number::HALF, double)],
                    span,
                },
                Precision::Literal { .. } => self.literal(exactly(double), single.to_bits(), span),
                _ => self.literal(Type::FLOAT, single.to_bits(), span),
            }),
            ExprKind::Bool(value) => Ok(self.literal(Type::BOOL, if *value { TRUE } else { 0 }, span)),
            ExprKind::SizeOf(operand) => {
                let ty = match &**operand {
                    TemplateArgument::Type(ty) => self.resolve(ty)?,
                    TemplateArgument::Value(expr) => self.captured(|this| this.place(expr))?.1.ty,
                };
                Ok(self.literal(Type::UINT, ty.bytes(), span))
            }
            ExprKind::Unary(op, operand) => self.value(operand).and_then(|operand| self.unary(*op, operand, span)),
            ExprKind::Binary(op @ (Binary::And | Binary::Or), sides) => self.logical(*op, sides, span),
            // Both sides have all their 64 bits.
            ExprKind::Binary(op, sides)
                if op.gives_bool()
                    && sides.iter().all(fold::is_literal)
                    && let Ok(holds) = fold::integer(expr) =>
            {
                Ok(self.literal(Type::BOOL, if holds == 0 { 0 } else { TRUE }, span))
            }
            ExprKind::Binary(op, sides) => self.operands(sides).and_then(|(a, b)| self.binary(*op, a, b, span)),
            ExprKind::Conditional(parts) => self.conditional(parts, span),
            ExprKind::Assign(op, sides) => self.assign(*op, &sides[0], &sides[1], span),
            ExprKind::Step { op, prefix, target } => {
                let target = self.place(target)?;
                let (before, one) = (self.load(&target)?, self.whole_literal(1, span));
                let after = self.binary(*op, before.clone(), one, span)?;
                self.store(&target, after).map(|after| if *prefix { after } else { before })
            }
            ExprKind::Cast(ty, operand) => {
                let (ty, operand) = (self.resolve(ty)?, self.value(operand)?);
                self.cast(operand, ty, span)
            }
            ExprKind::Construct(ty, args) => {
                let ty = self.resolve(ty)?;
                let mut parts = args.iter().map(|arg| self.value(arg)).collect::<Result<Vec<_>>>()?;
                match &parts[..] {
                    [only] if only.words.len() == 1 => self.cast(parts.remove(0), ty, span),
                    _ => self.assemble(ty, parts, span),
                }
            }
            ExprKind::Call(call) => self.call(call, &call.name, span),
            ExprKind::String(_) => bail!(span, "strings are allowed only in attributes"),
            ExprKind::List(_) => bail!(span, "braces are allowed only in an initialiser"),
            ExprKind::Name(_)
            | ExprKind::Member(..)
            | ExprKind::Index(_)
            | ExprKind::Comma(_)
            | ExprKind::Scoped(..) => self.value(expr),
        }
    }

    fn assign(&mut self, op: Option<Binary>, target: &'a Expr, source: &'a Expr, span: Span) -> Result<Typed> {
        let (mut value, target) = (self.value(source)?, self.place(target)?);
        if let Some(op) = op {
            let before = self.load(&target)?;
            value = self.binary(op, before, value, span)?;
        }
        self.store(&target, value)
    }

    fn subscript(&mut self, of: &'a Expr, index: &'a Expr) -> Result<Place> {
        // `texture.mips[level][at]` and `texture.sample[sample][at]`.
        if let ExprKind::Index(inner) = &of.kind
            && let ExprKind::Member(owner, name) = &inner[0].kind
            && matches!(&**name, "mips" | "sample")
        {
            let (owner, level, at) = (self.place(owner)?, self.value(&inner[1])?, self.value(index)?);
            if let Type::Object(_) = owner.ty {
                let texture = self.resource_at(&owner)?;
                return self.texel_of_level(&texture, name, level, at);
            }
            let row = self.element(owner.member(name, inner[0].span)?, level)?;
            return self.element(row, at);
        }
        let (of, index) = (self.place(of)?, self.value(index)?);
        self.element(of, index)
    }

    fn element(&mut self, of: Place, index: Typed) -> Result<Place> {
        match of.ty {
            Type::Struct(_) if let Some(overloads) = self.find_methods(&of.ty, "operator[]") => {
                let span = of.span;
                let element = self.call_operator(&overloads, of, &[index.into()], span)?;
                self.opened(element.into())
            }
            Type::Object(_) => self.resource_at(&of).and_then(|resource| self.resource_element(&resource, index)),
            _ => self.index(of, index),
        }
    }
}
