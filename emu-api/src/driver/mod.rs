//! The driver: it turns the stream of host events into work for the machine.
//!
//! It never looks at the debug layer's tracked state or verdict. The layer only watches from here.

mod barriers;
mod bindings;
mod commands;
mod deadlock;
mod dependency;
mod draws;
mod results;
mod witnessed;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use commands::{Lowering, Plan};
use crossbeam_channel::Sender;
use deadlock::{Awaited, EagerFences, FenceOp};
use emu_core::{Contents, Counters, Engine, FenceId, Goal, Machine, PAGE_BYTES, QueueId, QueueOp, Stall};

pub(crate) use witnessed::{Look, Witnessed};

use crate::descriptor::{DescriptorTables, Written};
use crate::layer::Layer;
use crate::name::{Name, lock};
use crate::stream::{Backing, Execution, HostEvent, HostOp, Submission};
use crate::{
    BarrierTotal, CommandListType, DeviceDesc, Diagnostic, Error, ErrorKind, Origin, Profile, Progress, Result, Site,
    Timeline,
};

/// As in DXGI, a host that presents further ahead than this lets the GPU catch up.
const MAX_FRAME_LATENCY: usize = 3;

/// Bytes that the host or the display reads, once it has.
pub(crate) type Output = Arc<OnceLock<Vec<u8>>>;

/// A machine with its driver and debug layer.
pub(crate) struct Gpu {
    machine: Machine,
    profile: Profile,
    layer: Option<Layer>,
    descriptors: DescriptorTables,
    queues: Vec<Queue>,
    fences: Vec<Fence>,
    /// The size of each allocation that has memory, by address.
    allocations: BTreeMap<u64, u64>,
    free_bytes: u64,
    /// The textures that a submission has discarded, by id.
    discarded: Arc<BTreeSet<u32>>,
    /// Unfinished submissions and presents, by ticket.
    running: BTreeMap<u64, Running>,
    presents: BTreeMap<u64, Output>,
    tickets: u64,
    eager: EagerFences,
    removal: Option<Error>,
    costs: BTreeMap<Origin, BarrierTotal>,
    timeline: Option<Timeline>,
    listeners: Vec<Sender<Progress>>,
    maps_blocks: bool,
    witnessed: Option<Witnessed>,
    executions: Option<BTreeMap<u64, Arc<Execution>>>,
}

struct Queue {
    id: QueueId,
    engine: Engine,
    name: Arc<Name>,
}

struct Fence {
    id: FenceId,
    name: Arc<Name>,
    /// What the last poll found.
    polled: u64,
}

struct Running {
    submission: Submission,
    site: Arc<Site>,
    /// Filled in when the submission starts.
    plan: Arc<Mutex<Plan>>,
}

impl Gpu {
    pub fn new(desc: &DeviceDesc, keep_executions: bool) -> Self {
        Self {
            machine: Machine::new(desc.profile.machine(), desc.run_options()),
            profile: desc.profile.clone(),
            layer: desc.debug_layer.then(Layer::default),
            descriptors: DescriptorTables::default(),
            queues: Vec::new(),
            fences: Vec::new(),
            allocations: BTreeMap::new(),
            free_bytes: desc.memory_limit_bytes,
            discarded: Arc::default(),
            running: BTreeMap::new(),
            presents: BTreeMap::new(),
            tickets: 0,
            eager: EagerFences::default(),
            removal: None,
            costs: BTreeMap::new(),
            maps_blocks: desc.trace && desc.block_maps,
            witnessed: None,
            timeline: desc.trace.then(Timeline::default),
            listeners: Vec::new(),
            executions: keep_executions.then(BTreeMap::new),
        }
    }

    /// Finds the addresses for a [`HostOp::Allocate`]. They depend only on the allocations and frees so far.
    pub fn allocate(&mut self, size_bytes: u64, backing: Backing) -> Result<Range<u64>> {
        let size = size_bytes.checked_next_multiple_of(PAGE_BYTES).unwrap_or(u64::MAX);
        let refuse =
            |cause: String| Error::new(ErrorKind::OutOfMemory, format!("cannot allocate {size_bytes} bytes: {cause}"));
        let backed = if backing == Backing::Unmapped { 0 } else { size };
        if backed > self.free_bytes {
            return Err(refuse(format!(
                "{} are left of the device's memory, which `memory_limit_bytes` sets",
                self.free_bytes
            )));
        }
        let address = match backing {
            Backing::Zeros => self.machine.allocate(size, Contents::Zeros),
            Backing::Undefined => self.machine.allocate(size, Contents::Undefined),
            Backing::Unmapped => self.machine.reserve(size),
        };
        let address = address.ok_or_else(|| refuse("the GPU's address space is full".into()))?;
        self.free_bytes -= backed;
        self.allocations.insert(address, backed);
        Ok(address..address + size)
    }

