//! Accesses that nothing orders: within a submission, and between queues.

use std::ops::Range;
use std::sync::Arc;

use super::clock::Stamp;
use super::commands::usages_of;
use super::history::{Act, Mode, Record, Touch};
use super::order::Dependency;
use super::reports::Reports;
use super::scope::{Scope, Subject};
use super::timeline::{Party, Timeline};
use super::tracked::Tracked;
use super::{Finding, Position};
use crate::stream::Use;
use crate::{BarrierAccess, BarrierKind, Code, Diagnostic, Fix, ResourceInfo, ResourceStates, Severity, Site, Usage};

/// How much it matters that two accesses to the same bytes are unordered.
pub(super) fn gravity(a: Mode, b: Mode) -> Option<Severity> {
    match (a, b) {
        (Mode::Read, Mode::Read) => None,
        (Mode::Atomic(Some(a)), Mode::Atomic(Some(b))) if a == b => None,
        (Mode::Write, Mode::Write) | (Mode::Atomic(_), Mode::Atomic(_)) => Some(Severity::Warning),
        _ => Some(Severity::Error),
    }
}

/// Writes of two access types go through different caches, so they need a barrier even at different bytes.
pub(super) fn are_two_write_types((act, mode): (Act, Mode), later: Touch) -> bool {
    let accesses = act.usage().zip(later.act.usage()).map(|(a, b)| (a.access(), b.access()));
    mode != Mode::Read && later.mode != Mode::Read && accesses.is_some_and(|(a, b)| a != b)
}

/// An earlier access that a touch is not ordered after.
pub(super) struct Clash<'a> {
    pub record: &'a Record,
    pub touch: Touch<'a>,
    pub bytes: Range<u64>,
}

impl Clash<'_> {
    /// Labels both calls.
    pub fn label(&self, diagnostic: Diagnostic) -> Diagnostic {
        let diagnostic = diagnostic.label(format!("{} here", self.touch.act.describe(self.touch.mode)));
        diagnostic.related(self.record.site(&self.bytes), format!("{} here", self.record.describe()))
    }
}

impl Scope<'_> {
    pub fn uav_barrier(&mut self, site: &Arc<Site>, resource: Option<&ResourceInfo>) {
        if let Some(texture) = resource.filter(|resource| !resource.desc().is_simultaneous()) {
            self.require_legacy_layouts(texture, site);
        }
        let note = self.note_uav_barrier(site, resource);
        self.order_unordered_access(resource, note);
    }

    fn order_unordered_access(&mut self, resource: Option<&ResourceInfo>, note: Option<usize>) {
        let (sync, access) = (ResourceStates::UNORDERED_ACCESS.sync(), BarrierAccess::UNORDERED_ACCESS);
        let barrier = Dependency { enhanced: false, ..Dependency::enhanced((sync, sync), (access, access), false) };
        let mut pass = |record: &mut Record| {
            record.pass(&barrier);
            record.guard = record.guard.or(note);
        };
        match resource {
            Some(resource) => {
                let subresources = self.resources[resource.id()].subresources.iter_mut();
                subresources.flat_map(|subresource| subresource.history.of_mut(self.stamp)).for_each(pass);
            }
            None => {
                self.visited.iter().for_each(|&key| self.resources[key].history.of_mut(self.stamp).for_each(&mut pass))
            }
        }
    }

    /// Checks a use against the earlier ones of its submission.
    pub fn check_submission(&mut self, subject: Subject, usage: Usage, touches: &[Touch], uses: &[&Use]) {
        if let Some(premature) = self.resources[subject.key()].local.premature.take() {
            let Diagnostic { site, label, .. } = premature.diagnostic.clone();
            let blamed = Diagnostic { site: subject.site.clone(), ..premature.diagnostic };
            self.reports.push(blamed.label(format!("then used {} here", usage.manner())).related(&site, label));
        }
        let subresource = &self.resources[subject.key()];
        let whole = subject.resource.range_of(subject.index);
        let mut worst: Option<(Severity, Clash)> = None;
        for record in subresource.history.of(self.stamp) {
            let ordered = record.is_ordered_before(usage);
            let unproven = record.guard.filter(|&note| !self.notes[note].useful);
            if (ordered && unproven.is_none())
                || record.act.usage().is_some_and(|earlier| usage.follows_in_order(earlier))
            {
                continue;
            }
            for &touch in touches {
                let Some(severity) = gravity(record.mode, touch.mode) else { continue };
                let anywhere = || are_two_write_types((record.act, record.mode), touch).then(|| whole.clone());
                let Some(bytes) = record.overlap(touch.bytes, &whole).or_else(anywhere) else { continue };
                if let (true, Some(note)) = (ordered, unproven) {
                    self.notes[note].useful = true;
                } else if worst.as_ref().is_none_or(|(known, _)| severity >= *known) {
                    worst = Some((severity, Clash { record, touch, bytes }));
                }
            }
        }
        let Some((severity, clash)) = worst else { return };
        let unordered = [clash.record.act.access(), usage.access()] == [BarrierAccess::UNORDERED_ACCESS; 2];
        let (code, cause) = match clash.record.act {
            Act::Transition { .. } => (Code::SyncHazard, "and that barrier's after side does not cover this use"),
            _ if clash.record.order.met_enhanced => (Code::SyncHazard, shortfall(clash.record, usage)),
            _ if unordered => (Code::UavHazard, "with no UAV barrier between"),
            _ if subresource.is_enhanced() && clash.record.overlap(clash.touch.bytes, &whole).is_none() => {
                (Code::SyncHazard, "and two types of write need a barrier between, even at different bytes")
            }
            _ => (Code::WrongState, "with no barrier between"),
        };
        let place = subject.resource.describe_bytes(subject.index, &clash.bytes);
        let (earlier, later) = (clash.record.describe(), clash.touch.act.describe(clash.touch.mode));
        let mut diagnostic =
            clash.label(subject.diagnostic(code, format!("{place}: {earlier}, then {later}, {cause}")));
        if code == Code::UavHazard {
            diagnostic.severity = severity;
        }
        let legacy_state = !subresource.is_enhanced();
        if unordered && (legacy_state || (code == Code::UavHazard && subresource.layout.is_none())) {
            self.reports
                .push(diagnostic.fix(Fix::Insert(vec![BarrierKind::Uav { resource: Some(subject.resource.clone()) }])));
            self.order_unordered_access(Some(subject.resource), None);
        } else if legacy_state {
            self.reports
                .push(diagnostic.advice("give its last transition the before-state COMMON, which waits for all"));
            self.resources[subject.key()].history.settle(self.stamp);
        } else {
            let wanted = usages_of(subject, uses);
            self.reports.push(diagnostic.fix(self.bridge(subject, &wanted)));
            self.assume_bridge(subject, &wanted);
        }
    }

    /// Checks accesses against those of other queues that no fence has ordered before them.
    pub fn check_other_queues(&mut self, subject: Subject, touches: &[Touch]) {
        let tracked = &self.resources[subject.resource.id()];
        let by_bytes = subject.resource.desc().is_simultaneous();
        let whole = subject.resource.range_of(subject.index);
        let mut worst: Option<(Code, Clash)> = None;
        for record in tracked.subresources[subject.index as usize].history.records() {
            if !self.is_concurrent(tracked, record) {
                continue;
            }
            for &touch in touches {
                let writers = [record.mode, touch.mode].iter().filter(|&&mode| mode != Mode::Read).count();
                let (code, bytes) = match record.overlap(touch.bytes, &whole) {
                    _ if writers == 0 => continue,
                    _ if !by_bytes => (Code::QueueRace, whole.clone()),
                    bytes if writers == 2 && record.act.usage().and(touch.act.usage()).is_some() => {
                        (Code::SimultaneousWriters, bytes.unwrap_or(whole.clone()))
                    }
                    Some(bytes) => (Code::QueueRace, bytes),
                    None => continue,
                };
                if worst.as_ref().is_none_or(|(known, _)| code == Code::QueueRace || *known != Code::QueueRace) {
                    worst = Some((code, Clash { record, touch, bytes }));
                }
            }
        }
        if let Some((code, clash)) = worst {
            let place = match code {
                Code::QueueRace if clash.bytes != whole => subject.resource.describe_bytes(subject.index, &clash.bytes),
                _ => subject.name(),
            };
            let (finding, other) = (self.race(subject, code, &place, &clash), clash.record.stamp);
            let tracked = &mut self.resources[subject.resource.id()];
            report_race(finding, (Some(self.stamp.queue), other), tracked, self.timeline, self.reports);
        }
    }

    /// Whether an access on another queue may still be running.
    pub fn is_concurrent(&self, tracked: &Tracked, record: &Record) -> bool {
        let party = Some(self.stamp.queue);
        !self.timeline.clock(party).has_seen(record.stamp) && !tracked.is_excused(party, record.stamp)
    }

    pub fn race(&self, subject: Subject, code: Code, place: &str, clash: &Clash) -> Finding {
        let sides = [
            (clash.record.stamp, clash.record.site(&clash.bytes), clash.record.describe()),
            (self.stamp, subject.site, clash.touch.act.describe(clash.touch.mode)),
        ];
        let finding = describe_race(code, place, sides, self.timeline);
        Finding { diagnostic: finding.diagnostic.about(subject.resource), ..finding }
    }
}

