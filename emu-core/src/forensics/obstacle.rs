//! What keeps a reader from the newest bytes of a block.

use crate::config::Compression;
use crate::memory::access_trace::Reader;
use crate::memory::codec::level_of;
use crate::memory::{Block, BlockMetadata, Shared};
use crate::packet::Caches;
use crate::resource::Surface;

/// Where the right bytes were when a read missed them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Obstacle {
    /// Their writer had not reached them.
    NotYetWritten,
    /// Another write had replaced them out of turn.
    Overwritten,
    /// In a cache that the reader does not look in.
    DirtyInCache(Caches),
    /// In a compressed block, which the reader took for texels.
    Compressed,
    /// Only in the metadata of a fast clear.
    FastCleared,
    /// In memory, behind an older line in the reader's cache.
    StaleLine,
    /// In their block, under metadata that an earlier write had left.
    StaleMetadata,
    /// Nowhere: nothing had defined them.
    Undefined,
    /// The record does not tell.
    Unknown,
}

/// What kept a block's newest bytes from a reader that got `bytes`, apart from the back ends' caches.
pub(super) fn obstacle_to(
    shared: &Shared,
    block: u32,
    bytes: &Block,
    reader: Reader,
    surface: Option<&Surface>,
) -> Option<Obstacle> {
    let (bypass, understands) = (&shared.config.bypasses_l2, &shared.config.understands);
    let (bypasses, level) = match reader {
        Reader::Shader | Reader::Coherent => (false, understands.shader_reads),
        Reader::Index => (bypass.index_fetch, Compression::Plain),
        Reader::Command => (bypass.command_processor, Compression::Plain),
        Reader::CopyEngine => (bypass.copy_engine, understands.copy_engine),
    };
    let physical = shared.dram.translate(block);
    let is_in_l2 = shared.is_dirty_in_l2(physical);
    if is_in_l2 && bypasses {
        return Some(Obstacle::DirtyInCache(Caches::L2));
    }
    let mut newest = Block::ZERO;
    shared.read(physical, is_in_l2, &mut newest);
    if let Some(metadata) =
        surface.and_then(|surface| BlockMetadata::of(surface, block.wrapping_sub(surface.first_block())))
    {
        shared.expand(&metadata, level, &mut newest);
    }
    unreadable(shared, surface, block, level)
        .or((newest != *bytes).then_some(Obstacle::StaleLine))
        .or(decoded(shared, surface, block))
}

/// Suspects a block's metadata if it is not plain, since a write past the back ends leaves that as it was.
pub(super) fn decoded(shared: &Shared, surface: Option<&Surface>, block: u32) -> Option<Obstacle> {
    unreadable(shared, surface, block, Compression::Plain).map(|_| Obstacle::StaleMetadata)
}

/// Why a reader that understands only so much compression cannot read a block.
pub(super) fn unreadable(
    shared: &Shared,
    surface: Option<&Surface>,
    block: u32,
    understands: Compression,
) -> Option<Obstacle> {
    let metadata = surface.and_then(|surface| BlockMetadata::of(surface, block.wrapping_sub(surface.first_block())))?;
    match level_of(shared.code_at(metadata.address, metadata.key)) {
        level if level <= understands => None,
        Compression::Cleared => Some(Obstacle::FastCleared),
        _ => Some(Obstacle::Compressed),
    }
}
