//! The barriers that a program builds, legacy and enhanced.

use super::resource::Resource;
use crate::common::barrier::{BarrierFlags, BarrierKind};
use crate::common::origin::Origin;
use crate::common::resource_desc::ALL_SUBRESOURCES;
use crate::common::resource_info::SubresourceRange;
use crate::rules::{BarrierAccess, BarrierLayout, BarrierSync, ResourceStates};

/// A legacy barrier. Diagnostics and costs name the line that constructed it.
///
/// ```
/// # use emu_api::*;
/// # let device = Device::default();
/// # let allocator = device.create_command_allocator(CommandListType::Direct);
/// # let mut list = device.create_command_list(CommandListType::Direct, &allocator)?;
/// use ResourceStates as State;
///
/// let desc = ResourceDesc::texture_2d(Format::R8G8B8A8Unorm, 64, 64).mips(2);
/// let texture = device.create_committed_resource(HeapType::Default, &desc, State::COPY_DEST)?;
/// let to_shader = ResourceBarrier::transition(&texture, State::COPY_DEST, State::PIXEL_SHADER_RESOURCE).subresource(1);
/// list.resource_barrier(&[to_shader.clone().begin_only()]);
/// // Other work goes here.
/// list.resource_barrier(&[to_shader.end_only()]);
/// list.close()?;
///
/// // The runtime refuses what D3D12's does: this texture is no render target.
/// list.reset(&allocator)?;
/// list.resource_barrier(&[ResourceBarrier::transition(&texture, State::COPY_DEST, State::RENDER_TARGET)]);
/// assert_eq!(list.close().unwrap_err().diagnostic().unwrap().code, Code::StateUnsupportedByResource);
/// # Ok::<(), Error>(())
/// ```
#[doc(alias = "D3D12_RESOURCE_BARRIER")]
#[derive(Clone, Debug)]
#[must_use = "a barrier does nothing until it is recorded"]
pub struct ResourceBarrier {
    pub(crate) kind: BarrierKind,
    pub(crate) origin: Origin,
    /// It was given a subresource or a flag, and is no transition.
    pub(crate) stray_subresource: bool,
    pub(crate) stray_flags: bool,
}

impl ResourceBarrier {
    /// Moves all of a resource from one state to another.
    #[track_caller]
    pub fn transition(resource: &Resource, before: ResourceStates, after: ResourceStates) -> Self {
        Self::from(BarrierKind::transition(resource.info(), ALL_SUBRESOURCES, before, after))
    }

    /// Finishes earlier unordered accesses to a resource, or to any, before later ones start.
    #[track_caller]
    pub fn uav(resource: Option<&Resource>) -> Self {
        Self::from(BarrierKind::Uav { resource: resource.map(|resource| resource.info().clone()) })
    }

    /// Hands shared memory from one placed or reserved resource to another. `None` stands for any.
    #[track_caller]
    pub fn aliasing(before: Option<&Resource>, after: Option<&Resource>) -> Self {
        let [before, after] = [before, after].map(|resource| resource.map(|resource| resource.info().clone()));
        Self::from(BarrierKind::Aliasing { before, after })
    }

    /// Limits a transition to one subresource.
    pub fn subresource(mut self, index: u32) -> Self {
        match &mut self.kind {
            BarrierKind::Transition { subresource, .. } => *subresource = index,
            _ => self.stray_subresource = true,
        }
        self
    }

    /// Adds flags to a transition.
    pub fn flags(mut self, added: BarrierFlags) -> Self {
        match &mut self.kind {
            BarrierKind::Transition { flags, .. } => *flags |= added,
            _ => self.stray_flags |= !added.is_empty(),
        }
        self
    }

    /// Makes a transition the first half of a split barrier.
    pub fn begin_only(self) -> Self {
        self.flags(BarrierFlags::BEGIN_ONLY)
    }

    /// Makes a transition the second half of a split barrier.
    pub fn end_only(self) -> Self {
        self.flags(BarrierFlags::END_ONLY)
    }
}

impl From<BarrierKind> for ResourceBarrier {
    #[track_caller]
    fn from(kind: BarrierKind) -> Self {
        Self { kind, origin: Origin::caller(), stray_subresource: false, stray_flags: false }
    }
}

