//! Links an input layout, two shaders and stream output into the tables that draws run from.

use emu_shaders::{Interpolation, Sampling, ScalarKind, Shader, Stage, SystemValue, Varying};

use super::blend::BlendDesc;
use super::depth_stencil::DepthStencilDesc;
use super::rasterizer::RasterizerDesc;
use super::streams::{InputElement, StreamOutputDesc};
use crate::format::Format;
use crate::format::table::Numeric;

/// The state that a graphics pipeline is made from. Target formats and sample counts come with each draw.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub struct GraphicsState {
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
}

/// Why the parts of a pipeline do not fit together.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct LinkError(String);

/// A vertex-shader input that comes from a buffer.
#[derive(Clone, Debug)]
pub(crate) struct Attribute {
    pub slot: usize,
    pub components: usize,
    pub buffer: u32,
    pub offset_bytes: u32,
    pub format: Format,
    pub instance_step_rate: Option<u32>,
}

/// One scalar on its way from the vertex shader to the pixel shader.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interpolant {
    pub output_slot: usize,
    pub input_slot: usize,
    pub interpolation: Interpolation,
    pub sampling: Sampling,
    pub of_corner: Option<OfCorner>,
}

/// An interpolant that depends on a vertex's place in its primitive.
#[derive(Clone, Copy, Debug)]
pub(crate) enum OfCorner {
    /// A barycentric coordinate: 1 at this corner, and 0 at the others.
    Weight(usize),
    /// The output as this corner has it.
    Value(usize),
}

/// One streamed word.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Streamed {
    pub output_slot: usize,
    pub buffer: usize,
    pub offset_bytes: u32,
}

/// A linked graphics pipeline.
#[derive(Debug)]
pub struct GraphicsPipeline {
    pub(crate) state: GraphicsState,
    pub(crate) attributes: Vec<Attribute>,
    /// The output slot of `SV_Position`, if primitives are rasterised.
    pub(crate) position: Option<usize>,
    pub(crate) clip_distances: Vec<usize>,
    pub(crate) cull_distances: Vec<usize>,
    pub(crate) interpolants: Vec<Interpolant>,
    pub(crate) streamed: Vec<Streamed>,
    pub(crate) stream_strides: [u32; 4],
}

impl GraphicsPipeline {
    /// Matches the stages' inputs and outputs by semantic.
    pub fn new(state: GraphicsState) -> Result<Self, LinkError> {
        for (shader, stage) in
            [(Some(&state.vertex_shader), Stage::Vertex), (state.pixel_shader.as_ref(), Stage::Pixel)]
        {
            if let Some(found) = shader.map(Shader::reflection).filter(|found| found.stage != stage) {
                return Err(LinkError(format!(
                    "'{}' is a {:?} shader, not a {stage:?} shader",
                    found.entry, found.stage
                )));
            }
        }
        let outputs = &state.vertex_shader.reflection().outputs;
        let slots_of = |value| -> Vec<usize> {
            let matching = outputs.iter().filter(|output| output.system_value == Some(value));
            matching.flat_map(|output| output.slot..output.slot + output.components as usize).collect()
        };
        if !slots_of(SystemValue::ViewportArrayIndex).is_empty() {
            return Err(LinkError("SV_ViewportArrayIndex is not supported; draw to each viewport in turn".into()));
        }
        if !slots_of(SystemValue::RenderTargetArrayIndex).is_empty() {
            return Err(LinkError("SV_RenderTargetArrayIndex is not supported; draw to each slice in turn".into()));
        }
        let rasterises = state.stream_output.as_ref().is_none_or(|stream| stream.rasterize);
        let position = match slots_of(SystemValue::Position)[..] {
            _ if !rasterises => None,
            [first, _, _, _] => Some(first),
            _ => return Err(LinkError("the vertex shader does not output a float4 SV_Position".into())),
        };
        let (streamed, stream_strides) = link_stream_output(&state, outputs)?;
        Ok(Self {
            attributes: link_attributes(&state)?,
            position,
            clip_distances: slots_of(SystemValue::ClipDistance),
            cull_distances: slots_of(SystemValue::CullDistance),
            interpolants: link_interpolants(&state, outputs)?,
            streamed,
            stream_strides,
            state,
        })
    }

    /// What it was made from.
    pub fn state(&self) -> &GraphicsState {
        &self.state
    }

    /// Whether a draw fetches from this vertex buffer.
    pub fn reads_vertex_buffer(&self, slot: u32) -> bool {
        self.attributes.iter().any(|attribute| attribute.buffer == slot)
    }

    /// Whether a draw can change this render target.
    pub fn writes_target(&self, slot: u32) -> bool {
        let enabled = self.state.blend.targets.get(slot as usize).is_some_and(|blend| !blend.write_mask.is_empty());
        enabled && self.position.is_some() && self.pixel_output(SystemValue::Target, slot).is_some()
    }

    pub(crate) fn pixel_output(&self, value: SystemValue, index: u32) -> Option<&Varying> {
        let outputs = &self.state.pixel_shader.as_ref()?.reflection().outputs;
        outputs.iter().find(|output| output.system_value == Some(value) && output.index == index)
    }
}

fn find<'a>(varyings: &'a [Varying], semantic: &str, index: u32) -> Option<&'a Varying> {
    varyings.iter().find(|varying| varying.semantic.eq_ignore_ascii_case(semantic) && varying.index == index)
}

