//! The address space: pages of blocks, taken from the host as they are first written.
//!
//! The lower half is physical. The upper half holds reserved ranges, whose pages stand for physical ones. Caches
//! are tagged with physical blocks, so resources that share memory share lines.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::block::{Block, block_of, pieces};
use crate::resource::{BLOCK_BYTES, Mapping, PAGE_BYTES, Surface};
use crate::support::range_set::RangeSet;
use crate::support::wide::prefetch;

pub(super) const PAGE_BLOCKS: u32 = (PAGE_BYTES / BLOCK_BYTES) as u32;
const FIRST_BLOCKS: u32 = 8;
const FIRST_RESERVED_PAGE: u32 = (1 << 31) / PAGE_BLOCKS;

/// Magenta as 8-bit colour, NaN as a float, and nonsense as metadata.
static LOUD: Block = bytemuck::must_cast([0xFFFF_00FFu32; 64]);

pub(crate) fn is_reserved(address: u64) -> bool {
    address >= u64::from(FIRST_RESERVED_PAGE) * PAGE_BYTES
}

struct Page {
    /// As far as it has been written.
    blocks: Box<[Block]>,
    /// The blocks that its allocation has here; 0 if it is free.
    size: u32,
    unwritten: &'static Block,
    /// Written since [`Dram::take_changed`] last looked.
    is_changed: bool,
}

/// Hands out runs of pages, best fit.
#[derive(Default)]
struct Runs {
    used: BTreeMap<u32, u32>,
    free: BTreeMap<u32, u32>,
    /// The same, as lengths and first pages.
    free_by_length: BTreeSet<(u32, u32)>,
    /// Page 0 is never handed out, so address 0 is null.
    last: u32,
}

impl Runs {
    fn take(&mut self, size_bytes: u64) -> Option<Range<u32>> {
        let count = u32::try_from(size_bytes.div_ceil(PAGE_BYTES).max(1)).ok()?;
        let first = match self.free_by_length.range((count, 0)..).next().copied() {
            Some((length, first)) => {
                self.remove_free(first);
                self.add_free(first + count, length - count);
                first
            }
            None => {
                let first = self.last + 1;
                self.last = self.last.checked_add(count).filter(|last| *last < FIRST_RESERVED_PAGE - 1)?;
                first
            }
        };
        self.used.insert(first, count);
        Some(first..first + count)
    }

    fn release(&mut self, first: u32) -> Range<u32> {
        let Some(count) = self.used.remove(&first) else { return 0..0 };
        let before = self.free.range(..first).next_back().filter(|(start, length)| *start + *length == first);
        let start = before.map_or(first, |(start, _)| *start);
        let length = self.remove_free(start) + count + self.remove_free(first + count);
        self.add_free(start, length);
        first..first + count
    }

    fn add_free(&mut self, first: u32, length: u32) {
        if length > 0 {
            self.free.insert(first, length);
            self.free_by_length.insert((length, first));
        }
    }

    /// The length of the free run that started there, or 0.
    fn remove_free(&mut self, first: u32) -> u32 {
        self.free.remove(&first).inspect(|&length| _ = self.free_by_length.remove(&(length, first))).unwrap_or(0)
    }
}

pub(crate) struct Dram {
    pages: Vec<Page>,
    physical: Runs,
    /// The physical page behind each reserved one; 0 if it is unmapped.
    mapped: Vec<u32>,
    reserved: Runs,
    undefined: &'static Block,
}

impl Dram {
    pub fn new(loud: bool) -> Self {
        let null = Page::new(0, &Block::ZERO);
        let undefined = if loud { &LOUD } else { &Block::ZERO };
        Self { pages: vec![null], physical: Runs::default(), mapped: Vec::new(), reserved: Runs::default(), undefined }
    }

