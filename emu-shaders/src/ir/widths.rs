//! Numbers of 16 and 64 bits, made of the IR's 32-bit operations.
//!
//! A 16-bit integer is a word whose high half is zero. A 16-bit float is the 32-bit float of the same value, so one
//! rounding after a 32-bit operation gives the exact result. A 64-bit number is one [`Value`] with a high word.

use super::Value;
use super::builder::Builder;
use super::effect::Effect;
use super::number::{Number, Width};
use super::op::{Class, Op};
use super::wide::{self, WideOp};
use crate::reflection::ScalarKind::{self, Bool, Float, Int, Uint};

impl Builder {
    /// The number that memory would hold as these bits.
    pub fn number(&mut self, of: Number, bits: u64) -> Value {
        let [low, high] = [bits as u32, (bits >> 32) as u32].map(|word| self.uint(word));
        let bits = match of.width {
            Width::Short => self.op_uint(Op::And, low, 0xffff),
            Width::Word => low,
            Width::Long => self.join(low, high),
        };
        self.reinterpret(bits, Number::new(Uint, of.width), of)
    }

    /// The nearest number to a constant.
    pub fn number_near(&mut self, of: Number, value: f64) -> Value {
        let double = self.number(Number::DOUBLE, value.to_bits());
        self.convert(double, Number::DOUBLE, of)
    }

    /// The same bits as another type of the same width.
    pub fn reinterpret(&mut self, x: Value, from: Number, to: Number) -> Value {
        match (from == Number::HALF, to == Number::HALF) {
            (false, true) => self.op(Op::HalfToF, &[x]),
            (true, false) => self.op(Op::HalfBits, &[x]),
            _ => x,
        }
    }

    /// The same for several numbers and any widths, with the first number lowest.
    pub fn regroup_bits(&mut self, numbers: &[Value], from: Number, to: Number) -> Vec<Value> {
        if from.width == to.width {
            return numbers.iter().map(|&x| self.reinterpret(x, from, to)).collect();
        }
        let short = Number::new(Uint, Width::Short);
        let words: Vec<Value> = match from.width {
            Width::Word => numbers.to_vec(),
            Width::Long => numbers.iter().flat_map(|&x| self.split(x)).collect(),
            Width::Short => {
                let pack = |pair: &[Value]| {
                    let [low, high] = [pair[0], pair[1]].map(|x| self.reinterpret(x, from, short));
                    let high = self.op_uint(Op::Shl, high, 16);
                    self.op(Op::Or, &[low, high])
                };
                numbers.chunks_exact(2).map(pack).collect()
            }
        };
        match to.width {
            Width::Word => words,
            Width::Long => words.chunks_exact(2).map(|pair| self.join(pair[0], pair[1])).collect(),
            Width::Short => {
                let unpack = |word| {
                    [self.op_uint(Op::And, word, 0xffff), self.op_uint(Op::UShr, word, 16)]
                        .map(|x| self.reinterpret(x, short, to))
                };
                words.into_iter().flat_map(unpack).collect()
            }
        }
    }

    fn sign_extend_short(&mut self, x: Value) -> Value {
        let top = self.op_uint(Op::Shl, x, 16);
        self.op_uint(Op::IShr, top, 16)
    }

    /// A 32-bit result as a number of this type.
    pub fn narrow(&mut self, x: Value, to: Number) -> Value {
        self.convert(x, Number::of(to.kind), to)
    }

    /// The 32-bit number of the same kind.
    pub fn word_from(&mut self, x: Value, from: Number) -> Value {
        self.convert(x, from, Number::of(from.kind))
    }

    /// Floats round to the nearest. They become integers by truncation and saturation; integers wrap.
    pub fn convert(&mut self, x: Value, from: Number, to: Number) -> Value {
        use Width::{Long, Short, Word};
        match ((from.kind, from.width), (to.kind, to.width)) {
            _ if from == to => x,
            ((Int | Uint, a), (Int | Uint, b)) if a == b => x,
            (_, (Bool, _)) => {
                let zero = self.uint(0);
                self.apply(from.width, if from.kind == Float { Op::FNe } else { Op::INe }, &[x, zero])
            }
            ((Bool, _), (Float, Short | Word)) => self.op_float(Op::And, x, 1.0),
            ((Bool, _), _) => {
                let bit = self.op_uint(Op::And, x, 1);
                self.convert(bit, Number::UINT, to)
            }
            ((_, Short), _) => {
                let word = if from.kind == Int { self.sign_extend_short(x) } else { x };
                self.convert(word, Number::of(from.kind), to)
            }
            ((Int | Uint, _), (Int | Uint, Short)) => self.op_uint(Op::And, x, 0xffff),
            ((Int | Uint, _), (Int | Uint, Word)) => self.split(x)[0],
            ((Int | Uint, _), (Int | Uint, Long)) => {
                let high = if from.kind == Int { self.op_uint(Op::IShr, x, 31) } else { self.uint(0) };
                self.join(x, high)
            }
            (_, (_, Short)) => {
                let word = self.convert(x, from, Number::of(to.kind));
                self.saturate_to_short(word, to.kind)
            }
            ((_, Long), _) | (_, (_, Long)) => self.wide(WideOp::Convert(from, to), &[x]),
            ((Float, _), _) => self.op(to.choose([Op::Copy, Op::FToI, Op::FToU]), &[x]),
            _ => self.op(from.choose([Op::Copy, Op::IToF, Op::UToF]), &[x]),
        }
    }

