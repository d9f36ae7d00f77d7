//! Cuts the text into statements and words.

use super::{Result, Span};

/// A word with its comments, quotes and line breaks taken out.
#[derive(Debug, Default)]
pub(super) struct Token {
    pub text: String,
    pub span: Span,
    /// It began with a quote, so it is no option and no arrow.
    pub quoted: bool,
}

impl Token {
    /// The length of the `key` in `key=value`.
    pub fn key_len(&self) -> Option<usize> {
        let (key, _) = self.text.split_once('=')?;
        (!self.quoted && !key.is_empty() && !key.contains(['[', '{'])).then_some(key.len())
    }
}

pub(super) struct Lexer<'a> {
    text: &'a str,
    at: usize,
    line: u32,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0, line: 1 }
    }

    /// The next statement's line and words, of which there is at least one.
    pub fn statement(&mut self) -> Result<Option<(u32, Vec<Token>)>> {
        let (mut tokens, mut line) = (Vec::<Token>::new(), self.line);
        loop {
            self.skip_blanks();
            if matches!(self.peek(), None | Some('\n')) {
                let at_end = self.bump().is_none();
                if at_end || !tokens.is_empty() {
                    return Ok((!tokens.is_empty()).then_some((line, tokens)));
                }
                line = self.line;
                continue;
            }
            let token = self.token()?;
            match &mut tokens[..] {
                [_, .., last] if belong_together(last, &token) => {
                    last.text += &token.text;
                    last.span.end = token.span.end;
                }
                _ => tokens.push(token),
            }
        }
    }

    /// The raw lines up to `end hlsl`, which is consumed.
    pub fn hlsl_body(&mut self) -> Option<Span> {
        let start = self.at;
        for line in self.text[start..].split_inclusive('\n') {
            let end = self.at;
            self.at += line.len();
            self.line += 1;
            let words = line.split('#').next().unwrap_or_default().split_whitespace();
            if words.map(str::to_ascii_lowercase).eq(["end", "hlsl"]) {
                return Some(Span { start, end });
            }
        }
        None
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn bump(&mut self) -> Option<char> {
        let c = self.peek()?;
        self.at += c.len_utf8();
        self.line += u32::from(c == '\n');
        Some(c)
    }

    fn skip_to_line_end(&mut self) {
        self.at += self.rest().find('\n').unwrap_or(self.rest().len());
    }

    fn at_continuation(&self) -> bool {
        let after = self.rest().strip_prefix('\\').map(|rest| rest.trim_start_matches([' ', '\t']));
        after.is_some_and(|after| after.is_empty() || after.starts_with(['\n', '#']))
    }

    /// Skips spaces, a comment and continued line ends; says whether there were any.
    fn skip_blanks(&mut self) -> bool {
        let start = self.at;
        loop {
            match self.peek() {
                Some('#') => self.skip_to_line_end(),
                Some('\\') if self.at_continuation() => {
                    self.skip_to_line_end();
                    self.bump();
                }
                Some(c) if c != '\n' && c.is_whitespace() => self.at += c.len_utf8(),
                _ => return self.at > start,
            }
        }
    }

    fn token(&mut self) -> Result<Token> {
        let start = self.at;
        let mut token = Token { quoted: self.peek() == Some('"'), ..Token::default() };
        if self.rest().starts_with("->") {
            self.at += 2;
            token.text += "->";
        } else {
            while let Some(c) = self.peek() {
                if c.is_whitespace() || c == '#' || self.at_continuation() || self.rest().starts_with("->") {
                    break;
                }
                match c {
                    '"' => self.quoted(&mut token.text)?,
                    '{' => self.group('{', '}', &mut token.text)?,
                    '[' => self.group('[', ']', &mut token.text)?,
                    '(' => self.group('(', ')', &mut token.text)?,
                    _ => token.text.extend(self.bump()),
                }
            }
        }
        token.span = Span { start, end: self.at };
        Ok(token)
    }

    fn quoted(&mut self, text: &mut String) -> Result<()> {
        let inside = &self.rest()[1..];
        let close = inside.find(['"', '\n']).filter(|&at| inside[at..].starts_with('"'));
        let close =
            close.ok_or_else(|| Span { start: self.at, end: self.at + 1 }.mistake("this `\"` is never closed"))?;
        *text += &inside[..close];
        self.at += close + 2;
        Ok(())
    }

    fn group(&mut self, open: char, close: char, text: &mut String) -> Result<()> {
        let (opening, mut depth) = (Span { start: self.at, end: self.at + 1 }, 0usize);
        loop {
            let blanks = self.at;
            if self.skip_blanks() {
                // As many spaces as bytes skipped, so that a caret can still find its place.
                text.extend(std::iter::repeat_n(' ', self.at - blanks));
            }
            match self.bump() {
                Some('\n') if open == '{' => text.push(' '),
                None | Some('\n') => return Err(opening.mistake(format!("this `{open}` is never closed"))),
                Some(c) => {
                    text.push(c);
                    depth = depth + usize::from(c == open) - usize::from(c == close);
                    if depth == 0 {
                        return Ok(());
                    }
                }
            }
        }
    }
}

/// Spaces may stand around `|` and `=`, after a comma, and around the arrow of an option.
fn belong_together(left: &Token, right: &Token) -> bool {
    let is_option = left.key_len().is_some();
    let joins_left = !right.quoted && (right.text.starts_with(['|', '=']) || (is_option && right.text == "->"));
    let joins_right = left.text.ends_with('|')
        || (is_option && left.text.ends_with("->"))
        || (is_option && left.text.ends_with(['=', ',']) && right.key_len().is_none());
    joins_left || joins_right
}
