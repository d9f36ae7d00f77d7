//! The types of values.

use super::op::Op;
use crate::reflection::ScalarKind::{self, Bool, Float, Int, Uint};

/// 16, 32 or 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Width {
    Short,
    Word,
    Long,
}

impl Width {
    pub fn of_bits(bits: u64) -> Option<Self> {
        [Self::Short, Self::Word, Self::Long].into_iter().find(|width| u64::from(width.bytes()) * 8 == bits)
    }

    pub fn bytes(self) -> u32 {
        2 << self as u32
    }
}

/// The type of one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Number {
    pub kind: ScalarKind,
    pub width: Width,
}

impl Number {
    pub const BOOL: Self = Self::of(Bool);
    pub const INT: Self = Self::of(Int);
    pub const UINT: Self = Self::of(Uint);
    pub const FLOAT: Self = Self::of(Float);
    pub const HALF: Self = Self::new(Float, Width::Short);
    pub const DOUBLE: Self = Self::new(Float, Width::Long);

    pub const fn new(kind: ScalarKind, width: Width) -> Self {
        Self { kind, width }
    }

    /// Of 32 bits.
    pub const fn of(kind: ScalarKind) -> Self {
        Self::new(kind, Width::Word)
    }

    /// The operation for its kind: float, signed, or unsigned and boolean.
    pub fn choose(self, [float, int, uint]: [Op; 3]) -> Op {
        match self.kind {
            Float => float,
            Int => int,
            Uint | Bool => uint,
        }
    }
}
