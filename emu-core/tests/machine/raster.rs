//! D3D's rules of rasterisation, against values worked out by hand.

use emu_core::*;
use emu_shaders::SimdLevel;

use crate::rig::*;

/// Positions in pixels of a 64×64 target, with depth and w.
const FROM_BUFFER: &str = "StructuredBuffer<float4> points;
struct V { float4 position : SV_Position; float corner : CORNER; };
V vs(uint id : SV_VertexID) {
    float4 p = points[id];
    V v;
    v.position = float4(p.x / 32 - 1, 1 - p.y / 32, p.z, 1) * p.w;
    v.corner = id % 3 == 1;
    return v;
}";

fn render(
    rig: &mut Rig,
    points: &[[f32; 4]],
    body: &str,
    samples: u32,
    change: impl FnOnce(&mut GraphicsState),
) -> Vec<f32> {
    let shape = TextureShape { samples, codec: Some(Codec::Colour), ..shape(Format::R32Float, 64, 64) };
    let (surface, depth) = (rig.texture(shape).surfaces()[0], rig.target(Format::D32Float, 64));
    let buffer = rig.buffer(bytemuck::cast_slice(points));
    let mut state = state(&format!("{FROM_BUFFER} float ps(V v) : SV_Target {{ {body} }}"));
    change(&mut state);
    let mut draw = draw(state, surface, Format::R32Float, points.len() as u32, &[("points", buffer_view(&buffer))]);
    draw.depth = attach(depth, Format::D32Float);
    rig.run(vec![clear(depth, depth.rect(), 1f32.to_bits()), work(draw)]);
    rig.texels(&surface)
}

/// How often each sample is drawn.
fn coverage(points: &[[f32; 2]], samples: u32) -> Vec<f32> {
    let points: Vec<_> = points.iter().map(|&[x, y]| [x, y, 0.5, 1.0]).collect();
    render(&mut Rig::new(Order::Adversarial), &points, "return 1;", samples, |state| {
        state.blend.targets[0] = TargetBlend::ADD
    })
}

#[test]
fn centres_on_an_edge_belong_to_top_and_left_edges() {
    let counts = coverage(&[[0.5, 0.5], [4.5, 0.5], [0.5, 4.5]], 1);
    for (at, count) in counts.into_iter().enumerate() {
        assert_eq!(count, f32::from(at % 64 + at / 64 < 4), "pixel {at}");
    }
}

#[test]
fn a_fan_covers_each_sample_once_even_through_the_guard_band() {
    for (radius, samples) in [(100.0, 1), (100.0, 4), (3e5, 1), (3e5, 8)] {
        let rim = |step: u32| {
            let (sine, cosine) = ((step % 37) as f32 * std::f32::consts::TAU / 37.0).sin_cos();
            [30.5 + radius * cosine, 33.5 + radius * sine]
        };
        let fan: Vec<_> = (0..37).flat_map(|step| [[30.5, 33.5], rim(step), rim(step + 1)]).collect();
        assert!(coverage(&fan, samples).iter().all(|count| *count == 1.0), "radius {radius}, {samples} samples");
    }
}

#[test]
fn samples_lie_at_the_standard_positions() {
    let left_half = coverage(&[[-9.0, -9.0], [0.5, -9.0], [0.5, 99.0]], 4);
    let upper_half = coverage(&[[-9.0, -9.0], [-9.0, 0.5], [99.0, 0.5]], 4);
    assert_eq!([&left_half[..4], &upper_half[..4]], [[1.0, 0.0, 1.0, 0.0], [1.0, 1.0, 0.0, 0.0]]);
}

#[test]
fn values_are_interpolated_with_perspective() {
    let points = [[0.0, 0.0, 0.5, 1.0], [64.0, 0.0, 0.5, 4.0], [0.0, 64.0, 0.5, 1.0]];
    let values = render(&mut Rig::new(Order::Ideal), &points, "return v.corner;", 1, |_| {});
    for (x, value) in values.iter().enumerate().take(60) {
        let share = (x as f32 + 0.5) / 64.0;
        assert!((value - share / 4.0 / (1.0 - share + share / 4.0)).abs() < 1e-5, "column {x}");
    }
}

#[test]
fn the_near_plane_clips_and_the_nearest_triangle_wins() {
    let layer = |left: f32, right: f32| [[0.0, 0.0, left, 1.0], [128.0, 0.0, right, 1.0], [0.0, 128.0, left, 1.0]];
    let points = [layer(0.25, 0.25), layer(-0.25, 1.75), layer(0.5, 0.5)].concat();
    let depths = render(&mut Rig::new(Order::Adversarial), &points, "return v.position.z;", 1, |state| {
        state.depth_stencil = DepthStencilDesc::write(ComparisonFunc::Less);
    });
    for (x, depth) in depths.iter().enumerate().take(64) {
        let slope = (x as f32 + 0.5) / 64.0 - 0.25;
        assert!((depth - if slope < 0.0 { 0.25 } else { slope.min(0.25) }).abs() < 1e-5, "column {x}");
    }
}

#[test]
fn clockwise_triangles_face_the_front() {
    let points =
        [[0.0, 0.0], [9.0, 0.0], [0.0, 9.0], [20.0, 0.0], [20.0, 9.0], [29.0, 0.0]].map(|[x, y]| [x, y, 0.5, 1.0]);
    for (cull_mode, drawn) in [(CullMode::Back, [1.0, 0.0]), (CullMode::Front, [0.0, 1.0])] {
        let image = render(&mut Rig::new(Order::Ideal), &points, "return 1;", 1, |state| {
            state.rasterizer.cull_mode = cull_mode
        });
        assert_eq!([image[1], image[21]], drawn);
    }
}

#[test]
fn bytes_and_cycles_are_the_same_on_any_host() {
    let scatter = |at: u32, salt: u32| {
        (at.wrapping_add(salt).wrapping_mul(0x9E37_79B1).rotate_left(9).wrapping_mul(salt) >> 8) as f32 / 16_777_216.0
    };
    let points: Vec<_> = (0..3000)
        .map(|at| [scatter(at, 77) * 80.0 - 8.0, scatter(at, 91) * 80.0 - 8.0, scatter(at, 13), 1.0 + scatter(at, 5)])
        .collect();
    let mut runs = Vec::new();
    for (threads, simd) in (1..).zip(SimdLevel::all()).chain([(3, SimdLevel::best())]) {
        let mut rig = Rig::with(&config(Order::Adversarial), RunOptions { threads, simd, ..RunOptions::default() });
        let image = render(&mut rig, &points, "return sin(v.corner * 9) + ddx(v.position.z);", 1, |state| {
            state.blend.targets[0] = TargetBlend::ADD
        });
        runs.push((bytemuck::cast_slice::<f32, u32>(&image).to_vec(), rig.machine.cycles(), rig.machine.counters()));
    }
    assert!(runs[0].0.iter().any(|word| *word != runs[0].0[0]));
    assert!(runs.iter().all(|run| *run == runs[0]));
}
