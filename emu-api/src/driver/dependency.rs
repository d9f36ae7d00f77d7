//! Restates a barrier of either model in the driver's terms.

use std::ops::Range;

use emu_core::{Packet, Stages, Surface};

use super::barriers::{Dependency, Split};
use crate::profile::Usage;
use crate::rules::AdjacentSyncs;
use crate::{
    BarrierAccess, BarrierFlags, BarrierKind, BarrierLayout, BarrierSync, ResourceInfo, ResourceStates,
    SubresourceRange,
};

/// The enhanced split barriers that a submission has begun, with the stages that each waits for: the end does not
/// repeat them.
#[derive(Default)]
pub(super) struct Dependencies {
    begun: Vec<(ResourceInfo, SubresourceRange, Stages)>,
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
                    access: (Usage::UNORDERED_ACCESS, Usage::UNORDERED_ACCESS),
                    ..covering
                }
            }
            BarrierKind::Aliasing { before, after } => Dependency {
                ranges: covering.ranges.filter(|_| before.is_some() && after.is_some()),
                sync: (Stages::all(), Stages::all()),
                access: (Usage::COMMON, Usage::COMMON),
                ..Dependency::default()
            },
            BarrierKind::Global { sync, access } | BarrierKind::Buffer { sync, access, .. } => {
                Dependency { sync: self.sync(barrier, *sync), access: (usage(access.0), usage(access.1)), ..covering }
            }
            BarrierKind::Texture { resource, sync, access, layout, discard, .. } => {
                let (surfaces, sync) = (surfaces_of(resource, &subresources), self.sync(barrier, *sync));
                let loses_contents = layout.0 == BarrierLayout::Undefined && layout.1 != BarrierLayout::Undefined;
                let discards = surfaces.iter().filter(|_| loses_contents).map(|&surface| Packet::Discard {
                    range: surface.range(),
                    owner: None,
                    stages: sync,
                    initialise: discard.then_some(surface).into_iter().collect(),
                });
                Dependency {
                    sync,
                    access: (usage(access.0), usage(access.1)),
                    layout: (layout_usage(layout.0), layout_usage(layout.1)),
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
                self.begun.push((resource.clone(), subresources, awaited));
            } else if before == BarrierSync::SPLIT {
                // The two halves may cut the same subresources differently.
                awaited =
                    self.begun.iter().filter(|(begun, ..)| begun == resource).map(|&(.., stages)| stages).collect();
                self.begun.retain(|(begun, range, _)| (begun, range) != (resource, &subresources));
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

fn usage(access: BarrierAccess) -> Usage {
    use BarrierAccess as A;
    let rows = [
        (A::VERTEX_BUFFER, Usage::VERTEX_BUFFER),
        (A::CONSTANT_BUFFER, Usage::CONSTANT_BUFFER),
        (A::INDEX_BUFFER, Usage::INDEX_BUFFER),
        (A::INDIRECT_ARGUMENT, Usage::INDIRECT_ARGUMENT),
        (
            A::SHADER_RESOURCE | A::SHADING_RATE_SOURCE | A::RAYTRACING_ACCELERATION_STRUCTURE_READ,
            Usage::SHADER_RESOURCE,
        ),
        (A::UNORDERED_ACCESS | A::RAYTRACING_ACCELERATION_STRUCTURE_WRITE, Usage::UNORDERED_ACCESS),
        (A::STREAM_OUTPUT, Usage::STREAM_OUTPUT),
        (A::RENDER_TARGET, Usage::RENDER_TARGET),
        (A::DEPTH_STENCIL_WRITE, Usage::DEPTH_WRITE),
        (A::DEPTH_STENCIL_READ, Usage::DEPTH_READ),
        (A::COPY_SOURCE, Usage::COPY_SOURCE),
        (A::COPY_DEST, Usage::COPY_DEST),
        (A::RESOLVE_SOURCE, Usage::RESOLVE_SOURCE),
        (A::RESOLVE_DEST, Usage::RESOLVE_DEST),
    ];
    if access == A::COMMON {
        return Usage::COMMON;
    }
    rows.into_iter().filter(|&(accesses, _)| access.intersects(accesses)).map(|(_, usage)| usage).collect()
}

fn layout_usage(layout: BarrierLayout) -> Usage {
    match layout {
        BarrierLayout::Undefined => Usage::empty(),
        BarrierLayout::Common => Usage::COMMON,
        _ => usage(layout.allows()),
    }
}
