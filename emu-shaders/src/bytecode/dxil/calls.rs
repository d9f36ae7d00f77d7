//! Calls of DXIL's operations, and those of them that only compute.

use super::Translator;
use super::model::{Call, Item, Shape};
use super::module::{TypeId, ValueId, malformed};
use super::opcode::Opcode::{self, *};
use crate::bytecode::emitter::{Emitter, Result};
use crate::ir::wide::WideOp;
use crate::ir::{Builder, Effect, Number, Op, Scan, Value, WaveOp, Width};
use crate::lanes::LANES;
use crate::reflection::ScalarKind::{Float, Int, Uint};

impl Translator<'_> {
    pub(super) fn call(
        &mut self,
        callee: ValueId,
        returns: TypeId,
        args: &[ValueId],
        result: Option<ValueId>,
    ) -> Result<Item> {
        let name = self.module.names.get(&callee.into()).map_or("a function with no name", String::as_str);
        let Some((&number, args)) = args.split_first().filter(|_| name.starts_with("dx.op.")) else {
            return Err(format!("calls are not supported, and '{}' is not inlined", name.escape_debug()));
        };
        let number = self.value(number).map(|number| self.out.ir.as_constant(number))?.unwrap_or(0);
        let opcode = Opcode::of(number)
            .ok_or_else(|| format!("operation {number}, '{}', is not supported", name.escape_debug()))?;
        let (items, shape) =
            (args.iter().map(|&arg| self.item(arg)).collect::<Result<Vec<_>>>()?, self.shape_of(returns)?);
        if let Shape::Handle(_) = shape {
            return self.handle(opcode, &items);
        }
        let words: Vec<Value> = items.iter().map(|item| item.word()).collect::<Result<_>>()?;
        let (gives, count) = match &shape {
            Shape::Tuple(numbers) => (numbers.first().copied().unwrap_or(Number::UINT), numbers.len()),
            Shape::Scalar(number) => (*number, 1),
            _ => return malformed(format!("the result of {opcode:?}")),
        };
        let wants_status = result.is_some_and(|result| self.wants_status.contains(&result));
        let call = Call { opcode, items: &items, words: &words, gives, count, wants_status };
        let found = match compute(&mut self.out, &call) {
            Some(words) => Some(words),
            None if matches!(items.first(), Some(Item { shape: Shape::Handle(_), .. })) => self.resource_call(&call)?,
            None if let Some(word) = across_lanes(&mut self.out.ir, &call) => Some(word),
            None if matches!(opcode, RayQuery | TraceRayInline) => Some(self.ray_query(&call)?),
            None => self.stage_call(&call)?,
        };
        match found {
            Some(words) if words.len() == count => Ok(Item { shape, words: words.into() }),
            _ => malformed(format!("a call of {opcode:?}")),
        }
    }

    fn ray_query(&mut self, call: &Call) -> Result<Vec<Value>> {
        match (call.opcode, call.items) {
            (TraceRayInline, [_, scene, ..]) => {
                let scene = self.resource(scene)?;
                Ok(self.out.access(crate::ir::Access::TraceRay, scene, &call.words[2..], 0))
            }
            _ => Ok(self.out.ir.effect(Effect::RayQuery, call.words, call.count)),
        }
    }
}

/// Those that are one operation at any width.
fn operation(opcode: Opcode) -> Option<Op> {
    Some(match opcode {
        FAbs => Op::FAbs,
        Saturate => Op::Saturate,
        Cos => Op::Cos,
        Sin => Op::Sin,
        Exp => Op::Exp2,
        Frc => Op::Frac,
        Log => Op::Log2,
        Sqrt => Op::Sqrt,
        Rsqrt => Op::Rsqrt,
        RoundNe => Op::Round,
        RoundNi => Op::Floor,
        RoundPi => Op::Ceil,
        RoundZ => Op::Trunc,
        Bfrev => Op::ReverseBits,
        Countbits => Op::CountBits,
        FMax => Op::FMax,
        FMin => Op::FMin,
        IMax => Op::IMax,
        IMin => Op::IMin,
        UMax => Op::UMax,
        UMin => Op::UMin,
        LegacyF32ToF16 => Op::FToHalf,
        LegacyF16ToF32 => Op::HalfToF,
        _ => return None,
    })
}

