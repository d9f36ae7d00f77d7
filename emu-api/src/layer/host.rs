//! What the host does to memory and objects that submitted work may still need.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use emu_core::RangeSet;

use super::clock::{Clock, Stamp};
use super::contents::needs_initializing;
use super::descriptors::DescriptorWrites;
use super::hazards::report_race;
use super::history::{Act, Mode, Touch};
use super::queries::QueryUses;
use super::scope::{Scope, Subject};
use super::static_data::Change;
use super::{Finding, Judge, Position};
use crate::stream::{DescriptorSlot, HostEvent, HostOp, Submission, Use};
use crate::{Code, Diagnostic, Fix, ResourceInfo, Site, Usage};

/// An object other than a resource that a submission needs until it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Held {
    Object(u64),
    List(u64),
    Descriptor(DescriptorSlot),
}

#[derive(Debug, Default)]
pub(super) struct Holds {
    /// The last user of each object on each queue, with its event.
    users: BTreeMap<(Held, usize), (usize, Arc<Site>)>,
    users_after_sweep: usize,
    /// The serial of the last descriptor write.
    serial: u64,
    /// The current back buffer of each swap chain that has presented.
    back_buffers: BTreeMap<u32, ResourceInfo>,
    pub queries: QueryUses,
    pub descriptors: DescriptorWrites,
}

impl Holds {
    fn hold(&mut self, held: Held, stamp: Stamp, site: &Arc<Site>) {
        self.users.insert((held, stamp.queue), (stamp.event, site.clone()));
    }

    /// Lists and allocators are seldom released by name, so users that the host has seen finish are swept out now and
    /// then.
    fn forget_finished(&mut self, host: &Clock) {
        if self.users.len() > 2 * self.users_after_sweep {
            self.users.retain(|&(_, queue), &mut (event, _)| !host.has_seen(Stamp { queue, event }));
            self.users_after_sweep = self.users.len();
        }
    }

    /// Removes the users of an object.
    fn take(&mut self, held: Held) -> Vec<(Stamp, Arc<Site>)> {
        let users = self.users.extract_if((held, 0)..=(held, usize::MAX), |_, _| true);
        users.map(|((_, queue), (event, site))| (Stamp { queue, event }, site)).collect()
    }

    pub fn hold_descriptor(&mut self, slot: DescriptorSlot, stamp: Stamp, site: &Arc<Site>) {
        self.hold(Held::Descriptor(slot), stamp, site);
    }

    /// Whether a use came from a descriptor that the host wrote only after the submission could start.
    pub fn is_from_the_future(&self, used: &Use) -> bool {
        used.descriptor_serial > self.serial
    }

    pub fn flip(&mut self, next: &ResourceInfo) {
        self.back_buffers.extend(next.0.swap_chain.map(|chain| (chain, next.clone())));
    }
}

impl Judge {
    pub(super) fn host_event(&mut self, event: &HostEvent) {
        let site = &event.site;
        let point = |value| self.timeline.point(None, self.judged, value, site);
        match &event.op {
            HostOp::CreateQueue { kind, name } => self.timeline.add_queue(*kind, name.clone()),
            HostOp::CreateFence { value, name } => self.timeline.add_fence(name.clone(), point(*value)),
            HostOp::CreateResource { resource, initial } => self.resources.create(resource, *initial),
            HostOp::ReleaseResource(resource) => self.release(site, resource),
            HostOp::Free { range } => self.free(site, range),
            HostOp::ReleaseDescriptorHeap(heap) => self.holds.descriptors.release(*heap),
            HostOp::Release(object) => {
                let users = self.holds.take(Held::Object(object.id));
                self.require_finished(users, || released_early(site, object.kind.with_article()));
            }
            HostOp::PromiseStaticData => self.resources.keeps_changes = true,
            HostOp::WriteDescriptor { slot, serial, descriptor } => {
                self.holds.serial = *serial;
                self.holds.descriptors.write(*slot, *serial, site, descriptor);
                let users = self.holds.take(Held::Descriptor(*slot));
                self.require_finished(users, || {
                    let message =
                        format!("descriptor {} is overwritten while submitted work may still read it", slot.index);
                    Diagnostic::new(Code::DescriptorInFlight, site, message)
                });
            }
            HostOp::ResetAllocator { allocator, name } => {
                let users = self.holds.take(Held::Object(*allocator));
                self.require_finished(users, || {
                    let message = format!("allocator '{}' is reset while its lists may still be running", name.get());
                    Diagnostic::new(Code::AllocatorInFlight, site, message)
                });
            }
            HostOp::Initialize { resource, subresource, offset_bytes, data, serial } => {
                let bytes = resource.desc().is_buffer().then(|| addresses(resource, *offset_bytes, data.len() as u64));
                self.define(Subject { resource, index: *subresource, site }, bytes.as_ref(), *serial);
            }
            HostOp::Write { resource, offset_bytes, data, serial } => {
                let (subject, bytes) =
                    (Subject { resource, index: 0, site }, addresses(resource, *offset_bytes, data.len() as u64));
                self.check_host_access(subject, Mode::Write, &bytes);
                self.define(subject, Some(&bytes), *serial);
            }
            HostOp::Read { resource, bytes } => {
                let (subject, bytes) =
                    (Subject { resource, index: 0, site }, addresses(resource, bytes.start, bytes.end - bytes.start));
                if self.check_host_access(subject, Mode::Read, &bytes) {
                    self.resources[resource.id()].require_defined(
                        subject,
                        Some(&bytes),
                        "read by the CPU",
                        &mut self.reports,
                    );
                }
            }
            HostOp::Inspect { resource, subresource } if self.resources[resource.id()].released.is_none() => {
                let subject = Subject { resource, index: *subresource, site };
                self.resources[resource.id()].require_defined(subject, None, "inspected", &mut self.reports);
            }
            HostOp::Signal { queue: None, fence, value } => {
                self.reports.extend(self.timeline.signal(*fence, point(*value)))
            }
            HostOp::HostWait { fence, value } => self.reports.extend(self.timeline.wait(*fence, point(*value))),
            HostOp::Poll { fence, value } => self.timeline.poll(*fence, &point(*value)),
            HostOp::WaitIdle { queue } => self.timeline.host_wait_idle(*queue),
            HostOp::Execute(submission) => {
                self.submit(Stamp { queue: submission.queue, event: self.judged }, site, submission);
            }
            HostOp::Rejected(diagnostic) => self.reports.push((**diagnostic).clone()),
            _ => {}
        }
    }

