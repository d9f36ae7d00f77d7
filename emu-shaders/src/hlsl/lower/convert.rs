//! Conversions between types: implicit ones, casts and constructors.

use super::Lowerer;
use super::model::Typed;
use crate::ScalarKind::*;
use crate::hlsl::ast::Precision;
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::{Numeric, Shape, Type};
use crate::ir::{Op, Value};
use crate::reflection::ScalarKind;

/// The type that arithmetic on both has.
pub fn common_scalar(a: ScalarKind, b: ScalarKind) -> ScalarKind {
    [Float, Uint, Int].into_iter().find(|&kind| a == kind || b == kind).unwrap_or(Bool)
}

/// The kind and precision that arithmetic on both has, with the shape of `a`.
pub fn common_numeric(a: Numeric, b: Numeric) -> Numeric {
    let is_whole = |of: Numeric| matches!(of.scalar, Int | Uint);
    let scalar = match (a.precision.is_literal(), b.precision.is_literal()) {
        (true, false) if is_whole(a) && is_whole(b) => b.scalar,
        (false, true) if is_whole(a) && is_whole(b) => a.scalar,
        _ => common_scalar(a.scalar, b.scalar),
    };
    // An integer has no say in the width of a float, nor a boolean in any.
    let has_say = |of: &Numeric| of.scalar != Bool && (of.scalar == Float) == (scalar == Float);
    let precision = match [a, b].into_iter().filter(has_say).map(|of| of.precision).max() {
        Some(widest) if !widest.is_literal() => widest,
        Some(_) if a.precision.is_literal() && b.precision.is_literal() => Precision::LITERAL,
        _ => Precision::Full,
    };
    Numeric { scalar, precision, shape: a.shape, row_major: false }
}

/// The shape that an elementwise operation on both has: scalars spread, and the larger is cut down.
pub fn common_shape(a: Shape, b: Shape) -> Option<Shape> {
    match (a, b) {
        (Shape::Scalar, other) => Some(other),
        _ if b.len() == 1 => Some(a),
        _ if a.len() == 1 => Some(b),
        (Shape::Vector(a), Shape::Vector(b)) => Some(Shape::Vector(a.min(b))),
        (Shape::Matrix(r, c), Shape::Matrix(rows, columns)) => Some(Shape::Matrix(r.min(rows), c.min(columns))),
        _ => [a, b].into_iter().find(|&to| components(a, to).is_some() && components(b, to).is_some()),
    }
}

/// For each component of `to`, the one of `from` that it comes from.
fn components(from: Shape, to: Shape) -> Option<Vec<u32>> {
    let is_line = |shape| !matches!(shape, Shape::Matrix(2.., 2..));
    match (from, to) {
        _ if from.len() == 1 => Some(vec![0; to.len() as usize]),
        (Shape::Matrix(from_rows, from_columns), Shape::Matrix(rows, columns)) => (rows <= from_rows
            && columns <= from_columns)
            .then(|| (0..to.len()).map(|i| i / columns * from_columns + i % columns).collect()),
        _ => {
            let truncates = to.len() == 1 || (to.len() < from.len() && is_line(from) && is_line(to));
            (truncates || to.len() == from.len()).then(|| (0..to.len()).collect())
        }
    }
}

