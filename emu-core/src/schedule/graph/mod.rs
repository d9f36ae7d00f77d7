//! Turns a submission's packets into nodes, with an edge wherever a packet or D3D12 promises order, and no other.

mod cut;
mod link;
mod range_tracker;
mod uses;

use super::node::Node;
use crate::memory::Shared;
use crate::packet::Packet;

/// The nodes of a submission whose first packet is decoded at `start`.
pub(super) fn build(packets: Vec<Packet>, start: u64, shared: &Shared) -> Vec<Node> {
    let (nodes, links, uses) = cut::cut(packets, start, shared);
    link::Linker::new(nodes, &links, &uses, shared).link(links)
}
