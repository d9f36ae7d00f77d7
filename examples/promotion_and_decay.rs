//! A buffer is copied to, changed by a shader and drawn from, with one barrier in all.
//!
//! A buffer's first use in a submission promotes it from `COMMON` for free, and it decays to `COMMON` when the
//! submission ends. A plain texture promotes only to copy and shader-resource states, and decays only from reads.
//!
//! `cargo run --example promotion_and_decay`

mod common;

use common::*;
use emu12::{ResourceStates as State, *};

const SIZE: u32 = 256;

const SHADERS: &str = "
RWStructuredBuffer<float> writable : register(u0);
[numthreads(16, 1, 1)] void square(uint i : SV_DispatchThreadID) { writable[i] *= writable[i]; }

StructuredBuffer<float> heights : register(t0);
Texture1D palette : register(t1);
float4 bars(Screen s) : SV_Target {
    uint bar = s.uv.x * 16;
    return 1 - s.uv.y < heights[bar] ? palette.Load(int2(bar, 0)) : float4(0.1, 0.1, 0.1, 1);
}";

fn render(app: &App) -> Fallible<Picture> {
    let (target, view) = app.target("target", SIZE)?;
    let heights =
        app.resource("heights", ResourceDesc::buffer(64).flags(ResourceFlags::ALLOW_UNORDERED_ACCESS), State::COMMON)?;
    let palette = app.resource("palette", ResourceDesc::texture_1d(FORMAT, 16), State::COMMON)?;
    let ramp = app.upload(&std::array::from_fn::<_, 16, _>(|bar| (bar + 1) as f32 / 16.0))?;
    let colors =
        app.upload(&std::array::from_fn::<_, 16, _>(|bar| [bar as u8 * 16, 160, 255 - bar as u8 * 16, 255]))?;
    let footprint = app.device.copyable_footprints(palette.desc(), 0)?[0];

    // Both promote to COPY_DEST. On a copy queue, even the texture decays afterwards.
    let copy_queue = app.device.create_command_queue(CommandListType::Copy)?;
    let mut list = app.list(CommandListType::Copy)?;
    list.copy_resource(&heights, &ramp);
    list.copy_texture_region(
        TextureCopyLocation::Subresource(&palette, 0),
        [0; 3],
        TextureCopyLocation::Footprint(&colors, footprint),
        None,
    );
    submit(&copy_queue, list)?;
    let copied = app.device.create_fence(0);
    copy_queue.signal(&copied, 1)?;
    app.queue.wait(&copied, 1)?;

    // The buffer promotes to UNORDERED_ACCESS. A promoted write state promotes no further, so reading it takes a
    // barrier. The texture promotes to PIXEL_SHADER_RESOURCE.
    let mut list = app.list(CommandListType::Direct)?;
    list.set_pipeline_state(&app.compute(&format!("{SCREEN_VS}{SHADERS}"), "square")?);
    list.set_compute_root_descriptor_table(UAV, app.uav(&heights)?);
    list.dispatch(1, 1, 1);
    list.resource_barrier(&[ResourceBarrier::transition(
        &heights,
        State::UNORDERED_ACCESS,
        State::PIXEL_SHADER_RESOURCE,
    )]);
    list.set_graphics_root_descriptor_table(TEXTURES, app.srvs(&[&heights, &palette])?);
    draw_screen(&mut list, &app.screen_pass(SHADERS, "bars")?, view, SIZE);
    submit(&app.queue, list)?;

    // The buffer has decayed although a barrier gave it its state, so it promotes again.
    let readback = app.device.create_buffer(HeapType::Readback, 64)?;
    let mut list = app.list(CommandListType::Direct)?;
    list.copy_resource(&readback, &heights);
    submit(&app.queue, list)?;
    app.queue.wait_idle()?;
    assert_eq!(readback.read(7 * 4, 4)?, 0.25f32.to_le_bytes());
    picture(&target)
}

fn main() -> Fallible {
    save(&verify(render)?, "promotion_and_decay")
}

#[test]
fn the_last_bar_is_full_and_the_first_is_not() {
    let picture = verify(render).unwrap();
    assert!(picture.texel(SIZE - 1, 1).unwrap()[0] > 0.9 && picture.texel(0, 1).unwrap()[2] < 0.2);
}
