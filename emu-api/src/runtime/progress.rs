//! News of a running GPU, for another thread.

use std::sync::Arc;

use crossbeam_channel::Receiver;

use crate::{Device, Site};

/// The GPU has started a submission.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// How many submissions the device had accepted before this one.
    pub submission: u64,
    /// The name of its queue.
    pub queue: String,
    /// Its `execute_command_lists` call.
    pub site: Arc<Site>,
}

/// A device's [`Progress`]. Iterating blocks until the next event, and ends when the device and all its objects are
/// gone.
#[derive(Debug)]
pub struct ProgressEvents(Receiver<Progress>);

impl Device {
    /// Reports each later submission as the GPU starts it, even while another thread is inside a long wait.
    pub fn progress(&self) -> ProgressEvents {
        let (sender, receiver) = crossbeam_channel::unbounded();
        self.0.with(|host| host.gpu.subscribe(sender));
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
