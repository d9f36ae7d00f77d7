//! `emu12 test`.

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Instant;

use emu_api::Profile;

use super::console::{BAD, Console, GOOD, paint};
use super::destinations::Destinations;
use super::junit::{Case, Ending};
use super::options::Settings;
use super::outcome::{Outcome, Status};
use super::{junit, options};
use crate::error::InputError;
use crate::files;
use crate::golden_file::GoldenFile;
use crate::scenario::{Run, Scenario};

/// Run scenarios as tests, by their `expect` lines
#[derive(clap::Args)]
#[command(after_help = "\
A scenario passes if its `expect` lines are met, and it has no error, warning or corrupt output that it does not expect.

Examples:
  emu12 test tests
  emu12 test tests --update          Rewrite the files that `expect … file=` lines name
  emu12 test tests --seeds 8 --shard 1/4 --junit results.xml")]
pub struct Test {
    /// Scenarios, and folders to search for *.emu
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    /// A built-in profile or a TOML file; give several with commas
    #[arg(long, value_name = "NAME|FILE", default_value = "strict", value_delimiter = ',')]
    profile: Vec<String>,
    /// Run seeds 0 to N-1
    #[arg(long, value_name = "N", default_value = "1")]
    seeds: NonZeroU64,
    /// Write the golden files of scenarios that have no other fault
    #[arg(long)]
    update: bool,
    /// Run only every Nth scenario, starting with the Ith
    #[arg(long, value_name = "I/N", value_parser = shard, default_value = "1/1")]
    shard: (usize, usize),
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

fn shard(text: &str) -> Result<(usize, usize), String> {
    let pair = text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
    pair.filter(|&(index, count)| (1..=count).contains(&index)).ok_or("expected I/N, with I from 1 to N".into())
}

impl Test {
    pub fn run(self, console: &Console) -> Outcome {
        let profiles: Vec<Profile> =
            self.profile.iter().map(|name| options::profile(name)).collect::<Result<_, _>>()?;
        let all = self.find()?;
        let scenarios: Vec<PathBuf> = all.iter().skip(self.shard.0 - 1).step_by(self.shard.1).cloned().collect();
        let progress = console.progress("testing", scenarios.len() as u64);
        let mut sources = Destinations::default();
        sources.spare(all.iter().map(PathBuf::as_path).chain(self.profile.iter().map(Path::new)));
        let (queue, read) = (Mutex::new(scenarios.iter()), Mutex::new(Vec::new()));
        let next = || queue.lock().ok()?.next();
        // One scenario at a time on each thread bounds the memory; a parallel iterator would nest them.
        let work = |_: rayon::BroadcastContext| -> Vec<Case> {
            let case = |path: &PathBuf| {
                let start = Instant::now();
                let say = |line: String| progress.suspend(|| console.print(line));
                let test = |scenario: Scenario| {
                    let ending = self.test(&scenario, &profiles, &sources, &say);
                    read.lock()
                        .iter_mut()
                        .for_each(|read| read.extend(scenario.files().into_iter().chain(scenario.named_files())));
                    ending
                };
                let ending =
                    self.settings.open(path).and_then(test).unwrap_or_else(|error| Ending::Broken(error.render(true)));
                let word = if matches!(ending, Ending::Passed) { paint(GOOD, "ok    ") } else { paint(BAD, "FAILED") };
                say(format!("{word} {}", path.display()));
                progress.inc(1);
                Case { name: path.display().to_string(), time: start.elapsed(), ending }
            };
            std::iter::from_fn(next).map(case).collect()
        };
        let mut cases: Vec<Case> = rayon::broadcast(work).into_iter().flatten().collect();
        cases.sort_by(|a, b| a.name.cmp(&b.name));
        progress.finish_and_clear();

        let mut failed = 0;
        for case in &cases {
            if let Ending::Failed(text) | Ending::Broken(text) = &case.ending {
                console.print(format!("\n---- {} ----\n{text}", case.name));
                failed += 1;
            }
        }
        console.print(paint(
            if failed == 0 { GOOD } else { BAD },
            format!("\n{} passed, {failed} failed", cases.len() - failed),
        ));
        if let Some(path) = &self.junit {
            sources.spare(read.into_inner().unwrap_or_default());
            files::write(sources.claim(path)?, junit::document(&cases).as_bytes())?;
        }
        Ok(Status::of(failed == 0))
    }

    /// In an order that is the same on every system, since shards depend on it.
    fn find(&self) -> Result<Vec<PathBuf>, InputError> {
        let mut found = Vec::new();
        for path in &self.paths {
            let before = found.len();
            if path.is_file() {
                found.push(path.clone());
            } else {
                search(path, &mut found)?;
            }
            if found.len() == before {
                return Err(InputError::new(format!("{} holds no .emu file", path.display())));
            }
        }
        found.sort();
        found.dedup();
        Ok(found)
    }

    fn test(
        &self,
        scenario: &Scenario,
        profiles: &[Profile],
        sources: &Destinations,
        say: &dyn Fn(String),
    ) -> Result<Ending, InputError> {
        let may_write = |path: &Path| {
            let mut destinations = sources.clone();
            destinations.spare(scenario.inputs());
            destinations.claim(path).map(drop)
        };
        let mut may_update = self.update;
        for (profile, seed) in
            profiles.iter().flat_map(|profile| (0..self.seeds.get()).map(move |seed| (profile, seed)))
        {
            let options = self.settings.run_options(profile.clone()).seed(seed);
            let mut run = scenario.run(&options)?;
            if std::mem::take(&mut may_update)
                && run.mismatches().next().is_some()
                && run.surprises(scenario, false).is_empty()
            {
                run.mismatches().try_for_each(|mismatch| may_write(&mismatch.path))?;
                for mismatch in run.mismatches() {
                    mismatch.accept()?;
                    scenario.forget(&mismatch.path);
                    say(format!("wrote  {}", mismatch.path.display()));
                }
                run = scenario.run(&options)?;
            }
            run.mismatches().flat_map(GoldenFile::evidence_paths).try_for_each(|path| may_write(&path))?;
            if let Some(faults) = faults(scenario, &run)? {
                return Ok(Ending::Failed(format!("{faults}\non {}, seed {seed}", profile.name())));
            }
            // What a faulty program does on another profile or seed is anyone's guess.
            if run.expects_faults() {
                break;
            }
        }
        Ok(Ending::Passed)
    }
}

fn faults(scenario: &Scenario, run: &Run) -> Result<Option<String>, InputError> {
    let mut faults = run.surprises(scenario, true);
    faults.extend(run.unmet(scenario, true));
    for mismatch in run.mismatches() {
        faults.extend(mismatch.leave_evidence()?.iter().map(|path| format!("wrote {}", path.display())));
    }
    if run.mismatches().next().is_some() {
        faults.push("if the output is right, `--update` makes it the golden file".into());
    }
    Ok((!faults.is_empty()).then(|| faults.join("\n")))
}

/// Follows no link to a folder, so it ends.
fn search(folder: &Path, found: &mut Vec<PathBuf>) -> Result<(), InputError> {
    let unreadable = |cause| InputError::file("read", folder, cause);
    for entry in std::fs::read_dir(folder).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let path = entry.path();
        if entry.file_type().map_err(unreadable)?.is_dir() {
            search(&path, found)?;
        } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("emu")) {
            found.push(path);
        }
    }
    Ok(())
}
