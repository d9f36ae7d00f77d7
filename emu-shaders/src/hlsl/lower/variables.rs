//! Variables that a shader owns: locals, statics and groupshared memory.

use std::rc::Rc;

use super::Lowerer;
use super::model::{Place, Root, Typed};
use crate::hlsl::ast::{Declarator, Expr, ExprKind, Modifiers, TypeName};
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::{ObjectKind, Type, UNBOUNDED};

impl<'a> Lowerer<'a> {
    pub(super) fn variable(&mut self, written: &'a TypeName, declarator: &'a Declarator) -> Result<Place> {
        let (span, is_local) = (declarator.span, !self.frame.scopes.is_empty());
        if written.modifiers.contains(Modifiers::GROUPSHARED) {
            let ty = self.declared_type(written, declarator)?;
            if is_local || declarator.initialiser.is_some() || ty.has_objects() {
                bail!(span, "a groupshared variable is global, has no initialiser and holds no resource");
            }
            let root = Root::shared(self.ir.shared(ty.words(), ty.bytes()), &ty);
            return Ok(Place::new(root, ty, span));
        }
        let is_const = written.modifiers.contains(Modifiers::CONST);
        if is_local && !is_const && written.modifiers.contains(Modifiers::STATIC) {
            return self.static_local(written, declarator);
        }
        let value = self.initial_value(written, declarator)?;
        let is_unassigned = declarator.initialiser.is_none() && value.ty.object_kind().is_some();
        let place = self.hold(value, is_const);
        if let (Root::Vars { vars, .. }, true) = (&place.root, is_unassigned)
            && let Some(binding) = vars.get(0)
        {
            let start = self.ir.open_constant();
            self.ir.set(binding, start);
            self.unassigned_resources.insert(binding, start);
        }
        Ok(place)
    }

    /// A new variable with this value. A constant needs no storage, and so can be an array's length.
    pub(super) fn hold(&mut self, value: Typed, is_const: bool) -> Place {
        if is_const && value.words.iter().all(|&word| self.ir.is_constant(word)) {
            return value.into();
        }
        let vars = self.ir.vars_from(&value.words);
        if let Some(copies) = &mut self.input_copies {
            vars.iter().zip(&value.words).for_each(|(var, &word)| copies.note_write(var, word));
        }
        Place::new(Root::Vars { vars, writable: !is_const }, value.ty, value.span)
    }

    fn static_local(&mut self, written: &'a TypeName, declarator: &'a Declarator) -> Result<Place> {
        let key = std::ptr::from_ref(declarator);
        if !self.statics.contains_key(&key) {
            let (body, created) = self.captured(|this| {
                let value = this.initial_value(written, declarator)?;
                Ok((value.ty, this.ir.vars_from(&value.words)))
            })?;
            self.static_initialisers.extend(body);
            self.statics.insert(key, created);
        }
        let (ty, vars) = self.statics[&key].clone();
        Ok(Place::new(Root::Vars { vars, writable: true }, ty, declarator.span))
    }

    pub(super) fn zero(&mut self, ty: Type, span: Span) -> Result<Typed> {
        if matches!(ty, Type::Array(_, UNBOUNDED)) {
            bail!(span, "this array needs a length");
        }
        self.charge(ty.words() as usize, span)?;
        Ok(Typed { words: vec![self.ir.uint(0); ty.words() as usize], ty, span })
    }

    /// Zero if there is no initialiser.
    fn initial_value(&mut self, written: &'a TypeName, declarator: &'a Declarator) -> Result<Typed> {
        let Some(initialiser) = &declarator.initialiser else {
            let ty = self.declared_type(written, declarator)?;
            return self.zero(ty, declarator.span);
        };
        let [None, inner @ ..] = &declarator.lengths[..] else {
            let ty = self.declared_type(written, declarator)?;
            if written.modifiers.contains(Modifiers::COHERENT) {
                let value = self.value(initialiser)?;
                return match value.ty.object_kind() {
                    Some(ObjectKind::HeapElement { .. }) => self.out_of_heap(value, &ty, true),
                    _ => self.convert(value, &ty),
                };
            }
            return self.initialised(ty, initialiser);
        };
        let element = self.resolve(written)?;
        let element = self.array_of(element, inner, declarator.span)?;
        let parts = self.list_values(initialiser)?;
        let words: usize = parts.iter().map(|part| part.words.len()).sum();
        let mut wanted = Vec::new();
        element.initialised_parts(0, &mut wanted);
        let len = words.div_ceil(wanted.len().max(1)).max(1) as u32;
        self.assemble(Type::Array(Rc::new(element), len), parts, initialiser.span)
    }

    pub(super) fn initialised(&mut self, ty: Type, initialiser: &'a Expr) -> Result<Typed> {
        if let ExprKind::List(_) = initialiser.kind {
            let parts = self.list_values(initialiser)?;
            return self.assemble(ty, parts, initialiser.span);
        }
        let value = self.value(initialiser)?;
        self.convert(value, &ty)
    }

    /// Inner braces mean nothing in HLSL.
    fn list_values(&mut self, expr: &'a Expr) -> Result<Vec<Typed>> {
        let ExprKind::List(items) = &expr.kind else { return Ok(vec![self.value(expr)?]) };
        let mut values = Vec::new();
        for item in items {
            values.append(&mut self.list_values(item)?);
        }
        Ok(values)
    }
}
