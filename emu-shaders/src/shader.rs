//! A compiled shader.

use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::closure::Function;
use crate::codegen::code::Code;
use crate::native::{Isa, Native, NativeCache};
use crate::reflection::{Reflection, slots};
use crate::source::ShaderSource;

/// A file and a line.
pub type Site = (Arc<str>, u32);

/// One entry point, ready to run. Clones share the code.
#[derive(Clone)]
pub struct Shader(Arc<Compiled>);

struct Compiled {
    reflection: Reflection,
    code: Code,
    native: NativeCache,
    /// It runs instead of the code, which then only lays out the registers.
    function: Option<Function>,
    sites: Vec<Site>,
    source: OnceLock<ShaderSource>,
}

impl Shader {
    pub(crate) fn new(reflection: Reflection, code: Code, sites: Vec<Site>) -> Self {
        Self(Arc::new(Compiled {
            reflection,
            code,
            function: None,
            sites,
            source: OnceLock::new(),
            native: NativeCache::default(),
        }))
    }

    pub(crate) fn from_function(reflection: Reflection, function: Function, sites: Vec<Site>) -> Self {
        let code = Code::interface_only(slots(&reflection.inputs), slots(&reflection.outputs));
        Self(Arc::new(Compiled {
            reflection,
            code,
            function: Some(function),
            sites,
            source: OnceLock::new(),
            native: NativeCache::default(),
        }))
    }

    pub(crate) fn compiled_from(self, source: ShaderSource) -> Self {
        self.0.source.get_or_init(|| source);
        self
    }

    /// What it was compiled from. A Rust closure has no source.
    #[doc(hidden)]
    pub fn source(&self) -> Option<&ShaderSource> {
        self.0.source.get()
    }

    /// A number that its clones share, and no other living shader has.
    #[doc(hidden)]
    pub fn identity(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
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
    pub(crate) fn native(&self, isa: Isa) -> Option<&Native> {
        self.0.native.get(&self.0.code, isa)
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
