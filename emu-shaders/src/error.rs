//! Why a shader did not compile.

use std::fmt;

/// The first mistake in a shader, or the first construct that is not supported.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompileError {
    /// The file, as it was named to the compiler. Empty if the mistake has no place in a file.
    pub file: String,
    /// Counted from 1, or 0 if the mistake has no line.
    pub line: u32,
    /// In characters, counted from 1, or 0 if the mistake has no line.
    pub column: u32,
    /// What is wrong.
    pub message: String,
    /// The text of that line.
    pub source_line: String,
}

impl CompileError {
    pub(crate) fn unplaced(message: impl Into<String>) -> Self {
        Self { file: String::new(), line: 0, column: 0, message: message.into(), source_line: String::new() }
    }
}

/// Characters shown on either side of the caret, so that generated one-line sources stay readable.
const CONTEXT_CHARS: usize = 100;

impl fmt::Display for CompileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, line, column, message, source_line } = self;
        if *line == 0 {
            return if file.is_empty() { f.write_str(message) } else { write!(f, "{file}: {message}") };
        }
        let before = (*column as usize).saturating_sub(1);
        let skipped = before.saturating_sub(CONTEXT_CHARS);
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let shown: String = source_line.chars().skip(skipped).take(2 * CONTEXT_CHARS).map(printable).collect();
        let (gutter, indent) = (line.to_string().len(), before - skipped);
        writeln!(f, "{file}:{line}:{column}: {message}")?;
        writeln!(f, " {line} | {}", shown.trim_end())?;
        write!(f, " {:gutter$} | {:indent$}^", "", "")
    }
}

impl std::error::Error for CompileError {}
