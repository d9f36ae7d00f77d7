//! One fence's signals and waits: what a waiter learns, and the races among them.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use super::clock::{Clock, Stamp};
use crate::common::name::Name;
use crate::common::origin::Site;
use crate::diagnostic::{Code, Diagnostic, Severity};

/// How many signals or submissions are remembered for a host that never waits. A wait for an older value learns what
/// the oldest of them knows, which can hide a race but never invents one.
pub(super) const MOST_UNSEEN: usize = 4096;

/// A signal or a wait, with all that is known to come before it.
#[derive(Clone, Debug)]
pub(super) struct FencePoint {
    /// `None` for the host.
    pub queue: Option<usize>,
    pub event: usize,
    pub clock: Clock,
    pub value: u64,
    pub site: Arc<Site>,
}

impl FencePoint {
    fn precedes(&self, later: &Self) -> bool {
        match self.queue {
            Some(queue) => later.clock.has_seen(Stamp { queue, event: self.event }),
            None => self.event < later.event || later.clock.has_seen_any_after(self.event),
        }
    }

    fn is_known_to(&self, host: &Clock) -> bool {
        self.queue.is_none_or(|queue| host.has_seen(Stamp { queue, event: self.event }))
    }
}

/// A queue's wait that has been judged to pass, and what the queue learnt from it.
#[derive(Debug)]
struct Passed {
    wait: FencePoint,
    learnt: Clock,
}

#[derive(Debug)]
pub(super) struct Fence {
    pub name: Arc<Name>,
    /// The signals that could end a wait, by rising value, each with what it and all the later ones know. The last is
    /// the fence's value.
    signals: VecDeque<(FencePoint, Clock)>,
    /// The last value that each party waited for, or saw.
    pub awaited: BTreeMap<Option<usize>, (u64, Arc<Site>)>,
    /// Signals that a lower one has followed in ideal order, each with the first that is sure to follow it.
    overwritten: Vec<(FencePoint, Option<FencePoint>)>,
    /// The signals that no other is sure to follow, so that any of them may be the one that stays.
    latest: Vec<FencePoint>,
    /// The last wait of each queue that taught it something.
    passed: Vec<Passed>,
    /// Queues' waits that the host has not seen pass, less those that a later and no lower one stands for.
    unseen_waits: Vec<FencePoint>,
}

impl Fence {
    pub fn new(name: Arc<Name>, creation: FencePoint) -> Self {
        let (overwritten, latest, passed, unseen_waits, awaited) = Default::default();
        Self {
            name,
            signals: [(creation.clone(), creation.clock)].into(),
            awaited,
            overwritten,
            latest,
            passed,
            unseen_waits,
        }
    }

    pub fn has_reached(&self, value: u64) -> bool {
        self.signals.back().is_some_and(|(latest, _)| latest.value >= value)
    }

