//! What translation knows of a module's types, values and pointers.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::instruction::Id;
use crate::ir::{Label, Number, Value, Vars};
use crate::reflection::{Dimension, Varying};
use crate::signature::Direction;

#[derive(Debug)]
pub struct Type {
    pub id: Id,
    pub kind: Kind,
    /// In a value. A runtime array, a pointer and an array of descriptors have none.
    pub words: u32,

    pub(super) depth: u32,
    /// Its words, and its members at every depth.
    pub parts: u32,
}

#[derive(Debug)]
pub enum Kind {
    Nothing,
    Scalar(Number),
    Vector(Rc<Type>, u32),
    Matrix(Rc<Type>, u32),
    /// The element, the length unless it is a runtime array, and the stride in bytes.
    Array(Rc<Type>, Option<u32>, u32),
    Struct(Vec<Member>),
    /// A handle.
    Image(Image),
    /// A handle.
    Sampler,
    /// The image's handle, then the sampler's.
    SampledImage(Image),
    Pointer(Rc<Type>),
    /// An error only where it is used.
    Unsupported(String),
}

#[derive(Clone, Copy, Debug)]
pub struct Image {
    /// `None` for a texel buffer.
    pub dimension: Option<Dimension>,
    pub texel: Number,
    pub storage: bool,
}

#[derive(Debug)]
pub struct Member {
    pub ty: Rc<Type>,
    pub first_word: u32,
    pub offset_bytes: u32,
    pub strides: Strides,
}

/// Bytes between the columns of a matrix, and between the components of a column or a vector.
#[derive(Clone, Copy, Debug)]
pub struct Strides {
    pub(super) column: u32,
    /// Zero if they follow each other.
    pub(super) component: u32,
}

/// `None` where addresses count the words of a value, else how bytes are laid out in a buffer.
pub type Layout = Option<Strides>;

impl Type {
    /// The element's type, the distance between elements, and how many there are.
    pub fn elements(&self, layout: Layout) -> Option<(&Rc<Type>, u32, Option<u32>)> {
        let or_packed = |stride| if stride == 0 { self.number().width.bytes() } else { stride };
        Some(match &self.kind {
            Kind::Vector(element, len) => {
                (element, layout.map_or(1, |strides| or_packed(strides.component)), Some(*len))
            }
            Kind::Matrix(column, len) => {
                (column, layout.map_or(column.words, |strides| or_packed(strides.column)), Some(*len))
            }
            Kind::Array(element, len, stride) => (element, layout.map_or(element.words, |_| *stride), *len),
            _ => return None,
        })
    }

    /// A member or an element, its address and its layout.
    pub fn part(&self, index: u32, layout: Layout) -> Option<(&Rc<Type>, u32, Layout)> {
        if let Kind::Struct(members) = &self.kind {
            let member = members.get(index as usize)?;
            let address = layout.map_or(member.first_word, |_| member.offset_bytes);
            return Some((&member.ty, address, layout.map(|_| member.strides)));
        }
        let (element, stride, len) = self.elements(layout)?;
        len.is_none_or(|len| index < len).then(|| (element, index.wrapping_mul(stride), layout))
    }

    /// The address and the kind of each word of a value.
    pub fn scalars(&self, start: u32, layout: Layout) -> Vec<(u32, Number)> {
        match self.kind {
            _ if self.words == 0 => Vec::new(),
            Kind::Scalar(kind) => vec![(start, kind)],
            Kind::Image(_) | Kind::Sampler | Kind::SampledImage(_) => {
                (0..self.words).map(|word| (start.wrapping_add(word), Number::UINT)).collect()
            }
            _ => (0..)
                .map_while(|index| self.part(index, layout))
                .flat_map(|(part, address, layout)| part.scalars(start.wrapping_add(address), layout))
                .collect(),
        }
    }

    pub fn innermost(&self) -> &Self {
        if let Kind::Array(element, ..) = &self.kind { element.innermost() } else { self }
    }

    /// How many of [`Self::innermost`] it holds.
    pub fn count(&self) -> Option<u32> {
        if let Kind::Array(element, len, _) = &self.kind { (*len)?.checked_mul(element.count()?) } else { Some(1) }
    }

    pub fn scalar(&self) -> Option<Number> {
        match &self.kind {
            Kind::Scalar(number) => Some(*number),
            Kind::Vector(element, _) | Kind::Matrix(element, _) | Kind::Array(element, ..) => element.scalar(),
            _ => None,
        }
    }

    /// The same, or plain words.
    pub fn number(&self) -> Number {
        self.scalar().unwrap_or(Number::UINT)
    }
}

#[derive(Clone, Debug)]
pub struct Item {
    /// For a pointer, what it points to.
    pub ty: Rc<Type>,
    pub words: Vec<Value>,
    pub pointer: Option<Pointer>,
}

/// One expansion of a function.
#[derive(Default)]
pub struct Frame {
    /// With the variables that carry each to other blocks.
    pub items: HashMap<Id, (Item, Option<Vars>)>,
    pub crosses_blocks: HashSet<Id>,
    pub phis: HashMap<Id, Vars>,
    pub returns: Option<(Vars, Label)>,
}

/// What is fixed about a pointer. Its words are an address to add, an element of the binding, and a texel's y and z.
#[derive(Clone, Copy, Debug)]
pub struct Pointer {
    pub root: Root,
    pub address: u32,
    pub layout: Layout,
}

#[derive(Clone, Copy, Debug)]
pub enum Root {
    Vars(Vars),
    Shared(u32),
    /// A binding; a combined image and sampler has the next one too.
    Descriptors(usize),
    Buffer(usize),
    Texel(usize),
}

pub struct Output {
    pub(super) varying: Varying,
    pub(super) vars: Vars,
    pub(super) number: Number,
}

/// A variable, or a member of a block.
pub(super) struct Part<'a> {
    pub variable: Id,
    /// What its decorations are on, besides the variable.
    pub target: (Id, Option<u32>),
    pub ty: &'a Type,
    pub vars: Vars,
    pub direction: Direction,
}
