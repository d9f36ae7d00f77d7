//! The integer arithmetic of `#if`.

use crate::hlsl::lexer::{Kind, Token};
use crate::hlsl::source::{Result, Span};
use crate::hlsl::{fold, parse};

/// Whether expanded tokens are not zero. Names that are no macros count as zero.
pub fn holds(mut tokens: Vec<Token>, directive: Span) -> Result<bool> {
    for token in tokens.iter_mut().filter(|token| token.kind == Kind::Word) {
        *token = Token::new(Kind::Number, if token.is("true") { "1" } else { "0" }, token.span);
    }
    tokens.push(Token::new(Kind::End, "", directive));
    Ok(fold::integer(&parse::condition(&tokens)?)? != 0)
}
