//! Room for the compiler's recursion, whose depth limits hold whatever stack the caller has.

use crate::error::CompileError;
use crate::limits::ShaderLimits;

/// Reserved for each level of nesting, and touched only as far as it is used.
const LEVEL_BYTES: usize = 64 << 10;
/// Types nest as well, whatever the limit.
const LEAST_LEVELS: usize = 256;

pub fn with_large_stack<T: Send>(
    limits: &ShaderLimits,
    work: impl FnOnce() -> Result<T, CompileError> + Send,
) -> Result<T, CompileError> {
    let bytes = limits.nesting.max(LEAST_LEVELS).saturating_mul(LEVEL_BYTES).min(isize::MAX as usize >> 8);
    std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().name("shader compiler".into()).stack_size(bytes).spawn_scoped(scope, work);
        let thread = thread.map_err(|error| {
            CompileError::unplaced(format!("cannot reserve a stack for {} levels of nesting: {error}", limits.nesting))
        })?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
