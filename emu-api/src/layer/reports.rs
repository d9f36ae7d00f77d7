//! Where the layer's diagnostics go: into a device's log, or to a tool with their places in the stream.

use std::collections::HashSet;

use crate::diagnostic::Log;
use crate::{ALL_SUBRESOURCES, BarrierKind, Diagnostic, Fix, Origin, Severity, SubresourceRange};

/// A place in the stream: a host event, and for a submission a command or one of the barriers before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Position {
    pub event: usize,
    pub command: usize,
    pub barrier: usize,
}

impl Position {
    /// The barrier index of a command itself, which follows the barriers before it.
    const WORK: usize = usize::MAX;

    pub fn work(event: usize, command: usize) -> Self {
        Self { event, command, barrier: Self::WORK }
    }

    pub fn is_work(self) -> bool {
        self.barrier == Self::WORK
    }

    pub fn host(event: usize) -> Self {
        Self { event, command: 0, barrier: 0 }
    }
}

/// One occurrence of a diagnostic.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub diagnostic: Diagnostic,
    /// The call that its fix concerns.
    pub position: Position,
    /// For a missing wait, the event to wait for.
    pub awaited: Option<usize>,
}

#[derive(Debug, Default)]
pub(super) struct Reports {
    log: Log,
    /// Replaces the log when a tool is asking.
    findings: Option<Vec<Finding>>,
    position: Position,
    /// Those of the call being judged.
    current: Vec<Finding>,
    /// Barriers that have achieved something at least once, and so are not called redundant.
    pub useful: HashSet<Origin>,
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
        let same = |known: &&mut Finding| {
            (known.diagnostic.code, &known.diagnostic.resource, known.awaited)
                == (new.code, &new.resource, finding.awaited)
                && known.diagnostic.site.origin == new.site.origin
        };
        let Some(known) = self.current.iter_mut().find(same) else { return self.current.push(finding) };
        known.diagnostic.severity = known.diagnostic.severity.max(new.severity);
        if let (Some(Fix::Insert(all) | Fix::InsertEarlier(all)), Some(Fix::Insert(more) | Fix::InsertEarlier(more))) =
            (&mut known.diagnostic.fix, &new.fix)
        {
            let fresh: Vec<_> = more.iter().filter(|barrier| !all.contains(barrier)).cloned().collect();
            all.extend(fresh);
        }
    }

    pub fn refusal(&mut self, diagnostic: Diagnostic) {
        self.log.push(diagnostic);
    }

    pub fn end_call(&mut self) {
        if !self.current.is_empty() {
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
