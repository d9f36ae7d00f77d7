//! Texture sampling (7.18, 22.4).

use super::{Draw, Statements, evaluated, statements};

const ROW: &str = "4x1 R32_FLOAT\ninit t {10.0, 20.0, 30.0, 40.0}";
/// Each level holds its number.
const LEVELS: &str = "4x4 R32_FLOAT mips=3\ninit t[mip=1] {1.0, 1.0, 1.0, 1.0}\ninit t[mip=2] {2.0}";
const SQUARE: &str = "2x2 R32_FLOAT\ninit t {1.0, 2.0, 3.0, 4.0}";

/// A statement, what follows `texture t` and `sampler p`, an expression, and its value.
type Row<'a> = (&'a str, &'a str, &'a str, &'a str, &'a str);

fn check(s: &mut Statements, kind: &str, rows: &[Row]) {
    for (statement, texture, sampler, expression, wanted) in rows {
        let state = if sampler.contains("compare") { "SamplerComparisonState" } else { "SamplerState" };
        let declarations = format!(
            "{kind} t; {state} p;
            #define AT(u, v) t.SampleLevel(p, float2(u, v), 0).x
            #define ROW(a, b, c, d) float4(AT(a, 0.5), AT(b, 0.5), AT(c, 0.5), AT(d, 0.5))"
        );
        let setup = format!("texture t {texture}\nsampler p {sampler}");
        s.hold(statement, evaluated(&setup, &declarations, expression, wanted));
    }
}

