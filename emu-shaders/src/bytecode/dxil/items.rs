//! What LLVM's values stand for: constants, results and phis.

use smallvec::{SmallVec, smallvec};

use super::Translator;
use super::function::Phi;
use super::model::{Item, Shape};
use super::module::{Constant, Type, TypeId, ValueId, malformed};
use crate::bytecode::emitter::Result;
use crate::ir::{Number, Value, Width};
use crate::reflection::ScalarKind;

const MAX_CONSTANT_DEPTH: u32 = 80;

impl Translator<'_> {
    /// An integer's sign is up to each operation. A `half` of minimum precision has 32 bits, as in our HLSL.
    pub(super) fn number_of(&self, ty: TypeId) -> Result<Number> {
        let (kind, bits) = match self.module.ty(ty) {
            Type::Integer(1) => return Ok(Number::BOOL),
            // Only masks and modes have this type.
            Type::Integer(8) => return Ok(Number::UINT),
            Type::Float(16) if !self.interface.has_16_bit_types => return Ok(Number::FLOAT),
            Type::Integer(bits) => (ScalarKind::Uint, bits),
            Type::Float(bits) => (ScalarKind::Float, bits),
            _ => return Err(format!("type {ty} is not supported where a number is")),
        };
        Width::of_bits(bits)
            .map(|width| Number::new(kind, width))
            .ok_or_else(|| format!("{bits}-bit integers are not supported"))
    }

    /// That of a number, of a struct of numbers, or of a handle that names nothing.
    pub(super) fn shape_of(&self, ty: TypeId) -> Result<Shape> {
        Ok(match self.module.ty(ty) {
            Type::Struct(&[only]) if matches!(self.module.ty(only), Type::Pointer(_)) => Shape::Handle(None),
            Type::Struct(members) if members.len() <= 8 => {
                Shape::Tuple(members.iter().map(|&ty| self.number_of(ty)).collect::<Result<_>>()?)
            }
            Type::Void => Shape::Tuple(SmallVec::new()),
            _ => Shape::Scalar(self.number_of(ty)?),
        })
    }

    pub(super) fn define(&mut self, id: ValueId, item: Item) {
        if let Some(vars) = self.carried.get_mut(&id) {
            *vars = Some(self.out.ir.vars_from(&item.words));
        }
        self.items[id as usize] = Some(item);
    }

    pub(super) fn item(&mut self, id: ValueId) -> Result<Item> {
        let Some(Some(item)) = self.items.get(id as usize) else { return self.constant(id, 0) };
        let mut item = item.clone();
        if let Some(Some(vars)) = self.carried.get(&id) {
            for (word, var) in item.words.iter_mut().zip(vars.iter()) {
                *word = if self.out.ir.is_constant(*word) { *word } else { self.out.ir.get(var) };
            }
        }
        Ok(item)
    }

    pub(super) fn scalar(&mut self, id: ValueId) -> Result<(Value, Number)> {
        match self.item(id)? {
            Item { shape: Shape::Scalar(number), words } => Ok((words[0], number)),
            _ => malformed(format!("value {id}, which should be a number,")),
        }
    }

    pub(super) fn value(&mut self, id: ValueId) -> Result<Value> {
        self.scalar(id).map(|(value, _)| value)
    }

    pub(super) fn constant(&mut self, id: ValueId, depth: u32) -> Result<Item> {
        let Some((ty, constant)) = self.module.constant(id.into()).filter(|_| depth < MAX_CONSTANT_DEPTH) else {
            return malformed(format!("the use of value {id}"));
        };
        if let Some(known) = &self.items[id as usize] {
            return Ok(known.clone());
        }
        let item = match constant {
            Constant::Variable { .. } => self.global_variable(ty, constant)?,
            Constant::Cast(pointer) => {
                self.constant(pointer, depth + 1).and_then(|pointer| self.cast_pointer(pointer, ty))?
            }
            Constant::ElementPointer(operands) => {
                let items = operands.iter().skip(1).step_by(2).map(|&id| self.constant(id as ValueId, depth + 1));
                items.collect::<Result<Vec<_>>>().and_then(|items| self.element_pointer(&items))?
            }
            _ => match self.shape_of(ty)? {
                shape @ Shape::Handle(_) => Item { shape, words: smallvec![self.out.ir.uint(0)] },
                shape => {
                    let mut words = Vec::new();
                    self.flatten(ty, constant, &mut words)?;
                    Item { shape, words: words.into() }
                }
            },
        };
        self.items[id as usize] = Some(item.clone());
        Ok(item)
    }

    /// Appends each number of a constant.
    pub(super) fn flatten(&mut self, ty: TypeId, constant: Constant, into: &mut Vec<Value>) -> Result<()> {
        let end = into.len() + self.module.scalar_count(ty) as usize;
        self.out.charge((end - into.len()) / 4)?;
        let part = |index: usize| match self.module.ty(ty) {
            Type::Array(_, element) => Some(element),
            Type::Struct(members) => members.get(index).copied(),
            _ => None,
        };
        match constant {
            Constant::Zero => into.resize(end, self.out.ir.uint(0)),
            Constant::Bits(bits) => into.push(self.literal(ty, bits)?),
            Constant::Data(elements) if let Some(element) = part(0) => {
                elements
                    .iter()
                    .take(end - into.len())
                    .try_for_each(|&bits| self.literal(element, bits).map(|value| into.push(value)))?;
            }
            Constant::Aggregate(members) => {
                for (index, &member) in members.iter().enumerate() {
                    match self.module.constant(member) {
                        Some((ty, constant)) if Some(ty) == part(index) && into.len() < end => {
                            self.flatten(ty, constant, into)?
                        }
                        _ => return malformed(format!("constant {member}")),
                    }
                }
            }
            Constant::Unsupported(code) => return Err(format!("constants of kind {code} are not supported")),
            _ => {}
        }
        if into.len() == end { Ok(()) } else { malformed(format!("a constant of type {ty}")) }
    }

    fn literal(&mut self, ty: TypeId, bits: u64) -> Result<Value> {
        Ok(match (self.module.ty(ty), self.number_of(ty)?) {
            (_, Number::BOOL) => self.out.ir.boolean(bits & 1 != 0),
            (Type::Integer(8), _) => self.out.ir.uint(u32::from(bits as u8)),
            (Type::Float(16), _) => self.out.ir.number(Number::HALF, bits),
            (_, number) => self.out.ir.number(number, bits),
        })
    }

    pub(super) fn write_phi(&mut self, phi: &Phi, incoming: ValueId) -> Result<()> {
        self.out.charge(1)?;
        // An undefined pointer has no shape to give.
        if matches!(
            (self.module.ty(phi.ty), self.module.constant(incoming.into())),
            (Type::Pointer(_), Some((_, Constant::Zero)))
        ) {
            return Ok(());
        }
        let Item { shape, words } = self.item(incoming)?;
        let (known, vars) =
            self.phis.entry(phi.result).or_insert_with(|| (shape.clone(), self.out.ir.vars(words.len() as u32)));
        *known = known.merged(&shape)?;
        self.out.ir.set_all(*vars, &words);
        Ok(())
    }

    pub(super) fn read_phi(&mut self, phi: &Phi) -> Result<Item> {
        let Some((shape, vars)) = self.phis.get(&phi.result).cloned() else {
            return malformed(format!("the phi of value {}", phi.result));
        };
        Ok(Item { shape, words: self.out.ir.get_all(vars).into() })
    }
}
