//! One step of a submission's graph.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::config::Compression;
use crate::packet::{Caches, Indirect, Query, Work};
use crate::raster::GeometryTask;
use crate::report::tally::Statistics;
use crate::resource::Surface;
use crate::support::random::Random;
use crate::task::Task;
use crate::task::calls::Call;

/// A node's position in its graph, which is program order.
pub(super) type NodeId = usize;

/// How a node holds back a later one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dependency {
    /// Until it has ended.
    End,
    /// Until its last item has been launched, so the two still overlap in time.
    Launch,
    /// Tile by tile: the later one may start as soon as this one's tiles are known.
    Tile,
}

pub(super) enum Body {
    /// The command processor reads records whose calls have this many words.
    Fetch(Indirect, usize),
    Predicate {
        address: u64,
        skip_if_zero: bool,
    },
    /// Work that is not free yet, with its fetched calls. Of a draw, this is the geometry.
    Work(Work, Vec<Call>),
    /// The pixels of the draw before it.
    Pixels(Option<Arc<GeometryTask>>),
    Decompress(Surface, Compression),
    /// What the last three become when they are free.
    Items(Arc<dyn Task>),
    Wait {
        latency: u64,
    },
    /// Ends when its predecessors have, at no cost.
    Join,
    Flush(Option<Range<u64>>, Caches),
    Invalidate(Option<Range<u64>>, Caches),
    Discard(Range<u64>, Caches, Vec<Surface>),
    /// Reports on the nodes from `first` up to itself.
    Query {
        address: u64,
        query: Query,
        first: NodeId,
    },
}

/// What a node is to the scheduler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// Reads arguments or vertices for the node after it.
    Front {
        /// The submission also writes what it reads.
        contested: bool,
    },
    Work,
    /// A decompression pass.
    Pass,
    Sync,
    /// Follows earlier work, and holds the queue for none of it.
    Observer,
}

pub(super) struct Node {
    pub packet: usize,
    pub body: Body,
    pub role: Role,
    /// The node whose value can skip this one.
    pub predicate: Option<NodeId>,
    /// Of a predicate: its work is skipped.
    pub skips: bool,
    /// It reads a query's result, which no cache hears of.
    pub reads_queries: bool,
    /// The probes that look when it ends, with their packets. They are no nodes, so they change no order.
    pub probes: Vec<(usize, Surface)>,

    /// Edges that still hold it back.
    pub held_by: u32,
    pub successors: SmallVec<[(u32, Dependency); 4]>,
    /// The last draw or clear before it on each of its targets.
    pub earlier_on_tiles: SmallVec<[u32; 2]>,
    /// It and all before it on its targets have run the tiles with smaller keys.
    pub tiles_done_below: u64,

    /// Where order is drawn at random, the free node of highest rank goes first.
    pub rank: u64,
    /// Its items in the order that they run, if that is not their own.
    pub shuffled: Vec<u32>,
    pub items: usize,
    pub items_done: usize,
    /// Summed over cores.
    pub work_cycles: u64,
    pub weight: u64,
    pub statistics: Statistics,
    pub finished: bool,

    /// When the last of the work that it follows began.
    pub reached: u64,
    /// When it can start.
    pub ready: u64,
    pub end: u64,
}

impl Node {
    pub fn new(packet: usize, body: Body, role: Role, ready: u64) -> Self {
        Self {
            packet,
            body,
            role,
            predicate: None,
            skips: false,
            reads_queries: false,
            probes: Vec::new(),
            held_by: 0,
            successors: SmallVec::new(),
            earlier_on_tiles: SmallVec::new(),
            tiles_done_below: 0,
            rank: 0,
            shuffled: Vec::new(),
            items: 0,
            items_done: 0,
            work_cycles: 0,
            weight: 0,
            statistics: Statistics::default(),
            finished: false,
            reached: ready,
            ready,
            end: 0,
        }
    }

    pub fn task(&self) -> Option<&Arc<dyn Task>> {
        if let Body::Items(task) = &self.body { Some(task) } else { None }
    }

    /// The item that runs at this position.
    pub fn item_at(&self, position: usize) -> usize {
        self.shuffled.get(position).map_or(position, |&item| item as usize)
    }

    /// One item's part of a sum over those that have run.
    pub fn per_item(&self, sum: u64) -> Option<u64> {
        sum.checked_div(self.items_done as u64).map(|part| part.max(1))
    }
}

/// Ranks nodes at random, and none below a node that it holds back, so that a late one can overtake many.
pub(super) fn rank(nodes: &mut [Node], random: &mut Random) {
    for id in (0..nodes.len()).rev() {
        let needed = nodes[id].successors.iter().map(|&(successor, _)| nodes[successor as usize].rank);
        nodes[id].rank = needed.max().unwrap_or_else(|| random.next());
    }
}
