//! Every intrinsic by name.

use std::f32::consts::{LOG10_2, PI};

use super::signature::Intrinsic::*;
use super::signature::Takes::*;
use super::signature::{Component, Intrinsic, Special};
use crate::ScalarKind::{Bool, Float, Int, Uint};
use crate::hlsl::lower::convert::by_kind;
use crate::ir::Op::*;
use crate::ir::{Builder, Op, Value, WaveOp};
use crate::reflection::ScalarKind;

const MIN: [Op; 3] = [FMin, IMin, UMin];
const MAX: [Op; 3] = [FMax, IMax, UMax];
pub const ADD: [Op; 3] = [FAdd, IAdd, IAdd];
pub const MULTIPLY: [Op; 3] = [FMul, IMul, IMul];

const fn floats(arity: usize, apply: Component) -> Intrinsic {
    Each { arity, takes: Floats, gives: None, apply }
}

const fn each(arity: usize, takes: super::Takes, apply: Component) -> Intrinsic {
    Each { arity, takes, gives: None, apply }
}

const fn giving(gives: ScalarKind, takes: super::Takes, apply: Component) -> Intrinsic {
    Each { arity: 1, takes, gives: Some(gives), apply }
}

fn abs(ir: &mut Builder, x: &[Value], kind: ScalarKind) -> Value {
    match kind {
        Float => ir.op(FAbs, x),
        Int => ir.abs_int(x[0]),
        Uint | Bool => x[0],
    }
}

fn clamp(ir: &mut Builder, x: &[Value], kind: ScalarKind) -> Value {
    let raised = ir.op(by_kind(kind, MAX), &x[..2]);
    ir.op(by_kind(kind, MIN), &[raised, x[2]])
}

fn mad(ir: &mut Builder, x: &[Value], kind: ScalarKind) -> Value {
    let product = ir.op(by_kind(kind, MULTIPLY), &x[..2]);
    ir.op(by_kind(kind, ADD), &[product, x[2]])
}

fn count_lanes(ir: &mut Builder, condition: Value, op: WaveOp) -> Value {
    let (one, zero) = (ir.op_uint(And, condition, 1), ir.uint(0));
    ir.wave(op, &[one, zero])
}

fn lit(ir: &mut Builder, x: &[Vec<Value>]) -> Vec<Value> {
    let (diffuse, highlight, power, zero, one) = (x[0][0], x[1][0], x[2][0], ir.float(0.0), ir.float(1.0));
    let darker = ir.op(FMin, &[diffuse, highlight]);
    let (dark, specular) = (ir.op(FLt, &[darker, zero]), ir.pow(highlight, power));
    vec![one, ir.op(FMax, &[diffuse, zero]), ir.select(dark, zero, specular), one]
}

