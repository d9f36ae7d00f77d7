//! Running a capture again.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use emu_core::{Counters, FencePoint, Goal};

use crate::capture::Capture;
use crate::common::error::Result;
use crate::common::origin::Site;
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::Diagnostic;
use crate::gpu::{DeviceDesc, Finished, Gpu, Observer};
use crate::linked::{Execution, HostEvent, HostOp, Submission};
use crate::observers::{BarrierTotal, Observers, Timeline};

/// One run of a [`Capture`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replay {
    /// When the last queue went idle.
    pub cycles: u64,
    /// Cache, traffic and compression totals.
    pub counters: Counters,
    /// What the debug layer found, if it was on.
    pub diagnostics: Vec<Diagnostic>,
    /// One for each read, inspection and present, in the program's order.
    pub outputs: Vec<ReplayOutput>,
    /// As [`Device::barrier_costs`](crate::Device::barrier_costs).
    pub barrier_costs: Vec<BarrierTotal>,
    /// As [`Device::barrier_costs_by_call`](crate::Device::barrier_costs_by_call).
    pub barrier_costs_by_call: Vec<BarrierTotal>,
    /// As [`Device::timeline`](crate::Device::timeline).
    pub timeline: Option<Timeline>,
}

/// Bytes that the host or the display saw.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReplayOutput {
    /// The call that asked for them.
    pub site: Arc<Site>,
    /// Their resource.
    pub resource: ResourceInfo,
    /// The subresource that they are, or 0 for bytes of a buffer.
    pub subresource: u32,
    /// Tightly packed; empty for a present that never happened.
    pub data: Vec<u8>,
}

impl Capture {
    /// Runs it on a new device, and lets every queue finish what it can.
    pub fn replay(&self, desc: &DeviceDesc) -> Result<Replay> {
        LinkedCapture::of(self)?.replay(desc)
    }
}

/// A capture as the analyses read and edit it.
#[derive(Clone, Debug)]
pub(super) struct LinkedCapture {
    /// An edit must leave the order of allocations and frees alone, since events hold addresses.
    pub events: Vec<HostEvent>,
}

/// What each submission's commands did, by its id. One that never ran has none.
#[derive(Debug, Default)]
pub(super) struct Executions(pub BTreeMap<u64, Arc<Execution>>);

impl Observer for Executions {
    fn finished(&mut self, finished: &Finished) {
        self.0.insert(finished.execution.id, finished.execution.clone());
    }
}

impl LinkedCapture {
    pub fn of(capture: &Capture) -> Result<Self> {
        capture.link().map(|events| Self { events })
    }

    pub fn to_capture(&self) -> Capture {
        Capture::of(&self.events)
    }

    pub fn replay(&self, desc: &DeviceDesc) -> Result<Replay> {
        self.replay_on(&mut Gpu::new(desc, false), desc, None, |_| true)
    }

    /// A run whose outputs have no data.
    pub fn measure(&self, desc: &DeviceDesc) -> Result<Replay> {
        self.replay_on(&mut Gpu::new(desc, false), desc, None, |_| false)
    }

    /// The same, with what its commands did.
    pub fn survey(&self, desc: &DeviceDesc) -> Result<(Replay, Executions)> {
        let mut executions = Executions::default();
        Ok((self.replay_on(&mut Gpu::new(desc, true), desc, Some(&mut executions), |_| false)?, executions))
    }

    /// Only the outputs whose positions it `keeps` get their data.
    pub fn replay_on(
        &self,
        gpu: &mut Gpu,
        desc: &DeviceDesc,
        tool: Option<&mut dyn Observer>,
        keeps: impl Fn(usize) -> bool,
    ) -> Result<Replay> {
        let (mut observers, mut outputs) = (WithTool { own: Observers::new(desc), tool }, Vec::new());
        for event in &self.events {
            if let HostOp::Allocate { range, backing } = &event.op {
                let found = gpu.allocate(range.end - range.start, *backing)?;
                assert_eq!(found, *range, "addresses depend only on earlier allocations and frees");
            }
            let data = gpu.apply(event, &mut observers)?.filter(|_| keeps(outputs.len()));
            outputs.extend(event.op.output().map(|output| (&event.site, output, data)));
        }
        gpu.run(Goal::Idle, &mut observers)?;
        let outputs = outputs.into_iter().map(|(site, (resource, subresource), data)| ReplayOutput {
            site: site.clone(),
            resource: resource.clone(),
            subresource,
            data: data.and_then(|data| Arc::unwrap_or_clone(data).into_inner()).unwrap_or_default(),
        });
        let observers = observers.own;
        Ok(Replay {
            cycles: gpu.machine.cycles(),
            counters: gpu.machine.counters(),
            diagnostics: desc.shown(observers.diagnostics()),
            outputs: outputs.collect(),
            barrier_costs: observers.costs.by_line(),
            barrier_costs_by_call: observers.costs.by_call(),
            timeline: observers.into_timeline(),
        })
    }

    pub fn submissions(&self) -> impl Iterator<Item = &Submission> {
        self.events
            .iter()
            .filter_map(|event| if let HostOp::Execute(submission) = &event.op { Some(submission) } else { None })
    }
}

/// A device's own observers, and an analysis that hears of finished submissions.
struct WithTool<'a> {
    own: Observers,
    tool: Option<&'a mut dyn Observer>,
}

impl Observer for WithTool<'_> {
    fn event(&mut self, event: &HostEvent) {
        self.own.event(event);
    }

    fn finished(&mut self, finished: &Finished) {
        self.own.finished(finished);
        self.tool.iter_mut().for_each(|tool| tool.finished(finished));
    }

    fn met_fence(&mut self, point: FencePoint, is_wait: bool) {
        self.own.met_fence(point, is_wait);
    }
}

impl fmt::Debug for ReplayOutput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes of {} at {}", self.data.len(), self.resource, self.site)
    }
}
