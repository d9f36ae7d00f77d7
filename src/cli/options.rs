//! Options that several subcommands share.

use std::num::NonZeroU16;
use std::path::{Path, PathBuf};

use emu_api::{DeviceDesc, Profile, ShaderLimits};

use crate::error::InputError;
use crate::scenario::syntax::parse_integer;
use crate::scenario::{RunOptions, Scenario};
use crate::{files, suggest};

const MAX_THREADS: u16 = 1024;

/// A scenario file with its `-D` values and limits.
#[derive(clap::Args)]
pub struct ScenarioArgs {
    /// The scenario, or `-` for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub settings: Settings,
}

impl ScenarioArgs {
    pub fn open(&self) -> Result<Scenario, InputError> {
        self.settings.open(&self.file)
    }
}

/// What applies to any scenario.
#[derive(clap::Args)]
pub struct Settings {
    /// Override a `let`
    #[arg(short = 'D', long = "define", value_name = "NAME=VALUE", value_parser = define)]
    defines: Vec<(String, i64)>,
    /// The most statements that a scenario may run, loops included
    #[arg(long, value_name = "N", value_parser = amount, default_value_t = Scenario::MAX_STATEMENTS, help_heading = "Limits")]
    max_statements: u64,
    /// The most GPU memory that may exist at once
    #[arg(long, value_name = "BYTES", value_parser = amount, default_value = "8G", help_heading = "Limits")]
    max_memory: u64,
    /// The cycles of work, summed over cores, after which one command removes the device
    #[arg(long, value_name = "CYCLES", value_parser = amount, default_value_t = DeviceDesc::default().work_budget, help_heading = "Limits")]
    max_work: u64,
    #[command(flatten)]
    source_limits: SourceLimits,
}

/// What a source file may ask of its reader.
#[derive(clap::Args)]
pub struct SourceLimits {
    /// How deep blocks, and a shader's expressions, may nest
    #[arg(long, value_name = "N", value_parser = count, default_value_t = ShaderLimits::default().nesting, help_heading = "Limits")]
    max_nesting: usize,
    /// How deep a shader's includes may nest
    #[arg(long, value_name = "N", value_parser = count, default_value_t = ShaderLimits::default().include_depth, help_heading = "Limits")]
    max_include_depth: usize,
    /// The most tokens that a shader's macros may expand to
    #[arg(long, value_name = "N", value_parser = count, default_value_t = ShaderLimits::default().macro_tokens, help_heading = "Limits")]
    max_macro_tokens: usize,
    /// The most operations in a shader, with its calls expanded
    #[arg(long, value_name = "N", value_parser = count, default_value_t = ShaderLimits::default().operations, help_heading = "Limits")]
    max_operations: usize,
    /// The size of a shader with its includes
    #[arg(long, value_name = "BYTES", value_parser = count, default_value_t = ShaderLimits::default().source_bytes, help_heading = "Limits")]
    max_source_bytes: usize,
}

impl SourceLimits {
    pub fn for_shaders(&self) -> ShaderLimits {
        let mut limits = ShaderLimits::default();
        limits.nesting = self.max_nesting;
        limits.include_depth = self.max_include_depth;
        limits.macro_tokens = self.max_macro_tokens;
        limits.operations = self.max_operations;
        limits.source_bytes = self.max_source_bytes;
        limits
    }
}

impl Settings {
    pub fn open(&self, file: &Path) -> Result<Scenario, InputError> {
        let scenario = if file == Path::new("-") {
            let bytes = files::read_stream(std::io::stdin()).map_err(|cause| InputError::file("read", file, cause))?;
            Scenario::parse("stdin", files::text_of(&bytes, file)?)?
        } else {
            Scenario::open(file)?
        };
        if scenario.statements().is_empty() {
            return Err(InputError::new(format!("{} holds no statement", scenario.name())));
        }
        let scenario = scenario
            .max_statements(self.max_statements)
            .max_nesting(self.source_limits.max_nesting)
            .shader_limits(self.source_limits.for_shaders());
        self.defines.iter().try_fold(scenario, |scenario, (name, value)| scenario.define(name, *value))
    }

    /// A run on `profile` with seed 0, within the limits.
    pub fn run_options(&self, profile: Profile) -> RunOptions {
        let mut device = DeviceDesc::new(profile).threads(rayon::current_num_threads());
        (device.memory_limit_bytes, device.work_budget) = (self.max_memory, self.max_work);
        RunOptions::new(device)
    }
}

/// A built-in profile's name, or the path of a TOML file.
pub fn profile(name: &str) -> Result<Profile, InputError> {
    let path = Path::new(name);
    match Profile::named(name) {
        Some(profile) => Ok(profile),
        None if path.extension().is_some() || path.exists() => read_profile(path),
        None => {
            let built_in = Profile::built_in();
            let help = suggest::advice(name, built_in.iter().map(Profile::name));
            Err(InputError::new(format!("`{name}` is neither a built-in profile nor a file")).with_help(help))
        }
    }
}

fn read_profile(path: &Path) -> Result<Profile, InputError> {
    let text = files::read_text(path)?;
    Profile::from_toml(&text).map_err(|error| {
        let Some((span, cause)) = error.placed() else { return InputError::file("use", path, error) };
        // serde quotes the unknown word, and then the choices.
        let (cause, choices) =
            cause.split_once(", expected ").filter(|_| cause.starts_with("unknown")).unwrap_or((cause, ""));
        let help = suggest::advice(cause.split('`').nth(1).unwrap_or(""), choices.split('`').skip(1).step_by(2));
        InputError::new(cause).at(&path.display().to_string(), &text, span).with_help(help)
    })
}

fn define(text: &str) -> Result<(String, i64), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    let integer = parse_integer(value.trim()).and_then(|value| value.try_into().ok());
    Ok((name.trim().to_owned(), integer.ok_or(format!("`{value}` is not a 64-bit integer"))?))
}

/// A count or size, which may end in K, M or G.
pub fn amount(text: &str) -> Result<u64, String> {
    parse_integer(text).and_then(|value| value.try_into().ok()).ok_or("expected a number such as 500, 64K or 2G".into())
}

fn count(text: &str) -> Result<usize, String> {
    amount(text).map(|value| value.try_into().unwrap_or(usize::MAX))
}

pub fn threads(text: &str) -> Result<NonZeroU16, String> {
    let count = text.parse().ok().filter(|count: &NonZeroU16| count.get() <= MAX_THREADS);
    count.ok_or(format!("expected a number from 1 to {MAX_THREADS}"))
}
