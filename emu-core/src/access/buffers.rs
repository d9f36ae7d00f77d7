//! Per-lane reads and writes of linear memory. What lies outside the buffer reads zero and takes no writes.

use std::ops::Range;

use emu_shaders::{LANES, Lanes, Mask};

use crate::BLOCK_BYTES;
use crate::memory::{ByteMask, Effect, Port, Reader, block_of};
use crate::range_set::append;
use crate::wide::{at_level, set_bits};

/// Where each lane's element lies.
pub(crate) struct Elements<'a> {
    pub buffer: Range<u64>,
    /// From the buffer's start.
    pub offsets: &'a [u64; LANES],
    pub size_bytes: usize,
    pub mask: Mask,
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

    pub fn record(&self, list: &mut Vec<Range<u64>>) {
        set_bits(self.mask).for_each(|lane| append(list, self.bytes(lane)));
    }

    /// Reads each lane's element as words. Bits beyond an element's end are unspecified.
    pub fn gather(&self, port: &mut Port, reader: Reader, out: &mut [Lanes]) {
        let out = &mut out[..self.size_bytes.div_ceil(4)];
        at_level!(port.shared.simd, {
            let mut lanes = set_bits(self.mask).peekable();
            while let Some(&first) = lanes.peek() {
                let block = block_of(self.bytes(first).start);
                if self.within(first, block).is_none() {
                    self.gather_split(port, reader, first, out);
                    lanes.next();
                    continue;
                }
                let line = port.line(reader, block, None);
                while let Some((lane, offset)) = lanes.peek().and_then(|&lane| Some((lane, self.within(lane, block)?)))
                {
                    for (out, word) in out.iter_mut().zip(line.0[offset..].as_chunks().0) {
                        out.0[lane] = u32::from_le_bytes(*word);
                    }
                    lanes.next();
                }
            }
        });
        if let Some(witness) = &mut port.core.witness {
            witness.lanes_read(self.mask, &|lane| self.bytes(lane));
        }
    }

    /// An element that crosses a block or the buffer's end.
    fn gather_split(&self, port: &mut Port, reader: Reader, lane: usize, out: &mut [Lanes]) {
        let bytes = self.bytes(lane);
        for (start, out) in (bytes.start..).step_by(4).zip(out) {
            let mut word = [0; 4];
            port.read(reader, start, &mut word[..bytes.end.saturating_sub(start).min(4) as usize]);
            out.0[lane] = u32::from_le_bytes(word);
        }
    }

    /// Writes each lane's element from words, in lane order.
    pub fn scatter(&self, port: &mut Port, words: &[&Lanes]) {
        if let Some(witness) = &mut port.core.witness {
            witness.lanes_wrote(self.mask, &|lane| self.bytes(lane).start);
        }
        at_level!(port.shared.simd, {
            let mut lanes = set_bits(self.mask).peekable();
            while let Some(&first) = lanes.peek() {
                let block = block_of(self.bytes(first).start);
                if !self.size_bytes.is_multiple_of(4) || self.within(first, block).is_none() {
                    self.scatter_split(port, first, words);
                    lanes.next();
                    continue;
                }
                port.store(
                    Reader::Shader,
                    block,
                    Effect::None,
                    #[inline(always)]
                    |line| {
                        let mut written = ByteMask::NONE;
                        let mut run = 0..0;
                        while let Some((lane, offset)) =
                            lanes.peek().and_then(|&lane| Some((lane, self.within(lane, block)?)))
                        {
                            for (out, word) in line.0[offset..].as_chunks_mut().0.iter_mut().zip(words) {
                                *out = word.0[lane].to_le_bytes();
                            }
                            if offset != run.end {
                                written |= ByteMask::of(run);
                                run = offset..offset;
                            }
                            run.end += self.size_bytes;
                            lanes.next();
                        }
                        written |= ByteMask::of(run);
                        written
                    },
                );
            }
        });
    }

    fn scatter_split(&self, port: &mut Port, lane: usize, words: &[&Lanes]) {
        let bytes = self.bytes(lane);
        for (start, word) in bytes.clone().step_by(4).zip(words) {
            port.write(Reader::Shader, start, &word.0[lane].to_le_bytes()[..(bytes.end - start).min(4) as usize]);
        }
    }
}
