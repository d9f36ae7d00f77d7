//! Asynchronous write protection through `userfaultfd`, read and renewed by `PAGEMAP_SCAN`. It needs Linux 6.7, and a
//! sandbox that allows the call.

use std::fs::File;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::sync::OnceLock;

use memmap2::{Advice, MmapMut, MmapRaw};

// From <linux/userfaultfd.h> and <linux/fs.h>. Each request's argument is so many 64-bit words.
const UFFD_USER_MODE_ONLY: i32 = 1;
const UFFD_API: u64 = 0xAA;
const UFFD_FEATURE_WP_UNPOPULATED: u64 = 1 << 13;
const UFFD_FEATURE_WP_ASYNC: u64 = 1 << 15;
const UFFDIO_API: Request<3> = Request(0xAA3F);
const UFFDIO_REGISTER: Request<4> = Request(0xAA00);
const UFFDIO_REGISTER_MODE_WP: u64 = 2;
const PAGEMAP_SCAN: Request<12> = Request(0x6610);
const PM_SCAN_WP_MATCHING: u64 = 1;
const PM_SCAN_CHECK_WPASYNC: u64 = 2;
const PAGE_IS_WRITTEN: u64 = 2;

/// An `ioctl` that reads and writes its argument, by its type and number.
struct Request<const WORDS: usize>(u32);

impl<const WORDS: usize> Request<WORDS> {
    /// # Safety
    /// Any address among the words must be one that the kernel may use as the request says.
    unsafe fn send(self, file: &impl AsRawFd, words: &mut [u64; WORDS]) -> Option<usize> {
        let code = 3 << 30 | (size_of_val(words) as u32) << 16 | self.0;
        // SAFETY: the code holds the argument's size, and the caller answers for the rest.
        usize::try_from(unsafe { libc::ioctl(file.as_raw_fd(), code as _, words.as_mut_ptr()) }).ok()
    }
}

struct Kernel {
    faults: OwnedFd,
    page_map: File,
}

fn kernel() -> Option<&'static Kernel> {
    static KERNEL: OnceLock<Option<Kernel>> = OnceLock::new();
    let open = || {
        // SAFETY: the call takes flags alone, and a descriptor that it returns has no other owner.
        let faults = unsafe {
            let descriptor = libc::syscall(libc::SYS_userfaultfd, libc::O_CLOEXEC | UFFD_USER_MODE_ONLY);
            (descriptor >= 0).then(|| OwnedFd::from_raw_fd(descriptor as i32))?
        };
        // SAFETY: it holds no address.
        unsafe { UFFDIO_API.send(&faults, &mut [UFFD_API, UFFD_FEATURE_WP_ASYNC | UFFD_FEATURE_WP_UNPOPULATED, 0]) }?;
        Some(Kernel { faults, page_map: File::open("/proc/self/pagemap").ok()? })
    };
    KERNEL.get_or_init(open).as_ref()
}

pub struct Pages {
    memory: MmapRaw,
    watcher: Option<&'static Kernel>,
    faults_before_scan: Option<u64>,
}

/// How many page faults the process has had.
fn page_faults() -> Option<u64> {
    let mut usage = MaybeUninit::<libc::rusage>::uninit();
    // SAFETY: the call fills the structure unless it fails.
    let usage = unsafe { (libc::getrusage(libc::RUSAGE_SELF, usage.as_mut_ptr()) == 0).then(|| usage.assume_init()) }?;
    Some(usage.ru_minflt as u64 + usage.ru_majflt as u64)
}

impl Pages {
    pub fn new(size_bytes: usize) -> Option<Self> {
        let memory = MmapRaw::from(MmapMut::map_anon(size_bytes).ok()?);
        // A huge page would count as written whole.
        _ = memory.advise(Advice::NoHugePage);
        let mut range = [memory.as_ptr().addr() as u64, size_bytes as u64, UFFDIO_REGISTER_MODE_WP, 0];
        // SAFETY: the range is this mapping, and asynchronous protection never stops a thread.
        let watcher = kernel().filter(|kernel| unsafe { UFFDIO_REGISTER.send(&kernel.faults, &mut range) }.is_some());
        let mut pages = Self { memory, watcher, faults_before_scan: None };
        pages.take_written();
        Some(pages)
    }

    pub fn start(&self) -> *mut u8 {
        self.memory.as_mut_ptr()
    }

    pub fn take_written(&mut self) -> Option<Vec<Range<usize>>> {
        let (page_map, start) = (&self.watcher?.page_map, self.start().addr() as u64);
        let (mut next, end, mut written) = (start, start + self.memory.len() as u64, Vec::new());
        // A scan walks every page's entry, and a protected page cannot be written without a fault.
        let faults = page_faults();
        if faults.is_some() && std::mem::replace(&mut self.faults_before_scan, faults) == faults {
            return Some(written);
        }
        while next < end {
            let mut regions = [[0u64; 3]; 64];
            let (flags, out) = (PM_SCAN_WP_MATCHING | PM_SCAN_CHECK_WPASYNC, regions.as_mut_ptr().expose_provenance());
            let mut scan =
                [96, flags, next, end, 0, out as u64, regions.len() as u64, 0, 0, PAGE_IS_WRITTEN, 0, PAGE_IS_WRITTEN];
            // SAFETY: it scans this mapping, and fills at most the regions that it is given.
            let count = unsafe { PAGEMAP_SCAN.send(page_map, &mut scan) }?;
            written.extend(regions[..count].iter().map(|[from, to, _]| (from - start) as usize..(to - start) as usize));
            next = scan[4];
        }
        Some(written)
    }
}
