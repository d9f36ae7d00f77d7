//! A draw's second task. An item rasterises one screen tile's triangles, in order, and gathers their quads into batches.

use std::ops::Range;
use std::sync::Arc;

use emu_shaders::Mask;
use fearless_simd::Simd;
use smallvec::SmallVec;

use super::attachment::{Attachment, Placement, Storage};
use super::blend::Merge;
use super::depth::{Fragments, Tests};
use super::geometry::GeometryTask;
use super::interpolate::{Batch, Face};
use super::setup::{Chunk, Edge, Triangle};
use super::shade::{Colour, ShadeScratch, Shading, Traits, whole_quads};
use super::{LANE_X, LANE_Y, MOST_SAMPLES, PATCH, PATCHES, QUADS, patch_origin, sample_positions};
use crate::task::{BoundShader, Overrun, Task, Tile, Unit, must_run_alone};
use crate::texture::TILE;
use crate::wide::{Floats, at_level, each, mask_where, negative, set_bits};
use crate::{Rect, Source, Target};

/// A patch with this many quads is shaded in place, rather than packed with others.
const QUADS_WORTH_A_BATCH: u32 = 11;

/// One chunk's triangles in one tile.
struct Bin {
    tile: Tile,
    chunk: usize,
    triangles: Range<u32>,
}

pub(crate) struct PixelTask {
    geometry: Arc<GeometryTask>,
    /// By tile, then in the order drawn.
    bins: Vec<Bin>,
    /// Where each item's bins start.
    starts: Vec<usize>,
    /// The slot of each render target that is written, and how.
    merges: SmallVec<[(u32, Merge); 2]>,
    traits: Traits,
    alone: bool,
}

#[derive(Default)]
pub(super) struct PixelScratch {
    /// Depth, stencil, then the render targets.
    storage: Box<[Storage; 10]>,
    shade: ShadeScratch,
}

impl PixelTask {
    /// All of the geometry's items have run.
    pub fn new(geometry: Arc<GeometryTask>) -> Self {
        let mut bins = Vec::new();
        for (index, chunk) in geometry.chunks.iter().enumerate() {
            let own = chunk.get().into_iter().flat_map(|chunk| &chunk.bins);
            bins.extend(own.map(|(tile, triangles)| Bin { tile: *tile, chunk: index, triangles: triangles.clone() }));
        }
        bins.sort_by_key(|bin| [bin.tile[1], bin.tile[0]]);
        let starts = (0..bins.len()).filter(|&at| at == 0 || bins[at].tile != bins[at - 1].tile).collect();
        let (draw, state) = (&geometry.draw, &geometry.draw.pipeline.state);
        let merges = (0..).zip(draw.targets.iter().zip(&state.blend.targets)).filter_map(|(slot, (target, blend))| {
            let target = usable(target, &geometry).filter(|_| draw.pipeline.writes_target(slot))?;
            Some((slot, Merge::new(target.format, blend, draw.blend_factor)))
        });
        let merges: SmallVec<_> = merges.collect();
        let alone = state.pixel_shader.as_ref().is_some_and(|shader| must_run_alone(shader, &draw.pixel_bindings));
        Self { traits: Traits::new(&draw.pipeline, !merges.is_empty()), geometry, bins, starts, merges, alone }
    }

    fn chunk(&self, bin: &Bin) -> &Chunk {
        self.geometry.chunks[bin.chunk].get().expect("a bin comes from its chunk")
    }
}

/// A target that the draw can reach at all.
fn usable<'a>(target: &'a Option<Target>, geometry: &GeometryTask) -> Option<&'a Target> {
    target.as_ref().filter(|Target { surface, layer, format, .. }| {
        surface.samples() == geometry.screen.samples
            && *layer < surface.size[2]
            && format.element_bytes() == surface.element_bytes()
    })
}

impl Task for PixelTask {
    fn items(&self) -> usize {
        self.starts.len()
    }

