//! `emu12 explain`.

use emu_api::Code;

use super::console::{BAD, Console, GOOD, STRONG, paint, table, wrap};
use super::outcome::{Outcome, Status};
use crate::error::InputError;
use crate::explain::{Example, d3d12_ids};
use crate::suggest;

/// Print the rule behind a diagnostic, with a wrong and a right example
#[derive(clap::Args)]
#[command(after_help = "Examples:
  emu12 explain                      List the codes
  emu12 explain uav-hazard
  emu12 explain 527                  Look up D3D12's message number
  emu12 explain queue-race --example wrong | emu12 run -")]
pub struct Explain {
    /// A code such as `wrong-state`, or the number of a D3D12 message
    code: Option<String>,
    /// Print only that example
    #[arg(long, value_name = "WHICH", requires = "code")]
    example: Option<Which>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Which {
    Wrong,
    Right,
}

impl Explain {
    pub fn run(self, console: &Console) -> Outcome {
        let Some(word) = self.code else {
            let row = |&code: &Code| vec![code.to_string(), code.severity().to_string(), d3d12_ids(code)];
            console.print(table("<<<", &["code", "severity", "D3D12 messages"], Code::ALL.iter().map(row)));
            return Ok(Status::Pass);
        };
        let codes = find(&word)?;
        match self.example {
            Some(which) => {
                let example =
                    Example::of(codes[0]).ok_or_else(|| InputError::new(format!("`{word}` has no example")))?;
                console.print(example.program(which == Which::Right).trim_end());
            }
            None => console.print(codes.into_iter().map(article).collect::<Vec<_>>().join("\n\n")),
        }
        Ok(Status::Pass)
    }
}

/// At least one code.
fn find(word: &str) -> Result<Vec<Code>, InputError> {
    let (name, id) = (word.to_ascii_lowercase().replace('_', "-"), word.trim_start_matches('#').parse().ok());
    let matches = |code: &Code| code.name() == name || id.is_some_and(|id| code.d3d12_ids().contains(&id));
    let codes: Vec<Code> = Code::ALL.iter().copied().filter(matches).collect();
    if codes.is_empty() {
        let help = suggest::advice(&name, Code::ALL.iter().map(|code| code.name()));
        let help = help.unwrap_or("`emu12 explain` lists them".into());
        return Err(InputError::new(format!("no diagnostic has the code `{word}`")).with_help(help));
    }
    Ok(codes)
}

fn article(code: Code) -> String {
    let kin = match code.d3d12_ids() {
        [] => "D3D12's debug layer has no message of its own for it".to_owned(),
        _ => format!("D3D12's message {}", d3d12_ids(code)),
    };
    let mut text = format!("{} ({}; {kin})\n\n{}", paint(STRONG, code), code.severity(), wrap(code.rule(), ""));
    let Some(example) = Example::of(code) else { return text };
    let language = if example.is_rust { ", in Rust" } else { "" };
    for (title, style, own, other) in [("Wrong", BAD, '-', '+'), ("Right", GOOD, '+', '-')] {
        text += &format!("\n\n{}{language}:\n", paint(style, title));
        for line in example.diff.lines().filter(|line| !line.starts_with(other)) {
            let shown = if line.starts_with(own) { paint(style, line) } else { line.to_owned() };
            text += &format!("\n  {shown}");
        }
    }
    text
}
