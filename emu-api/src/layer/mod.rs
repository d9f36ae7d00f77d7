//! The debug layer: it judges the stream of host events, and changes nothing.

use crate::Diagnostic;
use crate::diagnostic::Log;
use crate::stream::{Execution, HostEvent, HostOp};

/// The judge of one device's stream.
#[derive(Debug, Default)]
pub(crate) struct Layer {
    log: Log,
}

impl Layer {
    /// Takes the next event in host order. The GPU is lazy, so a submission's [`Execution`] may come much later, but
    /// always before the `HostWait` or `WaitIdle` that saw it end.
    pub fn observe(&mut self, event: &HostEvent) {
        if let HostOp::Rejected(diagnostic) = &event.op {
            self.log.push((**diagnostic).clone());
        }
    }

    /// Takes what an observed submission did. Different queues' arrive in an order that depends on the profile.
    pub fn executed(&mut self, _execution: std::sync::Arc<Execution>) {}

    /// All that it has found so far. Entries are only ever added at the end.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.log.entries()
    }
}
