//! Per-lane reads and writes of linear memory. What lies outside the buffer reads zero and takes no writes.

use std::ops::Range;

use emu_shaders::{LANES, Lanes, Mask};
use fearless_simd::Simd;

use super::fetch::Fetcher;
use super::window::{WINDOW_BLOCKS, interleave};
use crate::memory::access_trace::{ItemAccess, Reader};
use crate::memory::{ByteMask, Effect, Port, block_of};
use crate::report::footprint::Marks;
use crate::resource::BLOCK_BYTES;
use crate::support::range_set::for_each_run_of_bits;
use crate::support::wide::{Ints, at_level, each, extremes, first_lanes, mask_where, set_bits};

/// Where each lane's element lies.
pub(crate) struct Elements<'a> {
    pub buffer: Range<u64>,
    /// From the buffer's start.
    pub offsets: &'a [u64; LANES],
    pub size_bytes: usize,
    pub mask: Mask,
}

/// Elements that are near each other and inside their buffer.
struct Cluster {
    /// From the first element's start to the last one's end.
    bytes: Range<u64>,
    /// Each lane's, from the start of the first block.
    offsets: [u32; LANES],
    /// Each lane's element follows that of the lane before it.
    in_sequence: bool,
}

impl Elements<'_> {
    /// The part of a lane's element that is inside the buffer.
    #[inline(always)]
    fn bytes(&self, lane: usize) -> Range<u64> {
        let start = self.buffer.start.saturating_add(self.offsets[lane]).min(self.buffer.end);
        start..start.saturating_add(self.size_bytes as u64).min(self.buffer.end)
    }

    /// The lane's offset in `block`, if all its element and a whole number of words are there.
    #[inline(always)]
    fn within(&self, lane: usize, block: u32) -> Option<usize> {
        let bytes = self.bytes(lane);
        let offset = bytes.start.wrapping_sub(u64::from(block) * BLOCK_BYTES);
        let whole = bytes.end - bytes.start == self.size_bytes as u64;
        (whole && offset < BLOCK_BYTES && offset as usize + self.size_bytes.next_multiple_of(4) <= 256)
            .then_some(offset as usize)
    }

    #[inline(always)]
    fn cluster<S: Simd>(&self, simd: S) -> Option<Cluster> {
        const FAR: i64 = 1 << 30;
        let first = self.mask.trailing_zeros() as usize;
        let (base, size) = (*self.offsets.get(first)?, self.size_bytes as i32);
        let from_base: Ints = each(|lane| (self.offsets[lane].wrapping_sub(base) as i64).clamp(-FAR, FAR) as i32);
        let (least, most) = extremes(simd, std::slice::from_ref(&from_base), self.mask);
        let start = self.buffer.start.checked_add(base.checked_add_signed(least.into())?)?;
        let end = start.checked_add(u64::from(most.abs_diff(least)) + self.size_bytes as u64)?;
        if end > self.buffer.end || end - start >= FAR as u64 {
            return None;
        }
        let in_place = mask_where(simd, |lane| from_base[lane] == (lane as i32 - first as i32).wrapping_mul(size));
        let gapless = (self.mask >> first).wrapping_add(1) & self.mask >> first == 0;
        let shift = ((start % BLOCK_BYTES) as i32).wrapping_sub(least);
        let offsets = each(|lane| from_base[lane].wrapping_add(shift) as u32);
        Some(Cluster { bytes: start..end, offsets, in_sequence: gapless && self.mask & !in_place == 0 })
    }

    #[inline(always)]
    fn record(&self, cluster: Option<&Cluster>, footprint: Option<&mut Marks>) {
        let Some(marks) = footprint else { return };
        if let Some(cluster) = cluster.filter(|cluster| cluster.in_sequence) {
            marks.add(cluster.bytes.clone());
        } else if !cluster.is_some_and(|cluster| self.record_words(cluster, marks)) {
            set_bits(self.mask).for_each(|lane| marks.add(self.bytes(lane)));
        }
    }

    /// Adds elements in any order as sorted runs, if they are whole words that lie close together.
    #[inline(never)]
    fn record_words(&self, cluster: &Cluster, marks: &mut Marks) -> bool {
        const WORDS: usize = 2048;
        let (first, mut present) = ((cluster.bytes.start % BLOCK_BYTES) as u32, [0u64; WORDS / 64 + 1]);
        let offsets = set_bits(self.mask).map(|lane| cluster.offsets[lane].wrapping_sub(first) as usize);
        if cluster.bytes.end - cluster.bytes.start > WORDS as u64 * 4 || self.size_bytes > 256 {
            return false;
        }
        let mut low_bits = self.size_bytes;
        for offset in offsets {
            let (word, bits) = (offset / 4 % WORDS, u128::from(first_lanes(self.size_bytes / 4)) << (offset / 4 % 64));
            present[word / 64] |= bits as u64;
            present[word / 64 + 1] |= (bits >> 64) as u64;
            low_bits |= offset;
        }
        if low_bits.is_multiple_of(4) {
            for_each_run_of_bits(&present, |words| {
                marks.add(cluster.bytes.start + words.start * 4..cluster.bytes.start + words.end * 4)
            });
        }
        low_bits.is_multiple_of(4)
    }

    /// Reads each lane's element as words. Bits beyond an element's end, and other lanes, are unspecified.
    pub fn gather(
        &self,
        port: &mut Port,
        reader: Reader,
        fetcher: &mut Fetcher,
        footprint: Option<&mut Marks>,
        out: &mut [Lanes],
    ) {
        let out = &mut out[..self.size_bytes.div_ceil(4)];
        at_level!(port.shared.simd, simd => {
            let cluster = self.cluster(simd);
            self.record(cluster.as_ref(), footprint);
            let blocks = cluster.as_ref().map_or(0..u32::MAX, |cluster| block_of(cluster.bytes.start)..block_of(cluster.bytes.end - 1).saturating_add(1));
            match &cluster {
                Some(cluster) if blocks.len() as u32 <= self.mask.count_ones().clamp(2, WINDOW_BLOCKS) && self.mask.count_ones() > 4 => {
                    fetcher.window.load_run(port, reader, blocks);
                    fetcher.window.read_words(simd, &cluster.offsets, out);
                }
                _ => self.gather_by_lane(port, reader, out),
            }
        });
        port.trace(ItemAccess::LanesRead(self.mask, &|lane| self.bytes(lane)));
    }

    #[inline(never)]
    fn gather_by_lane(&self, port: &mut Port, reader: Reader, out: &mut [Lanes]) {
        let mut rest = self.mask;
        while let Some(first) = set_bits(rest).next() {
            let block = block_of(self.bytes(first).start);
            if self.within(first, block).is_none() {
                self.gather_split(port, reader, first, out);
                rest &= rest - 1;
                continue;
            }
            let line = port.line(reader, block, None);
            for lane in set_bits(rest) {
                let Some(offset) = self.within(lane, block) else { break };
                for (out, word) in out.iter_mut().zip(line.0[offset..].as_chunks().0) {
                    out.0[lane] = u32::from_le_bytes(*word);
                }
                rest &= rest - 1;
            }
        }
    }

    /// An element that crosses a block or the buffer's end.
    fn gather_split(&self, port: &mut Port, reader: Reader, lane: usize, out: &mut [Lanes]) {
        let bytes = self.bytes(lane);
        for (step, out) in (0..).step_by(4).zip(out) {
            let (start, mut word) = (bytes.start.saturating_add(step), [0; 4]);
            port.read(reader, start, &mut word[..bytes.end.saturating_sub(start).min(4) as usize]);
            out.0[lane] = u32::from_le_bytes(word);
        }
    }

    /// Writes each lane's element from words, in lane order.
    pub fn scatter(&self, port: &mut Port, fetcher: &mut Fetcher, footprint: Option<&mut Marks>, words: &[&Lanes]) {
        port.trace(ItemAccess::LanesWrote(self.mask, &|lane| self.bytes(lane).start));
        at_level!(port.shared.simd, simd => {
            let cluster = self.cluster(simd);
            self.record(cluster.as_ref(), footprint);
            match cluster {
                Some(Cluster { bytes, in_sequence: true, .. }) if matches!(self.size_bytes, 4 | 8 | 16) => {
                    let interleaved = &mut fetcher.window.interleaved;
                    interleave(simd, words, interleaved);
                    let first = self.mask.trailing_zeros() as usize * self.size_bytes;
                    port.write(Reader::Shader, bytes.start, &bytemuck::bytes_of(interleaved)[first..][..(bytes.end - bytes.start) as usize]);
                }
                _ => self.scatter_by_lane(port, words),
            }
        });
    }

    #[inline(never)]
    fn scatter_by_lane(&self, port: &mut Port, words: &[&Lanes]) {
        let mut rest = self.mask;
        while let Some(first) = set_bits(rest).next() {
            let block = block_of(self.bytes(first).start);
            if !self.size_bytes.is_multiple_of(4) || self.within(first, block).is_none() {
                self.scatter_split(port, first, words);
                rest &= rest - 1;
                continue;
            }
            port.store(Reader::Shader, block, Effect::None, |line| {
                let (mut written, mut run) = (ByteMask::NONE, 0..0);
                for lane in set_bits(rest) {
                    let Some(offset) = self.within(lane, block) else { break };
                    for (out, word) in line.0[offset..].as_chunks_mut().0.iter_mut().zip(words) {
                        *out = word.0[lane].to_le_bytes();
                    }
                    if offset != run.end {
                        written |= ByteMask::of(run);
                        run = offset..offset;
                    }
                    run.end += self.size_bytes;
                    rest &= rest - 1;
                }
                written |= ByteMask::of(run);
                written
            });
        }
    }

    fn scatter_split(&self, port: &mut Port, lane: usize, words: &[&Lanes]) {
        let bytes = self.bytes(lane);
        for (start, word) in bytes.clone().step_by(4).zip(words) {
            port.write(Reader::Shader, start, &word.0[lane].to_le_bytes()[..(bytes.end - start).min(4) as usize]);
        }
    }
}