/// One party to a race: its operation, its call, and what that did.
pub(super) type Side<'a> = (Stamp, &'a Arc<Site>, String);

/// Describes a race between two queues' calls, given in the order judged. It blames the one that the program made later.
pub(super) fn describe_race(code: Code, place: &str, mut sides: [Side; 2], timeline: &Timeline) -> Finding {
    let (awaited, position) = (Some(sides[0].0.event), Position::host(sides[1].0.event));
    sides.sort_by_key(|(stamp, ..)| stamp.event);
    let [(first, first_site, first_act), (second, second_site, second_act)] = sides;
    let (signaller, waiter) = (timeline.name(first.queue), timeline.name(second.queue));
    let message = format!(
        "{place}: {first_act} on queue '{signaller}' and {second_act} on queue '{waiter}', with no fence between"
    );
    let diagnostic = Diagnostic::new(code, second_site, message)
        .label(format!("{second_act} here"))
        .related(first_site, format!("{first_act} here"))
        .fix(Fix::Wait { waiter: Some(waiter), signaller: Some(signaller) });
    Finding { diagnostic, position, awaited }
}

/// Reports that a party has not waited for an operation, and excuses it from doing so again for this resource.
pub(super) fn report_race(
    finding: Finding,
    (party, other): (Party, Stamp),
    tracked: &mut Tracked,
    timeline: &mut Timeline,
    reports: &mut Reports,
) {
    reports.push_finding(finding);
    if reports.assumes_fixes() {
        timeline.assume_seen(party, other);
    } else {
        tracked.excused.retain(|&(who, upto)| (who, upto.queue) != (party, other.queue));
        tracked.excused.push((party, other));
    }
}

/// Why the enhanced barriers after an access do not protect a use from it.
fn shortfall(record: &Record, usage: Usage) -> &'static str {
    if !record.order.holds(usage.sync()) {
        "and no barrier between waits for the first one's stage and holds back the second one's"
    } else if !record.order.flushed {
        "and no barrier between has the write among its before-accesses"
    } else {
        "and no barrier between has the second among its after-accesses"
    }
}
