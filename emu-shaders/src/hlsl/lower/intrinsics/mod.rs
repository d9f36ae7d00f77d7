//! The language's own functions, grouped by how their arguments are typed.

mod signature;
mod table;

use signature::{Gives, Intrinsic, OfPixel, Special, Takes};
use smallvec::SmallVec;
use table::{INTRINSICS, UNSUPPORTED};

use super::Lowerer;
use super::convert::{common_numeric, promoted};
use super::model::{Place, Typed};
use crate::ScalarKind::{Bool, Float, Int, Uint};
use crate::attributes::Evaluation;
use crate::hlsl::ast::{Binary, Precision};
use crate::hlsl::built_in_types;
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::{Numeric, Shape, Type};
use crate::ir::{Effect, Number, Op, Value, Width, transpose};
use crate::reflection::{ScalarKind, Stage, SystemValue};

pub fn find(name: &str) -> Option<Intrinsic> {
    INTRINSICS.iter().find(|(known, _)| *known == name).map(|&(_, intrinsic)| intrinsic)
}

pub fn names<'a>() -> impl Iterator<Item = &'a str> {
    INTRINSICS.iter().map(|&(name, _)| name)
}

pub fn is_unsupported(name: &str) -> bool {
    UNSUPPORTED.iter().any(|start| name.starts_with(start))
}

impl Intrinsic {
    /// For an atomic, the least.
    pub fn arity(self) -> usize {
        match self {
            Self::Each { arity, .. }
            | Self::Vectors { arity, .. }
            | Self::TwoResults { arity, .. }
            | Self::OfPixel(arity, _)
            | Self::Other(arity, _) => arity,
            Self::Fixed { takes, .. } => takes.len(),
            Self::FromLane(_) | Self::AmongLanes(..) | Self::Atomic => 2,
            Self::Query(..) | Self::Barrier { .. } => 0,
        }
    }
}

impl Takes {
    fn kind(self, common: ScalarKind) -> ScalarKind {
        match self {
            Self::Floats | Self::Quads | Self::FloatsOfAnyWidth => Float,
            Self::Integers if common != Int => Uint,
            Self::Numbers | Self::Integers | Self::Bits(_) => promoted(common),
            Self::Booleans => Bool,
            Self::Anything => common,
        }
    }
}