/// How far an implicit conversion goes, for choosing an overload. Losing components is worst, then spreading a scalar.
pub fn conversion_cost(from: &Type, to: &Type) -> Option<u64> {
    match (from, to) {
        _ if from.is_exactly(to) => Some(0),
        (Type::Numeric(from), Type::Numeric(to)) => {
            components(from.shape, to.shape)?;
            let shape = match from.shape.len().cmp(&to.shape.len()) {
                std::cmp::Ordering::Equal => u64::from(from.shape != to.shape),
                std::cmp::Ordering::Less => 1 << 24,
                std::cmp::Ordering::Greater => 1 << 36,
            };
            let scalar = match (from.scalar, to.scalar) {
                (from, to) if from == to => 0,
                (Uint | Bool, Int) | (Int, Uint) => 1,
                (_, Bool) => 8,
                (Float, _) => 6,
                _ => 4,
            };
            // Losing precision is worse than changing sign, and better than changing between integer and float.
            let narrows = to.precision < from.precision && scalar <= 1;
            let precision = match to.precision {
                same if same == from.precision => 0,
                Precision::Full => u64::from(!from.precision.is_literal()),
                Precision::Half => 2,
                Precision::Min16 => 3,
                _ => 4,
            };
            Some(shape + (scalar << 12) + u64::from(narrows) * (3 << 11) + (precision << 6))
        }
        (Type::Object(_), Type::Object(_)) if from == to => Some(1),
        (Type::Struct(from), Type::Struct(to)) => {
            from.lineage().position(|base| base == &**to).map(|steps| steps as u64)
        }
        (Type::Array(from, from_len), Type::Array(to, to_len)) if from_len == to_len && from.words() == to.words() => {
            conversion_cost(from, to)
        }
        _ => None,
    }
}

