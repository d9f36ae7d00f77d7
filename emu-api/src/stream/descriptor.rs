//! Descriptors, and the parts of resources that they and commands name.

use std::ops::Range;

use emu_core::{Format, SamplerDesc};
use emu_shaders::{Dimension, RegisterClass};

use super::form::Form;

/// A place in a descriptor heap. Heaps are numbered from 0 in the order of their creation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct DescriptorSlot {
    pub heap: usize,
    pub index: u32,
}

/// What a slot of a descriptor heap holds once it has been written.
#[derive(Clone, Debug)]
pub(crate) enum Descriptor<F: Form> {
    Null,
    /// A CBV, SRV or UAV.
    Shader(RegisterClass, ResourceView<F>),
    Sampler(SamplerDesc),
    RenderTarget(ResourceView<F>),
    DepthStencil(ResourceView<F>),
}

/// A view that has passed its checks, with every default resolved.
#[derive(Clone, Debug)]
pub(crate) struct ResourceView<F: Form> {
    pub resource: F::Resource,
    /// Typed, or `Unknown` for a buffer that is not.
    pub format: Format,
    pub shape: ViewShape<F>,
}

#[derive(Clone, Debug)]
pub(crate) enum ViewShape<F: Form> {
    /// Addresses, and a UAV's counter. `is_guess` is that of a [`BufferSlice`].
    Buffer { range: Range<u64>, counter: Option<BufferSlice<F>>, is_guess: bool },
    /// For a render target, `slices` are a volume's layers. `read_only` is for depth, then stencil.
    Texture { dimension: Dimension, mips: Range<u32>, slices: Range<u32>, plane: u32, read_only: [bool; 2] },
}

/// Bytes that lie within a buffer.
#[derive(Clone, Debug)]
pub(crate) struct BufferSlice<F: Form> {
    pub resource: F::Resource,
    /// Addresses, not offsets.
    pub range: Range<u64>,
    /// The program gave only an address, which several placed buffers share, and nothing tells which it means.
    pub is_guess: bool,
}
