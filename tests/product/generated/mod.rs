//! Random programs hold the debug layer, the machine and the tools to each other.
//!
//! `EMU12_PROGRAMS` sets how many, and `EMU12_PROGRAMS_SEED` which. With `--nocapture` the test prints its figures.
//! `EMU12_PROGRAMS_KEEP` names a folder for the deletions whose harm is not seen, or not traced to a cause.

mod mutants;
mod program;
mod uses;
mod writer;

use std::cell::RefCell;
use std::collections::BTreeMap;

use emu12::{AuditOptions, Cause, Code, DeviceDesc, FixOptions, Profile, Run, RunOptions, Scenario, Severity, Verdict};
use mutants::{Mutant, last_deletions, mutate};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestError, TestRunner};
use uses::Dice;

use crate::{hashes, repository};

const SEEDS: u64 = 8;

type Checked<T = ()> = Result<T, String>;

macro_rules! require {
    ($holds:expr, $($message:tt)*) => {
        if !$holds {
            return Err(format!($($message)*));
        }
    };
}

#[derive(Default)]
struct Tally {
    programs: u32,
    mutants: u32,
    silent_mutants: u32,
    redundant_lines: u32,
    /// Deletions that corrupt an output on seed 0, and those of them with damage of no known cause.
    corrupt: u32,
    untraced: u32,
    /// For the first code of each deletion: how many there were, and how many `strict` showed.
    deletions: BTreeMap<Code, (u32, u32)>,
}

fn device(profile: Profile, seed: u64) -> DeviceDesc {
    DeviceDesc::new(profile).seed(seed).threads(1)
}

fn run(scenario: &Scenario, device: DeviceDesc) -> Checked<Run> {
    scenario.run(&RunOptions::new(device).reference(false)).map_err(|error| error.to_string())
}

fn alarms(diagnostics: &[emu12::Diagnostic]) -> Vec<&emu12::Diagnostic> {
    diagnostics.iter().filter(|found| found.severity > Severity::Performance).collect()
}

fn everywhere(seeds: u64) -> impl Iterator<Item = DeviceDesc> {
    let hardware = [Profile::gcn(), Profile::rdna2(), Profile::turing()].map(|profile| device(profile, 0));
    (0..seeds).map(|seed| device(Profile::strict(), seed)).chain(hardware)
}

fn require_silent_and_unharmed(
    scenario: &Scenario,
    meant: &[String],
    devices: impl Iterator<Item = DeviceDesc>,
) -> Checked {
    for device in devices {
        let (place, run) = (format!("{} with seed {}", device.profile.name(), device.seed), run(scenario, device)?);
        let alarms = alarms(run.diagnostics());
        require!(
            alarms.is_empty() && run.stopped().is_none(),
            "on {place}: {}",
            alarms.first().map(ToString::to_string).unwrap_or_default()
        );
        let wrong = run.outputs().iter().zip(meant).find(|(output, meant)| output.sha256() != **meant);
        require!(
            wrong.is_none(),
            "on {place}, with no diagnostic, {:?} is corrupt",
            wrong.map(|(output, _)| output.name())
        );
    }
    Ok(())
}

/// A legal program is silent and unharmed, also without what an audit calls redundant. Gives its outputs.
fn check_legal(scenario: &Scenario, tally: &mut Tally) -> Checked<Vec<String>> {
    let ideal = run(scenario, device(Profile::ideal(), 0).capture(true))?;
    let meant = hashes(&ideal);
    require_silent_and_unharmed(scenario, &meant, everywhere(3))?;
    let mut options = AuditOptions::default();
    (options.device, options.reruns) = (device(Profile::rdna2(), 0), 0);
    let audit = emu12::audit(ideal.capture().unwrap(), &options).unwrap();
    tally.redundant_lines += audit.barriers.iter().filter(|line| line.verdict == Verdict::Redundant).count() as u32;
    let trimmed = audit.trimmed.replay(&device(Profile::strict(), 0)).unwrap();
    require!(
        alarms(&trimmed.diagnostics).is_empty(),
        "without the redundant lines: {}",
        alarms(&trimmed.diagnostics)[0]
    );
    let expected = ideal.capture().unwrap().replay(&device(Profile::ideal(), 0)).unwrap();
    require!(trimmed.outputs == expected.outputs, "without the redundant lines, an output is corrupt");
    Ok(meant)
}

/// A mutant is either unharmed or reported, and `fix` gives it back its meaning.
fn check_mutant(legal: &Scenario, meant: &[String], mutant: &Mutant, tally: &mut Tally) -> Checked {
    let scenario = legal.with_text(&mutant.text).unwrap();
    let first = run(&scenario, device(Profile::strict(), 0))?;
    tally.mutants += 1;
    if alarms(first.diagnostics()).is_empty() {
        tally.silent_mutants += 1;
        return require_silent_and_unharmed(&scenario, meant, everywhere(SEEDS));
    }
    let mut options = FixOptions::default();
    options.device = device(Profile::rdna2(), 0);
    let fixed = scenario.fix(&options).map_err(|error| format!("fix wrote a bad scenario: {error}"))?;
    let text = fixed.scenario.text();
    require!(fixed.remaining().next().is_none(), "fix left {}\n{text}", fixed.remaining().next().unwrap());
    require!(fixed.is_legal() && hashes(&fixed.proof) == meant, "after fix, an output is corrupt:\n{text}");
    Ok(())
}