    fn submit(&mut self, stamp: Stamp, site: &Arc<Site>, submission: &Submission) {
        self.holds.forget_finished(self.timeline.clock(None));
        for list in &submission.lists {
            let users = self.holds.take(Held::List(list.id));
            self.require_finished(users, || {
                let message = format!("list '{}' is submitted again while it may still be running", list.name.get());
                Diagnostic::new(Code::ListInFlight, site, message)
            });
            self.holds.hold(Held::List(list.id), stamp, site);
            list.objects.iter().for_each(|&object| self.holds.hold(Held::Object(object), stamp, site));
        }
    }

    /// Reports the users that the host has not seen finish.
    fn require_finished(&mut self, users: Vec<(Stamp, Arc<Site>)>, diagnostic: impl Fn() -> Diagnostic) {
        for (stamp, user) in users {
            if !self.timeline.clock(None).has_seen(stamp) {
                let finding = self.missing_wait(diagnostic().related(&user, "the host has not waited for this"), stamp);
                self.reports.push_finding(finding);
            }
        }
    }

    fn missing_wait(&self, diagnostic: Diagnostic, awaited: Stamp) -> Finding {
        let fix = Fix::Wait { waiter: None, signaller: Some(self.timeline.name(awaited.queue)) };
        Finding { diagnostic: diagnostic.fix(fix), position: Position::host(self.judged), awaited: Some(awaited.event) }
    }

    fn release(&mut self, site: &Arc<Site>, resource: &ResourceInfo) {
        let tracked = &mut self.resources[resource.id()];
        tracked.released = Some((self.judged, site.clone()));
        let users = std::mem::take(&mut tracked.users);
        self.require_finished(users, || released_early(site, &resource.to_string()).about(resource));
        if !resource.can_alias() || needs_initializing(resource) {
            self.resources.forget(resource.id());
        }
    }

    fn free(&mut self, site: &Arc<Site>, range: &Range<u64>) {
        self.holds.queries.forget(range);
        for id in self.resources.sharing.clone() {
            let tracked = &self.resources[id];
            if tracked.backing.memory().first_overlap(&range.clone().into()).is_none() {
                continue;
            }
            if tracked.released.is_some() {
                self.resources.forget(id);
            } else {
                let (resource, users) = (tracked.info.clone(), tracked.users.clone());
                self.resources[id].lose_heap(range, site);
                self.require_finished(users, || {
                    released_early(site, &format!("a heap of {resource}")).about(&resource)
                });
            }
        }
    }

    fn define(&mut self, subject: Subject, bytes: Option<&RangeSet>, serial: u64) {
        if self.resources[subject.resource.id()].released.is_none() {
            self.resources[subject.resource.id()].define(subject.index, bytes);
            let touch = Touch { act: Act::Use(Usage::CopyDest), mode: Mode::Write, bytes };
            self.resources.spread_to_aliases(subject, touch);
            self.resources.note_change(subject, touch, || Change { serial, command: 0, site: subject.site.clone() });
        }
    }

