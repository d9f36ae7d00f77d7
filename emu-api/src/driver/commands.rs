//! Turns a submission's commands into packets, and plans how to read their reports.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use emu_core::{
    Caches, Clear, CopyPlace, Engine, Fill, FillTarget, Packet, PacketReport, RangeSet, Rect, Resolve, Scope, Stages,
    Work,
};

use super::barriers::{BarrierLowering, Bill};
use super::bindings::{Binder, Watch};
use super::dependency::Dependencies;
use crate::descriptor::{DescriptorTables, ResourceView, ViewShape};
use crate::rules::AdjacentSyncs;
use crate::stream::{BufferSlice, Command, CommandRun, Extent, Footprint, Op, Submission, TextureCopy, Use};
use crate::{BarrierKind, BarrierLayout, Format, Profile, ResourceInfo, SubresourceRange, Usage};

/// What lowering one submission needs.
pub(super) struct Lowering {
    pub profile: Profile,
    pub engine: Engine,
    pub descriptors: DescriptorTables,
    /// The ids of the textures that have been discarded, or `None` if nobody watches what commands use.
    pub discarded: Option<Arc<BTreeSet<u32>>>,
    /// Put each barrier's packets into words.
    pub describes: bool,
    /// Look at the blocks of each barrier's texture before and after it.
    pub maps_blocks: bool,
}

/// What became of a submission's commands.
#[derive(Default)]
pub(super) struct Plan {
    pub commands: Vec<PlannedCommand>,
}

#[derive(Default)]
pub(super) struct PlannedCommand {
    pub packets: Range<usize>,
    pub watch: Watch,
    pub bill: Bill,
    /// For each barrier, its packets' positions, and the packets in words.
    pub descriptions: Vec<Vec<(usize, String)>>,
}

impl Plan {
    pub fn command_of(&self, packet: usize) -> usize {
        self.commands.partition_point(|command| command.packets.end <= packet)
    }
}

impl PlannedCommand {
    pub fn settle(&mut self, reports: &[PacketReport]) -> CommandRun {
        let own = &reports[self.packets.clone()];
        let (uses, reached) =
            own.first().map(|report| std::mem::take(&mut self.watch).settle(report)).unwrap_or_default();
        CommandRun {
            uses,
            reached,
            oversized_dispatch: own.first().and_then(|report| report.oversized_dispatch),
            skipped: own.iter().any(|report| report.skipped),
            costs: self.bill.settle(reports),
        }
    }
}

/// The resources whose contents a command makes undefined.
pub(super) fn discarded_by(command: &Command) -> Vec<&ResourceInfo> {
    match &command.op {
        Op::Discard { resource, .. } => vec![resource],
        Op::Barriers(barriers) => {
            let discards = barriers.iter().filter_map(|barrier| match &barrier.kind {
                BarrierKind::Texture { resource, layout: (BarrierLayout::Undefined, _), .. } => Some(resource),
                _ => None,
            });
            discards.collect()
        }
        _ => Vec::new(),
    }
}

