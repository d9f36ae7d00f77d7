//! Wave and quad operations.

use super::interpreter::{canonical, evaluate};
use super::moves::{LANE_INDICES, Operands};
use crate::ir::wide::{self, WideOp};
use crate::ir::{Op, TRUE, WaveOp, Width};
use crate::lanes::{Lanes, Mask, each_lane};

pub fn wave(op: WaveOp, operands: &Operands, active: Mask, results: &mut [Lanes]) {
    let values = || each_lane(active).map(|lane| operands.arg(0).0[lane]);
    match op {
        WaveOp::LaneIndex => results[0] = LANE_INDICES,
        WaveOp::Ballot => {
            let condition = operands.arg(0);
            let set = each_lane(active).fold(0u64, |set, lane| set | u64::from(condition.0[lane] & 1) << lane);
            results.copy_from_slice(&[Lanes::splat(set as u32), Lanes::splat((set >> 32) as u32)]);
        }
        WaveOp::ReadFirst => results[0] = Lanes::splat(values().next().unwrap_or(0)),
        WaveOp::ReadLane => {
            let is_active = |lane: u32| active.checked_shr(lane).is_some_and(|bits| bits & 1 != 0);
            let [value, lanes] = operands.args(0);
            results[0].0 = lanes.0.map(|lane| if is_active(lane) { value.0[lane as usize] } else { 0 });
        }
        WaveOp::Reduce(op) => results[0] = Lanes::splat(values().reduce(|a, b| combine(op, a, b)).unwrap_or(0)),
        WaveOp::Prefix(op) => {
            let [value, identity] = operands.args(0);
            results[0] = *identity;
            let mut sum = identity.0[0];
            for lane in each_lane(active) {
                results[0].0[lane] = sum;
                sum = combine(op, sum, value.0[lane]);
            }
        }
        WaveOp::Combine { op, width, only_below } => {
            let pair = |first: usize, lane: usize| operands.args(first).map(|word: &Lanes| word.0[lane]);
            let combine = |a: [u32; 2], b: [u32; 2]| match width {
                Width::Long => wide::evaluate(WideOp::Plain(op), [a, b].as_flattened()),
                _ => [combine(op, a[0], b[0]), 0],
            };
            for_each_lane(active, results, |lane| {
                let [low, high] = pair(4, lane).map(u64::from);
                let among = (low | high << 32) & active & if only_below { (1 << lane) - 1 } else { Mask::MAX };
                each_lane(among).map(|other| pair(0, other)).reduce(combine).unwrap_or(pair(2, lane))
            });
        }
        WaveOp::Match(words) => for_each_lane(active, results, |lane| {
            let is_alike = |&other: &usize| (0..words).all(|at| operands.arg(at).0[other] == operands.arg(at).0[lane]);
            let alike = each_lane(active).filter(is_alike).fold(0u64, |set, other| set | 1 << other);
            [alike as u32, (alike >> 32) as u32]
        }),
        WaveOp::IsHelper => unreachable!("it needs the live lanes"),
    }
}

fn for_each_lane(active: Mask, results: &mut [Lanes], words: impl Fn(usize) -> [u32; 2]) {
    results.fill(Lanes::ZERO);
    for lane in each_lane(active) {
        [results[0].0[lane], results[1].0[lane]] = words(lane);
    }
}

pub fn booleans(mask: Mask) -> Lanes {
    Lanes(std::array::from_fn(|lane| if mask >> lane & 1 == 1 { TRUE } else { 0 }))
}

/// The common operations skip the interpreter.
fn combine(op: Op, a: u32, b: u32) -> u32 {
    match op {
        Op::IAdd => a.wrapping_add(b),
        Op::And => a & b,
        Op::Or => a | b,
        Op::UMin => a.min(b),
        Op::UMax => a.max(b),
        Op::FAdd => canonical(op, (f32::from_bits(a) + f32::from_bits(b)).to_bits()),
        _ => evaluate(op, &[a, b]),
    }
}

pub fn quad(pattern: [u8; 4], value: &Lanes, result: &mut Lanes) {
    for (to, from) in result.0.as_chunks_mut::<4>().0.iter_mut().zip(value.0.as_chunks::<4>().0) {
        *to = pattern.map(|lane| from[usize::from(lane & 3)]);
    }
}

/// Every lane of each quad that has a lane in `mask`.
pub fn whole_quads(mask: Mask) -> Mask {
    const FIRST_LANES: Mask = 0x1111_1111_1111_1111;
    ((mask | mask >> 1 | mask >> 2 | mask >> 3) & FIRST_LANES) * 0xf
}
