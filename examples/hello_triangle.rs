//! The first D3D12 program, with nothing hidden: a triangle from a vertex buffer, presented and saved as a PNG.
//!
//! `cargo run --example hello_triangle`

use emu12::*;

type Fallible<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const SIZE: u32 = 256;
const FORMAT: Format = Format::R8G8B8A8Unorm;

const SHADERS: &str = "
struct Vertex { float4 position : SV_Position; float3 color : COLOR; };
Vertex vs(float2 position : POSITION, float3 color : COLOR) {
    Vertex vertex = { float4(position, 0, 1), color };
    return vertex;
}
float4 ps(Vertex vertex) : SV_Target { return float4(vertex.color, 1); }";

/// x, y, red, green, blue.
const VERTICES: [[f32; 5]; 3] = [[0.0, 0.8, 1.0, 0.0, 0.0], [0.8, -0.8, 0.0, 1.0, 0.0], [-0.8, -0.8, 0.0, 0.0, 1.0]];

fn render() -> Fallible<Picture> {
    let device = Device::new(DeviceDesc::default().panic_on(Severity::Warning));
    let queue = device.create_command_queue(CommandListType::Direct)?;
    let swap_chain = device.create_swap_chain(&queue, FORMAT, SIZE, SIZE, 2)?;
    let back_buffer = swap_chain.current_buffer();
    let rtv_heap = device.create_descriptor_heap(DescriptorHeapType::Rtv, 1, false)?;
    device.create_render_target_view(back_buffer, &ViewDesc::new(), rtv_heap.cpu(0))?;

    let root_signature = device.create_root_signature(&RootSignatureDesc::default())?;
    let desc = GraphicsPipelineDesc::new(&root_signature, &Shader::from_hlsl(SHADERS, "vs", Stage::Vertex)?)
        .pixel_shader(&Shader::from_hlsl(SHADERS, "ps", Stage::Pixel)?, &[FORMAT])
        .input_layout([
            InputElement::new("POSITION", 0, Format::R32G32Float),
            InputElement::new("COLOR", 0, Format::R32G32B32Float),
        ]);
    let pipeline = device.create_graphics_pipeline_state(&desc)?;

    let vertices = device.create_buffer(HeapType::Upload, size_of_val(&VERTICES) as u64)?;
    vertices.write(0, bytemuck::bytes_of(&VERTICES))?;

    let allocator = device.create_command_allocator(CommandListType::Direct);
    let mut list = device.create_command_list(CommandListType::Direct, &allocator)?;
    list.resource_barrier(&[ResourceBarrier::transition(
        back_buffer,
        ResourceStates::PRESENT,
        ResourceStates::RENDER_TARGET,
    )]);
    list.clear_render_target_view(rtv_heap.cpu(0), [0.0, 0.2, 0.4, 1.0], &[]);
    list.set_render_targets(&[rtv_heap.cpu(0)], None);
    list.set_viewport(Viewport::new(0.0, 0.0, SIZE as f32, SIZE as f32));
    list.set_scissor_rect(Rect::new(0, 0, SIZE, SIZE));
    list.set_graphics_root_signature(&root_signature);
    list.set_pipeline_state(&pipeline);
    list.set_primitive_topology(PrimitiveTopology::TriangleList);
    list.set_vertex_buffers(0, &[VertexBufferView::whole(&vertices, size_of_val(&VERTICES[0]) as u32)]);
    list.draw_instanced(3, 1, 0, 0);
    list.resource_barrier(&[ResourceBarrier::transition(
        back_buffer,
        ResourceStates::RENDER_TARGET,
        ResourceStates::PRESENT,
    )]);
    list.close()?;

    queue.execute_command_lists(&[&list])?;
    let frame = swap_chain.present()?;

    // Nothing may be dropped while the GPU still needs it.
    let fence = device.create_fence(0);
    queue.signal(&fence, 1)?;
    fence.wait(1)?;
    println!("{} cycles", device.cycles());
    Ok(Picture::new(SIZE, SIZE, FORMAT, frame.wait()?.to_vec())?)
}

fn main() -> Fallible<()> {
    render()?.save_png("hello_triangle.png")?;
    println!("wrote hello_triangle.png");
    Ok(())
}

#[test]
fn the_triangle_stands_on_the_clear_colour() {
    let picture = render().unwrap();
    assert_eq!(picture.texel(0, 0), Some([0.0, 0.2, 0.4, 1.0]));
    assert!(picture.texel(SIZE / 2, 30).unwrap()[0] > 0.9);
}
