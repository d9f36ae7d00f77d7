//! Checks types and emits the IR in one walk from the entry point, expanding every call in place. So a function that
//! the entry point never reaches is parsed but not checked.

mod assignment;
mod atomics;
mod attributes;
mod bit_fields;
mod buffers;
mod calls;
mod convert;
mod entry;
mod expressions;
mod globals;
mod intrinsics;
mod model;
mod operators;
mod overloads;
mod place;
mod ray_queries;
mod resolve;
mod resources;
mod scope;
mod statements;
mod templates;

mod textures;
mod variables;

use std::collections::HashMap;

use model::{Frame, Globals, InputCopies};

use super::ast::{Declaration, Declarator};
use super::source::{Result, Sources, Span, bail};
use super::types::Type;
use crate::ir::{Body, Builder, Effect, Value, Var, Vars};
use crate::limits::ShaderLimits;
use crate::link::{Module, link};
use crate::reflection::{Reflection, Stage};
use crate::shader::Shader;

pub struct Options {
    pub limits: ShaderLimits,
    pub has_16_bit_types: bool,
    pub evaluates_attributes: bool,
}

pub fn compile(
    program: &[Declaration],
    entry: &str,
    stage: Stage,
    sources: &Sources,
    Options { limits, has_16_bit_types, evaluates_attributes }: Options,
) -> Result<Shader> {
    let mut this = Lowerer {
        ir: Builder::default(),
        reflection: Reflection::empty(stage, entry),
        globals: Globals::default(),
        frame: Frame::default(),
        callers: Vec::new(),
        sites: Vec::new(),
        statics: HashMap::new(),
        static_initialisers: Vec::new(),
        loose_uniforms: None,
        constant_buffer_sizes: HashMap::new(),
        ray_type: None,
        unassigned_resources: HashMap::new(),
        input_copies: evaluates_attributes.then(InputCopies::default),
        has_16_bit_types,
        depth: 0,
        limits,
    };
    this.declare_all(program)?;
    let (body, span) = this.captured(|this| this.entry_point(entry))?;
    let Lowerer { mut ir, reflection, sites, static_initialisers, .. } = this;
    ir.append(static_initialisers);
    ir.append(body);
    let lines = sites.iter().map(|&site| sources.file_and_line(site)).collect();
    link(Module { program: ir.finish(), reflection, sites: lines })
        .map_err(|error| error.site.map_or(span, |site| sites[site as usize]).error(error.message))
}

struct Lowerer<'a> {
    ir: Builder,
    reflection: Reflection,
    globals: Globals<'a>,
    frame: Frame<'a>,
    callers: Vec<Frame<'a>>,
    sites: Vec<Span>,
    /// Each `static` local, which all expansions of its function share.
    statics: HashMap<*const Declarator, (Type, Vars)>,
    static_initialisers: Body,
    /// The binding of `$Globals`.
    loose_uniforms: Option<usize>,
    /// In bytes so far, by binding.
    constant_buffer_sizes: HashMap<usize, u32>,
    /// `RayDesc`, once it has been named.
    ray_type: Option<Type>,
    /// A resource variable starts with the binding that it is first given, so that it has one on every path.
    unassigned_resources: HashMap<Var, Value>,
    input_copies: Option<InputCopies>,
    has_16_bit_types: bool,
    depth: usize,
    limits: ShaderLimits,
}

impl Lowerer<'_> {
    fn site(&mut self, span: Span) -> u32 {
        if self.sites.last() != Some(&span) {
            self.sites.push(span);
        }
        self.sites.len() as u32 - 1
    }

    /// Counts work against the size limit.
    fn charge(&mut self, size: usize, span: Span) -> Result<()> {
        self.ir.charge(size);
        self.limits.check_operations(self.ir.size()).map_err(|message| span.error(message))
    }

    fn charge_walk(&mut self, ty: &Type, span: Span) -> Result<()> {
        self.charge(ty.parts() as usize / 4, span)
    }

    fn nested<T>(&mut self, span: Span, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.charge(1, span)?;
        self.limits.check_expanded_depth(self.depth + 1).map_err(|message| span.error(message))?;
        self.depth += 1;
        let result = lower(self);
        self.depth -= 1;
        result
    }

    /// Returns what `lower` emits instead of appending it.
    fn captured<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<(Body, T)> {
        let outer = self.ir.swap_body(Vec::new());
        let result = lower(self);
        Ok((self.ir.swap_body(outer), result?))
    }

    fn require_stage(&self, stage: Stage, what: &str, span: Span) -> Result<()> {
        if self.reflection.stage != stage {
            bail!(span, "{what} needs a {stage} shader, and this is a {} shader", self.reflection.stage);
        }
        Ok(())
    }

    /// A value that is a mistake unless no code that can run needs it.
    fn invalid(&mut self, message: String, span: Span) -> Value {
        let site = self.site(span);
        self.ir.effect_value(Effect::Invalid { site, message: message.into() }, &[])
    }

    /// `word`, if this stage has derivatives.
    fn needing_quads(&mut self, word: Value, name: &str, advice: &str, span: Span) -> Value {
        match self.reflection.check_quads() {
            Ok(()) => word,
            Err(cause) => self.invalid(format!("'{name}' takes derivatives, {cause}{advice}"), span),
        }
    }
}
