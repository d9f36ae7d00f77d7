//! The memory that work may use, judging by its packet alone.

use std::ops::Range;

use emu_shaders::{RegisterClass, Shader};

use super::range_tracker::StageUse;
use crate::memory::is_reserved;
use crate::packet::{CopyPlace, CopyTexture, Draw, FillTarget, Indirect, Stages, Target, Work};
use crate::resource::{Bound, Owner, PAGE_BYTES, Surface, View};
use crate::support::range_set::span;

/// A view of more tiles is not followed to the memory behind each, which would cost every command that binds it.
const MOST_LISTED_TILES: u64 = 1024;

/// Writes of one kind that reach the same bytes in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WriteOrder {
    Copies,
    StreamOutput,
}

#[derive(Clone, Debug)]
pub(super) struct Use {
    /// `None` for whatever a large resource array or a large reserved resource may hold.
    pub range: Option<Range<u64>>,
    pub traffic: StageUse,
    pub writes: bool,
    pub sequence: Option<WriteOrder>,
}

/// Some bytes, and whose they are if that is known.
pub(super) struct Region(Range<u64>, Option<Owner>);

/// Bytes of a buffer.
impl From<Range<u64>> for Region {
    fn from(range: Range<u64>) -> Self {
        Self(range, Some(Owner::Buffers))
    }
}

impl From<&Surface> for Region {
    fn from(surface: &Surface) -> Self {
        Self(surface.range(), Some(surface.owner()))
    }
}

/// Collects uses.
#[derive(Default)]
pub(super) struct Uses {
    pub list: Vec<Use>,
}

/// A draw's targets that its pipeline reaches, each with its stage.
pub(super) fn targets_of(draw: &Draw) -> impl Iterator<Item = (&Target, Stages)> {
    let tests = &draw.pipeline.state.depth_stencil;
    let written = (0..).zip(&draw.targets).filter(|(slot, _)| draw.pipeline.writes_target(*slot));
    let planes = [(&draw.depth, tests.depth_enable), (&draw.stencil, tests.stencil_enable)];
    let planes = planes.into_iter().filter_map(|(plane, tested)| plane.as_ref().filter(|_| tested));
    let colours = written.filter_map(|(_, target)| target.as_ref());
    colours.map(|target| (target, Stages::TARGET)).chain(planes.map(|plane| (plane, Stages::DEPTH)))
}

impl Uses {
    fn add(&mut self, Region(range, owner): Region, stages: Stages, writes: bool, sequence: Option<WriteOrder>) {
        self.list.push(Use { range: Some(range), traffic: StageUse { stages, owner }, writes, sequence });
    }

    pub fn read(&mut self, region: impl Into<Region>, stage: Stages) {
        self.add(region.into(), stage, false, None);
    }

    fn write(&mut self, region: impl Into<Region>, stage: Stages, sequence: Option<WriteOrder>) {
        self.add(region.into(), stage, true, sequence);
    }

    pub fn add_arguments(&mut self, indirect: &Indirect) {
        let bytes = u64::from(indirect.stride_bytes.max(4)) * u64::from(indirect.max_count);
        self.read(span(indirect.address, bytes), Stages::INDIRECT);
        if let Some(address) = indirect.count_address {
            self.read(span(address, 4), Stages::INDIRECT);
        }
    }

    /// Of a draw, only what its geometry uses.
    pub fn add_work(&mut self, work: &Work) {
        let copies = Some(WriteOrder::Copies);
        match work {
            Work::Draw(draw) => self.add_geometry(draw),
            Work::Dispatch(dispatch) => self.add_views(&dispatch.shader, &dispatch.bindings, Stages::COMPUTE),
            Work::Clear(clear) => self.write(&clear.surface, clear.stage, None),
            Work::Fill(fill) => {
                let region: Region = match &fill.target {
                    FillTarget::Buffer(range, _) => range.clone().into(),
                    FillTarget::Texture(surface, _) => surface.into(),
                };
                self.write(region, fill.stage, copies.filter(|_| fill.stage == Stages::COPY));
            }
            Work::CopyBuffer { source, target } => {
                self.read(source.clone(), Stages::COPY);
                self.write(span(*target, source.end.saturating_sub(source.start)), Stages::COPY, copies);
            }
            Work::CopyTexture(copy) => {
                self.read(region_of(&copy.source, copy), Stages::COPY);
                self.write(region_of(&copy.target, copy), Stages::COPY, copies);
            }
            Work::Resolve(resolve) => {
                self.read(&resolve.source, Stages::RESOLVE);
                self.write(&resolve.target, Stages::RESOLVE, copies);
            }
        }
    }