    fn saturate_to_short(&mut self, x: Value, kind: ScalarKind) -> Value {
        match kind {
            Float => self.op(Op::RoundHalf, &[x]),
            Int => [(Op::IMin, 0x7fff), (Op::IMax, 0xffff_8000), (Op::And, 0xffff)]
                .into_iter()
                .fold(x, |x, (op, operand)| self.op_uint(op, x, operand)),
            Uint | Bool => self.op_uint(Op::UMin, x, 0xffff),
        }
    }

    /// An operation on numbers of any one width. Comparisons and counts of bits give 32 bits.
    pub fn apply(&mut self, width: Width, op: Op, args: &[Value]) -> Value {
        match width {
            Width::Word => self.op(op, args),
            Width::Short => self.apply_short(op, args),
            Width::Long => self.apply_long(op, args),
        }
    }

    fn apply_short(&mut self, op: Op, args: &[Value]) -> Value {
        use Op::*;
        let mut args = args.to_vec();
        if matches!(op, Shl | IShr | UShr) {
            args[1] = self.op_uint(And, args[1], 15);
        }
        if matches!(op, IDiv | IRem | IShr | IMin | IMax | ILt | ILe) {
            args.iter_mut().for_each(|arg| *arg = self.sign_extend_short(*arg));
        }
        let result = self.op(op, &args);
        match op {
            _ if op.class() == Class::Arithmetic => self.op(RoundHalf, &[result]),
            ReverseBits => self.op_uint(UShr, result, 16),
            IAdd | ISub | IMul | IDiv | UDiv | IRem | URem | Shl | IShr | IMin | IMax => {
                self.op_uint(And, result, 0xffff)
            }
            _ => result,
        }
    }

    /// What masks and counters need is done by the word, where the optimiser and native code reach it.
    fn apply_long(&mut self, op: Op, args: &[Value]) -> Value {
        use Op::*;
        let ([a, high_a], [b, high_b]) = (self.split(args[0]), self.split(args[args.len() - 1]));
        let [low, high] = match (op, self.as_constant(b).map(|count| count & 63)) {
            (And | Or | Xor, _) => [self.op(op, &[a, b]), self.op(op, &[high_a, high_b])],
            (IAdd | ISub, _) => {
                let (low, high) = (self.op(op, &[a, b]), self.op(op, &[high_a, high_b]));
                let carries = self.op(ULt, &if op == IAdd { [low, a] } else { [a, b] });
                [low, self.op(if op == IAdd { ISub } else { IAdd }, &[high, carries])]
            }
            (IEq | INe, _) => {
                let words = [self.op(op, &[a, b]), self.op(op, &[high_a, high_b])];
                return self.op(if op == IEq { And } else { Or }, &words);
            }
            (Shl, Some(count @ 32..)) => [self.uint(0), self.op_uint(Shl, a, count)],
            (UShr, Some(count @ 32..)) => [self.op_uint(UShr, high_a, count), self.uint(0)],
            (FNeg | FAbs, _) => {
                [a, self.op_uint(if op == FNeg { Xor } else { And }, high_a, (1 << 31) - u32::from(op == FAbs))]
            }
            _ if wide::is_defined(op) => return self.wide(WideOp::Plain(op), args),
            // D3D has these for floats alone.
            _ => {
                let floats: Vec<_> = args.iter().map(|&arg| self.word_from(arg, Number::DOUBLE)).collect();
                let result = self.op(op, &floats);
                return self.narrow(result, Number::DOUBLE);
            }
        };
        self.join(low, high)
    }

