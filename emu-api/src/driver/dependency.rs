//! Restates a barrier of either model in the driver's terms.

use std::ops::Range;

use emu_core::{Packet, Stages, Surface};
use rustc_hash::FxHashMap;

use super::barriers::{Dependency, Split};
use crate::common::barrier::{BarrierFlags, BarrierKind};
use crate::common::resource_info::{ResourceInfo, SubresourceRange};
use crate::common::sides::Sides;
use crate::profile::UseKinds;
use crate::rules::{AdjacentSyncs, BarrierAccess, BarrierLayout, BarrierSync, ResourceStates};

/// The enhanced split barriers that a submission has begun, with the stages that each waits for: the end does not
/// repeat them.
#[derive(Default)]
pub(super) struct Dependencies {
    begun: FxHashMap<u32, FxHashMap<SubresourceRange, Stages>>,
    /// Those of the barriers between the last command and the next.
    pub adjacent: AdjacentSyncs,
}

impl Dependencies {
    pub fn of(&mut self, barrier: &BarrierKind) -> Dependency {
        let split = match barrier.split() {
            BarrierFlags::BEGIN_ONLY => Split::Begin,
            BarrierFlags::END_ONLY => Split::End,
            _ => Split::Whole,
        };
        let subresources = barrier.subresources();
        let mut ranges: Vec<Range<u64>> = Vec::new();
        for range in barrier.resources().flat_map(|resource| ranges_of(resource, &subresources)) {
            match ranges.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => ranges.push(range),
            }
        }
        let covering = Dependency { ranges: (!ranges.is_empty()).then_some(ranges), split, ..Dependency::default() };
        match barrier {
            BarrierKind::Transition { resource, before, after, .. } => {
                let access = (usage(before.access()), usage(after.access()));
                let (sync, surfaces) =
                    ((stages(before.sync()), stages(after.sync())), surfaces_of(resource, &subresources));
                Dependency { owner: Some(resource.owner()), sync, access, layout: access, surfaces, ..covering }
            }
            BarrierKind::Uav { resource } => {
                let sync = stages(ResourceStates::UNORDERED_ACCESS.sync());
                Dependency {
                    owner: resource.as_ref().map(ResourceInfo::owner),
                    sync: (sync, sync),
                    access: (UseKinds::UNORDERED_ACCESS, UseKinds::UNORDERED_ACCESS),
                    ..covering
                }
            }
            BarrierKind::Aliasing { before, after } => Dependency {
                ranges: covering.ranges.filter(|_| before.is_some() && after.is_some()),
                sync: (Stages::all(), Stages::all()),
                access: (UseKinds::COMMON, UseKinds::COMMON),
                ..Dependency::default()
            },
            BarrierKind::Global { sync, access } | BarrierKind::Buffer { sync, access, .. } => Dependency {
                sync: self.sync(barrier, *sync),
                access: (usage(access.before()), usage(access.after())),
                ..covering
            },
            BarrierKind::Texture { resource, sync, access, layout, discard, .. } => {
                let (surfaces, sync) = (surfaces_of(resource, &subresources), self.sync(barrier, *sync));
                let loses_contents =
                    layout.before() == BarrierLayout::Undefined && layout.after() != BarrierLayout::Undefined;
                let discards = surfaces.iter().filter(|_| loses_contents).map(|&surface| Packet::Discard {
                    range: surface.range(),
                    owner: None,
                    stages: sync,
                    initialise: discard.then_some(surface).into_iter().collect(),
                });
                Dependency {
                    sync,
                    access: (usage(access.before()), usage(access.after())),
                    layout: (layout_usage(layout.before()), layout_usage(layout.after())),
                    discards: discards.collect(),
                    surfaces,
                    ..covering
                }
            }
        }
    }

    fn sync(&mut self, barrier: &BarrierKind, own: (BarrierSync, BarrierSync)) -> (Stages, Stages) {
        let (before, after) = self.adjacent.for_barrier(barrier, own);
        let mut awaited = stages(before);
        for resource in barrier.resources() {
            let subresources = barrier.subresources();
            if after == BarrierSync::SPLIT {
                *self.begun.entry(resource.id()).or_default().entry(subresources).or_default() |= awaited;
            } else if before == BarrierSync::SPLIT {
                // The two halves may cut the same subresources differently.
                let begun = self.begun.entry(resource.id()).or_default();
                awaited = begun.remove(&subresources).unwrap_or_else(|| begun.values().copied().collect());
            }
        }
        (awaited, stages(after))
    }
}

