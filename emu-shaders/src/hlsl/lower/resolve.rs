//! From types as they are written to types.

use std::rc::Rc;

use super::Lowerer;
use super::model::Symbol;
use crate::hlsl::ast::{Declaration, Expr, Modifiers, Name, Precision, TemplateArgument, TypeName};
use crate::hlsl::source::{Result, Span, bail, suggestion};
use crate::hlsl::types::{Argument, Field, Numeric, Object, ObjectKind, Shape, Struct, Type, UNBOUNDED};
use crate::hlsl::{ast, built_in_types};
use crate::reflection::ScalarKind;

const MAX_TYPE_WORDS: u32 = 1 << 18;
const MAX_TYPE_DEPTH: u32 = 64;
const MAX_STRIDE_BYTES: u32 = 2048;

impl<'a> Lowerer<'a> {
    pub(super) fn resolve(&mut self, written: &'a TypeName) -> Result<Type> {
        let TypeName { name, span, modifiers, template, member, lengths, row_major_by_default } = written;
        let mut ty = if let Some(object) = built_in_types::object(name) {
            self.object_type(object, written)?
        } else if matches!(&**name, "vector" | "matrix") {
            self.generic_numeric(written)?.ordered(*row_major_by_default)
        } else if let Some(feature) = built_in_types::unsupported(name) {
            bail!(span, "'{name}': {feature} are not supported");
        } else if let Some(numeric) =
            built_in_types::numeric(name, self.has_16_bit_types).filter(|_| template.is_empty())
        {
            if numeric.precision == Precision::Short && !self.has_16_bit_types {
                bail!(span, "'{name}' needs 16-bit types, which `--enable-16bit-types` turns on");
            }
            Type::Numeric(numeric).ordered(*row_major_by_default)
        } else if &**name == "void" {
            Type::Void
        } else if let Some(ty) = self.find_type(name).filter(|_| template.is_empty()) {
            ty
        } else if let Some(templates) = self.find_templates(name) {
            self.instantiate(&templates, written)?
        } else if &**name == "RayDesc" {
            self.ray_type(*span)
        } else if built_in_types::is_type(name) && template.is_empty() {
            Type::UINT
        } else {
            let common = ["float", "float2", "float3", "float4", "float4x4", "uint", "int", "bool"];
            let known = built_in_types::OBJECTS.iter().map(|object| object.0).chain(common).chain(self.visible_names());
            bail!(span, "'{name}' is not a type{}", suggestion(name, known));
        };
        if let Some(member) = member {
            ty = self
                .find_type(&format!("::{ty}::{member}"))
                .ok_or_else(|| span.error(format!("{ty} has no type '{member}'")))?;
        }
        if modifiers.intersects(Modifiers::ROW_MAJOR | Modifiers::COLUMN_MAJOR) {
            ty = ty.ordered(modifiers.contains(Modifiers::ROW_MAJOR));
        }
        if let Type::Numeric(Numeric { scalar: scalar @ ScalarKind::Int, .. }) = &mut ty
            && modifiers.contains(Modifiers::UNSIGNED)
        {
            *scalar = ScalarKind::Uint;
        }
        self.array_of(ty, lengths, *span)
    }

    /// A type that holds something, with a declarator's dimensions.
    pub(super) fn declared_type(&mut self, written: &'a TypeName, declarator: &'a ast::Declarator) -> Result<Type> {
        match self.resolve(written)? {
            Type::Void => bail!(declarator.span, "'{}' cannot be void", declarator.name),
            ty => self.array_of(ty, &declarator.lengths, declarator.span),
        }
    }

    pub(super) fn array_of(&mut self, mut ty: Type, lengths: &'a [Option<Expr>], span: Span) -> Result<Type> {
        for (position, length) in lengths.iter().enumerate().rev() {
            let len = match length {
                Some(length) => match self.constant_uint(length)? {
                    len @ 1..=0x7fff_ffff => len,
                    len => bail!(length.span, "an array cannot have {} elements", len as i32),
                },
                None if position == 0 && matches!(ty.innermost(), Type::Object(_)) => UNBOUNDED,
                None => bail!(span, "this array needs a length"),
            };
            if matches!(ty, Type::Void | Type::Array(_, UNBOUNDED)) {
                bail!(span, "there are no arrays of {ty}");
            }
            ty = within_limits(Type::Array(Rc::new(ty), len), span)?;
        }
        Ok(ty)
    }

    pub(super) fn type_argument(&mut self, argument: &'a TemplateArgument) -> Result<Type> {
        match argument {
            TemplateArgument::Type(ty) => self.resolve(ty),
            TemplateArgument::Value(Expr { kind: ast::ExprKind::Name(name), span }) => {
                bail!(span, "'{name}' is not a type{}", suggestion(name, self.visible_names()))
            }
            TemplateArgument::Value(expr) => bail!(expr.span, "expected a type"),
        }
    }