#[rustfmt::skip]
pub const INTRINSICS: &[(&str, Intrinsic)] = &[
    ("acos",       floats(1, |ir, x, _| ir.acos(x[0]))),
    ("asin",       floats(1, |ir, x, _| ir.asin(x[0]))),
    ("atan",       floats(1, |ir, x, _| ir.atan(x[0]))),
    ("atan2",      floats(2, |ir, x, _| ir.atan2(x[0], x[1]))),
    ("ceil",       floats(1, |ir, x, _| ir.op(Ceil, x))),
    ("cos",        floats(1, |ir, x, _| ir.op(Cos, x))),
    ("cosh",       floats(1, |ir, x, _| ir.cosh(x[0]))),
    ("degrees",    floats(1, |ir, x, _| ir.op_float(FMul, x[0], 180.0 / PI))),
    ("exp",        floats(1, |ir, x, _| ir.exp(x[0]))),
    ("exp2",       floats(1, |ir, x, _| ir.op(Exp2, x))),
    ("floor",      floats(1, |ir, x, _| ir.op(Floor, x))),
    ("fmod",       floats(2, |ir, x, _| ir.fmod(x[0], x[1]))),
    ("frac",       floats(1, |ir, x, _| ir.op(Frac, x))),
    ("ldexp",      floats(2, |ir, x, _| ir.ldexp(x[0], x[1]))),
    ("lerp",       floats(3, |ir, x, _| ir.lerp(x[0], x[1], x[2]))),
    ("log",        floats(1, |ir, x, _| ir.log(x[0]))),
    ("log10",      floats(1, |ir, x, _| ir.scaled_log2(x[0], LOG10_2))),
    ("log2",       floats(1, |ir, x, _| ir.op(Log2, x))),
    ("pow",        floats(2, |ir, x, _| ir.pow(x[0], x[1]))),
    ("radians",    floats(1, |ir, x, _| ir.op_float(FMul, x[0], PI / 180.0))),
    ("rcp",        floats(1, |ir, x, _| ir.rcp(x[0]))),
    ("round",      floats(1, |ir, x, _| ir.op(Round, x))),
    ("rsqrt",      floats(1, |ir, x, _| ir.op(Rsqrt, x))),
    ("saturate",   floats(1, |ir, x, _| ir.op(Saturate, x))),
    ("sin",        floats(1, |ir, x, _| ir.op(Sin, x))),
    ("sinh",       floats(1, |ir, x, _| ir.sinh(x[0]))),
    ("smoothstep", floats(3, |ir, x, _| ir.smoothstep(x[0], x[1], x[2]))),
    ("sqrt",       floats(1, |ir, x, _| ir.op(Sqrt, x))),
    ("step",       floats(2, |ir, x, _| ir.step(x[0], x[1]))),
    ("tan",        floats(1, |ir, x, _| ir.tan(x[0]))),
    ("tanh",       floats(1, |ir, x, _| ir.tanh(x[0]))),
    ("trunc",      floats(1, |ir, x, _| ir.op(Trunc, x))),

    ("ddx",        each(1, Quads, |ir, x, _| ir.derivative(x[0], false, false))),
    ("ddy",        each(1, Quads, |ir, x, _| ir.derivative(x[0], true, false))),
    ("ddx_coarse", each(1, Quads, |ir, x, _| ir.derivative(x[0], false, false))),
    ("ddy_coarse", each(1, Quads, |ir, x, _| ir.derivative(x[0], true, false))),
    ("ddx_fine",   each(1, Quads, |ir, x, _| ir.derivative(x[0], false, true))),
    ("ddy_fine",   each(1, Quads, |ir, x, _| ir.derivative(x[0], true, true))),
    ("fwidth",     each(1, Quads, |ir, x, _| ir.fwidth(x[0], false))),

    ("abs",          each(1, Numbers, abs)),
    ("clamp",        each(3, Numbers, clamp)),
    ("mad",          each(3, Numbers, mad)),
    ("max",          each(2, Numbers, |ir, x, kind| ir.op(by_kind(kind, MAX), x))),
    ("min",          each(2, Numbers, |ir, x, kind| ir.op(by_kind(kind, MIN), x))),
    ("and",          each(2, Booleans, |ir, x, _| ir.op(And, x))),
    ("or",           each(2, Booleans, |ir, x, _| ir.op(Or, x))),
    ("sign",         giving(Int, Numbers, |ir, x, kind| ir.sign(by_kind(kind, [FLt, ILt, ULt]), x[0]))),
    ("isfinite",     giving(Bool, Floats, |ir, x, _| ir.is_finite(x[0]))),
    ("isinf",        giving(Bool, Floats, |ir, x, _| ir.is_infinite(x[0]))),
    ("isnan",        giving(Bool, Floats, |ir, x, _| ir.op(FNe, &[x[0], x[0]]))),
    ("asfloat",      giving(Float, Numbers, |_, x, _| x[0])),
    ("asint",        giving(Int, Numbers, |_, x, _| x[0])),
    ("asuint",       giving(Uint, Numbers, |_, x, _| x[0])),
    ("f16tof32",     giving(Float, Integers, |ir, x, _| ir.op(HalfToF, x))),
    ("f32tof16",     giving(Uint, Floats, |ir, x, _| ir.op(FToHalf, x))),
    ("countbits",    giving(Uint, Integers, |ir, x, _| ir.op(CountBits, x))),
    ("reversebits",  each(1, Integers, |ir, x, _| ir.op(ReverseBits, x))),
    ("firstbitlow",  each(1, Integers, |ir, x, _| ir.low_bit(x[0]))),
    ("firstbithigh", each(1, Integers, |ir, x, kind| if kind == Int { ir.high_bit_signed(x[0]) } else { ir.op(HighBit, x) })),
    ("NonUniformResourceIndex", each(1, Anything, |_, x, _| x[0])),

    ("WaveActiveAllEqual",  giving(Bool, Anything, |ir, x, kind| ir.wave_all_equal(by_kind(kind, [FEq, IEq, IEq]), x[0]))),
    ("WaveActiveAllTrue",   each(1, Booleans, |ir, x, _| ir.wave(WaveOp::Reduce(And), x))),
    ("WaveActiveAnyTrue",   each(1, Booleans, |ir, x, _| ir.wave(WaveOp::Reduce(Or), x))),
    ("WaveActiveBitAnd",    each(1, Integers, |ir, x, _| ir.wave(WaveOp::Reduce(And), x))),
    ("WaveActiveBitOr",     each(1, Integers, |ir, x, _| ir.wave(WaveOp::Reduce(Or), x))),
    ("WaveActiveBitXor",    each(1, Integers, |ir, x, _| ir.wave(WaveOp::Reduce(Xor), x))),
    ("WaveActiveCountBits", giving(Uint, Booleans, |ir, x, _| count_lanes(ir, x[0], WaveOp::Reduce(IAdd)))),
    ("WaveActiveMax",       each(1, Numbers, |ir, x, kind| ir.wave(WaveOp::Reduce(by_kind(kind, MAX)), x))),
    ("WaveActiveMin",       each(1, Numbers, |ir, x, kind| ir.wave(WaveOp::Reduce(by_kind(kind, MIN)), x))),
    ("WaveActiveProduct",   each(1, Numbers, |ir, x, kind| ir.wave(WaveOp::Reduce(by_kind(kind, MULTIPLY)), x))),
    ("WaveActiveSum",       each(1, Numbers, |ir, x, kind| ir.wave(WaveOp::Reduce(by_kind(kind, ADD)), x))),
    ("WavePrefixCountBits", giving(Uint, Booleans, |ir, x, _| count_lanes(ir, x[0], WaveOp::Prefix(IAdd)))),
    ("WavePrefixProduct",   each(1, Numbers, |ir, x, kind| ir.wave_prefix(by_kind(kind, MULTIPLY), x[0]))),
    ("WavePrefixSum",       each(1, Numbers, |ir, x, kind| ir.wave_prefix(by_kind(kind, ADD), x[0]))),
    ("WaveReadLaneFirst",   each(1, Anything, |ir, x, _| ir.wave(WaveOp::ReadFirst, x))),
    ("QuadReadAcrossX",     each(1, Anything, |ir, x, _| ir.quad_swap(x[0], 1))),
    ("QuadReadAcrossY",     each(1, Anything, |ir, x, _| ir.quad_swap(x[0], 2))),
    ("QuadReadAcrossDiagonal", each(1, Anything, |ir, x, _| ir.quad_swap(x[0], 3))),
    ("WaveReadLaneAt",      FromLane(|ir, x, lane| ir.wave(WaveOp::ReadLane, &[x, lane]))),
    ("QuadReadLaneAt",      FromLane(Builder::quad_read)),
    ("WaveGetLaneCount",    Query(Uint, |ir| ir.uint(crate::lanes::LANES as u32))),
    ("WaveGetLaneIndex",    Query(Uint, |ir| ir.wave(WaveOp::LaneIndex, &[]))),
    ("WaveIsFirstLane",     Query(Bool, Builder::wave_is_first_lane)),

    ("cross",       Vectors { arity: 2, len: Some(3), apply: |ir, x| ir.cross(&x[0], &x[1]) }),
    ("distance",    Vectors { arity: 2, len: None, apply: |ir, x| vec![ir.distance(&x[0], &x[1])] }),
    ("dst",         Vectors { arity: 2, len: Some(4), apply: |ir, x| vec![ir.float(1.0), ir.mul(x[0][1], x[1][1]), x[0][2], x[1][3]] }),
    ("faceforward", Vectors { arity: 3, len: None, apply: |ir, x| ir.face_forward(&x[0], &x[1], &x[2]) }),
    ("length",      Vectors { arity: 1, len: None, apply: |ir, x| vec![ir.length(&x[0])] }),
    ("lit",         Vectors { arity: 3, len: Some(1), apply: lit }),
    ("normalize",   Vectors { arity: 1, len: None, apply: |ir, x| ir.normalize(&x[0]) }),
    ("reflect",     Vectors { arity: 2, len: None, apply: |ir, x| ir.reflect(&x[0], &x[1]) }),
    ("refract",     Vectors { arity: 3, len: None, apply: |ir, x| ir.refract(&x[0], &x[1], x[2][0]) }),

    ("all",              Other(1, Special::Reduce(And))),
    ("any",              Other(1, Special::Reduce(Or))),
    ("clip",             Other(1, Special::Clip)),
    ("D3DCOLORtoUBYTE4", Other(1, Special::ColourToBytes)),
    ("determinant",      Other(1, Special::Determinant)),
    ("dot",              Other(2, Special::Dot)),
    ("mul",              Other(2, Special::Multiply)),
    ("select",           Other(3, Special::Select)),
    ("transpose",        Other(1, Special::Transpose)),
    ("WaveActiveBallot", Other(1, Special::Ballot)),

    ("frexp",  TwoResults { arity: 2, apply: |ir, x| { let (mantissa, exponent) = ir.frexp(x); [mantissa, ir.op(IToF, &[exponent])] } }),
    ("modf",   TwoResults { arity: 2, apply: |ir, x| { let whole = ir.op(Trunc, &[x]); [ir.sub(x, whole), whole] } }),
    ("sincos", TwoResults { arity: 3, apply: |ir, x| [ir.op(Sin, &[x]), ir.op(Cos, &[x])] }),

    ("AllMemoryBarrier",                 Barrier { waits: false }),
    ("DeviceMemoryBarrier",              Barrier { waits: false }),
    ("GroupMemoryBarrier",               Barrier { waits: false }),
    ("AllMemoryBarrierWithGroupSync",    Barrier { waits: true }),
    ("DeviceMemoryBarrierWithGroupSync", Barrier { waits: true }),
    ("GroupMemoryBarrierWithGroupSync",  Barrier { waits: true }),

    ("InterlockedAdd", Atomic), ("InterlockedAnd", Atomic), ("InterlockedOr", Atomic), ("InterlockedXor", Atomic),
    ("InterlockedMin", Atomic), ("InterlockedMax", Atomic), ("InterlockedExchange", Atomic),
    ("InterlockedCompareExchange", Atomic), ("InterlockedCompareStore", Atomic),
];

/// How the names start of HLSL's functions that are absent.
#[rustfmt::skip]
pub const UNSUPPORTED: &[&str] = &[
    "abort", "asdouble", "asfloat16", "asint16", "asuint16", "CheckAccessFullyMapped", "DispatchMesh", "DispatchRays",
    "dot2add", "dot4add", "errorf", "EvaluateAttribute", "fma", "GetAttributeAtVertex", "GetRenderTargetSample",
    "IsHelperLane", "msad4", "noise", "printf", "SetMeshOutputCounts", "tex1D", "tex2D", "tex3D", "texCUBE", "TraceRay",
    "WaveMatch", "WaveMultiPrefix",
];
