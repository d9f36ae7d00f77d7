//! Types. A value is a flat list of words: matrices by row, arrays and structs in order, a resource as its handle.

use std::fmt;
use std::rc::Rc;

use super::ast::{Modifiers, Name, Precision};
use super::source::Span;
use crate::ir::{Number, Width};
use crate::reflection::{Dimension, ScalarKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar,
    Vector(u32),
    /// Rows, then columns.
    Matrix(u32, u32),
}

impl Shape {
    pub fn len(self) -> u32 {
        match self {
            Self::Scalar => 1,
            Self::Vector(len) => len,
            Self::Matrix(rows, columns) => rows * columns,
        }
    }

    pub fn of_len(len: u32) -> Self {
        if len == 1 { Self::Scalar } else { Self::Vector(len) }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Numeric {
    pub scalar: ScalarKind,
    /// Only [`Type::is_exactly`] tells those of one width apart.
    pub precision: Precision,
    pub shape: Shape,
    /// How a matrix lies in a buffer or a signature. It is no part of the type's identity.
    pub row_major: bool,
}

impl Numeric {
    pub fn number(self) -> Number {
        let width = match self.precision {
            _ if self.scalar == ScalarKind::Bool => Width::Word,
            Precision::Short => Width::Short,
            Precision::Long => Width::Long,
            _ => Width::Word,
        };
        Number::new(self.scalar, width)
    }
    /// The same numbers in another shape.
    pub fn shaped(self, shape: Shape) -> Type {
        Type::Numeric(Self { shape, row_major: false, ..self })
    }
}

impl PartialEq for Numeric {
    fn eq(&self, other: &Self) -> bool {
        (self.number(), self.shape) == (other.number(), other.shape)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Void,
    Numeric(Numeric),
    /// Only an array of resources may have the length [`UNBOUNDED`].
    Array(Rc<Type>, u32),
    Struct(Rc<Struct>),
    Object(Rc<Object>),
}

pub const UNBOUNDED: u32 = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// The order of a value's own words. Its offsets count those, and the others' count bytes.
    Dense,
    /// Each number at a multiple of its size; matrices in their declared order.
    Structured,
    /// Arrays, their elements, structs and matrices start rows, and no vector crosses one. Nothing is padded at its end.
    Constant,
}

#[derive(Debug)]
pub struct Struct {
    /// With its namespaces.
    pub name: Name,
    pub base: Option<Rc<Struct>>,
    /// The base's come first.
    pub fields: Vec<Field>,
    /// By [`Packing`].
    pub layouts: [Layout; 3],
    pub depth: u32,
    pub parts: u32,
    pub has_objects: bool,
    pub has_bit_fields: bool,
    /// Those of the template that it is an instance of.
    pub arguments: Vec<Argument>,
}

/// What a template's parameter stands for.
#[derive(Clone, Debug)]
pub enum Argument {
    Type(Type),
    Value(u32),
}

impl fmt::Display for Argument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Type(ty) => ty.fmt(f),
            Self::Value(value) => (*value as i32).fmt(f),
        }
    }
}

impl PartialEq for Struct {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Struct {
    pub fn new(name: Name, base: Option<Rc<Self>>, fields: Vec<Field>, arguments: Vec<Argument>) -> Self {
        let types = || fields.iter().map(|field| &field.ty);
        Self {
            name,
            layouts: Packing::ALL.map(|packing| Layout::of(types(), packing)),
            depth: 1 + types().map(Type::depth).chain(base.as_ref().map(|base| base.depth)).max().unwrap_or(0),
            parts: types().fold(0, |sum, ty| sum.saturating_add(ty.parts()).saturating_add(1)),
            has_objects: types().any(Type::has_objects),
            has_bit_fields: fields.iter().any(|field| !field.bit_fields.is_empty() || field.ty.has_bit_fields()),
            base,
            fields,
            arguments,
        }
    }
    /// Itself, then its bases.
    pub fn lineage(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |this| this.base.as_deref())
    }
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: Name,
    pub span: Span,
    pub ty: Type,
    pub modifiers: Modifiers,
    pub semantic: Option<(Name, Span)>,
    /// If it has any, it is the nameless word that holds them.
    pub bit_fields: Vec<BitField>,
}

impl Field {
    pub fn new(name: Name, span: Span, ty: Type, modifiers: Modifiers) -> Self {
        Self { name, span, ty, modifiers, semantic: None, bit_fields: Vec::new() }
    }

