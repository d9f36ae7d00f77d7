//! The least helpful order that the graph allows, or a random one.
//!
//! A missing barrier shows only if the later command runs while the earlier is unfinished. Running the later one wholly
//! first would often give a uniform picture that hides the cause. So with seed 0 each node that is free to run does the
//! first half of its items, in program order, and is left `started`. When nothing fresh remains, the second halves run,
//! latest first. Any two unordered commands thus meet in both orders: the later one follows in its first half, and
//! overtakes in its second. Across queues the latest submission overtakes in the same way.
//!
//! Other seeds give each node a random rank, and run a random share of the highest. In both, draws to one tile keep their
//! order, as the output merger promises.

use std::cmp::Reverse;

use super::cores::Cores;
use super::node::{NodeId, Role};
use super::submission::{Removal, Submission};
use crate::support::random::Random;

pub(crate) struct Adversary {
    /// Draws every choice, if present.
    pub random: Option<Random>,
    pub seed: u64,
}

impl Adversary {
    /// Runs a little of one of the submissions, none of which is done, on a machine with so many queues.
    pub fn step(&mut self, running: &mut [&mut Submission], queues: usize, cores: &mut Cores) -> Result<(), Removal> {
        if let Some(random) = &mut self.random {
            // A fair draw seldom holds a command back for long, which most races need. So successive seeds starve
            // each queue in turn, and only the seed after those is fair.
            let starved = (self.seed % (queues as u64 + 1)) as usize;
            let skipped = running.iter().position(|submission| submission.info.queue == starved);
            let chosen = match skipped.filter(|_| running.len() > 1) {
                Some(skipped) => (skipped + 1 + random.below(running.len() - 1)) % running.len(),
                None => random.below(running.len()),
            };
            return step_at_random(running[chosen], starved < queues, random, cores);
        }
        // The oldest gets under way, so that the latest has something to overtake.
        let (crowded, under_way) = (running.len() > 1, running.iter().any(|submission| !submission.started.is_empty()));
        let sequence = |submission: &&mut &mut Submission| submission.info.sequence;
        let chosen =
            if under_way { running.iter_mut().max_by_key(sequence) } else { running.iter_mut().min_by_key(sequence) };
        chosen.map_or(Ok(()), |submission| overtake(submission, crowded, cores))
    }
}

/// Runs the first half of a fresh node, or else the rest of the one that was overtaken last.
fn overtake(submission: &mut Submission, crowded: bool, cores: &mut Cores) -> Result<(), Removal> {
    let Some(Reverse(id)) = submission.fresh.pop() else {
        let Some(id) = submission.started.pop() else { return Ok(()) };
        return advance(submission, id, submission.nodes[id].items, cores);
    };
    let node = &submission.nodes[id];
    // Stopping a draw in its geometry would leave no half-drawn target, so that is only done if it can lose a race.
    let can_be_overtaken = match node.role {
        Role::Work => true,
        Role::Front { contested } => contested || crowded,
        Role::Pass | Role::Sync | Role::Observer => false,
    };
    if !can_be_overtaken {
        return advance(submission, id, node.items, cores);
    }
    let half = node.items / 2;
    submission.started.push(id);
    if half == 0 { Ok(()) } else { advance(submission, id, half, cores) }
}

/// Runs some items of the free node of highest rank. Unless it `keeps_rank`, it then draws a new one.
fn step_at_random(
    submission: &mut Submission,
    keeps_rank: bool,
    random: &mut Random,
    cores: &mut Cores,
) -> Result<(), Removal> {
    while let Some(Reverse(id)) = submission.fresh.pop() {
        submission.ranked.push((submission.nodes[id].rank, id));
    }
    let Some((rank, id)) = submission.ranked.pop() else { return Ok(()) };
    let node = &submission.nodes[id];
    let goal = node.items - random.below(node.items - node.items_done);
    if goal < node.items {
        submission.ranked.push((if keeps_rank { rank } else { random.next() }, id));
    }
    advance(submission, id, goal, cores)
}

/// Runs a node until it has done `goal` items, after what earlier draws and clears have left on the same tiles.
fn advance(submission: &mut Submission, id: NodeId, goal: usize, cores: &mut Cores) -> Result<(), Removal> {
    let node = &submission.nodes[id];
    let last_tile = node.task().filter(|_| goal > node.items_done).and_then(|task| task.tile(node.item_at(goal - 1)));
    let Some(bound) = last_tile.map(|tile| submission.tile_key(tile) + 1) else {
        return submission.run(&[(id, goal)], cores);
    };
    let (mut chain, mut visited) = (vec![id], 0);
    while let Some(&later) = chain.get(visited) {
        for position in 0..submission.nodes[later].earlier_on_tiles.len() {
            let earlier = submission.nodes[later].earlier_on_tiles[position] as usize;
            let done_below = &mut submission.nodes[earlier].tiles_done_below;
            if *done_below < bound {
                *done_below = bound;
                chain.push(earlier);
            }
        }
        visited += 1;
    }
    chain.sort_unstable();
    let goals: Vec<_> = chain.iter().map(|&id| (id, items_below(submission, id, bound))).collect();
    submission.run(&goals, cores)?;
    for id in chain {
        let nodes = &submission.nodes;
        let settled = nodes[id].finished
            && nodes[id].earlier_on_tiles.iter().all(|&earlier| nodes[earlier as usize].tiles_done_below == u64::MAX);
        let done_below = &mut submission.nodes[id].tiles_done_below;
        *done_below = if settled { u64::MAX } else { bound.max(*done_below) };
    }
    Ok(())
}

/// How many of a node's items are on tiles with keys below `bound`, or have run already.
fn items_below(submission: &Submission, id: NodeId, bound: u64) -> usize {
    let node = &submission.nodes[id];
    let below = |position: &usize| {
        node.task()
            .and_then(|task| task.tile(node.item_at(*position)))
            .is_some_and(|tile| submission.tile_key(tile) < bound)
    };
    node.items_done + (node.items_done..node.items).take_while(below).count()
}
