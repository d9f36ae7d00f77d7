//! The events, commands and barriers of a draft.

use std::borrow::Cow;
use std::sync::Arc;

use crate::analysis::replay::{Executions, LinkedCapture};
use crate::common::barrier::BarrierKind;
use crate::common::identity::{CallIdentity, Grouping};
use crate::common::origin::Site;
use crate::diagnostic::Code;
use crate::layer::{Position, Review, ScopeStep, review};
use crate::linked::{Command, CommandRun, HostEvent, HostOp, Op, RecordedBarrier, Recording, Submission};
use crate::rules::CommandListType;

/// The run of a command that never ran, or that uses nothing.
pub(in crate::analysis) static NO_RUN: CommandRun =
    CommandRun { uses: Vec::new(), reached: Vec::new(), oversized_dispatch: None, skipped: false, costs: Vec::new() };

/// Whether the program had something, or else the mistake that it was added for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::analysis) enum Provenance {
    Program,
    Added(Code),
}

#[derive(Clone, Debug)]
pub(in crate::analysis) struct Slot<'a> {
    pub kind: Option<Cow<'a, BarrierKind>>,
    /// An added one has the site of the call that it serves.
    pub site: Arc<Site>,
    pub source: Provenance,
    /// What the program had here.
    pub written: Option<&'a BarrierKind>,
    pub list: usize,
    /// Neighbours with the same number, list and model share a call.
    pub call: usize,
}

#[derive(Clone, Debug)]
pub(in crate::analysis) struct Work<'a> {
    pub command: Cow<'a, Command>,
    pub run: &'a CommandRun,
    pub source: Provenance,
    pub list: usize,
}

#[derive(Clone, Debug)]
pub(in crate::analysis) struct Entry<'a> {
    pub event: Cow<'a, HostEvent>,
    pub source: Provenance,
    pub works: Vec<Work<'a>>,
    /// One more than `works` for a submission; none for other events.
    pub gaps: Vec<Vec<Slot<'a>>>,
}

impl<'a> Entry<'a> {
    fn new(event: &'a HostEvent, executions: &'a Executions) -> Self {
        let mut entry =
            Self { event: Cow::Borrowed(event), source: Provenance::Program, works: Vec::new(), gaps: Vec::new() };
        let HostOp::Execute(submission) = &event.op else { return entry };
        let runs = executions.0.get(&submission.id).map_or(&[][..], |execution| &execution.commands);
        let lists = submission.lists.iter().enumerate();
        let commands =
            lists.flat_map(|(list, recording)| recording.commands.iter().map(move |command| (list, command)));
        let (mut gap, source) = (Vec::new(), Provenance::Program);
        for (call, (list, command)) in commands.enumerate() {
            if let Op::Barriers(barriers) = &command.op {
                gap.extend(barriers.iter().map(|RecordedBarrier { kind, site }| Slot {
                    kind: Some(Cow::Borrowed(kind)),
                    site: site.clone(),
                    source,
                    written: Some(kind),
                    list,
                    call,
                }));
            } else {
                entry.gaps.push(std::mem::take(&mut gap));
                entry.works.push(Work {
                    command: Cow::Borrowed(command),
                    run: runs.get(call).unwrap_or(&NO_RUN),
                    source,
                    list,
                });
            }
        }
        entry.gaps.push(gap);
        entry
    }

    fn steps(&self, event: usize) -> impl Iterator<Item = (Position, ScopeStep<'_>)> {
        self.gaps.iter().enumerate().flat_map(move |(command, gap)| {
            let barriers = gap.iter().enumerate().filter_map(move |(barrier, slot)| {
                Some((Position { event, command, barrier }, ScopeStep::Barrier(slot.kind.as_deref()?, &slot.site)))
            });
            let work = self.works.get(command);
            barriers.chain(work.map(|work| (Position::work(event, command), ScopeStep::Work(&work.command, work.run))))
        })
    }

    /// Whether a gap lies between two commands of one bundle, where no barrier can stand.
    pub fn is_within_bundle(&self, gap: usize) -> bool {
        let bundle = |work: usize| self.works.get(work)?.command.site.bundle_call.as_ref();
        gap > 0 && bundle(gap - 1).zip(bundle(gap)).is_some_and(|(a, b)| Arc::ptr_eq(a, b))
    }

    /// The list of whatever follows a place in a gap.
    pub fn list_at(&self, gap: usize, slot: usize) -> usize {
        let last = if let HostOp::Execute(submission) = &self.event.op { submission.lists.len().max(1) - 1 } else { 0 };
        let next = self.gaps[gap].get(slot).map(|slot| slot.list);
        next.or(self.works.get(gap).map(|work| work.list)).unwrap_or(last)
    }

