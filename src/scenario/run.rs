//! Running a scenario beside its reference, and what comes of it.

use emu_api::{
    BarrierCost, BarrierTotal, Capture, Code, Counters, Device, DeviceDesc, Diagnostic, Investigation, Origin, Profile,
    Severity, Timeline,
};

use super::Scenario;
use super::expect::{ClaimKind, Expectation};
use super::output::{Output, find_causes};
use super::play::{Played, Stop, play};
use crate::error::InputError;
use crate::golden_file::GoldenFile;
use crate::wording::percent;

/// How to run a [`Scenario`]. The default is `strict` with seed 0, the debug layer, and a reference run.
#[derive(Clone, Debug)]
pub struct RunOptions {
    pub(crate) device: DeviceDesc,
    reference: bool,
}

impl RunOptions {
    /// On a [`Profile`], or on the device of a whole [`DeviceDesc`].
    pub fn new(device: impl Into<DeviceDesc>) -> Self {
        Self { device: device.into(), reference: true }
    }

    /// With this seed.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { device: self.device.seed(seed), ..self }
    }

    /// With the debug layer on or off.
    #[must_use]
    pub fn debug_layer(self, debug_layer: bool) -> Self {
        Self { device: self.device.debug_layer(debug_layer), ..self }
    }

    /// Whether to run on `ideal` too, and compare the outputs.
    #[must_use]
    pub fn reference(self, reference: bool) -> Self {
        Self { reference, ..self }
    }

    /// Whether to keep a [`Run::capture`].
    #[must_use]
    pub fn capture(self, capture: bool) -> Self {
        Self { device: self.device.capture(capture), ..self }
    }

    /// Whether to keep a [`Run::timeline`].
    #[must_use]
    pub fn trace(self, trace: bool) -> Self {
        Self { device: self.device.trace(trace), ..self }
    }

    /// The device that it runs on.
    pub fn device(&self) -> &DeviceDesc {
        &self.device
    }
}

impl Default for RunOptions {
    fn default() -> Self {
        Self::new(DeviceDesc::default())
    }
}

/// The results of [`Scenario::run`].
#[derive(Clone, Debug)]
pub struct Run {
    device: DeviceDesc,
    measured: Measured,
    outputs: Vec<Output>,
    expectations: Vec<Expectation>,
    /// The codes and the corrupt outputs that `expect` lines name.
    expected: (Vec<Code>, Vec<String>),
    stop: Option<Stop>,
    /// The codes with which the runtime refused a call.
    refusals: Vec<Code>,
}

/// What the device knew at the end.
#[derive(Clone, Debug)]
struct Measured {
    cycles: u64,
    counters: Counters,
    diagnostics: Vec<Diagnostic>,
    barriers: Vec<(u32, BarrierCost)>,
    barrier_calls: Vec<BarrierTotal>,
    capture: Option<Capture>,
    timeline: Option<Timeline>,
}

impl Measured {
    fn of(device: &Device) -> Self {
        let barriers = device.barrier_costs().iter().map(|total| (total.site.origin.line(), total.cost)).collect();
        let (capture, timeline) = (device.capture(), device.timeline());
        Self {
            cycles: device.cycles(),
            counters: device.counters(),
            diagnostics: device.diagnostics(),
            barriers,
            barrier_calls: device.barrier_costs_by_call(),
            capture,
            timeline,
        }
    }
}

/// The same device as `desc`, on `ideal` and keeping nothing.
pub(crate) fn ideal_twin(desc: &DeviceDesc) -> DeviceDesc {
    let mut twin = desc.clone().debug_layer(false).capture(false).trace(false).costs_by_call(false);
    (twin.profile, twin.panic_on) = (Profile::ideal(), None);
    twin
}

