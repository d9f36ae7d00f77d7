//! A compiled shader.

use std::fmt;
use std::sync::Arc;

use crate::closure::Function;
use crate::codegen::Code;
use crate::{CompileError, Hlsl, Reflection, ShaderLimits, Stage, link};

/// A file and a line.
pub type Site = (Arc<str>, u32);

/// One entry point, ready to run. Clones share the code.
#[derive(Clone)]
pub struct Shader(Arc<Compiled>);

struct Compiled {
    reflection: Reflection,
    code: Code,
    /// It runs instead of the code, which then only lays out the registers.
    function: Option<Function>,
    sites: Vec<Site>,
}

impl Shader {
    pub(crate) fn new(reflection: Reflection, code: Code, sites: Vec<Site>) -> Self {
        Self(Arc::new(Compiled { reflection, code, function: None, sites }))
    }

    pub(crate) fn from_function(reflection: Reflection, function: Function, sites: Vec<Site>) -> Self {
        let code = Code::interface_only(link::slots(&reflection.inputs), link::slots(&reflection.outputs));
        Self(Arc::new(Compiled { reflection, code, function: Some(function), sites }))
    }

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
        crate::spirv::compile(module, entry, stage, limits)
    }

    /// Its interface.
    #[inline]
    pub fn reflection(&self) -> &Reflection {
        &self.0.reflection
    }

    /// The file and line behind a [`Slot::site`](crate::Slot::site).
    #[doc(hidden)]
    pub fn site(&self, site: u32) -> Option<(&str, u32)> {
        self.0.sites.get(site as usize).map(|(file, line)| (&**file, *line))
    }

    #[inline]
    pub(crate) fn code(&self) -> &Code {
        &self.0.code
    }

    #[inline]
    pub(crate) fn function(&self) -> Option<&Function> {
        self.0.function.as_ref()
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for Shader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Reflection { stage, entry, .. } = self.reflection();
        write!(f, "Shader({stage} '{entry}')")
    }
}
