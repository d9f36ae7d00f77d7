//! The values of numbers and strings.

use crate::hlsl::ast::{ExprKind, Precision};
use crate::reflection::ScalarKind;

pub fn number(text: &str) -> Option<ExprKind> {
    let text = text.to_ascii_lowercase();
    let digits = text.trim_end_matches(['u', 'l']);
    let suffix =
        (digits.len() < text.len()).then_some(if text.contains('u') { ScalarKind::Uint } else { ScalarKind::Int });
    let integer =
        |digits: &str, radix| Some(ExprKind::Integer { value: u64::from_str_radix(digits, radix).ok()?, suffix });
    if let Some(hex) = digits.strip_prefix("0x") {
        integer(hex, 16)
    } else if let Some(binary) = digits.strip_prefix("0b") {
        integer(binary, 2)
    } else if digits.bytes().all(|byte| byte.is_ascii_digit()) {
        integer(digits, if digits.starts_with('0') { 8 } else { 10 })
    } else if text.ends_with(".#inf") {
        Some(ExprKind::Float(f32::INFINITY, Precision::LITERAL))
    } else {
        let precision = if text.ends_with(['f', 'h', 'l']) { Precision::Full } else { Precision::LITERAL };
        Some(ExprKind::Float(text.strip_suffix(['f', 'h', 'l']).unwrap_or(&text).parse().ok()?, precision))
    }
}

/// The text between the quotes.
pub fn string(quoted: &str) -> String {
    let mut text = String::new();
    let mut chars = quoted[1..quoted.len() - 1].chars().filter(|&c| c != '\r');
    while let Some(c) = chars.next() {
        text.extend(match c {
            '\\' => chars.next().filter(|&c| c != '\n').map(|c| if matches!(c, 'n' | 't' | 'r') { ' ' } else { c }),
            _ => Some(c),
        });
    }
    text
}
