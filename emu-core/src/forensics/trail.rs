//! Follows a wrong byte back to the first wrong read.

use std::ops::Range;

use super::history::{History, ItemRecord, OutsideRead};
use super::notes::{Actor, WrongRead};
use super::obstacle::Obstacle;
use crate::memory::block_of;
use crate::packet::Caches;
use crate::resource::{BLOCK_BYTES, Owner};

/// One wrong read by the GPU.
#[derive(Clone, Copy)]
pub struct Hop<'a> {
    /// The reader.
    pub actor: Actor,
    /// When its item ran.
    pub cycle: u64,
    /// The shader's file and line, unless a fixed function read.
    pub shader_line: Option<(&'a str, u32)>,
    /// The first byte read.
    pub address: u64,
    /// What it got.
    pub got: &'a [u8],
    /// What it got on the ideal machine.
    pub meant: &'a [u8],
}

/// The way of some damage, from where it was seen back to where it began.
#[derive(Clone)]
pub struct Trail<'a> {
    /// The last is the first wrong read. With none, the look itself was.
    pub hops: Vec<Hop<'a>>,
    /// What went wrong there.
    pub cause: Obstacle,
    /// Whose bytes that read should have got.
    pub writer: Option<Actor>,
    /// Who overwrote them.
    pub intruder: Option<Actor>,
}

/// A read whose bytes are wrong.
struct WrongBytes {
    step: u32,
    address: u64,
    physical: u32,
    obstacle: Option<Obstacle>,
    owner: Option<Owner>,
}

