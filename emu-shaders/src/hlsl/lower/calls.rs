//! Calls. A function's body is expanded at each one; arguments are copied in and out.

use super::model::{Frame, Overload, Place, Root, Scope, Symbol, Typed};
use super::overloads::Signature;
use super::{Lowerer, intrinsics};
use crate::hlsl::ast::{CONVERSION, Call, Modifiers};
use crate::hlsl::source::{Result, Span, bail, suggestion};
use crate::hlsl::types::{ObjectKind, Type};
use crate::ir::{Stmt, breaks_to};

impl<'a> Lowerer<'a> {
    /// `name` is the call's own, with any scope before it.
    pub(super) fn call(&mut self, call: &'a Call, name: &str, span: Span) -> Result<Typed> {
        let object = call.object.as_ref().map(|object| self.place(object)).transpose()?;
        let args = call.args.iter().map(|arg| self.place(arg)).collect::<Result<Vec<_>>>()?;
        if let Some(object) = object {
            return self.method(object, call, args, span);
        }
        if self.find_functions(name).is_none()
            && let Some(object) = self.find_declared(name)
            && let Some(overloads) = self.find_methods(&object.ty, "operator()")
        {
            return self.call_operator(&overloads, object, &args, span);
        }
        let intrinsic = intrinsics::find(name.trim_start_matches("::"));
        let chosen =
            self.find_functions(name).map(|overloads| self.choose_overload(&overloads, &call.template, &args, span));
        // The user's overloads of an intrinsic win where they fit exactly, or where it cannot.
        let fits = |arity: usize| arity == args.len() && args.iter().all(|arg| arg.ty.numeric().is_some());
        match (chosen, intrinsic) {
            (Some(Ok((cost, signature))), _) if cost == 0 || !intrinsic.is_some_and(|found| fits(found.arity())) => {
                let this = self.frame.this.clone().filter(|this| is_method_of(&signature, &this.ty));
                self.invoke(&signature, this, &args, span)
            }
            (_, Some(intrinsic)) => self.intrinsic(name, intrinsic, args, span),
            (Some(Err(error)), _) => Err(error),
            _ if intrinsics::is_unsupported(name) => bail!(span, "'{name}' is not supported"),
            _ => {
                let known = self.globals.functions.keys().map(String::as_str).chain(intrinsics::names());
                bail!(span, "there is no function '{name}'{}", suggestion(name, known))
            }
        }
    }

    fn method(&mut self, object: Place, call: &'a Call, args: Vec<Place>, span: Span) -> Result<Typed> {
        let object = self.opened(object)?;
        match object.ty.clone() {
            Type::Object(of) => {
                let resource = self.resource_at(&object)?;
                match of.kind {
                    ObjectKind::Texture(_) | ObjectKind::Typed => {
                        self.texture_method(&resource, &call.name, args, span)
                    }
                    ObjectKind::RayQuery => self.ray_query_method(&call.name, &args, span),
                    _ => self.buffer_method(&resource, call, args, span),
                }
            }
            ty if let Some(overloads) = self.find_methods(&ty, &call.name) => {
                let (_, signature) = self.choose_overload(&overloads, &call.template, &args, span)?;
                self.call_on(&signature, object, &args, span)
            }
            other => bail!(span, "{other} has no method '{}'", call.name),
        }
    }

    pub(super) fn call_on(
        &mut self,
        method: &Signature<'a>,
        object: Place,
        args: &[Place],
        span: Span,
    ) -> Result<Typed> {
        let this = match object.root {
            Root::Values(_) => self.load(&object).map(|value| self.hold(value, false))?,
            _ => object,
        };
        self.invoke(method, Some(this), args, span)
    }

