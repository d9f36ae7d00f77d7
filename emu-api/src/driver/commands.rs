//! Turns a submission's commands into packets.

use emu_core::{
    Caches, Clear, CopyPlace, CopyTexture, Engine, Fill, FillTarget, Format, Packet, Query, RangeSet, Rect, Resolve,
    Scope, Stages, Work,
};

use super::bindings::Binder;
use crate::common::resource_info::{ResourceInfo, SubresourceRange};
use crate::linked::{BufferSlice, CopyEnd, Extent, Footprint, Op, ResourceView, TextureCopy, Use, ViewShape};
use crate::rules::Usage;
use crate::stream::command::CopyCorner;
use crate::stream::query::QueryType;

pub(super) struct Emitter<'a> {
    pub packets: Vec<Packet>,
    pub predicated: bool,
    pub binder: Binder<'a>,
}

impl Emitter<'_> {
    pub fn emit(&mut self, op: &Op, engine: Engine) {
        match op {
            Op::Barriers(_) => {}
            Op::Draw(draw) => {
                let draw = self.binder.draw(draw);
                self.work(Work::Draw(Box::new(draw)));
            }
            Op::Dispatch(dispatch) => {
                let dispatch = self.binder.dispatch(dispatch);
                self.work(Work::Dispatch(Box::new(dispatch)));
            }
            Op::ClearTarget { view, color, rects } => {
                self.clear(view, 0, Usage::RenderTarget, view.format.encode_floats(*color), rects)
            }
            Op::ClearDepth { view, depth, stencil, rects } => {
                if let Some(depth) = depth {
                    self.clear(view, 0, Usage::DepthWrite, view.format.encode_floats([*depth; 4]), rects);
                }
                if let Some(stencil) = stencil {
                    self.clear(view, 1, Usage::DepthWrite, Format::R8Uint.encode_bits([u32::from(*stencil); 4]), rects);
                }
            }
            Op::ClearUav { view, element, rects } => match &view.shape {
                ViewShape::Buffer { range, .. } => {
                    let size = if view.format == Format::Unknown { 4 } else { view.format.element_bytes() };
                    let range = range.start..range.end - (range.end - range.start) % u64::from(size);
                    self.fill(
                        &BufferSlice { resource: view.resource.clone(), range, is_guess: false },
                        size,
                        Usage::ClearUav,
                        *element,
                    );
                }
                ViewShape::Texture { .. } => self.clear(view, 0, Usage::ClearUav, *element, rects),
            },
            Op::Discard { resource, subresources } => {
                self.packets.extend(subresources.indices(resource.desc()).map(|index| Packet::Discard {
                    range: resource.range_of(index),
                    owner: Some(resource.owner()),
                    stages: (Stages::all(), Stages::all()),
                    initialise: resource.surface(index).into_iter().copied().collect(),
                }));
            }
            Op::CopyBuffer { source, target } => {
                self.touch_slice(source, Usage::CopySource);
                self.touch_slice(target, Usage::CopyDest);
                self.work(Work::CopyBuffer { source: source.range.clone(), target: target.range.start });
            }
            Op::CopyTexture(copies) => copies.iter().for_each(|copy| self.copy_texture(copy)),
            Op::Resolve { source, target, format } => {
                let (Some(&from), Some(&to)) = (source.0.surface(source.1), target.0.surface(target.1)) else { return };
                self.touch(&source.0, source.1, Usage::ResolveSource, || None);
                self.touch(&target.0, target.1, Usage::ResolveDest, || None);
                self.work(Work::Resolve(Box::new(Resolve { source: from, target: to, format: *format })));
            }
            Op::WriteImmediate { target, value } => {
                self.fill(target, 4, Usage::CopyDest, Format::R32Uint.encode_bits([*value; 4]))
            }
            Op::SetPredication(predicate) => {
                self.predicated = predicate.is_some();
                if let Some((value, skip_if_zero)) = predicate {
                    self.touch_slice(value, Usage::Predicate);
                    self.packets.push(Packet::SetPredicate { address: value.range.start, skip_if_zero: *skip_if_zero });
                }
            }
            Op::BeginQuery { address } => self.packets.push(Packet::BeginQuery(*address)),
            Op::EndQuery { address, query } => self.packets.push(Packet::EndQuery(*address, lower_query(*query))),
            Op::ResolveQueries { address, target, .. } => {
                // A query heap has no state, so the driver itself keeps its results visible.
                let source = *address..address + (target.range.end - target.range.start);
                if engine == Engine::Cores {
                    self.packets.push(Packet::Invalidate(
                        Scope { range: Some(source.clone()), owner: None, holds: Stages::COPY },
                        Caches::SHADER,
                    ));
                }
                self.touch_slice(target, Usage::CopyDest);
                self.packets.push(Packet::Work(Work::CopyBuffer { source, target: target.range.start }));
            }
        }
    }

    fn work(&mut self, work: Work) {
        self.packets.push(if self.predicated { Packet::Predicated(work) } else { Packet::Work(work) });
    }

    fn fill(&mut self, target: &BufferSlice, element_bytes: u32, usage: Usage, value: [u8; 16]) {
        let stage = if usage == Usage::ClearUav { Stages::FILL } else { Stages::COPY };
        self.touch_slice(target, usage);
        self.work(Work::Fill(Box::new(Fill {
            target: FillTarget::Buffer(target.range.clone(), element_bytes),
            stage,
            value,
        })));
    }

    fn clear(&mut self, view: &ResourceView, plane: u32, usage: Usage, value: [u8; 16], rects: &[Rect]) {
        let images: Vec<_> = view.images(plane).collect();
        for layers in images.chunk_by(|a, b| a.0 == b.0) {
            let (subresource, first_layer) = layers[0];
            let Some(&surface) = view.resource.surface(subresource) else { continue };
            let whole = [surface.rect()];
            let rects = if rects.is_empty() { &whole } else { rects };
            let rects: Vec<_> =
                rects.iter().map(|rect| rect.intersection(whole[0])).filter(|rect| !rect.is_empty()).collect();
            let depth = if usage == Usage::ClearUav { surface.size()[2] } else { layers.len() as u32 };
            self.touch(&view.resource, subresource, usage, || {
                let bytes = |rect: &Rect| {
                    let size = [(rect.right - rect.left) as u32, (rect.bottom - rect.top) as u32, depth];
                    surface.bytes_of([rect.left as u32, rect.top as u32, first_layer], size).ranges().to_vec()
                };
                (!rects.contains(&whole[0]) || depth < surface.size()[2])
                    .then(|| rects.iter().flat_map(bytes).collect())
            });
            for (&rect, &(_, layer)) in rects.iter().flat_map(|rect| layers.iter().map(move |layer| (rect, layer))) {
                self.work(match usage {
                    Usage::ClearUav => Work::Fill(Box::new(Fill {
                        target: FillTarget::Texture(surface, rect),
                        stage: Stages::FILL,
                        value,
                    })),
                    Usage::RenderTarget => {
                        Work::Clear(Box::new(Clear { surface, layer, stage: Stages::TARGET, rect, value }))
                    }
                    _ => Work::Clear(Box::new(Clear { surface, layer, stage: Stages::DEPTH, rect, value })),
                });
            }
        }
    }

    fn copy_texture(&mut self, TextureCopy { source, target, extent }: &TextureCopy) {
        let (Some(from), Some(to)) = (place_of(source), place_of(target)) else { return };
        let copy = CopyTexture { source: from, target: to, extent: *extent };
        let [width, height, depth] = copy.extent.map(u64::from);
        let element_bytes = match (copy.source, copy.target) {
            (CopyPlace::Texture(surface, _), _) | (_, CopyPlace::Texture(surface, _)) => {
                u64::from(surface.element_bytes())
            }
            _ => 0,
        };
        for (CopyEnd { resource, subresource, .. }, place, usage) in
            [(source, copy.source, Usage::CopySource), (target, copy.target, Usage::CopyDest)]
        {
            self.touch(resource, *subresource, usage, || match place {
                CopyPlace::Texture(surface, origin) => {
                    (copy.extent != surface.elements()).then(|| surface.bytes_of(origin, copy.extent))
                }
                CopyPlace::Linear { address, row_pitch, layer_pitch } => {
                    let starts =
                        (0..depth).flat_map(|z| (0..height).map(move |y| address + z * layer_pitch + y * row_pitch));
                    Some(starts.map(|start| start..start + width * element_bytes).collect())
                }
            });
        }
        self.work(Work::CopyTexture(Box::new(copy)));
    }

    fn touch_slice(&mut self, slice: &BufferSlice, usage: Usage) {
        self.binder.note(|| Use {
            is_guess: slice.is_guess,
            ..known_use(&slice.resource, 0, usage, Some(slice.range.clone().into()))
        });
    }

    /// Notes a use whose bytes are known before it runs; `None` is every texel.
    fn touch(
        &mut self,
        resource: &ResourceInfo,
        subresource: u32,
        usage: Usage,
        bytes: impl FnOnce() -> Option<RangeSet>,
    ) {
        self.binder.note(|| known_use(resource, subresource, usage, bytes()));
    }
}

