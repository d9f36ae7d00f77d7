//! Pipeline states.

use std::sync::Arc;

use emu_core::{
    Blend, BlendDesc, DepthStencilDesc, Format, GraphicsState, InputElement, RasterizerDesc, StreamOutputDesc,
    TargetBlend,
};
use emu_shaders::{Shader, Stage};

use super::lifetime::{Lifetime, released};
use super::root_signature::RootSignature;
use super::shared::Device;
use crate::common::error::{Result, require};
use crate::common::origin::Site;
use crate::diagnostic::{Code, Violation};
use crate::linked::{LinkedGraphics, LinkedShader};
use crate::stream::event::ObjectKind;

pub(super) const MAX_TARGETS: usize = 8;

/// Shaders and fixed functions for draws. By default nothing is blended, culled or depth-tested.
#[doc(alias = "D3D12_GRAPHICS_PIPELINE_STATE_DESC")]
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub struct GraphicsPipelineDesc {
    pub root_signature: RootSignature,
    pub vertex_shader: Shader,
    pub pixel_shader: Option<Shader>,
    pub input_layout: Vec<InputElement>,
    pub stream_output: Option<StreamOutputDesc>,
    pub blend: BlendDesc,
    pub sample_mask: u32,
    pub rasterizer: RasterizerDesc,
    pub depth_stencil: DepthStencilDesc,
    /// The index that restarts a strip.
    pub strip_cut: Option<u32>,
    /// By slot; `Unknown` for one that is not used.
    pub rtv_formats: Vec<Format>,
    pub dsv_format: Format,
    pub sample_count: u32,
}

impl GraphicsPipelineDesc {
    /// A vertex shader alone, with no targets.
    pub fn new(root_signature: &RootSignature, vertex_shader: &Shader) -> Self {
        Self {
            root_signature: root_signature.clone(),
            vertex_shader: vertex_shader.clone(),
            pixel_shader: None,
            input_layout: Vec::new(),
            stream_output: None,
            blend: BlendDesc::default(),
            sample_mask: u32::MAX,
            rasterizer: RasterizerDesc::default(),
            depth_stencil: DepthStencilDesc::default(),
            strip_cut: None,
            rtv_formats: Vec::new(),
            dsv_format: Format::Unknown,
            sample_count: 1,
        }
    }

    /// With a pixel shader that draws to targets of these formats.
    pub fn pixel_shader(self, shader: &Shader, rtv_formats: &[Format]) -> Self {
        Self { pixel_shader: Some(shader.clone()), rtv_formats: rtv_formats.into(), ..self }
    }

    /// With these vertex attributes.
    pub fn input_layout(self, elements: impl IntoIterator<Item = InputElement>) -> Self {
        Self { input_layout: elements.into_iter().collect(), ..self }
    }

    /// With this blend, which a [`TargetBlend`](crate::TargetBlend) gives to every target.
    pub fn blend(self, blend: impl Into<BlendDesc>) -> Self {
        Self { blend: blend.into(), ..self }
    }

    /// With these tests, on a depth buffer of this format.
    pub fn depth_stencil(self, depth_stencil: DepthStencilDesc, dsv_format: Format) -> Self {
        Self { depth_stencil, dsv_format, ..self }
    }

    /// For targets with this many samples a pixel.
    pub fn samples(self, sample_count: u32) -> Self {
        Self { sample_count, ..self }
    }
}

/// A graphics or compute pipeline. It holds no GPU memory, so any device can use it.
///
/// Its last handle must not go while a list that uses it is in flight. Before the list is submitted, a plain drop
/// leaves it to the list, but [`release`](Self::release) does not.
#[doc(alias = "ID3D12PipelineState")]
#[derive(Clone, Debug)]
pub struct PipelineState {
    pub(super) lifetime: Arc<Lifetime>,
    pub(super) signature: RootSignature,
    pub(super) linked: Program,
}

