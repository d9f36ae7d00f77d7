//! Tests of the whole product, in one binary so that it is linked once.

mod compare;
mod generated;
mod layer;
mod marks;
mod shader_kinds;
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
