//! Shaders from files.

use std::path::{Path, PathBuf};

use emu_api::{Hlsl, Include, Shader, ShaderLimits, Stage, is_container};

use crate::error::InputError;
use crate::files;

const SPIRV_MAGIC: u32 = 0x0723_0203;

/// An HLSL file with its includes, a SPIR-V module, or a container of DXBC or DXIL. The first bytes tell which.
///
/// ```no_run
/// use emu12::{ShaderFile, Stage};
///
/// let shader = ShaderFile::new("shaders/lit.hlsl").define("SHADOWS", "1").compile("main", Stage::Pixel)?;
/// # Ok::<(), emu12::InputError>(())
/// ```
#[derive(Clone, Debug)]
pub struct ShaderFile {
    path: PathBuf,
    defines: Vec<(String, String)>,
    include_folders: Vec<PathBuf>,
    limits: ShaderLimits,
    has_16_bit_types: bool,
}

/// The shader in a container, which must be of any stage that is given.
pub(crate) fn read_container(bytes: &[u8], stage: Option<Stage>, limits: ShaderLimits) -> Result<Shader, String> {
    let shader = Shader::from_bytecode_within(bytes, limits).map_err(|error| error.message)?;
    match (shader.reflection().stage, stage) {
        (found, Some(wanted)) if found != wanted => Err(format!("it holds a {found} shader, not a {wanted} shader")),
        _ => Ok(shader),
    }
}

impl ShaderFile {
    /// Nothing is read until [`Self::compile`].
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            defines: Vec::new(),
            include_folders: Vec::new(),
            limits: ShaderLimits::default(),
            has_16_bit_types: false,
        }
    }

    /// Acts as `#define name value` before the source.
    #[must_use]
    pub fn define(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.defines.push((name.into(), value.into()));
        self
    }

    /// Adds a folder in which `#include` looks, after those of the including file and of this one.
    #[must_use]
    pub fn include_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.include_folders.push(folder.into());
        self
    }

    /// Replaces the default limits.
    #[must_use]
    pub fn limits(self, limits: ShaderLimits) -> Self {
        Self { limits, ..self }
    }

    /// As [`Hlsl::enable_16bit_types`].
    #[must_use]
    pub fn enable_16bit_types(self, on: bool) -> Self {
        Self { has_16_bit_types: on, ..self }
    }

    /// Compiles one entry point. A container has only one, whatever its name.
    pub fn compile(&self, entry: &str, stage: Stage) -> Result<Shader, InputError> {
        self.compile_any(entry, Some(stage))
    }

    /// The same, where a container may leave out the stage.
    pub(crate) fn compile_any(&self, entry: &str, stage: Option<Stage>) -> Result<Shader, InputError> {
        let bytes = files::read(&self.path)?;
        if is_container(&bytes) {
            return read_container(&bytes, stage, self.limits)
                .map_err(|cause| InputError::file("use", &self.path, cause));
        }
        let stage =
            stage.ok_or_else(|| InputError::file("compile", &self.path, "give its stage with --stage vs, ps or cs"))?;
        if bytes.starts_with(&SPIRV_MAGIC.to_le_bytes()) || bytes.starts_with(&SPIRV_MAGIC.to_be_bytes()) {
            return Shader::from_spirv_within(&bytes, entry, stage, self.limits)
                .map_err(|error| InputError::file("use", &self.path, error));
        }
        Ok(self.hlsl(&files::text_of(&bytes, &self.path)?, &files::read).compile(entry, stage)?)
    }

    /// `source` as if it stood in this file, with includes fetched by `read`.
    pub(crate) fn hlsl<'a>(
        &'a self,
        source: &'a str,
        read: &'a dyn Fn(&Path) -> Result<Vec<u8>, InputError>,
    ) -> Hlsl<'a> {
        let include = move |written: &str, including: &str| {
            let own = [Path::new(including), &self.path].map(|file| file.parent().unwrap_or(file));
            let folders = own.into_iter().chain(self.include_folders.iter().map(PathBuf::as_path));
            let mut first_failure = None;
            for path in folders.map(|folder| files::resolve(folder, written)) {
                match read(&path) {
                    Ok(bytes) => {
                        let text = files::text_of(&bytes, &path).map_err(|failure| failure.message().to_owned())?;
                        return Ok(Include::new(path.display().to_string(), text));
                    }
                    Err(failure) => _ = first_failure.get_or_insert(failure.message().to_owned()),
                }
            }
            Err(first_failure.unwrap_or_default())
        };
        let hlsl = Hlsl::new(source)
            .file(self.path.display().to_string())
            .includes(include)
            .limits(self.limits)
            .enable_16bit_types(self.has_16_bit_types);
        self.defines.iter().fold(hlsl, |hlsl, (name, value)| hlsl.define(name, value))
    }
}
