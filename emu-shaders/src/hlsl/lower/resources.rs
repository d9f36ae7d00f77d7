//! The globals that are bound from outside: resources, constant buffers and the descriptor heaps.

use super::Lowerer;
use super::model::{Place, Root, Typed};
use crate::hlsl::ast::{Declarator, Modifiers, Register};
use crate::hlsl::layout::ROW;
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::Packing;
use crate::hlsl::types::{Object, ObjectKind, Type, UNBOUNDED};
use crate::link::AUTOMATIC;
use crate::reflection::{Binding, BindingKind, RegisterClass, ScalarKind};

const MAX_CONSTANT_BYTES: u32 = 64 * 1024;
/// A `tbuffer` is a typed buffer of rows.
const ROWS: (RegisterClass, BindingKind) = (RegisterClass::ShaderResource, BindingKind::Typed(ScalarKind::Uint));

impl<'a> Lowerer<'a> {
    fn bind(&mut self, mut binding: Binding, register: Option<Register>, span: Span) -> Result<usize> {
        binding.register = match register {
            Some(Register { slot: Some((letter, _)), span, .. }) if letter != binding.class.letter() => {
                bail!(span, "'{}' needs a '{}' register, not '{letter}'", binding.name, binding.class.letter())
            }
            Some(Register { slot: Some((_, number)), .. }) => number,
            _ => AUTOMATIC,
        };
        binding.space = register.map_or(0, |register| register.space);
        self.reflection.bind(binding).map_err(|message| span.error(message))
    }

    pub(super) fn bind_constants(
        &mut self,
        name: &str,
        is_tbuffer: bool,
        register: Option<Register>,
        span: Span,
    ) -> Result<usize> {
        let (class, kind) = if is_tbuffer { ROWS } else { (RegisterClass::ConstantBuffer, constants(0, span)?) };
        self.bind(Binding::declared(name, class, 0, 0, kind), register, span)
    }

    /// A global of any type. `buffer` is the constant buffer that it stands in.
    pub(super) fn bound_global(
        &mut self,
        ty: Type,
        modifiers: Modifiers,
        declarator: &Declarator,
        buffer: Option<usize>,
    ) -> Result<Place> {
        let (name, mut registers) = (self.qualified(&declarator.name), declarator.annotations.registers.clone());
        match ty.innermost() {
            Type::Object(object) => self.resource(object, &ty, &name, modifiers, registers.pop(), declarator.span),
            _ if ty.has_objects() => self.struct_of_resources(ty, &name, &mut registers, buffer, declarator.span),
            _ => {
                let row = registers.pop().and_then(|register| register.slot).filter(|&(letter, _)| letter == 'c');
                let fixed = declarator.annotations.pack_offset.or(row.map(|(_, row)| row.saturating_mul(ROW)));
                self.uniform(ty, fixed, buffer, declarator.span)
            }
        }
    }

    /// Its resources take registers in turn from those that are written for it, and its numbers are uniforms.
    fn struct_of_resources(
        &mut self,
        ty: Type,
        name: &str,
        registers: &mut [Register],
        buffer: Option<usize>,
        span: Span,
    ) -> Result<Place> {
        let Type::Struct(of) = &ty else {
            bail!(span, "a global array of structs that hold resources is not supported")
        };
        let mut fields = Vec::new();
        for field in &of.fields {
            let name = format!("{name}.{}", field.name);
            self.charge(1 + name.len() / 16, span)?;
            fields.push(match field.ty.innermost() {
                Type::Object(object) => {
                    let letter = binding_of(object, span)?.0.letter();
                    let next = registers.iter_mut().find(|register| register.slot.is_some_and(|slot| slot.0 == letter));
                    let register = next.as_deref().copied();
                    if let Some(Register { slot: Some((_, number)), .. }) = next {
                        *number = number.saturating_add(field.ty.words() / 2);
                    }
                    self.resource(object, &field.ty, &name, field.modifiers, register, span)?
                }
                _ if field.ty.has_objects() => {
                    self.struct_of_resources(field.ty.clone(), &name, registers, buffer, span)?
                }
                _ => self.uniform(field.ty.clone(), None, buffer, span)?,
            });
        }
        Ok(Place::new(Root::Fields(fields.into()), ty, span))
    }