    /// `oldest_queued` is the earliest event that a queue has yet to run. Reports a signal that could end a wait too
    /// early, or keep it from ending.
    pub fn signal(&mut self, signal: FencePoint, host: &Clock, oldest_queued: usize) -> Option<Diagnostic> {
        self.unseen_waits.retain(|wait| !wait.is_known_to(host));
        let missed = self.unseen_waits.iter().position(|wait| wait.value > signal.value && !wait.precedes(&signal));
        let missed = missed.map(|index| self.unseen_waits.remove(index)).map(|wait| self.may_hang(&wait, &signal));
        let is_overtaken = |Passed { wait, learnt }: &Passed| {
            wait.value <= signal.value && !wait.precedes(&signal) && !signal.clock.covers(learnt)
        };
        let overtaken = self.passed.iter().position(is_overtaken).map(|index| self.passed.remove(index));
        let overtaken = overtaken.map(|passed| ends_early(&passed.wait, &signal));

        let higher = self.signals.split_off(self.signals.partition_point(|(earlier, _)| earlier.value <= signal.value));
        let is_lowered = !higher.is_empty();
        self.overwritten.extend(higher.into_iter().map(|(earlier, _)| (earlier, None)));
        self.overwritten.retain_mut(|(earlier, successor)| {
            if successor.is_none() && earlier.precedes(&signal) {
                *successor = Some(signal.clone());
            }
            successor.as_ref().is_none_or(|next| !next.is_known_to(host) || oldest_queued < next.event)
        });
        // Of the signals that the host has seen, one can stand for all.
        let seen = self.signals.iter().take_while(|(earlier, _)| host.covers(&earlier.clock)).count();
        self.signals.drain(..seen.saturating_sub(1).max(self.signals.len().saturating_sub(MOST_UNSEEN)));
        self.latest.retain(|earlier| !earlier.precedes(&signal));
        self.latest.push(signal.clone());
        let mut later = signal.clock.clone();
        for (earlier, known) in self.signals.iter_mut().rev() {
            if is_lowered {
                *known = earlier.clock.clone();
            } else if later.covers(known) {
                break;
            }
            known.meet(&later);
            later = known.clone();
        }
        self.signals.push_back((signal.clone(), signal.clock));
        missed.or(overtaken)
    }

    /// Any signal of at least the value may be the one that ends a wait, so the waiter learns what all of them know.
    pub fn knowledge_at(&self, wait: &FencePoint) -> Clock {
        let standing = self.signals.get(self.signals.partition_point(|(signal, _)| signal.value < wait.value));
        let overwritten = self.overwritten.iter().filter(|(signal, successor)| {
            signal.value >= wait.value && successor.as_ref().is_none_or(|next| !next.precedes(wait))
        });
        let mut candidates =
            standing.map(|(_, known)| known).into_iter().chain(overwritten.map(|(signal, _)| &signal.clock));
        let mut known = candidates.next().cloned().unwrap_or_default();
        candidates.for_each(|clock| known.meet(clock));
        known
    }

    /// Takes a wait that passes in ideal order, and gives what the waiter learns. Reports it if a late signal could
    /// leave the fence below its value.
    pub fn wait(&mut self, wait: FencePoint) -> (Clock, Option<Diagnostic>) {
        let learnt = self.knowledge_at(&wait);
        self.awaited.insert(wait.queue, (wait.value, wait.site.clone()));
        let late = self.latest.iter().position(|signal| signal.value < wait.value);
        let late = late.map(|index| self.latest.remove(index)).map(|signal| self.may_hang(&wait, &signal));
        if wait.queue.is_some() {
            if !wait.clock.covers(&learnt) {
                self.passed.retain(|passed| passed.wait.queue != wait.queue);
                self.passed.push(Passed { wait: wait.clone(), learnt: learnt.clone() });
            }
            self.unseen_waits.retain(|earlier| earlier.queue != wait.queue || earlier.value > wait.value);
            self.unseen_waits.push(wait);
        }
        (learnt, late)
    }

    fn may_hang(&self, wait: &FencePoint, signal: &FencePoint) -> Diagnostic {
        let message = format!(
            "the wait for '{}' to reach {} may never end: a signal of {} can lower the fence before the wait sees it",
            self.name.get(),
            wait.value,
            signal.value
        );
        Diagnostic::new(Code::Deadlock, &wait.site, message)
            .label("waits here")
            .related(&signal.site, format!("may set it to {} after it was higher", signal.value))
            .advice("give each signalling queue, and the host, its own fence, and signal only rising values")
    }
}

fn ends_early(wait: &FencePoint, signal: &FencePoint) -> Diagnostic {
    let message = format!("this signal can end the wait for {} before the work that it waits for", wait.value);
    Diagnostic { severity: Severity::Warning, ..Diagnostic::new(Code::QueueRace, &signal.site, message) }
        .related(&wait.site, "passes at any value that high")
        .advice("give each signalling queue its own fence")
}
