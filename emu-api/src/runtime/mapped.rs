//! Persistent mappings.

use std::ops::{Deref, DerefMut, Range};
use std::ptr::NonNull;
use std::sync::{Mutex, PoisonError};

use super::resource::Resource;
use crate::common::error::{Error, Result};
use crate::common::name::lock;
use crate::common::origin::{Origin, Site};

/// An upload or readback buffer as the CPU sees it. It may stay mapped while the GPU uses the buffer, and keeps that
/// alive.
///
/// It waits for nothing: a write that comes too early changes what the GPU reads, and is a `host-race`.
///
/// ```
/// # use emu_api::*;
/// let device = Device::default();
/// let ring = device.create_buffer(HeapType::Upload, 1 << 20)?.map()?;
/// ring.bytes_mut(256..260)?.copy_from_slice(&7u32.to_le_bytes());
/// assert_eq!(ring.bytes(256..258)?, [7, 0]);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug)]
pub struct MappedBuffer {
    buffer: Resource,
    /// Set once it has given out its pointer.
    address: Mutex<Option<usize>>,
}

/// Bytes of a [`MappedBuffer`] to change in place. They count as written, all of them, when it is dropped.
#[derive(Debug)]
pub struct MappedBytes<'a> {
    buffer: &'a Resource,
    offset_bytes: u64,
    bytes: Vec<u8>,
    origin: Origin,
}

impl Resource {
    /// Maps an upload or readback buffer until the mapping is dropped.
    #[doc(alias = "Map")]
    pub fn map(&self) -> Result<MappedBuffer> {
        self.check_mapped(0, 0)?;
        Ok(MappedBuffer { buffer: self.clone(), address: Mutex::default() })
    }
}

impl MappedBuffer {
    /// What it maps.
    pub fn buffer(&self) -> &Resource {
        &self.buffer
    }

    /// Reads these offsets now.
    #[track_caller]
    pub fn bytes(&self, offsets: Range<u64>) -> Result<Vec<u8>> {
        self.buffer.read(offsets.start, offsets.end.saturating_sub(offsets.start))
    }

    /// Writes bytes now.
    #[track_caller]
    pub fn write(&self, offset_bytes: u64, data: &[u8]) -> Result<()> {
        self.buffer.write(offset_bytes, data)
    }

    /// These offsets, holding what the buffer does.
    #[track_caller]
    pub fn bytes_mut(&self, offsets: Range<u64>) -> Result<MappedBytes<'_>> {
        let (offset_bytes, size_bytes) = (offsets.start, offsets.end.saturating_sub(offsets.start));
        self.buffer.check_mapped(offset_bytes, size_bytes)?;
        let mut bytes = vec![0; size_bytes as usize];
        self.buffer.device().with(|host| host.peek(self.buffer.info().address() + offset_bytes, &mut bytes));
        Ok(MappedBytes { buffer: &self.buffer, offset_bytes, bytes, origin: Origin::caller() })
    }

    /// The buffer's first byte, for code that writes through a pointer from any thread. It is valid while this mapping
    /// lives, and the same for every mapping of the buffer.
    ///
    /// The debug layer sees which bytes change, but not at which line, and sees no read.
    #[track_caller]
    pub fn as_ptr(&self) -> Result<NonNull<u8>> {
        let (site, mut address) = (Site::host("a write through the mapping"), lock(&self.address));
        if address.is_none() {
            *address = Some(self.buffer.map_pointer(site)?.as_ptr().expose_provenance());
        }
        let pointer = address.and_then(|address| NonNull::new(std::ptr::with_exposed_provenance_mut(address)));
        pointer.ok_or_else(|| Error::invalid("the buffer has no address"))
    }
}

impl Drop for MappedBuffer {
    fn drop(&mut self) {
        if self.address.get_mut().unwrap_or_else(PoisonError::into_inner).is_some() {
            self.buffer.unmap_pointer();
        }
    }
}

impl Deref for MappedBytes<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl DerefMut for MappedBytes<'_> {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
    }
}

impl Drop for MappedBytes<'_> {
    fn drop(&mut self) {
        let _origin = self.origin.clone().enter();
        // The range has been checked.
        _ = self.buffer.write(self.offset_bytes, &self.bytes);
    }
}
