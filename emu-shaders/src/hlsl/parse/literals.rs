//! The values of numbers and strings.

use crate::hlsl::ast::{ExprKind, Precision};
use crate::reflection::ScalarKind;

pub fn number(text: &str) -> Option<ExprKind> {
    let text = text.to_ascii_lowercase();
    let digits = text.trim_end_matches(['u', 'l']);
    let kind = if text.contains('u') { ScalarKind::Uint } else { ScalarKind::Int };
    let suffix = (digits.len() < text.len())
        .then_some((kind, if text.contains("ll") { Precision::Long } else { Precision::Full }));
    let integer =
        |digits: &str, radix| Some(ExprKind::Integer { value: u64::from_str_radix(digits, radix).ok()?, suffix });
    if let Some(hex) = digits.strip_prefix("0x") {
        integer(hex, 16)
    } else if let Some(binary) = digits.strip_prefix("0b") {
        integer(binary, 2)
    } else if digits.bytes().all(|byte| byte.is_ascii_digit()) {
        integer(digits, if digits.starts_with('0') { 8 } else { 10 })
    } else if text.ends_with(".#inf") {
        Some(ExprKind::Float(f32::INFINITY, f64::INFINITY, Precision::LITERAL))
    } else {
        let suffixes = [('h', Precision::Half), ('f', Precision::Full), ('l', Precision::Long)];
        let suffixed =
            suffixes.into_iter().find_map(|(suffix, precision)| Some((text.strip_suffix(suffix)?, precision)));
        let (digits, precision) = suffixed.unwrap_or((&text, Precision::LITERAL));
        Some(ExprKind::Float(digits.parse().ok()?, digits.parse().ok()?, precision))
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
