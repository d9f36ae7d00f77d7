//! Resources that share memory: who may take it over from whom, and what the others are left with.

use std::ops::Range;
use std::sync::Arc;

use emu_core::{Mapping, RangeSet};

use super::contents::{data_of, needs_initializing};
use super::hazards::{Clash, report_race};
use super::history::{Act, Heir, Mode, Record, Touch};
use super::order::{Dependency, Order};
use super::scope::{Scope, Subject};
use super::tracked::{Resources, Tracked};
use crate::resource_info::Placement;
use crate::{BarrierKind, BarrierSync, Code, Fix, ResourceInfo, Site};

/// Runs of a resource's addresses, each with the heap address that stands behind its first byte.
#[derive(Clone, Debug, Default)]
pub(super) struct Backing(Vec<(Range<u64>, u64)>);

impl Backing {
    pub fn of(resource: &ResourceInfo) -> Self {
        let placed = resource.0.placement == Placement::Placed;
        Self(placed.then(|| (resource.range(), resource.address())).into_iter().collect())
    }

    fn to_heap(&self, own: &RangeSet) -> RangeSet {
        self.0.iter().flat_map(|(run, heap)| shifted(own, run.clone(), *heap)).collect()
    }

    fn to_own(&self, heap: &RangeSet) -> RangeSet {
        self.0.iter().flat_map(|(run, start)| shifted(heap, *start..start + (run.end - run.start), run.start)).collect()
    }

    /// All the heap addresses behind it.
    pub fn memory(&self) -> RangeSet {
        self.0.iter().map(|(run, heap)| *heap..heap + (run.end - run.start)).collect()
    }

    fn remap(&mut self, Mapping { pages, backing }: &Mapping) {
        let kept = self.0.drain(..).flat_map(|(run, heap)| {
            let parts = [run.start..run.end.min(pages.start), run.start.max(pages.end)..run.end];
            parts
                .into_iter()
                .filter(|part| !part.is_empty())
                .map(move |part| (part.clone(), heap + (part.start - run.start)))
        });
        self.0 = kept.chain(backing.map(|heap| (pages.clone(), heap))).collect();
    }
}

/// The part of a set within a window, moved so that the window starts at `start`.
fn shifted(set: &RangeSet, window: Range<u64>, start: u64) -> Vec<Range<u64>> {
    let inside = set.intersection(&window.clone().into());
    inside.ranges().iter().map(|range| range.start - window.start + start..range.end - window.start + start).collect()
}

impl Tracked {
    /// Its addresses that share memory with some of another's.
    pub fn addresses_under(&self, other: &Self, bytes: &RangeSet) -> RangeSet {
        self.backing.to_own(&other.backing.to_heap(bytes))
    }

    /// Unmaps the tiles that lie in a released heap, whose addresses another may take.
    pub fn lose_heap(&mut self, heap: &Range<u64>, release: &Arc<Site>) {
        let mut lost = self.backing.to_own(&heap.clone().into());
        lost.ranges().iter().for_each(|pages| self.backing.remap(&Mapping { pages: pages.clone(), backing: None }));
        self.dangling.iter().for_each(|(earlier, _)| lost.add(earlier));
        self.dangling = Some((lost, release.clone()));
    }

    /// Whether what one writes is data to the other.
    fn understands(&self, other: &Self) -> bool {
        let (a, b) = (&self.info, &other.info);
        let twins = a.desc() == b.desc() && a.address() == b.address() && !needs_initializing(a);
        twins || (a.desc().is_buffer() && b.desc().is_buffer())
    }

    /// An alias has written over these addresses.
    fn overwrite(&mut self, bytes: &RangeSet, site: &Arc<Site>) {
        const HOW: &str = "an alias wrote to its memory here";
        if !self.info.desc().is_buffer() {
            let hit = self.each().filter(|(_, range, _)| bytes.first_overlap(&range.clone().into()).is_some());
            hit.map(|(index, ..)| index).collect::<Vec<_>>().into_iter().for_each(|index| self.spoil(index, site, HOW));
        } else if !bytes.is_empty() {
            self.subresources[0].undefined.add(&bytes.intersection(&data_of(&self.info, 0)));
            self.subresources[0].spoiled_by = (site.clone(), HOW);
        }
    }