#[test]
fn addressing() {
    let mut s = statements();
    let border = "filter=point address=border border={0.5, -2.0, 3.0, 0.25}";
    let outside = "t.SampleLevel(p, -1, 0)";
    let wide =
        format!("41x1 R32_FLOAT\ninit t {{{}}}", (0..41).map(|x| format!("{x}.0")).collect::<Vec<_>>().join(","));
    #[rustfmt::skip]
    check(&mut s, "Texture2D", &[
        ("7.18.7 a point is the floor", ROW, "filter=point", "ROW(0, 0.249, 0.25, 0.99)", "{10.0, 10.0, 20.0, 40.0}"),
        ("7.18.8 linear weights", ROW, "address=clamp", "ROW(0.125, 0.1875, 0.25, 0.875)", "{10.0, 12.5, 15.0, 40.0}"),
        ("7.18.8 in two dimensions", SQUARE, "address=clamp", "AT(0.375, 0.625)", "{2.75}"),
        ("7.18.9 wrap", ROW, "address=wrap", "ROW(0, 1.375, -0.125, 1)", "{25.0, 20.0, 40.0, 25.0}"),
        ("7.18.9 mirror", ROW, "address=mirror", "ROW(-0.375, 1.125, 2.375, 1)", "{20.0, 40.0, 20.0, 40.0}"),
        ("7.18.9 clamp", ROW, "address=clamp", "ROW(-5, 0, 1, 50)", "{10.0, 10.0, 40.0, 40.0}"),
        ("7.18.9 mirror once", ROW, "address=mirror_once", "ROW(-0.375, -3, 1.375, 0)", "{20.0, 40.0, 40.0, 10.0}"),
        ("7.18.9 a border is filtered with the edge", ROW, "address=border border={2.0, 0.0, 0.0, 0.0}", "ROW(0, -0.125, 1, 9)", "{6.0, 2.0, 21.0, 2.0}"),
        ("7.18.9 each axis has its own mode", SQUARE, "filter=point address=wrap,clamp", "AT(1.25, 1.25)", "{3.0}"),
        ("7.18.4 tiling loses only what floats do", ROW, "filter=point", "ROW(2000000.5, -2000000.25, 1e20, 1024.75)", "{30.0, 40.0, 10.0, 40.0}"),
        ("3.2.4.1 a NaN coordinate is 0", ROW, border, "AT(nan, 0.5)", "{10.0}"),
        ("3.2.4.1 an infinite one is far off", ROW, "address=clamp", "float2(AT(inf, 0.5), AT(-inf, 0.5))", "{40.0, 10.0}"),
        ("7.18.9.1 a border gives only the format's channels", "1x1 R32G32_FLOAT", border, outside, "{0.5, -2.0, 0.0, 1.0}"),
        ("7.18.9.1 it is clamped to UNORM", "1x1 R8G8B8A8_UNORM", border, outside, "{0.5, 0.0, 1.0, 0.25}"),
        ("7.18.9.1 it is clamped to SNORM", "1x1 R8G8B8A8_SNORM", border, outside, "{0.5, -1.0, 1.0, 0.25}"),
        ("7.18.9.1 it is clamped to unsigned floats", "1x1 R11G11B10_FLOAT", border, outside, "{0.5, 0.0, 3.0, 1.0}"),
        ("7.18.9.1 it is linear", "1x1 R8G8B8A8_UNORM_SRGB", border, outside, "{0.5, 0.0, 1.0, 0.25}"),
        ("7.18.9.1 block formats count as what they store", "4x4 BC5_UNORM", border, outside, "{0.5, 0.0, 0.0, 1.0}"),
        ("7.18.9.1 BC6H stores no alpha", "4x4 BC6H_SF16", border, outside, "{0.5, -2.0, 3.0, 1.0}"),
        ("22.4.15 an offset comes before the address mode", ROW, "filter=point", "t.SampleLevel(p, 0.125, 0, int2(-6, 0)).x", "{30.0}"),
        ("22.4.15 it is a whole number of texels", &wide, "filter=point", "float3(t.SampleLevel(p, 0, 0, 1).x, t.SampleLevel(p, 0, 0, 2).x, t.SampleLevel(p, 1, 0, -7).x)", "{1.0, 2.0, 34.0}"),
        ("22.4.15 it counts the texels of each level", "4x1 R32_FLOAT mips=2\ninit t[mip=1] {1.0, 2.0}", "filter=point", "t.SampleLevel(p, 0.1, 1, int2(1, 0)).x", "{2.0}"),
        ("7.18.6 it reaches back from far outside", ROW, border, "t.SampleLevel(p, float2(2.625, 0.5), 0, int2(-8, 0)).x", "{30.0}"),
        ("22.4.2 the order of a gather", SQUARE, "filter=point", "t.Gather(p, 0.5)", "{3.0, 4.0, 2.0, 1.0}"),
        ("22.4.2 it takes texels of no weight", SQUARE, "", "t.Gather(p, 0.25)", "{3.0, 4.0, 2.0, 1.0}"),
        ("22.4.2 it takes the border", SQUARE, border, "t.Gather(p, float2(0, 0.5))", "{0.5, 3.0, 1.0, 0.5}"),
        ("22.4.4 it gives the defaults of missing channels", SQUARE, border, "t.GatherAlpha(p, 0)", "{1.0, 1.0, 1.0, 1.0}"),
        ("22.4.4 six bits of its offset count", ROW, "address=clamp", "t.GatherRed(p, float2(0.25, 0.5), int2(none + 65, 0))", "{20.0, 30.0, 30.0, 20.0}"),
    ]);
    let slices = "1x1 R32_FLOAT array=3\ninit t[slice=1] {1.0}\ninit t[slice=2] {2.0}";
    let at = |slice: &str| format!("t.SampleLevel(p, float3(0, 0, {slice}), 0).x");
    let four = format!("float4({})", ["0.5", "1.5", "-3", "9"].map(at).join(","));
    check(
        &mut s,
        "Texture2DArray",
        &[("22.4.15 a slice is rounded to even, and clamped", slices, "", &four, "{0.0, 2.0, 0.0, 2.0}")],
    );
    #[rustfmt::skip]
    check(&mut s, "Texture3D", &[
        ("7.18.8 a volume is filtered in depth", "1x1x2 R32_FLOAT\ninit t {1.0, 3.0}", "address=clamp", &at("0.375"), "{1.5}"),
        ("7.18.9 and has a border there", "1x1x2 R32_FLOAT\ninit t {1.0, 3.0}", "address=clamp,clamp,border", &at("1"), "{1.5}"),
        ("7.18.16.3 a point of it is exact", "1x1x2 R32_FLOAT\ninit t {0x80000000}", "filter=point", &at("0"), "{0x80000000}"),
    ]);
}

