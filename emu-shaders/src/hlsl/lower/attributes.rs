//! `EvaluateAttribute…` and `GetAttributeAtVertex`, which must know the input that their argument is a copy of.

use std::collections::HashMap;

use super::Lowerer;
use super::model::Typed;
use crate::attributes::Evaluation;
use crate::hlsl::source::{Result, bail};
use crate::ir::{Value, Var};

/// The input slot that each of some values and variables holds.
#[derive(Default)]
pub struct InputCopies {
    values: HashMap<Value, usize>,
    vars: HashMap<Var, usize>,
}

impl InputCopies {
    pub fn add(&mut self, value: Value, slot: usize) {
        self.values.insert(value, slot);
    }

    pub fn note_write(&mut self, var: Var, value: Value) {
        match self.values.get(&value) {
            Some(&slot) => self.vars.insert(var, slot),
            None => self.vars.remove(&var),
        };
    }

    pub fn note_read(&mut self, var: Var, value: Value) {
        self.values.extend(self.vars.get(&var).map(|&slot| (value, slot)));
    }
}

impl Lowerer<'_> {
    pub(super) fn evaluate_attribute(&mut self, name: &str, mut attribute: Typed, place: Evaluation) -> Result<Typed> {
        for (word, number) in attribute.words.iter_mut().zip(attribute.ty.scalars()) {
            let Some(&slot) = self.input_copies.as_ref().and_then(|copies| copies.values.get(word)) else {
                bail!(attribute.span, "'{name}' takes an input of the pixel shader, unchanged");
            };
            let value = self.reflection.evaluate(&mut self.ir, slot, place);
            *word = self.ir.narrow(value, number);
        }
        Ok(attribute)
    }
}
