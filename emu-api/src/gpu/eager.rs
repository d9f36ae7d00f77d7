//! Plays the queues' fence operations alone, each as early as it can run. That tells whether a wait can end, which
//! goals are reachable, and which entries could have run.
//!
//! A lazy machine meets signals and waits in an order that depends on its profile, and a fence can be lowered, so its
//! own progress is no verdict.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::common::name::Name;
use crate::common::origin::Site;
use crate::diagnostic::{Code, Diagnostic};

pub(super) enum QueueEntry {
    Signal { fence: usize, value: u64, site: Arc<Site> },
    Wait { fence: usize, value: u64, site: Arc<Site> },
    Work,
}

/// What the host waits for.
#[derive(Clone, Copy)]
pub(super) enum Awaited {
    Fence(usize, u64),
    /// One queue, or all.
    Idle(Option<usize>),
}

/// A value that the host wants to hear of, without waiting in a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FenceGoal {
    pub fence: usize,
    pub value: u64,
    /// Tells equal ones apart.
    pub number: u64,
}

struct Queue {
    name: Arc<Name>,
    /// With their places in host order. The first is a wait that is not met.
    pending: VecDeque<(u64, QueueEntry)>,
    ended: u64,
}

struct Fence {
    name: Arc<Name>,
    value: u64,
    /// The last signal that lowered it, and the value before.
    lowered: Option<(Arc<Site>, u64)>,
    /// The host's handle, and the pending entries that name it.
    references: u64,
}

#[derive(Default)]
pub(super) struct EagerQueues {
    queues: Vec<Queue>,
    /// Those that have pending entries.
    blocked: BTreeSet<usize>,
    /// Those that have ended an entry since the last [`take_progress`](Self::take_progress).
    advanced: Vec<usize>,
    fences: FxHashMap<usize, Fence>,
    fences_added: usize,
    queued: u64,
    goals: BTreeSet<FenceGoal>,
    /// Each with whether it was reached.
    settled: VecDeque<(FenceGoal, bool)>,
}

impl EagerQueues {
    pub fn add_queue(&mut self, name: Arc<Name>) {
        self.queues.push(Queue { name, pending: VecDeque::new(), ended: 0 });
    }

    /// Gives its number.
    pub fn add_fence(&mut self, name: Arc<Name>, value: u64) -> usize {
        self.fences.insert(self.fences_added, Fence { name, value, lowered: None, references: 1 });
        self.fences_added += 1;
        self.fences_added - 1
    }

    /// Gives up the host's or an entry's reference to a fence.
    pub fn release_fence(&mut self, fence: usize) {
        self.fences.entry(fence).and_modify(|fence| fence.references -= 1);
        if self.fences[&fence].references == 0 {
            self.fences.remove(&fence);
            self.settle_goals(fence, u64::MAX, false);
        }
    }

    pub fn push(&mut self, queue: usize, entry: QueueEntry) {
        if let QueueEntry::Signal { fence, .. } | QueueEntry::Wait { fence, .. } = entry {
            self.fences.entry(fence).and_modify(|fence| fence.references += 1);
        }
        self.queued += 1;
        self.queues[queue].pending.push_back((self.queued, entry));
        self.blocked.insert(queue);
        self.run();
    }

    pub fn signal_from_host(&mut self, fence: usize, value: u64, site: &Arc<Site>) {
        self.signal(fence, value, site.clone());
        self.run();
    }

    fn run(&mut self) {
        while let Some(index) = self.next_ready() {
            let queue = &mut self.queues[index];
            let Some((_, entry)) = queue.pending.pop_front() else { return };
            queue.ended += 1;
            self.advanced.push(index);
            if queue.pending.is_empty() {
                self.blocked.remove(&index);
            }
            match entry {
                QueueEntry::Signal { fence, value, site } => {
                    self.signal(fence, value, site);
                    self.release_fence(fence);
                }
                QueueEntry::Wait { fence, .. } => self.release_fence(fence),
                QueueEntry::Work => {}
            }
        }
    }

    fn signal(&mut self, number: usize, value: u64, site: Arc<Site>) {
        let Some(fence) = self.fences.get_mut(&number) else { return };
        if value < fence.value {
            fence.lowered = Some((site, fence.value));
        }
        fence.value = value;
        self.settle_goals(number, value, true);
    }

    /// A wait that is met goes first, so that it sees every value; then the oldest entry.
    fn next_ready(&self) -> Option<usize> {
        let rank = |&index: &usize| match self.queues[index].pending.front()? {
            (place, QueueEntry::Wait { fence, value, .. }) => {
                (self.fences[fence].value >= *value).then_some((false, *place, index))
            }
            (place, _) => Some((true, *place, index)),
        };
        self.blocked.iter().filter_map(rank).min().map(|(.., index)| index)
    }