#[test]
fn levels_of_detail() {
    let mut s = statements();
    let level = "t.SampleLevel(p, 0.5, 0.25).x";
    let grad = |x: &str, y: &str| format!("t.SampleGrad(p, 0.5, float2({x}), float2({y})).x");
    let two = "2x1 R32_FLOAT\ninit t {0.0, 4.0}";
    #[rustfmt::skip]
    check(&mut s, "Texture2D", &[
        ("7.18.10 a point level is floor(LOD + 0.5)", LEVELS, "filter=point", "float3(t.SampleLevel(p, 0, 0.49).x, t.SampleLevel(p, 0, 0.5).x, t.SampleLevel(p, 0, 1.5).x)", "{0.0, 1.0, 2.0}"),
        ("7.18.10 linear levels are weighted by the fraction", LEVELS, "", "t.SampleLevel(p, 0.5, 1.75).x", "{1.75}"),
        ("7.18.10 levels are clamped to those there are", LEVELS, "", "float2(t.SampleLevel(p, 0, -4).x, t.SampleLevel(p, 0, inf).x)", "{0.0, 2.0}"),
        ("5.8.3 they count from the view's first", &format!("{LEVELS}\nbind t[mip=1,mips=2]"), "", level, "{1.25}"),
        ("7.18.11 LOD is the log of the longer gradient", LEVELS, "", &grad("0.3, 0.4", "-0.2, 0.15"), "{1.0} tolerance=0.004"),
        ("7.18.11 the sampler's bias is added, 22.4.18 to a given level too", LEVELS, "lod_bias=0.5", level, "{0.75}"),
        ("7.18.11 the clamps come after the bias", LEVELS, "lod_bias=2 max_lod=1.5", level, "{1.5}"),
        ("7.18.11 MinLOD beats MaxLOD", LEVELS, "min_lod=2 max_lod=1", level, "{2.0}"),
        ("7.18.11 the clamps drop a NaN", LEVELS, "max_lod=1", "t.SampleLevel(p, 0.5, nan).x", "{1.0}"),
        ("7.18.11 anisotropic LOD is that of the minor axis", LEVELS, "anisotropy=16", &grad("2, 0", "0, 0.5"), "{1.0} tolerance=0.004"),
        ("7.18.11 the ratio is limited", LEVELS, "anisotropy=2", &grad("2, 0", "0, 0.25"), "{2.0} tolerance=0.004"),
        ("7.18.11 the minor axis comes from the determinant", LEVELS, "anisotropy=16", &grad("2, 0", "1.9, 0.1"), "{0.0}"),
        ("7.18.11 parallel gradients have the greatest ratio", LEVELS, "anisotropy=4", &grad("2, 0", "2, 0"), "{1.0} tolerance=0.004"),
        ("7.18.11 a negative anisotropic LOD takes the bias", LEVELS, "anisotropy=16 lod_bias=1.5", &grad("1, 0", "0, 0.125"), "{0.5} tolerance=0.004"),
        ("22.4.18 a given level is isotropic", two, "anisotropy=16 address=clamp", "AT(0.375, 0.5)", "{1.0}"),
    ]);
    let shaded = |sampler: &str, value: &str, wanted: &str| {
        let pixel = format!(
            "Texture2D<float> t : register(t0); SamplerState s : register(s0);
            float ps(float4 p : SV_Position) : SV_Target {{ return {value}; }}"
        );
        let setup = format!("texture t {LEVELS}\nsampler p {sampler}");
        Draw::new(2, 2).pixel(&pixel).setup(&setup).bind("t0=t s0=p").gives(&format!("c {wanted}"))
    };
    s.hold("7.18.11 gradients come from the quad", shaded("", "t.Sample(s, p.xy / 2)", "{1.0, 1.0, 1.0, 1.0}"));
    s.hold(
        "7.18.11 a shader's bias counts by pixel",
        shaded("", "t.SampleBias(s, p.xy / 4, p.x)", "{0.5, 1.5, 0.5, 1.5}"),
    );
    s.hold("22.5.6 lod is clamped", shaded("max_lod=1.5", "t.CalculateLevelOfDetail(s, p.xy * 4)", "{1.5}"));
    s.hold("22.5.6 or not", shaded("min_lod=1", "t.CalculateLevelOfDetailUnclamped(s, p.xy / 16)", "{-2.0}"));
    s.hold(
        "22.5.6 with anisotropy it is the minor axis's",
        shaded("anisotropy=16", "t.CalculateLevelOfDetailUnclamped(s, p.xy * float2(0.5, 0.125))", "{-1.0}"),
    );
}

