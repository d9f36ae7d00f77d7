//! Every intrinsic by name.

use std::f32::consts::{LOG10_2, PI};

use super::signature::Intrinsic::*;
use super::signature::Takes::*;
use super::signature::{self, Component, Gives, Intrinsic, Special, Takes};
use crate::ScalarKind::{Bool, Int, Uint};
use crate::ir::Op::*;
use crate::ir::wide::WideOp;
use crate::ir::{Builder, Number, Op, Scan, Value, WaveOp, Width};

const MIN: [Op; 3] = [FMin, IMin, UMin];
const MAX: [Op; 3] = [FMax, IMax, UMax];
const ADD: [Op; 3] = [FAdd, IAdd, IAdd];
const MULTIPLY: [Op; 3] = [FMul, IMul, IMul];
const INT16: Number = Number::new(Int, Width::Short);
const UINT16: Number = Number::new(Uint, Width::Short);

const fn floats(arity: usize, apply: Component) -> Intrinsic {
    each(arity, Floats, apply)
}

const fn each(arity: usize, takes: Takes, apply: Component) -> Intrinsic {
    Each { arity, takes, gives: Gives::Same, apply }
}

const fn giving(gives: Number, takes: Takes, apply: Component) -> Intrinsic {
    Each { arity: 1, takes, gives: Gives::Only(gives), apply }
}

fn rcp(ir: &mut Builder, x: &[Value], of: Number) -> Value {
    let one = ir.number_near(of, 1.0);
    ir.apply(of.width, FDiv, &[one, x[0]])
}

fn fma(ir: &mut Builder, x: &[Value], of: Number) -> Value {
    let doubles = [0, 1, 2].map(|position| ir.convert(x[position], of, Number::DOUBLE));
    let exact = ir.wide(WideOp::Fma, &doubles);
    ir.convert(exact, Number::DOUBLE, of)
}

fn unpack_shorts(ir: &mut Builder, word: Value, to: Number) -> Vec<Value> {
    ir.unpack_bytes(word, to.kind == Int).map(|byte| ir.narrow(byte, to)).into()
}

/// Slides the reference along the eight bytes of the source.
fn msad4(ir: &mut Builder, x: &[Vec<Value>]) -> Vec<Value> {
    let source = ir.join(x[1][0], x[1][1]);
    let at = |(bytes, &sum): (u32, &Value)| {
        let shift = ir.uint(8 * bytes);
        let window = ir.apply(Width::Long, UShr, &[source, shift]);
        ir.masked_differences([x[0][0], window, sum])
    };
    (0..).zip(&x[2]).map(at).collect()
}

