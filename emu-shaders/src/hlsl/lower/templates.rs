//! Struct templates. Each instance is an ordinary struct, in whose namespace the parameters stand for the arguments.

use super::Lowerer;
use super::model::{Frame, Scope, StructTemplate, Symbol, Typed};
use crate::hlsl::ast::{self, TemplateArgument, TypeName};
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::{Argument, Type};

const MAX_INSTANCE_DEPTH: usize = 64;

impl<'a> Lowerer<'a> {
    pub(super) fn define_template(&mut self, written: &'a ast::Struct) {
        let template = StructTemplate { written, namespace: self.frame.namespace.clone() };
        self.globals.templates.entry(self.qualified(&written.name)).or_default().push(template);
    }

    pub(super) fn instantiate(&mut self, templates: &[StructTemplate<'a>], written: &'a TypeName) -> Result<Type> {
        let span = written.span;
        let Some(primary) = templates.iter().find(|one| one.written.specialises.is_none()) else {
            bail!(span, "'{}' is specialised, but never defined", written.name);
        };
        let (scope, arguments) = self.bind_parameters(primary, written)?;
        let listed: Vec<_> = arguments.iter().map(Argument::to_string).collect();
        // Colons would read as namespaces.
        let name = format!("{}<{}>", primary.written.name, listed.join(", ").replace("::", "."));
        let qualified = format!("{}{name}", primary.namespace);
        if let Some(ty) = self.globals.symbols.get(&qualified).and_then(Symbol::ty) {
            return Ok(ty);
        }
        if self.callers.iter().filter(|frame| frame.namespace.ends_with(">::") && frame.function.is_none()).count()
            > MAX_INSTANCE_DEPTH
        {
            bail!(span, "templates nest more than {MAX_INSTANCE_DEPTH} deep");
        }
        let mut fitting: Vec<_> =
            templates.iter().filter_map(|one| Some((one, self.specialise(one, &arguments, span)?))).collect();
        fitting.sort_by_key(|(_, scope)| scope.len());
        let (chosen, scope) = fitting.into_iter().next().unwrap_or((primary, scope));
        self.globals
            .symbols
            .extend(scope.into_iter().map(|(parameter, symbol)| (format!("{qualified}::{parameter}"), symbol)));
        let frame = Frame { namespace: chosen.namespace.clone(), ..Frame::default() };
        let (statics, ty) = self.captured(|this| {
            this.in_frame(frame, |this| this.declare_struct(chosen.written, &name.into(), arguments))
        })?;
        self.static_initialisers.extend(statics);
        self.globals.symbols.insert(format!("{qualified}::{}", primary.written.name), Symbol::Type(ty.clone()));
        Ok(ty)
    }

    fn bind_parameters(
        &mut self,
        template: &StructTemplate<'a>,
        given: &'a TypeName,
    ) -> Result<(Scope, Vec<Argument>)> {
        let (parameters, mut scope, mut arguments) = (&template.written.template, Scope::new(), Vec::new());
        let miscounted = || given.span.error(format!("'{}' takes {} template arguments", given.name, parameters.len()));
        if given.template.len() > parameters.len() {
            return Err(miscounted());
        }
        for (position, parameter) in parameters.iter().enumerate() {
            let symbol = match (given.template.get(position), &parameter.default) {
                (Some(argument), _) => self.template_symbol(argument)?,
                (None, Some(default)) => self.in_frame(template.frame(&scope), |this| this.template_symbol(default))?,
                (None, None) => return Err(miscounted()),
            };
            arguments.push(self.as_argument(&symbol, given.span)?);
            scope.insert(parameter.name.clone(), symbol);
        }
        Ok((scope, arguments))
    }

    pub(super) fn as_argument(&mut self, symbol: &Symbol, span: Span) -> Result<Argument> {
        if let Some(ty) = symbol.ty() {
            return Ok(Argument::Type(ty));
        }
        let value = symbol.variable().map_or(Ok(Typed::void(span)), |place| self.load(&place))?;
        let word = self.scalar(value, crate::reflection::ScalarKind::Int)?;
        self.ir.as_constant(word).map(Argument::Value).ok_or_else(|| span.error("this must be a constant"))
    }

    /// What a specialisation's own parameters stand for, if it is one that fits these arguments.
    fn specialise(&mut self, template: &StructTemplate<'a>, arguments: &[Argument], span: Span) -> Option<Scope> {
        let (patterns, mut scope) = (template.written.specialises.as_ref()?, Scope::new());
        self.deduce_arguments(patterns, arguments, &mut scope);
        scope.retain(|name, _| template.written.template.iter().any(|parameter| parameter.name == *name));
        let is_same = |this: &mut Self, (pattern, wanted): (&'a TemplateArgument, &Argument)| {
            let found = this.template_symbol(pattern).and_then(|symbol| this.as_argument(&symbol, span));
            found.is_ok_and(|found| found.to_string() == wanted.to_string())
        };
        let fits = self.in_frame(template.frame(&scope), |this| {
            Ok(patterns.iter().zip(arguments).all(|pair| is_same(this, pair)))
        });
        fits.ok()?.then_some(scope)
    }
}

impl<'a> StructTemplate<'a> {
    fn frame(&self, parameters: &Scope) -> Frame<'a> {
        Frame { namespace: self.namespace.clone(), scopes: vec![parameters.clone()], ..Frame::default() }
    }
}
