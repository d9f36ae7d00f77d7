//! Text to tokens. Anything unknown becomes a token too, since it is no error inside `#if 0`.

use std::sync::Arc;

use super::source::{Result, Span, bail};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    /// With its quotes.
    String,
    /// `>>` is two of these, so that template arguments can end with it.
    Symbol,
    End,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub text: Arc<str>,
    pub span: Span,
    pub starts_line: bool,
    pub after_space: bool,
    /// It named a macro within that macro's own expansion, and so never expands.
    pub frozen: bool,
    /// `#pragma pack_matrix(row_major)` is in force here.
    pub row_major: bool,
}

impl Token {
    pub fn new(kind: Kind, text: &str, span: Span) -> Self {
        Self { kind, text: text.into(), span, starts_line: false, after_space: true, frozen: false, row_major: false }
    }

    pub fn is(&self, text: &str) -> bool {
        *self.text == *text
    }
}

/// The tokens as they were written, with single spaces.
pub fn spell(tokens: &[Token]) -> String {
    let mut text = String::new();
    for token in tokens {
        if token.after_space && !text.is_empty() {
            text.push(' ');
        }
        text.push_str(&token.text);
    }
    text
}

const LONG_SYMBOLS: [&str; 21] = [
    "<<=", "...", "<<", "<=", ">=", "==", "!=", "&&", "||", "++", "--", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=",
    "::", "##",
];

pub fn lex(text: &str, file: u32) -> Result<Vec<Token>> {
    let mut tokens = Vec::new();
    let mut span = Span { file, line: 0, offset: 0 };
    let (mut starts_line, mut after_space) = (true, true);
    while let Some(first) = text[span.offset..].chars().next() {
        let rest = &text[span.offset..];
        let (kind, len) = match first {
            '\\' if let Some(len) = continuation(rest) => (None, len),
            '/' if rest.starts_with("//") => (None, line_comment(rest)),
            '/' if let Some(inside) = rest.strip_prefix("/*") => match inside.find("*/") {
                Some(end) => (None, end + 4),
                None => bail!(span, "this comment never ends"),
            },
            '"' if let Some(len) = string(rest) => (Some(Kind::String), len),
            '0'..='9' => (Some(Kind::Number), number(rest)),
            '.' if rest.as_bytes().get(1).is_some_and(u8::is_ascii_digit) => (Some(Kind::Number), number(rest)),
            'a'..='z' | 'A'..='Z' | '_' => (Some(Kind::Word), word(rest)),
            _ if first.is_whitespace() => (None, first.len_utf8()),
            _ => {
                let long = LONG_SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol));
                (Some(Kind::Symbol), long.map_or(first.len_utf8(), |symbol| symbol.len()))
            }
        };
        let written = &rest[..len];
        let newlines = written.bytes().filter(|&byte| byte == b'\n').count() as u32;
        if let Some(kind) = kind {
            let token = Token::new(kind, written, span);
            tokens.push(Token { starts_line, after_space, ..token });
        }
        starts_line = first == '\n' || (starts_line && kind.is_none());
        after_space = kind.is_none();
        span.line += newlines;
        span.offset += len;
    }
    Ok(tokens)
}

/// The length of a backslash and the line break that it hides.
fn continuation(text: &str) -> Option<usize> {
    let rest = text[1..].trim_start_matches([' ', '\t', '\r']).strip_prefix('\n')?;
    Some(text.len() - rest.len())
}

fn line_comment(text: &str) -> usize {
    let is_end = |&newline: &usize| !text[..newline].trim_end_matches('\r').ends_with('\\');
    text.match_indices('\n').map(|(newline, _)| newline).find(is_end).unwrap_or(text.len())
}

fn word(text: &str) -> usize {
    text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count()
}

fn string(text: &str) -> Option<usize> {
    let mut escaped = false;
    for (at, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            b'"' if !escaped => return Some(at + 1),
            b'\n' if !escaped => return None,
            b'\r' => {}
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    None
}

fn number(text: &str) -> usize {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let mut len = digits;
    // In `1.xxx` the point starts a swizzle.
    if let Some(fraction) = text[len..].strip_prefix('.').filter(|rest| !rest.starts_with(['x', 'r'])) {
        len += if fraction.starts_with("#INF") { 2 } else { 1 };
    }
    len += word(&text[len..]);
    let is_hex = text[digits..].starts_with(['x', 'X']);
    if !is_hex && text[..len].ends_with(['e', 'E']) && text[len..].starts_with(['+', '-']) {
        len += 1 + word(&text[len + 1..]);
    }
    len
}
