//! Accesses on different queues that no fence orders.

use std::ops::Range;
use std::sync::Arc;

use emu_core::RangeSet;

use super::claims::Key;
use super::clock::Stamp;
use super::history::{AccessHistory, Act, Mode, Record, Touch};
use super::past::{ByteAccess, PastAccess};
use super::position::{Finding, Position};
use super::queues::{Party, QueueOrder};
use super::reports::Reports;
use super::scope::Scope;
use super::subject::Subject;
use super::tracked::{Resources, Tracked};
use crate::common::origin::Site;
use crate::diagnostic::{Code, Diagnostic, Fix};

/// An earlier access that a touch is not ordered after.
pub(super) struct Clash<'a> {
    pub earlier: PastAccess,
    pub touch: Touch<'a>,
    pub bytes: Range<u64>,
}

impl<'a> Clash<'a> {
    pub fn with_record(stamp: Stamp, record: &Record, touch: Touch<'a>, bytes: Range<u64>) -> Self {
        Self {
            earlier: PastAccess { stamp, act: record.act, mode: record.mode, site: record.site(&bytes).clone() },
            touch,
            bytes,
        }
    }

    /// Labels both calls.
    pub fn label(&self, diagnostic: Diagnostic) -> Diagnostic {
        let diagnostic = diagnostic.label(format!("{} here", self.touch.act.describe(self.touch.mode)));
        diagnostic.related(&self.earlier.site, format!("{} here", self.earlier.describe()))
    }
}

impl Scope<'_> {
    /// Checks accesses against those of other queues to the same subresource that no fence has ordered before them.
    pub fn check_other_queues(&mut self, subject: Subject, touches: &[Touch]) {
        let (tracked, party) = (&self.resources[subject.resource.id()], Some(self.stamp.queue));
        let (clock, whole) = (self.queues.clock(party), subject.resource.range_of(subject.index));
        let by_bytes = subject.resource.desc().is_simultaneous();
        let concurrent = self.resources[subject.key()].latest.iter();
        let concurrent =
            concurrent.filter(|access| !clock.has_seen(access.stamp) && !tracked.is_excused(party, access.stamp));
        if concurrent.clone().next().is_none() {
            return;
        }
        let mut found: Vec<(Code, Clash)> = Vec::new();
        for &touch in touches {
            let are_two_writers = |earlier: &PastAccess| {
                by_bytes
                    && earlier.mode != Mode::Read
                    && touch.mode != Mode::Read
                    && earlier.act.usage().and(touch.act.usage()).is_some()
            };
            let mut add = |earlier: &PastAccess, bytes| {
                let code = if are_two_writers(earlier) { Code::SimultaneousWriters } else { Code::QueueRace };
                found.push((code, Clash { earlier: earlier.clone(), touch, bytes }));
            };
            for earlier in concurrent.clone().filter(|earlier| (earlier.mode, touch.mode) != (Mode::Read, Mode::Read)) {
                if !by_bytes || are_two_writers(earlier) || matches!(earlier.act, Act::Transition { .. }) {
                    add(earlier, whole.clone());
                }
            }
            if by_bytes {
                let own = |found: &ByteAccess, _: &Range<u64>| {
                    found.resource == *subject.resource && !tracked.is_excused(party, found.access.stamp)
                };
                let ranges = touch.bytes.map_or(std::slice::from_ref(&whole), RangeSet::ranges);
                if let Some((found, bytes)) = self.resources.past.latest_conflict(ranges, touch.mode, clock, own) {
                    add(&found.access, bytes);
                }
            }
        }
        let worst = found.into_iter().max_by_key(|(code, clash)| (*code == Code::QueueRace, clash.earlier.stamp.event));
        if let Some((code, clash)) = worst {
            let place = match code {
                Code::QueueRace if clash.bytes != whole => subject.resource.describe_bytes(subject.index, &clash.bytes),
                _ => subject.name(),
            };
            self.report_race(subject, code, &place, &clash, subject.resource.id());
        }
    }

    /// The same for other resources in this memory.
    pub fn check_aliases_on_other_queues(&mut self, subject: Subject, touch: Touch, memory: &RangeSet) {
        let party = Some(self.stamp.queue);
        let is_alias = |found: &ByteAccess, _: &Range<u64>| {
            let tracked =
                self.resources.living.get(&found.resource.id()).filter(|_| found.resource != *subject.resource);
            tracked.is_some_and(|tracked| !tracked.is_excused(party, found.access.stamp))
        };
        if let Some((found, bytes)) =
            self.resources.past.latest_conflict(memory.ranges(), touch.mode, self.queues.clock(party), is_alias)
        {
            let (place, id) =
                (format!("the memory that {} and {} share", found.resource, subject.resource), found.resource.id());
            self.report_race(
                subject,
                Code::QueueRace,
                &place,
                &Clash { earlier: found.access.clone(), touch, bytes },
                id,
            );
        }
    }

    /// `id` is the resource of the earlier access.
    fn report_race(
        &mut self,
        subject: Subject,
        code: Code,
        place: &str,
        Clash { earlier, touch, .. }: &Clash,
        id: u32,
    ) {
        let sides = [
            (earlier.stamp, &earlier.site, earlier.describe()),
            (self.stamp, subject.site, touch.act.describe(touch.mode)),
        ];
        let finding = describe_race(code, place, sides, self.queues);
        let finding = Finding { diagnostic: finding.diagnostic.about(subject.resource), ..finding };
        report_missing_wait(
            finding,
            (Some(self.stamp.queue), earlier.stamp),
            &mut self.resources[id],
            self.queues,
            self.reports,
        );
    }

    /// Leaves what the operation did to a subresource for other queues and the host to be checked against.
    pub fn retire(&mut self, (id, index): Key, history: AccessHistory) {
        let Resources { living, past, tiles, .. } = &mut *self.resources;
        let Some(Tracked { info: resource, subresources, .. }) = living.get_mut(&id).map(|tracked| &mut **tracked)
        else {
            return;
        };
        let (latest, whole) = (&mut subresources[index as usize].latest, [resource.range_of(index)]);
        latest.retain(|access| !self.queues.clock(None).has_seen(access.stamp));
        for record @ &Record { act, mode, .. } in history.records() {
            let access = |site: &Arc<Site>| PastAccess { stamp: self.stamp, act, mode, site: site.clone() };
            latest.retain(|known| (known.stamp.queue, known.act, known.mode) != (self.stamp.queue, act, mode));
            latest.push(access(record.last_site()));
            let by_address = resource.desc().is_simultaneous() && !matches!(act, Act::Transition { .. });
            let by_memory = resource.can_alias() && act.touches_memory() && (resource.is_reserved() || !by_address);
            for (site, bytes) in record.calls.iter().filter(|_| by_address || by_memory) {
                let own = bytes.as_ref().map_or(&whole[..], RangeSet::ranges);
                let memory = tiles.runs(resource, own).take_while(|_| by_memory).map(|(memory, _)| memory);
                let ranges = own.iter().take_while(|_| by_address).cloned().chain(memory);
                past.add(ByteAccess { access: access(site), resource: resource.clone() }, ranges);
            }
        }
    }
}

