//! Where a texture's texels lie in memory.
//!
//! A subresource is a [`Surface`]: 256-byte blocks in rows, each a small rectangle of texels in rows. A pixel's
//! samples lie side by side. If the surface can be compressed its metadata follows its blocks, so one address range
//! covers all of it: a byte for each block, then a clear value for each screen tile.

use std::ops::Range;

use super::units::BLOCK_BYTES;
use crate::format::Format;
use crate::support::range_set::RangeSet;
use crate::support::rect::{Rect, TILE};

/// Bytes in a tile's clear value.
pub(crate) const CLEAR_VALUE_BYTES: u64 = 16;

/// The compression that the back ends apply to a surface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Codec {
    /// Deltas from a block's least value, or each pixel once if its samples are equal.
    Colour,
    /// Residuals from a plane.
    Depth,
}

/// What decides a texture's layout. The caller has checked that it describes a legal texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TextureShape {
    /// Any format whose elements are a power of two in size.
    pub format: Format,
    /// Texels at mip 0; the depth is 1 unless it is a volume.
    pub size: [u32; 3],
    /// Mip levels.
    pub mips: u32,
    /// Array slices, six for each cube.
    pub slices: u32,
    /// 1, 2, 4 or 8.
    pub samples: u32,
    /// Set for render and depth targets without simultaneous access. The layout is then the same on every machine,
    /// whether or not it compresses.
    pub codec: Option<Codec>,
}

/// Tells apart resources that share memory. Packets name a buffer by its addresses alone, so all buffers are one owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    /// Any buffer.
    Buffers,
    /// The texture with this number.
    Texture(u32),
}

/// A texture at an address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Texture {
    shape: TextureShape,
    surfaces: Vec<Surface>,
}

impl Texture {
    /// Lays the subresources out one after another from `address`, a multiple of the block size.
    /// `number` is its [`Owner`]'s.
    pub fn new(shape: TextureShape, mut address: u64, number: u32) -> Self {
        let mut surfaces = Vec::new();
        for plane in 0..shape.format.planes() {
            let format = shape.format.plane_format(plane);
            let codec = shape.codec.filter(|_| plane == 0 && shape.size[2] == 1);
            for _ in 0..shape.slices {
                for mip in 0..shape.mips {
                    let size = shape.size.map(|side| side.checked_shr(mip).unwrap_or(0).max(1));
                    let surface = Surface::new(address, number, size, format, shape.samples, codec);
                    address = surface.range().end;
                    surfaces.push(surface);
                }
            }
        }
        Self { shape, surfaces }
    }

    /// With a key of its own in its metadata, as GPUs give each resource its own swizzle. An alias that takes over its
    /// blocks without being initialised then misreads them, even if the two are alike.
    #[must_use]
    pub fn keyed(mut self) -> Self {
        // No code has the top bit, so none is stored as the zero that unmapped memory reads.
        self.surfaces.iter_mut().for_each(|surface| surface.key = 0x80 | (surface.texture % 127) as u8);
        self
    }

    /// What it was made from.
    pub fn shape(&self) -> &TextureShape {
        &self.shape
    }

    /// Its subresources, by D3D12's subresource index.
    pub fn surfaces(&self) -> &[Surface] {
        &self.surfaces
    }

    /// One subresource, which must exist.
    #[inline]
    pub fn surface(&self, mip: u32, slice: u32, plane: u32) -> &Surface {
        &self.surfaces[(mip + (slice + plane * self.shape.slices) * self.shape.mips) as usize]
    }

    /// All its bytes, metadata included.
    pub fn range(&self) -> Range<u64> {
        let ends = self.surfaces.first().zip(self.surfaces.last());
        ends.map_or(0..0, |(first, last)| first.address..last.range().end)
    }
}

