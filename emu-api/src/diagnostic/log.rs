//! The diagnostics of one device.

use std::collections::BTreeMap;

use super::{Code, Diagnostic};
use crate::Origin;

/// Diagnostics in the order of their first occurrence. It grows with the program's text, not with its running time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    entries: Vec<Diagnostic>,
    positions: BTreeMap<(Origin, Code, Option<String>), usize>,
}

impl Log {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        let name = diagnostic.resource.as_ref().and_then(|resource| resource.given_name());
        let key = (diagnostic.site.origin.clone(), diagnostic.code, name);
        let position = *self.positions.entry(key).or_insert(self.entries.len());
        match self.entries.get_mut(position) {
            Some(known) if diagnostic.severity > known.severity => {
                *known = Diagnostic { count: known.count + 1, ..diagnostic };
            }
            Some(known) => known.count += 1,
            None => self.entries.push(diagnostic),
        }
    }

    pub fn entries(&self) -> &[Diagnostic] {
        &self.entries
    }
}