fn add_uint64(ir: &mut Builder, x: &[Value], y: &[Value]) -> Vec<Value> {
    let operands = [ir.join(x[0], x[1]), ir.join(y[0], y[1])];
    let sum = ir.apply(Width::Long, IAdd, &operands);
    ir.split(sum).into()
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
    ("fmod",       floats(2, |ir, x, _| ir.remainder(Width::Word, Trunc, x[0], x[1]))),
    ("frac",       floats(1, |ir, x, _| ir.op(Frac, x))),
    ("ldexp",      floats(2, |ir, x, _| ir.ldexp(x[0], x[1]))),
    ("lerp",       floats(3, |ir, x, _| ir.lerp(x[0], x[1], x[2]))),
    ("log",        floats(1, |ir, x, _| ir.log(x[0]))),
    ("log10",      floats(1, |ir, x, _| ir.scaled_log2(x[0], LOG10_2))),
    ("log2",       floats(1, |ir, x, _| ir.op(Log2, x))),
    ("pow",        floats(2, |ir, x, _| ir.pow(x[0], x[1]))),
    ("radians",    floats(1, |ir, x, _| ir.op_float(FMul, x[0], PI / 180.0))),
    ("rcp",        each(1, FloatsOfAnyWidth, rcp)),
    ("round",      floats(1, |ir, x, _| ir.op(Round, x))),
    ("rsqrt",      floats(1, |ir, x, _| ir.op(Rsqrt, x))),
    ("saturate",   each(1, FloatsOfAnyWidth, |ir, x, of| ir.apply(of.width, Saturate, x))),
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

    ("abs",          each(1, Numbers, |ir, x, of| ir.absolute(of, x[0]))),
    ("clamp",        each(3, Numbers, |ir, x, of| ir.clamp(of, [x[0], x[1], x[2]]))),
    ("fma",          each(3, FloatsOfAnyWidth, fma)),
    ("mad",          each(3, Numbers, |ir, x, of| ir.multiply_add(of, [x[0], x[1], x[2]]))),
    ("max",          each(2, Numbers, |ir, x, of| ir.apply(of.width, of.choose(MAX), x))),
    ("min",          each(2, Numbers, |ir, x, of| ir.apply(of.width, of.choose(MIN), x))),
    ("and",          each(2, Booleans, |ir, x, _| ir.op(And, x))),
    ("or",           each(2, Booleans, |ir, x, _| ir.op(Or, x))),
    ("sign",         giving(Number::INT, Numbers, |ir, x, of| ir.sign(of, x[0]))),
    ("isfinite",     giving(Number::BOOL, Floats, |ir, x, of| ir.against_infinity(of, FLt, x[0]))),
    ("isinf",        giving(Number::BOOL, Floats, |ir, x, of| ir.against_infinity(of, FEq, x[0]))),
    ("isnan",        giving(Number::BOOL, Floats, |ir, x, _| ir.op(FNe, &[x[0], x[0]]))),
    ("asfloat",      giving(Number::FLOAT, Bits(Width::Word), |_, x, _| x[0])),
    ("asint",        giving(Number::INT, Bits(Width::Word), |_, x, _| x[0])),
    ("asuint",       giving(Number::UINT, Bits(Width::Word), |_, x, _| x[0])),
    ("asfloat16",    giving(Number::HALF, Bits(Width::Short), |ir, x, of| ir.reinterpret(x[0], of, Number::HALF))),
    ("asint16",      giving(INT16, Bits(Width::Short), |ir, x, of| ir.reinterpret(x[0], of, INT16))),
    ("asuint16",     giving(UINT16, Bits(Width::Short), |ir, x, of| ir.reinterpret(x[0], of, UINT16))),
    ("f16tof32",     giving(Number::FLOAT, Integers, |ir, x, _| ir.op(HalfToF, x))),
    ("f32tof16",     giving(Number::UINT, Floats, |ir, x, _| ir.op(FToHalf, x))),
    ("countbits",    giving(Number::UINT, Integers, |ir, x, of| ir.apply(of.width, CountBits, x))),
    ("reversebits",  each(1, Integers, |ir, x, of| ir.apply(of.width, ReverseBits, x))),
    ("firstbitlow",  Each { arity: 1, takes: Integers, gives: Gives::Word, apply: |ir, x, of| ir.lowest_bit(of.width, x[0]) }),
    ("firstbithigh", Each { arity: 1, takes: Integers, gives: Gives::Word, apply: |ir, x, of| ir.highest_bit(of, x[0]) }),
    ("NonUniformResourceIndex", each(1, Anything, |_, x, _| x[0])),
    ("CheckAccessFullyMapped",  each(1, Booleans, |_, x, _| x[0])),

    ("AddUint64",        Fixed { takes: &["uint2"; 2], gives: "uint2", apply: |ir, x| add_uint64(ir, &x[0], &x[1]) }),
    ("dot2add",          Fixed { takes: &["half2", "half2", "float"], gives: "float", apply: |ir, x| { let dot = ir.dot(&x[0], &x[1]); vec![ir.add(x[2][0], dot)] } }),
    ("dot4add_i8packed", Fixed { takes: &["uint", "uint", "int"], gives: "int", apply: |ir, x| vec![ir.dot_of_bytes([x[0][0], x[1][0], x[2][0]], true)] }),
    ("dot4add_u8packed", Fixed { takes: &["uint"; 3], gives: "uint", apply: |ir, x| vec![ir.dot_of_bytes([x[0][0], x[1][0], x[2][0]], false)] }),
    ("msad4",            Fixed { takes: &["uint", "uint2", "uint4"], gives: "uint4", apply: msad4 }),
    ("pack_s8",          Fixed { takes: &["int4"], gives: "uint", apply: |ir, x| vec![ir.pack_bytes(&x[0], None)] }),
    ("pack_u8",          Fixed { takes: &["int4"], gives: "uint", apply: |ir, x| vec![ir.pack_bytes(&x[0], None)] }),
    ("pack_clamp_s8",    Fixed { takes: &["int4"], gives: "uint", apply: |ir, x| vec![ir.pack_bytes(&x[0], Some([-128, 127]))] }),
    ("pack_clamp_u8",    Fixed { takes: &["int4"], gives: "uint", apply: |ir, x| vec![ir.pack_bytes(&x[0], Some([0, 255]))] }),
    ("unpack_s8s16",     Fixed { takes: &["uint"], gives: "int16_t4", apply: |ir, x| unpack_shorts(ir, x[0][0], INT16) }),
    ("unpack_u8u16",     Fixed { takes: &["uint"], gives: "uint16_t4", apply: |ir, x| unpack_shorts(ir, x[0][0], UINT16) }),
    ("unpack_s8s32",     Fixed { takes: &["uint"], gives: "int4", apply: |ir, x| ir.unpack_bytes(x[0][0], true).into() }),
    ("unpack_u8u32",     Fixed { takes: &["uint"], gives: "uint4", apply: |ir, x| ir.unpack_bytes(x[0][0], false).into() }),

    ("EvaluateAttributeAtSample",     OfPixel(2, signature::OfPixel::AtSample)),
    ("EvaluateAttributeCentroid",     OfPixel(1, signature::OfPixel::AtCentroid)),
    ("EvaluateAttributeSnapped",      OfPixel(2, signature::OfPixel::AtSnappedOffset)),
    ("GetAttributeAtVertex",          OfPixel(2, signature::OfPixel::AtVertex)),
    ("GetRenderTargetSampleCount",    OfPixel(0, signature::OfPixel::TargetSampleCount)),
    ("GetRenderTargetSamplePosition", OfPixel(1, signature::OfPixel::TargetSamplePosition)),

    ("WaveActiveAllEqual",  giving(Number::BOOL, Anything, |ir, x, of| ir.wave_all_equal(of, x[0]))),
    ("WaveActiveAllTrue",   each(1, Booleans, |ir, x, _| ir.wave(WaveOp::Reduce(And), x))),
    ("WaveActiveAnyTrue",   each(1, Booleans, |ir, x, _| ir.wave(WaveOp::Reduce(Or), x))),
    ("WaveActiveBitAnd",    each(1, Integers, |ir, x, of| ir.wave_scan(Scan::All, of, And, x[0]))),
    ("WaveActiveBitOr",     each(1, Integers, |ir, x, of| ir.wave_scan(Scan::All, of, Or, x[0]))),
    ("WaveActiveBitXor",    each(1, Integers, |ir, x, of| ir.wave_scan(Scan::All, of, Xor, x[0]))),
    ("WaveActiveCountBits", giving(Number::UINT, Booleans, |ir, x, _| ir.wave_count(Scan::All, x[0]))),
    ("WaveActiveMax",       each(1, Numbers, |ir, x, of| ir.wave_scan(Scan::All, of, of.choose(MAX), x[0]))),
    ("WaveActiveMin",       each(1, Numbers, |ir, x, of| ir.wave_scan(Scan::All, of, of.choose(MIN), x[0]))),
    ("WaveActiveProduct",   each(1, Numbers, |ir, x, of| ir.wave_scan(Scan::All, of, of.choose(MULTIPLY), x[0]))),
    ("WaveActiveSum",       each(1, Numbers, |ir, x, of| ir.wave_scan(Scan::All, of, of.choose(ADD), x[0]))),
    ("WavePrefixCountBits", giving(Number::UINT, Booleans, |ir, x, _| ir.wave_count(Scan::Below, x[0]))),
    ("WavePrefixProduct",   each(1, Numbers, |ir, x, of| ir.wave_scan(Scan::Below, of, of.choose(MULTIPLY), x[0]))),
    ("WavePrefixSum",       each(1, Numbers, |ir, x, of| ir.wave_scan(Scan::Below, of, of.choose(ADD), x[0]))),
    ("WaveMultiPrefixBitAnd",    AmongLanes(Integers, |ir, x, of, mask| ir.wave_scan(Scan::BelowAmong(mask), of, And, x))),
    ("WaveMultiPrefixBitOr",     AmongLanes(Integers, |ir, x, of, mask| ir.wave_scan(Scan::BelowAmong(mask), of, Or, x))),
    ("WaveMultiPrefixBitXor",    AmongLanes(Integers, |ir, x, of, mask| ir.wave_scan(Scan::BelowAmong(mask), of, Xor, x))),
    ("WaveMultiPrefixCountBits", AmongLanes(Booleans, |ir, x, _, mask| ir.wave_count(Scan::BelowAmong(mask), x))),
    ("WaveMultiPrefixProduct",   AmongLanes(Numbers, |ir, x, of, mask| ir.wave_scan(Scan::BelowAmong(mask), of, of.choose(MULTIPLY), x))),
    ("WaveMultiPrefixSum",       AmongLanes(Numbers, |ir, x, of, mask| ir.wave_scan(Scan::BelowAmong(mask), of, of.choose(ADD), x))),
    ("WaveMatch",           Other(1, Special::Match)),
    ("WaveReadLaneFirst",   each(1, Anything, |ir, x, of| ir.wave_read_first(of.width, x[0]))),
    ("QuadAll",             each(1, Booleans, |ir, x, _| ir.quad_vote(And, x[0]))),
    ("QuadAny",             each(1, Booleans, |ir, x, _| ir.quad_vote(Or, x[0]))),
    ("QuadReadAcrossX",     each(1, Anything, |ir, x, of| ir.quad_swap(of.width, x[0], 1))),
    ("QuadReadAcrossY",     each(1, Anything, |ir, x, of| ir.quad_swap(of.width, x[0], 2))),
    ("QuadReadAcrossDiagonal", each(1, Anything, |ir, x, of| ir.quad_swap(of.width, x[0], 3))),
    ("WaveReadLaneAt",      FromLane(Builder::wave_read_lane)),
    ("QuadReadLaneAt",      FromLane(Builder::quad_read)),
    ("IsHelperLane",        Query(Bool, |ir| ir.wave(WaveOp::IsHelper, &[]))),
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
    ("asdouble",         Other(2, Special::AsDouble)),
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
    ("InterlockedCompareExchangeFloatBitwise", Atomic), ("InterlockedCompareStoreFloatBitwise", Atomic),
];

/// How the names start of HLSL's functions that are absent.
#[rustfmt::skip]
pub const UNSUPPORTED: &[&str] = &[
    "abort", "DispatchMesh", "DispatchRays", "errorf", "noise", "printf", "SetMeshOutputCounts", "tex1D", "tex2D", "tex3D",
    "texCUBE", "TraceRay",
];
