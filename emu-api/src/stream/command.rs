//! Recorded commands. Each has passed the runtime's checks, and carries all the list state that it needs.

use std::ops::Range;
use std::sync::Arc;

use emu_core::{Query, Rect};

use crate::descriptor::ResourceView;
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
    ClearTarget { view: ResourceView, color: [f32; 4], rects: Vec<Rect> },
    ClearDepth { view: ResourceView, depth: Option<f32>, stencil: Option<u8>, rects: Vec<Rect> },
    ClearUav { view: ResourceView, element: [u8; 16], rects: Vec<Rect> },
    /// It has no [`Use`](super::Use)s.
    Discard { resource: ResourceInfo, subresources: SubresourceRange },
    CopyBuffer { source: BufferSlice, target: BufferSlice },
    /// One box, or one for each subresource of a whole texture.
    CopyTexture(Vec<TextureCopy>),
    Resolve { source: (ResourceInfo, u32), target: (ResourceInfo, u32), format: Format },
    WriteImmediate { target: BufferSlice, value: u32 },
    /// The value, and whether zero skips. Predication ends with its list.
    SetPredication(Option<(BufferSlice, bool)>),
    BeginQuery { address: u64 },
    EndQuery { address: u64, query: Query },
    /// Copies results that lie `stride_bytes` apart.
    ResolveQueries { address: u64, stride_bytes: u64, query: Query, target: BufferSlice },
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

#[derive(Clone, Debug)]
pub(crate) struct TextureCopy {
    /// Each end's resource and subresource.
    pub source: (ResourceInfo, u32),
    pub target: (ResourceInfo, u32),
    pub copy: emu_core::CopyTexture,
}

#[derive(Clone, Debug)]
pub(crate) struct Draw {}

#[derive(Clone, Debug)]
pub(crate) struct Dispatch {}