    pub fn add_goal(&mut self, goal: FenceGoal) {
        self.goals.insert(goal);
        self.settle_goals(goal.fence, self.fences[&goal.fence].value, true);
    }

    pub fn remove_goal(&mut self, goal: FenceGoal) {
        self.goals.remove(&goal);
    }

    fn settle_goals(&mut self, fence: usize, value: u64, are_reached: bool) {
        let up_to = FenceGoal { fence, value: 0, number: 0 }..=FenceGoal { fence, value, number: u64::MAX };
        self.settled.extend(self.goals.extract_if(up_to, |_| true).map(|goal| (goal, are_reached)));
    }

    pub fn take_settled_goal(&mut self) -> Option<(FenceGoal, bool)> {
        self.settled.pop_front()
    }

    /// How many entries a queue has ended.
    pub fn ended(&self, queue: usize) -> u64 {
        self.queues[queue].ended
    }

    /// The queues that have got further since the last call, each with the entries that it has ended.
    pub fn take_progress(&mut self) -> impl Iterator<Item = (usize, u64)> {
        self.advanced.dedup();
        self.advanced.drain(..).map(|queue| (queue, self.queues[queue].ended))
    }

    pub fn is_met(&self, awaited: Awaited) -> bool {
        match awaited {
            Awaited::Fence(fence, value) => self.fences[&fence].value >= value,
            Awaited::Idle(Some(queue)) => !self.blocked.contains(&queue),
            Awaited::Idle(None) => self.blocked.is_empty(),
        }
    }

    fn signaller(&self, wanted: usize, least: u64) -> Option<usize> {
        let would = |(_, entry): &(u64, QueueEntry)| matches!(*entry, QueueEntry::Signal { fence, value, .. } if fence == wanted && value >= least);
        self.blocked.iter().copied().find(|&queue| self.queues[queue].pending.iter().any(would))
    }

    /// Follows the chain from the host's wait through each queue that would signal, until it ends or meets itself.
    /// The fault is put on the chain's last wait.
    pub fn explain(&self, awaited: Awaited, host: &Arc<Site>) -> Diagnostic {
        let target = |fence: usize, value: u64| format!("'{}' to reach {value}", self.fences[&fence].name.get());
        let (mut next, mut wanted, mut story) = match awaited {
            Awaited::Fence(fence, value) => (
                self.signaller(fence, value),
                Some((fence, value)),
                format!("the host waits for {}", target(fence, value)),
            ),
            Awaited::Idle(Some(queue)) => (Some(queue), None, "the host waits for a queue".into()),
            Awaited::Idle(None) => (self.blocked.first().copied(), None, "the host waits for the queues".into()),
        };
        let mut chain = vec![(host, "the host waits here".to_string())];
        let (mut visited, mut lowering) = (vec![false; self.queues.len()], None);
        let advice = loop {
            let Some((queue, &(_, QueueEntry::Wait { fence, value, ref site }))) =
                next.and_then(|queue| Some((queue, self.queues[queue].pending.front()?)))
            else {
                lowering =
                    wanted.and_then(|(fence, value)| self.fences[&fence].lowered.as_ref().filter(|was| was.1 >= value));
                if lowering.is_some() {
                    story += ", but a signal has lowered the fence again";
                    break "signal only rising values, or wait before the fence is lowered";
                }
                story += ", which nothing submitted signals";
                break "signal that value before the host waits, or wait for one that is signalled";
            };
            let name = self.queues[queue].name.get();
            if std::mem::replace(&mut visited[queue], true) {
                story += &format!(", which queue '{name}' signals only after its own wait");
                break "move one of the signals ahead of its queue's wait";
            }
            let role = if wanted.is_some() { "would signal that, but first waits" } else { "waits" };
            story += &format!("; queue '{name}' {role} for {}", target(fence, value));
            chain.push((site, format!("queue '{name}' waits here")));
            (next, wanted) = (self.signaller(fence, value), Some((fence, value)));
        };
        let (site, label) = chain.pop().unwrap_or((host, String::new()));
        chain.extend(lowering.map(|(site, was)| (site, format!("lowers it from {was}"))));
        let diagnostic = Diagnostic::new(Code::Deadlock, site, story).label(label).advice(advice);
        chain.into_iter().fold(diagnostic, |diagnostic, (site, label)| diagnostic.related(site, label))
    }
}
