//! Turns barriers into packets by the profile's table.
//!
//! It lowers exactly what a barrier says and knows nothing of a resource's real state, so a wrong barrier has a
//! wrong effect.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::ops::Range;

use emu_core::{Caches, Engine, Owner, Packet, Scope, Stages, Surface, overlap};

use super::plan::{CostShares, Probe};
use crate::common::interval_index::IntervalIndex;
use crate::common::sides::Sides;
use crate::profile::{CacheOps, DriverTable, Profile, UseKinds, Waits};

/// A barrier of either model in the driver's terms. Pairs are before, then after.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dependency {
    /// The memory that it covers, or `None` for all.
    pub ranges: Option<Vec<Range<u64>>>,
    /// The resource whose work it orders there, or `None` if it also orders that of aliases.
    pub owner: Option<Owner>,
    /// The stages waited for, and those held back.
    pub sync: (Stages, Stages),
    /// The accesses made available, and those that they become visible to. `NO_ACCESS` is empty.
    pub access: (UseKinds, UseKinds),
    /// What the two layouts allow; `UNDEFINED` is empty. For a legacy transition, the same as `access`.
    pub layout: (UseKinds, UseKinds),
    /// The subresources whose layout changes.
    pub surfaces: Vec<Surface>,
    /// `Packet::Discard`s that go with a change from an undefined layout.
    pub discards: Vec<Packet>,
    pub split: Split,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Split {
    #[default]
    Whole,
    Begin,
    End,
}

/// Lowers the barrier calls of one submission.
pub(crate) struct BarrierLowering<'a> {
    driver: &'a DriverTable,
    engine: Engine,
    /// The event that each range of a begun split signals.
    begun: IntervalIndex<u32>,
    /// How many more blocks it may probe.
    probe_budget: Cell<u64>,
}

/// The blocks that one submission probes at most, which bounds the memory of its report.
const MOST_PROBED_BLOCKS: u64 = 1 << 25;

/// Packets on their way out, with who pays for them.
struct Output<'a> {
    packets: &'a mut Vec<Packet>,
    shares: CostShares,
}

impl Output<'_> {
    fn push(&mut self, packet: Packet, owners: Vec<usize>) {
        self.shares.packets.push((self.packets.len(), owners));
        self.packets.push(packet);
    }

    /// Pushes one cache packet for all that the barriers want.
    fn push_merged(
        &mut self,
        make: fn(Scope, Caches) -> Packet,
        scope: &Scope,
        wanted: impl Iterator<Item = (usize, Caches)>,
    ) {
        let (owners, caches): (Vec<usize>, Caches) = wanted.filter(|(_, caches)| !caches.is_empty()).unzip();
        if !caches.is_empty() {
            self.push(make(scope.clone(), caches), owners);
        }
    }
}

impl<'a> BarrierLowering<'a> {
    pub fn new(profile: &'a Profile, engine: Engine) -> Self {
        Self { driver: profile.driver(), engine, begun: IntervalIndex::default(), probe_budget: Cell::new(0) }
    }

    /// With or without probes around each barrier on a texture.
    pub fn mapping_blocks(self, maps: bool) -> Self {
        Self { probe_budget: Cell::new(if maps { MOST_PROBED_BLOCKS } else { 0 }), ..self }
    }

    /// Pushes a probe for each barrier that has a surface in scope, and returns those barriers with it.
    fn probe(
        &self,
        barriers: &[(usize, &Dependency)],
        scope: &Scope,
        output: &mut Output,
    ) -> Vec<(usize, Surface, usize)> {
        let probe = |&(owner, barrier): &(usize, &Dependency)| {
            let surface = *barrier.surfaces.first()?;
            let (range, [across, down]) = (surface.range(), surface.block_grid());
            scope.range.as_ref().is_none_or(|scope| overlap(scope, &range)).then_some(())?;
            self.probe_budget.set(
                self.probe_budget
                    .get()
                    .checked_sub(u64::from(across) * u64::from(down) * u64::from(surface.size()[2]))?,
            );
            output.packets.push(Packet::Probe(surface));
            Some((owner, surface, output.packets.len() - 1))
        };
        barriers.iter().filter_map(probe).collect()
    }

    /// Appends the packets of one barrier call to a submission's.
    pub fn lower(&mut self, call: &[Dependency], packets: &mut Vec<Packet>) -> CostShares {
        let mut output = Output { packets, shares: CostShares { barriers: call.len(), ..CostShares::default() } };
        let working: Vec<_> = call.iter().enumerate().filter(|(_, barrier)| barrier.split != Split::Begin).collect();
        match self.driver.waits {
            Waits::Never => working.iter().for_each(|&(owner, barrier)| discard(owner, barrier, &mut output)),
            Waits::Resource => {
                for &(owner, barrier) in &working {
                    let ranges =
                        barrier.ranges.as_ref().map_or(vec![None], |ranges| ranges.iter().cloned().map(Some).collect());
                    for range in ranges {
                        let scope = Scope { range, owner: barrier.owner, holds: barrier.sync.after() };
                        output.push(Packet::Wait(scope.clone(), barrier.sync.before()), vec![owner]);
                        self.make_visible(&[(owner, barrier)], &scope, &mut output);
                    }
                    discard(owner, barrier, &mut output);
                }
            }
            Waits::Stages | Waits::Idle => self.lower_merged(call, &working, &mut output),
        }
        output.shares
    }

