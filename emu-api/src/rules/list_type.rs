//! The types of list and queue.

use std::fmt;

/// The kind of a command list, of its allocator, and of the queue that runs it.
#[doc(alias = "D3D12_COMMAND_LIST_TYPE")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CommandListType {
    /// Every command.
    Direct = 0,
    /// Draws and dispatches that a direct list runs with `execute_bundle`.
    Bundle = 1,
    /// Dispatches, UAV clears, discards, predication, copies and barriers.
    Compute = 2,
    /// Copies and barriers.
    Copy = 3,
}

impl fmt::Display for CommandListType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Direct => "direct",
            Self::Bundle => "bundle",
            Self::Compute => "compute",
            Self::Copy => "copy",
        })
    }
}
