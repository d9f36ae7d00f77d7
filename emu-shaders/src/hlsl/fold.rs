//! Arithmetic on whole-number literals. `#if` and DXC both do it in 64 signed bits.

use super::ast::{Binary, Expr, ExprKind, Unary};
use super::source::{Result, bail};

/// How far [`is_literal`] looks, so that asking at each level of an expression stays cheap.
const DEEPEST: u32 = 32;

/// Whether an expression is made of whole numbers without a suffix, and operators on them.
pub fn is_literal(expr: &Expr) -> bool {
    fn within(expr: &Expr, depth: u32) -> bool {
        match &expr.kind {
            _ if depth == 0 => false,
            ExprKind::Integer { suffix, .. } => suffix.is_none(),
            ExprKind::Unary(op, operand) => *op != Unary::Not && within(operand, depth - 1),
            ExprKind::Binary(op, sides) => !op.gives_bool() && sides.iter().rev().all(|side| within(side, depth - 1)),
            _ => false,
        }
    }
    within(expr, DEEPEST)
}

pub fn integer(expr: &Expr) -> Result<i64> {
    Ok(match &expr.kind {
        ExprKind::Integer { value, .. } => *value as i64,
        ExprKind::Unary(op, operand) => match (op, integer(operand)?) {
            (Unary::Plus, x) => x,
            (Unary::Negate, x) => x.wrapping_neg(),
            (Unary::Not, x) => (x == 0).into(),
            (Unary::Complement, x) => !x,
        },
        ExprKind::Conditional(parts) => integer(&parts[if integer(&parts[0])? != 0 { 1 } else { 2 }])?,
        ExprKind::Binary(Binary::And, sides) => (integer(&sides[0])? != 0 && integer(&sides[1])? != 0).into(),
        ExprKind::Binary(Binary::Or, sides) => (integer(&sides[0])? != 0 || integer(&sides[1])? != 0).into(),
        ExprKind::Binary(op, sides) => {
            let (a, b) = (integer(&sides[0])?, integer(&sides[1])?);
            match op {
                Binary::Divide | Binary::Remainder if b == 0 => bail!(expr.span, "this divides by zero"),
                Binary::Add => a.wrapping_add(b),
                Binary::Subtract => a.wrapping_sub(b),
                Binary::Multiply => a.wrapping_mul(b),
                Binary::Divide => a.wrapping_div(b),
                Binary::Remainder => a.wrapping_rem(b),
                Binary::ShiftLeft => a.wrapping_shl(b as u32),
                Binary::ShiftRight => a.wrapping_shr(b as u32),
                Binary::BitAnd | Binary::And => a & b,
                Binary::BitOr | Binary::Or => a | b,
                Binary::BitXor => a ^ b,
                Binary::Equal => (a == b).into(),
                Binary::NotEqual => (a != b).into(),
                Binary::Less => (a < b).into(),
                Binary::LessEqual => (a <= b).into(),
                Binary::Greater => (a > b).into(),
                Binary::GreaterEqual => (a >= b).into(),
            }
        }
        _ => bail!(expr.span, "#if takes only integers and their operators"),
    })
}
