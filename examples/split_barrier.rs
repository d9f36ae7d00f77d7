//! A split barrier lets the GPU finish one pass while it starts an unrelated one.
//!
//! `cargo run --example split_barrier`

mod common;

use common::*;
use emu12::{ResourceStates as State, *};

/// Too small to fill the machine, so that a wait for it leaves cores idle.
const SMALL: u32 = 64;
const SIZE: u32 = 128;

const SHADERS: &str = "
Texture2D small : register(t0);
SamplerState smooth : register(s0);
float4 fractal(Screen s) : SV_Target {
    float2 z = s.uv * 3 - 1.5;
    float shade = 0;
    for (int i = 0; i < 64; i++) {
        z = clamp(float2(z.x * z.x - z.y * z.y, 2 * z.x * z.y) + float2(-0.8, 0.156), -4, 4);
        shade += dot(z, z) < 4 ? 1.0 / 64 : 0;
    }
    return float4(shade, shade * shade, sqrt(shade), 1);
}
float4 enlarge(Screen s) : SV_Target { return small.Sample(smooth, s.uv); }";

fn render(app: &App, split: bool) -> Fallible<Picture> {
    let (fractal, enlarge) = (app.screen_pass(SHADERS, "fractal")?, app.screen_pass(SHADERS, "enlarge")?);
    let (small, small_view) = app.target("small", SMALL)?;
    let (_unrelated, unrelated_view) = app.target("unrelated", SMALL)?;
    let (result, result_view) = app.target("result", SIZE)?;
    let to_sampled = || ResourceBarrier::transition(&small, State::RENDER_TARGET, State::PIXEL_SHADER_RESOURCE);

    let mut list = app.list(CommandListType::Direct)?;
    draw_screen(&mut list, &fractal, small_view, SMALL);
    list.resource_barrier(&[if split { to_sampled().begin_only() } else { to_sampled() }]);
    // Between the halves, the texture cannot be used at all.
    draw_screen(&mut list, &fractal, unrelated_view, SMALL);
    if split {
        list.resource_barrier(&[to_sampled().end_only()]);
    }
    list.set_graphics_root_descriptor_table(TEXTURES, app.srvs(&[&small])?);
    draw_screen(&mut list, &enlarge, result_view, SIZE);
    submit(&app.queue, list)?;
    picture(&result)
}

fn main() -> Fallible {
    println!("A whole barrier:");
    verify(|app| render(app, false))?;
    println!("A split barrier, which only rdna2 honours:");
    save(&verify(|app| render(app, true))?, "split_barrier")
}

#[test]
fn splitting_is_legal_and_saves_cycles_where_it_is_honoured() {
    verify(|app| render(app, true)).unwrap();
    let cycles = |split| {
        let app = App::new(Profile::rdna2()).unwrap();
        render(&app, split).unwrap();
        app.device.cycles()
    };
    assert!(cycles(true) < cycles(false));
}