fn function_of_float(opcode: Opcode) -> Option<fn(&mut Builder, Value) -> Value> {
    Some(match opcode {
        Tan => Builder::tan,
        Acos => Builder::acos,
        Asin => Builder::asin,
        Atan => Builder::atan,
        Hcos => Builder::cosh,
        Hsin => Builder::sinh,
        Htan => Builder::tanh,
        _ => return None,
    })
}

fn compute(out: &mut Emitter, call: &Call) -> Option<Vec<Value>> {
    let (&Call { opcode, words, gives, .. }, of, ir) = (call, call.number(0), &mut out.ir);
    let word = match (opcode, words) {
        _ if let Some(op) = operation(opcode).filter(|op| op.arity() == words.len()) => ir.apply(of.width, op, words),
        (_, &[x]) if let Some(function) = function_of_float(opcode) => {
            let result = function(ir, x);
            ir.narrow(result, gives)
        }
        (IsNaN, &[x]) => ir.apply(of.width, Op::FNe, &[x, x]),
        (IsInf, &[x]) => ir.against_infinity(of, Op::FEq, x),
        (IsFinite, &[x]) => ir.against_infinity(of, Op::FLt, x),
        (IsNormal, &[x]) => {
            let least = ir.float(if of.width == Width::Short { 1.0 / 16384.0 } else { f32::MIN_POSITIVE });
            let magnitude = ir.absolute(of, x);
            let bounds = [ir.op(Op::FLe, &[least, magnitude]), ir.against_infinity(of, Op::FLt, x)];
            ir.op(Op::And, &bounds)
        }
        (FirstbitLo, &[x]) => ir.lowest_bit(of.width, x),
        (FirstbitHi, &[x]) => ir.highest_bit_from_top(of, x),
        (FirstbitSHi, &[x]) => ir.highest_bit_from_top(Number { kind: Int, ..of }, x),
        (FMad | IMad | UMad, &[a, b, c]) => ir.multiply_add(of, [a, b, c]),
        (Fma, [_, _, _]) => ir.wide(WideOp::Fma, words),
        (Msad, &[a, b, c]) => ir.masked_differences([a, b, c]),
        (Ibfe | Ubfe, &[a, b, c]) if of.width == Width::Word => {
            ir.extract_field(if opcode == Ibfe { Op::IShr } else { Op::UShr }, [a, b, c])
        }
        (Bfi, &[a, b, c, d]) => ir.insert_field([a, b, c, d]),
        (Dot2 | Dot3 | Dot4, [_, _, ..]) => ir.dot_of(of, &words[..words.len() / 2], &words[words.len() / 2..]),
        (Dot2AddHalf, &[sum, ax, ay, bx, by]) => {
            let dot = ir.dot(&[ax, ay], &[bx, by]);
            ir.add(sum, dot)
        }
        (Dot4AddI8Packed | Dot4AddU8Packed, &[sum, a, b]) => ir.dot_of_bytes([a, b, sum], opcode == Dot4AddI8Packed),
        (MakeDouble, &[low, high]) => ir.join(low, high),
        (
            BitcastI16toF16 | BitcastF16toI16 | BitcastI32toF32 | BitcastF32toI32 | BitcastI64toF64 | BitcastF64toI64,
            &[x],
        ) => ir.reinterpret(x, of, gives),
        (LegacyDoubleToFloat | LegacyDoubleToUInt32, &[x]) => ir.convert(x, of, gives),
        (LegacyDoubleToSInt32, &[x]) => ir.convert(x, of, Number::INT),
        (CheckAccessFullyMapped, &[status]) => ir.op_uint(Op::INe, status, 0),
        (Pack4x8, &[mode, x, y, z, w]) => {
            let range = [None, Some([0, 255]), Some([-128, 127])].get(ir.as_constant(mode)? as usize).copied()?;
            let words = [x, y, z, w].map(|x| ir.word_from(x, Number { kind: Int, ..call.number(1) }));
            ir.pack_bytes(&words, range)
        }
        _ => return compute_several(out, call),
    };
    Some(vec![word])
}

