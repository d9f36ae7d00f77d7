//! Handles, and the operations on resources.

use smallvec::smallvec;

use super::Translator;
use super::interface::{CLASSES, ResourceType};
use super::model::{Call, Item, Shape};
use super::module::malformed;
use super::opcode::Opcode::{self, *};
use crate::bytecode::emitter::{Resource, Result};
use crate::ir::{Access, LodMode, Member, Number, SampleArgs, SampleMode, Value, Width};
use crate::reflection::{Binding, BindingKind, RegisterClass, ScalarKind};
use crate::resources::AtomicOp;

const ROW_BYTES: u32 = 16;

impl Translator<'_> {
    pub(super) fn handle(&mut self, opcode: Opcode, args: &[Item]) -> Result<Item> {
        let broken = || format!("a call of {opcode:?} is malformed, or names no declared resource");
        let known = |item: &Item| {
            item.words
                .iter()
                .map(|&word| self.out.ir.as_constant(word))
                .collect::<Option<Vec<u32>>>()
                .unwrap_or_default()
        };
        let (binding, register) = match (opcode, args) {
            (CreateHandle, [class, id, register, _]) if let (&[class], &[id]) = (&known(class)[..], &known(id)[..]) => {
                (self.interface.ranges.get(&(class, id)).copied(), register)
            }
            (CreateHandleFromBinding, [range, register, _]) if let [first, _, space, class] = known(range)[..] => {
                (self.interface.registers.get(&(class, space, first)).copied(), register)
            }
            (CreateHandleFromHeap, [index, _, _]) => {
                return Ok(Item { shape: Shape::Handle(None), words: smallvec![index.word()?] });
            }
            (AnnotateHandle, [handle @ Item { shape: Shape::Handle(binding), .. }, properties])
                if let [flags, detail] = known(properties)[..] =>
            {
                let is_declared = binding.is_some_and(|binding| !self.out.reflection.bindings[binding].indexes_heap);
                let binding = if is_declared { *binding } else { Some(self.heap_binding(flags, detail)?) };
                return Ok(Item { shape: Shape::Handle(binding), words: handle.words.clone() });
            }
            _ => return Err(broken()),
        };
        let binding = binding.ok_or_else(broken)?;
        Ok(Item {
            shape: Shape::Handle(Some(binding)),
            words: smallvec![self.out.element_at(binding, register.word()?)],
        })
    }

    fn heap_binding(&mut self, flags: u32, detail: u32) -> Result<usize> {
        let [is_uav, rasterizer_ordered, globally_coherent, compares] =
            [12, 13, 14, 15].map(|bit| flags >> bit & 1 == 1);
        let kind = ResourceType { shape: flags & 0xff, component: detail & 0xff, bytes: detail, compares }.kind()?;
        let class = match kind {
            BindingKind::Constants { .. } => RegisterClass::ConstantBuffer,
            BindingKind::Sampler { .. } => RegisterClass::Sampler,
            _ => CLASSES[usize::from(is_uav)],
        };
        self.out.charge(self.out.reflection.bindings.len() / 16)?;
        self.out.reflection.bind_once(Binding {
            rasterizer_ordered,
            globally_coherent,
            ..Binding::of_heap(class, kind)
        })
    }

    pub(super) fn resource(&mut self, handle: &Item) -> Result<Resource> {
        let Shape::Handle(Some(binding)) = handle.shape else { return malformed("a handle that names no resource") };
        Ok(self.out.resource(binding, handle.words[0]))
    }

    /// How a number lies in a resource: minimum precision takes 32 bits there.
    fn in_memory(&self, number: Number) -> Number {
        if self.interface.has_16_bit_types || number.width == Width::Long { number } else { Number::of(number.kind) }
    }

    /// Consecutive numbers, of which `mask` has a bit for each that counts.
    fn members(&self, number: Number, mask: u32) -> Vec<Member> {
        let stored = self.in_memory(number);
        (0..8).filter(|index| mask >> index & 1 == 1).map(|index| (index * stored.width.bytes(), stored)).collect()
    }

    fn load_numbers(&mut self, from: Resource, base: Value, number: Number, count: u32) -> Vec<Value> {
        let (members, stored) = (self.members(number, (1 << count) - 1), self.in_memory(number));
        let values = self.out.ir.load_members(self.out.site, from.handle, base, &members);
        values.into_iter().map(|value| self.out.ir.convert(value, stored, number)).collect()
    }

    /// `None` if the arguments fit no operation.
    pub(super) fn resource_call(&mut self, call: &Call) -> Result<Option<Vec<Value>>> {
        let (resource, zero, gives) = (self.resource(&call.items[0])?, self.out.ir.uint(0), call.gives);
        let is_typed = matches!(resource.kind, BindingKind::Typed(_) | BindingKind::Texture(..));
        let (start, constant) =
            (self.out.ir.position(), |this: &Self, value| this.out.ir.as_constant(value).unwrap_or(0));
        let read = match (call.opcode, &call.words[1..]) {
            (CBufferLoad, &[offset, _]) => return Ok(Some(self.load_numbers(resource, offset, gives, 1))),
            (CBufferLoadLegacy, &[row]) => {
                let offset = self.out.ir.structure_offset(row, ROW_BYTES);
                return Ok(Some(self.load_numbers(resource, offset, gives, call.count as u32)));
            }
            (TextureLoad, &[level, x, y, z, dx, dy, dz]) => {
                self.texel(call, |this| Ok(this.out.load_texel(resource, [x, y, z], [dx, dy, dz], level)))?
            }
            (BufferLoad, &[index, _]) if is_typed => {
                self.texel(call, |this| Ok(this.out.load_texel(resource, [index, zero, zero], [zero; 3], zero)))?
            }
            (BufferLoad | RawBufferLoad, &[index, offset, ref rest @ ..]) => {
                let mask = rest.first().map_or(15, |&mask| constant(self, mask) & 15);
                let base = self.out.address(resource, [index, offset, zero])[0];
                self.load_numbers(resource, base, gives, u32::BITS - mask.leading_zeros())
            }
            _ if let Some((mode, args)) = self.sample_operands(call, resource)? => {
                self.texel(call, |this| this.out.sample(resource, mode, args))?
            }
            _ => return self.other_resource_call(call, resource, is_typed),
        };
        let status = if call.wants_status { self.out.ir.status_since(start) } else { zero };
        Ok(Some([&self.out.ir.padded::<4>(&read)[..], &[status]].concat()))
    }

    fn texel(&mut self, call: &Call, read: impl FnOnce(&mut Self) -> Result<Vec<Value>>) -> Result<Vec<Value>> {
        read(self).map(|channels| self.out.ir.numbers_of_texel(&channels, call.gives).into())
    }

    fn sample_operands(&mut self, call: &Call, texture: Resource) -> Result<Option<(SampleMode, SampleArgs<Value>)>> {
        let offsets = match call.opcode {
            Sample | SampleBias | SampleLevel | SampleGrad | SampleCmp | SampleCmpLevelZero => 3,
            TextureGather | TextureGatherCmp => 2,
            _ => return Ok(None),
        };
        let Some((fixed, rest)) = call.words.split_at_checked(6 + offsets) else { return Ok(None) };
        let sampler = self.resource(&call.items[1])?;
        let mut args = SampleArgs {
            offset: self.out.ir.padded(&fixed[6..]),
            ..self.out.sample_args(texture, sampler, &fixed[2..6])
        };
        let compare = matches!(call.opcode, SampleCmp | SampleCmpLevelZero | TextureGatherCmp);
        let mut mode = SampleMode { lod: LodMode::Level, compare, ..SampleMode::default() };
        match (call.opcode, rest) {
            (Sample, &[clamp]) => (mode.lod, args.min_lod) = (LodMode::Implicit, clamp),
            (SampleBias, &[bias, clamp]) => (mode.lod, args.lod, args.min_lod) = (LodMode::Bias, bias, clamp),
            (SampleLevel, &[level]) => args.lod = level,
            (SampleGrad, &[a, b, c, d, e, f, clamp]) => {
                (mode.lod, args.ddx, args.ddy, args.min_lod) = (LodMode::Gradients, [a, b, c], [d, e, f], clamp)
            }
            (SampleCmp, &[reference, clamp]) => {
                (mode.lod, args.compare, args.min_lod) = (LodMode::Implicit, reference, clamp)
            }
            (SampleCmpLevelZero, &[reference]) => args.compare = reference,
            (TextureGather | TextureGatherCmp, &[channel, ref reference @ ..]) => {
                (mode.gather, [args.compare]) =
                    (Some(self.out.ir.as_constant(channel).unwrap_or(0) as u8 & 3), self.out.ir.padded(reference));
            }
            _ => return Ok(None),
        }
        Ok(Some((mode, args)))
    }

    fn other_resource_call(&mut self, call: &Call, resource: Resource, is_typed: bool) -> Result<Option<Vec<Value>>> {
        use AtomicOp::*;
        let (zero, constant) = (self.out.ir.uint(0), |this: &Self, value| this.out.ir.as_constant(value).unwrap_or(0));
        Ok(Some(match (call.opcode, &call.words[1..]) {
            (TextureStore, &[x, y, z, r, g, b, a, _]) => {
                self.store_texel(resource, [x, y, z], [r, g, b, a], call.number(4))
            }
            (BufferStore, &[index, _, r, g, b, a, _]) if is_typed => {
                self.store_texel(resource, [index, zero, zero], [r, g, b, a], call.number(3))
            }
            (BufferStore | RawBufferStore, &[index, offset, x, y, z, w, mask, ..]) => {
                let (number, mask) = (call.number(3), constant(self, mask) & 15);
                let (members, stored) = (self.members(number, mask), self.in_memory(number));
                let written = (0..).zip([x, y, z, w]).filter(|(index, _)| mask >> index & 1 == 1);
                let values: Vec<_> = written.map(|(_, value)| self.out.ir.convert(value, number, stored)).collect();
                let base = self.out.address(resource, [index, offset, zero])[0];
                self.out.ir.store_members(self.out.site, resource.handle, base, &members, &values);
                Vec::new()
            }
            (BufferUpdateCounter, &[step]) => {
                self.out.access(Access::Count { increment: constant(self, step) == 1 }, resource, &[], 1)
            }
            (GetDimensions, &[level]) => {
                let [width, height, depth, mips, samples] = self.out.dimensions(resource, level);
                let is_multisampled =
                    matches!(resource.kind, BindingKind::Texture(dimension, _) if dimension.is_multisampled());
                vec![width, height, depth, if is_multisampled { samples } else { mips }]
            }
            (Texture2DMsGetSamplePosition, &[index]) => {
                let samples = self.out.dimensions(resource, zero)[4];
                self.out.ir.sample_position(samples, index).into()
            }
            (CalculateLod, &[_, x, y, z, is_clamped]) => {
                self.out.require_quads()?;
                let args =
                    self.resource(&call.items[1]).map(|sampler| self.out.sample_args(resource, sampler, &[x, y, z]))?;
                let levels = self.out.access(Access::LevelOfDetail, resource, &args.to_vec(), 2);
                vec![self.out.ir.select(is_clamped, levels[0], levels[1])]
            }
            (AtomicBinOp, &[op, x, y, z, value]) => {
                let Some(&op) =
                    [Add, And, Or, Xor, MinInt, MaxInt, MinUint, MaxUint, Exchange].get(constant(self, op) as usize)
                else {
                    return Ok(None);
                };
                self.resource_atomic((op, call.gives.width), resource, [x, y, z], [value, zero])
            }
            (AtomicCompareExchange, &[x, y, z, compare, value]) => {
                self.resource_atomic((CompareExchange, call.gives.width), resource, [x, y, z], [value, compare])
            }
            _ => return Ok(None),
        }))
    }

    fn store_texel(&mut self, to: Resource, at: [Value; 3], numbers: [Value; 4], number: Number) -> Vec<Value> {
        let is_signed =
            matches!(to.kind, BindingKind::Typed(ScalarKind::Int) | BindingKind::Texture(_, ScalarKind::Int));
        let number = if is_signed && number.kind == ScalarKind::Uint {
            Number { kind: ScalarKind::Int, ..number }
        } else {
            number
        };
        let channels = self.out.ir.texel_of_numbers(&numbers, number);
        self.out.store_texel(to, at, channels);
        Vec::new()
    }

    fn resource_atomic(
        &mut self,
        how: (AtomicOp, Width),
        on: Resource,
        at: [Value; 3],
        operands: [Value; 2],
    ) -> Vec<Value> {
        let at = self.out.address(on, at);
        vec![self.out.ir.atomic(how, self.out.site, on.handle, at, operands)]
    }
}
