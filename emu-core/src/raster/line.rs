//! Aliased lines, by the diamond-exit rule: a line covers each pixel whose inscribed diamond it leaves.
//!
//! Along its major axis a line crosses exactly one diamond in each column (or row). So its pixels are those of a band
//! one pixel thick, between the columns that its ends decide.

use super::edge::Edge;
use crate::support::rect::{Rect, TILE, Tile};

/// Its ends, in 256ths of a pixel.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub from: [i32; 2],
    pub to: [i32; 2],
}

impl Line {
    fn extent(&self, axis: usize) -> i32 {
        self.to[axis] - self.from[axis]
    }

    /// 0 for x, which takes the diagonals, or 1 for y.
    pub fn major_axis(&self) -> usize {
        usize::from(self.extent(1).abs() > self.extent(0).abs())
    }

    /// Along the major axis, the first pixel whose diamond the line has yet to leave at one of its points.
    fn next_pixel(&self, point: [i32; 2]) -> i32 {
        let major = self.major_axis();
        let pixel = point.map(|at| (at - 1) >> 8);
        let [x, y] = [0, 1].map(|axis| point[axis] - pixel[axis] * 256 - 128);
        // A diamond has its lower edges and bottom corner, and for a y-major line its right corner.
        let has_boundary = y > 0 || y == 0 && x > 0 && major == 1;
        let is_inside = x.abs() + y.abs() < 128 + i32::from(has_boundary);
        let direction = self.extent(major).signum();
        pixel[major] + if !is_inside && [x, y][major].signum() == direction { direction } else { 0 }
    }

    /// Holds all its pixels, and is exact along the major axis.
    pub fn bounds(&self) -> Rect {
        let (major, [first, end]) = (self.major_axis(), [self.from, self.to].map(|point| self.next_pixel(point)));
        let along = if self.extent(major) > 0 { [first, end] } else { [end + 1, first + 1] };
        let (a, b) = (self.from[1 - major] >> 8, self.to[1 - major] >> 8);
        let across = [a.min(b) - 1, a.max(b) + 2];
        let [[left, right], [top, bottom]] = if major == 0 { [along, across] } else { [across, along] };
        Rect { left, top, right, bottom }
    }

    /// The sides of the band over a tile. A line that runs between two pixels takes the upper, or the left.
    pub fn sides(&self, tile: Tile) -> [Edge; 2] {
        let major = self.major_axis();
        let length = self.extent(major).abs();
        let mut steps = [-length; 2];
        steps[major] = self.extent(1 - major) * self.extent(major).signum();
        // How far the line lies beyond the centre of the tile's first pixel, times its length.
        let term = |axis: usize| {
            i64::from(steps[axis]) * (i64::from(tile[axis] * TILE) * 256 + 128 - i64::from(self.from[axis]))
        };
        let (beyond, half) = (term(0) + term(1), i64::from(length) * 128);
        [Edge::new(steps, half + beyond - 1), Edge::new(steps.map(|step| -step), half - beyond)]
    }
}
