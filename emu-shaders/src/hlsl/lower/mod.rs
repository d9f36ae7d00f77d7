//! Checks types and emits the IR in one walk from the entry point, expanding every call in place. So a function that
//! the entry point never reaches is parsed but not checked.

mod assignment;
mod atomics;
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
mod resolve;
mod scope;
mod statements;

mod textures;
mod variables;

use std::collections::HashMap;

use model::{Frame, Globals};

use super::ast::{Declaration, Declarator};
use super::source::{Result, Sources, Span, bail};
use super::types::Type;
use crate::ir::{Body, Builder, Vars};
use crate::limits::ShaderLimits;
use crate::link::{Module, link};
use crate::reflection::{Reflection, Stage};
use crate::shader::Shader;

pub fn compile(
    program: &[Declaration],
    entry: &str,
    stage: Stage,
    sources: &Sources,
    limits: ShaderLimits,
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

    /// Compute shaders get derivatives only in shader model 6.6.
    fn require_derivatives(&self, name: &str, span: Span) -> Result<()> {
        self.require_stage(Stage::Pixel, &format!("'{name}' takes derivatives, which"), span)
    }
}
