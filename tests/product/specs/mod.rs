//! Statements of Microsoft's specifications, each with a program and the result that the text gives it.
//!
//! A statement starts with its section. `cargo test specs -- --nocapture` counts them by source.

mod barriers;
mod binding;
mod dds;
mod functional;
mod hlsl;

use emu12::{Profile, RunOptions, Scenario, Severity};

use crate::cli::Desk;
use crate::{repository, scenarios};

/// Statements of one source. All are tried before the test fails, so that one run shows all that is wrong.
pub struct Statements {
    source: &'static str,
    tried: usize,
    wrong: Vec<String>,
}

impl Statements {
    pub fn of(source: &'static str) -> Self {
        Self { source, tried: 0, wrong: Vec::new() }
    }

    /// The scenario meets its `expect` lines, and gets just the diagnostics that its comments name (`# error CODE`).
    pub fn hold(&mut self, statement: &str, text: impl ToString) {
        let text = text.to_string();
        self.judge(statement, [Profile::ideal(), Profile::strict()].into_iter().try_for_each(|on| outcome(&text, on)));
    }

    pub fn judge(&mut self, statement: &str, outcome: Result<(), String>) {
        self.tried += 1;
        self.wrong.extend(outcome.err().map(|found| format!("WRONG {statement}: {found}")));
    }
}

impl Drop for Statements {
    fn drop(&mut self) {
        println!("{}: {} statements, {} wrong", self.source, self.tried, self.wrong.len());
        assert!(std::thread::panicking() || self.wrong.is_empty(), "\n{}", self.wrong.join("\n"));
    }
}

fn outcome(text: &str, profile: Profile) -> Result<(), String> {
    let run = Scenario::parse(repository("tests/cases/statement.emu"), text)
        .and_then(|scenario| scenario.run(&RunOptions::new(profile)))
        .map_err(|error| error.message().to_owned())?;
    let mark = |(number, line): (u32, &str)| Some((number, line.split_once(" # ")?.1.to_owned()));
    let marks: Vec<_> = (1..).zip(text.lines()).filter_map(mark).collect();
    let alarms = run.diagnostics().iter().filter(|found| found.severity > Severity::Performance);
    let mut verdict: Vec<_> =
        alarms.map(|found| (found.site.origin.line(), format!("{} {}", found.severity, found.code))).collect();
    verdict.sort();
    match run.expectations().iter().find_map(|line| line.failure()) {
        _ if verdict != marks => Err(format!("wanted {marks:?}, found {verdict:?}")),
        Some(failure) => Err(failure.to_owned()),
        None if marks.is_empty() && !run.passed() => Err("it is silent, but stopped or is corrupt".to_owned()),
        None => Ok(()),
    }
}

#[test]
fn the_scenarios_that_cite_a_source_get_its_verdict() {
    let done = Desk::in_repository("test tests/verdicts");
    done.says(0, &[&format!("{} passed, 0 failed", scenarios("tests/verdicts").len())]);
}
