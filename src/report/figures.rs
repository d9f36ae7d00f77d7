//! Counters and costs, as the command, the page and the trace all show them.

use emu_api::{BarrierCost, CacheCounters, Counters, Profile};
use serde_json::{Value, json};

use crate::wording::{grouped, percent};

/// The machine's totals, as people read them.
pub(crate) fn counters(counters: &Counters, cycles: u64, profile: &Profile) -> Vec<(&'static str, String)> {
    let hits = |cache: CacheCounters| {
        let all = cache.hits + cache.misses;
        (all > 0).then(|| format!("{} of {}", percent(cache.hits, all), grouped(all)))
    };
    let (before, after) = (counters.bytes_before_compression, counters.bytes_after_compression);
    let rows = [
        ("cores busy", Some(percent(counters.busy_core_cycles, cycles.saturating_mul(profile.cores().into())))),
        ("shader cache hits", hits(counters.shader_cache)),
        ("colour cache hits", hits(counters.colour_cache)),
        ("depth cache hits", hits(counters.depth_cache)),
        ("L2 hits", hits(counters.l2)),
        ("bytes read from memory", Some(grouped(counters.memory_read_bytes))),
        ("bytes written to memory", Some(grouped(counters.memory_written_bytes))),
        ("compression of targets", (after > 0).then(|| format!("{:.2} to 1", before as f64 / after as f64))),
    ];
    rows.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

/// The parts of a barrier's cost, and the work behind them.
pub(crate) fn cost_fields(cost: &BarrierCost) -> Value {
    json!({
        "latency": cost.latency, "drain": cost.drain, "cache": cost.cache, "layout": cost.layout, "refill": cost.refill,
        "lines_flushed": cost.lines_flushed, "bytes_flushed": cost.bytes_flushed,
        "lines_invalidated": cost.lines_invalidated, "blocks_decompressed": cost.blocks_decompressed,
    })
}
