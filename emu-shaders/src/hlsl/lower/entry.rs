//! The entry point: its attributes, and the inputs and outputs that its semantics name.

use super::Lowerer;
use super::model::{Overload, Scope, Typed};
use crate::hlsl::ast::{Attribute, Expr, ExprKind, Function, Modifiers, Name};
use crate::hlsl::source::{Error, Result, Span, bail, suggestion};
use crate::hlsl::types::{Numeric, Shape, Type};
use crate::ir::{Effect, Number, Value, Width, compute_input, transpose};
use crate::link::check_group_size;
use crate::reflection::{Interpolation, Sampling, ScalarKind, Stage, Varying};
use crate::signature::{Declared, Direction, split_semantic};

/// Up to four words of a parameter or result that have one semantic.
struct Row {
    semantic: String,
    index: u32,
    span: Span,
    scalar: Number,
    modifiers: Modifiers,
    /// Positions among the value's words.
    words: Vec<usize>,
}

/// Splits a value into rows. A semantic on a struct or an array numbers all that is inside.
#[derive(Default)]
struct Rows {
    rows: Vec<Row>,
    words: usize,
    semantic: Option<(String, u32, Span)>,
}

impl Rows {
    fn of(
        ty: &Type,
        name: &str,
        span: Span,
        modifiers: Modifiers,
        semantic: &Option<(Name, Span)>,
    ) -> Result<Vec<Row>> {
        let mut rows = Self::default();
        rows.named(ty, name, span, modifiers, semantic)?;
        Ok(rows.rows)
    }

    fn named(
        &mut self,
        ty: &Type,
        name: &str,
        span: Span,
        modifiers: Modifiers,
        semantic: &Option<(Name, Span)>,
    ) -> Result<()> {
        let (None, Some((text, at))) = (&self.semantic, semantic) else { return self.add(ty, name, span, modifiers) };
        let (semantic, index) = split_semantic(text);
        self.semantic = Some((semantic.into(), index, *at));
        self.add(ty, name, span, modifiers)?;
        self.semantic = None;
        Ok(())
    }

    fn add(&mut self, ty: &Type, name: &str, span: Span, modifiers: Modifiers) -> Result<()> {
        let numeric @ Numeric { shape, row_major, .. } = match ty {
            _ if ty.number().width == Width::Long => bail!(span, "'{name}' has 64 bits, which no input or output can"),
            _ if ty.has_objects() => bail!(span, "'{name}' is a resource, so it must be a global"),
            _ if ty.words() == 0 => return Ok(()),
            Type::Array(element, len) => return (0..*len).try_for_each(|_| self.add(element, name, span, modifiers)),
            Type::Struct(of) => {
                let mut fields = of.fields.iter();
                return fields
                    .try_for_each(|f| self.named(&f.ty, &f.name, f.span, modifiers | f.modifiers, &f.semantic));
            }
            _ => ty.numeric().expect("nothing else has words"),
        };
        let Some((semantic, index, span)) = &mut self.semantic else {
            bail!(span, "'{name}' needs a semantic, such as ': TEXCOORD0' or ': SV_Target'");
        };
        let words: Vec<usize> = (self.words..).take(shape.len() as usize).collect();
        self.words += words.len();
        let (words, width) = match shape {
            Shape::Matrix(_, columns) if row_major => (words, columns),
            Shape::Matrix(rows, columns) => (transpose(&words, columns as usize), rows),
            _ => (words, shape.len()),
        };
        for words in words.chunks(width as usize) {
            self.rows.push(Row {
                semantic: semantic.clone(),
                index: *index,
                span: *span,
                scalar: numeric.number(),
                modifiers,
                words: words.to_vec(),
            });
            *index = index.saturating_add(1);
        }
        Ok(())
    }
}

impl<'a> Lowerer<'a> {
    /// Returns where it is declared.
    pub(super) fn entry_point(&mut self, name: &str) -> Result<Span> {
        let overload = self.find_entry(name)?;
        let function = overload.function;
        self.attributes(function)?;
        let signature = self.signature(&overload, Scope::new())?;
        let (mut args, mut outputs) = (Vec::new(), Vec::new());
        for (written, ty) in function.parameters.iter().zip(&signature.parameters) {
            let (declarator, modifiers) = (&written.declarator, written.ty.modifiers);
            if modifiers.contains(Modifiers::UNIFORM) {
                bail!(declarator.span, "uniform parameters are not supported; use a constant buffer");
            }
            let rows = Rows::of(ty, &declarator.name, declarator.span, modifiers, &declarator.annotations.semantic)?;
            let mut value = self.zero(ty.clone(), declarator.span)?;
            for row in rows.iter().filter(|_| written.is_in()) {
                row.words.iter().zip(self.input(row)?).for_each(|(&at, word)| value.words[at] = word);
            }
            let arg = self.hold(value, false);
            outputs.extend(written.is_out().then(|| (rows, arg.clone())));
            args.push(arg);
        }
        let result = self.invoke(&signature, None, &args, function.span)?;
        let rows =
            Rows::of(&result.ty, name, function.span, function.returns.modifiers, &function.annotations.semantic)?;
        outputs.insert(0, (rows, result.into()));
        let mut finished = Vec::new();
        for (rows, place) in outputs {
            let value = self.load(&place)?;
            rows.iter().try_for_each(|row| self.output(row, &value, &mut finished))?;
        }
        for (effect, word) in finished {
            self.ir.effect(effect, &[word], 0);
        }
        Ok(function.span)
    }

