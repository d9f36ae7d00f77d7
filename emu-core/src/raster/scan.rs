//! Finds the samples that triangles cover in one tile, tests their depth early, and gathers their quads into batches.

use emu_shaders::Mask;
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

use super::attachment::QuadPositions;
use super::depth::Fragments;
use super::edge::Edge;
use super::geometry::GeometryTask;
use super::interpolate::{Batch, Face};
use super::patch::{LANE_X, LANE_Y, PATCH, STRIP_X, STRIP_Y};
use super::setup::Triangle;
use super::shade::{Shading, TestOrder, whole_quads};
use super::{MOST_SAMPLES, PATCHES, QUADS, patch_origin, sample_positions};
use crate::support::rect::{Rect, TILE, Tile};
use crate::support::wide::set_bits;
use crate::task::{BoundShader, Overrun};

/// A patch with this many quads is shaded in place, rather than packed with others.
const QUADS_WORTH_A_BATCH: u32 = 11;

type Coverage = [Mask; MOST_SAMPLES];

pub(super) struct Scanner<'a, 'b, 'c> {
    shading: &'a mut Shading<'b, 'c>,
    shader: Option<BoundShader<'a>>,
    tile: Tile,
    origin: [i32; 2],
    samples: u32,
    sample_mask: u32,
    draws_lines: bool,
    /// The pixels of each patch that may be drawn.
    allowed: [Mask; PATCHES],
    /// A pixel can be only once in a batch, because its second value depends on its first.
    ordered: bool,
    /// The batch being gathered, of which `count` quads are filled.
    faces: [Face<'a>; QUADS],
    quads: [u8; QUADS],
    count: usize,
    coverage: Coverage,
    /// Its pixels, by patch.
    gathered: [Mask; PATCHES],
}

impl<'a, 'b, 'c> Scanner<'a, 'b, 'c> {
    /// `any_face` only fills unused slots.
    #[inline(always)]
    pub fn new<S: Simd>(
        simd: S,
        shading: &'a mut Shading<'b, 'c>,
        shader: Option<BoundShader<'a>>,
        geometry: &GeometryTask,
        tile: Tile,
        any_face: Face<'a>,
    ) -> Self {
        let (pixels, mut allowed) = (Rect::of_tile(tile), [Mask::MAX; PATCHES]);
        let inside = pixels.intersection(geometry.screen.bounds);
        if inside != pixels {
            for (patch, allowed) in allowed.iter_mut().enumerate() {
                *allowed = cover_of_rect(simd, inside, [pixels.left, pixels.top], patch);
            }
        }
        Self {
            ordered: shading.traits.tests != TestOrder::WhileScanning
                || shading.colours.iter().any(|colour| colour.attachment.reads),
            sample_mask: shading.pipeline.state.sample_mask,
            samples: geometry.screen.samples,
            draws_lines: geometry.draw.topology.corners() == 2,
            origin: [pixels.left, pixels.top],
            shading,
            shader,
            tile,
            allowed,
            faces: [any_face; QUADS],
            quads: [0; QUADS],
            count: 0,
            coverage: [0; MOST_SAMPLES],
            gathered: [0; PATCHES],
        }
    }

    /// Whether triangles are drawn to pixels of one sample, which is enabled. [`Self::draw`] then has no choices.
    pub fn is_plain(&self) -> bool {
        self.samples == 1 && self.sample_mask & 1 == 1 && !self.draws_lines
    }