    fn tile(&self, item: usize) -> Option<Tile> {
        Some(self.bins[self.starts[item]].tile)
    }

    fn runs_alone(&self) -> bool {
        self.alone
    }

    fn run(&self, item: usize, unit: &mut Unit) -> Result<(), Overrun> {
        let bins = &self.bins[self.starts[item]..self.starts.get(item + 1).copied().unwrap_or(self.bins.len())];
        let (geometry, tile) = (&*self.geometry, bins[0].tile);
        let (draw, pipeline, state) =
            (&*geometry.draw, &*geometry.draw.pipeline, &geometry.draw.pipeline.state.depth_stencil);
        let PixelScratch { storage, shade } = &mut unit.scratch.raster.pixels;
        let [depth_storage, stencil_storage, colour_storage @ ..] = &mut **storage;
        let plane = |target, enabled: bool, storage| {
            usable(target, geometry)
                .filter(|_| enabled)
                .map(|target| Attachment::new(target, true, true, tile, storage))
        };
        let (depth, stencil) = (
            plane(&draw.depth, state.depth_enable, depth_storage),
            plane(&draw.stencil, state.stencil_enable, stencil_storage),
        );
        let colours = self.merges.iter().zip(colour_storage).filter_map(|(&(slot, merge), storage)| {
            let attachment =
                Attachment::new(draw.targets[slot as usize].as_ref()?, false, merge.reads(), tile, storage);
            Some(Colour { slot, merge, attachment })
        });
        let mut shading = Shading {
            port: &mut unit.port,
            tally: unit.tally,
            executor: &mut unit.scratch.executor,
            access: &mut unit.scratch.access,
            scratch: shade,
            work_budget: unit.work_budget,
            pipeline,
            traits: self.traits,
            tests: Tests {
                state,
                depth,
                stencil,
                depth_range: geometry.screen.depth_range,
                stencil_ref: draw.stencil_ref,
            },
            colours: colours.collect(),
            back_end_samples: 0,
        };
        for bins in bins.chunk_by(|a, b| self.chunk(a).call == self.chunk(b).call) {
            let views = geometry.calls[self.chunk(&bins[0]).call].apply(&draw.pixel_bindings);
            let shader = pipeline.state.pixel_shader.as_ref().filter(|_| self.traits.runs);
            let shader = shader.map(|shader| BoundShader { shader, views: &views, alone: self.alone });
            shader.iter().for_each(|shader| shading.begin(shader));
            at_level!(shading.port.shared.simd, simd => {
                let mut raster = Rasteriser::new(simd, &mut shading, shader, geometry, tile);
                for bin in bins {
                    let chunk = self.chunk(bin);
                    for &position in &chunk.binned[bin.triangles.start as usize..bin.triangles.end as usize] {
                        raster.draw(simd, chunk, &chunk.triangles[position as usize])?;
                    }
                }
                raster.flush()
            })?;
        }
        let Shading { port, tally, tests, colours, back_end_samples, .. } = shading;
        let prices = &port.shared.config.cycles;
        tally.cycles += bins.iter().map(|bin| bin.triangles.len() as u64).sum::<u64>() * prices.primitive
            + back_end_samples * prices.back_end / 64;
        let planes = [(Source::Depth, tests.depth), (Source::Stencil, tests.stencil)]
            .into_iter()
            .filter_map(|(source, plane)| Some((source, plane?)));
        for (source, mut attachment) in
            planes.chain(colours.into_iter().map(|colour| (Source::Target(colour.slot), colour.attachment)))
        {
            attachment.store(port);
            if attachment.target.track {
                attachment.record(tally.footprints.of(source));
            }
        }
        Ok(())
    }
}

