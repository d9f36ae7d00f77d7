//! The Rust side of `lit.hlsl`.

use emu12::*;
use glam::Vec3;
use glam::camera::lh::{proj::directx, view::look_at_mat4};

use super::{App, CONSTANTS, Fallible, mesh};

pub const SHADERS: &str = include_str!("lit.hlsl");
pub const EYE: Vec3 = Vec3::new(3.0, 3.2, -8.0);
pub const DEPTH: Format = Format::D32Float;
pub const SHADOW_SIZE: u32 = 1024;

/// One draw of a mesh.
#[derive(Clone, Copy)]
pub struct Object {
    pub vertices: VertexBufferView,
    pub centre: Vec3,
    pub scale: Vec3,
    pub material: f32,
}

impl Object {
    #[track_caller]
    pub fn draw(&self, list: &mut GraphicsCommandList) {
        let constants = [self.centre.extend(self.material), self.scale.extend(0.0)].map(|part| part.to_array());
        list.set_graphics_root_32bit_constants(CONSTANTS, bytemuck::cast_slice(&constants), 32);
        list.set_vertex_buffers(0, &[self.vertices]);
        list.draw_instanced((self.vertices.size_bytes / u64::from(mesh::STRIDE_BYTES)) as u32, 1, 0, 0);
    }
}

/// Sets the camera's and the light's matrices.
pub fn set_views(list: &mut GraphicsCommandList, aspect: f32) {
    let camera = directx::perspective(0.75, aspect, 0.5, 200.0) * look_at_mat4(EYE, Vec3::new(0.0, 0.6, 0.0), Vec3::Y);
    let light = directx::orthographic(-7.0, 7.0, -7.0, 7.0, 0.0, 24.0)
        * look_at_mat4(Vec3::new(-6.0, 10.0, -4.0), Vec3::ZERO, Vec3::Y);
    list.set_graphics_root_32bit_constants(
        CONSTANTS,
        bytemuck::cast_slice(&[camera.to_cols_array(), light.to_cols_array()]),
        0,
    );
}

/// A depth buffer in `DEPTH_WRITE` that shaders can sample, and its view.
pub fn depth_buffer(
    app: &App,
    name: &str,
    width: u32,
    height: u32,
    samples: u32,
) -> Fallible<(Resource, CpuDescriptorHandle)> {
    let desc = ResourceDesc::texture_2d(DEPTH.family(), width, height).samples(samples);
    let depth = app.resource(name, desc.flags(ResourceFlags::ALLOW_DEPTH_STENCIL), ResourceStates::DEPTH_WRITE)?;
    let view = app.dsv(&depth)?;
    Ok((depth, view))
}

/// The pipelines of the shadow pass, and of the scene with a pixel shader `scene_ps` that follows `lit.hlsl`.
pub fn pipelines(app: &App, pixel_shader: &str, samples: u32) -> Fallible<[PipelineState; 2]> {
    let shadow =
        GraphicsPipelineDesc::new(&app.root_signature, &Shader::from_hlsl(SHADERS, "shadow_vs", Stage::Vertex)?);
    let scene = app.pipeline_desc(&format!("{SHADERS}{pixel_shader}"), "scene_vs", "scene_ps")?.samples(samples);
    let finish = |desc: GraphicsPipelineDesc| {
        let desc =
            desc.input_layout(mesh::input_layout()).depth_stencil(DepthStencilDesc::write(ComparisonFunc::Less), DEPTH);
        app.device.create_graphics_pipeline_state(&desc)
    };
    Ok([finish(shadow)?, finish(scene)?])
}
