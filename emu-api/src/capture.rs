//! Captures, and running them again.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use emu_core::Goal;

use crate::driver::Gpu;
use crate::stream::{Execution, HostEvent, HostOp, Submission};
use crate::{BarrierTotal, Counters, DeviceDesc, Diagnostic, ResourceInfo, Result, Site, Timeline};

/// All that a program gave a device, ready to run on another. It holds no device and no GPU memory.
///
/// The host's own logic is not part of it: what the program wrote after reading a result is written again as it was.
///
/// ```
#[doc = include_str!("analysis/example_frame.txt")]
/// // Two copies, with no transition between them.
/// let capture = copy_through_a_buffer(&[])?;
///
/// let meant = capture.replay(&Profile::ideal().into())?;
/// let got = capture.replay(&Profile::strict().into())?;
/// assert_ne!(got.outputs[0].data, meant.outputs[0].data);
/// assert_eq!(got.diagnostics[0].code, Code::WrongState);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Capture {
    /// An edit must leave the order of allocations and frees alone, since events hold addresses.
    pub(crate) events: Vec<HostEvent>,
}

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
    /// As [`Device::timeline`](crate::Device::timeline).
    pub timeline: Option<Timeline>,
    /// By submission id. One that never ran has none.
    pub(crate) executions: BTreeMap<u64, Arc<Execution>>,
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
        self.replay_on(&mut Gpu::new(desc, true), desc)
    }

    pub(crate) fn replay_on(&self, gpu: &mut Gpu, desc: &DeviceDesc) -> Result<Replay> {
        let mut outputs = Vec::new();
        for event in &self.events {
            if let HostOp::Allocate { range, backing } = &event.op {
                let found = gpu.allocate(range.end - range.start, *backing)?;
                assert_eq!(found, *range, "addresses depend only on earlier allocations and frees");
            }
            let output = gpu.apply(event)?;
            if let HostOp::Read { resource, .. }
            | HostOp::Inspect { resource, .. }
            | HostOp::Present { buffer: resource, .. } = &event.op
            {
                let subresource = if let HostOp::Inspect { subresource, .. } = event.op { subresource } else { 0 };
                outputs.push((event.site.clone(), resource.clone(), subresource, output.unwrap_or_default()));
            }
        }
        gpu.run(Goal::Idle)?;
        let outputs = outputs.into_iter().map(|(site, resource, subresource, data)| ReplayOutput {
            site,
            resource,
            subresource,
            data: Arc::unwrap_or_clone(data).into_inner().unwrap_or_default(),
        });
        Ok(Replay {
            cycles: gpu.cycles(),
            counters: gpu.counters(),
            diagnostics: desc.shown(gpu.diagnostics()),
            outputs: outputs.collect(),
            barrier_costs: gpu.barrier_costs(),
            timeline: gpu.timeline(),
            executions: gpu.take_executions(),
        })
    }

    pub(crate) fn submissions(&self) -> impl Iterator<Item = &Submission> {
        self.events
            .iter()
            .filter_map(|event| if let HostOp::Execute(submission) = &event.op { Some(submission) } else { None })
    }
}

impl fmt::Debug for Capture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Capture({} calls, {} submissions)", self.events.len(), self.submissions().count())
    }
}

impl fmt::Debug for ReplayOutput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes of {} at {}", self.data.len(), self.resource, self.site)
    }
}
