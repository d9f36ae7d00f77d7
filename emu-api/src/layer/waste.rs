//! Performance notes: what is plainly wasteful within one submission. An audit finds more, and measures it.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::notes::{Note, Waste};
use super::scope::Scope;
use super::subject::Subject;
use crate::common::barrier::BarrierKind;
use crate::common::identity::CallIdentity;
use crate::common::origin::Site;
use crate::common::resource_desc::ClearValue;
use crate::common::resource_info::ResourceInfo;
use crate::common::sides::Sides;
use crate::diagnostic::{Code, Diagnostic, Fix};
use crate::linked::{Command, Op};
use crate::rules::{BarrierAccess, ResourceStates};

impl Scope<'_> {
    fn note(&mut self, site: &Arc<Site>, resource: Option<&ResourceInfo>, waste: Waste) -> Option<usize> {
        if self.reports.assumes_fixes() {
            return None;
        }
        let key =
            FxBuildHasher.hash_one(CallIdentity { list: None, position: None, ..CallIdentity::of(site, resource) });
        if self.reports.useful.contains(&key) {
            return None;
        }
        self.notes.push(Note { useful: false, key, site: site.clone(), resource: resource.cloned(), waste });
        Some(self.notes.len() - 1)
    }

    pub fn note_uav_barrier(&mut self, site: &Arc<Site>, resource: Option<&ResourceInfo>) -> Option<usize> {
        self.note(site, resource, Waste::OrdersNothing)
    }

    pub fn note_transition(&mut self, site: &Arc<Site>, barrier: &BarrierKind) -> Option<usize> {
        match barrier {
            BarrierKind::Transition { resource, after, flags, .. } if flags.is_empty() => {
                self.note(site, Some(resource), Waste::Unused(*after))
            }
            _ => None,
        }
    }

    /// Follows a transition of one subresource, which is `from_common` if nothing has promoted it.
    pub fn weigh_transition(
        &mut self,
        note: Option<usize>,
        subject: Subject,
        from_common: bool,
        after: ResourceStates,
    ) {
        let promotes = from_common && subject.resource.desc().is_simultaneous();
        if let (true, Some(note)) = (promotes, note) {
            self.notes[note].waste = Waste::Promotes(after);
        }
        self.resources[subject.key()].local.unused = note.filter(|_| !promotes);
    }

    pub fn mark_useful(&mut self, note: Option<usize>) {
        if let Some(note) = note {
            self.notes[note].useful = true;
        }
    }

    pub fn report_redundant_barriers(&mut self) {
        self.reports.useful.extend(self.notes.iter().filter(|note| note.useful).map(|note| note.key));
        for Note { key, site, resource, waste, .. } in std::mem::take(&mut self.notes) {
            if self.reports.useful.contains(&key) {
                continue;
            }
            let name = resource.as_ref().map_or("any resource".into(), ResourceInfo::to_string);
            let (message, fix) = match waste {
                Waste::OrdersNothing => (format!("no unordered access to {name} depends on this barrier"), Fix::Remove),
                Waste::Promotes(state) => {
                    (format!("its first use would promote {name} to {state} for free"), Fix::Remove)
                }
                Waste::Unused(state) => (
                    format!("{name} leaves {state} again without being used in it"),
                    Fix::Advice("remove it, and start any next transition from its before-state".into()),
                ),
            };
            self.reports
                .push(Diagnostic { resource, ..Diagnostic::new(Code::RedundantBarrier, &site, message).fix(fix) });
            self.reports.end_call();
        }
    }

    /// Looks at what a list's calls say by themselves.
    pub fn check_calls_for_waste(&mut self, commands: &[Command]) {
        if self.reports.assumes_fixes() {
            return;
        }
        let mut previous_barriers: Option<(&Arc<Site>, bool)> = None;
        for Command { site, op } in commands {
            let previous = previous_barriers.take();
            match op {
                Op::Barriers(barriers) => {
                    previous_barriers = barriers.first().map(|first| (&first.site, first.kind.is_enhanced()));
                    if let (Some((earlier, a)), Some((later, b))) = (previous, previous_barriers)
                        && a == b
                    {
                        let diagnostic =
                            Diagnostic::new(Code::UnbatchedBarriers, later, "two barrier calls are adjacent");
                        self.reports.push(diagnostic.related(earlier, "the first").advice("record them in one call"));
                    }
                    barriers.iter().for_each(|barrier| self.check_access_before(&barrier.site, &barrier.kind));
                }
                Op::ClearTarget { view, color, .. } => {
                    if let Some(ClearValue::Color(expected)) = view.resource.desc().clear_value
                        && expected != *color
                    {
                        self.report_clear_value(
                            site,
                            &view.resource,
                            820,
                            format!("{color:?}"),
                            format!("{expected:?}"),
                        );
                    }
                }
                Op::ClearDepth { view, depth, stencil, .. } => {
                    if let Some(ClearValue::DepthStencil(expected_depth, expected_stencil)) =
                        view.resource.desc().clear_value
                    {
                        let expected = (expected_depth, expected_stencil);
                        let given = (depth.unwrap_or(expected_depth), stencil.unwrap_or(expected_stencil));
                        if given != expected {
                            self.report_clear_value(
                                site,
                                &view.resource,
                                821,
                                format!("{given:?}"),
                                format!("{expected:?}"),
                            );
                        }
                    }
                }
                _ => {}
            }
            self.reports.end_call();
        }
    }

    fn check_access_before(&mut self, site: &Arc<Site>, barrier: &BarrierKind) {
        use BarrierKind::{Buffer, Global, Texture};
        if let Global { access, .. } | Buffer { access, .. } | Texture { access, .. } = barrier
            && access.before() == BarrierAccess::COMMON
        {
            let diagnostic =
                Diagnostic::new(Code::BroadAccessBefore, site, "the before-access COMMON flushes every cache");
            self.reports.push(diagnostic.advice("name the accesses that were made, or NO_ACCESS if there were none"));
        }
    }

    fn report_clear_value(
        &mut self,
        site: &Arc<Site>,
        target: &ResourceInfo,
        id: u32,
        given: String,
        expected: String,
    ) {
        let message = format!("{target} is cleared to {given}, but was created for {expected}");
        let diagnostic = Diagnostic::new(Code::ClearValueMismatch, site, message).id(id).about(target);
        self.reports.push(
            diagnostic.related(target.site(), "created here").advice("create it with the value that it is cleared to"),
        );
    }
}
