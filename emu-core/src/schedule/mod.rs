//! When packets run.
//!
//! A submission becomes a graph whose edges are all the order that its packets ask for. The profile's [`Order`] then
//! picks among the nodes that are free, and [`Cores`] runs their items in rounds.
//!
//! [`Order`]: crate::Order

mod adversarial;
mod caches;
mod cores;
mod drain;
mod fence;
mod graph;
mod in_order;
mod node;
mod processor;
mod queues;
mod submission;
mod worker_pool;

pub(crate) use adversarial::Adversary;
pub(crate) use cores::Cores;
pub(crate) use in_order::step_in_order;
pub(crate) use queues::{Queues, Taken};
pub(crate) use submission::{Removal, Submission};
