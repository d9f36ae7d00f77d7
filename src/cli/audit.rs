//! `emu12 audit`.

use emu_api::{AuditOptions, AuditedBarrier, Saving, Severity};
use serde_json::{Value, json};

use super::console::{BAD, Console, FAINT, GOOD, STRONG, paint, table};
use super::destinations::Destinations;
use super::options::ScenarioArgs;
use super::outcome::{Outcome, Status};
use super::{json, options};
use crate::error::InputError;
use crate::report::Report;
use crate::scenario::{RunOptions, Scenario, spell};
use crate::story::{Voice, exceptions};
use crate::wording::{counted, grouped, percent};

/// `--json` and `--report` have the rest.
const MOST_CALLS: usize = 20;

/// Say which barriers are needed, redundant or improvable, and what changing them saves
#[derive(clap::Args)]
#[command(after_help = "Examples:
  emu12 audit frame.emu
  emu12 audit frame.emu --profile gcn --json
  emu12 audit frame.emu --deny redundant --max-cycles 2M     Fail a build on waste")]
pub struct Audit {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// strict, gcn, rdna2, turing, or a TOML file
    #[arg(long, value_name = "NAME|FILE", default_value = "rdna2")]
    profile: String,
    /// Fail if a barrier gets this verdict
    #[arg(long, value_name = "VERDICT", value_parser = ["redundant", "improvable"], value_delimiter = ',')]
    deny: Vec<String>,
    /// Fail if the scenario takes more cycles
    #[arg(long, value_name = "N", value_parser = options::amount)]
    max_cycles: Option<u64>,
    /// The most runs of changed programs; more make more of the savings exact
    #[arg(long, value_name = "N", default_value_t = AuditOptions::default().reruns)]
    reruns: usize,
    /// Write a page with the verdicts beside the source and the timeline
    #[arg(long, value_name = "FILE.html")]
    report: Option<std::path::PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Audit {
    pub fn run(self, console: &Console) -> Outcome {
        console.promise_json(self.json);
        let mut options = AuditOptions::default();
        options.device = self.scenario.settings.run_options(options::profile(&self.profile)?).device;
        options.reruns = self.reruns;
        let scenario = self.scenario.open()?;
        let progress = console.spinner("auditing");
        let run =
            scenario.run(&RunOptions::new(options.device.clone()).reference(false).debug_layer(false).capture(true))?;
        let capture = run.capture().expect("the run was asked for a capture");
        let audit = emu_api::audit(capture, &options).map_err(|cause| InputError::new(cause.to_string()));
        drop(progress);
        if let Some(message) = run.stop_message(&scenario, true) {
            console.note(message);
        }
        let audit = match audit {
            Err(_) if run.stopped().is_some() && !self.json => return Ok(Status::Fail),
            audit => audit?,
        };
        if let Some(path) = &self.report {
            let mut destinations = Destinations::default();
            destinations.spare([&self.profile]);
            destinations.spare_sources(&scenario);
            destinations.claim(path)?;
            let shown = scenario.run(&RunOptions::new(options.device.clone()).capture(true))?;
            Report::of_run(&scenario, &shown)?.audit(&audit).save(path)?;
            console.note(format!("wrote {}", path.display()));
        }
        let failures = self.failures(&audit, run.stopped().is_some());
        if self.json {
            console.json(json!({
                "profile": run.profile().name(),
                "passed": failures.is_empty(),
                "failures": failures,
                "cycles": audit.cycles,
                "trimmed_cycles": audit.trimmed_cycles,
                "diagnostics": audit.diagnostics.iter().map(json::diagnostic).collect::<Value>(),
                "barriers": audit.barriers.iter().map(line_json).collect::<Value>(),
            "barrier_calls": json::dearest(&audit.calls, |call| call.cost).map(call_json).collect::<Value>(),
            "barrier_call_count": audit.calls.len(),
            "cycles_without_redundant_calls": audit.cycles_without_redundant_calls,
            }));
        } else {
            print(console, &scenario, &audit, run.profile().name());
            failures.iter().for_each(|failure| console.print(format_args!("{} {failure}", paint(BAD, "failed:"))));
        }
        Ok(Status::of(failures.is_empty()))
    }

    fn failures(&self, audit: &emu_api::Audit, stopped: bool) -> Vec<String> {
        let mut failures = Vec::new();
        if stopped || audit.diagnostics.iter().any(|found| found.severity == Severity::Error) {
            failures.push("only a legal program can be audited; try `emu12 fix` first".into());
        }
        for denied in &self.deny {
            let count = audit.barriers.iter().filter(|line| line.verdict.to_string() == *denied).count() as u64;
            failures.extend(
                (count > 0).then(|| format!("{}, which --deny forbids", counted(count, &format!("{denied} line")))),
            );
        }
        let exceeded = self.max_cycles.filter(|&most| audit.cycles > most);
        failures.extend(
            exceeded.map(|most| format!("{} cycles, above --max-cycles {}", grouped(audit.cycles), grouped(most))),
        );
        failures
    }
}

fn line_json(line: &AuditedBarrier) -> Value {
    with_verdict(json::barrier(line.site.origin.line(), &line.cost), line)
}

fn call_json(call: &AuditedBarrier) -> Value {
    with_verdict(json::barrier_call(&call.site, &call.kind, call.count, &call.cost), call)
}

fn with_verdict(mut entry: Value, line: &AuditedBarrier) -> Value {
    let suggestion = line.suggestion.as_ref().map(|suggestion| {
        let statements: Value = suggestion.barriers.iter().map(spell::barrier).collect();
        json!({ "kind": suggestion.improvement.to_string(), "advice": suggestion.advice, "statements": statements })
    });
    let fields = json!({
        "count": line.count,
        "verdict": line.verdict.to_string(),
        "reason": line.reason,
        "alternative": line.is_alternative,
        "suggestion": suggestion,
        "saving": line.saving.map(|saving| json!({ "cycles": saving.cycles, "measured": saving.is_measured })),
    });
    json::extend(&mut entry, fields);
    entry
}

fn saving(Saving { cycles, is_measured, .. }: Saving) -> String {
    format!(
        "{}{}{}",
        if is_measured { "" } else { "~" },
        if cycles < 0 { "-" } else { "" },
        grouped(cycles.unsigned_abs())
    )
}

fn print(console: &Console, scenario: &Scenario, audit: &emu_api::Audit, profile: &str) {
    audit.diagnostics.iter().for_each(|found| console.print(format_args!("{}\n", scenario.describe(found, true))));
    if audit.diagnostics.iter().any(|found| found.severity == Severity::Error) {
        return;
    }
    let rows = |line: &AuditedBarrier, statement: String| {
        let number = line.site.origin.line();
        let style = match line.verdict {
            emu_api::Verdict::Redundant => BAD,
            emu_api::Verdict::Improvable => STRONG,
            _ => GOOD,
        };
        let (cycles, saved) = (grouped(line.cost.cycles()), line.saving.map(saving).unwrap_or_default());

        let notes = std::iter::once(paint(FAINT, &line.reason)).chain(line.suggestion.iter().flat_map(|suggestion| {
            let barriers = suggestion.barriers.iter().map(|barrier| format!("  {}", spell::barrier(barrier)));
            std::iter::once(format!("{}: {}", suggestion.improvement, suggestion.advice)).chain(barriers)
        }));
        let notes =
            notes.map(|note| vec![String::new(), String::new(), String::new(), String::new(), format!("  {note}")]);
        std::iter::once(vec![number.to_string(), paint(style, line.verdict), cycles, saved, statement])
            .chain(notes)
            .collect::<Vec<_>>()
    };
    let heading = ["line", "verdict", "cycles", "saves", "barrier"];
    if !audit.barriers.is_empty() {
        let rows = audit.barriers.iter().flat_map(|line| rows(line, scenario.statement_text(line.site.origin.line())));
        console.print(format_args!("{}\n", table("><>><", &heading, rows)));
    }
    let exceptions = exceptions(audit);
    if !exceptions.is_empty() {
        let rows = exceptions.iter().take(MOST_CALLS).flat_map(|call| rows(call, Voice::of(scenario).one_call(call)));
        let rest = if exceptions.len() > MOST_CALLS {
            format!(", of which these {MOST_CALLS} save most")
        } else {
            String::new()
        };
        console.print(format_args!("{} judged apart from the line{rest}:", counted(exceptions.len() as u64, "call")));
        console.print(format_args!("{}\n", table("><>><", &heading, rows)));
    }
    let count = |verdict| audit.barriers.iter().filter(|line| line.verdict == verdict).count();
    let [needed, redundant, improvable] =
        [emu_api::Verdict::Needed, emu_api::Verdict::Redundant, emu_api::Verdict::Improvable].map(count);
    console.print(format_args!(
        "{needed} needed, {redundant} redundant, {improvable} improvable; {} cycles on {profile}",
        grouped(audit.cycles)
    ));
    if let Some(trimmed) = audit.trimmed_cycles.filter(|_| redundant > 0) {
        let change = format!(
            "{} {}",
            percent(audit.cycles.abs_diff(trimmed), audit.cycles),
            if trimmed > audit.cycles { "more" } else { "fewer" }
        );
        console.print(format_args!("without the redundant lines: {} cycles, {change}", grouped(trimmed)));
    }
    if audit.barriers.iter().any(|line| line.saving.is_some_and(|saving| !saving.is_measured)) {
        console.print(paint(FAINT, "~ marks an estimate; a higher --reruns measures more lines alone"));
    }
}
