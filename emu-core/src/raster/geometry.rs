//! A draw's first task: vertex fetch and shading, stream output, set-up and binning.

use std::ops::Range;
use std::sync::OnceLock;

use emu_shaders::{LANES, Lanes, SystemValue};

use super::assemble::{Assembly, Vertex, strip_cut};
use super::clip::Screen;
use super::scratch::RasterScratch;
use super::setup::{Chunk, Setup};
use super::stream::stream_out;
use super::vertices::Vertices;
use crate::access::buffers::Elements;
use crate::format::Format;
use crate::format::convert::unpack;
use crate::memory::access_trace::Reader;
use crate::packet::{Draw, DrawCall, VertexBuffer};
use crate::report::footprint::Footprints;
use crate::report::results::Source;
use crate::state::pipeline::Attribute;
use crate::support::range_set::{RangeSet, for_each_run, span};
use crate::support::wide::{at_level, each, first_lanes};
use crate::task::calls::Call;
use crate::task::{BoundShader, ItemContext, Overrun, Task, charge_instructions, must_run_alone};

/// What the work budget counts for a primitive before it is drawn. It bounds the memory that one draw's triangles take.
const BUDGET_FOR_A_PRIMITIVE: u64 = 256;

/// A run of one call's primitives, counted through its instances.
struct Span {
    call: usize,
    primitives: Range<u64>,
}

pub(crate) struct GeometryTask {
    pub(super) draw: Box<Draw>,
    pub(super) calls: Vec<Call>,
    pub(super) screen: Screen,
    spans: Vec<Span>,
    /// What each item made.
    pub(super) chunks: Vec<OnceLock<Chunk>>,
    alone: bool,
}

impl GeometryTask {
    pub fn new(draw: Box<Draw>, calls: Vec<Call>, work_budget: u64) -> Result<Self, Overrun> {
        let (mut spans, mut total) = (Vec::new(), 0u64);
        for (index, call) in calls.iter().enumerate() {
            let call = call.draw(draw.index_buffer.is_some());
            let in_an_instance = u64::from(draw.topology.primitives(call.count));
            let count = in_an_instance * u64::from(call.instances);
            total = total.saturating_add(count);
            if total > work_budget / BUDGET_FOR_A_PRIMITIVE {
                return Err(Overrun);
            }
            // Long runs share more vertices, and short ones spread a small draw over more cores.
            let mut length = (count / 64).clamp(256, 4096);
            if strip_cut(&draw).is_some() {
                length = length.next_multiple_of(in_an_instance.max(1));
            }
            spans.extend(
                (0..count)
                    .step_by(length as usize)
                    .map(|start| Span { call: index, primitives: start..(start + length).min(count) }),
            );
        }
        let state = &draw.pipeline.state;
        let alone = state.stream_output.is_some() || must_run_alone(&state.vertex_shader, &draw.vertex_bindings);
        Ok(Self {
            screen: Screen::new(&draw),
            chunks: spans.iter().map(|_| OnceLock::new()).collect(),
            draw,
            calls,
            spans,
            alone,
        })
    }

    fn vertex_buffer(&self, attribute: &Attribute) -> VertexBuffer {
        self.draw.vertex_buffers.get(attribute.buffer as usize).cloned().unwrap_or_default()
    }

    /// The position in its buffer of the element that holds a vertex's attribute.
    #[inline(always)]
    fn element(&self, call: &DrawCall, attribute: &Attribute, vertex: &Vertex) -> u64 {
        let first_vertex = if self.draw.index_buffer.is_some() { call.base_vertex as u32 } else { call.first };
        u64::from(match attribute.instance_step_rate {
            None => vertex.id.wrapping_add(first_vertex),
            Some(rate) => vertex.instance.checked_div(rate).unwrap_or(0).wrapping_add(call.first_instance),
        })
    }

