//! The lessons, which are built into the program, and the judging of exercises.

mod site;

use std::path::Path;

use emu_api::{Profile, Severity};
pub(crate) use site::{index_page, lesson_page};

use crate::wording::grouped;
use crate::{InputError, Run, RunOptions, Scenario};

/// The shaders of all lessons, which lie one folder above each.
pub(crate) const KIT: (&str, &str) = ("kit.hlsl", include_str!("../../lessons/kit.hlsl"));
/// A faster exercise may take this many hundredths of its solution's cycles.
const CYCLES_ALLOWED_PERCENT: u64 = 102;

pub(crate) struct Lesson {
    pub folder: &'static str,
    /// Markdown, with the title on its first line.
    pub text: &'static str,
    pub exercise: &'static str,
    pub solution: &'static str,
    /// The profile on which the exercise is too slow, if that is its fault.
    pub slow_on: Option<fn() -> Profile>,
}

macro_rules! lessons {
    ($($folder:literal $slow_on:expr,)*) => {
        pub(crate) const LESSONS: &[Lesson] = &[$(Lesson {
            folder: $folder,
            text: include_str!(concat!("../../lessons/", $folder, "/lesson.md")),
            exercise: include_str!(concat!("../../lessons/", $folder, "/exercise.emu")),
            solution: include_str!(concat!("../../lessons/", $folder, "/solution.emu")),
            slow_on: $slow_on,
        }),*];
    };
}

lessons! {
    "01-order" None,
    "02-caches" None,
    "03-layouts" None,
    "04-present" None,
    "05-render-to-texture" None,
    "06-uav-barriers" None,
    "07-subresources" None,
    "08-write-after-read" None,
    "09-promotion-and-decay" None,
    "10-common-and-batching" Some(Profile::gcn),
    "11-split-barriers" Some(Profile::rdna2),
    "12-aliasing" None,
    "13-queues" None,
    "14-the-cpu" None,
    "15-enhanced-barriers" None,
    "16-works-on-my-gpu" None,
}

impl Lesson {
    pub fn title(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }

    /// The profile that shows its point.
    pub fn profile(&self) -> Profile {
        self.slow_on.map_or_else(Profile::strict, |profile| profile())
    }

    /// `text` as a program of this lesson, with the built-in shaders.
    pub fn open(&self, text: &str) -> Result<Scenario, InputError> {
        let scenario = Scenario::parse(Path::new(self.folder).join("exercise.emu"), text)?;
        Ok(scenario.with_file(&format!("../{}", KIT.0), KIT.1))
    }

    /// What is still wrong with an attempt at the exercise, if anything is.
    pub fn fault(&self, attempt: &Scenario) -> Result<Option<String>, InputError> {
        let solution = self.open(self.solution)?;
        let options = |profile| RunOptions::new(profile).reference(false);
        let run = attempt.run(&options(Profile::strict()))?;
        if let Some(found) = run.diagnostics().iter().find(|found| found.severity > Severity::Performance) {
            return Ok(Some(format!("{} on line {}", found.code, found.site.origin.line())));
        }
        let pictures = |run: &Run| run.outputs().iter().map(|output| output.contents().clone()).collect::<Vec<_>>();
        if !pictures(&solution.run(&options(Profile::ideal()))?).iter().all(|meant| pictures(&run).contains(meant)) {
            return Ok(Some("it is legal, but does not make the lesson's picture".into()));
        }
        let Some(profile) = self.slow_on.map(|profile| profile()) else { return Ok(None) };
        let cycles = attempt.run(&options(profile.clone()))?.cycles();
        let goal = solution.run(&options(profile.clone()))?.cycles() * CYCLES_ALLOWED_PERCENT / 100;
        Ok((cycles > goal)
            .then(|| format!("{} cycles on {}; the goal is {}", grouped(cycles), profile.name(), grouped(goal))))
    }
}

#[cfg(test)]
mod tests;