impl Scenario {
    /// Runs it. A program that breaks D3D12's rules still gives a [`Run`]; only one that cannot be read is an error.
    pub fn run(&self, options: &RunOptions) -> Result<Run, InputError> {
        let actual = || {
            let device = Device::new(options.device.clone());
            play(self, &device, true, || Measured::of(&device))
        };
        let reference =
            || play(self, &Device::new(ideal_twin(&options.device)), false, || ()).map(|played| played.outputs);
        let (actual, reference) = match options.reference && !options.device.profile.is_ideal() {
            true => rayon::join(actual, || Some(reference())),
            false => (actual(), None),
        };
        let Played { mut outputs, mut judged, claims, refusals, stop, harvest: mut measured } = actual?;
        let meant =
            reference.transpose()?.unwrap_or_else(|| if options.reference { outputs.clone() } else { Vec::new() });
        let meant: std::collections::HashMap<_, _> =
            meant.into_iter().map(|output| (output.look, output.got)).collect();
        for output in outputs.iter_mut().filter(|output| !output.unordered) {
            output.meant = meant.get(&output.look).cloned();
        }
        let refused = refusals.iter().map(|refusal| refusal.code).collect();
        if !options.device.debug_layer {
            measured.diagnostics = refusals;
        }
        let mut expected = (Vec::new(), Vec::new());
        for claim in claims {
            let diagnostics = options.device.debug_layer.then_some(&measured.diagnostics[..]);
            claim
                .judge(self, &outputs, diagnostics)
                .into_iter()
                .for_each(|expectation| expectation.merge_into(&mut judged));
            match claim.kind {
                ClaimKind::Diagnostic(code) => expected.0.push(code),
                ClaimKind::Corrupt(name) => expected.1.push(name),
                ClaimKind::Holds(..) => {}
            }
        }
        Ok(Run {
            refusals: refused,
            device: options.device.clone(),
            measured,
            outputs,
            expectations: judged.into_values().collect(),
            expected,
            stop,
        })
    }

    /// Fills in the [`Output::causes`] of `run`'s corrupt outputs, which takes a few more runs.
    pub fn find_causes(&self, run: &mut Run) -> Result<(), InputError> {
        let capture = self.capture_of(run)?;
        Ok(find_causes(&mut run.outputs, &capture, &run.device)?)
    }

    /// The same with a record of the whole run, which can be asked about any output.
    pub fn investigate(&self, run: &mut Run) -> Result<Investigation, InputError> {
        let investigation = self.capture_of(run)?.investigate(&run.device)?;
        run.outputs.iter_mut().for_each(|output| output.find_causes(&investigation));
        Ok(investigation)
    }

    /// The capture that `run` kept, or else that of a rerun.
    pub(crate) fn capture_of(&self, run: &Run) -> Result<Capture, InputError> {
        if let Some(capture) = run.capture() {
            return Ok(capture.clone());
        }
        let device = Device::new(run.device.clone().debug_layer(false).trace(false).capture(true));
        Ok(play(self, &device, false, || device.capture())?.harvest.expect("the device keeps a capture"))
    }

    /// The places of the outputs that are marked `unordered`, which no tool should compare.
    pub fn unordered_outputs(&self) -> Vec<Origin> {
        let marked = self.statements().iter().filter(|statement| statement.is_unordered_output());
        marked.map(|statement| Origin::new(self.name(), statement.line)).collect()
    }
}

impl Run {
    /// The profile that it ran on.
    pub fn profile(&self) -> &Profile {
        &self.device.profile
    }

    /// The diagnostics for which the runtime dropped a command, a list or a submission.
    pub(super) fn refused(&self) -> impl Iterator<Item = &Diagnostic> {
        self.diagnostics()
            .iter()
            .filter(|found| found.code == Code::InvalidBundleCommand || self.refusals.contains(&found.code))
    }

    /// The seed that it ran with.
    pub fn seed(&self) -> u64 {
        self.device.seed
    }

    /// The device that it ran on.
    pub fn device(&self) -> &DeviceDesc {
        &self.device
    }

    /// When the last queue went idle.
    pub fn cycles(&self) -> u64 {
        self.measured.cycles
    }

    /// Cache, traffic and compression totals.
    pub fn counters(&self) -> Counters {
        self.measured.counters
    }

