//! Draws and dispatches.

use emu_core::{Format, MOST_GROUPS};

use super::recorder::GraphicsCommandList;
use super::state::{BindPoint, Checked, Needs, State, check, invalid};
use crate::linked::{Calls, Dispatch, Draw, FixedState, LinkedGraphics, Op};
use crate::runtime::asked;
use crate::runtime::pipeline::Program;
use crate::stream::command::DrawArguments;

impl GraphicsCommandList {
    /// Draws vertices in order.
    #[track_caller]
    pub fn draw_instanced(&mut self, vertex_count: u32, instance_count: u32, first_vertex: u32, first_instance: u32) {
        let call = DrawArguments {
            count: vertex_count,
            instances: instance_count,
            first: first_vertex,
            base_vertex: 0,
            first_instance,
        };
        asked::forget_all();
        self.record_or_defer("draw_instanced", Needs::Direct, move |state| {
            state.draw(false, Calls::Direct(call)).map(Some)
        });
    }

    /// Draws the vertices that the index buffer names, each plus `base_vertex`.
    #[track_caller]
    pub fn draw_indexed_instanced(
        &mut self,
        index_count: u32,
        instance_count: u32,
        first_index: u32,
        base_vertex: i32,
        first_instance: u32,
    ) {
        let call = DrawArguments {
            count: index_count,
            instances: instance_count,
            first: first_index,
            base_vertex,
            first_instance,
        };
        asked::forget_all();
        self.record_or_defer("draw_indexed_instanced", Needs::Direct, move |state| {
            state.draw(true, Calls::Direct(call)).map(Some)
        });
    }

    /// Runs this many thread groups along each axis, up to 65,535.
    #[track_caller]
    pub fn dispatch(&mut self, x: u32, y: u32, z: u32) {
        asked::forget_all();
        self.record_or_defer("dispatch", Needs::Compute, move |state| {
            check!(
                x.max(y).max(z) <= MOST_GROUPS,
                InvalidCommand,
                "a dispatch has at most {MOST_GROUPS} groups along an axis in Direct3D 12, not {x}x{y}x{z}; spread them over more axes or dispatches"
            );
            state.dispatch(Calls::Direct([x, y, z])).map(Some)
        });
    }
}

impl State {
    pub(super) fn draw(&self, indexed: bool, calls: Calls<DrawArguments>) -> Checked<Op> {
        let Some((Program::Graphics(pipeline), layout)) = &self.pipeline else {
            return Err(invalid("a draw needs a graphics pipeline, and none is set"));
        };
        let arguments =
            self.arguments(BindPoint::Graphics, layout, std::iter::once(&pipeline.vertex).chain(&pipeline.pixel))?;
        let fixed = &self.fixed;
        check!(fixed.topology.is_some(), InvalidCommand, "a draw needs `set_primitive_topology` first");
        check!(
            !indexed || fixed.index_buffer.is_some(),
            InvalidCommand,
            "an indexed draw needs an index buffer, and none is set"
        );
        let rasterises = pipeline.pipeline.state().stream_output.as_ref().is_none_or(|stream| stream.rasterize);
        let framed = fixed.viewport.is_some() && fixed.scissor.is_some();
        check!(
            framed || !rasterises,
            InvalidCommand,
            "a draw reaches no pixel before `set_viewport` and `set_scissor_rect`"
        );
        check_targets(pipeline, fixed)?;
        let (pipeline, fixed, commands_before) = (pipeline.clone(), fixed.clone(), self.commands_before);
        Ok(Op::Draw(Box::new(Draw { pipeline, arguments, fixed, indexed, calls, commands_before })))
    }

    pub(super) fn dispatch(&self, calls: Calls<[u32; 3]>) -> Checked<Op> {
        let Some((Program::Compute(shader), layout)) = &self.pipeline else {
            return Err(invalid("a dispatch needs a compute pipeline, and none is set"));
        };
        let arguments = self.arguments(BindPoint::Compute, layout, [&**shader])?;
        Ok(Op::Dispatch(Box::new(Dispatch {
            shader: shader.clone(),
            arguments,
            calls,
            commands_before: self.commands_before,
        })))
    }
}

/// Checks the targets that the pipeline has a format for. A draw leaves the others alone.
fn check_targets(pipeline: &LinkedGraphics, fixed: &FixedState) -> Checked {
    let pairs = fixed.targets.iter().zip(&pipeline.target_formats).chain([(&fixed.depth, &pipeline.depth_format)]);
    for (view, &format) in pairs.filter(|(_, format)| **format != Format::Unknown) {
        let Some(view) = view else { continue };
        let (target, samples) = (&view.resource, view.resource.desc().sample_count);
        check!(
            view.format == format,
            InvalidCommand,
            "the pipeline draws to {format}, but the view of {target} is {}",
            view.format
        );
        check!(
            samples == pipeline.sample_count,
            InvalidCommand,
            "the pipeline draws {} samples a pixel, but {target} has {samples}",
            pipeline.sample_count
        );
    }
    Ok(())
}
