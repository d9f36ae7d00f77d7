//! Adds the edges, in program order.

use std::collections::HashMap;
use std::ops::Range;

use super::cut::Link;
use super::range_tracker::{RangeState, RangeTracker, StageUse};
use super::uses::Use;
use crate::config::Order;
use crate::memory::Shared;
use crate::packet::{Scope, Stages};
use crate::resource::Surface;
use crate::schedule::node::{Dependency, Node, NodeId, Role};
use crate::support::range_set::RangeSet;

pub(super) struct Linker<'a> {
    shared: &'a Shared,
    nodes: Vec<Node>,
    uses: &'a [Use],
    range_tracker: RangeTracker,
    /// The range state of packets without a range.
    machine: RangeState,
    /// That of work with large resource arrays, if there is any. Such work may use any memory, so every packet with a
    /// range orders it, as on a real GPU.
    bindless: Option<RangeState>,
    /// Some of that work writes.
    writes_anywhere: bool,
    full_barrier: Option<NodeId>,
    /// Packets with a range since the last one without.
    ranged_syncs: Vec<NodeId>,
    /// Physical memory that work writes, and that queries do.
    written: RangeSet,
    results: RangeSet,
    last_on_target: HashMap<(Surface, u32), NodeId>,
    events: HashMap<u32, NodeId>,
    last_query: NodeId,
    /// The edges into the node being linked.
    edges: Vec<(NodeId, Dependency)>,
}

impl<'a> Linker<'a> {
    pub fn new(nodes: Vec<Node>, links: &[Link], uses: &'a [Use], shared: &'a Shared) -> Self {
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
        for (used, range) in
            uses.iter().filter(|used| used.writes).filter_map(|used| Some((used, used.range.as_ref()?)))
        {
            add(&mut written, range);
            if used.sequence.is_some() {
                add(&mut ordered, range);
            }
        }
        ordered.extend_from_slice(&results);
        Self {
            shared,
            nodes,
            uses,
            range_tracker: RangeTracker::new(ordered),
            machine: RangeState::default(),
            bindless: uses.iter().any(|used| used.range.is_none()).then(RangeState::default),
            writes_anywhere: uses.iter().any(|used| used.range.is_none() && used.writes),
            full_barrier: None,
            ranged_syncs: Vec::new(),
            written: written.into(),
            results: results.into(),
            last_on_target: HashMap::new(),
            events: HashMap::new(),
            last_query: 0,
            edges: Vec::new(),
        }
    }

    pub fn link(mut self, links: Vec<Link>) -> Vec<Node> {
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
                    self.machine.take_users(StageUse::any(stages), |user| self.edges.push((user, Dependency::End)));
                    self.machine.add_user(node, StageUse::any(stages));
                    self.events.insert(event, node);
                }
                Link::Query(range) => {
                    let first = std::mem::replace(&mut self.last_query, node);
                    self.follow(first..node);
                    self.shared.dram.for_each_physical(range, |range| {
                        for range_state in self.range_tracker.range_states(&range) {
                            range_state.has_query_result = true;
                            range_state.add_sync(node, StageUse::any(Stages::COPY));
                        }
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
        self.edges.extend(earlier.into_iter().map(|earlier| (earlier, Dependency::End)));
    }

    fn link_work(&mut self, id: NodeId, stages: Stages, uses: Range<usize>, targets: &[(Surface, u32)]) {
        let (node, edges) = (&mut self.nodes[id], &mut self.edges);
        edges.extend(self.machine.holders(StageUse::any(stages)).map(|holder| (holder, Dependency::End)));
        self.machine.add_user(id, StageUse::any(stages));
        for used in &self.uses[uses] {
            let Some(range) = used.range.clone() else {
                if let Role::Front { contested } = &mut node.role {
                    *contested = true;
                }
                let range_state = self.bindless.get_or_insert_default();
                edges.extend(range_state.holders(used.traffic).map(|holder| (holder, Dependency::End)));
                range_state.add_user(id, used.traffic);
                continue;
            };
            self.shared.dram.for_each_physical(range, |range| {
                if let Role::Front { contested } = &mut node.role {
                    *contested |= self.writes_anywhere || self.written.overlaps(&range);
                }
                node.reads_queries |= self.results.overlaps(&range);
                for range_state in
                    self.range_tracker.range_states(&range).map(|range_state| range_state.pass(self.full_barrier))
                {
                    edges.extend(range_state.holders(used.traffic).map(|holder| (holder, Dependency::End)));
                    range_state.add_user(id, used.traffic);
                    let earlier =
                        used.sequence.and_then(|sequence| range_state.last_in_sequence[sequence as usize].replace(id));
                    edges.extend(earlier.map(|earlier| (earlier, Dependency::Launch)));
                }
            });
        }
        for target in targets {
            if let Some(earlier) = self.last_on_target.insert(*target, id).filter(|earlier| *earlier != id) {
                edges.push((earlier, Dependency::Tile));
                node.earlier_on_tiles.push(earlier as u32);
            }
        }
    }

    fn link_sync(&mut self, node: NodeId, scope: &Scope, awaits: Stages) {
        let edges = &mut self.edges;
        let [awaits, holds] = [awaits, scope.holds].map(|stages| StageUse { stages, owner: scope.owner });
        edges.extend(self.machine.last_sync.map(|earlier| (earlier, Dependency::End)));
        let Some(range) = &scope.range else {
            edges.extend(self.ranged_syncs.drain(..).map(|earlier| (earlier, Dependency::End)));
            self.machine.take_users(awaits, |user| edges.push((user, Dependency::End)));
            if awaits.stages.is_all() && holds.stages.is_all() {
                self.full_barrier = Some(node);
            }
            return self.machine.add_sync(node, holds);
        };
        self.ranged_syncs.push(node);
        let mut synchronise = |range_state: &mut RangeState, awaits, holds| {
            edges.extend(range_state.last_sync.map(|earlier| (earlier, Dependency::End)));
            range_state.take_users(awaits, |user| edges.push((user, Dependency::End)));
            range_state.add_sync(node, holds);
        };
        if let Some(range_state) = &mut self.bindless {
            synchronise(range_state, StageUse::any(awaits.stages), StageUse::any(holds.stages));
        }
        self.shared.dram.for_each_physical(range.clone(), |range| {
            self.range_tracker
                .range_states(&range)
                .for_each(|range_state| synchronise(range_state.pass(self.full_barrier), awaits, holds));
        });
    }
}