    /// Carries out the next event, and gives its output if it has one. The debug layer does not see one that fails.
    pub fn apply(&mut self, event: &HostEvent) -> Result<Option<Output>> {
        let site = &event.site;
        match event.op {
            HostOp::HostWait { fence, value } => self.wait(Awaited::Fence(fence, value), site)?,
            HostOp::Poll { fence, value } => _ = self.run(Goal::Fence(self.fences[fence].id, value))?,
            HostOp::WaitIdle { queue } => self.wait(Awaited::Idle(queue), site)?,
            HostOp::Execute(_) | HostOp::Present { .. } => self.removal.clone().map_or(Ok(()), Err)?,
            _ => {}
        }
        if let Some(layer) = &mut self.layer {
            layer.observe(event);
        }
        self.witness(event);
        let output = self.carry_out(event);
        let may_unblock = matches!(
            event.op,
            HostOp::Execute(_)
                | HostOp::Signal { .. }
                | HostOp::QueueWait { .. }
                | HostOp::Present { .. }
                | HostOp::MapTiles { .. }
        );
        if may_unblock && self.profile.is_ideal() {
            self.run_freely(Goal::Idle);
        }
        while matches!(event.op, HostOp::Present { .. })
            && self.presents.len() > MAX_FRAME_LATENCY
            && self.run_freely(Goal::Step)
        {}
        Ok(output)
    }

    fn carry_out(&mut self, HostEvent { site, op }: &HostEvent) -> Option<Output> {
        let ready = |bytes: Vec<u8>| Some(Arc::new(OnceLock::from(bytes)));
        match op {
            HostOp::CreateQueue { kind, name } => {
                let engine = if *kind == CommandListType::Copy { Engine::Copy } else { Engine::Cores };
                self.queues.push(Queue { id: self.machine.add_queue(engine), engine, name: name.clone() });
                self.eager.add_queue(name.clone());
            }
            HostOp::CreateFence { value, name } => {
                self.fences.push(Fence { id: self.machine.add_fence(*value), name: name.clone(), polled: *value });
                self.eager.add_fence(name.clone(), *value);
            }
            HostOp::Free { range } => {
                self.free_bytes += self.allocations.remove(&range.start).unwrap_or(0);
                self.machine.free(range.start);
            }
            HostOp::ReleaseResource(resource) if self.discarded.contains(&resource.id()) => {
                Arc::make_mut(&mut self.discarded).remove(&resource.id());
            }
            HostOp::ReleaseDescriptorHeap(heap) => self.descriptors.clear(*heap),
            HostOp::WriteDescriptor { slot, serial, descriptor } => {
                self.descriptors.write(*slot, Written { serial: *serial, descriptor: descriptor.clone() });
            }
            HostOp::Initialize { resource, subresource, offset_bytes, data, .. } => {
                match resource.surface(*subresource) {
                    Some(surface) => self.machine.write_surface(surface, data),
                    None => self.machine.write(resource.address() + offset_bytes, data),
                }
            }
            HostOp::Write { resource, offset_bytes, data, .. } => {
                self.machine.write(resource.address() + offset_bytes, data)
            }
            HostOp::Read { resource, bytes } => {
                return ready(self.read(resource.address() + bytes.start, bytes.end - bytes.start));
            }
            HostOp::Inspect { resource, subresource } => {
                return ready(match resource.surface(*subresource) {
                    Some(surface) => self.machine.read_surface(surface),
                    None => self.read(resource.address(), resource.desc().width),
                });
            }
            HostOp::Execute(submission) => self.submit(submission, site),
            HostOp::CatchUp => _ = self.run_freely(Goal::Idle),
            &HostOp::Signal { queue, fence, value } => {
                self.eager.push(queue, FenceOp { fence, value, is_wait: false, site: site.clone() });
                match queue {
                    Some(queue) => self.enqueue(queue, QueueOp::Signal(self.fences[fence].id, value)),
                    None => self.machine.signal(self.fences[fence].id, value),
                }
            }
            &HostOp::QueueWait { queue, fence, value } => {
                self.eager.push(Some(queue), FenceOp { fence, value, is_wait: true, site: site.clone() });
                self.enqueue(queue, QueueOp::Wait(self.fences[fence].id, value));
            }
            HostOp::Present { queue, buffer, .. } => {
                let (surface, ticket) = (*buffer.surface(0)?, self.next_ticket());
                self.enqueue(*queue, QueueOp::ScanOut(ticket, surface));
                return Some(self.presents.entry(ticket).or_default().clone());
            }
            HostOp::MapTiles { queue, mappings, .. } => self.enqueue(*queue, QueueOp::Map(mappings.clone())),
            HostOp::CreateDescriptorHeap
            | HostOp::Allocate { .. }
            | HostOp::CreateResource { .. }
            | HostOp::ReleaseResource(_)
            | HostOp::Release(_)
            | HostOp::PromiseStaticData
            | HostOp::HostWait { .. }
            | HostOp::Poll { .. }
            | HostOp::WaitIdle { .. }
            | HostOp::ResetAllocator { .. }
            | HostOp::Rejected(_) => {}
        }
        None
    }

