//! Memory from `VirtualAlloc` with a write watch.

use std::ops::Range;
use std::ptr;

use windows_sys::Win32::System::Memory::{
    GetWriteWatch, MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_READWRITE, VirtualAlloc, VirtualFree,
};

// From <winnt.h>.
const MEM_WRITE_WATCH: u32 = 0x20_0000;
const WRITE_WATCH_FLAG_RESET: u32 = 1;

pub struct Pages {
    address: usize,
    size_bytes: usize,
}

impl Pages {
    pub fn new(size_bytes: usize) -> Option<Self> {
        // SAFETY: it asks for new memory at any address.
        let start = unsafe {
            VirtualAlloc(ptr::null(), size_bytes, MEM_RESERVE | MEM_COMMIT | MEM_WRITE_WATCH, PAGE_READWRITE)
        };
        (!start.is_null()).then(|| Self { address: start.expose_provenance(), size_bytes })
    }

    pub fn start(&self) -> *mut u8 {
        ptr::with_exposed_provenance_mut(self.address)
    }

    pub fn take_written(&mut self) -> Option<Vec<Range<usize>>> {
        let (mut written, mut next): (Vec<Range<usize>>, _) = (Vec::new(), 0);
        while next < self.size_bytes {
            let mut pages = [ptr::null_mut(); 512];
            let (mut count, mut page_bytes, from) = (pages.len(), 0, self.start().wrapping_add(next).cast());
            // SAFETY: the range lies in this allocation, and `count` is the length of `pages`.
            let status = unsafe {
                GetWriteWatch(
                    WRITE_WATCH_FLAG_RESET,
                    from,
                    self.size_bytes - next,
                    pages.as_mut_ptr(),
                    &mut count,
                    &mut page_bytes,
                )
            };
            if status != 0 {
                return None;
            }
            for offset in pages[..count].iter().map(|page| page.addr() - self.address) {
                next = offset + page_bytes as usize;
                match written.last_mut() {
                    Some(last) if last.end == offset => last.end = next,
                    _ => written.push(offset..next),
                }
            }
            if count < pages.len() {
                break;
            }
        }
        Some(written)
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: the address came from `VirtualAlloc`, and is freed once.
        unsafe { VirtualFree(self.start().cast(), 0, MEM_RELEASE) };
    }
}