    fn defined(&self) -> RangeSet {
        let mut all = RangeSet::default();
        for (index, _, subresource) in self.each() {
            all.add(&data_of(&self.info, index));
            all.subtract(&subresource.undefined);
        }
        all
    }

    fn define_addresses(&mut self, bytes: &RangeSet) {
        self.subresources.iter_mut().for_each(|subresource| subresource.undefined.subtract(bytes));
    }
}

impl Resources {
    /// Finds the aliases of a resource that is new or newly mapped, and takes over the data that they left.
    pub fn place(&mut self, id: u32) {
        self.withdraw(id);
        let memory = self[id].backing.memory();
        for other in self.sharing.clone() {
            let mut theirs = self[other].backing.memory();
            if theirs.first_overlap(&memory).is_none() {
                continue;
            }
            if self[id].understands(&self[other]) {
                let inherited = self[id].addresses_under(&self[other], &self[other].defined());
                self[id].define_addresses(&inherited);
            }
            theirs.subtract(&memory);
            if self[other].released.is_some() && theirs.is_empty() {
                self.forget(other);
            } else {
                self[other].aliases.push(id);
                self[id].aliases.push(other);
            }
        }
        self.sharing.push(id);
    }

    fn withdraw(&mut self, id: u32) {
        self.sharing.retain(|&other| other != id);
        for other in std::mem::take(&mut self[id].aliases) {
            self[other].aliases.retain(|&alias| alias != id);
        }
    }

    /// Drops all but the name of a released resource.
    pub fn forget(&mut self, id: u32) {
        if self[id].info.can_alias() {
            self.withdraw(id);
        }
        self[id].subresources = Vec::new();
    }

    /// Has the aliases of a resource see what it wrote: as data, or as garbage.
    pub fn spread_to_aliases(&mut self, subject: Subject, touch: Touch) {
        let id = subject.resource.id();
        if self[id].aliases.is_empty() || touch.mode == Mode::Read || !touches_memory(touch.act) {
            return;
        }
        let whole = subject.resource.range_of(subject.index).into();
        for other in self[id].aliases.clone() {
            let bytes = self[other].addresses_under(&self[id], touch.bytes.unwrap_or(&whole));
            match (touch.act, touch.mode) {
                (Act::Use(_), Mode::Write) if self[id].understands(&self[other]) => {
                    self[other].define_addresses(&bytes)
                }
                (Act::Use(_), _) if self[id].understands(&self[other]) => {}
                _ => self[other].overwrite(&bytes, subject.site),
            }
        }
    }
}

fn touches_memory(act: Act) -> bool {
    !matches!(act, Act::Transition { rewrites: false } | Act::Remap)
}

impl Record {
    fn has_heir(&self, (id, index): (u32, u32), stage: BarrierSync) -> bool {
        let names = [Heir::Any, Heir::Resource(id), Heir::Subresource(id, index)];
        self.heirs.iter().any(|(heir, stages)| names.contains(heir) && stages.contains(stage))
    }

    fn bequeath(&mut self, heir: Heir, stages: BarrierSync) {
        if !self.heirs.contains(&(heir, stages)) {
            self.heirs.push((heir, stages));
        }
    }

    /// Whether an alias can make this touch with no further barrier.
    fn yields_to(&self, alias: (u32, u32), touch: Touch) -> bool {
        let by_global_barrier = |usage| {
            let overwritten = touch.mode == Mode::Write && self.order.flushed && self.order.holds(touch.act.stage());
            self.order.met_enhanced && (self.is_ordered_before(usage) || overwritten)
        };
        self.has_heir(alias, touch.act.stage()) || touch.act.usage().is_some_and(by_global_barrier)
    }
}

