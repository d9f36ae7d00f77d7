//! News of a running GPU, for another thread.

use crossbeam_channel::Receiver;

use super::shared::Device;
use crate::observers::Progress;

/// A device's [`Progress`]. Iterating blocks until the next event, and ends when the device and all its objects are
/// gone.
#[derive(Debug)]
pub struct ProgressEvents(Receiver<Progress>);

impl Device {
    /// Reports each later submission as the GPU starts it, even while another thread is inside a long wait.
    pub fn progress(&self) -> ProgressEvents {
        let (sender, receiver) = crossbeam_channel::unbounded();
        self.0.with(|host| host.observers.listeners.subscribe(host.submissions, sender));
        ProgressEvents(receiver)
    }
}

impl ProgressEvents {
    /// The events that have arrived, without blocking.
    pub fn arrived(&self) -> impl Iterator<Item = Progress> {
        self.0.try_iter()
    }
}

impl Iterator for ProgressEvents {
    type Item = Progress;

    fn next(&mut self) -> Option<Progress> {
        self.0.recv().ok()
    }
}
