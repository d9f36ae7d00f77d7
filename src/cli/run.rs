//! `emu12 run`.

use std::collections::HashSet;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use emu_api::Severity;
use serde_json::json;

use super::console::{Console, FAINT, paint};
use super::destinations::Destinations;
use super::options::ScenarioArgs;
use super::outcome::{Outcome, Status};
use super::watch::Watch;
use super::{json, options, summary};
use crate::error::InputError;
use crate::files;
use crate::report::Report;
use crate::scenario::{RunOptions, Scenario};
use crate::story::Voice;
use crate::wording::counted;

/// More diagnostics than this would scroll the first, which matters most, out of sight.
const MOST_DIAGNOSTICS: usize = 20;

/// Run a scenario, and compare its outputs with what it meant
#[derive(clap::Args)]
#[command(after_help = "Examples:
  emu12 run frame.emu --out out              Write the outputs, and a comparison of each corrupt one
  emu12 run frame.emu --profile rdna2 --costs
  emu12 run frame.emu --seeds 16             Look for an order of work that corrupts it
  emu12 run frame.emu --watch --report report.html")]
pub struct Run {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// strict, gcn, rdna2, turing, ideal, or a TOML file
    #[arg(long, value_name = "NAME|FILE", default_value = "strict")]
    profile: String,
    /// Chooses among the orders of work that the profile allows
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Try N seeds from --seed on, and stop at the first that corrupts an output
    #[arg(long, value_name = "N", conflicts_with = "no_reference")]
    seeds: Option<NonZeroU64>,
    /// Write NAME.bin for each output, NAME.png for an image, and NAME.compare.png for a corrupt one
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write a page that shows the outputs, the source and the timeline
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Write a trace for ui.perfetto.dev
    #[arg(long, value_name = "FILE.json")]
    trace: Option<PathBuf>,
    /// Print each barrier's cost, the machine's counters and the performance notes
    #[arg(long)]
    costs: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Do not run on `ideal` and compare
    #[arg(long)]
    no_reference: bool,
    /// Run without the debug layer; the outputs are the same
    #[arg(long)]
    no_debug_layer: bool,
    /// Do not rerun to find out why an output is corrupt
    #[arg(long)]
    no_causes: bool,
    /// Run again whenever one of its files is saved
    #[arg(long)]
    watch: bool,
}

impl Run {
    pub fn run(self, console: &Console) -> Outcome {
        if !self.watch {
            return self.once(console, &mut Vec::new());
        }
        if self.scenario.file == Path::new("-") {
            return Err(InputError::new("standard input cannot be watched"));
        }
        let mut watch = Watch::default();
        watch.add([self.scenario.file.clone(), self.profile.clone().into()]);
        loop {
            let mut read = Vec::new();
            if let Err(error) = self.once(console, &mut read) {
                console.error(&error);
            }
            watch.add(read);
            console.note(paint(FAINT, format!("\nwatching {}; Ctrl+C stops\n", self.scenario.file.display())));
            watch.wait();
        }
    }

    /// Adds the files that the scenario named to `read`, even if it fails.
    fn once(&self, console: &Console, read: &mut Vec<PathBuf>) -> Outcome {
        console.promise_json(self.json);
        let profile = options::profile(&self.profile)?;
        let scenario = self.scenario.open()?;
        let options = self.scenario.settings.run_options(profile).seed(self.seed);
        let options = options.reference(!self.no_reference).debug_layer(!self.no_debug_layer);
        let mut options = options.trace(self.trace.is_some()).capture(self.report.is_some());
        options.device.costs_by_call = self.json;
        let found = self.search(console, &scenario, options);
        read.extend(scenario.files());
        let (mut run, tried) = found?;
        if run.is_corrupt() && !self.no_causes {
            let progress = console.spinner("finding the causes");
            if let Err(error) = scenario.find_causes(&mut run) {
                progress.suspend(|| console.note(format!("the causes were not traced: {}", error.message())));
            }
        }
        read.extend([self.scenario.file.clone(), self.profile.clone().into()]);
        let written = self.write(console, &scenario, &run, read)?;
        if self.json {
            let mut object = json::run(&run);
            let written: Vec<_> = written.iter().map(|path| path.display().to_string()).collect();
            json::extend(&mut object, json!({ "seeds_tried": tried, "files": written }));
            console.json(object);
        } else {
            self.print(console, &scenario, &run, tried);
            written.iter().for_each(|path| console.print(summary::row("wrote", path.display())));
        }
        Ok(Status::of(run.passed()))
    }

