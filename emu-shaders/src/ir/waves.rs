//! Operations across the lanes of a wave, on numbers of any width.

use super::builder::Builder;
use super::effect::{Effect, WaveOp};
use super::op::Op::{self, *};
use super::{Number, TRUE, Value, Width};
use crate::reflection::ScalarKind;

/// The active lanes whose values a lane combines.
#[derive(Clone, Copy)]
pub enum Scan {
    All,
    Below,
    /// Those below it in a mask of two words.
    BelowAmong([Value; 2]),
}

impl Builder {
    pub fn wave(&mut self, op: WaveOp, args: &[Value]) -> Value {
        self.effect_value(Effect::Wave(op), args)
    }

    /// Combines lanes in their order. Numbers of 16 bits are rounded once, at the end.
    pub fn wave_scan(&mut self, scan: Scan, of: Number, op: Op, x: Value) -> Value {
        let kind = if matches!(op, IMin | IMax) { ScalarKind::Int } else { of.kind };
        let (of, wide) = (Number { kind, ..of }, Number::new(kind, of.width.max(Width::Word)));
        let (x, identity) = (self.convert(x, of, wide), self.identity(op, wide));
        let result = match (scan, wide.width) {
            (Scan::All, Width::Word) => self.wave(WaveOp::Reduce(op), &[x]),
            (Scan::Below, Width::Word) => self.wave(WaveOp::Prefix(op), &[x, identity]),
            (_, width) => {
                let among = if let Scan::BelowAmong(mask) = scan { mask } else { [self.uint(TRUE); 2] };
                let args = [self.split(x), self.split(identity), among];
                let effect = Effect::Wave(WaveOp::Combine { op, width, only_below: !matches!(scan, Scan::All) });
                let words = self.effect(effect, args.as_flattened(), 2);
                if width == Width::Long { self.join(words[0], words[1]) } else { words[0] }
            }
        };
        self.convert(result, wide, of)
    }

    fn identity(&mut self, op: Op, of: Number) -> Value {
        match op {
            FMul | IMul => self.number_near(of, 1.0),
            FMin | IMin => self.number_near(of, f64::INFINITY),
            FMax | IMax => self.number_near(of, f64::NEG_INFINITY),
            And | UMin => self.number(of, u64::MAX),
            _ => self.uint(0),
        }
    }

    pub fn wave_count(&mut self, scan: Scan, condition: Value) -> Value {
        let one = self.op_uint(And, condition, 1);
        self.wave_scan(scan, Number::UINT, IAdd, one)
    }

    /// Four words, of which a wave fills two.
    pub fn wave_ballot(&mut self, condition: Value) -> [Value; 4] {
        let lanes = self.effect(Effect::Wave(WaveOp::Ballot), &[condition], 2);
        self.padded(&lanes)
    }

    /// The active lanes that hold the same bits in all the values, as a ballot.
    pub fn wave_match(&mut self, width: Width, values: &[Value]) -> [Value; 4] {
        let words: Vec<Value> = match width {
            Width::Long => values.iter().flat_map(|&value| self.split(value)).collect(),
            _ => values.to_vec(),
        };
        let lanes = self.effect(Effect::Wave(WaveOp::Match(words.len())), &words, 2);
        self.padded(&lanes)
    }

    pub fn wave_read_first(&mut self, width: Width, x: Value) -> Value {
        self.by_word(width, x, |ir, word| ir.wave(WaveOp::ReadFirst, &[word]))
    }

    pub fn wave_read_lane(&mut self, width: Width, x: Value, lane: Value) -> Value {
        self.by_word(width, x, |ir, word| ir.wave(WaveOp::ReadLane, &[word, lane]))
    }

    pub fn wave_is_first_lane(&mut self) -> Value {
        let lane = self.wave(WaveOp::LaneIndex, &[]);
        let first = self.wave(WaveOp::ReadFirst, &[lane]);
        self.op(IEq, &[lane, first])
    }

    pub fn wave_all_equal(&mut self, of: Number, x: Value) -> Value {
        let first = self.wave_read_first(of.width, x);
        let same = self.apply(of.width, of.choose([FEq, IEq, IEq]), &[x, first]);
        self.wave(WaveOp::Reduce(And), &[same])
    }

    /// The value in the quad's lane whose position differs by `flip`: 1 across x, 2 across y, 3 diagonally.
    pub fn quad_swap(&mut self, width: Width, x: Value, flip: u8) -> Value {
        self.by_word(width, x, |ir, word| ir.effect_value(Effect::Quad([0, 1, 2, 3].map(|lane| lane ^ flip)), &[word]))
    }

    pub fn quad_read(&mut self, width: Width, x: Value, lane: Value) -> Value {
        let lane = self.op_uint(And, lane, 3);
        self.by_word(width, x, |ir, word| {
            let first = ir.effect_value(Effect::Quad([0; 4]), &[word]);
            (1..4).fold(first, |chosen, candidate: u8| {
                let value = ir.effect_value(Effect::Quad([candidate; 4]), &[word]);
                let wanted = ir.op_uint(IEq, lane, candidate.into());
                ir.select(wanted, value, chosen)
            })
        })
    }

    /// Combines a boolean over the quad with `And` or `Or`.
    pub fn quad_vote(&mut self, op: Op, condition: Value) -> Value {
        [1, 2].into_iter().fold(condition, |vote, flip| {
            let other = self.quad_swap(Width::Word, vote, flip);
            self.op(op, &[vote, other])
        })
    }
}
