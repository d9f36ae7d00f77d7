//! Unary, binary and conditional operators.

use super::Lowerer;
use super::convert::{common_numeric, common_shape, promoted};
use super::model::Typed;
use crate::ScalarKind::*;
use crate::hlsl::ast::{Binary, Expr, Precision, Unary};
use crate::hlsl::source::{Result, Span, bail};
use crate::hlsl::types::Type;
use crate::ir::Op::*;
use crate::ir::{Body, Op, Stmt, Value, Width};

impl<'a> Lowerer<'a> {
    pub(super) fn unary(&mut self, op: Unary, operand: Typed, span: Span) -> Result<Typed> {
        if let Some(overloads) = self.find_methods(&operand.ty, &format!("operator{}", op.symbol())) {
            return self.call_operator(&overloads, operand.into(), &[], span);
        }
        if let (Unary::Negate, Some(value)) = (op, float_literal(&operand)) {
            let words = vec![self.ir.op(FNeg, &operand.words)];
            return Ok(Typed { ty: exactly(-value), words, span });
        }
        let (ty, words) = self.unify(vec![operand], |kind| if op == Unary::Not { Bool } else { promoted(kind) })?;
        if (op, ty.scalar) == (Unary::Complement, Float) {
            bail!(span, "'~' needs an integer");
        }
        let apply = |&word: &Value| match op {
            Unary::Plus => word,
            Unary::Negate => self.ir.negate(ty.number(), word),
            Unary::Not | Unary::Complement => self.ir.complement(ty.number().width, word),
        };
        Ok(Typed { ty: Type::Numeric(ty), words: words[0].iter().map(apply).collect(), span })
    }

    pub(super) fn binary(&mut self, op: Binary, left: Typed, mut right: Typed, span: Span) -> Result<Typed> {
        use Binary as B;
        if let Type::Struct(_) = left.ty
            && let Some(overloads) = self.find_methods(&left.ty, &format!("operator{}", op.symbol()))
        {
            return self.call_operator(&overloads, left.into(), &[right.into()], span);
        }
        let exact = float_literal(&left).zip(float_literal(&right)).and_then(|(a, b)| match op {
            B::Add => Some(a + b),
            B::Subtract => Some(a - b),
            B::Multiply => Some(a * b),
            B::Divide => Some(a / b),
            _ => None,
        });
        let (left_kind, right_kind) = (left.numeric()?.scalar, right.numeric()?.scalar);
        let left_precision = Some(left.ty.precision()).filter(|precision| !precision.is_literal());
        let is_shift = matches!(op, B::ShiftLeft | B::ShiftRight);
        if (is_shift || matches!(op, B::BitAnd | B::BitOr | B::BitXor)) && (left_kind == Float || right_kind == Float) {
            bail!(span, "this operator needs integers, not {} and {}", left.ty, right.ty);
        }
        if is_shift && left_precision.is_some() && left.ty.number().width != right.ty.number().width {
            let count = Type::new(Uint, right.numeric()?.shape).with_width(left.ty.number().width);
            right = self.convert(right, &count)?;
        }
        let (ty, sides) = self.unify(vec![left, right], |kind| match op {
            B::And | B::Or => Bool,
            B::Equal | B::NotEqual | B::BitAnd | B::BitOr | B::BitXor => kind,
            _ if is_shift => promoted(left_kind),
            _ => promoted(kind),
        })?;
        let (operation, width) = (ty.number().choose(operations(op)), ty.number().width);
        let apply = |(&a, &b): (&Value, &Value)| match op {
            B::Remainder if ty.scalar == Float => self.ir.remainder(width, Trunc, a, b),
            B::Greater | B::GreaterEqual => self.ir.apply(width, operation, &[b, a]),
            _ => self.ir.apply(width, operation, &[a, b]),
        };
        let words = sides[0].iter().zip(&sides[1]).map(apply).collect();
        let ty = match op {
            _ if operation.compares() => Type::new(Bool, ty.shape),
            _ if is_shift && width == Width::Word => {
                Type::Numeric(ty).with_precision(left_precision.unwrap_or(Precision::Full))
            }
            _ if let Some(value) = exact.filter(|value| !value.is_nan()) => exactly(value),
            _ => Type::Numeric(ty),
        };
        Ok(Typed { ty, words, span })
    }

    /// Scalars short-circuit, as in HLSL 2021; vectors work by component, as before it.
    pub(super) fn logical(&mut self, op: Binary, [left, right]: &'a [Expr; 2], span: Span) -> Result<Typed> {
        let left = self.value(left)?;
        let (body, right) = self.captured(|this| this.value(right))?;
        if left.words.len() != 1 || right.words.len() != 1 || is_pure(&body) {
            self.ir.append(body);
            return self.binary(op, left, right, span);
        }
        let condition = self.scalar(left, Bool)?;
        let decided = Typed { ty: Type::BOOL, words: vec![self.ir.boolean(op == Binary::Or)], span };
        let mut arms = [(body, right), (Vec::new(), decided)];
        if op == Binary::Or {
            arms.reverse();
        }
        self.choose(condition, arms, Type::BOOL, span)
    }

