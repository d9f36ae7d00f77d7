//! Accesses within a submission that no barrier orders.

use std::sync::Arc;

use super::history::{Act, Record, Touch};
use super::order::BarrierSides;
use super::races::Clash;
use super::scope::Scope;
use super::subject::Subject;
use super::touches::{are_two_write_types, gravity, usages_of};
use super::tracked::Local;
use crate::common::barrier::BarrierKind;
use crate::common::origin::Site;
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::{Code, Diagnostic, Fix, Severity};
use crate::linked::Use;
use crate::rules::{BarrierAccess, ResourceStates, Usage};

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
        let barrier = BarrierSides { enhanced: false, ..BarrierSides::enhanced((sync, sync), (access, access), false) };
        let pass = |local: &mut Local| {
            local.history.records_mut().fold(false, |has_changed, record| {
                record.guard = record.guard.or(note);
                record.pass(&barrier) | has_changed
            })
        };
        let Some(resource) = resource else { return self.pass_everything(&barrier, pass) };
        for key in (0..resource.desc().subresource_count()).map(|index| (resource.id(), index)) {
            if pass(&mut self.resources[key].local) {
                self.note_changed(key);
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
        let mut worst: Option<(Severity, _)> = None;
        for record in subresource.local.history.records() {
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
                    worst = Some((severity, (record, touch, bytes)));
                }
            }
        }
        let Some((severity, (record, touch, bytes))) = worst else { return };
        let clash = Clash::with_record(self.stamp, record, touch, bytes);
        let unordered = [record.act.access(), usage.access()] == [BarrierAccess::UNORDERED_ACCESS; 2];
        let (code, cause) = match record.act {
            Act::Transition { .. } => (Code::SyncHazard, "and that barrier's after side does not cover this use"),
            _ if record.order.met_enhanced => (Code::SyncHazard, shortfall(record, usage)),
            _ if unordered => (Code::UavHazard, "with no UAV barrier between"),
            _ if subresource.is_enhanced() && record.overlap(clash.touch.bytes, &whole).is_none() => {
                (Code::SyncHazard, "and two types of write need a barrier between, even at different bytes")
            }
            _ => (Code::WrongState, "with no barrier between"),
        };
        let place = subject.resource.describe_bytes(subject.index, &clash.bytes);
        let (earlier, later) = (record.describe(), clash.touch.act.describe(clash.touch.mode));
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
            self.resources[subject.key()].local.history.settle();
        } else {
            let wanted = usages_of(subject, uses);
            self.reports.push(diagnostic.fix(self.bridge(subject, &wanted)));
            self.assume_bridge(subject, &wanted);
        }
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
