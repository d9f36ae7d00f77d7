//! Variables, pointers, loads, stores and atomics.

use std::collections::HashSet;
use std::rc::Rc;

use rspirv::dr::{Instruction, Operand};
use rspirv::spirv::{Op as SpirvOp, StorageClass};

use super::Translator;
use super::instruction::{Id, Operands, Result, malformed};
use super::model::{Item, Kind, Pointer, Root, Type};
use super::types::IN_BUFFER;
use crate::ir::{Access, Effect, Handle, Member, Op, Value, Width};
use crate::reflection::{RegisterClass, ScalarKind, Stage};
use crate::resources::AtomicOp;

impl Translator<'_> {
    pub(super) fn pointer_to(&mut self, ty: Rc<Type>, root: Root) -> Item {
        let pointer = Pointer { root, address: 0, layout: None };
        opened(Item { ty, words: self.ir.padded::<4>(&[]).into(), pointer: Some(pointer) })
    }

    fn pointee(&self, variable: &Instruction) -> Result<Rc<Type>> {
        if let Kind::Pointer(to) = &self.result_type(variable)?.kind { Ok(to.clone()) } else { variable.malformed() }
    }

    pub(super) fn local_variable(&mut self, of: &Instruction) -> Result<Item> {
        let ty = self.pointee(of)?;
        let vars = self.ir.zeroed_vars(ty.words);
        if of.operands.len() > 1 {
            let initial = self.operand(of, 1)?;
            self.ir.set_all(vars, &initial.words);
        }
        Ok(self.pointer_to(ty, Root::Vars(vars)))
    }

    pub(super) fn global_variable(&mut self, of: &Instruction, interface: &HashSet<Id>) -> Result<Item> {
        let Some(Operand::StorageClass(class)) = of.operands.first() else { return of.malformed() };
        let (id, ty) = (of.result()?, self.pointee(of)?);
        match class {
            StorageClass::Private => self.local_variable(of),

            StorageClass::Input | StorageClass::Output if interface.contains(&id) => {
                let item = self.local_variable(of)?;
                self.interface_variable(id, *class == StorageClass::Input, &item).map(|()| item)
            }
            StorageClass::Workgroup => {
                self.require_stage(Stage::Compute, of)?;
                self.charge(ty.parts as usize / 8)?;
                let bytes = ty.scalars(0, None).iter().map(|(_, number)| number.width.bytes()).sum();
                let root = Root::Shared(self.ir.shared(ty.words, bytes));
                Ok(self.pointer_to(ty, root))
            }
            StorageClass::Uniform
            | StorageClass::UniformConstant
            | StorageClass::StorageBuffer
            | StorageClass::PushConstant => {
                let root = Root::Descriptors(self.bind(id, *class, &ty)?);
                Ok(self.pointer_to(ty, root))
            }
            _ => Err(format!("the {class:?} variable %{id} is not supported in this entry point")),
        }
    }

    pub(super) fn access_chain(&mut self, of: &Instruction) -> Result<Item> {
        let mut item = self.item(of.id(0)?)?;
        for position in 1..of.operands.len() {
            let (Some(mut pointer), index) = (item.pointer, self.word(of, position)?) else { return of.malformed() };
            let fixed = self.ir.as_constant(index).and_then(|index| item.ty.part(index, pointer.layout));
            let ty = match (pointer.root, item.ty.elements(pointer.layout), fixed) {
                (Root::Descriptors(_), Some((element, ..)), _) => {
                    item.words[1] = self.advanced(item.words[1], index, element.count().unwrap_or(1));
                    element
                }
                // An index far out of range must not wrap around into it.
                (Root::Buffer(_), Some((element, stride @ 1.., None)), _) => {
                    let index =
                        self.ir.op_uint(Op::UMin, index, ((u32::MAX - pointer.address) / stride).saturating_sub(1));
                    item.words[0] = self.advanced(item.words[0], index, stride);
                    element
                }
                (_, _, Some((part, address, layout))) => {
                    pointer = Pointer { address: pointer.address.wrapping_add(address), layout, ..pointer };
                    part
                }
                (_, Some((element, stride, _)), None) => {
                    item.words[0] = self.advanced(item.words[0], index, stride);
                    element
                }
                (_, None, None) => return of.malformed(),
            };
            item = opened(Item { ty: ty.clone(), words: item.words, pointer: Some(pointer) });
        }
        Ok(item)
    }

    fn advanced(&mut self, start: Value, index: Value, stride: u32) -> Value {
        let skipped = self.ir.op_uint(Op::IMul, index, stride);
        self.ir.op(Op::IAdd, &[start, skipped])
    }

    fn handle(&mut self, binding: usize, pointer: &Item) -> Handle {
        Handle { element: pointer.words[1], ..self.ir.handle(binding) }
    }

    fn writable(&mut self, binding: usize, pointer: &Item) -> Result<Handle> {
        match &self.reflection.bindings[binding] {
            found if found.class == RegisterClass::UnorderedAccess => Ok(self.handle(binding, pointer)),
            found => Err(format!("'{}' is read-only, but is written", found.name)),
        }
    }

    /// The root, and each number with the address to add to the pointer's first.
    fn members(&mut self, of: &Item) -> Result<(Root, Vec<Member>)> {
        let Some(Pointer { root, address, layout }) = of.pointer else {
            return malformed("an access through a non-pointer");
        };
        self.charge(of.ty.parts as usize)?;
        Ok((root, of.ty.scalars(address, layout)))
    }

    pub(super) fn load(&mut self, from: &Item) -> Result<Vec<Value>> {
        let ((root, members), base) = (self.members(from)?, from.words[0]);
        let addresses: Vec<u32> = members.iter().map(|member| member.0).collect();
        Ok(match root {
            Root::Vars(vars) => {
                let word = |address| {
                    let index = self.ir.op_uint(Op::IAdd, base, address);
                    self.ir.get_at(vars, index)
                };
                addresses.into_iter().map(word).collect()
            }
            Root::Shared(array) => {
                self.ir.effect(Effect::SharedLoad { array, offsets: addresses }, &[base], from.ty.words as usize)
            }
            Root::Buffer(binding) => {
                let handle = self.handle(binding, from);
                self.ir.load_members(self.site, handle, base, &members)
            }
            Root::Descriptors(first) if !matches!(from.ty.kind, Kind::Array(..)) => (first..)
                .take(addresses.len() / 2)
                .flat_map(|binding| [self.ir.handle(binding).binding, from.words[1]])
                .collect(),
            Root::Descriptors(_) | Root::Texel(_) => {
                return Err("loading an array of resources or a texel pointer is not supported".into());
            }
        })
    }

    pub(super) fn store_instruction(&mut self, of: &Instruction) -> Result<()> {
        let to = self.item(of.id(0)?)?;
        let words = match of.op() {
            SpirvOp::CopyMemory => self.item(of.id(1)?).and_then(|from| self.load(&from))?,
            _ => self.operand(of, 1)?.words,
        };
        self.store(&to, &words)
    }

    pub(super) fn store(&mut self, to: &Item, words: &[Value]) -> Result<()> {
        let ((root, members), base) = (self.members(to)?, to.words[0]);
        let addresses: Vec<u32> = members.iter().map(|member| member.0).collect();
        match root {
            _ if addresses.len() != words.len() => return malformed("a store of the wrong type"),
            Root::Vars(vars) => {
                for (address, &word) in addresses.into_iter().zip(words) {
                    let index = self.ir.op_uint(Op::IAdd, base, address);
                    self.ir.set_at(vars, index, word);
                }
            }
            Root::Shared(array) => {
                drop(self.ir.effect(Effect::SharedStore { array, offsets: addresses }, &[&[base], words].concat(), 0))
            }
            Root::Buffer(binding) => {
                let handle = self.writable(binding, to)?;
                self.ir.store_members(self.site, handle, base, &members, words);
            }
            Root::Descriptors(_) | Root::Texel(_) => return malformed("a store to a resource variable"),
        }
        Ok(())
    }

    pub(super) fn array_length(&mut self, of: &Instruction) -> Result<Value> {
        let block = self.item(of.id(0)?)?;
        let array = block
            .ty
            .part(of.literal(1)?, IN_BUFFER)
            .and_then(|(array, start, layout)| Some((array.elements(layout)?.1, start)));
        let (Some(Pointer { root: Root::Buffer(binding), .. }), Some((stride, start))) = (block.pointer, array) else {
            return of.malformed();
        };
        let handle = self.handle(binding, &block);
        let size = self.ir.access(Access::Dimensions, self.site, handle, &[], 5)[0];
        let size = self.ir.op_uint(Op::UMax, size, start);
        let bytes = self.ir.op_uint(Op::ISub, size, start);
        Ok(self.ir.op_uint(Op::UDiv, bytes, stride))
    }

    pub(super) fn texel_pointer(&mut self, of: &Instruction) -> Result<Item> {
        let (image, at) = (self.item(of.id(0)?)?, self.words(of, 1)?);
        let (Some(Pointer { root: Root::Descriptors(binding), .. }), [x, y, z]) = (image.pointer, self.ir.padded(&at))
        else {
            return of.malformed();
        };
        Ok(Item {
            words: vec![x, image.words[1], y, z],
            ..self.pointee(of).map(|ty| self.pointer_to(ty, Root::Texel(binding)))?
        })
    }

    pub(super) fn atomic(&mut self, of: &Instruction) -> Result<Value> {
        let (target, zero) = (self.item(of.id(0)?)?, self.ir.uint(0));
        let Some(Pointer { root, address, .. }) = target.pointer else { return of.malformed() };
        let number = target.ty.number();
        let (op, value, compare) = match of.op() {
            SpirvOp::AtomicLoad if !matches!(root, Root::Texel(_)) => {
                return self.load(&target)?.pop().map_or_else(|| of.malformed(), Ok);
            }
            SpirvOp::AtomicLoad => (AtomicOp::Or, zero, zero),
            SpirvOp::AtomicIIncrement => (AtomicOp::Add, self.ir.uint(1), zero),
            SpirvOp::AtomicIDecrement => (AtomicOp::Add, self.ir.number(number, u64::MAX), zero),
            SpirvOp::AtomicISub => (AtomicOp::Add, self.word(of, 3).map(|value| self.ir.negate(number, value))?, zero),
            SpirvOp::AtomicCompareExchange => (AtomicOp::CompareExchange, self.word(of, 4)?, self.word(of, 5)?),
            other => (plain_atomic(other).map_or_else(|| of.unsupported(), Ok)?, self.word(of, 3)?, zero),
        };
        let at = self.ir.op_uint(Op::IAdd, target.words[0], address);
        match root {
            _ if target.ty.words != 1 || number.kind == ScalarKind::Bool || number.width == Width::Short => {
                of.malformed()
            }
            Root::Shared(array) => Ok(self.ir.shared_atomic((op, number.width), array, at, [value, compare])),
            Root::Buffer(binding) | Root::Texel(binding) => {
                let (handle, at) = (self.writable(binding, &target)?, [at, target.words[2], target.words[3]]);
                Ok(self.ir.atomic((op, number.width), self.site, handle, at, [value, compare]))
            }
            Root::Vars(_) | Root::Descriptors(_) => of.malformed(),
        }
    }
}

/// Once a buffer's descriptor is chosen, a pointer addresses its bytes.
fn opened(mut item: Item) -> Item {
    if let (Some(Pointer { root: Root::Descriptors(binding), .. }), Kind::Struct(_)) = (item.pointer, &item.ty.kind) {
        item.pointer = Some(Pointer { root: Root::Buffer(binding), address: 0, layout: IN_BUFFER });
    }
    item
}

fn plain_atomic(op: SpirvOp) -> Option<AtomicOp> {
    Some(match op {
        SpirvOp::AtomicIAdd => AtomicOp::Add,
        SpirvOp::AtomicAnd => AtomicOp::And,
        SpirvOp::AtomicOr => AtomicOp::Or,
        SpirvOp::AtomicXor => AtomicOp::Xor,
        SpirvOp::AtomicSMin => AtomicOp::MinInt,
        SpirvOp::AtomicSMax => AtomicOp::MaxInt,
        SpirvOp::AtomicUMin => AtomicOp::MinUint,
        SpirvOp::AtomicUMax => AtomicOp::MaxUint,
        SpirvOp::AtomicExchange | SpirvOp::AtomicStore => AtomicOp::Exchange,
        _ => return None,
    })
}
