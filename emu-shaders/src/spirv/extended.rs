//! The instruction set `GLSL.std.450`.

use std::f32::consts::PI;

use rspirv::dr::Instruction;
use rspirv::spirv::GlslStd450Op as Glsl;

use super::Translator;
use super::arithmetic::Component;
use super::instruction::{Operands, Result};
use crate::ir::wide::WideOp;
use crate::ir::{Builder, Number, Op, Value, Width};
use crate::reflection::ScalarKind;

/// Operands follow the set and the instruction.
const FIRST: usize = 2;

/// Those that are exact at every width.
fn exact(op: Glsl) -> Option<Component> {
    Some(match op {
        Glsl::FAbs => (1, |ir, x, of| ir.absolute(of, x[0])),
        Glsl::SAbs => (1, |ir, x, of| ir.absolute(signed(of), x[0])),
        Glsl::SSign | Glsl::FSign => (1, |ir, x, of| {
            let of = if of.kind == ScalarKind::Float { of } else { signed(of) };
            let sign = ir.sign(of, x[0]);
            ir.convert(sign, Number::INT, of)
        }),
        Glsl::FindILsb => (1, |ir, x, of| ir.lowest_bit(of.width, x[0])),
        Glsl::FindSMsb => (1, |ir, x, of| ir.highest_bit(signed(of), x[0])),
        Glsl::FClamp | Glsl::NClamp => (3, |ir, x, of| match [x[1], x[2]].map(|bound| ir.as_constant(bound)) {
            [Some(0), Some(one)] if one == 1f32.to_bits() && of.width != Width::Long => ir.op(Op::Saturate, &x[..1]),
            _ => ir.clamp(of, [x[0], x[1], x[2]]),
        }),
        Glsl::SClamp => (3, |ir, x, of| ir.clamp(signed(of), [x[0], x[1], x[2]])),
        Glsl::UClamp => (3, |ir, x, of| ir.clamp(Number { kind: ScalarKind::Uint, ..of }, [x[0], x[1], x[2]])),
        Glsl::Fma => (3, |ir, x, of| match of.width {
            Width::Long => ir.wide(WideOp::Fma, x),
            _ => ir.multiply_add(of, [x[0], x[1], x[2]]),
        }),
        _ => return None,
    })
}

fn signed(of: Number) -> Number {
    Number { kind: ScalarKind::Int, ..of }
}

/// Those that are one operation.
fn operation(op: Glsl) -> Option<Op> {
    Some(match op {
        Glsl::Round | Glsl::RoundEven => Op::Round,
        Glsl::Trunc => Op::Trunc,
        Glsl::Floor => Op::Floor,
        Glsl::Ceil => Op::Ceil,
        Glsl::Fract => Op::Frac,
        Glsl::Sqrt => Op::Sqrt,
        Glsl::FindUMsb => Op::HighBit,
        Glsl::FMin | Glsl::NMin => Op::FMin,
        Glsl::FMax | Glsl::NMax => Op::FMax,
        Glsl::SMin => Op::IMin,
        Glsl::SMax => Op::IMax,
        Glsl::UMin => Op::UMin,
        Glsl::UMax => Op::UMax,
        _ => return None,
    })
}

/// How many operands it takes, and what it makes of them as 32-bit floats.
type OfFloats = (usize, fn(&mut Builder, &[Value]) -> Value);

