//! Numbers, as C and HLSL programmers write them.

/// Decimal or `0x` hexadecimal, with an optional `K`, `M`, `G` or `u` after it.
pub(crate) fn parse_integer(text: &str) -> Option<i128> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text.strip_prefix('+').unwrap_or(text)), |rest| (-1, rest));
    let (digits, shift) = match text.as_bytes().last()?.to_ascii_uppercase() {
        b'U' => (&text[..text.len() - 1], 0),
        b'K' => (&text[..text.len() - 1], 10),
        b'M' => (&text[..text.len() - 1], 20),
        b'G' => (&text[..text.len() - 1], 30),
        _ => (text, 0),
    };
    let (digits, radix) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&digits[2..], 16),
        _ => (digits, 10),
    };
    let magnitude = u64::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))?;
    Some(sign * (i128::from(magnitude) << shift))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    Integer(i128),
    Float(f32),
}

impl Number {
    pub fn parse(text: &str) -> Option<Self> {
        let float = || text.parse().or_else(|_| text.trim_end_matches(['f', 'F']).parse()).ok().map(Self::Float);
        parse_integer(text).map(Self::Integer).or_else(float)
    }

    pub fn to_f32(self) -> f32 {
        match self {
            Self::Integer(value) => value as f32,
            Self::Float(value) => value,
        }
    }

    pub fn to_f64(self) -> f64 {
        match self {
            Self::Integer(value) => value as f64,
            Self::Float(value) => value.into(),
        }
    }

    /// Its bits, of which [`Data::width`] bytes count.
    pub fn bits(self) -> u64 {
        match self {
            Self::Integer(value) => value as u64,
            Self::Float(value) => value.to_bits().into(),
        }
    }
}
