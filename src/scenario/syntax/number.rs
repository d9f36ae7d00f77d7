//! Numbers and `{…}` data, as C and HLSL programmers write them.

use smallvec::SmallVec;

use super::Result;
use super::args::Arg;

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

/// `{1, 2.5}`, `u8{…}`, `u16{…}` or `u64{…}`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Data {
    pub numbers: SmallVec<[Number; 4]>,
    /// Bytes a number.
    pub width: usize,
}

impl Data {
    pub fn parse(arg: Arg) -> Result<Self> {
        let shape = arg.text.strip_suffix('}').and_then(|text| text.split_once('{'));
        let (prefix, items) = shape.ok_or_else(|| arg.expected("data such as `{1, 2.5, -3}`"))?;
        let width = match prefix {
            "" => 4,
            _ => arg.part(prefix).choice("width", &[("u8", 1), ("u16", 2), ("u32", 4), ("u64", 8)])?,
        };
        let bits = width * 8;
        let number = |item: &str| match Number::parse(item) {
            None => Err(arg.part(item).expected("a number")),
            Some(Number::Float(_)) if !prefix.is_empty() => Err(arg.part(item).expected("an integer")),
            Some(Number::Integer(value)) if !(-(1 << (bits - 1))..1 << bits).contains(&value) => {
                Err(arg.part(item).mistake(format!("{value} does not fit in {bits} bits")))
            }
            Some(number) => Ok(number),
        };
        let numbers =
            items.split([',', ' ']).filter(|item| !item.is_empty()).map(number).collect::<Result<SmallVec<_>>>()?;
        if numbers.is_empty() {
            return Err(arg.expected("at least one number"));
        }
        Ok(Self { numbers, width })
    }

    pub fn bytes(&self) -> SmallVec<[u8; 64]> {
        self.numbers.iter().flat_map(|number| number.bits().to_le_bytes().into_iter().take(self.width)).collect()
    }

    pub fn has_floats(&self) -> bool {
        self.numbers.iter().any(|number| matches!(number, Number::Float(_)))
    }
}
