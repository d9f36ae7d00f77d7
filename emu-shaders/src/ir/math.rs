//! The standard functions that HLSL and SPIR-V share, in terms of [`Op`]s.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2};

use super::Op::*;
use super::builder::Builder;
use super::effect::Effect;
use super::op::Op;
use super::{Number, Value};

const SIGN: u32 = 1 << 31;

impl Builder {
    pub fn add(&mut self, a: Value, b: Value) -> Value {
        self.op(FAdd, &[a, b])
    }

    pub fn sub(&mut self, a: Value, b: Value) -> Value {
        self.op(FSub, &[a, b])
    }

    pub fn mul(&mut self, a: Value, b: Value) -> Value {
        self.op(FMul, &[a, b])
    }

    pub fn div(&mut self, a: Value, b: Value) -> Value {
        self.op(FDiv, &[a, b])
    }

    pub fn mad(&mut self, a: Value, b: Value, c: Value) -> Value {
        let product = self.mul(a, b);
        self.add(product, c)
    }

    /// `constant op x`
    fn float_op(&mut self, constant: f32, op: Op, x: Value) -> Value {
        let constant = self.float(constant);
        self.op(op, &[constant, x])
    }

    /// Combines at least one value from left to right.
    pub fn reduce(&mut self, op: Op, values: &[Value]) -> Value {
        values[1..].iter().fold(values[0], |sum, &value| self.op(op, &[sum, value]))
    }

    /// Coefficients from the highest power down.
    fn polynomial(&mut self, x: Value, coefficients: &[f32]) -> Value {
        let first = self.float(coefficients[0]);
        coefficients[1..].iter().fold(first, |sum, &coefficient| {
            let product = self.mul(sum, x);
            self.op_float(FAdd, product, coefficient)
        })
    }

    /// `magnitude`, which is not negative, with the sign of `x`.
    fn with_sign_of(&mut self, magnitude: Value, x: Value) -> Value {
        let sign = self.op_uint(And, x, SIGN);
        self.op(Or, &[magnitude, sign])
    }

    pub fn rcp(&mut self, x: Value) -> Value {
        self.float_op(1.0, FDiv, x)
    }

    pub fn exp(&mut self, x: Value) -> Value {
        let scaled = self.op_float(FMul, x, LOG2_E);
        self.op(Exp2, &[scaled])
    }

    /// `log2(x) * scale`
    pub fn scaled_log2(&mut self, x: Value, scale: f32) -> Value {
        let log2 = self.op(Log2, &[x]);
        self.op_float(FMul, log2, scale)
    }

    pub fn log(&mut self, x: Value) -> Value {
        self.scaled_log2(x, LN_2)
    }

    pub fn pow(&mut self, x: Value, y: Value) -> Value {
        // Microsoft's compilers square too, and shaders lean on that for negative bases.
        if self.as_constant(y) == Some(2f32.to_bits()) {
            return self.mul(x, x);
        }
        let log2 = self.op(Log2, &[x]);
        let scaled = self.mul(log2, y);
        self.op(Exp2, &[scaled])
    }

    pub fn tan(&mut self, x: Value) -> Value {
        let (sin, cos) = (self.op(Sin, &[x]), self.op(Cos, &[x]));
        self.div(sin, cos)
    }

    /// The arctangent of a ratio in 0..=1: its series, around 0 or 1.
    fn atan_unit(&mut self, ratio: Value) -> Value {
        let upper = self.float_op(SQRT_2 - 1.0, FLt, ratio);
        let (below, above) = (self.op_float(FSub, ratio, 1.0), self.op_float(FAdd, ratio, 1.0));
        let shifted = self.div(below, above);
        let t = self.select(upper, shifted, ratio);
        let square = self.mul(t, t);
        let terms = [-15.0, 13.0, -11.0, 9.0, -7.0, 5.0, -3.0, 1.0].map(|n: f32| 1.0 / n);
        let series = self.polynomial(square, &terms);
        let angle = self.mul(series, t);
        let turned = self.op_float(FAdd, angle, FRAC_PI_4);
        self.select(upper, turned, angle)
    }

    pub fn atan2(&mut self, y: Value, x: Value) -> Value {
        let (rise, run) = (self.op(FAbs, &[y]), self.op(FAbs, &[x]));
        let steep = self.op(FLt, &[run, rise]);
        let (small, large) = (self.select(steep, run, rise), self.select(steep, rise, run));
        let ratio = self.div(small, large);
        // 0/0 and ∞/∞ have angles.
        let (equal, one) = (self.op(FEq, &[small, large]), self.float(1.0));
        let diagonal = self.op(FMin, &[small, one]);
        let diagonal = self.op(Ceil, &[diagonal]);
        let ratio = self.select(equal, diagonal, ratio);
        let angle = self.atan_unit(ratio);
        let complement = self.float_op(FRAC_PI_2, FSub, angle);
        let angle = self.select(steep, complement, angle);
        let (behind, supplement) = (self.op_float(FLt, x, 0.0), self.float_op(PI, FSub, angle));
        let angle = self.select(behind, supplement, angle);
        self.with_sign_of(angle, y)
    }

