//! What one item, or one call of the host, read wrongly and wrote.

use std::collections::HashMap;

use super::obstacle::Obstacle;
use crate::memory::{Block, ByteMask};
use crate::resource::Owner;

/// Something that reads or writes memory. It is the same in every run of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Actor {
    /// A submission's ticket, and the position among those of its packets that are the same on every profile.
    Work(u64, u32),
    /// The same, for a discard.
    Discard(u64, u32),
    /// A call of the host, by the number that the driver gave it.
    Host(u64),
    /// A scan-out's ticket.
    Display(u64),
}

/// The blocks that one command saw on the ideal machine, each with the bytes that changed under it.
pub(super) type Seen = HashMap<u32, (Block, ByteMask)>;

/// A read of a block that gave other bytes than on the ideal machine.
pub(super) struct WrongLine {
    pub block: u32,
    pub physical: u32,
    pub got: Block,
    pub wrong: ByteMask,
    /// What kept the newest bytes from the reader.
    pub obstacle: Option<Obstacle>,
    pub by_back_end: bool,
    /// The texture that it was read as a part of.
    pub owner: Option<Owner>,
}

/// Part of a [`WrongLine`] that a shader or a fixed function took.
#[derive(Clone, Copy)]
pub(super) struct WrongRead {
    pub line: u32,
    /// The access in the shader's source.
    pub site: Option<u32>,
    pub offset: u8,
    pub size: u8,
}

/// What one item, or one call of the host, did.
#[derive(Default)]
pub(super) struct Notes {
    /// Physical blocks.
    pub writes: Vec<(u32, ByteMask)>,
    /// Some went past the back end, and so past its compression.
    pub stores: bool,
    pub lines: Vec<WrongLine>,
    /// Addresses that were written from a wrong read, sorted once the item ends.
    pub tainted: Vec<(u64, WrongRead)>,
    /// The first wrong read, for writes that cannot be tied to one.
    pub first: Option<WrongRead>,
    pub shader: Option<emu_shaders::Shader>,
}
