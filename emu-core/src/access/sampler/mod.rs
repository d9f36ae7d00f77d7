//! The sampler. A sample is a weighted sum of bilinear ones: over anisotropic probes, mip levels and a volume's
//! layers. Weights between texels and between levels have 8 bits, as D3D allows.

mod address;
mod bilinear;
mod cube;
mod interior;
mod lod;
pub(crate) mod request;
mod shape;

use bilinear::Plane;
use emu_shaders::{Dimension, LANES, Lanes, Mask};
use fearless_simd::Simd;
pub(super) use lod::level_of_detail;
use request::{Axis, Position, Sampler};
use shape::{ZEROS, axes, is_cube};

use crate::state::Filter;
use crate::support::wide::{Floats, Ints, at_level, clamp, each, extremes, mask_where, put, round_to_int, take_equal};

impl Sampler<'_, '_> {
    pub fn sample(&mut self, mask: Mask, out: &mut [Lanes; 4]) {
        let (view, coords) = (self.view, self.request.coords);
        if mask == 0 || view.texture.shape().samples > 1 || is_cube(view.dimension) && view.slices.len() < 6 {
            return out.fill(Lanes::ZERO);
        }
        self.begin_sum(out);
        let slice = |coord: &Lanes, count: usize| -> [u32; LANES] {
            each(|lane| round_to_int(clamp(coord.f32()[lane], 0.0, count.max(1) as f32 - 1.0)) as u32)
        };
        if is_cube(view.dimension) {
            let faces = cube::Faces::new(coords.map(Lanes::f32));
            let cubes =
                slice(coords[3], if view.dimension == Dimension::TextureCube { 1 } else { view.slices.len() / 6 });
            let slices = each(|lane| cubes[lane] * 6 + faces.face[lane]);
            let position = Position { uvw: [&faces.uv[0], &faces.uv[1], &ZEROS], slices: Some(&slices) };
            return self.sample_at(position, Some(&faces), mask, out);
        }
        let axes = axes(view.dimension);
        let uvw = [0, 1, 2].map(|axis| if axis < axes { coords[axis].f32() } else { &ZEROS });
        if matches!(view.dimension, Dimension::Texture1DArray | Dimension::Texture2DArray) {
            self.sample_at(Position { uvw, slices: Some(&slice(coords[axes], view.slices.len())) }, None, mask, out);
        } else {
            self.sample_at(Position { uvw, slices: None }, None, mask, out);
        }
    }

    /// A sum starts at -0, which changes nothing that is added to it.
    fn begin_sum(&self, out: &mut [Lanes; 4]) {
        at_level!(
            self.port.shared.simd,
            for channel in out {
                channel.0 = each(|_| (-0.0f32).to_bits());
            }
        );
    }

    fn sample_at(&mut self, position: Position, faces: Option<&cube::Faces>, mask: Mask, out: &mut [Lanes; 4]) {
        let (view, desc, request) = (self.view, self.desc, self.request);
        let one_answer = view.mips.len() == 1 && desc.min_filter == desc.mag_filter && desc.max_anisotropy <= 1;
        if request.gather.is_some() || view.format.is_integer() || one_answer {
            let linear = request.gather.is_some() || desc.mag_filter == Filter::Linear && !view.format.is_integer();
            return self.sample_level(position, 0, if linear { mask } else { 0 }, None, mask, out);
        }
        let mut detail = ZEROS;
        let Some(probes) = lod::choose(self.port.shared.simd, view, desc, request, faces, &mut detail) else {
            return self.sample_levels(position, &detail, mask, out);
        };
        let mut probed = [Lanes::ZERO; 4];
        for probe in 0..16 {
            let lanes = crate::support::wide::set_bits(mask)
                .filter(|&lane| probes.count[lane] > probe as f32)
                .map(|lane| 1 << lane)
                .sum();
            if lanes == 0 {
                break;
            }
            let along = |axis: usize| -> Floats {
                each(|lane| {
                    position.uvw[axis][lane]
                        + probes.axis[axis][lane] * ((probe as f32 + 0.5) / probes.count[lane] - 0.5)
                })
            };
            self.begin_sum(&mut probed);
            let position = Position { uvw: [&along(0), &along(1), position.uvw[2]], ..position };
            self.sample_levels(position, &detail, lanes, &mut probed);
            // A running mean, unlike a weighted sum, leaves equal probes as they are.
            at_level!(self.port.shared.simd, simd => for (mean, new) in out.iter_mut().zip(&probed) {
                let share = 1.0 / (probe + 1) as f32;
                let next = each(|lane| bilinear::lerp(mean.f32()[lane], new.f32()[lane], share).to_bits());
                put(simd, &mut mean.0, lanes, if probe == 0 { &new.0 } else { &next });
            });
        }
    }

