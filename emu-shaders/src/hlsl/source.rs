//! Source files, places in them, and the errors that point there.

use std::sync::Arc;

use crate::error::CompileError;

/// The first character of a token.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub file: u32,
    /// Counted from 0 within the text.
    pub line: u32,
    /// In bytes from the start of the text.
    pub offset: usize,
}

#[derive(Debug)]
pub struct Error {
    pub span: Option<Span>,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Box<Error>>;

impl Span {
    pub fn error(self, message: impl Into<String>) -> Box<Error> {
        Box::new(Error { span: Some(self), message: message.into() })
    }
}

/// Returns an error at a span, with a formatted message.
macro_rules! bail {
    ($span:expr, $($message:tt)*) => { return Err($span.error(format!($($message)*))) };
}
pub(super) use bail;

struct File {
    name: Arc<str>,
    text: Arc<str>,
    first_line: u32,
}

/// Every text that a compilation has read. The first is the main one.
#[derive(Default)]
pub struct Sources(Vec<File>);

impl Sources {
    pub fn add(&mut self, name: &str, text: &str, first_line: u32) -> (u32, Arc<str>) {
        let text: Arc<str> = text.strip_prefix('\u{feff}').unwrap_or(text).into();
        self.0.push(File { name: name.into(), text: text.clone(), first_line });
        (self.0.len() as u32 - 1, text)
    }

    pub fn file_and_line(&self, span: Span) -> (Arc<str>, u32) {
        let file = &self.0[span.file as usize];
        (file.name.clone(), file.first_line.saturating_add(span.line))
    }

    pub fn describe(&self, Error { span, message }: Error) -> CompileError {
        let Some(span) = span else {
            return CompileError { file: self.0[0].name.to_string(), ..CompileError::unplaced(message) };
        };
        let (file, line) = self.file_and_line(span);
        let text = &self.0[span.file as usize].text;
        let start = text[..span.offset].rfind('\n').map_or(0, |newline| newline + 1);
        let column = text[start..span.offset].chars().count() as u32 + 1;
        let source_line = text[start..].lines().next().unwrap_or_default().into();
        CompileError { file: file.to_string(), line, column, message, source_line }
    }
}

/// `; did you mean 'x'?` for the closest of `known`, or nothing if none is close.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LONGEST_COMPARED: usize = 64;
    let lower = name.to_ascii_lowercase();
    let comparable = |other: &&str| name.len() <= LONGEST_COMPARED && other.len().abs_diff(name.len()) <= 3;
    let distance = |other: &'a str| (strsim::osa_distance(&lower, &other.to_ascii_lowercase()), other);
    match known.into_iter().filter(comparable).map(distance).min() {
        Some((distance, other)) if distance <= name.len() / 3 && other != name => format!("; did you mean '{other}'?"),
        _ => String::new(),
    }
}
