//! The axes of each shape of texture.

use emu_shaders::{Dimension, LANES};

use crate::support::wide::Floats;

pub(super) const ZEROS: Floats = [0.0; LANES];

pub(super) fn is_cube(dimension: Dimension) -> bool {
    matches!(dimension, Dimension::TextureCube | Dimension::TextureCubeArray)
}

/// The coordinates that are filtered.
pub(super) fn axes(dimension: Dimension) -> usize {
    match dimension {
        Dimension::Texture1D | Dimension::Texture1DArray => 1,
        Dimension::Texture3D => 3,
        _ => 2,
    }
}
