//! What a shader's binding points at.

use std::ops::Range;
use std::sync::Arc;

use emu_shaders::Dimension;

use super::texture::{Surface, Texture};
use crate::format::Format;
use crate::state::SamplerDesc;

/// A descriptor as the hardware sees it.
#[derive(Clone, Debug, Default)]
pub enum View {
    /// Reads zero and takes no writes.
    #[default]
    Null,
    /// Root constants, which travel in the packet.
    Constants {
        /// Names them to [`IndirectArgument::Constants`](crate::IndirectArgument::Constants).
        parameter: u32,
        /// Their values.
        words: Arc<[u32]>,
    },
    /// A constant, structured, raw or typed buffer.
    Buffer(BufferView),
    /// Some subresources of a texture.
    Texture(TextureView),
    /// A sampler.
    Sampler(SamplerDesc),
}

impl View {
    /// Whether the bytes touched through it are reported.
    #[inline]
    pub fn is_tracked(&self) -> bool {
        matches!(self, Self::Buffer(BufferView { track: true, .. }) | Self::Texture(TextureView { track: true, .. }))
    }

    pub(crate) fn is_compressible(&self) -> bool {
        matches!(self, Self::Texture(view) if view.texture.shape().codec.is_some())
    }

    #[inline]
    pub(crate) fn resource(&self) -> Option<u32> {
        match self {
            Self::Buffer(BufferView { resource, .. }) | Self::Texture(TextureView { resource, .. }) => Some(*resource),
            _ => None,
        }
    }
    /// Its resource, if the order of the accesses to that is reported.
    pub(crate) fn track_order(&self) -> Option<u32> {
        use View::{Buffer, Texture};
        self.resource().filter(|_| {
            matches!(
                self,
                Buffer(BufferView { track_order: true, .. }) | Texture(TextureView { track_order: true, .. })
            )
        })
    }
}

/// A range of a buffer.
#[derive(Clone, Copy, Debug, Default)]
pub struct BufferView {
    /// Its first byte.
    pub address: u64,
    /// Its length.
    pub size_bytes: u64,
    /// The elements of a typed buffer, else `Unknown`.
    pub format: Format,
    /// The address of a UAV's 32-bit counter.
    pub counter: Option<u64>,
    /// Report the bytes touched.
    pub track: bool,
    /// With `track`, also report which were stored before they were read.
    pub track_order: bool,
    /// A number that the views of one resource share.
    pub resource: u32,
}

impl BufferView {
    /// Its bytes.
    pub fn range(&self) -> Range<u64> {
        self.address..self.address.saturating_add(self.size_bytes)
    }
}

/// Subresources of a texture, all of which exist.
#[derive(Clone, Debug)]
pub struct TextureView {
    /// The texture.
    pub texture: Arc<Texture>,
    /// A typed format with the plane's element size.
    pub format: Format,
    /// How coordinates are read.
    pub dimension: Dimension,
    /// At least one mip level.
    pub mips: Range<u32>,
    /// At least one array slice; `0..1` for a volume.
    pub slices: Range<u32>,
    /// 1 for stencil, else 0.
    pub plane: u32,
    /// Report the bytes touched.
    pub track: bool,
    /// With `track`, also report which were stored before they were read.
    pub track_order: bool,
    /// A number that the views of one resource share.
    pub resource: u32,
}

impl TextureView {
    /// Its subresources.
    pub fn surfaces(&self) -> impl Iterator<Item = &Surface> {
        self.slices
            .clone()
            .flat_map(|slice| self.mips.clone().map(move |mip| (mip, slice)))
            .map(|(mip, slice)| self.texture.surface(mip, slice, self.plane))
    }

    /// A subresource, counted from the view's first.
    #[inline]
    pub(crate) fn surface(&self, mip: u32, slice: u32) -> &Surface {
        self.texture.surface(self.mips.start + mip, self.slices.start + slice, self.plane)
    }
}
