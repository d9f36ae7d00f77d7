//! Tests of the whole product, in one binary so that it is linked once.

mod bad_input;
mod browser;
mod calls;
mod cli;
mod compare;
mod containers;
mod determinism;
mod files;
mod findings;
mod forensics;
mod generated;
mod inverted_ramp;
mod layer;
mod marks;
mod report;
mod shader_kinds;
mod specs;
mod stored;
mod testing;
mod tools;

use std::path::{Path, PathBuf};

use emu12::{Run, Scenario};

/// A path within the repository.
fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Every scenario in and below a folder of the repository.
fn scenarios(folder: &str) -> Vec<Scenario> {
    let (mut open, mut found) = (vec![repository(folder)], Vec::new());
    while let Some(path) = open.pop() {
        if path.is_dir() {
            open.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "emu") {
            found.push(path);
        }
    }
    found.sort();
    found.iter().map(|path| Scenario::open(path).unwrap()).collect()
}

fn hashes(run: &Run) -> Vec<String> {
    run.outputs().iter().map(|output| output.sha256()).collect()
}

fn case(name: &str) -> Scenario {
    Scenario::open(repository(&format!("tests/cases/{name}.emu"))).unwrap()
}

/// The first line that holds `text`.
fn line_of(scenario: &Scenario, text: &str) -> u32 {
    scenario.text().lines().position(|line| line.contains(text)).unwrap_or_else(|| panic!("no `{text}`")) as u32 + 1
}

/// A case without the first line that holds `text`.
fn broken(name: &str, text: &str) -> Scenario {
    let scenario = case(name);
    scenario.without_line(line_of(&scenario, text)).unwrap()
}
