//! Writes a capture's repairs back into its scenario's text.

mod batches;
mod changes;
mod lines;
mod passes;

use batches::is_barrier;
use emu_api::{Diagnostic, FixOptions, Profile, Severity};
use lines::Lines;

use super::Scenario;
use super::run::{Run, RunOptions};
use crate::error::InputError;

/// What [`Scenario::fix`] made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FixedScenario {
    /// The new text, under the old name.
    pub scenario: Scenario,
    /// Its run on `strict`, beside `ideal`.
    pub proof: Run,
    /// The changes that its diagnostics call for undo each other, so the text is the old one.
    pub goes_in_circles: bool,
}

impl FixedScenario {
    /// The errors and warnings that no barrier, wait or discard removed.
    pub fn remaining(&self) -> impl Iterator<Item = &Diagnostic> {
        self.proof.diagnostics().iter().filter(|found| found.severity > Severity::Performance)
    }

    /// Whether the new text ran to its end with no error, no warning and no corrupt output.
    pub fn is_legal(&self) -> bool {
        self.remaining().next().is_none() && self.proof.stopped().is_none() && !self.proof.is_corrupt()
    }
}

impl Scenario {
    /// Makes the changes of [`fix`](emu_api::fix) in its text, keeping comments and loops, and runs the result.
    pub fn fix(&self, options: &FixOptions) -> Result<FixedScenario, InputError> {
        let on = |profile| {
            let mut device = options.device.clone().debug_layer(true);
            (device.profile, device.panic_on, device.muted) = (profile, None, Vec::new());
            RunOptions::new(device)
        };
        let recording = on(Profile::ideal()).reference(false).capture(true);
        let mut scenario = self.clone();
        let mut run = scenario.run(&recording)?;
        // A list with a refused barrier never runs, so the barrier has to go before anything can be learnt of it.
        while let Some(text) = scenario.without_refused_barriers(&run) {
            scenario = scenario.with_text(text)?;
            run = scenario.run(&recording)?;
        }
        // What did not run would seem to need no barriers.
        let is_whole = run.stopped().is_none() && run.refused().next().is_none();
        let fixed = run.capture().filter(|_| is_whole).map(|capture| emu_api::fix(capture, options)).transpose()?;
        let goes_in_circles = fixed.as_ref().is_some_and(|fixed| fixed.goes_in_circles);
        if let Some(fixed) = fixed.filter(|_| !goes_in_circles) {
            scenario = scenario.with_text(changes::apply(&scenario, &fixed.changes)?)?;
            scenario = scenario.with_text(batches::join(&scenario))?;
        } else {
            scenario = self.clone();
        }
        Ok(FixedScenario { proof: scenario.run(&on(Profile::strict()))?, scenario, goes_in_circles })
    }

    fn without_refused_barriers(&self, run: &Run) -> Option<String> {
        let statements = run.refused().filter_map(|found| self.statement_at(found.site.origin.line()));
        let barriers: Vec<_> = statements.filter(|statement| is_barrier(statement.verb)).collect();
        let mut lines = Lines::new(self);
        barriers.iter().for_each(|barrier| lines.delete(barrier));
        (!barriers.is_empty()).then(|| lines.finish())
    }
}