    /// What the debug layer found. With the layer off, only what the runtime refused.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.measured.diagnostics
    }

    /// Each line of barriers that ran, with what all its runs cost.
    pub fn barriers(&self) -> &[(u32, BarrierCost)] {
        &self.measured.barriers
    }

    /// The same for each call, if the device has [`costs_by_call`](DeviceDesc::costs_by_call).
    pub fn barrier_calls(&self) -> &[BarrierTotal] {
        &self.measured.barrier_calls
    }

    /// In the order in which their names first appear.
    pub fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    /// The output of this name.
    pub fn output(&self, name: &str) -> Option<&Output> {
        self.outputs.iter().find(|output| output.name() == name)
    }

    /// The `expect` lines that could be judged, in order.
    pub fn expectations(&self) -> &[Expectation] {
        &self.expectations
    }

    /// All that the scenario did, if [`RunOptions::capture`] was on.
    pub fn capture(&self) -> Option<&Capture> {
        self.measured.capture.as_ref()
    }

    /// What ran when, if [`RunOptions::trace`] was on.
    pub fn timeline(&self) -> Option<&Timeline> {
        self.measured.timeline.as_ref()
    }

    /// The line and the reason, if a deadlock, a removed device or a refused object ended it early.
    pub fn stopped(&self) -> Option<(u32, &str)> {
        self.stop.as_ref().map(|stop| (stop.line, stop.message.as_str()))
    }

    /// Whether a diagnostic is an error.
    pub fn has_errors(&self) -> bool {
        self.diagnostics().iter().any(|diagnostic| diagnostic.severity == Severity::Error)
    }

    /// Whether an output differs from what was meant.
    pub fn is_corrupt(&self) -> bool {
        self.outputs.iter().any(|output| output.differing() > 0)
    }

    /// Whether it reached its end with no error, no corrupt output and no unmet expectation.
    pub fn passed(&self) -> bool {
        self.stop.is_none()
            && !self.has_errors()
            && !self.is_corrupt()
            && self.expectations.iter().all(|line| line.failure.is_none())
    }

    pub(crate) fn expects_faults(&self) -> bool {
        self.expected.0.iter().any(|code| code.severity() > Severity::Performance) || !self.expected.1.is_empty()
    }

    pub(crate) fn mismatches(&self) -> impl Iterator<Item = &GoldenFile> {
        self.expectations.iter().flat_map(|line| &line.mismatches)
    }

    /// Why it ended early, unless a diagnostic says so.
    pub(crate) fn stop_message(&self, scenario: &Scenario, colour: bool) -> Option<String> {
        let stop = self.stop.as_ref().filter(|stop| !stop.is_diagnosed)?;
        Some(scenario.describe_failure(stop.line, &stop.message, Some("the run stopped here"), colour))
    }

    /// A message for each unmet `expect`.
    pub(crate) fn unmet(&self, scenario: &Scenario, colour: bool) -> Vec<String> {
        let message = |line: &Expectation| {
            Some(scenario.describe_failure(line.line, "this expectation is not met", Some(line.failure()?), colour))
        };
        self.expectations.iter().filter_map(message).collect()
    }

    /// A message for each error, warning and corrupt output that no `expect` line names.
    pub(crate) fn surprises(&self, scenario: &Scenario, colour: bool) -> Vec<String> {
        let codes = &self.expected.0;
        let diagnostics = self
            .diagnostics()
            .iter()
            .filter(|found| found.severity > Severity::Performance && !codes.contains(&found.code));
        // A program that is known to be faulty may corrupt anything.
        let corrupt = self.outputs.iter().filter(|output| output.differing() > 0 && !self.expects_faults());
        let damage = corrupt.map(|output| {
            let label = format!("{} of it differs from what was meant", percent(output.differing(), output.total()));
            scenario.describe_failure(output.line, &format!("`{}` is corrupt", output.name), Some(&label), colour)
        });
        diagnostics
            .map(|found| scenario.describe(found, colour))
            .chain(self.stop_message(scenario, colour))
            .chain(damage)
            .collect()
    }
}
