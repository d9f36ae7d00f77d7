//! The end of the stream that handles append to, with the GPU and the observers behind it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use emu_core::FenceId;

use super::mirrors::{Mirrors, PointerWrite};
use crate::common::error::{Error, ErrorKind, Result};
use crate::common::origin::Site;
use crate::common::resource_desc::HeapType;
use crate::diagnostic::Diagnostic;
use crate::gpu::{DeviceDesc, FenceGoal, Gpu, Output};
use crate::linked::{HostEvent, HostOp};
use crate::observers::Observers;

/// Told whether a goal was reached.
pub(super) type Callback = Box<dyn FnOnce(Result<()>) + Send>;

pub(super) struct Host {
    pub gpu: Gpu,
    pub observers: Observers,
    pub capture: Option<Vec<HostEvent>>,
    pub mirrors: Mirrors,
    pub queues: usize,
    pub fences: usize,
    pub resources: u32,
    pub submissions: u64,
    /// The last [serial](HostOp) given out. Lists read it while they record.
    pub serial: Arc<AtomicU64>,
    goals: BTreeMap<FenceGoal, (Arc<Site>, Callback)>,
    goals_added: u64,
    /// To be called once the host is unlocked, since they may call the device.
    pub due: Vec<(Callback, Result<()>)>,
    /// The diagnostics that [`DeviceDesc::panic_on`] has looked at.
    pub screened: usize,
}

impl Host {
    pub fn new(desc: &DeviceDesc) -> Self {
        Self {
            gpu: Gpu::new(desc, false),
            observers: Observers::new(desc),
            capture: desc.capture.then(Vec::new),
            mirrors: Mirrors::default(),
            queues: 0,
            fences: 0,
            resources: 0,
            submissions: 0,
            serial: Arc::default(),
            goals: BTreeMap::new(),
            goals_added: 0,
            due: Vec::new(),
            screened: 0,
        }
    }

    /// For the event that is appended next.
    pub fn next_serial(&self) -> u64 {
        self.serial.fetch_add(1, Ordering::Relaxed) + 1
    }

    /// Appends to the stream. An event that fails leaves only its diagnostic there.
    pub fn push(&mut self, site: &Arc<Site>, op: HostOp) -> Result<Option<Output>> {
        if sees_mapped_memory(&op) {
            self.take_pointer_writes();
        }
        self.mirrors.follow(&op);
        let outcome = self.append(HostEvent { site: site.clone(), op });
        if let Some(diagnostic) = outcome.as_ref().err().and_then(Error::diagnostic) {
            // The wait has run the GPU as far as it can go.
            self.note(site, HostOp::CatchUp);
            self.report(diagnostic.clone());
        }
        self.settle_goals();
        outcome
    }

    fn append(&mut self, event: HostEvent) -> Result<Option<Output>> {
        let runs = self.gpu.runs;
        let output = self.gpu.apply(&event, &mut self.observers);
        if self.gpu.runs != runs {
            self.mirrors.refresh(&mut self.gpu.machine);
        }
        if let (Some(events), Ok(_)) = (&mut self.capture, &output) {
            events.push(event);
        }
        output
    }

    /// Appends an event that cannot fail.
    pub fn note(&mut self, site: &Arc<Site>, op: HostOp) {
        let noted = self.push(site, op);
        debug_assert!(noted.is_ok());
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.note(&diagnostic.site.clone(), HostOp::Rejected(Box::new(diagnostic)));
    }

    /// Lets the queues do all that they can, if a submission from this one on is unfinished.
    pub fn catch_up(&mut self, site: &Arc<Site>, first_submission: u64) {
        self.take_pointer_writes();
        if self.gpu.last_unfinished().is_some_and(|id| id >= first_submission) {
            self.note(site, HostOp::CatchUp);
        }
    }

    pub fn take_pointer_writes(&mut self) {
        for PointerWrite { buffer, site, offset_bytes, data, mask } in self.mirrors.take_changes(&self.gpu.machine) {
            let op =
                HostOp::Write { resource: buffer, offset_bytes, data, mask: Some(mask), serial: self.next_serial() };
            _ = self.append(HostEvent { site, op });
        }
    }

    /// Reads memory with no event, so that it neither races nor is an output.
    pub fn peek(&mut self, address: u64, out: &mut [u8]) {
        self.take_pointer_writes();
        self.gpu.machine.read(address, out);
    }

    /// Lets the GPU end one more queue entry, and gives a fence's value. `seen` is what the last poll found.
    pub fn poll(&mut self, site: &Arc<Site>, fence: usize, seen: &AtomicU64) -> Result<u64> {
        // A loop that spins while another thread works must not fill a capture.
        if !self.gpu.machine.is_at_rest() {
            self.note(site, HostOp::Step);
        }
        self.gpu.require_alive()?;
        let value = self.gpu.machine.fence_value(FenceId(fence));
        if seen.swap(value, Ordering::Relaxed) != value {
            self.push(site, HostOp::FenceSeen { fence, value })?;
        }
        Ok(value)
    }

    pub fn add_goal(&mut self, site: Arc<Site>, fence: usize, value: u64, callback: Callback) -> FenceGoal {
        self.goals_added += 1;
        let goal = FenceGoal { fence, value, number: self.goals_added };
        self.goals.insert(goal, (site, callback));
        self.gpu.add_goal(goal);
        self.settle_goals();
        goal
    }

    /// Gives its callback, unless that is due or has been called.
    pub fn remove_goal(&mut self, goal: FenceGoal) -> Option<Callback> {
        self.gpu.remove_goal(goal);
        self.goals.remove(&goal).map(|(_, callback)| callback)
    }

    /// Runs the GPU to each goal that has become reachable.
    fn settle_goals(&mut self) {
        while let Some((goal @ FenceGoal { fence, value, .. }, is_reached)) = self.gpu.take_settled_goal() {
            let Some((site, callback)) = self.goals.remove(&goal) else { continue };
            let outcome = if is_reached {
                self.take_pointer_writes();
                self.append(HostEvent { site, op: HostOp::FenceSeen { fence, value } }).map(drop)
            } else {
                Err(Error::new(ErrorKind::InvalidCall, format!("the fence was released before it reached {value}")))
            };
            self.due.push((callback, outcome));
        }
        if !self.goals.is_empty()
            && let Err(removal) = self.gpu.require_alive()
        {
            let abandoned = std::mem::take(&mut self.goals).into_values();
            self.due.extend(abandoned.map(|(_, callback)| (callback, Err(removal.clone()))));
        }
    }
}

/// Whether it matters to an event which writes through a pointer came before it. A submission takes them itself.
fn sees_mapped_memory(op: &HostOp) -> bool {
    use crate::stream::event::HostOp::*;
    match op {
        Write { resource, .. } | Initialize { resource, .. } => resource.heap_type() != HeapType::Default,
        Present { .. } | Read { .. } | Inspect { .. } => true,
        Signal { .. } | HostWait { .. } | Step | FenceSeen { .. } | WaitIdle { .. } | CatchUp => true,
        _ => false,
    }
}
