//! The C preprocessor: directives here, macros in [`macros`], `#if` in [`condition`].

mod condition;
mod macros;

use std::collections::HashSet;
use std::sync::Arc;

use macros::{Macros, macro_name};

use super::lexer::{Kind, Token, lex, spell};
use super::source::{Result, Sources, Span, bail};
use crate::limits::{ShaderLimits, how_to_raise};
use crate::reflection::Stage;
use crate::source::{HlslText, Include};

/// What an include counts as at least, so that the limit on bytes also bounds how often files are opened.
const LEAST_INCLUDE_BYTES: usize = 4096;

/// The tokens of the whole program, closed by one of [`Kind::End`].
pub fn preprocess(
    main: &HlslText,
    includes: Option<&Resolver>,
    stage: Stage,
    limits: ShaderLimits,
    sources: &mut Sources,
) -> Result<Vec<Token>> {
    let (file, text) = sources.add(&main.file, &main.text, main.first_line);
    let mut this = Preprocessor {
        includes,
        limits,
        sources,
        macros: Macros::new(limits.macro_tokens),
        once: HashSet::new(),
        pending: Vec::new(),
        output: Vec::new(),
        row_major: false,
        bytes: 0,
        files: Vec::new(),
    };
    let given = main.defines.iter().map(|(name, value)| (name.as_str(), value.as_str()));
    let options = main.has_16_bit_types.then_some(("__HLSL_ENABLE_16_BIT", "1"));
    for (name, value) in predefined(stage).into_iter().chain(options).chain(given) {
        let (file, text) = this.sources.add("<define>", &format!("{name} {value}"), 1);
        this.macros.define(&lex(&text, file)?, Span { file, ..Span::default() })?;
    }
    this.count(text.len(), Span { file, ..Span::default() })?;
    this.open(file, &text)?;
    this.read_files()?;
    this.flush()?;
    let end = this.output.last().map_or(Span::default(), |last| last.span);
    this.output.push(Token::new(Kind::End, "", end));
    Ok(this.output)
}

fn predefined(stage: Stage) -> [(&'static str, &'static str); 8] {
    let stage = match stage {
        Stage::Pixel => "0",
        Stage::Vertex => "1",
        _ => "5",
    };
    [
        ("__EMU12__", "1"),
        ("__HLSL_VERSION", "2021"),
        ("__SHADER_TARGET_MAJOR", "6"),
        ("__SHADER_TARGET_MINOR", "0"),
        ("__SHADER_TARGET_STAGE", stage),
        ("__SHADER_STAGE_PIXEL", "0"),
        ("__SHADER_STAGE_VERTEX", "1"),
        ("__SHADER_STAGE_COMPUTE", "5"),
    ]
}

struct Preprocessor<'a> {
    includes: Option<&'a Resolver<'a>>,
    limits: ShaderLimits,
    sources: &'a mut Sources,
    macros: Macros,
    /// The files that have said `#pragma once`.
    once: HashSet<Arc<str>>,
    /// Text that is not expanded yet, because a macro's arguments may go on after a conditional.
    pending: Vec<Token>,
    output: Vec<Token>,
    row_major: bool,
    bytes: usize,
    /// The file being read, after those that include it.
    files: Vec<File>,
}

struct File {
    lines: std::vec::IntoIter<Vec<Token>>,
    conditionals: Vec<Conditional>,
}

/// An open `#if`.
struct Conditional {
    span: Span,
    active: bool,
    /// No later branch may be taken.
    settled: bool,
    after_else: bool,
}

