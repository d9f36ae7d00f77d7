//! Split barriers of both models: pairing their halves, and uses between them.

use super::scope::Scope;
use super::subject::Subject;
use super::tracked::{Begun, StateCause, Subresource};
use crate::common::barrier::{BarrierFlags, BarrierKind};
use crate::common::sides::Sides;
use crate::diagnostic::{Code, Diagnostic, Fix};
use crate::rules::{BarrierSync, CommandListType, Usage, check_barrier};

impl Scope<'_> {
    /// Reports a use between the halves of a split barrier. True if the use needs no other check.
    pub fn interrupts_split(&mut self, subject: Subject, usage: Usage) -> bool {
        let assumes_fixes = self.reports.assumes_fixes();
        let subresource = &mut self.resources[subject.key()];
        let Some(begun) = subresource.begun.as_mut() else { return false };
        let (before, after) = match begun.barrier {
            BarrierKind::Transition { before, after, .. } => (usage.is_allowed_in(before), usage.is_allowed_in(after)),
            BarrierKind::Buffer { access, .. } | BarrierKind::Texture { access, .. } => (
                access.before().expanded().contains(usage.access()),
                access.after().expanded().contains(usage.access()),
            ),
            _ => (false, false),
        };
        if begun.reported {
            // Further uses in the before-state are part of the same mistake: the split began too early.
            return before && !subject.resource.desc().is_simultaneous();
        }
        let mut diagnostic = split_in_progress(subject, begun, &format!("used {}", usage.manner()), Some(self.kind));
        if !after && !assumes_fixes {
            diagnostic = diagnostic.advice("begin the barrier after this use");
        }
        self.reports.push(diagnostic);
        subresource.finish_split_early(assumes_fixes);
        subresource.local.history.settle();
        !assumes_fixes
    }

    /// Warns of a half of an enhanced split on a buffer or simultaneous-access texture whose other half is not in the
    /// submission. Such a half does nothing.
    pub fn is_unused_half(&mut self, subject: Subject, barrier: &BarrierKind) -> bool {
        let subresource = &mut self.resources[subject.key()];
        let has_end = self.split_ends.get(&subject.resource.id()).is_some_and(|&ends| ends > 0);
        let missing = match barrier.split() {
            _ if !subject.resource.desc().is_simultaneous() => return false,
            BarrierFlags::BEGIN_ONLY if !has_end && subresource.begun.as_ref().is_none_or(|begun| begun.reported) => {
                let site = subject.site.clone();
                subresource.begun = Some(Box::new(Begun { barrier: barrier.clone(), site, reported: true }));
                "end"
            }
            BarrierFlags::END_ONLY if subresource.begun.is_none() => "begin",
            _ => return false,
        };
        let message = format!("the split barrier on {} does not {missing} in the same submission", subject.name());
        let diagnostic = subject.diagnostic(Code::SplitAcrossScopes, message).label("so this half does nothing");
        self.reports.push(diagnostic.advice(format!("{missing} it there, or remove this half")));
        true
    }

    /// Pairs a barrier with the split that is under way on its subresource, if any.
    pub fn match_split(&mut self, subject: Subject, barrier: &BarrierKind) -> Split {
        let ends = barrier.split() == BarrierFlags::END_ONLY;
        let subresource = &mut self.resources[subject.key()];
        let name = || subject.name();
        let diagnostic = match subresource.begun.take() {
            None if !ends => return Split::None,
            Some(begun) if ends && is_same_split(&begun.barrier, barrier) => return Split::Ends,
            Some(begun) if begun.reported && !ends => return Split::None,
            None => {
                let message = format!("the split barrier on {} ends, but never began", name());
                subject.diagnostic(Code::SplitMismatch, message).id(534).fix(Fix::Replace(unsplit(barrier)))
            }
            Some(begun) if ends => {
                let message = format!("the end of the split barrier on {} differs from its beginning", name());
                let diagnostic = subject.diagnostic(Code::SplitMismatch, message).related(&begun.site, "begun here");
                diagnostic.fix(Fix::Replace(end_of(&begun.barrier)))
            }
            Some(begun) => {
                let message = format!("{} gets another barrier while its split barrier is under way", name());
                let diagnostic = subject.diagnostic(Code::SplitMismatch, message).id(535);
                let diagnostic =
                    diagnostic.related(&begun.site, "begun here").fix(missing_end(&begun, Some(self.kind)));
                subresource.begun =
                    (!self.reports.assumes_fixes()).then(|| Box::new(Begun { reported: true, ..*begun }));
                diagnostic
            }
        };
        self.reports.push(diagnostic);
        Split::Reported
    }
}

/// What a barrier is to the split barrier of its subresource.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Split {
    None,
    Ends,
    Reported,
}

impl Subresource {
    /// Goes on as if the split barrier had ended, while still accepting its real end.
    pub fn finish_split_early(&mut self, assumes_fixes: bool) {
        let Some(begun) = self.begun.take() else { return };
        match begun.barrier {
            BarrierKind::Transition { before, after, .. } => {
                self.enter(
                    after,
                    if assumes_fixes { StateCause::Barrier } else { StateCause::Assumed(before) },
                    &begun.site,
                );
            }
            BarrierKind::Texture { layout, .. } => self.layout = Some(layout.after()),
            _ => {}
        }
        self.local.promise = None;
        self.begun = (!assumes_fixes).then(|| Box::new(Begun { reported: true, ..*begun }));
    }
}

pub(super) fn split_in_progress(
    subject: Subject,
    begun: &Begun,
    action: &str,
    list: Option<CommandListType>,
) -> Diagnostic {
    let message = format!("{} is {action} between the halves of its split barrier", subject.name());
    let diagnostic = subject.diagnostic(Code::SplitInProgress, message).related(&begun.site, "begun here");
    diagnostic.fix(missing_end(begun, list))
}

/// Ends a split barrier in the list that is being judged, if there is one and it can.
fn missing_end(begun: &Begun, list: Option<CommandListType>) -> Fix {
    let end = end_of(&begun.barrier);
    let fits = list.is_some_and(|list| check_barrier(&end, list).is_ok());
    if fits { Fix::Insert(vec![end]) } else { Fix::InsertEarlier(vec![end]) }
}

fn is_same_split(begin: &BarrierKind, end: &BarrierKind) -> bool {
    use BarrierKind::{Buffer, Texture, Transition};
    match (begin, end) {
        (Transition { before, after, .. }, Transition { before: b, after: a, .. }) => (before, after) == (b, a),
        (Buffer { access, .. }, Buffer { access: same, .. }) => access == same,
        (Texture { access, layout, .. }, Texture { access: a, layout: l, .. }) => (access, layout) == (a, l),
        _ => false,
    }
}

fn end_of(begin: &BarrierKind) -> BarrierKind {
    let mut end = begin.clone();
    match &mut end {
        BarrierKind::Transition { flags, .. } => *flags = BarrierFlags::END_ONLY,
        BarrierKind::Buffer { sync, .. } | BarrierKind::Texture { sync, .. } => {
            *sync = (BarrierSync::SPLIT, BarrierSync::ALL)
        }
        _ => {}
    }
    end
}

fn unsplit(end: &BarrierKind) -> BarrierKind {
    let mut whole = end.clone();
    match &mut whole {
        BarrierKind::Transition { flags, .. } => *flags = BarrierFlags::empty(),
        BarrierKind::Buffer { sync, .. } | BarrierKind::Texture { sync, .. } => *sync.before_mut() = BarrierSync::ALL,
        _ => {}
    }
    whole
}