    /// `vector<T, N>` or `matrix<T, R, C>`.
    fn generic_numeric(&mut self, written: &'a TypeName) -> Result<Type> {
        let is_matrix = &*written.name == "matrix";
        let element = written.template.first().map_or(Ok(Type::FLOAT), |first| self.type_argument(first))?;
        let mut sizes = [4; 2];
        for (size, argument) in sizes.iter_mut().zip(written.template.iter().skip(1)) {
            *size = if let TemplateArgument::Value(expr) = argument { self.constant_uint(expr)? } else { 0 };
        }
        match (element.numeric(), sizes) {
            (Some(element @ Numeric { shape: Shape::Scalar, .. }), [rows @ 1..=4, columns @ 1..=4])
                if written.template.len() <= 2 + usize::from(is_matrix) =>
            {
                Ok(element.shaped(if is_matrix { Shape::Matrix(rows, columns) } else { Shape::Vector(rows) }))
            }
            _ => bail!(written.span, "'{}' takes a scalar type and sizes from 1 to 4", written.name),
        }
    }

    fn object_type(
        &mut self,
        (name, kind, writable): (&'static str, ObjectKind, bool),
        written: &'a TypeName,
    ) -> Result<Type> {
        let span = written.span;
        let element = match (kind, written.template.first()) {
            (ObjectKind::Sampler { .. } | ObjectKind::Raw | ObjectKind::AccelerationStructure, None)
            | (ObjectKind::RayQuery, _) => {
                return Ok(Type::Object(Rc::new(Object { name, kind, writable, element: Type::Void })));
            }
            (ObjectKind::Sampler { .. } | ObjectKind::Raw, Some(_)) => bail!(span, "'{name}' has no element type"),
            (ObjectKind::Typed | ObjectKind::Texture(_), None) => Type::vector(ScalarKind::Float, 4),
            (_, None) => bail!(span, "'{name}' needs an element type, as in '{name}<T>'"),
            (_, Some(argument)) => self.type_argument(argument)?,
        };
        let fits = match kind {
            _ if element.has_objects() || element.words() == 0 => false,
            ObjectKind::Typed | ObjectKind::Texture(_) => element.words() <= 4 && element.bytes() <= 16,
            ObjectKind::Constants | ObjectKind::TextureConstants => true,
            _ if element.bytes() > MAX_STRIDE_BYTES => {
                bail!(
                    span,
                    "an element of '{name}' has at most {MAX_STRIDE_BYTES} bytes, and {element} has {}",
                    element.bytes()
                )
            }
            _ => true,
        };
        if !fits {
            bail!(span, "'{name}' cannot hold {element}");
        }
        within_limits(Type::Object(Rc::new(Object { name, kind, writable, element })), span)
    }

    pub(super) fn declare_struct(
        &mut self,
        written: &'a ast::Struct,
        name: &Name,
        arguments: Vec<Argument>,
    ) -> Result<Type> {
        let base =
            match self.in_namespace(name, |this| written.base.as_ref().map(|base| this.resolve(base)).transpose())? {
                Some(Type::Struct(base)) => Some(base),
                Some(other) => bail!(written.span, "'{}' cannot inherit from {other}", written.name),
                None => None,
            };
        let mut fields = base.as_ref().map_or(Vec::new(), |base| base.fields.clone());
        self.charge(fields.len(), written.span)?;
        self.in_namespace(name, |this| written.members.iter().try_for_each(|member| this.member(member, &mut fields)))?;
        let ty = Type::Struct(Rc::new(Struct::new(self.qualified(name).into(), base, fields, arguments)));
        let ty = within_limits(ty, written.span)?;
        self.define(name, Symbol::Type(ty.clone()), written.span).map(|()| ty)
    }

    fn member(&mut self, member: &'a Declaration, fields: &mut Vec<Field>) -> Result<()> {
        let variables = match member {
            Declaration::Variables(of) if !of.ty.modifiers.intersects(Modifiers::STATIC | Modifiers::TYPEDEF) => of,
            other => return self.declare(other),
        };
        for declarator in &variables.declarators {
            let ast::Declarator { name, span, annotations, initialiser, .. } = declarator;
            self.charge(1 + fields.len() / 64, *span)?;
            let ty = self.declared_type(&variables.ty, declarator)?;
            if initialiser.is_some() {
                bail!(span, "a field cannot have an initialiser");
            } else if matches!(ty, Type::Array(_, UNBOUNDED)) {
                bail!(span, "this array needs a length");
            } else if !name.is_empty() && fields.iter().any(|field| field.has_name(name)) {
                bail!(span, "'{name}' is declared twice");
            } else if let Some(count) = &annotations.bit_count {
                self.add_bit_field(ty, declarator, count, fields)?;
                continue;
            }
            let semantic = annotations.semantic.clone();
            fields.push(Field { semantic, ..Field::new(name.clone(), *span, ty, variables.ty.modifiers) });
        }
        Ok(())
    }
}

fn within_limits(ty: Type, span: Span) -> Result<Type> {
    if ty.depth() > MAX_TYPE_DEPTH {
        bail!(span, "this type nests more than {MAX_TYPE_DEPTH} deep");
    }
    // A global array of resources holds no values.
    let limit = if matches!(ty.innermost(), Type::Object(_)) { u32::MAX / 2 } else { MAX_TYPE_WORDS };
    if ty.parts() > limit {
        bail!(span, "this type has more than {limit} components and fields");
    }
    Ok(ty)
}