fn compute_several(out: &mut Emitter, &Call { opcode, words, gives, .. }: &Call) -> Option<Vec<Value>> {
    Some(match (opcode, words) {
        (IMul | UMul, &[a, b]) => out.long_product(if opcode == IMul { Int } else { Uint }, a, b).into(),
        (UDiv, [_, _]) => [Op::UDiv, Op::URem].map(|op| out.ir.op(op, words)).into(),
        (UAddc | USubb, &[a, b]) => out.with_carry(if opcode == UAddc { Op::IAdd } else { Op::ISub }, a, b).into(),
        (SplitDouble, &[x]) => out.ir.split(x).into(),
        (Unpack4x8, &[mode, word]) => {
            let is_signed = out.ir.as_constant(mode)? == 1;
            out.ir.unpack_bytes(word, is_signed).map(|byte| out.ir.narrow(byte, gives)).into()
        }
        _ => return None,
    })
}

fn across_lanes(ir: &mut Builder, call: &Call) -> Option<Vec<Value>> {
    let (&Call { opcode, words, .. }, of) = (call, call.number(0));
    // `table` has the operation for each mode, on floats, signed and unsigned integers.
    let scan = |ir: &mut Builder, scan: Scan, table: &[[Op; 3]], mode: Value, is_unsigned: Option<Value>| {
        let is_signed = of.kind != Float && is_unsigned.and_then(|flag| ir.as_constant(flag)) == Some(0);
        let (of, ops) =
            (if is_signed { Number { kind: Int, ..of } } else { of }, *table.get(ir.as_constant(mode)? as usize)?);
        Some(ir.wave_scan(scan, of, of.choose(ops), words[0]))
    };
    let (sum, product) = ([Op::FAdd, Op::IAdd, Op::IAdd], [Op::FMul, Op::IMul, Op::IMul]);
    let arithmetic = [sum, product, [Op::FMin, Op::IMin, Op::UMin], [Op::FMax, Op::IMax, Op::UMax]];
    let bitwise @ [and, or, xor] = [Op::And, Op::Or, Op::Xor].map(|op| [op; 3]);
    let word = match (opcode, words) {
        (WaveIsFirstLane, []) => ir.wave_is_first_lane(),
        (WaveGetLaneIndex, []) => ir.wave(WaveOp::LaneIndex, &[]),
        (WaveGetLaneCount, []) => ir.uint(LANES as u32),
        (IsHelperLane, []) => ir.wave(WaveOp::IsHelper, &[]),
        (WaveAnyTrue, [_]) => ir.wave(WaveOp::Reduce(Op::Or), words),
        (WaveAllTrue, [_]) => ir.wave(WaveOp::Reduce(Op::And), words),
        (WaveActiveAllEqual, &[x]) => ir.wave_all_equal(of, x),
        (WaveActiveBallot, &[condition]) => return Some(ir.wave_ballot(condition).into()),
        (WaveMatch, [_]) => return Some(ir.wave_match(of.width, words).into()),
        (WaveReadLaneAt, &[x, lane]) => ir.wave_read_lane(of.width, x, lane),
        (WaveReadLaneFirst, &[x]) => ir.wave_read_first(of.width, x),
        (WaveActiveOp, &[_, mode, sign]) => scan(ir, Scan::All, &arithmetic, mode, Some(sign))?,
        (WavePrefixOp, &[_, mode, sign]) => scan(ir, Scan::Below, &arithmetic, mode, Some(sign))?,
        (WaveActiveBit, &[_, mode]) => scan(ir, Scan::All, &bitwise, mode, None)?,
        (WaveMultiPrefixOp, &[_, low, high, _, _, mode, _]) => {
            scan(ir, Scan::BelowAmong([low, high]), &[sum, and, or, xor, product], mode, None)?
        }
        (WaveAllBitCount, &[condition]) => ir.wave_count(Scan::All, condition),
        (WavePrefixBitCount, &[condition]) => ir.wave_count(Scan::Below, condition),
        (WaveMultiPrefixBitCount, &[condition, low, high, _, _]) => {
            ir.wave_count(Scan::BelowAmong([low, high]), condition)
        }
        (QuadReadLaneAt, &[x, lane]) => ir.quad_read(of.width, x, lane),
        (QuadOp, &[x, direction]) => {
            ir.quad_swap(of.width, x, ir.as_constant(direction).filter(|&direction| direction < 3)? as u8 + 1)
        }
        _ => return None,
    };
    Some(vec![word])
}