struct Rasteriser<'a, 'b, 'c> {
    shading: &'a mut Shading<'b, 'c>,
    shader: Option<BoundShader<'a>>,
    tile: Tile,
    samples: u32,
    sample_mask: u32,
    /// The pixels of each patch that may be drawn.
    allowed: [Mask; PATCHES],
    /// A pixel can be only once in a batch, because its second value depends on its first.
    ordered: bool,
    /// The batch being gathered.
    faces: SmallVec<[Face<'a>; QUADS]>,
    quads: [u8; QUADS],
    coverage: [Mask; MOST_SAMPLES],
    /// Its pixels, by patch.
    gathered: [Mask; PATCHES],
}

impl<'a, 'b, 'c> Rasteriser<'a, 'b, 'c> {
    #[inline(always)]
    fn new<S: Simd>(
        simd: S,
        shading: &'a mut Shading<'b, 'c>,
        shader: Option<BoundShader<'a>>,
        geometry: &GeometryTask,
        tile: Tile,
    ) -> Self {
        let (pixels, bounds) = (Rect::of_tile(tile), geometry.screen.bounds);
        let mut allowed = [Mask::MAX; PATCHES];
        if pixels.intersection(bounds) != pixels {
            for (patch, allowed) in allowed.iter_mut().enumerate() {
                let [x, y] = [pixels.left + patch_origin(patch)[0], pixels.top + patch_origin(patch)[1]];
                let inside = |at: i32, start: i32, end: i32| (at >= start) & (at < end);
                *allowed = mask_where(simd, |lane| {
                    inside(x + LANE_X[lane], bounds.left, bounds.right)
                        & inside(y + LANE_Y[lane], bounds.top, bounds.bottom)
                });
            }
        }
        Self {
            ordered: shading.traits.tests_late || shading.colours.iter().any(|colour| colour.attachment.reads),
            sample_mask: shading.pipeline.state.sample_mask,
            samples: geometry.screen.samples,
            shading,
            shader,
            tile,
            allowed,
            faces: SmallVec::new(),
            quads: [0; QUADS],
            coverage: [0; MOST_SAMPLES],
            gathered: [0; PATCHES],
        }
    }

    #[inline(always)]
    fn origin(&self) -> [i32; 2] {
        [(self.tile[0] * TILE) as i32, (self.tile[1] * TILE) as i32]
    }

