//! A timeline as the report's commands, resources and block maps.

use std::collections::HashMap;

use emu_api::{BarrierKind, BarrierSpan, BlockState, CommandSpan, InitialState, ResourceInfo, Timeline};
use serde_json::{Value, json};

use super::figures::cost_fields;
use super::sources::Sources;
use crate::trace::fence_waits;
use crate::wording::{counted, grouped};

/// A browser copes with this many.
const MOST_COMMANDS: usize = 100_000;
/// Spans of one command on one core are joined across gaps below this share of the run.
const FINEST_GAP: u64 = 20_000;

#[derive(Default)]
struct Listing {
    commands: Vec<Value>,
    /// For each resource, what each command did with it.
    histories: HashMap<usize, Vec<Value>>,
    maps: Vec<Value>,
    map_positions: HashMap<(u32, Vec<u32>), usize>,
}

pub(super) fn describe(timeline: &Timeline, sources: &mut Sources) -> Value {
    let mut submissions: Vec<_> = timeline.submissions.iter().collect();
    submissions.sort_by_key(|submission| submission.cycles.start);
    let gap = submissions.iter().map(|submission| submission.cycles.end).max().unwrap_or(0) / FINEST_GAP;
    let (mut listing, mut activity, mut omitted) = (Listing::default(), Vec::<[u64; 4]>::new(), 0);
    for submission in &submissions {
        let mut positions = Vec::new();
        for command in &submission.commands {
            if listing.commands.len() < MOST_COMMANDS {
                positions.push(listing.commands.len());
                listing.add(submission.queue, command, sources);
            } else {
                omitted += 1;
            }
        }
        let mut spans: Vec<_> = submission.activity.iter().filter(|span| span.command < positions.len()).collect();
        spans.sort_by_key(|span| (span.core, span.cycles.start));
        for span in spans {
            let [core, command] = [span.core.into(), positions[span.command] as u64];
            match activity.last_mut() {
                Some(last) if last[..2] == [core, command] && span.cycles.start <= last[3] + gap => {
                    last[3] = span.cycles.end
                }
                _ => activity.push([core, command, span.cycles.start, span.cycles.end]),
            }
        }
    }
    let waits = fence_waits(timeline).into_iter().map(|wait| {
        let from = wait.signal.map(|signal| (signal.queue, signal.cycle));
        json!({ "label": wait.label, "from": from, "to": (wait.end.queue, wait.end.cycle), "since": wait.since })
    });
    let resource = |(position, resource): (usize, &ResourceInfo)| {
        let initial = match resource.initial_state() {
            InitialState::State(state) => state.to_string(),
            InitialState::Layout(layout) => format!("layout {layout}"),
        };
        let history = listing.histories.remove(&position).unwrap_or_default();
        json!({ "name": resource.name(), "description": description(resource), "initial": initial, "history": history })
    };
    let resources: Value = sources.resources.iter().enumerate().map(resource).collect();
    let spans = submissions
        .iter()
        .map(|span| json!({ "queue": span.queue, "start": span.cycles.start, "end": span.cycles.end }));
    json!({
        "queues": timeline.queues,
        "submissions": spans.collect::<Value>(),
        "waits": waits.collect::<Value>(),
        "commands": listing.commands,
        "omitted": omitted,
        "activity": activity.as_flattened(),
        "resources": resources,
        "maps": listing.maps,
    })
}

