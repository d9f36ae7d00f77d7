//! Coverage (3.4), multisampling (3.5), clipping and viewports (15), and the pixel shader's inputs (16).

use super::{Draw, statements};

#[test]
fn triangles_and_points() {
    let mut s = statements();
    let draw = |corners: &[[f32; 2]]| Draw::new(4, 4).corners(corners);
    let (upper, lower) = ([[0.5, 0.5], [3.5, 0.5], [0.5, 3.5]], [[3.5, 0.5], [3.5, 3.5], [0.5, 3.5]]);
    s.hold("3.4.2.1 top and left edges are inside", draw(&upper).covers("###. ##.. #... ...."));
    s.hold("3.4.2.1 bottom and right ones are not", draw(&lower).covers(".... ..#. .##. ...."));
    s.hold(
        "3.4.1 positions snap to 256ths",
        draw(&[[0.501, 0.0], [0.501, 8.0], [8.0, 0.0], [0.503, 0.0], [0.503, 8.0], [8.0, 0.0]])
            .state("blend=add")
            .gives("c {1.0, 2.0}"),
    );
    let backwards = [upper[0], upper[2], upper[1]];
    s.hold("15.11 clockwise is front", draw(&upper).state("cull=front").gives("passed u64{0}"));
    s.hold("15.11 unless the state says so", draw(&backwards).state("cull=back front=ccw").gives("passed u64{6}"));
    let facing = "uint ps(uint front : SV_IsFrontFace) : SV_Target { return front ^ 1; }";
    s.hold("15.12 IsFrontFace is all ones", draw(&upper).format("R32_UINT").pixel(facing).gives("c {-2}"));
    s.hold("15.12 or zero", draw(&backwards).format("R32_UINT").pixel(facing).gives("c {1}"));
    s.hold(
        "15.12 a line faces the front",
        draw(&[[4.0, 0.5], [0.0, 0.5]]).state("topology=lines").format("R32_UINT").pixel(facing).gives("c {-2}"),
    );
    s.hold(
        "3.4.6 a point is a square of one pixel, and is never culled",
        draw(&[[1.0, 1.0], [2.9, 2.1]]).state("topology=points cull=front").covers("#... .... ..#. ...."),
    );
    s.hold(
        "15.14.2 a point covers samples",
        draw(&[[0.0, 0.5]]).state("topology=points").samples(4).gives("c {1.0, 0.0, 1.0, 0.0}"),
    );
    s.hold(
        "8.17 PrimitiveID restarts with each instance",
        draw(&[upper, lower].concat())
            .bind("instances=2")
            .pixel("float ps(uint id : SV_PrimitiveID) : SV_Target { return id + 1; }")
            .gives("c {1.0, 1.0, 1.0, 0.0, 1.0, 1.0, 2.0}"),
    );
}

/// The pixels of a 16×16 target as a picture.
fn picture(is_covered: impl Fn(i32, i32) -> bool) -> String {
    (0..256).map(|at| if is_covered(at % 16, at / 16) { '#' } else { '.' }).collect()
}

