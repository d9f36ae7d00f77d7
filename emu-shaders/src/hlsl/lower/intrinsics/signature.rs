//! What the table says of an intrinsic.

use crate::ir::{Builder, Number, Op, Value, Width};
use crate::reflection::ScalarKind;

/// Computes one component from that component of each argument.
pub(super) type Component = fn(&mut Builder, &[Value], Number) -> Value;

#[derive(Clone, Copy)]
pub enum Intrinsic {
    /// By component.
    Each {
        arity: usize,
        takes: Takes,
        gives: Gives,
        apply: Component,
    },
    /// With one list of parameters. Types go by their names.
    Fixed {
        takes: &'static [&'static str],
        gives: &'static str,
        apply: fn(&mut Builder, &[Vec<Value>]) -> Vec<Value>,
    },
    /// A value, then a mask of lanes.
    AmongLanes(Takes, fn(&mut Builder, Value, Number, [Value; 2]) -> Value),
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
    FromLane(fn(&mut Builder, Width, Value, Value) -> Value),
    Query(ScalarKind, fn(&mut Builder) -> Value),
    /// A group's memory accesses take effect in order, so a barrier that does not wait has nothing to do.
    Barrier {
        waits: bool,
    },
    Atomic,
    OfPixel(usize, OfPixel),
    Other(usize, Special),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Takes {
    /// It computes with 32 bits, and rounds the result once if it has 16.
    Floats,
    /// The same, from neighbouring pixels.
    Quads,
    FloatsOfAnyWidth,
    /// Any numbers of this width, for their bits.
    Bits(Width),
    Numbers,
    Integers,
    Booleans,
    Anything,
}

#[derive(Clone, Copy)]
pub enum Gives {
    /// The arguments' type.
    Same,
    /// Their kind in 32 bits.
    Word,
    Only(Number),
}

#[derive(Clone, Copy)]
pub enum OfPixel {
    AtCentroid,
    AtSample,
    AtSnappedOffset,
    AtVertex,
    TargetSampleCount,
    TargetSamplePosition,
}

#[derive(Clone, Copy)]
pub enum Special {
    /// From two words.
    AsDouble,
    Match,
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
