//! LLVM's bitstream: nested blocks of records, each a code and some numbers.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use crate::bytecode::emitter::Result;

const MAGIC: u64 = 0xdec0_4342;
const BLOCK_INFO: u64 = 0;
const SET_BLOCK_ID: u64 = 1;
const MAX_DEPTH: usize = 8;
const CHARACTERS: &[u8; 64] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._";

#[derive(Default)]
pub struct Block {
    pub id: u64,
    /// Each one's code and then its operands, as a part of `numbers`.
    records: Vec<Range<usize>>,
    numbers: Vec<u64>,
    children: Vec<Block>,
}

impl Block {
    pub fn records(&self) -> impl Iterator<Item = (u64, &[u64])> {
        self.records
            .iter()
            .filter_map(|record| self.numbers[record.clone()].split_first())
            .map(|(code, rest)| (*code, rest))
    }

    pub fn children(&self, id: u64) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.id == id)
    }

    /// The records of all its children with this id.
    pub fn records_of(&self, id: u64) -> impl Iterator<Item = (u64, &[u64])> {
        self.children(id).flat_map(Self::records)
    }
}

/// How an abbreviation spells one operand.
#[derive(Clone, Copy)]
enum Encoding {
    Literal(u64),
    Fixed(u32),
    Variable(u32),
    Character,
    /// Of the encoding that follows.
    Array,
    Blob,
}

type Abbreviation = Rc<[Encoding]>;

/// The first block. Those within it whose id it does not `want` are skipped. It holds at most `most_numbers`.
pub fn read(bytes: &[u8], wanted: &[u64], most_numbers: usize) -> Result<Block> {
    let mut reader = Reader { bytes, at: 0, wanted, numbers_left: most_numbers, shared: BTreeMap::new() };
    if reader.fixed(32)? != MAGIC || reader.fixed(2)? != 1 {
        return Err("there is no LLVM bitcode".into());
    }
    reader.block(0)?.ok_or_else(|| "the bitcode holds no module".into())
}

struct Reader<'a> {
    bytes: &'a [u8],
    /// In bits.
    at: usize,
    wanted: &'a [u64],
    numbers_left: usize,
    /// The abbreviations that every block with some id starts with.
    shared: BTreeMap<u64, Vec<Abbreviation>>,
}

