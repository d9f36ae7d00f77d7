//! Whole surfaces, as the host and the display read and write them.

use std::sync::Mutex;

use super::Shared;
use crate::config::Compression;
use crate::memory::block::{Block, ByteMask};
use crate::memory::codec::{BlockMetadata, PLAIN};
use crate::resource::Surface;

/// The least part of a picture that pays for starting a thread to read it.
const BYTES_WORTH_A_THREAD: usize = 1 << 20;

impl Shared {
    /// A surface's texels, tightly packed, as a reader that bypasses L2 sees them.
    pub fn read_surface(&self, surface: &Surface, understands: Compression, threads: usize) -> Vec<u8> {
        let mut texels = vec![0; surface.packed_bytes() as usize];
        let row_bytes = (surface.elements[0] as usize) << (surface.sample_shift + surface.element_shift);
        let (layer_bytes, band_bytes) = (row_bytes * surface.elements[1] as usize, row_bytes << surface.row_shift);
        let helpers = threads.min(layer_bytes / BYTES_WORTH_A_THREAD).saturating_sub(1);
        for (layer, texels) in texels.chunks_mut(layer_bytes).enumerate() {
            let read_band = |(band, out): (usize, &mut [u8])| {
                let (first, skipped) = (
                    (layer as u32 * surface.blocks_y + band as u32) * surface.blocks_x,
                    layer * layer_bytes + band * band_bytes,
                );
                for index in first..first + surface.blocks_x {
                    let mut block = *self.dram.block(self.dram.translate(surface.first_block() + index));
                    if let Some(metadata) = BlockMetadata::of(surface, index) {
                        self.expand(&metadata, understands, &mut block);
                    }
                    surface.for_each_packed_row(index, |within, packed| {
                        let (row, out) = (&block.0[within], &mut out[packed.start - skipped..]);
                        // The usual length gets a copy of its own, which needs no call.
                        if row.len() == 32 {
                            out[..32].copy_from_slice(row)
                        } else {
                            out[..row.len()].copy_from_slice(row)
                        }
                    });
                }
            };
            let bands = Mutex::new(texels.chunks_mut(band_bytes).enumerate());
            let work = || std::iter::from_fn(|| bands.lock().ok()?.next()).for_each(read_band);
            // Not rayon: while it waited, it could start a job of the caller's that needs the device's lock.
            std::thread::scope(|scope| {
                (0..helpers).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, work)));
                work();
            });
        }
        texels
    }

    /// Stores tightly packed texels as plain blocks, past L2.
    pub fn write_surface(&mut self, surface: &Surface, texels: &[u8]) {
        for index in 0..surface.block_count() as u32 {
            let mut block = Block::ZERO;
            surface.for_each_packed_row(index, |within, packed| {
                let row = &texels[packed.start.min(texels.len())..packed.end.min(texels.len())];
                block.0[within][..row.len()].copy_from_slice(row);
            });
            self.write_past_l2(self.dram.translate(surface.first_block() + index), &block, ByteMask::ALL);
        }
        self.reset_metadata(surface);
    }

    /// Marks all of a surface's blocks plain.
    pub fn reset_metadata(&mut self, surface: &Surface) {
        if surface.codec.is_some() {
            self.write_coherently(surface.metadata(), &vec![PLAIN ^ surface.key; surface.block_count() as usize]);
        }
    }
}