    pub fn atan(&mut self, x: Value) -> Value {
        let one = self.float(1.0);
        self.atan2(x, one)
    }

    /// `sqrt(1 - x²)`, accurate near ±1.
    fn other_side(&mut self, x: Value) -> Value {
        let (below, above) = (self.float_op(1.0, FSub, x), self.float_op(1.0, FAdd, x));
        let square = self.mul(below, above);
        self.op(Sqrt, &[square])
    }

    pub fn asin(&mut self, x: Value) -> Value {
        let side = self.other_side(x);
        self.atan2(x, side)
    }

    pub fn acos(&mut self, x: Value) -> Value {
        let side = self.other_side(x);
        self.atan2(side, x)
    }

    /// `(eˣ op e⁻ˣ) / 2`
    fn hyperbolic(&mut self, op: Op, x: Value) -> Value {
        let rising = self.exp(x);
        let falling = self.rcp(rising);
        let twice = self.op(op, &[rising, falling]);
        self.op_float(FMul, twice, 0.5)
    }

    pub fn sinh(&mut self, x: Value) -> Value {
        self.hyperbolic(FSub, x)
    }

    pub fn cosh(&mut self, x: Value) -> Value {
        self.hyperbolic(FAdd, x)
    }

    pub fn tanh(&mut self, x: Value) -> Value {
        let twice = self.add(x, x);
        let exp = self.exp(twice);
        let above = self.op_float(FAdd, exp, 1.0);
        let gap = self.float_op(2.0, FDiv, above);
        self.float_op(1.0, FSub, gap)
    }

    pub fn lerp(&mut self, from: Value, to: Value, t: Value) -> Value {
        let span = self.sub(to, from);
        self.mad(span, t, from)
    }

    pub fn step(&mut self, edge: Value, x: Value) -> Value {
        let (below, zero, one) = (self.op(FLt, &[x, edge]), self.float(0.0), self.float(1.0));
        self.select(below, zero, one)
    }

    pub fn smoothstep(&mut self, from: Value, to: Value, x: Value) -> Value {
        let (gone, span) = (self.sub(x, from), self.sub(to, from));
        let ratio = self.div(gone, span);
        let t = self.op(Saturate, &[ratio]);
        let (square, twice) = (self.mul(t, t), self.add(t, t));
        let falling = self.float_op(3.0, FSub, twice);
        self.mul(square, falling)
    }

    /// A mantissa in ±[0.5, 1) and an integer exponent; zeros for zero and denormals.
    pub fn frexp(&mut self, x: Value) -> (Value, Value) {
        let field = self.op_uint(And, x, 0x7f80_0000);
        let normal = self.op_uint(INe, field, 0);
        let biased = self.op_uint(UShr, field, 23);
        let exponent = self.op_uint(ISub, biased, 126);
        let fraction = self.op_uint(And, x, 0x807f_ffff);
        let mantissa = self.op_float(Or, fraction, 0.5);
        (self.op(And, &[mantissa, normal]), self.op(And, &[exponent, normal]))
    }

    pub fn ldexp(&mut self, x: Value, exponent: Value) -> Value {
        let scale = self.op(Exp2, &[exponent]);
        self.mul(x, scale)
    }

    pub fn negate_int(&mut self, x: Value) -> Value {
        let zero = self.uint(0);
        self.op(ISub, &[zero, x])
    }

    pub fn abs_int(&mut self, x: Value) -> Value {
        let negated = self.negate_int(x);
        self.op(IMax, &[x, negated])
    }

    /// Of at least one component. The sum runs from left to right.
    pub fn dot_of(&mut self, of: Number, a: &[Value], b: &[Value]) -> Value {
        let first = self.apply(of.width, of.choose([FMul, IMul, IMul]), &[a[0], b[0]]);
        a[1..].iter().zip(&b[1..]).fold(first, |sum, (&a, &b)| {
            let product = self.apply(of.width, of.choose([FMul, IMul, IMul]), &[a, b]);
            self.apply(of.width, of.choose([FAdd, IAdd, IAdd]), &[sum, product])
        })
    }

    pub fn dot(&mut self, a: &[Value], b: &[Value]) -> Value {
        self.dot_of(Number::FLOAT, a, b)
    }

    pub fn length(&mut self, v: &[Value]) -> Value {
        if let [x] = v {
            return self.op(FAbs, &[*x]);
        }
        let square = self.dot(v, v);
        self.op(Sqrt, &[square])
    }

    pub fn distance(&mut self, a: &[Value], b: &[Value]) -> Value {
        let between: Vec<Value> = a.iter().zip(b).map(|(&a, &b)| self.sub(a, b)).collect();
        self.length(&between)
    }

    pub fn scale(&mut self, v: &[Value], by: Value) -> Vec<Value> {
        v.iter().map(|&x| self.mul(x, by)).collect()
    }

