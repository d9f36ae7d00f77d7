//! The command line: one file for each subcommand, with its options and a `run` method.

mod audit;
mod compare;
mod compile;
mod console;
mod demo;
mod destinations;
mod explain;
mod fix;
mod json;
mod junit;
mod learn;
mod memory;
mod options;
mod outcome;
mod profiles;
mod resave;
mod run;
mod summary;
mod test;
mod watch;
mod why;

use std::num::NonZeroU16;
use std::process::ExitCode;

use clap::{ColorChoice, CommandFactory, Parser, Subcommand};
use console::Console;
pub use memory::ExitWhenFull;
use outcome::{Outcome, Status};

use crate::error::InputError;

const EXAMPLES: &str = "\
Examples:
  emu12 demo                         See what one missing barrier does to a frame
  emu12 learn                        Take the course
  emu12 run frame.emu --out out      Run a scenario and write its pictures
  emu12 audit frame.emu              Find the barriers that it does not need
  emu12 explain wrong-state          Read the rule behind a diagnostic

Exit status: 0 when all is well, 1 when the program that was run is at fault, 2 when the input cannot be used.";

/// A software GPU with a Direct3D 12-style API, on which missing barriers really corrupt the picture.
#[derive(Parser)]
#[command(name = "emu12", version, after_help = EXAMPLES, arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Host threads; results never depend on them [default: one for each core]
    #[arg(long, global = true, value_name = "N", display_order = 100, value_parser = options::threads)]
    threads: Option<NonZeroU16>,
    /// When to use colour; `auto` obeys NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", display_order = 101)]
    color: ColorChoice,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Demo),
    Learn(learn::Learn),
    Run(run::Run),
    Compare(compare::Compare),
    Why(why::Why),
    Test(test::Test),
    Audit(audit::Audit),
    Fix(fix::Fix),
    Explain(explain::Explain),
    Profiles(profiles::Profiles),
    Compile(compile::Compile),
    /// Print a shell's completion script
    #[command(after_help = "Examples:
  source <(emu12 completions bash)
  emu12 completions powershell | Out-String | Invoke-Expression")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the process's arguments.
pub fn main() -> ExitCode {
    let Cli { command, threads, color } = Cli::parse();
    let console = Console::new(color);
    // Without it, an interruption can only leave a temporary file behind.
    _ = crate::files::interrupt::install();
    let outcome = start_threads(threads).and_then(|()| command.run(&console));
    match outcome.and_then(|verdict| console.finish().map(|()| verdict)) {
        Ok(verdict) => ExitCode::from(verdict as u8),
        Err(error) => {
            console.error(&error);
            ExitCode::from(2)
        }
    }
}

fn start_threads(threads: Option<NonZeroU16>) -> Result<(), InputError> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, |threads| threads.get().into()));
    // Windows gives the main thread 1 MB, and compiling shaders recurses.
    let started = pool.stack_size(16 << 20).build_global();
    started.map_err(|cause| InputError::new(format!("cannot start threads: {cause}")))
}

impl Command {
    fn run(self, console: &Console) -> Outcome {
        // Inside the pool, so that no round of the machine has to be handed to it.
        rayon::scope(|_| match self {
            Self::Demo(command) => command.run(console),
            Self::Learn(command) => command.run(console),
            Self::Why(command) => command.run(console),
            Self::Run(command) => command.run(console),
            Self::Compare(command) => command.run(console),
            Self::Test(command) => command.run(console),
            Self::Audit(command) => command.run(console),
            Self::Fix(command) => command.run(console),
            Self::Explain(command) => command.run(console),
            Self::Profiles(command) => command.run(console),
            Self::Compile(command) => command.run(console),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "emu12", &mut script);
                console.print(String::from_utf8_lossy(&script).trim_end());
                Ok(Status::Pass)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_subcommand_shows_examples_and_is_in_the_manual() {
        Cli::command().debug_assert();
        let manual = include_str!("../../docs/cli.md");
        for command in Cli::command().get_subcommands() {
            let name = command.get_name();
            assert!(command.get_after_help().is_some_and(|help| help.to_string().contains("emu12 ")), "{name}");
            assert!(manual.contains(&format!("emu12 {name}")), "docs/cli.md lacks {name}");
        }
    }
}
