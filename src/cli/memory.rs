//! Ends the command with an error, not an abort, when the host has no more memory.
#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

/// The system's allocator, which exits with status 2 where it would fail.
pub struct ExitWhenFull;

const MESSAGE: &str = "the host has too little memory for this program";

fn checked(pointer: *mut u8) -> *mut u8 {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    if !pointer.is_null() {
        return pointer;
    }
    // Nothing here allocates. Threads that fail later wait for the first to end the process.
    while IS_ENDING.swap(true, Ordering::Relaxed) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    _ = writeln!(std::io::stderr(), "error: {MESSAGE}\nhelp: make its resources smaller, or try `--no-reference`");
    super::console::fail_without_allocating(MESSAGE);
    std::process::exit(2)
}

// SAFETY: each call goes to `System` with its arguments unchanged, and gives back what that gave.
unsafe impl GlobalAlloc for ExitWhenFull {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { System.realloc(pointer, layout, size) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}
