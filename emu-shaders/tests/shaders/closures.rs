use emu_shaders::*;
use glam::{UVec2, UVec4, Vec2, Vec4};

use crate::harness::Memory;

#[test]
fn a_compute_closure_reaches_its_bindings() {
    let mut shader = RustShader::compute("sum", [35, 2, 1]);
    let (scale, pairs, image) =
        (shader.constants::<u32>(0), shader.buffer::<UVec2>(1), shader.texture::<UVec4>(2, Dimension::Texture2D));
    let (results, total) = (shader.rw_buffer::<u32>(0), shader.atomic_buffer(1));
    let shader = shader.build(move |thread| {
        let (i, id) = (thread.group_index(), thread.dispatch_thread_id());
        let texel = thread.load_texel(image, UVec2::new(1, id.y), 0);
        let before = thread.atomic(total, 0, AtomicOp::Add, 2, 0);
        thread.store(
            results,
            i,
            thread.load(results, i) + thread.constants(scale) * thread.load(pairs, id.x).y + texel.w + before,
        );
    });
    let memory =
        Memory::default().with("b0", [10]).with("t1", 0..60).with("t2", 0..64).with("u0", [1; 70]).with("u1", [0]);
    let expected = |i: u32| 1 + if i % 35 < 30 { 10 * (2 * (i % 35) + 1) } else { 0 } + (7 + i / 35 * 32) + 2 * i;
    assert_eq!(memory.run(&shader.unwrap()).words["u0"], (0..70).map(expected).collect::<Vec<_>>());
}

#[test]
fn a_discarded_pixel_stores_nothing() {
    let mut shader = RustShader::pixel("half");
    let (uv, colour) = (shader.input::<Vec2>("TEXCOORD"), shader.output::<Vec4>("SV_Target"));
    let (discard, hits) = (shader.discard(), shader.atomic_buffer(0));
    let shader = shader.build(move |pixel| {
        if pixel.input(uv).y > 0.5 {
            pixel.discard(discard);
        }
        pixel.atomic(hits, 0, AtomicOp::Add, 1, 0);
        pixel.output(colour, Vec4::splat(pixel.input(uv).y));
    });
    let mut memory = Memory::default().with("u0", [0]);
    let mut executor = memory.begin(&shader.unwrap(), SimdLevel::best());
    executor.inputs_mut()[1].f32_mut()[..2].copy_from_slice(&[0.75, 0.25]);
    assert_eq!(executor.run(0b11, 0b1100, &mut memory), Ok(0b10));
    assert_eq!((executor.output(3).f32()[1], memory.words["u0"][0]), (0.25, 1));
}

#[test]
fn wrong_declarations_are_refused() {
    let error = |declare: fn(&mut RustShader)| {
        let mut shader = RustShader::vertex("v");
        declare(&mut shader);
        shader.build(|_| {}).unwrap_err().message
    };
    assert_eq!(error(|shader| _ = shader.input::<f32>("SV_VertexID")), "'v': 'SV_VertexID' holds uint, not float");
    assert_eq!(error(|shader| _ = shader.buffer::<u16>(0)), "'v': u16 is not a whole number of 32-bit words");
    assert!(error(|shader| _ = [shader.sampler(1), shader.sampler(1)]).contains("both at s1"));
}
