//! The lessons, which are built into the program, and the judging of exercises.

mod site;

use std::path::Path;

use emu_api::{Profile, Severity};
pub(crate) use site::{index_page, lesson_page};

use crate::error::InputError;
use crate::scenario::{Run, RunOptions, Scenario};
use crate::wording::grouped;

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
    pub flaw: Flaw,
    /// The profile that shows it best.
    profile: fn() -> Profile,
}

/// What is wrong with an exercise.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flaw {
    Illegal,
    Slow,
}

macro_rules! lessons {
    ($($folder:literal $flaw:ident $profile:ident,)*) => {
        pub(crate) const LESSONS: &[Lesson] = &[$(Lesson {
            folder: $folder,
            text: include_str!(concat!("../../lessons/", $folder, "/lesson.md")),
            exercise: include_str!(concat!("../../lessons/", $folder, "/exercise.emu")),
            solution: include_str!(concat!("../../lessons/", $folder, "/solution.emu")),
            flaw: Flaw::$flaw,
            profile: Profile::$profile,
        }),*];
    };
}

lessons! {
    "01-order" Illegal strict,
    "02-caches" Illegal gcn,
    "03-layouts" Illegal strict,
    "04-present" Illegal strict,
    "05-render-to-texture" Illegal strict,
    "06-uav-barriers" Illegal strict,
    "07-subresources" Illegal strict,
    "08-write-after-read" Illegal strict,
    "09-promotion-and-decay" Illegal strict,
    "10-common-and-batching" Slow gcn,
    "11-split-barriers" Slow rdna2,
    "12-aliasing" Illegal strict,
    "13-queues" Illegal strict,
    "14-the-cpu" Illegal strict,
    "15-enhanced-barriers" Illegal strict,
    "16-works-on-my-gpu" Illegal strict,
}

impl Lesson {
    pub fn title(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }

    pub fn profile(&self) -> Profile {
        (self.profile)()
    }

    /// The command that reruns an attempt whenever it is saved.
    pub fn watch_command(&self, exercise: &Path) -> String {
        format!("emu12 run {} --profile {} --watch --out out", exercise.display(), self.profile().name())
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
        if self.flaw == Flaw::Illegal {
            return Ok(None);
        }
        let profile = self.profile();
        let cycles = attempt.run(&options(profile.clone()))?.cycles();
        let goal = solution.run(&options(profile.clone()))?.cycles() * CYCLES_ALLOWED_PERCENT / 100;
        Ok((cycles > goal)
            .then(|| format!("{} cycles on {}; the goal is {}", grouped(cycles), profile.name(), grouped(goal))))
    }
}

#[cfg(test)]
mod tests;
