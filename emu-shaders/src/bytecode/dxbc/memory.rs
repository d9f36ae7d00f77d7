//! The instructions on resources and groupshared memory.

use super::decode::{Instruction, Operand};
use super::opcode::File;
use super::opcode::Opcode::{self, *};
use super::translator::Translator;
use crate::bytecode::emitter::Result;
use crate::ir::{Access, Effect, LodMode, Member, Number, Op, SampleArgs, SampleMode, Value, Width};
use crate::reflection::{BindingKind, SystemValue};
use crate::resources::AtomicOp;

const FLOAT: Number = Number::FLOAT;
const INT: Number = Number::INT;

/// Its operation, and whether its first operand takes the old value.
fn atomic(opcode: Opcode) -> Option<(AtomicOp, bool)> {
    let op = match opcode {
        AtomicIAdd | ImmAtomicIAdd => AtomicOp::Add,
        AtomicAnd | ImmAtomicAnd => AtomicOp::And,
        AtomicOr | ImmAtomicOr => AtomicOp::Or,
        AtomicXor | ImmAtomicXor => AtomicOp::Xor,
        AtomicIMin | ImmAtomicIMin => AtomicOp::MinInt,
        AtomicIMax | ImmAtomicIMax => AtomicOp::MaxInt,
        AtomicUMin | ImmAtomicUMin => AtomicOp::MinUint,
        AtomicUMax | ImmAtomicUMax => AtomicOp::MaxUint,
        AtomicCmpStore | ImmAtomicCmpExch => AtomicOp::CompareExchange,
        ImmAtomicExch => AtomicOp::Exchange,
        _ => return None,
    };
    Some((op, opcode > AtomicUMin))
}