/// Whether each wrong texel and byte on `strict` is given a cause.
fn is_traced(scenario: &Scenario) -> Checked<bool> {
    let mut run = scenario.run(&RunOptions::new(device(Profile::strict(), 0))).map_err(|error| error.to_string())?;
    scenario.investigate(&mut run).map_err(|error| error.to_string())?;
    Ok(run.outputs().iter().filter(|output| output.differing() > 0).all(|output| {
        let groups = output.causes().into_iter().flat_map(|causes| &causes.groups);
        let known = groups.filter(|(explanation, _)| explanation.cause != Cause::Unknown);
        known.map(|(_, count)| count).sum::<u64>() == output.differing()
    }))
}

/// Counts the deletions that `strict` shows, by the code that they get.
fn count_visible(legal: &Scenario, meant: &[String], tally: &mut Tally) -> Checked {
    for text in last_deletions(legal.text()) {
        let scenario = legal.with_text(&text).unwrap();
        let first = run(&scenario, device(Profile::strict(), 0))?;
        let shows = |seed| {
            run(&scenario, device(Profile::strict(), seed).debug_layer(false)).is_ok_and(|run| hashes(&run) != meant)
        };
        let is_visible = hashes(&first) != meant || (1..SEEDS).any(shows);
        let Some(code) = alarms(first.diagnostics()).first().map(|found| found.code) else {
            require!(!is_visible, "with no diagnostic, an output is corrupt:\n{text}");
            continue;
        };
        let is_untraced = hashes(&first) != meant && !is_traced(&scenario)?;
        tally.corrupt += u32::from(hashes(&first) != meant);
        tally.untraced += u32::from(is_untraced);
        if let Some(folder) = std::env::var("EMU12_PROGRAMS_KEEP").ok().filter(|_| is_untraced || !is_visible) {
            let number: u32 = tally.deletions.values().map(|(count, _)| count).sum();
            let kind = if is_untraced { "untraced" } else { "unseen" };
            std::fs::write(format!("{folder}/{kind}-{code}-{number}.emu"), &text).unwrap();
        }
        let (count, shown) = tally.deletions.entry(code).or_default();
        (*count, *shown) = (*count + 1, *shown + u32::from(is_visible));
    }
    Ok(())
}

fn variable(name: &str, default: u32) -> u32 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

#[test]
fn random_programs_keep_the_promises() {
    // Its copies share their compiled shaders.
    let blank = Scenario::parse(repository("tests/product/generated/random.emu"), "").unwrap();
    let tally = RefCell::new(Tally::default());
    let check = |setting: u64, actions: &[u64], mutation: u64| {
        let (text, tally) = (program::generate(setting, actions), &mut *tally.borrow_mut());
        let scenario = blank.with_text(&text).map_err(|error| format!("{error}\n{text}"))?;
        tally.programs += 1;
        let meant = check_legal(&scenario, tally).map_err(|fault| format!("a legal program: {fault}\n{text}"))?;
        count_visible(&scenario, &meant, tally)?;
        mutate(&text, Dice(mutation)).map_or(Ok(()), |mutant| {
            let was = text.lines().nth(mutant.line - 1).unwrap();
            check_mutant(&scenario, &meant, &mutant, tally).map_err(|fault| {
                format!("a mutant of line {} (`{was}`): {fault}\nThe mutant:\n{}", mutant.line, mutant.text)
            })
        })
    };
    let rng_seed = RngSeed::Fixed(variable("EMU12_PROGRAMS_SEED", 0).into());
    let config = Config {
        cases: variable("EMU12_PROGRAMS", 200),
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 400,
        ..Config::default()
    };
    let number = || any::<u64>().no_shrink();
    let programs = (number(), prop::collection::vec(number(), 1..24), number());
    let outcome = TestRunner::new(config)
        .run(&programs, |(setting, actions, mutation)| check(setting, &actions, mutation).map_err(TestCaseError::fail));
    match outcome {
        Ok(()) => report(&tally.into_inner()),
        Err(TestError::Fail(reason, _) | TestError::Abort(reason)) => panic!("{reason}"),
    }
}

fn report(tally: &Tally) {
    println!("{} programs, {} redundant lines dropped", tally.programs, tally.redundant_lines);
    println!("{} mutants, of which {} were still legal and the rest fixed", tally.mutants, tally.silent_mutants);
    tally.deletions.iter().for_each(|(code, (count, shown))| println!("{code}: {shown} of {count} deletions visible"));
    println!("{} of {} corrupt runs are traced whole", tally.corrupt - tally.untraced, tally.corrupt);
    let hazards = tally.deletions.iter().filter(|(code, _)| code.is_hazard());
    let (count, shown) = hazards.fold((0, 0), |sum, (_, (count, shown))| (sum.0 + count, sum.1 + shown));
    println!("all hazards: {shown} of {count} visible within {SEEDS} seeds");
    assert!(tally.programs < 200 || shown * 3 > count * 2, "strict shows too few hazards");
    assert!(tally.programs < 200 || tally.untraced * 8 < tally.corrupt, "too much damage has no known cause");
}
