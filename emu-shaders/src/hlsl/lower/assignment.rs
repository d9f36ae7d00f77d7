//! Reading and writing places.

use std::sync::Arc;

use super::Lowerer;
use super::model::{Place, Root, Typed};
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::Packing;
use crate::hlsl::types::{Type, UNBOUNDED};
use crate::ir::{Access, Effect, Handle, Member, Number, Op, Value, Var, Vars, Width};
use crate::reflection::{ScalarKind, Stage};

impl Lowerer<'_> {
    pub(super) fn load(&mut self, place: &Place) -> Result<Typed> {
        let (ty, span) = (place.ty.clone(), place.span);
        self.charge_walk(&ty, span)?;
        let addresses = place.addresses();
        let base = place.dynamic.unwrap_or_else(|| self.ir.uint(0));
        let mut words: Vec<Value> = match place.root {
            Root::Values(ref values) if place.dynamic.is_none() => {
                addresses.iter().map(|&at| values[at as usize]).collect()
            }
            Root::Values(ref values) => {
                self.charge(values.len() / 16, span)?;
                let table: Option<Arc<[u32]>> = values.iter().map(|&value| self.ir.as_constant(value)).collect();
                let effect = table.map_or_else(|| Effect::GetIndexed(self.ir.vars_from(values)), Effect::Table);
                self.load_indexed(&effect, base, &addresses)
            }
            Root::Vars { vars, .. } if place.dynamic.is_some() => {
                self.load_indexed(&Effect::GetIndexed(vars), base, &addresses)
            }
            Root::Vars { vars, .. } => addresses.iter().map(|&at| self.get(Var(vars.first + at))).collect(),
            Root::Shared { array, .. } => {
                self.require_stage(Stage::Compute, "groupshared memory", span)?;
                let count = addresses.len();
                self.ir.effect(Effect::SharedLoad { array, offsets: addresses }, &[base], count)
            }
            Root::Buffer { handle, .. } => {
                let site = self.site(span);
                self.ir.load_members(site, handle, base, &members(addresses, &ty))
            }
            Root::Rows(handle) => self.load_rows(handle, base, members(addresses, &ty), span)?,
            Root::Fields(ref fields) => {
                let fields = fields.iter().map(|field| Ok(self.load(field)?.words));
                fields.collect::<Result<Vec<_>>>()?.concat()
            }
            Root::Texel { handle, at: [x, y, z], level, .. } => {
                let site = self.site(span);
                let channels = self.ir.access(Access::LoadTexel, site, handle, &[x, y, z, level], 4);
                let numbers = self.ir.numbers_of_texel(&channels, ty.number());
                addresses.iter().map(|&at| self.pick(&numbers, base, at)).collect()
            }
            Root::Descriptors(_) if matches!(ty, Type::Array(_, UNBOUNDED)) => {
                bail!(span, "an unbounded array cannot be copied")
            }
            Root::Descriptors(first) => {
                (0..ty.words() / 2).flat_map(|i| [first.binding, self.ir.op_uint(Op::IAdd, first.element, i)]).collect()
            }
        };
        match place.bits {
            Some(bits) => words.iter_mut().for_each(|word| *word = self.read_bits(*word, ty.number(), bits)),
            None => self.map_booleans(place, &mut words, Op::INe, 0),
        }
        Ok(Typed { ty, words, span })
    }

    fn get(&mut self, var: Var) -> Value {
        let value = self.ir.get(var);
        self.input_copies.iter_mut().for_each(|copies| copies.note_read(var, value));
        value
    }

    /// The one of four at `base + offset`, or zero.
    fn pick(&mut self, among: &[Value], base: Value, offset: u32) -> Value {
        let (index, zero) = (self.ir.op_uint(Op::IAdd, base, offset), self.ir.uint(0));
        (0..).zip(among).fold(zero, |picked, (position, &value)| {
            let is_wanted = self.ir.op_uint(Op::IEq, index, position);
            self.ir.select(is_wanted, value, picked)
        })
    }

    fn load_rows(&mut self, handle: Handle, base: Value, members: Vec<Member>, span: Span) -> Result<Vec<Value>> {
        let (site, zero) = (self.site(span), self.ir.uint(0));
        let load = |(offset, number): Member| {
            if number.width != Width::Word {
                bail!(span, "a tbuffer holds only 32-bit numbers");
            }
            let address = self.ir.op_uint(Op::IAdd, base, offset);
            let [row, word] = [4, 2].map(|shift| self.ir.op_uint(Op::UShr, address, shift));
            let channels = self.ir.access(Access::LoadTexel, site, handle, &[row, zero, zero, zero], 4);
            let channel = self.ir.op_uint(Op::And, word, 3);
            Ok(self.pick(&channels, channel, 0))
        };
        members.into_iter().map(load).collect()
    }

    fn load_indexed(&mut self, effect: &Effect, base: Value, addresses: &[u32]) -> Vec<Value> {
        let word = |&at: &u32| {
            let index = self.ir.op_uint(Op::IAdd, base, at);
            self.ir.effect_value(effect.clone(), &[index])
        };
        addresses.iter().map(word).collect()
    }

    /// In a resource, true is written as 1 and read from anything but 0.
    fn map_booleans(&mut self, place: &Place, words: &mut [Value], op: Op, operand: u32) {
        if matches!(place.root, Root::Buffer { .. } | Root::Rows(_) | Root::Texel { .. }) {
            for (word, _) in words.iter_mut().zip(place.ty.scalars()).filter(|(_, number)| *number == Number::BOOL) {
                *word = self.ir.op_uint(op, *word, operand);
            }
        }
    }

    /// Returns the value as the place's type.
    pub(super) fn store(&mut self, place: &Place, value: Typed) -> Result<Typed> {
        let (span, value) = (place.span, self.convert(value, &place.ty)?);
        if let (Some(bits), &[word]) = (place.bits, &value.words[..]) {
            let number = place.ty.number();
            let unit =
                Place { bits: None, ty: Type::of(Number { kind: ScalarKind::Uint, ..number }, 1), ..place.clone() };
            let old = self.load(&unit)?;
            let words = vec![self.with_bits(old.words[0], number, bits, word)];
            let new = self.store(&unit, Typed { words, ..old })?;
            return Ok(Typed { words: vec![self.read_bits(new.words[0], number, bits)], ..value });
        }
        let (addresses, mut words) = (place.addresses(), value.words.clone());
        if place.components.is_some() && (1..addresses.len()).any(|i| addresses[..i].contains(&addresses[i])) {
            bail!(span, "a swizzle that repeats a component cannot be assigned");
        }
        self.charge_walk(&place.ty, span)?;
        self.map_booleans(place, &mut words, Op::And, 1);
        let base = place.dynamic.unwrap_or_else(|| self.ir.uint(0));
        match place.root {
            Root::Vars { vars, writable: true } => self.store_vars(vars, place.dynamic, &addresses, &words),
            Root::Shared { array, .. } => {
                self.require_stage(Stage::Compute, "groupshared memory", span)?;
                words.insert(0, base);
                self.ir.effect(Effect::SharedStore { array, offsets: addresses }, &words, 0);
            }
            Root::Buffer { handle, writable: true, .. } => {
                let site = self.site(span);
                self.ir.store_members(site, handle, base, &members(addresses, &place.ty), &words);
            }
            Root::Texel { handle, at: [x, y, z], level, channels, writable: true } => {
                let site = self.site(span);
                // A texel is written whole, so the rest of it must be read first.
                let old = match addresses.len() < channels as usize {
                    true => self.ir.access(Access::LoadTexel, site, handle, &[x, y, z, level], 4),
                    false => Vec::new(),
                };
                let number = place.ty.number();
                let mut numbers = self.ir.numbers_of_texel(&old, number);
                for (at, word) in addresses.into_iter().zip(words) {
                    let index = self.ir.op_uint(Op::IAdd, base, at);
                    for (position, kept) in (0..).zip(&mut numbers) {
                        let is_replaced = self.ir.op_uint(Op::IEq, index, position);
                        *kept = self.ir.select(is_replaced, word, *kept);
                    }
                }
                let (texel, float) = (self.ir.texel_of_numbers(&numbers, number), number.kind == ScalarKind::Float);
                self.ir.access(Access::StoreTexel { float }, site, handle, &[&[x, y, z], &texel[..]].concat(), 0);
            }
            Root::Buffer { packing: Packing::Constant, .. } | Root::Rows(_) | Root::Fields(_) => {
                bail!(span, "a constant buffer cannot be written; a global variable needs 'static'")
            }
            Root::Buffer { .. } | Root::Texel { .. } => {
                bail!(span, "this resource is read-only; writing needs its RW type")
            }
            Root::Values(_) | Root::Vars { .. } | Root::Descriptors(_) => {
                bail!(span, "this is constant, and cannot be assigned")
            }
        }
        Ok(value)
    }

    fn store_vars(&mut self, vars: Vars, dynamic: Option<Value>, addresses: &[u32], words: &[Value]) {
        for (&at, &word) in addresses.iter().zip(words) {
            match dynamic {
                Some(base) => {
                    let index = self.ir.op_uint(Op::IAdd, base, at);
                    self.ir.effect(Effect::SetIndexed(vars), &[index, word], 0);
                }
                None => {
                    self.input_copies.iter_mut().for_each(|copies| copies.note_write(Var(vars.first + at), word));
                    if let Some(start) = self.unassigned_resources.remove(&Var(vars.first + at)) {
                        self.ir.settle(start, word);
                    }
                    self.ir.set(Var(vars.first + at), word);
                }
            }
        }
    }
}

fn members(addresses: Vec<u32>, ty: &Type) -> Vec<Member> {
    addresses.into_iter().zip(ty.scalars()).collect()
}
