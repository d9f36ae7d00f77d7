//! A statement's words with their values filled in.

use smallvec::SmallVec;

use super::arg::Arg;
use super::program::Statement;
use super::{Mistake, Result};
use crate::suggest;

/// The words of one run of a statement. Positional words are taken in order, options by name.
pub(crate) struct Args<'a> {
    pub statement: &'a Statement,
    pub(super) words: SmallVec<[Arg<'a>; 4]>,
    pub(super) taken: usize,
    /// Keys are in lower case.
    pub options: SmallVec<[(Arg<'a>, Arg<'a>); 6]>,
}

impl<'a> Args<'a> {
    /// A mistake in the statement as a whole.
    pub fn mistake(&self, message: impl Into<String>) -> Mistake {
        self.statement.span.mistake(message)
    }

    pub fn usage(&self) -> String {
        format!("the form is `{}`", self.statement.verb.usage())
    }

    pub fn peek(&self) -> Option<Arg<'a>> {
        self.words.get(self.taken).copied()
    }

    pub fn optional_word(&mut self) -> Option<Arg<'a>> {
        self.peek().inspect(|_| self.taken += 1)
    }

    pub fn word(&mut self, what: &str) -> Result<Arg<'a>> {
        self.optional_word().ok_or_else(|| self.missing(what))
    }

    /// Takes the next word if it is `keyword`.
    pub fn keyword(&mut self, keyword: &str) -> bool {
        self.peek().filter(|word| word.is(keyword)).inspect(|_| self.taken += 1).is_some()
    }

    /// Two words with `->` between them.
    pub fn pair(&mut self, first: &str, second: &str) -> Result<(Arg<'a>, Arg<'a>)> {
        let first = self.word(first)?;
        match self.word("`->`")? {
            arrow if arrow.is("->") => Ok((first, self.word(second)?)),
            other => Err(other.expected("`->`").help(self.usage())),
        }
    }

    pub fn option(&self, key: &str) -> Option<Arg<'a>> {
        self.options.iter().find(|(name, _)| name.text == key).map(|&(_, value)| value)
    }

    pub fn required(&self, key: &str) -> Result<Arg<'a>> {
        self.option(key).ok_or_else(|| self.missing(&format!("`{key}=`")))
    }

    /// The option as `read` reads it, or `default`.
    pub fn or<T>(&self, key: &str, default: T, read: impl FnOnce(Arg<'a>) -> Result<T>) -> Result<T> {
        self.option(key).map_or(Ok(default), read)
    }

    /// Fails if a word is left over.
    pub fn finish(&self) -> Result<()> {
        let Some(word) = self.peek() else { return Ok(()) };
        let keywords = self.statement.verb.usage().split([' ', '[', ']', '|']).skip(1);
        let meant =
            suggest::closest(word.text, keywords.filter(|word| word.chars().all(|c| c.is_lowercase() || c == '_')));
        let help =
            meant.filter(|meant| !meant.is_empty() && !word.is(meant)).map(|meant| format!("did you mean `{meant}`?"));
        Err(word.mistake(format!("unexpected `{}`", word.text)).help(help.unwrap_or_else(|| self.usage())))
    }

    fn missing(&self, what: &str) -> Mistake {
        self.mistake(format!("`{}` needs {what}", self.statement.verb.word())).help(self.usage())
    }
}
