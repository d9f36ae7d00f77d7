//! The device, its options and what it has measured. Each kind of object adds its own `create_` methods.

use std::fmt;
use std::sync::Arc;

use emu_core::RunOptions;

use super::shared::Shared;
use crate::stream::HostOp;
use crate::{BarrierTotal, Capture, Code, Counters, Diagnostic, Profile, Result, Severity, SimdLevel, Site, Timeline};

/// How a device is made. Only the profile and the seed can change what a program computes.
///
/// ```
/// # use emu_api::*;
/// let desc = DeviceDesc::new(Profile::strict()).seed(3).panic_on(Severity::Error).mute(Code::UnbatchedBarriers);
/// assert_eq!(Device::new(desc).desc().seed, 3);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct DeviceDesc {
    /// The GPU and its driver; `strict` by default.
    pub profile: Profile,
    /// On `strict`, 0 gives the fixed least helpful order, and others draw one at random.
    pub seed: u64,
    /// Judge the program; on by default.
    pub debug_layer: bool,
    /// Panic in the call that finds a diagnostic at least this severe.
    #[doc(alias = "SetBreakOnSeverity")]
    pub panic_on: Option<Severity>,
    /// Codes to leave out of the diagnostics.
    #[doc(alias = "D3D12_INFO_QUEUE_FILTER")]
    pub muted: Vec<Code>,
    /// Keep all that the program does, for [`Device::capture`].
    pub capture: bool,
    /// Keep what ran when, for [`Device::timeline`].
    pub trace: bool,
    /// With `trace`, also keep the [`BlockMaps`](crate::BlockMaps) of each barrier on a texture.
    pub block_maps: bool,
    /// Host threads that run the GPU; 0, the default, is one for each processor.
    pub threads: usize,
    /// The host's instruction set; the best one by default.
    pub simd: SimdLevel,
    /// The cycles of work, summed over cores, after which one command removes the device.
    pub work_budget: u64,
    /// The most GPU memory that can exist at once; 8 GiB by default.
    pub memory_limit_bytes: u64,
}

impl DeviceDesc {
    /// This profile, with the debug layer on.
    pub fn new(profile: Profile) -> Self {
        let RunOptions { seed, threads, simd, trace, work_budget } = RunOptions::default();
        Self {
            profile,
            seed,
            debug_layer: true,
            panic_on: None,
            muted: Vec::new(),
            capture: false,
            trace,
            block_maps: false,
            threads,
            simd,
            work_budget,
            memory_limit_bytes: 8 << 30,
        }
    }

    /// With this seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// With the debug layer on or off.
    pub fn debug_layer(self, debug_layer: bool) -> Self {
        Self { debug_layer, ..self }
    }

    /// Panicking at the first diagnostic that is at least this severe.
    pub fn panic_on(self, severity: Severity) -> Self {
        Self { panic_on: Some(severity), ..self }
    }

    /// Without diagnostics of this code.
    pub fn mute(mut self, code: Code) -> Self {
        self.muted.push(code);
        self
    }

    /// With or without a capture.
    pub fn capture(self, capture: bool) -> Self {
        Self { capture, ..self }
    }

    /// With or without a timeline.
    pub fn trace(self, trace: bool) -> Self {
        Self { trace, ..self }
    }

    /// On this many host threads.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    pub(crate) fn shows(&self, diagnostic: &Diagnostic) -> bool {
        !self.muted.contains(&diagnostic.code)
    }

    pub(crate) fn shown(&self, diagnostics: &[Diagnostic]) -> Vec<Diagnostic> {
        diagnostics.iter().filter(|diagnostic| self.shows(diagnostic)).cloned().collect()
    }

    pub(crate) fn run_options(&self) -> RunOptions {
        let Self { seed, threads, simd, trace, work_budget, .. } = *self;
        RunOptions { seed, threads, simd, trace, work_budget }
    }
}

impl Default for DeviceDesc {
    fn default() -> Self {
        Self::new(Profile::default())
    }
}

impl From<Profile> for DeviceDesc {
    fn from(profile: Profile) -> Self {
        Self::new(profile)
    }
}

/// A simulated GPU. Clones are the same device.
///
/// It is lazy: queues run only while the host waits, polls or asks for diagnostics, or has presented more than three
/// frames ahead.
///
/// ```
/// # use emu_api::*;
/// let device = Device::new(Profile::strict());
/// let queue = device.create_command_queue(CommandListType::Copy)?;
/// let upload = device.create_buffer(HeapType::Upload, 4)?;
/// let readback = device.create_buffer(HeapType::Readback, 4)?;
/// upload.write(0, &[1, 2, 3, 4])?;
///
/// let allocator = device.create_command_allocator(CommandListType::Copy);
/// let mut list = device.create_command_list(CommandListType::Copy, &allocator)?;
/// list.copy_resource(&readback, &upload);
/// list.close()?;
/// queue.execute_command_lists(&[&list])?;
///
/// queue.wait_idle()?;
/// assert_eq!(readback.read(0, 4)?, [1, 2, 3, 4]);
/// assert!(device.diagnostics().is_empty());
/// # Ok::<(), Error>(())
/// ```
#[doc(alias = "ID3D12Device")]
#[derive(Clone)]
pub struct Device(pub(crate) Arc<Shared>);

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
            self.desc().shown(host.gpu.diagnostics())
        })
    }

    /// When, in simulated cycles, the last work so far ended.
    pub fn cycles(&self) -> u64 {
        self.0.with(|host| host.gpu.cycles())
    }

    /// Cache, traffic and compression totals.
    pub fn counters(&self) -> Counters {
        self.0.with(|host| host.gpu.counters())
    }

    /// What the barriers that have run cost, with one entry for each line of source, in source order.
    pub fn barrier_costs(&self) -> Vec<BarrierTotal> {
        self.0.with(|host| host.gpu.barrier_costs())
    }

    /// What has run and when, if [`DeviceDesc::trace`] is on.
    pub fn timeline(&self) -> Option<Timeline> {
        self.0.with(|host| host.gpu.timeline())
    }

    /// All that the program has done so far, if [`DeviceDesc::capture`] is on.
    pub fn capture(&self) -> Option<Capture> {
        self.0.with(|host| host.capture.clone()).map(|events| Capture { events })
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
