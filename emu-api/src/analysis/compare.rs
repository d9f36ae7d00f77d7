//! Runs one workload under several barrier strategies, or several programs, and ranks those that are right.

use std::fmt;

use emu_core::{BarrierCost, Counters};

use super::replay::{Executions, LinkedCapture, Replay, ReplayOutput};
use super::strategy::{BarrierStrategy, Workload};
use crate::capture::Capture;
use crate::common::error::Result;
use crate::common::origin::Origin;
use crate::diagnostic::Severity;
use crate::gpu::{DeviceDesc, Gpu};
use crate::linked::Op;
use crate::profile::Profile;

/// Where a comparison runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompareOptions {
    /// Every built-in profile but `ideal` by default.
    pub profiles: Vec<Profile>,
    /// The seed, threads and limits of every run. Its profile and debug layer are not used.
    pub device: DeviceDesc,
    /// The lines whose outputs depend on thread order, and so are not checked against `ideal`.
    pub unordered_outputs: Vec<Origin>,
}

impl Default for CompareOptions {
    fn default() -> Self {
        let profiles = Profile::built_in().into_iter().filter(|profile| !profile.is_ideal()).collect();
        Self { profiles, device: DeviceDesc::default(), unordered_outputs: Vec::new() }
    }
}

/// How each contestant fared.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The profiles' names.
    pub profiles: Vec<String>,
    /// In the order given.
    pub contestants: Vec<Contestant>,
}

/// One strategy or program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Contestant {
    /// Its name.
    pub name: String,
    /// The barriers that it submits; a split one counts twice.
    pub barriers: u64,
    /// The calls that hold them.
    pub barrier_calls: u64,
    /// One for each profile, or else why it is disqualified.
    pub trials: Result<Vec<Trial>, String>,
}

/// One correct run on one profile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trial {
    /// When the last queue went idle.
    pub cycles: u64,
    /// What all its barriers cost.
    pub stalls: BarrierCost,
    /// Cache, traffic and compression totals.
    pub counters: Counters,
}

impl Comparison {
    /// The contestants that are not disqualified, fastest first on the profile at this position.
    pub fn ranking(&self, profile: usize) -> Vec<(&Contestant, &Trial)> {
        let mut ranked: Vec<_> = self
            .contestants
            .iter()
            .filter_map(|entry| Some((entry, entry.trials.as_ref().ok()?.get(profile)?)))
            .collect();
        ranked.sort_by_key(|(_, trial)| trial.cycles);
        ranked
    }
}

impl Capture {
    /// Its work without its barriers, for a [`BarrierStrategy`] to plan. It takes one run on `ideal`.
    pub fn workload(&self) -> Result<Workload> {
        let capture = LinkedCapture::of(self)?;
        let (_, executions) = capture.survey(&DeviceDesc::new(Profile::ideal()).debug_layer(false))?;
        Ok(Workload::new(capture, &executions))
    }
}

/// Runs a capture's work under each strategy on each profile.
///
/// A strategy is disqualified if the debug layer finds an error or a warning, or if an output differs from `ideal`'s
/// on any profile. The capture itself may lack barriers.
///
/// ```
#[doc = include_str!("example_frame.txt")]
/// let capture = copy_through_a_buffer(&[])?;
/// let comparison = compare(&capture, &[&Strategy::ThroughCommon, &Strategy::PromotionAware], &CompareOptions::default())?;
///
/// let (winner, _) = comparison.ranking(0)[0];
/// assert_eq!(winner.name, "promotion-aware");
/// # Ok::<(), Error>(())
/// ```
pub fn compare(capture: &Capture, strategies: &[&dyn BarrierStrategy], options: &CompareOptions) -> Result<Comparison> {
    let (capture, ideal, mut executions) =
        (LinkedCapture::of(capture)?, options.on(&Profile::ideal(), false), Executions::default());
    let meant = capture.replay_on(&mut Gpu::new(&ideal, true), &ideal, Some(&mut executions), |_| true)?;
    let workload = Workload::new(capture, &executions);
    let contest = |strategy: &&dyn BarrierStrategy| match workload.planned_by(*strategy) {
        Ok(capture) => options.contest(strategy.name(), &capture, &meant),
        Err(error) => {
            Contestant { name: strategy.name().into(), barriers: 0, barrier_calls: 0, trials: Err(error.to_string()) }
        }
    };
    Ok(options.comparison(strategies.iter().map(contest).collect()))
}

