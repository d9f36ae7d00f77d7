//! Diagnostics as a compiler would show them: in the scenario's own lines and words.

use annotate_snippets::{AnnotationKind, Group, Level, Patch, Snippet};
use emu_api::{Diagnostic, Fix, Origin, Severity};

use super::syntax::Statement;
use super::{Scenario, spell};
use crate::error::renderer;
use crate::wording::{counted, in_brackets};

impl Scenario {
    /// A diagnostic from a run of this scenario, with the lines concerned and the fix as a statement.
    pub fn describe(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        let Diagnostic { code, site, label, related, .. } = diagnostic;
        let Some(statement) = self.statement_of(&site.origin) else { return diagnostic.to_string() };
        let level = match diagnostic.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            other => Level::NOTE.with_name(other.to_string()),
        };
        let mut snippet = self.snippet();
        let mut own_label = label.clone();
        for other in related {
            let values = in_brackets(other.site.origin.values());
            match self.statement_of(&other.site.origin) {
                Some(earlier) if earlier.line == statement.line => {
                    own_label += &format!(
                        "{}{}, the time before{values}",
                        if own_label.is_empty() { "" } else { "; " },
                        other.label
                    );
                }
                Some(earlier) => {
                    snippet = snippet.annotation(
                        AnnotationKind::Context.span(earlier.span.range()).label(format!("{}{values}", other.label)),
                    )
                }
                None => {}
            }
        }
        let primary =
            AnnotationKind::Primary.span(statement.span.range()).label((!own_label.is_empty()).then_some(own_label));
        let facts = [
            (diagnostic.count > 1).then(|| format!("this happened {}", counted(diagnostic.count, "time"))),
            site.events.as_ref().map(|events| format!("in the event {events}")),
            diagnostic.d3d12_id.map(|id| format!("D3D12's message {id}")),
            Some(format!("`emu12 explain {code}` has the rule")),
        ];
        let (as_run, first) = (self.statement_as_run(&site.origin), if diagnostic.count > 1 { "first " } else { "" });
        let as_run =
            if as_run == self.statement_text(statement.line) { String::new() } else { format!(": `{as_run}`") };
        let values = site.origin.values().map(|values| Level::NOTE.message(format!("{first}with {values}{as_run}")));
        let report = level
            .primary_title(&diagnostic.message)
            .id(code.name())
            .element(snippet.annotation(primary))
            .elements(values)
            .element(Level::NOTE.message(facts.into_iter().flatten().collect::<Vec<_>>().join("; ")));
        let help = diagnostic.fix.as_ref().map(|fix| self.describe_fix(fix, statement));
        renderer(colour).render(&[report].into_iter().chain(help).collect::<Vec<_>>())
    }

    /// An error at one line that is no diagnostic.
    pub(crate) fn describe_failure(&self, line: u32, title: &str, label: Option<&str>, colour: bool) -> String {
        let span = self.statement_at(line).map(|statement| statement.span.range());
        let snippet = span.map(|span| self.snippet().annotation(AnnotationKind::Primary.span(span).label(label)));
        renderer(colour).render(&[Group::with_title(Level::ERROR.primary_title(title)).elements(snippet)])
    }

    fn describe_fix<'a>(&'a self, fix: &Fix, at: &Statement) -> Group<'a> {
        let (words, statements) = spell::fix(fix, at.verb.is_command());
        let title = Level::HELP.secondary_title(words);
        let line_start = self.text[..at.span.start].rfind('\n').map_or(0, |newline| newline + 1);
        let indent = &self.text[line_start..at.span.start];
        let patch = match fix {
            Fix::Replace(_) => Patch::new(at.span.range(), statements.concat()),
            Fix::Insert(_) | Fix::Initialize { .. } if at.verb.is_command() => {
                let lines: String = statements.iter().map(|statement| format!("{indent}{statement}\n")).collect();
                Patch::new(line_start..line_start, lines)
            }
            _ => {
                let lines = statements.into_iter().map(|statement| Level::HELP.no_name().message(statement));
                return Group::with_title(title).elements(lines);
            }
        };
        title.element(Snippet::source(&self.text).path(&self.name).patch(patch))
    }

    fn snippet(&self) -> Snippet<'_, annotate_snippets::Annotation<'_>> {
        Snippet::source(&self.text).path(&self.name)
    }

    fn statement_of(&self, origin: &Origin) -> Option<&Statement> {
        self.statement_at(origin.line()).filter(|_| origin.file() == self.name)
    }
}
