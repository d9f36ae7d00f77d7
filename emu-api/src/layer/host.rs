//! What the host does to memory and objects that submitted work may still need.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use emu_core::RangeSet;

use super::changes::LastWrite;
use super::clock::Stamp;
use super::history::{Act, Mode, Touch};
use super::holds::{DescriptorWrite, Held};
use super::past::ByteAccess;
use super::position::{Finding, Position};
use super::races::report_missing_wait;
use super::scope::Scope;
use super::subject::Subject;
use super::tracked::Tracked;
use super::validator::Validator;
use crate::common::origin::Site;
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::{Code, Diagnostic, Fix};
use crate::linked::{HostEvent, HostOp, Submission, is_in_mask};
use crate::rules::Usage;
use crate::stream::event::{Backing, TileRun};

impl Validator {
    pub(super) fn host_event(&mut self, event: &HostEvent) {
        let site = &event.site;
        let point = |value| self.queues.point(None, self.judged, value, site);
        match &event.op {
            HostOp::CreateQueue { kind, name } => self.queues.add_queue(*kind, name.clone()),
            HostOp::CreateFence { value, name } => self.queues.add_fence(name.clone(), point(*value)),
            HostOp::ReleaseFence(fence) => self.queues.release_fence(*fence),
            HostOp::Allocate { range, backing: Backing::Undefined } => {
                self.resources.contents.allocate_undefined(range.clone())
            }
            HostOp::CreateResource { resource, initial } => {
                self.resources.create(resource, *initial);
                if resource.spec().swap_chain == Some(resource.id()) {
                    self.holds.flip(resource);
                }
            }
            HostOp::ReleaseResource(resource) => self.release(site, resource),
            HostOp::Free { range } => self.free(site, range),
            HostOp::ReleaseDescriptorHeap(heap) => _ = self.holds.descriptors.remove(heap),
            HostOp::Release(object) => {
                let users = self.holds.take(Held::Object(object.id));
                self.require_finished(users, || released_early(site, object.kind.with_article()));
            }
            HostOp::PromiseStaticData => self.resources.keeps_changes = true,
            HostOp::WriteDescriptor { slot, serial, descriptor } => {
                self.holds.serial = *serial;
                let write = DescriptorWrite { serial: *serial, site: site.clone(), descriptor: descriptor.clone() };
                self.holds.descriptors.entry(slot.heap).or_default().set(slot.index, Some(write));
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
                self.define(Subject { resource, index: *subresource, site }, bytes.as_ref(), *serial, None);
            }
            HostOp::Write { resource, offset_bytes, data, mask, serial } => {
                let (subject, bytes) =
                    (Subject { resource, index: 0, site }, addresses(resource, *offset_bytes, data.len() as u64));
                let mask = mask.clone().map(|mask| (resource.address() + offset_bytes, mask));
                self.check_host_access(subject, Mode::Write, &bytes, mask.as_ref());
                self.define(subject, Some(&bytes), *serial, mask);
            }
            HostOp::Read { resource, bytes } => {
                let (subject, bytes) =
                    (Subject { resource, index: 0, site }, addresses(resource, bytes.start, bytes.end - bytes.start));
                if self.check_host_access(subject, Mode::Read, &bytes, None) {
                    self.resources.require_defined(subject, Some(&bytes), "read by the CPU", &mut self.reports);
                }
            }
            HostOp::Inspect { resource, subresource } => {
                self.resources.require_defined(
                    Subject { resource, index: *subresource, site },
                    None,
                    "inspected",
                    &mut self.reports,
                );
            }
            HostOp::Signal { queue: None, fence, value } => {
                self.reports.extend(self.queues.signal(*fence, point(*value)))
            }
            HostOp::HostWait { fence, value } => self.reports.extend(self.queues.wait(*fence, point(*value))),
            HostOp::FenceSeen { fence, value } => self.queues.poll(*fence, point(*value)),
            HostOp::WaitIdle { queue } => self.queues.host_wait_idle(*queue),
            HostOp::Execute(submission) => {
                self.submit(Stamp { queue: submission.queue, event: self.judged }, site, submission);
            }
            HostOp::Rejected(diagnostic) => self.reports.push((**diagnostic).clone()),
            _ => {}
        }
    }

    fn submit(&mut self, stamp: Stamp, site: &Arc<Site>, submission: &Submission) {
        self.holds.forget_finished(self.queues.clock(None));
        self.resources.past.forget_seen(self.queues.clock(None));
        for list in &submission.lists {
            let users = self.holds.take(Held::List(list.id));
            self.require_finished(users, || {
                let message = format!("list '{}' is submitted again while it may still be running", list.name.get());
                Diagnostic::new(Code::ListInFlight, site, message)
            });
            self.holds.hold_list(list, stamp, site);
        }
    }

