use emu12::testing::{Rig, assert_golden, assert_race_free};
use emu12::{Format::R8G8B8A8Unorm as RGBA, ResourceBarrier, ResourceStates as State};

const HLSL: &str = "
    Texture2D scene : register(t0);
    float4 vs(uint i : SV_VertexID) : SV_Position { return float4(i == 1 ? 3 : -1, i == 2 ? -3 : 1, 0, 1); }
    float4 ramp(float4 p : SV_Position) : SV_Target { return float4(p.xy / 256, 0.5, 1); }
    float4 invert(float4 p : SV_Position) : SV_Target { return float4(1 - scene[p.xy].rgb, 1); }";

#[test]
fn inverted_ramp() {
    let picture = assert_race_free(4, |device| {
        let rig = Rig::new(device)?;
        let (scene, screen) =
            (rig.render_target("scene", RGBA, 256, 256)?, rig.render_target("screen", RGBA, 256, 256)?);
        let ramp = rig.graphics(HLSL, "vs", "ramp", "", RGBA)?;
        let invert = rig.graphics(HLSL, "vs", "invert", "DescriptorTable(SRV(t0))", RGBA)?;
        rig.execute(|list| {
            rig.begin_pass(list, &ramp, &scene)?;
            list.draw_instanced(3, 1, 0, 0);
            list.resource_barrier(&[ResourceBarrier::transition(
                &scene,
                State::RENDER_TARGET,
                State::PIXEL_SHADER_RESOURCE,
            )]);
            rig.begin_pass(list, &invert, &screen)?;
            list.set_graphics_root_descriptor_table(0, rig.srv(&scene)?);
            list.draw_instanced(3, 1, 0, 0);
            Ok(())
        })?;
        rig.read_texture(&screen, 0)
    });
    assert_golden(&picture, "tests/golden/inverted_ramp.png");
}
