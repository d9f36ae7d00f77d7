//! Judges a command that uses resources: states first, then hazards, then contents.

use std::sync::Arc;

use emu_core::{MOST_GROUPS, RangeSet};
use emu_shaders::AtomicOp;

use super::hazards::{are_two_write_types, gravity};
use super::history::{Act, Mode, Touch};
use super::order::Order;
use super::scope::{Scope, Subject};
use crate::stream::{Command, CommandRun, Extent, Op, Use};
use crate::{
    Code, CommandListType, Diagnostic, ResourceFlags, ResourceInfo, ResourceStates, Site, SubresourceRange, Usage,
};

impl Scope<'_> {
    pub fn command(&mut self, Command { site, op }: &Command, run: &CommandRun) {
        self.check_queries(site, op);
        if let Op::Discard { resource, subresources } = op {
            return self.discard(site, resource, subresources, run.skipped);
        }
        // A descriptor that is overwritten too early is reported there; what it then named is not what was meant.
        let mut uses: Vec<&Use> = run.uses.iter().filter(|used| !self.holds.is_from_the_future(used)).collect();
        uses.retain(|used| self.require_alive(&used.resource, site));
        let conflicts = self.check_bindings(site, &uses);

        let mut touched = Vec::with_capacity(uses.len());
        for used in &uses {
            for index in used.subresources.indices(used.resource.desc()) {
                let subject = self.visit(&used.resource, index, site);
                if conflicts.contains(&subject.key()) {
                    self.resources[subject.key()].history.settle(self.stamp);
                } else {
                    self.require_usable(subject, used, &uses);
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
            self.check_submission(*subject, used.usage, &own, &uses);
            self.check_aliases(*subject, &own);
            self.require_live_tiles(*subject, &own);
            self.check_static_data(*subject, op, used, bytes.as_ref().map(|[read, ..]| &**read));
            self.resources[subject.resource.id()].check_contents(*subject, used, bytes.as_ref(), self.reports);
            touches.extend(own.into_iter().map(|touch| (*subject, touch)));
        }
        for (subject, used, bytes) in &touched {
            self.resources[subject.resource.id()].note_written(subject.index, used, bytes.as_ref());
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

    /// Finds the subresources that one command has bound for writing and for something else.
    fn check_bindings(&mut self, site: &Arc<Site>, uses: &[&Use]) -> Vec<(u32, u32)> {
        let mut conflicts = Vec::new();
        for writer in uses.iter().filter(|used| used.usage.state().is_write()) {
            let clashes =
                |other: &&&Use| other.resource == writer.resource && !other.usage.is_allowed_in(writer.usage.state());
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
                self.resources[resource.id()].discard(index, site);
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

fn covers(used: &Use, index: u32) -> bool {
    used.subresources.indices(used.resource.desc()).any(|own| own == index)
}

/// The ways in which a command uses one subresource.
pub(super) fn usages_of(subject: Subject, uses: &[&Use]) -> Vec<Usage> {
    let own = uses.iter().filter(|used| used.resource == *subject.resource && covers(used, subject.index));
    own.map(|used| used.usage).collect()
}

fn share_bytes(a: &Use, b: &Use) -> bool {
    let (Extent::Bytes(a), Extent::Bytes(b)) = (&a.extent, &b.extent) else { return true };
    let meet = |a: &RangeSet| [&b.read, &b.written, &b.atomic].iter().any(|b| a.first_overlap(b).is_some());
    meet(&a.written) || meet(&a.atomic)
}

/// Whether two commands of one submission need a barrier between these uses of a subresource.
pub(crate) fn are_in_conflict(earlier: &Use, later: &Use, index: u32) -> bool {
    let (first, second) = (bytes_within(earlier, index), bytes_within(later, index));
    let clash = |a: Touch, b: Touch| {
        let overlap = || a.bytes.zip(b.bytes).is_none_or(|(a, b)| a.first_overlap(b).is_some());
        gravity(a.mode, b.mode).is_some() && (are_two_write_types((a.act, a.mode), b) || overlap())
    };
    !later.usage.follows_in_order(earlier.usage)
        && touches_of(earlier, first.as_ref()).any(|a| touches_of(later, second.as_ref()).any(|b| clash(a, b)))
}

/// The bytes of one subresource that a use read, wrote and changed atomically.
pub(super) type Bytes<'a> = [std::borrow::Cow<'a, RangeSet>; 3];

fn bytes_within(used: &Use, index: u32) -> Option<Bytes<'_>> {
    use std::borrow::Cow;
    let Extent::Bytes(footprint) = &used.extent else { return None };
    let own = used.resource.range_of(index);
    Some([&footprint.read, &footprint.written, &footprint.atomic].map(|bytes| match bytes.bounds() {
        Some(bounds) if bounds.start < own.start || bounds.end > own.end => {
            Cow::Owned(bytes.intersection(&own.clone().into()))
        }
        _ => Cow::Borrowed(bytes),
    }))
}

/// A use as hazards see it. Sampling, drawing and resolving count as touching a whole plain texture.
fn touches_of<'a>(used: &'a Use, bytes: Option<&'a Bytes>) -> impl Iterator<Item = Touch<'a>> {
    let act = Act::Use(used.usage);
    let exact = used.resource.desc().is_simultaneous()
        || matches!(
            used.usage.state(),
            ResourceStates::UNORDERED_ACCESS | ResourceStates::COPY_SOURCE | ResourceStates::COPY_DEST
        );
    let touches = match (bytes, &used.extent) {
        (Some([read, written, atomic]), Extent::Bytes(footprint)) if exact => {
            let commutes = |op: &AtomicOp| !matches!(op, AtomicOp::Exchange | AtomicOp::CompareExchange);
            let op = footprint.atomic_op.filter(|op| commutes(op) && !footprint.uses_atomic_result);
            [(Mode::Read, read), (Mode::Write, written), (Mode::Atomic(op), atomic)]
                .map(|(mode, bytes)| (!bytes.is_empty()).then_some(Touch { act, mode, bytes: Some(bytes) }))
        }
        _ => [Some(Touch::whole(act, if used.writes { Mode::Write } else { Mode::Read })), None, None],
    };
    touches.into_iter().flatten()
}
