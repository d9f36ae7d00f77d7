//! A scenario's text as lines that are edited statement by statement. What is not edited stays byte for byte.

use std::ops::Range;

use crate::scenario::Scenario;
use crate::scenario::syntax::Statement;

pub(super) const INDENT: &str = "  ";
/// Comments stay aligned up to here.
const MAX_COMMENT_COLUMN: usize = 120;

#[derive(Default)]
struct Line {
    before: Vec<String>,
    text: Option<String>,
    after: Vec<String>,
}

pub(super) struct Lines<'a> {
    source: &'a str,
    lines: Vec<Line>,
}

impl<'a> Lines<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let lines = scenario.text().lines().map(|text| Line { text: Some(text.into()), ..Line::default() });
        Self { source: scenario.text(), lines: lines.collect() }
    }

    /// A statement as it is written, without its comment.
    pub fn text_of(&self, statement: &Statement) -> &'a str {
        &self.source[statement.span.range()]
    }

    /// The lines that a statement takes, counted from 0.
    pub fn rows(&self, statement: &Statement) -> Range<usize> {
        let first = statement.line as usize - 1;
        first..first + self.text_of(statement).lines().count().max(1)
    }

    pub fn indent_of(&self, statement: &Statement) -> &'a str {
        let before = &self.source[..statement.span.start];
        &before[before.rfind('\n').map_or(0, |newline| newline + 1)..]
    }

    /// What follows a statement on its last line.
    fn comment_of(&self, statement: &Statement) -> &'a str {
        self.source[statement.span.end..].lines().next().unwrap_or_default()
    }

    fn indented(&self, statement: &Statement, new: impl IntoIterator<Item = String>) -> Vec<String> {
        new.into_iter().map(|line| format!("{}{line}", self.indent_of(statement))).collect()
    }

    pub fn insert_before(&mut self, statement: &Statement, new: impl IntoIterator<Item = String>) {
        let (row, new) = (self.rows(statement).start, self.indented(statement, new));
        self.lines[row].before.extend(new);
    }

    pub fn insert_after(&mut self, statement: &Statement, new: impl IntoIterator<Item = String>) {
        let (row, new) = (self.rows(statement).end - 1, self.indented(statement, new));
        self.lines[row].after.extend(new);
    }

    /// Deletes a statement with its comment.
    pub fn delete(&mut self, statement: &Statement) {
        self.rows(statement).for_each(|row| self.lines[row].text = None);
    }

    /// Puts other lines in a statement's place. Its comment stays, on the first of them.
    pub fn replace(&mut self, statement: &Statement, new: impl IntoIterator<Item = String>) {
        let (mut new, comment) = (self.indented(statement, new), self.comment_of(statement));
        match new.first_mut() {
            Some(first) if !comment.trim().is_empty() => {
                let gap = comment.len() - comment.trim_start().len();
                let column = self.indent_of(statement).len() + self.text_of(statement).len() + gap;
                *first = format!("{first:width$} {}", comment.trim_start(), width = column.min(MAX_COMMENT_COLUMN) - 1);
            }
            Some(_) => {}
            None => new = self.indented(statement, comment.trim().lines().map(String::from)),
        }
        self.delete(statement);
        let row = self.rows(statement).start;
        self.lines[row].text = (!new.is_empty()).then(|| new.join("\n"));
    }

    /// Moves lines one level in or out.
    pub fn shift(&mut self, rows: Range<usize>, inwards: bool) {
        for text in self.lines[rows].iter_mut().filter_map(|line| line.text.as_mut()).filter(|text| !text.is_empty()) {
            *text = if inwards { format!("{INDENT}{text}") } else { text.strip_prefix(INDENT).unwrap_or(text).into() };
        }
    }

    pub fn finish(self) -> String {
        let all = self.lines.into_iter().flat_map(|line| line.before.into_iter().chain(line.text).chain(line.after));
        let text: String = all.map(|line| line + "\n").collect();
        if self.source.ends_with('\n') { text } else { text.trim_end_matches('\n').into() }
    }
}
