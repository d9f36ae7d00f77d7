//! Resources that share memory: who may take it over from whom.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use emu_core::{PAGE_BYTES, RangeSet};

use super::claims::Key;
use super::definedness::data_of;
use super::history::{Act, Mode, Record, Touch};
use super::order::{BarrierSides, Order};
use super::races::Clash;
use super::scope::Scope;
use super::subject::Subject;
use crate::common::barrier::BarrierKind;
use crate::common::interval_index::IntervalIndex;
use crate::common::origin::Site;
use crate::common::resource_info::ResourceInfo;
use crate::common::sides::Sides;
use crate::diagnostic::{Code, Fix};
use crate::rules::BarrierSync;
use crate::stream::event::TileRun;

impl Scope<'_> {
    /// It only orders: each resource keeps its contents until another writes the memory. What it deactivates has
    /// finished, so a return to that resource needs no UAV barrier as well.
    pub fn aliasing_barrier(&mut self, before: Option<&ResourceInfo>, after: Option<&ResourceInfo>) {
        self.claims.epoch += 1;
        let epoch = self.claims.epoch;
        if let Some(before) = before.filter(|before| Some(*before) != after) {
            self.settle_before(before.id(), epoch);
        }
        if let Some(after) = after {
            // Readers can be many, so they are settled only when they come back.
            if let Some((since, _)) = self.claims.last_from_any.filter(|(_, other)| *other != after.id()) {
                self.settle_before(after.id(), since);
            }
            self.claims.activated.insert(after.id(), epoch);
        }
        match (before, after) {
            (Some(_), Some(_)) => {}
            (None, Some(after)) => {
                self.claims.last_from_any = Some((epoch, after.id()));
                self.aliases_in_use(after, after.range(), Mode::Read)
                    .into_iter()
                    .for_each(|key| self.resources[key].local.history.settle());
            }
            (Some(before), None) => self.give_up(before, epoch),
            (None, None) => self.claims.all_given_up = epoch,
        }
    }

    fn settle_before(&mut self, id: u32, epoch: u32) {
        let records =
            self.resources[id].subresources.iter_mut().flat_map(|subresource| subresource.local.history.records_mut());
        records.filter(|record| record.epoch < epoch).for_each(|record| record.order = Order::complete());
    }

    /// Hands a resource's memory to any alias, with what it had been handed itself.
    fn give_up(&mut self, resource: &ResourceInfo, epoch: u32) {
        self.claims.given_up.insert(resource.id(), epoch);
        for key in self.aliases_in_use(resource, resource.range(), Mode::Write) {
            for record in self.resources[key].local.history.records_mut() {
                record.yields_to_all = self.claims.is_handed_over(key.0, record, resource.id())
                    || record.successors.contains_key(&(resource.id(), 0));
            }
        }
    }

    /// The subresources of others whose claims conflict with an access of this mode to some addresses.
    fn aliases_in_use(&self, resource: &ResourceInfo, addresses: Range<u64>, mode: Mode) -> BTreeSet<Key> {
        let memory = self.resources.tiles.memory(resource, &[addresses]);
        self.claims.rivals(resource.id(), memory.ranges(), mode).into_iter().map(|(key, ..)| key).collect()
    }

    /// Lets an enhanced barrier on a resource wait for the work of its aliases, which their own barriers flush.
    /// A change of layout then stands for that work in every stage, since later uses have to follow it anyway.
    pub fn inherit_through(&mut self, subject: Subject, barrier: &BarrierSides, changes_layout: bool) {
        if !subject.resource.can_alias() {
            return;
        }
        let stages = if changes_layout { BarrierSync::all() } else { barrier.sync.after() };
        let mut aliases = self.aliases_in_use(subject.resource, subject.resource.range_of(subject.index), Mode::Write);
        aliases.extend(&self.resources[subject.key()].local.predecessors);
        for key in aliases {
            for record in self.resources[key].local.history.records_mut() {
                let finished = record.order.is_reached_by(barrier.sync.before(), record.act.stage())
                    || record.held_by_successors.intersects(barrier.sync.before())
                    || record.act.usage().is_none();
                if (finished && (record.mode == Mode::Read || record.order.flushed))
                    || record.successors.contains_key(&subject.key())
                    || self.claims.is_handed_over(key.0, record, subject.resource.id())
                {
                    *record.successors.entry(subject.key()).or_default() |= stages;
                    if record.is_settled() {
                        record.held_by_successors |= barrier.sync.after();
                    }
                }
            }
            self.note_changed(key);
        }
    }

    /// Checks accesses against those that other resources made to the same memory.
    pub fn check_aliases(&mut self, subject: Subject, touches: &[Touch]) {
        let Subject { resource, index, .. } = subject;
        for &touch in touches.iter().filter(|touch| resource.can_alias() && touch.act.touches_memory()) {
            let memory = self
                .resources
                .tiles
                .memory(resource, touch.bytes.map_or(&[resource.range_of(index)], RangeSet::ranges));
            self.check_aliases_on_other_queues(subject, touch, &memory);
            let near = if resource.is_reserved() { memory.clone() } else { memory.bounds().unwrap_or_default().into() };
            for (key, ..) in self.claims.rivals(resource.id(), near.ranges(), touch.mode) {
                self.check_alias(subject, touch, &memory, key);
            }
        }
    }

    fn check_alias(&mut self, subject: Subject, touch: Touch, memory: &RangeSet, key: Key) {
        let old = self.resources[key.0].info.clone();
        let is_unordered = |record: &&Record| {
            record.act.touches_memory()
                && (record.mode, touch.mode) != (Mode::Read, Mode::Read)
                && !self.claims.yields(key.0, record, subject.key(), touch)
        };
        let clash = self.resources[key].local.history.records().rev().filter(is_unordered).find_map(|record| {
            let bytes = record.overlap(Some(&self.resources.tiles.addresses(&old, memory)), &old.range_of(key.1))?;
            Some(Clash::with_record(self.stamp, record, touch, bytes))
        });
        let Some(clash) = clash else { return };
        let (earlier, later) = (clash.earlier.describe(), touch.act.describe(touch.mode));
        let message = format!(
            "{} is {later} after {old} was {earlier} in the same memory, with no aliasing barrier between",
            subject.name()
        );
        let barrier = BarrierKind::Aliasing { before: Some(old), after: Some(subject.resource.clone()) };
        self.reports
            .push(clash.label(subject.diagnostic(Code::AliasingHazard, message)).fix(Fix::Insert(vec![barrier])));
        self.claims.epoch += 1;
        self.claims.activated.insert(subject.resource.id(), self.claims.epoch);
    }

    /// Has an access claim its subresource's memory. A write also ends the claims that have been handed to it.
    pub fn claim(&mut self, subject: Subject, touch: Touch) {
        let (Subject { resource, index, .. }, kind) = (subject, usize::from(touch.mode != Mode::Read));
        if !resource.can_alias() || !touch.act.touches_memory() {
            return;
        }
        let whole = [resource.range_of(index)];
        // A reserved resource may have thousands of runs, so it claims only the tiles that it reaches.
        let tiles_of =
            |bytes: &Range<u64>| bytes.start / PAGE_BYTES * PAGE_BYTES..bytes.end.next_multiple_of(PAGE_BYTES);
        let claimed: RangeSet = match touch.bytes.filter(|_| resource.is_reserved()) {
            Some(bytes) => {
                bytes.ranges().iter().map(tiles_of).collect::<RangeSet>().intersection(&whole[0].clone().into())
            }
            None if std::mem::replace(&mut self.resources[subject.key()].local.has_claimed[kind], true) => {
                RangeSet::default()
            }
            None => whole[0].clone().into(),
        };
        let runs = self.resources.tiles.runs(resource, claimed.ranges());
        runs.for_each(|(memory, _)| self.claims.by_mode[kind].insert(memory, subject.key()));
        if touch.mode == Mode::Read {
            return;
        }
        let taken = self
            .resources
            .tiles
            .memory(resource, touch.bytes.filter(|_| resource.is_reserved()).map_or(&whole, RangeSet::ranges));
        for (key, kind, range) in self.claims.rivals(resource.id(), taken.ranges(), Mode::Write) {
            let local = &mut self.resources[key].local;
            let mut records = local.history.records().filter(|record| record.act.touches_memory());
            if records.all(|record| self.claims.yields(key.0, record, subject.key(), touch)) {
                let (mut rest, claims) = (RangeSet::from(range.clone()), &mut self.claims.by_mode[kind]);
                rest.subtract(&taken);
                claims.remove(&range, key);
                rest.ranges().iter().for_each(|range| claims.insert(range.clone(), key));
                local.has_claimed[kind] = false;
                if local.history.records().any(|record| record.successors.contains_key(&subject.key())) {
                    self.resources[subject.key()].local.predecessors.push(key);
                }
            }
        }
    }

    /// Checks the accesses of one command against each other, which no barrier can lie between.
    pub fn check_aliases_within(&mut self, touches: &[(Subject, Touch)]) {
        let shared = || touches.iter().enumerate().filter(|(_, (subject, _))| subject.resource.can_alias());
        if shared().all(|(_, (_, touch))| touch.mode == Mode::Read) {
            return;
        }
        let memory_of = |(subject, touch): &(Subject, Touch)| {
            let whole = [subject.resource.range_of(subject.index)];
            self.resources.tiles.memory(subject.resource, touch.bytes.map_or(&whole, RangeSet::ranges))
        };
        let mut written = IntervalIndex::default();
        for (position, write) in shared().filter(|(_, (_, touch))| touch.mode != Mode::Read) {
            written.insert(memory_of(write).bounds().unwrap_or_default(), position);
        }
        let found = shared().find_map(|(_, used)| {
            let memory = memory_of(used);
            let mut writes = written.overlapping(memory.bounds()?).map(|(_, position)| &touches[position]);
            Some((
                writes.find(|write| {
                    write.0.resource != used.0.resource && memory_of(write).first_overlap(&memory).is_some()
                })?,
                used,
            ))
        });
        if let Some(((writer, write), (other, touch))) = found {
            let (written, used) = (write.act.describe(write.mode), touch.act.describe(touch.mode));
            let message =
                format!("one command has {} {written} and {} {used}, in the same memory", writer.name(), other.name());
            let advice = "place them apart: no aliasing barrier can stand within a command";
            self.reports.push(writer.diagnostic(Code::AliasingHazard, message).advice(advice));
        }
    }

    pub fn map_tiles(&mut self, site: &Arc<Site>, resource: &ResourceInfo, mappings: &[TileRun]) {
        if !self.require_alive(resource, site) {
            return;
        }
        let pages: RangeSet = mappings.iter().map(|mapping| mapping.pages.clone()).collect();
        mappings.iter().for_each(|mapping| self.resources.tiles.remap(resource.id(), mapping));
        self.resources[resource.id()].dangling.iter_mut().for_each(|(dangling, _)| dangling.subtract(&pages));
        let runs = self.resources.tiles.runs(resource, pages.ranges());
        let mapped: RangeSet =
            runs.map(|(memory, shift)| memory.start.wrapping_sub(shift)..memory.end.wrapping_sub(shift)).collect();
        for index in resource.subresources_within(&pages) {
            let (subject, bytes) =
                (self.visit(resource, index, site), pages.intersection(&resource.range_of(index).into()));
            self.access(subject, Touch { act: Act::Remap, mode: Mode::Write, bytes: Some(&bytes) }, Order::complete());
            if !resource.desc().is_buffer() {
                self.resources.contents.remap(
                    resource,
                    index,
                    &bytes,
                    &mapped.intersection(&data_of(resource, index)),
                    site,
                );
            }
        }
    }
}
