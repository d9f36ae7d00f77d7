//! The `hlsl`, `spirv` and `bytecode` statements, and the compiling of their entry points.

use std::path::{Path, PathBuf};

use emu_api::{Shader, Stage};

use super::halt::{Halt, Result};
use super::names::{Object, lookup};
use super::player::Player;
use super::words::switch;
use crate::files;
use crate::scenario::lock;
use crate::scenario::shader_key::{Language, ShaderKey, Source};
use crate::scenario::syntax::{Arg, Args, Verb};
use crate::shader_file::{ShaderFile, read_container};

impl Player<'_> {
    pub(super) fn source(&mut self, args: &mut Args) -> Result {
        let (name, statement) = (self.new_name(args)?, args.statement);
        let define = |item: Arg| {
            item.split_once("=")
                .map_or((item.text.into(), "1".into()), |(name, value)| (name.text.into(), value.text.into()))
        };
        let defines = args.option("define").into_iter().flat_map(|list| list.split(',')).map(define).collect();
        let (path, inline) = match statement.body {
            Some(body) => {
                let text = self.scenario.text();
                let first_line = statement.line + text[statement.span.start..body.start].matches('\n').count() as u32;
                (self.scenario.name().into(), Some((text[body.range()].to_owned(), first_line)))
            }
            None => (self.file(args.required("file")?)?.0, None),
        };
        let language = match statement.verb {
            Verb::Spirv => Language::Spirv,
            Verb::Bytecode => Language::Bytecode,
            _ => Language::Hlsl { has_16_bit_types: args.or("enable_16bit_types", false, switch)? },
        };
        self.declare(name, args, Object::Source(Source { path, inline, language, defines }))
    }

    /// The path and the bytes of a file that a statement names.
    pub(super) fn file(&self, written: Arg) -> Result<(PathBuf, Vec<u8>)> {
        let path = self.scenario.resolve(written.text);
        let bytes = self.scenario.read(&path).map_err(|error| written.mistake(error.message()))?;
        Ok((path, bytes))
    }

    /// `SOURCE:ENTRY`, or the name of a container.
    pub(super) fn shader(&self, arg: Arg, stage: Stage) -> Result<Shader> {
        let (name, entry) = arg.split_once(":").map_or((arg, None), |(name, entry)| (name, Some(entry.text)));
        let source = lookup!(self.names, name, "shader source", Object::Source(source) => source)?;
        let entry = entry
            .or((source.language == Language::Bytecode).then_some(""))
            .ok_or_else(|| arg.expected("`SOURCE:ENTRY`"))?;
        let limits = self.scenario.shader_limits;
        let key = ShaderKey(source.clone(), entry.into(), stage, limits);
        // Held throughout, so that a run and its reference do not both compile it.
        let mut compiled = lock(&self.scenario.loaded.shaders);
        if let Some(shader) = compiled.get(&key) {
            return Ok(shader.clone());
        }
        let read = |path: &Path| self.scenario.read(path);
        let bytes = || read(&source.path).map_err(Halt::Input);
        let has_16_bit_types = source.language == Language::Hlsl { has_16_bit_types: true };
        let file = ShaderFile::new(&source.path).limits(limits).enable_16bit_types(has_16_bit_types);
        let file = source.defines.iter().fold(file, |file, (name, value)| file.define(name, value));
        let result = match &source.inline {
            Some((text, first_line)) => file.hlsl(text, &read).first_line(*first_line).compile(entry, stage),
            None if source.language == Language::Bytecode => {
                let blame = |cause| arg.mistake(format!("cannot use {}: {cause}", source.path.display()));
                Ok(read_container(&bytes()?, Some(stage), limits).map_err(blame)?)
            }
            None if emu_api::is_container(&bytes()?) => {
                let mistake = arg.mistake(format!("{} is a container of DXBC or DXIL", source.path.display()));
                return Err(mistake.help("declare it with `bytecode NAME file=PATH`".to_owned()).into());
            }
            None if source.language == Language::Spirv => Shader::from_spirv_within(&bytes()?, entry, stage, limits),
            None => {
                file.hlsl(&files::text_of(&bytes()?, &source.path).map_err(Halt::Input)?, &read).compile(entry, stage)
            }
        };
        let shader = result.map_err(|error| {
            if error.line == 0 { arg.mistake(error.message).into() } else { Halt::Input(error.into()) }
        })?;
        compiled.insert(key, shader.clone());
        Ok(shader)
    }
}
