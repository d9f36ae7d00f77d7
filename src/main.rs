//! The `emu12` command.

#[global_allocator]
static ALLOCATOR: emu12::cli::ExitWhenFull = emu12::cli::ExitWhenFull;

fn main() -> std::process::ExitCode {
    emu12::cli::main()
}