impl Translator<'_> {
    /// Whether it is such an instruction, with the right operands.
    pub(super) fn memory(&mut self, of: &Instruction) -> Result<bool> {
        let (opcode, to, status, sources) = match (of.opcode.without_status(), &of.operands[..]) {
            (Some(opcode), [to, status, sources @ ..]) => (opcode, to, Some(status), sources),
            (None, [to, sources @ ..]) => (of.opcode, to, None, sources),
            _ => return Ok(false),
        };
        let Some((results, swizzled)) = self.read(of, opcode, to, sources, status.is_some())? else {
            return self.change(of, to, sources);
        };
        self.write_swizzled(to, swizzled, &results[..results.len().min(4)], of.bits(13, 1) == 1)?;
        if let (Some(to), Some(&status)) = (status, results.get(4)) {
            self.write(to, to.written().map(|position| (position, status)))?;
        }
        Ok(true)
    }

    /// Up to four results and any status, with the operand that swizzles them.
    fn read<'o>(
        &mut self,
        of: &Instruction,
        opcode: Opcode,
        to: &Operand,
        sources: &'o [Operand],
        wants_status: bool,
    ) -> Result<Option<(Vec<Value>, &'o Operand)>> {
        let (offset, zero, start) =
            (of.offset.map(|texels| self.out.ir.uint(texels as u32)), self.out.ir.uint(0), self.out.ir.position());
        let (mut results, source) = match (opcode, sources) {
            (Ld | LdMs | LdUavTyped, [address, source, sample @ ..]) => {
                let ([x, y, z, mip], resource) = (self.components(address, INT)?, self.resource(source)?);
                let level = match sample {
                    [sample] => self.component(sample, 0, INT)?,
                    _ if opcode == Ld => mip,
                    _ => zero,
                };
                (self.out.load_texel(resource, [x, y, z], offset, level), source)
            }
            (LdRaw | LdStructured, [address @ .., source]) => (self.load_words(to, source, address)?, source),
            (
                Sample | SampleB | SampleL | SampleD | SampleC | SampleCLz | Gather4 | Gather4C | Lod,
                [address, source, sampler, rest @ ..],
            ) => {
                let Some(results) = self.sample(opcode, [address, source, sampler], offset, rest)? else {
                    return Ok(None);
                };
                (results, source)
            }
            (Gather4Po | Gather4PoC, [address, offset, source, sampler, rest @ ..]) => {
                let six_bits = |this: &mut Self, word| {
                    [Op::Shl, Op::IShr].into_iter().fold(word, |word, op| this.out.ir.op_uint(op, word, 26))
                };
                let [x, y] = self.components(offset, INT)?.map(|word| six_bits(self, word));
                let opcode = if opcode == Gather4Po { Gather4 } else { Gather4C };
                let Some(results) = self.sample(opcode, [address, source, sampler], [x, y, zero], rest)? else {
                    return Ok(None);
                };
                (results, source)
            }
            _ => return self.query(of, sources),
        };
        if wants_status {
            results = [&self.out.ir.padded::<4>(&results)[..], &[self.out.ir.status_since(start)]].concat();
        }
        Ok(Some((results, source)))
    }

    fn sample(
        &mut self,
        opcode: Opcode,
        [address, texture, sampler]: [&Operand; 3],
        offset: [Value; 3],
        rest: &[Operand],
    ) -> Result<Option<Vec<Value>>> {
        let (coords, channel) = (self.components::<4>(address, FLOAT)?, sampler.swizzle[0]);
        let (texture, sampler) = (self.resource(texture)?, self.resource(sampler)?);
        let mut args = SampleArgs { offset, ..self.out.sample_args(texture, sampler, &coords) };
        let (compare, gather) =
            (matches!(opcode, SampleC | SampleCLz | Gather4C), matches!(opcode, Gather4 | Gather4C).then_some(channel));
        let (lod, clamp) = match (opcode, rest) {
            (Lod, []) => {
                return self
                    .out
                    .require_quads()
                    .map(|()| Some(self.out.access(Access::LevelOfDetail, texture, &args.to_vec(), 2)));
            }
            (Sample, clamp) => (LodMode::Implicit, clamp),
            (Gather4, clamp) => (LodMode::Level, clamp),
            (SampleD, [ddx, ddy, clamp @ ..]) => {
                (args.ddx, args.ddy) = (self.components(ddx, FLOAT)?, self.components(ddy, FLOAT)?);
                (LodMode::Gradients, clamp)
            }
            (_, [operand, clamp @ ..]) => {
                *(if compare { &mut args.compare } else { &mut args.lod }) = self.component(operand, 0, FLOAT)?;
                let lod = match opcode {
                    SampleB => LodMode::Bias,
                    SampleC => LodMode::Implicit,
                    _ => LodMode::Level,
                };
                (lod, clamp)
            }
            _ => return Ok(None),
        };
        if let [clamp] = clamp {
            args.min_lod = self.component(clamp, 0, FLOAT)?;
        }
        let channels = self.out.sample(texture, SampleMode { lod, compare, gather, ..SampleMode::default() }, args)?;
        Ok(Some(if compare && gather.is_none() { vec![channels[0]; 4] } else { channels }))
    }

    fn query<'o>(&mut self, of: &Instruction, sources: &'o [Operand]) -> Result<Option<(Vec<Value>, &'o Operand)>> {
        let zero = self.out.ir.uint(0);
        Ok(Some(match (of.opcode, sources) {
            (BufInfo, [source]) => {
                (vec![self.resource(source).map(|buffer| self.out.dimensions(buffer, zero)[0])?; 4], source)
            }
            (SampleInfo, [source]) => {
                let samples = self.samples_of(source)?;
                (vec![if of.bits(11, 1) == 1 { samples } else { self.out.ir.op(Op::UToF, &[samples]) }], source)
            }
            (SamplePos, [source, index]) => {
                let (samples, index) = (self.samples_of(source)?, self.component(index, 0, INT)?);
                (self.out.ir.sample_position(samples, index).into(), source)
            }
            (ResInfo, [level, source]) => {
                const RECIPROCAL: u32 = 1;
                const UINT: u32 = 2;
                let (level, texture, form) = (self.component(level, 0, INT)?, self.resource(source)?, of.bits(11, 2));
                let axes = if let BindingKind::Texture(dimension, _) = texture.kind {
                    dimension.sizes() - u32::from(dimension.is_array())
                } else {
                    0
                };
                let sizes = self.out.dimensions(texture, level);
                let convert = |(axis, size): (u32, Value)| {
                    let size = if form == UINT { size } else { self.out.ir.op(Op::UToF, &[size]) };
                    if form == RECIPROCAL && axis < axes { self.out.ir.rcp(size) } else { size }
                };
                ((0..4).zip(sizes).map(convert).collect(), source)
            }
            _ => return Ok(None),
        }))
    }

    fn samples_of(&mut self, source: &Operand) -> Result<Value> {
        if source.file == File::Rasterizer {
            return self.out.pixel_value(SystemValue::SampleCount);
        }
        let (texture, zero) = (self.resource(source)?, self.out.ir.uint(0));
        Ok(self.out.dimensions(texture, zero)[4])
    }

    /// A byte offset, or an index and then one.
    fn address(&mut self, operands: &[Operand]) -> Result<[Value; 3]> {
        let parts = operands.iter().map(|part| self.component(part, 0, INT)).collect::<Result<Vec<_>>>()?;
        Ok(self.out.ir.padded(&parts))
    }

    /// The array and the index of a word, if the operand is groupshared memory.
    fn shared_word(&mut self, memory: &Operand, [first, second, _]: [Value; 3]) -> Option<(u32, Value)> {
        let &(array, stride_bytes) = self.shared.get(&memory.index(0)).filter(|_| memory.file == File::Shared)?;
        let Some(stride_bytes) = stride_bytes else { return Some((array, self.out.ir.op_uint(Op::UShr, first, 2))) };
        let parts = [self.out.ir.op_uint(Op::IMul, first, stride_bytes / 4), self.out.ir.op_uint(Op::UShr, second, 2)];
        Some((array, self.out.ir.op(Op::IAdd, &parts)))
    }

    fn load_words(&mut self, to: &Operand, source: &Operand, address: &[Operand]) -> Result<Vec<Value>> {
        let (at, count) = (
            self.address(address)?,
            to.written().map(|position| u32::from(source.swizzle[position]) + 1).max().unwrap_or(1),
        );
        if let Some((array, index)) = self.shared_word(source, at) {
            return Ok(self.out.ir.effect(
                Effect::SharedLoad { array, offsets: (0..count).collect() },
                &[index],
                count as usize,
            ));
        }
        let buffer = self.resource(source)?;
        let offset = self.out.address(buffer, at)[0];
        Ok(self.out.access(Access::Load, buffer, &[offset], count as usize))
    }

    /// Stores, atomics and counters.
    fn change(&mut self, of: &Instruction, first: &Operand, sources: &[Operand]) -> Result<bool> {
        match (of.opcode, sources) {
            (StoreUavTyped, [address, value]) => {
                let (texture, at, channels) =
                    (self.resource(first)?, self.components(address, INT)?, self.components(value, FLOAT)?);
                self.out.store_texel(texture, at, channels);
            }
            (StoreRaw | StoreStructured, [address @ .., value]) => self.store_words(first, address, value)?,
            (ImmAtomicAlloc | ImmAtomicConsume, [buffer]) => {
                let buffer = self.resource(buffer)?;
                let count =
                    self.out.access(Access::Count { increment: of.opcode == ImmAtomicAlloc }, buffer, &[], 1)[0];
                self.write(first, first.written().map(|position| (position, count)))?;
            }
            _ if let Some((op, gives_old)) = atomic(of.opcode) => {
                let [target, address, compare @ .., value] = &of.operands[usize::from(gives_old)..] else {
                    return Ok(false);
                };
                let (at, operands) =
                    (self.components(address, INT)?, [self.component(value, 0, INT)?, self.address(compare)?[0]]);
                let old = match self.shared_word(target, at) {
                    Some((array, index)) => self.out.ir.shared_atomic((op, Width::Word), array, index, operands),
                    None => {
                        let resource = self.resource(target)?;
                        let at = self.out.address(resource, at);
                        self.out.ir.atomic((op, Width::Word), self.out.site, resource.handle, at, operands)
                    }
                };
                self.write(
                    first,
                    first.written().filter(|_| gives_old).map(|position| (position, old)).collect::<Vec<_>>(),
                )?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn store_words(&mut self, to: &Operand, address: &[Operand], value: &Operand) -> Result<()> {
        let (at, words) = (
            self.address(address)?,
            to.written().map(|position| self.word(value, position)).collect::<Result<Vec<_>>>()?,
        );
        let offsets = to.written().map(|position| position as u32);
        if let Some((array, index)) = self.shared_word(to, at) {
            self.out.ir.effect(
                Effect::SharedStore { array, offsets: offsets.collect() },
                &[&[index], &words[..]].concat(),
                0,
            );
            return Ok(());
        }
        let (buffer, members): (_, Vec<Member>) = (self.resource(to)?, offsets.map(|word| (4 * word, INT)).collect());
        let base = self.out.address(buffer, at)[0];
        self.out.ir.store_members(self.out.site, buffer.handle, base, &members, &words);
        Ok(())
    }
}
