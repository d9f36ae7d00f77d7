//! Cuts packets into nodes, and notes what each uses.

use std::collections::HashMap;
use std::ops::Range;

use smallvec::SmallVec;

use super::uses::{Use, Uses, targets_of};
use crate::memory::Shared;
use crate::packet::{Caches, Calls, Packet, Scope, Stages, Work};
use crate::resource::Surface;
use crate::schedule::node::{Body, Node, NodeId, Role};
use crate::support::range_set::span;

const BACK_ENDS: Stages = Stages::DEPTH.union(Stages::TARGET);
const GEOMETRY: Stages = Stages::INDEX.union(Stages::VERTEX);
const PIXELS: Stages = Stages::PIXEL.union(BACK_ENDS);

pub(super) fn cut(packets: Vec<Packet>, start: u64, shared: &Shared) -> (Vec<Node>, Vec<Link>, Vec<Use>) {
    let mut cutter = Cutter {
        shared,
        nodes: Vec::with_capacity(packets.len()),
        links: Vec::with_capacity(packets.len()),
        uses: Uses::default(),
        packet: 0,
        decoded: start,
        predicate: None,
        queries: HashMap::new(),
        last_kind: None,
    };
    for (position, packet) in packets.into_iter().enumerate() {
        cutter.packet = position;
        cutter.add(packet);
    }
    (cutter.nodes, cutter.links, cutter.uses.list)
}

struct Cutter<'a> {
    shared: &'a Shared,
    nodes: Vec<Node>,
    links: Vec<Link>,
    uses: Uses,
    packet: usize,
    /// When the command processor gets to the packet.
    decoded: u64,
    predicate: Option<NodeId>,
    /// The first node of each begun query, by its address.
    queries: HashMap<u64, NodeId>,
    /// The stages of the last draw or dispatch.
    last_kind: Option<Stages>,
}