    /// What undefined memory holds.
    pub fn undefined(&self) -> &'static Block {
        self.undefined
    }

    pub fn allocate(&mut self, size_bytes: u64, zeroed: bool) -> Option<u64> {
        let run = self.physical.take(size_bytes)?;
        let unwritten = if zeroed { &Block::ZERO } else { self.undefined };
        let mut blocks_left = size_bytes.div_ceil(BLOCK_BYTES).max(1) as u32;
        for index in run.clone() {
            let page = Page::new(blocks_left.min(PAGE_BLOCKS), unwritten);
            blocks_left -= page.size;
            match self.pages.get_mut(index as usize) {
                Some(old) => *old = page,
                None => self.pages.push(page),
            }
        }
        Some(u64::from(run.start) * PAGE_BYTES)
    }

    pub fn reserve(&mut self, size_bytes: u64) -> Option<u64> {
        let run = self.reserved.take(size_bytes)?;
        self.mapped.resize(self.mapped.len().max(run.end as usize), 0);
        Some(u64::from(FIRST_RESERVED_PAGE + run.start) * PAGE_BYTES)
    }

    pub fn free(&mut self, address: u64) {
        let first = block_of(address) / PAGE_BLOCKS;
        match first.checked_sub(FIRST_RESERVED_PAGE) {
            Some(first) => self.reserved.release(first).for_each(|page| self.mapped[page as usize] = 0),
            None => {
                for page in self.physical.release(first) {
                    self.pages[page as usize] = Page::new(0, self.undefined);
                }
            }
        }
    }

    pub fn map(&mut self, mapping: &Mapping) {
        let pages = block_of(mapping.pages.start) / PAGE_BLOCKS..block_of(mapping.pages.end) / PAGE_BLOCKS;
        for (step, page) in (0..).zip(pages) {
            if let Some(entry) =
                page.checked_sub(FIRST_RESERVED_PAGE).and_then(|page| self.mapped.get_mut(page as usize))
            {
                *entry =
                    mapping.backing.map_or(0, |backing| (block_of(backing) / PAGE_BLOCKS + step) % FIRST_RESERVED_PAGE);
            }
        }
    }

    /// The physical block behind a block.
    #[inline(always)]
    pub fn translate(&self, block: u32) -> u32 {
        match (block / PAGE_BLOCKS).checked_sub(FIRST_RESERVED_PAGE) {
            None => block,
            Some(page) => self.mapped.get(page as usize).map_or(0, |page| page * PAGE_BLOCKS) + block % PAGE_BLOCKS,
        }
    }

    /// Whether a physical block takes no writes: it is in the null page, which reads zero, or beyond all memory.
    #[inline(always)]
    pub fn is_null(&self, block: u32) -> bool {
        block < PAGE_BLOCKS || (block / PAGE_BLOCKS) as usize >= self.pages.len()
    }

    /// Whether memory stands behind both ends of a short range, or it is empty.
    pub fn is_mapped(&self, bytes: Range<u64>) -> bool {
        bytes.is_empty() || [bytes.start, bytes.end - 1].iter().all(|&at| !self.is_null(self.translate(block_of(at))))
    }

    /// Calls `visit` with the physical addresses behind a range.
    pub fn for_each_physical(&self, range: Range<u64>, mut visit: impl FnMut(Range<u64>)) {
        let reserved = u64::from(FIRST_RESERVED_PAGE) * PAGE_BYTES;
        if range.start < reserved {
            let range = range.start..range.end.min(self.pages.len() as u64 * PAGE_BYTES);
            return if !range.is_empty() {
                visit(range)
            };
        }
        let (mut at, end) = (range.start, range.end.min(reserved + self.mapped.len() as u64 * PAGE_BYTES));
        let mut run = 0..0;
        while at < end {
            let size = (PAGE_BYTES - at % PAGE_BYTES).min(end - at);
            let start = u64::from(self.translate(block_of(at))) * BLOCK_BYTES + at % BLOCK_BYTES;
            at += size;
            if start >= PAGE_BYTES {
                if start != run.end && !run.is_empty() {
                    visit(std::mem::take(&mut run));
                }
                run = if run.is_empty() { start } else { run.start }..start + size;
            }
        }
        if !run.is_empty() {
            visit(run);
        }
    }

    /// A physical block.
    #[inline(always)]
    pub fn block(&self, block: u32) -> &Block {
        let Some(page) = self.pages.get((block / PAGE_BLOCKS) as usize) else { return self.undefined };
        page.blocks.get((block % PAGE_BLOCKS) as usize).unwrap_or(page.unwritten)
    }

    /// Has the host load the blocks that are likely to be wanted after this one: to its right, and below it.
    #[inline(always)]
    pub fn prefetch_beyond(&self, block: u32, surface: Option<&Surface>) {
        prefetch(self.block(block.wrapping_add(1)));
        prefetch(self.block(block.wrapping_add(surface.map_or(2, |surface| surface.blocks_x))));
    }

    /// A physical block, unless it is outside every allocation.
    #[inline(always)]
    pub fn block_mut(&mut self, block: u32) -> Option<&mut Block> {
        let page = self.pages.get_mut((block / PAGE_BLOCKS) as usize)?;
        let index = block % PAGE_BLOCKS;
        if (page.blocks.len() as u32..page.size).contains(&index) {
            page.materialise(index);
        }
        page.is_changed = true;
        page.blocks.get_mut(index as usize)
    }

    /// The parts of a physical range whose pages have been written since the last call that covered them.
    pub fn take_changed(&mut self, range: Range<u64>) -> RangeSet {
        let is_changed =
            |index: &u64| self.pages.get_mut(*index as usize).is_some_and(|page| std::mem::take(&mut page.is_changed));
        let changed = (range.start / PAGE_BYTES..range.end.div_ceil(PAGE_BYTES)).filter(is_changed);
        changed.map(|index| range.start.max(index * PAGE_BYTES)..range.end.min((index + 1) * PAGE_BYTES)).collect()
    }

    #[inline(always)]
    pub fn byte(&self, address: u64) -> u8 {
        self.block(self.translate(block_of(address))).0[(address % BLOCK_BYTES) as usize]
    }

    pub fn read(&self, address: u64, out: &mut [u8]) {
        for (block, within, part) in pieces(address, out.len()) {
            out[part].copy_from_slice(&self.block(self.translate(block)).0[within]);
        }
    }
}

