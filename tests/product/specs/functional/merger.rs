//! The order of tests and shader (16.9 to 16.13), depth, stencil and blending (17).

use super::{Draw, statements};

#[test]
fn depth_and_stencil() {
    let mut s = statements();
    let tested = |func: &str, format, clear: &str| {
        Draw::new(1, 1).state(&format!("depth=write depth_func={func}")).depth(format, clear)
    };
    for (func, passes) in [
        ("never", "..."),
        ("less", "..#"),
        ("equal", ".#."),
        ("less_equal", ".##"),
        ("greater", "#.."),
        ("not_equal", "#.#"),
        ("greater_equal", "##."),
        ("always", "###"),
    ] {
        let draw = Draw::new(3, 1).state(&format!("depth=test depth_func={func}")).depth("D32_FLOAT", "0.5");
        let draw = draw.before("clear_depth z[x=0,w=1] 0.25\nclear_depth z[x=2,w=1] 0.75");
        s.hold(&format!("17.11 the comparison {func}"), draw.covers(passes));
    }
    s.hold(
        "17.11 depth is rounded before the test",
        tested("equal", "D16_UNORM", "0.25").at_depth(0.250004).covers("#"),
    );
    s.hold("3.1.3.1 -0 equals 0 there too", tested("equal", "D32_FLOAT", "-0.0").at_depth(0.0).covers("#"));
    let holding = |func: &str, bits: &str| {
        let draw = Draw::new(1, 1).state(&format!("depth=test depth_func={func}")).bind("dsv=stored").at_depth(0.0);
        draw.setup(&format!("texture stored 1x1 D32_FLOAT flags=ds state=DEPTH_WRITE\ninit stored {{{bits}}}"))
    };
    s.hold("3.1.3.1 also if a copy put it there", holding("less_equal", "0x80000000").covers("#"));
    s.hold("3.1.3.1 a stored NaN fails an ordering", holding("less", "0x7FC00000").covers("."));
    s.hold("3.1.3.1 and is unequal", holding("not_equal", "0x7FC00000").covers("#"));
    s.hold("17.11 with no buffer the test passes", Draw::new(1, 1).state("depth=test depth_func=never").covers("#"));
    s.hold("17.9 without the test nothing is written", Draw::new(1, 1).depth("D32_FLOAT", "1.0").gives("z {1.0}"));
    let writing = |depth: &str| format!("float ps(out float z : SV_Depth) : SV_Target {{ z = {depth}; return 1; }}");
    s.hold(
        "16.9.2 output depth is tested",
        tested("less", "D32_FLOAT", "0.25").pixel(&writing("0.125")).gives("z {0.125}"),
    );
    s.hold("17.10 it is clamped", tested("always", "D32_FLOAT", "0.5").pixel(&writing("7")).gives("z {1.0}"));
    s.hold(
        "17.10 NaN to the least",
        tested("always", "D32_FLOAT", "0.5").pixel(&writing("asfloat(-1)")).gives("z {0}"),
    );

    let stencil = |state: &str, clear: u8| {
        let draw = Draw::new(1, 1).state(state).bind("stencil_ref=0x35");
        draw.depth("D24_UNORM_S8_UINT", &format!("0.25 stencil={clear}"))
    };
    for (operation, before, after) in [
        ("keep", 7, 7),
        ("zero", 7, 0),
        ("replace", 7, 0x35),
        ("incr_sat", 255, 255),
        ("decr_sat", 0, 0),
        ("invert", 7, 248),
        ("incr", 255, 0),
        ("decr", 0, 255),
    ] {
        let draw = stencil(&format!("stencil=always,{operation}"), before);
        s.hold(&format!("17.8 the operation {operation}"), draw.gives(&format!("stencil u8{{{after}}}")));
    }
    s.hold("17.8 the reference is on the left", stencil("stencil=less", 0x36).covers("#"));
    s.hold("17.8 the read mask", stencil("stencil=equal stencil_masks=0x0F,0xFF", 0xA5).covers("#"));
    s.hold(
        "17.8 the write mask",
        stencil("stencil=always,replace stencil_masks=0xFF,0xF0", 7).gives("stencil u8{0x37}"),
    );
    s.hold("17.8 a failed test", stencil("stencil=never,zero,incr,decr", 7).covers(".").gives("stencil u8{8}"));
    s.hold("17.8 a failed depth test", stencil("depth=test stencil=always,zero,incr,decr", 7).gives("stencil u8{6}"));
    s.hold(
        "17.8 back faces",
        stencil("front=ccw stencil=always,zero stencil_back=always,incr", 7).gives("stencil u8{8}"),
    );
    s.hold(
        "17.12 with no stencil bits the test passes",
        Draw::new(1, 1).state("stencil=never").depth("D32_FLOAT", "1.0").covers("#"),
    );
}

