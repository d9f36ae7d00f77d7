mod assembler;

use assembler::{assemble, with_lines};
use emu_shaders::*;

use crate::harness::{Memory, THREADS};

const COMPUTE_5_0: u32 = 0x5_0050;
const PIXEL_4_0: u32 = 0x40;

/// The body finds its thread's index in `r0.x`, and leaves its result in `r0.y`. Subroutines follow a `|`.
fn kernel(declarations: &str, body: &str) -> Vec<u8> {
    let (body, routines) = body.split_once('|').unwrap_or((body, ""));
    let listing = format!(
        "{declarations}; dcl_uav_structured u0 4; dcl_input vIndex; dcl_temps 3; dcl_thread_group {THREADS} 1 1
        mov r0:x vIndex.x; {body}; store_structured u0:x vIndex.x l(0) r0.y; ret; {routines}"
    );
    assemble(COMPUTE_5_0, [&[], &[]], &listing.replace(';', "\n"))
}

#[track_caller]
fn check(declarations: &str, body: &str, expected: impl Fn(u32) -> u32) {
    let memory = Memory::default().with("u0", [0; THREADS as usize]).with("t0", 0..1000).with("b0", 50..66);
    let results = memory.run(&Shader::from_bytecode(&kernel(declarations, body)).unwrap());
    assert_eq!(results.words["u0"], (0..THREADS).map(expected).collect::<Vec<_>>(), "{body}");
}

#[test]
fn an_instruction_reads_all_its_sources_before_it_writes() {
    check("", "mov r0:y l(7); mov r0:xy r0.yxxx; imad r0:y r0.x l(1000) r0.y", |i| 7000 + i);
    check("", "udiv r0:x r0:y r0.x l(7); imad r0:y r0.x l(100) r0.y", |i| i / 7 * 100 + i % 7);
    check("", "imul r0:y null -r0.x l(0x40000000)", |i| ((-i64::from(i) << 30) >> 32) as u32);
}

#[test]
fn arithmetic_has_the_specified_results() {
    check("", "ubfe r0:y l(3) l(2) r0.x", |i| i >> 2 & 7);
    check("", "bfi r0:y l(4) l(8) r0.x l(0xffff)", |i| 0xf0ff | (i & 15) << 8);
    check("", "udiv r0:y null r0.x l(0)", |_| u32::MAX);
    check("", "utof r1:x r0.x; mad:4 r0:y r1.x l(0.25) l(-2.0)", |i| (i as f32 / 4.0 - 2.0).clamp(0.0, 1.0).to_bits());
    check("", "utod r1:xy r0.x; dadd r1:zw r1.xyxy r1.xyxy; dtou r0:y r1.zwzw", |i| 2 * i);
}

/// 0x80 makes a test ask for non-zero.
const FLOW: &str = "mov r0:yz l(0,0,0,0)
    loop; iadd r0:z r0.z l(1); uge r1:x r0.z r0.x; breakc:0x80 r1.x; and r1:x r0.z l(3); continuec r1.x
        switch r1.x; case l(1); case l(2); call label0; break; default; iadd r0:y r0.y l(1000); break; endswitch
    endloop
    | label label0; and r1:y r0.x l(1); if r1.y; ret; endif; iadd r0:y r0.y r0.z; ret";

#[test]
fn loops_switches_and_subroutines_diverge() {
    let step = |i: u32, round: u32| [0, round * (i % 2), round * (i % 2), 1000][round as usize % 4];
    check("", FLOW, |i| (1..i).map(|round| step(i, round)).sum());
}

#[test]
fn registers_are_indexed() {
    let low_bits = "and r1:x r0.x l(1)";
    check("dcl_constantbuffer cb0[4].xyzw", &format!("{low_bits}; mov r0:y cb0[r1.x+2].z"), |i| 60 + 4 * (i % 2));
    check("icb:3 1 2 3 4 5 6 7 8", &format!("{low_bits}; mov r0:y icb[r1.x+0].y"), |i| 2 + 4 * (i % 2));
    let swap = format!("{low_bits}; mov x0[0]:y l(5); mov x0[1]:y l(6); mov x0[r1.x+0]:y r0.x; mov r0:y x0[1].y");
    check("dcl_indexableTemp 0 2 4", &swap, |i| if i % 2 == 1 { i } else { 6 });
}

