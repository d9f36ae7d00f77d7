//! `emu12 fix`.

use std::path::{Path, PathBuf};

use emu_api::FixOptions;
use serde_json::{Value, json};

use super::console::{BAD, Console, FAINT, GOOD, paint};
use super::destinations::Destinations;
use super::options::ScenarioArgs;
use super::outcome::{Outcome, Status};
use super::resave::resave;
use super::{json, options};
use crate::error::InputError;
use crate::files;
use crate::scenario::FixedScenario;
use crate::wording::counted;

/// Add the barriers, waits and discards that a scenario lacks, and drop or batch the rest
#[derive(clap::Args)]
#[command(after_help = "Examples:
  emu12 fix frame.emu                  Print the changes as a diff
  emu12 fix frame.emu -o fixed.emu
  emu12 fix frame.emu --in-place")]
pub struct Fix {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Write the new scenario here. Its paths stay as they are, so choose the same folder
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Overwrite the scenario, if the new one is legal
    #[arg(long, conflicts_with = "output")]
    in_place: bool,
    /// The profile that chooses among the places for new barriers
    #[arg(long, value_name = "NAME|FILE", default_value = "rdna2")]
    profile: String,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Fix {
    pub fn run(self, console: &Console) -> Outcome {
        console.promise_json(self.json);
        let input = &self.scenario.file;
        if self.in_place && input.as_os_str() == "-" {
            return Err(InputError::new("standard input cannot be overwritten"));
        }
        let mut destinations = Destinations::default();
        destinations.spare([Path::new(&self.profile)].into_iter().chain((!self.in_place).then_some(&**input)));
        if let Some(output) = &self.output {
            let help = "use --in-place to overwrite the scenario".to_owned();
            destinations.clone().claim(output).map_err(|error| error.with_help(help))?;
        }
        let mut options = FixOptions::default();
        options.device = self.scenario.settings.run_options(options::profile(&self.profile)?).device;
        let scenario = self.scenario.open()?;
        let progress = console.spinner("fixing");
        let fixed = scenario.fix(&options)?;
        drop(progress);
        let (old, new) = (scenario.text(), fixed.scenario.text());
        let target = self.output.as_ref().or((self.in_place && fixed.is_legal() && old != new).then_some(input));
        if let Some(target) = target {
            destinations.spare(scenario.files());
            files::write(destinations.claim(target)?, &saved_like(input, old, new)?)?;
        }
        let diff =
            similar::TextDiff::from_lines(old, new).unified_diff().header(scenario.name(), scenario.name()).to_string();
        if self.json {
            console.json(json!({
                "legal": fixed.is_legal(),
                "changed": old != new,
                "file": target.map(|target| target.display().to_string()),
                "text": new,
                "diff": diff,
                "diagnostics": fixed.remaining().map(json::diagnostic).collect::<Value>(),
            }));
        } else {
            if self.output.is_none() {
                diff.lines().for_each(|line| console.print(coloured(line)));
            }
            conclude(console, &fixed, old != new);
            target.into_iter().for_each(|target| console.note(format_args!("wrote {}", target.display())));
        }
        Ok(Status::of(fixed.is_legal()))
    }
}

/// The bytes of `new` in the form of the file that `old` came from. A pipe has none left to copy.
fn saved_like(input: &Path, old: &str, new: &str) -> Result<Vec<u8>, InputError> {
    if !input.is_file() {
        return Ok(new.into());
    }
    let saved = files::read(input)?;
    let bytes = match files::text_of(&saved, input)? == old {
        true => resave(&saved, old, new),
        false => Err("it has changed since it was read"),
    };
    bytes.map_err(|cause| InputError::file("rewrite", input, cause))
}

fn coloured(line: &str) -> String {
    match line.chars().next() {
        Some('+') => paint(GOOD, line),
        Some('-') => paint(BAD, line),
        Some('@') => paint(FAINT, line),
        _ => line.into(),
    }
}

/// On standard error, so that standard output is a patch.
fn conclude(console: &Console, fixed: &FixedScenario, changed: bool) {
    let (scenario, proof) = (&fixed.scenario, &fixed.proof);
    fixed.remaining().for_each(|found| console.note(format_args!("{}\n", scenario.describe(found, true))));
    proof.stop_message(scenario, true).into_iter().for_each(|message| console.note(message));
    let remaining = fixed.remaining().count() as u64;
    let place = if changed { " (lines are those of the new text)" } else { "" };
    console.note(match (fixed.is_legal(), changed) {
        (true, true) => format!(
            "{} the new scenario has no error or warning, and on strict gives what it means",
            paint(GOOD, "legal:")
        ),
        (true, false) => format!("{} nothing to change", paint(GOOD, "legal:")),
        _ if fixed.goes_in_circles => format!(
            "{} the changes that the diagnostics above call for undo each other, so the scenario is left as it is",
            paint(BAD, "not fixed:")
        ),
        _ if remaining > 0 => format!(
            "{} no barrier helps with {} above{place}",
            paint(BAD, "not fixed:"),
            counted(remaining, "diagnostic")
        ),
        _ if proof.stopped().is_some() => format!("{} the scenario does not run to its end", paint(BAD, "not fixed:")),
        _ => format!(
            "{} an output depends on the order of threads; mark it `unordered` if it may",
            paint(BAD, "not proven:")
        ),
    });
}
