//! Explains a wait that nothing can satisfy.

use std::sync::Arc;

use emu_core::{FenceId, Goal, QueueId};

use super::Gpu;
use crate::{Code, Diagnostic, Site};

/// A signal or a wait on a queue.
pub(super) struct FenceOp {
    pub queue: usize,
    pub fence: usize,
    pub value: u64,
    pub is_wait: bool,
    pub site: Arc<Site>,
}

impl Gpu {
    pub(super) fn queue_index(&self, id: QueueId) -> usize {
        self.queues.iter().position(|queue| queue.id == id).expect("the driver made every queue")
    }

    pub(super) fn fence_index(&self, id: FenceId) -> usize {
        self.fences.iter().position(|fence| fence.id == id).expect("the driver made every fence")
    }

    /// Follows the chain from the host's wait through each queue that would signal, until it ends or meets itself.
    /// The fault is put on the chain's last wait.
    pub(super) fn explain_deadlock(
        &self,
        goal: Goal,
        blocked: &[(QueueId, FenceId, u64)],
        host: &Arc<Site>,
    ) -> Diagnostic {
        let wait_of = |queue: usize| {
            let &(_, fence, value) = blocked.iter().find(|(id, ..)| *id == self.queues[queue].id)?;
            let fence = self.fence_index(fence);
            let op =
                self.fence_ops.iter().find(|op| op.is_wait && (op.queue, op.fence, op.value) == (queue, fence, value));
            Some((fence, value, op.map_or(host, |op| &op.site)))
        };
        let signaller = |fence: usize, value: u64| {
            let signals = self.fence_ops.iter().filter(|op| !op.is_wait && op.fence == fence && op.value >= value);
            signals.map(|op| op.queue).find(|&queue| wait_of(queue).is_some())
        };
        let target = |fence: usize, value: u64| format!("'{}' to reach {value}", self.fences[fence].name.get());
        let (mut next, mut story) = match goal {
            Goal::Fence(fence, value) => {
                let fence = self.fence_index(fence);
                (signaller(fence, value), format!("the host waits for {}", target(fence, value)))
            }
            Goal::Drained(queue) => (Some(self.queue_index(queue)), "the host waits for a queue".into()),
            Goal::Idle | Goal::Step => {
                (blocked.first().map(|wait| self.queue_index(wait.0)), "the host waits for the queues".into())
            }
        };
        let mut chain = vec![(host, "the host waits here".to_string())];
        let (mut visited, mut needs_signal) = (Vec::new(), matches!(goal, Goal::Fence(..)));
        let advice = loop {
            let Some((queue, (fence, value, site))) = next.and_then(|queue| Some((queue, wait_of(queue)?))) else {
                story += ", which nothing submitted signals";
                break "signal that value before the host waits, or wait for one that is signalled";
            };
            let name = self.queues[queue].name.get();
            if visited.contains(&queue) {
                story += &format!(", which queue '{name}' signals only after its own wait");
                break "move one of the signals ahead of its queue's wait";
            }
            visited.push(queue);
            let role =
                if std::mem::replace(&mut needs_signal, true) { "would signal that, but first waits" } else { "waits" };
            story += &format!("; queue '{name}' {role} for {}", target(fence, value));
            chain.push((site, format!("queue '{name}' waits here")));
            next = signaller(fence, value);
        };
        let (site, label) = chain.pop().unwrap_or((host, String::new()));
        let diagnostic = Diagnostic::new(Code::Deadlock, site, story).label(label).advice(advice);
        chain.into_iter().fold(diagnostic, |diagnostic, (site, label)| diagnostic.related(site, label))
    }
}
