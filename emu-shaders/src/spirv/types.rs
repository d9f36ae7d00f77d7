//! Types, and where their words lie. A value is a flat list of words, with a matrix's columns in order.

use std::rc::Rc;

use rspirv::dr::{Instruction, Operand};
use rspirv::spirv::{Decoration, Dim, Op};

use super::Translator;
use super::instruction::{Id, Operands, Result, malformed};
use super::model::{Image, Kind, Layout, Member, Strides, Type};
use crate::ir::{Number, Width};
use crate::reflection::{Dimension, ScalarKind};

const MAX_TYPE_WORDS: u32 = 1 << 18;
const MAX_TYPE_DEPTH: u32 = 64;

pub const IN_BUFFER: Layout = Some(Strides { column: 16, component: 0 });

impl Translator<'_> {
    pub(super) fn ty(&self, id: Id) -> Result<Rc<Type>> {
        match self.types.get(&id) {
            Some(ty) if let Kind::Unsupported(reason) = &ty.kind => Err(reason.clone()),
            Some(ty) => Ok(ty.clone()),
            None => malformed(format!("%{id}, which is not a type")),
        }
    }

    pub(super) fn result_type(&self, instruction: &Instruction) -> Result<Rc<Type>> {
        instruction.result_type.map_or_else(|| instruction.malformed(), |id| self.ty(id))
    }

    pub(super) fn declare_type(&mut self, instruction: &Instruction, id: Id) {
        let ty = self.kind(instruction).and_then(|kind| measured(id, kind));
        let ty = ty.unwrap_or_else(|reason| Type { id, kind: Kind::Unsupported(reason), words: 0, depth: 0, parts: 0 });
        self.types.insert(id, Rc::new(ty));
    }

    fn kind(&mut self, of: &Instruction) -> Result<Kind> {
        let (id, first) = (of.result()?, of.id(0).and_then(|id| self.ty(id)));
        let stride = self.annotations.number(id, None, Decoration::ArrayStride).unwrap_or(0);
        Ok(match of.op() {
            Op::TypeVoid | Op::TypeFunction => Kind::Nothing,
            Op::TypeBool => Kind::Scalar(Number::BOOL),
            Op::TypeInt | Op::TypeFloat => {
                let bits = of.literal(0)?;
                let width =
                    Width::of_bits(bits.into()).ok_or_else(|| format!("{bits}-bit numbers are not supported"))?;
                let kind = match (of.op(), of.operands.len()) {
                    (Op::TypeFloat, 1) => ScalarKind::Float,
                    (Op::TypeFloat, _) => return Err("floats other than IEEE 754's are not supported".into()),
                    _ if of.literal(1)? == 0 => ScalarKind::Uint,
                    _ => ScalarKind::Int,
                };
                Kind::Scalar(Number::new(kind, width))
            }
            Op::TypeVector | Op::TypeMatrix => match (first?, of.op(), of.literal(1)?) {
                (element, Op::TypeVector, len @ 1..=4) if matches!(element.kind, Kind::Scalar(_)) => {
                    Kind::Vector(element, len)
                }
                (column, Op::TypeMatrix, len @ 1..=4) if matches!(column.kind, Kind::Vector(..)) => {
                    Kind::Matrix(column, len)
                }
                _ => return of.malformed(),
            },
            Op::TypeArray => Kind::Array(first?, Some(self.constant(of, 1)?.max(1)), stride),
            Op::TypeRuntimeArray => Kind::Array(first?, None, stride),
            Op::TypeStruct => Kind::Struct(self.struct_members(of)?),
            Op::TypeImage => Kind::Image(image(of, &*first?)?),
            Op::TypeSampler => Kind::Sampler,
            Op::TypeSampledImage if let Kind::Image(image) = first?.kind => Kind::SampledImage(image),
            Op::TypePointer => Kind::Pointer(self.ty(of.id(1)?)?),
            _ => return of.unsupported(),
        })
    }

    fn struct_members(&self, of: &Instruction) -> Result<Vec<Member>> {
        let (id, mut members, mut words) = (of.result()?, Vec::new(), 0u32);
        for (index, ty) in (0..).zip(of.ids_from(0)?) {
            let number = |decoration| self.annotations.number(id, Some(index), decoration).unwrap_or(0);
            let strides =
                match (number(Decoration::MatrixStride), self.annotations.has(id, Some(index), Decoration::RowMajor)) {
                    (stride @ 1.., true) => Strides { column: 0, component: stride },
                    (stride, _) => Strides { column: stride, component: 0 },
                };
            let ty = self.ty(ty)?;
            let first_word = words;
            words = words.saturating_add(ty.words);
            members.push(Member { ty, first_word, offset_bytes: number(Decoration::Offset), strides });
        }
        Ok(members)
    }
}

