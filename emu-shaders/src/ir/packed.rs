//! Fields of bits, and bytes packed in words.

use super::builder::Builder;
use super::op::Op::{self, *};
use super::{Number, TRUE, Value};

impl Builder {
    /// `count` bits from `offset` on, shifted down with `UShr` or `IShr`. The field lies within the word.
    pub fn extract_bits(&mut self, shift_right: Op, base: Value, offset: Value, count: Value) -> Value {
        // Shifts count modulo 32, so this is 32 - count.
        let spare = self.negate_int(count);
        let above = self.op(ISub, &[spare, offset]);
        let top = self.op(Shl, &[base, above]);
        let parts = [self.op(shift_right, &[top, spare]), self.op_uint(INe, count, 0)];
        self.op(And, &parts)
    }

    /// D3D's form, which takes five bits of the count and the offset, and ends the field with the word.
    pub fn extract_field(&mut self, shift_right: Op, [count, offset, base]: [Value; 3]) -> Value {
        let [count, offset] = [count, offset].map(|operand| self.op_uint(And, operand, 31));
        let word = self.uint(32);
        let room = self.op(ISub, &[word, offset]);
        let count = self.op(UMin, &[count, room]);
        self.extract_bits(shift_right, base, offset, count)
    }

    pub fn insert_bits(&mut self, base: Value, insert: Value, offset: Value, count: Value) -> Value {
        let (all, zero) = (self.uint(TRUE), self.uint(0));
        let ones = self.extract_bits(UShr, all, zero, count);
        let (mask, moved) = (self.op(Shl, &[ones, offset]), self.op(Shl, &[insert, offset]));
        let changes = self.op(Xor, &[base, moved]);
        let changes = self.op(And, &[changes, mask]);
        self.op(Xor, &[base, changes])
    }

    /// D3D's form, which takes five bits of the count.
    pub fn insert_field(&mut self, [count, offset, insert, base]: [Value; 4]) -> Value {
        let count = self.op_uint(And, count, 31);
        self.insert_bits(base, insert, offset, count)
    }

    /// The lowest first.
    pub fn unpack_bytes(&mut self, word: Value, signed: bool) -> [Value; 4] {
        [24, 16, 8, 0].map(|above| {
            let top = self.op_uint(Shl, word, above);
            self.op_uint(if signed { IShr } else { UShr }, top, 24)
        })
    }

    /// The low bytes of four signed words, after clamping them to a range if one is given.
    pub fn pack_bytes(&mut self, words: &[Value], range: Option<[i32; 2]>) -> Value {
        let byte = |(index, &word): (u32, &Value)| {
            let clamps = range.into_iter().flat_map(|[least, most]| [(IMax, least as u32), (IMin, most as u32)]);
            clamps.chain([(And, 0xff), (Shl, 8 * index)]).fold(word, |x, (op, operand)| self.op_uint(op, x, operand))
        };
        let bytes: Vec<Value> = (0..4).zip(words).map(byte).collect();
        self.reduce(Or, &bytes)
    }

    pub fn dot_of_bytes(&mut self, [a, b, sum]: [Value; 3], signed: bool) -> Value {
        let [a, b] = [a, b].map(|word| self.unpack_bytes(word, signed));
        let dot = self.dot_of(Number::INT, &a, &b);
        self.op(IAdd, &[sum, dot])
    }

    /// Adds the absolute differences of the bytes whose reference is not zero.
    pub fn masked_differences(&mut self, [reference, source, sum]: [Value; 3]) -> Value {
        let [reference, source] = [reference, source].map(|word| self.unpack_bytes(word, false));
        reference.into_iter().zip(source).fold(sum, |sum, (reference, source)| {
            let difference = self.op(ISub, &[reference, source]);
            let parts = [self.abs_int(difference), self.op_uint(INe, reference, 0)];
            let counted = self.op(And, &parts);
            self.op(IAdd, &[sum, counted])
        })
    }
}
