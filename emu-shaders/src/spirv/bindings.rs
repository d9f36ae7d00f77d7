//! Descriptors as registers: the set is the space, the binding is the number, and the type gives the letter.

use rspirv::spirv::{Decoration, StorageClass};

use super::Translator;
use super::instruction::{Id, Result, malformed};
use super::model::{Image, Kind, Type};
use super::types::IN_BUFFER;
use crate::RegisterClass::{ConstantBuffer, Sampler, ShaderResource, UnorderedAccess};
use crate::link::{AUTOMATIC, MAX_BINDINGS};
use crate::reflection::{Binding, BindingKind, RegisterClass};

const SAMPLER: (RegisterClass, BindingKind) = (Sampler, BindingKind::Sampler { comparison: false });

impl Translator<'_> {
    /// Returns the index of the variable's first binding.
    pub(super) fn bind(&mut self, id: Id, storage: StorageClass, ty: &Type) -> Result<usize> {
        let (one, first) = (ty.innermost(), self.reflection.bindings.len());
        if first >= MAX_BINDINGS {
            return Err(format!("there are more than {MAX_BINDINGS} resources; use an array"));
        }
        self.charge(one.parts as usize / 8)?;
        let members = if let Kind::Struct(members) = &one.kind { &members[..] } else { &[] };
        let notes = &self.annotations;
        let throughout = |decoration| {
            notes.has(id, None, decoration)
                || (!members.is_empty() && (0..members.len() as u32).all(|i| notes.has(one.id, Some(i), decoration)))
        };
        let kinds = match one.kind {
            Kind::Sampler => vec![SAMPLER],
            Kind::Image(image) => vec![image_kind(image)],
            Kind::SampledImage(image) => vec![image_kind(image), SAMPLER],
            Kind::Struct(_)
                if storage == StorageClass::StorageBuffer || notes.has(one.id, None, Decoration::BufferBlock) =>
            {
                let kind = match members {
                    [only]
                        if let Kind::Array(_, None, stride_bytes @ 1..) = only.ty.kind
                            && only.offset_bytes == 0
                            && !notes.name(one.id).contains("ByteAddressBuffer") =>
                    {
                        BindingKind::Structured { stride_bytes }
                    }
                    _ => BindingKind::Raw,
                };
                vec![(if throughout(Decoration::NonWritable) { ShaderResource } else { UnorderedAccess }, kind)]
            }
            Kind::Struct(_) => {
                let ends = one
                    .scalars(0, IN_BUFFER)
                    .into_iter()
                    .map(|(address, number)| address.saturating_add(number.width.bytes()));
                vec![(ConstantBuffer, BindingKind::Constants { size_bytes: ends.max().unwrap_or(0) })]
            }
            _ => return malformed(format!("%{id}, a uniform outside a block")),
        };
        let name = [notes.name(id), notes.name(one.id)].into_iter().find(|name| !name.is_empty());
        let name = name.map_or(format!("%{id}"), |name| name.chars().take(256).collect());
        let register = notes.number(id, None, Decoration::Binding).unwrap_or(AUTOMATIC);
        let space = notes.number(id, None, Decoration::DescriptorSet).unwrap_or(0);
        let (count, globally_coherent) = (ty.count(), throughout(Decoration::Coherent));
        // Slang declares a byte-address buffer once for each type that it is read as.
        let is_buffer = |kind| matches!(kind, BindingKind::Raw | BindingKind::Structured { .. });
        let is_alias = |other: &Binding| {
            is_buffer(other.kind)
                && (other.class, other.register, other.space, other.count) == (kinds[0].0, register, space, count)
        };
        if let Some(index) = self
            .reflection
            .bindings
            .iter()
            .position(is_alias)
            .filter(|_| is_buffer(kinds[0].1) && register != AUTOMATIC)
        {
            self.reflection.bindings[index].kind = BindingKind::Raw;
            return Ok(index);
        }
        let binding = |(class, kind)| Binding {
            count,
            globally_coherent,
            ..Binding::declared(&name, class, register, space, kind)
        };
        self.reflection.bindings.extend(kinds.into_iter().map(binding));
        Ok(first)
    }
}

fn image_kind(Image { dimension, texel, storage }: Image) -> (RegisterClass, BindingKind) {
    let scalar = texel.kind;
    let kind = dimension.map_or(BindingKind::Typed(scalar), |dimension| BindingKind::Texture(dimension, scalar));
    (if storage { UnorderedAccess } else { ShaderResource }, kind)
}