impl Preprocessor<'_> {
    fn flush(&mut self) -> Result<()> {
        let expanded = self.macros.expand(std::mem::take(&mut self.pending), self.sources)?;
        self.output.extend(expanded.into_iter().map(|token| Token { row_major: self.row_major, ..token }));
        Ok(())
    }

    fn count(&mut self, bytes: usize, span: Span) -> Result<()> {
        self.bytes += bytes;
        let checked = self.limits.check_source(self.bytes, "the source with its includes");
        checked.map_err(|message| span.error(message))
    }

    fn open(&mut self, file: u32, text: &str) -> Result<()> {
        let lines: Vec<_> = lex(text, file)?.chunk_by(|_, next| !next.starts_line).map(<[Token]>::to_vec).collect();
        self.files.push(File { lines: lines.into_iter(), conditionals: Vec::new() });
        Ok(())
    }

    /// Without recursion, so that no depth of includes can overflow the caller's stack.
    fn read_files(&mut self) -> Result<()> {
        while let Some(mut file) = self.files.pop() {
            let Some(line) = file.lines.next() else {
                file.conditionals.last().map_or(Ok(()), |open| Err(open.span.error("this has no #endif")))?;
                continue;
            };
            let active = file.conditionals.last().is_none_or(|conditional| conditional.active);
            let directive = match &line[..] {
                [hash] if hash.is("#") => None,
                [hash, name, rest @ ..] if hash.is("#") => {
                    let is_conditional = self.conditional(name, rest, active, &mut file.conditionals)?;
                    (active && !is_conditional).then_some((name, rest))
                }
                _ => {
                    self.pending.extend_from_slice(if active { &line } else { &[] });
                    None
                }
            };
            self.files.push(file);
            if let Some((name, rest)) = directive {
                self.flush()?;
                self.directive(name, rest)?;
            }
        }
        Ok(())
    }

    /// Returns whether the directive is a conditional one.
    fn conditional(&mut self, name: &Token, rest: &[Token], active: bool, open: &mut Vec<Conditional>) -> Result<bool> {
        match &*name.text {
            "if" | "ifdef" | "ifndef" => {
                let taken = active && self.holds(name, rest)?;
                open.push(Conditional { span: name.span, active: taken, settled: taken || !active, after_else: false });
            }
            "elif" | "else" => {
                let Some(last) = open.last_mut().filter(|last| !last.after_else) else {
                    bail!(name.span, "this #{} has no #if", name.text);
                };
                last.after_else = name.is("else");
                last.active = !last.settled && (last.after_else || self.holds(name, rest)?);
                last.settled |= last.active;
            }
            "endif" => _ = open.pop().ok_or_else(|| name.span.error("this #endif has no #if"))?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn holds(&mut self, name: &Token, rest: &[Token]) -> Result<bool> {
        if name.is("ifdef") || name.is("ifndef") {
            return Ok(self.macros.is_defined(macro_name(rest, name.span)?) == name.is("ifdef"));
        }
        condition::holds(self.macros.expand_condition(rest.to_vec(), self.sources)?, name.span)
    }

    fn directive(&mut self, name: &Token, rest: &[Token]) -> Result<()> {
        match &*name.text {
            "define" => self.macros.define(rest, name.span)?,
            "undef" => self.macros.undefine(macro_name(rest, name.span)?),
            "include" => self.include(rest, name.span)?,
            "error" => bail!(name.span, "#error {}", spell(rest)),
            "pragma" => match rest {
                [word] if word.is("once") => drop(self.once.insert(self.sources.file_and_line(name.span).0)),
                [word, _, order, ..] if word.is("pack_matrix") => self.row_major = order.is("row_major"),
                _ => {}
            },
            "line" | "warning" => {}
            other => bail!(name.span, "#{other} is not a directive"),
        }
        Ok(())
    }

    fn include(&mut self, rest: &[Token], span: Span) -> Result<()> {
        let is_computed = rest.first().is_some_and(|first| first.kind == Kind::Word);
        let written = if is_computed { spell(&self.macros.expand(rest.to_vec(), self.sources)?) } else { spell(rest) };
        let between = |open, close| Some(written.strip_prefix(open)?.split_once(close)?.0);
        let Some(path) = between('"', '"').or_else(|| between('<', '>')) else {
            bail!(span, "#include needs a \"file\" or a <file>");
        };
        let span = rest[0].span;
        let limit = self.limits.include_depth;
        if self.files.len() > limit {
            let remedy = how_to_raise("include_depth");
            bail!(span, "includes nest more than {limit} deep; unless '{path}' includes itself, {remedy}");
        }
        let Some(resolve) = &self.includes else {
            bail!(span, "cannot include '{path}': this source was given no way to read files");
        };
        let found = resolve(path, &self.sources.file_and_line(span).0);
        let found = found.map_err(|reason| span.error(format!("cannot include '{path}': {reason}")))?;
        let is_repeat = self.once.contains(found.name.as_str());
        self.count(if is_repeat { 0 } else { found.text.len() }.max(LEAST_INCLUDE_BYTES), span)?;
        if is_repeat {
            return Ok(());
        }
        let (file, text) = self.sources.add(&found.name, &found.text, 1);
        self.open(file, &text)
    }
}

pub(crate) type Resolver<'a> = dyn Fn(&str, &str) -> std::result::Result<Include, String> + 'a;