    /// Adds the one or two levels around each lane's level of detail.
    fn sample_levels(&mut self, position: Position, detail: &Floats, mask: Mask, out: &mut [Lanes; 4]) {
        at_level!(self.port.shared.simd, simd => {
            let (desc, last) = (self.desc, self.view.mips.len() as f32 - 1.0);
            let minified = mask_where(simd, |lane| detail[lane] > 0.0);
            let lanes_of = |filter, lanes| if filter == Filter::Linear { lanes } else { 0 };
            let linear = lanes_of(desc.min_filter, minified) | lanes_of(desc.mag_filter, !minified);
            // In 256ths of a level.
            let mut fixed: Ints = each(|lane| round_to_int(clamp(detail[lane], 0.0, last) * 256.0));
            if desc.mip_filter == Filter::Point {
                fixed = each(|lane| (fixed[lane] + 128) & !255);
            }
            let (least, most) = extremes(simd, std::slice::from_ref(&fixed), mask);
            if least == most && least % 256 == 0 {
                return self.sample_level(position, least as u32 / 256, linear, None, mask, out);
            }
            for level in least / 256..=(most + 255) / 256 {
                let share: Ints = each(|lane| 256 - (fixed[lane] - level * 256).abs());
                let weight: Floats = each(|lane| share[lane] as f32 / 256.0);
                self.sample_level(position, level as u32, linear, Some(&weight), mask & mask_where(simd, |lane| share[lane] > 0), out);
            }
        });
    }

    /// Adds one mip level; without a weight, it is the whole result.
    fn sample_level(
        &mut self,
        position: Position,
        mip: u32,
        linear: Mask,
        weight: Option<&Floats>,
        mask: Mask,
        out: &mut [Lanes; 4],
    ) {
        let plane =
            Plane { uv: [position.uvw[0], position.uvw[1]], mip, slice: 0, layer: 0, linear, border: 0, weight, mask };
        if self.view.dimension == Dimension::Texture3D {
            return at_level!(self.port.shared.simd, simd => self.sample_volume(simd, plane, position.uvw[2], out));
        }
        let Some(slices) = position.slices else { return self.bilinear(&plane, out) };
        let mut rest = mask;
        while let Some((slice, mask)) = at_level!(self.port.shared.simd, simd => take_equal(simd, slices, &mut rest)) {
            self.bilinear(&Plane { slice, mask, ..plane }, out);
        }
    }

    #[inline(always)]
    fn sample_volume<S: Simd>(&mut self, simd: S, plane: Plane, w: &Floats, out: &mut [Lanes; 4]) {
        let mut layers = Axis::new();
        self.addressing().address(2, w, self.view.surface(plane.mip, 0).size[2], plane.linear, &mut layers);
        let integer = self.view.format.is_integer();
        for side in 0..2 {
            let share: Ints = each(|lane| if side == 0 { 256 - layers.fraction[lane] } else { layers.fraction[lane] });
            let weight: Floats =
                each(|lane| share[lane] as f32 / 256.0 * plane.weight.map_or(1.0, |weight| weight[lane]));
            let mut rest = plane.mask & mask_where(simd, |lane| share[lane] > 0);
            while let Some((layer, mask)) = take_equal(simd, bytemuck::cast_ref(&layers.texels[side]), &mut rest) {
                self.bilinear(
                    &Plane { layer, mask, border: layers.border[side], weight: (!integer).then_some(&weight), ..plane },
                    out,
                );
            }
        }
    }
}
