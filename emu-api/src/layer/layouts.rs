//! Enhanced barriers: layouts, the promises of their sync and access bits, and changes of model.

use std::sync::Arc;

use super::enhanced_values::{Values, release_to_common};
use super::history::{Act, Mode, Record, Touch};
use super::order::{BarrierSides, Order};
use super::position::Finding;
use super::scope::Scope;
use super::splits::Split;
use super::states::state_for;
use super::subject::{Subject, may_decompress};
use super::tracked::{Begun, Promise, StateCause};
use crate::common::barrier::{BarrierFlags, BarrierKind};
use crate::common::origin::Site;
use crate::common::resource_info::ResourceInfo;
use crate::common::sides::Sides;
use crate::diagnostic::{Code, Diagnostic, Fix};
use crate::rules::{BarrierAccess, BarrierLayout, BarrierSync, CommandListType, ResourceStates, Usage};

const NO_ACCESS: BarrierAccess = BarrierAccess::NO_ACCESS;
const UNDEFINED: BarrierLayout = BarrierLayout::Undefined;

impl Scope<'_> {
    fn allows(&self, subject: Subject, layout: BarrierLayout, usage: Usage) -> bool {
        let anything = subject.resource.desc().is_simultaneous() && layout == BarrierLayout::Common;
        anything || (layout.allows().contains(usage.access()) && layout.usable_on(self.kind))
    }

    pub fn require_layout(&mut self, subject: Subject, usage: Usage, code: Code, wanted: &dyn Fn() -> Vec<Usage>) {
        if subject.resource.fixed_state().is_some_and(|fixed| !usage.is_allowed_in(fixed)) {
            return self.require_state(subject, usage, code, wanted);
        }
        let subresource = &self.resources[subject.key()];
        let layout = subresource.layout.unwrap_or(BarrierLayout::Common);
        let action =
            || if code == Code::DiscardState { "discarded".into() } else { format!("used {}", usage.manner()) };
        let diagnostic = match &subresource.local.promise {
            _ if !self.allows(subject, layout, usage) => {
                let queue =
                    if layout.usable_on(self.kind) { String::new() } else { format!(" on a {} queue", self.kind) };
                let message =
                    format!("{} is in the layout {layout}, in which it cannot be {}{queue}", subject.name(), action());
                let code = if code == Code::DiscardState { code } else { Code::WrongLayout };
                Some(
                    subresource.explain(
                        subject.diagnostic(code, message).label(format!("needs the access {}", usage.access())),
                    ),
                )
            }
            Some(promise) if promise.sync == BarrierSync::NONE => {
                let message = format!("{} is {} after a barrier whose after-sync is NONE", subject.name(), action());
                Some(
                    subject
                        .diagnostic(Code::SyncScopeMismatch, message)
                        .related(&promise.site, "promises no later use"),
                )
            }
            Some(promise) if !promise.allowed.contains(usage.access()) => {
                let message = format!("{} is {}, which its last barrier does not allow", subject.name(), action());
                let diagnostic =
                    subject.diagnostic(Code::WrongAccess, message).label(format!("needs {}", usage.access()));
                Some(diagnostic.related(&promise.site, format!("allows {}", promise.access)))
            }
            _ => None,
        };
        if let Some(diagnostic) = diagnostic {
            let diagnostic = match diagnostic.code {
                Code::SyncScopeMismatch => {
                    diagnostic.advice(format!("make that barrier's after-sync {}", usage.sync()))
                }
                _ => diagnostic.fix(self.bridge(subject, &wanted())),
            };
            self.reports.push(diagnostic);
            self.assume_bridge(subject, &wanted());
        }
        let subresource = &mut self.resources[subject.key()];
        if subresource.layout == Some(BarrierLayout::Common) && subject.resource.fixed_state().is_none() {
            subresource.promote_quietly(usage, subject.resource);
        }
    }

    fn bridge_values(&self, subject: Subject, wanted: &[Usage]) -> Values {
        let subresource = &self.resources[subject.key()];
        let layout = subresource.layout.unwrap_or(BarrierLayout::Common);
        let next = match state_for(wanted).layout() {
            _ if wanted.iter().all(|&usage| self.allows(subject, layout, usage)) => layout,
            _ if self.kind == CommandListType::Copy || subject.resource.desc().is_simultaneous() => {
                BarrierLayout::Common
            }
            next => next,
        };
        let unsettled = || subresource.local.history.records().filter(|record| !record.is_settled());
        let promise = subresource.local.promise.as_ref();
        let mut sync =
            unsettled().map(|record| record.act.stage()).chain(promise.map(|promise| promise.sync)).collect();
        let mut access = unsettled().map(|record| record.act.access()).collect::<BarrierAccess>();
        if access.is_empty() || layout == UNDEFINED {
            access = NO_ACCESS;
        }
        let is_touched = subresource.local.history.records().any(|record| record.act != Act::Discard);
        if sync == BarrierSync::NONE && (is_touched || !subresource.local.accesses.is_empty()) {
            sync = BarrierSync::ALL;
        }
        let after =
            (wanted.iter().map(|usage| usage.sync()).collect(), wanted.iter().map(|usage| usage.access()).collect());
        let discard = layout == UNDEFINED && subject.resource.desc().is_target();
        Values { sync: (sync, after.0), access: (access, after.1), layout: (layout, next), discard }
    }

    /// The enhanced barrier that leads from all that has happened to a subresource to these uses.
    pub fn bridge(&self, subject: Subject, wanted: &[Usage]) -> Fix {
        let values = self.bridge_values(subject, wanted);
        if values.layout.before() == values.layout.after() || values.layout.before().changeable_on(self.kind) {
            return Fix::Insert(vec![values.barrier(subject, subject.index.into())]);
        }
        let mut barrier = release_to_common(subject, values.layout.before());
        if let BarrierKind::Texture { layout, .. } = &mut barrier {
            *layout.after_mut() = values.layout.after();
        }
        Fix::InsertEarlier(vec![barrier])
    }

    /// Goes on as if the [`bridge`](Self::bridge) were there.
    pub fn assume_bridge(&mut self, subject: Subject, wanted: &[Usage]) {
        let values = self.bridge_values(subject, wanted);
        if self.reports.assumes_fixes() && self.kind != CommandListType::Copy {
            return self.apply(subject, values, subject.site);
        }
        let subresource = &mut self.resources[subject.key()];
        if values.layout.before() != values.layout.after() {
            (subresource.doubted_layout, subresource.layout) =
                (Some(values.layout.before()), Some(values.layout.after()));
            subresource.since = subject.site.clone();
        }
        (subresource.local.promise, subresource.local.accesses) = (None, BarrierAccess::empty());
        subresource.local.premature = None;
        subresource.local.history.settle();
    }

    pub fn enhanced_barrier(&mut self, subject: Subject, barrier: &BarrierKind) {
        let Some(mut values) = Values::of(barrier) else { return };
        if self.is_unused_half(subject, barrier) {
            return;
        }
        let begun = self.resources[subject.key()].begun.as_ref();
        let was_interrupted = begun.is_some_and(|begun| begun.reported);
        let begun = begun.and_then(|begun| Some((Values::of(&begun.barrier)?.sync.before(), begun.site.clone())));
        let mut waits_at = subject.site.clone();
        let trusted = match self.match_split(subject, barrier) {
            Split::Ends => {
                (*values.sync.before_mut(), waits_at) = begun.unwrap_or((BarrierSync::ALL, waits_at));
                !was_interrupted
            }
            Split::Reported => false,
            Split::None => self.require_enhanced_model(subject) && self.check_before_side(subject, barrier, values),
        };
        let subresource = &mut self.resources[subject.key()];
        if !trusted {
            subresource.local.history.settle();
        }
        if barrier.split() != BarrierFlags::BEGIN_ONLY {
            return self.apply(subject, values, &waits_at);
        }
        subresource.layout.get_or_insert(values.layout.before());
        subresource.begun =
            Some(Box::new(Begun { barrier: barrier.clone(), site: subject.site.clone(), reported: false }));
        if values.layout.before() != values.layout.after() {
            self.access(subject, Touch::whole(Act::Transition { rewrites: false }, Mode::Write), Order::complete());
        }
    }

    fn require_enhanced_model(&mut self, subject: Subject) -> bool {
        let subresource = &self.resources[subject.key()];
        // Buffers and back buffers belong to neither model until a barrier names them.
        let is_undecided = subject.resource.desc().is_simultaneous() || subject.resource.spec().swap_chain.is_some();
        let is_common = subresource.state == ResourceStates::COMMON || (is_undecided && subresource.counts_as_common());
        if subresource.layout.is_some() || is_common || subject.resource.fixed_state().is_some() {
            return true;
        }
        let (name, state) = (subject.name(), subresource.state);
        let cause = if subresource.state_cause == StateCause::Promotion {
            "a use promoted to"
        } else {
            "is in the legacy state"
        };
        let message = format!("an enhanced barrier names {name}, which {cause} {state}");
        let fix = Fix::Advice(format!("transition it from {state} to COMMON first, and start from the layout COMMON"));
        self.reports.push(subresource.explain(subject.diagnostic(Code::BarrierInterop, message).id(1351)).fix(fix));
        false
    }

    /// Reports a legacy UAV barrier on a texture that has an enhanced layout throughout.
    pub fn require_legacy_layouts(&mut self, texture: &ResourceInfo, site: &Arc<Site>) {
        let subresources = &self.resources[texture.id()].subresources;
        if subresources
            .iter()
            .all(|subresource| subresource.layout.is_some_and(|layout| layout != BarrierLayout::Common))
        {
            let message = format!("a legacy UAV barrier names {texture}, which is in an enhanced layout");
            let diagnostic =
                subresources[0].explain(Diagnostic::new(Code::BarrierInterop, site, message).about(texture));
            self.reports.push(diagnostic.advice("use an enhanced barrier with UNORDERED_ACCESS on both sides"));
        }
    }

    pub fn require_legacy_model(&mut self, subject: Subject) -> bool {
        let subresource = &self.resources[subject.key()];
        let diagnostic = |cause: String| {
            let message = format!("a legacy transition names {}, which enhanced barriers left {cause}", subject.name());
            subject.diagnostic(Code::BarrierInterop, message)
        };
        let under_way = |record: &Record| record.order.met_enhanced && !record.is_settled();
        let diagnostic = match (subresource.layout, &subresource.local.promise) {
            (None, _) => return true,
            (Some(layout), _) if layout != BarrierLayout::Common => {
                subresource.explain(diagnostic(format!("in the layout {layout}")))
            }
            (_, Some(promise)) if !promise.access.is_empty() || subresource.local.history.records().any(under_way) => {
                diagnostic("with work unfinished or unflushed".into())
                    .related(&promise.site, "its last enhanced barrier")
            }
            _ => return true,
        };
        let advice = "first give it an enhanced barrier that waits for its work and ends in COMMON access and layout";
        self.reports.push(diagnostic.advice(advice));
        false
    }

    /// Checks what a barrier claims about the past. False if that was reported.
    fn check_before_side(&mut self, subject: Subject, barrier: &BarrierKind, values: Values) -> bool {
        let subresource = &self.resources[subject.key()];
        let (layout, name) = (subresource.layout.unwrap_or(BarrierLayout::Common), || subject.name());
        let promise = subresource.local.promise.as_ref();
        let replace = |values: Values| Fix::Replace(values.barrier(subject, barrier.subresources()));
        let corrected = |layout: BarrierLayout| {
            let needed = self.bridge_values(subject, &[]);
            let access = if layout == UNDEFINED { NO_ACCESS } else { needed.access.before() };
            let (sync, access) = ((needed.sync.before(), values.sync.after()), (access, values.access.after()));
            replace(Values { sync, access, layout: (layout, values.layout.after()), ..values })
        };
        let stages = |sync: BarrierSync| sync.stages() & BarrierSync::supported_by(self.kind);
        let declared = values.access.before().expanded();
        let undeclared = subresource.local.history.records().rfind(|record| {
            let contradicted = match record.mode {
                Mode::Read => !declared.is_empty() && !declared.intersects(subresource.local.accesses),
                _ => values.layout.before() != UNDEFINED,
            };
            record.act.usage().is_some()
                && !record.order.met_barrier
                && !declared.contains(record.act.access())
                && contradicted
        });
        // An access that the last barrier ended may be named again only to flush what that barrier left in a cache.
        let is_stale = |promise: &Promise| {
            let is_flushed = |record: &Record| !declared.contains(record.act.access()) || record.is_settled();
            !declared.is_empty()
                && !declared.intersects(promise.allowed)
                && subresource.local.history.records().all(is_flushed)
        };
        let diagnostic = if ![Some(UNDEFINED), Some(layout), subresource.doubted_layout]
            .contains(&Some(values.layout.before()))
        {
            let message = format!(
                "the barrier takes {} from the layout {}, but it is in {layout}",
                name(),
                values.layout.before()
            );
            subresource.explain(subject.diagnostic(Code::BeforeLayoutMismatch, message)).fix(corrected(layout))
        } else if subresource.doubted_layout.is_some() {
            return false;
        } else if let Some(promise) = promise.filter(|promise| promise.sync == BarrierSync::NONE) {
            let message = format!("{} gets a barrier after one whose after-sync is NONE", name());
            let diagnostic = subject.diagnostic(Code::SyncScopeMismatch, message);
            diagnostic.related(&promise.site, "promises no later barrier").advice("give that barrier an after-sync")
        } else if let Some(promise) =
            promise.filter(|promise| !stages(values.sync.before()).contains(stages(promise.sync)))
        {
            let message = format!(
                "the before-sync {} leaves out the after-sync of the last barrier on {}",
                values.sync.before(),
                name()
            );
            let diagnostic = subject.diagnostic(Code::SyncScopeMismatch, message);
            let fix = replace(Values { sync: (values.sync.before() | promise.sync, values.sync.after()), ..values });
            diagnostic.related(&promise.site, format!("holds back {}", promise.sync)).fix(fix)
        } else if values.sync.before() == BarrierSync::NONE
            && let Some(record) = subresource.local.history.records().rfind(|record| record.act != Act::Discard)
        {
            let message =
                format!("the before-sync is NONE, but {} was used or transitioned earlier in the submission", name());
            let diagnostic = subject.diagnostic(Code::SyncScopeMismatch, message);
            diagnostic
                .related(record.last_site(), format!("{} here", record.describe()))
                .fix(corrected(values.layout.before()))
        } else if let Some(promise) =
            promise.filter(|promise| promise.access == NO_ACCESS && values.access.before() != NO_ACCESS)
        {
            let message =
                format!("the before-access is {}, but {} was left with NO_ACCESS", values.access.before(), name());
            subject
                .diagnostic(Code::WrongAccess, message)
                .related(&promise.site, "left so here")
                .fix(corrected(values.layout.before()))
        } else if let Some(promise) = promise.filter(|promise| is_stale(promise)) {
            let message = format!(
                "the before-access is {}, but {} was left with {}",
                values.access.before(),
                name(),
                promise.access
            );
            let fix = replace(Values { access: (promise.access, values.access.after()), ..values });
            subject.diagnostic(Code::WrongAccess, message).related(&promise.site, "left so here").fix(fix)
        } else if let Some(record) = undeclared {
            let message =
                format!("the before-access is {}, but {} was {}", values.access.before(), name(), record.describe());
            let label = format!("an access of {}", record.act.access());
            subject
                .diagnostic(Code::WrongAccess, message)
                .related(record.last_site(), label)
                .fix(corrected(values.layout.before()))
        } else {
            return true;
        };
        self.reports.push(diagnostic);
        false
    }

    /// `waits_at` is the call that gave the before-sync: of a split barrier, the first half.
    fn apply(&mut self, subject: Subject, values: Values, waits_at: &Arc<Site>) {
        let barrier =
            BarrierSides::enhanced(self.adjacent.for_subresource(subject.key(), values.sync), values.access, true);
        self.inherit_through(subject, &barrier, values.layout.before() != values.layout.after());
        let position = self.reports.position();
        let subresource = &mut self.resources[subject.key()];
        subresource.local.history.records_mut().for_each(|record| _ = record.pass(&barrier));
        let (sync, access) = (values.sync.after(), values.access.after());
        subresource.local.promise =
            Some(Promise { sync, access, allowed: barrier.access.after(), site: subject.site.clone() });
        (subresource.local.accesses, subresource.doubted_layout) = (BarrierAccess::empty(), None);
        if subject.resource.fixed_state().is_none() {
            (subresource.state, subresource.state_cause) = (ResourceStates::COMMON, StateCause::Barrier);
        }
        if values.layout.before() == values.layout.after() {
            subresource.layout.get_or_insert(BarrierLayout::Common);
            return;
        }
        // The layout of a simultaneous-access texture never changes.
        let layout =
            if subject.resource.desc().is_simultaneous() { BarrierLayout::Common } else { values.layout.after() };
        (subresource.layout, subresource.since) = (Some(layout), subject.site.clone());
        let under_way = subresource.local.history.records().rfind(|record| !record.is_settled());
        if let Some(record) = under_way {
            let diagnostic = premature_layout_change(Subject { site: waits_at, ..subject }, record);
            subresource.local.premature.get_or_insert(Box::new(Finding { diagnostic, position, awaited: None }));
            subresource.local.history.settle();
        }
        let rewrites = values.layout.before() == UNDEFINED
            || may_decompress(subject, values.layout.before(), values.layout.after());
        self.access(subject, Touch::whole(Act::Transition { rewrites }, Mode::Write), Order::after(&barrier));
        if values.discard {
            self.resources.discard(subject);
        } else if values.layout.before() == UNDEFINED {
            let spoiler = (subject.site.clone(), "taken from the layout UNDEFINED here");
            self.resources.contents.spoil_texels(subject.resource, subject.index, spoiler);
        }
    }
}

fn premature_layout_change(subject: Subject, record: &Record) -> Diagnostic {
    let message = format!("the layout of {} changes while it may still be {}", subject.name(), record.describe());
    let (stage, access) = (record.act.stage(), record.act.access());
    let advice = format!("add {stage} to the barrier's before-sync, and {access} to its before-access");
    let diagnostic = subject.diagnostic(Code::SyncHazard, message).label("changes the layout without waiting for that");
    diagnostic.related(record.last_site(), format!("{} here", record.describe())).advice(advice)
}
