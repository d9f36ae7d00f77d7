//! One mistake, with the calls involved and its fix.

use std::fmt;
use std::sync::Arc;

use super::code::{Code, Severity};
use crate::common::barrier::BarrierKind;
use crate::common::origin::Site;
use crate::common::resource_info::{ResourceInfo, SubresourceRange};

/// One mistake: the rule that it breaks, the calls involved, and what to do.
#[doc(alias = "D3D12_MESSAGE")]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The rule.
    pub code: Code,
    /// How much it matters here.
    pub severity: Severity,
    /// The number of the `D3D12_MESSAGE_ID` for this case, if D3D12 has one.
    pub d3d12_id: Option<u32>,
    /// What is wrong, in a sentence.
    pub message: String,
    /// The resource concerned.
    pub resource: Option<ResourceInfo>,
    /// The call at fault. For a hazard, the one of the two that the program made later.
    pub site: Arc<Site>,
    /// A few words on that call's part, or none.
    pub label: String,
    /// The other calls involved.
    pub related: Vec<Related>,
    /// The change to make at `site`.
    pub fix: Option<Fix>,
    /// How often this code was raised at this origin. The other fields describe the first time.
    pub count: u64,
    /// Those times by the call, for the first 100 calls: by list, events, position and resource, across frames.
    pub calls: Vec<DiagnosedCall>,
}

/// One of the calls that a [`Diagnostic`] stands for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DiagnosedCall {
    /// Its site the first time.
    pub site: Arc<Site>,
    /// The resource concerned.
    pub resource: Option<ResourceInfo>,
    /// What was wrong then.
    pub message: String,
    /// How often.
    pub count: u64,
}

/// Another call that has a part in a [`Diagnostic`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Related {
    /// The call.
    pub site: Arc<Site>,
    /// A few words on its part.
    pub label: String,
}

/// A change that removes a [`Diagnostic`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Fix {
    /// Record these barriers before the call.
    Insert(Vec<BarrierKind>),
    /// Record these barriers at the end of the last list that uses the resource before the call, which is on the
    /// host or on a queue that cannot.
    InsertEarlier(Vec<BarrierKind>),
    /// Record this barrier instead.
    Replace(BarrierKind),
    /// Delete the call.
    Remove,
    /// Signal a fence after the earlier work, and wait for it before the call.
    #[non_exhaustive]
    Wait {
        /// The queue that waits, or `None` for the host.
        waiter: Option<String>,
        /// The queue that signals, or `None` for the host.
        signaller: Option<String>,
    },
    /// Discard or clear this resource before the call.
    #[non_exhaustive]
    Initialize {
        /// The render target or depth buffer.
        resource: ResourceInfo,
        /// The part of it that needs it.
        subresources: SubresourceRange,
    },
    /// Something that no single call does.
    Advice(String),
}

impl Diagnostic {
    pub(crate) fn new(code: Code, site: &Arc<Site>, message: impl Into<String>) -> Self {
        Self {
            code,
            severity: code.severity(),
            d3d12_id: code.d3d12_ids().first().copied(),
            message: message.into(),
            resource: None,
            site: site.clone(),
            label: String::new(),
            related: Vec::new(),
            fix: None,
            count: 1,
            calls: Vec::new(),
        }
    }

    pub(crate) fn about(self, resource: &ResourceInfo) -> Self {
        Self { resource: Some(resource.clone()), ..self }
    }

    pub(crate) fn id(self, id: u32) -> Self {
        debug_assert!(self.code.d3d12_ids().contains(&id));
        Self { d3d12_id: Some(id), ..self }
    }

    pub(crate) fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    pub(crate) fn related(mut self, site: &Arc<Site>, label: impl Into<String>) -> Self {
        self.related.push(Related { site: site.clone(), label: label.into() });
        self
    }

    pub(crate) fn fix(self, fix: Fix) -> Self {
        Self { fix: Some(fix), ..self }
    }

    pub(crate) fn advice(self, advice: impl Into<String>) -> Self {
        self.fix(Fix::Advice(advice.into()))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}]: {}", self.severity, self.code, self.message)?;
        let others = self.related.iter().map(|related| (&related.site, &related.label));
        for (site, label) in std::iter::once((&self.site, &self.label)).chain(others) {
            write!(f, "\n  --> {site}{}{label}", if label.is_empty() { "" } else { ": " })?;
        }
        self.fix.iter().try_for_each(|fix| write!(f, "\n  fix: {fix}"))?;
        self.calls.iter().skip(1).take(3).try_for_each(|call| write!(f, "\n  also: {}: {}", call.site, call.message))
    }
}

/// In words, with barriers as the Rust calls that make them.
impl fmt::Display for Fix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let calls = |barriers: &[BarrierKind]| barriers.iter().map(|b| format!("`{b}`")).collect::<Vec<_>>().join(", ");
        let party = |queue: &Option<String>| queue.as_ref().map_or("the host".into(), |name| format!("queue '{name}'"));
        match self {
            Self::Insert(barriers) => write!(f, "record {} first", calls(barriers)),
            Self::InsertEarlier(barriers) => write!(f, "record {} after the resource's last use", calls(barriers)),
            Self::Replace(barrier) => write!(f, "make it `{barrier}`"),
            Self::Remove => f.write_str("remove it"),
            Self::Wait { waiter, signaller } => write!(
                f,
                "have {} signal a fence after the earlier access, and {} wait for it before the later",
                party(signaller),
                party(waiter)
            ),
            Self::Initialize { resource, .. } => write!(f, "discard or clear {resource} first"),
            Self::Advice(advice) => f.write_str(advice),
        }
    }
}