impl Reader<'_> {
    #[cold]
    fn malformed<T>(&self, what: &str) -> Result<T> {
        Err(format!("the bitcode {what} at its byte {}", self.at / 8))
    }

    /// At most 32 bits.
    #[inline]
    fn fixed(&mut self, bits: u32) -> Result<u64> {
        let rest = self.bytes.get(self.at / 8..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(word) => u64::from_le_bytes(*word),
            None if self.at + bits as usize > 8 * self.bytes.len() => return self.malformed("ends"),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        let value = word >> (self.at % 8) & ((1 << bits) - 1);
        self.at += bits as usize;
        Ok(value)
    }

    /// Chunks whose top bit says that another follows.
    #[inline]
    fn variable(&mut self, bits: u32) -> Result<u64> {
        let (more, mut value) = (1 << (bits - 1), 0);
        for shift in (0..64).step_by(bits as usize - 1) {
            let chunk = self.fixed(bits)?;
            value |= (chunk & (more - 1)) << shift;
            if chunk & more == 0 {
                return Ok(value);
            }
        }
        self.malformed("has an endless number")
    }

    fn align(&mut self) {
        self.at = self.at.next_multiple_of(32);
    }

    fn spend(&mut self, numbers: u64) -> Result<usize> {
        match usize::try_from(numbers).ok().and_then(|numbers| self.numbers_left.checked_sub(numbers)) {
            Some(left) => Ok(std::mem::replace(&mut self.numbers_left, left) - left),
            None => self.malformed("passes the limit on its size"),
        }
    }

    fn block(&mut self, depth: usize) -> Result<Option<Block>> {
        let (id, width) = (self.variable(8)?, self.variable(4)?);
        self.align();
        let words = self.fixed(32)?;
        if depth > MAX_DEPTH || !(2..=32).contains(&width) || words > self.bytes.len() as u64 / 4 {
            return self.malformed("has an impossible block");
        } else if id != BLOCK_INFO && !self.wanted.contains(&id) {
            self.at += words as usize * 32;
            return Ok(None);
        }
        let (mut block, mut described) = (Block { id, ..Block::default() }, None);
        let mut abbreviations = self.shared.get(&id).cloned().unwrap_or_default();
        self.spend(16 + abbreviations.len() as u64)?;
        loop {
            let start = block.numbers.len();
            match self.fixed(width as u32)? {
                0 => break,
                1 => block.children.extend(self.block(depth + 1)?),
                2 => match (self.abbreviation()?, described) {
                    (new, Some(other)) => self.shared.entry(other).or_default().push(new),
                    (new, None) => abbreviations.push(new),
                },
                3 => {
                    block.numbers.push(self.variable(6)?);
                    self.array(Encoding::Variable(6), &mut block.numbers)?;
                }
                other => match abbreviations.get(other as usize - 4) {
                    Some(abbreviation) => self.abbreviated(abbreviation, &mut block.numbers)?,
                    None => return self.malformed("uses an undefined abbreviation"),
                },
            }
            if let (BLOCK_INFO, &[SET_BLOCK_ID, other]) = (id, &block.numbers[start..]) {
                described = Some(other);
            }
            self.spend(3)?;
            block.records.push(start..block.numbers.len());
        }
        self.align();
        Ok(Some(block))
    }

    fn abbreviation(&mut self) -> Result<Abbreviation> {
        let count = self.variable(5).and_then(|count| self.spend(count))?;
        let encoding = |_| {
            if self.fixed(1)? == 1 {
                return self.variable(8).map(Encoding::Literal);
            }
            let kind = self.fixed(3)?;
            Ok(match (kind, if kind < 3 { self.variable(5)? } else { 0 }) {
                (1 | 2, 0) => Encoding::Literal(0),
                (1, bits @ 1..=32) => Encoding::Fixed(bits as u32),
                (2, bits @ 2..=32) => Encoding::Variable(bits as u32),
                (3, _) => Encoding::Array,
                (4, _) => Encoding::Character,
                (5, _) => Encoding::Blob,
                _ => return self.malformed("has an impossible abbreviation"),
            })
        };
        (0..count).map(encoding).collect()
    }

    #[inline]
    fn scalar(&mut self, encoding: Encoding) -> Result<u64> {
        match encoding {
            Encoding::Literal(value) => Ok(value),
            Encoding::Fixed(bits) => self.fixed(bits),
            Encoding::Variable(bits) => self.variable(bits),
            Encoding::Character => self.fixed(6).map(|index| CHARACTERS[index as usize].into()),
            Encoding::Array | Encoding::Blob => self.malformed("has an impossible array"),
        }
    }

    fn array(&mut self, element: Encoding, into: &mut Vec<u64>) -> Result<()> {
        for _ in 0..self.variable(6).and_then(|count| self.spend(count))? {
            into.push(self.scalar(element)?);
        }
        Ok(())
    }

    fn abbreviated(&mut self, mut encodings: &[Encoding], into: &mut Vec<u64>) -> Result<()> {
        self.spend(encodings.len() as u64)?;
        loop {
            match encodings {
                [] => return Ok(()),
                [Encoding::Array, element] => return self.array(*element, into),
                [Encoding::Blob] => {
                    let count = self.variable(6).and_then(|count| self.spend(count))?;
                    self.align();
                    (0..count).try_for_each(|_| self.fixed(8).map(|byte| into.push(byte)))?;
                    self.align();
                    return Ok(());
                }
                [first, rest @ ..] => {
                    into.push(self.scalar(*first)?);
                    encodings = rest;
                }
            }
        }
    }
}