#[test]
fn the_lines_of_the_figure() {
    let mut s = statements();
    type Line<'a> = (&'a str, &'a [[f32; 2]], &'a [(i32, i32)]);
    #[rustfmt::skip]
    let lines: &[Line] = &[
        ("a line covers the diamonds that it leaves", &[[0.5, 0.5], [1.5, 0.75]], &[(0, 0)]),
        ("whichever way it runs", &[[1.5, 2.75], [0.5, 2.5]], &[(1, 2)]),
        ("one that passes through", &[[3.75, -0.125], [3.875, 1.125]], &[(3, 0)]),
        ("one that misses", &[[13.375, 0.125], [13.125, 0.375]], &[]),
        ("the right corner is inside for a y-major line", &[[6.0, 0.5], [6.125, 0.875]], &[(5, 0)]),
        ("the bottom corner is inside", &[[7.5, 1.0], [7.875, 0.875]], &[(7, 0)]),
        ("the lower left edge is inside", &[[9.25, 0.75], [9.25, 1.25]], &[(9, 0)]),
        ("the lower right edge is inside", &[[11.75, 0.75], [11.75, 1.25]], &[(11, 0)]),
        ("a short line through a tip", &[[14.25, 0.125], [14.75, 0.125]], &[(14, 0)]),
        ("a line that ends on a bottom corner", &[[4.0, 2.5], [8.5, 4.0]], &[(4, 2), (5, 2), (6, 3), (7, 3)]),
        ("a steep line from one", &[[10.5, 2.0], [9.0, 6.5]], &[(10, 1), (10, 2), (9, 3), (9, 4), (9, 5)]),
        ("a strip along the diamonds' edges", &[[0.5, 6.0], [2.5, 4.0], [4.5, 6.0]], &[(0, 5), (1, 4), (2, 3), (3, 4)]),
        ("a strip between two columns", &[[6.0, 4.5], [6.0, 5.5], [6.0, 6.5]], &[(5, 4), (5, 5)]),
        ("a strip between two rows", &[[11.5, 8.0], [10.5, 8.0], [9.5, 8.0]], &[(11, 7), (10, 7)]),
        ("upwards from corner to corner", &[[13.5, 7.0], [13.5, 6.0]], &[(13, 6)]),
        ("downwards from corner to corner", &[[13.5, 9.0], [13.5, 10.0]], &[(13, 8)]),
    ];
    for (statement, ends, pixels) in lines {
        let draw = Draw::new(16, 16).corners(ends).state("topology=line_strip blend=add");
        s.hold(&format!("3.4.3 {statement}"), draw.covers(&picture(|x, y| pixels.contains(&(x, y)))));
    }
    let line = |ends| Draw::new(4, 1).corners(ends).state("topology=lines");
    s.hold(
        "15.14.1 an aliased line covers all samples of a pixel",
        line(&[[0.0, 0.2], [4.0, 0.2]]).samples(4).gives("c {1.0, 1.0, 1.0, 1.0}"),
    );
    s.hold(
        "16.4 attributes vary along a line",
        line(&[[4.0, 0.5], [0.0, 0.5]]).returning("a").gives("c {0.5, 1.5, 2.5, 3.5}"),
    );
}

/// The rule as it is worded, for ends in eighths of a pixel: some point of the line is in the diamond, and its end is not.
fn exits(from: [i32; 2], to: [i32; 2], pixel: [i32; 2]) -> bool {
    let [dx, dy] = [to[0] - from[0], to[1] - from[1]];
    // The line meets a diamond's edges and axes only at multiples of this step, so half of it finds the rest.
    let steps: i64 = [dx, dy, dx + dy, dx - dy].map(|d| i64::from(d.abs().max(1))).iter().product::<i64>() * 2;
    let is_inside = |step: i64| {
        let along = |axis: usize, d: i32| i64::from(from[axis] - pixel[axis] * 8 - 4) * steps + i64::from(d) * step;
        let (x, y) = (along(0, dx), along(1, dy));
        let beyond = x.abs() + y.abs() - 4 * steps;
        beyond < 0 || beyond == 0 && (y > 0 || y == 0 && x > 0 && dy.abs() > dx.abs())
    };
    let crossings = [dx, dy, dx + dy, dx - dy].map(|d| i64::from(d.abs().max(1)));
    let mut places = crossings.into_iter().flat_map(|parts| (0..=parts).map(move |part| steps / parts * part));
    !is_inside(steps) && places.any(|step| is_inside(step) || step < steps && is_inside(step + 1))
}

#[test]
fn random_lines_follow_the_diamond_exit_rule() {
    let mut random = fastrand::Rng::with_seed(1);
    let lines = (0..3000).map(|index| {
        let (grain, reach) = ([1, 2, 4][index % 3], [2, 5, 24][index / 3 % 3]);
        let from = [0; 2].map(|_| random.i32(0..=128 / grain) * grain);
        (from, from.map(|at| at + random.i32(-reach..=reach) * grain))
    });
    let outcome = lines.collect::<Vec<_>>().chunks(100).try_for_each(|lines| {
        let ends: Vec<_> =
            lines.iter().flat_map(|&(from, to)| [from, to]).map(|at| at.map(|x| x as f32 / 8.0)).collect();
        let count = |at: i32| lines.iter().filter(|(from, to)| exits(*from, *to, [at % 16, at / 16])).count();
        let counts: Vec<_> = (0..256).map(|at| format!("{}.0", count(at))).collect();
        let draw = Draw::new(16, 16).corners(&ends).state("topology=lines blend=add");
        super::super::outcome(&draw.gives(&format!("c {{{}}}", counts.join(","))).to_string(), emu12::Profile::ideal())
    });
    statements().judge("3.4.3 the diamond-exit rule", outcome);
}

