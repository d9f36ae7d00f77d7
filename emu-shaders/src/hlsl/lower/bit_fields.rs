//! Bit fields. Neighbours of one width share a hidden field while they fit, from its lowest bit up.

use super::Lowerer;
use crate::hlsl::ast::{Declarator, Expr, Modifiers};
use crate::hlsl::source::{Result, bail};
use crate::hlsl::types::{BitField, Bits, Field, Numeric, Shape, Type};
use crate::ir::{Number, Op, Value};
use crate::reflection::ScalarKind;

impl Type {
    /// What an initialiser gives values to, in order: each word's position and type, or its bit fields.
    pub fn initialised_parts(&self, first: usize, into: &mut Vec<(usize, Number, Option<Bits>)>) {
        match self {
            Self::Array(element, len) if self.has_bit_fields() => {
                (0..*len as usize).for_each(|i| element.initialised_parts(first + i * element.words() as usize, into));
            }
            Self::Struct(of) if of.has_bit_fields => {
                for (field, &offset) in of.fields.iter().zip(&of.layouts[0].offsets) {
                    let (first, named) =
                        (first + offset as usize, field.bit_fields.iter().filter(|one| !one.name.is_empty()));
                    into.extend(named.map(|one| (first, one.ty.number(), Some(one.bits))));
                    if field.bit_fields.is_empty() {
                        field.ty.initialised_parts(first, into);
                    }
                }
            }
            _ => into.extend((first..).zip(self.scalars()).map(|(at, number)| (at, number, None))),
        }
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn add_bit_field(
        &mut self,
        ty: Type,
        declarator: &Declarator,
        count: &'a Expr,
        fields: &mut Vec<Field>,
    ) -> Result<()> {
        let Declarator { name, span, .. } = declarator;
        let Some(Numeric {
            scalar: ScalarKind::Int | ScalarKind::Uint | ScalarKind::Bool, shape: Shape::Scalar, ..
        }) = ty.numeric()
        else {
            bail!(span, "a bit field is an integer, not {ty}");
        };
        let (count, room) = (self.constant_uint(count)?, 8 * ty.bytes());
        if count > room || (count == 0 && !name.is_empty()) {
            bail!(span, "a bit field of {ty} has 1 to {room} bits, not {count}");
        }
        let open = fields.last().filter(|last| last.ty.bytes() == ty.bytes()).and_then(|last| last.bit_fields.last());
        let next = open.map(|last| last.bits.first + last.bits.count).filter(|next| next + count <= room);
        // One of no bits fills what is left of its word.
        let bits = match (next, count) {
            (None, 0) => return Ok(()),
            (Some(first), 0) => Bits { first, count: room - first },
            _ => Bits { first: next.unwrap_or(0), count },
        };
        if next.is_none() {
            let ty = Type::of(Number { kind: ScalarKind::Uint, ..ty.number() }, 1);
            fields.push(Field::new("".into(), *span, ty, Modifiers::empty()));
        }
        fields
            .last_mut()
            .into_iter()
            .for_each(|unit| unit.bit_fields.push(BitField { name: name.clone(), ty: ty.clone(), bits }));
        Ok(())
    }

    pub(super) fn read_bits(&mut self, unit: Value, of: Number, Bits { first, count }: Bits) -> Value {
        let [above, spare] = [first + count, count].map(|used| self.ir.uint(8 * of.width.bytes() - used));
        let top = self.ir.apply(of.width, Op::Shl, &[unit, above]);
        let field = self.ir.apply(of.width, of.choose([Op::UShr, Op::IShr, Op::UShr]), &[top, spare]);
        if of == Number::BOOL { self.ir.convert(field, Number::UINT, of) } else { field }
    }

    /// The hidden field with these bits replaced.
    pub(super) fn with_bits(&mut self, unit: Value, of: Number, Bits { first, count }: Bits, value: Value) -> Value {
        let value = if of == Number::BOOL { self.ir.convert(value, of, Number::UINT) } else { value };
        let (mask, shift) = (self.ir.number(of, u64::MAX >> (64 - count) << first), self.ir.uint(first));
        let moved = self.ir.apply(of.width, Op::Shl, &[value, shift]);
        [(Op::Xor, unit), (Op::And, mask), (Op::Xor, unit)]
            .into_iter()
            .fold(moved, |x, (op, other)| self.ir.apply(of.width, op, &[x, other]))
    }
}
