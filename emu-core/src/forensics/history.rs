//! What a run read and wrote, and in which order.

use std::any::Any;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::item_log::{ItemLog, remember};
use super::notes::{Actor, Notes, Seen, WrongRead};
use super::obstacle::{Obstacle, decoded, unreadable};
use crate::config::Compression;
use crate::machine::Machine;
use crate::memory::access_trace::{AccessTrace, ItemTrace, MachineStep, MemoryState};
use crate::memory::{Block, ByteMask, block_of, pieces};
use crate::packet::{Caches, Packet, Work};
use crate::resource::{Owner, Surface};

pub(super) struct ItemRecord {
    pub actor: Actor,
    /// Steps of one round see nothing of each other, unless they share a core.
    pub round: u64,
    pub core: usize,
    pub cycle: u64,
    pub notes: Notes,
}

/// A read by the host or the display.
pub(super) struct OutsideRead {
    pub owner: Option<Owner>,
    /// Where its blocks lay, and what hid their newest bytes.
    pub blocks: HashMap<u32, (u32, Option<Obstacle>)>,
}

/// The record of one run.
#[derive(Default)]
pub struct History {
    /// The ideal run, unless this is it.
    pub(super) reference: Option<Arc<History>>,
    pub(super) seen: HashMap<Actor, Arc<Seen>>,
    /// Where each submission has the packets that are actors, by ticket.
    packets: HashMap<u64, Vec<usize>>,
    /// The actor that can skip each predicated one.
    pub(super) predicates: HashMap<Actor, Actor>,
    /// The textures that each draw or clear writes through the back ends.
    pub(super) targets: HashMap<Actor, Vec<Owner>>,
    pub(super) steps: Vec<ItemRecord>,
    /// Each actor's first step, and its first wrong read.
    pub(super) first_step: HashMap<Actor, u32>,
    pub(super) first_wrong: HashMap<Actor, (u32, WrongRead)>,
    /// The steps that wrote each physical block, in order.
    pub(super) writers: HashMap<u32, Vec<(u32, ByteMask)>>,
    /// The cache in which a block that a step wrote was dirty when its round ended: a back end's, or L2 if it went past.
    pub(super) left_dirty: HashMap<(u32, u32), Caches>,
    pub(super) looks: HashMap<Actor, OutsideRead>,
    round: u64,
    /// The submissions, scan-outs and calls of the host that it notes.
    tickets: Range<u64>,
    bytes_left: u64,
}

impl std::fmt::Debug for History {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "History({} steps)", self.steps.len())
    }
}

impl History {
    /// An empty one for these tickets, that takes about `most_bytes` of memory at most. Without a `reference` it becomes
    /// one.
    pub fn new(reference: Option<Arc<Self>>, tickets: Range<u64>, most_bytes: u64) -> Self {
        Self { reference, tickets, bytes_left: most_bytes, ..Self::default() }
    }

    /// Whether it, and its reference, stayed within their memory. Otherwise it explains nothing.
    pub fn is_whole(&self) -> bool {
        self.bytes_left > 0 && self.reference.as_ref().is_none_or(|reference| reference.is_whole())
    }

    /// The ticket of an actor's submission, and the position of its packet there.
    pub fn packet_of(&self, actor: Actor) -> Option<(u64, usize)> {
        let (Actor::Work(ticket, nth) | Actor::Discard(ticket, nth)) = actor else { return None };
        Some((ticket, *self.packets.get(&ticket)?.get(nth as usize)?))
    }

    fn nth(&self, ticket: u64, packet: usize) -> Option<u32> {
        self.packets.get(&ticket)?.binary_search(&packet).ok().map(|nth| nth as u32)
    }

    fn add_submission(&mut self, ticket: u64, packets: &[Packet]) {
        let (mut actors, mut predicate) = (Vec::new(), None);
        for (position, packet) in packets.iter().enumerate() {
            let actor = Actor::Work(ticket, actors.len() as u32);
            match packet {
                Packet::SetPredicate { .. } => predicate = Some(actor),
                Packet::Predicated(_) => self.predicates.extend(predicate.map(|predicate| (actor, predicate))),
                Packet::Work(_) | Packet::Discard { .. } | Packet::EndQuery(..) => {}
                _ => continue,
            }
            if let Packet::Work(work) | Packet::Predicated(work) = packet {
                self.targets.extend(targets_of(work).map(|owners| (actor, owners)));
            }
            actors.push(position);
        }
        self.packets.insert(ticket, actors);
    }

    fn add_round(&mut self, memory: MemoryState, traces: Vec<(Box<dyn ItemTrace>, usize, u64)>) {
        self.round += 1;
        for (trace, core, cycle) in traces {
            let Ok(log) = (trace as Box<dyn Any>).downcast::<ItemLog>() else { continue };
            let (actor, mut notes, seen) = log.finish();
            for line in notes.lines.iter_mut().filter(|line| !line.by_back_end) {
                line.obstacle = (memory.back_end_holding)(line.physical).map(Obstacle::DirtyInCache).or(line.obstacle);
            }
            if self.reference.is_some() {
                let step = self.steps.len() as u32;
                let is_past_l2 = !notes.stores && memory.shared.config.bypasses_l2.back_ends;
                let in_l2 = |block| (is_past_l2 && memory.shared.is_dirty_in_l2(block)).then_some(Caches::L2);
                let held = |&(block, _): &(u32, ByteMask)| {
                    Some(((step, block), in_l2(block).or((memory.back_end_holding)(block))?))
                };
                self.left_dirty.extend(notes.writes.iter().filter_map(held));
            }
            let known = Arc::make_mut(self.seen.entry(actor).or_default());
            let before = known.len();
            seen.into_iter().for_each(|(block, (bytes, unstable))| remember(known, block, &bytes, unstable));
            let added = (known.len() - before) * size_of::<(u32, Block, ByteMask)>();
            self.bytes_left = self.bytes_left.saturating_sub(2 * added as u64);
            self.add_step(ItemRecord { actor, round: self.round, core, cycle, notes });
        }
    }

