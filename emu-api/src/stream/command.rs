//! Recorded commands. Each has passed the runtime's checks, and carries all the list state that it needs.

use std::ops::Range;
use std::sync::Arc;

use emu_core::{DrawCall, Indirect, PrimitiveTopology, Query, Rect, Viewport};

use emu_shaders::{Binding, Stage};

use super::DescriptorSlot;
use crate::descriptor::ResourceView;
use crate::linked::{LinkedGraphics, LinkedShader, Location};
use crate::{BarrierKind, Format, ResourceInfo, Site, SubresourceRange};

#[derive(Clone, Debug)]
pub(crate) struct Command {
    pub site: Arc<Site>,
    pub op: Op,
}

#[derive(Clone, Debug)]
pub(crate) enum Op {
    /// One `resource_barrier` or `barrier` call, which may be empty.
    Barriers(Vec<RecordedBarrier>),
    Draw(Box<Draw>),
    Dispatch(Box<Dispatch>),
    /// No rectangles stand for the whole view, in all three clears.
    ClearTarget {
        view: ResourceView,
        color: [f32; 4],
        rects: Vec<Rect>,
    },
    ClearDepth {
        view: ResourceView,
        depth: Option<f32>,
        stencil: Option<u8>,
        rects: Vec<Rect>,
    },
    ClearUav {
        view: ResourceView,
        element: [u8; 16],
        rects: Vec<Rect>,
    },
    /// It has no [`Use`](super::Use)s.
    Discard {
        resource: ResourceInfo,
        subresources: SubresourceRange,
    },
    CopyBuffer {
        source: BufferSlice,
        target: BufferSlice,
    },
    /// One box, or one for each subresource of a whole texture.
    CopyTexture(Vec<TextureCopy>),
    Resolve {
        source: (ResourceInfo, u32),
        target: (ResourceInfo, u32),
        format: Format,
    },
    WriteImmediate {
        target: BufferSlice,
        value: u32,
    },
    /// The value, and whether zero skips. Predication ends with its list.
    SetPredication(Option<(BufferSlice, bool)>),
    BeginQuery {
        address: u64,
    },
    EndQuery {
        address: u64,
        query: Query,
    },
    ResolveQueries {
        address: u64,
        /// The index and kind of the query there.
        first: (u32, Query),
        target: BufferSlice,
    },
}

/// A stage, and a position among its shader's bindings.
pub(crate) type BindingId = (Stage, u32);

impl Op {
    pub fn barriers(&self) -> Option<&[RecordedBarrier]> {
        if let Self::Barriers(barriers) = self { Some(barriers) } else { None }
    }

    /// Whether it counts towards a command's place in its list. Tools add and remove the other kinds.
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

    /// A binding of a draw or dispatch, where it comes from, and the root argument there.
    pub fn binding(&self, (stage, index): BindingId) -> Option<(&Binding, &Location, Option<&RootArgument>)> {
        let (shader, arguments) = match (self, stage) {
            (Self::Draw(draw), Stage::Vertex) => (&draw.pipeline.vertex, &draw.arguments),
            (Self::Draw(draw), _) => (draw.pipeline.pixel.as_ref()?, &draw.arguments),
            (Self::Dispatch(dispatch), _) => (&*dispatch.shader, &dispatch.arguments),
            _ => return None,
        };
        let (binding, location) = shader.bindings().nth(index as usize)?;
        Some((binding, location, location.parameter().map(|parameter| &arguments[parameter])))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct RecordedBarrier {
    pub kind: BarrierKind,
    /// Its call's site, with the origin of its own construction.
    pub site: Arc<Site>,
}

/// Bytes that lie within a buffer.
#[derive(Clone, Debug)]
pub(crate) struct BufferSlice {
    pub resource: ResourceInfo,
    /// Addresses, not offsets.
    pub range: Range<u64>,
}

impl BufferSlice {
    /// The slice, or why the resource has no such bytes.
    pub fn new(resource: &ResourceInfo, offset_bytes: u64, size_bytes: u64) -> Result<Self, String> {
        match resource.slice(offset_bytes, size_bytes) {
            Some(range) => Ok(Self { resource: resource.clone(), range }),
            None if resource.desc().is_buffer() => {
                let width = resource.desc().width;
                Err(format!("{size_bytes} bytes at offset {offset_bytes} do not fit the {width} of {resource}"))
            }
            None => Err(format!("{resource} is a texture, not a buffer")),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct TextureCopy {
    /// Each end's resource and subresource.
    pub source: (ResourceInfo, u32),
    pub target: (ResourceInfo, u32),
    pub copy: emu_core::CopyTexture,
}

#[derive(Clone, Debug)]
pub(crate) struct Draw {
    pub pipeline: Arc<LinkedGraphics>,
    pub arguments: Arc<[RootArgument]>,
    pub fixed: Arc<FixedState>,
    pub indexed: bool,
    pub calls: Calls<DrawCall>,
    pub commands_before: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Dispatch {
    pub shader: Arc<LinkedShader>,
    pub arguments: Arc<[RootArgument]>,
    pub calls: Calls<[u32; 3]>,
    pub commands_before: u32,
}

#[derive(Clone, Debug)]
pub(crate) enum Calls<T> {
    Direct(T),
    Indirect { indirect: Indirect, arguments: ResourceInfo, count: Option<ResourceInfo> },
}

/// The value of one root parameter.
#[derive(Clone, Debug)]
pub(crate) enum RootArgument {
    Unset,
    Constants(Arc<[u32]>),
    /// `None` for address 0.
    Buffer(Option<BufferSlice>, Option<Arc<Setting>>),
    Table(DescriptorSlot, Option<Arc<Setting>>),
}

impl RootArgument {
    pub fn setting(&self) -> Option<&Setting> {
        if let Self::Buffer(_, setting) | Self::Table(_, setting) = self { setting.as_deref() } else { None }
    }
}

/// When an argument was set. It is kept only where the root signature promises something from then on.
#[derive(Debug)]
pub(crate) struct Setting {
    pub site: Arc<Site>,
    /// The device's serial when the call was recorded.
    pub serial: u64,
    pub commands_before: u32,
}

/// What a list sets for the stages around the shaders. Draws share it until it changes.
#[derive(Clone, Debug, Default)]
pub(crate) struct FixedState {
    pub topology: Option<PrimitiveTopology>,
    /// With their strides.
    pub vertex_buffers: Vec<Option<(BufferSlice, u32)>>,
    /// With the size of an index.
    pub index_buffer: Option<(BufferSlice, u32)>,
    /// With their counts of bytes filled.
    pub stream_buffers: Vec<Option<(BufferSlice, BufferSlice)>>,
    pub targets: Vec<Option<ResourceView>>,
    pub depth: Option<ResourceView>,
    pub viewport: Option<Viewport>,
    pub scissor: Option<Rect>,
    pub blend_factor: Option<[f32; 4]>,
    pub stencil_ref: u8,
}
