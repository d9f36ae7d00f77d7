//! Keeps a command from writing over what it reads, or twice to one file.

use std::path::{Component, Path, PathBuf};

use crate::error::InputError;
use crate::scenario::Scenario;

#[derive(Clone, Default)]
pub struct Destinations {
    inputs: Vec<PathBuf>,
    claimed: Vec<PathBuf>,
}

impl Destinations {
    /// Adds files that must stay as they are. Those that do not exist are ignored.
    pub fn spare(&mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.inputs.extend(inputs.into_iter().filter_map(|input| input.as_ref().canonicalize().ok()));
    }

    /// The same for a scenario and all that it has read.
    pub fn spare_sources(&mut self, scenario: &Scenario) {
        self.spare(scenario.files().into_iter().chain([scenario.name().into()]));
    }

    /// Fails unless the file may be written, once.
    pub fn claim<'a>(&mut self, output: &'a Path) -> Result<&'a Path, InputError> {
        let place = place_of(output);
        // A device or a pipe loses nothing.
        if output.metadata().is_ok_and(|found| !found.is_file()) {
            return Ok(output);
        } else if self.inputs.contains(&place) {
            return Err(InputError::file("write", output, "it is the input, or a file that the input reads"));
        } else if self.claimed.contains(&place) {
            return Err(InputError::file("write", output, "two outputs would go to this one file"));
        }
        self.claimed.push(place);
        Ok(output)
    }
}

/// The one name of a file, which need not exist yet.
fn place_of(path: &Path) -> PathBuf {
    let mut place = PathBuf::new();
    for component in std::path::absolute(path).unwrap_or_else(|_| path.into()).components() {
        if component == Component::ParentDir {
            place.pop();
        } else {
            place.push(component);
            place = place.canonicalize().unwrap_or(place);
        }
    }
    place
}
