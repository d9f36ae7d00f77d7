//! Accesses to numbers of any width.

use super::builder::Builder;
use super::effect::{Access, Effect, Handle};
use super::op::Op;
use super::{Number, Value, Width};
use crate::reflection::ScalarKind;
use crate::resources::AtomicOp;

/// A number in a buffer, at so many bytes from some base.
pub type Member = (u32, Number);

fn bits_of(number: Number) -> Number {
    Number::new(ScalarKind::Uint, number.width)
}

impl Builder {
    /// Reads the members at `base` bytes, with one access for each run of adjacent words.
    pub fn load_members(&mut self, site: u32, handle: Handle, base: Value, members: &[Member]) -> Vec<Value> {
        let mut words = self.load_words(site, handle, base, &word_offsets(members)).into_iter();
        let mut next = || words.next().expect("each word was asked for");
        let load = |&(offset, number): &Member| match number.width {
            Width::Word => next(),
            Width::Long => self.join(next(), next()),
            Width::Short => {
                let at = self.op_uint(Op::IAdd, base, offset);
                let bits = self.access(Access::LoadShort, site, handle, &[at], 1)[0];
                self.reinterpret(bits, bits_of(number), number)
            }
        };
        members.iter().map(load).collect()
    }

    pub fn store_members(&mut self, site: u32, handle: Handle, base: Value, members: &[Member], values: &[Value]) {
        let mut words = Vec::new();
        for (&(offset, number), &value) in members.iter().zip(values) {
            match number.width {
                Width::Word => words.push(value),
                Width::Long => words.extend(self.split(value)),
                Width::Short => {
                    let args = [self.op_uint(Op::IAdd, base, offset), self.reinterpret(value, number, bits_of(number))];
                    self.access(Access::StoreShort, site, handle, &args, 0);
                }
            }
        }
        for run in adjacent_runs(&word_offsets(members)) {
            let mut args = vec![self.op_uint(Op::IAdd, base, run.first_offset)];
            args.extend(run.positions.iter().map(|&position| words[position]));
            self.access(Access::Store, site, handle, &args, 0);
        }
    }

    fn load_words(&mut self, site: u32, handle: Handle, base: Value, offsets: &[u32]) -> Vec<Value> {
        let mut words = vec![base; offsets.len()];
        for Run { first_offset, positions } in adjacent_runs(offsets) {
            let at = self.op_uint(Op::IAdd, base, first_offset);
            for (&position, word) in
                positions.iter().zip(self.access(Access::Load, site, handle, &[at], positions.len()))
            {
                words[position] = word;
            }
        }
        words
    }

    /// The offset of a structure, which does not wrap around into the buffer however large the index.
    pub fn structure_offset(&mut self, index: Value, stride_bytes: u32) -> Value {
        let index = self.op_uint(Op::UMin, index, u32::MAX / stride_bytes.max(1) - 1);
        self.op_uint(Op::IMul, index, stride_bytes)
    }

    /// A texel's four channels as numbers. One of 64 bits takes two.
    pub fn numbers_of_texel(&mut self, channels: &[Value], of: Number) -> [Value; 4] {
        let numbers: Vec<Value> = match of.width {
            Width::Long => channels.chunks_exact(2).map(|pair| self.join(pair[0], pair[1])).collect(),
            _ => channels.iter().map(|&channel| self.narrow(channel, of)).collect(),
        };
        self.padded(&numbers)
    }

    pub fn texel_of_numbers(&mut self, numbers: &[Value], of: Number) -> [Value; 4] {
        let channels: Vec<Value> = match of.width {
            Width::Long => numbers.iter().flat_map(|&number| self.split(number)).collect(),
            _ => numbers.iter().map(|&number| self.word_from(number, of)).collect(),
        };
        self.padded(&channels)
    }

    /// An atomic of 32 or 64 bits on a resource, with its value and its comparand. Gives the old value.
    pub fn atomic(
        &mut self,
        (op, width): (AtomicOp, Width),
        site: u32,
        handle: Handle,
        at: [Value; 3],
        operands: [Value; 2],
    ) -> Value {
        if width != Width::Long {
            return self.access(Access::Atomic(op), site, handle, &[&at[..], &operands].concat(), 1)[0];
        }
        let operands = operands.map(|operand| self.split(operand));
        let old = self.access(Access::LongAtomic(op), site, handle, &[&at[..], operands.as_flattened()].concat(), 2);
        self.join(old[0], old[1])
    }

    /// The same on groupshared memory.
    pub fn shared_atomic(
        &mut self,
        (op, width): (AtomicOp, Width),
        array: u32,
        index: Value,
        operands: [Value; 2],
    ) -> Value {
        if width != Width::Long {
            return self.effect_value(Effect::SharedAtomic { array, op }, &[index, operands[0], operands[1]]);
        }
        let (arrays, operands) = ([array, self.high_array(array)], operands.map(|operand| self.split(operand)));
        let old =
            self.effect(Effect::SharedLongAtomic { arrays, op }, &[&[index], operands.as_flattened()].concat(), 2);
        self.join(old[0], old[1])
    }
}

/// Those of the words that hold the members of 32 and 64 bits.
fn word_offsets(members: &[Member]) -> Vec<u32> {
    let words =
        |&(offset, number): &Member| (0..number.width.bytes() / 4).map(move |word| offset.wrapping_add(4 * word));
    members.iter().flat_map(words).collect()
}

/// Words that follow each other in memory.
struct Run {
    first_offset: u32,
    /// Among the offsets.
    positions: Vec<usize>,
}

fn adjacent_runs(offsets: &[u32]) -> Vec<Run> {
    let mut order: Vec<usize> = (0..offsets.len()).collect();
    order.sort_by_key(|&position| offsets[position]);
    let runs = order.chunk_by(|&a, &b| offsets[b] - offsets[a] == 4);
    runs.map(|positions| Run { first_offset: offsets[positions[0]], positions: positions.to_vec() }).collect()
}
