//! One tile of one target while a pixel item works on it.
//!
//! Patches are read from the back end's cache when first needed, and those that changed go back to it at the end, so
//! an item looks each block up at most twice however many triangles touch it. Words are in lane order.

use emu_shaders::{Lanes, Mask};
use fearless_simd::Simd;

use super::patch::{PATCH, from_lanes, in_row_order, lane_at, to_lanes};
use super::{MOST_SAMPLES, PATCHES, QUADS, patch_origin};
use crate::format::convert::{element_words, words_in};
use crate::format::table::Numeric;
use crate::memory::{Block, ByteMask, Port};
use crate::packet::Target;
use crate::report::footprint::Touched;
use crate::support::rect::{TILE, Tile};
use crate::support::wide::{at_level, first_lanes, put, put_quad};

/// Where in a tile a batch's quads are.
#[derive(Clone, Copy)]
pub(super) enum QuadPositions<'a> {
    /// They are this patch's, in order.
    Patch(usize),
    /// Each is this one of the tile's, counted patch by patch.
    Quads(&'a [u8]),
}

pub(super) struct Attachment<'a> {
    pub target: &'a Target,
    /// It goes through the depth cache.
    depth: bool,
    /// The draw depends on what is there.
    pub reads: bool,
    pub holds_floats: bool,
    tile: Tile,
    word_count: usize,
    /// By sample, patch and word.
    words: &'a mut [Lanes],
    loaded: u16,
    masks: &'a mut Masks,
}

/// The lanes written and read, by sample and patch.
#[derive(Clone, Default)]
pub(super) struct Masks {
    written: [[Mask; PATCHES]; MOST_SAMPLES],
    read: [[Mask; PATCHES]; MOST_SAMPLES],
}

/// The memory behind an attachment.
#[derive(Default)]
pub(super) struct Storage {
    words: Vec<Lanes>,
    masks: Masks,
}

impl<'a> Attachment<'a> {
    pub fn new(target: &'a Target, depth: bool, reads: bool, tile: Tile, storage: &'a mut Storage) -> Self {
        let (word_count, samples) = (words_in(target.surface.element_bytes()), target.surface.samples() as usize);
        storage.words.resize(storage.words.len().max(samples * PATCHES * word_count), Lanes::ZERO);
        storage.masks.written[..samples].fill([0; PATCHES]);
        storage.masks.read[..samples].fill([0; PATCHES]);
        let holds_floats = target.format.numeric() == Numeric::Float;
        Self {
            target,
            depth,
            reads,
            holds_floats,
            tile,
            word_count,
            words: &mut storage.words,
            loaded: 0,
            masks: &mut storage.masks,
        }
    }

    /// A patch's words, of which the masked lanes are about to be read.
    #[inline(always)]
    pub fn patch(&mut self, port: &mut Port, sample: usize, patch: usize, mask: Mask) -> &mut [Lanes] {
        if self.loaded >> patch & 1 == 0 {
            self.load(port, patch);
        }
        self.masks.read[sample][patch] |= mask;
        &mut self.words[(sample * PATCHES + patch) * self.word_count..][..self.word_count]
    }

    #[inline(always)]
    pub fn mark_written(&mut self, sample: usize, patch: usize, mask: Mask) {
        self.masks.written[sample][patch] |= mask;
    }

