//! The machine: memory, caches, layouts, the rasteriser, engines and the clock.
//!
//! It knows no D3D12 state, and executes packets without judging them. Whatever goes wrong here does so because a
//! cache held an old line, a unit read a compressed block raw, or work overlapped.

mod access;
mod config;
mod first_touch;
mod footprint;
mod format;
mod history;
mod machine;
mod memory;
mod packet;
mod patch;
mod pipeline;
mod random;
mod range_set;
mod raster;
mod rect;
mod report;
mod schedule;
mod state;
mod tally;
mod task;
mod texture;
mod view;
mod wide;

pub use config::*;
pub use format::{Format, Numeric};
pub use history::{Actor, Cause, History, Hop, Trail};
pub use machine::*;
pub use packet::*;
pub use pipeline::{GraphicsPipeline, GraphicsState, LinkError};
pub use range_set::{RangeSet, overlap};
pub use rect::Rect;
pub use report::*;
pub use state::*;
pub use texture::{Codec, Owner, Surface, Texture, TextureShape};
pub use view::*;

/// Bytes in a block of memory, which is also a cache line.
pub const BLOCK_BYTES: u64 = 256;
/// Bytes in a page, which is also a tile of a reserved resource.
pub const PAGE_BYTES: u64 = 64 * 1024;

// Memory is read as words in place.
const _: () = assert!(cfg!(target_endian = "little"), "emu12 needs a little-endian host");
