//! Types as they are written.

use super::Parser;
use crate::hlsl::ast::{Expr, Modifiers, Name, TemplateArgument, TypeName};
use crate::hlsl::built_in_types;
use crate::hlsl::lexer::Kind;
use crate::hlsl::source::Result;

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
        while self.peek().is("const") && self.eat("const") {
            ty.modifiers |= Modifiers::CONST;
        }
        Ok(ty)
    }

    pub(super) fn type_called(&self, name: Name, modifiers: Modifiers) -> TypeName {
        let (span, row_major_by_default) = (self.span(), self.peek().row_major);
        TypeName { name, span, modifiers, template: Vec::new(), lengths: Vec::new(), row_major_by_default }
    }

    pub(super) fn template_arguments(&mut self) -> Result<Vec<TemplateArgument>> {
        if self.eat("<") { self.nested(|this| this.list(">", Self::template_argument)) } else { Ok(Vec::new()) }
    }

    pub(super) fn template_argument(&mut self) -> Result<TemplateArgument> {
        Ok(if self.at_modifier().is_some() || self.type_name_end(0).is_some() {
            TemplateArgument::Type(self.type_name()?)
        } else {
            TemplateArgument::Value(self.sum()?)
        })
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
