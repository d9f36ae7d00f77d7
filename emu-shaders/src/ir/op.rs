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
    ($($(#[$doc:meta])* $name:ident $class:ident $cost:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Op {
            $($(#[$doc])* $name,)*
        }

        impl Op {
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

operations! {
    FAdd Arithmetic 1,
    FSub Arithmetic 1,
    FMul Arithmetic 1,
    FDiv Arithmetic 4,
    Sqrt Arithmetic 4,
    Rsqrt Arithmetic 4,
    Sin Arithmetic 4,
    Cos Arithmetic 4,
    Exp2 Arithmetic 4,
    Log2 Arithmetic 4,
    Floor Arithmetic 1,
    Ceil Arithmetic 1,
    Trunc Arithmetic 1,
    Round Arithmetic 1,
    Frac Arithmetic 1,

    FNeg Move 1,
    FAbs Move 1,
    FMin Move 1,
    FMax Move 1,
    /// `a ? b : c`
    Select Move 1,
    Copy Move 0,
    /// `a` in the running lanes, `b` in the others. Only code generation makes it.
    Merge Move 0,

    Saturate Blind 1,
    /// Gives every NaN the same bits.
    Canonical Blind 0,
    FEq Blind 1,
    FNe Blind 1,
    FLt Blind 1,
    FLe Blind 1,
    FToI Blind 1,
    FToU Blind 1,
    FToHalf Blind 1,

    HalfToF Integer 1,
    IToF Integer 1,
    UToF Integer 1,
    IAdd Integer 1,
    ISub Integer 1,
    IMul Integer 1,
    IDiv Integer 4,
    UDiv Integer 4,
    IRem Integer 4,
    URem Integer 4,
    And Integer 1,
    Or Integer 1,
    Xor Integer 1,
    Shl Integer 1,
    IShr Integer 1,
    UShr Integer 1,
    IMin Integer 1,
    IMax Integer 1,
    UMin Integer 1,
    UMax Integer 1,
    IEq Integer 1,
    INe Integer 1,
    ILt Integer 1,
    ILe Integer 1,
    ULt Integer 1,
    ULe Integer 1,
    CountBits Integer 1,
    ReverseBits Integer 1,
    /// The position of the highest set bit, or all ones.
    HighBit Integer 1,

    // Fused forms round exactly as their parts do, and cost their sum.
    /// `a * b + c`
    MulAdd Arithmetic 2,
    /// `a * b - c`
    MulSub Arithmetic 2,
    /// `c - a * b`
    SubMul Arithmetic 2,
    /// `a * b * c`
    MulMul Arithmetic 2,
    /// `a + b + c`
    AddAdd Arithmetic 2,
    /// `(a - b) * c`
    DiffMul Arithmetic 2,
    /// `(a - b) * c + d`
    DiffMulAdd Arithmetic 3,
    /// `a * b + c * d`
    Dot2 Arithmetic 3,
    /// `a * b - c * d`
    Cross2 Arithmetic 3,
    /// `a * b + c * d + e * f`
    Dot3 Arithmetic 5,
    /// `sqrt(a) - b`
    SqrtSub Arithmetic 5,
    /// `abs(a - b)`
    AbsDiff Arithmetic 2,
    /// `max(a - b, c)`
    DiffMax Arithmetic 2,
    /// `saturate(a * b + c)`
    MulAddSaturate Blind 3,
    /// `saturate((a - b) * c + d)`
    DiffMulAddSaturate Blind 4,
    /// `a < b ? c : d`
    SelectLess Move 2,
    /// `a * b + c`
    IMulAdd Integer 2,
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
