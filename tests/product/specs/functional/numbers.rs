//! Arithmetic (3.1, 22.10 to 22.13) and the conversions of formats (3.2, 19).

use super::{Draw, evaluated, statements};

#[test]
fn arithmetic() {
    let mut s = statements();
    #[rustfmt::skip]
    let rows = [
        ("3.1.3.1 sums round to nearest even", "float2(16777216 + one, 16777218 + one)", "{16777216.0, 16777220.0}"),
        ("3.1.3.1 x / 0 is infinite", "asuint(float2(one / zero, -one / zero))", "{0x7F800000, 0xFF800000}"),
        ("3.1.3.1 0 / 0 is NaN", "(uint)isnan(zero / zero)", "{1}"),
        ("3.1.3.1 log of either zero is -INF", "asuint(log2(float2(zero, -zero)))", "{0xFF800000, 0xFF800000}"),
        ("3.1.3.1 log of a negative is NaN", "(uint)isnan(log2(-one))", "{1}"),
        ("3.1.3.1 roots of a negative are NaN", "(uint2)isnan(float2(sqrt(-one), rsqrt(-one)))", "{1, 1}"),
        ("3.1.3.1 roots of -0", "asuint(float2(sqrt(-zero), rsqrt(-zero)))", "{0x80000000, 0xFF800000}"),
        ("3.1.3.1 INF - INF, INF / INF and INF * 0", "(uint3)isnan(float3(inf - inf, inf / inf, inf * 0))", "{1, 1, 1}"),
        ("3.1.3.1 NaN spreads", "(uint4)isnan(float4(nan + 1, nan * 0, 0 / nan, nan - nan))", "{1, 1, 1, 1}"),
        ("3.1.3.1 NaN compares false", "uint4(nan == nan, nan < 1, nan >= 1, nan <= nan)", "{0, 0, 0, 0}"),
        ("3.1.3.1 NaN is unequal", "uint2(nan != nan, !(nan < one))", "{1, 1}"),
        ("3.1.3.1 comparisons ignore the sign of 0", "uint2(zero == -zero, -zero < zero)", "{1, 0}"),
        ("3.1.3.1 infinities compare", "uint3(inf > 3e38, -inf < -3e38, inf == inf)", "{1, 1, 1}"),
        ("3.1.3.1 min and max prefer a number", "float4(min(nan, 2), min(2, nan), max(nan, one), max(one, nan))", "{2.0, 2.0, 1.0, 1.0}"),
        ("3.1.3.2 min of two NaNs is NaN", "(uint)isnan(min(nan, nan + 1))", "{1}"),
        ("3.1.3.2 a move alters no bit", "asuint(asfloat(none + uint2(1, 0xFFC12345)))", "{1, 0xFFC12345}"),
        ("3.1.3.2 x * 1 and x / 1 are x", "asuint(float2(-zero * 1, -zero / 1))", "{0x80000000, 0x80000000}"),
        ("3.1.3.2 -0 + 0 is +0", "asuint(float2(-zero + 0, 0 - zero))", "{0, 0}"),
        ("3.1.3.2 fused operations follow the NaN rules", "(uint2)isnan(float2(mad(inf, 0, 1), dot(float2(inf, 1), float2(0, 1))))", "{1, 1}"),
        ("22.19.1 saturate gives 0 for NaN", "saturate(float3(nan, inf, -inf))", "{0.0, 1.0, 0.0}"),
        ("22.10.6 exp of the specials", "asuint(exp2(float4(-inf, -zero, inf, 200 * one)))", "{0, 0x3F800000, 0x7F800000, 0x7F800000}"),
        ("22.10.6 exp of NaN", "(uint)isnan(exp2(nan))", "{1}"),
        ("22.10.7 frc lies in [0, 1)", "uint2(frac(-1e-12 * one) < 1, asuint(frac(-zero)))", "{1, 0}"),
        ("22.10.7 frc of infinity is NaN", "(uint2)isnan(frac(float2(inf, -inf)))", "{1, 1}"),
        ("22.10.8 log of +INF", "asuint(log2(inf))", "{0x7F800000}"),
        ("22.10.14 round_ne", "round(one * float4(0.5, 1.5, 2.5, -3.5))", "{0.0, 2.0, 2.0, -4.0}"),
        ("22.10.14 to 17 rounding keeps -0", "asuint(float4(round(-zero), floor(-zero), ceil(-zero), trunc(-zero)))", "{0x80000000, 0x80000000, 0x80000000, 0x80000000}"),
        ("22.10.18 rcp of the specials", "asuint(rcp(float4(inf, -inf, zero, -zero)))", "{0, 0x80000000, 0x7F800000, 0xFF800000}"),
        ("22.10.19 rsq of +INF and +0", "asuint(rsqrt(float2(inf, zero)))", "{0, 0x7F800000}"),
        ("22.10.20 sincos of infinity is NaN", "(uint3)isnan(float3(sin(inf), cos(-inf), sin(nan)))", "{1, 1, 1}"),
        ("22.10.20 sincos of -0", "asuint(float2(sin(-zero), cos(-zero)))", "{0x80000000, 0x3F800000}"),
        ("22.10.20 sincos stays within 1", "uint2(abs(sin(1e30 * one)) <= 1, abs(cos(-3e12 * one)) <= 1)", "{1, 1}"),
        ("22.11.3 bfrev and 22.11.4 countbits", "uint2(reversebits(none + 6), countbits(none + 0xF0F1))", "{0x60000000, 9}"),
        ("22.11.5 firstbit finds nothing", "uint3(firstbitlow(none), firstbithigh(none), firstbithigh((int)none - 1))", "{-1, -1, -1}"),
        ("22.11.7 shifts take five bits", "uint3(1u << (none + 33), 8u >> (none + 34), ((int)none - 8) >> 33)", "{2, 2, -4}"),
        ("22.12.9 udiv by zero", "uint2(7u / none, 7u % none)", "{-1, -1}"),
        ("22.13.1 f16tof32 keeps denormals and ignores the high half", "f16tof32(none + uint2(1, 0xABCD3C00))", "{0x33800000, 1.0}"),
        ("22.13.2 f32tof16 rounds to zero", "f32tof16(one * float4(1.0009, -1e9, inf, 6e-8))", "{0x3C00, 0xFBFF, 0x7C00, 1}"),
        ("22.13.3 ftoi truncates and clamps", "(int4)(one * float4(-1.9, 3e9, -inf, nan))", "{-1, 0x7FFFFFFF, 0x80000000, 0}"),
        ("22.13.4 ftou truncates and clamps", "(uint4)(one * float4(-1.9, 3e9, inf, nan))", "{0, 3000000000, -1, 0}"),
        ("22.13.5 itof and 22.13.6 utof round to nearest even", "float2((int)none + 16777219, none + 0xFFFFFFFF)", "{16777220.0, 4294967296.0}"),
    ];
    for (statement, expression, wanted) in rows {
        s.hold(statement, evaluated("", "", expression, wanted));
    }
}

