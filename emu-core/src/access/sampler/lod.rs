//! The level of detail, and the probes of an anisotropic sample.

use emu_shaders::{LANES, Lanes, Lod, Sample, SimdLevel};
use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::cube::Faces;
use super::shape::{ZEROS, axes, is_cube};
use crate::resource::TextureView;
use crate::state::SamplerDesc;
use crate::support::wide::{Floats, at_level, clamp, clamp_vector, each, floor_to_int};

/// Evenly spaced samples along the longer axis of a pixel's footprint.
pub(super) struct Probes {
    pub count: Floats,
    /// That axis, in u and v.
    pub axis: [Floats; 2],
}

/// Within 0.0002, which is finer than the 256ths that are kept.
#[inline(always)]
fn log2(value: f32) -> f32 {
    let exponent = (value.to_bits() >> 23) as i32 - 127;
    let x = f32::from_bits(value.to_bits() & 0x7F_FFFF | 0x3F80_0000) - 1.0;
    exponent as f32 + x * (1.438_07 + x * (-0.674_767 + x * (0.317_001 + x * -0.080_304)))
}

/// The difference from each quad's first lane to its lane `step`, in all four lanes.
#[inline(always)]
fn difference(values: &Floats, step: usize) -> Floats {
    let mut out = [0.0; LANES];
    for (out, quad) in out.as_chunks_mut::<4>().0.iter_mut().zip(values.as_chunks::<4>().0) {
        *out = [quad[step] - quad[0]; 4];
    }
    out
}

/// The level before any clamp, biases included.
#[inline(always)]
fn unclamped(
    view: &TextureView,
    desc: &SamplerDesc,
    request: &Sample,
    faces: Option<&Faces>,
    detail: &mut Floats,
) -> Option<Probes> {
    let bias = desc.mip_lod_bias;
    if let Lod::Level(level) = request.lod {
        *detail = each(|lane| level.f32()[lane] + bias);
        return None;
    }
    let mut gradients = [[ZEROS; 3]; 2];
    let given = if faces.is_some() { 3 } else { axes(view.dimension) };
    for axis in 0..given {
        [gradients[0][axis], gradients[1][axis]] = match request.lod {
            Lod::Gradients(along_x, along_y) => [*along_x[axis].f32(), *along_y[axis].f32()],
            _ => [difference(request.coords[axis].f32(), 1), difference(request.coords[axis].f32(), 2)],
        };
    }
    if let Some(faces) = faces {
        gradients.iter_mut().for_each(|gradient| faces.project_gradient(gradient));
    }
    let mut squares = [ZEROS; 2];
    for (axis, size) in view.surface(0, 0).size.into_iter().enumerate().take(axes(view.dimension)) {
        for (square, gradient) in squares.iter_mut().zip(&gradients) {
            *square =
                each(|lane| square[lane] + (gradient[axis][lane] * size as f32) * (gradient[axis][lane] * size as f32));
        }
    }
    let x_longer = |lane: usize| squares[0][lane] > squares[1][lane];
    let longer: Floats =
        each(|lane| clamp(if x_longer(lane) { squares[0][lane] } else { squares[1][lane] }, 1e-30, 1e30));
    *detail = each(|lane| 0.5 * log2(longer[lane]) + bias);
    if let Lod::Bias(bias) = request.lod {
        *detail = each(|lane| detail[lane] + bias.f32()[lane]);
    }
    if desc.max_anisotropy <= 1 || axes(view.dimension) != 2 {
        return None;
    }
    // The minor axis is the footprint's area over its major axis, as far as the sampler's ratio allows.
    let ([width, height, _], [x, y]) = (view.surface(0, 0).size, &gradients);
    let ratio: Floats = each(|lane| {
        let area = (x[0][lane] * y[1][lane] - x[1][lane] * y[0][lane]).abs() * (width as f32 * height as f32);
        clamp(longer[lane] / area, 1.0, desc.max_anisotropy.min(16) as f32)
    });
    *detail = each(|lane| detail[lane] - log2(ratio[lane]));
    // A footprint thinner than a texel needs no more probes than it is long.
    let count = each(|lane| -floor_to_int(0.01 - clamp(longer[lane].sqrt(), 1.0, ratio[lane])) as f32);
    let axis = [0, 1].map(|axis| each(|lane| gradients[usize::from(!x_longer(lane))][axis][lane]));
    Some(Probes { count, axis })
}

