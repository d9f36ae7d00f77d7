use emu_shaders::*;

use crate::harness::{Memory, compile};

#[test]
fn semantics_become_varyings() {
    let source = "
        struct In { float2 at : position; float2x3 m : WORLD2; };
        struct Out { float4 at : SV_Position; nointerpolation float a : A; noperspective centroid float2 b[2] : B; uint id : ID; };
        Out main(In v, uint id : SV_VertexID, out float clip : SV_ClipDistance) {
            Out o = (Out)0; o.at = v.at.yyyy; o.a = v.m._m01; o.id = id + 1; clip = 2; return o;
        }";
    let shader = compile(source, Stage::Vertex);
    let Reflection { inputs, outputs, .. } = shader.reflection();
    let describe = |v: &Varying| format!("{}{} {}{} {:b}", v.semantic, v.index, v.scalar, v.components, v.used);
    let described: Vec<_> = inputs.iter().map(describe).collect();
    assert_eq!(
        described,
        ["POSITION0 float2 10", "WORLD2 float2 0", "WORLD3 float2 1", "WORLD4 float2 0", "SV_VERTEXID0 uint1 1"]
    );
    let modes: Vec<_> = outputs[1..5].iter().map(|v| (v.index, v.interpolation, v.sampling)).collect();
    let (flat, linear) =
        ((0, Interpolation::Flat, Sampling::Center), |i| (i, Interpolation::Linear, Sampling::Centroid));
    assert_eq!(modes, [flat, linear(0), linear(1), flat]);

    let mut memory = Memory::default();
    let mut executor = memory.begin(&shader, SimdLevel::best());
    executor.inputs_mut().iter_mut().zip(100..).for_each(|(input, bits)| *input = Lanes::splat(bits));
    executor.run(1, 0, &mut memory).unwrap();
    let words: Vec<u32> = (0..11).map(|slot| executor.output(slot).0[0]).collect();
    assert_eq!(words, [101, 101, 101, 101, 104, 0, 0, 0, 0, 109, 2f32.to_bits()]);
}

#[test]
fn helper_lanes_feed_derivatives_but_never_store() {
    let source = "RWStructuredBuffer<uint> hits;
        float3 main(float x : X) : SV_Target { clip(x - 1); InterlockedAdd(hits[0], 1); return float3(ddx(x), ddy(x), ddx_fine(x)); }";
    let shader = compile(source, Stage::Pixel);
    assert!(shader.reflection().discards);
    let mut memory = Memory::default().with("hits", [0]);
    let mut executor = memory.begin(&shader, SimdLevel::best());
    executor.inputs_mut()[0].f32_mut()[..4].copy_from_slice(&[0.5, 2.0, 4.0, 9.0]);
    assert_eq!(executor.run(0b1001, 0b0110, &mut memory), Ok(0b1000));
    assert_eq!([0, 1, 2].map(|slot| executor.output(slot).f32()[3]), [1.5, 3.5, 5.0]);
    assert_eq!(memory.words["hits"], [1]);
}

#[test]
fn thread_ids_follow_the_group() {
    let source = "RWStructuredBuffer<uint3> ids;
        [numthreads(2, 3, 2)] void main(uint3 id : SV_DispatchThreadID, uint i : SV_GroupIndex) { ids[i] = id; }";
    let mut memory = Memory::default().with("ids", [0; 36]);
    memory.begin(&compile(source, Stage::Compute), SimdLevel::best()).run_group([1, 2, 3], &mut memory).unwrap();
    assert_eq!(memory.words["ids"], (0..12).flat_map(|i| [2 + i % 2, 6 + i / 2 % 3, 6 + i / 6]).collect::<Vec<_>>());
}
