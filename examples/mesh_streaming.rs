//! A copy queue streams meshes into one end of a vertex buffer while the direct queue draws from the other.
//!
//! Buffers allow one writer beside readers of other bytes, as long as nobody transitions them: both queues rely on
//! promotion. A fence tells the direct queue how many meshes have arrived.
//!
//! `cargo run --example mesh_streaming`

mod common;

use common::*;
use emu12::*;

const SIZE: u32 = 256;
const MESHES: u32 = 16;

const SHADERS: &str = "
cbuffer Constants : register(b0) { uint cell; };
struct Varyings { float4 position : SV_Position; float3 normal : NORMAL; };
Varyings vs(float3 position : POSITION, float3 normal : NORMAL) {
    float2 centre = float2(cell % 4, 3 - cell / 4) * 0.5 - 0.75;
    Varyings result = { float4(centre + position.xy * 0.23, 0.5, 1), normal };
    return result;
}
float4 ps(Varyings v) : SV_Target { return float4(v.normal * 0.5 + 0.5, 1); }";

fn render(app: &App) -> Fallible<Picture> {
    let mut desc = app.pipeline_desc(SHADERS, "vs", "ps")?.input_layout(mesh::input_layout());
    desc.rasterizer.cull_mode = CullMode::Back;
    let pipeline = app.device.create_graphics_pipeline_state(&desc)?;
    let (target, view) = app.target("target", SIZE)?;
    let pool = app.resource("pool", ResourceDesc::buffer(1 << 20), ResourceStates::COMMON)?;
    let copy_queue = app.device.create_command_queue(CommandListType::Copy)?.named("copy");
    let arrived = app.device.create_fence(0).named("arrived");

    let (mut first_vertex, mut staging) = (0, Vec::new());
    for cell in 0..MESHES {
        let vertices = mesh::sphere(3 + cell);
        let upload = app.upload(&vertices)?;
        let mut list = app.list(CommandListType::Copy)?;
        list.copy_buffer_region(&pool, u64::from(first_vertex * mesh::STRIDE_BYTES), &upload, 0, upload.desc().width);
        submit(&copy_queue, list)?;
        copy_queue.signal(&arrived, u64::from(cell) + 1)?;
        // Lists keep nothing alive, and the copy has not run yet.
        staging.push(upload);

        // The view spans bytes that later copies write. Only the bytes that a draw fetches count.
        app.queue.wait(&arrived, u64::from(cell) + 1)?;
        let mut list = app.list(CommandListType::Direct)?;
        frame(&mut list, 0, 0, SIZE, SIZE);
        list.set_render_targets(&[view], None);
        list.set_pipeline_state(&pipeline);
        list.set_vertex_buffers(0, &[VertexBufferView::whole(&pool, mesh::STRIDE_BYTES)]);
        list.set_graphics_root_32bit_constants(CONSTANTS, &[cell], 0);
        list.draw_instanced(vertices.len() as u32, 1, first_vertex, 0);
        submit(&app.queue, list)?;
        first_vertex += vertices.len() as u32;
    }
    picture(&target)
}

fn main() -> Fallible {
    save(&verify(render)?, "mesh_streaming")
}

#[test]
fn every_mesh_arrives() {
    let picture = verify(render).unwrap();
    assert!((0..MESHES).all(|cell| picture.texel(cell % 4 * 64 + 32, cell / 4 * 64 + 32).unwrap()[3] == 1.0));
}