/// One subresource. An element is a texel, or a 4×4 block of a block-compressed format; a column is one sample of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Surface {
    pub(crate) address: u64,
    texture: u32,
    pub(crate) size: [u32; 3],
    pub(crate) elements: [u32; 3],
    pub(crate) blocks_x: u32,
    pub(crate) blocks_y: u32,
    /// Base-2 logarithms of an element's bytes, a pixel's samples, and a block's columns and rows.
    pub(crate) element_shift: u8,
    pub(crate) sample_shift: u8,
    pub(crate) column_shift: u8,
    pub(crate) row_shift: u8,
    pub(crate) codec: Option<Codec>,
    /// Mixed into its metadata.
    pub(crate) key: u8,
}

impl Surface {
    fn new(address: u64, texture: u32, size: [u32; 3], format: Format, samples: u32, codec: Option<Codec>) -> Self {
        let element_shift = format.element_bytes().max(1).ilog2() as u8;
        let sample_shift = samples.max(1).ilog2() as u8;
        let column_shift = if element_shift < 2 { 4 } else { 3 };
        let row_shift = 8 - column_shift - element_shift;
        let side = format.element_side();
        let elements = [size[0].div_ceil(side), size[1].div_ceil(side), size[2]];
        let blocks_x = (elements[0] << sample_shift).div_ceil(1 << column_shift);
        let blocks_y = elements[1].div_ceil(1 << row_shift);
        Self {
            address,
            texture,
            size,
            elements,
            blocks_x,
            blocks_y,
            element_shift,
            sample_shift,
            column_shift,
            row_shift,
            codec,
            key: 0,
        }
    }

    /// The texture that it is a part of.
    pub fn owner(&self) -> Owner {
        Owner::Texture(self.texture)
    }

    /// Width, height and depth in texels.
    pub fn size(&self) -> [u32; 3] {
        self.size
    }

    /// Width, height and depth in elements.
    pub fn elements(&self) -> [u32; 3] {
        self.elements
    }

    /// Bytes in one sample of one element.
    #[inline]
    pub fn element_bytes(&self) -> u32 {
        1 << self.element_shift
    }

    /// Samples in a pixel.
    #[inline]
    pub fn samples(&self) -> u32 {
        1 << self.sample_shift
    }

    /// Its compression, if it has metadata.
    pub fn codec(&self) -> Option<Codec> {
        self.codec
    }

    /// The bytes that its elements take when tightly packed, samples side by side.
    pub fn packed_bytes(&self) -> u64 {
        self.elements.map(u64::from).iter().product::<u64>() << (self.element_shift + self.sample_shift)
    }

    /// Blocks across, and rows of blocks in each layer.
    pub fn block_grid(&self) -> [u32; 2] {
        [self.blocks_x, self.blocks_y]
    }

    /// All its pixels.
    pub fn rect(&self) -> Rect {
        Rect::new(0, 0, self.size[0], self.size[1])
    }

    /// All its bytes, padding and metadata included.
    pub fn range(&self) -> Range<u64> {
        let end = if self.codec.is_some() {
            self.clear_value_address(0, self.size[1].div_ceil(TILE))
        } else {
            self.metadata()
        };
        self.address..end.next_multiple_of(BLOCK_BYTES)
    }

    /// The bytes of a box of elements, cut to the surface, in the addresses that footprints use.
    pub fn bytes_of(&self, origin: [u32; 3], extent: [u32; 3]) -> RangeSet {
        let mut ranges = Vec::new();
        self.append_bytes_of(origin, extent, &mut ranges);
        ranges.into()
    }