#[test]
fn clipping() {
    let mut s = statements();
    let row = || Draw::new(4, 1);
    // Its z is -0.5 at x = 0, and 1.5 at x = 4.
    let ramp = || row().vertices(&[[0.0, 0.0, -0.5, 1.0, 0.0], [8.0, 0.0, 3.5, 1.0, 8.0], [0.0, 8.0, -0.5, 1.0, 0.0]]);
    s.hold("15.4 z is clipped to 0 and w", ramp().covers(".##."));
    s.hold("15.4 both planes are inside", row().at_depth(1.0).covers("####"));
    s.hold(
        "15.4 without the clip, depth is clamped",
        ramp()
            .state("depth_clip=off depth=write depth_func=always")
            .depth("D32_FLOAT", "0.5")
            .gives("z {0.0, 0.25, 0.75, 1.0}"),
    );
    s.hold("15.4 w must be positive", row().vertex("", "o.p = -o.p;").state("depth_clip=off").covers("...."));
    for (axis, change) in [("x", "if (id == 1) o.p.x = asfloat(-1);"), ("w", "if (id == 1) o.p.w = asfloat(-1);")] {
        s.hold(&format!("15.4 a NaN in {axis} discards the primitive"), row().vertex("", change).covers("...."));
    }
    s.hold("15.16.1 positions may be huge", ramp().vertex("", "o.p *= 5e33;").covers(".##."));
    s.hold("15.4 or tiny", ramp().vertex("", "o.p *= 1e-18;").covers(".##."));
    s.hold("15.4 and far outside", row().corners(&[[2.0, -1e7], [1e7, 0.0], [2.0, 1e7]]).covers("..##"));
    let clipped = |change| ramp().state("depth_clip=off").vertex("float2 d : SV_ClipDistance;", change);
    s.hold("15.4.1 a clip distance below 0 is outside", clipped("o.d.x = v.a - 1;").covers(".###"));
    s.hold("15.4.3 each of several clips", clipped("o.d = float2(v.a - 1, 3 - v.a);").covers(".##."));
    s.hold("15.4.1 a NaN discards the primitive", clipped("o.d.y = id == 2 ? asfloat(-1) : 1;").covers("...."));
    s.hold("15.4.1 it clips samples", clipped("o.d.x = v.a - 0.5;").samples(4).gives("c {0.0, 1.0, 0.0, 1.0}"));
    s.hold(
        "15.4.3 the pixel shader sees it",
        clipped("o.d.x = v.a;")
            .pixel("float ps(float2 d : SV_ClipDistance) : SV_Target { return d.x; }")
            .gives("c {0.5, 1.5}"),
    );
    let culled = |change| row().vertex("float2 d : SV_CullDistance;", change);
    s.hold(
        "15.4.2 a cull distance needs all corners",
        culled("o.d = float2(id == 2 ? 0 : -1, id == 1 ? 1 : -1);").covers("####"),
    );
    s.hold("15.4.2 NaN is outside", culled("o.d.y = id == 1 ? asfloat(-1) : -1;").covers("...."));
    s.hold("15.4.2 but discards nothing alone", culled("o.d.y = id == 1 ? asfloat(-1) : 1;").covers("####"));
    s.hold(
        "16.4 a flat value passes the clipper untouched",
        ramp()
            .vertex("nointerpolation float f : F;", "o.f = asfloat(0x80012345 + id);")
            .format("R32_UINT")
            .pixel("uint ps(nointerpolation float f : F) : SV_Target { return asuint(f); }")
            .gives("c {0, 0x80012345, 0x80012345, 0}"),
    );
    // Halfway across the screen, a perspective share is 1/4.
    let deep = |z: f32| {
        let corners = [[-1.5, -4.0, z, 1.0, 0.0], [2.5, 0.5, 1.0, 3.0, 4.0], [-1.5, 4.0, z, 1.0, 0.0]];
        Draw::new(1, 1).vertices(&corners)
    };
    let linear = "float ps(noperspective float a : A) : SV_Target { return a; }";
    s.hold("16.4 linear is with perspective", deep(0.0).returning("a").gives("c {1.0} tolerance=0.001"));
    s.hold("16.4 noperspective is without", deep(0.0).pixel(linear).gives("c {2.0} tolerance=0.001"));
    s.hold("16.4 the clipper honours it", deep(-0.1).pixel(linear).gives("c {2.0} tolerance=0.02"));
    s.hold("16.3 w is the reciprocal of 1/w", deep(0.0).returning("p.w").gives("c {1.5} tolerance=0.001"));
}

