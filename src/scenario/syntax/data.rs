//! `{…}` data.

use smallvec::SmallVec;

use super::Result;
use super::arg::Arg;
use super::number::Number;

/// `{1, 2.5}`, `u8{…}`, `u16{…}` or `u64{…}`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Data {
    pub numbers: SmallVec<[Number; 4]>,
    /// Bytes a number.
    pub width: usize,
}

impl Arg<'_> {
    pub fn data(self) -> Result<Data> {
        Data::parse(self)
    }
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
