//! Tokens to instructions and their operands.

use smallvec::SmallVec;

use super::opcode::{File, Opcode};
use crate::bytecode::emitter::Result;

const EXTENDED: u32 = 1 << 31;
/// How deep an index may hold another indexed operand.
const MAX_INDEX_DEPTH: u32 = 2;

pub struct Instruction<'a> {
    pub opcode: Opcode,
    /// Bytes into the program.
    pub position: u32,
    /// Its first token, which has its flags.
    pub token: u32,
    /// The immediate offset of a texel, in four signed bits each.
    pub offset: [i32; 3],
    pub operands: Vec<Operand>,
    /// What follows the operands of a declaration.
    pub words: &'a [u32],
}

#[derive(Clone)]
pub struct Operand {
    pub file: File,
    /// A bit for each component that is written.
    pub mask: u8,
    /// The component that each position reads.
    pub swizzle: [u8; 4],
    pub indices: SmallVec<[Index; 3]>,
    pub negates: bool,
    pub is_absolute: bool,
    pub immediate: [u32; 4],
}

#[derive(Clone)]
pub struct Index {
    pub constant: u32,
    pub relative: Option<Box<Operand>>,
}

impl Instruction<'_> {
    /// `count` bits of its first token.
    pub fn bits(&self, first: u32, count: u32) -> u32 {
        self.token >> first & ((1 << count) - 1)
    }
}

impl Operand {
    /// The constant part of an index, or zero.
    pub fn index(&self, position: usize) -> u32 {
        self.indices.get(position).map_or(0, |index| index.constant)
    }

    pub fn written(&self) -> impl Iterator<Item = usize> + use<> {
        let mask = self.mask;
        (0..4).filter(move |component| mask >> component & 1 == 1)
    }
}

/// `tokens` follow the version and the length.
pub fn instructions(tokens: &[u32], most: usize) -> Result<Vec<Instruction<'_>>> {
    let (mut rest, mut decoded) = (tokens, Vec::new());
    while let Some(&token) = rest.first() {
        let at = 4 * (2 + tokens.len() - rest.len());
        let opcode = Opcode::of(token & 0x7ff)
            .ok_or_else(|| format!("instruction {} at byte {at} is unknown", token & 0x7ff))?;
        let is_long = matches!(opcode, Opcode::CustomData);
        let length = if is_long { rest.get(1).copied().unwrap_or(0) } else { token >> 24 & 0x7f };
        let found = rest.split_off(..length as usize).and_then(|tokens| tokens.get(1 + usize::from(is_long)..));
        let instruction = found.and_then(|tokens| instruction(opcode, at as u32, token, tokens));
        decoded.push(instruction.ok_or_else(|| format!("the instruction {opcode:?} at byte {at} is malformed"))?);
        if decoded.len() > most {
            return Err(format!(
                "there are more than {most} instructions; {}",
                crate::limits::how_to_raise("operations")
            ));
        }
    }
    Ok(decoded)
}

fn next(tokens: &mut &[u32]) -> Option<u32> {
    tokens.split_off_first().copied()
}

fn instruction(opcode: Opcode, position: u32, token: u32, mut words: &[u32]) -> Option<Instruction<'_>> {
    const SAMPLE_CONTROLS: u32 = 1;
    let (mut last, mut offset) = (if opcode == Opcode::CustomData { 0 } else { token }, [0; 3]);
    while last & EXTENDED != 0 {
        last = next(&mut words)?;
        if last & 0x3f == SAMPLE_CONTROLS {
            offset = [19, 15, 11].map(|above| (last << above) as i32 >> 28);
        }
    }
    let mut operands = Vec::new();
    while opcode
        .declared_operands()
        .or(opcode.padded_operands())
        .map_or(!words.is_empty(), |count| operands.len() < count)
    {
        operands.push(operand(&mut words, 0)?);
    }
    Some(Instruction { opcode, position, token, offset, operands, words })
}

fn operand(tokens: &mut &[u32], depth: u32) -> Option<Operand> {
    const MODIFIER: u32 = 1;
    let token = next(tokens).filter(|_| depth <= MAX_INDEX_DEPTH)?;
    let (file, field) = (File::of(token >> 12 & 0xff)?, (token >> 4) as u8);
    let (count, mask, swizzle) = match (token & 3, token >> 2 & 3) {
        (0, _) => (0, 0, [0, 1, 2, 3]),
        (1, _) => (1, 1, [0; 4]),
        (2, 0) => (4, field & 15, [0, 1, 2, 3]),
        (2, 1) => (4, 15, [0, 2, 4, 6].map(|shift| field >> shift & 3)),
        (2, 2) => (4, 1 << (field & 3), [field & 3; 4]),
        _ => return None,
    };
    let (mut last, mut modifier) = (token, 0);
    while last & EXTENDED != 0 {
        last = next(tokens)?;
        modifier |= if last & 0x3f == MODIFIER { last >> 6 & 3 } else { 0 };
    }
    let index = |position: u32| {
        let (constant, is_relative) = match token >> (22 + 3 * position) & 7 {
            0 => (next(tokens)?, false),
            2 => (0, true),
            3 => (next(tokens)?, true),
            _ => return None,
        };
        Some(Index { constant, relative: if is_relative { Some(Box::new(operand(tokens, depth + 1)?)) } else { None } })
    };
    let indices = (0..token >> 20 & 3).map(index).collect::<Option<_>>()?;
    let (swizzle, immediate) = match (file, count) {
        (File::Immediate32, 1) => (swizzle, [next(tokens)?; 4]),
        (File::Immediate64, 1) => ([0, 1, 0, 1], [next(tokens)?, next(tokens)?, 0, 0]),
        (File::Immediate32 | File::Immediate64, _) => ([0, 1, 2, 3], tokens.split_off(..4)?.try_into().ok()?),
        _ => (swizzle, [0; 4]),
    };
    Some(Operand {
        file,
        mask,
        swizzle,
        indices,
        negates: modifier & 1 != 0,
        is_absolute: modifier & 2 != 0,
        immediate,
    })
}
