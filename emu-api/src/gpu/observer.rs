//! How the debug layer and the measurements hear of what the GPU does.

use std::sync::Arc;

use emu_core::{FencePoint, SubmissionReport};

use crate::common::origin::Site;
use crate::driver::Plan;
use crate::linked::{Execution, HostEvent, Submission};

/// A submission that has ended.
pub(crate) struct Finished<'a> {
    /// The position of its event in the stream.
    pub event: u64,
    pub site: &'a Arc<Site>,
    pub submission: &'a Submission,
    pub plan: &'a Plan,
    pub report: &'a SubmissionReport,
    pub execution: &'a Arc<Execution>,
}

pub(crate) trait Observer {
    /// The next event, in host order. One that fails is left out, and a wait comes once it has ended.
    fn event(&mut self, _event: &HostEvent) {}

    fn started(&mut self, _submission: &Submission, _site: &Arc<Site>) {}

    /// Different queues' come in an order that depends on the profile.
    fn finished(&mut self, _finished: &Finished) {}

    /// A queue has signalled a fence, or got past a wait. Only with a timeline.
    fn met_fence(&mut self, _point: FencePoint, _is_wait: bool) {}
}
