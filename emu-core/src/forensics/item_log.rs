//! Watches one item: which of its reads are wrong, and which writes come of each.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;
use std::sync::Arc;

use emu_shaders::{LANES, Mask};

use super::notes::{Actor, Notes, Seen, WrongLine, WrongRead};
use super::obstacle::{Obstacle, obstacle_to};
use crate::memory::access_trace::{ItemAccess, ItemTrace, Reader};
use crate::memory::{Block, ByteMask, Shared, block_of};
use crate::packet::Caches;
use crate::resource::{BLOCK_BYTES, Surface};
use crate::support::wide::set_bits;

pub(crate) struct ItemLog {
    actor: Actor,
    /// What the command saw on the ideal machine, unless this is it.
    meant: Option<Arc<Seen>>,
    seen: Seen,
    notes: Notes,
    /// The latest wrong line of each block.
    line_of: HashMap<u32, u32>,
    /// The access that the shader is making.
    site: Option<u32>,
    /// The first wrong read of the thread that is in each lane.
    lanes: [Option<WrongRead>; LANES],
    /// Lanes that have written since their last wrong read, so that the next belongs to another thread.
    spent: Mask,
}

/// Adds a sight of a block. Bytes that change while one command runs prove nothing, and are never compared.
pub(super) fn remember(seen: &mut Seen, block: u32, bytes: &Block, unstable: ByteMask) {
    match seen.entry(block) {
        Entry::Vacant(entry) => _ = entry.insert((*bytes, unstable)),
        Entry::Occupied(entry) => {
            let (first, all) = entry.into_mut();
            *all |= unstable;
            *all |= ByteMask::differing(first, bytes);
        }
    }
}

impl ItemLog {
    pub(super) fn new(actor: Actor, meant: Option<Arc<Seen>>) -> Self {
        let (seen, notes, line_of) = Default::default();
        Self { actor, meant, seen, notes, line_of, site: None, lanes: [None; LANES], spent: 0 }
    }

    pub(super) fn finish(mut self) -> (Actor, Notes, Seen) {
        self.notes.tainted.sort_by_key(|(address, _)| *address);
        self.notes.tainted.shrink_to_fit();
        // No lane took the wrong bytes, so a fixed function did.
        let whole = self.notes.lines.first().map(|line| WrongRead {
            line: 0,
            site: None,
            offset: line.wrong.first_in(0..256).unwrap_or(0) as u8 & !3,
            size: 4,
        });
        self.notes.first = self.notes.first.or(whole);
        (self.actor, self.notes, self.seen)
    }

    fn saw(&mut self, shared: &Shared, block: u32, bytes: &Block, reader: Option<Reader>, surface: Option<&Surface>) {
        let Some(meant) = &self.meant else { return remember(&mut self.seen, block, bytes, ByteMask::NONE) };
        if self.line_of.get(&block).is_some_and(|&line| self.notes.lines[line as usize].got == *bytes) {
            return;
        }
        let wrong = meant
            .get(&block)
            .map_or(ByteMask::NONE, |(meant, unstable)| ByteMask::differing(meant, bytes).without(*unstable));
        if wrong.is_empty() {
            self.line_of.remove(&block);
        } else {
            self.line_of.insert(block, self.notes.lines.len() as u32);
            let physical = shared.dram.translate(block);
            // What the unit has written itself is in no shared place yet.
            let is_own = self.notes.writes.iter().any(|(written, _)| *written == physical);
            let obstacle = match reader {
                Some(reader) => obstacle_to(shared, block, bytes, reader, surface),
                None => (shared.config.bypasses_l2.back_ends && shared.is_dirty_in_l2(physical))
                    .then_some(Obstacle::DirtyInCache(Caches::L2)),
            };
            let obstacle = obstacle.filter(|&cause| cause != Obstacle::StaleLine || !is_own);
            self.notes.lines.push(WrongLine {
                block,
                physical,
                got: *bytes,
                wrong,
                obstacle,
                by_back_end: reader.is_none(),
                owner: surface.map(Surface::owner),
            });
        }
    }

    /// The first wrong part of some bytes that it has just seen.
    fn wrong_part(&self, bytes: Range<u64>) -> Option<WrongRead> {
        bytes.clone().step_by(16).find_map(|start| {
            let offset = (start % BLOCK_BYTES) as usize;
            let size = (bytes.end - start).min(16).min(BLOCK_BYTES - offset as u64) as usize;
            let line = *self.line_of.get(&block_of(start))?;
            let is_wrong = self.notes.lines[line as usize].wrong.first_in(offset..offset + size).is_some();
            is_wrong.then_some(WrongRead { line, site: self.site, offset: offset as u8, size: size as u8 })
        })
    }

    fn lanes_read(&mut self, mask: Mask, bytes: &dyn Fn(usize) -> Range<u64>) {
        if self.line_of.is_empty() {
            return;
        }
        for lane in set_bits(mask) {
            let is_free = self.lanes[lane].is_none() || self.spent >> lane & 1 == 1;
            if let Some(read) = is_free.then(|| self.wrong_part(bytes(lane))).flatten() {
                self.lanes[lane] = Some(read);
                self.spent &= !(1 << lane);
                self.notes.first.get_or_insert(read);
            }
        }
    }
}

impl ItemTrace for ItemLog {
    fn note(&mut self, shared: &Shared, access: ItemAccess) {
        match access {
            ItemAccess::Batch(shader) => {
                (self.notes.shader, self.lanes, self.spent) = (Some(shader.clone()), [None; LANES], 0);
            }
            ItemAccess::Site(site) => self.site = Some(site),
            ItemAccess::Line { block, bytes, reader, surface } => self.saw(shared, block, bytes, reader, surface),
            ItemAccess::LanesRead(mask, bytes) => self.lanes_read(mask, bytes),
            ItemAccess::UniformRead(bytes) => self.notes.first = self.notes.first.or_else(|| self.wrong_part(bytes)),
            ItemAccess::LanesWrote(mask, address) => {
                self.spent |= mask;
                self.notes.tainted.extend(set_bits(mask).filter_map(|lane| Some((address(lane), self.lanes[lane]?))));
            }
            ItemAccess::Copied(written) if !self.line_of.is_empty() => {
                let tainted: Vec<_> =
                    written.filter_map(|(address, source)| Some((address, self.wrong_part(source)?))).collect();
                self.notes.tainted.extend(tainted);
            }
            ItemAccess::Copied(_) => {}
            ItemAccess::Drew(physical, mask) => self.notes.writes.push((physical, mask)),
            ItemAccess::Stored(physical, mask) => {
                self.notes.stores = true;
                self.notes.writes.push((physical, mask));
            }
        }
    }
}
