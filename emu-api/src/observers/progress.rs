//! Tells other threads of each submission that starts.

use std::sync::Arc;

use crossbeam_channel::Sender;

use crate::common::name::Name;
use crate::common::origin::Site;
use crate::gpu::Observer;
use crate::linked::{HostEvent, HostOp, Submission};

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

#[derive(Default)]
pub(crate) struct Listeners {
    queues: Vec<Arc<Name>>,
    /// Each with the id of the first submission that it is to hear of.
    senders: Vec<(u64, Sender<Progress>)>,
}

impl Listeners {
    pub fn subscribe(&mut self, first_submission: u64, sender: Sender<Progress>) {
        self.senders.push((first_submission, sender));
    }
}

impl Observer for Listeners {
    fn event(&mut self, event: &HostEvent) {
        if let HostOp::CreateQueue { name, .. } = &event.op {
            self.queues.push(name.clone());
        }
    }

    fn started(&mut self, &Submission { id, queue, .. }: &Submission, site: &Arc<Site>) {
        let news = || Progress { submission: id, queue: self.queues[queue].get(), site: site.clone() };
        self.senders.retain(|(first, sender)| id < *first || sender.send(news()).is_ok());
    }
}