    /// Reports the users that the host has not seen finish.
    fn require_finished(&mut self, users: Vec<(Stamp, Arc<Site>)>, diagnostic: impl Fn() -> Diagnostic) {
        for (stamp, user) in users {
            if !self.queues.clock(None).has_seen(stamp) {
                let finding = self.missing_wait(diagnostic().related(&user, "the host has not waited for this"), stamp);
                self.reports.push_finding(finding);
            }
        }
    }

    fn missing_wait(&self, diagnostic: Diagnostic, awaited: Stamp) -> Finding {
        let fix = Fix::Wait { waiter: None, signaller: Some(self.queues.name(awaited.queue)) };
        Finding {
            diagnostic: self.queues.explain_wait(diagnostic, None, awaited).fix(fix),
            position: Position::host(self.judged),
            awaited: Some(awaited.event),
        }
    }

    fn release(&mut self, site: &Arc<Site>, resource: &ResourceInfo) {
        if resource.spec().swap_chain == Some(resource.id()) {
            self.holds.back_buffers.remove(&resource.id());
        }
        let users = self.resources.release(resource, self.judged, site).map(|tracked| tracked.users);
        self.require_finished(users.unwrap_or_default(), || {
            released_early(site, &resource.to_string()).about(resource)
        });
    }

    /// Also unmaps the tiles that lie in the memory, whose addresses another may take.
    fn free(&mut self, site: &Arc<Site>, memory: &Range<u64>) {
        self.holds.queries.forget(memory);
        self.resources.contents.free(memory.clone());
        let mut lost: BTreeMap<u32, Vec<Range<u64>>> = BTreeMap::new();
        self.resources.tiles.mapped_to(memory.clone()).for_each(|(id, pages)| lost.entry(id).or_default().push(pages));
        for (id, runs) in lost {
            runs.iter()
                .for_each(|pages| self.resources.tiles.remap(id, &TileRun { pages: pages.clone(), backing: None }));
            let Tracked { info, users, dangling, .. } = &mut self.resources[id];
            let mut pages = dangling.take().map(|(earlier, _)| earlier).unwrap_or_default();
            pages.add(&runs.into());
            *dangling = Some((pages, site.clone()));
            let (resource, users) = (info.clone(), users.clone());
            self.require_finished(users, || released_early(site, &format!("a heap of {resource}")).about(&resource));
        }
    }

    fn define(&mut self, subject: Subject, bytes: Option<&RangeSet>, serial: u64, mask: Option<(u64, Arc<[u8]>)>) {
        let touch = Touch { act: Act::Use(Usage::CopyDest), mode: Mode::Write, bytes };
        self.resources.define(subject, bytes);
        self.resources.overwrite_aliases(subject, touch);
        self.resources.note_change(subject, touch, || LastWrite {
            serial,
            command: 0,
            site: subject.site.clone(),
            mask,
        });
    }

    /// Checks the CPU's access to a mapped buffer against the GPU's. False if it races.
    fn check_host_access(
        &mut self,
        subject: Subject,
        mode: Mode,
        bytes: &RangeSet,
        mask: Option<&(u64, Arc<[u8]>)>,
    ) -> bool {
        let counts = |found: &ByteAccess, shared: &Range<u64>| {
            self.resources
                .living
                .get(&found.resource.id())
                .is_some_and(|tracked| !tracked.is_excused(None, found.access.stamp))
                && mask.is_none_or(|(first, mask)| shared.clone().any(|address| is_in_mask(mask, address - first)))
        };
        let race = self.resources.past.latest_conflict(bytes.ranges(), mode, self.queues.clock(None), counts);
        let Some((ByteAccess { access, resource }, shared)) = race else { return true };
        let (verb, stamp, id) = (if mode == Mode::Read { "read" } else { "written" }, access.stamp, resource.id());
        let (place, act) = (resource.describe_bytes(0, &shared), access.describe());
        let message = format!("{place}: {verb} by the CPU while they may yet be {act} {}", self.queues.describe(stamp));
        let diagnostic = subject.diagnostic(Code::HostRace, message).label(format!("{verb} here, with no wait"));
        let finding = self.missing_wait(diagnostic.related(&access.site, format!("{act} here")), stamp);
        report_missing_wait(finding, (None, stamp), &mut self.resources[id], &mut self.queues, &mut self.reports);
        false
    }
}

impl Scope<'_> {
    /// Notes that a call needs a resource. False if that is gone.
    pub fn require_alive(&mut self, resource: &ResourceInfo, site: &Arc<Site>) -> bool {
        if let Some(tracked) = self.resources.living.get_mut(&resource.id()) {
            tracked.note_user(self.stamp, site);
            return true;
        }
        let (event, release) = self.resources.release_of(resource).unwrap_or((0, resource.site()));
        let diagnostic = if event > self.stamp.event {
            let fix = Fix::Wait { waiter: None, signaller: Some(self.queues.name(self.stamp.queue)) };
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
        let current = resource.spec().swap_chain.and_then(|chain| self.holds.back_buffers.get(&chain));
        if let Some(current) = current.filter(|current| *current != resource) {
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
