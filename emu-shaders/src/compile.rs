//! The ways from source to a [`Shader`].

use std::cell::RefCell;

use crate::error::CompileError;
use crate::hlsl::Resolver;
use crate::limits::ShaderLimits;
use crate::reflection::Stage;
use crate::shader::Shader;
use crate::source::{HlslText, Include, IncludedFiles, ShaderCode, ShaderSource};
use crate::{bytecode, hlsl, spirv};

/// HLSL source and the options to compile it with.
///
/// ```
/// # use emu_shaders::{Hlsl, Include, Stage};
/// let source = "#include \"tint.hlsli\"\nfloat4 main() : SV_Target { return TINT * GAIN; }";
/// let shader = Hlsl::new(source)
///     .define("GAIN", "2")
///     .includes(|path, _including| Ok(Include::new(path, "#define TINT float4(1, 0, 0, 1)")))
///     .compile("main", Stage::Pixel)?;
/// assert_eq!(shader.reflection().outputs.len(), 1);
/// # Ok::<(), emu_shaders::CompileError>(())
/// ```
pub struct Hlsl<'a> {
    source: &'a str,
    file: String,
    first_line: u32,
    defines: Vec<(String, String)>,
    includes: Option<Box<Resolver<'a>>>,
    limits: ShaderLimits,
    has_16_bit_types: bool,
}

impl<'a> Hlsl<'a> {
    /// Source named `<hlsl>` that starts on line 1 and can include nothing.
    pub fn new(source: &'a str) -> Self {
        Self {
            source,
            file: "<hlsl>".into(),
            first_line: 1,
            defines: Vec::new(),
            includes: None,
            limits: ShaderLimits::default(),
            has_16_bit_types: false,
        }
    }

    /// Names the source in messages.
    pub fn file(mut self, name: impl Into<String>) -> Self {
        self.file = name.into();
        self
    }

    /// The number of the source's first line, for HLSL that is embedded in another file.
    pub fn first_line(mut self, line: u32) -> Self {
        self.first_line = line;
        self
    }

    /// Acts as `#define name value` before the source.
    pub fn define(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.defines.push((name.into(), value.into()));
        self
    }

    /// Answers each `#include`. It gets the path as written and the name of the including file, and returns the
    /// file or the reason why it cannot be read.
    pub fn includes(mut self, resolve: impl Fn(&str, &str) -> Result<Include, String> + 'a) -> Self {
        self.includes = Some(Box::new(resolve));
        self
    }

    /// As DXC's `-enable-16bit-types`: `half` and the `min16` types have 16 bits, and `float16_t` and its kin exist.
    pub fn enable_16bit_types(mut self, on: bool) -> Self {
        self.has_16_bit_types = on;
        self
    }

    /// Replaces the default limits.
    pub fn limits(mut self, limits: ShaderLimits) -> Self {
        self.limits = limits;
        self
    }

    /// Compiles one entry point.
    pub fn compile(&self, entry: &str, stage: Stage) -> Result<Shader, CompileError> {
        let Self { source, file, first_line, defines, includes, limits, has_16_bit_types } = self;
        let main = HlslText {
            text: (*source).into(),
            file: file.clone(),
            first_line: *first_line,
            defines: defines.clone(),
            has_16_bit_types: *has_16_bit_types,
        };
        let read = RefCell::new(IncludedFiles::default());
        let noting = includes.as_ref().map(|resolve| {
            |path: &str, including: &str| {
                let (found, mut read) = (resolve(path, including)?, read.borrow_mut());
                read.names.insert((path.into(), including.into()), found.name.clone());
                read.texts.entry(found.name.clone()).or_insert_with(|| found.text.clone());
                Ok(found)
            }
        });
        let shader = hlsl::compile(&main, noting.as_ref().map(|noting| noting as &Resolver), entry, stage, *limits)?;
        let code = ShaderCode::Hlsl(main, read.take());
        Ok(shader.compiled_from(ShaderSource { code, entry: entry.into(), stage, limits: *limits }))
    }
}

impl Shader {
    /// Compiles an entry point of HLSL source. [`Hlsl`] has the options.
    pub fn from_hlsl(source: &str, entry: &str, stage: Stage) -> Result<Self, CompileError> {
        Hlsl::new(source).compile(entry, stage)
    }

    /// Compiles an entry point of a SPIR-V module.
    pub fn from_spirv(module: &[u8], entry: &str, stage: Stage) -> Result<Self, CompileError> {
        Self::from_spirv_within(module, entry, stage, ShaderLimits::default())
    }

    /// The same within other limits.
    pub fn from_spirv_within(
        module: &[u8],
        entry: &str,
        stage: Stage,
        limits: ShaderLimits,
    ) -> Result<Self, CompileError> {
        let shader = spirv::compile(module, entry, stage, limits)?;
        Ok(shader.compiled_from(ShaderSource {
            code: ShaderCode::Spirv(module.into()),
            entry: entry.into(),
            stage,
            limits,
        }))
    }
}

impl Shader {
    /// Reads a container of DXBC or DXIL, as FXC and DXC write it. It holds one entry point, and names its stage.
    pub fn from_bytecode(container: &[u8]) -> Result<Self, CompileError> {
        Self::from_bytecode_within(container, ShaderLimits::default())
    }

    /// The same within other limits.
    pub fn from_bytecode_within(container: &[u8], limits: ShaderLimits) -> Result<Self, CompileError> {
        let shader = bytecode::compile(container, limits)?;
        let (entry, stage) = (shader.reflection().entry.clone(), shader.reflection().stage);
        Ok(shader.compiled_from(ShaderSource { code: ShaderCode::Container(container.into()), entry, stage, limits }))
    }
}

impl ShaderSource {
    /// The shader that it was taken from.
    pub fn compile(&self) -> Result<Shader, CompileError> {
        let Self { code, entry, stage, limits } = self;
        let shader = match code {
            ShaderCode::Hlsl(main, IncludedFiles { names, texts }) => {
                let resolve = |path: &str, including: &str| {
                    let name = names.get(&(path.into(), including.into()));
                    let found = name.and_then(|name| Some(Include::new(name, texts.get(name)?)));
                    found.ok_or_else(|| "it was not kept with the shader".to_owned())
                };
                hlsl::compile(main, Some(&resolve), entry, *stage, *limits)
            }
            ShaderCode::Container(bytes) => bytecode::compile(bytes, *limits),
            ShaderCode::Spirv(module) => spirv::compile(module, entry, *stage, *limits),
        };
        Ok(shader?.compiled_from(self.clone()))
    }
}
