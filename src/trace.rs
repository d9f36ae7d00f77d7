//! A timeline in the Trace Event format, which Perfetto opens.

use std::collections::BTreeSet;
use std::ops::Range;

use emu_api::{FenceMark, Profile, Timeline};
use serde_json::{Value, json};

use crate::report::cost_fields;
use crate::story::Voice;

/// Threads of one queue's process. Commands that overlap take more from `FIRST_WORK` on.
const SUBMISSIONS: usize = 1;
const FENCES: usize = 2;
const FIRST_WORK: usize = 100;
const FIRST_BARRIERS: usize = 100_000;

/// A device's timeline as JSON for [Perfetto](https://ui.perfetto.dev): queues, barriers, cores and fence arrows.
/// A cycle shows as a nanosecond.
pub fn perfetto_trace(timeline: &Timeline, profile: &Profile) -> String {
    document(timeline, profile, Voice::default())
}

/// A queue's wait for a fence.
pub(crate) struct FenceWait<'a> {
    pub label: String,
    /// When the queue had nothing else left to do.
    pub since: u64,
    pub end: &'a FenceMark,
    /// `None` if the host signalled.
    pub signal: Option<&'a FenceMark>,
}

pub(crate) fn fence_waits(timeline: &Timeline) -> Vec<FenceWait<'_>> {
    let mut ends: Vec<(usize, u64)> = timeline.submissions.iter().map(|span| (span.queue, span.cycles.end)).collect();
    ends.sort_unstable();
    let mut signals: Vec<&FenceMark> = timeline.marks.iter().filter(|mark| !mark.is_wait).collect();
    signals.sort_by_key(|signal| (signal.fence, signal.value, signal.cycle));
    let waits = timeline.marks.iter().filter(|mark| mark.is_wait).map(|end| {
        let last = ends[..ends.partition_point(|&other| other <= (end.queue, end.cycle))].last();
        let signal =
            signals.get(signals.partition_point(|signal| (signal.fence, signal.value) < (end.fence, end.value)));
        FenceWait {
            label: format!("wait {} {}", timeline.fences[end.fence], end.value),
            since: last.filter(|(queue, _)| *queue == end.queue).map_or(0, |(_, cycle)| *cycle),
            end,
            signal: signal.copied().filter(|signal| signal.fence == end.fence && signal.cycle <= end.cycle),
        }
    });
    waits.collect()
}

#[derive(Default)]
struct Events {
    all: Vec<Value>,
    threads: BTreeSet<(usize, usize)>,
}

fn microseconds(cycles: u64) -> f64 {
    cycles as f64 / 1000.0
}

impl Events {
    fn slice(&mut self, (pid, tid): (usize, usize), name: &str, cycles: &Range<u64>, args: Value) {
        self.threads.insert((pid, tid));
        let (ts, dur) = (microseconds(cycles.start), microseconds(cycles.end - cycles.start));
        self.all.push(json!({ "ph": "X", "pid": pid, "tid": tid, "name": name, "ts": ts, "dur": dur, "args": args }));
    }

    /// Slices on one thread must not overlap, so each takes the first that is free.
    fn stack(&mut self, (pid, first): (usize, usize), mut slices: Vec<(String, Range<u64>, Value)>) {
        slices.sort_by_key(|(_, cycles, _)| cycles.start);
        let mut busy_until: Vec<u64> = Vec::new();
        for (name, cycles, args) in slices {
            let lane = busy_until.iter().position(|&end| end <= cycles.start).unwrap_or(busy_until.len());
            busy_until.resize(busy_until.len().max(lane + 1), 0);
            busy_until[lane] = cycles.end;
            self.slice((pid, first + lane), &name, &cycles, args);
        }
    }

    fn name(&mut self, kind: &str, (pid, tid): (usize, usize), name: &str) {
        self.all.push(json!({ "ph": "M", "pid": pid, "tid": tid, "name": kind, "args": { "name": name } }));
    }
}

pub(crate) fn document(timeline: &Timeline, profile: &Profile, voice: Voice) -> String {
    let (mut events, cores) = (Events::default(), timeline.queues.len() + 1);
    for (queue, name) in timeline.queues.iter().enumerate() {
        events.name("process_name", (queue + 1, 0), &format!("queue {name}"));
        let (mut work, mut barriers) = (Vec::new(), Vec::new());
        for submission in timeline.submissions.iter().filter(|submission| submission.queue == queue) {
            events.slice(
                (queue + 1, SUBMISSIONS),
                "submission",
                &submission.cycles,
                json!({ "at": submission.site.origin.to_string() }),
            );
            let titles: Vec<String> = submission.commands.iter().map(|command| voice.title(&command.site)).collect();
            for (command, title) in submission.commands.iter().zip(&titles) {
                if command.barriers.is_empty() {
                    let args = json!({ "at": command.site.origin.to_string(), "event": command.site.events.as_deref(), "skipped": command.skipped });
                    work.push((title.clone(), command.cycles.clone(), args));
                }
                let mut packets = BTreeSet::new();
                for (barrier, packet) in command
                    .barriers
                    .iter()
                    .flat_map(|barrier| barrier.packets.iter().map(move |packet| (barrier, packet)))
                {
                    if packets.insert((&packet.text, packet.cycles.start, packet.cycles.end)) {
                        let args = json!({ "at": barrier.site.origin.to_string(), "barrier": voice.barrier(&barrier.kind), "cost": cost_fields(&barrier.cost) });
                        barriers.push((packet.text.clone(), packet.cycles.clone(), args));
                    }
                }
            }
            for span in &submission.activity {
                events.slice(
                    (cores, span.core as usize + 1),
                    &titles[span.command],
                    &span.cycles,
                    json!({ "queue": name }),
                );
            }
        }
        events.stack((queue + 1, FIRST_WORK), work);
        events.stack((queue + 1, FIRST_BARRIERS), barriers);
    }
    for mark in &timeline.marks {
        let name =
            format!("{} {} {}", if mark.is_wait { "wait" } else { "signal" }, timeline.fences[mark.fence], mark.value);
        events.slice((mark.queue + 1, FENCES), &name, &(mark.cycle..mark.cycle + 1), json!({}));
    }
    for (id, (signal, end)) in
        fence_waits(timeline).iter().filter_map(|wait| Some((wait.signal?, wait.end))).enumerate()
    {
        for (phase, mark) in [("s", signal), ("f", end)] {
            let (pid, ts) = (mark.queue + 1, microseconds(mark.cycle));
            events.all.push(json!({ "ph": phase, "bp": "e", "cat": "fence", "name": "fence", "id": id, "pid": pid, "tid": FENCES, "ts": ts }));
        }
    }
    events.name("process_name", (cores, 0), &format!("cores of {}", profile.name()));
    for (pid, tid) in std::mem::take(&mut events.threads) {
        let name = match tid {
            _ if pid == cores && tid > profile.cores() as usize => {
                format!("copy engine {}", tid - 1 - profile.cores() as usize)
            }
            _ if pid == cores => format!("core {}", tid - 1),
            SUBMISSIONS => "submissions".into(),
            FENCES => "fences".into(),
            FIRST_BARRIERS.. => "barriers".into(),
            _ => "work".into(),
        };
        events.name("thread_name", (pid, tid), &name);
    }
    json!({ "displayTimeUnit": "ns", "traceEvents": events.all }).to_string()
}