fn of_floats(op: Glsl) -> Option<OfFloats> {
    Some(match op {
        Glsl::Radians => (1, |ir, x| ir.op_float(Op::FMul, x[0], PI / 180.0)),
        Glsl::Degrees => (1, |ir, x| ir.op_float(Op::FMul, x[0], 180.0 / PI)),
        Glsl::Sin => (1, |ir, x| ir.op(Op::Sin, x)),
        Glsl::Cos => (1, |ir, x| ir.op(Op::Cos, x)),
        Glsl::Tan => (1, |ir, x| ir.tan(x[0])),
        Glsl::Asin => (1, |ir, x| ir.asin(x[0])),
        Glsl::Acos => (1, |ir, x| ir.acos(x[0])),
        Glsl::Atan => (1, |ir, x| ir.atan(x[0])),
        Glsl::Sinh => (1, |ir, x| ir.sinh(x[0])),
        Glsl::Cosh => (1, |ir, x| ir.cosh(x[0])),
        Glsl::Tanh => (1, |ir, x| ir.tanh(x[0])),
        Glsl::Exp => (1, |ir, x| ir.exp(x[0])),
        Glsl::Log => (1, |ir, x| ir.log(x[0])),
        Glsl::Exp2 => (1, |ir, x| ir.op(Op::Exp2, x)),
        Glsl::Log2 => (1, |ir, x| ir.op(Op::Log2, x)),

        Glsl::InverseSqrt => (1, |ir, x| ir.op(Op::Rsqrt, x)),
        Glsl::Atan2 => (2, |ir, x| ir.atan2(x[0], x[1])),
        Glsl::Pow => (2, |ir, x| ir.pow(x[0], x[1])),
        Glsl::Step => (2, |ir, x| ir.step(x[0], x[1])),
        Glsl::Ldexp => (2, |ir, x| {
            let exponent = ir.op(Op::IToF, &x[1..]);
            ir.ldexp(x[0], exponent)
        }),
        Glsl::FMix => (3, |ir, x| ir.lerp(x[0], x[1], x[2])),
        Glsl::SmoothStep => (3, |ir, x| ir.smoothstep(x[0], x[1], x[2])),

        _ => return None,
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Unorm,
    Snorm,
    Half,
}

impl Encoding {
    fn scale(self, bits: u32) -> f32 {
        ((1u32 << (bits - u32::from(self == Self::Snorm))) - 1) as f32
    }

    fn pack(self, ir: &mut Builder, x: &[Value], bits: u32) -> Vec<Value> {
        let field = |(index, &x): (u32, &Value)| {
            let code = if self == Self::Half {
                ir.op(Op::FToHalf, &[x])
            } else {
                let bounds = [x, ir.float(if self == Self::Snorm { -1.0 } else { 0.0 }), ir.float(1.0)];
                let x = ir.clamp(Number::FLOAT, bounds);
                let scaled = ir.op_float(Op::FMul, x, self.scale(bits));
                [Op::Round, Op::FToI].into_iter().fold(scaled, |x, op| ir.op(op, &[x]))
            };
            let code = ir.op_uint(Op::And, code, (1 << bits) - 1);
            ir.op_uint(Op::Shl, code, index * bits)
        };
        let fields: Vec<Value> = (0..32 / bits).zip(x).map(field).collect();
        vec![ir.reduce(Op::Or, &fields)]
    }

    fn unpack(self, ir: &mut Builder, x: Value, bits: u32) -> Vec<Value> {
        let field = |index| {
            let top = ir.op_uint(Op::Shl, x, 32 - bits - index * bits);
            let code = ir.op_uint(if self == Self::Snorm { Op::IShr } else { Op::UShr }, top, 32 - bits);
            if self == Self::Half {
                return ir.op(Op::HalfToF, &[code]);
            }
            let whole = ir.op(Op::IToF, &[code]);
            let scaled = ir.op_float(Op::FDiv, whole, self.scale(bits));
            ir.op_float(Op::FMax, scaled, -1.0)
        };
        (0..32 / bits).map(field).collect()
    }
}

fn inverse(ir: &mut Builder, m: &[Value], n: usize) -> Vec<Value> {
    let determinant = ir.determinant(m, n);
    let cell = |i: usize| {
        let minor = ir.minor(m, n, i % n, i / n);
        let cofactor = if (i % n + i / n).is_multiple_of(2) { minor } else { ir.op(Op::FNeg, &[minor]) };
        ir.div(cofactor, determinant)
    };
    (0..n * n).map(cell).collect()
}

impl Translator<'_> {
    pub(super) fn extended(&mut self, of: &Instruction) -> Result<Vec<Value>> {
        let set = self.annotations.name(of.id(0)?);
        let Some(op) = Glsl::from_u32(of.literal(1)?).filter(|_| set == "GLSL.std.450") else {
            return Err(format!("the instruction set '{set}' is not supported"));
        };
        let (from, to) = (self.number(of, FIRST)?, self.result_type(of)?.number());
        if let Some(op) = operation(op) {
            return self.by_component(
                of,
                FIRST,
                (op.arity(), |ir: &mut Builder, x: &[Value], _| ir.apply(from.width, op, x)),
            );
        } else if let Some(component) = exact(op) {
            return self.by_component(of, FIRST, component);
        } else if matches!(op, Glsl::PackDouble2x32 | Glsl::UnpackDouble2x32) {
            return self.words(of, FIRST).map(|words| self.ir.regroup_bits(&words, from, to));
        } else if from.width == Width::Long {
            return Err(format!("{op:?} of GLSL.std.450 is not supported on 64-bit numbers"));
        }
        let floats = match of_floats(op) {
            Some((count, apply)) => {
                self.by_component(of, FIRST, (count, |ir: &mut Builder, x: &[Value], _| apply(ir, x)))?
            }
            None => self.of_vectors(of, op)?,
        };
        Ok(floats.into_iter().map(|float| self.ir.narrow(float, to)).collect())
    }

    fn of_vectors(&mut self, of: &Instruction, op: Glsl) -> Result<Vec<Value>> {
        let has_pointer = matches!(op, Glsl::Modf | Glsl::Frexp);
        let operands = self.spread(of, FIRST, if has_pointer { 1 } else { of.operands.len() - FIRST })?;
        let ir = &mut self.ir;
        Ok(match (op, &operands[..]) {
            (Glsl::Length, [x]) => vec![ir.length(x)],
            (Glsl::Distance, [a, b]) => vec![ir.distance(a, b)],
            (Glsl::Normalize, [x]) => ir.normalize(x),
            (Glsl::Cross, [a, b]) if a.len() == 3 => ir.cross(a, b),
            (Glsl::Reflect, [incident, normal]) => ir.reflect(incident, normal),
            (Glsl::Refract, [incident, normal, eta]) => ir.refract(incident, normal, eta[0]),
            (Glsl::FaceForward, [normal, incident, reference]) => ir.face_forward(normal, incident, reference),
            (Glsl::Determinant, [m]) if matches!(m.len(), 4 | 9 | 16) => vec![ir.determinant(m, m.len().isqrt())],
            (Glsl::MatrixInverse, [m]) if matches!(m.len(), 4 | 9 | 16) => inverse(ir, m, m.len().isqrt()),
            (Glsl::PackUnorm4x8, [x]) => Encoding::Unorm.pack(ir, x, 8),
            (Glsl::PackSnorm4x8, [x]) => Encoding::Snorm.pack(ir, x, 8),
            (Glsl::PackUnorm2x16, [x]) => Encoding::Unorm.pack(ir, x, 16),
            (Glsl::PackSnorm2x16, [x]) => Encoding::Snorm.pack(ir, x, 16),
            (Glsl::PackHalf2x16, [x]) => Encoding::Half.pack(ir, x, 16),
            (Glsl::UnpackUnorm4x8, [x]) => Encoding::Unorm.unpack(ir, x[0], 8),
            (Glsl::UnpackSnorm4x8, [x]) => Encoding::Snorm.unpack(ir, x[0], 8),
            (Glsl::UnpackUnorm2x16, [x]) => Encoding::Unorm.unpack(ir, x[0], 16),
            (Glsl::UnpackSnorm2x16, [x]) => Encoding::Snorm.unpack(ir, x[0], 16),
            (Glsl::UnpackHalf2x16, [x]) => Encoding::Half.unpack(ir, x[0], 16),
            (Glsl::Modf | Glsl::ModfStruct | Glsl::Frexp | Glsl::FrexpStruct, [x]) => {
                let split = |&x: &Value| match op {
                    Glsl::Frexp | Glsl::FrexpStruct => ir.frexp(x),
                    _ => {
                        let whole = ir.op(Op::Trunc, &[x]);
                        (ir.sub(x, whole), whole)
                    }
                };
                let (first, second): (Vec<_>, Vec<_>) = x.iter().map(split).unzip();
                if has_pointer {
                    return self.item(of.id(FIRST + 1)?).and_then(|to| self.store(&to, &second)).map(|()| first);
                }
                [first, second].concat()
            }
            _ => return Err(format!("{op:?} of GLSL.std.450 is not supported")),
        })
    }
}