    fn add_write(&mut self, memory: MemoryState, actor: Actor, range: Range<u64>) {
        let blocks = pieces(range.start, (range.end - range.start) as usize);
        let writes =
            blocks.map(|(block, within, _)| (memory.shared.dram.translate(block), ByteMask::of(within))).collect();
        self.add_alone(actor, Notes { writes, ..Notes::default() });
    }

    /// Notes that the host or the display reads memory: a buffer's, or a surface's.
    fn add_look(&mut self, memory: MemoryState, actor: Actor, range: Range<u64>, surface: Option<&Surface>) {
        let MemoryState { shared, back_end_holding } = memory;
        let is_display = matches!(actor, Actor::Display(_));
        let understands = if is_display { shared.config.understands.display } else { Compression::Cleared };
        let look = |block: u32| {
            let physical = shared.dram.translate(block);
            let dirty = back_end_holding(physical).or(shared.is_dirty_in_l2(physical).then_some(Caches::L2));
            let hidden = dirty.map(Obstacle::DirtyInCache).or(unreadable(shared, surface, block, understands));
            (block, (physical, hidden.or(decoded(shared, surface, block))))
        };
        let blocks = block_of(range.start)..=block_of(range.end.saturating_sub(1));
        self.bytes_left = self.bytes_left.saturating_sub(32 * blocks.size_hint().0 as u64);
        if self.is_whole() && self.reference.is_some() {
            self.looks
                .insert(actor, OutsideRead { owner: surface.map(Surface::owner), blocks: blocks.map(look).collect() });
        }
        self.add_alone(actor, Notes::default());
    }

    fn add_alone(&mut self, actor: Actor, notes: Notes) {
        self.round += 1;
        self.add_step(ItemRecord { actor, round: self.round, core: 0, cycle: 0, notes });
    }

    fn add_step(&mut self, mut step: ItemRecord) {
        let Notes { writes, lines, tainted, .. } = &step.notes;
        let bytes = size_of::<ItemRecord>()
            + 3 * size_of_val(&writes[..])
            + size_of_val(&lines[..])
            + size_of_val(&tainted[..]);
        self.bytes_left = self.bytes_left.saturating_sub(bytes as u64);
        if !self.is_whole() {
            return;
        }
        let index = self.steps.len() as u32;
        for (block, mask) in std::mem::take(&mut step.notes.writes) {
            let writers = self.writers.entry(block).or_default();
            match writers.last_mut() {
                Some((last, all)) if *last == index => *all |= mask,
                _ => writers.push((index, mask)),
            }
        }
        self.first_step.entry(step.actor).or_insert(index);
        if let Some(read) = step.notes.first {
            self.first_wrong.entry(step.actor).or_insert((index, read));
        }
        self.steps.push(step);
    }
}

impl AccessTrace for History {
    fn item_trace(&self, ticket: u64, packet: usize) -> Option<Box<dyn ItemTrace>> {
        let actor = Actor::Work(ticket, self.nth(ticket, packet).filter(|_| self.is_whole())?);
        let meant = self.reference.as_ref().map(|reference| reference.seen.get(&actor).cloned().unwrap_or_default());
        Some(Box::new(ItemLog::new(actor, meant)))
    }

    fn note(&mut self, memory: MemoryState, step: MachineStep) {
        match step {
            MachineStep::Start { ticket, packets } if self.tickets.contains(&ticket) => {
                self.add_submission(ticket, packets)
            }
            MachineStep::Round(traces) => self.add_round(memory, traces),
            MachineStep::Discard { ticket, packet, range } => {
                self.nth(ticket, packet).inspect(|&nth| self.add_write(memory, Actor::Discard(ticket, nth), range));
            }
            MachineStep::QueryResult { ticket, packet, range } => {
                self.nth(ticket, packet).inspect(|&nth| self.add_write(memory, Actor::Work(ticket, nth), range));
            }
            MachineStep::ScanOut { ticket, surface } if self.tickets.contains(&ticket) => {
                self.add_look(memory, Actor::Display(ticket), surface.range(), Some(surface));
            }
            MachineStep::HostRead { call, range, surface } if self.tickets.contains(&call) => {
                self.add_look(memory, Actor::Host(call), range, surface)
            }
            MachineStep::HostWrite { call, range } if self.tickets.contains(&call) => {
                self.add_write(memory, Actor::Host(call), range)
            }
            MachineStep::Start { .. }
            | MachineStep::ScanOut { .. }
            | MachineStep::HostRead { .. }
            | MachineStep::HostWrite { .. } => {}
        }
    }
}

impl Machine {
    /// From now on, notes reads and writes in `history`.
    pub fn keep_history(&mut self, history: History) {
        self.cores.access_trace = Some(Box::new(history));
    }

    /// The history that was being kept.
    pub fn take_history(&mut self) -> Option<History> {
        Some(*(self.cores.access_trace.take()? as Box<dyn Any>).downcast().ok()?)
    }
}

fn targets_of(work: &Work) -> Option<Vec<Owner>> {
    match work {
        Work::Draw(draw) => {
            let targets = draw.targets.iter().chain([&draw.depth, &draw.stencil]).flatten();
            Some(targets.map(|target| target.surface.owner()).collect())
        }
        Work::Clear(clear) => Some(vec![clear.surface.owner()]),
        _ => None,
    }
}
