//! The intermediate form that every front end produces: scalar, untyped and structured, with all calls inlined.
//!
//! A [`Value`] is 32 bits a lane, assigned once, and visible in the rest of the body that defines it. Whatever must
//! outlive that body goes through a [`Var`]. Booleans are 0 or all ones, and [`number`] has the other widths.
//!
//! Invariant: an [`Op`] is pure and cannot trap, so it may run for lanes that do not need it. Only [`Stmt::Set`] and
//! effects respect the execution mask.

mod builder;
mod effect;
mod fold;
mod high_words;
mod math;
mod memory;
mod number;
mod op;
mod packed;
mod texture;
mod waves;
pub mod wide;
mod widths;

use std::collections::HashMap;

pub use builder::Builder;
pub use effect::*;
pub use math::transpose;
pub use memory::Member;
pub use number::{Number, Width};
pub use op::{Class, MAX_OPERANDS, Op};
use smallvec::SmallVec;
pub use waves::Scan;

pub const TRUE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub u32);

pub type Operands = SmallVec<[Value; 4]>;
pub type Body = Vec<Stmt>;

#[derive(Clone, Debug)]
pub enum Stmt {
    Op {
        result: Value,
        op: Op,
        args: Operands,
    },
    Get {
        result: Value,
        var: Var,
    },
    Set {
        var: Var,
        value: Value,
        /// False once it is known that no waiting lane needs the old value.
        masked: bool,
    },
    Effect(Box<Call>),
    If {
        condition: Value,
        then: Body,
        otherwise: Body,
    },
    /// A body that [`Stmt::Break`] can leave.
    Block(Label, Body),
    /// Repeats until every lane has broken out of an enclosing block.
    Loop(Body),
    Break(Label),
}

/// An effect with its operands. Results that nothing reads are `None`.
#[derive(Clone, Debug)]
pub struct Call {
    pub effect: Effect,
    pub args: Vec<Value>,
    pub results: Vec<Option<Value>>,
}

/// Calls `visit` on each statement, outer ones first.
pub fn walk<'a>(body: &'a [Stmt], visit: &mut impl FnMut(&'a Stmt)) {
    for stmt in body {
        visit(stmt);
        match stmt {
            Stmt::If { then, otherwise, .. } => {
                walk(then, visit);
                walk(otherwise, visit);
            }
            Stmt::Block(_, inner) | Stmt::Loop(inner) => walk(inner, visit),
            _ => {}
        }
    }
}

pub fn breaks_to(body: &[Stmt], label: Label) -> bool {
    let mut found = false;
    walk(body, &mut |stmt| found |= matches!(stmt, Stmt::Break(to) if *to == label));
    found
}

impl Stmt {
    /// The values that it reads itself, not counting its nested bodies.
    pub fn operands(&self) -> &[Value] {
        match self {
            Self::Op { args, .. } => args,
            Self::Set { value, .. } | Self::If { condition: value, .. } => std::slice::from_ref(value),
            Self::Effect(call) => &call.args,
            Self::Get { .. } | Self::Block(..) | Self::Loop(_) | Self::Break(_) => &[],
        }
    }

    fn operands_mut(&mut self) -> &mut [Value] {
        match self {
            Self::Op { args, .. } => args,
            Self::Set { value, .. } | Self::If { condition: value, .. } => std::slice::from_mut(value),
            Self::Effect(call) => &mut call.args,
            Self::Get { .. } | Self::Block(..) | Self::Loop(_) | Self::Break(_) => &mut [],
        }
    }

    pub fn bodies_mut(&mut self) -> impl Iterator<Item = &mut Body> {
        let bodies = match self {
            Self::If { then, otherwise, .. } => [Some(then), Some(otherwise)],
            Self::Block(_, inner) | Self::Loop(inner) => [Some(inner), None],
            _ => [None, None],
        };
        bodies.into_iter().flatten()
    }

    pub fn vars_read(&self) -> Vars {
        match self {
            Self::Get { var, .. } => Vars::one(*var),
            Self::Effect(call) if let Effect::GetIndexed(vars) = call.effect => vars,
            _ => Vars::NONE,
        }
    }

    pub fn vars_written(&self) -> Vars {
        match self {
            Self::Set { var, .. } => Vars::one(*var),
            Self::Effect(call) if let Effect::SetIndexed(vars) = call.effect => vars,
            _ => Vars::NONE,
        }
    }
}

/// Consecutive variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Vars {
    pub first: u32,
    pub len: u32,
}

impl Vars {
    const NONE: Self = Self { first: 0, len: 0 };

    fn one(var: Var) -> Self {
        Self { first: var.0, len: 1 }
    }

    pub fn get(self, index: u32) -> Option<Var> {
        (index < self.len).then(|| Var(self.first + index))
    }

    pub fn iter(self) -> impl Iterator<Item = Var> {
        (self.first..self.first + self.len).map(Var)
    }
}

/// A word of a constant buffer at a fixed place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Uniform {
    pub binding: u32,
    pub element: u32,
    pub offset_bytes: u32,
}

/// Where a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Def {
    Const(u32),
    Input(u32),
    Uniform(Uniform),
    /// The low and high words of a 64-bit number. No finished program has one.
    Pair(Value, Value),
    /// A statement defines it.
    Computed,
}

/// The definition of every value. Equal constants, inputs and uniforms are one value.
#[derive(Clone, Debug, Default)]
pub struct Values {
    defs: Vec<Def>,
    interned: HashMap<Def, Value>,
}

impl Values {
    pub fn len(&self) -> usize {
        self.defs.len()
    }

    pub fn def(&self, value: Value) -> Def {
        self.defs[value.0 as usize]
    }

    pub fn fresh(&mut self) -> Value {
        self.defs.push(Def::Computed);
        Value(self.defs.len() as u32 - 1)
    }

    pub fn intern(&mut self, def: Def) -> Value {
        *self.interned.entry(def).or_insert_with(|| {
            self.defs.push(def);
            Value(self.defs.len() as u32 - 1)
        })
    }

    /// Moves a value's definition to a new value, so that a statement can define the old one from it.
    pub fn detach(&mut self, value: Value) -> Value {
        let def = std::mem::replace(&mut self.defs[value.0 as usize], Def::Computed);
        if self.interned.remove(&def).is_some() { self.intern(def) } else { self.fresh() }
    }

    pub fn constant(&mut self, bits: u32) -> Value {
        self.intern(Def::Const(bits))
    }

    fn low_word(&self, value: Value) -> Value {
        if let Def::Pair(low, _) = self.def(value) { low } else { value }
    }

    pub fn as_constant(&self, value: Value) -> Option<u32> {
        match self.def(value) {
            Def::Const(bits) => Some(bits),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub values: Values,
    /// Operations on uniforms and constants alone, run once for many batches.
    pub prologue: Body,
    pub body: Body,
    pub var_count: u32,
    pub shared: Vec<SharedArray>,
}

/// A groupshared variable. Each of its numbers takes a word, whatever its width.
#[derive(Clone, Copy, Debug, Default)]
pub struct SharedArray {
    pub words: u32,
    /// What counts against D3D's limit.
    pub declared_bytes: u32,
}

/// The inputs of a compute shader.
pub mod compute_input {
    /// Three components.
    pub const GROUP_ID: u32 = 0;
    /// Three components.
    pub const GROUP_COUNT: u32 = 3;
    /// Three components.
    pub const THREAD_IN_GROUP: u32 = 6;
    pub const INDEX_IN_GROUP: u32 = 9;
    pub const COUNT: u32 = 10;
}
