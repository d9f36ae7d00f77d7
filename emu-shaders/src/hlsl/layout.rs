//! Where the numbers of a type lie, by Direct3D's packing rules.

use super::types::{Layout, Numeric, Packing, Shape, Type};

/// Bytes in a row of a constant buffer.
pub const ROW: u32 = 16;

fn rounded_up(offset: u32, multiple: u32) -> u32 {
    offset.div_ceil(multiple).saturating_mul(multiple)
}

impl Layout {
    pub fn of<'a>(fields: impl Iterator<Item = &'a Type>, packing: Packing) -> Self {
        let mut layout = Self { offsets: Vec::new(), size: 0, alignment: 1 };
        for ty in fields {
            let offset = ty.placed_after(layout.size, packing);
            layout.offsets.push(offset);
            layout.size = offset.saturating_add(ty.size(packing));
            layout.alignment = layout.alignment.max(ty.alignment(packing));
        }
        if packing == Packing::Structured {
            layout.size = rounded_up(layout.size, layout.alignment);
        }
        layout
    }
}

impl Packing {
    pub const ALL: [Self; 3] = [Self::Dense, Self::Structured, Self::Constant];

    fn aligned(self, offset: u32) -> u32 {
        if self == Self::Constant { rounded_up(offset, ROW) } else { offset }
    }
}

impl Numeric {
    fn component_size(self, packing: Packing) -> u32 {
        if packing == Packing::Dense { 1 } else { self.number().width.bytes() }
    }

    /// The distances between rows, and between the components of a row.
    pub fn strides(self, packing: Packing) -> (u32, u32) {
        let size = self.component_size(packing);
        match self.shape {
            Shape::Matrix(_, columns) if self.row_major || packing == Packing::Dense => {
                (packing.aligned(columns * size), size)
            }
            Shape::Matrix(rows, _) => (size, packing.aligned(rows * size)),
            Shape::Scalar | Shape::Vector(_) => (0, size),
        }
    }

    fn offset(self, component: u32, packing: Packing) -> u32 {
        let columns = if let Shape::Matrix(_, columns) = self.shape { columns } else { 4 };
        let (row_stride, column_stride) = self.strides(packing);
        component / columns * row_stride + component % columns * column_stride
    }
}

impl Type {
    /// How many values it is made of, whatever their widths.
    pub fn words(&self) -> u32 {
        self.size(Packing::Dense)
    }

    /// What `sizeof` gives.
    pub fn bytes(&self) -> u32 {
        self.size(Packing::Structured)
    }

    pub fn size(&self, packing: Packing) -> u32 {
        match self {
            Self::Void | Self::Array(_, 0) => 0,
            Self::Numeric(numeric) => {
                numeric.offset(numeric.shape.len() - 1, packing) + numeric.component_size(packing)
            }
            Self::Array(element, len) => {
                let size = element.size(packing);
                packing.aligned(size).saturating_mul(len - 1).saturating_add(size)
            }
            Self::Struct(of) => of.layouts[packing as usize].size,
            Self::Object(_) => 2,
        }
    }

    fn alignment(&self, packing: Packing) -> u32 {
        match self.innermost() {
            Self::Numeric(numeric) => numeric.component_size(packing),
            Self::Struct(of) => of.layouts[packing as usize].alignment,
            _ => 1,
        }
    }

    /// The distance between elements of this type.
    pub fn stride(&self, packing: Packing) -> u32 {
        packing.aligned(self.size(packing))
    }

    /// The first place for this type at or after `end`.
    pub fn placed_after(&self, end: u32, packing: Packing) -> u32 {
        let start = rounded_up(end, self.alignment(packing));
        let shares_row = matches!(self, Self::Numeric(_)) && start % ROW + self.size(packing) <= ROW;
        if shares_row { start } else { packing.aligned(start) }
    }

    /// Appends the place of each of a value's words.
    pub fn offsets(&self, start: u32, packing: Packing, into: &mut Vec<u32>) {
        match self {
            _ if packing == Packing::Dense || self.words() == 0 => into.extend(start..start + self.words()),
            Self::Numeric(numeric) => into.extend((0..numeric.shape.len()).map(|i| start + numeric.offset(i, packing))),
            Self::Array(element, len) => {
                let stride = element.stride(packing);
                (0..*len).for_each(|i| element.offsets(start + i * stride, packing, into));
            }
            Self::Struct(of) => {
                for (field, offset) in of.fields.iter().zip(&of.layouts[packing as usize].offsets) {
                    field.ty.offsets(start + offset, packing, into);
                }
            }
            Self::Void | Self::Object(_) => into.extend(start..start + self.words()),
        }
    }
}
