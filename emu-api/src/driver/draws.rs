//! Gives draws and dispatches all their state in the machine's terms.

use emu_core::{ColorWrites, DrawCall, Format, IndexBuffer, Source, StreamBuffer, Target, VertexBuffer};

use super::bindings::Binder;
use crate::common::resource_info::SubresourceRange;
use crate::linked::{BufferSlice, Calls, Dispatch, Draw, Extent, Indirect, ResourceView, Use};
use crate::rules::Usage;
use crate::stream::command::DrawArguments;
use crate::stream::indirect::IndirectArgument;

impl Binder<'_> {
    pub fn dispatch(&mut self, Dispatch { shader, arguments, calls, .. }: &Dispatch) -> emu_core::Dispatch {
        emu_core::Dispatch {
            shader: shader.shader.clone(),
            calls: self.calls(calls, |groups| groups),
            bindings: self.bind(shader, arguments),
        }
    }

    pub fn draw(&mut self, draw: &Draw) -> emu_core::Draw {
        let Draw { pipeline: linked, arguments, fixed, .. } = draw;
        let index_buffer = fixed.index_buffer.as_ref().filter(|_| draw.indexed);
        emu_core::Draw {
            pipeline: linked.pipeline.clone(),
            calls: self.calls(&draw.calls, |DrawArguments { count, instances, first, base_vertex, first_instance }| {
                DrawCall { count, instances, first, base_vertex, first_instance }
            }),
            index_buffer: index_buffer.map(|(slice, index_bytes)| {
                self.note_buffer(Source::IndexBuffer, slice, Usage::IndexBuffer);
                IndexBuffer { range: slice.range.clone(), index_bytes: *index_bytes }
            }),
            vertex_buffers: self.vertex_buffers(draw),
            vertex_bindings: self.bind(&linked.vertex, arguments),
            stream_buffers: self.stream_buffers(draw),
            pixel_bindings: linked.pixel.as_ref().map(|shader| self.bind(shader, arguments)).unwrap_or_default(),
            depth: self.depth_plane(draw, 0),
            stencil: self.depth_plane(draw, 1),
            targets: self.targets(draw),
            topology: fixed.topology.unwrap_or_default(),
            viewport: fixed.viewport.unwrap_or_default(),
            scissor: fixed.scissor.unwrap_or_default(),
            blend_factor: fixed.blend_factor.unwrap_or([1.0; 4]),
            stencil_ref: fixed.stencil_ref,
            depth_format: linked.depth_format,
        }
    }

    fn calls<T: Copy, U>(&mut self, calls: &Calls<T>, lower: fn(T) -> U) -> emu_core::Calls<U> {
        let Indirect { records, count, max_count, stride_bytes, layout } = match calls {
            Calls::Direct(call) => return emu_core::Calls::Direct(lower(*call)),
            Calls::Indirect(indirect) => &**indirect,
        };
        self.note_buffer(Source::Arguments, records, Usage::IndirectArgument);
        count.iter().for_each(|count| self.note_buffer(Source::ArgumentCount, count, Usage::IndirectArgument));
        let part = |argument: &IndirectArgument| match *argument {
            IndirectArgument::Constants { parameter, first, count } => {
                emu_core::IndirectArgument::Constants { parameter, first, count }
            }
            IndirectArgument::Draw | IndirectArgument::DrawIndexed | IndirectArgument::Dispatch => {
                emu_core::IndirectArgument::Call
            }
        };
        emu_core::Calls::Indirect(emu_core::Indirect {
            address: records.range.start,
            stride_bytes: *stride_bytes,
            max_count: *max_count,
            count_address: count.as_ref().map(|count| count.range.start),
            layout: layout.iter().map(part).collect(),
        })
    }

    fn vertex_buffers(&mut self, Draw { pipeline, fixed, .. }: &Draw) -> Vec<VertexBuffer> {
        let bind = |(slot, bound): (u32, &Option<_>)| {
            let (slice, stride_bytes): &(BufferSlice, u32) =
                bound.as_ref().filter(|_| pipeline.pipeline.reads_vertex_buffer(slot))?;
            self.note_buffer(Source::VertexBuffer(slot), slice, Usage::VertexBuffer);
            Some(VertexBuffer { range: slice.range.clone(), stride_bytes: *stride_bytes })
        };
        (0..).zip(&fixed.vertex_buffers).map(bind).map(Option::unwrap_or_default).collect()
    }

    fn stream_buffers(&mut self, Draw { pipeline, fixed, .. }: &Draw) -> Vec<StreamBuffer> {
        let Some(stream) = &pipeline.pipeline.state().stream_output else { return Vec::new() };
        let mut buffers = vec![StreamBuffer::default(); fixed.stream_buffers.len()];
        for (slot, bound) in (0..).zip(&fixed.stream_buffers) {
            let Some((slice, filled)) =
                bound.as_ref().filter(|_| stream.entries.iter().any(|entry| entry.output_slot == slot))
            else {
                continue;
            };
            self.note_buffer(Source::StreamBuffer(slot), slice, Usage::StreamOutput);
            self.note_buffer(Source::StreamFilledSize(slot), filled, Usage::StreamOutput);
            buffers[slot as usize] = StreamBuffer { range: slice.range.clone(), filled_size: filled.range.start };
        }
        buffers
    }

    /// The targets that the pipeline can change.
    fn targets(&mut self, Draw { pipeline: linked, fixed, .. }: &Draw) -> Vec<Option<Target>> {
        let bind = |(slot, (view, format)): (u32, (&Option<ResourceView>, &Format))| {
            let view = view.as_ref().filter(|_| *format != Format::Unknown && linked.pipeline.writes_target(slot))?;
            let blend = &linked.pipeline.state().blend.targets[slot as usize];
            let reads = blend.is_enabled() || blend.write_mask != ColorWrites::ALL;
            self.target(Source::Target(slot), view, 0, |used| Use { reads, writes: true, ..used })
        };
        (0..).zip(fixed.targets.iter().zip(&linked.target_formats)).map(bind).collect()
    }

    /// The depth or stencil plane, if the pipeline tests it.
    fn depth_plane(&mut self, Draw { pipeline: linked, fixed, .. }: &Draw, plane: u32) -> Option<Target> {
        let tests = &linked.pipeline.state().depth_stencil;
        let (source, enabled, changes) = match plane {
            0 => (Source::Depth, tests.depth_enable, tests.writes_depth()),
            _ => (Source::Stencil, tests.stencil_enable, tests.writes_stencil()),
        };
        let view = fixed
            .depth
            .as_ref()
            .filter(|view| enabled && linked.depth_format != Format::Unknown && plane < view.format.planes())?;
        let writable = !view.is_read_only(plane);
        self.target(source, view, plane, |used| match changes && writable {
            true => Use { usage: Usage::DepthWrite, writes: true, ..used },
            false => Use { usage: Usage::DepthRead, writable_view: writable, ..used },
        })
    }

    fn target(
        &mut self,
        source: Source,
        view: &ResourceView,
        plane: u32,
        refine: impl FnOnce(Use) -> Use,
    ) -> Option<Target> {
        let (subresource, layer) = view.images(plane).next()?;
        let surface = *view.resource.surface(subresource)?;
        let used = refine(Use::reading(&view.resource, SubresourceRange::Index(subresource), Usage::RenderTarget));
        // The draw reaches only the first slice, but all of the view must be in the state for it.
        for (other, _) in view.images(plane).filter(|(other, _)| *other != subresource) {
            self.note(|| Use { subresources: other.into(), extent: Extent::Untouched, ..used.clone() });
        }
        let track = self.note_reported(source, used);
        let format = if plane == 0 { view.format } else { Format::R8Uint };
        Some(Target { surface, layer, format, read_only: view.is_read_only(plane), track })
    }

    fn note_buffer(&mut self, source: Source, BufferSlice { resource, is_guess, .. }: &BufferSlice, usage: Usage) {
        let writes = usage == Usage::StreamOutput;
        let reads = !matches!(source, Source::StreamBuffer(_));
        self.note_reported(
            source,
            Use { reads, writes, is_guess: *is_guess, ..Use::reading(resource, SubresourceRange::All, usage) },
        );
    }
}