    #[inline(always)]
    pub fn draw<S: Simd, const PLAIN: bool>(&mut self, simd: S, face: Face<'a>) -> Result<(), Overrun> {
        let (triangle, positions) = (face.triangle, if PLAIN { &[[0, 0]] } else { sample_positions(self.samples) });
        let first_edges = Edges::new(simd, triangle.edges(self.tile, positions[0]));
        let mut coverage = [0; MOST_SAMPLES];
        for patch in set_bits(patches_of(triangle, self.origin)) {
            let (patch, mut any) = (patch % PATCHES, 0);
            for (sample, &position) in positions.iter().enumerate() {
                let mut mask = self.allowed[patch]
                    & match sample {
                        _ if !PLAIN && self.sample_mask >> sample & 1 == 0 => 0,
                        _ if !PLAIN && triangle.is_line => self.cover_of_line(simd, triangle, patch),
                        0 => first_edges.cover(patch),
                        _ => Edges::new(simd, triangle.edges(self.tile, position)).cover(patch),
                    };
                if mask != 0 && self.shading.tests.any() {
                    self.shading.back_end_samples += u64::from(whole_quads(mask).count_ones());
                    if self.shading.traits.tests == TestOrder::WhileScanning {
                        mask = self.test(simd, triangle, patch, (sample, position), mask);
                    }
                }
                coverage[sample % MOST_SAMPLES] = mask;
                any |= mask;
            }
            if any != 0 {
                self.emit(face, patch, &coverage[..positions.len()], any)?;
            }
        }
        Ok(())
    }

    /// A line covers all the samples of its pixels.
    #[inline(always)]
    fn cover_of_line<S: Simd>(&self, simd: S, line: &Triangle, patch: usize) -> Mask {
        let [first, second] = line.line().sides(self.tile);
        Edges::new(simd, [first, second, second]).cover(patch) & cover_of_rect(simd, line.bounds(), self.origin, patch)
    }

    /// The early tests. Depths are bit for bit those of [`Batch::depth`], so that early and late tests agree.
    #[inline(always)]
    fn test<S: Simd>(
        &mut self,
        simd: S,
        triangle: &Triangle,
        patch: usize,
        (sample, position): (usize, [i32; 2]),
        mask: Mask,
    ) -> Mask {
        let start = |axis: usize, corner: i32| {
            ((self.origin[axis] + patch_origin(patch)[axis]) * 256 + 128 + position[axis] * 16 - corner) as f32 / 256.0
        };
        let [first, along_x, along_y] = triangle.depth;
        let across = (f32x16::load_array(simd, STRIP_X) + start(0, triangle.x[0])) * along_x;
        let (y, mut depth) = (start(1, triangle.y[0]), [across; 4]);
        for (strip, depth) in depth.iter_mut().enumerate() {
            *depth = (across + (f32x16::load_array(simd, STRIP_Y) + (strip * 2) as f32 + y) * along_y) + first;
        }
        let Shading { tests, port, .. } = &mut *self.shading;
        if let Some(passed) = tests.run_on_patch(port, sample, patch, mask, depth) {
            return passed;
        }
        let (depth, front) =
            (bytemuck::cast([*depth[0], *depth[1], *depth[2], *depth[3]]), if triangle.front { Mask::MAX } else { 0 });
        tests.run(
            port,
            &Fragments { placement: QuadPositions::Patch(patch), sample, mask, front, depth: &depth, references: None },
        )
    }

