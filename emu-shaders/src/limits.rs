//! How much a shader may ask of the compiler.

/// Bounds that turn a runaway source into a quick error. The defaults are far above what shaders need.
///
/// ```
/// # use emu_shaders::{Hlsl, ShaderLimits, Stage};
/// let source = format!("[numthreads(1, 1, 1)] void main() {{ int sum = {}0; }}", "1 + ".repeat(1500));
/// assert!(Hlsl::new(&source).compile("main", Stage::Compute).is_err());
///
/// let mut limits = ShaderLimits::default();
/// limits.nesting = 2000;
/// assert!(Hlsl::new(&source).limits(limits).compile("main", Stage::Compute).is_ok());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ShaderLimits {
    /// Bytes of a SPIR-V module, or of HLSL with its includes, each of which counts as 4 KB at least.
    pub source_bytes: usize,
    /// How deep includes may nest.
    pub include_depth: usize,
    /// The tokens that all macros together may expand to.
    pub macro_tokens: usize,
    /// How deep statements and expressions may nest, or twice that once calls are expanded. A chain of operators or
    /// of `else if` counts its length.
    pub nesting: usize,
    /// Operations once calls are expanded.
    pub operations: usize,
}

impl Default for ShaderLimits {
    fn default() -> Self {
        Self { source_bytes: 32 << 20, include_depth: 64, macro_tokens: 2_000_000, nesting: 1000, operations: 500_000 }
    }
}

/// The end of the message for a limit that was passed, given its field.
pub(crate) fn how_to_raise(field: &str) -> String {
    format!("`--max-{}` or `ShaderLimits::{field}` raises the limit", field.replace('_', "-"))
}

impl ShaderLimits {
    pub(crate) fn check_source(&self, bytes: usize, what: &str) -> Result<(), String> {
        let limit = self.source_bytes;
        check(bytes, limit, "source_bytes", || format!("{what} has more than {limit} bytes"))
    }

    pub(crate) fn check_operations(&self, size: usize) -> Result<(), String> {
        let limit = self.operations;
        check(size, limit, "operations", || {
            format!("with its calls expanded, the shader is larger than {limit} operations")
        })
    }

    pub(crate) fn check_expanded_depth(&self, depth: usize) -> Result<(), String> {
        let limit = self.nesting.saturating_mul(2);
        check(depth, limit, "nesting", || format!("with its calls expanded, the shader nests more than {limit} deep"))
    }
}

#[inline]
fn check(amount: usize, limit: usize, field: &str, message: impl FnOnce() -> String) -> Result<(), String> {
    if amount > limit { Err(format!("{}; {}", message(), how_to_raise(field))) } else { Ok(()) }
}