impl Scope<'_> {
    /// It only orders: each resource keeps its contents until another writes the memory.
    pub fn aliasing_barrier(&mut self, before: Option<&ResourceInfo>, after: Option<&ResourceInfo>) {
        self.hand_over(before.map(ResourceInfo::id), after.map(ResourceInfo::id));
        // What it deactivates has finished, so a return to that resource needs no UAV barrier as well.
        for &key in &self.visited {
            let tracked = &self.resources[key.0];
            let is_deactivated = match (before, after) {
                (Some(before), _) => before.id() == key.0 && Some(before) != after,
                (None, Some(after)) => tracked.aliases.contains(&after.id()),
                (None, None) => false,
            };
            if is_deactivated {
                self.resources[key].history.settle(self.stamp);
            }
        }
    }

    fn hand_over(&mut self, before: Option<u32>, after: Option<u32>) {
        for &key in &self.visited {
            let tracked = &mut self.resources[key.0];
            let (aliased, related) =
                (tracked.info.can_alias(), after.is_some_and(|after| tracked.aliases.contains(&after)));
            for record in tracked.subresources[key.1 as usize].history.of_mut(self.stamp).filter(|_| aliased) {
                let yields = match (before, after) {
                    (_, Some(_)) => related,
                    (Some(before), None) => key.0 == before || record.has_heir((before, 0), BarrierSync::NONE),
                    (None, None) => true,
                };
                if yields {
                    record.bequeath(after.map_or(Heir::Any, Heir::Resource), BarrierSync::all());
                }
            }
        }
    }

    /// Lets an enhanced barrier on a resource wait for the work of its aliases, which their own barriers flush.
    /// A change of layout then stands for that work in every stage, since later uses have to follow it anyway.
    pub fn inherit_through(&mut self, subject: Subject, barrier: &Dependency, changes_layout: bool) {
        let stages = if changes_layout { BarrierSync::all() } else { barrier.sync.1 };
        let id = subject.resource.id();
        for other in self.resources[id].aliases.clone() {
            let subresources = self.resources[other].subresources.iter_mut();
            for record in subresources.flat_map(|subresource| subresource.history.of_mut(self.stamp)) {
                let finished = record.order.is_reached_by(barrier.sync.0, record.act.stage())
                    || record.held_by_heirs.intersects(barrier.sync.0)
                    || record.act.usage().is_none();
                if (finished && (record.mode == Mode::Read || record.order.flushed))
                    || record.has_heir(subject.key(), BarrierSync::NONE)
                {
                    record.bequeath(Heir::Subresource(id, subject.index), stages);
                    if record.is_settled() {
                        record.held_by_heirs |= barrier.sync.1;
                    }
                }
            }
        }
    }

    /// Checks accesses against those that other resources made to the same memory.
    pub fn check_aliases(&mut self, subject: Subject, touches: &[Touch]) {
        let id = subject.resource.id();
        for position in 0..self.resources[id].aliases.len() {
            let (own, other) = (&self.resources[id], &self.resources[self.resources[id].aliases[position]]);
            let Some(clash) = self.find_clash(subject, touches, own, other) else { continue };
            let (stamp, old) = (clash.record.stamp, other.info.clone());
            if stamp != self.stamp {
                let place = format!("the memory that {old} and {} share", subject.resource);
                let finding = self.race(subject, Code::QueueRace, &place, &clash);
                let party = Some(self.stamp.queue);
                report_race(finding, (party, stamp), &mut self.resources[old.id()], self.timeline, self.reports);
                continue;
            }
            let (earlier, later) = (clash.record.describe(), clash.touch.act.describe(clash.touch.mode));
            let message = format!(
                "{} is {later} after {old} was {earlier} in the same memory, with no aliasing barrier between",
                subject.name()
            );
            let barrier = BarrierKind::Aliasing { before: Some(old.clone()), after: Some(subject.resource.clone()) };
            self.reports
                .push(clash.label(subject.diagnostic(Code::AliasingHazard, message)).fix(Fix::Insert(vec![barrier])));
            self.hand_over(Some(old.id()), Some(id));
        }
    }

    /// Checks the accesses of one command against each other, which no barrier can lie between.
    pub fn check_aliases_within(&mut self, touches: &[(Subject, Touch)]) {
        let has_aliases = |(subject, _): &&(Subject, Touch)| !self.resources[subject.resource.id()].aliases.is_empty();
        let shared: Vec<_> = touches.iter().filter(has_aliases).collect();
        for &(writer, write) in shared.iter().filter(|(_, touch)| touch.mode != Mode::Read) {
            let (own, whole) = (&self.resources[writer.resource.id()], writer.resource.range_of(writer.index).into());
            let meets = |(other, touch): &&&(Subject, Touch)| {
                own.aliases.contains(&other.resource.id()) && {
                    let written =
                        self.resources[other.resource.id()].addresses_under(own, write.bytes.unwrap_or(&whole));
                    written.first_overlap(touch.bytes.unwrap_or(&other.resource.range_of(other.index).into())).is_some()
                }
            };
            if let Some((other, touch)) = shared.iter().find(meets) {
                let (written, used) = (write.act.describe(write.mode), touch.act.describe(touch.mode));
                let message = format!(
                    "one command has {} {written} and {} {used}, in the same memory",
                    writer.name(),
                    other.name()
                );
                let advice = "place them apart: no aliasing barrier can stand within a command";
                return self.reports.push(writer.diagnostic(Code::AliasingHazard, message).advice(advice));
            }
        }
    }

    fn find_clash<'c>(
        &self,
        subject: Subject,
        touches: &[Touch<'c>],
        own: &Tracked,
        other: &'c Tracked,
    ) -> Option<Clash<'c>> {
        let whole = subject.resource.range_of(subject.index).into();
        touches.iter().filter(|touch| touches_memory(touch.act)).find_map(|&touch| {
            let unordered = |record: &&Record| match record.stamp == self.stamp {
                _ if !touches_memory(record.act) || (record.mode, touch.mode) == (Mode::Read, Mode::Read) => false,
                true => !record.yields_to(subject.key(), touch),
                false => self.is_concurrent(other, record),
            };
            let mut theirs = None;
            other.each().find_map(|(_, range, subresource)| {
                subresource.history.records().iter().rev().filter(unordered).find_map(|record| {
                    let theirs =
                        theirs.get_or_insert_with(|| other.addresses_under(own, touch.bytes.unwrap_or(&whole)));
                    Some(Clash { record, touch, bytes: record.overlap(Some(theirs), &range)? })
                })
            })
        })
    }

    pub fn map_tiles(&mut self, site: &Arc<Site>, resource: &ResourceInfo, mappings: &[Mapping]) {
        if !self.require_alive(resource, site) {
            return;
        }
        let pages: RangeSet = mappings.iter().map(|mapping| mapping.pages.clone()).collect();
        let tracked = &mut self.resources[resource.id()];
        mappings.iter().for_each(|mapping| tracked.backing.remap(mapping));
        tracked.dangling.iter_mut().for_each(|(dangling, _)| dangling.subtract(&pages));
        let mapped = tracked.backing.to_own(&tracked.backing.to_heap(&pages)).intersection(&pages);
        for index in 0..resource.desc().subresource_count() {
            let bytes = pages.intersection(&resource.range_of(index).into());
            if bytes.is_empty() {
                continue;
            }
            let subject = self.visit(resource, index, site);
            self.access(subject, Touch { act: Act::Remap, mode: Mode::Write, bytes: Some(&bytes) }, Order::complete());
            // An unmapped tile reads as zeros.
            let fresh = mapped.intersection(&data_of(resource, index));
            let subresource = &mut self.resources[subject.key()];
            subresource.undefined.subtract(&bytes);
            subresource.undefined.add(&fresh);
            if !fresh.is_empty() {
                subresource.uninitialized = needs_initializing(resource);
                subresource.spoiled_by = (site.clone(), "given new tiles here");
            }
        }
        self.resources.place(resource.id());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_mapping_cuts_the_old_ones() {
        let mut backing = Backing::default();
        backing.remap(&Mapping { pages: 0..40, backing: Some(100) });
        backing.remap(&Mapping { pages: 10..20, backing: Some(500) });
        backing.remap(&Mapping { pages: 20..30, backing: None });
        assert_eq!(backing.to_heap(&(5..35).into()).ranges(), [105..110, 130..135, 500..510]);
        assert_eq!(backing.to_own(&(0..505).into()).ranges(), [0..15, 30..40]);
    }
}