impl Lowerer<'_> {
    pub(super) fn convert_word(&mut self, word: Value, from: ScalarKind, to: ScalarKind) -> Value {
        match (from, to) {
            (Float, Bool) => self.ir.op_uint(Op::FNe, word, 0),
            (Int | Uint, Bool) => self.ir.op_uint(Op::INe, word, 0),
            (Bool, Float) => self.ir.op_float(Op::And, word, 1.0),
            (Bool, Int | Uint) => self.ir.op_uint(Op::And, word, 1),
            (Float, Int) => self.ir.op(Op::FToI, &[word]),
            (Float, Uint) => self.ir.op(Op::FToU, &[word]),
            (Int, Float) => self.ir.op(Op::IToF, &[word]),
            (Uint, Float) => self.ir.op(Op::UToF, &[word]),
            (Float, Float) | (Bool, Bool) | (Int | Uint, Int | Uint) => word,
        }
    }

    /// Converts the first of these words to those of `ty`.
    fn filled(&mut self, ty: Type, words: impl Iterator<Item = (Value, ScalarKind)>, span: Span) -> Result<Typed> {
        self.charge_walk(&ty, span)?;
        let words = words.zip(ty.scalars()).map(|((word, from), to)| self.convert_word(word, from, to)).collect();
        Ok(Typed { ty, words, span })
    }

    pub(super) fn convert(&mut self, value: Typed, to: &Type) -> Result<Typed> {
        match (&value.ty, to) {
            (from, _) if from == to => Ok(Typed { ty: to.clone(), ..value }),
            (
                Type::Numeric(Numeric { scalar: Int, precision: Precision::Literal { high_word }, .. }),
                Type::Numeric(Numeric { scalar: Float | Bool, .. }),
            ) if let [low_word] = value.words[..]
                && let Some(low_word) = self.ir.as_constant(low_word)
                && *high_word != 0 =>
            {
                let whole = i64::from(*high_word) << 32 | i64::from(low_word);
                let words = vec![self.ir.uint((whole as f32).to_bits())];
                self.convert(Typed { ty: Type::FLOAT, words, span: value.span }, to)
            }
            (Type::Numeric(from), Type::Numeric(numeric))
                if let Some(picks) = components(from.shape, numeric.shape) =>
            {
                self.filled(to.clone(), picks.into_iter().map(|i| (value.words[i as usize], from.scalar)), value.span)
            }
            (from, _) if conversion_cost(from, to).is_some() => {
                self.filled(to.clone(), value.words.into_iter().zip(from.scalars()), value.span)
            }
            (from, _) => bail!(value.span, "cannot convert {from} to {to}"),
        }
    }

    pub(super) fn cast(&mut self, value: Typed, to: Type, span: Span) -> Result<Typed> {
        let from = &value.ty;
        let is_flat = !from.has_objects() && !matches!((from, &to), (Type::Numeric(_), Type::Numeric(_)));
        if conversion_cost(from, &to).is_some() {
            self.convert(value, &to)
        } else if let [word] = value.words[..]
            && (!to.has_objects() || (matches!(to, Type::Struct(_)) && self.ir.as_constant(word) == Some(0)))
        {
            self.filled(to, std::iter::repeat((word, from.scalars()[0])), span)
        } else if to == Type::Void || (is_flat && !to.has_objects() && from.words() >= to.words()) {
            self.filled(to, value.words.into_iter().zip(from.scalars()), span)
        } else {
            bail!(span, "cannot cast {from} to {to}")
        }
    }

    /// A value made of all the components of `parts`.
    pub(super) fn assemble(&mut self, ty: Type, mut parts: Vec<Typed>, span: Span) -> Result<Typed> {
        let given: usize = parts.iter().map(|part| part.words.len()).sum();
        if given != ty.words() as usize {
            bail!(span, "{ty} has {} components, not {given}", ty.words());
        }
        if let Some(part) = parts.iter().find(|part| part.ty.has_objects() && !ty.has_objects()) {
            bail!(part.span, "cannot convert {} to {ty}", part.ty);
        }
        if parts.iter().any(|part| part.ty.precision().is_literal()) {
            // A literal may have more bits than its word, so it is converted whole.
            let (kinds, mut first) = (ty.scalars(), 0);
            for part in &mut parts {
                if part.ty.precision().is_literal() && part.words.len() == 1 {
                    *part = self.convert(part.clone(), &Type::vector(kinds[first], 1))?;
                }
                first += part.words.len();
            }
        }
        self.filled(ty, parts.into_iter().flat_map(|part| part.words.into_iter().zip(part.ty.scalars())), span)
    }

    /// Exactly `len` components of this kind.
    pub(super) fn vector(&mut self, value: Typed, kind: ScalarKind, len: u32) -> Result<Vec<Value>> {
        Ok(self.convert(value, &Type::vector(kind, len))?.words)
    }

    pub(super) fn scalar(&mut self, value: Typed, kind: ScalarKind) -> Result<Value> {
        Ok(self.vector(value, kind, 1)?[0])
    }

    /// Brings operands to one shape and to the kind that `choose` makes of their common one.
    pub(super) fn unify(
        &mut self,
        operands: Vec<Typed>,
        choose: impl Fn(ScalarKind) -> ScalarKind,
    ) -> Result<(Numeric, Vec<Vec<Value>>)> {
        let mut common = operands[0].numeric()?;
        for operand in &operands {
            let next = operand.numeric()?;
            let Some(shape) = common_shape(common.shape, next.shape) else {
                bail!(operand.span, "{} and {} cannot be combined", Type::Numeric(common), operand.ty);
            };
            common = Numeric { shape, ..common_numeric(common, next) };
        }
        let scalar = choose(common.scalar);
        if scalar == Bool || (scalar == Float) != (common.scalar == Float) {
            common.precision = Precision::Full;
        }
        common.scalar = scalar;
        let words = operands.into_iter().map(|operand| Ok(self.convert(operand, &Type::Numeric(common))?.words));
        Ok((common, words.collect::<Result<_>>()?))
    }
}

impl Typed {
    pub(super) fn numeric(&self) -> Result<Numeric> {
        self.ty
            .numeric()
            .ok_or_else(|| self.span.error(format!("expected a scalar, vector or matrix, found {}", self.ty)))
    }
}

/// Arithmetic on booleans is done on integers.
pub fn promoted(kind: ScalarKind) -> ScalarKind {
    common_scalar(kind, Int)
}

/// The operation for a kind: float, signed, or unsigned and boolean.
pub fn by_kind(kind: ScalarKind, [float, int, uint]: [Op; 3]) -> Op {
    match kind {
        Float => float,
        Int => int,
        Uint | Bool => uint,
    }
}
