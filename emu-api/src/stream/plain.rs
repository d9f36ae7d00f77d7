//! The stream as plain data: events that name things by their positions in tables.

use std::fmt::Debug;

use emu_core::{BlendDesc, DepthStencilDesc, Format, InputElement, RasterizerDesc, StreamOutputDesc};
use emu_shaders::ShaderSource;

use super::command::Recording;
use super::event::HostEvent;
use super::form::Form;
use crate::common::barrier::BarrierFlags;
use crate::common::resource_info::{ResourceSpec, SubresourceRange};
use crate::diagnostic::{Code, Severity};
use crate::root_signature::RootSignatureDesc;
use crate::rules::{BarrierAccess, BarrierLayout, BarrierSync, ResourceStates};

macro_rules! ids {
    ($($name:ident),*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) struct $name(pub u32);
    )*};
}

ids!(TextId, SiteId, NameId, ResourceId, ShaderId, SignatureId, GraphicsId, ComputeId, ListId, BlobId);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Plain;

impl Form for Plain {
    type Site = SiteId;
    type Name = NameId;
    type Resource = ResourceId;
    type Barrier = PlainBarrier;
    type GraphicsPipeline = GraphicsId;
    type ComputePipeline = ComputeId;
    type List = ListId;
    /// Contents lie beside the stream, since they are large and never edited.
    type Bytes = BlobId;
    type Diagnostic = Box<Refusal>;
    type Shared<T: Clone + Debug> = Box<T>;
    type Slice<T: Clone + Debug> = Box<[T]>;
}

/// A table's entry names only entries of the tables above it.
#[derive(Clone, Debug, Default)]
pub(crate) struct PlainStream {
    /// The number of the device that it was made on.
    pub device: u64,
    pub texts: Vec<String>,
    pub sites: Vec<PlainSite>,
    pub names: Vec<PlainName>,
    pub resources: Vec<PlainResource>,
    /// `None` for a Rust closure.
    pub shaders: Vec<Option<ShaderSource>>,
    pub signatures: Vec<RootSignatureDesc>,
    pub graphics: Vec<PlainGraphics>,
    pub compute: Vec<(ShaderId, SignatureId)>,
    pub lists: Vec<Recording<Plain>>,
    pub events: Vec<HostEvent<Plain>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PlainOrigin {
    pub file: TextId,
    pub line: u32,
    pub step: u64,
    pub values: Option<TextId>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PlainSite {
    pub origin: PlainOrigin,
    pub call: &'static str,
    pub list: Option<TextId>,
    pub position: Option<u32>,
    pub events: Option<TextId>,
    /// With a number that the commands of one execution of the bundle share.
    pub bundle_call: Option<(u32, PlainOrigin)>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PlainName {
    pub kind: &'static str,
    pub number: usize,
    pub given: Option<TextId>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PlainResource {
    pub spec: ResourceSpec,
    pub name: Option<TextId>,
    pub site: SiteId,
}

#[derive(Clone, Debug)]
pub(crate) struct PlainGraphics {
    pub signature: SignatureId,
    pub vertex_shader: ShaderId,
    pub pixel_shader: Option<ShaderId>,
    pub input_layout: Vec<InputElement>,
    pub stream_output: Option<StreamOutputDesc>,
    pub blend: BlendDesc,
    pub sample_mask: u32,
    pub rasterizer: RasterizerDesc,
    pub depth_stencil: DepthStencilDesc,
    pub strip_cut: Option<u32>,
    pub target_formats: Vec<Format>,
    pub depth_format: Format,
    pub sample_count: u32,
}

/// A [`BarrierKind`](crate::BarrierKind) with ids. Pairs are before, then after.
#[derive(Clone, Debug)]
pub(crate) enum PlainBarrier {
    Transition {
        resource: ResourceId,
        subresource: u32,
        before: ResourceStates,
        after: ResourceStates,
        flags: BarrierFlags,
    },
    Uav {
        resource: Option<ResourceId>,
    },
    Aliasing {
        before: Option<ResourceId>,
        after: Option<ResourceId>,
    },
    Global {
        sync: (BarrierSync, BarrierSync),
        access: (BarrierAccess, BarrierAccess),
    },
    Buffer {
        resource: ResourceId,
        sync: (BarrierSync, BarrierSync),
        access: (BarrierAccess, BarrierAccess),
    },
    Texture {
        resource: ResourceId,
        subresources: SubresourceRange,
        sync: (BarrierSync, BarrierSync),
        access: (BarrierAccess, BarrierAccess),
        layout: (BarrierLayout, BarrierLayout),
        discard: bool,
    },
}

/// A diagnostic of the runtime's, whose fix is always in words.
#[derive(Clone, Debug)]
pub(crate) struct Refusal {
    pub code: Code,
    pub severity: Severity,
    pub d3d12_id: Option<u32>,
    pub message: String,
    pub resource: Option<ResourceId>,
    pub site: SiteId,
    pub label: String,
    pub related: Vec<(SiteId, String)>,
    pub advice: Option<String>,
}
