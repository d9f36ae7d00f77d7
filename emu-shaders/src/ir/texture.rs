//! Texture arithmetic that HLSL and SPIR-V share.

use super::Value;
use super::builder::Builder;
use super::effect::Effect;
use super::op::Op;
use crate::Dimension::*;
use crate::reflection::Dimension;

impl Dimension {
    pub(crate) fn is_array(self) -> bool {
        matches!(self, Texture1DArray | Texture2DArray | Texture2DMsArray | TextureCubeArray)
    }

    pub(crate) fn is_cube(self) -> bool {
        matches!(self, TextureCube | TextureCubeArray)
    }

    pub(crate) fn is_multisampled(self) -> bool {
        matches!(self, Texture2DMs | Texture2DMsArray)
    }

    /// Components of a position, without the array slice.
    pub(crate) fn axes(self) -> u32 {
        match self {
            Texture1D | Texture1DArray => 1,
            Texture2D | Texture2DArray | Texture2DMs | Texture2DMsArray => 2,
            Texture3D | TextureCube | TextureCubeArray => 3,
        }
    }

    /// Components of a position, with the array slice.
    pub(crate) fn coordinates(self) -> u32 {
        self.axes() + u32::from(self.is_array())
    }

    /// Components of its size, with the array's length.
    pub(crate) fn sizes(self) -> u32 {
        self.coordinates() - u32::from(self.is_cube())
    }
}

/// Direct3D's standard patterns in sixteenths of a pixel. That of `n` samples starts at `n`.
#[rustfmt::skip]
const SAMPLE_POSITIONS: [[i8; 2]; 32] = [
    [0, 0],
    [0, 0],
    [4, 4], [-4, -4],
    [-2, -6], [6, -2], [-6, 2], [2, 6],
    [1, -3], [-1, 3], [5, 1], [-3, -5], [-5, 5], [-7, -1], [3, 7], [7, -7],
    [1, 1], [-1, -3], [-3, 2], [4, -1], [-5, -2], [2, 5], [5, 3], [3, -5],
    [-2, 6], [0, -7], [-4, -6], [-6, 4], [-8, 0], [7, -4], [6, 7], [-7, -8],
];

impl Builder {
    /// Turns the sizes of a view's first mip into those of `level`, or zeros if it has no such level.
    pub fn sizes_at_level(&mut self, dimension: Dimension, sizes: &mut [Value], level: Value, mips: Value) {
        let exists = self.op(Op::ULt, &[level, mips]);
        let spatial = sizes.len() - usize::from(dimension.is_array());
        for (axis, size) in sizes.iter_mut().enumerate() {
            let shrunk = if axis < spatial { self.mip_size(*size, level) } else { *size };
            *size = self.op(Op::And, &[shrunk, exists]);
        }
    }

    /// From the pixel's centre, or zero if there is no such sample.
    pub fn sample_position(&mut self, samples: Value, index: Value) -> [Value; 2] {
        let (exists, at) = (self.op(Op::ULt, &[index, samples]), self.op(Op::IAdd, &[samples, index]));
        let at = self.op(Op::And, &[at, exists]);
        [0, 1].map(|axis| {
            let table = SAMPLE_POSITIONS.iter().map(|position| (f32::from(position[axis]) / 16.0).to_bits());
            self.effect_value(Effect::Table(table.collect()), &[at])
        })
    }
}
