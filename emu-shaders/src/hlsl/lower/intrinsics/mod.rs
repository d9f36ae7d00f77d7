//! The language's own functions, grouped by how their arguments are typed.

mod signature;
mod table;

use signature::{Intrinsic, Special, Takes};
use smallvec::SmallVec;
use table::{ADD, INTRINSICS, MULTIPLY, UNSUPPORTED};

use super::Lowerer;
use super::convert::{by_kind, common_numeric, promoted};
use super::model::{Place, Typed};
use crate::ScalarKind::{Bool, Float, Int, Uint};
use crate::hlsl::ast::{Binary, Precision};
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::{Numeric, Shape, Type};
use crate::ir::{Effect, Op, Stmt, Value, WaveOp, transpose};
use crate::reflection::{ScalarKind, Stage};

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
            | Self::Other(arity, _) => arity,
            Self::FromLane(_) | Self::Atomic => 2,
            Self::Query(..) | Self::Barrier { .. } => 0,
        }
    }
}

impl Takes {
    fn kind(self, common: ScalarKind) -> ScalarKind {
        match self {
            Self::Floats | Self::Quads => Float,
            Self::Integers if common != Int => Uint,
            Self::Numbers | Self::Integers => promoted(common),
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
        if args.len() < arity || (args.len() > arity && !matches!(intrinsic, Intrinsic::Atomic)) {
            bail!(span, "'{name}' takes {arity} argument{}, not {}", if arity == 1 { "" } else { "s" }, args.len());
        }
        let (ty, words) = match intrinsic {
            Intrinsic::Each { takes, gives, apply, .. } => {
                if takes == Takes::Quads {
                    self.require_derivatives(name, span)?;
                }
                let values = self.load_all(&args)?;
                let (common @ Numeric { scalar, shape, .. }, values) =
                    self.unify(values, |common| takes.kind(common))?;
                let component =
                    |i| apply(&mut self.ir, &values.iter().map(|words| words[i]).collect::<SmallVec<[_; 3]>>(), scalar);
                (
                    gives.map_or(Type::Numeric(common), |kind| Type::new(kind, shape)),
                    (0..values[0].len()).map(component).collect(),
                )
            }
            Intrinsic::Vectors { len, apply, .. } => {
                let mut values = self.load_all(&args)?;
                if let Some(len) = len {
                    values = values
                        .into_iter()
                        .map(|value| {
                            let is_float = value.ty.scalars().first() == Some(&Float);
                            let precision = if is_float { value.ty.precision() } else { Precision::Full };
                            self.convert(value, &Type::vector(Float, len).with_precision(precision))
                        })
                        .collect::<Result<_>>()?;
                }
                let (common, values) = self.unify_vectors(name, values, |_| Float, span)?;
                let words = apply(&mut self.ir, &values);
                (common.shaped(Shape::of_len(words.len() as u32)), words)
            }
            Intrinsic::TwoResults { apply, .. } => {
                let values = self.load_all(&args[..1])?;
                let (ty, values) = self.unify(values, |_| Float)?;
                let pairs: Vec<[Value; 2]> = values[0].iter().map(|&x| apply(&mut self.ir, x)).collect();
                let result =
                    |i: usize| Typed { ty: Type::Numeric(ty), words: pairs.iter().map(|pair| pair[i]).collect(), span };
                for (target, position) in args[1..].iter().zip(3 - arity..) {
                    self.store(target, result(position))?;
                }
                return Ok(if arity == 2 { result(0) } else { Typed::void(span) });
            }
            Intrinsic::FromLane(apply) => {
                let (value, lane) = (self.load(&args[0])?, self.argument(&args[1], Uint, 1)?[0]);
                (value.ty, value.words.into_iter().map(|x| apply(&mut self.ir, x, lane)).collect())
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
            Intrinsic::Other(_, special) => {
                return self.load_all(&args).and_then(|values| self.special(name, special, values, span));
            }
        };
        Ok(Typed { ty, words, span })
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
                let (common @ Numeric { scalar: kind, .. }, x) = self.unify_vectors(name, values, promoted, span)?;
                (
                    common.shaped(Shape::Scalar),
                    vec![self.ir.dot_with(by_kind(kind, MULTIPLY), by_kind(kind, ADD), &x[0], &x[1])],
                )
            }
            (Special::Clip, _) => {
                self.require_stage(Stage::Pixel, "'clip'", span)?;
                let (_, values) = self.unify(values, |_| Float)?;
                let negative: Vec<Value> = values[0].iter().map(|&x| self.ir.op_float(Op::FLt, x, 0.0)).collect();
                let condition = self.ir.reduce(Op::Or, &negative);
                let (then, _) = self.captured(|this| Ok(this.ir.effect(Effect::Discard, &[], 0)))?;
                self.ir.push(Stmt::If { condition, then, otherwise: Vec::new() });
                (Type::Void, Vec::new())
            }
            (Special::Ballot, _) => {
                let condition = self.scalar(values.remove(0), Bool)?;
                let lanes = self.ir.effect(Effect::Wave(WaveOp::Ballot), &[condition], 2);
                (Type::vector(Uint, 4), self.ir.padded::<4>(&lanes).into())
            }
            (Special::ColourToBytes, _) => {
                let colour = self.vector(values.remove(0), Float, 4)?;
                let scaled = [2, 1, 0, 3].map(|i| self.ir.op_float(Op::FMul, colour[i], 255.001_95));
                (Type::vector(Int, 4), scaled.map(|x| self.ir.op(Op::FToI, &[x])).into())
            }
            (Special::Determinant, Shape::Matrix(rows, columns)) if rows == columns => {
                let (common, values) = self.unify(values, |_| Float)?;
                (common.shaped(Shape::Scalar), vec![self.ir.determinant(&values[0], rows as usize)])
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
        let kind = promoted(common.scalar);
        let (a, b) = (self.convert(left, &Type::new(kind, a_shape))?, self.convert(right, &Type::new(kind, b_shape))?);
        let words =
            self.ir.matrix_product([by_kind(kind, MULTIPLY), by_kind(kind, ADD)], &a.words, &b.words, inner as usize);
        Ok(Typed { ty: Type::new(kind, shape).with_precision(common.precision), words, span })
    }
}
