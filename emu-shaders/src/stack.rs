//! Room for the compiler's recursion, whose depth limits hold whatever stack the caller has.

use crate::CompileError;

/// Reserved, and touched only as far as it is used.
const STACK_BYTES: usize = 64 << 20;

pub fn with_large_stack<T: Send>(work: impl FnOnce() -> Result<T, CompileError> + Send) -> Result<T, CompileError> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .name("shader compiler".into())
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, work);
        let thread =
            thread.map_err(|error| CompileError::unplaced(format!("cannot start the compiler's thread: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