    #[inline(always)]
    fn emit(&mut self, face: Face<'a>, patch: usize, coverage: &[Mask], any: Mask) -> Result<(), Overrun> {
        let Some(shader) = &self.shader else {
            self.shading.tally.statistics.samples_passed +=
                coverage.iter().map(|mask| u64::from(mask.count_ones())).sum::<u64>();
            return Ok(());
        };
        let (shader, quads) = (*shader, whole_quads(any) & 0x1111_1111_1111_1111);
        let in_place = quads.count_ones() >= QUADS_WORTH_A_BATCH;
        if (self.ordered || in_place) && self.gathered[patch] & any != 0 {
            self.flush()?;
        }
        if in_place {
            let mut all = [0; MOST_SAMPLES];
            all[..coverage.len()].copy_from_slice(coverage);
            let batch = Batch {
                placement: QuadPositions::Patch(patch),
                faces: &[face],
                coverage: &all,
                origin: self.origin,
                samples: self.samples,
            };
            return self.shading.shade(&shader, &batch);
        }
        for first_lane in set_bits(quads) {
            let slot = self.count % QUADS;
            (self.faces[slot], self.quads[slot], self.count) = (face, (patch * QUADS + first_lane / 4) as u8, slot + 1);
            self.gathered[patch] |= any & 0xF << first_lane;
            for (gathered, mask) in self.coverage.iter_mut().zip(coverage) {
                *gathered |= (mask >> first_lane & 0xF) << (slot * 4);
            }
            if self.count == QUADS {
                self.flush()?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    pub fn flush(&mut self) -> Result<(), Overrun> {
        if let Some(shader) = self.shader.filter(|_| self.count > 0) {
            let (placement, faces) = (QuadPositions::Quads(&self.quads[..self.count]), &self.faces[..self.count]);
            self.shading.shade(
                &shader,
                &Batch { placement, faces, coverage: &self.coverage, origin: self.origin, samples: self.samples },
            )?;
            (self.count, self.coverage, self.gathered) = (0, [0; MOST_SAMPLES], [0; PATCHES]);
        }
        Ok(())
    }
}

/// The pixels of a patch that are inside a rectangle.
#[inline(always)]
fn cover_of_rect<S: Simd>(simd: S, rect: Rect, [x, y]: [i32; 2], patch: usize) -> Mask {
    let edge = |step_x, step_y, value| Edge { step_x, step_y, value };
    let [left, right] = [edge(1, 0, x - rect.left), edge(-1, 0, rect.right - 1 - x)];
    let [top, bottom] = [edge(0, 1, y - rect.top), edge(0, -1, rect.bottom - 1 - y)];
    Edges::new(simd, [left, right, right]).cover(patch) & Edges::new(simd, [top, bottom, bottom]).cover(patch)
}

/// A bit for each of a tile's patches that a triangle's bounds reach.
#[inline(always)]
fn patches_of(triangle: &Triangle, origin: [i32; 2]) -> u64 {
    let span = |[first, last]: [u16; 2], origin: i32, bits: u32| {
        let patch = |pixel: u16| (i32::from(pixel) - origin).clamp(0, TILE as i32 - 1) as u32 / PATCH;
        (1u64 << ((patch(last) + 1) * bits)) - (1 << (patch(first) * bits))
    };
    const ACROSS: u32 = TILE / PATCH;
    (span(triangle.columns, origin[0], 1) * 0x1111) & span(triangle.rows, origin[1], ACROSS)
}

/// Three edges, with their values over a tile's first strip.
struct Edges<S: Simd> {
    edges: [Edge; 3],
    first_strip: [i32x16<S>; 3],
}

impl<S: Simd> Edges<S> {
    #[inline(always)]
    fn new(simd: S, edges: [Edge; 3]) -> Self {
        let (x, y) = (i32x16::from_slice(simd, &LANE_X[..16]), i32x16::from_slice(simd, &LANE_Y[..16]));
        let mut first_strip = [x; 3];
        for (values, edge) in first_strip.iter_mut().zip(&edges) {
            *values = x * edge.step_x + (-y & edge.step_y) + edge.value;
        }
        Self { edges, first_strip }
    }

    /// The pixels of a patch that are inside all three.
    #[inline(always)]
    fn cover(&self, patch: usize) -> Mask {
        let ([x, y], mut values, mut outside) = (patch_origin(patch), self.first_strip, 0);
        for (values, edge) in values.iter_mut().zip(&self.edges) {
            *values += edge.step_x * x + edge.step_y * y;
        }
        for strip in 0..4 {
            outside |= (values[0] | values[1] | values[2]).simd_lt(0).to_bitmask() << (strip * 16);
            for (values, edge) in values.iter_mut().zip(&self.edges) {
                *values += edge.step_y * 2;
            }
        }
        !outside
    }
}
