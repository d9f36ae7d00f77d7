//! `emu12 demo`.

use std::path::PathBuf;

use emu_api::{Profile, Severity};

use super::console::{Console, STRONG, paint, wrap};
use super::outcome::{Outcome, Status};
use super::summary;
use crate::error::InputError;
use crate::files;
use crate::scenario::{Output, RunOptions, Scenario};

const SCENE: &str = include_str!("../../scenes/deferred.emu");
const SHADERS: &str = include_str!("../../scenes/knot.hlsl");
const DELETED: &str = "transition albedo RENDER_TARGET -> PIXEL_SHADER_RESOURCE";
/// The program that forgets a transition does not undo it either.
const ITS_RETURN: &str = "transition albedo PIXEL_SHADER_RESOURCE -> RENDER_TARGET";

/// Render a built-in frame as written and with one barrier deleted
#[derive(clap::Args)]
#[command(after_help = "Examples:
  emu12 demo
  emu12 demo --out pictures")]
pub struct Demo {
    /// The folder for the picture and the broken scenario
    #[arg(long, value_name = "DIR", default_value = "emu12-demo")]
    out: PathBuf,
}

impl Demo {
    pub fn run(self, console: &Console) -> Outcome {
        let path = self.out.join("broken.emu");
        let options = RunOptions::new(Profile::strict());
        let open = |text: String| Ok::<_, InputError>(Scenario::parse(&path, text)?.with_file("knot.hlsl", SHADERS));

        console.print(paint(STRONG, "A deferred frame, as written:"));
        let right = open(SCENE.into())?.run(&options)?;
        console.print(summary::results(&right));

        console.print(format!("\n{}\n", paint(STRONG, format!("The same frame without `{DELETED}`:"))));
        let broken = open(broken_text())?;
        let mut wrong = broken.run(&options.capture(true))?;
        broken.investigate(&mut wrong)?;
        for diagnostic in wrong.diagnostics().iter().filter(|diagnostic| diagnostic.severity == Severity::Error) {
            console.print(format!("{}\n", broken.describe(diagnostic, true)));
        }
        console.print(summary::results(&wrong));

        let sheet = self.out.join("meant-and-got.png");
        for (meant, got) in wrong.outputs().iter().filter_map(Output::pictures) {
            got.save_comparison(meant, &sheet)?;
        }
        console.print(summary::row("wrote", sheet.display()));
        // An earlier demo's files may have been edited since.
        for (path, text) in [(path.clone(), broken.text()), (self.out.join("knot.hlsl"), SHADERS)] {
            if !path.exists() {
                files::write(&path, text.as_bytes())?;
                console.print(summary::row("wrote", path.display()));
            }
        }
        let story = "Nothing spoilt that picture on purpose. The G-buffer pass compressed `albedo` as it drew, as a GPU \
                     does. With no barrier to undo that, the lighting pass took the packed bytes for texels.";
        console.print(format!(
            "\n{}\n\nNext:\n  emu12 run {} --report report.html\n  emu12 learn",
            wrap(story, ""),
            path.display()
        ));
        Ok(Status::Pass)
    }
}

fn broken_text() -> String {
    let kept = SCENE.lines().filter(|line| !line.contains(ITS_RETURN)).map(|line| {
        let unmarked =
            line.find("  # ").filter(|&at| !line[..at].trim().is_empty()).map_or(line, |at| line[..at].trim_end());
        unmarked.replace(DELETED, &format!("# {DELETED}")) + "\n"
    });
    kept.collect()
}
