//! What the entry point's metadata declares: its signatures, resources and attributes.

use std::collections::BTreeMap;

use super::metadata::Metadata;
use super::model::Element;
use super::module::{Module, malformed};
use crate::bytecode::emitter::{Emitter, Result, TEXTURES};
use crate::lanes::LANES;
use crate::reflection::{Binding, BindingKind, RegisterClass, ScalarKind};
use crate::signature::{Declared, Direction};

/// By DXIL's numbers.
pub const CLASSES: [RegisterClass; 4] = [
    RegisterClass::ShaderResource,
    RegisterClass::UnorderedAccess,
    RegisterClass::ConstantBuffer,
    RegisterClass::Sampler,
];

const EARLY_DEPTH_STENCIL: u32 = 1 << 3;
const NATIVE_16_BITS: u32 = 1 << 23;

#[derive(Default)]
pub struct Interface {
    pub inputs: Vec<Element>,
    pub outputs: Vec<Element>,
    /// Each binding by its class and id.
    pub ranges: BTreeMap<(u32, u32), usize>,
    /// The same by its class, space and first register.
    pub registers: BTreeMap<(u32, u32, u32), usize>,
    pub has_16_bit_types: bool,
}

/// A resource as DXIL's numbers describe it.
pub struct ResourceType {
    pub shape: u32,
    pub component: u32,
    /// A structure's, or a constant buffer's.
    pub bytes: u32,
    pub compares: bool,
}

fn scalar_kind(component: u32) -> ScalarKind {
    match component {
        2 | 4 | 6 => ScalarKind::Int,
        8..=16 => ScalarKind::Float,
        _ => ScalarKind::Uint,
    }
}

impl ResourceType {
    pub fn kind(&self) -> Result<BindingKind> {
        Ok(match self.shape {
            1..=9 => BindingKind::Texture(TEXTURES[self.shape as usize - 1], scalar_kind(self.component)),
            10 => BindingKind::Typed(scalar_kind(self.component)),
            11 => BindingKind::Raw,
            12 if (1..=2048).contains(&self.bytes) => BindingKind::Structured { stride_bytes: self.bytes },
            13 => BindingKind::Constants { size_bytes: self.bytes },
            14 => BindingKind::Sampler { comparison: self.compares },
            15 => BindingKind::Typed(ScalarKind::Uint),
            16 => BindingKind::AccelerationStructure,
            17 | 18 => return Err("sampler feedback is not supported".into()),
            _ => return malformed("the type of a resource"),
        })
    }
}

impl Interface {
    /// `named` is the module that has kept the resources' names.
    pub fn declare(entry: Metadata, named: &Module, out: &mut Emitter) -> Result<Self> {
        let (signatures, properties, mut this) = (entry.get(2), entry.get(4), Self::default());
        let flags = properties.tagged(0).number();
        (out.reflection.early_depth_stencil, this.has_16_bit_types) =
            (flags & EARLY_DEPTH_STENCIL != 0, flags & NATIVE_16_BITS != 0);
        // A compute shader's tag, then those of mesh and amplification shaders.
        let sizes = [properties.tagged(4), properties.tagged(9).get(0), properties.tagged(10).get(0)];
        if let Some(size) = sizes.into_iter().find(|size| size.members().next().is_some()) {
            out.reflection.group_size = [0, 1, 2].map(|axis| size.get(axis).number());
        }
        if let lanes @ 1.. = properties.tagged(11).get(0).number()
            && lanes as usize != LANES
        {
            return Err(format!("a WaveSize of {lanes} is not supported: waves always have {LANES} lanes"));
        }
        for (class, records) in (0..4).zip(entry.get(3).members()) {
            let names = named.metadata_called("dx.resources").get(class as usize);
            for (position, record) in records.members().enumerate() {
                let binding = binding(CLASSES[class as usize], record)?.named(Some(&names.get(position).get(2).text()));
                let place = (class, binding.space, binding.register);
                let index = out.reflection.bind(binding)?;
                this.ranges.insert((class, record.get(0).number()), index);
                this.registers.insert(place, index);
            }
        }
        let mut elements = |signature: Metadata, direction| {
            signature.members().map(|one| element(one, direction, out)).collect::<Result<_>>()
        };
        (this.inputs, this.outputs) =
            (elements(signatures.get(0), Direction::In)?, elements(signatures.get(1), Direction::Out)?);
        Ok(this)
    }
}

fn binding(class: RegisterClass, record: Metadata) -> Result<Binding> {
    let [space, register, count, detail] = [3, 4, 5, 6].map(|position| record.get(position).number());
    let is_uav = class == RegisterClass::UnorderedAccess;
    let tags = record.get(if is_uav { 10 } else { 8 });
    let (shape, bytes) = match class {
        RegisterClass::ConstantBuffer => (13, detail),
        RegisterClass::Sampler => (14, 0),
        _ if matches!(detail, 13 | 14) => return malformed("the type of a resource"),
        _ => (detail, tags.tagged(1).number()),
    };
    let kind = ResourceType { shape, component: tags.tagged(0).number(), bytes, compares: detail == 1 }.kind()?;
    let [globally_coherent, rasterizer_ordered] = [7, 9].map(|position| is_uav && record.get(position).number() != 0);
    if register == u32::MAX || count == 0 {
        return malformed("the range of a resource");
    }
    Ok(Binding {
        count: (count != u32::MAX).then_some(count),
        globally_coherent,
        rasterizer_ordered,
        ..Binding::declared("", class, register, space, kind)
    })
}

fn element(record: Metadata, direction: Direction, out: &mut Emitter) -> Result<Element> {
    let (name, kind, columns) = (record.get(1).text(), scalar_kind(record.get(2).number()), record.get(7).number());
    let declare = |index: Metadata| {
        out.reflection.declare(
            direction,
            Declared::new(&name, index.number(), kind, columns).interpolated(record.get(5).number()),
        )
    };
    let rows =
        record.get(4).members().filter(|_| (1..=4).contains(&columns)).map(declare).collect::<Result<Vec<_>>>()?;
    if rows.is_empty() {
        return malformed(format!("the signature's '{}'", name.escape_debug()));
    }
    let vars = out.ir.zeroed_vars(if direction == Direction::Out { rows.len() as u32 * columns } else { 0 });
    Ok(Element { rows, kind, columns, vars })
}
