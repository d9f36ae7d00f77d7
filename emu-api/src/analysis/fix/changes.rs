//! The difference between a program and its repaired draft, told in terms of the program's own calls.

use std::collections::BTreeSet;
use std::fmt;

use crate::analysis::draft::{Draft, Entry, Provenance, Slot};
use crate::common::barrier::BarrierKind;
use crate::common::origin::Origin;
use crate::common::resource_info::{ResourceInfo, SubresourceRange};
use crate::diagnostic::Code;
use crate::linked::{HostOp, Op};

/// One edit to a program's source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The call that it concerns.
    pub origin: Origin,
    /// What to do there.
    pub action: Action,
    /// The mistake that an addition mends.
    pub cause: Option<Code>,
}

/// What a [`Change`] does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Adds a call.
    Add(Anchor, Addition),
    /// Puts this in place of a barrier.
    Replace(BarrierKind),
    /// Deletes a barrier.
    Remove,
}

/// Where an addition goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Anchor {
    /// Before the call.
    Before,
    /// At the end of the last list that the call submits.
    AtEnd,
    /// After the call.
    After,
}

/// A call that the program lacks. Queues and fences go by their names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each field is its call's argument")]
pub enum Addition {
    /// A barrier.
    Barrier(BarrierKind),
    /// A discard that initialises a target.
    #[non_exhaustive]
    Discard { resource: ResourceInfo, subresources: SubresourceRange },
    /// A submission of barriers that the next one's queue cannot record.
    #[non_exhaustive]
    Submit { queue: String, barriers: Vec<BarrierKind> },
    /// A signal of a new fence, which starts at 0.
    #[non_exhaustive]
    Signal { queue: String, fence: String, value: u64 },
    /// A wait by a queue, or by the host for `None`, for a fence that `is_new` or the program's own.
    #[non_exhaustive]
    Wait { queue: Option<String>, fence: String, is_new: bool, value: u64 },
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.origin)?;
        match &self.action {
            Action::Add(Anchor::Before, addition) => write!(f, "before this, {addition}"),
            Action::Add(Anchor::AtEnd, addition) => write!(f, "at the end of this submission, {addition}"),
            Action::Add(Anchor::After, addition) => write!(f, "after this, {addition}"),
            Action::Replace(barrier) => write!(f, "make this `{barrier}`"),
            Action::Remove => f.write_str("remove this barrier"),
        }
    }
}

impl fmt::Display for Addition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Barrier(barrier) => write!(f, "record `{barrier}`"),
            Self::Discard { resource, subresources: SubresourceRange::Index(index) } => {
                write!(f, "discard {}", resource.describe(*index))
            }
            Self::Discard { resource, .. } => write!(f, "discard {resource}"),
            Self::Submit { queue, barriers } => {
                write!(f, "have queue '{queue}' run")?;
                barriers.iter().try_for_each(|barrier| write!(f, " `{barrier}`"))
            }
            Self::Signal { queue, fence, value } => {
                write!(f, "have queue '{queue}' signal the new fence '{fence}' with {value}")
            }
            Self::Wait { queue: None, fence, value, .. } => write!(f, "wait for fence '{fence}' to reach {value}"),
            Self::Wait { queue: Some(queue), fence, value, .. } => {
                write!(f, "have queue '{queue}' wait for fence '{fence}' to reach {value}")
            }
        }
    }
}

/// Changes in the making. Additions wait for the next call of the program's, which they go before.
#[derive(Default)]
struct Listing {
    changes: Vec<Change>,
    pending: Vec<(Addition, Code)>,
}

impl Listing {
    fn flush(&mut self, origin: &Origin, anchor: Anchor) {
        self.changes.extend(self.pending.drain(..).map(|(addition, cause)| Change {
            origin: origin.clone(),
            action: Action::Add(anchor, addition),
            cause: Some(cause),
        }));
    }

    fn submission(&mut self, entry: &Entry) {
        let is_edited = |slot: &&Slot| slot.source == Provenance::Program && slot.kind.as_deref() != slot.written;
        for (index, gap) in entry.gaps.iter().enumerate() {
            // One statement of an interpreter's can make several barriers, and is rewritten whole.
            let rewritten: BTreeSet<_> =
                gap.iter().filter(is_edited).map(|slot| slot.site.origin.step()).filter(|&step| step != 0).collect();
            for slot in gap {
                let kind = slot.kind.as_deref();
                if let Provenance::Added(cause) = slot.source {
                    self.pending.extend(kind.map(|kind| (Addition::Barrier(kind.clone()), cause)));
                    continue;
                }
                self.flush(&slot.site.origin, Anchor::Before);
                if is_edited(&slot) || rewritten.contains(&slot.site.origin.step()) {
                    let action = kind.cloned().map_or(Action::Remove, Action::Replace);
                    self.changes.push(Change { origin: slot.site.origin.clone(), action, cause: None });
                }
            }
            let Some(work) = entry.works.get(index) else { break };
            let site = &work.command.site;
            match (work.source, &work.command.op) {
                (Provenance::Added(cause), Op::Discard { resource, subresources }) => {
                    self.pending.push((
                        Addition::Discard { resource: resource.clone(), subresources: subresources.clone() },
                        cause,
                    ));
                }
                _ => self.flush(site.bundle_call.as_deref().unwrap_or(&site.origin), Anchor::Before),
            }
        }
        self.flush(&entry.event.site.origin, Anchor::AtEnd);
    }
}

pub(super) fn list(draft: &Draft) -> Vec<Change> {
    let ops = || draft.entries.iter().map(|entry| &entry.event.op);
    let queues: Vec<_> = ops()
        .filter_map(|op| if let HostOp::CreateQueue { name, .. } = op { Some(name.get()) } else { None })
        .collect();
    let fences: Vec<_> = ops()
        .filter_map(|op| if let HostOp::CreateFence { name, .. } = op { Some(name.get()) } else { None })
        .collect();
    let wait = |queue: Option<usize>, fence: usize, value| Addition::Wait {
        queue: queue.map(|queue| queues[queue].clone()),
        fence: fences[fence].clone(),
        is_new: fence < queues.len(),
        value,
    };
    let mut listing = Listing::default();
    let mut last = None;
    for entry in &draft.entries {
        let Provenance::Added(cause) = entry.source else {
            listing.flush(&entry.event.site.origin, Anchor::Before);
            listing.submission(entry);
            last = Some(&entry.event.site.origin);
            continue;
        };
        let addition = match &entry.event.op {
            &HostOp::QueueWait { queue, fence, value } => wait(Some(queue), fence, value),
            &HostOp::HostWait { fence, value } => wait(None, fence, value),
            &HostOp::Signal { queue: Some(queue), fence, value } => {
                Addition::Signal { queue: queues[queue].clone(), fence: fences[fence].clone(), value }
            }
            HostOp::Execute(submission) => {
                let barriers = entry.gaps.iter().flatten().filter_map(|slot| slot.kind.as_deref().cloned());
                Addition::Submit { queue: queues[submission.queue].clone(), barriers: barriers.collect() }
            }
            _ => continue,
        };
        let follows = listing.pending.is_empty() && matches!(addition, Addition::Signal { .. });
        listing.pending.push((addition, cause));
        if let Some(last) = last.filter(|_| follows) {
            listing.flush(last, Anchor::After);
        }
    }
    listing.changes
}
