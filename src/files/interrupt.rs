//! Holds Ctrl-C back while a temporary file exists.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use signal_hook::consts::{SIGINT, SIGTERM};

static IS_IDLE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(true.into()));
static PENDING_SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// For the command alone: a library leaves a program's signals to it.
pub fn install() -> std::io::Result<()> {
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_usize(signal, PENDING_SIGNAL.clone(), signal as usize)?;
        signal_hook::flag::register_conditional_default(signal, IS_IDLE.clone())?;
    }
    Ok(())
}

pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    IS_IDLE.store(false, Ordering::SeqCst);
    let result = work();
    IS_IDLE.store(true, Ordering::SeqCst);
    if let signal @ 1.. = PENDING_SIGNAL.load(Ordering::SeqCst) {
        _ = signal_hook::low_level::emulate_default_handler(signal as i32);
    }
    result
}
