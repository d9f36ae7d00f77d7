//! A batch of quads, and the pixel shader's inputs for it, worked out 16 lanes at a time.

use emu_shaders::{Interpolation, LANES, Lanes, Mask, Sampling, SystemValue, Varying};
use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x16, mask32x16};

use super::attachment::QuadPositions;
use super::patch::{STRIP_X, STRIP_Y};
use super::setup::{Chunk, Triangle};
use super::{MOST_SAMPLES, QUADS, patch_origin, sample_positions};
use crate::state::GraphicsPipeline;
use crate::support::wide::{Floats, each, expand, set_bits};

/// A triangle with the chunk that holds its vertices.
#[derive(Clone, Copy)]
pub(super) struct Face<'a> {
    pub triangle: &'a Triangle,
    pub chunk: &'a Chunk,
}

/// Up to 16 quads of a tile that are shaded together: one patch of one face, or quads of many.
pub(super) struct Batch<'a> {
    pub placement: QuadPositions<'a>,
    /// One for a patch, else one for each quad.
    pub faces: &'a [Face<'a>],
    /// The covered lanes, by sample. Tests made while scanning have thinned them only if no input depends on them.
    pub coverage: &'a [Mask; MOST_SAMPLES],
    /// The tile's first pixel.
    pub origin: [i32; 2],
    pub samples: u32,
}

/// An x and a y for each of 16 lanes.
type Points<S> = [f32x16<S>; 2];

/// A face with its vertices' rows: the corners', then the flat one.
#[derive(Clone, Copy)]
struct Rows<'a> {
    triangle: &'a Triangle,
    of: [&'a [f32]; 4],
}

/// Four quads of a batch, which belong to `FACES` faces: one, or one each.
struct Strip<'a, S: Simd, const FACES: usize> {
    simd: S,
    faces: [Rows<'a>; FACES],
    centres: Points<S>,
}

impl<'a, S: Simd, const FACES: usize> Strip<'a, S, FACES> {
    /// Lanes beyond the batch's quads repeat its last.
    #[inline(always)]
    fn new(simd: S, batch: &Batch<'a>, strip: usize) -> Self {
        let slot = |quad: usize| (strip * 4 + quad).min(batch.faces.len() - 1);
        let mut faces = [Rows { triangle: batch.faces[0].triangle, of: [&[]; 4] }; FACES];
        for (quad, rows) in faces.iter_mut().enumerate() {
            let Face { triangle, chunk } = batch.faces[slot(quad)];
            let [a, b, c, flat] = triangle.vertices;
            *rows = Rows { triangle, of: [chunk.row(a), chunk.row(b), chunk.row(c), chunk.row(flat)] };
        }
        let mut centres = [f32x16::splat(simd, 0.0); 2];
        for (axis, centres) in centres.iter_mut().enumerate() {
            let first = |patch: usize, within: usize| {
                (batch.origin[axis] + patch_origin(patch)[axis] + within as i32) as f32 + 0.5
            };
            *centres = match batch.placement {
                QuadPositions::Patch(patch) => {
                    f32x16::load_array(simd, [STRIP_X, STRIP_Y][axis]) + first(patch, axis * strip * 2)
                }
                QuadPositions::Quads(quads) => {
                    let corner = |quad: usize| {
                        let quad = usize::from(quads[slot(quad)]);
                        first(quad / QUADS, (quad >> (2 * axis)) % 4 * 2)
                    };
                    let within = f32x4::load_array(simd, [[0.0, 1.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0]][axis]);
                    by_quad(simd, [corner(0), corner(1), corner(2), corner(3)]) + f32x16::block_splat(within)
                }
            };
        }
        Self { simd, faces, centres }
    }

    /// A value of each lane's face.
    #[inline(always)]
    fn spread(&self, value: impl Fn(&Rows) -> f32) -> f32x16<S> {
        match &self.faces[..] {
            [a, b, c, d] => by_quad(self.simd, [value(a), value(b), value(c), value(d)]),
            faces => f32x16::splat(self.simd, value(&faces[0])),
        }
    }

    /// The points where a sample, if one is given, lies in each pixel.
    #[inline(always)]
    fn points(&self, samples: u32, sample: Option<usize>) -> Points<S> {
        let Some(sample) = sample else { return self.centres };
        let [x, y] = sample_positions(samples)[sample];
        [self.centres[0] + x as f32 / 16.0, self.centres[1] + y as f32 / 16.0]
    }