/// One party to a race: its operation, its call, and what that did.
pub(super) type Side<'a> = (Stamp, &'a Arc<Site>, String);

/// Describes a race between two queues' calls, given in the order judged. It blames the one that the program made later.
pub(super) fn describe_race(code: Code, place: &str, mut sides: [Side; 2], queues: &QueueOrder) -> Finding {
    let (awaited, position) = (Some(sides[0].0.event), Position::host(sides[1].0.event));
    sides.sort_by_key(|(stamp, ..)| stamp.event);
    let [(first, first_site, first_act), (second, second_site, second_act)] = sides;
    let (signaller, waiter) = (queues.name(first.queue), queues.name(second.queue));
    let (earlier, later) = (queues.describe(first), queues.describe(second));
    let message = format!("{place}: {first_act} {earlier} and {second_act} {later}, with no fence between");
    let diagnostic = Diagnostic::new(code, second_site, message)
        .label(format!("{second_act} here"))
        .related(first_site, format!("{first_act} here"))
        .fix(Fix::Wait { waiter: Some(waiter), signaller: Some(signaller) });
    Finding { diagnostic: queues.explain_wait(diagnostic, Some(second.queue), first), position, awaited }
}

/// Reports that a party has not waited for an operation, and excuses it from doing so again for this resource.
pub(super) fn report_missing_wait(
    finding: Finding,
    (party, other): (Party, Stamp),
    tracked: &mut Tracked,
    queues: &mut QueueOrder,
    reports: &mut Reports,
) {
    reports.push_finding(finding);
    if reports.assumes_fixes() {
        queues.assume_seen(party, other);
    } else {
        tracked.excused.retain(|&(who, upto)| (who, upto.queue) != (party, other.queue));
        tracked.excused.push((party, other));
    }
}