#[test]
fn memory_is_addressed_as_declared() {
    check("dcl_resource_raw t0", "ishl r1:x r0.x l(2); ld_raw r0:y r1.x t0.xzxx", |i| i + 2);
    // A one-dimensional texture has no use for y and z.
    check("dcl_resource:2 t0 0x4444", "mov r0:yzw l(0,9,9,0); ld r0:y r0.xyzw t0.xyzw", |i| 4 * i + 1);
    let reverse = "iadd r0:y r0.x l(500); store_structured g0:xy r0.x l(0) r0.xyxx; sync:3
        iadd r1:x -r0.x l(99); ld_structured r0:y r1.x l(4) g0.xxxx";
    check(&format!("dcl_tgsm_structured g0 8 {THREADS}"), reverse, |i| 599 - i);
    check("dcl_tgsm_structured g0 4 1", "imm_atomic_iadd r0:y g0 l(0,0,0,0) l(2)", |i| 2 * i);
}

#[test]
fn a_register_holds_several_varyings() {
    let listing = "dcl_sampler s0
        dcl_resource:3 t0 0x5555
        dcl_input_ps:2 v0:xy
        dcl_input_ps:2 v0:z
        dcl_output o0:xyzw
        dcl_temps 2
        lt r0:x v0.z l(0.0)
        discard:0x80 r0.x
        sample_l_s o0:xy r1:x v0.xyzz t0.yxzw s0 l(2.0) 0x2000
        deriv_rtx o0:zw v0.zzzz
        ret";
    let bytes = assemble(PIXEL_4_0, [&[("UV", 0, 3), ("FOG", 0, 4)], &[("SV_Target", 0, 15)]], listing);
    let shader = Shader::from_bytecode(&bytes).unwrap();
    let (mut memory, inputs) = (Memory::default(), &shader.reflection().inputs);
    assert_eq!(inputs.iter().map(|v| (&*v.semantic, v.components)).collect::<Vec<_>>(), [("UV", 2), ("FOG", 1)]);
    let mut executor = memory.begin(&shader, SimdLevel::best());
    for (slot, values) in executor.inputs_mut().iter_mut().zip([[0.25, 0.0], [0.5, 0.0], [1.0, -2.0]]) {
        slot.f32_mut()[..2].copy_from_slice(&values);
    }
    assert_eq!(executor.run(0b11, 0b1100, &mut memory), Ok(0b01));
    assert_eq!([0, 1, 2].map(|slot| executor.output(slot).f32()[0]), [0.5, 0.25, -3.0]);
    // The last word is FXC's padding, not a clamp.
    assert_eq!(memory.samples, ["t0 s0 [0.25, 0.5, 0.0, 0.0] level 2"]);
}

#[test]
fn debug_information_gives_an_access_its_line() {
    let plain = kernel("dcl_resource_raw t0", "ld_raw r0:y r0.x t0.xxxx");
    // The load follows the version, the length and 19 words of declarations and of a move; it has 7 itself.
    let bytes = with_lines(&plain, "blur.hlsl", &[[8, 3], [84, 1 << 31 | 12], [112, 14]]);
    let line_of_load = |bytes: &[u8]| {
        let (shader, mut memory) =
            (Shader::from_bytecode(bytes).unwrap(), Memory::default().with("t0", []).with("u0", []));
        memory = memory.run(&shader);
        shader.site(memory.last_load_site).map(|(file, line)| (file.to_owned(), line))
    };
    assert_eq!([line_of_load(&bytes), line_of_load(&plain)], [Some(("blur.hlsl".into(), 12)), None]);

    // Damage loses only the lines.
    for at in (bytes.len() - 6 * 512..bytes.len()).filter(|at| (bytes.len() - at) % 512 > 380) {
        let mut damaged = bytes.clone();
        damaged[at] ^= 0x81;
        assert!(Shader::from_bytecode(&damaged).is_ok());
    }
}

#[test]
fn errors_name_the_part_and_the_instruction() {
    let error = |body| Shader::from_bytecode(&kernel("", body)).unwrap_err().message;
    for (body, name) in [("endif", "EndIf"), ("emit", "Emit"), ("ld r0:x r0.x t5.x", "Resource"), ("add r0:x", "Add")] {
        assert!(error(body).starts_with("in the SHEX part, ") && error(body).contains(name), "{}", error(body));
    }
    assert!(error("call label0 | label label0; call label0; ret").contains("nest"));
}

#[test]
fn damage_to_any_byte_is_survived() {
    let (bytes, mut refused) = (kernel("", FLOW), 0);
    for (at, bit) in (0..bytes.len()).flat_map(|at| (0..8).map(move |bit| (at, bit))) {
        let mut damaged = bytes.clone();
        damaged[at] ^= 1 << bit;
        refused += usize::from(Shader::from_bytecode(&damaged).is_err());
    }
    assert!(refused > bytes.len(), "{refused}");
}
