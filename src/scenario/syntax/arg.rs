//! One word with its values filled in, and the ways to read it.

use super::number::{Number, parse_integer};
use super::{Mistake, Result, Span};
use crate::suggest;

/// A word, or a part of one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arg<'a> {
    pub text: &'a str,
    pub span: Span,
}

impl<'a> Arg<'a> {
    /// A slice of its text, with as narrow a span as can be known.
    pub fn part(self, text: &'a str) -> Self {
        let start = self.span.start + (text.as_ptr().addr() - self.text.as_ptr().addr());
        let is_verbatim = self.text.len() == self.span.range().len();
        Self { text, span: if is_verbatim { Span { start, end: start + text.len() } } else { self.span } }
    }

    pub fn split(self, separator: char) -> impl Iterator<Item = Self> {
        self.text.split(separator).map(move |text| self.part(text.trim()))
    }

    pub fn split_once(self, separator: &str) -> Option<(Self, Self)> {
        self.text.split_once(separator).map(|(left, right)| (self.part(left.trim()), self.part(right.trim())))
    }

    pub fn is(self, keyword: &str) -> bool {
        self.text.eq_ignore_ascii_case(keyword)
    }

    /// Without the first of these prefixes that it has, in any letter case.
    pub fn without_prefix(self, prefixes: &[&str]) -> Self {
        let rest = prefixes.iter().find_map(|prefix| {
            let (head, rest) = self.text.split_at_checked(prefix.len())?;
            head.eq_ignore_ascii_case(prefix).then_some(rest)
        });
        rest.map_or(self, |rest| self.part(rest))
    }

    pub fn mistake(self, message: impl Into<String>) -> Mistake {
        self.span.mistake(message)
    }

    pub fn expected(self, what: &str) -> Mistake {
        match self.text {
            "" => self.mistake(format!("expected {what}")),
            found => self.mistake(format!("expected {what}, found `{found}`")),
        }
    }

    pub fn unknown<'c>(self, what: &str, candidates: impl IntoIterator<Item = &'c str>) -> Mistake {
        self.mistake(format!("unknown {what} `{}`", self.text)).help(suggest::advice(self.text, candidates))
    }

    /// The value that goes with it among `(name, value)` pairs.
    pub fn choice<T: Copy>(self, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let found = choices.iter().find(|(name, _)| self.is(name));
        found.map(|&(_, value)| value).ok_or_else(|| self.unknown(what, choices.iter().map(|&(name, _)| name)))
    }

    pub fn integer<T: TryFrom<i128>>(self) -> Result<T> {
        let value = parse_integer(self.text).ok_or_else(|| self.expected("an integer"))?;
        let flaw = if value < 0 { "cannot be negative here" } else { "is too large here" };
        T::try_from(value).map_err(|_| self.mistake(format!("{value} is out of range: a number {flaw}")))
    }

    pub fn float(self) -> Result<f32> {
        Number::parse(self.text).map(Number::to_f32).ok_or_else(|| self.expected("a number"))
    }

    /// Exactly `N` values between commas, in braces or not.
    pub fn tuple<T, const N: usize>(self, shape: &str, read: impl Fn(Self) -> Result<T>) -> Result<[T; N]> {
        let inner = self.part(self.text.strip_prefix('{').and_then(|text| text.strip_suffix('}')).unwrap_or(self.text));
        let values: Vec<T> = inner.split(',').map(read).collect::<Result<_>>()?;
        values.try_into().map_err(|_| self.expected(&format!("`{shape}`")))
    }
}
