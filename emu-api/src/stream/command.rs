//! Recorded commands. Each has passed the runtime's checks, and carries all the list state that it needs.

use emu_core::{Format, PrimitiveTopology, Rect, Viewport};

use super::descriptor::{BufferSlice, DescriptorSlot, ResourceView};
use super::form::Form;
use super::indirect::IndirectArgument;
use super::query::QueryType;
use crate::common::resource_info::SubresourceRange;

/// What a list held when it was closed. Bundles are already expanded.
#[derive(Clone, Debug)]
pub(crate) struct Recording<F: Form> {
    /// Unique on the device: it changes when the list is reset.
    pub id: u64,
    pub name: F::Name,
    /// The ids of the objects that it and its bundles use, their allocators included.
    pub objects: Vec<u64>,
    pub commands: Vec<Command<F>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Command<F: Form> {
    pub site: F::Site,
    pub op: Op<F>,
}

#[derive(Clone, Debug)]
pub(crate) enum Op<F: Form> {
    /// One `resource_barrier` or `barrier` call, which may be empty.
    Barriers(Vec<RecordedBarrier<F>>),
    Draw(Box<Draw<F>>),
    Dispatch(Box<Dispatch<F>>),
    /// No rectangles stand for the whole view, in all three clears.
    ClearTarget {
        view: ResourceView<F>,
        color: [f32; 4],
        rects: Vec<Rect>,
    },
    ClearDepth {
        view: ResourceView<F>,
        depth: Option<f32>,
        stencil: Option<u8>,
        rects: Vec<Rect>,
    },
    ClearUav {
        view: ResourceView<F>,
        element: [u8; 16],
        rects: Vec<Rect>,
    },
    /// It has no uses.
    Discard {
        resource: F::Resource,
        subresources: SubresourceRange,
    },
    CopyBuffer {
        source: BufferSlice<F>,
        target: BufferSlice<F>,
    },
    /// One box, or one for each subresource of a whole texture.
    CopyTexture(Vec<TextureCopy<F>>),
    Resolve {
        source: (F::Resource, u32),
        target: (F::Resource, u32),
        format: Format,
    },
    WriteImmediate {
        target: BufferSlice<F>,
        value: u32,
    },
    /// The value, and whether zero skips. Predication ends with its list.
    SetPredication(Option<(BufferSlice<F>, bool)>),
    BeginQuery {
        address: u64,
    },
    EndQuery {
        address: u64,
        query: QueryType,
    },
    ResolveQueries {
        address: u64,
        /// The index and kind of the query there.
        first: (u32, QueryType),
        target: BufferSlice<F>,
    },
}

impl<F: Form> Op<F> {
    pub fn barriers(&self) -> Option<&[RecordedBarrier<F>]> {
        if let Self::Barriers(barriers) = self { Some(barriers) } else { None }
    }

    /// Whether it counts towards `commands_before`. Tools add and remove the other kinds.
    pub fn is_counted(&self) -> bool {
        !matches!(self, Self::Barriers(_) | Self::Discard { .. })
    }

    /// A draw's or dispatch's place in its list.
    pub fn commands_before(&self) -> u32 {
        match self {
            Self::Draw(draw) => draw.commands_before,
            Self::Dispatch(dispatch) => dispatch.commands_before,
            _ => 0,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct RecordedBarrier<F: Form> {
    pub kind: F::Barrier,
    /// Its call's site, with the origin of its own construction.
    pub site: F::Site,
}

#[derive(Clone, Debug)]
pub(crate) struct TextureCopy<F: Form> {
    pub source: CopyEnd<F>,
    pub target: CopyEnd<F>,
    /// In elements.
    pub extent: [u32; 3],
}

#[derive(Clone, Debug)]
pub(crate) struct CopyEnd<F: Form> {
    pub resource: F::Resource,
    pub subresource: u32,
    pub corner: CopyCorner,
}

/// Where the first element of a copied box lies.
#[derive(Clone, Copy, Debug)]
pub(crate) enum CopyCorner {
    Element([u32; 3]),
    Rows { address: u64, row_pitch: u64, layer_pitch: u64 },
}

#[derive(Clone, Debug)]
pub(crate) struct Draw<F: Form> {
    pub pipeline: F::GraphicsPipeline,
    pub arguments: F::Slice<RootArgument<F>>,
    pub fixed: F::Shared<FixedState<F>>,
    pub indexed: bool,
    pub calls: Calls<F, DrawArguments>,
    pub commands_before: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct DrawArguments {
    /// Vertices or indices in an instance.
    pub count: u32,
    pub instances: u32,
    pub first: u32,
    pub base_vertex: i32,
    pub first_instance: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Dispatch<F: Form> {
    pub shader: F::ComputePipeline,
    pub arguments: F::Slice<RootArgument<F>>,
    pub calls: Calls<F, [u32; 3]>,
    pub commands_before: u32,
}

#[derive(Clone, Debug)]
pub(crate) enum Calls<F: Form, T> {
    Direct(T),
    Indirect(Box<Indirect<F>>),
}

#[derive(Clone, Debug)]
pub(crate) struct Indirect<F: Form> {
    pub records: BufferSlice<F>,
    pub count: Option<BufferSlice<F>>,
    pub max_count: u32,
    pub stride_bytes: u32,
    pub layout: F::Slice<IndirectArgument>,
}

/// The value of one root parameter.
#[derive(Clone, Debug)]
pub(crate) enum RootArgument<F: Form> {
    Unset,
    Constants(F::Slice<u32>),
    /// `None` for address 0.
    Buffer(Option<BufferSlice<F>>, Option<Setting<F>>),
    Table(DescriptorSlot, Option<Setting<F>>),
}

impl<F: Form> RootArgument<F> {
    pub fn setting(&self) -> Option<&Setting<F>> {
        if let Self::Buffer(_, setting) | Self::Table(_, setting) = self { setting.as_ref() } else { None }
    }
}

/// When an argument was set. It is kept only where the root signature promises something from then on.
#[derive(Clone, Debug)]
pub(crate) struct Setting<F: Form> {
    pub site: F::Site,
    /// The device's serial when the call was recorded.
    pub serial: u64,
    pub commands_before: u32,
}

/// What a list sets for the stages around the shaders. Draws share it until it changes.
#[derive(Clone, Debug, Default)]
pub(crate) struct FixedState<F: Form> {
    pub topology: Option<PrimitiveTopology>,
    /// With their strides.
    pub vertex_buffers: Vec<Option<(BufferSlice<F>, u32)>>,
    /// With the size of an index.
    pub index_buffer: Option<(BufferSlice<F>, u32)>,
    /// With their counts of bytes filled.
    pub stream_buffers: Vec<Option<(BufferSlice<F>, BufferSlice<F>)>>,
    pub targets: Vec<Option<ResourceView<F>>>,
    pub depth: Option<ResourceView<F>>,
    pub viewport: Option<Viewport>,
    pub scissor: Option<Rect>,
    pub blend_factor: Option<[f32; 4]>,
    pub stencil_ref: u8,
}