    #[inline(always)]
    fn draw<S: Simd>(&mut self, simd: S, chunk: &'a Chunk, triangle: &'a Triangle) -> Result<(), Overrun> {
        let (origin, positions) = (self.origin(), sample_positions(self.samples));
        let patches = |[first, last]: [u16; 2], origin: i32| {
            (i32::from(first) - origin).max(0) as u32 / PATCH
                ..(i32::from(last) - origin).min(TILE as i32 - 1) as u32 / PATCH + 1
        };
        let first_edges = triangle.edges(self.tile, positions[0]);
        for row in patches(triangle.rows, origin[1]) {
            for column in patches(triangle.columns, origin[0]) {
                let patch = (row * (TILE / PATCH) + column) as usize % PATCHES;
                let (mut coverage, mut any) = ([0; MOST_SAMPLES], 0);
                for (sample, &position) in positions.iter().enumerate() {
                    let edges = if sample == 0 { first_edges } else { triangle.edges(self.tile, position) };
                    let mut mask = if self.sample_mask >> sample & 1 == 1 {
                        cover(simd, &edges, patch) & self.allowed[patch]
                    } else {
                        0
                    };
                    if mask != 0 && self.shading.tests.any() {
                        self.shading.back_end_samples += u64::from(whole_quads(mask).count_ones());
                        if !self.shading.traits.tests_late {
                            let depth = depth_in_patch(triangle, origin, patch, position);
                            let front = if triangle.front { Mask::MAX } else { 0 };
                            let fragments = Fragments {
                                placement: Placement::Patch(patch),
                                sample,
                                mask,
                                front,
                                depth: &depth,
                                references: None,
                            };
                            mask = self.shading.tests.run(simd, self.shading.port, &fragments);
                        }
                    }
                    coverage[sample % MOST_SAMPLES] = mask;
                    any |= mask;
                }
                if any != 0 {
                    self.emit(chunk, triangle, patch, &coverage, any)?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn emit(
        &mut self,
        chunk: &'a Chunk,
        triangle: &'a Triangle,
        patch: usize,
        coverage: &[Mask; MOST_SAMPLES],
        any: Mask,
    ) -> Result<(), Overrun> {
        let samples = self.samples as usize;
        let Some(shader) = self.shader else {
            self.shading.tally.statistics.samples_passed +=
                coverage[..samples].iter().map(|mask| u64::from(mask.count_ones())).sum::<u64>();
            return Ok(());
        };
        let (face, quads) = (Face::new(chunk, triangle), whole_quads(any) & 0x1111_1111_1111_1111);
        let in_place = quads.count_ones() >= QUADS_WORTH_A_BATCH;
        if self.gathered[patch] & any != 0 && (self.ordered || in_place) {
            self.flush()?;
        }
        if in_place {
            let batch = Batch {
                placement: Placement::Patch(patch),
                faces: &[face],
                coverage: *coverage,
                origin: self.origin(),
                samples: self.samples,
            };
            return self.shading.shade(&shader, &batch);
        }
        for first_lane in set_bits(quads) {
            let slot = self.faces.len() % QUADS;
            self.faces.push(face);
            self.quads[slot] = (patch * QUADS + first_lane / 4) as u8;
            self.gathered[patch] |= any & 0xF << first_lane;
            for (gathered, mask) in self.coverage.iter_mut().zip(coverage).take(samples) {
                *gathered |= (mask >> first_lane & 0xF) << (slot * 4);
            }
            if slot == QUADS - 1 {
                self.flush()?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn flush(&mut self) -> Result<(), Overrun> {
        if let Some(shader) = self.shader.filter(|_| !self.faces.is_empty()) {
            let placement = Placement::Quads(&self.quads[..self.faces.len()]);
            self.shading.shade(
                &shader,
                &Batch {
                    placement,
                    faces: &self.faces,
                    coverage: self.coverage,
                    origin: self.origin(),
                    samples: self.samples,
                },
            )?;
            self.faces.clear();
            (self.coverage, self.gathered) = ([0; MOST_SAMPLES], [0; PATCHES]);
        }
        Ok(())
    }
}

/// The pixels of a patch that are inside all three edges.
#[inline(always)]
fn cover<S: Simd>(simd: S, edges: &[Edge; 3], patch: usize) -> Mask {
    let [x, y] = patch_origin(patch);
    let at = |edge: &Edge, lane: usize| {
        let first = edge.value.wrapping_add(edge.step_x * x).wrapping_add(edge.step_y * y);
        // The first 16 lanes are two rows; the rest repeat them further down.
        let strip = first.wrapping_add(edge.step_y * 2 * (lane / 16) as i32);
        strip.wrapping_add(edge.step_x * LANE_X[lane % 16] + edge.step_y * LANE_Y[lane % 16])
    };
    !negative(simd, &each(|lane| at(&edges[0], lane) | at(&edges[1], lane) | at(&edges[2], lane)))
}

/// Bit for bit what [`Batch::depth`] gives, so that early and late tests agree.
#[inline(always)]
fn depth_in_patch(triangle: &Triangle, origin: [i32; 2], patch: usize, sample: [i32; 2]) -> Floats {
    let start = |axis: usize, corner: i32| {
        ((origin[axis] + patch_origin(patch)[axis]) * 256 + 128 + sample[axis] * 16 - corner) as f32 / 256.0
    };
    let (x, y, [first, along_x, along_y]) = (start(0, triangle.x[0]), start(1, triangle.y[0]), triangle.depth);
    each(|lane| first + (along_x * (x + LANE_X[lane] as f32) + along_y * (y + LANE_Y[lane] as f32)))
}
