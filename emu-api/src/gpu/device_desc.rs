//! A device's options.

use emu_core::RunOptions;
use emu_shaders::SimdLevel;

use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::profile::Profile;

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
    /// Keep all that the program does, for [`Device::capture`](crate::Device::capture).
    pub capture: bool,
    /// Sum barriers' costs by the call too, for [`Device::barrier_costs_by_call`](crate::Device::barrier_costs_by_call).
    pub costs_by_call: bool,
    /// Keep what ran when, for [`Device::timeline`](crate::Device::timeline).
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
            costs_by_call: false,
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

    /// With or without the costs of each call.
    pub fn costs_by_call(self, costs_by_call: bool) -> Self {
        Self { costs_by_call, ..self }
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