    fn resource(
        &mut self,
        object: &Object,
        ty: &Type,
        name: &str,
        modifiers: Modifiers,
        register: Option<Register>,
        span: Span,
    ) -> Result<Place> {
        let (class, kind) = binding_of(object, span)?;
        let binding = Binding {
            count: (!matches!(ty, Type::Array(_, UNBOUNDED))).then(|| ty.words() / 2),
            globally_coherent: modifiers.contains(Modifiers::COHERENT),
            rasterizer_ordered: object.is_ordered(),
            ..Binding::declared(name, class, 0, 0, kind)
        };
        let index = self.bind(binding, register, span)?;
        Ok(Place::new(Root::Descriptors(self.ir.handle(index)), ty.clone(), span))
    }

    /// A member of a constant buffer, or else of `$Globals`. Its initialiser is only a note to the application.
    fn uniform(&mut self, ty: Type, fixed_offset: Option<u32>, buffer: Option<usize>, span: Span) -> Result<Place> {
        let buffer = match buffer.or(self.loose_uniforms) {
            Some(buffer) => buffer,
            None => {
                let buffer = self.bind_constants("$Globals", false, None, span)?;
                *self.loose_uniforms.insert(buffer)
            }
        };
        let size = self.constant_buffer_sizes.entry(buffer).or_default();
        let offset = ty.placed_after(fixed_offset.unwrap_or(*size), Packing::Constant);
        if fixed_offset.is_some_and(|fixed| fixed != offset) {
            bail!(span, "{ty} cannot start at this offset, because it would cross a 16-byte row");
        }
        *size = offset.saturating_add(ty.size(Packing::Constant)).max(*size);
        let (handle, kind) = (self.ir.handle(buffer), constants(*size, span)?);
        let root = match &mut self.reflection.bindings[buffer].kind {
            BindingKind::Typed(_) => Root::Rows(handle),
            known => {
                *known = kind;
                Root::Buffer { handle, packing: Packing::Constant, writable: false }
            }
        };
        Ok(Place { offset, ..Place::new(root, ty, span) })
    }

    /// An element of a descriptor heap as the resource that it is taken for.
    pub(super) fn out_of_heap(&mut self, element: Typed, to: &Type, is_coherent: bool) -> Result<Typed> {
        let (Type::Object(object), span) = (to, element.span) else {
            bail!(element.span, "cannot convert {} to {to}", element.ty)
        };
        let (class, kind) = binding_of(object, span)?;
        let binding = Binding {
            globally_coherent: is_coherent,
            rasterizer_ordered: object.is_ordered(),
            ..Binding::of_heap(class, kind)
        };
        let index = self.reflection.bind_once(binding).map_err(|message| span.error(message))?;
        Ok(Typed { ty: to.clone(), words: vec![self.ir.handle(index).binding, element.words[1]], span })
    }
}

fn binding_of(object: &Object, span: Span) -> Result<(RegisterClass, BindingKind)> {
    let view = if object.writable { RegisterClass::UnorderedAccess } else { RegisterClass::ShaderResource };
    let channel =
        || Some(object.element.number().kind).filter(|&kind| kind != ScalarKind::Bool).unwrap_or(ScalarKind::Uint);
    Ok(match object.kind {
        ObjectKind::Sampler { comparison } => (RegisterClass::Sampler, BindingKind::Sampler { comparison }),
        ObjectKind::Constants => {
            (RegisterClass::ConstantBuffer, constants(object.element.size(Packing::Constant), span)?)
        }
        ObjectKind::TextureConstants => ROWS,
        ObjectKind::Structured | ObjectKind::Append | ObjectKind::Consume => {
            (view, BindingKind::Structured { stride_bytes: object.element.bytes() })
        }
        ObjectKind::Raw => (view, BindingKind::Raw),
        ObjectKind::Typed => (view, BindingKind::Typed(channel())),
        ObjectKind::Texture(dimension) => (view, BindingKind::Texture(dimension, channel())),
        ObjectKind::AccelerationStructure => (view, BindingKind::AccelerationStructure),
        ObjectKind::RayQuery | ObjectKind::Heap { .. } | ObjectKind::HeapElement { .. } => {
            bail!(span, "a {} cannot be bound", object.name)
        }
    })
}

fn constants(size_bytes: u32, span: Span) -> Result<BindingKind> {
    if size_bytes > MAX_CONSTANT_BYTES {
        bail!(span, "a constant buffer holds at most {MAX_CONSTANT_BYTES} bytes");
    }
    Ok(BindingKind::Constants { size_bytes: size_bytes.next_multiple_of(4) })
}
