//! The accesses to one subresource that later ones may still conflict with.
//!
//! Invariant: an access is dropped only where a later one of the same kind and queue stands for it, or once the host
//! has seen it finish. So a history grows with the kinds of use, not with their number.

use std::ops::Range;
use std::sync::Arc;

use emu_core::RangeSet;
use emu_shaders::AtomicOp;

use super::clock::{Clock, Stamp};
use super::order::{Dependency, Order};
use crate::{BarrierAccess, BarrierSync, Site, Usage};

/// What touched the memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Act {
    Use(Usage),
    /// A change of state or layout, which `rewrites` the memory if it may decompress it.
    Transition {
        rewrites: bool,
    },
    Discard,
    Present,
    Remap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Read,
    Write,
    /// With the operation, if its order among others of the same cannot be observed.
    Atomic(Option<AtomicOp>),
}

/// Whom a barrier lets take memory over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Heir {
    Any,
    Resource(u32),
    /// An enhanced barrier speaks only for the subresources that it names.
    Subresource(u32, u32),
}

/// An access that is being judged.
#[derive(Clone, Copy, Debug)]
pub(super) struct Touch<'a> {
    pub act: Act,
    pub mode: Mode,
    /// `None` is the whole subresource.
    pub bytes: Option<&'a RangeSet>,
}

impl Touch<'_> {
    pub fn whole(act: Act, mode: Mode) -> Self {
        Self { act, mode, bytes: None }
    }
}

impl Act {
    pub fn usage(self) -> Option<Usage> {
        if let Self::Use(usage) = self { Some(usage) } else { None }
    }

    pub fn stage(self) -> BarrierSync {
        self.usage().map_or(BarrierSync::NONE, Usage::sync)
    }

    pub fn access(self) -> BarrierAccess {
        self.usage().map_or(BarrierAccess::empty(), Usage::access)
    }

    /// What follows "is" in a message.
    pub fn describe(self, mode: Mode) -> String {
        match (self, mode) {
            (Self::Use(usage), Mode::Read) => format!("read {}", usage.manner()),
            (Self::Use(usage), Mode::Write) => format!("written {}", usage.manner()),
            (Self::Use(usage), Mode::Atomic(_)) => format!("changed atomically {}", usage.manner()),
            (Self::Transition { .. }, _) => "transitioned".into(),
            (Self::Discard, _) => "discarded".into(),
            (Self::Present, _) => "presented".into(),
            (Self::Remap, _) => "mapped to other tiles".into(),
        }
    }
}

/// Accesses of one kind, by one operation of a queue, with no barrier among them.
#[derive(Clone, Debug)]
pub(super) struct Record {
    pub stamp: Stamp,
    pub act: Act,
    pub mode: Mode,
    pub order: Order,
    /// The first legacy UAV barrier behind it, by its position among the submission's notes.
    pub guard: Option<usize>,
    /// The aliases that may take its memory over, and in which stages.
    pub heirs: Vec<(Heir, BarrierSync)>,
    /// The stages that its heirs' barriers have held back, through which a third alias can wait for it.
    pub held_by_heirs: BarrierSync,
    bytes: Option<RangeSet>,
    /// The calls, each with its bytes, and the last one apart.
    earlier: Vec<(Arc<Site>, RangeSet)>,
    last: (Arc<Site>, RangeSet),
}

impl Record {
    /// The first bytes that it shares with others, given the range of its whole subresource.
    pub fn overlap(&self, others: Option<&RangeSet>, whole: &Range<u64>) -> Option<Range<u64>> {
        match (self.bytes.as_ref(), others) {
            (None, None) => Some(whole.clone()),
            (Some(own), Some(others)) => own.first_overlap(others),
            (Some(some), None) | (None, Some(some)) => some.first_overlap(&whole.clone().into()),
        }
    }

    /// The latest of its calls that touched these bytes.
    pub fn site(&self, bytes: &Range<u64>) -> &Arc<Site> {
        let bytes = RangeSet::from(bytes.clone());
        let mut calls = std::iter::once(&self.last).chain(self.earlier.iter().rev());
        &calls.find(|(_, own)| own.first_overlap(&bytes).is_some()).unwrap_or(&self.last).0
    }

