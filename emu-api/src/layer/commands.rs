//! Judges a command that uses resources: states first, then hazards, then contents.

use std::collections::BTreeSet;
use std::sync::Arc;

use emu_core::MOST_GROUPS;

use super::history::{Act, Mode, Touch};
use super::order::Order;
use super::scope::Scope;
use super::subject::Subject;
use super::touches::{bytes_within, covers, share_bytes, touches_of, usages_of};
use crate::common::origin::Site;
use crate::common::resource_desc::ResourceFlags;
use crate::common::resource_info::{ResourceInfo, SubresourceRange};
use crate::diagnostic::{Code, Diagnostic};
use crate::linked::{Command, CommandRun, Extent, Op, Use};
use crate::rules::{CommandListType, ResourceStates, Usage};

impl Scope<'_> {
    pub fn command(&mut self, Command { site, op }: &Command, run: &CommandRun) {
        self.check_queries(site, op);
        if let Op::Discard { resource, subresources } = op {
            return self.discard(site, resource, subresources, run.skipped);
        }
        // A descriptor that is overwritten too early is reported there; what it then named is not what was meant.
        let mut uses: Vec<&Use> = run.uses.iter().filter(|used| !self.holds.is_from_the_future(used)).collect();
        uses.extract_if(.., |used| used.is_guess).for_each(|used| self.define_by_guess(used, site));
        uses.retain(|used| self.require_alive(&used.resource, site));
        let mut by_resource = uses.clone();
        by_resource.sort_by_key(|used| used.resource.id());
        let conflicts: BTreeSet<_> = by_resource
            .chunk_by(|a, b| a.resource == b.resource)
            .flat_map(|uses| self.check_bindings(site, uses))
            .collect();
        let uses_of = |resource: &ResourceInfo| {
            let rest = &by_resource[by_resource.partition_point(|used| used.resource.id() < resource.id())..];
            &rest[..rest.partition_point(|used| used.resource == *resource)]
        };

        let mut touched = Vec::with_capacity(uses.len());
        for used in &uses {
            for index in used.subresources.indices(used.resource.desc()) {
                let subject = self.visit(&used.resource, index, site);
                if conflicts.contains(&subject.key()) {
                    self.resources[subject.key()].local.history.settle();
                } else {
                    self.require_usable(subject, used, uses_of(&used.resource));
                }
                if !run.skipped && !matches!(used.extent, Extent::Untouched) {
                    touched.push((subject, *used, bytes_within(used, index)));
                }
            }
            if used.writes {
                self.require_current_back_buffer(&used.resource, site);
            }
        }
        // All are checked before any is recorded, since a command does not race with itself.
        let mut touches = Vec::with_capacity(touched.len());
        for (subject, used, bytes) in &touched {
            let own: Vec<_> = touches_of(used, bytes.as_ref()).collect();
            self.check_other_queues(*subject, &own);
            self.check_submission(*subject, used.usage, &own, uses_of(&used.resource));
            self.check_aliases(*subject, &own);
            self.require_live_tiles(*subject, &own);
            self.check_static_data(*subject, op, used, bytes.as_ref().map(|[read, ..]| &**read));
            self.resources.check_contents(*subject, used, bytes.as_ref(), self.reports);
            touches.extend(own.into_iter().map(|touch| (*subject, touch)));
        }
        for (subject, _, bytes) in touched.iter().filter(|(_, used, _)| used.writes) {
            self.resources.define(*subject, bytes.as_ref().map(|[_, written, _]| &**written));
        }
        self.check_aliases_within(&touches);
        touches.into_iter().for_each(|(subject, touch)| self.record(subject, touch, Order::default()));
        // After a mistake, what the command read differs between profiles.
        let trusts_input = self.reports.is_call_clean();
        self.check_descriptors(site, op, run, trusts_input);
        if let Some([x, y, z]) = run.oversized_dispatch.filter(|_| trusts_input) {
            let message =
                format!("the indirect arguments ask for {x}x{y}x{z} groups, and an axis has at most {MOST_GROUPS}");
            let diagnostic = Diagnostic::new(Code::InvalidCommand, site, message).label("this dispatch is skipped");
            self.reports.push(diagnostic.advice("clamp the counts, or spread them over more axes"));
        }
        self.commands_run += 1;
    }

    /// A use that may be of another buffer at the same address is not judged, but what it writes is defined.
    fn define_by_guess(&mut self, used: &Use, site: &Arc<Site>) {
        if let Some([_, written, _]) = bytes_within(used, 0) {
            self.resources.define(Subject { resource: &used.resource, index: 0, site }, Some(&written));
        }
    }

    /// Finds the subresources that one command's uses of a resource have bound for writing and for something else.
    fn check_bindings(&mut self, site: &Arc<Site>, uses: &[&Use]) -> Vec<(u32, u32)> {
        let mut conflicts = Vec::new();
        if uses.iter().all(|used| used.usage.state() == uses[0].usage.state()) {
            return conflicts;
        }
        for writer in uses.iter().filter(|used| used.usage.state().is_write()) {
            let clashes = |other: &&&Use| !other.usage.is_allowed_in(writer.usage.state());
            for other in uses.iter().filter(clashes) {
                let desc = writer.resource.desc();
                for index in writer.subresources.indices(desc).filter(|&index| covers(other, index)) {
                    let subject = Subject { resource: &writer.resource, index, site };
                    let copies = writer.usage == Usage::CopyDest;
                    let by_bytes = self.resources[subject.key()].is_enhanced() && (desc.is_simultaneous() || copies);
                    if by_bytes && !share_bytes(writer, other) {
                        continue;
                    }
                    let (name, manners) = (subject.name(), (writer.usage.manner(), other.usage.manner()));
                    self.reports.push(if copies {
                        let message = format!("{name} is both the source and the target of a copy");
                        subject.diagnostic(Code::CopySameSubresource, message).advice("copy through another resource")
                    } else {
                        let message = format!("{name} is written {} and used {} in one command", manners.0, manners.1);
                        let advice = "read a copy of it, or write to another resource or subresource";
                        subject.diagnostic(Code::ReadWriteConflict, message).advice(advice)
                    });
                    conflicts.push(subject.key());
                }
            }
        }
        conflicts
    }

    fn require_usable(&mut self, subject: Subject, used: &Use, uses: &[&Use]) {
        let subresource = &mut self.resources[subject.key()];
        let unused = subresource.local.unused.take();
        let sampled = subresource.layout.is_none() && subresource.state.contains(ResourceStates::PIXEL_SHADER_RESOURCE);
        if used.writable_view && sampled && subresource.state.contains(ResourceStates::DEPTH_READ) {
            let message = format!("{} can be sampled, yet is bound through a writable depth view", subject.name());
            self.reports
                .push(subject.diagnostic(Code::DepthWriteWhileSampled, message).advice("bind a read-only view"));
        }
        self.mark_useful(unused);
        let wanted = || usages_of(subject, uses);
        self.require_state_or_layout(subject, used.usage, Code::WrongState, &wanted);
        self.resources[subject.key()].local.accesses |= used.usage.access();
    }

    /// `wanted` gives all of the command's uses of the subresource, which a fix must allow together.
    fn require_state_or_layout(&mut self, subject: Subject, usage: Usage, code: Code, wanted: &dyn Fn() -> Vec<Usage>) {
        if self.interrupts_split(subject, usage) {
            return;
        }
        if self.resources[subject.key()].layout.is_some() {
            self.require_layout(subject, usage, code, wanted);
        } else {
            self.require_state(subject, usage, code, wanted);
        }
    }

    fn discard(&mut self, site: &Arc<Site>, resource: &ResourceInfo, subresources: &SubresourceRange, skipped: bool) {
        if !self.require_alive(resource, site) {
            return;
        }
        let usage = discard_usage(resource, self.kind);
        for index in subresources.indices(resource.desc()) {
            let subject = self.visit(resource, index, site);
            let unused = self.resources[subject.key()].local.unused.take();
            self.mark_useful(unused);
            if let Some(usage) = usage {
                self.require_state_or_layout(subject, usage, Code::DiscardState, &|| vec![usage]);
            }
            if !skipped {
                self.access(subject, Touch::whole(Act::Discard, Mode::Write), Order::complete());
                self.resources.discard(subject);
            }
        }
        self.require_current_back_buffer(resource, site);
    }
}

/// The use whose state a discard needs, if it needs one.
pub(crate) fn discard_usage(resource: &ResourceInfo, queue: CommandListType) -> Option<Usage> {
    match resource.desc().flags {
        _ if queue == CommandListType::Compute => Some(Usage::ClearUav),
        flags if flags.contains(ResourceFlags::ALLOW_DEPTH_STENCIL) => Some(Usage::DepthWrite),
        flags => flags.contains(ResourceFlags::ALLOW_RENDER_TARGET).then_some(Usage::RenderTarget),
    }
}