/// Runs several named programs as they are written. Each is checked against its own run on `ideal`.
pub fn compare_captures(captures: &[(&str, &Capture)], options: &CompareOptions) -> Result<Comparison> {
    let contest = |&(name, capture): &(&str, &Capture)| {
        let capture = LinkedCapture::of(capture)?;
        Ok(options.contest(name, &capture, &capture.replay(&options.on(&Profile::ideal(), false))?))
    };
    Ok(options.comparison(captures.iter().map(contest).collect::<Result<_>>()?))
}

impl CompareOptions {
    fn on(&self, profile: &Profile, debug_layer: bool) -> DeviceDesc {
        DeviceDesc { profile: profile.clone(), debug_layer, ..self.device.clone() }
    }

    fn comparison(&self, contestants: Vec<Contestant>) -> Comparison {
        Comparison { profiles: self.profiles.iter().map(|profile| profile.name().into()).collect(), contestants }
    }

    fn contest(&self, name: &str, capture: &LinkedCapture, meant: &Replay) -> Contestant {
        let commands = capture.submissions().flat_map(|submission| submission.commands());
        let calls: Vec<_> = commands
            .filter_map(|command| if let Op::Barriers(call) = &command.op { Some(call.len() as u64) } else { None })
            .collect();
        // The debug layer's verdict is the same on every profile, so the first one asks for it.
        let trial = |(index, profile)| self.trial(capture, &self.on(profile, index == 0), meant);
        let trials = self.profiles.iter().enumerate().map(trial).collect();
        Contestant { name: name.into(), barriers: calls.iter().sum(), barrier_calls: calls.len() as u64, trials }
    }

    fn trial(&self, capture: &LinkedCapture, device: &DeviceDesc, meant: &Replay) -> Result<Trial, String> {
        let run = capture.replay(device).map_err(|error| error.to_string())?;
        if let Some(found) = run.diagnostics.iter().find(|found| found.severity >= Severity::Warning) {
            return Err(format!("{} at {}: {}", found.code, found.site.origin, found.message));
        }
        let is_wrong = |(got, meant): &(&ReplayOutput, &ReplayOutput)| {
            got.data != meant.data && !self.unordered_outputs.contains(&got.site.origin)
        };
        if let Some((wrong, _)) = run.outputs.iter().zip(&meant.outputs).find(is_wrong) {
            return Err(format!(
                "{} at {} differs from `ideal` on `{}`",
                wrong.resource,
                wrong.site.origin,
                device.profile.name()
            ));
        }
        let mut stalls = BarrierCost::default();
        run.barrier_costs.iter().for_each(|total| stalls += total.cost);
        Ok(Trial { cycles: run.cycles, stalls, counters: run.counters })
    }
}

/// A table for each profile, fastest first, and then why the others are disqualified.
impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.contestants.iter().map(|entry| &entry.name).chain(&self.profiles);
        let width = names.map(|name| name.chars().count()).max().unwrap_or(0) + 2;
        for (index, profile) in self.profiles.iter().enumerate() {
            let ranking = self.ranking(index);
            let Some(best) = ranking.first().map(|(_, trial)| trial.cycles.max(1)) else { continue };
            writeln!(f, "{profile:width$}      cycles  vs best      stalls  barriers  calls  traffic KiB")?;
            for (Contestant { name, barriers, barrier_calls, .. }, Trial { cycles, stalls, counters }) in ranking {
                let (ratio, stalls, inner) = (*cycles as f64 / best as f64, stalls.cycles(), width - 2);
                let traffic = (counters.memory_read_bytes + counters.memory_written_bytes).div_ceil(1024);
                writeln!(
                    f,
                    "  {name:inner$}{cycles:12}{ratio:8.3}x{stalls:12}{barriers:10}{barrier_calls:7}{traffic:13}"
                )?;
            }
            writeln!(f)?;
        }
        let mut disqualified =
            self.contestants.iter().filter_map(|entry| Some((&entry.name, entry.trials.as_ref().err()?)));
        disqualified.try_for_each(|(name, cause)| writeln!(f, "{name} is disqualified: {cause}"))
    }
}
