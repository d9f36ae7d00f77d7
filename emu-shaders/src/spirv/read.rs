//! Bytes to a module, and an index of its names and decorations.

use std::collections::HashMap;

use rspirv::dr::{self, Instruction, Operand};
use rspirv::spirv::{BuiltIn, Capability, Decoration, MAGIC_NUMBER, Op};

use super::instruction::{Id, MALFORMED, Operands, Result, malformed};

const HEADER_WORDS: usize = 5;

/// With one of these, a valid module has pointers that break the reader's rules.
const POINTER_CAPABILITIES: [Capability; 5] = [
    Capability::Addresses,
    Capability::PhysicalStorageBufferAddresses,
    Capability::UntypedPointersKHR,
    Capability::VariablePointers,
    Capability::VariablePointersStorageBuffer,
];

pub fn words(bytes: &[u8]) -> Result<Vec<u32>> {
    let (chunks, rest) = bytes.as_chunks::<4>();
    let mut words: Vec<u32> = chunks.iter().map(|&chunk| u32::from_le_bytes(chunk)).collect();
    if words.first() == Some(&MAGIC_NUMBER.swap_bytes()) {
        words.iter_mut().for_each(|word| *word = word.swap_bytes());
    }
    if words.len() < HEADER_WORDS || words[0] != MAGIC_NUMBER || !rest.is_empty() {
        return Err("this is not a SPIR-V module".into());
    }
    Ok(words)
}

pub fn module(words: &[u32]) -> Result<dr::Module> {
    let bytes: Vec<u8> = screened(words)?.into_iter().flat_map(u32::to_le_bytes).collect();
    dr::load_bytes(bytes).map_err(|error| format!("{MALFORMED}: {error}"))
}

/// Names the capability that makes a module look malformed, if it has one.
///
/// Compilers declare capabilities that they do not use, so a declaration alone is no reason to refuse.
pub fn blame_capability(words: &[u32], error: String) -> String {
    let declarations = words[HEADER_WORDS..].as_chunks::<2>().0.iter();
    let mut declared = declarations.take_while(|[first, _]| *first == (2 << 16) | Op::Capability as u32);
    let foreign = declared.find_map(|&[_, number]| match Capability::from_u32(number) {
        Some(known) => POINTER_CAPABILITIES.contains(&known).then(|| format!("{known:?}")),
        None => Some(number.to_string()),
    });
    match foreign {
        Some(name) if error.starts_with(MALFORMED) => format!("the capability {name} is not supported"),
        _ => error,
    }
}

/// Refuses what rspirv would panic on, and drops non-semantic instructions, which it cannot place.
fn screened(words: &[u32]) -> Result<Vec<u32>> {
    let (mut kept, mut rest) = (words[..HEADER_WORDS].to_vec(), &words[HEADER_WORDS..]);
    let mut non_semantic = None;
    while let Some(&first) = rest.first() {
        let place = || format!("byte {}", 4 * (words.len() - rest.len()));
        let Some((instruction, after)) = rest.split_at_checked(first as usize >> 16).filter(|_| first >> 16 > 0) else {
            return malformed(place());
        };
        let opcode = |word: u32| Op::from_u32(word & 0xffff);
        match (opcode(first), instruction) {
            (Some(Op::SpecConstantOp), [_, _, _, inner, ..]) if !opcode(*inner).is_some_and(is_computation) => {
                return malformed(place());
            }
            (Some(Op::ExtInstImport), [_, id, name, ..]) if name.to_le_bytes() == *b"NonS" => {
                non_semantic.get_or_insert_with(std::collections::HashSet::new).insert(*id);
            }
            (Some(Op::ExtInst), [_, _, _, set, ..]) if non_semantic.as_ref().is_some_and(|sets| sets.contains(set)) => {
            }
            _ => kept.extend_from_slice(instruction),
        }
        rest = after;
    }
    Ok(kept)
}

fn is_computation(op: Op) -> bool {
    (Op::VectorExtractDynamic as u32..=Op::BitCount as u32).contains(&(op as u32))
}

/// An id, or a member of the struct with that id.
type Target = (Id, Option<u32>);

#[derive(Default)]
pub struct Annotations<'a> {
    decorations: HashMap<(Target, Decoration), &'a [Operand]>,
    names: HashMap<Id, &'a str>,
}

impl<'a> Annotations<'a> {
    pub fn of(module: &'a dr::Module) -> Result<Self> {
        let mut this = Self::default();
        for instruction in &module.annotations {
            let (member, rest) = match (instruction.op(), &instruction.operands[..]) {
                (Op::MemberDecorate | Op::MemberDecorateString, [_, _, rest @ ..]) => {
                    (Some(instruction.literal(1)?), rest)
                }
                (Op::Decorate | Op::DecorateString | Op::DecorateId, [_, rest @ ..]) => (None, rest),
                _ => return instruction.unsupported(),
            };
            let [Operand::Decoration(decoration), values @ ..] = rest else { return instruction.malformed() };
            this.decorations.insert(((instruction.id(0)?, member), *decoration), values);
        }
        let name = |instruction: &'a Instruction| match instruction.op() {
            Op::Name => Some((instruction.id(0).ok()?, instruction.string(1).ok()?)),
            _ => Some((instruction.result_id?, instruction.string(0).ok()?)),
        };
        let strings = module.debug_names.iter().chain(&module.debug_string_source).chain(&module.ext_inst_imports);
        this.names = strings.filter_map(name).collect();
        Ok(this)
    }

    /// An id's name, the text of an `OpString`, the name of an instruction set, or nothing.
    pub fn name(&self, id: Id) -> &'a str {
        self.names.get(&id).copied().unwrap_or_default()
    }

    pub fn has(&self, id: Id, member: Option<u32>, decoration: Decoration) -> bool {
        self.decorations.contains_key(&((id, member), decoration))
    }

    fn first(&self, id: Id, member: Option<u32>, decoration: Decoration) -> Option<&'a Operand> {
        self.decorations.get(&((id, member), decoration))?.first()
    }

    pub fn number(&self, id: Id, member: Option<u32>, decoration: Decoration) -> Option<u32> {
        if let Operand::LiteralBit32(number) = self.first(id, member, decoration)? { Some(*number) } else { None }
    }

    pub fn built_in(&self, id: Id, member: Option<u32>) -> Option<BuiltIn> {
        if let Operand::BuiltIn(built_in) = self.first(id, member, Decoration::BuiltIn)? {
            Some(*built_in)
        } else {
            None
        }
    }

    pub fn semantic(&self, id: Id, member: Option<u32>) -> Option<&'a str> {
        if let Operand::LiteralString(text) = self.first(id, member, Decoration::UserSemantic)? {
            Some(text)
        } else {
            None
        }
    }
}