    fn add_geometry(&mut self, draw: &Draw) {
        let state = &draw.pipeline.state;
        self.add_views(&state.vertex_shader, &draw.vertex_bindings, Stages::VERTEX);
        for (_, buffer) in (0..).zip(&draw.vertex_buffers).filter(|(slot, _)| draw.pipeline.reads_vertex_buffer(*slot))
        {
            self.read(buffer.range.clone(), Stages::VERTEX);
        }
        if let Some(indices) = &draw.index_buffer {
            self.read(indices.range.clone(), Stages::INDEX);
        }
        for buffer in
            draw.stream_buffers.iter().filter(|buffer| state.stream_output.is_some() && !buffer.range.is_empty())
        {
            for range in [buffer.range.clone(), span(buffer.filled_size, 4)] {
                self.write(range, Stages::VERTEX, Some(WriteOrder::StreamOutput));
            }
        }
    }

    pub fn add_pixels(&mut self, draw: &Draw) {
        if let Some(shader) = &draw.pipeline.state.pixel_shader {
            self.add_views(shader, &draw.pixel_bindings, Stages::PIXEL);
        }
        for (target, stage) in targets_of(draw) {
            self.add((&target.surface).into(), stage, !target.read_only, None);
        }
    }

    fn add_views(&mut self, shader: &Shader, views: &[Bound], stage: Stages) {
        for (binding, view) in shader.reflection().bindings.iter().zip(views) {
            let writes = binding.writes || binding.atomics || binding.counter;
            let mut add = |Region(range, owner)| {
                let is_listed = !is_reserved(range.start) || range.end - range.start <= MOST_LISTED_TILES * PAGE_BYTES;
                let traffic = StageUse { stages: stage, owner: owner.filter(|_| is_listed) };
                self.list.push(Use { range: is_listed.then_some(range), traffic, writes, sequence: None });
            };
            match view {
                Bound::View(view) => for_each_region(view, &mut add),
                Bound::Array(array) if array.class == RegisterClass::Sampler => {}
                Bound::Array(array) => match array.listed() {
                    Some(views) => views.for_each(|view| for_each_region(view, &mut add)),
                    None => self.list.push(Use { range: None, traffic: StageUse::any(stage), writes, sequence: None }),
                },
            }
        }
    }
}

fn for_each_region(view: &View, visit: &mut dyn FnMut(Region)) {
    match view {
        View::Buffer(buffer) => {
            visit(buffer.range().into());
            buffer.counter.into_iter().for_each(|address| visit(span(address, 4).into()));
        }
        View::Texture(view) => {
            for slice in 0..view.slices.len() as u32 {
                let (first, last) = (view.surface(0, slice), view.surface(view.mips.len() as u32 - 1, slice));
                visit(Region(first.range().start..last.range().end, Some(first.owner())));
            }
        }

        View::Null | View::Constants { .. } | View::Sampler(_) => {}
    }
}

fn region_of(place: &CopyPlace, copy: &CopyTexture) -> Region {
    match *place {
        CopyPlace::Texture(surface, _) => (&surface).into(),
        CopyPlace::Linear { address, row_pitch, layer_pitch } => {
            let element_bytes = match (copy.source, copy.target) {
                (CopyPlace::Texture(surface, _), _) | (_, CopyPlace::Texture(surface, _)) => surface.element_bytes(),
                _ => 0,
            };
            let [columns, rows, layers] = copy.extent.map(u64::from);
            let last_row = layer_pitch
                .saturating_mul(layers.saturating_sub(1))
                .saturating_add(row_pitch.saturating_mul(rows.saturating_sub(1)));
            span(address, last_row.saturating_add(columns * u64::from(element_bytes))).into()
        }
    }
}
