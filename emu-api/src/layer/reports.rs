//! Where the layer's diagnostics go: into a device's log, or to a tool with their places in the stream.

use rustc_hash::{FxHashMap, FxHashSet};

use super::log::Log;
use super::position::{Finding, Position};
use crate::common::barrier::BarrierKind;
use crate::common::origin::Origin;
use crate::common::resource_desc::ALL_SUBRESOURCES;
use crate::common::resource_info::{ResourceInfo, SubresourceRange};
use crate::diagnostic::{Code, Diagnostic, Fix, Severity};

#[derive(Debug, Default)]
pub(super) struct Reports {
    log: Log,
    /// Replaces the log when a tool is asking.
    findings: Option<Vec<Finding>>,
    position: Position,
    /// Those of the call being judged.
    current: Vec<Finding>,
    /// Their positions there, by code, resource, awaited event and origin.
    alike: FxHashMap<(Code, Option<u32>, Option<usize>, Origin), usize>,
    /// The barriers that have achieved something at least once, and so are not called redundant.
    pub useful: FxHashSet<u64>,
}

impl Reports {
    pub fn for_tools() -> Self {
        Self { findings: Some(Vec::new()), ..Self::default() }
    }

    /// Whether to go on exactly as if each fix had been made, rather than guess generously at what was meant.
    pub fn assumes_fixes(&self) -> bool {
        self.findings.is_some()
    }

    pub fn position(&self) -> Position {
        self.position
    }

    pub fn move_to(&mut self, position: Position) {
        self.end_call();
        self.position = position;
    }

    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.push_finding(Finding { diagnostic, position: self.position, awaited: None });
    }

    pub fn extend(&mut self, found: Option<Diagnostic>) {
        found.into_iter().for_each(|diagnostic| self.push(diagnostic));
    }

    /// Whether the call being judged has no finding so far.
    pub fn is_call_clean(&self) -> bool {
        self.current.is_empty()
    }

    /// Adds a finding, or folds it into one of the same call that differs only in its subresource.
    pub fn push_finding(&mut self, finding: Finding) {
        let new = &finding.diagnostic;
        let key = (new.code, new.resource.as_ref().map(ResourceInfo::id), finding.awaited, new.site.origin.clone());
        let position = *self.alike.entry(key).or_insert(self.current.len());
        let Some(known) = self.current.get_mut(position) else { return self.current.push(finding) };
        known.diagnostic.severity = known.diagnostic.severity.max(new.severity);
        if let (Some(Fix::Insert(all) | Fix::InsertEarlier(all)), Some(Fix::Insert(more) | Fix::InsertEarlier(more))) =
            (&mut known.diagnostic.fix, &new.fix)
        {
            // Subresources come in order, so a repeat is among the last.
            let fresh: Vec<_> = more
                .iter()
                .filter(|barrier| all.iter().rev().take(16).all(|known| known != *barrier))
                .cloned()
                .collect();
            all.extend(fresh);
        }
    }

    pub fn refusal(&mut self, diagnostic: Diagnostic) {
        self.log.push(diagnostic);
    }

    pub fn end_call(&mut self) {
        if !self.current.is_empty() {
            self.alike = FxHashMap::default();
            std::mem::take(&mut self.current).into_iter().for_each(|finding| self.deliver(finding));
        }
    }

    fn deliver(&mut self, mut finding: Finding) {
        if let Some(Fix::Insert(barriers) | Fix::InsertEarlier(barriers)) = &mut finding.diagnostic.fix {
            join_subresources(barriers);
        }
        match &mut self.findings {
            None => self.log.push(finding.diagnostic),
            Some(findings) if finding.diagnostic.severity > Severity::Performance => findings.push(finding),
            Some(_) => {}
        }
    }

    pub fn logged(&self) -> &[Diagnostic] {
        self.log.entries()
    }

    pub fn into_findings(self) -> Vec<Finding> {
        self.findings.unwrap_or_default()
    }
}

/// Makes one barrier of those that say the same of every subresource of a resource.
fn join_subresources(barriers: &mut Vec<BarrierKind>) {
    let widened = |barrier: &BarrierKind| {
        let mut whole = barrier.clone();
        match &mut whole {
            BarrierKind::Transition { subresource, .. } => *subresource = ALL_SUBRESOURCES,
            BarrierKind::Texture { subresources, .. } => *subresources = SubresourceRange::All,
            _ => {}
        }
        whole
    };
    let Some(whole) = barriers.first().map(widened) else { return };
    let count = whole.resources().next().map_or(0, |resource| resource.desc().subresource_count());
    if barriers.len() == count as usize && barriers.iter().all(|barrier| widened(barrier) == whole) {
        *barriers = vec![whole];
    }
}
