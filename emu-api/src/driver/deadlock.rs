//! Decides whether a wait can end, and explains one that cannot.
//!
//! A lazy machine meets signals and waits in an order that depends on its profile, and a fence can be lowered, so its
//! own progress is no verdict. This plays the fence operations alone, each as early as it can run.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::name::Name;
use crate::{Code, Diagnostic, Site};

/// A signal or a wait on a queue.
pub(super) struct FenceOp {
    pub fence: usize,
    pub value: u64,
    pub is_wait: bool,
    pub site: Arc<Site>,
}

/// What the host waits for.
#[derive(Clone, Copy)]
pub(super) enum Awaited {
    Fence(usize, u64),
    /// One queue, or all.
    Idle(Option<usize>),
}

struct Queue {
    name: Arc<Name>,
    /// With their places in host order. The first is a wait that is not met.
    pending: VecDeque<(u64, FenceOp)>,
    waits_passed: u64,
}

struct Fence {
    name: Arc<Name>,
    value: u64,
    /// The last signal that lowered it, and the value before.
    lowered: Option<(Arc<Site>, u64)>,
}

#[derive(Default)]
pub(super) struct EagerFences {
    queues: Vec<Queue>,
    fences: Vec<Fence>,
    queued: u64,
}

impl EagerFences {
    pub fn add_queue(&mut self, name: Arc<Name>) {
        self.queues.push(Queue { name, pending: VecDeque::new(), waits_passed: 0 });
    }

    pub fn add_fence(&mut self, name: Arc<Name>, value: u64) {
        self.fences.push(Fence { name, value, lowered: None });
    }

    /// Takes an operation of a queue, or a signal of the host.
    pub fn push(&mut self, queue: Option<usize>, op: FenceOp) {
        self.queued += 1;
        match queue {
            Some(queue) => self.queues[queue].pending.push_back((self.queued, op)),
            None => self.signal(op),
        }
        while let Some(queue) = self.next_ready() {
            match self.queues[queue].pending.pop_front() {
                Some((_, op)) if !op.is_wait => self.signal(op),
                _ => self.queues[queue].waits_passed += 1,
            }
        }
    }

    fn signal(&mut self, FenceOp { fence, value, site, .. }: FenceOp) {
        let fence = &mut self.fences[fence];
        if value < fence.value {
            fence.lowered = Some((site, fence.value));
        }
        fence.value = value;
    }

    /// A wait that is met goes first, so that it sees every value; then the oldest signal.
    fn next_ready(&self) -> Option<usize> {
        let rank = |(index, queue): (usize, &Queue)| {
            let (place, op) = queue.pending.front()?;
            (!op.is_wait || self.fences[op.fence].value >= op.value).then_some((!op.is_wait, *place, index))
        };
        self.queues.iter().enumerate().filter_map(rank).min().map(|(.., index)| index)
    }

    pub fn waits_passed(&self, queue: usize) -> u64 {
        self.queues[queue].waits_passed
    }

    pub fn is_met(&self, awaited: Awaited) -> bool {
        match awaited {
            Awaited::Fence(fence, value) => self.fences[fence].value >= value,
            Awaited::Idle(only) => self.first_blocked(only).is_none(),
        }
    }

    fn first_blocked(&self, only: Option<usize>) -> Option<usize> {
        only.map_or(0..self.queues.len(), |only| only..only + 1).find(|&queue| !self.queues[queue].pending.is_empty())
    }

    fn signaller(&self, fence: usize, value: u64) -> Option<usize> {
        let would = |(_, op): &(u64, FenceOp)| !op.is_wait && op.fence == fence && op.value >= value;
        self.queues.iter().position(|queue| queue.pending.iter().any(would))
    }

    /// Follows the chain from the host's wait through each queue that would signal, until it ends or meets itself.
    /// The fault is put on the chain's last wait.
    pub fn explain(&self, awaited: Awaited, host: &Arc<Site>) -> Diagnostic {
        let target = |fence: usize, value: u64| format!("'{}' to reach {value}", self.fences[fence].name.get());
        let (mut next, mut wanted, mut story) = match awaited {
            Awaited::Fence(fence, value) => (
                self.signaller(fence, value),
                Some((fence, value)),
                format!("the host waits for {}", target(fence, value)),
            ),
            Awaited::Idle(Some(queue)) => (Some(queue), None, "the host waits for a queue".into()),
            Awaited::Idle(None) => (self.first_blocked(None), None, "the host waits for the queues".into()),
        };
        let mut chain = vec![(host, "the host waits here".to_string())];
        let (mut visited, mut lowering) = (vec![false; self.queues.len()], None);
        let advice = loop {
            let Some((queue, (_, wait))) = next.and_then(|queue| Some((queue, self.queues[queue].pending.front()?)))
            else {
                lowering =
                    wanted.and_then(|(fence, value)| self.fences[fence].lowered.as_ref().filter(|was| was.1 >= value));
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
            story += &format!("; queue '{name}' {role} for {}", target(wait.fence, wait.value));
            chain.push((&wait.site, format!("queue '{name}' waits here")));
            (next, wanted) = (self.signaller(wait.fence, wait.value), Some((wait.fence, wait.value)));
        };
        let (site, label) = chain.pop().unwrap_or((host, String::new()));
        chain.extend(lowering.map(|(site, was)| (site, format!("lowers it from {was}"))));
        let diagnostic = Diagnostic::new(Code::Deadlock, site, story).label(label).advice(advice);
        chain.into_iter().fold(diagnostic, |diagnostic, (site, label)| diagnostic.related(site, label))
    }
}
