//! What names mean.

use super::Lowerer;
use super::model::{Frame, Overload, Place, Scope, StructTemplate, Symbol, Typed};
use crate::hlsl::ast::{Function, Name};
use crate::hlsl::source::{Error, Result, Span, bail, suggestion};
use crate::hlsl::types::{ObjectKind, Type};

const MAX_NAMESPACE_CHARS: usize = 1024;
const MAX_OVERLOADS: usize = 1024;
const MAX_USED_NAMESPACES: usize = 64;

impl<'a> Lowerer<'a> {
    pub(super) fn qualified(&self, name: &str) -> String {
        format!("{}{name}", self.frame.namespace)
    }

    /// What `name` may be short for, nearest first.
    fn meanings(&self, name: &str) -> Vec<String> {
        if let Some(absolute) = name.strip_prefix("::") {
            return vec![absolute.into()];
        }
        let namespace = &*self.frame.namespace;
        let mut meanings = Vec::new();
        if let Some(Place { ty: Type::Struct(of), .. }) = &self.frame.this {
            meanings.extend(of.lineage().map(|of| format!("{}::{name}", of.name)));
        }
        let ends = namespace.rmatch_indices("::").map(|(at, _)| at + 2).chain([0]);
        meanings.extend(ends.map(|end| format!("{}{name}", &namespace[..end])));
        meanings.extend(self.globals.used_namespaces.iter().map(|used| format!("{used}::{name}")));
        meanings
    }

    pub(super) fn use_namespace(&mut self, name: &str) {
        for meaning in [self.qualified(name), name.into()] {
            let used = &mut self.globals.used_namespaces;
            if !used.contains(&meaning) && used.len() < MAX_USED_NAMESPACES {
                used.push(meaning);
            }
        }
    }

    fn locals(&self, name: &str) -> impl Iterator<Item = &Symbol> {
        self.frame.scopes.iter().rev().filter_map(move |scope| scope.get(name))
    }

    fn globals(&self, name: &str) -> impl Iterator<Item = &Symbol> {
        self.meanings(name).into_iter().filter_map(|meaning| self.globals.symbols.get(&meaning))
    }

    pub(super) fn find_type(&self, name: &str) -> Option<Type> {
        self.locals(name).find_map(Symbol::ty).or_else(|| self.globals(name).find_map(Symbol::ty))
    }

    pub(super) fn find_functions(&self, name: &str) -> Option<Vec<Overload<'a>>> {
        self.meanings(name).iter().find_map(|meaning| self.globals.functions.get(meaning)).cloned()
    }

    pub(super) fn find_templates(&self, name: &str) -> Option<Vec<StructTemplate<'a>>> {
        self.meanings(name).iter().find_map(|meaning| self.globals.templates.get(meaning)).cloned()
    }

    pub(super) fn find_methods(&self, ty: &Type, name: &str) -> Option<Vec<Overload<'a>>> {
        let Type::Struct(of) = ty else { return None };
        of.lineage().find_map(|of| self.globals.functions.get(&format!("{}::{name}", of.name))).cloned()
    }

    pub(super) fn find_declared(&self, name: &str) -> Option<Place> {
        let this = self.frame.this.as_ref();
        (self.locals(name).find_map(Symbol::variable))
            .or_else(|| if name == "this" { this.cloned() } else { this?.field(name) })
            .or_else(|| self.globals(name).find_map(Symbol::variable))
            .or_else(|| self.frame.old_counters.get(name).and_then(Symbol::variable))
    }

    pub(super) fn find_variable(&mut self, name: &str, span: Span) -> Result<Place> {
        match self.find_declared(name) {
            Some(place) => Ok(Place { span, ..place }),
            None if matches!(name, "ResourceDescriptorHeap" | "SamplerDescriptorHeap") => {
                let ty = Type::object("descriptor heap", ObjectKind::Heap { of_samplers: name.starts_with('S') });
                Ok(self.zero(ty, span)?.into())
            }
            None if let Some(value) = super::ray_queries::constant(name) => {
                Ok(Typed { ty: Type::UINT, words: vec![self.ir.uint(value)], span }.into())
            }
            None => bail!(span, "'{name}' is not declared{}", suggestion(name, self.visible_names())),
        }
    }

    pub(super) fn visible_names(&self) -> impl Iterator<Item = &str> {
        let locals = self.frame.scopes.iter().flat_map(Scope::keys).map(|name| &**name);
        locals.chain(self.globals.symbols.keys().map(String::as_str))
    }

    pub(super) fn define(&mut self, name: &Name, symbol: Symbol, span: Span) -> Result<()> {
        let qualified = self.qualified(name);
        let earlier = match self.frame.scopes.last_mut() {
            Some(scope) => scope.remove(name),
            None => self.globals.symbols.remove(&qualified),
        };
        let symbol = match earlier {
            Some(earlier) => earlier.then(symbol).ok_or_else(|| span.error(format!("'{name}' is declared twice")))?,
            None => symbol,
        };
        match self.frame.scopes.last_mut() {
            Some(scope) => scope.insert(name.clone(), symbol),
            None => self.globals.symbols.insert(qualified, symbol),
        };
        Ok(())
    }

    pub(super) fn define_function(&mut self, function: &'a Function) -> Result<()> {
        let qualified = self.qualified(&function.name);
        let namespace = qualified[..qualified.rfind("::").map_or(0, |at| at + 2)].into();
        let overloads = self.globals.functions.entry(qualified).or_default();
        if overloads.len() == MAX_OVERLOADS {
            bail!(function.span, "'{}' has more than {MAX_OVERLOADS} overloads", function.name);
        }
        // A local struct's methods are met at each expansion of its function.
        if !overloads.iter().any(|known| std::ptr::eq(known.function, function)) {
            overloads.push(Overload { function, namespace });
        }
        Ok(())
    }

    pub(super) fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.frame.scopes.push(Scope::new());
        let result = lower(self);
        self.frame.scopes.pop();
        result
    }

    pub(super) fn in_frame<T>(&mut self, frame: Frame<'a>, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.callers.push(std::mem::replace(&mut self.frame, frame));
        let result = lower(self);
        self.frame = self.callers.pop().expect("frames are balanced");
        result
    }

    pub(super) fn in_namespace<T>(&mut self, name: &str, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let inner = self.qualified(name) + "::";
        if inner.len() > MAX_NAMESPACE_CHARS {
            let message = format!("a qualified name is longer than {MAX_NAMESPACE_CHARS} characters");
            return Err(Box::new(Error { span: None, message }));
        }
        let outer = std::mem::replace(&mut self.frame.namespace, inner.into());
        let result = lower(self);
        self.frame.namespace = outer;
        result
    }
}
