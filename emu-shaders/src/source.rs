//! What a shader was compiled from, as plain data.

use std::collections::BTreeMap;

use crate::limits::ShaderLimits;
use crate::reflection::Stage;

/// All that it takes to compile a shader again, on any host.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct ShaderSource {
    pub code: ShaderCode,
    pub entry: String,
    pub stage: Stage,
    pub limits: ShaderLimits,
}

/// A shader's code in one of the languages.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum ShaderCode {
    Hlsl(HlslText, IncludedFiles),
    Spirv(Vec<u8>),
    Container(Vec<u8>),
}

/// The main file of some HLSL, and the macros that stand before it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct HlslText {
    pub text: String,
    pub file: String,
    pub first_line: u32,
    pub defines: Vec<(String, String)>,
    pub has_16_bit_types: bool,
}

/// The answers that a compilation's `#include`s got.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct IncludedFiles {
    /// The name of the file for each path as written and including file.
    pub names: BTreeMap<(String, String), String>,
    /// Each file's text, by its name.
    pub texts: BTreeMap<String, String>,
}

/// A file that an `#include` asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Include {
    pub(crate) name: String,
    pub(crate) text: String,
}

impl Include {
    /// `name` appears in messages and is the "including file" of its own includes. `#pragma once` compares it.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into() }
    }
}