/// What [`unclamped`] gives for the commonest sample, worked out once a quad.
#[inline(always)]
fn from_quads<S: Simd>(simd: S, view: &TextureView, desc: &SamplerDesc, request: &Sample, detail: &mut Floats) {
    let mut squares = [f32x16::splat(simd, 0.0); 2];
    for (coords, size) in request.coords[..2].iter().zip(view.surface(0, 0).size) {
        let [a, b, c, d]: &[[f32; 16]; 4] = bytemuck::cast_ref(*coords);
        let early = f32x16::load_array_ref(simd, a).deinterleave(f32x16::load_array_ref(simd, b));
        let late = f32x16::load_array_ref(simd, c).deinterleave(f32x16::load_array_ref(simd, d));
        let ((first, below), right) = (early.0.deinterleave(late.0), early.1.unzip_low(late.1));
        for (square, neighbour) in squares.iter_mut().zip([right, below]) {
            let step = (neighbour - first) * size as f32;
            *square += step * step;
        }
    }
    let longer = *clamp_vector(squares[0].simd_gt(squares[1]).select(squares[0], squares[1]), 1e-30, 1e30);
    let levels = f32x16::load_array(simd, each(|quad| 0.5 * log2(longer[quad]) + desc.mip_lod_bias));
    let twice = levels.interleave(levels);
    let (early, late) = (twice.0.interleave(twice.0), twice.1.interleave(twice.1));
    *detail = bytemuck::cast([*early.0, *early.1, *late.0, *late.1]);
}

#[inline(always)]
fn apply_clamps(desc: &SamplerDesc, request: &Sample, detail: &mut Floats) {
    // In D3D's order: the least level wins, and NaN gives the greatest.
    *detail = each(|lane| if detail[lane] < desc.max_lod { detail[lane] } else { desc.max_lod });
    *detail = each(|lane| if detail[lane] > desc.min_lod { detail[lane] } else { desc.min_lod });
    if let Some(least) = request.min_lod {
        *detail = each(|lane| if least.f32()[lane] > detail[lane] { least.f32()[lane] } else { detail[lane] });
    }
}

/// Sets each lane's level of detail, and returns its probes if the sampler is anisotropic.
pub(super) fn choose(
    level: SimdLevel,
    view: &TextureView,
    desc: &SamplerDesc,
    request: &Sample,
    faces: Option<&Faces>,
    detail: &mut Floats,
) -> Option<Box<Probes>> {
    if matches!(request.lod, Lod::Implicit) && faces.is_none() && axes(view.dimension) == 2 && desc.max_anisotropy <= 1
    {
        at_level!(level, simd => {
            from_quads(simd, view, desc, request, detail);
            apply_clamps(desc, request, detail);
        });
        return None;
    }
    at_level!(level, {
        let probes = unclamped(view, desc, request, faces, detail).map(Box::new);
        apply_clamps(desc, request, detail);
        probes
    })
}

/// The level that a sample would use: clamped, then unclamped.
pub(crate) fn level_of_detail(
    view: &TextureView,
    desc: &SamplerDesc,
    request: &Sample,
    [clamped, free]: &mut [Lanes; 2],
) {
    let faces = is_cube(view.dimension).then(|| Faces::new(request.coords.map(Lanes::f32)));
    unclamped(view, desc, request, faces.as_ref(), free.f32_mut());
    *clamped = *free;
    apply_clamps(desc, request, clamped.f32_mut());
    *clamped.f32_mut() = clamped.f32().map(|detail| clamp(detail, 0.0, view.mips.len() as f32 - 1.0));
}

#[cfg(test)]
mod tests {
    #[test]
    fn log2_is_close_and_exact_at_powers_of_two() {
        for step in 1..4000 {
            let value = step as f32 / 100.0;
            assert!((super::log2(value) - value.log2()).abs() < 0.0002, "{value}");
        }
        assert_eq!([0.25, 1.0, 16.0].map(super::log2), [-2.0, 0.0, 4.0]);
    }
}
