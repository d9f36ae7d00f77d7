//! The accesses to one subresource, within the submission that is being judged.
//!
//! Invariant: an access is dropped only where a later one of the same kind stands for it, and records that the barriers
//! since have made alike are merged. So a history grows with the kinds of use, not with their number.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use emu_core::RangeSet;
use emu_shaders::AtomicOp;

use super::order::{BarrierSides, Order};
use crate::common::origin::Site;
use crate::common::sides::Sides;
use crate::rules::Usage;
use crate::rules::{BarrierAccess, BarrierSync};

/// Beyond this many records of one kind, the oldest that are alike become one.
const MOST_OF_A_KIND: usize = 8;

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

impl Act {
    /// Whether an alias can tell that it happened.
    pub fn touches_memory(self) -> bool {
        !matches!(self, Self::Transition { rewrites: false } | Self::Remap)
    }
}

/// Accesses of one kind with no barrier among them.
#[derive(Clone, Debug)]
pub(super) struct Record {
    pub act: Act,
    pub mode: Mode,
    pub order: Order,
    /// The first legacy UAV barrier behind it, by its position among the submission's notes.
    pub guard: Option<usize>,
    /// How many aliasing barriers came before it, if it is in memory that can be shared.
    pub epoch: u32,
    /// The subresources of aliases that enhanced barriers let take its memory over, and in which stages.
    pub successors: BTreeMap<(u32, u32), BarrierSync>,
    /// The stages that its successors' barriers have held back, through which a third alias can wait for it.
    pub held_by_successors: BarrierSync,
    /// A chain of aliasing barriers has handed its memory to any alias.
    pub yields_to_all: bool,
    /// `None` is the whole subresource.
    bytes: Option<RangeSet>,
    /// Oldest first, each with its bytes. Never empty.
    pub calls: Vec<(Arc<Site>, Option<RangeSet>)>,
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
        let found = self.calls.iter().rfind(|(_, own)| own.as_ref().is_none_or(|own| own.overlaps(bytes)));
        found.map_or(self.last_site(), |(site, _)| site)
    }

    pub fn last_site(&self) -> &Arc<Site> {
        &self.calls[self.calls.len() - 1].0
    }

    pub fn describe(&self) -> String {
        self.act.describe(self.mode)
    }

    /// Passes a barrier, and tells whether that changed anything.
    pub fn pass(&mut self, barrier: &BarrierSides) -> bool {
        let mut has_changed = self.order.pass(barrier, self.act.stage(), self.act.access());
        for stages in self.successors.values_mut().take_while(|_| !barrier.named) {
            if stages.intersects(barrier.sync.before()) && !stages.contains(barrier.sync.after()) {
                (*stages, has_changed) = (*stages | barrier.sync.after(), true);
            }
        }
        has_changed
    }

    /// Whether the barriers since keep it safe from a later use.
    pub fn is_ordered_before(&self, usage: Usage) -> bool {
        if self.mode == Mode::Read { self.order.holds(usage.sync()) } else { self.order.is_visible_to(usage) }
    }

    /// Whether the last barrier on its resource found it finished, with nothing left in a cache.
    pub fn is_settled(&self) -> bool {
        self.order.is_awaited() && (self.mode == Mode::Read || self.order.flushed)
    }

    fn absorb(&mut self, site: Arc<Site>, bytes: Option<RangeSet>) {
        match (&mut self.bytes, &bytes) {
            (Some(all), Some(more)) => all.add(more),
            (_, None) => (self.bytes, self.calls) = (None, Vec::new()),
            (None, Some(_)) => return,
        }
        self.calls.pop_if(|(_, last)| *last == bytes);
        self.calls.push((site, bytes));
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

    fn is_like(&self, other: &Self) -> bool {
        (self.act, self.mode, &self.order, &self.successors) == (other.act, other.mode, &other.order, &other.successors)
    }
}

/// Oldest first.
#[derive(Clone, Debug, Default)]
pub(super) struct AccessHistory(Vec<Record>);

impl AccessHistory {
    pub fn records(&self) -> std::slice::Iter<'_, Record> {
        self.0.iter()
    }

    pub fn records_mut(&mut self) -> std::slice::IterMut<'_, Record> {
        self.0.iter_mut()
    }

    /// Gives the guard of a record that had to be merged, whose use can no longer be told.
    pub fn add(
        &mut self,
        site: &Arc<Site>,
        Touch { act, mode, bytes }: Touch,
        order: Order,
        epoch: u32,
    ) -> Option<usize> {
        let (mut is_absorbed, mut of_its_kind) = (false, 0);
        self.0.retain_mut(|record| {
            if (record.act, record.mode) != (act, mode) {
                return true;
            }
            of_its_kind += 1;
            let is_open = !record.order.met_barrier && record.epoch == epoch && record.successors.is_empty();
            if is_open && !std::mem::replace(&mut is_absorbed, true) {
                record.absorb(site.clone(), bytes.cloned());
                return true;
            }
            record.cede(bytes)
        });
        if !is_absorbed {
            let (successors, held_by_successors, yields_to_all, guard) = Default::default();
            let (bytes, calls) = (bytes.cloned(), vec![(site.clone(), bytes.cloned())]);
            self.0.push(Record {
                act,
                mode,
                order,
                guard,
                epoch,
                successors,
                held_by_successors,
                yields_to_all,
                bytes,
                calls,
            });
        }
        if of_its_kind > MOST_OF_A_KIND { self.merge_oldest() } else { None }
    }

    /// The merged record keeps the earlier epoch, which can hide an aliasing hazard but never invents one.
    fn merge_oldest(&mut self) -> Option<usize> {
        let earlier_like =
            |later: usize| Some((self.0[..later].iter().position(|record| record.is_like(&self.0[later]))?, later));
        let (earlier, later) = (1..self.0.len()).find_map(earlier_like)?;
        let Record { calls, guard, .. } = self.0.remove(later);
        calls.into_iter().for_each(|(site, bytes)| self.0[earlier].absorb(site, bytes));
        guard
    }

    /// Takes all the accesses so far as ordered before whatever follows.
    pub fn settle(&mut self) {
        self.records_mut().for_each(|record| record.order = Order::complete());
    }
}
