//! What the shaders that a scenario has compiled are known by.

use std::path::PathBuf;

use emu_api::{ShaderLimits, Stage};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Source {
    pub path: PathBuf,
    /// HLSL in the scenario itself, with its first line.
    pub inline: Option<(String, u32)>,
    pub language: Language,
    pub defines: Vec<(String, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Language {
    Hlsl { has_16_bit_types: bool },
    Spirv,
    Bytecode,
}

/// All that decides what a compilation gives.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct ShaderKey(pub Source, pub String, pub Stage, pub ShaderLimits);
