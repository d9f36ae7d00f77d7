//! Shaders whose registers have been matched with a root signature.

use std::sync::Arc;

use emu_core::{Format, GraphicsPipeline, GraphicsState};
use emu_shaders::{Binding, Shader};

use crate::common::error::{Error, Result, require};
use crate::root_signature::RootLayout;
use crate::root_signature::location::Location;

#[derive(Debug)]
pub(crate) struct LinkedShader {
    pub shader: Shader,
    pub signature: Arc<RootLayout>,
    locations: Vec<Location>,
}

impl LinkedShader {
    pub fn new(shader: &Shader, signature: &Arc<RootLayout>) -> Result<Self> {
        let reflection = shader.reflection();
        require!(
            !reflection.has_ray_queries,
            "the {} shader '{}' has ray queries, which are not supported",
            reflection.stage,
            reflection.entry
        );
        let locate = |binding: &Binding| {
            signature.locate(binding, reflection.stage).map_err(|cause| {
                let Binding { name, class, register, space, .. } = binding;
                let (stage, entry, letter) = (reflection.stage, &reflection.entry, class.letter());
                let place = if binding.indexes_heap {
                    String::new()
                } else {
                    format!(" at {letter}{register} of space {space}")
                };
                Error::invalid(format!("the {stage} shader '{entry}' uses '{name}'{place}, which {cause}"))
            })
        };
        Ok(Self {
            shader: shader.clone(),
            signature: signature.clone(),
            locations: reflection.bindings.iter().map(locate).collect::<Result<_>>()?,
        })
    }

    pub fn bindings(&self) -> impl Iterator<Item = (&Binding, &Location)> {
        self.shader.reflection().bindings.iter().zip(&self.locations)
    }
}

#[derive(Debug)]
pub(crate) struct LinkedGraphics {
    pub pipeline: Arc<GraphicsPipeline>,
    pub vertex: LinkedShader,
    pub pixel: Option<LinkedShader>,
    pub target_formats: Vec<Format>,
    pub depth_format: Format,
    pub sample_count: u32,
}

impl LinkedGraphics {
    pub fn new(
        state: GraphicsState,
        signature: &Arc<RootLayout>,
        target_formats: Vec<Format>,
        depth_format: Format,
        sample_count: u32,
    ) -> Result<Self> {
        let pipeline = Arc::new(GraphicsPipeline::new(state).map_err(|error| Error::invalid(error.to_string()))?);
        let GraphicsState { vertex_shader, pixel_shader, .. } = pipeline.state();
        let vertex = LinkedShader::new(vertex_shader, signature)?;
        let pixel = pixel_shader.as_ref().map(|shader| LinkedShader::new(shader, signature)).transpose()?;
        Ok(Self { pipeline, vertex, pixel, target_formats, depth_format, sample_count })
    }
}
