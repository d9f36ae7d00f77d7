//! Places: where a value is, and how fields, elements and swizzles narrow that down. Nothing is read until it is needed.

use super::Lowerer;
use super::buffers::Resource;
use super::model::{Place, Root, Typed};
use crate::hlsl::source::{Result, Span, bail, suggestion};
use crate::hlsl::types::Packing;
use crate::hlsl::types::{BitField, Numeric, ObjectKind, Shape, Type, UNBOUNDED};
use crate::ir::{Handle, Op, Value, Vars};
use crate::reflection::ScalarKind;

impl Root {
    pub fn shared(array: u32, ty: &Type) -> Self {
        let element_words = ty.innermost().words().max(1);
        Self::Shared { array, element_words, elements: ty.words() / element_words }
    }

    pub fn packing(&self) -> Packing {
        match self {
            Self::Buffer { packing, .. } => *packing,
            Self::Rows(_) => Packing::Constant,
            _ => Packing::Dense,
        }
    }

    /// A distance in its packing as a distance between addresses.
    fn address(&self, words: u32) -> u32 {
        match *self {
            Self::Shared { element_words, elements, .. } => words / element_words + words % element_words * elements,
            _ => words,
        }
    }
}

impl From<Typed> for Place {
    fn from(value: Typed) -> Self {
        Self::new(Root::Values(value.words.into()), value.ty, value.span)
    }
}

impl Place {
    pub fn new(root: Root, ty: Type, span: Span) -> Self {
        Self { root, ty, span, dynamic: None, offset: 0, components: None, bits: None }
    }

    fn word_offsets(&self) -> Vec<u32> {
        let mut offsets = Vec::new();
        match &self.components {
            Some(components) => offsets.extend(components.iter().map(|component| self.offset + component)),
            None => self.ty.offsets(self.offset, self.root.packing(), &mut offsets),
        }
        offsets
    }

    /// The address of each word, without the dynamic part.
    pub fn addresses(&self) -> Vec<u32> {
        self.word_offsets().into_iter().map(|words| self.root.address(words)).collect()
    }

    pub fn field(&self, name: &str) -> Option<Self> {
        let Type::Struct(of) = &self.ty else { return None };
        let position = of.fields.iter().position(|field| field.has_name(name))?;
        let (field, offset) =
            (&of.fields[position], self.offset + of.layouts[self.root.packing() as usize].offsets[position]);
        let whole = match &self.root {
            Root::Fields(fields) => Self { span: self.span, ..fields[position].clone() },
            _ => Self { ty: field.ty.clone(), offset, ..self.clone() },
        };
        Some(match field.bit_fields.iter().find(|one| *one.name == *name) {
            Some(BitField { ty, bits, .. }) => Self { ty: ty.clone(), bits: Some(*bits), ..whole },
            None => whole,
        })
    }

    fn picked(self, scalar: ScalarKind, shape: Shape, positions: impl IntoIterator<Item = u32>) -> Self {
        let offsets = self.word_offsets();
        let components = positions.into_iter().map(|position| offsets[position as usize] - self.offset).collect();
        Self { ty: Type::new(scalar, shape).with_precision(self.ty.precision()), components: Some(components), ..self }
    }

    pub fn member(self, name: &str, span: Span) -> Result<Self> {
        match &self.ty {
            Type::Numeric(Numeric { scalar, shape, .. }) if let Some(positions) = swizzle(name, *shape) => {
                let scalar = *scalar;
                Ok(self.picked(scalar, Shape::of_len(positions.len() as u32), positions))
            }
            Type::Struct(of) => self.field(name).ok_or_else(|| {
                let hint = suggestion(name, of.fields.iter().map(|field| &*field.name));
                span.error(format!("{} has no field '{name}'{hint}", of.name))
            }),
            other => bail!(span, "{other} has no member '{name}'"),
        }
    }
}

/// The components that a swizzle such as `xyz` or `_m00_m11` names.
fn swizzle(name: &str, shape: Shape) -> Option<Vec<u32>> {
    let positions: Vec<u32> = if let Shape::Matrix(rows, columns) = shape {
        let cell = |text: &str| {
            let (row, column) = match *text.as_bytes() {
                [b'm', row, column] => (row.checked_sub(b'0')?, column.checked_sub(b'0')?),
                [row, column] => (row.checked_sub(b'1')?, column.checked_sub(b'1')?),
                _ => return None,
            };
            let (row, column) = (u32::from(row), u32::from(column));
            (row < rows && column < columns).then_some(row * columns + column)
        };
        name.strip_prefix('_')?.split('_').map(cell).collect::<Option<_>>()?
    } else {
        let position = |letters: &str, letter| letters[..shape.len() as usize].find(letter).map(|at| at as u32);
        ["xyzw", "rgba"].iter().find_map(|letters| name.chars().map(|letter| position(letters, letter)).collect())?
    };
    (positions.len() <= 4).then_some(positions)
}

