//! A multisampled, shadowed scene with a mipmapped BC1 texture and a cube map, both uploaded as D3D12 requires.
//!
//! `cargo run --example textured_scene`

mod common;

use common::lit::{self, Object, SHADOW_SIZE};
use common::*;
use emu12::{ResourceStates as State, *};
use glam::{Vec2, Vec3};

const WIDTH: u32 = 640;
const HEIGHT: u32 = 360;
const SAMPLES: u32 = 4;

const BRICK: f32 = 0.0;
const FLOOR: f32 = 1.0;
const MIRROR: f32 = 2.0;
const SKY: f32 = 3.0;

const PIXEL_SHADER: &str = "
Texture2D bricks : register(t1);
TextureCube sky : register(t2);
SamplerState smooth : register(s0);
float4 scene_ps(Surface s) : SV_Target {
    float3 ray = normalize(s.world - EYE);
    if (material == 3) return sky.Sample(smooth, ray);
    if (material == 2) return sky.Sample(smooth, reflect(ray, normalize(s.normal))) * float4(0.6 + 0.4 * light(s), 1);
    float3 color = bricks.Sample(smooth, s.uv * (material == 1 ? 4 : 1)).rgb;
    return float4((material == 1 ? color.ggg * 1.5 : color) * light(s), 1);
}";

/// One mip of a brick wall, in BC1 blocks that choose between a brick's colour and the mortar's.
fn bricks([size, ..]: [u32; 3]) -> Vec<u8> {
    let rgb565 = |[red, green, blue]: [u32; 3]| ((red >> 3) << 11 | (green >> 2) << 5 | blue >> 3) as u16;
    let (scale, blocks) = (128 / size, size.div_ceil(4));
    let brick_at = |x: u32, y: u32| (x + y / 16 % 2 * 16, y);
    let block = |index: u32| {
        let (left, top) = (index % blocks * 4, index / blocks * 4);
        let (x, y) = brick_at(left * scale, top * scale);
        let shade = (x / 32 % 4 * 5 + y / 16 * 3) % 4 * 12;
        let selectors = (0..16).map(|texel| {
            let covered = (0..scale * scale)
                .map(|n| brick_at((left + texel % 4) * scale + n % scale, (top + texel / 4) * scale + n / scale));
            let mortar = covered.filter(|(x, y)| x % 32 < 2 || y % 16 < 2).count() as u32;
            // BC1 orders its four colours as first, second, then the two between.
            [1u32, 3, 2, 0][((mortar * 6 / (scale * scale)).div_ceil(2)) as usize] << (2 * texel)
        });
        let ends = u32::from(rgb565([220, 212, 196])) | u32::from(rgb565([160 + shade, 78 + shade, 58])) << 16;
        [ends.to_le_bytes(), selectors.sum::<u32>().to_le_bytes()].concat()
    };
    (0..blocks * blocks).flat_map(block).collect()
}

/// One face of a sky with a sun and bands of cloud, above brown ground.
fn sky(face: u32, [size, ..]: [u32; 3]) -> Vec<u8> {
    let texel = |index: u32| {
        let Vec2 { x: u, y: v } =
            (Vec2::new((index % size) as f32, (index / size) as f32) + 0.5) / size as f32 * 2.0 - 1.0;
        let faces = [[1.0, -v, -u], [-1.0, -v, u], [u, 1.0, v], [u, -1.0, -v], [u, -v, 1.0], [-u, -v, -1.0]];
        let ray = Vec3::from(faces[face as usize]).normalize();
        let clouds = ((ray.x * 5.0 + ray.y * 14.0).sin() * (ray.z * 6.0 - ray.y * 9.0).sin()).max(0.0) * 0.6;
        let air =
            Vec3::new(0.8, 0.87, 0.95).lerp(Vec3::new(0.2, 0.42, 0.85), ray.y.max(0.0).sqrt()).lerp(Vec3::ONE, clouds);
        let sun = ray.dot(Vec3::new(-3.0, 5.0, -2.0).normalize()).max(0.0).powi(90);
        let color = (air + sun).lerp(Vec3::new(0.33, 0.3, 0.26), (-ray.y * 6.0).clamp(0.0, 1.0));
        color.extend(1.0).to_array().map(|channel| (channel * 255.0) as u8)
    };
    (0..size * size).flat_map(texel).collect()
}

/// Records the copies that fill a texture, and gives the upload buffer, which has to outlive them.
fn upload(
    app: &App,
    list: &mut GraphicsCommandList,
    texture: &Resource,
    contents: impl Fn(u32, [u32; 3]) -> Vec<u8>,
) -> Fallible<Resource> {
    let footprints = app.device.copyable_footprints(texture.desc(), 0)?;
    let staging =
        app.device.create_buffer(HeapType::Upload, footprints.last().map_or(0, PlacedFootprint::end_bytes))?;
    for (subresource, footprint) in (0..).zip(footprints) {
        for (row, bytes) in (0..).zip(contents(subresource, footprint.size).chunks(footprint.row_bytes() as usize)) {
            staging.write(footprint.offset_bytes + row * u64::from(footprint.row_pitch_bytes), bytes)?;
        }
        let rows = TextureCopyLocation::Footprint(&staging, footprint);
        list.copy_texture_region(TextureCopyLocation::Subresource(texture, subresource), [0; 3], rows, None);
    }
    Ok(staging)
}