impl Listing {
    /// A barrier call becomes one command for each barrier.
    fn add(&mut self, queue: usize, command: &CommandSpan, sources: &mut Sources) {
        for barrier in command.barriers.iter().map(Some).chain(command.barriers.is_empty().then_some(None)) {
            let site = barrier.map_or(&command.site, |barrier| &barrier.site);
            let mut changes: Vec<(usize, String)> = match barrier {
                Some(barrier) => barrier
                    .kind
                    .resources()
                    .map(|resource| (sources.resource(resource), change(&barrier.kind)))
                    .collect(),
                None => {
                    let uses = command.uses.iter();
                    uses.map(|used| {
                        (
                            sources.resource(&used.resource),
                            format!("{} {}", if used.writes { "written" } else { "read" }, used.usage.manner()),
                        )
                    })
                    .collect()
                }
            };
            changes.dedup();
            let mut resources: Vec<usize> = changes.iter().map(|(resource, _)| *resource).collect();
            resources.dedup();
            for (resource, change) in changes {
                self.histories
                    .entry(resource)
                    .or_default()
                    .push(json!({ "command": self.commands.len(), "change": change }));
            }
            let packets = barrier.into_iter().flat_map(|barrier| &barrier.packets).map(|packet| packet.cycles.clone());
            let cycles =
                packets.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(command.cycles.clone());
            let barrier = barrier.map(|barrier| self.barrier(barrier, resources.first().copied(), sources));
            self.commands.push(json!({
                "place": sources.place(site), "call": site.call, "event": site.events.as_deref(), "queue": queue,
                "start": cycles.start, "end": cycles.end, "resources": resources, "barrier": barrier,
            }));
        }
    }

    fn barrier(&mut self, barrier: &BarrierSpan, resource: Option<usize>, sources: &Sources) -> Value {
        let packets = barrier.packets.iter().map(|packet| {
            json!({ "kind": packet.text.split(' ').next(), "text": packet.text, "start": packet.cycles.start, "end": packet.cycles.end })
        });
        let maps = barrier.blocks.iter().map(|maps| {
            json!({ "resource": resource, "before": self.map(maps.width, &maps.before), "after": self.map(maps.width, &maps.after) })
        });
        json!({
            "text": sources.voice().barrier(&barrier.kind),
            "packets": packets.collect::<Value>(),
            "cost": cost_fields(&barrier.cost),
            "maps": maps.collect::<Value>(),
        })
    }

    fn map(&mut self, width: u32, states: &[(BlockState, u32)]) -> usize {
        let number = |state| match state {
            BlockState::Cleared => 1,
            BlockState::Compressed => 2,
            BlockState::DirtyInBackEnd => 3,
            BlockState::DirtyInL2 => 4,
            _ => 0,
        };
        let runs: Vec<u32> = states.iter().flat_map(|&(state, count)| [number(state), count]).collect();
        let height = states.iter().map(|(_, count)| count).sum::<u32>() / width.max(1);
        *self.map_positions.entry((width, runs)).or_insert_with_key(|(_, runs)| {
            self.maps.push(json!({ "width": width, "height": height, "runs": runs }));
            self.maps.len() - 1
        })
    }
}

/// What a barrier does to its resource.
fn change(barrier: &BarrierKind) -> String {
    let half = barrier.split().iter_names().map(|(name, _)| format!(" ({})", name.to_lowercase())).collect::<String>();
    match barrier {
        BarrierKind::Transition { resource, subresource, after, .. } => {
            let view = crate::scenario::spell::view(resource, *subresource);
            format!("{}→ {after}{half}", view.find('[').map(|at| format!("{} ", &view[at..])).unwrap_or_default())
        }
        BarrierKind::Texture { layout: (_, after), .. } => format!("→ layout {after}{half}"),
        BarrierKind::Buffer { access: (_, after), .. } => format!("→ access {after}{half}"),
        BarrierKind::Aliasing { .. } => "aliasing barrier".into(),
        _ => "UAV barrier".into(),
    }
}

fn description(resource: &ResourceInfo) -> String {
    let desc = resource.desc();
    if desc.is_buffer() {
        return format!(
            "A buffer of {} bytes on {} heap",
            grouped(desc.width),
            match resource.heap_type() {
                emu_api::HeapType::Upload => "an upload",
                emu_api::HeapType::Readback => "a readback",
                _ => "a default",
            }
        );
    }
    let parts = [(desc.mip_count(), "mip"), (desc.depth_or_array_size, "slice"), (desc.sample_count, "sample")];
    let parts = parts
        .into_iter()
        .filter(|(count, _)| *count > 1)
        .map(|(count, noun)| format!(", {}", counted(count.into(), noun)));
    format!("{}x{} {}{}", desc.width, desc.height, desc.format, parts.collect::<String>())
}
