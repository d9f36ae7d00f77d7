//! Standard output and standard error. Nothing else in the program prints.

use std::fmt::Display;
use std::io;
use std::io::Write;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anstream::AutoStream;
use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};

use crate::error::InputError;

pub const GOOD: Style = AnsiColor::BrightGreen.on_default().bold();
pub const BAD: Style = AnsiColor::BrightRed.on_default().bold();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();

/// The version of everything that `--json` prints.
const JSON_FORMAT: u32 = 1;

pub fn paint(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}

/// Standard output is to be one JSON object, and has none yet.
static OWES_JSON: AtomicBool = AtomicBool::new(false);

/// Prints the JSON of an error, if any is owed. The message needs no escapes.
pub fn fail_without_allocating(message: &str) {
    if OWES_JSON.load(Ordering::Relaxed) {
        _ = writeln!(
            io::stdout(),
            r#"{{"format": {JSON_FORMAT}, "error": {{"message": "{message}", "file": null, "line": null, "help": null}}}}"#
        );
    }
}

/// Takes styled text, and strips the styles where they are not wanted.
pub struct Console {
    colour: anstream::ColorChoice,

    failure: OnceLock<io::Error>,
}

impl Console {
    pub fn new(choice: clap::ColorChoice) -> Self {
        let colour = match choice {
            clap::ColorChoice::Auto => anstream::ColorChoice::Auto,
            clap::ColorChoice::Always => anstream::ColorChoice::Always,
            clap::ColorChoice::Never => anstream::ColorChoice::Never,
        };
        // Gives standard output its buffer while there is memory for one.
        _ = io::stdout().flush();
        Self { colour, failure: OnceLock::new() }
    }

    /// Prints a line. A reader that has left is no error: files and the exit status still matter.
    pub fn print(&self, line: impl Display) {
        if let Err(failure) = writeln!(AutoStream::new(io::stdout().lock(), self.colour), "{line}")
            && failure.kind() != io::ErrorKind::BrokenPipe
        {
            _ = self.failure.set(failure);
        }
    }

    /// Prints a line on standard error.
    pub fn note(&self, line: impl Display) {
        _ = writeln!(AutoStream::new(io::stderr().lock(), self.colour), "{line}");
    }

    /// With `is_json`, standard output will be one JSON object even if the command fails.
    pub fn promise_json(&self, is_json: bool) {
        OWES_JSON.store(is_json, Ordering::Relaxed);
    }

    /// Prints an object, after its `format` field.
    pub fn json(&self, object: Value) {
        let mut whole = json!({ "format": JSON_FORMAT });
        super::json::extend(&mut whole, object);
        self.promise_json(false);
        self.print(format_args!("{whole:#}"));
    }

    pub fn error(&self, error: &InputError) {
        self.note(error.render(true));
        if OWES_JSON.load(Ordering::Relaxed) {
            let (file, line) = error.place().unzip();
            self.json(
                json!({ "error": { "message": error.message(), "file": file, "line": line, "help": error.help() } }),
            );
        }
    }

    /// Fails if some output was lost.
    pub fn finish(&self) -> Result<(), InputError> {
        self.failure.get().map_or(Ok(()), |cause| Err(InputError::new(format!("cannot write the output: {cause}"))))
    }

    /// A bar on standard error, if that is a terminal. It goes away when it is dropped.
    pub fn progress(&self, what: &str, steps: u64) -> ProgressBar {
        styled(ProgressBar::new(steps), "{msg} [{bar:30}] {pos}/{len} {elapsed}", what)
    }

    /// The same for work of unknown length.
    pub fn spinner(&self, what: &str) -> ProgressBar {
        let spinner = styled(ProgressBar::new_spinner(), "{spinner} {msg} {elapsed}", what);
        if !spinner.is_hidden() {
            spinner.enable_steady_tick(Duration::from_millis(200));
        }
        spinner
    }
}

fn styled(bar: ProgressBar, template: &str, what: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates are constants");
    let style = style.progress_chars("=> ").tick_chars("|/-\\ ");
    bar.with_style(style).with_message(what.to_owned()).with_finish(ProgressFinish::AndClear)
}

/// Rows as aligned columns under a heading. `align` has a `<` or `>` for each column.
pub fn table(align: &str, heading: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let heading = heading.iter().map(|title| paint(STRONG, title)).collect();
    let rows: Vec<Vec<String>> = std::iter::once(heading).chain(rows).collect();
    let width = |cell: &String| anstream::adapter::strip_str(cell).flat_map(str::chars).count();
    let widest = |column| rows.iter().filter_map(|row| row.get(column)).map(width).max().unwrap_or(0);
    let widths: Vec<usize> = (0..align.len()).map(widest).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).zip(align.chars()).map(|((cell, wanted), side)| {
            let padding = " ".repeat(wanted - width(cell));
            if side == '>' { format!("{padding}{cell}") } else { format!("{cell}{padding}") }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Breaks a paragraph into lines that suit a terminal.
pub fn wrap(paragraph: &str, indent: &str) -> String {
    const WIDTH: usize = 96;
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!("{indent}{word}")),
        }
    }
    lines.join("\n")
}