fn render(app: &App) -> Fallible<Picture> {
    let desc = ResourceDesc::texture_2d(FORMAT, WIDTH, HEIGHT);
    let color =
        app.resource("color", desc.samples(SAMPLES).flags(ResourceFlags::ALLOW_RENDER_TARGET), State::RENDER_TARGET)?;
    let resolved = app.resource("resolved", desc, State::RESOLVE_DEST)?;
    let wall =
        app.resource("bricks", ResourceDesc::texture_2d(Format::Bc1Unorm, 128, 128).mips(0), State::COPY_DEST)?;
    let cube_map = app.resource("sky", ResourceDesc::texture_2d(FORMAT, 64, 64).array(6), State::COPY_DEST)?;
    let (shadow_map, shadow_view) = lit::depth_buffer(app, "shadow_map", SHADOW_SIZE, SHADOW_SIZE, 1)?;
    let (_depth, depth_view) = lit::depth_buffer(app, "depth", WIDTH, HEIGHT, SAMPLES)?;
    let Vec3 { x, y, z } = lit::EYE;
    let [shadow_pipeline, scene_pipeline] =
        lit::pipelines(app, &format!("\n#define EYE float3({x}, {y}, {z}){PIXEL_SHADER}"), SAMPLES)?;

    let (cube, sphere) = (app.upload(&mesh::cube())?, app.upload(&mesh::sphere(32))?);
    let object = |mesh, centre: [f32; 3], scale: [f32; 3], material| Object {
        vertices: VertexBufferView::whole(mesh, mesh::STRIDE_BYTES),
        centre: centre.into(),
        scale: scale.into(),
        material,
    };
    let casters = [
        object(&cube, [-2.0, 1.0, -0.5], [1.0; 3], BRICK),
        object(&cube, [2.8, 0.5, -1.6], [0.5; 3], BRICK),
        object(&sphere, [0.9, 1.25, 0.3], [1.25; 3], MIRROR),
        object(&cube, [0.0, -0.1, 0.0], [4.5, 0.1, 4.5], FLOOR),
    ];

    let mut list = app.list(CommandListType::Direct)?;
    let _staging = [upload(app, &mut list, &wall, |_, size| bricks(size))?, upload(app, &mut list, &cube_map, sky)?];
    lit::set_views(&mut list, WIDTH as f32 / HEIGHT as f32);

    list.clear_depth_stencil_view(shadow_view, Some(1.0), None, &[]);
    frame(&mut list, 0, 0, SHADOW_SIZE, SHADOW_SIZE);
    list.set_render_targets(&[], Some(shadow_view));
    list.set_pipeline_state(&shadow_pipeline);
    casters.iter().for_each(|object| object.draw(&mut list));
    list.resource_barrier(&[
        ResourceBarrier::transition(&shadow_map, State::DEPTH_WRITE, State::PIXEL_SHADER_RESOURCE),
        ResourceBarrier::transition(&wall, State::COPY_DEST, State::PIXEL_SHADER_RESOURCE),
        ResourceBarrier::transition(&cube_map, State::COPY_DEST, State::PIXEL_SHADER_RESOURCE),
    ]);

    list.clear_depth_stencil_view(depth_view, Some(1.0), None, &[]);
    frame(&mut list, 0, 0, WIDTH, HEIGHT);
    list.set_render_targets(&[app.rtv(&color)?], Some(depth_view));
    list.set_pipeline_state(&scene_pipeline);
    list.set_graphics_root_descriptor_table(TEXTURES, app.srvs(&[&shadow_map, &wall, &cube_map])?);
    casters.iter().chain([&object(&cube, [0.0; 3], [60.0; 3], SKY)]).for_each(|object| object.draw(&mut list));
    list.resource_barrier(&[ResourceBarrier::transition(&color, State::RENDER_TARGET, State::RESOLVE_SOURCE)]);
    list.resolve_subresource(&resolved, 0, &color, 0, FORMAT);
    submit(&app.queue, list)?;
    picture(&resolved)
}

fn main() -> Fallible {
    save(&verify(render)?, "textured_scene")
}

#[test]
fn the_sky_is_blue_and_the_bricks_are_red() {
    let picture = verify(render).unwrap();
    let count = |test: fn(&[u8]) -> bool| picture.bytes().chunks(4).filter(|texel| test(texel)).count();
    assert!(count(|texel| texel[2] > 200 && texel[2] > texel[0]) > 10_000);
    assert!(count(|texel| u32::from(texel[0]) > 2 * u32::from(texel[2])) > 3000);
}