fn surfaces_of(resource: &ResourceInfo, subresources: &SubresourceRange) -> Vec<Surface> {
    subresources.indices(resource.desc()).filter_map(|index| resource.surface(index).copied()).collect()
}

fn ranges_of(resource: &ResourceInfo, subresources: &SubresourceRange) -> impl Iterator<Item = Range<u64>> {
    subresources.indices(resource.desc()).map(|index| resource.range_of(index))
}

fn stages(sync: BarrierSync) -> Stages {
    use BarrierSync as Y;
    let units = [
        (Y::EXECUTE_INDIRECT, Stages::INDIRECT),
        (Y::INDEX_INPUT, Stages::INDEX),
        (Y::VERTEX_SHADING, Stages::VERTEX),
        (Y::PIXEL_SHADING, Stages::PIXEL),
        (Y::DEPTH_STENCIL, Stages::DEPTH),
        (Y::RENDER_TARGET, Stages::TARGET),
        (Y::COMPUTE_SHADING, Stages::COMPUTE),
        (Y::COPY, Stages::COPY),
        (Y::RESOLVE, Stages::RESOLVE),
        (Y::CLEAR_UNORDERED_ACCESS_VIEW, Stages::FILL),
    ];
    let single = sync.stages();
    units.into_iter().filter(|&(stage, _)| single.contains(stage)).map(|(_, unit)| unit).collect()
}

fn usage(access: BarrierAccess) -> UseKinds {
    use BarrierAccess as A;
    let rows = [
        (A::VERTEX_BUFFER, UseKinds::VERTEX_BUFFER),
        (A::CONSTANT_BUFFER, UseKinds::CONSTANT_BUFFER),
        (A::INDEX_BUFFER, UseKinds::INDEX_BUFFER),
        (A::INDIRECT_ARGUMENT, UseKinds::INDIRECT_ARGUMENT),
        (
            A::SHADER_RESOURCE | A::SHADING_RATE_SOURCE | A::RAYTRACING_ACCELERATION_STRUCTURE_READ,
            UseKinds::SHADER_RESOURCE,
        ),
        (A::UNORDERED_ACCESS | A::RAYTRACING_ACCELERATION_STRUCTURE_WRITE, UseKinds::UNORDERED_ACCESS),
        (A::STREAM_OUTPUT, UseKinds::STREAM_OUTPUT),
        (A::RENDER_TARGET, UseKinds::RENDER_TARGET),
        (A::DEPTH_STENCIL_WRITE, UseKinds::DEPTH_WRITE),
        (A::DEPTH_STENCIL_READ, UseKinds::DEPTH_READ),
        (A::COPY_SOURCE, UseKinds::COPY_SOURCE),
        (A::COPY_DEST, UseKinds::COPY_DEST),
        (A::RESOLVE_SOURCE, UseKinds::RESOLVE_SOURCE),
        (A::RESOLVE_DEST, UseKinds::RESOLVE_DEST),
    ];
    if access == A::COMMON {
        return UseKinds::COMMON;
    }
    rows.into_iter().filter(|&(accesses, _)| access.intersects(accesses)).map(|(_, usage)| usage).collect()
}

fn layout_usage(layout: BarrierLayout) -> UseKinds {
    match layout {
        BarrierLayout::Undefined => UseKinds::empty(),
        BarrierLayout::Common => UseKinds::COMMON,
        _ => usage(layout.allows()),
    }
}
