use emu_shaders::Stage;

use crate::harness::{Memory, compile, holds};

#[test]
fn exact_values() {
    holds(
        "static const float nan = 0.0 / 0.0, inf = 1.#INF;",
        "abs(-2) == 2 && abs(-2.5) == 2.5 && sign(float3(-3, 0, 2)) == int3(-1, 0, 1)
        round(float4(0.5, 1.5, 2.5, -0.6)) == float4(0, 2, 2, -1)
        floor(-1.5) == -2 && ceil(-1.5) == -1 && trunc(-1.5) == -1 && frac(-1.25) == 0.75
        /* DXC differs */ frac(-1e-20) < 1
        /* DXC differs */ min(nan, 1) == 1 && max(2, nan) == 2 && saturate(nan) == 0
        min(-1, 1) == -1 && min(-1, 1u) == 1
        clamp(int3(-5, 2, 9), 0, 3) == int3(0, 2, 3) && mad(2, 3, 4) == 10
        isnan(nan) && isinf(-inf) && !isfinite(inf) && nan != nan && asuint(nan + i) == 0x7fc00000
        asuint(asfloat(0xffc12345 + i)) == 0xffc12345 + i && asint(-0.0) == 0x80000000
        lerp(2, 4, 0.25) == 2.5 && step(1, float2(0.5, 1)) == float2(0, 1) && smoothstep(0, 4, 1) == 0.15625
        dot(int3(1, 2, 3), int3(4, 5, 6)) == 32 && length(float2(3, 4)) == 5 && distance(float2(1, 1), float2(4, 5)) == 5
        cross(float3(1, 0, 0), float3(0, 1, 0)) == float3(0, 0, 1) && normalize(float3(0, 2, 0)) == float3(0, 1, 0)
        reflect(float2(1, -1), float2(0, 1)) == 1 && refract(float2(1, 0), float2(0, 1), 2) == 0
        refract(float2(0, -1), float2(0, 1), 0.5) == float2(0, -1) && faceforward(1.0, 1.0, 1.0) == -1
        pow(2, 10) == 1024 && pow(-3, 2) == 9 && pow(0, 5) == 0 && exp2(-3) == 0.125 && log2(8) == 3 && ldexp(3, 2) == 12
        float e; float m = frexp(12, e); m == 0.75 && e == 4
        float whole; float part = modf(-2.25, whole); part == -0.25 && whole == -2
        float2 s, c; sincos(float2(0, 0), s, c); s == 0 && c == 1
        countbits(0xf0f) == 8 && reversebits(1u) == 0x80000000 && firstbitlow(12) == 2 && firstbitlow(0) == -1
        firstbithigh(12u) == 3 && firstbithigh(-2) == 0 && firstbithigh(0) == -1
        f32tof16(1.0) == 0x3c00 && f32tof16(1e9) == 0x7bff && f16tof32(0xc100) == -2.5 && f16tof32(1) == exp2(-24)
        any(int2(0, 3)) && !all(float2(0, 3)) && select(bool2(1, 0), 1, 2) == int2(1, 2) && or(and(1, 0), 1)
        lit(0.5, 0.5, 2) == float4(1, 0.5, 0.25, 1) && dst(float4(0, 2, 3, 0), float4(0, 4, 0, 5)) == float4(1, 8, 3, 5)
        D3DCOLORtoUBYTE4(float4(1, 0, 0.5, 1)) == int4(127, 0, 255, 255)",
    );
}

