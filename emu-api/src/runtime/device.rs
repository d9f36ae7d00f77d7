//! Making a device, and what it has measured. Each kind of object adds its own `create_` methods.

use std::fmt;
use std::sync::Arc;

use emu_core::Counters;

use super::shared::{Device, Shared};
use crate::capture::Capture;
use crate::common::error::Result;
use crate::common::origin::Site;
use crate::diagnostic::Diagnostic;
use crate::gpu::DeviceDesc;
use crate::linked::HostOp;
use crate::observers::{BarrierTotal, Timeline};

impl Device {
    /// A device of a [`Profile`] or a whole [`DeviceDesc`].
    #[doc(alias = "D3D12CreateDevice")]
    pub fn new(desc: impl Into<DeviceDesc>) -> Self {
        Self(Arc::new(Shared::new(desc.into())))
    }

    /// What it was made from.
    pub fn desc(&self) -> &DeviceDesc {
        &self.0.desc
    }

    /// Waits until every queue has finished all that it was given.
    #[track_caller]
    pub fn wait_idle(&self) -> Result<()> {
        let site = Site::host("wait_idle");
        self.0.with(|host| host.push(&site, HostOp::WaitIdle { queue: None })).map(drop)
    }

    /// What the debug layer has found, in order. It judges a submission by what that really touches, so this first
    /// lets the queues do all that they can. For the rules that is no wait: reading a result still needs one.
    #[doc(alias = "ID3D12InfoQueue")]
    #[track_caller]
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let site = Site::host("diagnostics");
        self.0.with(|host| {
            host.catch_up(&site, 0);
            self.desc().shown(host.observers.diagnostics())
        })
    }

    /// When, in simulated cycles, the last work so far ended.
    pub fn cycles(&self) -> u64 {
        self.0.with(|host| host.gpu.machine.cycles())
    }

    /// Cache, traffic and compression totals.
    pub fn counters(&self) -> Counters {
        self.0.with(|host| host.gpu.machine.counters())
    }

    /// What the barriers that have run cost, with one entry for each line of source, in source order.
    pub fn barrier_costs(&self) -> Vec<BarrierTotal> {
        self.0.with(|host| host.observers.costs.by_line())
    }

    /// The same with one entry for each call, if [`DeviceDesc::costs_by_call`] is on. A call is known by its list, its
    /// events, its position and its resource, so one entry sums all frames; a number after the word `frame` in a name
    /// is ignored.
    pub fn barrier_costs_by_call(&self) -> Vec<BarrierTotal> {
        self.0.with(|host| host.observers.costs.by_call())
    }

    /// What has run and when, if [`DeviceDesc::trace`] is on.
    pub fn timeline(&self) -> Option<Timeline> {
        self.0.with(|host| host.observers.timeline())
    }

    /// All that the program has done so far, if [`DeviceDesc::capture`] is on.
    pub fn capture(&self) -> Option<Capture> {
        self.0.with(|host| host.capture.as_deref().map(Capture::of))
    }
}

impl Default for Device {
    fn default() -> Self {
        Self::new(DeviceDesc::default())
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Device('{}', seed {})", self.desc().profile.name(), self.desc().seed)
    }
}
