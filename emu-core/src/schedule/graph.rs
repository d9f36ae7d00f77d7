//! Turns a submission's packets into nodes, with an edge wherever a packet or D3D12 promises order, and no other.

use std::collections::HashMap;
use std::ops::Range;

use smallvec::SmallVec;

use super::ledger::{Account, Ledger};
use super::node::{Body, Edge, Node, NodeId, Role};
use super::uses::{Use, Uses, span, targets_of};
use crate::memory::Shared;
use crate::{Calls, Order, Packet, RangeSet, Scope, Stages, Surface, Work};

const BACK_ENDS: Stages = Stages::DEPTH.union(Stages::TARGET);
const GEOMETRY: Stages = Stages::INDEX.union(Stages::VERTEX);
const PIXELS: Stages = Stages::PIXEL.union(BACK_ENDS);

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
    let Cutter { nodes, links, uses, .. } = cutter;
    Linker::new(nodes, &links, &uses.list, shared).link(links)
}

/// Cuts packets into nodes.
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
            Packet::Discard { range, initialise } => {
                let scope = Scope { range: Some(range.clone()), holds: Stages::all() };
                self.push_sync(Body::Discard(range, initialise), scope, Stages::all());
            }
            Packet::Probe(scope, surface) => {
                self.push_sync(Body::Probe(surface), Scope { holds: Stages::empty(), ..scope }, Stages::empty())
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
                self.push_sync(Body::Join, Scope { range: None, holds: kind }, other);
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

fn arguments<T>(calls: &Calls<T>, words: usize) -> Option<(crate::Indirect, usize)> {
    match calls {
        Calls::Direct(_) => None,
        Calls::Indirect(indirect) => Some((indirect.clone(), words)),
    }
}

/// Adds the edges, in program order.
struct Linker<'a> {
    shared: &'a Shared,
    nodes: Vec<Node>,
    uses: &'a [Use],
    ledger: Ledger,
    /// The account of packets without a range.
    machine: Account,
    /// Packets with a range since the last one without.
    ranged_syncs: Vec<NodeId>,
    /// Physical memory that work writes, and that queries do.
    written: RangeSet,
    results: RangeSet,
    last_on_target: HashMap<(Surface, u32), NodeId>,
    events: HashMap<u32, NodeId>,
    last_query: NodeId,
    /// The edges into the node being linked.
    edges: Vec<(NodeId, Edge)>,
}

impl<'a> Linker<'a> {
    fn new(nodes: Vec<Node>, links: &[Link], uses: &'a [Use], shared: &'a Shared) -> Self {
        let (mut ordered, mut written, mut results) = (Vec::new(), Vec::new(), Vec::new());
        let add = |list: &mut Vec<Range<u64>>, range: &Range<u64>| {
            shared.dram.for_each_physical(range.clone(), |range| list.push(range))
        };
        for link in links {
            match link {
                Link::Sync { scope: Scope { range: Some(range), .. }, .. } => add(&mut ordered, range),
                Link::Query(range) => add(&mut results, range),
                _ => {}
            }
        }
        for used in uses.iter().filter(|used| used.writes) {
            add(&mut written, &used.range);
            if used.sequence.is_some() {
                add(&mut ordered, &used.range);
            }
        }
        ordered.extend_from_slice(&results);
        Self {
            shared,
            nodes,
            uses,
            ledger: Ledger::new(ordered),
            machine: Account::default(),
            ranged_syncs: Vec::new(),
            written: written.into(),
            results: results.into(),
            last_on_target: HashMap::new(),
            events: HashMap::new(),
            last_query: 0,
            edges: Vec::new(),
        }
    }

    fn link(mut self, links: Vec<Link>) -> Vec<Node> {
        for (node, link) in links.into_iter().enumerate() {
            match link {
                _ if self.shared.config.order == Order::Ideal => self.follow(node.checked_sub(1)),
                Link::Work { stages, uses, targets, continues } => {
                    self.follow(continues.then(|| node - 1).into_iter().chain(self.nodes[node].predicate));
                    self.link_work(node, stages, uses, &targets);
                }
                Link::Sync { scope, awaits, event } => {
                    self.follow(event.and_then(|event| self.events.get(&event).copied()));
                    self.link_sync(node, &scope, awaits);
                }
                Link::Signal(event, stages) => {
                    self.follow(self.machine.last_sync);
                    self.machine.take_users(stages, |user| self.edges.push((user, Edge::End)));
                    self.machine.add_user(node, stages);
                    self.events.insert(event, node);
                }
                Link::Query(range) => {
                    let first = std::mem::replace(&mut self.last_query, node);
                    self.follow(first..node);
                    self.shared.dram.for_each_physical(range, |range| {
                        self.ledger.accounts(&range).for_each(|account| account.add_sync(node, Stages::COPY));
                    });
                }
            }
            self.edges.sort_unstable_by_key(|&(earlier, edge)| (earlier, edge as u8));
            self.edges.dedup_by_key(|(earlier, _)| *earlier);
            for (earlier, edge) in self.edges.drain(..).filter(|(earlier, _)| *earlier != node) {
                self.nodes[earlier].successors.push((node as u32, edge));
                self.nodes[node].held_by += 1;
            }
        }
        self.nodes
    }

    fn follow(&mut self, earlier: impl IntoIterator<Item = NodeId>) {
        self.edges.extend(earlier.into_iter().map(|earlier| (earlier, Edge::End)));
    }

    fn link_work(&mut self, id: NodeId, stages: Stages, uses: Range<usize>, targets: &[(Surface, u32)]) {
        let (node, edges) = (&mut self.nodes[id], &mut self.edges);
        edges.extend(self.machine.holders(stages).map(|holder| (holder, Edge::End)));
        self.machine.add_user(id, stages);
        for used in &self.uses[uses] {
            self.shared.dram.for_each_physical(used.range.clone(), |range| {
                if let Role::Front { contested } = &mut node.role {
                    *contested |= self.written.overlaps(&range);
                }
                node.reads_queries |= self.results.overlaps(&range);
                for account in self.ledger.accounts(&range) {
                    edges.extend(account.holders(used.stage).map(|holder| (holder, Edge::End)));
                    account.add_user(id, used.stage);
                    let earlier =
                        used.sequence.and_then(|sequence| account.last_in_sequence[sequence as usize].replace(id));
                    edges.extend(earlier.map(|earlier| (earlier, Edge::Launch)));
                }
            });
        }
        for target in targets {
            if let Some(earlier) = self.last_on_target.insert(*target, id).filter(|earlier| *earlier != id) {
                edges.push((earlier, Edge::Tile));
                node.earlier_on_tiles.push(earlier as u32);
            }
        }
    }

    fn link_sync(&mut self, node: NodeId, scope: &Scope, awaits: Stages) {
        let edges = &mut self.edges;
        edges.extend(self.machine.last_sync.map(|earlier| (earlier, Edge::End)));
        let Some(range) = &scope.range else {
            edges.extend(self.ranged_syncs.drain(..).map(|earlier| (earlier, Edge::End)));
            self.machine.take_users(awaits, |user| edges.push((user, Edge::End)));
            return self.machine.add_sync(node, scope.holds);
        };
        self.ranged_syncs.push(node);
        self.shared.dram.for_each_physical(range.clone(), |range| {
            for account in self.ledger.accounts(&range) {
                edges.extend(account.last_sync.map(|earlier| (earlier, Edge::End)));
                account.take_users(awaits, |user| edges.push((user, Edge::End)));
                account.add_sync(node, scope.holds);
            }
        });
    }
}
