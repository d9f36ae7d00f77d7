//! The `emu12` command.

fn main() -> std::process::ExitCode {
    emu12::cli::main()
}
