//! Which events an investigation notes, and the two runs that note them.
//!
//! A record takes tens of megabytes a frame, and most damage is done shortly before it is seen. So a search starts with
//! the last few submissions before an output, and goes further back only while some trail leads out of them.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use emu_core::History;

use crate::analysis::replay::{LinkedCapture, Replay, ReplayOutput};
use crate::common::error::Result;
use crate::gpu::{DeviceDesc, Finished, Gpu, MAX_FRAME_LATENCY, Observer};
use crate::linked::{Execution, HostEvent, HostOp, Submission};
use crate::profile::Profile;

/// Each of the two runs may note about this much.
const HISTORY_BYTES: u64 = 1 << 30;

/// The finished submissions of a window, by the positions of their events.
pub(super) struct Submissions {
    window: Range<u64>,
    pub by_event: HashMap<u64, Ran>,
}

pub(super) struct Ran {
    pub submission: Submission,
    pub execution: Arc<Execution>,
    /// Where each command's packets end.
    pub packet_ends: Vec<usize>,
}

impl Observer for Submissions {
    fn finished(&mut self, &Finished { event, submission, plan, execution, .. }: &Finished) {
        if self.window.contains(&event) {
            let packet_ends = plan.commands.iter().map(|command| command.packets.end).collect();
            self.by_event
                .insert(event, Ran { submission: submission.clone(), execution: execution.clone(), packet_ends });
        }
    }
}

/// A window's run on `ideal`, and its run on another device with every wrong read.
pub(super) struct RunPair {
    pub history: History,
    pub submissions: Submissions,
    pub actual: Replay,
    pub meant: Vec<ReplayOutput>,
}

/// `None` if the window takes too much memory to note.
pub(super) fn run_twice(
    capture: &LinkedCapture,
    desc: &DeviceDesc,
    window: Range<u64>,
    keeps: &dyn Fn(usize) -> bool,
) -> Result<Option<RunPair>> {
    let run = |desc: &DeviceDesc, reference| -> Result<_> {
        let (mut gpu, mut submissions) =
            (Gpu::new(desc, true), Submissions { window: window.clone(), by_event: HashMap::new() });
        gpu.machine.keep_history(History::new(reference, window.clone(), HISTORY_BYTES));
        let replay = capture.replay_on(&mut gpu, desc, Some(&mut submissions), keeps)?;
        Ok(gpu.machine.take_history().filter(History::is_whole).map(|history| (history, submissions, replay)))
    };
    let ideal = DeviceDesc { profile: Profile::ideal(), debug_layer: false, trace: false, ..desc.clone() };
    let Some((reference, _, meant)) = run(&ideal, None)? else { return Ok(None) };
    let actual = run(&desc.clone().debug_layer(true), Some(Arc::new(reference)))?;
    Ok(actual.map(|(history, submissions, actual)| RunPair { history, submissions, actual, meant: meant.outputs }))
}

/// From so many submissions before the first of these events to the last moment at which the last can be read.
pub(super) fn around(events: &[HostEvent], first: usize, last: usize, submissions: usize) -> Range<u64> {
    let is_submission = |&position: &usize| matches!(events[position].op, HostOp::Execute(_));
    let start = (0..first).rev().filter(is_submission).nth(submissions).map_or(0, |earlier| earlier + 1);
    let mut presents = (last..events.len()).filter(|&position| matches!(events[position].op, HostOp::Present { .. }));
    let end = match events[last].op {
        HostOp::Present { .. } => presents.nth(MAX_FRAME_LATENCY).unwrap_or(events.len()),
        _ => last,
    };
    start as u64..end as u64 + 1
}
