//! What the table says of an intrinsic.

use crate::ir::{Builder, Op, Value};
use crate::reflection::ScalarKind;

/// Computes one component from that component of each argument.
pub(super) type Component = fn(&mut Builder, &[Value], ScalarKind) -> Value;

#[derive(Clone, Copy)]
pub enum Intrinsic {
    /// By component. The result has the arguments' kind unless it `gives` another.
    Each {
        arity: usize,
        takes: Takes,
        gives: Option<ScalarKind>,
        apply: Component,
    },
    /// On float vectors of one length.
    Vectors {
        arity: usize,
        len: Option<u32>,
        apply: fn(&mut Builder, &[Vec<Value>]) -> Vec<Value>,
    },
    /// By component, on one float argument. The others receive the last results.
    TwoResults {
        arity: usize,
        apply: fn(&mut Builder, Value) -> [Value; 2],
    },
    /// A value and a lane.
    FromLane(fn(&mut Builder, Value, Value) -> Value),
    Query(ScalarKind, fn(&mut Builder) -> Value),
    /// A group's memory accesses take effect in order, so a barrier that does not wait has nothing to do.
    Barrier {
        waits: bool,
    },
    Atomic,
    Other(usize, Special),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Takes {
    Floats,
    /// Floats, from neighbouring pixels.
    Quads,
    Numbers,
    Integers,
    Booleans,
    Anything,
}

#[derive(Clone, Copy)]
pub enum Special {
    Ballot,
    Clip,
    ColourToBytes,
    Determinant,
    Dot,
    Multiply,
    Reduce(Op),
    Select,
    Transpose,
}