    pub(super) fn conditional(&mut self, [condition, then, otherwise]: &'a [Expr; 3], span: Span) -> Result<Typed> {
        let condition = self.value(condition)?;
        if condition.words.len() != 1 {
            let arms = vec![self.value(then)?, self.value(otherwise)?];
            return self.select(condition, arms, span);
        }
        let condition = self.scalar(condition, Bool)?;
        let arms = [self.captured(|this| this.value(then))?, self.captured(|this| this.value(otherwise))?];
        let ty = match (&arms[0].1.ty, &arms[1].1.ty) {
            (Type::Numeric(a), Type::Numeric(b)) if let Some(shape) = common_shape(a.shape, b.shape) => {
                common_numeric(*a, *b).shaped(shape)
            }
            (a, b) if a == b => a.clone(),
            (a, b) => bail!(span, "the results {a} and {b} have no common type"),
        };
        self.choose(condition, arms, ty, span)
    }

    /// Runs one arm or the other, or both if that changes nothing.
    fn choose(&mut self, condition: Value, arms: [(Body, Typed); 2], ty: Type, span: Span) -> Result<Typed> {
        let [then, otherwise] = arms;
        if let Some(bits) = self.ir.as_constant(condition) {
            let (body, value) = if bits != 0 { then } else { otherwise };
            self.ir.append(body);
            return self.convert(value, &ty);
        }
        let vars = (!is_pure(&then.0) || !is_pure(&otherwise.0)).then(|| self.ir.zeroed_vars(ty.words()));
        let [then, otherwise] = [then, otherwise].map(|(body, value)| {
            self.captured(|this| {
                this.ir.append(body);
                let words = this.convert(value, &ty)?.words;
                vars.into_iter().for_each(|vars| this.ir.set_all(vars, &words));
                Ok(words)
            })
        });
        let ((then, a), (otherwise, b)) = (then?, otherwise?);
        let words = if let Some(vars) = vars {
            self.ir.push(Stmt::If { condition, then, otherwise });
            self.ir.get_all(vars)
        } else {
            self.ir.append(then);
            self.ir.append(otherwise);
            a.into_iter().zip(b).map(|(a, b)| self.ir.select(condition, a, b)).collect()
        };
        Ok(Typed { ty, words, span })
    }

    /// Chooses between two arms by component.
    pub(super) fn select(&mut self, condition: Typed, mut arms: Vec<Typed>, span: Span) -> Result<Typed> {
        let shape = condition.numeric()?.shape;
        arms.push(self.convert(condition, &Type::new(Bool, shape))?);
        let condition = arms[2].clone();
        let (ty, arms) = self.unify(arms, |kind| kind)?;
        let conditions = self.convert(condition, &Type::new(Bool, ty.shape))?.words;
        let words = (0..conditions.len()).map(|i| self.ir.select(conditions[i], arms[0][i], arms[1][i])).collect();
        Ok(Typed { ty: Type::Numeric(ty), words, span })
    }

    /// Both operands of a binary operator. As in DXC, a whole-number literal takes the sign of the other one, also
    /// when it is what is shifted.
    pub(super) fn operands(&mut self, [left, right]: &'a [Expr; 2]) -> Result<(Typed, Typed)> {
        let (mut first, second) = (self.value(left)?, self.value(right)?);
        let is_unsigned = second.ty.numeric().is_some_and(|ty| ty.scalar == Uint);
        if first.ty == Type::INT
            && first.ty.precision().is_literal()
            && is_unsigned
            && second.ty.number().width == Width::Word
        {
            first.ty = Type::UINT.with_precision(Precision::LITERAL);
        }
        Ok((first, second))
    }
}

/// The value of a scalar float without a suffix, to 64 bits.
fn float_literal(value: &Typed) -> Option<f64> {
    let Precision::Literal { bits } = value.ty.precision() else { return None };
    bits.filter(|_| value.ty == Type::FLOAT).map(f64::from_bits)
}

pub fn exactly(value: f64) -> Type {
    Type::FLOAT.with_precision(Precision::Literal { bits: Some(value.to_bits()) })
}

fn is_pure(body: &Body) -> bool {
    body.iter().all(|stmt| matches!(stmt, Stmt::Op { .. } | Stmt::Get { .. }))
}

/// For floats, signed and unsigned integers. `>` and `>=` swap their operands.
fn operations(op: Binary) -> [Op; 3] {
    match op {
        Binary::Add => [FAdd, IAdd, IAdd],
        Binary::Subtract => [FSub, ISub, ISub],
        Binary::Multiply => [FMul, IMul, IMul],
        Binary::Divide => [FDiv, IDiv, UDiv],
        Binary::Remainder => [FDiv, IRem, URem],
        Binary::ShiftLeft => [Shl; 3],
        Binary::ShiftRight => [IShr, IShr, UShr],
        Binary::BitAnd | Binary::And => [And; 3],
        Binary::BitOr | Binary::Or => [Or; 3],
        Binary::BitXor => [Xor; 3],
        Binary::Equal => [FEq, IEq, IEq],
        Binary::NotEqual => [FNe, INe, INe],
        Binary::Less | Binary::Greater => [FLt, ILt, ULt],
        Binary::LessEqual | Binary::GreaterEqual => [FLe, ILe, ULe],
    }
}