/// The bounds that docs/shaders.md states. An error is relative for results above `floor`, else a share of that.
#[test]
fn precision() {
    const COUNT: usize = 4096;
    type Case = (&'static str, fn(f64) -> f64, [f64; 2], f64, f64);
    let cases: [Case; 16] = [
        ("sin(x)", f64::sin, [-314.0, 314.0], 1.0, 2e-7),
        ("cos(x)", f64::cos, [-314.0, 314.0], 1.0, 2e-7),
        ("tan(x)", f64::tan, [-1.5, 1.5], 1.0, 5e-7),
        ("asin(x)", f64::asin, [-1.0, 1.0], 1.0, 3e-7),
        ("acos(x)", f64::acos, [-1.0, 1.0], 1.0, 3e-7),
        ("atan(x)", f64::atan, [-20.0, 20.0], 1.0, 3e-7),
        ("atan2(0.7, x)", |x| f64::from(0.7f32).atan2(x), [-5.0, 5.0], 1.0, 3e-7),
        ("exp2(x)", f64::exp2, [-120.0, 120.0], 0.0, 2e-7),
        ("log2(x)", f64::log2, [0.001, 50.0], 1.0, 2e-7),
        ("log(x)", f64::ln, [0.001, 50.0], 1.0, 3e-7),
        ("exp(x)", f64::exp, [-10.0, 10.0], 0.0, 1e-6),
        ("pow(x, 2.5)", |x| x.powf(2.5), [0.05, 16.0], 0.0, 2e-6),
        ("rsqrt(x)", |x| x.sqrt().recip(), [0.001, 1000.0], 0.0, 2e-7),
        ("sinh(x)", f64::sinh, [-10.0, 10.0], 1.0, 1e-6),
        ("cosh(x)", f64::cosh, [-10.0, 10.0], 1.0, 1e-6),
        ("tanh(x)", f64::tanh, [-10.0, 10.0], 1.0, 1e-6),
    ];
    for (expression, exact, [low, high], floor, bound) in cases {
        let inputs = || (0..COUNT).map(|i| (low + (high - low) * i as f64 / (COUNT - 1) as f64) as f32);
        let source = format!(
            "RWStructuredBuffer<float> data; [numthreads(64, 1, 1)] void main(uint i : SV_GroupIndex) {{
                for (; i < {COUNT}; i += 64) {{ float x = data[i]; data[i] = {expression}; }} }}"
        );
        let memory = Memory::default().with("data", inputs().map(f32::to_bits)).run(&compile(&source, Stage::Compute));
        for (x, &bits) in inputs().zip(&memory.words["data"]) {
            let (got, exact) = (f64::from(f32::from_bits(bits)), exact(x.into()));
            assert!((got - exact).abs() <= bound * exact.abs().max(floor), "{expression} at {x}: {got}, not {exact}");
        }
    }
}

#[test]
fn every_simd_level_agrees_on_awkward_values() {
    let special = [0.0, 1.0, 0.5, 2.5, 1e-40, 1e30, 65520.0, 2_147_483_648.0, 4_294_967_296.0, f32::INFINITY, f32::NAN];
    let values: Vec<u32> =
        special.iter().flat_map(|x| [x.to_bits(), (-x).to_bits()]).chain([1, 31, 33, u32::MAX]).collect();
    let expressions = "x + y; x - y; x * y; x / y; x * y + x; x % y; min(x, y); max(x, y); max(x - y, 0); min(x, 1); sqrt(x); rsqrt(x);
        sin(x); cos(x); exp2(x); log2(x); pow(x, y); atan2(x, y); floor(x); ceil(x); trunc(x); round(x); frac(x); saturate(x);
        x < y; x <= y; x == y; x != y; x < y ? x : y; int(x); uint(x); f32tof16(x); f16tof32(a); float(a); float(int(a));
        a * b; a / b; a % b; int(a) / int(b); int(a) % int(b); a << b; a >> b; int(a) >> b; a < b; int(a) < int(b);
        min(a, b); max(int(a), int(b)); countbits(a); reversebits(a); firstbithigh(a); firstbitlow(a)";
    let count = values.len();
    for expression in expressions.split(';') {
        let source = format!(
            "StructuredBuffer<uint> values; RWStructuredBuffer<uint> results;
            [numthreads({count}, {count}, 1)] void main(uint2 at : SV_GroupThreadID, uint i : SV_GroupIndex) {{
                uint a = values[at.x], b = values[at.y]; float x = asfloat(a), y = asfloat(b); results[i] = asuint({expression}); }}"
        );
        let memory = Memory::default().with("values", values.clone()).with("results", vec![0; count * count]);
        assert!(
            memory.run(&compile(&source, Stage::Compute)).words["results"].iter().any(|&word| word != 0),
            "{expression}"
        );
    }
}
