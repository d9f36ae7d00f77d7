//! What a run read and wrote, and in which order, kept to explain wrong bytes.
//!
//! The program runs twice. The first run, on an ideal machine, keeps the blocks that each command saw. The second
//! compares its reads with those, and notes for each wrong one where the right bytes were, and which writes came of it.
//! Noting changes nothing that the machine does.

mod trail;
mod witness;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

pub use trail::{Cause, Hop, Trail};
pub(crate) use witness::Witness;

use crate::memory::codec::level_of;
use crate::memory::{Block, ByteMask, Home, Reader, Shared, block_of, pieces};
use crate::{Caches, Compression, Owner, Packet, Surface, Work};

/// Something that reads or writes memory. It is the same in every run of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Actor {
    /// A submission's ticket, and the position among those of its packets that are the same on every profile.
    Work(u64, u32),
    /// The same, for a discard.
    Discard(u64, u32),
    /// A call of the host, by the number that the driver gave it.
    Host(u64),
    /// A scan-out's ticket.
    Display(u64),
}

/// The machine at one moment.
#[derive(Clone, Copy)]
pub(crate) struct Scene<'a> {
    pub shared: &'a Shared,
    /// The colour or depth cache in which a physical block is dirty.
    pub back_end_holding: &'a dyn Fn(u32) -> Option<Caches>,
}

/// The blocks that one command saw on the ideal machine, each with the bytes that changed under it.
type Seen = HashMap<u32, (Block, ByteMask)>;

/// A read of a block that gave other bytes than on the ideal machine.
struct WrongLine {
    block: u32,
    physical: u32,
    got: Block,
    wrong: ByteMask,
    /// What kept the newest bytes from the reader.
    obstacle: Option<Cause>,
    by_back_end: bool,
    /// The texture that it was read as a part of.
    owner: Option<Owner>,
}

/// Part of a [`WrongLine`] that a shader or a fixed function took.
#[derive(Clone, Copy)]
struct WrongRead {
    line: u32,
    /// The access in the shader's source.
    site: Option<u32>,
    offset: u8,
    size: u8,
}

/// What one item, or one call of the host, did.
#[derive(Default)]
struct Notes {
    /// Physical blocks.
    writes: Vec<(u32, ByteMask)>,
    /// Some went past the back end, and so past its compression.
    stores: bool,
    lines: Vec<WrongLine>,
    /// Addresses that were written from a wrong read, sorted once the item ends.
    tainted: Vec<(u64, WrongRead)>,
    /// The first wrong read, for writes that cannot be tied to one.
    first: Option<WrongRead>,
    shader: Option<emu_shaders::Shader>,
}

struct Step {
    actor: Actor,
    /// Steps of one round see nothing of each other, unless they share a core.
    round: u64,
    core: usize,
    cycle: u64,
    notes: Notes,
}

/// A read by the host or the display.
struct Look {
    owner: Option<Owner>,
    /// Where its blocks lay, and what hid their newest bytes.
    blocks: HashMap<u32, (u32, Option<Cause>)>,
}

/// The record of one run.
#[derive(Default)]
pub struct History {
    /// The ideal run, unless this is it.
    reference: Option<Arc<History>>,
    seen: HashMap<Actor, Arc<Seen>>,
    /// Where each submission has the packets that are actors, by ticket.
    packets: HashMap<u64, Vec<usize>>,
    /// The actor that can skip each predicated one.
    predicates: HashMap<Actor, Actor>,
    /// The textures that each draw or clear writes through the back ends.
    targets: HashMap<Actor, Vec<Owner>>,
    steps: Vec<Step>,
    /// Each actor's first step, and its first wrong read.
    first_step: HashMap<Actor, u32>,
    first_wrong: HashMap<Actor, (u32, WrongRead)>,
    /// The steps that wrote each physical block, in order.
    writers: HashMap<u32, Vec<(u32, ByteMask)>>,
    /// The cache in which a block that a step wrote was dirty when its round ended: a back end's, or L2 if it went past.
    left_dirty: HashMap<(u32, u32), Caches>,
    looks: HashMap<Actor, Look>,
    round: u64,
    bytes_left: u64,
}

impl std::fmt::Debug for History {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "History({} steps)", self.steps.len())
    }
}

