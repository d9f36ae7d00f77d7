//! Results as JSON. Fields may be added, but never changed or removed.

use emu_api::{BarrierCost, BarrierKind, CacheCounters, Counters, DiagnosedCall, Diagnostic, ResourceInfo, Site};
use serde_json::{Value, json};

use crate::scenario::{Output, Run, spell};

const MOST_CALLS: usize = 10_000;

/// Adds the fields of one object to another.
pub fn extend(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

pub fn run(run: &Run) -> Value {
    let expectations = run.expectations().iter().map(|expectation| {
        json!({ "line": expectation.line(), "met": expectation.failure().is_none(), "failure": expectation.failure() })
    });
    json!({
        "profile": run.profile().name(),
        "seed": run.seed(),
        "passed": run.passed(),
        "cycles": run.cycles(),
        "stopped": run.stopped().map(|(line, message)| json!({ "line": line, "message": message })),
        "diagnostics": run.diagnostics().iter().map(diagnostic).collect::<Value>(),
        "outputs": run.outputs().iter().map(output).collect::<Value>(),
        "expectations": expectations.collect::<Value>(),
        "barriers": run.barriers().iter().map(|(line, cost)| barrier(*line, cost)).collect::<Value>(),
        "barrier_calls": dearest(run.barrier_calls(), |call| call.cost).map(|call| barrier_call(&call.site, &call.kind, call.count, &call.cost)).collect::<Value>(),
    "barrier_call_count": run.barrier_calls().len(),
    "counters": counters(&run.counters()),
    })
}

pub fn diagnostic(diagnostic: &Diagnostic) -> Value {
    let fix = diagnostic.fix.as_ref().map(|fix| spell::fix(fix, diagnostic.site.list.is_some()));
    json!({
        "severity": diagnostic.severity.to_string(),
        "code": diagnostic.code.name(),
        "d3d12_id": diagnostic.d3d12_id,
        "line": diagnostic.site.origin.line(),
        "related_lines": diagnostic.related.iter().map(|related| related.site.origin.line()).collect::<Value>(),
        "message": diagnostic.message,
        "resource": diagnostic.resource.as_ref().map(spell::name),
        "count": diagnostic.count,
    "values": diagnostic.site.origin.values(),
    "calls": diagnostic.calls.iter().map(diagnosed_call).collect::<Value>(),
        "fix": fix.map(|(advice, statements)| json!({ "advice": advice, "statements": statements })),
    })
}

fn diagnosed_call(DiagnosedCall { site, resource, message, count, .. }: &DiagnosedCall) -> Value {
    let mut entry = call(site, resource.as_ref(), *count);
    entry["message"] = message.as_str().into();
    entry
}

fn call(site: &Site, resource: Option<&ResourceInfo>, count: u64) -> Value {
    json!({
        "line": site.origin.line(),
        "list": site.list.as_deref(),
        "events": site.events.as_deref(),
        "position": site.position,
        "values": site.origin.values(),
        "resource": resource.map(spell::name),
        "count": count,
    })
}

pub fn barrier_call(site: &Site, kind: &BarrierKind, count: u64, cost: &BarrierCost) -> Value {
    let mut entry = call(site, kind.resources().last(), count);
    extend(&mut entry, barrier(site.origin.line(), cost));
    entry
}

/// As many as are listed, in their order.
pub fn dearest<T>(calls: &[T], cost: impl Fn(&T) -> BarrierCost) -> impl Iterator<Item = &T> {
    let mut positions: Vec<_> = (0..calls.len()).collect();
    positions.sort_by_key(|&position| std::cmp::Reverse(cost(&calls[position]).cycles()));
    positions.truncate(MOST_CALLS);
    positions.sort_unstable();
    positions.into_iter().map(|position| &calls[position])
}

fn output(output: &Output) -> Value {
    let picture = output.contents().picture();
    json!({
        "name": output.name(),
        "line": output.line(),
        "sha256": output.sha256(),
        "compared": output.meant().is_some(),
        "differing": output.differing(),
        "total": output.total(),
        "causes": output.split_by_cause().into_iter().map(|(cause, count)| json!({ "cause": cause.name(), "count": count })).collect::<Value>(),
        "image": picture.map(|picture| json!({ "width": picture.width(), "height": picture.height(), "format": picture.format().name() })),
    })
}

pub fn barrier(line: u32, cost: &BarrierCost) -> Value {
    let mut entry = json!({ "line": line, "cycles": cost.cycles() });
    extend(&mut entry, crate::report::cost_fields(cost));
    entry
}

pub fn counters(counters: &Counters) -> Value {
    let cache = |cache: CacheCounters| json!({ "hits": cache.hits, "misses": cache.misses });
    json!({
        "shader_cache": cache(counters.shader_cache),
        "colour_cache": cache(counters.colour_cache),
        "depth_cache": cache(counters.depth_cache),
        "l2": cache(counters.l2),
        "memory_read_bytes": counters.memory_read_bytes,
        "memory_written_bytes": counters.memory_written_bytes,
        "bytes_before_compression": counters.bytes_before_compression,
        "bytes_after_compression": counters.bytes_after_compression,
        "busy_core_cycles": counters.busy_core_cycles,
    })
}
