//! Memory and everything that stands between it and the units.
//!
//! During a round [`Shared`] is read-only. A core works through its [`Port`], which changes only the core's own caches
//! and its outbox; outboxes are committed afterwards in a fixed order.

pub(crate) mod access_trace;
mod block;
mod cache;
pub(crate) mod codec;
mod dram;
mod outbox;
mod port;
mod shared;

pub(crate) use block::{Block, ByteMask, block_of, pieces};
pub(crate) use cache::{Invalidator, WAYS};
pub(crate) use codec::Effect;
pub(crate) use codec::Home;
pub(crate) use outbox::Mark;
pub(crate) use port::{Core, Port};
pub(crate) use shared::Shared;
