//! The files and resources that a page refers to, numbered as they come up.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use emu_api::{ResourceInfo, Site};
use serde_json::{Value, json};

use crate::files;
use crate::scenario::Scenario;
use crate::story::Voice;

pub(crate) struct Sources<'a> {
    scenario: Option<&'a Scenario>,
    /// Each file's name, and the call on each of its lines that has come up.
    files: Vec<(String, BTreeMap<u32, &'static str>)>,
    pub resources: Vec<ResourceInfo>,
    resource_positions: HashMap<u32, usize>,
}

impl<'a> Sources<'a> {
    pub fn new(scenario: Option<&'a Scenario>) -> Self {
        let files = scenario.iter().map(|scenario| (scenario.name().to_owned(), BTreeMap::new())).collect();
        Self { scenario, files, resources: Vec::new(), resource_positions: HashMap::new() }
    }

    pub fn voice(&self) -> Voice<'a> {
        Voice(self.scenario)
    }

    /// The file's position, and the line.
    pub fn place(&mut self, site: &Site) -> (usize, u32) {
        let (name, line) = (site.origin.file(), site.origin.line());
        let file = self.files.iter().position(|(known, _)| known == name).unwrap_or_else(|| {
            self.files.push((name.to_owned(), BTreeMap::new()));
            self.files.len() - 1
        });
        self.files[file].1.insert(line, site.call);
        (file, line)
    }

    pub fn resource(&mut self, resource: &ResourceInfo) -> usize {
        *self.resource_positions.entry(resource.id()).or_insert_with(|| {
            self.resources.push(resource.clone());
            self.resources.len() - 1
        })
    }

    pub fn known_resource(&self, resource: &ResourceInfo) -> Option<usize> {
        self.resource_positions.get(&resource.id()).copied()
    }

    /// Each file's text. Of one that cannot be read, only the names of its calls are shown.
    pub fn files(&self) -> Value {
        let file = |(name, calls): &(String, BTreeMap<u32, &str>)| {
            let own =
                self.scenario.filter(|scenario| scenario.name() == name).map(|scenario| scenario.text().to_owned());
            let text = own.or_else(|| rust_source(name));
            let lines: Vec<(u32, &str)> = match &text {
                Some(text) => (1..).zip(text.lines()).collect(),
                None => calls.iter().map(|(line, call)| (*line, *call)).collect(),
            };
            json!({ "name": name, "lines": lines })
        };
        self.files.iter().map(file).collect()
    }
}

/// Rust names a file from its workspace's root, but runs a test in its package's folder.
fn rust_source(name: &str) -> Option<String> {
    let here = std::env::current_dir()
        .ok()
        .filter(|_| Path::new(name).extension().is_some_and(|extension| extension == "rs"))?;
    here.ancestors().find_map(|folder| files::read_text(&folder.join(name)).ok())
}
