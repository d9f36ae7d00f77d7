//! From a scenario's text to the stream of statements that it means. Nothing here knows the GPU.
//!
//! The text is cut into words once. Loops are never unrolled: [`Walk`] steps through them and fills in `$` values as
//! it goes, so memory does not depend on any `repeat` count.

mod arg;
mod args;
mod data;
mod expr;
mod grammar;
mod lexer;
mod number;
mod program;
mod selection;
mod walk;

use std::ops::Range;

pub(crate) use arg::Arg;
pub(crate) use args::Args;
pub(crate) use data::Data;
pub(crate) use grammar::Verb;
pub(crate) use number::{Number, parse_integer};
pub(crate) use program::{Program, Statement};
pub(crate) use selection::Selection;
pub(crate) use walk::{Bounds, Walk};

/// Bytes of the scenario's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }

    pub fn mistake(self, message: impl Into<String>) -> Mistake {
        Mistake { span: self, message: message.into(), help: None }
    }
}

/// An error at a place in the scenario.
#[derive(Debug)]
pub(crate) struct Mistake {
    pub span: Span,
    pub message: String,
    pub help: Option<String>,
}

impl Mistake {
    pub fn help(self, help: impl Into<Option<String>>) -> Self {
        Self { help: help.into(), ..self }
    }
}

pub(crate) type Result<T> = std::result::Result<T, Mistake>;

#[cfg(test)]
mod tests;