    fn to_event(&self) -> HostEvent {
        let HostOp::Execute(submission) = &self.event.op else { return self.event.clone().into_owned() };
        let mut lists: Vec<Vec<Command>> = vec![Vec::new(); submission.lists.len()];
        for (index, gap) in self.gaps.iter().enumerate() {
            let live: Vec<_> = gap.iter().filter_map(|slot| Some((slot, slot.kind.as_deref()?))).collect();
            for call in
                live.chunk_by(|(a, x), (b, y)| (a.list, a.call, x.is_enhanced()) == (b.list, b.call, y.is_enhanced()))
            {
                let barriers =
                    call.iter().map(|&(slot, kind)| RecordedBarrier { kind: kind.clone(), site: slot.site.clone() });
                lists[call[0].0.list]
                    .push(Command { site: call[0].0.site.clone(), op: Op::Barriers(barriers.collect()) });
            }
            if let Some(work) = self.works.get(index) {
                lists[work.list].push(work.command.clone().into_owned());
            }
        }
        let lists = submission.lists.iter().zip(lists).map(|(list, commands)| {
            Arc::new(Recording { id: list.id, name: list.name.clone(), objects: list.objects.clone(), commands })
        });
        let submission = Submission { lists: lists.collect(), ..*submission };
        HostEvent { site: self.event.site.clone(), op: HostOp::Execute(submission) }
    }
}

#[derive(Clone, Debug)]
pub(in crate::analysis) struct Draft<'a> {
    pub entries: Vec<Entry<'a>>,
    pub queues: Vec<CommandListType>,
    pub grouping: Grouping,
}

impl<'a> Draft<'a> {
    pub fn new(capture: &'a LinkedCapture, executions: &'a Executions) -> Self {
        let queues = capture.events.iter().filter_map(|event| match event.op {
            HostOp::CreateQueue { kind, .. } => Some(kind),
            _ => None,
        });
        Self {
            entries: capture.events.iter().map(|event| Entry::new(event, executions)).collect(),
            queues: queues.collect(),
            grouping: Grouping::ByLine,
        }
    }

    pub fn review(&self) -> Review {
        review(self.entries.iter().map(|entry| &*entry.event), |event| self.entries[event].steps(event))
    }

    pub fn edited(&self) -> LinkedCapture {
        LinkedCapture { events: self.entries.iter().map(Entry::to_event).collect() }
    }

    /// Every barrier that has not been removed.
    pub fn barriers(&self) -> impl Iterator<Item = (Position, &BarrierKind)> {
        let steps = self.entries.iter().enumerate().flat_map(|(event, entry)| entry.steps(event));
        steps.filter_map(
            |(position, step)| if let ScopeStep::Barrier(kind, _) = step { Some((position, kind)) } else { None },
        )
    }

    pub fn slot(&self, at: Position) -> &Slot<'a> {
        &self.entries[at.event].gaps[at.command][at.barrier]
    }

    pub fn slot_mut(&mut self, at: Position) -> &mut Slot<'a> {
        &mut self.entries[at.event].gaps[at.command][at.barrier]
    }

    /// The barrier at a position, if there is one.
    pub fn barrier(&self, at: Position) -> Option<&BarrierKind> {
        self.entries[at.event].gaps.get(at.command)?.get(at.barrier)?.kind.as_deref()
    }

    pub fn set(&mut self, at: Position, kind: Option<BarrierKind>) {
        self.slot_mut(at).kind = kind.map(Cow::Owned);
    }

    /// The call at any position.
    pub fn site(&self, at: Position) -> &Arc<Site> {
        let entry = &self.entries[at.event];
        let work = entry.works.get(at.command).filter(|_| at.is_work()).map(|work| &work.command.site);
        let slot = || Some(&entry.gaps.get(at.command)?.get(at.barrier)?.site);
        work.or_else(slot).unwrap_or(&entry.event.site)
    }

    /// The same in a sentence.
    pub fn name(&self, at: Position) -> String {
        self.grouping.name(self.site(at))
    }

    /// The group of a barrier that the program has.
    pub fn group(&self, at: Position) -> Option<CallIdentity> {
        let slot = self.slot(at);
        slot.written.map(|written| self.grouping.key(&slot.site, written))
    }

    /// The type of the queue that carries an event out.
    pub fn queue_type(&self, event: usize) -> CommandListType {
        self.entries[event].event.op.queue().map_or(CommandListType::Direct, |queue| self.queues[queue])
    }

    /// Whether the runtime would take this barrier in that submission.
    pub fn accepts(&self, event: usize, barrier: &BarrierKind) -> bool {
        crate::rules::check_barrier(barrier, self.queue_type(event)).is_ok()
    }

    /// Puts a barrier at the end of a gap, in the call that is there, if one is.
    pub fn append(&mut self, event: usize, gap: usize, slot: Slot<'a>) {
        let entry = &mut self.entries[event];
        let last = entry.gaps[gap].iter().rfind(|slot| slot.kind.is_some());
        let (list, call) = last.map_or((entry.list_at(gap, usize::MAX), usize::MAX), |last| (last.list, last.call));
        entry.gaps[gap].push(Slot { list, call, ..slot });
    }

    /// Makes one call of the adjacent calls in a gap.
    pub fn join_calls(&mut self, event: usize, gap: usize) {
        const JOINED: usize = usize::MAX - 1;
        let slots = &mut self.entries[event].gaps[gap];
        if [slots.first(), slots.last()].into_iter().flatten().any(|slot| slot.call != JOINED) {
            slots.iter_mut().for_each(|slot| slot.call = JOINED);
        }
    }
}
