//! Barriers, legacy and enhanced.

use std::fmt;

use super::resource_desc::ALL_SUBRESOURCES;
use super::resource_info::{ResourceInfo, SubresourceRange};
use super::sides::Sides;
use crate::rules::{BarrierAccess, BarrierLayout, BarrierSync, ResourceStates};

bitflags::bitflags! {
    /// Makes a transition one half of a split barrier.
    #[doc(alias = "D3D12_RESOURCE_BARRIER_FLAGS")]
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct BarrierFlags: u32 {
        /// The transition may start here.
        const BEGIN_ONLY = 0x1;
        /// The transition must be complete here.
        const END_ONLY = 0x2;
    }
}

/// What a barrier says, as plain data. Pairs are before, then after.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each field is its D3D12 namesake")]
pub enum BarrierKind {
    /// A legacy change of state.
    Transition {
        resource: ResourceInfo,
        subresource: u32,
        before: ResourceStates,
        after: ResourceStates,
        flags: BarrierFlags,
    },
    /// A legacy barrier between unordered accesses to one resource, or to any.
    Uav { resource: Option<ResourceInfo> },
    /// A legacy barrier between resources that share memory; `None` is any.
    Aliasing { before: Option<ResourceInfo>, after: Option<ResourceInfo> },
    /// An enhanced barrier on all memory.
    Global { sync: (BarrierSync, BarrierSync), access: (BarrierAccess, BarrierAccess) },
    /// An enhanced barrier on a buffer.
    Buffer { resource: ResourceInfo, sync: (BarrierSync, BarrierSync), access: (BarrierAccess, BarrierAccess) },
    /// An enhanced barrier on subresources of a texture.
    Texture {
        resource: ResourceInfo,
        subresources: SubresourceRange,
        sync: (BarrierSync, BarrierSync),
        access: (BarrierAccess, BarrierAccess),
        layout: (BarrierLayout, BarrierLayout),
        discard: bool,
    },
}

impl BarrierKind {
    /// A transition that is not split.
    pub fn transition(
        resource: &ResourceInfo,
        subresource: u32,
        before: ResourceStates,
        after: ResourceStates,
    ) -> Self {
        Self::Transition { resource: resource.clone(), subresource, before, after, flags: BarrierFlags::empty() }
    }

    /// Whether it goes to [`barrier`](crate::GraphicsCommandList::barrier) rather than to
    /// [`resource_barrier`](crate::GraphicsCommandList::resource_barrier).
    pub fn is_enhanced(&self) -> bool {
        matches!(self, Self::Global { .. } | Self::Buffer { .. } | Self::Texture { .. })
    }

    /// The resources that it names.
    pub fn resources(&self) -> impl Iterator<Item = &ResourceInfo> {
        let named = match self {
            Self::Transition { resource, .. } | Self::Buffer { resource, .. } | Self::Texture { resource, .. } => {
                [Some(resource), None]
            }
            Self::Uav { resource } => [resource.as_ref(), None],
            Self::Aliasing { before, after } => [before.as_ref(), after.as_ref()],
            Self::Global { .. } => [None, None],
        };
        named.into_iter().flatten()
    }

    /// The subresources that it covers in each resource that it names.
    pub fn subresources(&self) -> SubresourceRange {
        match self {
            Self::Transition { subresource, .. } => (*subresource).into(),
            Self::Texture { subresources, .. } => subresources.clone(),
            _ => SubresourceRange::All,
        }
    }

    /// Which half of a split barrier it is; empty for a whole one.
    pub fn split(&self) -> BarrierFlags {
        match self {
            Self::Transition { flags, .. } => *flags,
            Self::Buffer { sync, .. } | Self::Texture { sync, .. } => match *sync {
                (_, BarrierSync::SPLIT) => BarrierFlags::BEGIN_ONLY,
                (BarrierSync::SPLIT, _) => BarrierFlags::END_ONLY,
                _ => BarrierFlags::empty(),
            },
            _ => BarrierFlags::empty(),
        }
    }
}

/// The Rust expression that makes it.
impl fmt::Display for BarrierKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let optional = |resource: &Option<ResourceInfo>| {
            resource.as_ref().map_or("None".into(), |resource| format!("Some(&{})", resource.name()))
        };
        let scopes = |sync: &(BarrierSync, BarrierSync), access: &(BarrierAccess, BarrierAccess)| {
            format!(".sync({}, {}).access({}, {})", sync.before(), sync.after(), access.before(), access.after())
        };
        match self {
            Self::Transition { resource, subresource, before, after, flags } => {
                write!(f, "ResourceBarrier::transition(&{}, {before}, {after})", resource.name())?;
                if *subresource != ALL_SUBRESOURCES {
                    write!(f, ".subresource({subresource})")?;
                }
                flags.iter_names().try_for_each(|(name, _)| write!(f, ".{}()", name.to_ascii_lowercase()))
            }
            Self::Uav { resource } => write!(f, "ResourceBarrier::uav({})", optional(resource)),
            Self::Aliasing { before, after } => {
                write!(f, "ResourceBarrier::aliasing({}, {})", optional(before), optional(after))
            }
            Self::Global { sync, access } => write!(f, "Barrier::global(){}", scopes(sync, access)),
            Self::Buffer { resource, sync, access } => {
                write!(f, "Barrier::buffer(&{}){}", resource.name(), scopes(sync, access))
            }
            Self::Texture { resource, subresources, sync, access, layout: (before, after), discard } => {
                write!(
                    f,
                    "Barrier::texture(&{}){}.layout({before:?}, {after:?})",
                    resource.name(),
                    scopes(sync, access)
                )?;
                if *subresources != SubresourceRange::All {
                    write!(f, ".subresources(SubresourceRange::{subresources:?})")?;
                }
                f.write_str(if *discard { ".discard()" } else { "" })
            }
        }
    }
}
