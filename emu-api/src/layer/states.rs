//! Legacy states: uses, promotion and decay, and transitions.

use super::enhanced_values::release_to_common;
use super::history::{Act, Mode, Touch};
use super::order::{BarrierSides, Order};
use super::scope::Scope;
use super::splits::{Split, split_in_progress};
use super::subject::{Subject, may_decompress};
use super::tracked::{Begun, StateCause, Subresource};
use crate::common::barrier::{BarrierFlags, BarrierKind};
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::{Code, Diagnostic, Fix};
use crate::rules::{BarrierAccess, BarrierLayout, BarrierSync, CommandListType, ResourceStates, Usage};

const COMMON: ResourceStates = ResourceStates::COMMON;

impl Subresource {
    /// The state after a use that needs no barrier, if there is one.
    fn promoted_by(&self, usage: Usage, resource: &ResourceInfo) -> Option<ResourceStates> {
        let needed = usage.state();
        let reads = !needed.is_write() && !self.state.is_write();
        match self.state_cause {
            _ if !ResourceStates::promotable(resource.desc().is_simultaneous()).contains(needed) => None,
            _ if self.state == COMMON => Some(needed),
            StateCause::Promotion if reads => Some(self.state | needed),
            _ => self.is_enhanced().then_some(needed),
        }
    }

    /// Follows a use under enhanced barriers, in case a legacy one comes next.
    pub fn promote_quietly(&mut self, usage: Usage, resource: &ResourceInfo) {
        if let Some(state) = self.promoted_by(usage, resource) {
            (self.state, self.state_cause) = (state, StateCause::Promotion);
        }
    }

    fn accepts_before(&self, before: ResourceStates, resource: &ResourceInfo) -> bool {
        let promotable = ResourceStates::promotable(resource.desc().is_simultaneous()).contains(before);
        let more_reads = before.contains(self.state) && !before.is_write();
        match self.state_cause {
            _ if before == self.state => true,
            StateCause::Assumed(found) => before == found || (more_reads && self.state != COMMON),
            _ if self.state == COMMON => promotable,
            StateCause::Promotion => before == COMMON || (more_reads && promotable),
            StateCause::Creation | StateCause::Barrier | StateCause::Decay => false,
        }
    }

    /// Adds the call that led to its state or layout.
    pub fn explain(&self, diagnostic: Diagnostic) -> Diagnostic {
        let state = self.layout.map_or(self.state.to_string(), |layout| format!("the layout {layout}"));
        let label = match self.state_cause {
            _ if self.layout.is_some() => format!("in {state} since here"),
            StateCause::Creation => format!("created in {state}"),
            StateCause::Barrier => format!("moved to {state} here"),
            StateCause::Promotion => format!("promoted to {state} by this use"),
            StateCause::Decay => "decayed to COMMON when this call's submission ended".into(),
            StateCause::Assumed(_) => format!("taken to be in {state} from here on"),
        };
        diagnostic.related(&self.since, label)
    }
}

/// The state that allows all these uses at once.
pub(crate) fn state_for(usages: &[Usage]) -> ResourceStates {
    let all: ResourceStates = usages.iter().map(|usage| usage.state()).collect();
    if all.contains(ResourceStates::DEPTH_WRITE) { ResourceStates::DEPTH_WRITE } else { all }
}