impl Lowerer<'_> {
    /// An element of an array, a row of a matrix or a component of a vector.
    pub(super) fn index(&mut self, of: Place, index: Typed) -> Result<Place> {
        let len = match of.ty {
            Type::Array(_, len) | Type::Numeric(Numeric { shape: Shape::Vector(len) | Shape::Matrix(len, _), .. }) => {
                len
            }
            _ => bail!(of.span, "{} cannot be indexed", of.ty),
        };
        let (span, mut index) = (index.span, self.scalar(index, ScalarKind::Uint)?);
        if let Some(constant) = self.ir.as_constant(index).filter(|&constant| constant >= len && len != UNBOUNDED) {
            index = self.invalid(format!("{} has no element {}", of.ty, constant as i32), span);
        }
        let constant = self.ir.as_constant(index);
        let (first, stride) = match (of.ty.clone(), &of.root) {
            (Type::Array(element, _), &Root::Descriptors(handle)) => {
                let skipped = self.ir.op_uint(Op::IMul, index, element.words() / 2);
                let root =
                    Root::Descriptors(Handle { element: self.ir.op(Op::IAdd, &[handle.element, skipped]), ..handle });
                return self.opened(Place::new(root, (*element).clone(), of.span));
            }
            (Type::Numeric(Numeric { scalar, shape: Shape::Vector(_), .. }), _) if let Some(constant) = constant => {
                return Ok(of.picked(scalar, Shape::Scalar, [constant]));
            }

            (Type::Array(element, _), root) => {
                let stride = element.stride(root.packing());
                (Place { ty: (*element).clone(), ..self.narrowed(of) }, stride)
            }
            (Type::Numeric(matrix @ Numeric { scalar, shape: Shape::Matrix(_, columns), .. }), root) => {
                let stride = matrix.strides(root.packing()).0;
                (self.narrowed(of).picked(scalar, Shape::Vector(columns), 0..columns), stride)
            }
            (ty, _) => {
                let offsets = of.word_offsets();
                let stride = offsets.get(1).map_or(0, |second| second.saturating_sub(offsets[0]));
                if (0..).zip(&offsets).any(|(position, &offset)| offset != offsets[0] + position * stride) {
                    return self.index_copy(&of, index);
                }
                (self.narrowed(of).picked(ty.number().kind, Shape::Scalar, [0]), stride)
            }
        };
        if let Some(constant) = constant {
            return Ok(Place { offset: first.offset + constant * stride, ..first });
        }
        let skipped = self.ir.op_uint(Op::IMul, index, first.root.address(stride));
        let dynamic = first.dynamic.map_or(skipped, |earlier| self.ir.op(Op::IAdd, &[earlier, skipped]));
        Ok(Place { dynamic: Some(dynamic), ..first })
    }

    fn index_copy(&mut self, of: &Place, index: Value) -> Result<Place> {
        let copy = self.load(of)?;
        self.index(copy.into(), Typed { ty: Type::UINT, words: vec![index], span: of.span })
    }

    /// Leaves out the rest of a variable, so that a dynamic index does not keep all of it in memory.
    fn narrowed(&self, place: Place) -> Place {
        match place {
            Place { root: Root::Vars { vars, writable }, dynamic: None, components: None, .. } => {
                let vars = Vars { first: vars.first + place.offset, len: place.ty.words() };
                Place::new(Root::Vars { vars, writable }, place.ty, place.span)
            }
            _ => place,
        }
    }

    /// A `ConstantBuffer<T>` stands for its `T`.
    pub(super) fn opened(&mut self, place: Place) -> Result<Place> {
        let Some(kind @ (ObjectKind::Constants | ObjectKind::TextureConstants)) = place.ty.object_kind() else {
            return Ok(place);
        };
        let Resource { object, handle, span } = self.resource_at(&place)?;
        let constants = Root::Buffer { handle, packing: Packing::Constant, writable: false };
        Ok(Place::new(
            if kind == ObjectKind::Constants { constants } else { Root::Rows(handle) },
            object.element.clone(),
            span,
        ))
    }
}
