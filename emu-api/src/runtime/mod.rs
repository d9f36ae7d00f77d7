//! D3D12's objects.

use crate::{ResourceInfo, ResourceStates};

/// A buffer or texture.
pub struct Resource(ResourceInfo);

impl Resource {
    /// Its identity and description.
    pub fn info(&self) -> &ResourceInfo {
        &self.0
    }
}

/// Who can reach a heap's memory.
#[doc(alias = "D3D12_HEAP_TYPE")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HeapType {
    /// The GPU alone.
    Default = 1,
    /// The CPU writes buffers that the GPU reads.
    Upload,
    /// The GPU copies to buffers that the CPU reads.
    Readback,
}

impl HeapType {
    /// The state that its resources stay in, if there is one.
    pub fn fixed_state(self) -> Option<ResourceStates> {
        match self {
            Self::Default => None,
            Self::Upload => Some(ResourceStates::GENERIC_READ),
            Self::Readback => Some(ResourceStates::COPY_DEST),
        }
    }

    pub(crate) fn with_article(self) -> &'static str {
        match self {
            Self::Default => "a default",
            Self::Upload => "an upload",
            Self::Readback => "a readback",
        }
    }
}
