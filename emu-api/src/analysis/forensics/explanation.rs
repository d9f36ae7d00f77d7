//! What an investigation says.

use std::fmt;
use std::sync::Arc;

use emu_core::{Caches, Obstacle as Core};

use crate::common::origin::Site;
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::Diagnostic;

/// Where the right bytes were when a read missed them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Cause {
    /// Their writer had not reached them.
    NotYetWritten,
    /// Another write had replaced them out of turn.
    Overwritten,
    /// In a colour cache, where the reader does not look.
    DirtyInColourCache,
    /// In a depth cache.
    DirtyInDepthCache,
    /// In L2, which the reader bypasses.
    DirtyInL2,
    /// In a compressed block, which the reader took for texels.
    Compressed,
    /// Only in the metadata of a fast clear.
    FastCleared,
    /// Behind an older line in a cache that the reader uses.
    StaleLine,
    /// In their block, whose metadata still said that it was cleared or compressed.
    StaleMetadata,
    /// Nowhere: nothing had defined them.
    Undefined,
    /// No read was wrong, as when a descriptor was overwritten; or the way back is too long to follow.
    Unknown,
}

impl Cause {
    pub(super) fn of(cause: emu_core::Obstacle) -> Self {
        match cause {
            Core::NotYetWritten => Self::NotYetWritten,
            Core::Overwritten => Self::Overwritten,
            Core::DirtyInCache(Caches::COLOUR) => Self::DirtyInColourCache,
            Core::DirtyInCache(Caches::DEPTH) => Self::DirtyInDepthCache,
            Core::DirtyInCache(_) => Self::DirtyInL2,
            Core::Compressed => Self::Compressed,
            Core::FastCleared => Self::FastCleared,
            Core::StaleLine => Self::StaleLine,
            Core::StaleMetadata => Self::StaleMetadata,
            Core::Undefined => Self::Undefined,
            Core::Unknown => Self::Unknown,
        }
    }

    /// A stable name, such as `not-yet-written`.
    pub fn name(self) -> &'static str {
        self.words().0
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::NotYetWritten => ("not-yet-written", "not yet written"),
            Self::Overwritten => ("overwritten", "overwritten out of turn"),
            Self::DirtyInColourCache => ("dirty-in-colour-cache", "dirty in a colour cache"),
            Self::DirtyInDepthCache => ("dirty-in-depth-cache", "dirty in a depth cache"),
            Self::DirtyInL2 => ("dirty-in-l2", "dirty in L2"),
            Self::Compressed => ("compressed", "compressed"),
            Self::FastCleared => ("fast-cleared", "fast-cleared"),
            Self::StaleLine => ("stale-line", "behind a stale line"),
            Self::StaleMetadata => ("stale-metadata", "under stale metadata"),
            Self::Undefined => ("undefined", "undefined"),
            Self::Unknown => ("unknown", "not traced"),
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.words().1)
    }
}

/// A read that got other bytes than on `ideal`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WrongRead {
    /// The command, or the host's call.
    pub site: Arc<Site>,
    /// The shader's file and line, unless a fixed function or the host read.
    pub shader_line: Option<(String, u32)>,
    /// What it read from.
    pub resource: ResourceInfo,
    /// 0 for a buffer.
    pub subresource: u32,
    /// The texel's column, row and layer; for a buffer, the byte offset and two zeros.
    pub position: [u32; 3],
    /// The bytes that it got.
    pub got: Vec<u8>,
    /// The bytes that it got on `ideal`.
    pub meant: Vec<u8>,
}

/// The way of some damage, from an output back to where it began.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// Never empty. It starts with the output's own read, and each got its wrong bytes from the next one's command.
    pub reads: Vec<WrongRead>,
    /// What went wrong at the last of them.
    pub cause: Cause,
    /// The call whose bytes that read should have got.
    pub writer: Option<Arc<Site>>,
    /// The call that overwrote them.
    pub intruder: Option<Arc<Site>>,
    /// The diagnostic whose fix would have prevented it.
    pub diagnostic: Option<Diagnostic>,
}

impl Explanation {
    /// The read at which the damage began.
    pub fn first_wrong_read(&self) -> &WrongRead {
        &self.reads[self.reads.len() - 1]
    }
}

/// The wrong elements of one output, grouped by the command and the cause that they go back to.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CauseMap {
    /// The explanation of each group's first element, with the group's size.
    pub groups: Vec<(Explanation, u64)>,
    /// For each texel, or byte of a buffer: its group's position plus one, or 0 if it is right.
    pub elements: Vec<u32>,
}
