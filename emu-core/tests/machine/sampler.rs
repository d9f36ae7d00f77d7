//! Addressing, filters and levels of detail, against values worked out by hand.

use emu_core::*;
use emu_shaders::Dimension;

use crate::rig::*;

/// The first row of an 8×8 picture of `value`. Each subresource is filled by `texel` from its index and the texel's.
fn sample(
    shape: TextureShape,
    dimension: Dimension,
    sampler: SamplerDesc,
    texel: impl Fn(usize, usize) -> f32,
    value: &str,
) -> Vec<f32> {
    let mut rig = Rig::new(Order::InOrder);
    let (texture, target) = (rig.texture(shape), rig.target(Format::R32Float, 8));
    for (index, surface) in texture.surfaces().iter().enumerate() {
        let size = shape.format.element_bytes() as usize;
        let encode = |at| shape.format.encode_floats([texel(index, at); 4]).into_iter().take(size);
        let bytes: Vec<u8> = (0..surface.packed_bytes() as usize / size).flat_map(encode).collect();
        rig.machine.write_surface(surface, &bytes);
    }
    let kind = if sampler.comparison.is_some() { "SamplerComparisonState" } else { "SamplerState" };
    let source = format!("{SCREEN} {dimension:?} t; {kind} s; float ps(V v) : SV_Target {{ return ({value}).x; }}");
    let views = [("t", texture_view(&texture, dimension)), ("s", View::Sampler(sampler))];
    rig.run(vec![work(draw(state(&source), target, Format::R32Float, 3, &views))]);
    rig.texels(&target)[..8].to_vec()
}

fn ramp(sampler: SamplerDesc, value: &str) -> Vec<f32> {
    sample(shape(Format::R32Float, 4, 1), Dimension::Texture2D, sampler, |_, at| at as f32 + 1.0, value)
}

#[test]
fn each_address_mode_folds_coordinates_its_own_way() {
    for (mode, texels) in [
        (AddressMode::Wrap, [3.0, 4.0, 1.0, 2.0, 3.0, 4.0, 1.0, 2.0]),
        (AddressMode::Mirror, [2.0, 1.0, 1.0, 2.0, 3.0, 4.0, 4.0, 3.0]),
        (AddressMode::MirrorOnce, [2.0, 1.0, 1.0, 2.0, 3.0, 4.0, 4.0, 4.0]),
        (AddressMode::Clamp, [1.0, 1.0, 1.0, 2.0, 3.0, 4.0, 4.0, 4.0]),
        (AddressMode::Border, [0.0, 0.0, 1.0, 2.0, 3.0, 4.0, 0.0, 0.0]),
    ] {
        let mut sampler = SamplerDesc::new(Filter::Point, mode);
        sampler.border_color = [0.0; 4];
        assert_eq!(ramp(sampler, "t.Sample(s, float2(v.uv.x * 2 - 0.5, 0.5))"), texels, "{mode:?}");
    }
}

#[test]
fn a_linear_filter_weighs_the_two_nearest_texels() {
    let wrapped = ramp(SamplerDesc::new(Filter::Linear, AddressMode::Wrap), "t.Sample(s, v.uv)");
    assert_eq!(wrapped, [1.75, 1.25, 1.75, 2.25, 2.75, 3.25, 3.75, 3.25]);
    let (shape, sampler) = (shape(Format::R8G8B8A8Unorm, 2, 1), SamplerDesc::new(Filter::Linear, AddressMode::Clamp));
    let bytes = sample(shape, Dimension::Texture2D, sampler, |_, at| at as f32, "t.Sample(s, v.uv)");
    assert_eq!(bytes, [0.0, 0.0, 0.125, 0.375, 0.625, 0.875, 1.0, 1.0]);
}

#[test]
fn a_comparison_is_made_before_the_filter() {
    let mut sampler = SamplerDesc::new(Filter::Linear, AddressMode::Clamp);
    sampler.comparison = Some(ComparisonFunc::Less);
    assert_eq!(ramp(sampler, "t.SampleCmpLevelZero(s, v.uv, 2.5)"), [0.0, 0.0, 0.0, 0.25, 0.75, 1.0, 1.0, 1.0]);
}

#[test]
fn the_level_follows_the_longer_side_of_a_pixel_unless_the_filter_is_anisotropic() {
    let level = |max_anisotropy, value| {
        let mut sampler = SamplerDesc::new(Filter::Linear, AddressMode::Wrap);
        sampler.max_anisotropy = max_anisotropy;
        sample(
            TextureShape { mips: 7, ..shape(Format::R32Float, 64, 64) },
            Dimension::Texture2D,
            sampler,
            |mip, _| mip as f32,
            value,
        )[3]
    };
    assert_eq!(level(1, "t.Sample(s, v.uv)"), 3.0);
    assert_eq!(level(1, "t.SampleBias(s, v.uv, 0.5)"), 3.5);
    assert_eq!(level(1, "t.SampleLevel(s, v.uv, 99)"), 6.0);
    assert_eq!(level(1, "t.Sample(s, v.uv * float2(1, 0.25))"), 3.0);
    assert_eq!(level(16, "t.Sample(s, v.uv * float2(1, 0.25))"), 1.0);
}

#[test]
fn a_cube_picks_its_face_and_filters_across_the_seam() {
    let cube = |value| {
        let (shape, sampler) = (
            TextureShape { slices: 6, ..shape(Format::R32Float, 4, 4) },
            SamplerDesc::new(Filter::Linear, AddressMode::Wrap),
        );
        sample(shape, Dimension::TextureCube, sampler, |face, _| face as f32, value)
    };
    let axes =
        "t.SampleLevel(s, ((uint)v.position.x / 2 == uint3(0, 1, 2)) * ((uint)v.position.x % 2 ? -1.0 : 1.0), 0)";
    assert_eq!(cube(axes)[..6], [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(cube("t.SampleLevel(s, float3(1, 0, 1), 0)")[0], 2.0);
}
