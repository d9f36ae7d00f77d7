//! HLSL, SPIR-V and Rust closures draw the same picture.

use emu12::glam::{Vec2, Vec4};
use emu12::testing::{Result, Rig, assert_race_free};
use emu12::*;

const SIZE: u32 = 64;
const FORMAT: Format = Format::R8G8B8A8Unorm;
const ROOT: &str = "RootConstants(num32BitConstants = 4, b0), DescriptorTable(SRV(t1)), StaticSampler(s2, filter = FILTER_MIN_MAG_MIP_LINEAR)";

fn hlsl() -> Result<[Shader; 2]> {
    let source = include_str!("rings.hlsl");
    Ok([Shader::from_hlsl(source, "vs", Stage::Vertex)?, Shader::from_hlsl(source, "ps", Stage::Pixel)?])
}

fn spirv() -> Result<[Shader; 2]> {
    let vs = Shader::from_spirv(include_bytes!("rings.vs.spv"), "vs", Stage::Vertex)?;
    Ok([vs, Shader::from_spirv(include_bytes!("rings.ps.spv"), "ps", Stage::Pixel)?])
}

fn closures() -> Result<[Shader; 2]> {
    let mut vs = RustShader::vertex("vs");
    let (id, position, uv) = (vs.input::<u32>("SV_VertexID"), vs.output::<Vec4>("SV_Position"), vs.output("TEXCOORD"));
    let vs = vs.build(move |vertex| {
        let corner = [Vec2::ZERO, 2.0 * Vec2::X, 2.0 * Vec2::Y][vertex.input(id) as usize];
        vertex.output(uv, corner);
        vertex.output(position, Vec4::new(corner.x * 2.0 - 1.0, 1.0 - corner.y * 2.0, 0.0, 1.0));
    })?;

    let mut ps = RustShader::pixel("ps");
    let (uv, colour, discard) = (ps.input::<Vec2>("TEXCOORD"), ps.output("SV_Target"), ps.discard());
    let (tint, palette, smooth) = (ps.constants::<Vec4>(0), ps.texture::<Vec4>(1, Dimension::Texture2D), ps.sampler(2));
    let ps = ps.build(move |pixel| {
        let uv = pixel.input(uv);
        let radius = (uv - 0.5).length();
        if radius > 0.48 {
            return pixel.discard(discard);
        }
        let rings = (0..).map(|ring| ring as f32 * 0.125).take_while(|&ring| ring < radius);
        let sum: Vec4 = rings.map(|ring| pixel.sample_level(palette, smooth, uv + ring, 0.0)).sum();
        pixel.output(colour, sum * pixel.constants(tint));
    })?;
    Ok([vs, ps])
}

fn draw(device: &Device, [vs, ps]: &[Shader; 2]) -> Result<Picture> {
    let rig = Rig::new(device)?;
    let (palette, screen) =
        (rig.render_target("palette", FORMAT, 4, 4)?, rig.render_target("screen", FORMAT, SIZE, SIZE)?);
    let root = device.create_root_signature(&ROOT.parse()?)?;
    let pipeline =
        device.create_graphics_pipeline_state(&GraphicsPipelineDesc::new(&root, vs).pixel_shader(ps, &[FORMAT]))?;
    rig.execute(|list| {
        list.clear_render_target_view(rig.rtv(&screen)?, [0.0, 0.0, 1.0, 1.0], &[]);
        list.clear_render_target_view(rig.rtv(&palette)?, [1.0, 0.2, 0.4, 1.0], &[]);
        list.clear_render_target_view(rig.rtv(&palette)?, [0.1, 1.0, 0.6, 1.0], &[Rect::new(1, 1, 2, 1)]);
        let (before, after) = (ResourceStates::RENDER_TARGET, ResourceStates::PIXEL_SHADER_RESOURCE);
        list.resource_barrier(&[ResourceBarrier::transition(&palette, before, after)]);
        rig.begin_pass(list, &pipeline, &screen)?;
        list.set_graphics_root_32bit_constants(0, &[0.25, 0.3, 0.2, 1.0].map(f32::to_bits), 0);
        list.set_graphics_root_descriptor_table(1, rig.srv(&palette)?);
        list.draw_instanced(3, 1, 0, 0);
        Ok(())
    })?;
    rig.read_texture(&screen, 0)
}

#[test]
fn all_three_kinds_draw_the_same_bytes() {
    let [first, others @ ..] = [hlsl(), spirv(), closures()].map(|shaders| {
        let shaders = shaders.unwrap();
        assert_race_free(1, |device| draw(device, &shaders))
    });
    assert_eq!(first.texel(0, 0), Some([0.0, 0.0, 1.0, 1.0]));
    assert_eq!(first.texel(5, SIZE / 2 + 10).map(|[red, ..]| red > 0.9), Some(true));
    assert_ne!(first.texel(SIZE / 2, SIZE / 2), first.texel(SIZE / 2, SIZE / 4));
    assert!(others.iter().all(|other| *other == first));
}
