//! Positions in the header, in words from the start of the file.

pub const SIZE: usize = 1;
pub const FLAGS: usize = 2;
pub const HEIGHT: usize = 3;
pub const WIDTH: usize = 4;
pub const DEPTH: usize = 6;
pub const MIPS: usize = 7;
pub const WRITER: usize = 17;
pub const PIXEL_SIZE: usize = 19;
pub const PIXEL_FLAGS: usize = 20;
pub const FOUR_CC: usize = 21;
pub const BITS: usize = 22;
pub const MASKS: usize = 23;
pub const CAPS: usize = 27;
pub const CAPS2: usize = 28;
pub const LEGACY_END: usize = 32;
pub const DXGI_FORMAT: usize = 32;
pub const DIMENSION: usize = 33;
pub const MISC: usize = 34;
pub const ARRAY_SIZE: usize = 35;
pub const END: usize = 37;

pub(super) type Header = [u32; END];