    pub(crate) fn append_bytes_of(&self, origin: [u32; 3], extent: [u32; 3], ranges: &mut Vec<Range<u64>>) {
        let [x, y, z] =
            [0, 1, 2].map(|axis| origin[axis]..origin[axis].saturating_add(extent[axis]).min(self.elements[axis]));
        let columns = x.start.min(x.end) << self.sample_shift..x.end << self.sample_shift;
        let block_columns = 1 << self.column_shift;
        for layer in z {
            for rows in split(y.clone(), self.row_shift) {
                let mut column = columns.start;
                while column < columns.end {
                    let run = (block_columns - column % block_columns).min(columns.end - column);
                    // Whole rows of a block are one range, and so are whole blocks side by side.
                    let (run, count, height) = match rows.len() {
                        _ if run < block_columns => (run, rows.len(), 1),
                        height if height == 1 << self.row_shift => ((columns.end - column) / run * run, 1, height),
                        height => (run, 1, height),
                    };
                    for row in rows.clone().take(count) {
                        let start = self.address_of(column, row, layer);
                        crate::support::range_set::append(
                            ranges,
                            start..start + ((u64::from(run) * height as u64) << self.element_shift),
                        );
                    }
                    column += run;
                }
            }
        }
    }

    /// The bytes of all its elements, without padding or metadata.
    pub fn texel_bytes(&self) -> RangeSet {
        self.bytes_of([0; 3], self.elements)
    }

    /// The address of the byte at this offset among its tightly packed texels.
    pub fn address_of_packed(&self, offset: u64) -> u64 {
        let (index, columns, rows) = (
            offset >> self.element_shift,
            u64::from(self.elements[0]) << self.sample_shift,
            u64::from(self.elements[1]),
        );
        self.address_of((index % columns) as u32, (index / columns % rows) as u32, (index / columns / rows) as u32)
            + offset % u64::from(self.element_bytes())
    }

    /// The element that holds the byte at `address`, if one does.
    pub fn element_at(&self, address: u64) -> Option<[u32; 3]> {
        let offset = address.checked_sub(self.address)?;
        let (block, within) =
            (u32::try_from(offset / BLOCK_BYTES).ok()?, (offset % BLOCK_BYTES) as u32 >> self.element_shift);
        let column = (block % self.blocks_x) << self.column_shift | within & ((1 << self.column_shift) - 1);
        let row = (block / self.blocks_x % self.blocks_y) << self.row_shift | within >> self.column_shift;
        let element = [column >> self.sample_shift, row, block / self.blocks_x / self.blocks_y];
        (0..3).all(|axis| element[axis] < self.elements[axis]).then_some(element)
    }

    #[inline(always)]
    pub(crate) fn block_count(&self) -> u64 {
        u64::from(self.blocks_x) * u64::from(self.blocks_y) * u64::from(self.elements[2])
    }

    /// The position among the surface's blocks of the one that holds this column and row.
    #[inline(always)]
    pub(crate) fn block_index(&self, column: u32, row: u32, layer: u32) -> u32 {
        let block_row = layer.wrapping_mul(self.blocks_y).wrapping_add(row >> self.row_shift);
        block_row.wrapping_mul(self.blocks_x).wrapping_add(column >> self.column_shift)
    }

    #[inline(always)]
    pub(crate) fn first_block(&self) -> u32 {
        (self.address / BLOCK_BYTES) as u32
    }

    #[inline(always)]
    pub(crate) fn offset_in_block(&self, column: u32, row: u32) -> u32 {
        let (column, row) = (column & ((1 << self.column_shift) - 1), row & ((1 << self.row_shift) - 1));
        (row << self.column_shift | column) << self.element_shift
    }

    #[inline(always)]
    pub(crate) fn address_of(&self, column: u32, row: u32, layer: u32) -> u64 {
        let block = u64::from(self.block_index(column, row, layer));
        self.address + block * BLOCK_BYTES + u64::from(self.offset_in_block(column, row))
    }

    /// The address of the first block's metadata byte.
    #[inline(always)]
    pub(crate) fn metadata(&self) -> u64 {
        self.address + self.block_count() * BLOCK_BYTES
    }

    #[inline]
    pub(crate) fn clear_value_address(&self, tile_x: u32, tile_y: u32) -> u64 {
        let tile = u64::from(tile_y) * u64::from(self.size[0].div_ceil(TILE)) + u64::from(tile_x);
        self.metadata() + self.block_count().next_multiple_of(CLEAR_VALUE_BYTES) + tile * CLEAR_VALUE_BYTES
    }