#[test]
fn values_become_texels() {
    let mut s = statements();
    #[rustfmt::skip]
    let rows = [
        ("3.2.2 a narrower float rounds to zero", "R16G16_FLOAT", "float4(1.0009, -1.0009, 0, 0)", "u16{0x3C00, 0xBC00}"),
        ("3.2.2 the same for 11 and 10 bits", "R11G11B10_FLOAT", "float4(1.015, 1.015, 1.03, 0)", "{0x781E03C0}"),
        ("3.2.2 too large a float gives the largest", "R16G16_FLOAT", "float4(1e9, -65535, 0, 0)", "u16{0x7BFF, 0xFBFF}"),
        ("3.2.2 infinity stays", "R16G16_FLOAT", "float4(inf, -inf, 0, 0)", "u16{0x7C00, 0xFC00}"),
        ("3.2.2 NaN stays", "R16_FLOAT", "nan", "u16{0x7E00}"),
        ("3.2.2 the sign of zero stays", "R16G16_FLOAT", "float4(-zero, -1e-30, 0, 0)", "u16{0x8000, 0x8000}"),
        ("3.1.5 half floats have denormals", "R16G16_FLOAT", "float4(1.1e-7, 3.0518e-5, 0, 0)", "u16{1, 0x200}"),
        ("3.1.6 unsigned floats clamp to zero", "R11G11B10_FLOAT", "float4(-1, -inf, -zero, 0)", "{0}"),
        ("3.1.6 they have infinity and a largest value", "R11G11B10_FLOAT", "float4(inf, 1e9, 0, 0)", "{0x3DFFC0}"),
        ("3.2.3.4 SNORM takes NaN as 0, and clamps", "R8G8B8A8_SNORM", "float4(nan, inf, -inf, -2)", "u8{0, 127, -127, -127}"),
        ("3.2.3.4 SNORM rounds to nearest", "R8G8_SNORM", "float4(0.3, -0.7, 0, 0)", "u8{38, -89}"),
        ("3.2.3.6 UNORM takes NaN as 0, and clamps", "R8G8B8A8_UNORM", "float4(nan, inf, -inf, 2)", "u8{0, 255, 0, 255}"),
        ("3.2.3.6 UNORM rounds to nearest", "R10G10B10A2_UNORM", "float4(0.25, 0, 1, 0.6)", "{0xBFF00100}"),
        ("3.2.3.8 sRGB follows its curve, and alpha does not", "R8G8B8A8_UNORM_SRGB", "float4(0.5, 0.002, nan, 0.25)", "u8{188, 7, 0, 64}"),
        ("3.2.3.13 UINT clamps", "R8G8_UINT", "uint4(256, 0xFFFFFFFF, 0, 0)", "u8{255, 255}"),
        ("3.2.3.13 SINT clamps", "R16G16_SINT", "int4(40000, -40000, 0, 0)", "u16{32767, -32768}"),
        ("19.1.3.1 the first channel is lowest", "B8G8R8A8_UNORM", "float4(1, 0.2, 0, 0.4)", "u8{0, 51, 255, 102}"),
        ("19.6 so it is in 16 bits", "B5G6R5_UNORM", "float4(1, 0, 0, 0)", "u16{0xF800}"),
    ];
    for (statement, format, colour, wanted) in rows {
        s.hold(statement, Draw::new(1, 1).format(format).returning(colour).gives(&format!("c {wanted}")));
    }
    let cleared = |format, colour: &str, wanted: &str| {
        let draw = Draw::new(1, 1).format(format).returning("0").state("write_mask=none");
        draw.before(&format!("clear c {colour}")).gives(&format!("c {wanted}"))
    };
    s.hold("5.2.3.1 a clear converts like a draw", cleared("R16_FLOAT", "{1.0009, 0.0, 0.0, 0.0}", "u16{0x3C00}"));
    s.hold(
        "5.2.3.3 a clear of integers truncates and clamps",
        cleared("R8G8B8A8_SINT", "{-3.9, 300.0, -300.0, 2.9}", "u8{-3, 127, -128, 2}"),
    );
}

