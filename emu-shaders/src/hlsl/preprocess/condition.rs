//! The integer arithmetic of `#if`.

use crate::hlsl::ast::{Binary, Expr, ExprKind, Unary};
use crate::hlsl::lexer::{Kind, Token};
use crate::hlsl::parse;
use crate::hlsl::source::{Result, Span, bail};

/// Whether expanded tokens are not zero. Names that are no macros count as zero.
pub fn holds(mut tokens: Vec<Token>, directive: Span) -> Result<bool> {
    for token in tokens.iter_mut().filter(|token| token.kind == Kind::Word) {
        *token = Token::new(Kind::Number, if token.is("true") { "1" } else { "0" }, token.span);
    }
    tokens.push(Token::new(Kind::End, "", directive));
    Ok(evaluate(&parse::condition(&tokens)?)? != 0)
}

fn evaluate(expr: &Expr) -> Result<i64> {
    Ok(match &expr.kind {
        ExprKind::Integer { value, .. } => *value as i64,
        ExprKind::Unary(op, operand) => match (op, evaluate(operand)?) {
            (Unary::Plus, x) => x,
            (Unary::Negate, x) => x.wrapping_neg(),
            (Unary::Not, x) => (x == 0).into(),
            (Unary::Complement, x) => !x,
        },
        ExprKind::Conditional(parts) => evaluate(&parts[if evaluate(&parts[0])? != 0 { 1 } else { 2 }])?,
        ExprKind::Binary(Binary::And, sides) => (evaluate(&sides[0])? != 0 && evaluate(&sides[1])? != 0).into(),
        ExprKind::Binary(Binary::Or, sides) => (evaluate(&sides[0])? != 0 || evaluate(&sides[1])? != 0).into(),
        ExprKind::Binary(op, sides) => {
            let (a, b) = (evaluate(&sides[0])?, evaluate(&sides[1])?);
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