    pub fn has_name(&self, name: &str) -> bool {
        *self.name == *name || self.bit_fields.iter().any(|one| *one.name == *name)
    }
}

#[derive(Clone, Debug)]
pub struct BitField {
    pub name: Name,
    pub ty: Type,
    pub bits: Bits,
}

#[derive(Clone, Copy, Debug)]
pub struct Bits {
    pub first: u32,
    pub count: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectKind {
    Sampler {
        comparison: bool,
    },
    Constants,
    Structured,
    Append,
    Consume,
    Raw,
    Typed,
    Texture(Dimension),
    /// `TextureBuffer<T>`.
    TextureConstants,
    AccelerationStructure,
    RayQuery,
    Heap {
        of_samplers: bool,
    },
    /// It becomes whatever resource it is converted to.
    HeapElement {
        of_samplers: bool,
    },
}

#[derive(Debug, PartialEq)]
pub struct Object {
    pub name: &'static str,
    pub kind: ObjectKind,
    pub writable: bool,
    pub element: Type,
}

impl Object {
    pub fn is_ordered(&self) -> bool {
        self.name.starts_with("RasterizerOrdered")
    }
}

impl Type {
    pub const BOOL: Self = Self::new(ScalarKind::Bool, Shape::Scalar);
    pub const INT: Self = Self::new(ScalarKind::Int, Shape::Scalar);
    pub const UINT: Self = Self::new(ScalarKind::Uint, Shape::Scalar);
    pub const FLOAT: Self = Self::new(ScalarKind::Float, Shape::Scalar);

    pub const fn new(scalar: ScalarKind, shape: Shape) -> Self {
        Self::Numeric(Numeric { scalar, precision: Precision::Full, shape, row_major: false })
    }

    /// A scalar if `len` is 1.
    pub fn vector(scalar: ScalarKind, len: u32) -> Self {
        Self::new(scalar, Shape::of_len(len))
    }

    /// The same of any width.
    pub fn of(number: Number, len: u32) -> Self {
        Self::vector(number.kind, len).with_width(number.width)
    }

    pub fn with_width(&self, width: Width) -> Self {
        self.with_precision([Precision::Short, Precision::Full, Precision::Long][width as usize])
    }

    /// A resource with no element type.
    pub fn object(name: &'static str, kind: ObjectKind) -> Self {
        Self::Object(Rc::new(Object { name, kind, writable: false, element: Self::Void }))
    }

    pub fn object_kind(&self) -> Option<ObjectKind> {
        if let Self::Object(object) = self { Some(object.kind) } else { None }
    }

    /// The type of its first word.
    pub fn number(&self) -> Number {
        match self.innermost() {
            Self::Numeric(numeric) => numeric.number(),
            Self::Struct(of) => of.fields.first().map_or(Number::UINT, |first| first.ty.number()),
            _ => Number::UINT,
        }
    }

    pub fn has_bit_fields(&self) -> bool {
        matches!(self.innermost(), Self::Struct(of) if of.has_bit_fields)
    }

    pub fn numeric(&self) -> Option<Numeric> {
        match self {
            Self::Numeric(numeric) => Some(*numeric),
            _ => None,
        }
    }

    /// The same type with another precision, if it is numeric.
    pub fn with_precision(&self, precision: Precision) -> Self {
        self.numeric().map_or_else(|| self.clone(), |numeric| Self::Numeric(Numeric { precision, ..numeric }))
    }

    /// That of its numbers, or of its resources' elements.
    pub fn precision(&self) -> Precision {
        match self.innermost() {
            Self::Numeric(numeric) => numeric.precision,
            Self::Object(of) => of.element.precision(),
            _ => Precision::Full,
        }
    }

    /// Whether no overload could tell them apart.
    pub fn is_exactly(&self, other: &Self) -> bool {
        self == other && self.precision() == other.precision()
    }

    /// What is left without array dimensions.
    pub fn innermost(&self) -> &Self {
        match self {
            Self::Array(element, _) => element.innermost(),
            _ => self,
        }
    }

    pub fn has_objects(&self) -> bool {
        match self.innermost() {
            Self::Struct(of) => of.has_objects,
            other => matches!(other, Self::Object(_)),
        }
    }