fn known_use(resource: &ResourceInfo, subresource: u32, usage: Usage, bytes: Option<RangeSet>) -> Use {
    let writes = usage.state().is_write();
    let extent = bytes.map_or(Extent::Whole, |bytes| {
        let (read, written) = if writes { (RangeSet::default(), bytes) } else { (bytes, RangeSet::default()) };
        Extent::Bytes(Box::new(Footprint { read, written, ..Footprint::default() }))
    });
    Use { reads: !writes, writes, extent, ..Use::reading(resource, SubresourceRange::Index(subresource), usage) }
}

fn place_of(CopyEnd { resource, subresource, corner }: &CopyEnd) -> Option<CopyPlace> {
    Some(match *corner {
        CopyCorner::Element(origin) => CopyPlace::Texture(*resource.surface(*subresource)?, origin),
        CopyCorner::Rows { address, row_pitch, layer_pitch } => CopyPlace::Linear { address, row_pitch, layer_pitch },
    })
}

fn lower_query(query: QueryType) -> Query {
    match query {
        QueryType::Occlusion => Query::Occlusion,
        QueryType::BinaryOcclusion => Query::BinaryOcclusion,
        QueryType::Timestamp => Query::Timestamp,
        QueryType::PipelineStatistics => Query::PipelineStatistics,
        QueryType::StreamOutputStatistics => Query::StreamOutputStatistics,
    }
}