    /// A batch's words, in `spare` unless they can be had in place.
    #[inline(always)]
    pub fn read<'s>(
        &'s mut self,
        port: &mut Port,
        sample: usize,
        placement: QuadPositions,
        mask: Mask,
        spare: &'s mut [Lanes],
    ) -> &'s [Lanes] {
        let quads = match placement {
            QuadPositions::Patch(patch) => return self.patch(port, sample, patch, mask),
            QuadPositions::Quads(quads) => quads,
        };
        for (slot, &quad) in quads.iter().enumerate() {
            let (patch, quad) = (usize::from(quad) / QUADS, usize::from(quad) % QUADS);
            for (from, to) in
                self.patch(port, sample, patch, (mask >> (slot * 4) & 0xF) << (quad * 4)).iter().zip(&mut *spare)
            {
                to.0.as_chunks_mut::<4>().0[slot % QUADS] = from.0.as_chunks::<4>().0[quad];
            }
        }
        spare
    }

    /// Stores the masked lanes of a batch, in lane order.
    #[inline(always)]
    pub fn write<S: Simd>(&mut self, simd: S, sample: usize, placement: QuadPositions, mask: Mask, words: &[Lanes]) {
        let count = self.word_count;
        match placement {
            QuadPositions::Patch(patch) => {
                self.mark_written(sample, patch, mask);
                for (to, from) in self.words[(sample * PATCHES + patch) * count..][..count].iter_mut().zip(words) {
                    put(simd, &mut to.0, mask, &from.0);
                }
            }
            QuadPositions::Quads(quads) => {
                for (slot, &quad) in quads.iter().enumerate() {
                    let (patch, quad, bits) =
                        (usize::from(quad) / QUADS, usize::from(quad) % QUADS, mask >> (slot * 4) & 0xF);
                    self.mark_written(sample, patch, bits << (quad * 4));
                    for (to, from) in self.words[(sample * PATCHES + patch) * count..][..count].iter_mut().zip(words) {
                        put_quad(simd, &mut to.0.as_chunks_mut().0[quad], bits, &from.0.as_chunks().0[slot % QUADS]);
                    }
                }
            }
        }
    }

    /// Calls `visit` with the position of each block that a patch has a part in, and that part's first column and row.
    #[inline(always)]
    fn for_each_block(target: &Target, tile: Tile, patch: usize, mut visit: impl FnMut(u32, Part)) {
        let surface = &target.surface;
        let [x, y] = [0, 1].map(|axis| tile[axis] * TILE + patch_origin(patch)[axis] as u32);
        let (columns, rows) =
            ((PATCH << surface.sample_shift).min(1 << surface.column_shift), PATCH.min(1 << surface.row_shift));
        let right = ((x + PATCH) << surface.sample_shift).min(surface.blocks_x << surface.column_shift);
        let (mut row, bottom) = (y, (y + PATCH).min(surface.blocks_y << surface.row_shift));
        while row < bottom {
            let mut column = x << surface.sample_shift;
            while column < right {
                visit(surface.block_index(column, row, target.layer), Part { column, row, columns, rows });
                column += columns;
            }
            row += rows;
        }
    }

    /// Where a batch's lane lands.
    pub fn address_of(&self, sample: usize, placement: QuadPositions, lane: usize) -> u64 {
        let (patch, lane) = match placement {
            QuadPositions::Patch(patch) => (patch, lane),
            QuadPositions::Quads(quads) => {
                (usize::from(quads[lane / 4]) / QUADS, usize::from(quads[lane / 4]) % QUADS * 4 + lane % 4)
            }
        };
        let within = [super::LANE_X[lane], super::LANE_Y[lane]];
        let [x, y] = [0, 1].map(|axis| self.tile[axis] * TILE + (patch_origin(patch)[axis] + within[axis]) as u32);
        self.target.surface.address_of(x << self.target.surface.sample_shift | sample as u32, y, self.target.layer)
    }

    /// Whether each block is some whole rows of one patch.
    fn is_simple(&self) -> bool {
        self.target.surface.sample_shift == 0 && self.target.surface.element_shift >= 2
    }

    fn load(&mut self, port: &mut Port, patch: usize) {
        self.loaded |= 1 << patch;
        let (surface, count, simple) = (&self.target.surface, self.word_count, self.is_simple());
        at_level!(
            port.shared.simd,
            Self::for_each_block(
                self.target,
                self.tile,
                patch,
                #[inline(always)]
                |index, part| {
                    let block = port.read_target(self.depth, surface, index, self.tile);
                    let (words, first_lane) = (&mut self.words[patch * count..], part.first_lane());
                    match count {
                        1 if simple => to_lanes::<1>(block, words, first_lane),
                        2 if simple => to_lanes::<2>(block, words, first_lane),
                        4 if simple => to_lanes::<4>(block, words, first_lane),
                        _ => part.for_each_element(self.target, |offset, sample, lane| {
                            let element = element_words(&block.0[offset..][..surface.element_bytes() as usize]);
                            (0..count).for_each(|word| words[sample * PATCHES * count + word].0[lane] = element[word]);
                        }),
                    }
                }
            )
        );
    }

    /// Sends the patches that changed to the cache.
    pub fn store(&mut self, port: &mut Port) {
        let (surface, count, simple) = (&self.target.surface, self.word_count, self.is_simple());
        let (written, level) = (&self.masks.written[..surface.samples() as usize], port.shared.simd);
        at_level!(
            level,
            for patch in (0..PATCHES).filter(|&patch| written.iter().any(|masks| masks[patch] != 0)) {
                Self::for_each_block(
                    self.target,
                    self.tile,
                    patch,
                    #[inline(always)]
                    |index, part| {
                        let words = &self.words[patch * count..];
                        let dirty = part.bytes_of(self.target, written, patch);
                        if dirty.is_empty() {
                            return;
                        }
                        let replaces = dirty == ByteMask::ALL || simple && self.loaded >> patch & 1 == 1;
                        let line = port.write_target(self.depth, surface, (index, self.tile), dirty, replaces);
                        let mut block = Block::ZERO;
                        let out = if replaces { &mut *line } else { &mut block };
                        match count {
                            1 if simple => from_lanes::<1>(words, part.first_lane(), out),
                            2 if simple => from_lanes::<2>(words, part.first_lane(), out),
                            4 if simple => from_lanes::<4>(words, part.first_lane(), out),
                            _ => part.for_each_element(self.target, |offset, sample, lane| {
                                let element: [u32; 4] =
                                    std::array::from_fn(|word| words[sample * PATCHES * count + word % count].0[lane]);
                                let size = surface.element_bytes() as usize;
                                out.0[offset..][..size].copy_from_slice(&bytemuck::bytes_of(&element)[..size]);
                            }),
                        }
                        if !replaces {
                            line.merge(level, &block, dirty);
                        }
                    },
                );
            }
        );
    }

    /// Adds the bytes that were read and written to a footprint.
    pub fn record(&self, touched: &mut Touched) {
        let surface = &self.target.surface;
        for (masks, list) in [(&self.masks.read, &mut touched.read), (&self.masks.written, &mut touched.written)] {
            for patch in 0..PATCHES {
                Self::for_each_block(self.target, self.tile, patch, |index, part| {
                    let bytes = part.bytes_of(self.target, &masks[..surface.samples() as usize], patch);
                    bytes.for_each_run(surface.first_block() + index, |run| list.add(run));
                });
            }
        }
    }
}

