//! `emu12 compare`.

mod csv;

use std::path::PathBuf;

use emu_api::{BarrierStrategy, Capture, CompareOptions, Comparison, Contestant, Profile, Strategy, Trial};
use serde_json::{Value, json};

use super::console::Console;
use super::destinations::Destinations;
use super::options::Settings;
use super::outcome::{Outcome, Status};
use super::{json, options, summary};
use crate::error::InputError;
use crate::report::{Report, chart};
use crate::{files, suggest};

/// Rank barrier strategies on a scenario, or several scenarios against each other
#[derive(clap::Args)]
#[command(after_help = "Examples:
  emu12 compare frame.emu                    Every built-in strategy on every profile
  emu12 compare frame.emu --profile rdna2 --strategy as-written,split --svg chart.svg
  emu12 compare before.emu after.emu --csv cycles.csv")]
pub struct Compare {
    /// One scenario to try the strategies on, or several to run as written
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Built-in profiles or TOML files [default: strict,gcn,rdna2,turing]
    #[arg(long = "profile", value_name = "NAME|FILE", value_delimiter = ',')]
    profiles: Vec<String>,
    /// as-written, through-common, per-use, batched, promotion-aware, split or enhanced [default: all]
    #[arg(long = "strategy", value_name = "NAME", value_delimiter = ',', value_parser = strategy)]
    strategies: Vec<Strategy>,
    /// Write every figure as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write a bar chart
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Write a page with the table and the chart above the first scenario's run on the last profile
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    settings: Settings,
}

fn strategy(name: &str) -> Result<Strategy, String> {
    let found = Strategy::ALL.iter().find(|strategy| strategy.name().eq_ignore_ascii_case(&name.replace('_', "-")));
    found.copied().ok_or_else(|| suggest::advice(name, Strategy::ALL.iter().map(Strategy::name)).unwrap_or_default())
}

impl Compare {
    pub fn run(self, console: &Console) -> Outcome {
        console.promise_json(self.json);
        if self.files.len() > 1 && !self.strategies.is_empty() {
            return Err(InputError::new("several scenarios are compared as written, so `--strategy` takes only one"));
        }
        let mut options = CompareOptions::default();
        if !self.profiles.is_empty() {
            options.profiles = self.profiles.iter().map(|name| options::profile(name)).collect::<Result<_, _>>()?;
        }
        let recording = self.settings.run_options(Profile::ideal()).reference(false).debug_layer(false);
        options.device = recording.device().clone();

        let spinner = console.spinner("comparing");
        let mut destinations = Destinations::default();
        destinations.spare(&self.profiles);
        let mut captures: Vec<(String, Capture)> = Vec::new();
        let scenarios: Vec<_> = self.files.iter().map(|file| self.settings.open(file)).collect::<Result<_, _>>()?;
        for scenario in &scenarios {
            let run = scenario.run(&recording.clone().capture(true))?;
            if let Some((line, cause)) = run.stopped() {
                drop(spinner);
                return Ok(self.refuse(console, &format!("{}:{line}: {cause}", scenario.name())));
            }
            destinations.spare_sources(scenario);
            options.unordered_outputs.extend(scenario.unordered_outputs());
            captures.extend(run.capture().map(|capture| (scenario.name().to_owned(), capture.clone())));
        }
        [&self.csv, &self.svg, &self.report]
            .into_iter()
            .flatten()
            .try_for_each(|path| destinations.claim(path).map(drop))?;
        let outcome = self.contest(&captures, &options);
        drop(spinner);
        let comparison = match outcome {
            Ok(comparison) => comparison,
            Err(error) => return Ok(self.refuse(console, &error.to_string())),
        };

        let mut written = Vec::new();
        for (path, render) in [(&self.csv, csv::render as fn(&Comparison) -> String), (&self.svg, chart::render)] {
            let Some(path) = path else { continue };

            files::write(path, render(&comparison).as_bytes())?;
            written.push(path.display().to_string());
        }
        if let Some((path, profile)) = self.report.as_ref().zip(options.profiles.last()) {
            let run = scenarios[0].run(&self.settings.run_options(profile.clone()).capture(true))?;
            Report::of_run(&scenarios[0], &run)?.comparison(&comparison).save(path)?;
            written.push(path.display().to_string());
        }
        if self.json {
            let contestants: Vec<_> =
                comparison.contestants.iter().map(|entry| contestant(entry, &comparison.profiles)).collect();
            console.json(json!({ "profiles": comparison.profiles, "contestants": contestants, "files": written }));
        } else {
            console.print(comparison.to_string().trim_end());
            written.iter().for_each(|path| console.print(summary::row("wrote", path)));
        }
        Ok(Status::of(comparison.contestants.iter().all(|entry| entry.trials.is_ok())))
    }

    fn contest(&self, captures: &[(String, Capture)], options: &CompareOptions) -> emu_api::Result<Comparison> {
        if let [(_, capture)] = captures {
            let chosen = if self.strategies.is_empty() { Strategy::ALL } else { &self.strategies };
            let strategies: Vec<_> = chosen.iter().map(|strategy| strategy as &dyn BarrierStrategy).collect();
            return emu_api::compare(capture, &strategies, options);
        }
        let named: Vec<_> = captures.iter().map(|(name, capture)| (name.as_str(), capture)).collect();
        emu_api::compare_captures(&named, options)
    }

    /// Ends on a program that does not reach its end even on `ideal`.
    fn refuse(&self, console: &Console, cause: &str) -> Status {
        if self.json {
            console.json(json!({ "stopped": cause }));
        } else {
            console.print(format!("nothing can be compared, since the program stops early\n{cause}"));
        }
        Status::Fail
    }
}

fn contestant(Contestant { name, barriers, barrier_calls, trials, .. }: &Contestant, profiles: &[String]) -> Value {
    let trial = |(profile, Trial { cycles, stalls, counters, .. }): (&String, &Trial)| {
        let mut parts = json!({ "cycles": stalls.cycles() });
        json::extend(&mut parts, crate::report::cost_fields(stalls));
        json!({ "profile": profile, "cycles": cycles, "stalls": parts, "counters": json::counters(counters) })
    };
    json!({
        "name": name,
        "barriers": barriers,
        "barrier_calls": barrier_calls,
        "disqualified": trials.as_ref().err(),
        "trials": profiles.iter().zip(trials.iter().flatten()).map(trial).collect::<Vec<_>>(),
    })
}