    /// The centres, with those of partly covered pixels moved to their first covered sample, and those of helpers to
    /// the first sample that a partial mask enables.
    #[inline(always)]
    fn centroids(&self, batch: &Batch, strip: usize, sample_mask: u32) -> Points<S> {
        let (coverage, all) = (&batch.coverage[..batch.samples as usize], (1 << batch.samples) - 1);
        let (whole, any) = coverage.iter().fold((Mask::MAX, 0), |(whole, any), mask| (whole & mask, any | mask));
        let (mut points, mut partial) = (self.centres, !whole);
        for (sample, covered) in coverage.iter().enumerate() {
            let takes_helpers = sample_mask & all != all && sample_mask >> sample & 1 == 1;
            let covered = covered | if takes_helpers { !any } else { 0 };
            let (moves, [x, y]) = (
                mask32x16::from_bitmask(self.simd, (partial & covered) >> (strip * 16)),
                self.points(batch.samples, Some(sample)),
            );
            points = [moves.select(x, points[0]), moves.select(y, points[1])];
            partial &= !covered;
        }
        points
    }

    /// Points from each triangle's first corner. This is exact.
    #[inline(always)]
    fn offsets(&self, [x, y]: Points<S>) -> Points<S> {
        [
            x - self.spread(|face| face.triangle.x[0] as f32 / 256.0),
            y - self.spread(|face| face.triangle.y[0] as f32 / 256.0),
        ]
    }

    #[inline(always)]
    fn depth(&self, points: Points<S>) -> f32x16<S> {
        let [x, y] = self.offsets(points);
        let (along_x, along_y) =
            (self.spread(|face| face.triangle.depth[1]), self.spread(|face| face.triangle.depth[2]));
        self.spread(|face| face.triangle.depth[0]) + (along_x * x + along_y * y)
    }

    /// One corner's share on the screen, from the edge that faces it.
    #[inline(always)]
    fn share(&self, [x, y]: Points<S>, from: usize, to: usize) -> f32x16<S> {
        let step_x =
            self.spread(|face| (face.triangle.y[from] - face.triangle.y[to]) as f32 * face.triangle.edge_scale);
        let step_y =
            self.spread(|face| (face.triangle.x[to] - face.triangle.x[from]) as f32 * face.triangle.edge_scale);
        step_x * x + step_y * y
    }

    /// The shares of the second and third corners at each point, and its w.
    #[inline(always)]
    fn weights(&self, points: Points<S>, perspective: bool) -> [f32x16<S>; 3] {
        let (offsets, one) = (self.offsets(points), f32x16::splat(self.simd, 1.0));
        let (second, third) = (self.share(offsets, 2, 0), self.share(offsets, 0, 1));
        if !perspective {
            return [second, third, one];
        }
        let (a, b, c) =
            (self.spread(|face| face.of[0][0]), self.spread(|face| face.of[1][0]), self.spread(|face| face.of[2][0]));
        let w = one / (a + (second * (b - a) + third * (c - a)));
        [second * b * w, third * c * w, w]
    }

    #[inline(always)]
    fn interpolate(&self, index: usize, [second, third, _]: [f32x16<S>; 3]) -> f32x16<S> {
        let first = self.spread(|face| face.of[0][index]);
        first
            + (second * (self.spread(|face| face.of[1][index]) - first)
                + third * (self.spread(|face| face.of[2][index]) - first))
    }
}

#[inline(always)]
fn by_quad<S: Simd>(simd: S, [a, b, c, d]: [f32; 4]) -> f32x16<S> {
    f32x4::splat(simd, a).combine(f32x4::splat(simd, b)).combine(f32x4::splat(simd, c).combine(f32x4::splat(simd, d)))
}