#[test]
fn filtering() {
    let mut s = statements();
    let constant = |bits: &str| format!("2x1 R32_FLOAT mips=2\ninit t {{{bits}, {bits}}}\ninit t[mip=1] {{{bits}}}");
    let sweep = |sample: &str| {
        let each = (1..=16).map(|step| format!("(uint)({} != t.Load(0).x)", sample.replace("STEP", &step.to_string())));
        each.collect::<Vec<_>>().join(" + ")
    };
    let between = "t.SampleLevel(p, 0.4, 0.3).x";
    #[rustfmt::skip]
    check(&mut s, "Texture2D", &[
        ("7.18.16.3 a point is a texel, exactly", &constant("0x80000000"), "filter=point", between, "{0x80000000}"),
        ("7.18.16.2 a filter keeps the sign of zero", &constant("0x80000000"), "", between, "{0x80000000}"),
        ("7.18.16.3 a constant infinity stays so", &constant("0x7F800000"), "", between, "{0x7F800000}"),
        ("7.18.16.2 infinity outweighs a number", "2x1 R32_FLOAT\ninit t {0x7F800000, 1.0}", "", "AT(0.5, 0.5)", "{0x7F800000}"),
        ("7.18.16.3 a result lies between its texels", "2x1 R32_FLOAT\ninit t {3e38, -3e38}", "", "AT(0.5, 0.5)", "{0.0}"),
        ("7.18.16.2 a NaN with weight spreads", "2x1 R32_FLOAT\ninit t {0x7FC00000, 1.0}", "", "(uint)isnan(AT(0.5, 0.5))", "{1}"),
        ("7.18.16.3 a constant of 16 bits survives two levels", &constant("0x3F666000"), "", &sweep("t.SampleLevel(p, 0.4, STEP / 17.0).x"), "{0}"),
        ("7.18.16.3 and anisotropic probes", "32x1 R8_UNORM\ninit t u8{255}", "anisotropy=16 address=clamp", &sweep("t.SampleGrad(p, -1, float2(STEP / 32.0, 0), float2(0, 1)).x"), "{0}"),
        ("19.1.3.2 sRGB is decoded before the filter", "2x1 R8G8B8A8_UNORM_SRGB\ninit t {0, -1}", "", "AT(0.5, 0.5)", "{0.5}"),
        ("7.18.17 nothing bound is all 0", "1x1 R8_UNORM\nbind null", "", "t.SampleLevel(p, 0, 0)", "{0.0, 0.0, 0.0, 0.0}"),
    ]);
}

