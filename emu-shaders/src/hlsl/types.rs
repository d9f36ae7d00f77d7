//! Types. A value is a flat list of words: matrices by row, arrays and structs in order, a resource as its handle.

use std::fmt;
use std::rc::Rc;

use super::ast::{Modifiers, Name, Precision};
use super::source::Span;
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
    /// It changes no value, so only [`Type::is_exactly`] compares it.
    pub precision: Precision,
    pub shape: Shape,
    /// How a matrix lies in a buffer or a signature. It is no part of the type's identity.
    pub row_major: bool,
}

impl Numeric {
    /// The same numbers in another shape.
    pub fn shaped(self, shape: Shape) -> Type {
        Type::Numeric(Self { shape, row_major: false, ..self })
    }
}

impl PartialEq for Numeric {
    fn eq(&self, other: &Self) -> bool {
        (self.scalar, self.shape) == (other.scalar, other.shape)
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

#[derive(Debug)]
pub struct Struct {
    /// With its namespaces.
    pub name: Name,
    pub base: Option<Rc<Struct>>,
    /// The base's come first.
    pub fields: Vec<Field>,
    /// By [`Packing`](super::layout::Packing).
    pub layouts: [Layout; 3],
    pub depth: u32,
    pub parts: u32,
    pub has_objects: bool,
}

impl PartialEq for Struct {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Struct {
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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectKind {
    Sampler { comparison: bool },
    Constants,
    Structured,
    Append,
    Consume,
    Raw,
    Typed,
    Texture(Dimension),
}

#[derive(Debug, PartialEq)]
pub struct Object {
    pub name: &'static str,
    pub kind: ObjectKind,
    pub writable: bool,
    pub element: Type,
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

    /// The kind of each word.
    pub fn scalars(&self) -> Vec<ScalarKind> {
        match self {
            _ if self.words() == 0 => Vec::new(),
            Self::Numeric(numeric) => vec![numeric.scalar; numeric.shape.len() as usize],
            Self::Array(element, len) => element.scalars().repeat(*len as usize),
            Self::Struct(of) => of.fields.iter().flat_map(|field| field.ty.scalars()).collect(),
            Self::Object(_) | Self::Void => vec![ScalarKind::Uint; self.words() as usize],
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

/// Minimum-precision types and `half` are 32 bits wide, as on hardware without 16-bit arithmetic.
pub const SCALARS: [(&str, ScalarKind, Precision); 14] = [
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
];

#[derive(Debug, Default)]
pub struct Layout {
    pub offsets: Vec<u32>,
    pub size: u32,
}
