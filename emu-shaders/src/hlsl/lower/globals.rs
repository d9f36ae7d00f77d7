//! Declarations, and the globals that are bound from outside: resources and constant buffers.

use super::Lowerer;
use super::model::{Place, Root, Symbol, Typed};
use crate::hlsl::ast::{Declaration, Declarator, Modifiers, Name, Register, TypeName};
use crate::hlsl::layout::{Packing, ROW};
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::{Object, ObjectKind, Type, UNBOUNDED};
use crate::link::{AUTOMATIC, MAX_BINDINGS};
use crate::reflection::{Binding, BindingKind, RegisterClass, ScalarKind};

const MAX_CONSTANT_BYTES: u32 = 64 * 1024;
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
            Declaration::Struct(written) => self.declare_struct(written)?,
            Declaration::Enum { name, scoped, base, values } => {
                self.declare_enum(name, *scoped, base.as_ref(), values)?
            }
            Declaration::Namespace(name, members) => self.in_namespace(name, |this| this.declare_all(members))?,
            Declaration::UsingNamespace(name) => self.use_namespace(name),
            Declaration::ConstantBuffer { name, span, register, members } => {
                let buffer = self.bind_constants(name, *register, *span)?;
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
            Symbol::Variable(match ty.innermost() {
                Type::Object(object) => self.resource(object, &ty, written.modifiers, declarator)?,
                _ if ty.has_objects() => bail!(span, "a global struct that holds resources is not supported"),
                _ => self.uniform(ty, declarator, buffer)?,
            })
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
        if let Some(base) = base.filter(|_| ty != Type::INT && ty != Type::UINT) {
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
                let value = Typed { ty: ty.clone(), words: vec![this.ir.uint(bits)], span: *span };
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

    fn bind(
        &mut self,
        name: &str,
        class: RegisterClass,
        register: Option<Register>,
        kind: BindingKind,
        span: Span,
    ) -> Result<usize> {
        let number = match register {
            Some(Register { slot: Some((letter, _)), span, .. }) if letter != class.letter() => {
                bail!(span, "'{name}' needs a '{}' register, not '{letter}'", class.letter())
            }
            Some(Register { slot: Some((_, number)), .. }) => number,
            _ => AUTOMATIC,
        };
        if self.reflection.bindings.len() == MAX_BINDINGS {
            bail!(span, "there are more than {MAX_BINDINGS} resources; use an array");
        }
        let space = register.map_or(0, |register| register.space);
        self.reflection.bindings.push(Binding::declared(name, class, number, space, kind));
        Ok(self.reflection.bindings.len() - 1)
    }

    fn bind_constants(&mut self, name: &str, register: Option<Register>, span: Span) -> Result<usize> {
        self.bind(name, RegisterClass::ConstantBuffer, register, BindingKind::Constants { size_bytes: 0 }, span)
    }

    fn resource(&mut self, object: &Object, ty: &Type, modifiers: Modifiers, declarator: &Declarator) -> Result<Place> {
        let (element, span) = (&object.element, declarator.span);
        let view = if object.writable { RegisterClass::UnorderedAccess } else { RegisterClass::ShaderResource };
        let channel =
            || Some(element.scalars()[0]).filter(|&kind| kind != ScalarKind::Bool).unwrap_or(ScalarKind::Uint);
        let (class, kind) = match object.kind {
            ObjectKind::Sampler { comparison } => (RegisterClass::Sampler, BindingKind::Sampler { comparison }),
            ObjectKind::Constants => (RegisterClass::ConstantBuffer, constants(element.size(Packing::Constant), span)?),
            ObjectKind::Structured | ObjectKind::Append | ObjectKind::Consume => {
                (view, BindingKind::Structured { stride_bytes: 4 * element.words() })
            }
            ObjectKind::Raw => (view, BindingKind::Raw),
            ObjectKind::Typed => (view, BindingKind::Typed(channel())),
            ObjectKind::Texture(dimension) => (view, BindingKind::Texture(dimension, channel())),
        };
        let index = self.bind(&self.qualified(&declarator.name), class, declarator.annotations.register, kind, span)?;
        let binding = &mut self.reflection.bindings[index];
        binding.count = (!matches!(ty, Type::Array(_, UNBOUNDED))).then(|| ty.words() / 2);
        binding.globally_coherent = modifiers.contains(Modifiers::COHERENT);
        Ok(Place::new(Root::Descriptors(self.ir.handle(index)), ty.clone(), span))
    }

    /// A member of a constant buffer, or else of `$Globals`. Its initialiser is only a note to the application.
    fn uniform(&mut self, ty: Type, declarator: &Declarator, buffer: Option<usize>) -> Result<Place> {
        let Declarator { span, annotations, .. } = declarator;
        let buffer = match buffer.or(self.loose_uniforms) {
            Some(buffer) => buffer,
            None => {
                let buffer = self.bind_constants("$Globals", None, *span)?;
                *self.loose_uniforms.insert(buffer)
            }
        };
        let BindingKind::Constants { size_bytes } = self.reflection.bindings[buffer].kind else {
            unreachable!("uniforms live in constant buffers")
        };
        let row = annotations.register.and_then(|register| register.slot).filter(|&(letter, _)| letter == 'c');
        let fixed = annotations.pack_offset.or(row.map(|(_, row)| row.saturating_mul(ROW)));
        let offset = ty.placed_after(fixed.unwrap_or(size_bytes / 4), Packing::Constant);
        if fixed.is_some_and(|fixed| fixed != offset) {
            bail!(span, "{ty} cannot start at this offset, because it would cross a 16-byte row");
        }
        let end = offset.saturating_add(ty.size(Packing::Constant));
        self.reflection.bindings[buffer].kind = constants(end.max(size_bytes / 4), *span)?;
        let root = Root::Buffer { handle: self.ir.handle(buffer), packing: Packing::Constant, writable: false };
        Ok(Place { offset, ..Place::new(root, ty, *span) })
    }
}

fn constants(words: u32, span: Span) -> Result<BindingKind> {
    if words > MAX_CONSTANT_BYTES / 4 {
        bail!(span, "a constant buffer holds at most {MAX_CONSTANT_BYTES} bytes");
    }
    Ok(BindingKind::Constants { size_bytes: 4 * words })
}