#[test]
fn early_and_late_tests() {
    let mut s = statements();
    let shader = |attribute: &str, body: &str| {
        format!(
            "RWStructuredBuffer<uint> count : register(u1);
            {attribute} float ps(float4 p : SV_Position) : SV_Target {{ {body} return 1; }}"
        )
    };
    let draw = |attribute, body, clear| {
        let draw = Draw::new(2, 1).state("depth=write").depth("D32_FLOAT", clear).pixel(&shader(attribute, body));
        draw.setup("buffer count size=4 flags=uav").bind("u1=count")
    };
    let counted = |draw: Draw, count: u32| format!("{draw}\noutput count\nexpect count {{{count}}}");
    let (early, kill, add) = ("[earlydepthstencil]", "if (p.x > 1) discard;", "InterlockedAdd(count[0], 1);");
    s.hold("16.12.2 a discarded pixel writes no depth", draw("", kill, "1.0").gives("z {0.5, 1.0}"));
    s.hold("16.12.2 and is not counted", draw("", kill, "1.0").gives("passed u64{1}"));
    s.hold("16.12.1 after early tests it has written", draw(early, kill, "1.0").gives("z {0.5, 0.5}").covers("#."));
    s.hold("16.12.1 and is counted", draw(early, kill, "1.0").gives("passed u64{2}"));
    s.hold("16.12.2 a hidden pixel still stores", counted(draw("", add, "0.0"), 2));
    s.hold("16.12.1 but not after early tests", counted(draw(early, add, "0.0"), 0));
    let around = "InterlockedAdd(count[0], 1); if (p.x > 1) discard; InterlockedAdd(count[0], 10);";
    s.hold("16.13 stores count until the discard, and helpers make none", counted(draw("", around, "1.0"), 12));
    s.hold(
        "16.13 a discarded pixel goes on as a helper",
        draw("", "if (p.x > 1) discard; return ddx(p.x * 3);", "1.0").gives("c {3.0, 0.0}"),
    );
    let outputs = |output: &str| {
        let pixel = format!("[earlydepthstencil] float ps(out {output}) : SV_Target {{ o = 0; return 1; }}");
        draw("", "", "1.0").pixel(&pixel)
    };
    s.hold("16.12.1 output depth is ignored", outputs("float o : SV_Depth").gives("z {0.5, 0.5}"));
    s.hold(
        "16.12.1 output coverage does not change the count",
        outputs("uint o : SV_Coverage").covers("..").gives("passed u64{2}"),
    );
    s.hold(
        "16.12.2 tests that may come early still count no discarded pixel",
        Draw::new(2, 1).pixel(&shader("", kill)).state("depth=test").depth("D32_FLOAT", "1.0").gives("passed u64{1}"),
    );
}

fn blended(format: &'static str, state: &str, source: &str, target: &str, wanted: &str) -> Draw {
    let draw = Draw::new(1, 1).format(format).returning(source).state(state).setup(&format!("init c {target}"));
    draw.bind("blend_factor={0.25, 3.0, -0.0, -2.0}").gives(&format!("c {wanted}"))
}

