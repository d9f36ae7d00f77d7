//! Reading and writing places.

use std::sync::Arc;

use super::Lowerer;
use super::model::{Place, Root, Typed};
use crate::hlsl::source::{Result, bail};
use crate::hlsl::types::{Type, UNBOUNDED};
use crate::ir::{Access, Effect, Op, Value, Var, Vars};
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
            Root::Vars { vars, .. } => addresses.iter().map(|&at| self.ir.get(Var(vars.first + at))).collect(),
            Root::Shared { array, .. } => {
                self.require_stage(Stage::Compute, "groupshared memory", span)?;
                let count = addresses.len();
                self.ir.effect(Effect::SharedLoad { array, offsets: addresses }, &[base], count)
            }
            Root::Buffer { handle, .. } => {
                let site = self.site(span);
                self.ir.load_words(site, handle, base, &addresses)
            }
            Root::Texel { handle, at: [x, y, z], level, .. } => {
                let site = self.site(span);
                let channels = self.ir.access(Access::LoadTexel, site, handle, &[x, y, z, level], 4);
                addresses.iter().map(|&at| channels[at as usize]).collect()
            }
            Root::Descriptors(_) if matches!(ty, Type::Array(_, UNBOUNDED)) => {
                bail!(span, "an unbounded array cannot be copied")
            }
            Root::Descriptors(first) => {
                (0..ty.words() / 2).flat_map(|i| [first.binding, self.ir.op_uint(Op::IAdd, first.element, i)]).collect()
            }
        };
        self.map_booleans(place, &mut words, Op::INe, 0);
        Ok(Typed { ty, words, span })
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
        if matches!(place.root, Root::Buffer { .. } | Root::Texel { .. }) {
            for (word, _) in words.iter_mut().zip(place.ty.scalars()).filter(|(_, kind)| *kind == ScalarKind::Bool) {
                *word = self.ir.op_uint(op, *word, operand);
            }
        }
    }

    /// Returns the value as the place's type.
    pub(super) fn store(&mut self, place: &Place, value: Typed) -> Result<Typed> {
        let (span, value) = (place.span, self.convert(value, &place.ty)?);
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
                self.ir.store_words(site, handle, base, &addresses, &words);
            }
            Root::Texel { handle, at: [x, y, z], level, channels, writable: true } => {
                let site = self.site(span);
                // A texel is written whole, so the rest of it must be read first.
                let mut texel = match addresses.len() < channels as usize {
                    true => self.ir.access(Access::LoadTexel, site, handle, &[x, y, z, level], 4),
                    false => self.ir.padded::<4>(&[]).to_vec(),
                };
                addresses.iter().zip(words).for_each(|(&at, word)| texel[at as usize] = word);
                let float = place.ty.scalars().first() == Some(&ScalarKind::Float);
                self.ir.access(Access::StoreTexel { float }, site, handle, &[&[x, y, z], &texel[..]].concat(), 0);
            }
            Root::Buffer { packing: crate::hlsl::layout::Packing::Constant, .. } => {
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
                None => self.ir.set(Var(vars.first + at), word),
            }
        }
    }
}
