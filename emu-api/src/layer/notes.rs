//! Barriers that have yet to prove useful.

use std::sync::Arc;

use crate::common::origin::Site;
use crate::common::resource_info::ResourceInfo;
use crate::rules::ResourceStates;

/// A barrier that is redundant unless it proves useful before the submission ends.
#[derive(Debug)]
pub(super) struct Note {
    pub useful: bool,
    /// A hash of its identity without list and position, so that one pass of a loop can excuse another.
    pub key: u64,
    pub site: Arc<Site>,
    pub resource: Option<ResourceInfo>,
    pub waste: Waste,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Waste {
    OrdersNothing,
    Unused(ResourceStates),
    Promotes(ResourceStates),
}
