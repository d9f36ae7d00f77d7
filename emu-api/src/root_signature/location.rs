//! Where a shader's binding gets its view.

use emu_core::SamplerDesc;

use super::promises::Promises;

/// Where a binding gets its view.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Location {
    /// From the constants or the address of this root parameter.
    Root {
        parameter: usize,
        promises: Promises,
    },
    /// From `count` descriptors, `offset` after the start of this parameter's table. The two parameters after a root
    /// signature's own are the heaps of views and of samplers.
    Table {
        parameter: usize,
        offset: u32,
        count: u32,
        promises: Promises,
    },
    Static(SamplerDesc),
}

impl Location {
    pub fn parameter(&self) -> Option<usize> {
        if let Self::Root { parameter, .. } | Self::Table { parameter, .. } = self { Some(*parameter) } else { None }
    }

    pub fn promises(&self) -> Promises {
        if let Self::Root { promises, .. } | Self::Table { promises, .. } = self {
            *promises
        } else {
            Promises::default()
        }
    }
}
