//! Metadata as a tree of nodes, strings and numbers. Whatever is missing reads as empty.

use super::module::{Constant, Module, text};

const STRING: u64 = 1;
const VALUE: u64 = 2;
const NODE: u64 = 3;
const DISTINCT_NODE: u64 = 5;
const FILE: u64 = 16;
const SUBPROGRAM: u64 = 21;
const LEXICAL_BLOCK: u64 = 22;
const LEXICAL_BLOCK_FILE: u64 = 23;

#[derive(Clone, Copy)]
pub struct Metadata<'m, 'a> {
    module: &'m Module<'a>,
    code: u64,
    operands: &'a [u64],
}

impl<'a> Module<'a> {
    /// Records count from 1, so that 0 is null.
    pub fn metadata_at(&self, number: u64) -> Metadata<'_, 'a> {
        let found = usize::try_from(number.wrapping_sub(1)).ok().and_then(|index| self.metadata.get(index));
        let (code, operands) = found.copied().unwrap_or_default();
        Metadata { module: self, code, operands }
    }

    /// The first node under a name.
    pub fn metadata_called(&self, name: &str) -> Metadata<'_, 'a> {
        self.metadata_at(
            self.named_metadata.get(name).and_then(|nodes| nodes.first()).map_or(0, |first| first.wrapping_add(1)),
        )
    }
}

impl<'m, 'a> Metadata<'m, 'a> {
    pub fn get(self, position: usize) -> Self {
        let is_leaf = matches!(self.code, STRING | VALUE);
        self.module.metadata_at(self.operands.get(position).filter(|_| !is_leaf).copied().unwrap_or(0))
    }

    pub fn members(self) -> impl Iterator<Item = Self> + use<'m, 'a> {
        let count = if matches!(self.code, NODE | DISTINCT_NODE) { self.operands.len() } else { 0 };
        (0..count).map(move |position| self.get(position))
    }

    /// In a list of tags and values in turn.
    pub fn tagged(self, tag: u32) -> Self {
        const MOST_TAGS: usize = 32;
        let found = self.members().step_by(2).take(MOST_TAGS).position(|one| one.number() == tag);
        self.get(found.map_or(usize::MAX, |pair| 2 * pair + 1))
    }

    pub fn text(self) -> String {
        if self.code == STRING { text(self.operands) } else { String::new() }
    }

    pub fn value_id(self) -> Option<u64> {
        self.operands.get(1).copied().filter(|_| self.code == VALUE)
    }

    /// Its low 32 bits.
    pub fn number(self) -> u32 {
        match self.value_id().and_then(|id| self.module.constant(id)) {
            Some((_, Constant::Bits(bits))) => bits as u32,
            _ => 0,
        }
    }

    /// The name of a debug scope's file.
    pub fn file_name(self) -> String {
        let file = match self.code {
            SUBPROGRAM => self.get(4),
            LEXICAL_BLOCK | LEXICAL_BLOCK_FILE => self.get(2),
            _ => self,
        };
        if file.code == FILE { file.get(1).text() } else { String::new() }
    }
}
