//! Packets that read and write resources. Addresses outside any allocation read garbage and take no writes.

use std::ops::Range;
use std::sync::Arc;

use emu_shaders::Shader;

use super::Stages;
use crate::format::Format;
use crate::resource::{Bindings, Surface};
use crate::state::{GraphicsPipeline, PrimitiveTopology, Viewport};
use crate::support::rect::Rect;

/// A command that the machine cuts into items.
#[derive(Clone, Debug)]
pub enum Work {
    /// Draws primitives.
    Draw(Box<Draw>),
    /// Runs thread groups.
    Dispatch(Box<Dispatch>),
    /// Clears a render target, or one plane of a depth-stencil target, through the back ends.
    Clear(Box<Clear>),
    /// Fills a buffer or texture through the shader cores.
    Fill(Box<Fill>),
    /// Copies bytes between buffers.
    CopyBuffer {
        /// The bytes read.
        source: Range<u64>,
        /// Where the first goes.
        target: u64,
    },
    /// Copies a box of elements.
    CopyTexture(Box<CopyTexture>),
    /// Averages each pixel's samples.
    Resolve(Box<Resolve>),
}

/// A draw with all its state.
#[derive(Clone, Debug)]
pub struct Draw {
    /// Shaders and fixed functions.
    pub pipeline: Arc<GraphicsPipeline>,
    /// The vertex shader's views.
    pub vertex_bindings: Bindings,
    /// The pixel shader's views.
    pub pixel_bindings: Bindings,
    /// How vertices form primitives.
    pub topology: PrimitiveTopology,
    /// By input slot; a missing or empty one reads zero. Their footprints are always reported.
    pub vertex_buffers: Vec<VertexBuffer>,
    /// Present for an indexed draw. Its footprint is always reported.
    pub index_buffer: Option<IndexBuffer>,
    /// By slot. Their footprints are always reported.
    pub stream_buffers: Vec<StreamBuffer>,
    /// By slot.
    pub targets: Vec<Option<Target>>,
    /// The depth plane, in the view's `D` format.
    pub depth: Option<Target>,
    /// The stencil plane, as `R8_UINT`.
    pub stencil: Option<Target>,
    /// The mapping to pixels.
    pub viewport: Viewport,
    /// Pixels outside it are not drawn.
    pub scissor: Rect,
    /// The value of `Blend::BlendFactor`.
    pub blend_factor: [f32; 4],
    /// The stencil reference.
    pub stencil_ref: u8,
    /// The format that gives depth bias its unit, whether or not depth is tested.
    pub depth_format: Format,
    /// What to draw.
    pub calls: Calls<DrawCall>,
}

/// The arguments of one draw.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DrawCall {
    /// Vertices or indices in an instance.
    pub count: u32,
    /// Instances.
    pub instances: u32,
    /// The first vertex or index.
    pub first: u32,
    /// Added to each index.
    pub base_vertex: i32,
    /// The first element of instance data.
    pub first_instance: u32,
}

/// D3D12's limit on a dispatch's groups along each axis. One beyond it does nothing.
pub const MOST_GROUPS: u32 = 65535;

/// A dispatch with all its state.
#[derive(Clone, Debug)]
pub struct Dispatch {
    /// A compute shader.
    pub shader: Shader,
    /// Its views.
    pub bindings: Bindings,
    /// Groups along each axis.
    pub calls: Calls<[u32; 3]>,
}

/// Where a draw or dispatch gets its arguments.
#[derive(Clone, Debug)]
pub enum Calls<T> {
    /// From the packet.
    Direct(T),
    /// From memory, through the command processor.
    Indirect(Indirect),
}

/// Records of arguments in memory. Their footprints are always reported.
#[derive(Clone, Debug)]
pub struct Indirect {
    /// The first record.
    pub address: u64,
    /// From one record to the next.
    pub stride_bytes: u32,
    /// The most records read.
    pub max_count: u32,
    /// A 32-bit number of records.
    pub count_address: Option<u64>,
    /// The parts of a record, tightly packed.
    pub layout: Arc<[IndirectArgument]>,
}

/// One part of an indirect record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IndirectArgument {
    /// Replaces some root constants.
    Constants {
        /// Matches [`View::Constants`](crate::View::Constants).
        parameter: u32,
        /// The first word replaced.
        first: u32,
        /// How many.
        count: u32,
    },
    /// D3D12's draw, indexed draw or dispatch arguments, whichever the packet is.
    Call,
}

/// A stream of vertices.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct VertexBuffer {
    /// Its bytes.
    pub range: Range<u64>,
    /// From one vertex to the next.
    pub stride_bytes: u32,
}

/// A list of indices.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IndexBuffer {
    /// Its bytes.
    pub range: Range<u64>,
    /// 2 or 4.
    pub index_bytes: u32,
}

/// A target of stream output.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StreamBuffer {
    /// Its bytes; empty if the slot is unbound.
    pub range: Range<u64>,
    /// The address of a 32-bit count of the bytes filled.
    pub filled_size: u64,
}

/// A surface that the back ends draw to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    /// The subresource.
    pub surface: Surface,
    /// The layer of a volume, else 0.
    pub layer: u32,
    /// A typed format with the surface's element size.
    pub format: Format,
    /// Drop writes: a read-only depth or stencil view.
    pub read_only: bool,
    /// Report the bytes touched. Blending, partial write masks and tests count as reads.
    pub track: bool,
}

/// A clear. Tiles that it covers whole only have their metadata written.
#[derive(Clone, Debug)]
pub struct Clear {
    /// The subresource.
    pub surface: Surface,
    /// The layer of a volume, else 0.
    pub layer: u32,
    /// `TARGET` or `DEPTH`.
    pub stage: Stages,
    /// The pixels, cut to the surface.
    pub rect: Rect,
    /// One element, as [`Format::encode_floats`] gives it.
    pub value: [u8; 16],
}

/// One value written all over a buffer or texture.
#[derive(Clone, Debug)]
pub struct Fill {
    /// Where.
    pub target: FillTarget,
    /// `FILL` for a UAV clear, `COPY` for an immediate write.
    pub stage: Stages,
    /// One element.
    pub value: [u8; 16],
}

/// What a [`Fill`] writes.
#[derive(Clone, Debug)]
pub enum FillTarget {
    /// These bytes, in elements of this size.
    Buffer(Range<u64>, u32),
    /// These pixels, cut to the surface, in all its layers.
    Texture(Surface, Rect),
}

/// A copy of a box that lies within both ends, at least one of which is a texture.
#[derive(Clone, Debug)]
pub struct CopyTexture {
    /// Where it reads.
    pub source: CopyPlace,
    /// Where it writes. Filling a whole surface also initialises its metadata.
    pub target: CopyPlace,
    /// In elements.
    pub extent: [u32; 3],
}

/// One end of a [`CopyTexture`].
#[derive(Clone, Copy, Debug)]
pub enum CopyPlace {
    /// A subresource, and the box's first element in it.
    Texture(Surface, [u32; 3]),
    /// Rows in a buffer.
    Linear {
        /// The box's first element.
        address: u64,
        /// Bytes from one row to the next.
        row_pitch: u64,
        /// Bytes from one layer to the next.
        layer_pitch: u64,
    },
}

/// A resolve between surfaces of one size.
#[derive(Clone, Debug)]
pub struct Resolve {
    /// Multisampled.
    pub source: Surface,
    /// Single-sampled.
    pub target: Surface,
    /// The typed format of both.
    pub format: Format,
}
