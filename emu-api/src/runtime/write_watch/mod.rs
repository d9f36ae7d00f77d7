//! Host memory at a stable address, and which of its pages have been written.
//!
//! Soft-dirty bits cannot be read and reset in one step, so they would lose another thread's write. Catching faults
//! would take the program's signal handler, and make its `read(2)` fail. The two ways used here do neither. Where
//! neither exists, every page counts as written, and comparing them all finds the same bytes more slowly.
#![allow(unsafe_code, reason = "the memory is shared with code that writes through a raw pointer")]

#[cfg(target_os = "linux")]
#[path = "linux.rs"]
mod system;
#[cfg(windows)]
#[path = "windows.rs"]
mod system;

use std::ops::Range;
use std::ptr::NonNull;

#[cfg(not(any(target_os = "linux", windows)))]
mod system {
    pub struct Pages(Box<[std::cell::UnsafeCell<u128>]>);

    impl Pages {
        pub fn new(size_bytes: usize) -> Option<Self> {
            Some(Self((0..size_bytes.div_ceil(16)).map(|_| Default::default()).collect()))
        }

        pub fn start(&self) -> *mut u8 {
            self.0.as_ptr().cast_mut().cast()
        }

        pub fn take_written(&mut self) -> Option<Vec<std::ops::Range<usize>>> {
            None
        }
    }
}

pub(super) struct WatchedMemory {
    pages: system::Pages,
    size_bytes: usize,
}

impl WatchedMemory {
    /// Zeros, unless the host has too little memory.
    pub fn new(size_bytes: usize) -> Option<Self> {
        Some(Self { pages: system::Pages::new(size_bytes)?, size_bytes })
    }

    /// Where `size_bytes` from this offset lie.
    pub fn pointer(&self, offset: usize, size_bytes: usize) -> NonNull<u8> {
        assert!(offset.checked_add(size_bytes).is_some_and(|end| end <= self.size_bytes));
        NonNull::new(self.pages.start().wrapping_add(offset)).expect("an allocation is not null")
    }

    pub fn read(&self, offset: usize, out: &mut [u8]) {
        // SAFETY: `pointer` checks the range, and no reference to the pages exists. If another thread writes them
        // meanwhile, any bytes are valid, and its page is reported again.
        unsafe { self.pointer(offset, out.len()).as_ptr().copy_to_nonoverlapping(out.as_mut_ptr(), out.len()) }
    }

    pub fn write(&mut self, offset: usize, bytes: &[u8]) {
        // SAFETY: as in `read`.
        unsafe { self.pointer(offset, bytes.len()).as_ptr().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) }
    }

    /// Offsets that hold all that has been written since the last call.
    pub fn take_written(&mut self) -> Vec<Range<usize>> {
        self.pages.take_written().unwrap_or_else(|| std::iter::once(0..self.size_bytes).collect())
    }
}
