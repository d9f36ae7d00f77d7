//! Rectangles of pixels.

/// Pixels from `left` and `top` up to, but without, `right` and `bottom`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(alias = "D3D12_RECT")]
#[allow(missing_docs, reason = "the type's own line says it")]
pub struct Rect {
    pub left: i32,
    pub top: i32,
    pub right: i32,
    pub bottom: i32,
}

impl Rect {
    /// The rectangle with this corner and size.
    pub fn new(left: i32, top: i32, width: u32, height: u32) -> Self {
        Self { left, top, right: left.saturating_add_unsigned(width), bottom: top.saturating_add_unsigned(height) }
    }

    pub(crate) fn of_tile([x, y]: [u32; 2]) -> Self {
        Self::new((x * TILE) as i32, (y * TILE) as i32, TILE, TILE)
    }

    /// The pixels in both.
    pub fn intersection(self, other: Self) -> Self {
        Self {
            left: self.left.max(other.left),
            top: self.top.max(other.top),
            right: self.right.min(other.right),
            bottom: self.bottom.min(other.bottom),
        }
    }

    /// Whether it holds no pixel.
    pub fn is_empty(self) -> bool {
        self.left >= self.right || self.top >= self.bottom
    }
}

/// Pixels along each side of a screen tile.
pub(crate) const TILE: u32 = 32;

/// A screen tile's column and row.
pub(crate) type Tile = [u32; 2];
