//! Shaders whose registers have been matched with a root signature.

use std::sync::Arc;

use emu_core::GraphicsPipeline;
use emu_shaders::{Binding, Shader};

use crate::root_signature::{Promises, RootLayout};
use crate::{Error, Format, Result, SamplerDesc};

/// Where a binding gets its view.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Location {
    /// From the constants or the address of this root parameter.
    Root {
        parameter: usize,
        promises: Promises,
    },
    /// From `count` descriptors, `offset` after the start of this parameter's table.
    Table {
        parameter: usize,
        offset: u32,
        count: u32,
        promises: Promises,
    },
    Static(SamplerDesc),
}

impl Location {
    pub fn parameter(&self) -> Option<usize> {
        if let Self::Root { parameter, .. } | Self::Table { parameter, .. } = self { Some(*parameter) } else { None }
    }

    pub fn promises(&self) -> Promises {
        if let Self::Root { promises, .. } | Self::Table { promises, .. } = self {
            *promises
        } else {
            Promises::default()
        }
    }
}

#[derive(Debug)]
pub(crate) struct LinkedShader {
    pub shader: Shader,
    locations: Vec<Location>,
}

impl LinkedShader {
    pub fn new(shader: &Shader, signature: &RootLayout) -> Result<Self> {
        let reflection = shader.reflection();
        let locate = |binding: &Binding| {
            signature.locate(binding, reflection.stage).map_err(|cause| {
                let Binding { name, class, register, space, .. } = binding;
                let (stage, entry, letter) = (reflection.stage, &reflection.entry, class.letter());
                Error::invalid(format!(
                    "the {stage} shader '{entry}' uses '{name}' at {letter}{register} of space {space}, which {cause}"
                ))
            })
        };
        Ok(Self { shader: shader.clone(), locations: reflection.bindings.iter().map(locate).collect::<Result<_>>()? })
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
