//! The parts beside the code: signatures, and the names of resources.

use std::collections::BTreeMap;

use crate::bytecode::container::Part;
use crate::bytecode::emitter::Result;
use crate::link::MAX_BINDINGS;
use crate::reflection::{RegisterClass, ScalarKind};

pub struct Element {
    pub semantic: String,
    pub index: u32,
    pub kind: ScalarKind,
    /// All ones for an output with a register of its own, such as depth.
    pub register: u32,
    /// Those of its register.
    pub components: std::ops::Range<u32>,
}

pub fn signature(part: Part) -> Result<Vec<Element>> {
    // The later forms start with a stream, and the latest ends with a precision.
    let (skipped, stride) = match part.name {
        "OSG5" => (4, 28),
        "ISG1" | "OSG1" => (4, 32),
        _ => (0, 24),
    };
    let first = part.size(4)?;
    let element = |position: usize| {
        let [name, index, system_value, kind, register, masks] =
            part.words(first.saturating_add(position * stride + skipped))?;
        let semantic = match system_value {
            1 => "SV_Position".into(),
            64 => "SV_Target".into(),
            _ => part.text(name as usize)?,
        };
        let kind = [ScalarKind::Uint, ScalarKind::Int]
            .get(kind.wrapping_sub(1) as usize)
            .copied()
            .unwrap_or(ScalarKind::Float);
        let components = (masks & 15).trailing_zeros()..u32::BITS - (masks & 15).leading_zeros();
        if components.is_empty() {
            return Err(part.blame(&format!("'{}' has no components", semantic.escape_debug())));
        }
        Ok(Element { semantic, index, kind, register, components })
    };
    (0..part.size(0)?.min(MAX_BINDINGS)).map(element).collect()
}

/// By class, space and first register.
pub type Names = BTreeMap<(RegisterClass, u32, u32), String>;

pub fn resource_names(part: Part) -> Result<Names> {
    let [_, _, count, first, version] = part.words(0)?;
    let has_spaces = version & 0xffff >= 0x501;
    let entry = |position: usize| {
        let at = (first as usize).saturating_add(position * if has_spaces { 40 } else { 32 });
        let [name, kind, _, _, _, register] = part.words(at)?;
        let class = match kind {
            0 => RegisterClass::ConstantBuffer,
            1 | 2 | 5 | 7 => RegisterClass::ShaderResource,
            3 => RegisterClass::Sampler,
            _ => RegisterClass::UnorderedAccess,
        };
        Ok(((class, if has_spaces { part.words::<1>(at + 32)?[0] } else { 0 }, register), part.text(name as usize)?))
    };
    (0..MAX_BINDINGS.min(count as usize)).map(entry).collect()
}
