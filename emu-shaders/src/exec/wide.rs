//! Operations on 64-bit numbers, a lane at a time.

use smallvec::SmallVec;

use super::moves::Operands;
use crate::ir::wide::{WideOp, evaluate};
use crate::lanes::{Lanes, Mask, each_lane};
use crate::resources::AtomicOp;

pub fn run(op: WideOp, operands: &Operands, count: usize, mask: Mask, results: &mut [Lanes]) {
    results.fill(Lanes::ZERO);
    for lane in each_lane(mask) {
        let words: SmallVec<[u32; 6]> = (0..count).map(|position| operands.arg(position).0[lane]).collect();
        results.iter_mut().zip(evaluate(op, &words)).for_each(|(result, word)| result.0[lane] = word);
    }
}

/// An atomic on groupshared memory, whose low and high words lie in these two parts of it.
pub fn shared_atomic(op: AtomicOp, [low, high]: [&mut [u32]; 2], operands: &Operands, mask: Mask, old: &mut [Lanes]) {
    old.fill(Lanes::ZERO);
    let long = |low: u32, high: u32| u64::from(low) | u64::from(high) << 32;
    for lane in each_lane(mask) {
        let [index, value, value_high, compare, compare_high] = operands.args(0).map(|lanes| lanes.0[lane]);
        let (Some(low), Some(high)) = (low.get_mut(index as usize), high.get_mut(index as usize)) else { continue };
        (old[0].0[lane], old[1].0[lane]) = (*low, *high);
        let new = op.apply_long(long(*low, *high), long(value, value_high), long(compare, compare_high));
        (*low, *high) = (new as u32, (new >> 32) as u32);
    }
}
