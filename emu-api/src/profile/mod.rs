//! Profiles: a machine and its driver, as TOML.

mod table;

use std::ops::Range;
use std::sync::Arc;

use emu_core::{MachineConfig, Order};
use serde::Deserialize;
pub(crate) use table::{CacheOps, DriverTable, UseKinds, Waits};
use toml::Spanned;

const FORMAT: u32 = 1;

const BUILT_IN: [(&str, &str); 5] = [
    ("strict", include_str!("../../profiles/strict.toml")),
    ("gcn", include_str!("../../profiles/gcn.toml")),
    ("rdna2", include_str!("../../profiles/rdna2.toml")),
    ("turing", include_str!("../../profiles/turing.toml")),
    ("ideal", include_str!("../../profiles/ideal.toml")),
];

/// A GPU and its driver: caches, compression, prices, and what each barrier turns into. Clones are cheap.
///
/// ```
/// # use emu_api::*;
/// let text = Profile::rdna2().toml().replace("cores = 80", "cores = 20");
/// assert_eq!(Profile::from_toml(&text)?.cores(), 20);
/// # Ok::<(), ProfileError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Profile(Arc<File>);

#[derive(Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format: u32,
    name: Spanned<String>,
    description: Option<Spanned<String>>,
    machine: MachineConfig,
    driver: DriverTable,
    #[serde(skip)]
    text: String,
}

/// Why a profile cannot be used. It names the line or the field.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ProfileError {
    message: String,
    placed: Option<(Range<usize>, String)>,
}

impl ProfileError {
    fn new(message: String) -> Self {
        Self { message, placed: None }
    }

    fn unreadable(mut error: toml::de::Error, text: &str) -> Self {
        error.set_input(Some(text));
        Self { message: error.to_string().trim_end().into(), placed: error.span().zip(Some(error.message().into())) }
    }

    /// The bytes of the text that are at fault, and the cause alone.
    #[doc(hidden)]
    pub fn placed(&self) -> Option<(Range<usize>, &str)> {
        self.placed.as_ref().map(|(span, cause)| (span.clone(), cause.as_str()))
    }
}

impl Profile {
    /// Gives only what the specification promises, in the least helpful order. The default.
    pub fn strict() -> Self {
        Self::load_built_in(BUILT_IN[0].1)
    }

    /// After AMD's GCN 4.
    pub fn gcn() -> Self {
        Self::load_built_in(BUILT_IN[1].1)
    }

    /// After AMD's RDNA 2.
    pub fn rdna2() -> Self {
        Self::load_built_in(BUILT_IN[2].1)
    }

    /// After NVIDIA's Turing.
    pub fn turing() -> Self {
        Self::load_built_in(BUILT_IN[3].1)
    }

    /// What the program meant: one command at a time, uncached and uncompressed.
    pub fn ideal() -> Self {
        Self::load_built_in(BUILT_IN[4].1)
    }

    /// Every built-in profile, `ideal` last.
    pub fn built_in() -> Vec<Self> {
        BUILT_IN.iter().map(|(_, text)| Self::load_built_in(text)).collect()
    }

    /// The built-in profile with this name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        BUILT_IN.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, text)| Self::load_built_in(text))
    }

    fn load_built_in(text: &str) -> Self {
        Self::from_toml(text).expect("a test reads every built-in profile")
    }

    /// Reads a profile in any letter case. A driver's table that would corrupt a legal program on its machine is refused.
    pub fn from_toml(text: &str) -> Result<Self, ProfileError> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        // This moves no byte, so places in it are places in the text.
        let lower = text.to_ascii_lowercase();
        let mut file: File = toml::from_str(&lower).map_err(|error| match toml::from_str(&lower) {
            Ok(Version { format }) if format != FORMAT => unknown_format(format),
            _ => ProfileError::unreadable(error, text),
        })?;
        if file.format != FORMAT {
            return Err(unknown_format(file.format));
        }
        for label in std::iter::once(&mut file.name).chain(&mut file.description) {
            if let Ok(toml::Value::String(as_written)) = text[label.span()].parse() {
                *label.get_mut() = as_written;
            }
        }
        file.machine.check().map_err(|cause| ProfileError::new(format!("machine: {cause}")))?;
        file.driver.check(&file.machine).map_err(ProfileError::new)?;
        file.text = text.into();
        Ok(Self(Arc::new(file)))
    }

    /// Its name.
    pub fn name(&self) -> &str {
        self.0.name.get_ref()
    }

    /// Its character, in one line.
    pub fn description(&self) -> &str {
        self.0.description.as_ref().map_or("", |description| description.get_ref())
    }

    /// The TOML that it was read from, comments included.
    pub fn toml(&self) -> &str {
        &self.0.text
    }

    /// Whether it runs each submission at once, command by command.
    pub fn is_ideal(&self) -> bool {
        self.0.machine.order == Order::Ideal
    }

    /// Its shader cores.
    pub fn cores(&self) -> u32 {
        self.0.machine.cores
    }

    pub(crate) fn machine(&self) -> &MachineConfig {
        &self.0.machine
    }

    pub(crate) fn driver(&self) -> &DriverTable {
        &self.0.driver
    }
}

impl Default for Profile {
    fn default() -> Self {
        Self::strict()
    }
}

fn unknown_format(format: u32) -> ProfileError {
    ProfileError::new(format!("format is {format}, but this version of emu12 reads profiles of format {FORMAT}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn built_in_profiles_load_and_label_every_constant() {
        for (name, text) in BUILT_IN {
            assert_eq!(Profile::from_toml(text).unwrap().name(), name);
            let constants = text.lines().skip_while(|line| !line.starts_with('[')).filter(|line| line.contains(" = "));
            for line in constants {
                assert!(line.contains("# sourced: ") || line.contains("# assumed"), "{name}: {line}");
            }
        }
    }

    #[test]
    fn letter_case_matters_only_to_names() {
        let (lower, upper) = (Profile::gcn(), Profile::from_toml(&Profile::gcn().toml().to_uppercase()).unwrap());
        assert_eq!((upper.machine(), upper.driver()), (lower.machine(), lower.driver()));
        assert_eq!((upper.name(), upper.description()), ("GCN", &*lower.description().to_uppercase()));
    }

    #[test]
    fn errors_name_the_place_and_cause() {
        for (from, to, message) in [
            ("cores = 36", "cores = 0", "machine: cores is 0; it must be from 1 to 256"),
            ("cores = 36", "kores = 36", "unknown field `kores`"),
            ("cores = 36", "cores = \"many\"", "line 10"),
            ("format = 1", "format = 2", "format is 2"),
            ("shader = 16384", "shader = 5000", "cache_bytes.shader is 5000; it must be a multiple of 2048"),
            ("\"flush colour\", ", "", "driver.uses.render_target: `leave` needs \"flush colour\""),
            ("\"flush colour\"", "\"flush color cache\"", "\"flush color cache\" is not a cache operation"),
            ("shader_reads = \"packed\"", "shader_reads = \"plain\"", "driver.uses.shader_resource: `keeps`"),
            ("waits = \"stages\"", "waits = \"never\"", "driver.waits"),
        ] {
            let error = Profile::from_toml(&Profile::gcn().toml().replace(from, to)).unwrap_err().to_string();
            assert!(error.contains(message), "{to}: {error}");
        }
    }
}
