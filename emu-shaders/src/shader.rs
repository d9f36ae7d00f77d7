//! A compiled shader.

use std::sync::Arc;

use crate::{CompileError, Hlsl, Reflection, Stage};

/// One entry point, ready to run. Clones share the code.
#[derive(Clone, Debug)]
pub struct Shader(Arc<Reflection>);

impl Shader {
    /// Compiles an entry point of HLSL source. [`Hlsl`] has the options.
    pub fn from_hlsl(source: &str, entry: &str, stage: Stage) -> Result<Self, CompileError> {
        Hlsl::new(source).compile(entry, stage)
    }

    /// Compiles an entry point of a SPIR-V module.
    pub fn from_spirv(module: &[u8], entry: &str, stage: Stage) -> Result<Self, CompileError> {
        let _ = (module, entry, stage);
        Err(CompileError::unplaced("SPIR-V cannot be compiled yet"))
    }

    /// Its interface.
    pub fn reflection(&self) -> &Reflection {
        &self.0
    }

    /// The file and line behind a [`Slot::site`](crate::Slot::site).
    pub fn site(&self, _site: u32) -> Option<(&str, u32)> {
        None
    }
}
