//! One scalar across a batch.

use bytemuck::{Pod, Zeroable};

/// Invocations in a batch, which is also the wave width.
///
/// In a pixel shader four consecutive lanes are a quad: top left, top right, bottom left, bottom right.
pub const LANES: usize = 64;

/// One bit a lane, lane 0 lowest.
pub type Mask = u64;

/// 32 bits for each lane. Booleans are 0 or 1 wherever they cross the executor's boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [u32; LANES]);

impl Lanes {
    /// Zero in every lane.
    pub const ZERO: Self = Self([0; LANES]);

    /// The same bits in every lane.
    #[inline(always)]
    pub const fn splat(bits: u32) -> Self {
        Self([bits; LANES])
    }

    /// The lanes as floats.
    #[inline(always)]
    pub fn f32(&self) -> &[f32; LANES] {
        bytemuck::cast_ref(&self.0)
    }

    /// The lanes as floats.
    #[inline(always)]
    pub fn f32_mut(&mut self) -> &mut [f32; LANES] {
        bytemuck::cast_mut(&mut self.0)
    }

    /// The lanes as signed integers.
    #[inline(always)]
    pub fn i32(&self) -> &[i32; LANES] {
        bytemuck::cast_ref(&self.0)
    }

    /// The lanes as signed integers.
    #[inline(always)]
    pub fn i32_mut(&mut self) -> &mut [i32; LANES] {
        bytemuck::cast_mut(&mut self.0)
    }
}

/// The position in a group of the thread with this index.
pub fn thread_in_group(index: u32, [width, height, _]: [u32; 3]) -> [u32; 3] {
    [index % width, index / width % height, index / (width * height)]
}

/// The set lanes, lowest first.
pub fn each_lane(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize % crate::lanes::LANES);
        mask &= mask.wrapping_sub(1);
        lane
    })
}
