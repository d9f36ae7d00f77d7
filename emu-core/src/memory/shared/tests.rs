//! Holds the L2 that copies a line only when it must to one that always does.

use serde::Deserialize;
use serde::de::value::{Error, MapDeserializer};

use super::*;
use crate::config::{Bypass, CacheSizes, Timing, Understanding};

const BLOCKS: usize = 40;
const L2_BYTES: u64 = 4096;

/// Every line holds all its bytes, read from memory when it is claimed.
struct PlainCache {
    memory: Vec<Block>,
    first: u32,
    lines: Cache<()>,
}

impl PlainCache {
    fn stored(&mut self, block: u32) -> &mut Block {
        &mut self.memory[(block - self.first) as usize]
    }

    fn write_back(&mut self, line: usize, block: u32) {
        let (bytes, dirty) = (self.lines.bytes[line], std::mem::take(&mut self.lines.states[line].dirty));
        self.stored(block).merge(SimdLevel::best(), &bytes, dirty);
    }

    fn line(&mut self, block: u32) -> usize {
        self.lines.find(block).unwrap_or_else(|| {
            let claim = self.lines.claim(block);
            claim.evicted.into_iter().for_each(|evicted| self.write_back(claim.line, evicted));
            self.lines.bytes[claim.line] = *self.stored(block);
            claim.line
        })
    }
}

fn config() -> MachineConfig {
    let prices = "submit fence command wait wait_end_of_pipe flush invalidate item instruction fetch primitive \
                  back_end l2_line memory_line copy_line";
    let prices = MapDeserializer::<_, Error>::new(prices.split_whitespace().map(|name| (name, 1u64)));
    let plain = Compression::Plain;
    MachineConfig {
        order: Order::InOrder,
        cores: 1,
        copy_engines: 1,
        overlaps_draws_and_dispatches: true,
        cache_bytes: CacheSizes { shader: 0, colour: 0, depth: 0, index: 0, command: 0, l2: L2_BYTES },
        bypasses_l2: Bypass { back_ends: true, index_fetch: true, command_processor: true, copy_engine: true },
        understands: Understanding { shader_reads: plain, shader_writes: plain, copy_engine: plain, display: plain },
        cycles: Timing::deserialize(prices).unwrap(),
    }
}

#[test]
fn keeping_only_tags_equals_keeping_bytes() {
    let (mut random, mut shared) = (Random::new(11), Shared::new(&config(), SimdLevel::best(), None));
    let first = block_of(shared.dram.allocate(BLOCKS as u64 * BLOCK_BYTES, true).unwrap());
    let mut plain = PlainCache { memory: vec![Block::ZERO; BLOCKS], first, lines: Cache::new(L2_BYTES, None) };
    let mut stale_reads = 0;
    for step in 0..20_000 {
        let (block, start) = (first + random.below(BLOCKS) as u32, random.below(2) * random.below(256));
        let (bytes, mask) =
            (Block([random.next() as u8; 256]), ByteMask::of(start..256 - random.below(2) * random.below(256 - start)));
        match random.below(8) {
            0..3 => {
                shared.price_fetch(Fetch { block, bytes: 256, via_l2: true });
                plain.line(block);
            }
            3..5 => {
                shared.write(block, &bytes, mask, true);
                let line = plain.line(block);
                plain.lines.bytes[line].merge(SimdLevel::best(), &bytes, mask);
                plain.lines.states[line].dirty |= mask;
            }
            5..7 => {
                shared.write(block, &bytes, mask, false);
                plain.stored(block).merge(SimdLevel::best(), &bytes, mask);
            }
            _ => {
                let (drop, blocks) = (step % 2 == 0, if step % 5 == 0 { 0..u32::MAX } else { block..block + 1 });
                shared.clean_l2(|block| blocks.contains(&block), drop, &mut BarrierCost::default());
                for block in (first..first + BLOCKS as u32).filter(|block| blocks.contains(block)) {
                    let Some(line) = plain.lines.find(block) else { continue };
                    plain.write_back(line, block);
                    if drop {
                        plain.lines.drop_line(line, None);
                    }
                }
            }
        }
        for block in first..first + BLOCKS as u32 {
            let (mut seen, stored) = (Block::ZERO, *plain.stored(block));
            shared.read(block, true, &mut seen);
            let cached = plain.lines.find(block).map_or(stored, |line| plain.lines.bytes[line]);
            assert!(seen == cached && *shared.dram.block(block) == stored, "step {step}");
            stale_reads += usize::from(cached != stored);
        }
    }
    assert!(stale_reads > 1000);
}