    /// As real drivers do: one wait and one set of whole-cache operations for the call.
    fn lower_merged(&mut self, call: &[Dependency], working: &[(usize, &Dependency)], output: &mut Output) {
        let scope = Scope::everything();
        let splits = self.driver.honours_splits;
        let (mut stages, mut owners) = (Stages::empty(), Vec::new());
        for (owner, barrier) in call.iter().enumerate() {
            match (barrier.split, &barrier.ranges) {
                (Split::Begin, Some(ranges)) if splits => {
                    let event = output.packets.len() as u32;
                    ranges.iter().for_each(|range| self.begun.insert(range.clone(), event));
                    output.push(Packet::SignalEvent(event, self.awaited(barrier)), vec![owner]);
                }
                (Split::Begin, _) => {}
                (Split::End, Some(ranges)) if splits => {
                    let ended: Vec<_> = ranges.iter().flat_map(|range| self.begun.overlapping(range.clone())).collect();
                    ended.iter().for_each(|(range, event)| self.begun.remove(range, *event));
                    let events: BTreeSet<u32> = ended.into_iter().map(|(_, event)| event).collect();
                    events
                        .into_iter()
                        .for_each(|event| output.push(Packet::WaitEvent(scope.clone(), event), vec![owner]));
                }
                _ if barrier.sync.before().is_empty() => {}
                _ => {
                    stages |= self.awaited(barrier);
                    owners.push(owner);
                }
            }
        }
        if !owners.is_empty() {
            output.push(Packet::Wait(scope.clone(), stages), owners);
        }
        self.make_visible(working, &scope, output);
        working.iter().for_each(|&(owner, barrier)| discard(owner, barrier, output));
    }

    fn awaited(&self, barrier: &Dependency) -> Stages {
        if self.driver.waits == Waits::Idle { Stages::all() } else { barrier.sync.before() }
    }

    /// Flushes, decompresses and invalidates. A copy engine has no caches and changes no layouts.
    fn make_visible(&self, barriers: &[(usize, &Dependency)], scope: &Scope, output: &mut Output) {
        if self.engine == Engine::Copy {
            return;
        }
        let driver = self.driver;
        let probed = self.probe(barriers, scope, output);
        let mut passes = Vec::new();
        let mut wanted: Vec<(usize, CacheOps)> = Vec::with_capacity(barriers.len());
        for &(owner, barrier) in barriers {
            // Memory that a texture gives up may go to any unit next, so no cache may keep its lines.
            let gives_up = !barrier.layout.before().is_empty() && barrier.layout.after().is_empty();
            let next = if gives_up { UseKinds::COMMON } else { barrier.access.after() };
            let mut ops = driver.leave(barrier.access.before()) | driver.enter(next);
            let level = driver.keeps(barrier.layout.after());
            if !barrier.layout.before().is_empty() && level < driver.keeps(barrier.layout.before()) {
                let in_scope =
                    |surface: &&Surface| scope.range.as_ref().is_none_or(|range| overlap(range, &surface.range()));
                for surface in barrier.surfaces.iter().filter(|surface| surface.codec().is_some()).filter(in_scope) {
                    passes.push((owner, Packet::Decompress(scope.clone(), *surface, level)));
                    // The back ends write the pass's blocks, so L2 needs what it needs after a draw.
                    ops.invalidate |= driver.leave(UseKinds::RENDER_TARGET).invalidate;
                }
            }
            wanted.push((owner, ops));
        }
        let late = if passes.is_empty() { Caches::empty() } else { Caches::L2 };
        output.push_merged(Packet::Flush, scope, wanted.iter().map(|(owner, ops)| (*owner, ops.flush - late)));
        passes.into_iter().for_each(|(owner, pass)| output.push(pass, vec![owner]));
        output.push_merged(Packet::Flush, scope, wanted.iter().map(|(owner, ops)| (*owner, ops.flush & late)));
        output.push_merged(Packet::Invalidate, scope, wanted.iter().map(|(owner, ops)| (*owner, ops.invalidate)));
        for (owner, surface, before) in probed {
            output.shares.probes.push((owner, Probe { surface, before, after: output.packets.len() }));
            output.packets.push(Packet::Probe(surface));
        }
    }
}

fn discard(owner: usize, barrier: &Dependency, output: &mut Output) {
    barrier.discards.iter().for_each(|packet| output.push(packet.clone(), vec![owner]));
}
