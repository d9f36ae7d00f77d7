//! Shaded vertices.

use emu_shaders::{LANES, Lanes};

use super::clip::Projected;

/// An item's shaded vertices.
#[derive(Default)]
pub(super) struct Vertices {
    pub projected: Vec<Projected>,
    /// For each batch, the outputs that only clipping and stream output need: the position, the clip distances, the
    /// cull distances, then the streamed words.
    pub outputs: Vec<Lanes>,
    pub stride: usize,
}

impl Vertices {
    #[inline(always)]
    pub fn output(&self, vertex: u32, output: usize) -> u32 {
        self.outputs[vertex as usize / LANES * self.stride + output].0[vertex as usize % LANES]
    }
}
