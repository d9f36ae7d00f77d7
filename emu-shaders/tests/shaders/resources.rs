use emu_shaders::{BindingKind, Dimension, ScalarKind, Stage};

use crate::harness::*;

/// Each word holds its own byte offset.
fn offsets() -> impl Iterator<Item = u32> {
    (0..256).map(|word| 4 * word)
}

#[test]
fn constant_buffers_pack_into_rows() {
    let declarations = "
        struct Inner { uint2 a; uint b; };
        cbuffer C : register(b0) {
            uint a; uint2 b; uint2 c; uint d[3]; uint e; Inner f2; uint g; uint3x2 h; uint j; row_major uint3x2 k; bool on;
        };
        cbuffer P { uint p : packoffset(c2.y); uint2 q : packoffset(c0.z); }
        #pragma pack_matrix(row_major)
        struct Rows { uint2x2 m; Inner inner[2]; };
        ConstantBuffer<Rows> R;
        uint loose; const uint ignored = 5;";
    let memory =
        ["C", "P", "R", "$Globals"].iter().fold(Memory::default(), |memory, name| memory.with(name, offsets()));
    holds_on(
        &memory,
        declarations,
        "a == 0 && b == uint2(4, 8) && c == uint2(16, 20) && d[i % 3] == 32 + 16 * (i % 3) && e == 68
        f2.a.x == 80 && f2.b == 88 && g == 92 && j == 124 && on == true
        h == uint3x2(96, 112, 100, 116, 104, 120)
        k == uint3x2(128, 132, 144, 148, 160, 164)
        h[i % 3][i & 1] == 96 + 4 * (i % 3) + 16 * (i & 1)
        p == 36 && q == uint2(8, 12) && loose == 0 && ignored == 4
        Rows copy = R; copy.m[1].x == 16 && R.inner[i & 1].b == 40 + 16 * (i & 1)",
    );
}

#[test]
fn structured_and_raw_buffers_are_tight() {
    let declarations = "struct S { uint3 a; uint2 b; uint2x2 m; }; StructuredBuffer<S> s; ByteAddressBuffer raw;";
    holds_on(
        &Memory::default().with("s", offsets()).with("raw", offsets()),
        declarations,
        "s[1].b == uint2(48, 52) && s.Load(i % 4).a.y == 36 * (i % 4) + 4
        s[0].m == uint2x2(20, 28, 24, 32)
        s[1000].b.x == 0 && s[0x40000000 + i].b.x == 0 && s[-1].m._22 == 0
        raw.Load(9) == 8 && raw.Load3(4 * i) == 4 * i + uint3(0, 4, 8) && raw.Load<S>(4).b.x == 16
        uint count, stride; s.GetDimensions(count, stride); count == 2 && stride == 36",
    );
}

#[test]
fn stores_atomics_and_counters() {
    let source = "
        struct S { bool on; float2 v; };
        RWStructuredBuffer<S> s; RWByteAddressBuffer raw; RWTexture2D<int> image; AppendStructuredBuffer<uint> list;
        [numthreads(4, 1, 1)] void main(uint i : SV_GroupIndex) {
            if (i < 2) { s[i].on = i; s[i].v.y = 1; }
            uint before;
            raw.InterlockedAdd(0, i + 1, before);
            raw.Store(4 + 4 * i, before);
            raw.InterlockedCompareStore(20, i, i + 1);
            InterlockedMin(image[uint2(1, 0)], 1 - int(i));
            if (i & 1) list.Append(10 * i);
        }";
    let memory = Memory::default().with("s", [7; 6]).with("raw", [0; 6]).with("image", [0; 8]).with("list", [0; 3]);
    let Memory { words, counter, .. } = memory.run(&compile(source, Stage::Compute));
    assert_eq!(words["s"], [0, 7, 1f32.to_bits(), 1, 7, 1f32.to_bits()]);
    assert_eq!(words["raw"], [10, 0, 1, 3, 6, 4]);
    assert_eq!(words["image"][4] as i32, -2);
    assert_eq!((&words["list"][..], counter), (&[10, 30, 0][..], 2));
}