impl Lowerer<'_> {
    fn load_all(&mut self, args: &[Place]) -> Result<Vec<Typed>> {
        args.iter().map(|arg| self.load(arg)).collect()
    }

    pub(super) fn intrinsic(
        &mut self,
        name: &str,
        intrinsic: Intrinsic,
        args: Vec<Place>,
        span: Span,
    ) -> Result<Typed> {
        let arity = intrinsic.arity();
        if let ("asuint", [double, low, high]) = (name, &args[..]) {
            return self.split_doubles(double, [low, high], span);
        }
        if args.len() < arity || (args.len() > arity && !matches!(intrinsic, Intrinsic::Atomic)) {
            bail!(span, "'{name}' takes {arity} argument{}, not {}", if arity == 1 { "" } else { "s" }, args.len());
        }
        let (ty, words) = match intrinsic {
            Intrinsic::Each { takes, gives, apply, .. } => {
                let (common, mut values) = self.each_operands(&args, takes)?;
                let number = common.number();
                let is_rounded_once = matches!(takes, Takes::Floats | Takes::Quads);
                if takes == Takes::Quads {
                    values[0].iter_mut().for_each(|word| *word = self.needing_quads(*word, name, "", span));
                }
                let component = |i| {
                    let operands: SmallVec<[_; 3]> = values.iter().map(|words| words[i]).collect();
                    let result = apply(&mut self.ir, &operands, if is_rounded_once { Number::FLOAT } else { number });
                    if is_rounded_once && matches!(gives, Gives::Same) {
                        self.ir.narrow(result, number)
                    } else {
                        result
                    }
                };
                let ty = match gives {
                    Gives::Word if number.width != Width::Word => Type::new(common.scalar, common.shape),
                    Gives::Same | Gives::Word => Type::Numeric(common),
                    Gives::Only(number) => Type::new(number.kind, common.shape).with_width(number.width),
                };
                (ty, (0..values[0].len()).map(component).collect())
            }
            Intrinsic::Fixed { takes, gives, apply } => {
                let has_16_bit_types = self.has_16_bit_types;
                let called = |name| built_in_types::numeric(name, has_16_bit_types).map_or(Type::Void, Type::Numeric);
                let operand = |(arg, ty): (&Place, &&'static str)| {
                    Ok(self.load(arg).and_then(|value| self.convert(value, &called(ty)))?.words)
                };
                let operands = args.iter().zip(takes).map(operand).collect::<Result<Vec<_>>>()?;
                (called(gives), apply(&mut self.ir, &operands))
            }
            Intrinsic::AmongLanes(takes, apply) => {
                let ((common, values), mask) =
                    (self.each_operands(&args[..1], takes)?, self.argument(&args[1], Uint, 4)?);
                let words = values[0].iter().map(|&x| apply(&mut self.ir, x, common.number(), [mask[0], mask[1]]));
                (
                    if takes == Takes::Booleans { Type::new(Uint, common.shape) } else { Type::Numeric(common) },
                    words.collect(),
                )
            }
            Intrinsic::Vectors { len, apply, .. } => {
                let mut values = self.load_without_doubles(&args)?;
                if let Some(len) = len {
                    values = values
                        .into_iter()
                        .map(|value| {
                            let is_float = value.ty.number().kind == Float;
                            let precision = if is_float { value.ty.precision() } else { Precision::Full };
                            self.convert(value, &Type::vector(Float, len).with_precision(precision))
                        })
                        .collect::<Result<_>>()?;
                }
                let (common, values) = self.unify_vectors(name, values, |_| Float, span)?;
                let words: Vec<_> =
                    apply(&mut self.ir, &values).into_iter().map(|x| self.ir.narrow(x, common.number())).collect();
                (common.shaped(Shape::of_len(words.len() as u32)), words)
            }
            Intrinsic::TwoResults { apply, .. } => {
                let values = self.load_without_doubles(&args[..1])?;
                let (ty, values) = self.unify(values, |_| Float)?;
                let pairs: Vec<[Value; 2]> =
                    values[0].iter().map(|&x| apply(&mut self.ir, x).map(|y| self.ir.narrow(y, ty.number()))).collect();
                let result =
                    |i: usize| Typed { ty: Type::Numeric(ty), words: pairs.iter().map(|pair| pair[i]).collect(), span };
                for (target, position) in args[1..].iter().zip(3 - arity..) {
                    self.store(target, result(position))?;
                }
                return Ok(if arity == 2 { result(0) } else { Typed::void(span) });
            }
            Intrinsic::FromLane(apply) => {
                let (value, lane) = (self.load(&args[0])?, self.argument(&args[1], Uint, 1)?[0]);
                let words = value
                    .words
                    .into_iter()
                    .zip(value.ty.scalars())
                    .map(|(x, of)| apply(&mut self.ir, of.width, x, lane));
                (value.ty, words.collect())
            }
            Intrinsic::Query(kind, apply) => (Type::vector(kind, 1), vec![apply(&mut self.ir)]),
            Intrinsic::Barrier { waits } => {
                if waits {
                    self.require_stage(Stage::Compute, &format!("'{name}'"), span)?;
                    self.ir.effect(Effect::Barrier, &[], 0);
                }
                return Ok(Typed::void(span));
            }
            Intrinsic::Atomic => return self.interlocked(name.trim_start_matches(':'), &args[0], &args[1..], span),
            Intrinsic::OfPixel(_, special) => {
                return self.load_all(&args).and_then(|values| self.of_pixel(name, special, values, span));
            }
            Intrinsic::Other(_, special) => {
                return self.load_all(&args).and_then(|values| self.special(name, special, values, span));
            }
        };
        Ok(Typed { ty, words, span })
    }

    /// For a function that D3D has only for floats.
    fn load_without_doubles(&mut self, args: &[Place]) -> Result<Vec<Typed>> {
        let single = |arg: &Place| match self.load(arg)? {
            value if value.ty.number() == Number::DOUBLE => self.convert(value, &arg.ty.with_width(Width::Word)),
            value => Ok(value),
        };
        args.iter().map(single).collect()
    }

    fn each_operands(&mut self, args: &[Place], takes: Takes) -> Result<(Numeric, Vec<Vec<Value>>)> {
        let values = match (takes, args) {
            (Takes::Floats | Takes::Quads, _) => self.load_without_doubles(args)?,
            (Takes::Bits(width), [arg]) if arg.ty.number().width != width => {
                vec![self.load(arg).and_then(|value| self.convert(value, &arg.ty.with_width(width)))?]
            }
            _ => self.load_all(args)?,
        };
        self.unify(values, |common| takes.kind(common))
    }

    fn split_doubles(&mut self, doubles: &Place, targets: [&Place; 2], span: Span) -> Result<Typed> {
        let value = self.load(doubles)?;
        let shape = value.numeric()?.shape;
        let doubles = self.convert(value, &Type::new(Float, shape).with_width(Width::Long))?;
        let pairs: Vec<_> = doubles.words.into_iter().map(|double| self.ir.split(double)).collect();
        for (half, target) in targets.into_iter().enumerate() {
            self.store(
                target,
                Typed { ty: Type::new(Uint, shape), words: pairs.iter().map(|pair| pair[half]).collect(), span },
            )?;
        }
        Ok(Typed::void(span))
    }

    /// The functions about a pixel's inputs and samples.
    fn of_pixel(&mut self, name: &str, special: OfPixel, mut values: Vec<Typed>, span: Span) -> Result<Typed> {
        self.require_stage(Stage::Pixel, &format!("'{name}'"), span)?;
        let mut last = |this: &mut Self, len| this.vector(values.pop().expect("the arity is checked"), Int, len);
        let place = match special {
            OfPixel::TargetSampleCount => {
                let words = vec![self.reflection.system_input(&mut self.ir, SystemValue::SampleCount, 0)];
                return Ok(Typed { ty: Type::UINT, words, span });
            }
            OfPixel::TargetSamplePosition => {
                let index = last(self, 1)?[0];
                let words = self.reflection.target_sample_position(&mut self.ir, index).into();
                return Ok(Typed { ty: Type::vector(Float, 2), words, span });
            }
            OfPixel::AtSample => Evaluation::Sample(last(self, 1)?[0]),
            OfPixel::AtVertex => Evaluation::Vertex(last(self, 1)?[0]),
            OfPixel::AtSnappedOffset => last(self, 2).map(|offset| Evaluation::Snapped([offset[0], offset[1]]))?,
            OfPixel::AtCentroid => Evaluation::Centroid,
        };
        self.evaluate_attribute(name, values.remove(0), place)
    }

    fn unify_vectors(
        &mut self,
        name: &str,
        values: Vec<Typed>,
        choose: fn(ScalarKind) -> ScalarKind,
        span: Span,
    ) -> Result<(Numeric, Vec<Vec<Value>>)> {
        match self.unify(values, choose)? {
            (Numeric { shape: Shape::Matrix(2.., 2..), .. }, _) => bail!(span, "'{name}' takes vectors, not matrices"),
            unified => Ok(unified),
        }
    }

    fn special(&mut self, name: &str, special: Special, mut values: Vec<Typed>, span: Span) -> Result<Typed> {
        let first @ Numeric { shape, .. } = values[0].numeric()?;
        let (ty, words) = match (special, shape) {
            (Special::Select, _) => return self.select(values.remove(0), values, span),
            (Special::Multiply, _) => return self.multiply(values.remove(0), values.remove(0), span),
            (Special::Reduce(op), _) => {
                let (_, values) = self.unify(values, |_| Bool)?;
                (Type::BOOL, vec![self.ir.reduce(op, &values[0])])
            }
            (Special::Dot, _) => {
                let (common, x) = self.unify_vectors(name, values, promoted, span)?;
                (common.shaped(Shape::Scalar), vec![self.ir.dot_of(common.number(), &x[0], &x[1])])
            }
            (Special::AsDouble, _) => {
                let (common, words) = self.unify(values, |_| Uint)?;
                let doubles = words[0].iter().zip(&words[1]).map(|(&low, &high)| self.ir.join(low, high));
                (Type::new(Float, common.shape).with_width(Width::Long), doubles.collect())
            }
            (Special::Match, _) => {
                (Type::vector(Uint, 4), self.ir.wave_match(first.number().width, &values[0].words).into())
            }
            (Special::Clip, _) => {
                self.require_stage(Stage::Pixel, "'clip'", span)?;
                let ((common, values), zero) = (self.unify(values, |_| Float)?, self.ir.uint(0));
                let negative: Vec<Value> =
                    values[0].iter().map(|&x| self.ir.apply(common.number().width, Op::FLt, &[x, zero])).collect();
                let condition = self.ir.reduce(Op::Or, &negative);
                self.ir.discard_if(condition);
                (Type::Void, Vec::new())
            }
            (Special::Ballot, _) => {
                let condition = self.scalar(values.remove(0), Bool)?;
                (Type::vector(Uint, 4), self.ir.wave_ballot(condition).into())
            }
            (Special::ColourToBytes, _) => {
                let colour = self.vector(values.remove(0), Float, 4)?;
                let scaled = [2, 1, 0, 3].map(|i| self.ir.op_float(Op::FMul, colour[i], 255.001_95));
                (Type::vector(Int, 4), scaled.map(|x| self.ir.op(Op::FToI, &[x])).into())
            }
            (Special::Determinant, Shape::Matrix(rows, columns)) if rows == columns => {
                let (common, mut values) = self.unify(values, |_| Float)?;
                values[0].iter_mut().for_each(|x| *x = self.ir.word_from(*x, common.number()));
                let determinant = self.ir.determinant(&values[0], rows as usize);
                (common.shaped(Shape::Scalar), vec![self.ir.narrow(determinant, common.number())])
            }
            (Special::Transpose, Shape::Matrix(rows, columns)) => {
                (first.shaped(Shape::Matrix(columns, rows)), transpose(&values[0].words, columns as usize))
            }
            (Special::Determinant | Special::Transpose, _) => bail!(span, "'{name}' cannot take {}", values[0].ty),
        };
        Ok(Typed { ty, words, span })
    }

    /// A vector is a row on the left and a column on the right. The longer inner dimension is cut down.
    fn multiply(&mut self, left: Typed, right: Typed, span: Span) -> Result<Typed> {
        use Shape::*;
        let (a, b) = (left.numeric()?, right.numeric()?);
        let (a_shape, b_shape, inner, shape) = match (a.shape, b.shape) {
            (Scalar, _) | (_, Scalar) => return self.binary(Binary::Multiply, left, right, span),
            (Vector(m), Vector(n)) => (Vector(m.min(n)), Vector(m.min(n)), m.min(n), Scalar),
            (Vector(m), Matrix(n, columns)) => (Vector(m.min(n)), Matrix(m.min(n), columns), m.min(n), Vector(columns)),
            (Matrix(rows, m), Vector(n)) => (Matrix(rows, m.min(n)), Vector(m.min(n)), m.min(n), Vector(rows)),
            (Matrix(rows, m), Matrix(n, columns)) => {
                (Matrix(rows, m.min(n)), Matrix(m.min(n), columns), m.min(n), Matrix(rows, columns))
            }
        };
        let common = common_numeric(a, b);
        let common = Numeric { scalar: promoted(common.scalar), ..common };
        let (a, b) = (self.convert(left, &common.shaped(a_shape))?, self.convert(right, &common.shaped(b_shape))?);
        let words = self.ir.matrix_product(common.number(), &a.words, &b.words, inner as usize);
        Ok(Typed { ty: common.shaped(shape), words, span })
    }
}