impl History {
    /// An empty one that takes about `most_bytes` of memory at most. Without a `reference` it becomes one.
    pub fn new(reference: Option<Arc<Self>>, most_bytes: u64) -> Self {
        Self { reference, bytes_left: most_bytes, ..Self::default() }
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

    pub(crate) fn add_submission(&mut self, ticket: u64, packets: &[Packet]) {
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

    /// What a core takes along to run some of a packet's items.
    pub(crate) fn witness(&self, ticket: u64, packet: usize) -> Option<Box<Witness>> {
        let actor = Actor::Work(ticket, self.nth(ticket, packet).filter(|_| self.is_whole())?);
        let meant = self.reference.as_ref().map(|reference| reference.seen.get(&actor).cloned().unwrap_or_default());
        Some(Box::new(Witness::new(actor, meant)))
    }

    /// Takes back a round's witnesses in the order of their commits, each with its core and its cycle.
    pub(crate) fn add_round(&mut self, scene: Scene, witnesses: impl IntoIterator<Item = (Box<Witness>, usize, u64)>) {
        self.round += 1;
        for (witness, core, cycle) in witnesses {
            let (actor, mut notes, seen) = witness.finish();
            for line in notes.lines.iter_mut().filter(|line| !line.by_back_end) {
                line.obstacle = (scene.back_end_holding)(line.physical).map(Cause::DirtyInCache).or(line.obstacle);
            }
            if self.reference.is_some() {
                let step = self.steps.len() as u32;
                let is_past_l2 = !notes.stores && scene.shared.config.bypasses_l2.back_ends;
                let in_l2 = |block| (is_past_l2 && scene.shared.is_dirty_in_l2(block)).then_some(Caches::L2);
                let held = |&(block, _): &(u32, ByteMask)| {
                    Some(((step, block), in_l2(block).or((scene.back_end_holding)(block))?))
                };
                self.left_dirty.extend(notes.writes.iter().filter_map(held));
            }
            let known = Arc::make_mut(self.seen.entry(actor).or_default());
            let before = known.len();
            seen.into_iter().for_each(|(block, (bytes, unstable))| witness::remember(known, block, &bytes, unstable));
            let added = (known.len() - before) * size_of::<(u32, Block, ByteMask)>();
            self.bytes_left = self.bytes_left.saturating_sub(2 * added as u64);
            self.add_step(Step { actor, round: self.round, core, cycle, notes });
        }
    }

    pub(crate) fn add_discard(&mut self, scene: Scene, ticket: u64, packet: usize, range: Range<u64>) {
        if let Some(nth) = self.nth(ticket, packet) {
            self.add_write(scene, Actor::Discard(ticket, nth), range);
        }
    }

    pub(crate) fn add_query(&mut self, scene: Scene, ticket: u64, packet: usize, result: Range<u64>) {
        if let Some(nth) = self.nth(ticket, packet) {
            self.add_write(scene, Actor::Work(ticket, nth), result);
        }
    }

    pub(crate) fn add_write(&mut self, scene: Scene, actor: Actor, range: Range<u64>) {
        let blocks = pieces(range.start, (range.end - range.start) as usize);
        let writes =
            blocks.map(|(block, within, _)| (scene.shared.dram.translate(block), ByteMask::of(within))).collect();
        self.add_alone(actor, Notes { writes, ..Notes::default() });
    }

    /// Notes that the host or the display reads memory: a buffer's, or a surface's.
    pub(crate) fn add_look(&mut self, scene: Scene, actor: Actor, range: Range<u64>, surface: Option<&Surface>) {
        let Scene { shared, back_end_holding } = scene;
        let is_display = matches!(actor, Actor::Display(_));
        let understands = if is_display { shared.config.understands.display } else { Compression::Cleared };
        let look = |block: u32| {
            let physical = shared.dram.translate(block);
            let dirty = back_end_holding(physical).or(shared.is_dirty_in_l2(physical).then_some(Caches::L2));
            let hidden = dirty.map(Cause::DirtyInCache).or(unreadable(shared, surface, block, understands));
            (block, (physical, hidden.or(decoded(shared, surface, block))))
        };
        let blocks = block_of(range.start)..=block_of(range.end.saturating_sub(1));
        self.bytes_left = self.bytes_left.saturating_sub(32 * blocks.size_hint().0 as u64);
        if self.is_whole() && self.reference.is_some() {
            self.looks.insert(actor, Look { owner: surface.map(Surface::owner), blocks: blocks.map(look).collect() });
        }
        self.add_alone(actor, Notes::default());
    }

    fn add_alone(&mut self, actor: Actor, notes: Notes) {
        self.round += 1;
        self.add_step(Step { actor, round: self.round, core: 0, cycle: 0, notes });
    }

    fn add_step(&mut self, mut step: Step) {
        let Notes { writes, lines, tainted, .. } = &step.notes;
        let bytes =
            size_of::<Step>() + 3 * size_of_val(&writes[..]) + size_of_val(&lines[..]) + size_of_val(&tainted[..]);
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

/// What kept a block's newest bytes from a reader that got `bytes`, apart from the back ends' caches.
fn obstacle(shared: &Shared, block: u32, bytes: &Block, reader: Reader, surface: Option<&Surface>) -> Option<Cause> {
    let (bypass, understands) = (&shared.config.bypasses_l2, &shared.config.understands);
    let (bypasses, level) = match reader {
        Reader::Shader | Reader::Coherent => (false, understands.shader_reads),
        Reader::Index => (bypass.index_fetch, Compression::Plain),
        Reader::Command => (bypass.command_processor, Compression::Plain),
        Reader::CopyEngine => (bypass.copy_engine, understands.copy_engine),
    };
    let physical = shared.dram.translate(block);
    let is_in_l2 = shared.is_dirty_in_l2(physical);
    if is_in_l2 && bypasses {
        return Some(Cause::DirtyInCache(Caches::L2));
    }
    let mut newest = Block::ZERO;
    shared.read(physical, is_in_l2, &mut newest);
    if let Some(home) = surface.and_then(|surface| Home::of(surface, block.wrapping_sub(surface.first_block()))) {
        shared.expand(&home, level, &mut newest);
    }
    unreadable(shared, surface, block, level)
        .or((newest != *bytes).then_some(Cause::StaleLine))
        .or(decoded(shared, surface, block))
}

/// Suspects a block's metadata if it is not plain, since a write past the back ends leaves that as it was.
fn decoded(shared: &Shared, surface: Option<&Surface>, block: u32) -> Option<Cause> {
    unreadable(shared, surface, block, Compression::Plain).map(|_| Cause::StaleMetadata)
}

/// Why a reader that understands only so much compression cannot read a block.
fn unreadable(shared: &Shared, surface: Option<&Surface>, block: u32, understands: Compression) -> Option<Cause> {
    let home = surface.and_then(|surface| Home::of(surface, block.wrapping_sub(surface.first_block())))?;
    match level_of(shared.code_at(home.metadata, home.key)) {
        level if level <= understands => None,
        Compression::Cleared => Some(Cause::FastCleared),
        _ => Some(Cause::Compressed),
    }
}