    pub fn wide(&mut self, op: WideOp, args: &[Value]) -> Value {
        let words: Vec<Value> = args.iter().flat_map(|&arg| self.split(arg)).collect();
        let known: Option<Vec<u32>> = words.iter().map(|&word| self.as_constant(word)).collect();
        let result = match known {
            Some(known) => wide::evaluate(op, &known).map(|word| self.uint(word)).into(),
            None => self.effect(Effect::Wide(op), &words, 2),
        };
        if op.gives_word() { result[0] } else { self.join(result[0], result[1]) }
    }

    /// Applies a move of words, such as one between lanes, to a number of any width.
    pub fn by_word(&mut self, width: Width, x: Value, mut apply: impl FnMut(&mut Self, Value) -> Value) -> Value {
        if width != Width::Long {
            return apply(self, x);
        }
        let [low, high] = self.split(x).map(|word| apply(self, word));
        self.join(low, high)
    }

    pub fn negate(&mut self, of: Number, x: Value) -> Value {
        let zero = self.uint(0);
        if of.kind == Float { self.apply(of.width, Op::FNeg, &[x]) } else { self.apply(of.width, Op::ISub, &[zero, x]) }
    }

    pub fn complement(&mut self, width: Width, x: Value) -> Value {
        let ones = self.number(Number::new(Uint, width), u64::MAX);
        self.apply(width, Op::Xor, &[x, ones])
    }

    pub fn absolute(&mut self, of: Number, x: Value) -> Value {
        match of.kind {
            Float => self.apply(of.width, Op::FAbs, &[x]),
            Int => {
                let negated = self.negate(of, x);
                self.apply(of.width, Op::IMax, &[x, negated])
            }
            Uint | Bool => x,
        }
    }

    pub fn clamp(&mut self, of: Number, [x, least, most]: [Value; 3]) -> Value {
        let raised = self.apply(of.width, of.choose([Op::FMax, Op::IMax, Op::UMax]), &[x, least]);
        self.apply(of.width, of.choose([Op::FMin, Op::IMin, Op::UMin]), &[raised, most])
    }

    /// -1, 0 or 1 as a 32-bit integer.
    pub fn sign(&mut self, of: Number, x: Value) -> Value {
        let (less, zero) = (of.choose([Op::FLt, Op::ILt, Op::ULt]), self.uint(0));
        let sides = [self.apply(of.width, less, &[x, zero]), self.apply(of.width, less, &[zero, x])];
        self.op(Op::ISub, &sides)
    }

    /// Compares a float's magnitude with infinity.
    pub fn against_infinity(&mut self, of: Number, comparison: Op, x: Value) -> Value {
        let sides = [self.absolute(of, x), self.number_near(of, f64::INFINITY)];
        self.apply(of.width, comparison, &sides)
    }

    /// `x - y * round(x / y)`
    pub fn remainder(&mut self, width: Width, round: Op, x: Value, y: Value) -> Value {
        let quotient = self.apply(width, Op::FDiv, &[x, y]);
        let whole = self.apply(width, round, &[quotient]);
        let taken = self.apply(width, Op::FMul, &[y, whole]);
        self.apply(width, Op::FSub, &[x, taken])
    }

    /// `a * b + c`, rounded twice.
    pub fn multiply_add(&mut self, of: Number, [a, b, c]: [Value; 3]) -> Value {
        let product = self.apply(of.width, of.choose([Op::FMul, Op::IMul, Op::IMul]), &[a, b]);
        self.apply(of.width, of.choose([Op::FAdd, Op::IAdd, Op::IAdd]), &[product, c])
    }

    /// The position of the lowest set bit, or all ones.
    pub fn lowest_bit(&mut self, width: Width, x: Value) -> Value {
        let negated = self.negate(Number::new(Int, width), x);
        let alone = self.apply(width, Op::And, &[x, negated]);
        self.apply(width, Op::HighBit, &[alone])
    }

    /// The position of the highest bit that is set, or that differs from the sign; or all ones.
    pub fn highest_bit(&mut self, of: Number, mut x: Value) -> Value {
        if of.kind == Int {
            let last = self.uint(8 * of.width.bytes() - 1);
            let sign = self.apply(of.width, Op::IShr, &[x, last]);
            x = self.apply(of.width, Op::Xor, &[x, sign]);
        }
        self.apply(of.width, Op::HighBit, &[x])
    }

    /// The same counted from the top, as compiled code has it.
    pub fn highest_bit_from_top(&mut self, of: Number, x: Value) -> Value {
        let position = self.highest_bit(of, x);
        let (none, flipped) =
            (self.op_uint(Op::IShr, position, 31), self.op_uint(Op::Xor, position, 8 * of.width.bytes() - 1));
        self.op(Op::Or, &[flipped, none])
    }
}
