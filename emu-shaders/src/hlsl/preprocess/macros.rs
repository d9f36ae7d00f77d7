//! Macro definition and expansion. Tokens from a macro's body point at its use, and arguments at themselves.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use crate::hlsl::lexer::{Kind, Token, lex, spell};
use crate::hlsl::source::{Result, Sources, Span, bail};
use crate::limits::how_to_raise;

/// Arguments are expanded on the caller's stack.
const MAX_ARGUMENT_DEPTH: usize = 64;
const MAX_PARAMETERS: usize = 256;
const VARIADIC: &str = "__VA_ARGS__";

struct Macro {
    /// `None` if it takes no parentheses.
    parameters: Option<Vec<Arc<str>>>,
    body: Vec<Token>,
}

#[derive(Default)]
pub struct Macros {
    table: HashMap<Arc<str>, Rc<Macro>>,
    expanding: HashSet<Arc<str>>,
    /// Tokens copied so far.
    work: usize,
    max_work: usize,
    depth: usize,
    in_condition: bool,
}

/// The input is a stack of these.
enum Pending {
    Token(Token),
    EndOf(Arc<str>),
}

impl Macros {
    pub fn new(max_work: usize) -> Self {
        Self { max_work, ..Self::default() }
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.table.contains_key(name)
    }

    pub fn undefine(&mut self, name: &str) {
        self.table.remove(name);
    }

    pub fn define(&mut self, line: &[Token], directive: Span) -> Result<()> {
        let name = macro_name(line, directive)?;
        let (parameters, body) = match &line[1..] {
            [open, rest @ ..] if open.is("(") && !open.after_space => {
                let close = rest.iter().position(|token| token.is(")"));
                let close = close.ok_or_else(|| open.span.error("this '(' is never closed"))?;
                if close >= 2 * MAX_PARAMETERS {
                    bail!(open.span, "a macro has at most {MAX_PARAMETERS} parameters");
                }
                let parameter = |tokens: &[Token]| match tokens {
                    [word] if word.kind == Kind::Word => Ok(word.text.clone()),
                    [dots] if dots.is("...") => Ok(VARIADIC.into()),
                    _ => Err(open.span.error("a macro's parameters are names, separated by commas")),
                };
                let parameters = rest[..close].split(|token| token.is(",")).filter(|_| close > 0).map(parameter);
                (Some(parameters.collect::<Result<_>>()?), &rest[close + 1..])
            }
            body => (None, body),
        };
        self.table.insert(name.into(), Rc::new(Macro { parameters, body: body.to_vec() }));
        Ok(())
    }

    /// Also replaces `defined`.
    pub fn expand_condition(&mut self, tokens: Vec<Token>, sources: &Sources) -> Result<Vec<Token>> {
        self.in_condition = true;
        let expanded = self.expand(tokens, sources);
        self.in_condition = false;
        expanded
    }

    pub fn expand(&mut self, tokens: Vec<Token>, sources: &Sources) -> Result<Vec<Token>> {
        let mut output = Vec::with_capacity(tokens.len());
        let mut input: Vec<Pending> = tokens.into_iter().rev().map(Pending::Token).collect();
        while let Some(token) = self.next(&mut input) {
            let expandable = token.kind == Kind::Word && !token.frozen;
            let Some(definition) = expandable.then(|| self.table.get(&token.text).cloned()).flatten() else {
                output.push(self.built_in(token, &mut input, sources)?);
                continue;
            };
            let arguments = match &definition.parameters {
                None => Vec::new(),
                Some(parameters) if self.eat("(", &mut input) => self.arguments(&token, parameters, &mut input)?,
                Some(_) => {
                    output.push(token);
                    continue;
                }
            };
            let mut body = self.substitute(&definition, &arguments, token.span, sources)?;
            body.iter_mut().take(1).for_each(|first| first.after_space = token.after_space);
            self.expanding.insert(token.text.clone());
            input.push(Pending::EndOf(token.text));
            input.extend(body.into_iter().rev().map(Pending::Token));
        }
        Ok(output)
    }

    fn next(&mut self, input: &mut Vec<Pending>) -> Option<Token> {
        loop {
            match input.pop()? {
                Pending::EndOf(name) => drop(self.expanding.remove(&name)),
                Pending::Token(token) => {
                    return Some(Token { frozen: token.frozen || self.expanding.contains(&token.text), ..token });
                }
            }
        }
    }

    fn eat(&mut self, text: &str, input: &mut Vec<Pending>) -> bool {
        let next = self.next(input);
        let found = next.as_ref().is_some_and(|next| next.is(text));
        input.extend(next.filter(|_| !found).map(Pending::Token));
        found
    }