    pub fn normalize(&mut self, v: &[Value]) -> Vec<Value> {
        let square = self.dot(v, v);
        let inverse = self.op(Rsqrt, &[square]);
        self.scale(v, inverse)
    }

    /// Of two three-component vectors.
    pub fn cross(&mut self, a: &[Value], b: &[Value]) -> Vec<Value> {
        let component = |(i, j): (usize, usize)| {
            let (forward, backward) = (self.mul(a[i], b[j]), self.mul(a[j], b[i]));
            self.sub(forward, backward)
        };
        [(1, 2), (2, 0), (0, 1)].map(component).to_vec()
    }

    /// `a - b * by`
    fn sub_scaled(&mut self, a: &[Value], b: &[Value], by: Value) -> Vec<Value> {
        let component = |(&a, &b)| {
            let scaled = self.mul(b, by);
            self.sub(a, scaled)
        };
        a.iter().zip(b).map(component).collect()
    }

    pub fn reflect(&mut self, incident: &[Value], normal: &[Value]) -> Vec<Value> {
        let cosine = self.dot(incident, normal);
        let twice = self.add(cosine, cosine);
        self.sub_scaled(incident, normal, twice)
    }

    pub fn refract(&mut self, incident: &[Value], normal: &[Value], eta: Value) -> Vec<Value> {
        let cosine = self.dot(incident, normal);
        let (cosine_squared, eta_squared) = (self.mul(cosine, cosine), self.mul(eta, eta));
        let sine_squared = self.float_op(1.0, FSub, cosine_squared);
        let bent = self.mul(eta_squared, sine_squared);
        let k = self.float_op(1.0, FSub, bent);
        let root = self.op(Sqrt, &[k]);
        let along_normal = self.mad(eta, cosine, root);
        let scaled = self.scale(incident, eta);
        let (reflects, zero) = (self.op_float(FLt, k, 0.0), self.float(0.0));
        self.sub_scaled(&scaled, normal, along_normal).into_iter().map(|x| self.select(reflects, zero, x)).collect()
    }

    pub fn face_forward(&mut self, normal: &[Value], incident: &[Value], reference: &[Value]) -> Vec<Value> {
        let cosine = self.dot(incident, reference);
        let faces = self.op_float(FLt, cosine, 0.0);
        let component = |&x: &Value| {
            let flipped = self.op(FNeg, &[x]);
            self.select(faces, x, flipped)
        };
        normal.iter().map(component).collect()
    }

    /// The product of row-major matrices of `rows`×`inner` and `inner`×`columns`.
    pub fn matrix_product(&mut self, of: Number, a: &[Value], b: &[Value], inner: usize) -> Vec<Value> {
        let columns = transpose(b, b.len() / inner);
        let mut product = Vec::new();
        for row in a.chunks(inner) {
            product.extend(columns.chunks(inner).map(|column| self.dot_of(of, row, column)));
        }
        product
    }

    /// The determinant of an `n`×`n` matrix without one row and one column.
    pub fn minor(&mut self, m: &[Value], n: usize, row: usize, column: usize) -> Value {
        let rest: Vec<Value> = (0..n * n).filter(|i| i / n != row && i % n != column).map(|i| m[i]).collect();
        self.determinant(&rest, n - 1)
    }

    pub fn determinant(&mut self, m: &[Value], n: usize) -> Value {
        if n == 1 {
            return m[0];
        }
        let minor = self.minor(m, n, 0, 0);
        let first = self.mul(m[0], minor);
        (1..n).fold(first, |sum, column| {
            let minor = self.minor(m, n, 0, column);
            let term = self.mul(m[column], minor);
            self.op(if column % 2 == 0 { FAdd } else { FSub }, &[sum, term])
        })
    }

    /// The difference across a quad, along y or x. A coarse one is the same in all four lanes.
    pub fn derivative(&mut self, x: Value, along_y: bool, fine: bool) -> Value {
        let (to, from) = match (along_y, fine) {
            (false, false) => ([1; 4], [0; 4]),
            (true, false) => ([2; 4], [0; 4]),
            (false, true) => ([1, 1, 3, 3], [0, 0, 2, 2]),
            (true, true) => ([2, 3, 2, 3], [0, 1, 0, 1]),
        };
        let (to, from) = (self.effect_value(Effect::Quad(to), &[x]), self.effect_value(Effect::Quad(from), &[x]));
        self.sub(to, from)
    }

    pub fn fwidth(&mut self, x: Value, fine: bool) -> Value {
        let [across, down] = [false, true].map(|along_y| {
            let slope = self.derivative(x, along_y, fine);
            self.op(FAbs, &[slope])
        });
        self.add(across, down)
    }

    /// The size of a mip level along one axis.
    pub fn mip_size(&mut self, size: Value, level: Value) -> Value {
        let halved = self.op(UShr, &[size, level]);
        self.op_uint(UMax, halved, 1)
    }
}

/// Transposes a row-major matrix.
pub fn transpose<T: Clone>(m: &[T], columns: usize) -> Vec<T> {
    (0..columns).flat_map(|column| m.iter().skip(column).step_by(columns).cloned()).collect()
}
