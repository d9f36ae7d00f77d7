//! What lowering knows of values, places and names.

use std::collections::HashMap;
use std::rc::Rc;

use smallvec::SmallVec;

use crate::hlsl::ast::{Function, Name, Struct};
use crate::hlsl::source::Span;
use crate::hlsl::types::Packing;
use crate::hlsl::types::{Bits, Type};
use crate::ir::{Handle, Label, Value, Var, Vars};

#[derive(Clone, Debug)]
pub enum Root {
    Values(Rc<[Value]>),
    Vars {
        vars: Vars,
        writable: bool,
    },
    /// An array's elements are split into planes of one word each, so that neighbouring threads use adjacent words.
    Shared {
        array: u32,
        element_words: u32,
        elements: u32,
    },
    Buffer {
        handle: Handle,
        packing: Packing,
        writable: bool,
    },
    Texel {
        handle: Handle,
        at: [Value; 3],
        level: Value,
        channels: u32,
        writable: bool,
    },
    /// A global resource, or an array of them that starts here.
    Descriptors(Handle),
    /// A `tbuffer`.
    Rows(Handle),
    /// A global struct that holds resources, whose fields each lie elsewhere.
    Fields(Rc<[Place]>),
}

#[derive(Clone, Debug)]
pub struct Place {
    pub root: Root,
    pub ty: Type,
    pub span: Span,
    /// An address that is added to the others.
    pub dynamic: Option<Value>,
    /// In the unit of the root's packing.
    pub offset: u32,
    /// For a swizzle or a matrix's row, the distance from `offset` to each component.
    pub components: Option<SmallVec<[u32; 4]>>,
    /// For a bit field, its part of the word.
    pub bits: Option<Bits>,
}

/// A value with its type, and the expression that it came from.
#[derive(Clone, Debug)]
pub(super) struct Typed {
    pub ty: Type,
    pub words: Vec<Value>,
    pub span: Span,
}

impl Typed {
    pub(super) fn void(span: Span) -> Self {
        Self { ty: Type::Void, words: Vec::new(), span }
    }
}

#[derive(Clone)]
pub enum Symbol {
    Variable(Place),
    Type(Type),
    /// As in `ConstantBuffer<Light> Light`.
    Both(Place, Type),
}

impl Symbol {
    pub(super) fn ty(&self) -> Option<Type> {
        if let Self::Type(ty) | Self::Both(_, ty) = self { Some(ty.clone()) } else { None }
    }

    pub(super) fn variable(&self) -> Option<Place> {
        if let Self::Variable(place) | Self::Both(place, _) = self { Some(place.clone()) } else { None }
    }

    /// What a name means once it has been declared again in the same scope.
    pub(super) fn then(self, later: Self) -> Option<Self> {
        match (self, later) {
            (Self::Type(ty), Self::Type(same)) if ty == same => Some(Self::Type(ty)),
            (Self::Type(ty), Self::Variable(place)) => Some(Self::Both(place, ty)),
            _ => None,
        }
    }
}

/// Empty, or names that each end in `::`. A struct is a namespace too.
pub type Namespace = Rc<str>;

#[derive(Clone)]
pub struct Overload<'a> {
    pub function: &'a Function,
    pub namespace: Namespace,
}

/// A template of structs, or a specialisation of one.
#[derive(Clone)]
pub struct StructTemplate<'a> {
    pub written: &'a Struct,
    pub namespace: Namespace,
}

/// By qualified name.
#[derive(Default)]
pub struct Globals<'a> {
    pub symbols: HashMap<String, Symbol>,
    pub functions: HashMap<String, Vec<Overload<'a>>>,
    pub templates: HashMap<String, Vec<StructTemplate<'a>>>,
    pub(super) used_namespaces: Vec<String>,
}

pub type Scope = HashMap<Name, Symbol>;

/// One expansion of a function, or file scope.
#[derive(Default)]
pub struct Frame<'a> {
    pub function: Option<&'a Function>,
    pub namespace: Namespace,
    /// None at file scope.
    pub scopes: Vec<Scope>,
    /// Counters of finished `for` loops, which stay visible before HLSL 2021.
    pub old_counters: Scope,
    pub this: Option<Place>,
    pub returns: Option<(Type, Vars, Label)>,
    pub break_to: Option<Label>,
    pub continue_to: Option<Label>,
}

/// The input slot that each of some values and variables holds.
#[derive(Default)]
pub struct InputCopies {
    pub values: HashMap<Value, usize>,
    vars: HashMap<Var, usize>,
}

impl InputCopies {
    pub fn add(&mut self, value: Value, slot: usize) {
        self.values.insert(value, slot);
    }

    pub fn note_write(&mut self, var: Var, value: Value) {
        match self.values.get(&value) {
            Some(&slot) => self.vars.insert(var, slot),
            None => self.vars.remove(&var),
        };
    }

    pub fn note_read(&mut self, var: Var, value: Value) {
        self.values.extend(self.vars.get(&var).map(|&slot| (value, slot)));
    }
}