#[test]
fn textures_load_and_report_their_size() {
    let declarations =
        "Texture2D<uint2> t; Texture2DMS<uint, 4> ms; RWTexture2D<uint4> rw; Buffer<uint> typed; Texture2DArray array;";
    let memory = ["t", "ms", "rw", "typed"].iter().fold(Memory::default(), |memory, name| memory.with(name, 0..256));
    holds_on(
        &memory,
        declarations,
        "t[uint2(1, 2)] == uint2(68, 69) && t.Load(int3(1, 2, 3)).x == 3068 && t.mips[2][uint2(1, 0)].y == 2005
        t.Load(int3(1, 2, 0), int2(1, -1)).x == 40 && typed[3] == 12 && typed.Load(2) == 8
        ms.Load(int2(1, 0), 2) == 2004 && ms.sample[3][uint2(0, 0)] == 3000 && ms.GetSamplePosition(1) == float2(6, -2) / 16
        if (i == 0) rw[uint2(1, 0)].y = 99; rw[uint2(1, 0)] == uint4(4, 99, 6, 7)
        float w, h, n, mips; array.GetDimensions(4, w, h, n, mips); float4(w, h, n, mips) == float4(6, 2, 6, 5)
        uint w, h, samples; ms.GetDimensions(w, h, samples); uint3(w, h, samples) == uint3(96, 40, 4)",
    );
}

#[test]
fn sampling_methods_pass_their_arguments_on() {
    let cases = [
        ("t.Sample(s, float2(1, 2), int2(-1, 3), 2)", "t s [1.0, 2.0, 0.0, 0.0] offset [-1, 3, 0] from 2"),
        ("t.SampleBias(s, 1, -0.5)", "t s [1.0, 1.0, 0.0, 0.0] bias -0.5"),
        ("cubes.SampleLevel(s, float4(1, 2, 3, 4), 5)", "cubes s [1.0, 2.0, 3.0, 4.0] level 5"),
        ("t.SampleGrad(s, 0, float2(1, 2), 3)", "t s [0.0, 0.0, 0.0, 0.0] gradients [1.0, 2.0, 0.0] [3.0, 3.0, 0.0]"),
        ("t.SampleCmpLevelZero(c, 0, 0.5)", "t c [0.0, 0.0, 0.0, 0.0] level 0 compare 0.5"),
        ("t.GatherBlue(s, 0, int2(1, 1))", "t s [0.0, 0.0, 0.0, 0.0] gather 2 offset [1, 1, 0]"),
        ("t.GatherCmp(c, 0, 0.25)", "t c [0.0, 0.0, 0.0, 0.0] gather 0 compare 0.25"),
    ];
    for (call, expected) in cases {
        let source = format!(
            "Texture2D t; TextureCubeArray cubes; SamplerState s; SamplerComparisonState c; float4 main() : SV_Target {{ return {call}; }}"
        );
        let mut memory = Memory::default();
        memory.begin(&compile(&source, Stage::Pixel), Default::default()).run(0xf, 0, &mut memory).unwrap();
        assert_eq!(memory.samples, [expected]);
    }
}

#[test]
fn resource_arrays_take_a_different_element_in_each_lane() {
    let memory = (0..3).fold(Memory::default(), |memory, n| memory.with(&format!("all[{n}]"), [10 + n]));
    let source = "ByteAddressBuffer all[] : register(t0, space1);
        struct Holder { ByteAddressBuffer buffer; };
        uint first(Holder holder) { return holder.buffer.Load(0); }
        uint f(uint i) { Holder holder; holder.buffer = all[NonUniformResourceIndex(i % 3)]; return first(holder); }";
    assert_eq!(results_on(memory, source), (0..THREADS).map(|i| 10 + i % 3).collect::<Vec<_>>());
}

#[test]
fn reflection_lists_what_is_used() {
    let source = "Texture2D unused : register(t0); Texture3D<int> automatic; globallycoherent RWStructuredBuffer<float3> b[2][3] : register(u4, space2);
        cbuffer C { float3 x; float2 y; }
        [numthreads(1, 1, 1)] void main() {
            b[1][2][0] = automatic[x] + y.x; }";
    let shader = compile(source, Stage::Compute);
    let found: Vec<_> = shader
        .reflection()
        .bindings
        .iter()
        .map(|b| (&*b.name, b.class.letter(), b.register, b.space, b.count, b.kind))
        .collect();
    let expected = [
        ("automatic", 't', 1, 0, Some(1), BindingKind::Texture(Dimension::Texture3D, ScalarKind::Int)),
        ("b", 'u', 4, 2, Some(6), BindingKind::Structured { stride_bytes: 12 }),
        ("C", 'b', 0, 0, Some(1), BindingKind::Constants { size_bytes: 24 }),
    ];
    assert_eq!(found, expected);
    let written = &shader.reflection().bindings[1];
    assert!(written.writes && !written.reads && written.globally_coherent);
}
