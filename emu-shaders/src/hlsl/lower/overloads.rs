//! Chooses among the functions of one name, and deduces template arguments.

use super::Lowerer;
use super::convert::conversion_cost;
use super::model::{Frame, Overload, Place, Scope, Symbol, Typed};
use crate::hlsl::ast::{Expr, ExprKind, Modifiers, Parameter, Precision, TemplateArgument, TypeName};
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::{Argument, Numeric, ObjectKind, Shape, Type};

/// A function with its types worked out.
#[derive(Clone)]
pub struct Signature<'a> {
    pub overload: Overload<'a>,
    /// What its template parameters stand for.
    pub template: Scope,
    pub parameters: Vec<Type>,
    pub defaults: Vec<Option<&'a Expr>>,
}

impl<'a> Signature<'a> {
    pub fn frame(&self) -> Frame<'a> {
        Frame { namespace: self.overload.namespace.clone(), scopes: vec![self.template.clone()], ..Frame::default() }
    }

    fn cost(&self, args: &[Place]) -> Option<u64> {
        if args.len() > self.parameters.len() || self.defaults[args.len()..].iter().any(Option::is_none) {
            return None;
        }
        let cost = |((arg, ty), parameter): ((&Place, &Type), &Parameter)| {
            let inwards = if parameter.is_in() { conversion_cost(&arg.ty, ty)? } else { 0 };
            Some(inwards + if parameter.is_out() { conversion_cost(ty, &arg.ty)? } else { 0 })
        };
        args.iter().zip(&self.parameters).zip(&self.overload.function.parameters).map(cost).sum()
    }

    /// It loses a tie to a plain function.
    fn is_template(&self) -> bool {
        !self.template.is_empty()
    }

    fn redeclares(&self, other: &Self) -> bool {
        self.is_template() == other.is_template()
            && self.parameters.len() == other.parameters.len()
            && self.parameters.iter().zip(&other.parameters).all(|(mine, theirs)| mine.is_exactly(theirs))
    }
}

impl Parameter {
    pub fn is_out(&self) -> bool {
        self.ty.modifiers.contains(Modifiers::OUT)
    }

    pub fn is_in(&self) -> bool {
        self.ty.modifiers.contains(Modifiers::IN) || !self.is_out()
    }
}

pub fn type_list<'t>(types: impl Iterator<Item = &'t Type>) -> String {
    types.map(Type::to_string).collect::<Vec<_>>().join(", ")
}

impl<'a> Lowerer<'a> {
    pub(super) fn signature(&mut self, overload: &Overload<'a>, template: Scope) -> Result<Signature<'a>> {
        let written = &overload.function.parameters;
        let defaults = written.iter().map(|parameter| parameter.declarator.initialiser.as_ref()).collect();
        let mut signature = Signature { overload: overload.clone(), template, parameters: Vec::new(), defaults };
        self.charge(written.len() / 4 + 1, overload.function.span)?;
        let resolve = |this: &mut Self, parameter: &'a Parameter| {
            Ok(match this.declared_type(&parameter.ty, &parameter.declarator)? {
                Type::Object(object) if object.kind == ObjectKind::Constants => object.element.clone(),
                ty => ty,
            })
        };
        signature.parameters =
            self.in_frame(signature.frame(), |this| written.iter().map(|one| resolve(this, one)).collect())?;
        Ok(signature)
    }