    /// Adds the vertices' attributes to the footprints, in the order of their addresses so that they join as they come.
    fn record_fetches(&self, call: &DrawCall, vertices: &[Vertex], footprints: &mut Footprints) {
        let alike = |a: &Attribute, b: &Attribute| (a.buffer, a.instance_step_rate) == (b.buffer, b.instance_step_rate);
        for attributes in self.draw.pipeline.attributes.chunk_by(alike) {
            let bytes_of =
                |attribute: &Attribute| span(attribute.offset_bytes.into(), attribute.format.element_bytes().into());
            let (parts, buffer) =
                (attributes.iter().map(bytes_of).collect::<RangeSet>(), self.vertex_buffer(&attributes[0]));
            let elements = vertices.iter().map(|vertex| self.element(call, &attributes[0], vertex));
            let marks = &mut footprints.of(Source::VertexBuffer(attributes[0].buffer)).read;
            let address = |element: u64, offset: u64| {
                buffer
                    .range
                    .start
                    .saturating_add(element * u64::from(buffer.stride_bytes) + offset)
                    .min(buffer.range.end)
            };
            for_each_run(elements, |run| match parts.ranges() {
                [part] if part.end - part.start >= buffer.stride_bytes.into() => {
                    marks.add(address(run.start, part.start)..address(run.end - 1, part.end))
                }
                parts => run.for_each(|element| {
                    parts.iter().for_each(|part| marks.add(address(element, part.start)..address(element, part.end)))
                }),
            });
        }
    }

    /// Sets the vertex shader's inputs for a batch.
    fn fetch(&self, call: &DrawCall, batch: &[Vertex], unit: &mut ItemContext) {
        let (pipeline, scratch) = (&self.draw.pipeline, &mut *unit.scratch);
        let lanes = |value: &dyn Fn(&Vertex) -> u32| {
            let mut lanes = Lanes::ZERO;
            lanes.0.iter_mut().zip(batch).for_each(|(lane, vertex)| *lane = value(vertex));
            lanes
        };
        for input in &pipeline.state.vertex_shader.reflection().inputs {
            match input.system_value {
                Some(SystemValue::VertexId) => scratch.executor.inputs_mut()[input.slot] = lanes(&|vertex| vertex.id),
                Some(SystemValue::InstanceId) => {
                    scratch.executor.inputs_mut()[input.slot] = lanes(&|vertex| vertex.instance)
                }
                _ => {}
            }
        }
        for attribute in &pipeline.attributes {
            let buffer = self.vertex_buffer(attribute);
            let mut offsets = [0; LANES];
            for (offset, vertex) in offsets.iter_mut().zip(batch) {
                *offset = self.element(call, attribute, vertex) * u64::from(buffer.stride_bytes)
                    + u64::from(attribute.offset_bytes);
            }
            let size_bytes = attribute.format.element_bytes() as usize;
            let length = buffer.range.end - buffer.range.start;
            // An element that ends outside the buffer is all zero.
            offsets = each(|lane| if offsets[lane] + size_bytes as u64 > length { length } else { offsets[lane] });
            let elements =
                Elements { buffer: buffer.range, offsets: &offsets, size_bytes, mask: first_lanes(batch.len()) };
            elements.gather(
                &mut unit.port,
                Reader::Shader,
                &mut scratch.access.fetcher,
                None,
                &mut scratch.access.words,
            );
            unit.tally.cycles += unit.port.shared.config.cycles.fetch;
            let mut values = [Lanes::ZERO; 4];
            unpack(
                unit.port.shared.simd,
                // An empty slot gives no defaults for missing channels.
                if length == 0 { Format::Unknown } else { attribute.format },
                &scratch.access.words,
                (1 << attribute.components) - 1,
                &mut values,
            );
            scratch.executor.inputs_mut()[attribute.slot..][..attribute.components]
                .copy_from_slice(&values[..attribute.components]);
        }
    }

