//! The units of the address space.

use std::ops::Range;

/// Bytes in a block of memory, which is also a cache line.
pub const BLOCK_BYTES: u64 = 256;

/// Bytes in a page, which is also a tile of a reserved resource.
pub const PAGE_BYTES: u64 = 64 * 1024;

/// Points pages of a reserved range at a heap's, or at nothing: those read zero and take no writes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mapping {
    /// Whole pages of a reserved range.
    pub pages: Range<u64>,
    /// The page that the first one shares; the rest follow it.
    pub backing: Option<u64>,
}
