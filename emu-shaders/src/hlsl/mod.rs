//! The HLSL front end.

mod ast;
mod built_in_types;
mod fold;
mod layout;
mod lexer;
mod lower;
mod parse;
mod preprocess;
mod source;
mod types;

use source::Sources;

use crate::stack::with_large_stack;
use crate::{CompileError, Shader, ShaderLimits, Stage};

/// A file that an `#include` asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Include {
    name: String,
    text: String,
}

impl Include {
    /// `name` appears in messages and is the "including file" of its own includes. `#pragma once` compares it.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into() }
    }
}

type Resolver<'a> = dyn Fn(&str, &str) -> Result<Include, String> + 'a;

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

    /// Replaces the default limits.
    pub fn limits(mut self, limits: ShaderLimits) -> Self {
        self.limits = limits;
        self
    }

    /// Compiles one entry point.
    pub fn compile(&self, entry: &str, stage: Stage) -> Result<Shader, CompileError> {
        let mut sources = Sources::default();
        let tokens = preprocess::preprocess(self, stage, &mut sources).map_err(|error| sources.describe(*error))?;
        let limits = self.limits;
        with_large_stack(&limits, || {
            let program = parse::program(&tokens, limits.nesting);
            let shader = program.and_then(|program| lower::compile(&program, entry, stage, &sources, limits));
            shader.map_err(|error| sources.describe(*error))
        })
    }
}