impl History {
    /// Explains a byte that `look` found wrong. Past `most_hops` its cause is unknown.
    pub fn trail(&self, look: Actor, address: u64, most_hops: usize) -> Option<Trail<'_>> {
        let ideal = self.reference.as_deref().filter(|_| self.is_whole())?;
        let OutsideRead { owner, blocks } = self.looks.get(&look)?;
        let (&(physical, obstacle), owner) = (blocks.get(&block_of(address))?, *owner);
        let mut question = WrongBytes { step: *self.first_step.get(&look)?, address, physical, obstacle, owner };
        let mut trail = Trail { hops: Vec::new(), cause: Obstacle::Unknown, writer: None, intruder: None };
        while let Some((step, read)) = self.answer(ideal, &question, &mut trail) {
            if trail.hops.len() == most_hops {
                return Some(Trail { cause: Obstacle::Unknown, ..trail });
            }
            let ItemRecord { actor, cycle, notes, .. } = &self.steps[step as usize];
            let line = &notes.lines[read.line as usize];
            let bytes: Range<usize> = usize::from(read.offset)..usize::from(read.offset) + usize::from(read.size);
            let base = u64::from(line.block) * BLOCK_BYTES;
            trail.hops.push(Hop {
                actor: *actor,
                cycle: *cycle,
                shader_line: read.site.and_then(|site| notes.shader.as_ref()?.site(site)),
                address: base + bytes.start as u64,
                got: &line.got.0[bytes.clone()],
                meant: &ideal.seen.get(actor)?.get(&line.block)?.0.0[bytes.clone()],
            });
            let address = base + line.wrong.first_in(bytes.clone()).unwrap_or(bytes.start) as u64;
            question =
                WrongBytes { step, address, physical: line.physical, obstacle: line.obstacle, owner: line.owner };
        }
        Some(trail)
    }

    /// The steps before `end` that wrote the byte, in order.
    fn writers_of(&self, question: &WrongBytes, end: u32) -> impl DoubleEndedIterator<Item = u32> + Clone {
        let offset = (question.address % BLOCK_BYTES) as usize;
        let all = self.writers.get(&question.physical).map_or(&[][..], Vec::as_slice);
        let writers = all[..all.partition_point(|(step, _)| *step < end)].iter();
        writers.filter(move |(_, mask)| mask.first_in(offset..offset + 1).is_some()).map(|(step, _)| *step)
    }

    /// The last earlier step that left the block dirty in a back end.
    fn holder_of(&self, question: &WrongBytes) -> Option<u32> {
        let steps = self.writers.get(&question.physical)?.iter().map(|(step, _)| *step);
        steps.rev().find(|&step| step < question.step && self.left_dirty.contains_key(&(step, question.physical)))
    }

    fn actor(&self, step: u32) -> Actor {
        self.steps[step as usize].actor
    }

    /// Sets the trail's cause, or returns the earlier wrong read from which the bytes came.
    fn answer(&self, ideal: &Self, question: &WrongBytes, trail: &mut Trail) -> Option<(u32, WrongRead)> {
        let reader = &self.steps[question.step as usize];
        let turn = |actor| ideal.first_step.get(&actor).copied();
        let own_turn = turn(reader.actor)?;
        let meant = ideal.writers_of(question, own_turn).next_back().map(|step| ideal.actor(step));
        let is_earlier = |&index: &u32| {
            let step = &self.steps[index as usize];
            step.actor != reader.actor && (step.round < reader.round || step.core == reader.core)
        };
        let earlier = self.writers_of(question, question.step).filter(is_earlier);
        let last = earlier.clone().next_back();
        let last_actor = last.map(|step| self.actor(step));
        let has_written = |actor| earlier.clone().rev().any(|step| self.actor(step) == actor);
        let is_stray = |actor| ideal.writers_of(question, u32::MAX).all(|step| ideal.actor(step) != actor);

        // What the back ends compressed for one texture is noise to another.
        let is_an_alias = |actor| {
            let targets =
                self.targets.get(&actor).filter(|_| last.is_some_and(|last| !self.steps[last as usize].notes.stores));
            targets.zip(question.owner).is_some_and(|(targets, owner)| !targets.contains(&owner))
        };
        (trail.writer, trail.intruder) = (meant, None);
        trail.cause = match (meant, last_actor) {
            (Some(Actor::Discard(..)) | None, None) | (_, Some(Actor::Discard(..)))
                if meant.is_none_or(has_written) =>
            {
                Obstacle::Undefined
            }
            (_, Some(actor)) if last_actor != meant && is_stray(actor) => {
                // It wrote where it should not have, because of what it read or tested.
                (trail.cause, trail.intruder) = (Obstacle::Overwritten, last_actor);
                return self.source_of(last?, question.address).or_else(|| self.first_wrong_read(actor));
            }
            (_, Some(actor))
                if last_actor != meant && (turn(actor) > Some(own_turn) || meant.is_none_or(has_written)) =>
            {
                trail.intruder = last_actor;
                Obstacle::Overwritten
            }
            (Some(actor), _) if last_actor != meant => {
                if self.writers_of(question, u32::MAX).all(|step| self.actor(step) != actor) {
                    trail.cause = Obstacle::Unknown;
                    return self.first_wrong_read(actor);
                }
                Obstacle::NotYetWritten
            }
            (_, Some(actor)) if is_an_alias(actor) => Obstacle::Undefined,
            _ => match question.obstacle {
                Some(obstacle) if obstacle != Obstacle::StaleMetadata => obstacle,
                suspect => {
                    // These hold unless the writer was misled itself.
                    let stores = self.steps[last? as usize].notes.stores;
                    trail.cause = match self.left_dirty.get(&(last?, question.physical)) {
                        // Its block left a back end during the reader's own round.
                        Some(&cache) if !stores && cache != Caches::L2 => Obstacle::DirtyInCache(cache),
                        // An older line, in a cache that the write went past, landed on top of it.
                        Some(_) => {
                            trail.intruder = earlier.map(|step| self.actor(step)).rfind(|&actor| Some(actor) != meant);
                            Obstacle::Overwritten
                        }
                        // A back end wrote the whole block back, of which it had changed other bytes.
                        None if stores && suspect.is_none() => {
                            trail.intruder = self.holder_of(question).map(|step| self.actor(step));
                            trail.intruder.map_or(Obstacle::Unknown, |_| Obstacle::Overwritten)
                        }
                        None => suspect.filter(|_| stores).unwrap_or(Obstacle::Unknown),
                    };
                    return self.source_of(last?, question.address).or_else(|| self.first_wrong_read(last_actor?));
                }
            },
        };
        None
    }

    /// The wrong read from which a step made what it wrote at `address`, or else its first.
    fn source_of(&self, step: u32, address: u64) -> Option<(u32, WrongRead)> {
        /// The most that one lane writes at once.
        const REACH: u64 = 64;
        let notes = &self.steps[step as usize].notes;
        let nearest = notes.tainted[..notes.tainted.partition_point(|(start, _)| *start <= address)].last();
        nearest
            .filter(|(start, _)| address - start < REACH)
            .map(|(_, read)| *read)
            .or(notes.first)
            .map(|read| (step, read))
    }

    fn first_wrong_read(&self, actor: Actor) -> Option<(u32, WrongRead)> {
        let skipper = self.predicates.get(&actor).and_then(|predicate| self.first_wrong.get(predicate));
        skipper.or(self.first_wrong.get(&actor)).copied()
    }
}
