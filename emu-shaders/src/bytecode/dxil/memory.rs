//! Variables, groupshared memory and the pointers into them.

use smallvec::smallvec;

use super::Translator;
use super::model::{Item, Pointer, Root, Shape};
use super::module::{Constant, Type, TypeId, malformed};
use crate::bytecode::emitter::Result;
use crate::ir::{Effect, Number, Op, Value, Width};
use crate::reflection::Stage;
use crate::resources::AtomicOp;

impl Translator<'_> {
    fn stored_in(&self, ty: TypeId) -> Option<Number> {
        if let Type::Array(_, element) = self.module.ty(ty) { self.stored_in(element) } else { self.number_of(ty).ok() }
    }

    fn pointer_to(&mut self, root: Root, pointee: TypeId) -> Item {
        Item {
            shape: Shape::Pointer(Pointer { root, pointee, stored: self.stored_in(pointee) }),
            words: smallvec![self.out.ir.uint(0)],
        }
    }

    pub(super) fn global_variable(&mut self, ty: TypeId, variable: Constant) -> Result<Item> {
        let Constant::Variable { is_shared, is_constant, initialiser } = variable else {
            return malformed("a variable");
        };
        if is_shared {
            self.out.require_stage(Stage::Compute, "groupshared memory")?;
            let (count, width) =
                (self.module.scalar_count(ty), self.stored_in(ty).map_or(Width::Word, |number| number.width));
            let root = Root::Shared(self.out.ir.shared(count, count.saturating_mul(width.bytes())));
            return Ok(self.pointer_to(root, ty));
        }
        let contents =
            initialiser.and_then(|id| self.module.constant(id.into())).map_or(Constant::Zero, |(_, contents)| contents);
        self.variable(ty, contents, is_constant)
    }

    /// It gets its contents before the entry point starts.
    pub(super) fn variable(&mut self, ty: TypeId, contents: Constant, is_constant: bool) -> Result<Item> {
        let mut words = Vec::new();
        self.flatten(ty, contents, &mut words)?;
        let table = words.iter().map(|&word| self.out.ir.as_constant(word).filter(|_| is_constant)).collect();
        let root = Option::map(table, Root::Table).unwrap_or_else(|| {
            let body = self.out.ir.swap_body(std::mem::take(&mut self.preamble));
            let vars = self.out.ir.vars_from(&words);
            self.preamble = self.out.ir.swap_body(body);
            Root::Vars(vars)
        });
        Ok(self.pointer_to(root, ty))
    }

    pub(super) fn cast_pointer(&mut self, item: Item, to: TypeId) -> Result<Item> {
        match (item.shape, self.module.ty(to)) {
            (Shape::Pointer(pointer), Type::Pointer(pointee)) => {
                Ok(Item { shape: Shape::Pointer(Pointer { pointee, ..pointer }), words: item.words })
            }
            _ => Err("casts between pointers and numbers are not supported".into()),
        }
    }

    /// The operands are a pointer and its indices.
    pub(super) fn element_pointer(&mut self, operands: &[Item]) -> Result<Item> {
        let [Item { shape: Shape::Pointer(pointer), words }, indices @ ..] = operands else {
            return malformed("a getelementptr");
        };
        let (mut offset, mut pointee) = (words[0], pointer.pointee);
        for (position, index) in indices.iter().enumerate() {
            let index = index.word()?;
            let skipped;
            (pointee, skipped) = match (position, self.module.ty(pointee)) {
                (0, _) => (pointee, self.out.ir.op_uint(Op::IMul, index, self.module.scalar_count(pointee))),
                (_, Type::Array(_, element)) => {
                    (element, self.out.ir.op_uint(Op::IMul, index, self.module.scalar_count(element)))
                }
                (_, Type::Struct(members))
                    if let Some(at) = self.out.ir.as_constant(index).filter(|&at| (at as usize) < members.len()) =>
                {
                    self.out.charge(at as usize / 16)?;
                    let before = members[..at as usize]
                        .iter()
                        .fold(0u32, |sum, &member| sum.wrapping_add(self.module.scalar_count(member)));
                    (members[at as usize], self.out.ir.uint(before))
                }
                _ => return malformed("a getelementptr"),
            };
            offset = match [offset, skipped].map(|term| self.out.ir.as_constant(term)) {
                [Some(0), _] => skipped,
                _ => self.out.ir.op(Op::IAdd, &[offset, skipped]),
            };
        }
        Ok(Item { shape: Shape::Pointer(Pointer { pointee, ..pointer.clone() }), words: smallvec![offset] })
    }

    /// The root, the offset, and the type of the number there: as it is stored, and as it is pointed to.
    fn place(&self, item: &Item) -> Result<(Root, Value, Number, Number)> {
        let Shape::Pointer(Pointer { root, pointee, stored }) = &item.shape else {
            return malformed("an access through a non-pointer");
        };
        let number = self.number_of(*pointee)?;
        match stored.unwrap_or(number) {
            stored if stored.width == number.width => Ok((root.clone(), item.words[0], stored, number)),
            _ => Err("reading memory as numbers of another width is not supported".into()),
        }
    }

    pub(super) fn load(&mut self, from: &Item) -> Result<Item> {
        let ((root, offset, stored, number), ir) = (self.place(from)?, &mut self.out.ir);
        let value = match root {
            Root::Vars(vars) => ir.get_at(vars, offset),
            Root::Table(table) => ir.effect_value(Effect::Table(table), &[offset]),
            Root::Shared(array) => ir.effect_value(Effect::SharedLoad { array, offsets: vec![0] }, &[offset]),
        };
        Ok(Item::scalar(ir.reinterpret(value, stored, number), number))
    }

    pub(super) fn store(&mut self, to: &Item, value: Value) -> Result<()> {
        let ((root, offset, stored, number), ir) = (self.place(to)?, &mut self.out.ir);
        let value = ir.reinterpret(value, number, stored);
        match root {
            Root::Vars(vars) => ir.set_at(vars, offset, value),
            Root::Shared(array) => _ = ir.effect(Effect::SharedStore { array, offsets: vec![0] }, &[offset, value], 0),
            Root::Table(_) => return malformed("a store to a constant"),
        }
        Ok(())
    }

    /// Gives the old value.
    pub(super) fn shared_atomic(
        &mut self,
        op: AtomicOp,
        target: &Item,
        operands: [Value; 2],
    ) -> Result<(Value, Number)> {
        match self.place(target)? {
            (Root::Shared(array), offset, _, number) if number.width != Width::Short => {
                Ok((self.out.ir.shared_atomic((op, number.width), array, offset, operands), number))
            }
            _ => malformed("an atomic outside groupshared memory"),
        }
    }
}
