//! Algebraic identities. Each holds for every input, so `x + 0.0` (which changes -0) and `x * 0.0` are absent.

use super::rebuild::Rebuilder;
use crate::ir::{Op, Op::*, TRUE, Value};

const ONE: u32 = 1f32.to_bits();
const MINUS_ONE: u32 = (-1f32).to_bits();
const MINUS_ZERO: u32 = (-0f32).to_bits();

impl Rebuilder<'_> {
    /// A cheaper equal of an operation. A commutative one has any constant on its right.
    pub(super) fn simplify(&mut self, op: Op, args: &[Value]) -> Option<Value> {
        match *args {
            [a] => match (op, self.definition(a)?) {
                (FNeg, (FNeg, &[x])) => Some(x),
                (FAbs, (FNeg | FAbs, &[x])) => Some(self.op(FAbs, &[x])),
                (Saturate, (Saturate, _)) | (RoundHalf, (RoundHalf, _)) => Some(a),
                (HalfBits, (HalfToF, &[x])) => Some(self.with_constant(And, x, 0xffff)),
                _ => None,
            },
            [a, b] if let Some(bits) = self.values.as_constant(b) => self.simplify_with_constant(op, a, b, bits),
            [a, b] => match (op, self.definition(b)) {
                (And | Or | IMin | IMax | UMin | UMax | FMin | FMax, _) if a == b => Some(a),
                (ISub | Xor, _) if a == b => Some(self.values.constant(0)),
                (FAdd, Some((FNeg, &[x]))) => Some(self.op(FSub, &[a, x])),
                (FSub, Some((FNeg, &[x]))) => Some(self.op(FAdd, &[a, x])),
                _ => None,
            },
            [condition, then, otherwise] if op == Select => self.simplify_select(condition, then, otherwise),
            _ => None,
        }
    }

    fn definition(&self, value: Value) -> Option<(Op, &[Value])> {
        let (op, args) = self.definitions.get(&value)?;
        args.iter().all(|&arg| self.in_scope(arg)).then_some((*op, args))
    }

    /// `x`, if the value is `!x`.
    pub(super) fn negated(&self, value: Value) -> Option<Value> {
        match self.definition(value)? {
            (Xor, &[x, ones]) if self.values.as_constant(ones) == Some(TRUE) => Some(x),
            _ => None,
        }
    }

    /// `x` and `n`, if the value is `x + n` for a constant that is not negative.
    pub(super) fn base_and_offset(&self, value: Value) -> Option<(Value, u32)> {
        let (IAdd, &[base, offset]) = self.definition(value)? else { return None };
        self.values.as_constant(offset).filter(|&offset| offset as i32 >= 0).map(|offset| (base, offset))
    }

    fn with_constant(&mut self, op: Op, a: Value, bits: u32) -> Value {
        let b = self.values.constant(bits);
        self.op(op, &[a, b])
    }

    fn simplify_with_constant(&mut self, op: Op, a: Value, b: Value, bits: u32) -> Option<Value> {
        Some(match (op, bits) {
            (IAdd | Or | Xor | Shl | IShr | UShr | UMax | FSub, 0) | (IMul | IDiv | UDiv, 1) | (And, TRUE) => a,
            (FMul | FDiv, ONE) | (FAdd, MINUS_ZERO) => a,
            (IMul | And, 0) | (Or, TRUE) => b,
            (FMul, MINUS_ONE) => self.op(FNeg, &[a]),
            (ISub, _) => self.with_constant(IAdd, a, bits.wrapping_neg()),
            (UDiv, _) if bits.is_power_of_two() => self.with_constant(UShr, a, bits.ilog2()),
            (URem, _) if bits.is_power_of_two() => self.with_constant(And, a, bits - 1),
            (FDiv, _) if let Some(inverse) = exact_inverse(bits) => self.with_constant(FMul, a, inverse),
            _ => match (op, self.definition(a)?) {
                (INe, (inner, _)) if bits == 0 && inner.compares() => a,
                (IAdd | IMul | And | Or | Xor, (inner, &[x, c])) if inner == op => {
                    let both = self.values.fold(op, &[c, b])?;
                    self.op(op, &[x, both])
                }
                // Moving the constant outwards shows which addresses are adjacent.
                (IMul, (IAdd, &[x, c])) => {
                    let offset = self.values.fold(IMul, &[c, b])?;
                    let scaled = self.op(IMul, &[x, b]);
                    self.op(IAdd, &[scaled, offset])
                }
                _ => return None,
            },
        })
    }

    fn simplify_select(&mut self, condition: Value, then: Value, otherwise: Value) -> Option<Value> {
        if let Some(opposite) = self.negated(condition) {
            return Some(self.op(Select, &[opposite, otherwise, then]));
        }
        Some(match [condition, then, otherwise].map(|value| self.values.as_constant(value)) {
            [Some(0), ..] => otherwise,
            [Some(_), ..] => then,
            _ if then == otherwise => then,
            [_, Some(TRUE), _] => self.op(Or, &[condition, otherwise]),
            _ if condition == then => self.op(Or, &[condition, otherwise]),
            // A float is not masked, since that would count as looking at its bits.
            [_, Some(_), Some(0)] => self.op(And, &[condition, then]),
            _ if condition == otherwise => self.op(And, &[condition, then]),
            _ => return None,
        })
    }
}

/// The inverse of a power of two, by which multiplying is the same as dividing.
fn exact_inverse(bits: u32) -> Option<u32> {
    let (value, inverse) = (f32::from_bits(bits), 1.0 / f32::from_bits(bits));
    (bits & 0x007f_ffff == 0 && value.is_normal() && inverse.is_normal()).then_some(inverse.to_bits())
}