    fn find_entry(&self, name: &str) -> Result<Overload<'a>> {
        let mut found = self.find_functions(name).unwrap_or_default();
        found.retain(|overload| overload.function.body.is_some());
        match &found[..] {
            [only] => Ok(only.clone()),
            [_, second, ..] => bail!(second.function.span, "the entry point '{name}' is defined twice"),
            [] => {
                let hint = suggestion(name, self.globals.functions.keys().map(String::as_str));
                Err(Box::new(Error { span: None, message: format!("there is no entry point '{name}'{hint}") }))
            }
        }
    }

    fn attributes(&mut self, function: &'a Function) -> Result<()> {
        let mut has_size = false;
        for Attribute { name, span, args } in &function.attributes {
            match (name.to_ascii_lowercase().as_str(), &args[..]) {
                ("numthreads", [x, y, z]) => {
                    self.require_stage(Stage::Compute, "[numthreads]", *span)?;
                    self.reflection.group_size =
                        [self.constant_uint(x)?, self.constant_uint(y)?, self.constant_uint(z)?];
                    check_group_size(self.reflection.group_size).map_err(|error| span.error(error.message))?;
                    has_size = true;
                }
                ("rootsignature", [Expr { kind: ExprKind::String(text), .. }]) => {
                    self.reflection.root_signature = Some(text.clone())
                }
                ("earlydepthstencil", _) => self.reflection.early_depth_stencil = true,
                ("numthreads", _) => bail!(span, "[numthreads] takes three sizes"),
                ("rootsignature", _) => bail!(span, "[RootSignature] takes a string"),
                ("wavesize", [size, ..]) if self.constant_uint(size)? as usize != crate::lanes::LANES => {
                    bail!(span, "waves always have {} lanes", crate::lanes::LANES)
                }
                ("maxvertexcount", _) => bail!(span, "geometry shaders are not supported"),
                ("domain" | "patchconstantfunc", _) => bail!(span, "tessellation shaders are not supported"),
                ("outputtopology", _) => bail!(span, "mesh and tessellation shaders are not supported"),
                ("shader", [Expr { kind: ExprKind::String(text), .. }]) => {
                    let stage = text.parse::<Stage>().map_err(|error| span.error(error.message))?;
                    self.require_stage(stage, "this attribute", *span)?;
                }
                _ => {}
            }
        }
        if self.reflection.stage == Stage::Compute && !has_size {
            bail!(function.span, "a compute shader needs [numthreads(x, y, z)]");
        }
        Ok(())
    }

    fn declare_row(&mut self, direction: Direction, row: &Row) -> Result<Varying> {
        let mut declared = Declared::new(&row.semantic, row.index, row.scalar.kind, row.words.len() as u32);
        if row.modifiers.contains(Modifiers::FLAT) {
            declared.interpolation = Interpolation::Flat;
        } else if row.modifiers.contains(Modifiers::NO_PERSPECTIVE) {
            declared.interpolation = Interpolation::Linear;
        }
        if row.modifiers.contains(Modifiers::SAMPLE) {
            declared.sampling = Sampling::Sample;
        } else if row.modifiers.contains(Modifiers::CENTROID) {
            declared.sampling = Sampling::Centroid;
        }
        self.reflection.declare(direction, declared).map_err(|message| row.span.error(message))
    }

    fn input(&mut self, row: &Row) -> Result<Vec<Value>> {
        if self.reflection.stage == Stage::Compute {
            return Ok(self
                .thread_ids(row)?
                .into_iter()
                .map(|id| self.ir.convert(id, Number::UINT, row.scalar))
                .collect());
        }
        let varying = self.declare_row(Direction::In, row)?;
        let read = |slot: usize| {
            let word = self.ir.input(slot as u32);
            let word = self.ir.convert(word, varying.stored(), row.scalar);
            self.input_copies.iter_mut().for_each(|copies| copies.add(word, slot));
            word
        };
        Ok(varying.slots().map(read).collect())
    }

    fn thread_ids(&mut self, row: &Row) -> Result<Vec<Value>> {
        let (size, axes) = (self.reflection.group_size, 0..row.words.len() as u32);
        Ok(match (row.semantic.to_ascii_uppercase().as_str(), axes.end) {
            ("SV_DISPATCHTHREADID", ..=3) => axes.map(|axis| self.ir.dispatch_thread_id(axis, size)).collect(),
            ("SV_GROUPID", ..=3) => axes.map(|axis| self.ir.input(compute_input::GROUP_ID + axis)).collect(),
            ("SV_GROUPTHREADID", ..=3) => {
                axes.map(|axis| self.ir.input(compute_input::THREAD_IN_GROUP + axis)).collect()
            }
            ("SV_GROUPINDEX", 1) => vec![self.ir.input(compute_input::INDEX_IN_GROUP)],
            _ => bail!(
                row.span,
                "a compute shader's inputs are uint3 SV_DispatchThreadID, SV_GroupID and SV_GroupThreadID, and uint SV_GroupIndex"
            ),
        })
    }

    fn output(&mut self, row: &Row, value: &Typed, into: &mut Vec<(Effect, Value)>) -> Result<()> {
        if self.reflection.stage == Stage::Compute {
            bail!(row.span, "a compute shader has no outputs");
        }
        let varying = self.declare_row(Direction::Out, row)?;

        for (slot, &at) in varying.slots().zip(&row.words) {
            let effect = Effect::Output { slot: slot as u32, float: varying.scalar == ScalarKind::Float };
            into.push((effect, self.ir.convert(value.words[at], row.scalar, varying.stored())));
        }
        Ok(())
    }
}
