//! When each byte of a subresource last changed.

use std::sync::Arc;

use rangemap::RangeMap;

use crate::common::origin::Site;

/// A write by the host or by a command.
#[derive(Clone, Debug)]
pub(super) struct LastWrite {
    /// That of the host's write, or of the submission.
    pub serial: u64,
    /// How many counted commands of the submission came before it.
    pub command: u32,
    pub site: Arc<Site>,
    /// If it changed only some of its bytes: the first address, and a bit for each from there on.
    pub mask: Option<(u64, Arc<[u8]>)>,
}

impl PartialEq for LastWrite {
    fn eq(&self, other: &Self) -> bool {
        (self.serial, self.command) == (other.serial, other.command)
    }
}

impl Eq for LastWrite {}

pub(super) type LastWrites = RangeMap<u64, LastWrite>;
