//! Measures the table in `docs/findings.md`. Each row names its scenario and the values of its two runs.

use emu12::{Profile, RunOptions, Scenario};

use crate::repository;

/// The profiles of the table's columns, with their cores.
const PROFILES: [(&str, i64); 3] = [("gcn", 36), ("rdna2", 80), ("turing", 46)];

/// One run's cycles, or those of its barriers.
fn cycles(scenario: &str, values: &str, of_barriers: bool, (profile, cores): (&str, i64)) -> f64 {
    let mut scenario = Scenario::open(repository(&format!("benches/findings/{scenario}.emu"))).unwrap();
    if scenario.text().contains("let CORES") {
        scenario = scenario.define("CORES", cores).unwrap();
    }
    for (name, value) in values.split_whitespace().map(|value| value.split_once('=').unwrap()) {
        scenario = scenario.define(name, value.parse().unwrap()).unwrap();
    }
    let profile = Profile::built_in().into_iter().find(|known| known.name() == profile).unwrap();
    let run = scenario.run(&RunOptions::new(profile).reference(false)).unwrap();
    assert!(run.passed(), "{}", scenario.name());
    (if of_barriers { run.barriers().iter().map(|(_, cost)| cost.cycles()).sum() } else { run.cycles() }) as f64
}

#[test]
fn the_table_of_findings_is_current() {
    let page = std::fs::read_to_string(repository("docs/findings.md")).unwrap();
    let rows: Vec<Vec<&str>> =
        page.lines().filter(|line| line.starts_with("| F")).map(|line| line.split(" | ").collect()).collect();
    let mut outdated = Vec::new();
    for row in &rows {
        let [_, scenario, _, values, note] = row[2].split('`').collect::<Vec<_>>()[..] else { panic!("{row:?}") };
        let (above, below) = values.split_once(" / ").unwrap();
        let ratio = |profile| {
            let [above, below] =
                [above, below].map(|values| cycles(scenario, values, note.contains("barriers"), profile));
            format!("{:.2}", above / below)
        };
        let measured = PROFILES.map(ratio);
        outdated.extend((row[4..7] != measured).then(|| format!("{} should have {}", row[0], measured.join(" | "))));
    }
    assert!(rows.len() >= 13 && outdated.is_empty(), "{outdated:#?}");
}
