//! `emu12 why`.

use emu_api::{Explanation, WrongRead};
use serde_json::{Value, json};

use super::console::{BAD, Console, FAINT, GOOD, STRONG, paint, wrap};
use super::options::ScenarioArgs;
use super::outcome::{Outcome, Status};
use super::{json, options};
use crate::error::InputError;
use crate::scenario::syntax::parse_integer;
use crate::scenario::{Output, Scenario};
use crate::story::Voice;
use crate::wording::in_brackets;
use crate::{story, suggest};

/// Of a longer way back, only the two ends are printed.
const MOST_READS: usize = 12;

/// Explain why a texel or a byte of an output is wrong
#[derive(clap::Args)]
#[command(after_help = "Examples:
  emu12 why frame.emu screen 640,360
  emu12 why frame.emu totals 128             A byte of a buffer
  emu12 why frame.emu screen                 The first wrong texel")]
pub struct Why {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// The output's name
    output: String,
    /// A texel, or a byte offset
    #[arg(value_name = "X,Y|BYTE")]
    position: Option<String>,
    /// strict, gcn, rdna2, turing, or a TOML file
    #[arg(long, value_name = "NAME|FILE", default_value = "strict")]
    profile: String,
    /// Chooses among the orders of work that the profile allows
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Why {
    pub fn run(self, console: &Console) -> Outcome {
        console.promise_json(self.json);
        let options =
            self.scenario.settings.run_options(options::profile(&self.profile)?).seed(self.seed).capture(true);
        let (scenario, progress) = (self.scenario.open()?, console.spinner("tracing"));
        let run = scenario.run(&options)?;
        let output = run.output(&self.output).ok_or_else(|| {
            let help = suggest::advice(&self.output, run.outputs().iter().map(Output::name));
            InputError::new(format!("{} made no output `{}`", scenario.name(), self.output)).with_help(help)
        })?;
        if output.meant().is_none() {
            return Err(InputError::new(format!(
                "`{}` is not compared with `ideal`, so nothing in it is wrong",
                self.output
            )));
        }
        let position = self.position.as_deref().map(|text| position_in(output, text)).transpose()?;
        let mut explanation = None;
        if output.differing() > 0 {
            let investigation = scenario.capture_of(&run)?.investigate_outputs(run.device(), &[output.look()])?;
            explanation =
                position.map_or(0..output.total(), |at| at..at + 1).find_map(|at| output.why(&investigation, at));
        }
        drop(progress);
        match &explanation {
            _ if self.json => console.json(as_json(explanation.as_ref())),
            Some(explanation) => console.print(as_text(&scenario, explanation)),
            None => {
                let subject = self
                    .position
                    .map_or(format!("all of `{}`", self.output), |at| format!("`{}` at {at}", self.output));
                console.print(format!(
                    "{subject} is {} on {}, seed {}",
                    paint(GOOD, "as meant"),
                    run.profile().name(),
                    run.seed()
                ));
            }
        }
        Ok(Status::of(explanation.is_none()))
    }
}

/// A texel counted row by row, or a byte of a buffer.
fn position_in(output: &Output, text: &str) -> Result<u64, InputError> {
    let numbers: Option<Vec<u64>> =
        text.split(',').map(|number| parse_integer(number.trim())?.try_into().ok()).collect();
    let (name, bytes) = (output.name(), output.contents().bytes().len() as u64);
    match (numbers.as_deref(), output.contents().picture()) {
        (Some(&[x, y]), Some(picture)) if x < picture.width().into() && y < picture.height().into() => {
            Ok(y * u64::from(picture.width()) + x)
        }
        (Some(&[byte]), Some(picture)) if byte < bytes && !picture.format().is_block_compressed() => {
            Ok(byte / u64::from(picture.format().element_bytes()))
        }
        (Some(&[byte]), None) if byte < bytes => Ok(byte),
        (_, Some(picture)) => {
            Err(format!("`{text}` is no texel of `{name}`: give X,Y within {}x{}", picture.width(), picture.height()))
        }
        (_, None) => Err(format!("`{text}` is no byte of `{name}`: give an offset below {bytes}")),
    }
    .map_err(InputError::new)
}

fn as_text(scenario: &Scenario, explanation: &Explanation) -> String {
    let (voice, reads) = (Voice::of(scenario), &explanation.reads);
    let mut text = paint(STRONG, format!("{} is wrong: {}", story::place(&reads[0]), explanation.cause));
    for (index, read) in reads.iter().enumerate() {
        if reads.len() > MOST_READS && (MOST_READS / 2..reads.len() - MOST_READS / 2).contains(&index) {
            text += &if index == MOST_READS / 2 {
                format!("\n\n     … {} more", reads.len() - MOST_READS)
            } else {
                String::new()
            };
            continue;
        }
        let shader = read.shader_line.as_ref().map(|(file, line)| format!(", at {file}:{line}")).unwrap_or_default();
        let first = if index + 1 == reads.len() { paint(BAD, "  <- the first wrong read") } else { String::new() };
        text += &format!(
            "\n\n{} {}{}\n     | read {}{shader}{first}\n     |   got   {}\n     |   meant {}",
            paint(FAINT, format!("{:>4} |", read.site.origin.line())),
            paint(STRONG, voice.title(&read.site)),
            paint(FAINT, in_brackets(read.site.origin.values())),
            story::place(read),
            story::values(read, &read.got),
            story::values(read, &read.meant),
        );
    }
    text += &format!("\n\n{}", wrap(&voice.cause(explanation), ""));
    explanation.diagnostic.iter().fold(text, |text, found| format!("{text}\n\n{}", scenario.describe(found, true)))
}

fn as_json(explanation: Option<&Explanation>) -> Value {
    let Some(explanation) = explanation else { return json!({ "wrong": false }) };
    let read = |read: &WrongRead| {
        json!({
            "line": read.site.origin.line(),
        "values": read.site.origin.values(),
            "shader": read.shader_line.as_ref().map(|(file, line)| json!({ "file": file, "line": line })),
            "resource": read.resource.name(),
            "subresource": read.subresource,
            "position": read.position,
            "got": read.got,
            "meant": read.meant,
        })
    };
    json!({
        "wrong": true,
        "cause": explanation.cause.name(),
        "reads": explanation.reads.iter().map(read).collect::<Value>(),
        "writer_line": explanation.writer.as_ref().map(|site| site.origin.line()),
        "intruder_line": explanation.intruder.as_ref().map(|site| site.origin.line()),
        "diagnostic": explanation.diagnostic.as_ref().map(json::diagnostic),
    })
}