impl Scope<'_> {
    /// Reports a use that the state neither allows nor promotes to, as `code` unless another fits better.
    pub fn require_state(&mut self, subject: Subject, usage: Usage, code: Code, wanted: &dyn Fn() -> Vec<Usage>) {
        let fixed = subject.resource.fixed_state().is_some();
        if !fixed && self.kind == CommandListType::Copy {
            self.require_handed_over(subject);
        } else if !fixed && self.kind == CommandListType::Compute {
            self.require_compute_state(subject, usage);
        }
        let assumes_fixes = self.reports.assumes_fixes();
        let subresource = &mut self.resources[subject.key()];
        let state = subresource.state;
        if usage.is_allowed_in(state) {
            return;
        }
        if !fixed && let Some(promoted) = subresource.promoted_by(usage, subject.resource) {
            return subresource.enter(promoted, StateCause::Promotion, subject.site);
        }
        if matches!(subresource.state_cause, StateCause::Assumed(_))
            && !(state | usage.state()).is_write()
            && state != COMMON
        {
            return subresource.state |= usage.state();
        }
        let needed = state_for(&wanted());
        let action = match code {
            Code::DiscardState => "discarded".into(),
            _ => format!("used {}", usage.manner()),
        };
        let message = format!("{} is in {state}, but must be in {} to be {action}", subject.name(), usage.state());
        let mut diagnostic = subject.diagnostic(code, message).label(format!("needs {needed}"));
        diagnostic = subresource.explain(diagnostic);
        let here = subresource.local.history.records().map(|record| (record.act, record.mode, record.last_site()));
        let mut accesses = subresource.latest.iter().map(|access| (access.act, access.mode, &access.site)).chain(here);
        if let Some((act, mode, site)) = accesses.rfind(|(act, ..)| act.usage().is_some())
            && site.origin != subresource.since.origin
        {
            diagnostic = diagnostic.related(site, format!("last {} here", act.describe(mode)));
        }
        if fixed {
            let advice = format!("its state is fixed; use a resource on a default heap, or one created for {needed}");
            return self.reports.push(diagnostic.advice(advice));
        }
        let barrier = vec![BarrierKind::transition(subject.resource, subject.index, state, needed)];
        let here = ResourceStates::supported_by(self.kind).contains(state);
        self.reports.push(diagnostic.fix(if here { Fix::Insert(barrier) } else { Fix::InsertEarlier(barrier) }));
        subresource.enter(
            needed,
            if assumes_fixes { StateCause::Barrier } else { StateCause::Assumed(state) },
            subject.site,
        );
        subresource.local.history.settle();
    }

    /// A compute queue cannot use a subresource whose state also holds a bit that only a direct queue knows.
    fn require_compute_state(&mut self, subject: Subject, usage: Usage) {
        let subresource = &mut self.resources[subject.key()];
        let (state, known) = (subresource.state, ResourceStates::supported_by(self.kind));
        if known.contains(state)
            || !usage.is_allowed_in(state)
            || matches!(subresource.state_cause, StateCause::Assumed(_))
        {
            return;
        }
        let message =
            format!("{} is in {state}, and a compute queue cannot use what is in {}", subject.name(), state - known);
        let fix =
            Fix::InsertEarlier(vec![BarrierKind::transition(subject.resource, subject.index, state, state & known)]);
        let diagnostic = subject.diagnostic(Code::StateUnsupportedByQueue, message).label("on a compute queue");
        self.reports.push(subresource.explain(diagnostic).fix(fix));
        if self.reports.assumes_fixes() {
            subresource.enter(state & known, StateCause::Barrier, subject.site);
        }
    }

    /// A plain texture reaches a copy queue in `COMMON`; any other state there was entered on that queue.
    fn require_handed_over(&mut self, subject: Subject) -> bool {
        let subresource = &mut self.resources[subject.key()];
        let state = subresource.state;
        let entered_here =
            subresource.local.history.records().next().is_some() || !subresource.local.accesses.is_empty();
        if state == COMMON || entered_here || subject.resource.desc().is_simultaneous() {
            return true;
        }
        let message = format!("{} reaches a copy queue in {state}, not in COMMON", subject.name());
        let fix = Fix::InsertEarlier(vec![BarrierKind::transition(subject.resource, subject.index, state, COMMON)]);
        let diagnostic = subject.diagnostic(Code::QueueHandoverState, message).label("on a copy queue").fix(fix);
        self.reports.push(subresource.explain(diagnostic));
        subresource.enter(COMMON, StateCause::Assumed(state), subject.site);
        false
    }

    pub fn require_presentable(&mut self, subject: Subject) {
        let assumes_fixes = self.reports.assumes_fixes();
        let subresource = &mut self.resources[subject.key()];
        if let Some(begun) = subresource.begun.as_mut().filter(|begun| !begun.reported) {
            self.reports.push(split_in_progress(subject, begun, "presented", None));
            return subresource.finish_split_early(assumes_fixes);
        }
        let (found, barrier) = match (subresource.layout, subresource.state) {
            (Some(BarrierLayout::Common), _) | (None, COMMON) => return,
            (None, state) => {
                (state.to_string(), BarrierKind::transition(subject.resource, subject.index, state, COMMON))
            }
            (Some(layout), _) => (format!("the layout {layout}"), release_to_common(subject, layout)),
        };
        let message = format!("{} is presented in {found}, not in PRESENT", subject.name());
        let diagnostic = subject.diagnostic(Code::PresentState, message).fix(Fix::InsertEarlier(vec![barrier]));
        self.reports.push(subresource.explain(diagnostic.label("the display needs PRESENT")));
        subresource.enter(
            COMMON,
            if assumes_fixes { StateCause::Barrier } else { StateCause::Assumed(subresource.state) },
            subject.site,
        );
        subresource.doubted_layout = subresource.layout.filter(|_| !assumes_fixes);
        subresource.layout = subresource.layout.and(Some(BarrierLayout::Common));
    }

    pub fn transition(
        &mut self,
        subject: Subject,
        barrier: &BarrierKind,
        before: ResourceStates,
        after: ResourceStates,
        note: Option<usize>,
    ) {
        let matched = self.match_split(subject, barrier);
        let trusted = match matched {
            Split::Ends | Split::Reported => false,
            Split::None => {
                self.require_legacy_model(subject)
                    && (self.kind != CommandListType::Copy || self.require_handed_over(subject))
                    && self.check_before_state(subject, barrier, before, after)
            }
        };
        let promotable = self.resources[subject.key()].state == COMMON;
        self.weigh_transition(note, subject, trusted && promotable, after);
        let subresource = &mut self.resources[subject.key()];
        if trusted && subresource.local.met_global {
            // Uses of several kinds may be under way, and the driver waits only for those of the before-state.
            let sides = BarrierSides::enhanced(
                (before.sync(), BarrierSync::ALL),
                (before.access(), BarrierAccess::COMMON),
                true,
            );
            subresource.local.history.records_mut().for_each(|record| _ = record.pass(&sides));
        } else {
            subresource.local.history.settle();
        }
        subresource.layout = None;
        subresource.local.promise = None;
        if barrier.split() == BarrierFlags::BEGIN_ONLY {
            subresource.begun =
                Some(Box::new(Begun { barrier: barrier.clone(), site: subject.site.clone(), reported: false }));
        } else {
            subresource.enter(after, StateCause::Barrier, subject.site);
        }
        let rewrites = may_decompress(subject, before.layout(), after.layout());
        self.access(subject, Touch::whole(Act::Transition { rewrites }, Mode::Write), Order::complete());
    }

    fn check_before_state(
        &mut self,
        subject: Subject,
        barrier: &BarrierKind,
        before: ResourceStates,
        after: ResourceStates,
    ) -> bool {
        let subresource = &self.resources[subject.key()];
        if subresource.accepts_before(before, subject.resource) {
            return true;
        }
        let state = subresource.state;
        let alike = |index| self.resources[(subject.resource.id(), index)].state == state;
        // Earlier subresources of this barrier have moved already, so only a first one can speak for all.
        let mut indices = barrier.subresources().indices(subject.resource.desc()).peekable();
        let fix = if indices.peek() != Some(&subject.index) || !indices.all(alike) {
            Fix::Advice("its subresources are in different states, so give each its own transition".into())
        } else if state == after {
            Fix::Remove
        } else {
            let mut corrected = barrier.clone();
            if let BarrierKind::Transition { before, .. } = &mut corrected {
                *before = state;
            }
            Fix::Replace(corrected)
        };
        let message = format!("the transition takes {} from {before}, but it is in {state}", subject.name());
        let diagnostic = subject.diagnostic(Code::BeforeStateMismatch, message).label(format!("claims {before}"));
        self.reports.push(subresource.explain(diagnostic).fix(fix));
        false
    }

    /// Resets a subresource at the end of the submission, if it is one that decays.
    pub fn decay(&mut self, key: (u32, u32)) -> bool {
        let resource = self.resources[key.0].info.clone();
        let subresource = &mut self.resources[key];
        let simultaneous = resource.desc().is_simultaneous();
        if simultaneous && let Some(begun) = subresource.begun.as_mut().filter(|begun| !begun.reported) {
            let message =
                format!("the split barrier on {} does not end in the same submission", resource.describe(key.1));
            let diagnostic = Diagnostic::new(Code::SplitAcrossScopes, &begun.site, message).about(&resource);
            self.reports.push(diagnostic.advice("end it there, or remove both halves: the resource decays to COMMON"));
            begun.reported = true;
        }
        let promoted = subresource.state_cause == StateCause::Promotion
            && (!subresource.state.is_write() || subresource.layout.is_some());
        let decays =
            (simultaneous || promoted || self.kind == CommandListType::Copy) && resource.fixed_state().is_none();
        if decays && subresource.state != COMMON {
            (subresource.state, subresource.state_cause) = (COMMON, StateCause::Decay);
        }
        decays
    }
}
