//! The order of real hardware: each queue launches its commands in turn, and the earliest queue goes first.

use super::cores::Cores;
use super::node::Role;
use super::submission::{Removal, Submission};

/// When queues compete, a launch takes the cores that are free within this many cycles of it.
const LAUNCH_WINDOW: u64 = 256;

/// Runs a little of one of the submissions, none of which is done.
pub(crate) fn step_in_order(running: &mut [&mut Submission], cores: &mut Cores) -> Result<(), Removal> {
    for submission in running.iter_mut() {
        while submission.nodes[submission.cursor].finished {
            submission.cursor += 1;
        }
    }
    let crowded = running.len() > 1;
    let turn = |submission: &Submission| {
        (if crowded { next_launch(submission, cores) } else { 0 }, submission.last_served, submission.info.sequence)
    };
    let Some(submission) = running.iter_mut().min_by_key(|submission| turn(submission)) else { return Ok(()) };
    let (first, processors) = (submission.cursor, &cores.processors[submission.info.processors.clone()]);
    let node = &submission.nodes[first];
    let mut room = processors.len();
    if crowded {
        let horizon = next_launch(submission, cores) + LAUNCH_WINDOW;
        room = processors.iter().filter(|processor| processor.free_at <= horizon).count().max(1);
    }
    let left = node.items - node.items_done;
    if left > room {
        // Alone, it runs up to its last wave, which is the one that later work can share.
        let goal = if crowded { node.items_done + room } else { node.items - ((left - 1) % room + 1) };
        return submission.run(&[(first, goal)], cores);
    }
    // Whatever follows with no barrier in between starts on the spare cores, and sees nothing of this wave.
    let mut goals = vec![(first, node.items)];
    room = if node.items == 0 { 0 } else { room - left };
    for (id, next) in submission.nodes.iter().enumerate().skip(first + 1) {
        if room == 0 || next.held_by > 0 || next.items == 0 || next.role == Role::Pass {
            break;
        }
        let count = (next.items - next.items_done).min(room);
        goals.push((id, next.items_done + count));
        room -= count;
    }
    submission.run(&goals, cores)
}

/// When a submission's next node would start.
fn next_launch(submission: &Submission, cores: &Cores) -> u64 {
    let node = &submission.nodes[submission.cursor];
    let first_free =
        cores.processors[submission.info.processors.clone()].iter().map(|processor| processor.free_at).min();
    match node.role {
        Role::Observer => 0,
        _ if node.items == 0 => node.ready,
        _ => node.ready.max(first_free.unwrap_or(0)),
    }
}
