//! A draw's second task. An item draws one screen tile's triangles, in order.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::attachment::Attachment;
use super::blend::Merge;
use super::depth::Tests;
use super::geometry::GeometryTask;
use super::interpolate::Face;
use super::scan::Scanner;
use super::scratch::{PixelScratch, RasterScratch};
use super::setup::Chunk;
use super::shade::{Colour, Shading, Traits, colour_slots};
use crate::packet::Target;
use crate::report::results::Source;
use crate::support::rect::Tile;
use crate::support::wide::at_level;
use crate::task::{BoundShader, ItemContext, Overrun, Task, must_run_alone};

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
        Self {
            traits: Traits::new(&draw.pipeline, !merges.is_empty(), geometry.screen.samples),
            geometry,
            bins,
            starts,
            merges,
            alone,
        }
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

    fn run(&self, item: usize, unit: &mut ItemContext) -> Result<(), Overrun> {
        let bins = &self.bins[self.starts[item]..self.starts.get(item + 1).copied().unwrap_or(self.bins.len())];
        let (geometry, tile) = (&*self.geometry, bins[0].tile);
        let (draw, pipeline, state) =
            (&*geometry.draw, &*geometry.draw.pipeline, &geometry.draw.pipeline.state.depth_stencil);
        let PixelScratch { storage, shade } = &mut unit.scratch.of_task.get::<RasterScratch>().pixels;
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
            Some(Colour { slot, merge, outputs: [colour_slots(pipeline, slot), colour_slots(pipeline, 1)], attachment })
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
                let chunk = self.chunk(&bins[0]);
                let mut scanner = Scanner::new(simd, &mut shading, shader, geometry, tile, Face { chunk, triangle: &chunk.triangles[0] });
                let plain = scanner.is_plain();
                for bin in bins {
                    let chunk = self.chunk(bin);
                    let positions = &chunk.binned[bin.triangles.start as usize..bin.triangles.end as usize];
                    for (index, &position) in positions.iter().enumerate() {
                        if let Some(&later) = positions.get(index + 6) {
                            chunk.prefetch(later);
                        }
                        let face = Face { chunk, triangle: &chunk.triangles[position as usize] };
                        if plain { scanner.draw::<_, true>(simd, face)? } else { scanner.draw::<_, false>(simd, face)? }
                    }
                }
                scanner.flush()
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