    pub fn last_site(&self) -> &Arc<Site> {
        &self.last.0
    }

    pub fn describe(&self) -> String {
        self.act.describe(self.mode)
    }

    pub fn pass(&mut self, barrier: &Dependency) {
        self.order.pass(barrier, self.act.stage(), self.act.access());
        for (_, stages) in
            self.heirs.iter_mut().filter(|(_, stages)| !barrier.named && stages.intersects(barrier.sync.0))
        {
            *stages |= barrier.sync.1;
        }
    }

    /// Whether the barriers since keep it safe from a later use.
    pub fn is_ordered_before(&self, usage: Usage) -> bool {
        if self.mode == Mode::Read { self.order.holds(usage.sync()) } else { self.order.is_visible_to(usage) }
    }

    /// Whether the last barrier on its resource found it finished, with nothing left in a cache.
    pub fn is_settled(&self) -> bool {
        self.order.is_awaited() && (self.mode == Mode::Read || self.order.flushed)
    }

    fn absorb(&mut self, site: &Arc<Site>, bytes: Option<&RangeSet>) {
        match (&mut self.bytes, bytes) {
            (Some(all), Some(more)) => {
                all.add(more);
                if self.last.0.origin == site.origin {
                    self.last.1.add(more);
                } else {
                    self.earlier.push(std::mem::replace(&mut self.last, (site.clone(), more.clone())));
                }
            }
            (_, None) => {
                (self.bytes, self.earlier, self.last) = (None, Vec::new(), (site.clone(), RangeSet::default()))
            }
            (None, Some(_)) => {}
        }
    }

    /// Gives up bytes to a later access of its kind. False if none are left.
    fn cede(&mut self, bytes: Option<&RangeSet>) -> bool {
        match (&mut self.bytes, bytes) {
            (_, None) => false,
            (None, Some(_)) => true,
            (Some(own), Some(taken)) => {
                own.subtract(taken);
                !own.is_empty()
            }
        }
    }
}

/// Oldest first.
#[derive(Clone, Debug, Default)]
pub(super) struct History(Vec<Record>);

impl History {
    pub fn records(&self) -> &[Record] {
        &self.0
    }

    /// The records of one submission.
    pub fn of(&self, stamp: Stamp) -> impl DoubleEndedIterator<Item = &Record> {
        self.0.iter().filter(move |record| record.stamp == stamp)
    }

    pub fn of_mut(&mut self, stamp: Stamp) -> impl Iterator<Item = &mut Record> {
        self.0.iter_mut().filter(move |record| record.stamp == stamp)
    }

    pub fn add(&mut self, stamp: Stamp, site: &Arc<Site>, touch: Touch, order: Order) {
        let Touch { act, mode, bytes } = touch;
        let mut absorbed = false;
        self.0.retain_mut(|record| {
            if (record.act, record.mode, record.stamp.queue) != (act, mode, stamp.queue) {
                true
            } else if record.stamp == stamp && !record.order.met_barrier && record.heirs.is_empty() {
                record.absorb(site, bytes);
                absorbed = true;
                true
            } else {
                record.cede(bytes)
            }
        });
        if !absorbed {
            let (bytes, last) = (bytes.cloned(), (site.clone(), bytes.cloned().unwrap_or_default()));
            self.0.push(Record {
                stamp,
                act,
                mode,
                order,
                guard: None,
                heirs: Vec::new(),
                held_by_heirs: BarrierSync::NONE,
                bytes,
                earlier: Vec::new(),
                last,
            });
        }
    }

    /// Takes all of a submission's accesses so far as ordered before whatever follows.
    pub fn settle(&mut self, stamp: Stamp) {
        self.of_mut(stamp).for_each(|record| record.order = Order::complete());
    }

    pub fn forget_seen(&mut self, host: &Clock) {
        self.0.retain(|record| !host.has_seen(record.stamp));
    }
}
