//! Packs the surviving textures of a heap to its front, on the GPU, between two draws.
//!
//! Each survivor is copied to a new placed resource. That one shares bytes with a texture that was sampled earlier
//! in the same submission, so an aliasing barrier has to stand between the two.
//!
//! `cargo run --example heap_defragmentation`

mod common;

use common::*;
use emu12::{ResourceStates as State, *};

const CELL: u32 = 64;
const SLOTS: u32 = 6;

const SHADERS: &str = "
Texture2D image : register(t0);
float4 show(Screen s) : SV_Target { return image.Load(int3(s.uv * 64, 0)); }";

fn stripes(slot: u32) -> Vec<u8> {
    let color = [(slot * 50) as u8, 220 - (slot * 35) as u8, (slot % 3 * 120) as u8, 255];
    let lit = |index: u32| ((index % CELL + index / CELL) / (3 + slot * 2)).is_multiple_of(2);
    (0..CELL * CELL).flat_map(|index| if lit(index) { color } else { [240; 4] }).collect()
}

fn render(app: &App) -> Fallible<Picture> {
    let desc = ResourceDesc::texture_2d(FORMAT, CELL, CELL);
    let slot_bytes = app.device.resource_allocation_info(&desc)?.size_bytes;
    let heap = app.device.create_heap(HeapType::Default, slot_bytes * u64::from(SLOTS))?;
    let place = |slot: u32, state| app.device.create_placed_resource(&heap, slot_bytes * u64::from(slot), &desc, state);

    let target_desc =
        ResourceDesc::texture_2d(FORMAT, SLOTS * CELL, 2 * CELL).flags(ResourceFlags::ALLOW_RENDER_TARGET);
    let target = app.resource("target", target_desc, State::RENDER_TARGET)?;
    let mut list = app.list(CommandListType::Direct)?;
    list.set_render_targets(&[app.rtv(&target)?], None);
    list.set_pipeline_state(&app.screen_pass(SHADERS, "show")?);
    let show = |list: &mut GraphicsCommandList, texture: &Resource, slot: u32, row: u32| {
        frame(list, slot * CELL, row * CELL, CELL, CELL);
        list.set_graphics_root_descriptor_table(TEXTURES, app.srvs(&[texture])?);
        list.draw_instanced(3, 1, 0, 0);
        Fallible::Ok(())
    };

    // The top row shows the heap before.
    let mut old = Vec::new();
    for slot in 0..SLOTS {
        let texture = place(slot, State::PIXEL_SHADER_RESOURCE | State::COPY_SOURCE)?.named(&format!("old{slot}"));
        texture.initialize(0, &stripes(slot))?;
        show(&mut list, &texture, slot, 0)?;
        old.push(texture);
    }

    // Every second texture survives. The bottom row shows the heap after.
    let mut packed = Vec::new();
    for (slot, survivor) in (0..).zip(old.iter().skip(1).step_by(2)) {
        let moved = place(slot, State::COPY_DEST)?.named(&format!("new{slot}"));
        list.resource_barrier(&[ResourceBarrier::aliasing(Some(&old[slot as usize]), Some(&moved))]);
        list.copy_resource(&moved, survivor);
        list.resource_barrier(&[ResourceBarrier::transition(&moved, State::COPY_DEST, State::PIXEL_SHADER_RESOURCE)]);
        show(&mut list, &moved, slot, 1)?;
        packed.push(moved);
    }
    submit(&app.queue, list)?;
    picture(&target)
}

fn main() -> Fallible {
    save(&verify(render)?, "heap_defragmentation")
}

#[test]
fn survivors_keep_their_texels() {
    let picture = verify(render).unwrap();
    for slot in 0..SLOTS / 2 {
        assert!(
            (0..CELL).all(|x| picture.texel(slot * CELL + x, CELL + 9) == picture.texel((2 * slot + 1) * CELL + x, 9))
        );
    }
}