    fn submit(&mut self, submission: &Submission, site: &Arc<Site>) {
        for texture in submission.commands().flat_map(commands::discarded_by) {
            if !self.discarded.contains(&texture.id()) {
                Arc::make_mut(&mut self.discarded).insert(texture.id());
            }
        }
        let watched = self.layer.is_some() || self.executions.is_some() || self.timeline.is_some();
        let lowering = Lowering {
            profile: self.profile.clone(),
            engine: self.queues[submission.queue].engine,
            descriptors: self.descriptors.clone(),
            discarded: watched.then(|| self.discarded.clone()),
            describes: self.timeline.is_some(),
            maps_blocks: self.maps_blocks,
        };
        let (ticket, plan) = (self.next_ticket(), Arc::new(Mutex::default()));
        self.running.insert(ticket, Running { submission: submission.clone(), site: site.clone(), plan: plan.clone() });
        let (submission, site, listeners) = (submission.clone(), site.clone(), self.listeners.clone());
        let (queue, name) = (submission.queue, self.queues[submission.queue].name.clone());
        let start = move || {
            for listener in listeners {
                _ = listener.send(Progress { submission: submission.id, queue: name.get(), site: site.clone() });
            }
            lowering.lower(&submission, &mut lock(&plan))
        };
        self.enqueue(queue, QueueOp::Execute(ticket, Box::new(start)));
    }

    fn enqueue(&mut self, queue: usize, op: QueueOp) {
        self.machine.enqueue(self.queues[queue].id, op);
    }

    fn next_ticket(&mut self) -> u64 {
        self.tickets += 1;
        self.tickets
    }

    fn read(&self, address: u64, size_bytes: u64) -> Vec<u8> {
        let mut bytes = vec![0; size_bytes as usize];
        self.machine.read(address, &mut bytes);
        bytes
    }

    /// Runs the machine, takes in what it finished, and tells whether it met the goal.
    pub fn run(&mut self, goal: Goal) -> Result<bool> {
        self.removal.clone().map_or(Ok(()), Err)?;
        loop {
            let outcome = self.machine.run(goal);
            self.take_results();
            let blocked = match outcome {
                Ok(()) => return Ok(true),
                Err(Stall::Blocked(queues)) => queues,
                Err(Stall::Removed { ticket, packet }) => return Err(self.remove(ticket, packet)),
            };
            // A wait that lost a race with a lower signal ends all the same, so that a program stops at the same call
            // on every profile. The debug layer reports the race.
            match blocked.into_iter().find(|&(queue, passed)| passed < self.eager.waits_passed(queue.index())) {
                Some((queue, _)) => self.machine.end_wait(queue),
                None => return Ok(false),
            }
        }
    }

    /// Runs towards a goal that nobody insists on, and tells whether it was met.
    fn run_freely(&mut self, goal: Goal) -> bool {
        matches!(self.run(goal), Ok(true))
    }

    fn wait(&mut self, awaited: Awaited, site: &Arc<Site>) -> Result<()> {
        let is_met = self.eager.is_met(awaited);
        self.run(match awaited {
            Awaited::Fence(fence, value) if is_met => Goal::Fence(self.fences[fence].id, value),
            Awaited::Idle(Some(queue)) if is_met => Goal::Drained(self.queues[queue].id),
            _ => Goal::Idle,
        })?;
        if is_met { Ok(()) } else { Err(Error::diagnosed(ErrorKind::Deadlock, self.eager.explain(awaited, site))) }
    }

    /// Whether only another call can get a fence to a value.
    pub fn is_blocked_before(&self, fence: usize, value: u64) -> bool {
        self.removal.is_none() && !self.eager.is_met(Awaited::Fence(fence, value))
    }

    /// Runs one step, then gives a fence's value and whether the last poll found another. `None` once removed.
    pub fn poll(&mut self, fence: usize) -> Option<(u64, bool)> {
        self.run(Goal::Step).ok()?;
        let fence = &mut self.fences[fence];
        let value = self.machine.fence_value(fence.id);
        Some((value, std::mem::replace(&mut fence.polled, value) != value))
    }

    /// The id of the latest submission that has not finished.
    pub fn last_unfinished(&self) -> Option<u64> {
        self.running.values().next_back().map(|running| running.submission.id)
    }

    pub fn subscribe(&mut self, listener: Sender<Progress>) {
        self.listeners.push(listener);
    }

    pub fn descriptors(&self) -> &DescriptorTables {
        &self.descriptors
    }

    pub fn queue_count(&self) -> usize {
        self.queues.len()
    }

    pub fn fence_count(&self) -> usize {
        self.fences.len()
    }

    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.layer.as_ref().map_or(&[], Layer::diagnostics)
    }

    pub fn cycles(&self) -> u64 {
        self.machine.cycles()
    }

    pub fn counters(&self) -> Counters {
        self.machine.counters()
    }
}