impl Lowering {
    pub fn lower(&self, submission: &Submission, plan: &mut Plan) -> Vec<Packet> {
        let mut out = Emitter {
            packets: Vec::new(),
            predicated: false,
            binder: Binder::new(&self.descriptors, self.discarded.as_deref()),
        };
        let (mut barriers, mut dependencies) = (
            BarrierLowering::new(&self.profile, self.engine).mapping_blocks(self.maps_blocks),
            Dependencies::default(),
        );
        let (mut rest, mut is_in_run) = (submission.commands(), false);
        for list in &submission.lists {
            out.predicated = false;
            for command in &list.commands {
                let (start, mut planned) = (out.packets.len(), PlannedCommand::default());
                if !std::mem::replace(&mut is_in_run, command.op.barriers().is_some()) && is_in_run {
                    let run = rest.clone().map_while(|command| command.op.barriers()).flatten();
                    dependencies.adjacent = AdjacentSyncs::of(run.map(|barrier| &barrier.kind));
                }
                rest.next();
                if let Op::Barriers(call) = &command.op {
                    let call: Vec<_> = call.iter().map(|barrier| dependencies.of(&barrier.kind)).collect();
                    planned.bill = barriers.lower(&call, &mut out.packets);
                    if self.describes {
                        let words = |barrier| {
                            planned
                                .bill
                                .packets_of(barrier)
                                .map(|packet| (packet, describe(&out.packets[packet])))
                                .collect()
                        };
                        planned.descriptions = (0..call.len()).map(words).collect();
                    }
                }
                out.emit(&command.op, self.engine);
                plan.commands.push(PlannedCommand {
                    packets: start..out.packets.len(),
                    watch: out.binder.take_watch(),
                    ..planned
                });
            }
        }
        out.packets
    }
}

struct Emitter<'a> {
    packets: Vec<Packet>,
    predicated: bool,
    binder: Binder<'a>,
}

impl Emitter<'_> {
    fn emit(&mut self, op: &Op, engine: Engine) {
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
                    self.fill(&BufferSlice { resource: view.resource.clone(), range }, size, Usage::ClearUav, *element);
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
            Op::EndQuery { address, query } => self.packets.push(Packet::EndQuery(*address, *query)),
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

    fn copy_texture(&mut self, TextureCopy { source, target, copy }: &TextureCopy) {
        let [width, height, depth] = copy.extent.map(u64::from);
        let element_bytes = match (copy.source, copy.target) {
            (CopyPlace::Texture(surface, _), _) | (_, CopyPlace::Texture(surface, _)) => {
                u64::from(surface.element_bytes())
            }
            _ => 0,
        };
        for ((resource, subresource), place, usage) in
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
        self.work(Work::CopyTexture(Box::new(copy.clone())));
    }

    fn touch_slice(&mut self, slice: &BufferSlice, usage: Usage) {
        self.touch(&slice.resource, 0, usage, || Some(slice.range.clone().into()));
    }

    /// Notes a use whose bytes are known before it runs; `None` is every texel.
    fn touch(
        &mut self,
        resource: &ResourceInfo,
        subresource: u32,
        usage: Usage,
        bytes: impl FnOnce() -> Option<RangeSet>,
    ) {
        self.binder.note(|| {
            let writes = usage.state().is_write();
            let extent = bytes().map_or(Extent::Whole, |bytes| {
                let (read, written) = if writes { (RangeSet::default(), bytes) } else { (bytes, RangeSet::default()) };
                Extent::Bytes(Box::new(Footprint { read, written, ..Footprint::default() }))
            });
            Use {
                reads: !writes,
                writes,
                extent,
                ..Use::reading(resource, SubresourceRange::Index(subresource), usage)
            }
        });
    }
}

/// A barrier's packet in a few words.
fn describe(packet: &Packet) -> String {
    fn names<F: bitflags::Flags>(flags: &F) -> String {
        let names: Vec<_> = flags.iter_names().map(|(name, _)| name.to_lowercase()).collect();
        if flags.is_all() {
            "everything".into()
        } else if names.is_empty() {
            "nothing".into()
        } else {
            names.join(", ")
        }
    }
    match packet {
        Packet::Wait(_, stages) => format!("wait for {}", names(stages)),
        Packet::Flush(_, caches) => format!("flush {}", names(caches)),
        Packet::Invalidate(_, caches) => format!("invalidate {}", names(caches)),
        Packet::Decompress(_, _, level) => format!("decompress to {level:?}").to_lowercase(),
        Packet::SignalEvent(_, stages) => format!("signal an event after {}", names(stages)),
        Packet::WaitEvent(..) => "wait for the event".into(),
        Packet::Discard { .. } => "discard".into(),
        _ => "work".into(),
    }
}
