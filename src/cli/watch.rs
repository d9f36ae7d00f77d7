//! Waiting for the user to save a file.
//!
//! It polls. A scenario has a handful of files, and polling sees editors that replace a file, and network and WSL
//! folders, where change notifications fail.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

const POLL: Duration = Duration::from_millis(100);

/// Files as they were at one moment.
#[derive(Default)]
pub struct Watch(Vec<(PathBuf, Stamp)>);

type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &PathBuf) -> Stamp {
    std::fs::metadata(path).and_then(|file| Ok((file.modified()?, file.len()))).ok()
}

impl Watch {
    /// Adds the files that it does not have yet. They need not exist.
    pub fn add(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        for path in paths {
            if self.0.iter().all(|(known, _)| *known != path) {
                let stamp = stamp(&path);
                self.0.push((path, stamp));
            }
        }
    }

    /// Returns once a file has changed and then lain still for a moment.
    pub fn wait(&mut self) {
        while !self.refresh() {
            std::thread::sleep(POLL);
        }
        std::thread::sleep(POLL / 4);
        while self.refresh() {
            std::thread::sleep(POLL / 4);
        }
    }

    /// Whether anything changed since the last look.
    fn refresh(&mut self) -> bool {
        let look = |(path, last): &mut (PathBuf, Stamp)| std::mem::replace(last, stamp(path)) != *last;
        self.0.iter_mut().map(look).filter(|&changed| changed).count() > 0
    }
}
