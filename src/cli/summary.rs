//! A run's results as text.

use std::fmt::Display;

use emu_api::Severity;

use super::console::{BAD, FAINT, GOOD, STRONG, paint, table};
use crate::scenario::{Contents, Output, Run, Scenario};
use crate::wording::{counted, grouped, percent};

/// One line under a right-aligned heading.
pub fn row(heading: &str, text: impl Display) -> String {
    format!("{} {text}", paint(STRONG, format!("{heading:>8}")))
}

/// The outputs, the cycles and the count of diagnostics.
pub fn results(run: &Run) -> String {
    let mut rows: Vec<String> = run.outputs().iter().map(output).collect();
    let in_barriers: u64 = run.barriers().iter().map(|(_, cost)| cost.cycles()).sum();
    let share = match in_barriers {
        0 => String::new(),
        cycles => format!("; barriers cost {}", grouped(cycles)),
    };
    rows.push(row(
        "cycles",
        format!("{} on {}, seed {}{share}", grouped(run.cycles()), run.profile().name(), run.seed()),
    ));
    rows.extend(run.stopped().map(|(line, _)| row("stopped", paint(BAD, format!("at line {line}")))));
    let met = run.expectations().iter().filter(|expectation| expectation.failure().is_none()).count();
    if !run.expectations().is_empty() {
        let all = run.expectations().len();
        rows.push(row("expect", paint(if met == all { GOOD } else { BAD }, format!("{met} of {all} met"))));
    }
    let count = |severity| run.diagnostics().iter().filter(|diagnostic| diagnostic.severity == severity).count() as u64;
    let kinds =
        [(Severity::Error, "error"), (Severity::Warning, "warning"), (Severity::Performance, "performance note")];
    let found: Vec<String> = kinds
        .into_iter()
        .filter(|&(severity, _)| count(severity) > 0)
        .map(|(severity, noun)| counted(count(severity), noun))
        .collect();
    if !found.is_empty() {
        rows.push(row("found", found.join(", ")));
    }
    rows.join("\n")
}

fn output(output: &Output) -> String {
    let (shape, unit) = match output.contents() {
        Contents::Picture(picture) => {
            (format!("{}x{} {}", picture.width(), picture.height(), picture.format()), "texels")
        }
        contents => (counted(contents.bytes().len() as u64, "byte"), "bytes"),
    };
    let verdict = match (output.meant(), output.differing()) {
        (None, _) => paint(FAINT, "not compared"),
        (_, 0) => paint(GOOD, "as meant"),
        (_, wrong) => {
            let share = percent(wrong, output.total());
            format!("{}, {share} of its {unit} are wrong ({})", paint(BAD, "CORRUPT"), grouped(wrong))
        }
    };
    let causes = output
        .split_by_cause()
        .into_iter()
        .map(|(cause, count)| format!("\n{:>14} {cause}", percent(count, output.total())));
    row("output", format!("{} ({shape}): {verdict}{}", output.name(), causes.collect::<String>()))
}

/// Each barrier's cost by its parts, and the machine's counters.
pub fn costs(scenario: &Scenario, run: &Run) -> String {
    let barrier = |(line, cost): &(u32, emu_api::BarrierCost)| {
        let parts = [cost.cycles(), cost.latency, cost.drain, cost.cache, cost.layout, cost.refill].map(grouped);
        [line.to_string()].into_iter().chain(parts).chain([scenario.statement_text(*line)]).collect()
    };
    let heading = ["line", "cycles", "latency", "drain", "cache", "layout", "refill", "barrier"];
    let barriers = table(">>>>>>><", &heading, run.barriers().iter().map(barrier));
    let counters = crate::report::counters(&run.counters(), run.cycles(), run.profile());
    let counters =
        table("<>", &["counter", "value"], counters.into_iter().map(|(name, value)| vec![name.into(), value]));
    if run.barriers().is_empty() { counters } else { format!("{barriers}\n\n{counters}") }
}
