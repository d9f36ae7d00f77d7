//! Holds the scenarios in `tests/cases`, `tests/features`, `tests/gallery` and `scenes` to the marks in their comments.
//!
//! | Mark | Meaning |
//! |---|---|
//! | `# needed: CODE` | With this line deleted, the run fails and reports the code |
//! | `# visible: CODE` | The same, and on `strict` with seed 0 an output is corrupt |
//! | `# error: CODE` | The file is faulty as it stands: this line gets that error, and unmarked lines get none |
//! | `# cost: PROFILES: DEFINES / DEFINES > RATIO` | On a line of its own: the ratio of two runs' cycles |
//!
//! A file without `# error` is legal.

use std::collections::BTreeSet;

use emu12::{Profile, Run, RunOptions, Scenario, Severity};

use crate::{hashes, scenarios};

/// The lines that have a mark of this kind, with their codes.
fn marks(scenario: &Scenario, kind: &str) -> Vec<(u32, String)> {
    let mark = |(number, line): (u32, &str)| {
        let (statement, code) = line.split_once(&format!(" # {kind}: "))?;
        Some((number, code.split(' ').next()?.to_owned())).filter(|_| !statement.trim().is_empty())
    };
    (1..).zip(scenario.text().lines()).filter_map(mark).collect()
}

fn alarms(run: &Run, least: Severity) -> BTreeSet<(u32, String)> {
    let grave = run.diagnostics().iter().filter(|found| found.severity >= least);
    grave.map(|found| (found.site.origin.line(), found.code.to_string())).collect()
}

/// Checks every scenario before failing, so that one run shows all that is wrong.
fn for_each(check: impl Fn(&Scenario, &mut dyn FnMut(bool, String))) {
    let (mut faults, mut checks) = (Vec::new(), 0);
    for scenario in ["tests/cases", "tests/features", "tests/gallery", "scenes"].into_iter().flat_map(scenarios) {
        check(&scenario, &mut |holds, message| {
            checks += 1;
            faults.extend((!holds).then(|| format!("{}: {message}", scenario.name())));
        });
    }
    assert!(checks > 0 && faults.is_empty(), "of {checks} checks, these failed:\n{}", faults.join("\n"));
}

#[test]
fn legal_programs_are_silent_and_unharmed_everywhere() {
    let seeds = (1..3).map(|seed| RunOptions::new(Profile::strict()).seed(seed));
    let runs: Vec<RunOptions> = Profile::built_in().into_iter().map(RunOptions::new).chain(seeds).collect();
    for_each(|scenario, require| {
        for options in runs.iter().filter(|_| marks(scenario, "error").is_empty()) {
            let run = scenario.run(options).unwrap();
            let (alarms, unmet) =
                (alarms(&run, Severity::Warning), run.expectations().iter().find_map(|line| line.failure()));
            let (profile, seed, is_corrupt) = (run.profile().name(), run.seed(), run.is_corrupt());
            require(
                run.passed() && alarms.is_empty(),
                format!("{profile}, seed {seed}: {alarms:?}, unmet {unmet:?}, corrupt {is_corrupt}"),
            );
        }
    });
}

#[test]
fn faulty_programs_get_their_errors_and_no_others() {
    for_each(|scenario, require| {
        let wanted = BTreeSet::from_iter(marks(scenario, "error"));
        if !wanted.is_empty() {
            let run = scenario.run(&RunOptions::default()).unwrap();
            let found = alarms(&run, Severity::Error);
            let is_marked = |(line, _): &(u32, String)| wanted.iter().any(|(marked, _)| marked == line);
            require(
                wanted.is_subset(&found) && found.iter().all(is_marked),
                format!("wanted {wanted:?}, found {found:?}"),
            );
            require(
                run.expectations().iter().all(|line| line.failure().is_none()),
                format!("{:?}", run.expectations()),
            );
        }
    });
}

#[test]
fn a_deleted_line_is_diagnosed_and_the_damage_owes_nothing_to_the_debug_layer() {
    for_each(|scenario, require| {
        for (kind, (line, code)) in ["needed", "visible"]
            .into_iter()
            .flat_map(|kind| marks(scenario, kind).into_iter().map(move |mark| (kind, mark)))
        {
            let mutant = scenario.without_line(line).unwrap();
            let run = mutant.run(&RunOptions::default()).unwrap();
            let found = alarms(&run, Severity::Warning);
            require(
                !run.passed() && found.iter().any(|(_, raised)| *raised == code),
                format!("without line {line}: {found:?}"),
            );
            if kind == "visible" {
                let unwatched = mutant.run(&RunOptions::default().debug_layer(false).reference(false)).unwrap();
                require(
                    run.is_corrupt() && hashes(&run) == hashes(&unwatched),
                    format!("without line {line}: corrupt {}", run.is_corrupt()),
                );
            }
        }
    });
}

#[test]
fn strategies_rank_as_on_hardware() {
    for_each(|scenario, require| {
        for claim in scenario.text().lines().filter_map(|line| line.strip_prefix("# cost: ")) {
            let [profiles, over, under, floor] = claim.split([':', '/', '>']).collect::<Vec<_>>()[..] else {
                panic!("{claim}")
            };
            for profile in profiles.split_whitespace() {
                let [over, under] = [over, under].map(|defines| {
                    let pairs = defines.split_whitespace().map(|define| define.split_once('=').unwrap());
                    let defined = pairs.fold(scenario.clone(), |scenario, (name, value)| {
                        scenario.define(name, value.parse().unwrap()).unwrap()
                    });
                    defined.run(&RunOptions::new(Profile::named(profile).unwrap()).reference(false)).unwrap().cycles()
                        as f64
                });
                require(
                    over / under > floor.trim().parse().unwrap(),
                    format!("{claim}: {over} / {under} on {profile}"),
                );
            }
        }
    });
}
