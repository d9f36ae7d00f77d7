//! Input that cannot be read, shown at its place.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use emu_api::CompileError;

use crate::files::invisible_name;

/// A scenario, shader or image that cannot be read, or a file that cannot be written.
///
/// It displays as a compiler's message, with a caret under the place.
#[derive(Clone, PartialEq, Eq)]
pub struct InputError(Box<Details>);

#[derive(Clone, PartialEq, Eq)]
struct Details {
    message: String,
    place: Option<Place>,
    help: Option<String>,
}

#[derive(Clone, PartialEq, Eq)]
struct Place {
    file: String,
    line: u32,
    /// The whole lines around `span`.
    excerpt: String,
    span: Range<usize>,
}

impl InputError {
    /// An error with no place in any text.
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), place: None, help: None }))
    }

    /// A failure to `verb` the file at `path`.
    pub(crate) fn file(verb: &str, path: &Path, cause: impl fmt::Display) -> Self {
        Self::new(format!("cannot {verb} {}: {cause}", path.display()))
    }

    /// Places it at the bytes `span` of `text`, which came from `file`.
    pub(crate) fn at(mut self, file: &str, text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let end = text.ceil_char_boundary(span.end).max(start);
        let first = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let last = text[end..].find('\n').map_or(text.len(), |newline| end + newline);
        self.0.place = Some(Place {
            file: file.to_owned(),
            line: text[..first].matches('\n').count() as u32 + 1,
            excerpt: text[first..last].to_owned(),
            span: start - first..end - first,
        });
        self.naming_invisible()
    }

    /// Adds to the message the first character at its place, or in its advice, that no editor shows.
    fn naming_invisible(mut self) -> Self {
        let Details { message, place, help } = &mut *self.0;
        let at_place = place.as_ref().map(|place| {
            let next = place.excerpt.ceil_char_boundary(place.span.end + 1);
            &place.excerpt[place.span.start..next]
        });
        let texts = at_place.into_iter().chain([message.as_str()]).chain(help.as_deref());
        let invisible = texts.flat_map(str::chars).find_map(|found| Some((found, invisible_name(found)?)));
        if let Some((found, name)) = invisible
            && !message.contains("an invisible U+")
        {
            *message += &format!(" (mind an invisible U+{:04X}, a {name})", u32::from(found));
        }
        self
    }

    /// Adds advice.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<Option<String>>) -> Self {
        self.0.help = help.into();
        self.naming_invisible()
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The file and the line, counted from 1.
    pub fn place(&self) -> Option<(&str, u32)> {
        self.0.place.as_ref().map(|place| (place.file.as_str(), place.line))
    }

    /// The whole message, with ANSI colours if `colour` is set.
    pub fn render(&self, colour: bool) -> String {
        let snippet = self.0.place.as_ref().map(|place| {
            Snippet::source(&place.excerpt)
                .path(&place.file)
                .line_start(place.line as usize)
                .annotation(AnnotationKind::Primary.span(place.span.clone()))
        });
        let help = self.help().map(|help| Level::HELP.message(help));
        renderer(colour)
            .render(&[Group::with_title(Level::ERROR.primary_title(self.message())).elements(snippet).elements(help)])
    }
}

impl From<CompileError> for InputError {
    fn from(error: CompileError) -> Self {
        let CompileError { file, line, column, message, source_line: excerpt, .. } = error;
        if line == 0 {
            return Self::new(if file.is_empty() { message } else { format!("{file}: {message}") });
        }
        let start = excerpt.char_indices().nth(column.saturating_sub(1) as usize).map_or(excerpt.len(), |(at, _)| at);
        let word = excerpt[start..].split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default();
        let span = start..start + word.len();
        Self(Box::new(Details { message, place: Some(Place { file, line, excerpt, span }), help: None }))
            .naming_invisible()
    }
}

impl From<emu_api::Error> for InputError {
    fn from(error: emu_api::Error) -> Self {
        Self::new(error.to_string())
    }
}

/// So that `?` takes a picture that cannot be read or written.
impl From<InputError> for emu_api::Error {
    fn from(error: InputError) -> Self {
        Self::invalid(error.to_string())
    }
}

/// The one style of all messages that quote a source.
pub(crate) fn renderer(colour: bool) -> Renderer {
    if colour { Renderer::styled() } else { Renderer::plain() }.term_width(160)
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

// What `unwrap` and a failing `main` print should be readable too.
impl fmt::Debug for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for InputError {}
