//! Renders to a texture and samples it, with and without the barrier between. Without it, the pixel shader really
//! reads compressed blocks and stale memory, and the debug layer says why.
//!
//! `cargo run --example missing_barrier`

mod common;

use common::*;
use emu12::*;

const SIZE: u32 = 256;

const SHADERS: &str = "
Texture2D scene : register(t0);
float4 paint(Screen s) : SV_Target {
    float rings = 0.5 + 0.5 * cos(40 * length(s.uv - 0.5));
    return float4(s.uv, rings, 1);
}
float4 invert(Screen s) : SV_Target { return float4(1 - scene.Load(int3(s.position.xy, 0)).rgb, 1); }";

fn render(with_barrier: bool) -> Fallible<(Picture, Vec<Diagnostic>)> {
    let app = App::new(Profile::strict())?;
    let (scene, scene_view) = app.target("scene", SIZE)?;
    let (result, result_view) = app.target("result", SIZE)?;

    let mut list = app.list(CommandListType::Direct)?;
    draw_screen(&mut list, &app.screen_pass(SHADERS, "paint")?, scene_view, SIZE);
    if with_barrier {
        list.resource_barrier(&[ResourceBarrier::transition(
            &scene,
            ResourceStates::RENDER_TARGET,
            ResourceStates::PIXEL_SHADER_RESOURCE,
        )]);
    }
    list.set_graphics_root_descriptor_table(TEXTURES, app.srvs(&[&scene])?);
    draw_screen(&mut list, &app.screen_pass(SHADERS, "invert")?, result_view, SIZE);
    submit(&app.queue, list)?;
    Ok((picture(&result)?, app.device.diagnostics()))
}

fn main() -> Fallible {
    let (meant, _) = render(true)?;
    let (got, diagnostics) = render(false)?;
    for diagnostic in diagnostics {
        println!("{diagnostic}\n");
    }
    println!("{} of {} texels are wrong", got.count_differing(&meant), SIZE * SIZE);
    got.save_comparison(&meant, "missing_barrier.png")?;
    println!("wrote missing_barrier.png");
    Ok(())
}

#[test]
fn only_the_missing_barrier_is_reported_and_visible() {
    let ((meant, silence), (got, found)) = (render(true).unwrap(), render(false).unwrap());
    assert!(silence.is_empty(), "{silence:?}");
    assert_eq!(
        found.iter().map(|found| (found.code, found.site.origin.file())).collect::<Vec<_>>(),
        [(Code::WrongState, file!())]
    );
    assert!(got.count_differing(&meant) > 0);
}
