//! Makes a draft legal by applying the debug layer's own fixes, round after round.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::analysis::draft::{Draft, Entry, NO_RUN, Provenance, Slot, Trails, What, Work};
use crate::common::barrier::BarrierKind;
use crate::common::name::Name;
use crate::common::origin::{Origin, Site};
use crate::common::resource_info::{ResourceInfo, SubresourceRange};
use crate::diagnostic::{Code, Fix};
use crate::layer::{Finding, Position};
use crate::linked::{Command, HostEvent, HostOp, Op, Recording, Submission};
use crate::rules::CommandListType;

/// A fix can uncover another (an aliasing barrier calls for a discard, and that for a transition), but such chains
/// are short. What is left after this many rounds goes in circles.
const MAX_ROUNDS: usize = 24;

/// Insertions wait until a round's findings have all been read, since they move what follows them.
#[derive(Debug)]
enum Insertion<'a> {
    Barrier(Slot<'a>),
    Discard(Work<'a>),
    /// Before the event at the position.
    Event(Entry<'a>),
}

struct Round<'d, 'a> {
    draft: &'d mut Draft<'a>,
    trails: Trails<'a>,
    order: Vec<usize>,
    insertions: Vec<(Position, Insertion<'a>)>,
    /// Resources whose later findings rest on a guess that was not followed.
    stale: BTreeSet<u32>,
    /// The lines that have been searched for barriers on a resource.
    searched: BTreeSet<(u32, Origin)>,
    /// The first direct queue, with the event that creates it.
    direct_queue: Option<(usize, usize)>,
    changed: bool,
}

/// Fence `q` of a prepared draft is a new one for queue `q` to signal.
pub(super) fn add_spare_fences(draft: &mut Draft) {
    let mut spare = Vec::new();
    for entry in &mut draft.entries {
        match &entry.event.op {
            HostOp::CreateQueue { name, .. } => {
                let fence = Arc::new(Name::new("fence", spare.len()));
                fence.set(format!("{}_done", name.get()));
                spare.push(added_event(
                    &entry.event.site,
                    HostOp::CreateFence { value: 0, name: fence },
                    Code::QueueRace,
                ));
            }
            HostOp::Signal { .. } | HostOp::QueueWait { .. } | HostOp::HostWait { .. } | HostOp::FenceSeen { .. } => {
                if let Some((fence, _)) = fence_and_value(entry) {
                    *fence += draft.queues.len();
                }
            }
            _ => {}
        }
    }
    // A new wait may name a fence that the program has let go of.
    draft.entries.retain(|entry| !matches!(entry.event.op, HostOp::ReleaseFence(_)));
    draft.entries.splice(..0, spare);
}

fn fence_and_value<'e>(entry: &'e mut Entry) -> Option<(&'e mut usize, &'e mut u64)> {
    match &mut entry.event.to_mut().op {
        HostOp::Signal { fence, value, .. }
        | HostOp::QueueWait { fence, value, .. }
        | HostOp::HostWait { fence, value }
        | HostOp::FenceSeen { fence, value } => Some((fence, value)),
        _ => None,
    }
}

fn added_event<'a>(site: &Arc<Site>, op: HostOp, cause: Code) -> Entry<'a> {
    let event = Cow::Owned(HostEvent { site: site.clone(), op });
    Entry { event, source: Provenance::Added(cause), works: Vec::new(), gaps: Vec::new() }
}

/// Gives the findings that no fix removed, or `None` if the fixes go in circles.
pub(super) fn repair(draft: &mut Draft) -> Option<Vec<Finding>> {
    for _ in 0..MAX_ROUNDS {
        let review = draft.review();
        let trails = Trails::new(draft, &review.order);
        let created =
            draft.entries.iter().enumerate().filter(|(_, entry)| matches!(entry.event.op, HostOp::CreateQueue { .. }));
        let direct_queue = created
            .map(|(event, _)| event)
            .enumerate()
            .find(|&(queue, _)| draft.queues[queue] == CommandListType::Direct);
        let mut round = Round {
            searched: BTreeSet::new(),
            direct_queue,
            draft,
            trails,
            order: review.order,
            insertions: Vec::new(),
            stale: BTreeSet::new(),
            changed: false,
        };
        // Waits come last: the barriers that are added may need more of them, and earlier.
        let (waits, others): (Vec<_>, Vec<_>) = review.findings.iter().partition(|finding| finding.awaited.is_some());
        others.into_iter().for_each(|finding| round.mend(finding));
        if !round.changed {
            round.add_waits(&waits);
        }
        if !round.finish() {
            return Some(review.findings);
        }
    }
    None
}

impl<'a> Round<'_, 'a> {
    fn mend(&mut self, finding: &Finding) {
        let (at, diagnostic) = (finding.position, &finding.diagnostic);
        if diagnostic.resource.as_ref().is_some_and(|resource| self.stale.contains(&resource.id())) {
            return;
        }
        let is_barrier = self.draft.barrier(at).is_some();
        match &diagnostic.fix {
            Some(Fix::Insert(barriers)) if barriers.iter().all(|barrier| self.draft.accepts(at.event, barrier)) => {
                barriers.iter().for_each(|barrier| self.insert(at, barrier, finding));
            }
            Some(Fix::InsertEarlier(barriers)) => {
                barriers.iter().for_each(|barrier| self.insert_earlier(barrier, finding))
            }
            Some(Fix::Replace(better)) if is_barrier && self.draft.accepts(at.event, better) => {
                self.set(at, Some(better.clone()))
            }
            Some(Fix::Remove) if is_barrier => self.set(at, None),
            Some(Fix::Initialize { resource, subresources }) => self.discard(finding, resource, subresources),
            _ => self.start_over(finding),
        }
    }

    fn set(&mut self, at: Position, kind: Option<BarrierKind>) {
        self.draft.set(at, kind);
        self.changed = true;
    }

    /// Where a barrier is wrong in a way that has no correction, removes its line. The next round adds what is needed.
    fn start_over(&mut self, Finding { diagnostic, position, .. }: &Finding) {
        let culprit = match diagnostic.code {
            Code::UndefinedRead | Code::ReleasedInFlight => return,
            Code::SplitAcrossScopes => Some(&diagnostic.site),
            _ if self.draft.barrier(*position).is_some() => Some(&diagnostic.site),
            Code::SyncHazard | Code::SyncScopeMismatch | Code::WrongState => {
                diagnostic.related.last().map(|related| &related.site)
            }
            _ => None,
        };
        let Some((culprit, resource)) = culprit.zip(diagnostic.resource.as_ref()) else { return };
        if !self.searched.insert((resource.id(), culprit.origin.clone())) {
            return;
        }
        let is_culprit =
            |&at: &Position| self.draft.barrier(at).is_some() && self.draft.site(at).origin == culprit.origin;
        let doomed: Vec<_> = self.trails.barriers_on(resource).filter(is_culprit).collect();
        self.stale.extend(doomed.first().map(|_| resource.id()));
        doomed.into_iter().for_each(|at| self.set(at, None));
    }

    /// Moves a position out of the bundle that it is in.
    fn outside_bundle(&self, mut at: Position) -> Position {
        while self.draft.entries[at.event].is_within_bundle(at.command) {
            at = Position::work(at.event, at.command - 1);
        }
        at
    }

    fn insert(&mut self, at: Position, barrier: &BarrierKind, finding: &Finding) {
        let mut place = self.outside_bundle(at);
        // A bundle that uses a resource in two ways cannot be helped from outside.
        if let Some(resource) = finding.diagnostic.resource.as_ref().filter(|_| place != at) {
            let mut last = barrier.subresources().indices(resource.desc()).filter_map(|index| {
                self.trails.before(self.draft, resource, index, at).next().map(|visit| self.trails.key(visit.at))
            });
            if last.any(|last| last >= self.trails.key(place)) {
                return;
            }
        }
        // A resource takes its memory over before it is transitioned there.
        if let BarrierKind::Aliasing { after: Some(successor), .. } = barrier {
            let names_it =
                |slot: &Slot| slot.kind.as_ref().is_some_and(|kind| kind.resources().any(|named| named == successor));
            let first = self.draft.entries[place.event].gaps[place.command].iter().position(names_it);
            place.barrier = place.barrier.min(first.unwrap_or(usize::MAX));
        }
        let list = self.draft.entries[place.event].list_at(place.command, place.barrier);
        self.insertions.push((place, Insertion::Barrier(added_slot(barrier, finding, list))));
        self.changed = true;
    }

    /// Ends the submission that last used the resource with a barrier, or else makes a new one for it.
    fn insert_earlier(&mut self, barrier: &BarrierKind, finding: &Finding) {
        let (at, Some(resource)) = (finding.position, barrier.resources().next()) else { return };
        let indices = barrier.subresources().indices(resource.desc());
        let visits = indices.filter_map(|index| self.trails.before(self.draft, resource, index, at).next());
        let Some(last) = visits.max_by_key(|visit| self.trails.key(visit.at)).copied() else { return };
        let event = last.at.event;
        if event != at.event && !matches!(last.what, What::Host | What::Present) && self.draft.accepts(event, barrier) {
            let end = Position::work(event, self.draft.entries[event].works.len());
            return self.insert(end, barrier, finding);
        }
        let site = &self.draft.entries[at.event].event.site;
        let queue = self.direct_queue.filter(|&(_, created)| created < at.event).map(|(queue, _)| queue);
        let Some(queue) = queue
            .filter(|_| event != at.event && crate::rules::check_barrier(barrier, CommandListType::Direct).is_ok())
        else {
            return;
        };
        // Ids count down from the top, where the program's own never reach.
        let id = u64::MAX - (self.draft.entries.len() + self.insertions.len()) as u64;
        let list = Recording { id, name: Arc::new(Name::new("list", 0)), objects: Vec::new(), commands: Vec::new() };
        let op = HostOp::Execute(Submission { id, serial: 0, queue, lists: vec![Arc::new(list)] });
        let entry = Entry {
            gaps: vec![vec![added_slot(barrier, finding, 0)]],
            ..added_event(site, op, finding.diagnostic.code)
        };
        self.insertions.push((Position::host(at.event), Insertion::Event(entry)));
        self.changed = true;
    }

    fn discard(&mut self, finding: &Finding, resource: &ResourceInfo, subresources: &SubresourceRange) {
        let at = self.outside_bundle(finding.position);
        let is_possible = match self.draft.queue_type(at.event) {
            CommandListType::Compute => {
                resource.desc().supported_states().contains(crate::ResourceStates::UNORDERED_ACCESS)
            }
            queue => queue == CommandListType::Direct,
        };
        if is_possible {
            let op = Op::Discard { resource: resource.clone(), subresources: subresources.clone() };
            let site =
                Arc::new(Site { call: "discard_resource", bundle_call: None, ..(*finding.diagnostic.site).clone() });
            let (source, list) =
                (Provenance::Added(finding.diagnostic.code), self.draft.entries[at.event].works[at.command].list);
            self.insertions.push((
                at,
                Insertion::Discard(Work { command: Cow::Owned(Command { site, op }), run: &NO_RUN, source, list }),
            ));
            self.changed = true;
        }
    }

    /// Has each racing call wait for the operation that it races with.
    fn add_waits(&mut self, findings: &[&Finding]) {
        let (mut signalled, mut waits, own_signals) = (BTreeSet::new(), Vec::new(), reliable_signals(self.draft));
        // Sorted so that of one call's waits for a queue, only the one for its latest operation is made.
        let races = findings
            .iter()
            .filter_map(|finding| Some((finding.position.event, finding.awaited?, finding.diagnostic.code)));
        let mut races: Vec<_> = races.collect();
        races.sort_by_key(|&(event, awaited, _)| (event, self.queue_of(awaited), std::cmp::Reverse(awaited)));
        races.dedup_by_key(|&mut (event, awaited, _)| (event, self.queue_of(awaited)));
        for (event, awaited, cause) in races {
            let Some(signaller) = self.queue_of(awaited) else { continue };
            let waiter = self.queue_of(event).filter(|_| cause != Code::ListInFlight);
            if self.trails.key(Position::host(awaited)).0 >= self.order.len() {
                continue;
            }
            // A new signal has a value that no other has, until the round ends and numbers them.
            let own = own_signals
                .get(&awaited)
                .filter(|(position, ..)| *position < event)
                .map(|&(_, fence, value)| (fence, value));
            let (fence, value) = own.unwrap_or((signaller, u64::MAX - awaited as u64));
            if value == u64::MAX - awaited as u64 && signalled.insert(awaited) {
                let signal = HostOp::Signal { queue: Some(signaller), fence, value };
                let entry = added_event(&self.draft.entries[awaited].event.site, signal, cause);
                self.insertions.push((Position::host(awaited + 1), Insertion::Event(entry)));
            }
            let wait =
                waiter.map_or(HostOp::HostWait { fence, value }, |queue| HostOp::QueueWait { queue, fence, value });
            let entry = added_event(&self.draft.entries[event].event.site, wait, cause);
            waits.push((Position::host(event), Insertion::Event(entry)));
            self.changed = true;
        }
        self.insertions.extend(waits);
    }

    fn queue_of(&self, event: usize) -> Option<usize> {
        self.draft.entries[event].event.op.queue()
    }

    /// Makes the insertions, and tells whether anything has changed.
    fn finish(mut self) -> bool {
        self.insertions.sort_by_key(|(at, insertion)| (*at, insertion.precedence()));
        let (mut events, mut slots, mut discards) =
            (Vec::new(), BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
        for (at, insertion) in self.insertions {
            match insertion {
                Insertion::Event(entry) => events.push((at.event, entry)),
                Insertion::Discard(work) => discards.entry(at.event).or_default().push((at.command, work)),
                Insertion::Barrier(slot) => slots.entry((at.event, at.command)).or_default().push((at.barrier, slot)),
            }
        }
        slots.into_iter().for_each(|((event, gap), added)| insert_all(&mut self.draft.entries[event].gaps[gap], added));
        for (event, added) in discards {
            let entry = &mut self.draft.entries[event];
            insert_all(&mut entry.gaps, added.iter().map(|(command, _)| (command + 1, Vec::new())).collect());
            insert_all(&mut entry.works, added);
        }
        insert_all(&mut self.draft.entries, events);
        number_spare_signals(self.draft);
        self.changed
    }
}

impl Insertion<'_> {
    /// The order of those at one position.
    fn precedence(&self) -> u8 {
        match self {
            Self::Event(_) => 0,
            Self::Barrier(slot) if matches!(slot.kind.as_deref(), Some(BarrierKind::Aliasing { .. })) => 1,
            Self::Barrier(_) => 2,
            Self::Discard(_) => 3,
        }
    }
}

/// Puts each item before the one that has its position now, or else at the end. They come in order.
fn insert_all<T>(items: &mut Vec<T>, added: Vec<(usize, T)>) {
    let mut added = added.into_iter().peekable();
    for (position, item) in std::mem::take(items).into_iter().enumerate() {
        items.extend(std::iter::from_fn(|| added.next_if(|(at, _)| *at <= position)).map(|(_, new)| new));
        items.push(item);
    }
    items.extend(added.map(|(_, new)| new));
}

/// For each operation that a signal follows directly, on a fence that rises with that queue alone: the signal's
/// position, fence and value.
fn reliable_signals(draft: &Draft) -> BTreeMap<usize, (usize, usize, u64)> {
    let (mut values, mut signallers, mut unreliable) = (Vec::new(), BTreeMap::new(), BTreeSet::new());
    let (mut latest, mut signals) = (BTreeMap::new(), BTreeMap::new());
    for (position, op) in draft.entries.iter().map(|entry| &entry.event.op).enumerate() {
        let previous = op.queue().and_then(|queue| latest.insert(queue, position));
        match *op {
            HostOp::CreateFence { value, .. } => values.push(value),
            HostOp::Signal { queue, fence, value } => {
                if *signallers.entry(fence).or_insert(queue) != queue
                    || std::mem::replace(&mut values[fence], value) >= value
                {
                    unreliable.insert(fence);
                }
                signals.extend(previous.map(|previous| (previous, (position, fence, value))));
            }
            _ => {}
        }
    }
    signals.retain(|_, (_, fence, _)| !unreliable.contains(fence));
    signals
}

fn added_slot<'a>(barrier: &BarrierKind, finding: &Finding, list: usize) -> Slot<'a> {
    let call = if barrier.is_enhanced() { "barrier" } else { "resource_barrier" };
    Slot {
        kind: Some(Cow::Owned(barrier.clone())),
        site: Arc::new(Site { call, ..(*finding.diagnostic.site).clone() }),
        source: Provenance::Added(finding.diagnostic.code),
        written: None,
        list,
        call: 0,
    }
}

/// Numbers the signals of each spare fence from 1, and has their waits follow.
fn number_spare_signals(draft: &mut Draft) {
    let mut ranks: Vec<BTreeMap<u64, u64>> = vec![BTreeMap::new(); draft.queues.len()];
    for entry in &draft.entries {
        if let HostOp::Signal { fence, value, .. } = entry.event.op {
            ranks.get_mut(fence).into_iter().for_each(|ranks| _ = ranks.insert(value, ranks.len() as u64 + 1));
        }
    }
    for entry in draft.entries.iter_mut().filter(|entry| entry.source != Provenance::Program) {
        if let Some((fence, value)) = fence_and_value(entry)
            && let Some(rank) = ranks.get(*fence).and_then(|ranks| ranks.get(value))
        {
            *value = *rank;
        }
    }
}
