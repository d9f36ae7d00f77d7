//! A batch of quads, and the pixel shader's inputs for it.

use emu_shaders::{Interpolation, LANES, Lanes, Mask, Sampling, SystemValue};
use fearless_simd::Simd;

use super::attachment::Placement;
use super::setup::{Chunk, Triangle};
use super::{LANE_X, LANE_Y, MOST_SAMPLES, QUADS, patch_origin, sample_positions};
use crate::GraphicsPipeline;
use crate::wide::{Floats, clamp, each, expand, set_bits};

/// A triangle with its vertices' rows: the corners', then the flat one.
#[derive(Clone, Copy)]
pub(super) struct Face<'a> {
    pub triangle: &'a Triangle,
    rows: [&'a [f32]; 4],
}

impl<'a> Face<'a> {
    #[inline(always)]
    pub fn new(chunk: &'a Chunk, triangle: &'a Triangle) -> Self {
        let row = |corner: usize| chunk.row(triangle.vertices[corner]);
        Self { triangle, rows: [row(0), row(1), row(2), row(3)] }
    }
}

/// Up to 16 quads of a tile that are shaded together: one patch of one face, or quads of many.
pub(super) struct Batch<'a> {
    pub placement: Placement<'a>,
    /// One for a patch, else one for each quad.
    pub faces: &'a [Face<'a>],
    /// The covered lanes, by sample.
    pub coverage: [Mask; MOST_SAMPLES],
    /// The tile's first pixel.
    pub origin: [i32; 2],
    pub samples: u32,
}

/// A point in each lane's pixel, from the first corner of its triangle.
pub(super) type Offsets = [Floats; 2];