    pub fn depth(&self) -> u32 {
        match self {
            Self::Array(element, _) => 1 + element.depth(),
            Self::Struct(of) => of.depth,
            Self::Object(of) => 1 + of.element.depth(),
            Self::Void | Self::Numeric(_) => 0,
        }
    }

    /// Its words, and its fields at every depth.
    pub fn parts(&self) -> u32 {
        match self {
            Self::Array(element, len) => element.parts().saturating_mul(*len),
            Self::Struct(of) => of.parts,
            _ => self.words(),
        }
    }

    /// The type of each word.
    pub fn scalars(&self) -> Vec<Number> {
        match self {
            _ if self.words() == 0 => Vec::new(),
            Self::Numeric(numeric) => vec![numeric.number(); numeric.shape.len() as usize],
            Self::Array(element, len) => element.scalars().repeat(*len as usize),
            Self::Struct(of) => of.fields.iter().flat_map(|field| field.ty.scalars()).collect(),
            Self::Object(_) | Self::Void => vec![Number::UINT; self.words() as usize],
        }
    }

    /// The same type with its matrices in this order.
    pub fn ordered(&self, row_major: bool) -> Self {
        match self {
            Self::Numeric(numeric) => Self::Numeric(Numeric { row_major, ..*numeric }),
            Self::Array(element, len) => Self::Array(Rc::new(element.ordered(row_major)), *len),
            _ => self.clone(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Void => f.write_str("void"),
            Self::Numeric(Numeric { scalar, precision, shape, .. }) => {
                match SCALARS.iter().find(|known| (known.1, known.2) == (*scalar, *precision)) {
                    Some((name, ..)) => f.write_str(name)?,
                    None => write!(f, "{scalar}")?,
                }
                match shape {
                    Shape::Scalar => Ok(()),
                    Shape::Vector(len) => write!(f, "{len}"),
                    Shape::Matrix(rows, columns) => write!(f, "{rows}x{columns}"),
                }
            }
            Self::Array(..) => {
                write!(f, "{}", self.innermost())?;
                let mut ty = self;
                while let Self::Array(element, len) = ty {
                    if *len == UNBOUNDED {
                        f.write_str("[]")?
                    } else {
                        write!(f, "[{len}]")?
                    }
                    ty = element;
                }
                Ok(())
            }
            Self::Struct(of) => f.write_str(&of.name),
            Self::Object(of) if of.element == Self::Void => f.write_str(of.name),
            Self::Object(of) => write!(f, "{}<{}>", of.name, of.element),
        }
    }
}

/// Minimum-precision types and `half` are 32 bits wide, unless 16-bit types are enabled.
pub const SCALARS: [(&str, ScalarKind, Precision); 23] = [
    ("float", ScalarKind::Float, Precision::Full),
    ("int", ScalarKind::Int, Precision::Full),
    ("uint", ScalarKind::Uint, Precision::Full),
    ("bool", ScalarKind::Bool, Precision::Full),
    ("half", ScalarKind::Float, Precision::Half),
    ("dword", ScalarKind::Uint, Precision::Full),
    ("min16float", ScalarKind::Float, Precision::Min16),
    ("min10float", ScalarKind::Float, Precision::Min10),
    ("min16int", ScalarKind::Int, Precision::Min16),
    ("min12int", ScalarKind::Int, Precision::Min10),
    ("min16uint", ScalarKind::Uint, Precision::Min16),
    ("float32_t", ScalarKind::Float, Precision::Full),
    ("int32_t", ScalarKind::Int, Precision::Full),
    ("uint32_t", ScalarKind::Uint, Precision::Full),
    ("int8_t4_packed", ScalarKind::Uint, Precision::Full),
    ("uint8_t4_packed", ScalarKind::Uint, Precision::Full),
    ("float16_t", ScalarKind::Float, Precision::Short),
    ("int16_t", ScalarKind::Int, Precision::Short),
    ("uint16_t", ScalarKind::Uint, Precision::Short),
    ("double", ScalarKind::Float, Precision::Long),
    ("float64_t", ScalarKind::Float, Precision::Long),
    ("int64_t", ScalarKind::Int, Precision::Long),
    ("uint64_t", ScalarKind::Uint, Precision::Long),
];

#[derive(Debug)]
pub struct Layout {
    pub offsets: Vec<u32>,
    pub size: u32,
    pub alignment: u32,
}