impl Cutter<'_> {
    fn push(&mut self, body: Body, role: Role, link: Link) {
        self.nodes.push(Node::new(self.packet, body, role, self.decoded));
        self.links.push(link);
    }

    fn push_sync(&mut self, body: Body, scope: Scope, awaits: Stages) {
        self.push(body, Role::Sync, Link::Sync { scope, awaits, event: None });
    }

    /// Runs `collect`, and returns the positions of the uses that it added.
    fn collect(&mut self, collect: impl FnOnce(&mut Uses)) -> Range<usize> {
        let first = self.uses.list.len();
        collect(&mut self.uses);
        first..self.uses.list.len()
    }

    fn add(&mut self, packet: Packet) {
        let prices = &self.shared.config.cycles;
        match packet {
            Packet::Work(work) => self.add_work(work),
            Packet::Predicated(work) => {
                let first = self.nodes.len();
                self.add_work(work);
                for node in self.nodes[first..].iter_mut().filter(|node| node.role != Role::Sync) {
                    node.predicate = self.predicate;
                }
            }
            Packet::SetPredicate { address, skip_if_zero } => {
                self.predicate = Some(self.nodes.len());
                let uses = self.collect(|uses| uses.read(span(address, 8), Stages::INDIRECT));
                let link = Link::Work { stages: Stages::INDIRECT, uses, targets: SmallVec::new(), continues: false };
                self.push(Body::Predicate { address, skip_if_zero }, Role::Front { contested: false }, link);
            }
            Packet::Wait(scope, stages) => {
                let latency = if stages.intersects(BACK_ENDS) { prices.wait_end_of_pipe } else { prices.wait };
                self.push_sync(Body::Wait { latency }, scope, stages);
            }
            Packet::Flush(scope, caches) => {
                self.push_sync(Body::Flush(scope.range.clone(), caches), scope, Stages::empty())
            }
            Packet::Invalidate(scope, caches) => {
                self.push_sync(Body::Invalidate(scope.range.clone(), caches), scope, Stages::empty())
            }
            Packet::Decompress(scope, surface, level) => {
                self.push(
                    Body::Decompress(surface, level),
                    Role::Pass,
                    Link::Sync { scope, awaits: Stages::empty(), event: None },
                );
            }
            Packet::SignalEvent(event, stages) => self.push(Body::Join, Role::Observer, Link::Signal(event, stages)),
            Packet::WaitEvent(scope, event) => {
                self.push(
                    Body::Wait { latency: prices.wait },
                    Role::Sync,
                    Link::Sync { scope, awaits: Stages::empty(), event: Some(event) },
                );
            }
            Packet::Discard { range, owner, stages: (awaits, holds), initialise } => {
                let scope = Scope { range: Some(range.clone()), owner, holds };
                let spared = if owner.is_some() { Caches::empty() } else { Caches::COLOUR | Caches::DEPTH };
                self.push_sync(Body::Discard(range, Caches::all() - spared, initialise), scope, awaits);
            }
            Packet::Probe(surface) => {
                self.nodes.last_mut().into_iter().for_each(|node| node.probes.push((self.packet, surface)))
            }
            Packet::BeginQuery(address) => drop(self.queries.insert(address, self.nodes.len())),
            Packet::EndQuery(address, query) => {
                let first = self.queries.remove(&address).unwrap_or(self.nodes.len());
                self.push(
                    Body::Query { address, query, first },
                    Role::Observer,
                    Link::Query(span(address, query.size_bytes())),
                );
            }
        }
    }

    fn add_work(&mut self, work: Work) {
        let (stages, indirect) = match &work {
            Work::Draw(draw) => (GEOMETRY, arguments(&draw.calls, if draw.index_buffer.is_some() { 5 } else { 4 })),
            Work::Dispatch(dispatch) => (Stages::COMPUTE, arguments(&dispatch.calls, 3)),
            Work::Clear(clear) => (clear.stage, None),
            Work::Fill(fill) => (fill.stage, None),
            Work::CopyBuffer { .. } | Work::CopyTexture(_) => (Stages::COPY, None),
            Work::Resolve(_) => (Stages::RESOLVE, None),
        };
        if !self.shared.config.overlaps_draws_and_dispatches && matches!(work, Work::Draw(_) | Work::Dispatch(_)) {
            let kind = if stages == GEOMETRY { GEOMETRY | PIXELS } else { stages };
            if let Some(other) = self.last_kind.replace(kind).filter(|last| *last != kind) {
                self.push_sync(Body::Join, Scope { holds: kind, ..Scope::everything() }, other);
            }
        }
        self.decoded += self.shared.config.cycles.command;
        let (front, continues) = (Role::Front { contested: false }, indirect.is_some());
        if let Some((indirect, words)) = indirect {
            let uses = self.collect(|uses| uses.add_arguments(&indirect));
            self.push(
                Body::Fetch(indirect, words),
                front,
                Link::Work { stages: Stages::INDIRECT, uses, targets: SmallVec::new(), continues: false },
            );
        }
        let uses = self.collect(|uses| uses.add_work(&work));
        let (mut targets, mut pixels) = (SmallVec::new(), None);
        match &work {
            Work::Clear(clear) => targets.push((clear.surface, clear.layer)),
            Work::Draw(draw) => {
                let targets = targets_of(draw).map(|(target, _)| (target.surface, target.layer)).collect();
                pixels = Some(Link::Work {
                    stages: PIXELS,
                    uses: self.collect(|uses| uses.add_pixels(draw)),
                    targets,
                    continues: true,
                });
            }
            _ => {}
        }
        let role = if pixels.is_some() { front } else { Role::Work };
        self.push(Body::Work(work, Vec::new()), role, Link::Work { stages, uses, targets, continues });
        if let Some(link) = pixels {
            self.push(Body::Pixels(None), Role::Work, link);
        }
    }
}

fn arguments<T>(calls: &Calls<T>, words: usize) -> Option<(crate::packet::Indirect, usize)> {
    match calls {
        Calls::Direct(_) => None,
        Calls::Indirect(indirect) => Some((indirect.clone(), words)),
    }
}

/// A node's place among the others, which becomes edges once all nodes are known.
pub(super) enum Link {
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