/// What a patch and a block have in common.
#[derive(Clone, Copy)]
struct Part {
    column: u32,
    row: u32,
    columns: u32,
    rows: u32,
}

impl Part {
    #[inline(always)]
    fn first_lane(self) -> usize {
        (self.row % PATCH * PATCH) as usize
    }

    /// Calls `visit` with each element's offset in the block, its sample and its lane.
    #[inline(always)]
    fn for_each_element(self, target: &Target, mut visit: impl FnMut(usize, usize, usize)) {
        let surface = &target.surface;
        for row in self.row..self.row + self.rows {
            for column in self.column..self.column + self.columns {
                let lane = lane_at(((column >> surface.sample_shift) % PATCH) as usize, (row % PATCH) as usize);
                visit(surface.offset_in_block(column, row) as usize, (column % surface.samples()) as usize, lane);
            }
        }
    }

    /// The bytes of the block that a patch's masks, one for each sample, stand for.
    #[inline(always)]
    fn bytes_of(self, target: &Target, masks: &[[Mask; PATCHES]], patch: usize) -> ByteMask {
        let (surface, mut bytes) = (&target.surface, ByteMask::NONE);
        let size = surface.element_bytes() as usize;
        if size >= 4 && masks.iter().all(|masks| masks[patch] == Mask::MAX) {
            return ByteMask::ALL;
        }
        if let [masks] = masks
            && size >= 4
        {
            bytes =
                ByteMask::of_elements(in_row_order(masks[patch]) >> self.first_lane() & first_lanes(256 / size), size);
        } else if masks.iter().any(|masks| masks[patch] != 0) {
            self.for_each_element(target, |offset, sample, lane| {
                if masks[sample][patch] >> lane & 1 == 1 {
                    bytes.add_element(offset, size);
                }
            });
        }
        bytes
    }
}
