//! Descriptors as plain data.

mod table;
mod view_desc;

use std::ops::Range;

use emu_core::SamplerDesc;
use emu_shaders::{Dimension, RegisterClass};
pub(crate) use table::{DescriptorTables, Written};
pub use view_desc::ViewDesc;
pub(crate) use view_desc::ViewKind;

use crate::stream::BufferSlice;
use crate::{Format, ResourceDimension, ResourceInfo, SubresourceRange};

/// What a slot of a descriptor heap holds.
#[derive(Clone, Debug, Default)]
pub(crate) enum Descriptor {
    #[default]
    Unwritten,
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
    /// The mips, slices or layers, and read-only flags of a texture's view; a buffer has one of each.
    fn parts(&self) -> (Range<u32>, Range<u32>, [bool; 2]) {
        match &self.shape {
            ViewShape::Buffer { .. } => (0..1, 0..1, [false; 2]),
            ViewShape::Texture { mips, slices, read_only, .. } => (mips.clone(), slices.clone(), *read_only),
        }
    }

    /// Whether a depth view drops writes to this plane.
    pub fn is_read_only(&self, plane: u32) -> bool {
        self.parts().2[plane as usize]
    }

    /// Each image of its first mip in a plane: the subresource, and the layer within it.
    pub fn images(&self, plane: u32) -> impl Iterator<Item = (u32, u32)> + use<> {
        let ((mips, slices, _), desc) = (self.parts(), *self.resource.desc());
        let volume = desc.dimension == ResourceDimension::Texture3D;
        slices.map(move |n| if volume { (mips.start, n) } else { (desc.subresource(mips.start, n, plane), 0) })
    }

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
