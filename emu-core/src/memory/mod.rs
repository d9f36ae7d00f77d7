//! Memory and everything that stands between it and the units.
//!
//! During a round [`Shared`] is read-only. A core works through its [`Port`], which changes only the core's own caches
//! and its write buffer; write buffers are committed afterwards in a fixed order.

pub(crate) mod access_trace;
mod block;
mod cache;
pub(crate) mod codec;
mod dram;
mod port;
mod shared;
mod write_buffer;

pub(crate) use block::{Block, ByteMask, block_of, pieces};
pub(crate) use cache::{Invalidator, WAYS};
pub(crate) use codec::BlockMetadata;
pub(crate) use codec::Effect;
pub(crate) use dram::is_reserved;
pub(crate) use port::{Core, Port};
pub(crate) use shared::Shared;
pub(crate) use write_buffer::Mark;
