//! Descriptors as plain data.

use std::ops::Range;

use emu_core::SamplerDesc;
use emu_shaders::{Dimension, RegisterClass};

use crate::stream::BufferSlice;
use crate::{Format, ResourceInfo, SubresourceRange};

/// What a slot of a descriptor heap holds.
#[derive(Clone, Debug, Default)]
pub(crate) enum Descriptor {
    #[default]
    Null,
    /// A CBV, SRV or UAV.
    Shader(RegisterClass, ResourceView),
    Sampler(SamplerDesc),
    RenderTarget(ResourceView),
    DepthStencil(ResourceView),
}

/// A view that has passed its checks, with every default resolved.
#[derive(Clone, Debug)]
pub(crate) struct ResourceView {
    pub resource: ResourceInfo,
    /// Typed, or `Unknown` for a buffer that is not.
    pub format: Format,
    pub shape: ViewShape,
}

#[derive(Clone, Debug)]
pub(crate) enum ViewShape {
    /// Addresses, and a UAV's counter.
    Buffer { range: Range<u64>, counter: Option<BufferSlice> },
    /// For a render target, `slices` are a volume's layers. `read_only` is for depth, then stencil.
    Texture { dimension: Dimension, mips: Range<u32>, slices: Range<u32>, plane: u32, read_only: [bool; 2] },
}

impl ResourceView {
    /// Its subresources in the plane that it names.
    pub fn subresources(&self) -> SubresourceRange {
        match &self.shape {
            ViewShape::Buffer { .. } => SubresourceRange::All,
            ViewShape::Texture { dimension, mips, slices, plane, .. } => {
                let slices = if *dimension == Dimension::Texture3D { 0..1 } else { slices.clone() };
                SubresourceRange::Box { mips: mips.clone(), slices, planes: *plane..plane + 1 }
            }
        }
    }
}