/// An enhanced barrier. It starts as the widest one: sync `ALL`, access `COMMON` and layout `Common` on both sides.
/// Diagnostics and costs name the line that constructed it.
///
/// ```
/// # use emu_api::*;
/// # let device = Device::default();
/// # let allocator = device.create_command_allocator(CommandListType::Direct);
/// # let mut list = device.create_command_list(CommandListType::Direct, &allocator)?;
/// let desc = ResourceDesc::texture_2d(Format::R8G8B8A8Unorm, 64, 64).flags(ResourceFlags::ALLOW_RENDER_TARGET);
/// let scene = device.create_committed_resource(HeapType::Default, &desc, BarrierLayout::RenderTarget)?;
/// list.barrier(&[Barrier::texture(&scene)
///     .sync(BarrierSync::RENDER_TARGET, BarrierSync::PIXEL_SHADING)
///     .access(BarrierAccess::RENDER_TARGET, BarrierAccess::SHADER_RESOURCE)
///     .layout(BarrierLayout::RenderTarget, BarrierLayout::ShaderResource)]);
/// list.close()?;
/// # Ok::<(), Error>(())
/// ```
#[doc(alias = "D3D12_GLOBAL_BARRIER", alias = "D3D12_BUFFER_BARRIER", alias = "D3D12_TEXTURE_BARRIER")]
#[derive(Clone, Debug)]
#[must_use = "a barrier does nothing until it is recorded"]
pub struct Barrier {
    pub(crate) kind: BarrierKind,
    pub(crate) origin: Origin,
    /// The offset and size that it was given.
    pub(crate) bytes: Option<(u64, u64)>,
    /// It was given a layout, subresources or a discard, and is no texture barrier.
    pub(crate) stray_texture_part: bool,
}

pub(super) const WIDEST_SYNC: (BarrierSync, BarrierSync) = (BarrierSync::ALL, BarrierSync::ALL);

pub(super) const WIDEST_ACCESS: (BarrierAccess, BarrierAccess) = (BarrierAccess::COMMON, BarrierAccess::COMMON);

impl Barrier {
    /// A barrier on all memory. It changes no layout.
    #[track_caller]
    pub fn global() -> Self {
        Self::from(BarrierKind::Global { sync: WIDEST_SYNC, access: WIDEST_ACCESS })
    }

    /// A barrier on a buffer.
    #[track_caller]
    pub fn buffer(resource: &Resource) -> Self {
        Self::from(BarrierKind::Buffer { resource: resource.info().clone(), sync: WIDEST_SYNC, access: WIDEST_ACCESS })
    }

    /// A barrier on all of a texture.
    #[track_caller]
    pub fn texture(resource: &Resource) -> Self {
        Self::from(BarrierKind::Texture {
            resource: resource.info().clone(),
            subresources: SubresourceRange::All,
            sync: WIDEST_SYNC,
            access: WIDEST_ACCESS,
            layout: (BarrierLayout::Common, BarrierLayout::Common),
            discard: false,
        })
    }

    /// Waits for earlier work in `before`, and holds back later work in `after`.
    pub fn sync(mut self, before: BarrierSync, after: BarrierSync) -> Self {
        use BarrierKind::{Buffer, Global, Texture};
        if let Global { sync, .. } | Buffer { sync, .. } | Texture { sync, .. } = &mut self.kind {
            *sync = (before, after);
        }
        self
    }

    /// Makes what `before` wrote visible to `after`.
    pub fn access(mut self, before: BarrierAccess, after: BarrierAccess) -> Self {
        use BarrierKind::{Buffer, Global, Texture};
        if let Global { access, .. } | Buffer { access, .. } | Texture { access, .. } = &mut self.kind {
            *access = (before, after);
        }
        self
    }

    /// Changes a texture's layout.
    pub fn layout(mut self, before: BarrierLayout, after: BarrierLayout) -> Self {
        match &mut self.kind {
            BarrierKind::Texture { layout, .. } => *layout = (before, after),
            _ => self.stray_texture_part = true,
        }
        self
    }

    /// Limits a texture barrier to some subresources.
    pub fn subresources(mut self, range: impl Into<SubresourceRange>) -> Self {
        match &mut self.kind {
            BarrierKind::Texture { subresources, .. } => *subresources = range.into(),
            _ => self.stray_texture_part = true,
        }
        self
    }

    /// Initialises the compression metadata of a texture that leaves the layout `Undefined`.
    pub fn discard(mut self) -> Self {
        match &mut self.kind {
            BarrierKind::Texture { discard, .. } => *discard = true,
            _ => self.stray_texture_part = true,
        }
        self
    }

    /// States a buffer barrier's range, which must be the whole buffer: offset 0, and its size or `u64::MAX`.
    pub fn bytes(self, offset_bytes: u64, size_bytes: u64) -> Self {
        Self { bytes: Some((offset_bytes, size_bytes)), ..self }
    }
}

impl From<BarrierKind> for Barrier {
    #[track_caller]
    fn from(kind: BarrierKind) -> Self {
        Self { kind, origin: Origin::caller(), bytes: None, stray_texture_part: false }
    }
}
