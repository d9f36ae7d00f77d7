//! Declarations, which have one grammar at file scope, in structs and in functions.

use super::Parser;
use crate::hlsl::ast::*;
use crate::hlsl::lexer::Kind;
use crate::hlsl::source::{Result, Span, bail};

impl Parser<'_> {
    /// One declaration may define a type and variables of it.
    pub(super) fn declaration(&mut self, into: &mut Vec<Declaration>) -> Result<()> {
        let mut attributes = self.attributes()?;
        let span = self.span();
        match &*self.advance().text {
            ";" => {}
            "namespace" => into.push(Declaration::Namespace(self.path()?, self.members()?)),
            "using" if self.eat("namespace") => into.push(Declaration::UsingNamespace(self.path()?)),
            "using" => into.push(self.alias()?),
            "operator" => {
                let returns = self.type_name()?;
                into.push(self.function_called(CONVERSION.into(), span, Vec::new(), attributes, returns)?);
            }
            keyword @ ("cbuffer" | "tbuffer") => {
                let (name, register) = (self.word()?, self.annotations()?.registers.pop());
                into.push(Declaration::ConstantBuffer {
                    name,
                    span,
                    is_tbuffer: keyword == "tbuffer",
                    register,
                    members: self.members()?,
                });
            }
            "template" => {
                let outer_types = self.new_types.len();
                let template = self.template_parameters()?;
                let own_types = self.new_types.split_off(outer_types);
                attributes.append(&mut self.attributes()?);
                if self.eat("struct") || self.eat("class") {
                    into.extend(self.struct_template(template)?);
                } else {
                    let returns = self.type_name()?;
                    into.push(self.function(template, attributes, returns)?);
                }
                own_types.iter().for_each(|name| _ = self.types.remove(name));
            }
            keyword @ ("interface" | "technique" | "technique10" | "technique11") => {
                bail!(span, "'{keyword}' is not supported");
            }
            _ => {
                self.at -= 1;
                let ty = self.type_or_definition(into)?;
                if self.at_function() {
                    into.push(self.function(Vec::new(), attributes, ty)?);
                } else {
                    into.push(self.variables(ty)?);
                }
            }
        }
        Ok(())
    }

    fn members(&mut self) -> Result<Vec<Declaration>> {
        let open = self.span();
        self.expect("{")?;
        let mut members = Vec::new();
        while !self.eat("}") {
            if self.peek().kind == Kind::End {
                bail!(open, "this '{{' is never closed");
            }
            self.nested(|this| this.declaration(&mut members))?;
        }
        Ok(members)
    }

    pub(super) fn attributes(&mut self) -> Result<Vec<Attribute>> {
        let mut attributes = Vec::new();
        while self.peek().is("[") {
            // `[[vk::…]]` is for another target.
            if self.ahead(1).is("[") {
                self.skip_group("[", "]")?;
                continue;
            }
            self.advance();
            attributes.append(&mut self.list("]", |this| {
                let (span, name) = (this.span(), this.word()?);
                Ok(Attribute {
                    name,
                    span,
                    args: if this.eat("(") { this.list(")", Self::assignment)? } else { Vec::new() },
                })
            })?);
        }
        Ok(attributes)
    }

    fn template_parameters(&mut self) -> Result<Vec<TemplateParameter>> {
        self.expect("<")?;
        self.list(">", |this| {
            let is_type = this.eat("typename") || this.eat("class");
            if !is_type {
                this.type_name()?;
            }
            let name = this.word()?;
            if is_type && this.types.insert(name.clone()) {
                this.new_types.push(name.clone());
            }
            Ok(TemplateParameter { name, default: if this.eat("=") { Some(this.template_argument()?) } else { None } })
        })
    }

    /// Nothing if it is only announced.
    fn struct_template(&mut self, template: Vec<TemplateParameter>) -> Result<Option<Declaration>> {
        let (span, name) = (self.span(), self.word()?);
        self.types.insert(name.clone());
        let specialises = self.peek().is("<").then(|| self.template_arguments()).transpose()?;
        if self.eat(";") {
            return Ok(None);
        }
        let base = if self.eat(":") { Some(self.type_name()?) } else { None };
        Ok(Some(Declaration::Struct(Struct { name, span, template, specialises, base, members: self.members()? })))
    }

    /// `using Name = Type;`
    fn alias(&mut self) -> Result<Declaration> {
        let (span, name) = (self.span(), self.word()?);
        self.expect("=")?;
        let ty = self.type_name_after(Modifiers::TYPEDEF)?;
        self.types.insert(name.clone());
        let lengths = self.array_lengths()?;
        let alias = Declarator { name, span, lengths, annotations: Annotations::default(), initialiser: None };
        Ok(Declaration::Variables(Variables { ty, declarators: vec![alias] }))
    }

    fn type_or_definition(&mut self, into: &mut Vec<Declaration>) -> Result<TypeName> {
        let modifiers = self.modifiers();
        let is_enum = self.eat("enum");
        let is_struct = self.eat("struct") || self.eat("class");
        let opens = |at| self.ahead(at).is("{") || self.ahead(at).is(":");
        if !(is_enum || is_struct) || !(opens(0) || opens(1)) {
            self.types.extend(is_struct.then(|| self.peek().text.clone()));
            return self.type_name_after(modifiers);
        }
        let mut ty = self.type_called(format!("(unnamed {})", self.at).into(), modifiers);
        if !opens(0) {
            ty.name = self.word()?;
        }
        let (name, span) = (ty.name.clone(), ty.span);
        self.types.insert(name.clone());
        let base = if self.eat(":") { Some(self.type_name()?) } else { None };
        into.push(if is_enum {
            self.expect("{")?;
            Declaration::Enum { name, scoped: is_struct, base, values: self.list("}", Self::declarator)? }
        } else {
            Declaration::Struct(Struct {
                name,
                span,
                template: Vec::new(),
                specialises: None,
                base,
                members: self.members()?,
            })
        });
        Ok(ty)
    }

    fn at_function(&self) -> bool {
        let last = (0..).step_by(2).find(|&at| !self.ahead(at + 1).is("::")).unwrap_or(0);
        self.ahead(last).is("operator") || (self.ahead(last).kind == Kind::Word && self.ahead(last + 1).is("("))
    }

    fn function(
        &mut self,
        template: Vec<TemplateParameter>,
        attributes: Vec<Attribute>,
        returns: TypeName,
    ) -> Result<Declaration> {
        let (span, mut name) = (self.span(), self.path()?);
        if name.rsplit("::").next() == Some("operator") {
            let (symbol, tokens) = match self.operator() {
                ("(", _) => ("()", 2),
                ("[", _) => ("[]", 2),
                other => other,
            };
            self.at += tokens;
            name = format!("{name}{symbol}").into();
        }
        self.function_called(name, span, template, attributes, returns)
    }

    fn function_called(
        &mut self,
        name: Name,
        span: Span,
        template: Vec<TemplateParameter>,
        attributes: Vec<Attribute>,
        returns: TypeName,
    ) -> Result<Declaration> {
        self.templates.extend((!template.is_empty()).then(|| name.clone()));
        let specialises = self.template_arguments()?;
        self.expect("(")?;
        self.at += usize::from(self.peek().is("void") && self.ahead(1).is(")"));
        let parameters = self.list(")", |this| {
            this.attributes()?;
            let ty = this.type_name()?;
            let (span, name) = (this.span(), if this.peek().kind == Kind::Word { this.word()? } else { "".into() });
            Ok(Parameter { ty, declarator: this.declarator_after(name, span)? })
        })?;
        self.eat("const");
        let annotations = self.annotations()?;
        let body = if self.eat(";") { None } else { Some(self.block()?) };
        Ok(Declaration::Function(Function {
            name,
            span,
            template,
            specialises,
            attributes,
            returns,
            parameters,
            annotations,
            body,
        }))
    }

    fn variables(&mut self, ty: TypeName) -> Result<Declaration> {
        let mut declarators = Vec::new();
        while !self.peek().is(";") && (declarators.is_empty() || self.eat(",")) {
            declarators.push(self.declarator()?);
        }
        self.expect(";")?;
        if ty.modifiers.contains(Modifiers::TYPEDEF) {
            self.types.extend(declarators.iter().map(|declarator| declarator.name.clone()));
        }
        Ok(Declaration::Variables(Variables { ty, declarators }))
    }

    fn declarator(&mut self) -> Result<Declarator> {
        let (span, name) = (self.span(), if self.peek().is(":") { "".into() } else { self.path()? });
        self.declarator_after(name, span)
    }

    fn declarator_after(&mut self, name: Name, span: Span) -> Result<Declarator> {
        let (lengths, annotations) = (self.array_lengths()?, self.annotations()?);
        // Effect files put notes and sampler states here; compilers ignore them.
        for (open, close) in [("<", ">"), ("{", "}")] {
            if self.peek().is(open) {
                self.skip_group(open, close)?;
            }
        }
        let initialiser = if self.eat("=") { Some(self.initialiser()?) } else { None };
        Ok(Declarator { name, span, lengths, annotations, initialiser })
    }

    fn annotations(&mut self) -> Result<Annotations> {
        let mut annotations = Annotations::default();
        while self.eat(":") {
            let span = self.span();
            let is_computed =
                self.ahead(1).kind == Kind::Symbol && ["+", "-", "*", "/", "::"].contains(&&*self.ahead(1).text);
            if self.peek().kind == Kind::Number || self.peek().is("(") || is_computed {
                annotations.bit_count = Some(Box::new(self.before_angle()?));
                continue;
            }
            match self.word()? {
                word if word.eq_ignore_ascii_case("register") => annotations.registers.push(self.register()?),
                word if word.eq_ignore_ascii_case("packoffset") => annotations.pack_offset = Some(self.pack_offset()?),
                word => annotations.semantic = Some((word, span)),
            }
        }
        Ok(annotations)
    }

    fn register(&mut self) -> Result<Register> {
        self.expect("(")?;
        let mut register = Register { slot: None, space: 0, span: self.span() };
        self.list(")", |this| {
            let (span, word) = (this.span(), this.word()?.to_ascii_lowercase());
            if let Some(Ok(space)) = word.strip_prefix("space").map(str::parse) {
                register.space = space;
            } else if let Some(number) = word[1..].parse().ok().filter(|&number| number != crate::link::AUTOMATIC) {
                register.slot = word.chars().next().map(|letter| (letter, number));
            } else if word.parse::<crate::reflection::Stage>().is_err() {
                bail!(span, "expected a register such as 't0' or a space such as 'space1'");
            }
            Ok(())
        })?;
        Ok(register)
    }

    fn pack_offset(&mut self) -> Result<u32> {
        self.expect("(")?;
        let span = self.span();
        let row = self.word()?.strip_prefix(['c', 'C']).and_then(|number| number.parse::<u16>().ok());
        let letter = if self.eat(".") { self.word()? } else { "x".into() };
        let column = ["x", "y", "z", "w", "r", "g", "b", "a"].iter().position(|known| **known == *letter);
        self.expect(")")?;
        match (row, column) {
            (Some(row), Some(column)) => Ok(u32::from(row) * 16 + column as u32 % 4 * 4),
            _ => bail!(span, "expected an offset such as 'c2' or 'c2.y'"),
        }
    }
}
