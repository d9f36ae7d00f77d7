//! The description of a machine. Profiles deserialise straight into it.

use emu_shaders::SimdLevel;
use serde::Deserialize;

use crate::memory::WAYS;
use crate::resource::BLOCK_BYTES;

/// How much of the metadata's meaning a unit understands, or a surface may rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Compression {
    /// Every block holds its texels.
    Plain,
    /// A block may be a compressed payload, but holds its own data.
    Packed,
    /// A block may also be fast-cleared: its bytes are stale, and its texels are the tile's clear value.
    Cleared,
}

/// The order in which work runs where packets leave it open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    /// The least helpful one, or a random one by the seed.
    Adversarial,
    /// Commands launch in order and overlap.
    InOrder,
    /// One command at a time, with no caches and no compression between them, and zeros in undefined memory.
    Ideal,
}

/// A machine.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MachineConfig {
    /// The order in which work runs.
    pub order: Order,
    /// Shader cores, each paired with a back end.
    pub cores: u32,
    /// Engines that copy queues share.
    pub copy_engines: u32,
    /// A queue's draws and dispatches can run side by side; otherwise a change of kind drains the queue.
    pub overlaps_draws_and_dispatches: bool,
    /// Cache sizes.
    pub cache_bytes: CacheSizes,
    /// The units that go straight to memory.
    pub bypasses_l2: Bypass,
    /// The compression that each unit understands. The back ends understand all of it.
    pub understands: Understanding,
    /// The price of each step.
    pub cycles: Timing,
}

/// Bytes in each cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CacheSizes {
    /// In each core.
    pub shader: u64,
    /// In each back end.
    pub colour: u64,
    /// In each back end.
    pub depth: u64,
    /// In each core's index fetch.
    pub index: u64,
    /// In the command processor.
    pub command: u64,
    /// Shared.
    pub l2: u64,
}

/// The units that bypass L2. The CPU and the display always do, and shaders never.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bypass {
    /// The colour and depth caches.
    pub back_ends: bool,
    /// Index fetch.
    pub index_fetch: bool,
    /// Indirect arguments and predicates.
    pub command_processor: bool,
    /// Copy queues.
    pub copy_engine: bool,
}

/// What each unit makes of metadata. A block beyond a unit's level is read or written raw.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Understanding {
    /// Shader reads, and the copies and resolves that shaders do.
    pub shader_reads: Compression,
    /// Shader writes, and the same copies and resolves.
    pub shader_writes: Compression,
    /// Copy queues.
    pub copy_engine: Compression,
    /// Scan-out.
    pub display: Compression,
}

/// Prices in cycles. Latencies delay one packet; the rest keep a core busy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Timing {
    /// Latency of starting a submission.
    pub submit: u64,
    /// Latency of a fence signal.
    pub fence: u64,
    /// Latency of decoding a draw, dispatch or copy.
    pub command: u64,
    /// Latency of a wait for shaders, copies or an event.
    pub wait: u64,
    /// Latency of a wait for the back ends, at the end of the pipe.
    pub wait_end_of_pipe: u64,
    /// Latency of a flush.
    pub flush: u64,
    /// Latency of an invalidation.
    pub invalidate: u64,
    /// Starting an item on a core.
    pub item: u64,
    /// One instruction for 64 lanes.
    pub instruction: u64,
    /// Fetching one texel or element for each of 64 lanes.
    pub fetch: u64,
    /// Setting up or rasterising one primitive.
    pub primitive: u64,
    /// Testing or blending 64 samples.
    pub back_end: u64,
    /// Moving 256 bytes between a core and L2.
    pub l2_line: u64,
    /// Moving 256 bytes to or from memory, with all cores sharing the bus.
    pub memory_line: u64,
    /// A copy engine's moving 256 bytes.
    pub copy_line: u64,
}

impl MachineConfig {
    /// Names the first field that no machine can have.
    pub fn check(&self) -> Result<(), String> {
        let within = |name: &str, value: u64, low: u64, high: u64| {
            (low..=high)
                .contains(&value)
                .then_some(())
                .ok_or(format!("{name} is {value}; it must be from {low} to {high}"))
        };
        within("cores", self.cores.into(), 1, 256)?;
        within("copy_engines", self.copy_engines.into(), 1, 16)?;
        let CacheSizes { shader, colour, depth, index, command, l2 } = self.cache_bytes;
        let set_bytes = WAYS as u64 * BLOCK_BYTES;
        for (name, bytes) in [
            ("shader", shader),
            ("colour", colour),
            ("depth", depth),
            ("index", index),
            ("command", command),
            ("l2", l2),
        ] {
            let name = format!("cache_bytes.{name}");
            within(&name, bytes, set_bytes, if name.ends_with("l2") { 1 << 28 } else { 1 << 20 })?;
            if bytes % set_bytes != 0 {
                return Err(format!("{name} is {bytes}; it must be a multiple of {set_bytes}"));
            }
        }
        let t = self.cycles;
        let latencies = [t.submit, t.fence, t.command, t.wait, t.wait_end_of_pipe, t.flush, t.invalidate];
        let prices = [t.item, t.instruction, t.fetch, t.primitive, t.back_end, t.l2_line, t.memory_line, t.copy_line];
        within("the largest of cycles", latencies.into_iter().chain(prices).max().unwrap_or(0), 0, 1_000_000)
    }
}

/// How one run uses a machine. Only the seed and the budget can change a result.
#[derive(Clone, Copy, Debug)]
pub struct RunOptions {
    /// 0 gives [`Order::Adversarial`] its fixed order; others draw interleavings and evictions at random.
    pub seed: u64,
    /// Host threads; 0 is one for each processor.
    pub threads: usize,
    /// The host's instruction set.
    pub simd: SimdLevel,
    /// Report what each core did and when.
    pub trace: bool,
    /// The cycles of work, summed over cores, after which one command removes the device.
    pub work_budget: u64,
}

impl Default for RunOptions {
    fn default() -> Self {
        Self { seed: 0, threads: 0, simd: SimdLevel::best(), trace: false, work_budget: 1 << 33 }
    }
}
