//! Declarations.

use super::Lowerer;
use super::model::{Symbol, Typed};
use crate::hlsl::ast::{Declaration, Declarator, Modifiers, Name, TypeName};
use crate::hlsl::source::{Result, bail};
use crate::hlsl::types::{Numeric, Shape, Type};
use crate::ir::Number;
use crate::reflection::ScalarKind;

const NOT_BOUND: Modifiers = Modifiers::STATIC.union(Modifiers::GROUPSHARED).union(Modifiers::TYPEDEF);

impl<'a> Lowerer<'a> {
    pub(super) fn declare_all(&mut self, declarations: &'a [Declaration]) -> Result<()> {
        declarations.iter().try_for_each(|declaration| self.declare(declaration))
    }

    pub(super) fn declare(&mut self, declaration: &'a Declaration) -> Result<()> {
        match declaration {
            Declaration::Variables(of) => {
                of.declarators.iter().try_for_each(|one| self.declare_one(&of.ty, one, None))?
            }
            Declaration::Function(function) => self.define_function(function)?,
            Declaration::Struct(written) if written.template.is_empty() && written.specialises.is_none() => {
                self.declare_struct(written, &written.name, Vec::new())?;
            }
            Declaration::Struct(written) => self.define_template(written),
            Declaration::Enum { name, scoped, base, values } => {
                self.declare_enum(name, *scoped, base.as_ref(), values)?
            }
            Declaration::Namespace(name, members) => self.in_namespace(name, |this| this.declare_all(members))?,
            Declaration::UsingNamespace(name) => self.use_namespace(name),
            Declaration::ConstantBuffer { name, span, is_tbuffer, register, members } => {
                let buffer = self.bind_constants(name, *is_tbuffer, *register, *span)?;
                for member in members {
                    let Declaration::Variables(of) = member else {
                        self.declare(member)?;
                        continue;
                    };
                    of.declarators.iter().try_for_each(|one| self.declare_one(&of.ty, one, Some(buffer)))?;
                }
            }
        }
        Ok(())
    }

    fn declare_one(&mut self, written: &'a TypeName, declarator: &'a Declarator, buffer: Option<usize>) -> Result<()> {
        let span = declarator.span;
        self.charge(1, span)?;
        if declarator.annotations.bit_count.is_some() {
            bail!(span, "only a struct's field can be a bit field");
        }
        let symbol = if written.modifiers.contains(Modifiers::TYPEDEF) {
            let ty = self.resolve(written)?;
            Symbol::Type(self.array_of(ty, &declarator.lengths, span)?)
        } else if !self.frame.scopes.is_empty() || written.modifiers.intersects(NOT_BOUND) {
            Symbol::Variable(self.variable(written, declarator)?)
        } else {
            let ty = self.declared_type(written, declarator).map_err(|error| match declarator.initialiser {
                Some(_) if matches!(declarator.lengths[..], [None, ..]) => {
                    span.error("a global without 'static' lives in a constant buffer; write 'static const'")
                }
                _ => error,
            })?;
            Symbol::Variable(self.bound_global(ty, written.modifiers, declarator, buffer)?)
        };
        self.define(&declarator.name, symbol, span)
    }

    fn declare_enum(
        &mut self,
        name: &Name,
        scoped: bool,
        base: Option<&'a TypeName>,
        values: &'a [Declarator],
    ) -> Result<()> {
        let ty = base.map_or(Ok(Type::INT), |base| self.resolve(base))?;
        let is_whole = matches!(
            ty.numeric(),
            Some(Numeric { scalar: ScalarKind::Int | ScalarKind::Uint, shape: Shape::Scalar, .. })
        );
        if let Some(base) = base.filter(|_| !is_whole) {
            bail!(base.span, "an enum's type is int or uint");
        }
        let Some(first) = values.first() else { return Ok(()) };
        self.define(name, Symbol::Type(ty.clone()), first.span)?;
        // Within the braces even a scoped enum's values need no prefix.
        let mut symbols = Vec::new();
        self.scoped(|this| {
            let mut next = 0;
            for Declarator { name, span, initialiser, .. } in values {
                let bits = initialiser.as_ref().map_or(Ok(next), |expr| this.constant_uint(expr))?;
                next = bits.wrapping_add(1);
                let word = this.ir.uint(bits);
                let words = vec![this.ir.convert(word, Number::of(ty.number().kind), ty.number())];
                let value = Typed { ty: ty.clone(), words, span: *span };
                symbols.push(Symbol::Variable(value.clone().into()));
                this.define(name, Symbol::Variable(value.into()), *span)?;
            }
            Ok(())
        })?;
        for (value, symbol) in values.iter().zip(symbols) {
            self.define(&format!("{name}::{}", value.name).into(), symbol.clone(), value.span)?;
            if !scoped {
                self.define(&value.name, symbol, value.span)?;
            }
        }
        Ok(())
    }
}
