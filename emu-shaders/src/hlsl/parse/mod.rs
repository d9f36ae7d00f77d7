//! Tokens to a syntax tree, by recursive descent. As in C, the parser must know which names are types.

mod declarations;
mod expressions;
mod literals;
mod statements;
mod type_names;

use std::collections::HashSet;

use super::ast::{Declaration, Expr, Name};
use super::lexer::{Kind, Token};
use super::source::{Result, Span, bail};
use crate::limits::how_to_raise;

/// `#if` is parsed on the caller's stack.
const MAX_CONDITION_DEPTH: usize = 100;

pub fn program(tokens: &[Token], max_depth: usize) -> Result<Vec<Declaration>> {
    let mut parser = Parser::new(tokens, max_depth, how_to_raise("nesting"));
    let mut declarations = Vec::new();
    while parser.peek().kind != Kind::End {
        parser.declaration(&mut declarations)?;
    }
    Ok(declarations)
}

pub fn condition(tokens: &[Token]) -> Result<Expr> {
    let mut parser = Parser::new(tokens, MAX_CONDITION_DEPTH, "that is fixed, so split the `#if`".into());
    let expr = parser.expression()?;
    if parser.peek().kind == Kind::End { Ok(expr) } else { parser.expected("an operator") }
}

struct Parser<'a> {
    /// The last is of [`Kind::End`].
    tokens: &'a [Token],
    at: usize,
    depth: usize,
    max_depth: usize,
    /// What to do about passing it.
    remedy: String,
    /// Declared so far, without their namespaces.
    types: HashSet<Name>,
    /// Those of them that are parameters of the open templates.
    new_types: Vec<Name>,
    templates: HashSet<Name>,
}

impl<'a> Parser<'a> {
    fn new(tokens: &'a [Token], max_depth: usize, remedy: String) -> Self {
        Self {
            tokens,
            at: 0,
            depth: 0,
            max_depth,
            remedy,
            types: HashSet::new(),
            new_types: Vec::new(),
            templates: HashSet::new(),
        }
    }

    fn ahead(&self, count: usize) -> &'a Token {
        &self.tokens[(self.at + count).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> &'a Token {
        self.ahead(0)
    }

    fn span(&self) -> Span {
        self.peek().span
    }

    fn advance(&mut self) -> &'a Token {
        let token = self.peek();
        self.at += 1;
        token
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek().is(text);
        self.at += usize::from(found);
        found
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        match self.peek() {
            Token { kind: Kind::End, span, .. } => bail!(span, "expected {what} after this"),
            Token { text, span, .. } => bail!(span, "expected {what}, found '{}'", text.escape_debug()),
        }
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) {
            return Ok(());
        }
        // The mistake is on the line that lacks its end.
        if text == ";" && self.peek().starts_line && self.at > 0 {
            let last = &self.tokens[self.at - 1];
            bail!(last.span, "expected ';' after '{}'", last.text);
        }
        self.expected(&format!("'{text}'"))
    }

    fn word(&mut self) -> Result<Name> {
        if self.peek().kind == Kind::Word { Ok(self.advance().text.clone()) } else { self.expected("a name") }
    }

    /// A name with any namespaces.
    fn path(&mut self) -> Result<Name> {
        if !self.peek().is("::") && !self.ahead(1).is("::") {
            return self.word();
        }
        let mut path = if self.peek().is("::") { String::new() } else { self.word()?.to_string() };
        while self.eat("::") {
            path += "::";
            path += &self.word()?;
        }
        Ok(path.into())
    }

    fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > self.max_depth {
            bail!(self.span(), "this nests more than {} deep; {}", self.max_depth, self.remedy);
        }
        Ok(())
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.deepen()?;
        let parsed = parse(self);
        self.depth = depth;
        parsed
    }

    /// Items separated by commas, and then `close`.
    fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.peek().is(close) && !self.eat(",") {
                return self.expected(&format!("',' or '{close}'"));
            }
        }
        Ok(items)
    }

    /// Skips from `open` to its `close`.
    fn skip_group(&mut self, open: &str, close: &str) -> Result<()> {
        let (start, mut depth) = (self.span(), 0);
        loop {
            match self.advance() {
                token if token.kind == Kind::End => bail!(start, "this '{open}' is never closed"),
                token => depth += i32::from(token.is(open)) - i32::from(token.is(close)),
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }
}