    /// Returns the paths written. None is one of `inputs`.
    fn write(
        &self,
        console: &Console,
        scenario: &Scenario,
        run: &crate::scenario::Run,
        inputs: &[PathBuf],
    ) -> Result<Vec<PathBuf>, InputError> {
        let mut destinations = Destinations::default();
        destinations.spare(inputs);
        self.trace.iter().chain(&self.report).try_for_each(|path| destinations.claim(path).map(drop))?;
        let mut written =
            self.out.as_deref().map_or(Ok(Vec::new()), |folder| write_outputs(run, folder, destinations))?;
        if let Some((path, timeline)) = self.trace.as_ref().zip(run.timeline()) {
            files::write_with(path, &|out| crate::trace::write(out, timeline, run.profile(), Voice::of(scenario)))?;
            written.push(path.clone());
        }
        if let Some(path) = &self.report {
            let progress = console.spinner("writing the report");
            match Report::of_run(scenario, run).and_then(|report| report.html()) {
                Ok(page) => {
                    files::write(path, page.as_bytes())?;
                    written.push(path.clone());
                }
                Err(error) if run.stopped().is_some() => {
                    progress.suspend(|| console.note(format!("no report was written: {}", error.message())))
                }
                Err(error) => return Err(error),
            }
        }
        Ok(written)
    }

    /// The first run that corrupts an output, or else the first run; and how many seeds were tried.
    fn search(
        &self,
        console: &Console,
        scenario: &Scenario,
        options: RunOptions,
    ) -> Result<(crate::scenario::Run, u64), InputError> {
        let seeds = self.seeds.map_or(1, NonZeroU64::get);
        let progress = if seeds > 1 { console.progress("seeds", seeds) } else { console.spinner("running") };
        let first = scenario.run(&options)?;
        let mut tried = 1;
        while tried < seeds && !first.is_corrupt() {
            progress.inc(1);
            let next = scenario.run(&options.clone().seed(self.seed.wrapping_add(tried)))?;
            tried += 1;
            if next.is_corrupt() {
                return Ok((next, tried));
            }
        }
        Ok((first, tried))
    }

    fn print(&self, console: &Console, scenario: &Scenario, run: &crate::scenario::Run, tried: u64) {
        let mut shown: Vec<_> =
            run.diagnostics().iter().filter(|found| self.costs || found.severity != Severity::Performance).collect();
        let has_hidden_notes = shown.len() < run.diagnostics().len();
        shown.sort_by_key(|found| std::cmp::Reverse(found.severity));
        for diagnostic in shown.iter().take(MOST_DIAGNOSTICS) {
            console.print(format!("{}\n", scenario.describe(diagnostic, true)));
        }
        if shown.len() > MOST_DIAGNOSTICS {
            console.print(format!(
                "… and {} more; `--json` and `--report` have them all\n",
                shown.len() - MOST_DIAGNOSTICS
            ));
        }
        for failure in run.stop_message(scenario, true).into_iter().chain(run.unmet(scenario, true)) {
            console.print(format!("{failure}\n"));
        }
        if self.costs {
            console.print(format!("{}\n", summary::costs(scenario, run)));
        }
        console.print(summary::results(run));
        if self.seeds.is_some() {
            console.print(summary::row(
                "seeds",
                match run.is_corrupt() {
                    true => format!("seed {} is the first to corrupt an output", run.seed()),
                    false => format!("{} tried, and none corrupts an output", counted(tried, "seed")),
                },
            ));
        }
        let looks_right = !run.is_corrupt() && run.outputs().iter().any(|output| output.meant().is_some());
        let hint = if run.is_corrupt() && self.out.is_none() && self.report.is_none() {
            "`--out DIR` or `--report FILE.html` shows the damage, and `emu12 why` explains a texel"
        } else if run.has_errors() && looks_right && self.seeds.is_none() {
            "a right output does not make it legal; `--seeds 16` on `strict` tries other orders"
        } else if has_hidden_notes {
            "`--costs` prints the performance notes"
        } else {
            return;
        };
        console.print(summary::row("hint", paint(FAINT, hint)));
    }
}

/// Returns the paths written.
fn write_outputs(
    run: &crate::scenario::Run,
    folder: &Path,
    mut destinations: Destinations,
) -> Result<Vec<PathBuf>, InputError> {
    let (mut written, mut taken) = (Vec::new(), HashSet::new());
    for output in run.outputs() {
        let safe = files::safe_file_name(output.name());
        let numbered = (1..).map(|number| if number == 1 { safe.clone() } else { format!("{safe}-{number}") });
        let stem = numbered.into_iter().find(|stem| taken.insert(stem.to_lowercase())).unwrap_or_default();
        let mut path = |extension: &str| {
            let path = folder.join(format!("{stem}.{extension}"));
            written.push(path.clone());
            destinations.claim(&path).map(Path::to_owned)
        };
        files::write(&path("bin")?, output.contents().bytes())?;
        if let Some(picture) = output.contents().picture() {
            picture.save_png(path("png")?)?;
        }
        // One that an earlier run left would otherwise go on showing damage that is gone.
        let is_wanted = output.differing() > 0 || folder.join(format!("{stem}.compare.png")).exists();
        if let Some((meant, got)) = output.pictures().filter(|_| is_wanted) {
            got.save_comparison(meant, path("compare.png")?)?;
        }
    }
    Ok(written)
}