#[test]
fn viewports_and_bias() {
    let mut s = statements();
    let large = || Draw::new(4, 1).corners(&[[-40.0, -4.0], [80.0, -4.0], [-40.0, 16.0]]);
    s.hold("15.6 a viewport is a scissor too", large().bind("viewport=1,0,2,1").covers(".##."));
    s.hold("15.7 its edges round down", large().bind("viewport=0.25,0,2.5,1").covers("##.."));
    s.hold(
        "15.7 so samples inside it are drawn",
        large().bind("viewport=0.75,0,2,1").samples(4).returning("p.x < 1").gives("c {1.0} at=4"),
    );
    s.hold("15.7 the scissor", large().bind("scissor=2,0,9,1").covers("..##"));
    s.hold("16.3 the position is the pixel's centre", large().returning("p.x + p.y").gives("c {1.0, 2.0, 3.0, 4.0}"));
    s.hold(
        "16.3.1 z is not clamped",
        Draw::new(1, 1).at_depth(-2.0).state("depth_clip=off").returning("p.z").gives("c {-2.0}"),
    );
    let biased = |draw: Draw, format, bias: &str| {
        draw.state(&format!("depth=write depth_func=always depth_bias={bias}")).depth(format, "1.0")
    };
    let flat = |z| Draw::new(1, 1).at_depth(z);
    s.hold("16.3.1 nor quantised", biased(flat(0.3), "D16_UNORM", "0").returning("p.z").gives("c {0.3}"));
    s.hold("15.10 a unit of UNORM bias", biased(flat(0.0), "D16_UNORM", "60000").gives("z u16{60000}"));
    s.hold("15.10 in 24 bits", biased(flat(0.0), "D24_UNORM_S8_UINT", "5000000").gives("z {5000000}"));
    s.hold("15.10 a unit of float bias", biased(flat(0.25), "D32_FLOAT", "3").gives("z {0x3E800003}"));
    // Its z is 1/32 at the pixel, and grows by 1/16 for each.
    let slope =
        || Draw::new(1, 1).vertices(&[[0.0, 0.0, 0.0, 1.0, 0.0], [8.0, 0.0, 0.5, 1.0, 0.0], [0.0, 8.0, 0.0, 1.0, 0.0]]);
    s.hold("15.10 the slope's bias", biased(slope(), "D32_FLOAT", "0,2").gives("z {0.15625}"));
    s.hold("15.10 a positive clamp", biased(slope(), "D32_FLOAT", "0,2,0.0625").gives("z {0.09375}"));
    s.hold("15.10 a negative clamp", biased(slope(), "D32_FLOAT", "0,-2,-0.015625").gives("z {0.015625}"));
    s.hold("15.10 it needs no depth buffer", slope().state("depth_bias=0,2").returning("p.z").gives("c {0.15625}"));
    s.hold(
        "17.9 nor a depth test",
        flat(0.25).state("depth_bias=3").depth("D32_FLOAT", "1.0").returning("p.z").gives("c {0x3E800003}"),
    );
    let point = Draw::new(1, 1).corners(&[[0.5, 0.5]]).state("topology=points");
    s.hold("15.10 a point has none", biased(point, "D32_FLOAT", "1000").gives("z {0.5}"));
    let line = Draw::new(1, 1).corners(&[[0.0, 0.5], [2.0, 0.5]]).state("topology=lines");
    s.hold("15.10 nor has a line", biased(line, "D32_FLOAT", "1000").gives("z {0.5}"));
}

