//! A shadow-mapped scene, recorded on several threads.
//!
//! Each worker records its share of the shadow pass and of the scene. The main thread records the three lists that
//! hold all the barriers: before the shadows, between the passes, and after the scene. One call submits them all.
//!
//! `cargo run --example multithreading`

mod common;

use common::lit::{self, Object, SHADOW_SIZE};
use common::*;
use emu12::{ResourceStates as State, *};
use glam::Vec3;

const WIDTH: u32 = 640;
const HEIGHT: u32 = 360;
const WORKERS: usize = 3;

const PIXEL_SHADER: &str = "
float4 scene_ps(Surface s) : SV_Target {
    float3 color = material < 0 ? 0.8 : 0.6 + 0.35 * cos(material + float3(0, 2, 4));
    return float4(color * light(s), 1);
}";

fn objects(vertices: VertexBufferView) -> Vec<Object> {
    let floor = Object { vertices, centre: Vec3::new(0.0, -0.1, 0.0), scale: Vec3::new(4.5, 0.1, 4.5), material: -1.0 };
    let tower = |index: u32| {
        let height = 0.2 + (index * 7 % 11) as f32 * 0.08;
        let centre = Vec3::new((index % 5) as f32 * 1.6 - 3.2, height, (index / 5) as f32 * 1.6 - 3.2);
        Object { vertices, centre, scale: Vec3::new(0.35, height, 0.35), material: index as f32 }
    };
    (0..25).map(tower).chain([floor]).collect()
}

fn render(app: &App) -> Fallible<Picture> {
    let swap_chain = app.device.create_swap_chain(&app.queue, FORMAT, WIDTH, HEIGHT, 2)?;
    let screen = swap_chain.current_buffer();
    let (shadow_map, shadow_view) = lit::depth_buffer(app, "shadow_map", SHADOW_SIZE, SHADOW_SIZE, 1)?;
    let (_depth, depth_view) = lit::depth_buffer(app, "depth", WIDTH, HEIGHT, 1)?;
    let (screen_view, textures) = (app.rtv(screen)?, app.srvs(&[&shadow_map])?);
    let [shadow_pipeline, scene_pipeline] = &lit::pipelines(app, PIXEL_SHADER, 1)?;
    let cube = app.upload(&mesh::cube())?;
    let objects = objects(VertexBufferView::whole(&cube, mesh::STRIDE_BYTES));

    let lists = |count, name: &str| {
        (0..count).map(|_| Ok(app.list(CommandListType::Direct)?.named(name))).collect::<Fallible<Vec<_>>>()
    };
    let (mut pre, mut mid, mut post) = (lists(1, "pre")?, lists(1, "mid")?, lists(1, "post")?);
    let (mut shadows, mut scenes) = (lists(WORKERS, "shadows")?, lists(WORKERS, "scene")?);

    std::thread::scope(|scope| {
        let shares = objects.chunks(objects.len().div_ceil(WORKERS));
        for ((shadow, scene), share) in shadows.iter_mut().zip(&mut scenes).zip(shares) {
            scope.spawn(move || {
                frame(shadow, 0, 0, SHADOW_SIZE, SHADOW_SIZE);
                shadow.set_render_targets(&[], Some(shadow_view));
                shadow.set_pipeline_state(shadow_pipeline);

                frame(scene, 0, 0, WIDTH, HEIGHT);
                scene.set_render_targets(&[screen_view], Some(depth_view));
                scene.set_pipeline_state(scene_pipeline);
                scene.set_graphics_root_descriptor_table(TEXTURES, textures);

                for list in [shadow, scene] {
                    lit::set_views(list, WIDTH as f32 / HEIGHT as f32);
                    share.iter().for_each(|object| object.draw(list));
                }
            });
        }

        pre[0].resource_barrier(&[ResourceBarrier::transition(screen, State::PRESENT, State::RENDER_TARGET)]);
        pre[0].clear_render_target_view(screen_view, [0.55, 0.7, 0.9, 1.0], &[]);
        pre[0].clear_depth_stencil_view(shadow_view, Some(1.0), None, &[]);
        pre[0].clear_depth_stencil_view(depth_view, Some(1.0), None, &[]);
        mid[0].resource_barrier(&[ResourceBarrier::transition(
            &shadow_map,
            State::DEPTH_WRITE,
            State::PIXEL_SHADER_RESOURCE,
        )]);
        post[0].resource_barrier(&[
            ResourceBarrier::transition(&shadow_map, State::PIXEL_SHADER_RESOURCE, State::DEPTH_WRITE),
            ResourceBarrier::transition(screen, State::RENDER_TARGET, State::PRESENT),
        ]);
    });

    let mut all: Vec<_> = [pre, shadows, mid, scenes, post].into_iter().flatten().collect();
    all.iter_mut().try_for_each(GraphicsCommandList::close)?;
    app.queue.execute_command_lists(&all.iter().collect::<Vec<_>>())?;
    Ok(Picture::new(WIDTH, HEIGHT, FORMAT, swap_chain.present()?.wait()?.to_vec())?)
}

fn main() -> Fallible {
    save(&verify(render)?, "multithreading")
}

#[test]
fn the_floor_is_partly_lit_and_partly_in_shadow() {
    let picture = verify(render).unwrap();
    let ambient_floor = [49, 57, 73, 255];
    let shadowed = picture.bytes().chunks(4).filter(|texel| *texel == ambient_floor).count();
    assert!((2000..40_000).contains(&shadowed), "{shadowed}");
}
