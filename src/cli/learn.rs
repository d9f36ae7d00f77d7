//! `emu12 learn`.

use std::path::PathBuf;

use super::console::{BAD, Console, GOOD, paint, table};
use super::outcome::{Outcome, Status};
use crate::course::{KIT, LESSONS, Lesson};
use crate::error::InputError;
use crate::scenario::Scenario;
use crate::{course, files};

/// Write the course on barriers, or check your solutions
#[derive(clap::Args)]
#[command(after_help = "Running it again renews the pages, and never touches an exercise that exists.

Examples:
  emu12 learn
  emu12 learn --check")]
pub struct Learn {
    /// The course's folder
    #[arg(value_name = "DIR", default_value = "emu12-course")]
    folder: PathBuf,
    /// Show which exercises are solved; the exit status is 0 once all are
    #[arg(long)]
    check: bool,
}

impl Learn {
    pub fn run(self, console: &Console) -> Outcome {
        if self.check { self.check(console) } else { self.write(console) }
    }

    fn exercise(&self, lesson: &Lesson) -> PathBuf {
        self.folder.join(lesson.folder).join("exercise.emu")
    }

    fn write(&self, console: &Console) -> Outcome {
        let index = self.folder.join("index.html");
        if index.exists() && !self.folder.join(LESSONS[0].folder).exists() {
            let help = "give a new or empty folder".to_owned();
            return Err(InputError::file("write", &index, "it exists, and is not the course's").with_help(help));
        }
        let exercises = LESSONS.iter().map(|lesson| (self.exercise(lesson), lesson.exercise));
        for (path, text) in exercises.chain([(self.folder.join(KIT.0), KIT.1)]).filter(|(path, _)| !path.exists()) {
            files::write(&path, text.as_bytes())?;
        }
        let progress = console.progress("rendering the lessons", LESSONS.len() as u64);
        for (number, lesson) in LESSONS.iter().enumerate() {
            files::write(&self.folder.join(lesson.folder).join("index.html"), course::lesson_page(number)?.as_bytes())?;
            progress.inc(1);
        }
        files::write(&index, course::index_page()?.as_bytes())?;
        progress.finish_and_clear();
        let (first, folder) = (self.exercise(&LESSONS[0]), self.folder.display());
        console.print(format!(
            "Wrote {} lessons to {folder}.\n\n\
             1. Open {} in a browser, and read the first lesson.\n\
             2. Mend {} in your editor, while this reruns it:\n     {}\n\
             3. See how far you are:\n     emu12 learn {folder} --check",
            LESSONS.len(),
            index.display(),
            first.display(),
            LESSONS[0].watch_command(&first),
        ));
        Ok(Status::Pass)
    }

    fn check(&self, console: &Console) -> Outcome {
        // Someone who has changed into the course's folder means that one.
        let here = Self { folder: ".".into(), check: true };
        let found =
            [self, &here].into_iter().find(|course| LESSONS.iter().any(|lesson| course.exercise(lesson).exists()));
        let missing = || {
            InputError::new(format!("{} holds no course", self.folder.display()))
                .with_help("`emu12 learn` writes it".to_owned())
        };
        let course = found.ok_or_else(missing)?;
        let fault = |lesson: &Lesson| {
            let judged = Scenario::open(course.exercise(lesson)).and_then(|attempt| lesson.fault(&attempt));
            judged.unwrap_or_else(|error| Some(error.message().to_owned()))
        };
        let faults: Vec<Option<String>> = LESSONS.iter().map(fault).collect();
        let row = |(lesson, fault): (&Lesson, &Option<String>)| {
            let state = if fault.is_some() { paint(BAD, "open") } else { paint(GOOD, "solved") };
            vec![lesson.folder.into(), state, fault.clone().unwrap_or_default()]
        };
        console.print(table("<<<", &["lesson", "state", "what is left"], LESSONS.iter().zip(&faults).map(row)));
        let solved = faults.iter().filter(|fault| fault.is_none()).count();
        console.print(format!("\n{solved} of {} solved.", LESSONS.len()));
        if let Some(next) = faults.iter().position(Option::is_some) {
            console.print(format!("Next: {}", LESSONS[next].watch_command(&course.exercise(&LESSONS[next]))));
        }
        Ok(Status::of(solved == LESSONS.len()))
    }
}