#[test]
fn multisampling() {
    let mut s = statements();
    let whole = || Draw::new(1, 1).corners(&[[-4.0, -4.0], [12.0, -4.0], [-4.0, 12.0]]).samples(4);
    // It covers samples 1 and 3, at x = 0.875 and 0.625.
    let right = || whole().corners(&[[0.5, -8.0], [8.0, 0.0], [0.5, 8.0]]);
    let shader = |inputs: &str, value: &str| format!("float ps({inputs}) : SV_Target {{ return {value}; }}");
    let located = shader("sample float4 p : SV_Position", "(p.x * 16 - 8) * 100 + (p.y * 16 - 8)");
    for (samples, pattern) in [
        (2, "{404.0, -404.0}"),
        (4, "{-206.0, 598.0, -598.0, 206.0}"),
        (8, "{97.0, -97.0, 501.0, -305.0, -495.0, -701.0, 307.0, 693.0}"),
    ] {
        let draw = whole().samples(samples).pixel(&located).gives(&format!("c {pattern}"));
        s.hold(&format!("19.2.4 the standard pattern of {samples}, 16.3 as `sample` positions"), draw);
    }
    s.hold("3.5.4 one result goes to all covered samples", right().returning("a").gives("c {0.0, 0.5, 0.0, 0.5}"));
    s.hold(
        "3.5.4 or each has its own",
        right().pixel(&shader("sample float a : A", "a")).gives("c {0.0, 0.875, 0.0, 0.625} tolerance=0.00001"),
    );
    let indexed = |input: &str, value| shader(&format!("uint n : SV_SampleIndex, {input}"), value);
    s.hold(
        "3.5.4.1.1 other inputs stay at the centre then",
        whole().pixel(&indexed("float a : A", "a + n")).gives("c {0.5, 1.5, 2.5, 3.5}"),
    );
    s.hold(
        "16.3 so does the position",
        whole().pixel(&indexed("float4 p : SV_Position", "p.x + n")).gives("c {0.5, 1.5, 2.5, 3.5}"),
    );
    let centroid = shader("centroid float a : A", "a");
    s.hold("3.5.5 a whole pixel's centroid is its centre", whole().pixel(&centroid).gives("c {0.5}"));
    s.hold("3.5.5 else its first covered sample", right().pixel(&centroid).gives("c {0.875} at=12 tolerance=0.00001"));
    s.hold(
        "3.5.5 within the sample mask",
        right().state("sample_mask=12").pixel(&centroid).gives("c {0.625} at=12 tolerance=0.00001"),
    );
    s.hold(
        "3.5.5 a helper's is the first sample of a partial mask",
        whole()
            .corners(&[[1.0, -8.0], [1.0, 8.0], [-7.0, 0.0]])
            .state("sample_mask=12")
            .pixel(&shader("centroid float a : A", "ddx_fine(a)"))
            .gives("c {1.0} at=8 tolerance=0.00001"),
    );
    s.hold(
        "16.3 the position has a centroid too",
        right().pixel(&shader("centroid float4 p : SV_Position", "p.x + 10 * p.y")).gives("c {4.625} at=4"),
    );
    let coverage = shader("uint covered : SV_Coverage", "covered");
    s.hold("16.3.2 input coverage", right().pixel(&coverage).gives("c {0.0, 10.0, 0.0, 10.0}"));
    s.hold(
        "16.3.2 has the sample mask",
        whole().state("sample_mask=6").pixel(&coverage).gives("c {0.0, 6.0, 6.0, 0.0}"),
    );
    s.hold(
        "16.3.2 is the pixel's at sample frequency",
        right().pixel(&indexed("uint covered : SV_Coverage", "covered + n")).gives("c {0.0, 11.0, 0.0, 13.0}"),
    );
    // An earlier draw hides samples 0 and 1.
    let hidden = |draw: Draw| {
        draw.state("depth=test")
            .depth("D32_FLOAT", "1.0")
            .setup("graphics blocker vs=s:vs depth=write sample_mask=3")
            .before("draw blocker 3 dsv=z t7=vertices")
    };
    s.hold("16.3.2 ignores the depth test", hidden(whole()).pixel(&coverage).gives("c {0.0, 0.0, 15.0, 15.0}"));
    s.hold(
        "16.3.2 even an early one",
        hidden(right()).pixel(&format!("[earlydepthstencil] {coverage}")).gives("c {0.0, 0.0, 0.0, 10.0}"),
    );
    s.hold("16.12.2 and so does the centroid", hidden(whole()).pixel(&centroid).gives("c {0.0, 0.0, 0.5, 0.5}"));
    s.hold(
        "16.3.2 a helper's coverage is 0",
        whole()
            .corners(&[[1.0, -8.0], [1.0, 8.0], [-7.0, 0.0]])
            .pixel(&shader("uint c : SV_Coverage", "ddx_fine((float)c)"))
            .gives("c {-15.0}"),
    );
    let masked = "float4 ps(out uint mask : SV_Coverage) : SV_Target { mask = 9; return float4(1, 0, 0, 0); }";
    s.hold("16.9.4 output coverage is a mask", right().pixel(masked).gives("c {0.0, 0.0, 0.0, 1.0}"));
    s.hold(
        "16.9.4 it turns alpha to coverage off",
        whole().state("alpha_to_coverage=on").pixel(masked).gives("passed u64{2}"),
    );
    for (alpha, passed) in [("0", 0), ("1", 4), ("nan", 0), ("0.5", 2)] {
        let draw = whole().state("alpha_to_coverage=on").returning(&format!("float4(1, 0, 0, {alpha})"));
        s.hold(&format!("17.18 the coverage of alpha {alpha}"), draw.gives(&format!("passed u64{{{passed}}}")));
    }
    s.hold("17.17 the sample mask counts with one sample", Draw::new(1, 1).state("sample_mask=2").covers("."));
    s.hold(
        "3.5.7 derivatives come from helpers",
        Draw::new(2, 2)
            .corners(&[[0.0, 0.0], [1.5, 0.0], [0.0, 1.5]])
            .returning("ddx(a) + ddy(3 * p.y)")
            .gives("c {4.0, 0.0, 0.0, 0.0} tolerance=0.00001"),
    );
}