fn link_attributes(state: &GraphicsState) -> Result<Vec<Attribute>, LinkError> {
    let mut ends = [0u32; 32];
    let mut placed = Vec::new();
    for element in &state.input_layout {
        let InputElement { semantic, semantic_index, format, input_slot, .. } = element;
        let fail = |cause: String| LinkError(format!("input element {semantic}{semantic_index} {cause}"));
        if format.numeric() == Numeric::Typeless || format.is_block_compressed() || format.is_depth() {
            return Err(fail(format!("cannot have the format {format}")));
        }
        let end = ends
            .get_mut(*input_slot as usize)
            .ok_or_else(|| fail(format!("is in slot {input_slot}; the last is 31")))?;
        let offset = element.offset_bytes.unwrap_or(end.next_multiple_of(format.element_bytes().min(4)));
        if offset > 2048 {
            return Err(fail(format!("is at offset {offset}; a vertex has at most 2048 bytes")));
        }
        *end = offset + format.element_bytes();
        placed.push((element, offset));
    }
    let mut attributes = Vec::new();
    for input in state.vertex_shader.reflection().inputs.iter().filter(|input| input.system_value.is_none()) {
        let Varying { semantic, index, .. } = input;
        let found = placed
            .iter()
            .find(|(element, _)| element.semantic.eq_ignore_ascii_case(semantic) && element.semantic_index == *index);
        match found {
            _ if input.used == 0 => {}
            Some(&(element, offset_bytes)) => attributes.push(Attribute {
                slot: input.slot,
                components: input.components as usize,
                buffer: element.input_slot,
                offset_bytes,
                format: element.format,
                instance_step_rate: element.instance_step_rate,
            }),
            None => {
                return Err(LinkError(format!(
                    "the vertex shader reads {semantic}{index}, which the input layout lacks"
                )));
            }
        }
    }
    Ok(attributes)
}

fn link_interpolants(state: &GraphicsState, outputs: &[Varying]) -> Result<Vec<Interpolant>, LinkError> {
    let mut interpolants = Vec::new();
    for input in state.pixel_shader.iter().flat_map(|shader| &shader.reflection().inputs) {
        let Varying { semantic, index, interpolation, sampling, .. } = input;
        let used = (0..input.components).filter(|component| input.used >> component & 1 == 1);
        if input.system_value == Some(SystemValue::Barycentrics) && !outputs.is_empty() {
            interpolants.extend(used.map(|corner| Interpolant {
                output_slot: 0,
                input_slot: input.slot + corner as usize,
                interpolation: *interpolation,
                sampling: *sampling,
                of_corner: Some(OfCorner::Weight(corner as usize)),
            }));
            continue;
        }
        if !matches!(input.system_value, None | Some(SystemValue::ClipDistance | SystemValue::CullDistance)) {
            continue;
        }
        for component in used {
            let output =
                find(outputs, semantic, *index).filter(|output| component < output.components).ok_or_else(|| {
                    let letter = ["x", "y", "z", "w"][component as usize % 4];
                    LinkError(format!(
                        "the pixel shader reads {semantic}{index}.{letter}, which the vertex shader does not output"
                    ))
                })?;
            interpolants.push(Interpolant {
                output_slot: output.slot + component as usize,
                input_slot: input.slot + component as usize,
                interpolation: if input.scalar == ScalarKind::Float {
                    input.interpolation
                } else {
                    Interpolation::Flat
                },
                sampling: input.sampling,
                of_corner: input.vertex.map(|corner| OfCorner::Value(corner.into())),
            });
        }
    }
    Ok(interpolants)
}

fn link_stream_output(state: &GraphicsState, outputs: &[Varying]) -> Result<(Vec<Streamed>, [u32; 4]), LinkError> {
    let (mut streamed, mut ends) = (Vec::new(), [0u32; 4]);
    let Some(stream) = &state.stream_output else { return Ok((streamed, ends)) };
    for (position, entry) in stream.entries.iter().enumerate() {
        let fail = |cause: &str| LinkError(format!("stream-output entry {position} {cause}"));
        let buffer = entry.output_slot as usize;
        let end = ends.get_mut(buffer).ok_or_else(|| fail("names a buffer above 3"))?;
        if let Some(semantic) = &entry.semantic {
            let output = find(outputs, semantic, entry.semantic_index)
                .filter(|output| entry.start_component.saturating_add(entry.component_count) <= output.components)
                .ok_or_else(|| {
                    fail(&format!("names components of {semantic} that the vertex shader does not output"))
                })?;
            streamed.extend((0..entry.component_count).map(|word| Streamed {
                output_slot: output.slot + (entry.start_component + word) as usize,
                buffer,
                offset_bytes: *end + word * 4,
            }));
        }
        *end = end.saturating_add(entry.component_count.saturating_mul(4));
        let stride = stream.strides[buffer];
        if *end > if stride == 0 { 2048 } else { stride } || stride > 2048 || stride % 4 != 0 {
            return Err(fail("does not fit its buffer's stride, which must be a multiple of 4 up to 2048"));
        }
    }
    Ok((streamed, std::array::from_fn(|buffer| ends[buffer].max(stream.strides[buffer]))))
}
