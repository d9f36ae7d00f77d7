//! `EvaluateAttribute…` and `GetAttributeAtVertex`, which must know the input that their argument is a copy of.

use super::Lowerer;
use super::model::Typed;
use crate::attributes::Evaluation;
use crate::hlsl::source::{Result, bail};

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
