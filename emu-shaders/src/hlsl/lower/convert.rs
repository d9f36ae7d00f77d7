//! Conversions between types: implicit ones, casts and constructors.

use super::Lowerer;
use super::model::Typed;
use crate::ScalarKind::*;
use crate::hlsl::ast::Precision;
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::{Numeric, ObjectKind, Shape, Type};
use crate::ir::{Number, Value, Width};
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
        _ if is_whole(a) && is_whole(b) && a.number().width != b.number().width => {
            if a.precision > b.precision {
                a.scalar
            } else {
                b.scalar
            }
        }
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
                Precision::Min16 | Precision::Short => 3,
                _ => 4,
            };
            Some(shape + (scalar << 12) + u64::from(narrows) * (3 << 11) + (precision << 6))
        }
        (Type::Object(_), Type::Object(_)) if from == to => Some(1),
        (Type::Object(from), Type::Object(to)) if let ObjectKind::HeapElement { of_samplers } = from.kind => {
            (of_samplers == matches!(to.kind, ObjectKind::Sampler { .. })).then_some(2)
        }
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
    /// Converts the first of these words to those of `ty`.
    fn filled(&mut self, ty: Type, given: impl Iterator<Item = (Value, Number)>, span: Span) -> Result<Typed> {
        self.charge_walk(&ty, span)?;
        let (mut words, mut parts) = (vec![self.ir.uint(0); ty.words() as usize], Vec::new());
        ty.initialised_parts(0, &mut parts);
        for ((word, from), (at, to, bits)) in given.zip(parts) {
            let word = self.ir.convert(word, from, to);
            words[at] = bits.map_or(word, |bits| self.with_bits(words[at], to, bits, word));
        }
        Ok(Typed { ty, words, span })
    }

    /// Each word with its type. A literal has all its 64 bits, if the other type has use for them.
    fn numbers_for(&mut self, value: Typed, other: Number) -> Vec<(Value, Number)> {
        match value.ty.numeric() {
            Some(Numeric { scalar, precision: Precision::Literal { bits: Some(bits) }, .. })
                if other.width == Width::Long || (scalar != Float && matches!(other.kind, Float | Bool)) =>
            {
                let long = Number::new(if scalar == Float { Float } else { Int }, Width::Long);
                vec![(self.ir.number(long, bits), long); value.words.len()]
            }
            _ if value.ty.has_bit_fields() => {
                let mut parts = Vec::new();
                value.ty.initialised_parts(0, &mut parts);
                let read = |(at, of, bits): (usize, _, Option<_>)| {
                    (bits.map_or(value.words[at], |bits| self.read_bits(value.words[at], of, bits)), of)
                };
                parts.into_iter().map(read).collect()
            }
            _ => value.words.into_iter().zip(value.ty.scalars()).collect(),
        }
    }

    pub(super) fn convert(&mut self, value: Typed, to: &Type) -> Result<Typed> {
        let span = value.span;
        match (&value.ty, to) {
            (from, _) if from == to => Ok(Typed { ty: to.clone(), ..value }),
            (Type::Numeric(from), Type::Numeric(numeric))
                if let Some(picks) = components(from.shape, numeric.shape) =>
            {
                let numbers = self.numbers_for(value, numeric.number());
                self.filled(to.clone(), picks.into_iter().map(|i| numbers[i as usize]), span)
            }
            (Type::Object(_), _) if conversion_cost(&value.ty, to).is_some() => self.out_of_heap(value, to, false),
            (from, _) if conversion_cost(from, to).is_some() => {
                let numbers = self.numbers_for(value, to.number());
                self.filled(to.clone(), numbers.into_iter(), span)
            }
            (from, _) => match self.find_conversion(from, to)? {
                Some(conversion) => self.call_on(&conversion, value.into(), &[], span),
                None => bail!(span, "cannot convert {from} to {to}"),
            },
        }
    }

    pub(super) fn cast(&mut self, value: Typed, to: Type, span: Span) -> Result<Typed> {
        let from = &value.ty.clone();
        if conversion_cost(from, &to).is_some() || self.find_conversion(from, &to)?.is_some() {
            return self.convert(value, &to);
        }
        let is_flat = !from.has_objects() && !matches!((from, &to), (Type::Numeric(_), Type::Numeric(_)));
        // As in DXC, a number and a struct of bit fields convert by their bits.
        let is_bits =
            |a: &Type, b: &Type| a.has_bit_fields() && a.words() == 1 && b.numeric().is_some() && b.words() == 1;
        if is_bits(from, &to) || is_bits(&to, from) {
            return Ok(Typed {
                words: vec![self.ir.convert(value.words[0], from.number(), to.number())],
                ty: to,
                span,
            });
        }
        let numbers = self.numbers_for(value, to.number());
        if let [only @ (word, _)] = numbers[..]
            && (!to.has_objects()
                || (matches!(to.innermost(), Type::Struct(_)) && self.ir.as_constant(word) == Some(0)))
        {
            self.filled(to, std::iter::repeat(only), span)
        } else if to == Type::Void || (is_flat && !to.has_objects() && numbers.len() >= to.words() as usize) {
            self.filled(to, numbers.into_iter(), span)
        } else {
            bail!(span, "cannot cast {from} to {to}")
        }
    }

    /// A value made of all the components of `parts`.
    pub(super) fn assemble(&mut self, ty: Type, parts: Vec<Typed>, span: Span) -> Result<Typed> {
        if let Some(part) = parts.iter().find(|part| part.ty.has_objects() && !ty.has_objects()) {
            bail!(part.span, "cannot convert {} to {ty}", part.ty);
        }
        self.charge_walk(&ty, span)?;
        let (mut wanted, mut given) = (Vec::new(), Vec::new());
        ty.initialised_parts(0, &mut wanted);
        for part in parts {
            let other = wanted.get(given.len()).map_or(Number::UINT, |next| next.1);
            given.extend(self.numbers_for(part, other));
        }
        if given.len() != wanted.len() {
            bail!(span, "{ty} has {} components, not {}", wanted.len(), given.len());
        }
        self.filled(ty, given.into_iter(), span)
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
