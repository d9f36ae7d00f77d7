//! Who has used which memory so far in a submission, and which packets hold it.

use std::ops::Range;

use smallvec::SmallVec;

use crate::packet::Stages;
use crate::resource::Owner;
use crate::schedule::node::NodeId;

/// Some stages' work on one resource, or on any.
#[derive(Clone, Copy, Debug)]
pub(super) struct StageUse {
    pub stages: Stages,
    pub owner: Option<Owner>,
}

impl StageUse {
    pub fn any(stages: Stages) -> Self {
        Self { stages, owner: None }
    }

    fn meets(self, other: Self) -> bool {
        self.stages.intersects(other.stages) && self.owner.zip(other.owner).is_none_or(|(own, other)| own == other)
    }
}

/// The record of one stretch of memory, or of the whole machine.
#[derive(Default)]
pub(super) struct RangeState {
    /// Work that no wait here has followed yet.
    users: Vec<(NodeId, StageUse)>,
    /// The latest packet to hold back each stage.
    holds: SmallVec<[(NodeId, StageUse); 2]>,
    pub last_sync: Option<NodeId>,
    /// The last writer in each [`WriteOrder`](super::uses::Sequence).
    pub last_in_sequence: [Option<NodeId>; 2],
    /// No barrier waits for a query, so none stands for it.
    pub has_query_result: bool,
    /// The last full barrier that it has heard of.
    full_barrier: Option<NodeId>,
}

impl RangeState {
    /// Forgets what a packet that waited for everything, and holds everything, now stands for.
    pub fn pass(&mut self, full_barrier: Option<NodeId>) -> &mut Self {
        if self.full_barrier != full_barrier && !self.has_query_result {
            *self = Self { full_barrier, last_in_sequence: self.last_in_sequence, ..Self::default() };
        }
        self
    }
    pub fn add_user(&mut self, node: NodeId, traffic: StageUse) {
        match self.users.last_mut() {
            Some((last, used)) if *last == node && used.owner == traffic.owner => used.stages |= traffic.stages,
            _ => self.users.push((node, traffic)),
        }
    }

    /// Hands over this work. Whoever takes it stands for it from then on.
    pub fn take_users(&mut self, awaited: StageUse, mut take: impl FnMut(NodeId)) {
        if !awaited.stages.is_empty() {
            self.users.extract_if(.., |(_, used)| used.meets(awaited)).for_each(|(user, _)| take(user));
        }
    }

    /// The packets that hold back this work.
    pub fn holders(&self, traffic: StageUse) -> impl Iterator<Item = NodeId> {
        self.holds.iter().filter(move |(_, held)| held.meets(traffic)).map(|(node, _)| *node)
    }

    /// Adds a packet that follows `last_sync`, and so every earlier holder.
    pub fn add_sync(&mut self, node: NodeId, holds: StageUse) {
        self.holds.retain(|(_, held)| {
            if holds.owner.is_none() || holds.owner == held.owner {
                held.stages -= holds.stages;
            }
            !held.stages.is_empty()
        });
        self.holds.push((node, holds));
        self.last_sync = Some(node);
    }
}

/// A range state for each stretch of physical memory between the ends of the ranges that packets order.
pub(super) struct RangeTracker {
    bounds: Vec<u64>,
    /// `None` between those ranges, where nothing needs recording.
    range_states: Vec<Option<RangeState>>,
}

impl RangeTracker {
    pub fn new(mut ranges: Vec<Range<u64>>) -> Self {
        ranges.sort_unstable_by_key(|range| (range.start, range.end));
        ranges.dedup();
        let mut bounds: Vec<u64> = ranges.iter().flat_map(|range| [range.start, range.end]).collect();
        bounds.sort_unstable();
        bounds.dedup();
        let (mut ranges, mut covered_to) = (ranges.iter().peekable(), 0);
        let range_states = bounds.iter().map(|&start| {
            while let Some(range) = ranges.next_if(|range| range.start <= start) {
                covered_to = range.end.max(covered_to);
            }
            (start < covered_to).then(RangeState::default)
        });
        Self { range_states: range_states.collect(), bounds }
    }

    /// The range states that a physical range overlaps.
    pub fn range_states(&mut self, range: &Range<u64>) -> impl Iterator<Item = &mut RangeState> {
        let first = self.bounds.partition_point(|&bound| bound <= range.start).saturating_sub(1);
        let end = self.bounds.partition_point(|&bound| bound < range.end);
        self.range_states[first..end.max(first)].iter_mut().flatten()
    }
}