impl Page {
    fn new(size: u32, unwritten: &'static Block) -> Self {
        Self { blocks: Box::default(), size, unwritten, is_changed: false }
    }
    /// A small resource has a page to itself, so at first only the page's start is taken from the host.
    #[cold]
    fn materialise(&mut self, index: u32) {
        let mut blocks = std::mem::take(&mut self.blocks).into_vec();
        let wanted = if index < FIRST_BLOCKS { FIRST_BLOCKS } else { PAGE_BLOCKS }.min(self.size) as usize;
        blocks.reserve_exact(wanted - blocks.len());
        blocks.resize(wanted, *self.unwritten);
        self.blocks = blocks.into();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn freed_pages_are_joined_and_used_again() {
        let mut dram = Dram::new(true);
        let [a, b, c] = [1, PAGE_BYTES + 1, 1].map(|size| dram.allocate(size, true).unwrap());
        dram.block_mut(block_of(a)).unwrap().0[0] = 7;
        dram.free(b);
        dram.free(a);
        assert_eq!(dram.allocate(3 * PAGE_BYTES, false), Some(a));
        assert_eq!(dram.block(block_of(a)), &LOUD);
        assert_eq!(dram.allocate(1, true), Some(c + PAGE_BYTES));
        assert_eq!(dram.allocate(u64::MAX, true), None);
    }

    #[test]
    fn reserved_pages_stand_for_their_backing() {
        let mut dram = Dram::new(true);
        let heap = dram.allocate(2 * PAGE_BYTES, true).unwrap();
        let reserved = dram.reserve(4 * PAGE_BYTES).unwrap();
        dram.map(&Mapping { pages: reserved + PAGE_BYTES..reserved + 3 * PAGE_BYTES, backing: Some(heap) });
        dram.block_mut(block_of(heap)).unwrap().0[5] = 9;
        assert_eq!((dram.byte(reserved + 5), dram.byte(reserved + PAGE_BYTES + 5)), (0, 9));
        let mut seen = Vec::new();
        dram.for_each_physical(reserved..reserved + 4 * PAGE_BYTES, |range| seen.push((range.start, range.end)));
        assert_eq!(seen, [(heap, heap + 2 * PAGE_BYTES)]);
    }
}
