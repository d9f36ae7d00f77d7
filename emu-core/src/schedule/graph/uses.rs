//! The memory that work may use, judging by its packet alone.

use std::collections::HashMap;
use std::ops::Range;

use emu_shaders::Shader;

use crate::range_set::{append, span};
use crate::{CopyPlace, CopyTexture, Draw, FillTarget, Indirect, RangeSet, Stages, Target, View, Work};

/// Writes of one kind that reach the same bytes in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sequence {
    Copies,
    StreamOutput,
}

#[derive(Clone, Debug)]
pub(super) struct Use {
    pub range: Range<u64>,
    pub stage: Stages,
    pub writes: bool,
    pub sequence: Option<Sequence>,
}

/// Collects uses.
#[derive(Default)]
pub(super) struct Uses {
    pub list: Vec<Use>,
    /// The ranges of each resource array, by its address: one large array often serves every draw.
    arrays: HashMap<usize, RangeSet>,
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
    pub fn read(&mut self, range: Range<u64>, stage: Stages) {
        self.list.push(Use { range, stage, writes: false, sequence: None });
    }

    fn write(&mut self, range: Range<u64>, stage: Stages, sequence: Option<Sequence>) {
        self.list.push(Use { range, stage, writes: true, sequence });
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
        let copies = Some(Sequence::Copies);
        match work {
            Work::Draw(draw) => self.add_geometry(draw),
            Work::Dispatch(dispatch) => self.add_views(&dispatch.shader, &dispatch.bindings, Stages::COMPUTE),
            Work::Clear(clear) => self.write(clear.surface.range(), clear.stage, None),
            Work::Fill(fill) => {
                let range = match &fill.target {
                    FillTarget::Buffer(range, _) => range.clone(),
                    FillTarget::Texture(surface, _) => surface.range(),
                };
                self.write(range, fill.stage, copies.filter(|_| fill.stage == Stages::COPY));
            }
            Work::CopyBuffer { source, target } => {
                self.read(source.clone(), Stages::COPY);
                self.write(span(*target, source.end.saturating_sub(source.start)), Stages::COPY, copies);
            }
            Work::CopyTexture(copy) => {
                self.read(range_of(&copy.source, copy), Stages::COPY);
                self.write(range_of(&copy.target, copy), Stages::COPY, copies);
            }
            Work::Resolve(resolve) => {
                self.read(resolve.source.range(), Stages::RESOLVE);
                self.write(resolve.target.range(), Stages::RESOLVE, copies);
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
                self.write(range, Stages::VERTEX, Some(Sequence::StreamOutput));
            }
        }
    }

    pub fn add_pixels(&mut self, draw: &Draw) {
        if let Some(shader) = &draw.pipeline.state.pixel_shader {
            self.add_views(shader, &draw.pixel_bindings, Stages::PIXEL);
        }
        for (target, stage) in targets_of(draw) {
            self.list.push(Use { range: target.surface.range(), stage, writes: !target.read_only, sequence: None });
        }
    }

    fn add_views(&mut self, shader: &Shader, views: &[View], stage: Stages) {
        for (binding, view) in shader.reflection().bindings.iter().zip(views) {
            let writes = binding.writes || binding.atomics || binding.counter;
            let mut add = |range| self.list.push(Use { range, stage, writes, sequence: None });
            match view {
                View::Array(views) => {
                    let ranges = self.arrays.entry(views.as_ptr().addr()).or_insert_with(|| {
                        let mut ranges = Vec::new();
                        for_each_range(view, &mut |range| append(&mut ranges, range));
                        ranges.into()
                    });
                    ranges.ranges().iter().cloned().for_each(add);
                }
                _ => for_each_range(view, &mut add),
            }
        }
    }
}

fn for_each_range(view: &View, visit: &mut dyn FnMut(Range<u64>)) {
    match view {
        View::Buffer(buffer) => {
            visit(buffer.range());
            buffer.counter.into_iter().for_each(|address| visit(span(address, 4)));
        }
        View::Texture(view) => {
            for slice in 0..view.slices.len() as u32 {
                visit(
                    view.surface(0, slice).range().start..view.surface(view.mips.len() as u32 - 1, slice).range().end,
                );
            }
        }
        View::Array(views) => views.iter().for_each(|view| for_each_range(view, visit)),
        View::Null | View::Constants { .. } | View::Sampler(_) => {}
    }
}

fn range_of(place: &CopyPlace, copy: &CopyTexture) -> Range<u64> {
    match *place {
        CopyPlace::Texture(surface, _) => surface.range(),
        CopyPlace::Linear { address, row_pitch, layer_pitch } => {
            let element_bytes = match (copy.source, copy.target) {
                (CopyPlace::Texture(surface, _), _) | (_, CopyPlace::Texture(surface, _)) => surface.element_bytes(),
                _ => 0,
            };
            let [columns, rows, layers] = copy.extent.map(u64::from);
            let last_row = layer_pitch
                .saturating_mul(layers.saturating_sub(1))
                .saturating_add(row_pitch.saturating_mul(rows.saturating_sub(1)));
            span(address, last_row.saturating_add(columns * u64::from(element_bytes)))
        }
    }
}
