//! Resources as values, and the methods of structured and raw buffers.

use std::rc::Rc;

use super::Lowerer;
use super::atomics::atomic_operation;
use super::model::{Place, Root, Typed};
use crate::ScalarKind::Uint;
use crate::hlsl::ast::Call;
use crate::hlsl::layout::Packing;
use crate::hlsl::source::{Error, Result, Span, bail};
use crate::hlsl::types::{Object, ObjectKind, Type};
use crate::ir::{Access, Handle, Op, Value};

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
            _ => bail!(of.span, "{} cannot be indexed", of.object.name),
        }
    }

    fn structure(&mut self, of: &Resource, index: Value) -> Place {
        let stride = 4 * of.object.element.words();
        // An index far out of range must not wrap around into it.
        let index = self.ir.op_uint(Op::UMin, index, u32::MAX / stride - 1);
        of.at(self.ir.op_uint(Op::IMul, index, stride), of.object.element.clone())
    }

    fn raw(&mut self, of: &Resource, address: &Place, ty: Type) -> Result<Place> {
        if ty.has_objects() {
            bail!(address.span, "a buffer cannot hold {ty}");
        }
        let address = self.argument(address, Uint, 1)?[0];
        Ok(of.at(self.ir.op_uint(Op::And, address, !3), ty))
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
            (Structured, "Load", [index]) => {
                let index = self.argument(index, Uint, 1)?[0];
                let element = self.structure(of, index);
                self.load(&element)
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
                let (bytes, stride) = (self.dimensions(of)[0], self.ir.uint(4 * of.object.element.words()));
                let count = self.ir.op(Op::UDiv, &[bytes, stride]);
                self.store_uints(&args, &[count, stride], span)
            }
            (Raw, "GetDimensions", [_]) => {
                let sizes = self.dimensions(of);
                self.store_uints(&args, &sizes, span)
            }
            (Raw, "Load" | "Load2" | "Load3" | "Load4", [address]) => {
                let place = self.raw(of, address, explicit.unwrap_or_else(uints))?;
                self.load(&place)
            }
            (Raw, "Store" | "Store2" | "Store3" | "Store4", [address, value]) if writable => {
                let ty = explicit.unwrap_or_else(|| if name == "Store" { value.ty.clone() } else { uints() });
                let (place, value) = (self.raw(of, address, ty)?, self.load(value)?);
                self.store(&place, value).map(|_| Typed::void(span))
            }
            (Raw, _, [address, operands @ ..]) if writable && atomic_operation(name, false).is_some() => {
                let is_signed = operands
                    .first()
                    .is_some_and(|value| value.ty == Type::INT && !matches!(value.root, Root::Values(_)));
                let target = self.raw(of, address, if is_signed { Type::INT } else { Type::UINT })?;
                self.interlocked(name, &target, operands, span)
            }
            _ => Err(of.no_method(name, args.len(), span)),
        }
    }
}