impl Batch<'_> {
    /// Each lane's depth at a sample.
    #[inline(always)]
    pub fn depth<S: Simd>(&self, simd: S, sample: usize) -> Floats {
        let mut depth = [0.0; LANES];
        for (index, out) in depth.chunks_exact_mut(16).enumerate() {
            let strip = Strip::<S, 4>::new(simd, self, index);
            strip.depth(strip.points(self.samples, Some(sample))).store_slice(out);
        }
        depth
    }

    pub fn front(&self) -> Mask {
        match self.faces {
            [face] => 0u64.wrapping_sub(face.triangle.front.into()),
            faces => {
                faces.iter().enumerate().map(|(slot, face)| (u64::from(face.triangle.front) * 0xF) << (slot * 4)).sum()
            }
        }
    }

    /// Sets the pixel shader's inputs, for one sample if it runs once a sample.
    #[inline(always)]
    pub fn set_inputs<S: Simd>(
        &self,
        simd: S,
        pipeline: &GraphicsPipeline,
        sample: Option<usize>,
        inputs: &mut [Lanes],
    ) {
        let Some(shader) = &pipeline.state.pixel_shader else { return };
        let mut positions = [None; 2];
        for input in shader.reflection().inputs.iter().filter(|input| input.used != 0) {
            let out = &mut inputs[input.slot..][..input.components as usize];
            match input.system_value {
                Some(SystemValue::Position) => positions[usize::from(input.is_implied)] = Some(input),
                Some(SystemValue::SampleCount) => out[0] = Lanes::splat(self.samples),
                Some(SystemValue::IsFrontFace) => out[0].0 = expand(simd, self.front()),
                Some(SystemValue::PrimitiveId) => {
                    out[0].0 = each(|lane| self.faces[(lane / 4).min(self.faces.len() - 1)].triangle.primitive)
                }
                Some(SystemValue::SampleIndex) => out[0] = Lanes::splat(sample.unwrap_or(0) as u32),
                Some(SystemValue::Coverage) => out[0] = self.covered_samples(),
                None | Some(SystemValue::ClipDistance | SystemValue::CullDistance | SystemValue::Barycentrics) => {}
                Some(_) => out.fill(Lanes::ZERO),
            }
        }
        if matches!(positions, [None, None]) && pipeline.interpolants.is_empty() {
            return;
        }
        let job = |index| StripInputs { batch: self, index, pipeline, positions, sample };
        if let QuadPositions::Patch(_) = self.placement {
            let mut strip = Strip::<S, 1>::new(simd, self, 0);
            for index in 0..4 {
                job(index).set(&strip, inputs);
                strip.centres[1] += 2.0;
            }
        } else {
            for index in 0..4 {
                job(index).set(&Strip::<S, 4>::new(simd, self, index), inputs);
            }
        }
    }

    fn covered_samples(&self) -> Lanes {
        let samples = 0..self.samples as usize;
        Lanes(each(|lane| {
            samples.clone().map(|sample| (self.coverage[sample] >> lane & 1) << sample).sum::<u64>() as u32
        }))
    }
}

/// The inputs that vary across one strip.
struct StripInputs<'a> {
    batch: &'a Batch<'a>,
    index: usize,
    pipeline: &'a GraphicsPipeline,
    /// `SV_Position` as it is declared, and as it is implied, if they are used.
    positions: [Option<&'a Varying>; 2],
    sample: Option<usize>,
}

impl StripInputs<'_> {
    #[inline(always)]
    fn points<S: Simd, const FACES: usize>(&self, strip: &Strip<S, FACES>, sampling: Sampling) -> Points<S> {
        match sampling {
            Sampling::Sample => strip.points(self.batch.samples, self.sample),
            Sampling::Centroid => strip.centroids(self.batch, self.index, self.pipeline.state.sample_mask),
            _ => strip.centres,
        }
    }

    #[inline(always)]
    fn set<S: Simd, const FACES: usize>(&self, strip: &Strip<S, FACES>, inputs: &mut [Lanes]) {
        let lanes = self.index % 4 * 16;
        for position in self.positions.into_iter().flatten() {
            let points = self.points(strip, position.sampling);
            for component in set_bits(position.used.into()) {
                let value = match component {
                    0 => points[0],
                    1 => points[1],
                    2 => strip.depth(points),
                    _ => strip.weights(points, true)[2],
                };
                value.store_slice(&mut inputs[position.slot + component].f32_mut()[lanes..][..16]);
            }
        }
        let (mut kind, mut weights) = (None, [strip.centres[0]; 3]);
        for (index, interpolant) in (1..).zip(&self.pipeline.interpolants) {
            let value = if interpolant.interpolation == Interpolation::Flat {
                strip.spread(|face| face.of[3][index])
            } else {
                if kind.replace((interpolant.interpolation, interpolant.sampling)) != kind {
                    let points = self.points(strip, interpolant.sampling);
                    weights = strip.weights(points, interpolant.interpolation == Interpolation::Perspective);
                }
                strip.interpolate(index, weights)
            };
            value.store_slice(&mut inputs[interpolant.input_slot].f32_mut()[lanes..][..16]);
        }
    }
}
