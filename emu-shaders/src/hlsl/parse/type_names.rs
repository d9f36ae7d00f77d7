//! Types as they are written.

use super::Parser;
use crate::hlsl::ast::{Expr, Modifiers, Name, TemplateArgument, TypeName};
use crate::hlsl::built_in_types;
use crate::hlsl::lexer::Kind;
use crate::hlsl::source::Result;

/// In tokens, as far as the parser looks ahead.
const LONGEST_ARGUMENTS: usize = 64;

fn modifier(word: &str) -> Option<Modifiers> {
    Some(match word {
        "static" => Modifiers::STATIC,
        "const" => Modifiers::CONST,
        "uniform" => Modifiers::UNIFORM,
        "groupshared" => Modifiers::GROUPSHARED,
        "in" => Modifiers::IN,
        "out" => Modifiers::OUT,
        "inout" => Modifiers::IN | Modifiers::OUT,
        "row_major" => Modifiers::ROW_MAJOR,
        "column_major" => Modifiers::COLUMN_MAJOR,
        "nointerpolation" => Modifiers::FLAT,
        "noperspective" => Modifiers::NO_PERSPECTIVE,
        "centroid" => Modifiers::CENTROID,
        "sample" => Modifiers::SAMPLE,
        "globallycoherent" => Modifiers::COHERENT,
        "unsigned" => Modifiers::UNSIGNED,
        "typedef" => Modifiers::TYPEDEF,
        "inline" | "precise" | "linear" | "extern" | "shared" | "volatile" | "export" | "unorm" | "snorm" => {
            Modifiers::empty()
        }
        // These belong to other stages, whose functions may share a file with ours.
        "point" | "line" | "triangle" | "lineadj" | "triangleadj" | "vertices" | "indices" | "primitives"
        | "payload" => Modifiers::empty(),
        _ => return None,
    })
}

impl Parser<'_> {
    /// Many modifiers are also ordinary names, so one must be followed by a word.
    pub(super) fn at_modifier(&self) -> Option<Modifiers> {
        modifier(&self.peek().text).filter(|_| self.ahead(1).kind == Kind::Word)
    }

    pub(super) fn modifiers(&mut self) -> Modifiers {
        let mut all = Modifiers::empty();
        while let Some(one) = self.at_modifier() {
            all |= one;
            self.advance();
        }
        all
    }

    /// If a type's name starts this far ahead, how far ahead the token after it is.
    pub(super) fn type_name_end(&self, start: usize) -> Option<usize> {
        let mut last = start + usize::from(self.ahead(start).is("::"));
        while self.ahead(last).kind == Kind::Word && self.ahead(last + 1).is("::") {
            last += 2;
        }
        let name = self.ahead(last);
        (name.kind == Kind::Word && (self.types.contains(&name.text) || built_in_types::is_type(&name.text)))
            .then_some(last + 1)
    }

    pub(super) fn type_name(&mut self) -> Result<TypeName> {
        let modifiers = self.modifiers();
        self.type_name_after(modifiers)
    }

    pub(super) fn type_name_after(&mut self, modifiers: Modifiers) -> Result<TypeName> {
        let _ = self.eat("struct") || self.eat("typename");
        if self.peek().kind != Kind::Word && !self.peek().is("::") {
            return self.expected("a type");
        }
        let mut ty = self.type_called("".into(), modifiers);
        let is_bare_unsigned = modifiers.contains(Modifiers::UNSIGNED) && self.type_name_end(0).is_none();
        ty.name = if is_bare_unsigned { "int".into() } else { self.path()? };
        ty.template = self.template_arguments()?;
        if !ty.template.is_empty() && self.peek().is("::") && self.types.contains(&self.ahead(1).text) {
            self.advance();
            ty.member = Some(self.word()?);
        }
        while self.peek().is("const") && self.eat("const") {
            ty.modifiers |= Modifiers::CONST;
        }
        Ok(ty)
    }

    pub(super) fn type_called(&self, name: Name, modifiers: Modifiers) -> TypeName {
        let (span, row_major_by_default) = (self.span(), self.peek().row_major);
        TypeName {
            name,
            span,
            modifiers,
            template: Vec::new(),
            member: None,
            lengths: Vec::new(),
            row_major_by_default,
        }
    }

    pub(super) fn template_arguments(&mut self) -> Result<Vec<TemplateArgument>> {
        if self.eat("<") { self.nested(|this| this.list(">", Self::template_argument)) } else { Ok(Vec::new()) }
    }

    pub(super) fn template_argument(&mut self) -> Result<TemplateArgument> {
        self.type_or(Self::before_angle)
    }

    /// A type, unless that only starts an expression.
    pub(super) fn type_or(&mut self, expression: fn(&mut Self) -> Result<Expr>) -> Result<TemplateArgument> {
        let starts_type = self.at_modifier().is_some() || self.peek().is("typename");
        let is_type = |end: usize| !["(", "::", "."].contains(&&*self.ahead(self.after_angles(end)).text);
        Ok(if starts_type || self.type_name_end(0).is_some_and(is_type) {
            TemplateArgument::Type(self.type_name()?)
        } else {
            TemplateArgument::Value(expression(self)?)
        })
    }

    /// How far ahead the token is that follows the template arguments at `start`, if any stand there.
    pub(super) fn after_angles(&self, start: usize) -> usize {
        let mut depth = 0;
        let closes = |&at: &usize| {
            depth += i32::from(self.ahead(at).is("<")) - i32::from(self.ahead(at).is(">"));
            depth == 0
        };
        if self.ahead(start).is("<") {
            (start..start + LONGEST_ARGUMENTS).find(closes).map_or(start, |last| last + 1)
        } else {
            start
        }
    }

    pub(super) fn array_lengths(&mut self) -> Result<Vec<Option<Expr>>> {
        let mut lengths = Vec::new();
        while self.eat("[") {
            lengths.push(if self.peek().is("]") { None } else { Some(self.expression()?) });
            self.expect("]")?;
        }
        Ok(lengths)
    }
}