impl Batch<'_> {
    /// A value of each lane's face.
    #[inline(always)]
    fn spread<T: Copy + Default>(&self, value: impl Fn(&Face) -> T) -> [T; LANES] {
        if let [face] = self.faces {
            return [value(face); LANES];
        }
        let mut lanes = [T::default(); LANES];
        lanes.as_chunks_mut::<4>().0.iter_mut().zip(self.faces).for_each(|(quad, face)| *quad = [value(face); 4]);
        lanes
    }

    /// The centre of each lane's pixel.
    #[inline(always)]
    pub fn centres(&self) -> [Floats; 2] {
        let mut centres = [[0.0; LANES]; 2];
        for (axis, within) in [&LANE_X, &LANE_Y].into_iter().enumerate() {
            let first = |patch: usize| self.origin[axis] + patch_origin(patch)[axis];
            match self.placement {
                Placement::Patch(patch) => centres[axis] = each(|lane| (first(patch) + within[lane]) as f32 + 0.5),
                Placement::Quads(quads) => {
                    for (out, &quad) in centres[axis].as_chunks_mut::<4>().0.iter_mut().zip(quads) {
                        let within = &within.as_chunks::<4>().0[usize::from(quad) % QUADS];
                        *out = each(|lane| (first(usize::from(quad) / QUADS) + within[lane]) as f32 + 0.5);
                    }
                }
            }
        }
        centres
    }

    /// The centres from each triangle's first corner. This is exact.
    #[inline(always)]
    pub fn offsets(&self, centres: &[Floats; 2]) -> Offsets {
        let (x, y) = (self.spread(|face| face.triangle.x[0]), self.spread(|face| face.triangle.y[0]));
        [each(|lane| centres[0][lane] - x[lane] as f32 / 256.0), each(|lane| centres[1][lane] - y[lane] as f32 / 256.0)]
    }

    /// Moves points from their pixels' centres to one sample.
    #[inline(always)]
    pub fn at_sample(&self, points: &[Floats; 2], sample: usize) -> [Floats; 2] {
        let [x, y] = sample_positions(self.samples)[sample].map(|sixteenths| sixteenths as f32 / 16.0);
        [each(|lane| points[0][lane] + x), each(|lane| points[1][lane] + y)]
    }

    /// Moves the partly covered pixels' points to their first covered sample.
    fn at_centroid(&self, offsets: &Offsets) -> Offsets {
        let coverage = &self.coverage[..self.samples as usize];
        let (mut moved, mut partial) = (*offsets, !coverage.iter().fold(Mask::MAX, |all, mask| all & mask));
        for (covered, position) in coverage.iter().zip(sample_positions(self.samples)) {
            for lane in set_bits(partial & covered) {
                (0..2).for_each(|axis| moved[axis][lane] += position[axis] as f32 / 16.0);
            }
            partial &= !covered;
        }
        moved
    }

    #[inline(always)]
    pub fn depth(&self, [x, y]: &Offsets) -> Floats {
        let plane = |term: usize| self.spread(|face| face.triangle.depth[term]);
        let (first, along_x, along_y) = (plane(0), plane(1), plane(2));
        each(|lane| first[lane] + (along_x[lane] * x[lane] + along_y[lane] * y[lane]))
    }

    pub fn front(&self) -> Mask {
        match self.faces {
            [face] => 0u64.wrapping_sub(face.triangle.front.into()),
            faces => {
                faces.iter().enumerate().map(|(slot, face)| (u64::from(face.triangle.front) * 0xF) << (slot * 4)).sum()
            }
        }
    }

    /// The shares of the second and third corners at each point, and its w.
    #[inline(always)]
    fn weights(&self, [x, y]: &Offsets, perspective: bool) -> [Floats; 3] {
        let scale = self.spread(|face| face.triangle.edge_scale);
        let mut shares = [[0.0; LANES]; 3];
        for (share, (from, to)) in shares.iter_mut().zip([(2, 0), (0, 1)]) {
            let step_x = self.spread(|face| face.triangle.y[from] - face.triangle.y[to]);
            let step_y = self.spread(|face| face.triangle.x[to] - face.triangle.x[from]);
            *share = each(|lane| (step_x[lane] as f32 * x[lane] + step_y[lane] as f32 * y[lane]) * scale[lane]);
        }
        if perspective {
            let reciprocal = |corner: usize| self.spread(|face| face.rows[corner][0]);
            let (a, b, c) = (reciprocal(0), reciprocal(1), reciprocal(2));
            let w: Floats = each(|lane| {
                1.0 / (a[lane] + (shares[0][lane] * (b[lane] - a[lane]) + shares[1][lane] * (c[lane] - a[lane])))
            });
            shares =
                [each(|lane| shares[0][lane] * b[lane] * w[lane]), each(|lane| shares[1][lane] * c[lane] * w[lane]), w];
        }
        shares
    }

    #[inline(always)]
    fn interpolate(&self, index: usize, [second, third, _]: &[Floats; 3], out: &mut Floats) {
        let mix = |face: &Face, lane: usize| {
            let first = face.rows[0][index];
            first + (second[lane] * (face.rows[1][index] - first) + third[lane] * (face.rows[2][index] - first))
        };
        match self.faces {
            [face] => *out = each(|lane| mix(face, lane)),
            faces => {
                for (slot, (out, face)) in out.as_chunks_mut::<4>().0.iter_mut().zip(faces).enumerate() {
                    *out = each(|lane| mix(face, slot * 4 + lane));
                }
            }
        }
    }

    /// Sets the pixel shader's inputs, for one sample if it runs once a sample.
    #[inline(always)]
    pub fn set_inputs<S: Simd>(
        &self,
        simd: S,
        pipeline: &GraphicsPipeline,
        depth_range: [f32; 2],
        sample: Option<usize>,
        inputs: &mut [Lanes],
    ) {
        let Some(shader) = &pipeline.state.pixel_shader else { return };
        let centres = self.centres();
        let at_sample = sample.map(
            #[inline(always)]
            |sample| Box::new(self.at_sample(&centres, sample)),
        );
        let position = at_sample.as_deref().unwrap_or(&centres);
        for input in shader.reflection().inputs.iter().filter(|input| input.used != 0) {
            let out = &mut inputs[input.slot..][..input.components as usize];
            match input.system_value {
                Some(SystemValue::Position) => {
                    for component in set_bits(input.used.into()) {
                        *out[component].f32_mut() = match component {
                            0 | 1 => position[component],
                            2 => {
                                let depth = self.depth(&self.offsets(position));
                                each(|lane| clamp(depth[lane], depth_range[0], depth_range[1]))
                            }
                            _ => self.weights(&self.offsets(position), true)[2],
                        };
                    }
                }
                Some(SystemValue::IsFrontFace) => out[0].0 = expand(simd, self.front()).map(|lane| lane & 1),
                Some(SystemValue::PrimitiveId) => out[0].0 = self.spread(|face| face.triangle.primitive),
                Some(SystemValue::SampleIndex) => out[0] = Lanes::splat(sample.unwrap_or(0) as u32),
                Some(SystemValue::Coverage) => {
                    let samples = sample.map_or(0..self.samples as usize, |sample| sample..sample + 1);
                    out[0].0 = each(|lane| {
                        samples.clone().map(|sample| (self.coverage[sample] >> lane & 1) << sample).sum::<u64>() as u32
                    });
                }
                None | Some(SystemValue::ClipDistance | SystemValue::CullDistance) => {}
                Some(_) => out.fill(Lanes::ZERO),
            }
        }
        let mut kind = None;
        let mut weights = [[0.0; LANES]; 3];
        for (index, interpolant) in (1..).zip(&pipeline.interpolants) {
            let out = inputs[interpolant.input_slot].f32_mut();
            if interpolant.interpolation == Interpolation::Flat {
                *out = self.spread(|face| face.rows[3][index]);
                continue;
            }
            if kind.replace((interpolant.interpolation, interpolant.sampling)) != kind {
                let mut offsets =
                    self.offsets(if interpolant.sampling == Sampling::Sample { position } else { &centres });
                if interpolant.sampling == Sampling::Centroid {
                    offsets = self.at_centroid(&offsets);
                }
                weights = self.weights(&offsets, interpolant.interpolation == Interpolation::Perspective);
            }
            self.interpolate(index, &weights, out);
        }
    }
}