    /// Checks the CPU's access to a mapped buffer against the GPU's. False if it races.
    fn check_host_access(&mut self, subject: Subject, mode: Mode, bytes: &RangeSet) -> bool {
        let own = &self.resources[subject.resource.id()];
        let aliases =
            own.aliases.iter().map(|&id| (&self.resources[id], self.resources[id].addresses_under(own, bytes)));
        let race = std::iter::once((own, bytes.clone())).chain(aliases).find_map(|(tracked, bytes)| {
            let records = tracked.each().flat_map(|(index, range, subresource)| {
                subresource.history.records().iter().rev().map(move |record| (index, range.clone(), record))
            });
            let mut pending = records.filter(|(.., record)| {
                (record.mode, mode) != (Mode::Read, Mode::Read)
                    && !self.timeline.clock(None).has_seen(record.stamp)
                    && !tracked.is_excused(None, record.stamp)
            });
            pending.find_map(|(index, range, record)| {
                Some((tracked, index, record, record.overlap(Some(&bytes), &range)?))
            })
        });
        let Some((tracked, index, record, shared)) = race else { return own.released.is_none() };
        let (verb, stamp, id) = (if mode == Mode::Read { "read" } else { "written" }, record.stamp, tracked.info.id());
        let (place, queue) = (tracked.info.describe_bytes(index, &shared), self.timeline.name(stamp.queue));
        let message =
            format!("{place}: {verb} by the CPU while they may yet be {} on queue '{queue}'", record.describe());
        let diagnostic = subject.diagnostic(Code::HostRace, message).label(format!("{verb} here, with no wait"));
        let finding =
            self.missing_wait(diagnostic.related(record.site(&shared), format!("{} here", record.describe())), stamp);
        report_race(finding, (None, stamp), &mut self.resources[id], &mut self.timeline, &mut self.reports);
        false
    }
}

impl Scope<'_> {
    /// Notes that a call needs a resource. False if that is gone.
    pub fn require_alive(&mut self, resource: &ResourceInfo, site: &Arc<Site>) -> bool {
        let tracked = &mut self.resources[resource.id()];
        let Some((event, release)) = &tracked.released else {
            tracked.note_user(self.stamp, site);
            return true;
        };
        let diagnostic = if *event > self.stamp.event {
            let fix = Fix::Wait { waiter: None, signaller: Some(self.timeline.name(self.stamp.queue)) };
            released_early(release, &resource.to_string()).related(site, "the host has not waited for this").fix(fix)
        } else {
            let diagnostic =
                Diagnostic::new(Code::ReleasedInFlight, site, format!("{resource} is used after its release"));
            diagnostic.related(release, "released here").advice("release it only when its last use has finished")
        };
        self.reports.push(diagnostic.about(resource));
        false
    }

    /// Reports a touch of tiles whose heap has been released.
    pub fn require_live_tiles(&mut self, subject: Subject, touches: &[Touch]) {
        let Some((dangling, release)) = &self.resources[subject.resource.id()].dangling else { return };
        let whole = subject.resource.range_of(subject.index).into();
        if let Some(bytes) = touches.iter().find_map(|touch| dangling.first_overlap(touch.bytes.unwrap_or(&whole))) {
            let place = subject.resource.describe_bytes(subject.index, &bytes);
            let diagnostic =
                subject.diagnostic(Code::ReleasedInFlight, format!("{place}: used after their heap's release"));
            self.reports
                .push(diagnostic.related(release, "released here").advice("map the tiles to another heap, or to none"));
        }
    }

    pub fn require_current_back_buffer(&mut self, resource: &ResourceInfo, site: &Arc<Site>) {
        let Some(chain) = resource.0.swap_chain else { return };
        let current = self.holds.back_buffers.get(&chain).unwrap_or(&self.resources[chain].info);
        if current != resource {
            let message = format!("{resource} is written while the swap chain's current back buffer is {current}");
            let diagnostic = Diagnostic::new(Code::WrongBackBuffer, site, message).about(resource);
            self.reports.push(diagnostic.advice("ask the swap chain for its current back buffer after each present"));
        }
    }
}

fn released_early(site: &Arc<Site>, what: &str) -> Diagnostic {
    Diagnostic::new(Code::ReleasedInFlight, site, format!("{what} is released while submitted work may still use it"))
}

fn addresses(buffer: &ResourceInfo, offset_bytes: u64, size_bytes: u64) -> RangeSet {
    (buffer.address() + offset_bytes..buffer.address() + offset_bytes + size_bytes).into()
}
