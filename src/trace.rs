//! A timeline in the Trace Event format, which Perfetto opens.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::io::{self, Write};
use std::ops::Range;

use emu_api::{FenceMark, Profile, SubmissionSpan, Timeline};
use serde_json::{Value, json};

use crate::report::cost_fields;
use crate::story::Voice;

/// Threads of one queue's process. Commands that overlap take more from `FIRST_WORK` on.
const SUBMISSIONS: usize = 1;
const FENCES: usize = 2;
const FIRST_WORK: usize = 100;
const FIRST_BARRIERS: usize = 100_000_000;

/// A device's timeline as JSON for [Perfetto](https://ui.perfetto.dev): queues, barriers, cores and fence arrows.
/// A cycle shows as a nanosecond.
pub fn perfetto_trace(timeline: &Timeline, profile: &Profile) -> String {
    let mut text = Vec::new();
    write(&mut text, timeline, profile, Voice::default()).expect("memory takes every write");
    String::from_utf8(text).expect("JSON is UTF-8")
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

/// Each event is written as it is made, since a trace is many times the size of its timeline.
struct Events<'a> {
    out: &'a mut dyn Write,
    separator: &'static str,
    threads: BTreeSet<(usize, usize)>,
}

fn microseconds(cycles: u64) -> f64 {
    cycles as f64 / 1000.0
}

/// Slices on one thread must not overlap, so each takes the first that is free. They come by their starts.
#[derive(Default)]
struct Lanes {
    busy: BinaryHeap<Reverse<(u64, usize)>>,
    free: BTreeSet<usize>,
}

impl Lanes {
    fn take(&mut self, cycles: &Range<u64>) -> usize {
        while let Some(&Reverse((_, lane))) = self.busy.peek().filter(|Reverse((end, _))| *end <= cycles.start) {
            self.busy.pop();
            self.free.insert(lane);
        }
        let lane = self.free.pop_first().unwrap_or(self.busy.len());
        self.busy.push(Reverse((cycles.end, lane)));
        lane
    }
}

impl Events<'_> {
    fn add(&mut self, event: &Value) -> io::Result<()> {
        write!(self.out, "{}{event}", std::mem::replace(&mut self.separator, ","))
    }

    fn slice(&mut self, (pid, tid): (usize, usize), name: &str, cycles: &Range<u64>, args: Value) -> io::Result<()> {
        self.threads.insert((pid, tid));
        let (ts, dur) = (microseconds(cycles.start), microseconds(cycles.end - cycles.start));
        self.add(&json!({ "ph": "X", "pid": pid, "tid": tid, "name": name, "ts": ts, "dur": dur, "args": args }))
    }

    fn name(&mut self, kind: &str, (pid, tid): (usize, usize), name: &str) -> io::Result<()> {
        self.add(&json!({ "ph": "M", "pid": pid, "tid": tid, "name": kind, "args": { "name": name } }))
    }

    /// A queue's submissions follow one another, so each finds every thread free.
    fn submission(&mut self, submission: &SubmissionSpan, timeline: &Timeline, voice: Voice) -> io::Result<()> {
        let SubmissionSpan { queue, site, cycles, commands, activity, .. } = submission;
        let args = json!({ "at": site.origin.to_string(), "values": site.origin.values() });
        self.slice((queue + 1, SUBMISSIONS), "submission", cycles, args)?;
        let titles: Vec<String> = commands.iter().map(|command| voice.title(&command.site)).collect();

        let mut work: Vec<_> =
            commands.iter().zip(&titles).filter(|(command, _)| command.barriers.is_empty()).collect();
        work.sort_by_key(|(command, _)| command.cycles.start);
        let mut lanes = Lanes::default();
        for (command, title) in work {
            let (origin, event) = (&command.site.origin, command.site.events.as_deref());
            let args = json!({ "at": origin.to_string(), "values": origin.values(), "event": event, "skipped": command.skipped });
            self.slice((queue + 1, FIRST_WORK + lanes.take(&command.cycles)), title, &command.cycles, args)?;
        }

        let (mut packets, mut lanes) = (Vec::new(), Lanes::default());
        for command in commands {
            let all =
                command.barriers.iter().flat_map(|barrier| barrier.packets.iter().map(move |packet| (barrier, packet)));
            let mut seen = BTreeSet::new();
            packets
                .extend(all.filter(|(_, packet)| seen.insert((&packet.text, packet.cycles.start, packet.cycles.end))));
        }
        packets.sort_by_key(|(_, packet)| packet.cycles.start);
        for (barrier, packet) in packets {
            let (origin, text, cost) = (&barrier.site.origin, voice.barrier(&barrier.kind), cost_fields(&barrier.cost));
            let args = json!({ "at": origin.to_string(), "values": origin.values(), "barrier": text, "cost": cost });
            self.slice((queue + 1, FIRST_BARRIERS + lanes.take(&packet.cycles)), &packet.text, &packet.cycles, args)?;
        }

        activity.iter().try_for_each(|span| {
            let (thread, args) =
                ((timeline.queues.len() + 1, span.core as usize + 1), json!({ "queue": timeline.queues[*queue] }));
            self.slice(thread, &titles[span.command], &span.cycles, args)
        })
    }

    fn fences(&mut self, timeline: &Timeline) -> io::Result<()> {
        for mark in &timeline.marks {
            let name = format!(
                "{} {} {}",
                if mark.is_wait { "wait" } else { "signal" },
                timeline.fences[mark.fence],
                mark.value
            );
            self.slice((mark.queue + 1, FENCES), &name, &(mark.cycle..mark.cycle + 1), json!({}))?;
        }
        for (id, (signal, end)) in
            fence_waits(timeline).iter().filter_map(|wait| Some((wait.signal?, wait.end))).enumerate()
        {
            for (phase, mark) in [("s", signal), ("f", end)] {
                let (pid, ts) = (mark.queue + 1, microseconds(mark.cycle));
                self.add(&json!({ "ph": phase, "bp": "e", "cat": "fence", "name": "fence", "id": id, "pid": pid, "tid": FENCES, "ts": ts }))?;
            }
        }
        Ok(())
    }
}

pub(crate) fn write(out: &mut dyn Write, timeline: &Timeline, profile: &Profile, voice: Voice) -> io::Result<()> {
    out.write_all(br#"{"displayTimeUnit":"ns","traceEvents":["#)?;
    let (mut events, cores) = (Events { out, separator: "", threads: BTreeSet::new() }, timeline.queues.len() + 1);
    for (queue, name) in timeline.queues.iter().enumerate() {
        events.name("process_name", (queue + 1, 0), &format!("queue {name}"))?;
    }
    timeline.submissions.iter().try_for_each(|submission| events.submission(submission, timeline, voice))?;
    events.fences(timeline)?;
    events.name("process_name", (cores, 0), &format!("cores of {}", profile.name()))?;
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
        events.name("thread_name", (pid, tid), &name)?;
    }
    events.out.write_all(b"]}")
}