    pub(super) fn call_operator(
        &mut self,
        overloads: &[Overload<'a>],
        object: Place,
        args: &[Place],
        span: Span,
    ) -> Result<Typed> {
        let (_, signature) = self.choose_overload(overloads, &[], args, span)?;
        self.call_on(&signature, object, args, span)
    }

    /// A struct's `operator T()` for this type.
    pub(super) fn find_conversion(&mut self, from: &Type, to: &Type) -> Result<Option<Signature<'a>>> {
        for overload in self.find_methods(from, CONVERSION).unwrap_or_default() {
            let signature = self.signature(&overload, Scope::new())?;
            if self.in_frame(signature.frame(), |this| this.resolve(&overload.function.returns))? == *to {
                return Ok(Some(signature));
            }
        }
        Ok(None)
    }

    pub(super) fn invoke(
        &mut self,
        signature: &Signature<'a>,
        this: Option<Place>,
        args: &[Place],
        span: Span,
    ) -> Result<Typed> {
        let function = signature.overload.function;
        if self
            .callers
            .iter()
            .chain([&self.frame])
            .filter(|frame| frame.namespace == signature.overload.namespace)
            .any(|frame| frame.function.is_some_and(|open| std::ptr::eq(open, function)))
        {
            bail!(span, "'{}' calls itself, and HLSL has no recursion", function.name);
        }
        let mut parameters = Vec::new();
        for (position, (written, ty)) in function.parameters.iter().zip(&signature.parameters).enumerate() {
            let value = match (args.get(position), signature.defaults[position]) {
                // Its elements must stay recognisable as those of one binding.
                (Some(arg @ Place { root: Root::Descriptors(_), ty: Type::Array(..), .. }), _) if !written.is_out() => {
                    parameters.push(arg.clone());
                    continue;
                }
                // An `out` parameter that is not assigned leaves a variable as it was.
                (Some(arg), _) if written.is_in() || (arg.ty == *ty && matches!(arg.root, Root::Vars { .. })) => {
                    self.load(arg).and_then(|value| self.convert(value, ty))?
                }
                (None, Some(default)) => {
                    self.in_frame(signature.frame(), |this| this.initialised(ty.clone(), default))?
                }
                _ => self.zero(ty.clone(), span)?,
            };
            parameters.push(self.hold(value, written.ty.modifiers.contains(Modifiers::CONST) && !written.is_out()));
        }
        let frame = Frame { function: Some(function), this, ..signature.frame() };
        let result = self.in_frame(frame, |this| this.expand(signature, &parameters, span))?;
        for ((written, parameter), arg) in function.parameters.iter().zip(parameters).zip(args) {
            if written.is_out() {
                let value = self.load(&Place { span: arg.span, ..parameter })?;
                self.store(arg, value)?;
            }
        }
        Ok(result)
    }

    fn expand(&mut self, signature: &Signature<'a>, parameters: &[Place], span: Span) -> Result<Typed> {
        let function = signature.overload.function;
        let Some(body) = &function.body else { bail!(span, "'{}' is declared but never defined", function.name) };
        let ty = self.resolve(&function.returns)?;
        let zero = self.zero(ty.clone(), span)?;
        let (vars, end) = (self.ir.vars_from(&zero.words), self.ir.label());
        self.frame.returns = Some((ty.clone(), vars, end));
        for (written, place) in
            function.parameters.iter().zip(parameters).filter(|(one, _)| !one.declarator.name.is_empty())
        {
            self.define(&written.declarator.name, Symbol::Variable(place.clone()), written.declarator.span)?;
        }
        let (body, ()) = self.captured(|this| this.scoped(|this| this.statements(body)))?;
        if ty != Type::Void && !breaks_to(&body, end) {
            bail!(function.span, "'{}' must return {ty}", function.name);
        }
        self.ir.push(Stmt::Block(end, body));
        Ok(Typed { ty, words: self.ir.get_all(vars), span })
    }
}

fn is_method_of(signature: &Signature, ty: &Type) -> bool {
    let owner = signature.overload.namespace.strip_suffix("::");
    matches!(ty, Type::Struct(of) if of.lineage().any(|of| Some(&*of.name) == owner))
}
