//! The executor's only way to memory.
//!
//! Every call is for a whole batch. Lanes outside `mask` touch no memory, and their results are unspecified.
//! Out-of-range accesses read zero and write nothing. Coordinates come in HLSL's order (x, y, then slice or z);
//! those that the texture's dimension lacks are ignored.

use crate::lanes::{Lanes, Mask};

/// One descriptor, and the code that uses it. A non-uniform index becomes one call per distinct element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    /// An index into [`Reflection::bindings`](crate::Reflection::bindings).
    pub binding: u32,
    /// The element of a resource array, else 0.
    pub element: u32,
    /// The access in the source; see [`Shader::site`](crate::Shader::site).
    pub site: u32,
}

/// A read-modify-write of 32 or 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each is its Interlocked namesake")]
#[non_exhaustive]
pub enum AtomicOp {
    Add,
    And,
    Or,
    Xor,
    MinInt,
    MaxInt,
    MinUint,
    MaxUint,
    Exchange,
    CompareExchange,
}

impl AtomicOp {
    /// The value that replaces `old`. Only `CompareExchange` looks at `compare`.
    #[doc(hidden)]
    #[inline]
    pub fn apply(self, old: u32, value: u32, compare: u32) -> u32 {
        match self {
            Self::Add => old.wrapping_add(value),
            Self::And => old & value,
            Self::Or => old | value,
            Self::Xor => old ^ value,
            Self::MinInt => (old as i32).min(value as i32) as u32,
            Self::MaxInt => (old as i32).max(value as i32) as u32,
            Self::MinUint => old.min(value),
            Self::MaxUint => old.max(value),
            Self::Exchange => value,
            Self::CompareExchange if old == compare => value,
            Self::CompareExchange => old,
        }
    }

    /// The same on 64 bits.
    #[doc(hidden)]
    pub fn apply_long(self, old: u64, value: u64, compare: u64) -> u64 {
        match self {
            Self::Add => old.wrapping_add(value),
            Self::And => old & value,
            Self::Or => old | value,
            Self::Xor => old ^ value,
            Self::MinInt => (old as i64).min(value as i64) as u64,
            Self::MaxInt => (old as i64).max(value as i64) as u64,
            Self::MinUint => old.min(value),
            Self::MaxUint => old.max(value),
            Self::CompareExchange if old != compare => old,
            Self::Exchange | Self::CompareExchange => value,
        }
    }
}

/// An atomic for each lane, run in lane order. An operand of 64 bits is its low and high words.
pub struct Atomic<'a, Operand = &'a Lanes> {
    /// The operation.
    pub op: AtomicOp,
    /// A texel's coordinates, a typed buffer's element, or a raw or structured buffer's byte offset.
    pub at: [&'a Lanes; 3],
    /// The operand.
    pub value: Operand,
    /// The comparand of `CompareExchange`.
    pub compare: Operand,
}

/// How a sample chooses its mip level.
#[derive(Clone, Copy)]
pub enum Lod<'a> {
    /// From the differences within each quad of the coordinates, which are valid in all its lanes.
    Implicit,
    /// The same, plus a bias.
    Bias(&'a Lanes),
    /// This level.
    Level(&'a Lanes),
    /// From the coordinates' derivatives along screen x, then y.
    Gradients([&'a Lanes; 3], [&'a Lanes; 3]),
}

/// A filtered read, or a gather.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    /// The texture.
    pub texture: Slot,
    /// The sampler.
    pub sampler: Slot,
    /// Floats; the array slice follows the last spatial one.
    pub coords: [&'a Lanes; 4],
    /// The mip level. A gather ignores it.
    pub lod: Lod<'a>,
    /// The finest level allowed.
    pub min_lod: Option<&'a Lanes>,
    /// The reference value of a comparison.
    pub compare: Option<&'a Lanes>,
    /// Integer texel offsets.
    pub offset: Option<[&'a Lanes; 3]>,
    /// Return this channel of the four bilinear texels instead of filtering.
    pub gather: Option<u8>,
    /// A bit for each result that the shader uses; the others are unspecified.
    pub used: u8,
}

/// What `GetDimensions` can ask.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dimensions {
    /// Width, height and depth or array length at the view's first mip, in HLSL's order. A buffer's width is in
    /// elements if it is typed, else in bytes.
    pub size: [u32; 3],
    /// Mip levels in the view.
    pub mips: u32,
    /// Samples a texel.
    pub samples: u32,
}

/// The memory behind a shader's bindings.
pub trait Resources {
    /// Reads consecutive words of a constant, structured or raw buffer once for all lanes.
    fn load_uniform(&mut self, slot: Slot, offset_bytes: u32, out: &mut [u32]);

    /// Reads consecutive words of a constant, structured or raw buffer at each lane's offset.
    fn load(&mut self, slot: Slot, offset_bytes: &Lanes, mask: Mask, out: &mut [Lanes]);

    /// Writes consecutive words of a structured or raw buffer at each lane's offset.
    fn store(&mut self, slot: Slot, offset_bytes: &Lanes, mask: Mask, words: &[&Lanes]);

    /// Reads 16 bits of a constant, structured or raw buffer.
    fn load_short(&mut self, slot: Slot, offset_bytes: &Lanes, mask: Mask, out: &mut Lanes);

    /// Writes 16 bits of a structured or raw buffer.
    fn store_short(&mut self, slot: Slot, offset_bytes: &Lanes, mask: Mask, value: &Lanes);

    /// Reads a texel or a typed buffer's element. `level` is the mip, or the sample of a multisampled texture.
    fn load_texel(&mut self, slot: Slot, at: [&Lanes; 3], level: &Lanes, mask: Mask, out: &mut [Lanes; 4]);

    /// Writes a texel or a typed buffer's element.
    fn store_texel(&mut self, slot: Slot, at: [&Lanes; 3], mask: Mask, value: [&Lanes; 4]);

    /// Runs atomics, and returns the old values if the shader uses them.
    fn atomic(&mut self, slot: Slot, atomic: &Atomic, mask: Mask, old: Option<&mut Lanes>);

    /// The same on 64 bits.
    fn long_atomic(&mut self, slot: Slot, atomic: &Atomic<[&Lanes; 2]>, mask: Mask, old: &mut [Lanes; 2]);

    /// Starts to note the lanes that read a tile with no memory.
    fn watch_tiles(&mut self);

    /// Stops, and gives those lanes.
    fn take_unmapped_lanes(&mut self) -> Mask;

    /// Moves a UAV's counter by one per lane. Each gets the value before an increment or after a decrement.
    fn count(&mut self, slot: Slot, increment: bool, mask: Mask, out: &mut Lanes);

    /// Filters or gathers.
    fn sample(&mut self, sample: &Sample, mask: Mask, out: &mut [Lanes; 4]);

    /// The level that `sample` would use: clamped, then unclamped.
    fn level_of_detail(&mut self, sample: &Sample, out: &mut [Lanes; 2]);

    /// The size of a view.
    fn dimensions(&mut self, slot: Slot) -> Dimensions;
}
