//! One side of a primitive, over a tile.

/// `value + step_x × x + step_y × y` is at least 0 just for the pixels whose sample is inside the edge.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Edge {
    pub step_x: i32,
    pub step_y: i32,
    pub value: i32,
}

impl Edge {
    /// `exact` is the value at a tile's first pixel, in 256ths.
    #[inline(always)]
    pub fn new([step_x, step_y]: [i32; 2], exact: i64) -> Self {
        // No tile is large enough for the steps to bring a clamped value back to zero.
        Self { step_x, step_y, value: (exact >> 8).clamp(-(1 << 30), 1 << 30) as i32 }
    }
    /// The least and the greatest value in a square of pixels.
    #[inline(always)]
    pub fn range_over(&self, [x, y]: [i32; 2], side: i32) -> [i32; 2] {
        let corner = self.value + self.step_x * x + self.step_y * y;
        [
            corner + (self.step_x.min(0) + self.step_y.min(0)) * (side - 1),
            corner + (self.step_x.max(0) + self.step_y.max(0)) * (side - 1),
        ]
    }
}