released!(PipelineState, lifetime, signature.lifetime);

#[derive(Clone, Debug)]
pub(super) enum Program {
    Graphics(Arc<LinkedGraphics>),
    Compute(Arc<LinkedShader>),
}

impl PipelineState {
    /// The root signature that it was made with.
    pub fn root_signature(&self) -> &RootSignature {
        &self.signature
    }
}

impl Device {
    /// Links a graphics pipeline.
    #[track_caller]
    pub fn create_graphics_pipeline_state(&self, desc: &GraphicsPipelineDesc) -> Result<PipelineState> {
        let GraphicsPipelineDesc { root_signature: signature, rtv_formats, dsv_format, sample_count, .. } = desc;
        require!(
            rtv_formats.len() <= MAX_TARGETS,
            "a pipeline has at most {MAX_TARGETS} targets, not {}",
            rtv_formats.len()
        );
        for (format, blend) in
            rtv_formats.iter().zip(&desc.blend.targets).filter(|(format, _)| **format != Format::Unknown)
        {
            require!(format.is_renderable(), "a render target cannot have the format {format}");
            require!(!(format.is_integer() && blend.is_enabled()), "a target of the format {format} cannot be blended");
        }
        require!(*dsv_format == Format::Unknown || dsv_format.is_depth(), "{dsv_format} is not a depth format");
        require!(matches!(sample_count, 1 | 2 | 4 | 8), "a pipeline has 1, 2, 4 or 8 samples, not {sample_count}");
        let state = GraphicsState {
            vertex_shader: desc.vertex_shader.clone(),
            pixel_shader: desc.pixel_shader.clone(),
            input_layout: desc.input_layout.clone(),
            stream_output: desc.stream_output.clone(),
            blend: desc.blend,
            sample_mask: desc.sample_mask,
            rasterizer: desc.rasterizer,
            depth_stencil: desc.depth_stencil,
            strip_cut: desc.strip_cut,
        };
        let linked = LinkedGraphics::new(state, &signature.layout, rtv_formats.clone(), *dsv_format, *sample_count)?;
        let site = Site::host("create_graphics_pipeline_state");
        if let Some(violation) = desc.blend.targets.iter().find_map(colour_in_alpha) {
            self.0.report(violation.at(&site));
        }
        let lifetime = Lifetime::new(&self.0, ObjectKind::Pipeline, site);
        Ok(PipelineState { lifetime, signature: signature.clone(), linked: Program::Graphics(Arc::new(linked)) })
    }

    /// Links a compute pipeline.
    #[track_caller]
    pub fn create_compute_pipeline_state(
        &self,
        root_signature: &RootSignature,
        shader: &Shader,
    ) -> Result<PipelineState> {
        let (stage, entry) = (shader.reflection().stage, &shader.reflection().entry);
        require!(stage == Stage::Compute, "'{entry}' is a {stage} shader, not a compute shader");
        let linked = Program::Compute(Arc::new(LinkedShader::new(shader, &root_signature.layout)?));
        let lifetime = Lifetime::new(&self.0, ObjectKind::Pipeline, Site::host("create_compute_pipeline_state"));
        Ok(PipelineState { lifetime, signature: root_signature.clone(), linked })
    }
}

/// D3D12 allows no colour factor in the alpha equation. The blender takes such a factor's alpha.
fn colour_in_alpha(target: &TargetBlend) -> Option<Violation> {
    use Blend::*;
    let is_colour = |(factor, _): &(Blend, u32)| {
        matches!(factor, SrcColor | InvSrcColor | DestColor | InvDestColor | Src1Color | InvSrc1Color)
    };
    let (factor, id) = [(target.alpha.src, 114), (target.alpha.dest, 115)].into_iter().find(is_colour)?;
    let message = format!("the alpha equation has the colour factor {factor:?}");
    Some(Violation::new(Code::InvalidPipeline, message, "use the alpha factor of the same name").id(id))
}
