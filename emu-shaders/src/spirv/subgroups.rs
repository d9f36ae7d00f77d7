//! Subgroup instructions. A subgroup is a wave.

use rspirv::dr::{Instruction, Operand};
use rspirv::spirv::{GroupOperation, Op as Spirv};

use super::Translator;
use super::instruction::{Operands, Result};
use crate::ir::{Builder, Number, Op, Scan, Value, WaveOp};

fn combining(op: Spirv) -> Option<Op> {
    Some(match op {
        Spirv::GroupNonUniformIAdd => Op::IAdd,
        Spirv::GroupNonUniformFAdd => Op::FAdd,
        Spirv::GroupNonUniformIMul => Op::IMul,
        Spirv::GroupNonUniformFMul => Op::FMul,
        Spirv::GroupNonUniformSMin => Op::IMin,
        Spirv::GroupNonUniformUMin => Op::UMin,
        Spirv::GroupNonUniformFMin => Op::FMin,
        Spirv::GroupNonUniformSMax => Op::IMax,
        Spirv::GroupNonUniformUMax => Op::UMax,
        Spirv::GroupNonUniformFMax => Op::FMax,
        Spirv::GroupNonUniformBitwiseAnd | Spirv::GroupNonUniformLogicalAnd => Op::And,
        Spirv::GroupNonUniformBitwiseOr | Spirv::GroupNonUniformLogicalOr => Op::Or,
        Spirv::GroupNonUniformBitwiseXor | Spirv::GroupNonUniformLogicalXor => Op::Xor,
        _ => return None,
    })
}

impl Translator<'_> {
    pub(super) fn subgroup(&mut self, of: &Instruction) -> Result<Vec<Value>> {
        let operation =
            if let Some(Operand::GroupOperation(operation)) = of.operands.get(1) { Some(*operation) } else { None };
        let mut each = |first, count, apply: &dyn Fn(&mut Builder, &[Value], Number) -> Value| {
            self.by_component(of, first, (count, apply))
        };
        let relative = |op| {
            move |ir: &mut Builder, x: &[Value], of: Number| {
                let own = ir.wave(WaveOp::LaneIndex, &[]);
                let lane = ir.op(op, &[own, x[1]]);
                ir.wave_read_lane(of.width, x[0], lane)
            }
        };
        match (of.op(), combining(of.op()), operation) {
            (_, Some(op), Some(GroupOperation::Reduce)) => {
                each(2, 1, &|ir, x, of| ir.wave_scan(Scan::All, of, op, x[0]))
            }
            (_, Some(op), Some(GroupOperation::ExclusiveScan)) => {
                each(2, 1, &|ir, x, of| ir.wave_scan(Scan::Below, of, op, x[0]))
            }
            (_, Some(op), Some(GroupOperation::InclusiveScan)) => each(2, 1, &|ir, x, of| {
                let below = ir.wave_scan(Scan::Below, of, op, x[0]);
                ir.apply(of.width, op, &[below, x[0]])
            }),
            (Spirv::GroupNonUniformAll, ..) => each(1, 1, &|ir, x, _| ir.wave(WaveOp::Reduce(Op::And), x)),
            (Spirv::GroupNonUniformAny, ..) => each(1, 1, &|ir, x, _| ir.wave(WaveOp::Reduce(Op::Or), x)),
            (Spirv::GroupNonUniformBroadcastFirst, ..) => each(1, 1, &|ir, x, of| ir.wave_read_first(of.width, x[0])),
            (Spirv::GroupNonUniformBroadcast | Spirv::GroupNonUniformShuffle, ..) => {
                each(1, 2, &|ir, x, of| ir.wave_read_lane(of.width, x[0], x[1]))
            }
            (Spirv::GroupNonUniformShuffleXor, ..) => each(1, 2, &relative(Op::Xor)),
            (Spirv::GroupNonUniformShuffleUp, ..) => each(1, 2, &relative(Op::ISub)),
            (Spirv::GroupNonUniformShuffleDown, ..) => each(1, 2, &relative(Op::IAdd)),
            (Spirv::GroupNonUniformQuadBroadcast, ..) => each(1, 2, &|ir, x, of| ir.quad_read(of.width, x[0], x[1])),
            (Spirv::GroupNonUniformQuadSwap, ..) => {
                each(1, 2, &|ir, x, of| ir.quad_swap(of.width, x[0], ir.as_constant(x[1]).unwrap_or(0) as u8 % 3 + 1))
            }
            (Spirv::GroupNonUniformElect, ..) => Ok(vec![self.ir.wave_is_first_lane()]),
            (Spirv::GroupNonUniformAllEqual, ..) => {
                let same = each(1, 1, &|ir, x, of| ir.wave_all_equal(of, x[0]))?;
                Ok(vec![self.ir.reduce(Op::And, &same)])
            }
            (Spirv::GroupNonUniformBallot, ..) => {
                let condition = self.word(of, 1)?;
                Ok(self.ir.wave_ballot(condition).into())
            }
            (Spirv::GroupNonUniformBallotBitCount, _, Some(operation)) => self.count_ballot(of, operation),
            _ => of.unsupported(),
        }
    }

    fn count_ballot(&mut self, of: &Instruction, operation: GroupOperation) -> Result<Vec<Value>> {
        let (ballot, ir) = (self.words(of, 2)?, &mut self.ir);
        let lane = ir.wave(WaveOp::LaneIndex, &[]);
        let end = match operation {
            GroupOperation::ExclusiveScan => lane,
            GroupOperation::InclusiveScan => ir.op_uint(Op::IAdd, lane, 1),
            _ => ir.uint(crate::lanes::LANES as u32),
        };
        let count = |(first, word): (u32, Value)| {
            // Shifts out the lanes from `end` on.
            let limit = ir.uint(first + 32);
            let excess = ir.op(Op::ISub, &[limit, end]);
            let excess = ir.op_uint(Op::IMax, excess, 0);
            let kept = [ir.op(Op::Shl, &[word, excess]), ir.op_uint(Op::ILt, excess, 32)];
            let kept = ir.op(Op::And, &kept);
            ir.op(Op::CountBits, &[kept])
        };
        let counts: Vec<Value> = [0, 32].into_iter().zip(ballot).map(count).collect();
        Ok(vec![ir.reduce(Op::IAdd, &counts)])
    }
}
