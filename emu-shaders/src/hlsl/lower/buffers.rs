//! Resources as values, and the methods of structured and raw buffers.

use std::rc::Rc;

use super::Lowerer;
use super::atomics::atomic_operation;
use super::model::{Place, Root, Typed};
use crate::ScalarKind::{Float, Int, Uint};
use crate::hlsl::ast::Call;
use crate::hlsl::source::{Error, Result, Span, bail};
use crate::hlsl::types::Packing;
use crate::hlsl::types::{Object, ObjectKind, Type};
use crate::ir::{Access, Handle, Number, Op, Value, Width};

pub struct Resource {
    pub object: Rc<Object>,
    pub handle: Handle,
    pub span: Span,
}

impl Resource {
    pub fn no_method(&self, name: &str, args: usize, span: Span) -> Box<Error> {
        span.error(format!("{} has no method '{name}' with {args} arguments", self.object.name))
    }

    fn at(&self, offset_bytes: Value, ty: Type) -> Place {
        let root = Root::Buffer { handle: self.handle, packing: Packing::Structured, writable: self.object.writable };
        Place { dynamic: Some(offset_bytes), ..Place::new(root, ty, self.span) }
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn resource_at(&mut self, place: &Place) -> Result<Resource> {
        let Type::Object(object) = place.ty.clone() else {
            bail!(place.span, "expected a resource, found {}", place.ty)
        };
        let words = self.load(place)?.words;
        Ok(Resource { object, handle: Handle { binding: words[0], element: words[1] }, span: place.span })
    }

    pub(super) fn argument(
        &mut self,
        arg: &Place,
        kind: crate::reflection::ScalarKind,
        len: u32,
    ) -> Result<Vec<Value>> {
        let value = self.load(arg)?;
        self.vector(value, kind, len)
    }

    pub(super) fn resource_element(&mut self, of: &Resource, index: Typed) -> Result<Place> {
        match of.object.kind {
            ObjectKind::Structured => self.scalar(index, Uint).map(|index| self.structure(of, index)),
            ObjectKind::Typed | ObjectKind::Texture(_) => self.texel_at(of, index, None),
            ObjectKind::Heap { of_samplers } => {
                let name = if of_samplers { "a sampler of the heap" } else { "a resource of the heap" };
                let words = vec![self.ir.uint(0), self.scalar(index, Uint)?];
                Ok(Typed { ty: Type::object(name, ObjectKind::HeapElement { of_samplers }), words, span: of.span }
                    .into())
            }
            _ => bail!(of.span, "{} cannot be indexed", of.object.name),
        }
    }

    fn structure(&mut self, of: &Resource, index: Value) -> Place {
        of.at(self.ir.structure_offset(index, of.object.element.bytes()), of.object.element.clone())
    }

    fn raw(&mut self, of: &Resource, address: &Place, ty: Type) -> Result<Place> {
        if ty.has_objects() {
            bail!(address.span, "a buffer cannot hold {ty}");
        }
        let address = self.argument(address, Uint, 1)?[0];
        let low_bits = if ty.number().width == Width::Short { 1 } else { 3 };
        Ok(of.at(self.ir.op_uint(Op::And, address, !low_bits), ty))
    }

    /// Loads a place, and tells any `status` whether it lay in mapped tiles.
    pub(super) fn load_with_status(&mut self, place: &Place, status: &[Place]) -> Result<Typed> {
        let start = self.ir.position();
        let value = self.load(place)?;
        self.store_status(status, start).map(|()| value)
    }

    /// The same for the reads from a position of the IR on.
    pub(super) fn store_status(&mut self, status: &[Place], start: usize) -> Result<()> {
        let Some(first) = status.first() else { return Ok(()) };
        let is_mapped = self.ir.status_since(start);
        self.store_uints(status, &[is_mapped], first.span).map(drop)
    }

    fn count(&mut self, of: &Resource, increment: bool) -> Value {
        let site = self.site(of.span);
        self.ir.access(Access::Count { increment }, site, of.handle, &[], 1)[0]
    }

    /// Three sizes, the mip levels and the samples.
    pub(super) fn dimensions(&mut self, of: &Resource) -> Vec<Value> {
        let site = self.site(of.span);
        self.ir.access(Access::Dimensions, site, of.handle, &[], 5)
    }

    pub(super) fn store_uints(&mut self, targets: &[Place], words: &[Value], span: Span) -> Result<Typed> {
        for (target, &word) in targets.iter().zip(words) {
            self.store(target, Typed { ty: Type::UINT, words: vec![word], span })?;
        }
        Ok(Typed::void(span))
    }

    pub(super) fn buffer_method(
        &mut self,
        of: &Resource,
        call: &'a Call,
        args: Vec<Place>,
        span: Span,
    ) -> Result<Typed> {
        use ObjectKind::{Append, Consume, Raw, Structured};
        let (name, writable) = (&*call.name, of.object.writable);
        let explicit = call.template.first().map(|argument| self.type_argument(argument)).transpose()?;
        let uints = || Type::vector(Uint, name.chars().last().and_then(|last| last.to_digit(10)).unwrap_or(1));
        match (of.object.kind, name, &args[..]) {
            (Structured, "Load", [index, status @ ..]) if status.len() <= 1 => {
                let index = self.argument(index, Uint, 1)?[0];
                let element = self.structure(of, index);
                self.load_with_status(&element, status)
            }
            (Structured, "IncrementCounter" | "DecrementCounter", []) if writable => {
                Ok(Typed { ty: Type::UINT, words: vec![self.count(of, name == "IncrementCounter")], span })
            }
            (Append, "Append", [value]) => {
                let (value, index) = (self.load(value)?, self.count(of, true));
                let element = self.structure(of, index);
                self.store(&element, value).map(|_| Typed::void(span))
            }
            (Consume, "Consume", []) => {
                let index = self.count(of, false);
                let element = self.structure(of, index);
                self.load(&element)
            }
            (Structured | Append | Consume, "GetDimensions", [_, _]) => {
                let (bytes, stride) = (self.dimensions(of)[0], self.ir.uint(of.object.element.bytes()));
                let count = self.ir.op(Op::UDiv, &[bytes, stride]);
                self.store_uints(&args, &[count, stride], span)
            }
            (Raw, "GetDimensions", [_]) => {
                let sizes = self.dimensions(of);
                self.store_uints(&args, &sizes, span)
            }
            (Raw, "Load" | "Load2" | "Load3" | "Load4", [address, status @ ..]) if status.len() <= 1 => {
                let place = self.raw(of, address, explicit.unwrap_or_else(uints))?;
                self.load_with_status(&place, status)
            }
            (Raw, "Store" | "Store2" | "Store3" | "Store4", [address, value]) if writable => {
                let ty = explicit.unwrap_or_else(|| if name == "Store" { value.ty.clone() } else { uints() });
                let (place, value) = (self.raw(of, address, ty)?, self.load(value)?);
                self.store(&place, value).map(|_| Typed::void(span))
            }
            (Raw, _, [address, operands @ ..]) if writable && atomic_operation(name, false).is_some() => {
                let is_signed = operands
                    .first()
                    .is_some_and(|value| value.ty.number().kind == Int && !matches!(value.root, Root::Values(_)));
                let kind = if name.contains("Float") {
                    Float
                } else if is_signed {
                    Int
                } else {
                    Uint
                };
                let width = if name.ends_with("64") { Width::Long } else { Width::Word };
                let target = self.raw(of, address, Type::of(Number::new(kind, width), 1))?;
                self.interlocked(name, &target, operands, span)
            }
            _ => Err(of.no_method(name, args.len(), span)),
        }
    }
}
