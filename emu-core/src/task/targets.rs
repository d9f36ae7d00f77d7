//! What the back ends do to a target without drawing: clears and decompression passes. An item is a screen tile.

use super::{ItemContext, Overrun, Task};
use crate::config::Compression;
use crate::memory::codec::level_of;
use crate::memory::{Block, BlockMetadata, ByteMask, Shared};
use crate::packet::{Clear, Stages};
use crate::resource::Surface;
use crate::support::rect::{Rect, TILE, Tile};
use crate::support::wide::at_level;

/// The tiles that a rectangle of pixels touches, row by row.
fn tiles_of(rect: Rect) -> impl Iterator<Item = Tile> {
    let span =
        |start: i32, end: i32| if rect.is_empty() { 0..0 } else { start as u32 / TILE..(end as u32).div_ceil(TILE) };
    let columns = span(rect.left, rect.right);
    span(rect.top, rect.bottom).flat_map(move |y| columns.clone().map(move |x| [x, y]))
}

pub(crate) struct ClearTask {
    clear: Box<Clear>,
    tiles: Vec<Tile>,
}

impl ClearTask {
    pub fn new(mut clear: Box<Clear>) -> Self {
        clear.rect = clear.rect.intersection(clear.surface.rect());
        Self { tiles: tiles_of(clear.rect).filter(|_| clear.layer < clear.surface.size[2]).collect(), clear }
    }

    /// The bytes of a block that the clear covers.
    fn covered(&self, index: u32) -> ByteMask {
        let Clear { surface, rect, .. } = &*self.clear;
        let [column, row, _] = surface.block_origin(index).map(|at| at as i32);
        let columns =
            Rect { left: rect.left << surface.sample_shift, right: rect.right << surface.sample_shift, ..*rect };
        let block = Rect::new(column, row, 1 << surface.column_shift, 1 << surface.row_shift);
        let part = block.intersection(columns);
        if part == block {
            return ByteMask::ALL;
        }
        let mut mask = ByteMask::NONE;
        for row in (part.top..part.bottom).filter(|_| !part.is_empty()) {
            let start = surface.offset_in_block(part.left as u32, row as u32) as usize;
            mask |= ByteMask::of(start..start + (((part.right - part.left) as usize) << surface.element_shift));
        }
        mask
    }
}

impl Task for ClearTask {
    fn items(&self) -> usize {
        self.tiles.len()
    }

    fn tile(&self, item: usize) -> Option<Tile> {
        Some(self.tiles[item])
    }

    fn run(&self, item: usize, ItemContext { port, tally, .. }: &mut ItemContext) -> Result<(), Overrun> {
        let (Clear { surface, layer, rect, value, .. }, tile) = (&*self.clear, self.tiles[item]);
        let depth = self.clear.stage == Stages::DEPTH;
        let pixels = Rect::of_tile(tile).intersection(surface.rect());
        let whole = pixels.intersection(*rect) == pixels;
        let filled = Block::filled(&value[..surface.element_bytes() as usize]);
        at_level!(port.shared.simd, {
            let mut clear_value = None;
            for index in surface.blocks_of_tile(tile, *layer) {
                if let Some(metadata) = port.compressible(surface, index, tile).filter(|_| whole) {
                    port.fast_clear(depth, surface.first_block() + index, &metadata);
                    clear_value = Some(metadata.clear_value);
                    continue;
                }
                let mask = self.covered(index);
                if !mask.is_empty() {
                    let level = port.shared.simd;
                    port.write_target(depth, surface, (index, tile), mask, mask == ByteMask::ALL)
                        .merge(level, &filled, mask);
                    tally.cycles += (port.shared.config.cycles.back_end * 4) >> surface.element_shift.max(2);
                }
            }
            port.core.write_buffer.clear_values.extend(clear_value.map(|address| (address, *value)));
        });
        Ok(())
    }
}

pub(crate) struct DecompressTask {
    surface: Surface,
    level: Compression,
    tiles: Vec<Tile>,
}

impl DecompressTask {
    /// Skips the tiles that have nothing to rewrite, as a driver predicates its pass.
    pub fn new(surface: Surface, level: Compression, shared: &Shared) -> Self {
        let mut task = Self { surface, level, tiles: Vec::new() };
        if surface.codec.is_some() {
            let has_work = |tile: &Tile| surface.blocks_of_tile(*tile, 0).any(|index| task.rewrites(index, shared));
            task.tiles = tiles_of(surface.rect()).filter(has_work).collect();
        }
        task
    }

    #[inline(always)]
    fn rewrites(&self, index: u32, shared: &Shared) -> bool {
        level_of(shared.code_at(self.surface.metadata() + u64::from(index), self.surface.key)) > self.level
    }
}

impl Task for DecompressTask {
    fn items(&self) -> usize {
        self.tiles.len()
    }

    fn tile(&self, item: usize) -> Option<Tile> {
        Some(self.tiles[item])
    }

    fn run(&self, item: usize, ItemContext { port, tally, .. }: &mut ItemContext) -> Result<(), Overrun> {
        at_level!(port.shared.simd, {
            for index in self.surface.blocks_of_tile(self.tiles[item], 0) {
                if let Some(metadata) = BlockMetadata::in_tile(&self.surface, index, self.tiles[item])
                    .filter(|_| self.rewrites(index, port.shared))
                {
                    port.decompress(&self.surface, index, metadata);
                    tally.blocks_decompressed += 1;
                    tally.cycles += port.shared.config.cycles.back_end;
                }
            }
        });
        Ok(())
    }
}