fn measured(id: Id, kind: Kind) -> Result<Type> {
    let (words, depth) = match &kind {
        Kind::Nothing | Kind::Unsupported(_) => (0, 0),
        Kind::Scalar(_) => (1, 0),
        Kind::Image(_) | Kind::Sampler => (2, 0),
        Kind::SampledImage(_) => (4, 0),
        Kind::Pointer(to) => (0, to.depth),
        Kind::Vector(element, len) | Kind::Matrix(element, len) => (element.words * len, element.depth),
        Kind::Array(element, len, _) => {
            let is_opaque = matches!(element.kind, Kind::Image(_) | Kind::Sampler | Kind::SampledImage(_));
            (element.words.saturating_mul(len.filter(|_| !is_opaque).unwrap_or(0)), element.depth)
        }
        Kind::Struct(members) => (
            members.last().map_or(0, |last| last.first_word.saturating_add(last.ty.words)),
            members.iter().map(|member| member.ty.depth).max().unwrap_or(0),
        ),
    };
    let parts = match &kind {
        Kind::Array(element, Some(len), _) if words > 0 => element.parts.saturating_mul(*len),
        Kind::Struct(members) => {
            members.iter().fold(0, |sum, member| member.ty.parts.saturating_add(sum).saturating_add(1))
        }
        _ => words,
    };
    if parts > MAX_TYPE_WORDS || depth >= MAX_TYPE_DEPTH {
        return Err(format!(
            "the type %{id} has more than {MAX_TYPE_WORDS} components or nests more than {MAX_TYPE_DEPTH} deep"
        ));
    }
    Ok(Type { id, kind, words, depth: depth + 1, parts })
}

fn image(of: &Instruction, sampled: &Type) -> Result<Image> {
    use Dimension::*;
    let (Kind::Scalar(scalar), Some(Operand::Dim(dim))) = (&sampled.kind, of.operands.get(1)) else {
        return of.malformed();
    };
    let [plain, arrayed] = match (dim, of.literal(4)?) {
        (Dim::DimBuffer, 0) => [None; 2],
        (Dim::Dim1D, 0) => [Texture1D, Texture1DArray].map(Some),
        (Dim::Dim2D, 0) => [Texture2D, Texture2DArray].map(Some),
        (Dim::Dim2D, _) => [Texture2DMs, Texture2DMsArray].map(Some),
        (Dim::Dim3D, 0) => [Some(Texture3D); 2],
        (Dim::DimCube, 0) => [TextureCube, TextureCubeArray].map(Some),
        _ => return Err(format!("images of {dim:?} are not supported")),
    };
    let (dimension, storage) = (if of.literal(3)? == 0 { plain } else { arrayed }, of.literal(5)? == 2);
    if storage && dimension.is_some_and(|dimension| dimension.is_cube() || dimension.is_multisampled()) {
        return Err("cube and multisampled storage images are not supported".into());
    }
    Ok(Image { dimension, texel: *scalar, storage })
}
