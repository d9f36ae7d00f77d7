//! What translation knows of a value, and of an entry point's signatures.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::module::{TypeId, malformed};
use super::opcode::Opcode;
use crate::bytecode::emitter::Result;
use crate::ir::{Label, Number, Value, Vars};
use crate::reflection::{ScalarKind, Varying};

/// A value of LLVM's as some of the IR's.
#[derive(Clone, Debug)]
pub struct Item {
    pub shape: Shape,
    pub words: SmallVec<[Value; 5]>,
}

/// What is fixed about a value.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Scalar(Number),
    Tuple(SmallVec<[Number; 8]>),
    /// Its word counts scalars from the root's first.
    Pointer(Pointer),
    /// Its word is an element of this binding. One of a heap has none until it is annotated.
    Handle(Option<usize>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pointer {
    pub root: Root,
    pub pointee: TypeId,
    /// The type of the root's scalars, if they all have one. A cast may read them as another.
    pub stored: Option<Number>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Root {
    Vars(Vars),
    Table(Arc<[u32]>),
    Shared(u32),
}

impl Item {
    pub fn scalar(value: Value, number: Number) -> Self {
        Self { shape: Shape::Scalar(number), words: smallvec![value] }
    }

    pub fn word(&self) -> Result<Value> {
        if let [word] = self.words[..] { Ok(word) } else { malformed("a struct where one value should be") }
    }
}

impl Shape {
    /// That of a value that is one or the other.
    pub fn merged(&self, other: &Self) -> Result<Self> {
        match (self, other) {
            (Self::Handle(None), shape @ Self::Handle(_)) | (shape @ Self::Handle(_), Self::Handle(None)) => {
                Ok(shape.clone())
            }
            _ if self == other => Ok(self.clone()),
            (Self::Handle(_), _) => {
                Err("a resource must be one global resource, or an element of one array, on every path".into())
            }
            (Self::Pointer(_), _) => Err("a pointer into one of several variables is not supported".into()),
            _ => malformed("a choice between two types"),
        }
    }
}

/// Where a block's breaks go.
#[derive(Clone, Copy)]
pub struct Labels {
    pub start: Label,
    /// If it heads a loop.
    pub next_trip: Label,
}

/// An element of a signature.
pub struct Element {
    pub rows: Vec<Varying>,
    pub kind: ScalarKind,
    pub columns: u32,
    /// An output's components, row by row.
    pub vars: Vars,
}

/// A call of one of DXIL's operations.
pub struct Call<'a> {
    pub opcode: Opcode,
    /// The arguments after the opcode, and the word of each.
    pub items: &'a [Item],
    pub words: &'a [Value],
    /// The type of the first result, and how many there are.
    pub gives: Number,
    pub count: usize,
    /// The last result of a read is used.
    pub wants_status: bool,
}

impl Call<'_> {
    /// The type of an argument.
    pub fn number(&self, position: usize) -> Number {
        if let Some(Item { shape: Shape::Scalar(number), .. }) = self.items.get(position) {
            *number
        } else {
            Number::UINT
        }
    }
}