    /// The first column, row and layer of the `index`th block.
    #[inline(always)]
    pub(crate) fn block_origin(&self, index: u32) -> [u32; 3] {
        let block_row = index / self.blocks_x;
        [
            (index % self.blocks_x) << self.column_shift,
            (block_row % self.blocks_y) << self.row_shift,
            block_row / self.blocks_y,
        ]
    }

    /// Calls `visit` with each row of a block: its bytes there, and its bytes when the surface is tightly packed.
    #[inline(always)]
    pub(crate) fn for_each_packed_row(&self, index: u32, mut visit: impl FnMut(Range<usize>, Range<usize>)) {
        let [column, first_row, layer] = self.block_origin(index).map(|value| value as usize);
        let (columns, rows) = ((self.elements[0] << self.sample_shift) as usize, self.elements[1] as usize);
        let bytes = (columns - column).min(1 << self.column_shift) << self.element_shift;
        for row in 0..(rows - first_row).min(1 << self.row_shift) {
            let within = row << (self.column_shift + self.element_shift);
            let packed = ((layer * rows + first_row + row) * columns + column) << self.element_shift;
            visit(within..within + bytes, packed..packed + bytes);
        }
    }

    /// The blocks of a screen tile, by their positions among the surface's.
    #[inline(always)]
    pub(crate) fn blocks_of_tile(&self, [x, y]: [u32; 2], layer: u32) -> impl Iterator<Item = u32> + use<> {
        let (across, down) = (TILE << self.sample_shift >> self.column_shift, TILE >> self.row_shift);
        let (blocks_x, blocks_y) = (self.blocks_x, self.blocks_y);
        let columns = x * across..((x + 1) * across).min(blocks_x);
        let rows = y * down..((y + 1) * down).min(blocks_y);
        let (mut column, mut row) = (columns.start, if columns.is_empty() { rows.end } else { rows.start });
        std::iter::from_fn(move || {
            let index = (row < rows.end).then(|| (layer * blocks_y + row) * blocks_x + column)?;
            (column, row) = if column + 1 < columns.end { (column + 1, row) } else { (columns.start, row + 1) };
            Some(index)
        })
    }

    /// The screen tile that holds a block.
    #[inline(always)]
    pub(crate) fn tile_of_block(&self, index: u32) -> [u32; 2] {
        let x = (index % self.blocks_x) << self.column_shift >> self.sample_shift;
        [x / TILE, ((index / self.blocks_x) << self.row_shift) / TILE]
    }
}

/// Cuts a range at the multiples of `1 << shift`.
#[inline]
pub(crate) fn split(mut range: Range<u32>, shift: u8) -> impl Iterator<Item = Range<u32>> {
    std::iter::from_fn(move || {
        let piece = range.start..range.end.min((range.start | ((1 << shift) - 1)).saturating_add(1));
        range.start = piece.end;
        (!piece.is_empty()).then_some(piece)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_element_has_its_own_bytes() {
        for format in
            [Format::R8Unorm, Format::R16Float, Format::D24UnormS8Uint, Format::R32G32B32A32Float, Format::Bc1Unorm]
        {
            for samples in [1, 4] {
                let shape =
                    TextureShape { format, size: [37, 21, 1], mips: 2, slices: 2, samples, codec: Some(Codec::Colour) };
                let mut seen = RangeSet::default();
                for surface in Texture::new(shape, 0x1_0000, 0).surfaces() {
                    let bytes = surface.texel_bytes();
                    assert_eq!(bytes.len(), surface.packed_bytes());
                    assert!(bytes.bounds().unwrap().end <= surface.metadata());
                    assert_eq!(seen.first_overlap(&surface.range().into()), None);
                    seen.add(&surface.range().into());
                    let element = surface.bytes_of([3, 2, 0], [1; 3]).bounds().unwrap();
                    assert_eq!(surface.element_at(element.end - 1), Some([3, 2, 0]));
                }
            }
        }
    }
}
