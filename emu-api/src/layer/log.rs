//! The diagnostics of one device.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::common::identity::CallIdentity;
use crate::common::origin::Origin;
use crate::diagnostic::{Code, DiagnosedCall, Diagnostic};

/// The most calls that one diagnostic lists.
const MOST_CALLS: usize = 100;

/// Diagnostics in the order of their first occurrence, grouped by line, code and resource. It grows with the program's
/// text, not with its running time.
#[derive(Clone, Debug, Default)]
pub(super) struct Log {
    entries: Vec<Diagnostic>,
    positions: BTreeMap<(Origin, Code, Option<Arc<str>>), usize>,
    /// The position of each call within its entry's.
    calls: BTreeMap<(usize, CallIdentity), usize>,
}

impl Log {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        let Diagnostic { site, resource, message, code, .. } = &diagnostic;
        let key = (site.origin.clone(), *code, resource.as_ref().and_then(|resource| resource.given_name()));
        let position = *self.positions.entry(key).or_insert(self.entries.len());
        let identity = (position, CallIdentity::of(site, resource.as_ref()));
        let call = DiagnosedCall { site: site.clone(), resource: resource.clone(), message: message.clone(), count: 1 };
        match self.entries.get_mut(position) {
            Some(known) if diagnostic.severity > known.severity => {
                *known = Diagnostic { count: known.count + 1, calls: std::mem::take(&mut known.calls), ..diagnostic };
            }
            Some(known) => known.count += 1,
            None => self.entries.push(diagnostic),
        }
        let calls = &mut self.entries[position].calls;
        if let Some(&known) = self.calls.get(&identity) {
            calls[known].count += 1;
        } else if calls.len() < MOST_CALLS {
            self.calls.insert(identity, calls.len());
            calls.push(call);
        }
    }

    pub fn entries(&self) -> &[Diagnostic] {
        &self.entries
    }
}