    /// The best overload for these arguments, and how far they are from its parameters.
    pub(super) fn choose_overload(
        &mut self,
        overloads: &[Overload<'a>],
        given_template: &'a [TemplateArgument],
        args: &[Place],
        span: Span,
    ) -> Result<(u64, Signature<'a>)> {
        let (mut signatures, mut unresolved): (Vec<Signature>, _) = (Vec::new(), None);
        for overload in overloads {
            self.charge(signatures.len() / 16, span)?;
            let template = self.deduce(overload, given_template, args, span);
            let signature = match template.and_then(|template| self.signature(overload, template)) {
                Ok(signature) => signature,
                Err(error) => {
                    unresolved.get_or_insert(error);
                    continue;
                }
            };
            match signatures.iter_mut().find(|earlier| signature.redeclares(earlier)) {
                Some(earlier) => earlier.redeclare(signature)?,
                None => signatures.push(signature),
            }
        }
        let ranked = signatures
            .iter()
            .filter_map(|signature| Some(((signature.cost(args)?, signature.is_template()), signature)));
        let mut ranked: Vec<_> = ranked.collect();
        ranked.sort_by_key(|&(rank, _)| rank);
        let (name, given) = (&overloads[0].function.name, || type_list(args.iter().map(|arg| &arg.ty)));
        match (&ranked[..], unresolved) {
            ([(first, a), (second, b), ..], _) if first == second => {
                let [a, b] = [a, b].map(|signature| type_list(signature.parameters.iter()));
                bail!(span, "'{name}({})' is ambiguous between '{name}({a})' and '{name}({b})'", given())
            }
            ([((cost, _), best), ..], _) => Ok((*cost, (*best).clone())),
            ([], Some(error)) => Err(error),
            ([], None) => {
                let taken = signatures.iter().take(4).map(|one| format!("({})", type_list(one.parameters.iter())));
                bail!(span, "'{name}' takes {}, not ({})", taken.collect::<Vec<_>>().join(" or "), given())
            }
        }
    }

    fn deduce(
        &mut self,
        overload: &Overload<'a>,
        given: &'a [TemplateArgument],
        args: &[Place],
        span: Span,
    ) -> Result<Scope> {
        let (function, mut scope) = (overload.function, Scope::new());
        if given.len() > function.template.len().max(function.specialises.len()) {
            bail!(span, "'{}' takes {} template arguments", function.name, function.template.len());
        }
        for pair in function.specialises.iter().zip(given) {
            let [own, wanted] =
                <[_; 2]>::from(pair).map(|one| self.template_symbol(one).and_then(|one| self.as_argument(&one, span)));
            if own?.to_string() != wanted?.to_string() {
                bail!(span, "'{}' is specialised for other template arguments", function.name);
            }
        }
        for (parameter, argument) in function.template.iter().zip(given) {
            scope.insert(parameter.name.clone(), self.template_symbol(argument)?);
        }
        if function.template.is_empty() {
            return Ok(scope);
        }
        for (parameter, arg) in function.parameters.iter().zip(args) {
            let mut ty = &arg.ty;
            for length in &parameter.declarator.lengths {
                let Type::Array(element, len) = ty else { break };
                length.iter().for_each(|length| self.deduce_value(length, *len, &mut scope));
                ty = element;
            }
            self.deduce_type(&parameter.ty, ty, &mut scope);
        }
        scope.retain(|name, _| function.template.iter().any(|parameter| parameter.name == *name));
        for parameter in &function.template {
            if !scope.contains_key(&parameter.name) {
                let Some(default) = &parameter.default else { bail!(span, "cannot deduce '{}'", parameter.name) };
                let frame =
                    Frame { namespace: overload.namespace.clone(), scopes: vec![scope.clone()], ..Frame::default() };
                scope.insert(parameter.name.clone(), self.in_frame(frame, |this| this.template_symbol(default))?);
            }
        }
        Ok(scope)
    }

    pub(super) fn template_symbol(&mut self, argument: &'a TemplateArgument) -> Result<Symbol> {
        let TemplateArgument::Value(expr) = argument else { return self.type_argument(argument).map(Symbol::Type) };
        let value = self.value(expr)?;
        if value.words.iter().any(|&word| !self.ir.is_constant(word)) {
            bail!(expr.span, "this must be a constant");
        }
        Ok(Symbol::Variable(value.into()))
    }

    fn deduce_value(&mut self, pattern: &Expr, found: u32, scope: &mut Scope) {
        if let ExprKind::Name(name) = &pattern.kind {
            let value = Typed { ty: Type::INT, words: vec![self.ir.uint(found)], span: pattern.span };
            scope.entry(name.clone()).or_insert(Symbol::Variable(value.into()));
        }
    }

    fn deduce_type(&mut self, pattern: &TypeName, found: &Type, scope: &mut Scope) {
        let element = |numeric: Numeric| Argument::Type(numeric.shaped(Shape::Scalar));
        let arguments = match *found {
            _ if pattern.template.is_empty() => {
                let ty =
                    if found.precision().is_literal() { found.with_precision(Precision::Full) } else { found.clone() };
                scope.entry(pattern.name.clone()).or_insert(Symbol::Type(ty));
                return;
            }
            Type::Numeric(numeric @ Numeric { shape: Shape::Matrix(rows, columns), .. }) => {
                vec![element(numeric), Argument::Value(rows), Argument::Value(columns)]
            }
            Type::Numeric(numeric) => vec![element(numeric), Argument::Value(numeric.shape.len())],
            Type::Object(ref object) => vec![Argument::Type(object.element.clone())],
            Type::Struct(ref of) => of.arguments.clone(),
            _ => return,
        };
        self.deduce_arguments(&pattern.template, &arguments, scope);
    }

    pub(super) fn deduce_arguments(&mut self, patterns: &[TemplateArgument], found: &[Argument], scope: &mut Scope) {
        for pair in patterns.iter().zip(found) {
            match pair {
                (TemplateArgument::Type(pattern), Argument::Type(found)) => self.deduce_type(pattern, found, scope),
                (TemplateArgument::Value(pattern), &Argument::Value(found)) => self.deduce_value(pattern, found, scope),
                _ => {}
            }
        }
    }
}

impl Signature<'_> {
    /// Joins a prototype and its definition.
    fn redeclare(&mut self, later: Self) -> Result<()> {
        let function = later.overload.function;
        if function.body.is_some() && self.overload.function.body.is_some() {
            bail!(function.span, "'{}' is defined twice", function.name);
        }
        self.defaults.iter_mut().zip(later.defaults).for_each(|(mine, theirs)| *mine = mine.or(theirs));
        if self.overload.function.body.is_none() {
            (self.overload, self.template) = (later.overload, later.template);
        }
        Ok(())
    }
}