    fn built_in(&mut self, token: Token, input: &mut Vec<Pending>, sources: &Sources) -> Result<Token> {
        let span = token.span;
        Ok(match &*token.text {
            "__LINE__" => Token::new(Kind::Number, &sources.file_and_line(span).1.to_string(), span),
            "__FILE__" => Token::new(Kind::String, &format!("{:?}", sources.file_and_line(span).0), span),
            "defined" if self.in_condition => {
                let parenthesised = self.eat("(", input);
                let name = self.next(input);
                let defined = self.is_defined(macro_name(name.as_slice(), span)?);
                if parenthesised && !self.eat(")", input) {
                    bail!(span, "expected ')' after the macro's name");
                }
                Token::new(Kind::Number, if defined { "1" } else { "0" }, span)
            }
            _ => token,
        })
    }

    fn charge(&mut self, tokens: usize, span: Span) -> Result<()> {
        self.work += tokens;
        if self.work > self.max_work {
            bail!(span, "macros expand to more than {} tokens; {}", self.max_work, how_to_raise("macro_tokens"));
        }
        Ok(())
    }

    fn arguments(
        &mut self,
        name: &Token,
        parameters: &[Arc<str>],
        input: &mut Vec<Pending>,
    ) -> Result<Vec<Vec<Token>>> {
        let variadic = parameters.last().is_some_and(|last| **last == *VARIADIC);
        let (mut arguments, mut current, mut depth) = (Vec::new(), Vec::new(), 0);
        loop {
            let Some(token) = self.next(input) else { bail!(name.span, "the arguments of '{}' never end", name.text) };
            self.charge(1, name.span)?;
            match &*token.text {
                ")" if depth == 0 => break,
                "," if depth == 0 && !(variadic && arguments.len() + 1 == parameters.len()) => {
                    arguments.push(std::mem::take(&mut current));
                    continue;
                }
                "(" => depth += 1,
                ")" => depth -= 1,
                _ => {}
            }
            current.push(token);
        }
        if !(parameters.is_empty() && arguments.is_empty() && current.is_empty()) {
            arguments.push(current);
        }
        if variadic && arguments.len() + 1 == parameters.len() {
            arguments.push(Vec::new());
        }
        if arguments.len() != parameters.len() {
            bail!(name.span, "the macro '{}' takes {} arguments, not {}", name.text, parameters.len(), arguments.len());
        }
        Ok(arguments)
    }

    fn substitute(
        &mut self,
        of: &Macro,
        arguments: &[Vec<Token>],
        span: Span,
        sources: &Sources,
    ) -> Result<Vec<Token>> {
        let argument = |token: &Token| Some(&arguments[of.parameters.as_ref()?.iter().position(|p| *p == token.text)?]);
        let mut output: Vec<Token> = Vec::new();
        let mut body = of.body.iter().peekable();
        // Where the operand before a `##` starts.
        let (mut operand_start, mut pasting) = (0, false);
        while let Some(token) = body.next() {
            if token.is("##") {
                pasting = true;
                continue;
            }
            let mut piece = match argument(token) {
                Some(tokens) if pasting || body.peek().is_some_and(|next| next.is("##")) => tokens.clone(),
                Some(tokens) => self.expand_argument(tokens, span, sources)?,
                None if token.is("#")
                    && let Some(tokens) = body.peek().and_then(|next| argument(next)) =>
                {
                    body.next();
                    vec![Token::new(Kind::String, &format!("{:?}", spell(tokens)), span)]
                }
                None => vec![Token { span, ..token.clone() }],
            };
            // Long tokens count for more, as pasting can double one.
            self.charge(1 + piece.iter().map(|token| 1 + token.text.len() / 32).sum::<usize>(), span)?;
            piece.iter_mut().take(1).for_each(|first| first.after_space = token.after_space);
            if !std::mem::take(&mut pasting) {
                operand_start = output.len();
            } else if !piece.is_empty() && output.len() > operand_start {
                let left = output.remove(output.len() - 1);
                let joined = lex(&format!("{}{}", left.text, piece.remove(0).text), 0);
                let joined = joined.map_err(|_| span.error("pasting these tokens starts a comment"))?;
                for (position, token) in joined.into_iter().enumerate() {
                    output.push(Token { span, after_space: position == 0 && left.after_space, ..token });
                }
            }
            output.append(&mut piece);
        }
        Ok(output)
    }

    fn expand_argument(&mut self, tokens: &[Token], span: Span, sources: &Sources) -> Result<Vec<Token>> {
        if self.depth == MAX_ARGUMENT_DEPTH {
            bail!(span, "macro arguments nest more than {MAX_ARGUMENT_DEPTH} deep; that is fixed, so use a function");
        }
        self.charge(tokens.len(), span)?;
        self.depth += 1;
        let expanded = self.expand(tokens.to_vec(), sources);
        self.depth -= 1;
        expanded
    }
}

pub(super) fn macro_name(tokens: &[Token], directive: Span) -> Result<&str> {
    match tokens.first() {
        Some(name) if name.kind == Kind::Word => Ok(&name.text),
        _ => bail!(directive, "expected a macro's name"),
    }
}
