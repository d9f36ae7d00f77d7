//! Turns a submission's packets into nodes, with an edge wherever a packet or D3D12 promises order, and no other.

mod cut;
mod ledger;
mod link;
mod uses;

use std::ops::Range;

use smallvec::SmallVec;

use super::node::Node;
use crate::memory::Shared;
use crate::{Packet, Scope, Stages, Surface};

/// A node's place among the others, which becomes edges once all nodes are known.
enum Link {
    Work {
        stages: Stages,
        /// Positions in the list of uses.
        uses: Range<usize>,
        /// Surfaces and layers that it reaches tile by tile.
        targets: SmallVec<[(Surface, u32); 2]>,
        /// It is a later node of the same command as the one before it.
        continues: bool,
    },
    Sync {
        scope: Scope,
        awaits: Stages,
        event: Option<u32>,
    },
    Signal(u32, Stages),
    Query(Range<u64>),
}

/// The nodes of a submission whose first packet is decoded at `start`.
pub(super) fn build(packets: Vec<Packet>, start: u64, shared: &Shared) -> Vec<Node> {
    let (nodes, links, uses) = cut::cut(packets, start, shared);
    link::Linker::new(nodes, &links, &uses, shared).link(links)
}