    /// Shades the assembled vertices into `vertices` and the chunk's interpolants.
    fn shade(
        &self,
        call: &Call,
        assembly: &Assembly,
        vertices: &mut Vertices,
        chunk: &mut Chunk,
        unit: &mut ItemContext,
    ) -> Result<(), Overrun> {
        let pipeline = &*self.draw.pipeline;
        let views = call.apply(&self.draw.vertex_bindings);
        let bound = BoundShader { shader: &pipeline.state.vertex_shader, views: &views, alone: self.alone };
        unit.scratch
            .executor
            .begin(bound.shader, &mut bound.memory(&mut unit.port, unit.tally, &mut unit.scratch.access));
        unit.tally.statistics.vertex_invocations += assembly.vertices.len() as u64;
        vertices.projected.clear();
        vertices.outputs.clear();
        vertices.stride = 4 + pipeline.clip_distances.len() + pipeline.cull_distances.len() + pipeline.streamed.len();
        chunk.interpolants = vec![0.0; assembly.vertices.len() * chunk.stride];
        let arguments = call.draw(self.draw.index_buffer.is_some());
        self.record_fetches(&arguments, &assembly.vertices, &mut unit.tally.footprints);
        for (batch, interpolants) in
            assembly.vertices.chunks(LANES).zip(chunk.interpolants.chunks_mut(LANES * chunk.stride))
        {
            self.fetch(&arguments, batch, unit);
            let executor = &mut unit.scratch.executor;
            executor.run(
                first_lanes(batch.len()),
                0,
                &mut bound.memory(&mut unit.port, unit.tally, &mut unit.scratch.access),
            )?;
            charge_instructions(executor, &unit.port, unit.tally, unit.work_budget)?;
            let first = vertices.outputs.len();
            vertices
                .outputs
                .extend((0..4).map(|axis| pipeline.position.map_or(Lanes::ZERO, |slot| *executor.output(slot + axis))));
            let streamed = pipeline.streamed.iter().map(|word| &word.output_slot);
            vertices.outputs.extend(
                pipeline
                    .clip_distances
                    .iter()
                    .chain(&pipeline.cull_distances)
                    .chain(streamed)
                    .map(|&slot| *executor.output(slot)),
            );
            at_level!(unit.port.shared.simd, {
                let outputs = &vertices.outputs[first..];
                self.screen.project_batch(outputs, batch.len(), &mut vertices.projected);
                let reciprocal_w: [f32; LANES] = each(|lane| 1.0 / outputs[3].f32()[lane]);
                let outputs =
                    pipeline.interpolants.iter().map(|interpolant| executor.output(interpolant.output_slot).f32());
                for (position, values) in [&reciprocal_w].into_iter().chain(outputs).enumerate() {
                    interpolants
                        .chunks_exact_mut(chunk.stride)
                        .zip(values)
                        .for_each(|(vertex, value)| vertex[position] = *value);
                }
            });
        }
        Ok(())
    }
}

impl Task for GeometryTask {
    fn items(&self) -> usize {
        self.spans.len()
    }

    fn runs_alone(&self) -> bool {
        self.alone
    }

    fn run(&self, item: usize, unit: &mut ItemContext) -> Result<(), Overrun> {
        let (draw, span) = (&*self.draw, &self.spans[item]);
        let call = &self.calls[span.call];
        // Taken out of the scratch, which shading also needs.
        let (mut assembly, mut vertices) = (
            std::mem::take(&mut unit.scratch.of_task.get::<RasterScratch>().assembly),
            std::mem::take(&mut unit.scratch.of_task.get::<RasterScratch>().vertices),
        );
        assembly.assemble(draw, &call.draw(draw.index_buffer.is_some()), span.primitives.clone(), unit);
        let mut chunk = Chunk::new(span.call, draw.pipeline.interpolants.len());
        self.shade(call, &assembly, &mut vertices, &mut chunk, unit)?;
        if draw.pipeline.state.stream_output.is_some() {
            stream_out(draw, &assembly.primitives, &vertices, unit);
        }
        if draw.pipeline.position.is_some() {
            chunk.set_corners(&draw.pipeline.interpolants, &assembly.primitives);
            let mut setup = Setup { draw, screen: &self.screen, vertices: &vertices, chunk: &mut chunk, survivors: 0 };
            setup.add_all(&assembly.primitives);
            unit.tally.statistics.clipper_inputs += assembly.primitives.len() as u64;
            unit.tally.statistics.clipper_outputs += setup.survivors;
            chunk.bin(
                &mut unit.scratch.of_task.get::<RasterScratch>().bins,
                unit.work_budget / BUDGET_FOR_A_PRIMITIVE / self.spans.len() as u64,
            )?;
        }
        unit.tally.cycles += assembly.primitives.len() as u64 * unit.port.shared.config.cycles.primitive;
        (unit.scratch.of_task.get::<RasterScratch>().assembly, unit.scratch.of_task.get::<RasterScratch>().vertices) =
            (assembly, vertices);
        self.chunks[item].get_or_init(|| chunk);
        Ok(())
    }
}
