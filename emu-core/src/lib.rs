//! The machine: memory, caches, layouts, the rasteriser, engines and the clock.
//!
//! It knows no D3D12 state, and executes packets without judging them. Whatever goes wrong here does so because a
//! cache held an old line, a unit read a compressed block raw, or work overlapped.

mod access;
mod config;
mod forensics;
mod format;
mod machine;
mod memory;
mod packet;
mod raster;
mod report;
mod resource;
mod schedule;
mod state;
mod support;
mod task;

pub use config::*;
pub use forensics::{Actor, History, Hop, Obstacle, Trail};
pub use format::Format;
pub use format::table::Numeric;
pub use machine::*;
pub use packet::*;
pub use report::results::*;
pub use resource::*;
pub use state::*;
pub use support::range_set::{RangeSet, overlap};
pub use support::rect::Rect;
pub use support::sparse_array::SparseArray;

// Memory is read as words in place.
const _: () = assert!(cfg!(target_endian = "little"), "emu12 needs a little-endian host");
