//! The instruction set `GLSL.std.450`.

use std::f32::consts::PI;

use rspirv::dr::Instruction;
use rspirv::spirv::GlslStd450Op as Glsl;

use super::Translator;
use super::arithmetic::Component;
use super::instruction::{Operands, Result};
use crate::ir::{Builder, Op, Value};

/// Operands follow the set and the instruction.
const FIRST: usize = 2;

fn component(op: Glsl) -> Option<Component> {
    Some(match op {
        Glsl::Round | Glsl::RoundEven => (1, |ir, x| ir.op(Op::Round, x)),
        Glsl::Trunc => (1, |ir, x| ir.op(Op::Trunc, x)),
        Glsl::Floor => (1, |ir, x| ir.op(Op::Floor, x)),
        Glsl::Ceil => (1, |ir, x| ir.op(Op::Ceil, x)),
        Glsl::Fract => (1, |ir, x| ir.op(Op::Frac, x)),
        Glsl::FAbs => (1, |ir, x| ir.op(Op::FAbs, x)),
        Glsl::SAbs => (1, |ir, x| ir.abs_int(x[0])),
        Glsl::SSign => (1, |ir, x| ir.sign(Op::ILt, x[0])),
        Glsl::FSign => (1, |ir, x| {
            let sign = ir.sign(Op::FLt, x[0]);
            ir.op(Op::IToF, &[sign])
        }),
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
        Glsl::Sqrt => (1, |ir, x| ir.op(Op::Sqrt, x)),
        Glsl::InverseSqrt => (1, |ir, x| ir.op(Op::Rsqrt, x)),
        Glsl::FindILsb => (1, |ir, x| ir.low_bit(x[0])),
        Glsl::FindSMsb => (1, |ir, x| ir.high_bit_signed(x[0])),
        Glsl::FindUMsb => (1, |ir, x| ir.op(Op::HighBit, x)),
        Glsl::Atan2 => (2, |ir, x| ir.atan2(x[0], x[1])),
        Glsl::Pow => (2, |ir, x| ir.pow(x[0], x[1])),
        Glsl::Step => (2, |ir, x| ir.step(x[0], x[1])),
        Glsl::Ldexp => (2, |ir, x| {
            let exponent = ir.op(Op::IToF, &x[1..]);
            ir.ldexp(x[0], exponent)
        }),
        Glsl::FMin | Glsl::NMin => (2, |ir, x| ir.op(Op::FMin, x)),
        Glsl::FMax | Glsl::NMax => (2, |ir, x| ir.op(Op::FMax, x)),
        Glsl::SMin => (2, |ir, x| ir.op(Op::IMin, x)),
        Glsl::SMax => (2, |ir, x| ir.op(Op::IMax, x)),
        Glsl::UMin => (2, |ir, x| ir.op(Op::UMin, x)),
        Glsl::UMax => (2, |ir, x| ir.op(Op::UMax, x)),
        Glsl::FClamp | Glsl::NClamp => (3, |ir, x| match [x[1], x[2]].map(|bound| ir.as_constant(bound)) {
            [Some(0), Some(one)] if one == 1f32.to_bits() => ir.op(Op::Saturate, &x[..1]),
            _ => clamp(ir, x, Op::FMax, Op::FMin),
        }),
        Glsl::SClamp => (3, |ir, x| clamp(ir, x, Op::IMax, Op::IMin)),
        Glsl::UClamp => (3, |ir, x| clamp(ir, x, Op::UMax, Op::UMin)),
        Glsl::FMix => (3, |ir, x| ir.lerp(x[0], x[1], x[2])),
        Glsl::SmoothStep => (3, |ir, x| ir.smoothstep(x[0], x[1], x[2])),
        Glsl::Fma => (3, |ir, x| ir.mad(x[0], x[1], x[2])),
        _ => return None,
    })
}

fn clamp(ir: &mut Builder, x: &[Value], max: Op, min: Op) -> Value {
    let raised = ir.op(max, &x[..2]);
    ir.op(min, &[raised, x[2]])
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
                let x = clamp(ir, &bounds, Op::FMax, Op::FMin);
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
        if let Some(component) = component(op) {
            return self.by_component(of, FIRST, component);
        }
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