#[test]
fn comparisons() {
    let mut s = statements();
    let compare = |reference: &str| format!("t.SampleCmpLevelZero(p, 0.5, {reference})");
    let (nan, half) = ("1x1 R32_FLOAT\ninit t {0x7FC00000}", "1x1 R16_UNORM\ninit t u16{32768}");
    #[rustfmt::skip]
    check(&mut s, "Texture2D<float>", &[
        ("22.4.19 the reference is compared with each tap, then filtered", SQUARE, "compare=less", &compare("1.5"), "{0.75}"),
        ("22.4.19 it is quantised to the format", half, "compare=equal", &compare("0.500004"), "{1.0}"),
        ("22.4.19 it is clamped to UNORM", "1x1 R16_UNORM", "compare=equal", &compare("-3"), "{1.0}"),
        ("22.4.19 and not to floats", "1x1 R32_FLOAT\ninit t {1.0}", "compare=greater", &compare("3"), "{1.0}"),
        ("22.4.19 NaN fails an ordering", nan, "compare=less_equal", &compare("0"), "{0.0}"),
        ("22.4.19 NaN is unequal", nan, "compare=not_equal", &compare("0"), "{1.0}"),
        ("22.4.19 and always passes ALWAYS", nan, "compare=always", &compare("0"), "{1.0}"),
        ("22.4.19 a border is compared too", half, "compare=less address=border border={1.0, 0.0, 0.0, 0.0}", "t.SampleCmpLevelZero(p, -2, 0.9)", "{1.0}"),
        ("22.4.3 gather4_c", SQUARE, "compare=less", "t.GatherCmp(p, 0.5, 2.5)", "{1.0, 1.0, 0.0, 0.0}"),
    ]);
}

#[test]
fn cubes() {
    let mut s = statements();
    // A face's texels are 10 times its number, plus their own.
    let faces = (0..6).map(|face| format!("init t[slice={face}] {{{face}0.0, {face}1.0, {face}2.0, {face}3.0}}"));
    let cube = format!("2x2 R32_FLOAT array=6\n{}", faces.collect::<Vec<_>>().join("\n"));
    let flat = (0..6).map(|face| format!("init t[slice={face}] {{{}}}", 30 * face));
    let bytes = format!("1x1 R8G8B8A8_UNORM array=6\n{}", flat.collect::<Vec<_>>().join("\n"));
    let at = |direction: &str| format!("t.SampleLevel(p, float3({direction}), 0).x");
    let four = |directions: [&str; 4]| format!("float4({})", directions.map(at).join(","));
    #[rustfmt::skip]
    check(&mut s, "TextureCube", &[
        ("5.3.8 the faces' axes", &cube, "filter=point", &four(["1, 0.5, 0.5", "-1, 0.5, 0.5", "0.5, 1, 0.5", "0.5, 0.5, -1"]), "{0.0, 11.0, 23.0, 50.0}"),
        ("7.18.7 a tie goes to z, then y", &cube, "filter=point", &four(["1, 1, 1", "1, 1, 0.5", "-1, -1, -1", "1, 0.5, 1"]), "{41.0, 23.0, 53.0, 41.0}"),
        ("7.18.12 a filter spills over an edge, whatever the address mode", &cube, "address=border", &at("1, 0.5, 1"), "{20.5}"),
        ("7.18.12 a corner's missing texel is the mean of the three", &cube, "", &at("1, 1, 1"), "{21.33333} tolerance=0.001"),
        ("7.18.12 also in 8 bits", &bytes, "", &at("1, 1, 1"), "{0.235294} tolerance=0.00001"),
        ("22.4.2 also for a gather", &cube, "", "t.Gather(p, 1)", "{41.0, 0.0, 21.33333, 23.0} tolerance=0.001"),
        ("7.18.11 a cube's LOD is taken on its face", "4x4 R32_FLOAT array=6 mips=2\ninit t[slice=4,mip=1] {1.0, 1.0, 1.0, 1.0}", "", "t.SampleGrad(p, float3(0, 0, 2), float3(2, 0, 0), 0).x", "{1.0}"),
    ]);
}
