//! Pure operations on 32-bit lanes. What each computes is in `exec::alu`.

pub const MAX_OPERANDS: usize = 6;

/// How an operation treats the bits of a NaN, which differ between hosts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// May make a NaN with the host's bits.
    Arithmetic,
    /// Passes its operands' bits on.
    Move,
    /// Reads floats, and gives the same result for every NaN.
    Blind,
    /// Reads bits.
    Integer,
}

macro_rules! operations {
    ($($(#[$doc:meta])* $name:ident($arity:literal) $class:ident $cost:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Op {
            $($(#[$doc])* $name,)*
        }

        impl Op {
            #[cfg(test)]
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            pub fn arity(self) -> usize {
                match self {
                    $(Self::$name => $arity,)*
                }
            }

            pub fn class(self) -> Class {
                match self {
                    $(Self::$name => Class::$class,)*
                }
            }

            /// Instructions that a GPU would issue for it.
            pub fn cost(self) -> u32 {
                match self {
                    $(Self::$name => $cost,)*
                }
            }
        }
    };
}

// The name, the number of operands, the class and the cost.
operations! {
    FAdd(2) Arithmetic 1,
    FSub(2) Arithmetic 1,
    FMul(2) Arithmetic 1,
    FDiv(2) Arithmetic 4,
    Sqrt(1) Arithmetic 4,
    Rsqrt(1) Arithmetic 4,
    Sin(1) Arithmetic 4,
    Cos(1) Arithmetic 4,
    Exp2(1) Arithmetic 4,
    Log2(1) Arithmetic 4,
    Floor(1) Arithmetic 1,
    Ceil(1) Arithmetic 1,
    Trunc(1) Arithmetic 1,
    Round(1) Arithmetic 1,
    Frac(1) Arithmetic 1,
    /// To the nearest 16-bit float.
    RoundHalf(1) Arithmetic 0,

    FNeg(1) Move 1,
    FAbs(1) Move 1,
    FMin(2) Move 1,
    FMax(2) Move 1,
    /// `a ? b : c`
    Select(3) Move 1,
    Copy(1) Move 0,
    /// `a` in the running lanes, `b` in the others. Only code generation makes it.
    Merge(2) Move 0,
    /// The high word of a 64-bit value. No finished program has one.
    High(1) Move 0,
    /// Calls the routine whose index is in its first two fields. Only `native` makes it.
    Native(0) Move 0,

    Saturate(1) Blind 1,
    /// Gives every NaN the same bits.
    Canonical(1) Blind 0,
    FEq(2) Blind 1,
    FNe(2) Blind 1,
    FLt(2) Blind 1,
    FLe(2) Blind 1,
    FToI(1) Blind 1,
    FToU(1) Blind 1,
    FToHalf(1) Blind 1,

    HalfToF(1) Integer 1,
    /// Its exact inverse, which keeps a NaN's bits.
    HalfBits(1) Integer 0,
    IToF(1) Integer 1,
    UToF(1) Integer 1,
    IAdd(2) Integer 1,
    ISub(2) Integer 1,
    IMul(2) Integer 1,
    IDiv(2) Integer 4,
    UDiv(2) Integer 4,
    IRem(2) Integer 4,
    URem(2) Integer 4,
    And(2) Integer 1,
    Or(2) Integer 1,
    Xor(2) Integer 1,
    Shl(2) Integer 1,
    IShr(2) Integer 1,
    UShr(2) Integer 1,
    IMin(2) Integer 1,
    IMax(2) Integer 1,
    UMin(2) Integer 1,
    UMax(2) Integer 1,
    IEq(2) Integer 1,
    INe(2) Integer 1,
    ILt(2) Integer 1,
    ILe(2) Integer 1,
    ULt(2) Integer 1,
    ULe(2) Integer 1,
    CountBits(1) Integer 1,
    ReverseBits(1) Integer 1,
    /// The position of the highest set bit, or all ones.
    HighBit(1) Integer 1,

    // Fused forms round exactly as their parts do, and cost their sum.
    /// `a * b + c`
    MulAdd(3) Arithmetic 2,
    /// `a * b - c`
    MulSub(3) Arithmetic 2,
    /// `c - a * b`
    SubMul(3) Arithmetic 2,
    /// `a * b * c`
    MulMul(3) Arithmetic 2,
    /// `a + b + c`
    AddAdd(3) Arithmetic 2,
    /// `(a - b) * c`
    DiffMul(3) Arithmetic 2,
    /// `(a - b) * c + d`
    DiffMulAdd(4) Arithmetic 3,
    /// `a * b + c * d`
    Dot2(4) Arithmetic 3,
    /// `a * b - c * d`
    Cross2(4) Arithmetic 3,
    /// `a * b + c * d + e * f`
    Dot3(6) Arithmetic 5,
    /// `sqrt(a) - b`
    SqrtSub(2) Arithmetic 5,
    /// `abs(a - b)`
    AbsDiff(2) Arithmetic 2,
    /// `max(a - b, c)`
    DiffMax(3) Arithmetic 2,
    /// `saturate(a * b + c)`
    MulAddSaturate(3) Blind 3,
    /// `saturate((a - b) * c + d)`
    DiffMulAddSaturate(4) Blind 4,
    /// `a < b ? c : d`
    SelectLess(4) Move 2,
    /// `a * b + c`
    IMulAdd(3) Integer 2,
}

impl Op {
    pub fn commutes(self) -> bool {
        use Op::*;
        matches!(self, FAdd | FMul | FEq | FNe | IAdd | IMul | And | Or | Xor | IMin | IMax | UMin | UMax | IEq | INe)
    }

    /// Its result is 0 or all ones.
    pub fn compares(self) -> bool {
        use Op::*;
        matches!(self, FEq | FNe | FLt | FLe | IEq | INe | ILt | ILe | ULt | ULe)
    }
}
