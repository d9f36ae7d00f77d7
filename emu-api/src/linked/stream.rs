//! The stream's types in their linked form, and what can be asked of them only there.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use emu_core::Format;
use emu_shaders::{Binding, Dimension, Stage};

use super::pipeline::{LinkedGraphics, LinkedShader};
use crate::common::barrier::BarrierKind;
use crate::common::name::Name;
use crate::common::origin::Site;
use crate::common::resource_desc::ResourceDimension;
use crate::common::resource_info::{ResourceInfo, SubresourceRange};
use crate::diagnostic::Diagnostic;
use crate::root_signature::location::Location;
use crate::stream::form::Form;
use crate::stream::{command, descriptor, event};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Linked;

impl Form for Linked {
    type Site = Arc<Site>;
    type Name = Arc<Name>;
    type Resource = ResourceInfo;
    type Barrier = BarrierKind;
    type GraphicsPipeline = Arc<LinkedGraphics>;
    type ComputePipeline = Arc<LinkedShader>;
    type List = Arc<Recording>;
    type Bytes = Arc<[u8]>;
    type Diagnostic = Box<Diagnostic>;
    type Shared<T: Clone + Debug> = Arc<T>;
    type Slice<T: Clone + Debug> = Arc<[T]>;
}

pub(crate) type HostEvent = event::HostEvent<Linked>;
pub(crate) type HostOp = event::HostOp<Linked>;
pub(crate) type Submission = event::Submission<Linked>;
pub(crate) type Recording = command::Recording<Linked>;
pub(crate) type Command = command::Command<Linked>;
pub(crate) type Op = command::Op<Linked>;
pub(crate) type RecordedBarrier = command::RecordedBarrier<Linked>;
pub(crate) type TextureCopy = command::TextureCopy<Linked>;
pub(crate) type CopyEnd = command::CopyEnd<Linked>;
pub(crate) type Draw = command::Draw<Linked>;
pub(crate) type Dispatch = command::Dispatch<Linked>;
pub(crate) type Calls<T> = command::Calls<Linked, T>;
pub(crate) type Indirect = command::Indirect<Linked>;
pub(crate) type RootArgument = command::RootArgument<Linked>;
pub(crate) type Setting = command::Setting<Linked>;
pub(crate) type FixedState = command::FixedState<Linked>;
pub(crate) type Descriptor = descriptor::Descriptor<Linked>;
pub(crate) type ResourceView = descriptor::ResourceView<Linked>;
pub(crate) type ViewShape = descriptor::ViewShape<Linked>;
pub(crate) type BufferSlice = descriptor::BufferSlice<Linked>;

/// A stage, and a position among its shader's bindings.
pub(crate) type BindingId = (Stage, u32);

impl Submission {
    /// The commands of all its lists, in order.
    pub fn commands(&self) -> impl Iterator<Item = &Command> + Clone {
        self.lists.iter().flat_map(|list| &list.commands)
    }

    /// The command at this position among those.
    pub fn command(&self, mut position: usize) -> Option<&Command> {
        self.lists.iter().find_map(|list| {
            let found = list.commands.get(position);
            position = position.saturating_sub(list.commands.len());
            found
        })
    }
}

impl Op {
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

impl BufferSlice {
    /// The slice, or why the resource has no such bytes.
    pub fn new(resource: &ResourceInfo, offset_bytes: u64, size_bytes: u64) -> Result<Self, String> {
        match resource.slice(offset_bytes, size_bytes) {
            Some(range) => Ok(Self { resource: resource.clone(), range, is_guess: false }),
            None if resource.desc().is_buffer() => {
                let width = resource.desc().width;
                Err(format!("{size_bytes} bytes at offset {offset_bytes} do not fit the {width} of {resource}"))
            }
            None => Err(format!("{resource} is a texture, not a buffer")),
        }
    }

    /// A view of its bytes, with no format and no counter.
    pub fn into_view(self) -> ResourceView {
        let Self { resource, range, is_guess } = self;
        ResourceView { resource, format: Format::Unknown, shape: ViewShape::Buffer { range, counter: None, is_guess } }
    }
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

/// Whether the `mask` of a [`HostOp::Write`] has the bit of this byte.
pub(crate) fn is_in_mask(mask: &[u8], offset: u64) -> bool {
    mask[offset as usize / 8] >> (offset % 8) & 1 == 1
}
