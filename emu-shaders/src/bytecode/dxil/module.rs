//! An LLVM 3.7 module: its types, globals, constants and metadata.

use std::collections::BTreeMap;

use super::bitstream::Block;
use crate::bytecode::emitter::Result;

pub const MODULE_BLOCK: u64 = 8;
pub const CONSTANTS_BLOCK: u64 = 11;
pub const FUNCTION_BLOCK: u64 = 12;
pub const SYMBOLS_BLOCK: u64 = 14;
pub const METADATA_BLOCK: u64 = 15;
pub const TYPES_BLOCK: u64 = 17;

const MAX_TYPE_DEPTH: u32 = 64;

pub type TypeId = u64;
pub type ValueId = u32;

pub fn malformed<T>(what: impl std::fmt::Display) -> Result<T> {
    Err(format!("{what} is malformed"))
}

#[derive(Clone, Copy, Debug)]
pub enum Type<'a> {
    Void,
    /// Of so many bits.
    Integer(u64),
    Float(u64),
    Pointer(TypeId),
    /// Or a vector.
    Array(u64, TypeId),
    Struct(&'a [TypeId]),
    /// What it returns.
    Function(TypeId),
    Other,
}

/// A value that is no instruction's result.
#[derive(Clone, Copy, Debug)]
pub enum Constant<'a> {
    /// Or undefined.
    Zero,
    Bits(u64),
    Aggregate(&'a [u64]),
    /// The bits of each element.
    Data(&'a [u64]),
    Cast(ValueId),
    /// Types and values in turn: the pointer's, then each index's.
    ElementPointer(&'a [u64]),
    Variable {
        is_shared: bool,
        is_constant: bool,
        initialiser: Option<ValueId>,
    },
    Function {
        has_body: bool,
    },
    /// With its record's code.
    Unsupported(u64),
}

pub struct Module<'a> {
    pub types: Vec<Type<'a>>,
    /// How many scalars each type holds, at most `u32::MAX`.
    pub scalar_counts: Vec<u32>,
    /// A variable's type is that of its contents.
    pub values: Vec<(TypeId, Constant<'a>)>,
    pub names: BTreeMap<u64, String>,
    /// Each record's code and operands.
    pub metadata: Vec<(u64, &'a [u64])>,
    pub named_metadata: BTreeMap<String, &'a [u64]>,
}

pub fn text(characters: &[u64]) -> String {
    const LONGEST: usize = 4096;
    String::from_utf8_lossy(&characters.iter().take(LONGEST).map(|&c| c as u8).collect::<Vec<_>>()).into()
}

/// The sign is the lowest bit.
pub fn signed(number: u64) -> u64 {
    match number {
        1 => 1 << 63,
        _ if number & 1 == 1 => (number >> 1).wrapping_neg(),
        _ => number >> 1,
    }
}

impl<'a> Module<'a> {
    pub fn read(block: &'a Block) -> Result<Self> {
        let names = block.records_of(SYMBOLS_BLOCK).filter_map(|(_, entry)| Some((*entry.first()?, text(&entry[1..]))));
        let mut this = Self {
            types: Vec::new(),
            scalar_counts: Vec::new(),
            values: Vec::new(),
            names: names.collect(),
            metadata: Vec::new(),
            named_metadata: BTreeMap::new(),
        };
        this.read_types(block)?;
        this.read_globals(block)?;
        this.read_constants(block)?;
        this.read_metadata(block);
        Ok(this)
    }

    pub fn ty(&self, id: TypeId) -> Type<'a> {
        usize::try_from(id).ok().and_then(|id| self.types.get(id)).copied().unwrap_or(Type::Other)
    }

    pub fn scalar_count(&self, id: TypeId) -> u32 {
        usize::try_from(id).ok().and_then(|id| self.scalar_counts.get(id)).copied().unwrap_or(0)
    }

    pub fn pointee(&self, id: TypeId) -> TypeId {
        if let Type::Pointer(pointee) = self.ty(id) { pointee } else { id }
    }

    pub fn constant(&self, id: u64) -> Option<(TypeId, Constant<'a>)> {
        self.values.get(usize::try_from(id).ok()?).copied()
    }

    fn read_types(&mut self, block: &'a Block) -> Result<()> {
        let mut depths: Vec<u32> = Vec::new();
        for record in block.records_of(TYPES_BLOCK) {
            let ty = match record {
                // The number of types, and the next struct's name.
                (1 | 19, _) => continue,
                (2, _) => Type::Void,
                (3, _) => Type::Float(32),
                (4, _) => Type::Float(64),
                (10, _) => Type::Float(16),
                (7, &[bits]) => Type::Integer(bits),
                (8, &[pointee, ..]) => Type::Pointer(pointee),
                (11 | 12, &[len, element]) => Type::Array(len, element),
                (18 | 20, [_, members @ ..]) => Type::Struct(members),
                (21, &[_, returns, ..]) => Type::Function(returns),
                _ => Type::Other,
            };
            let (parts, repeats) = match &ty {
                Type::Array(len, element) => (std::slice::from_ref(element), u32::try_from(*len).unwrap_or(u32::MAX)),
                Type::Struct(members) => (*members, 1),
                _ => (&[][..], 1),
            };
            // A part that comes later could be the type itself.
            let depth = parts
                .iter()
                .map(|&part| depths.get(part as usize).map_or(u32::MAX, |depth| depth + 1))
                .max()
                .unwrap_or(0);
            if depth > MAX_TYPE_DEPTH {
                return malformed(format!("type {}", depths.len()));
            }
            let count = parts.iter().fold(0u32, |sum, &part| sum.saturating_add(self.scalar_count(part)));
            self.scalar_counts.push(count.max(1).saturating_mul(repeats.max(1)));
            self.types.push(ty);
            depths.push(depth);
        }
        Ok(())
    }

    fn read_globals(&mut self, block: &'a Block) -> Result<()> {
        const GROUPSHARED_SPACE: u64 = 3;
        for record in block.records() {
            let global = match record {
                (7, &[ty, flags, initialiser, ..]) if flags & 2 != 0 => {
                    let initialiser = (initialiser as ValueId).checked_sub(1);
                    (
                        ty,
                        Constant::Variable {
                            is_shared: flags >> 2 == GROUPSHARED_SPACE,
                            is_constant: flags & 1 != 0,
                            initialiser,
                        },
                    )
                }
                (8, &[ty, _, is_prototype, ..]) => {
                    (self.pointee(ty), Constant::Function { has_body: is_prototype == 0 })
                }
                (7..=9 | 14, _) => return malformed(format!("global {}", self.values.len())),
                _ => continue,
            };
            self.values.push(global);
        }
        Ok(())
    }

    /// Adds those of a module or a function.
    pub fn read_constants(&mut self, block: &'a Block) -> Result<()> {
        let mut ty = TypeId::MAX;
        for record in block.records_of(CONSTANTS_BLOCK) {
            let constant = match record {
                (1, &[next]) => {
                    ty = next;
                    continue;
                }
                (2 | 3, _) => Constant::Zero,
                (4, &[number]) => Constant::Bits(signed(number)),
                (6, &[bits]) => Constant::Bits(bits),
                (7, members) => Constant::Aggregate(members),
                (8 | 9 | 22, elements) => Constant::Data(elements),
                (11, &[_, _, value]) => Constant::Cast(value as ValueId),
                // An odd count starts with the type that is pointed to.
                (12 | 20, operands) => Constant::ElementPointer(&operands[operands.len() % 2..]),
                (1 | 4 | 6 | 11, _) => return malformed(format!("constant {}", self.values.len())),
                (code, _) => Constant::Unsupported(code),
            };
            self.values.push((ty, constant));
        }
        Ok(())
    }

    /// Adds that of a module or a function.
    pub fn read_metadata(&mut self, block: &'a Block) {
        let mut name = String::new();
        for record in block.records_of(METADATA_BLOCK) {
            match record {
                (4, characters) => name = text(characters),
                (10, nodes) => _ = self.named_metadata.insert(std::mem::take(&mut name), nodes),
                // The name of a kind of attachment.
                (6, _) => {}
                _ => self.metadata.push(record),
            }
        }
    }
}