#[test]
fn blending() {
    let mut s = statements();
    const FLOATS: &str = "R32G32B32A32_FLOAT";
    let (source, target) = ("float4(2, 4, 8, 0.75)", "{0.5, 0.25, 4.0, 0.5}");
    for (blend, wanted) in [
        ("src_color,zero", "{4.0, 16.0, 64.0, 0.5625}"),
        ("zero,inv_src_color", "{-0.5, -0.75, -28.0, 0.125}"),
        ("src_alpha,inv_src_alpha", "{1.625, 3.0625, 7.0, 0.6875}"),
        ("dest_alpha,inv_dest_alpha", "{1.25, 2.125, 6.0, 0.625}"),
        ("dest_color,zero", "{1.0, 1.0, 32.0, 0.375}"),
        ("inv_dest_color,zero", "{1.0, 3.0, -24.0, 0.375}"),
        ("src_alpha_sat,zero", "{1.0, 2.0, 4.0, 0.75}"),
        ("blend_factor,inv_blend_factor", "{0.875, 11.5, 4.0, 0.0}"),
        ("one,one,subtract", "{1.5, 3.75, 4.0, 0.25}"),
        ("one,one,rev_subtract", "{-1.5, -3.75, -4.0, -0.25}"),
        ("zero,zero,min", "{0.5, 0.25, 4.0, 0.5}"),
        ("zero,zero,max", "{2.0, 4.0, 8.0, 0.75}"),
    ] {
        s.hold(&format!("17.1 {blend}"), blended(FLOATS, &format!("blend={blend}"), source, target, wanted));
    }
    let nans = "{0x7FC00000, 1.0, 0x7FC00000, 1.0}";
    #[rustfmt::skip]
    let rows = [
        ("17.1 min prefers a number", FLOATS, "blend=one,one,min", "float4(2, nan, 2, nan)", nans, "{2.0, 1.0, 2.0, 1.0}"),
        ("17.1 so does max", FLOATS, "blend=one,one,max", "float4(2, nan, 2, nan)", nans, "{2.0, 1.0, 2.0, 1.0}"),
        ("17.1 and the min of SRC_ALPHA_SAT", FLOATS, "blend=src_alpha_sat,zero", "float4(2, 2, 2, nan)", "{0.0, 0.0, 0.0, 0.25}", "{1.5}"),
        ("17.5 a NaN in the target passes a weight of 0", "R32_FLOAT", "blend=alpha", "1", "{0x7FC00000}", "{0x7FC00000}"),
        ("17.5 so does one in the source", "R16_FLOAT", "blend=zero,one", "nan", "u16{0}", "u16{0x7E00}"),
        ("17.5 infinity times 0 is NaN", "R32_FLOAT", "blend=alpha", "1", "{0x7F800000}", "{0x7FC00000}"),
        ("17.5 the sign of zero passes a sum", "R32_FLOAT", "blend=add", "-zero", "{0x80000000}", "{0x80000000}"),
        ("17.5 and a weight of 0", "R32_FLOAT", "blend=zero,zero", "-1", "{-2.0}", "{0x80000000}"),
        ("17.5 and a weight of -0", FLOATS, "blend=blend_factor,src_alpha", "float4(1, 1, 1, -zero)", "{1.0, 1.0, 1.0, 1.0}", "{0x80000000} at=8"),
        ("17.5 and a difference", "R32_FLOAT", "blend=one,src_alpha,subtract", "float4(-zero, 0, 0, 0)", "{1.0}", "{0x80000000}"),
        ("17.5 UNORM clamps the source", "R8G8B8A8_UNORM", "blend=src_alpha,one", "float4(4, -4, nan, 0.2)", "u8{51, 51, 51, 0}", "u8{102, 51, 51, 10}"),
        ("17.5 and the blend factor", "R16G16_UNORM", "blend=blend_factor,zero", "0.4", "{0}", "u16{6554, 26214} tolerance=1"),
        ("17.5 and channels that it lacks", "R8_UNORM", "blend=src_alpha,zero", "float4(0.2, 0, 0, 3)", "u8{0}", "u8{51}"),
        ("17.5 and the result", "R8G8_UNORM", "blend=one,one,subtract", "float4(0.2, 1, 0, 0)", "u8{255, 0}", "u8{0, 255}"),
        ("17.5 SNORM does not clamp 1 - x", "R8_SNORM", "blend=inv_dest_color,zero", "0.3", "u8{-127}", "u8{76}"),
        ("17.4 sRGB is blended as linear", "R8G8B8A8_UNORM_SRGB", "blend=alpha", "float4(0, 0, 0, 0.5)", "{-1}", "u8{188, 188, 188, 255}"),
        ("19.3.4 a missing alpha is 1", "R11G11B10_FLOAT", "blend=dest_alpha,zero", "2", "{0}", "{2.0, 2.0, 2.0}"),
        ("17.15 the write mask", "B8G8R8A8_UNORM", "write_mask=ra", "1", "u8{1, 2, 3, 4}", "u8{1, 2, 255, 255}"),
        ("17.15 it does not limit what is read", FLOATS, "blend=dest_alpha,zero write_mask=r", source, target, "{1.0, 0.25, 4.0, 0.5}"),
    ];
    for (statement, format, state, source, target, wanted) in rows {
        s.hold(statement, blended(format, state, source, target, wanted));
    }
    let dual = "void ps(out float4 a : SV_Target0, out float4 b : SV_Target1) { a = 2; b = float4(0.25, 0.5, 0, 3); }";
    s.hold(
        "17.6 a second source",
        blended(FLOATS, "blend=src1_color,inv_src1_color", "0", target, "{0.875, 1.125, 4.0, 5.0}").pixel(dual),
    );
    s.hold(
        "16.9.1 a target with no output is left alone",
        blended("R32_FLOAT", "", "0", "{5.0}", "{5.0}").pixel("float ps() : SV_Target1 { return 1; }"),
    );
}