#[test]
fn texels_become_values() {
    let mut s = statements();
    #[rustfmt::skip]
    let rows = [
        ("3.2.3.3 SNORM has two codes for -1", "R8G8B8A8_SNORM", "u8{-128, -127, 127, 0}", "float4", "{-1.0, -1.0, 1.0, 0.0}"),
        ("3.2.3.5 UNORM is divided exactly", "R10G10B10A2_UNORM", "{0x400FFD55}", "float4", "{0.33333334, 1.0, 0.0, 0.33333334}"),
        ("3.2.3.7 sRGB", "R8G8B8A8_UNORM_SRGB", "u8{10, 188, 255, 51}", "float4", "{0.00303527, 0.50288647, 1.0, 0.2} tolerance=0.000001"),
        ("3.2.3.9 SINT extends its sign", "R8G8_SINT", "u8{-2, 5}", "int4", "{-2, 5, 0, 1}"),
        ("3.2.3.12 UINT is padded with zeros", "R16_UINT", "u16{0xFFFF}", "uint4", "{65535, 0, 0, 1}"),
        ("3.2.2 a half's specials", "R16G16B16A16_FLOAT", "u16{0x8000, 1, 0xFC00, 0x7BFF}", "float4", "{0x80000000, 0x33800000, 0xFF800000, 65504.0}"),
        ("3.1.6 denormals and infinity of small floats", "R11G11B10_FLOAT", "{0x7E0001}", "float4", "{0x35800000, 0x7F800000, 0x36000000, 1.0}"),
        ("19.1.3.3 missing channels are 0, 0, 0, 1", "A8_UNORM", "u8{51}", "float4", "{0.0, 0.0, 0.0, 0.2}"),
        ("19.1.3.3 unused bits are no alpha", "B8G8R8X8_UNORM", "u8{0, 0, 255, 7}", "float4", "{1.0, 0.0, 0.0, 1.0}"),
        ("19.3.2.1 the example of a shared exponent", "R9G9B9E5_SHAREDEXP", "{0x999320C8}", "float4", "{6.25, 12.5, 3.125, 1.0}"),
        ("19.3.2.1 it has no infinity", "R9G9B9E5_SHAREDEXP", "{0xF80001FF}", "float4", "{65408.0, 0.0, 0.0, 1.0}"),
        ("22.4.6 ld leaves a float's bits alone", "R32G32_FLOAT", "{1, 0xFFC12345}", "float4", "{1, 0xFFC12345, 0, 1.0}"),
        ("19.5.6 BC1 with four colours", "BC1_UNORM", "u16{0xF800, 0x001F, 2, 0}", "float4", "{0.6667, 0.0, 0.3333, 1.0} tolerance=0.004"),
        ("19.5.6 BC1 with transparent black", "BC1_UNORM", "u16{0x001F, 0xF800, 3, 0}", "float4", "{0.0, 0.0, 0.0, 0.0}"),
        ("19.5.7 BC2 always has four colours", "BC2_UNORM", "u16{3, 0, 0, 0, 0x001F, 0xF800, 3, 0}", "float4", "{0.6667, 0.0, 0.3333, 0.2} tolerance=0.004"),
        ("19.5.8 so has BC3, whose alpha 7 of six steps is 1", "BC3_UNORM", "u16{0x2010, 7, 0, 0, 0x001F, 0xF800, 3, 0}", "float4", "{0.6667, 0.0, 0.3333, 1.0} tolerance=0.004"),
        ("19.5.9 BC4 in eight steps", "BC4_UNORM", "u8{255, 0, 2}", "float4", "{0.857143, 0.0, 0.0, 1.0} tolerance=0.00002"),
        ("19.5.10 BC4's -128 is -1", "BC4_SNORM", "u8{-128, 127, 0}", "float4", "{-1.0, 0.0, 0.0, 1.0}"),
        ("19.5.12 BC5's steps 6 and 7 are -1 and 1", "BC5_SNORM", "u8{0, 9, 6, 0, 0, 0, 0, 0, 0, 9, 7}", "float4", "{-1.0, 1.0, 0.0, 1.0}"),
        ("19.5.13 a reserved mode of BC6H is black", "BC6H_UF16", "{0xFFFFFF13, -1, -1, -1}", "float4", "{0.0, 0.0, 0.0, 1.0}"),
        ("19.5.14 the reserved mode of BC7 is zero", "BC7_UNORM", "{0xFFFFFF00, -1, -1, -1}", "float4", "{0.0, 0.0, 0.0, 0.0}"),
    ];
    for (statement, format, texel, kind, wanted) in rows {
        let setup = format!("texture t 4x4 {format}\ninit t {texel}");
        s.hold(statement, evaluated(&setup, &format!("Texture2D<{kind}> t;"), "t.Load(0)", wanted));
    }
    let encoded = |colour| emu12::Format::R9G9B9E5SharedExp.encode_floats(colour)[..4].to_vec();
    let found = [[6.25, 12.5, 3.125, 1.0], [f32::INFINITY, -1.0, f32::NAN, 1.0]].map(encoded);
    let is_right = found == [0x9993_20C8u32, 0xF800_01FF].map(u32::to_le_bytes);
    s.judge("19.3.2.2 floats take a shared exponent", is_right.then_some(()).ok_or(format!("{found:x?}")));
}
