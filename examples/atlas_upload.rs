//! A copy queue fills the cells of a texture atlas while the direct queue samples those that are done.
//!
//! A plain texture belongs to one queue at a time. With `ALLOW_SIMULTANEOUS_ACCESS` it behaves as a buffer: one
//! writer may work beside readers of other texels, with no barrier. The price is that it is never compressed.
//!
//! `cargo run --example atlas_upload`

mod common;

use common::*;
use emu12::*;

const CELL: u32 = 64;
const SIZE: u32 = 4 * CELL;

const SHADERS: &str = "
Texture2D atlas : register(t0);
float4 show(Screen s) : SV_Target { return atlas.Load(int3(s.position.xy, 0)); }";

/// Rings, whose spacing and colour tell the cells apart.
fn glyph(cell: u32) -> Vec<[u8; 4]> {
    let texel = |index: u32| {
        let [x, y] = [index % CELL, index / CELL].map(|side| side.abs_diff(CELL / 2));
        let lit = ((x * x + y * y).isqrt() / (2 + cell / 2)).is_multiple_of(2);
        if lit { [(cell * 16) as u8, 200, 255 - (cell * 16) as u8, 255] } else { [20, 20, 30, 255] }
    };
    (0..CELL * CELL).map(texel).collect()
}

fn render(app: &App, flags: ResourceFlags) -> Fallible<Picture> {
    let atlas =
        app.resource("atlas", ResourceDesc::texture_2d(FORMAT, SIZE, SIZE).flags(flags), ResourceStates::COMMON)?;
    let (pipeline, table) = (app.screen_pass(SHADERS, "show")?, app.srvs(&[&atlas])?);
    let (target, view) = app.target("target", SIZE)?;
    let copy_queue = app.device.create_command_queue(CommandListType::Copy)?.named("copy");
    let filled = app.device.create_fence(0).named("filled");

    let glyphs = (0..16).map(|cell| app.upload(&glyph(cell))).collect::<Fallible<Vec<_>>>()?;
    for (cell, glyph) in (0..).zip(&glyphs) {
        let (x, y) = (cell % 4 * CELL, cell / 4 * CELL);
        let rows = TextureCopyLocation::Footprint(glyph, PlacedFootprint::new(0, FORMAT, [CELL, CELL, 1]));
        let mut list = app.list(CommandListType::Copy)?;
        list.copy_texture_region(TextureCopyLocation::Subresource(&atlas, 0), [x, y, 0], rows, None);
        submit(&copy_queue, list)?;
        copy_queue.signal(&filled, u64::from(cell) + 1)?;

        // The copy queue does not wait for this draw before it fills the next cell.
        app.queue.wait(&filled, u64::from(cell) + 1)?;
        let mut list = app.list(CommandListType::Direct)?;
        frame(&mut list, x, y, CELL, CELL);
        list.set_render_targets(&[view], None);
        list.set_pipeline_state(&pipeline);
        list.set_graphics_root_descriptor_table(TEXTURES, table);
        list.draw_instanced(3, 1, 0, 0);
        submit(&app.queue, list)?;
    }
    picture(&target)
}

fn main() -> Fallible {
    save(&verify(|app| render(app, ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS))?, "atlas_upload")
}

#[test]
fn only_the_flag_makes_it_legal() {
    let picture = verify(|app| render(app, ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS)).unwrap();
    assert_eq!(picture.bytes()[picture.bytes().len() - 4..], glyph(15)[(CELL * CELL - 1) as usize]);
    let app = App::new(Profile::strict()).unwrap();
    render(&app, ResourceFlags::empty()).unwrap();
    assert!(app.device.diagnostics().iter().any(|found| found.code == Code::QueueRace));
}
