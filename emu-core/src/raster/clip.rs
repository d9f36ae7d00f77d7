//! From clip space to the screen, and clipping for the primitives that need it.

use emu_shaders::{LANES, Lanes};
use smallvec::SmallVec;

use crate::packet::Draw;
use crate::support::rect::Rect;
use crate::support::wide::{Floats, clamp, each};

/// Pixels from the origin within which nothing is clipped in x or y. Edge functions then fit 32 bits in a tile.
const GUARD_BAND: f32 = 32766.0;
const LEAST_W: f32 = 1e-20;
const LARGEST_TARGET: u32 = 16384;

/// Outcode bits: the fixed planes, then clip distances. Cull distances follow those.
const FIXED_PLANES: usize = 7;
const CLIPPING: u32 = (1 << (FIXED_PLANES + 8)) - 1;
/// Its position is not finite, or a clip distance is NaN.
const DISCARDS: u32 = 1 << 31;

/// A vertex on the screen.
#[derive(Clone, Copy, Debug)]
pub(super) struct Projected {
    /// In 256ths of a pixel.
    pub x: i32,
    pub y: i32,
    pub z: f32,
    /// A bit for each plane that it is outside.
    pub outside: u32,
}

/// What the corners' outcodes say of a primitive.
pub(super) enum ClipResult {
    Inside,
    Outside,
    /// It crosses these planes.
    Crosses(u32),
}

impl ClipResult {
    #[inline(always)]
    pub fn of([a, b, c]: [u32; 3]) -> Self {
        match a | b | c {
            0 => Self::Inside,
            any if a & b & c != 0 || any & DISCARDS != 0 => Self::Outside,
            any if any & CLIPPING == 0 => Self::Inside,
            any => Self::Crosses(any & CLIPPING),
        }
    }
}

/// A draw's viewport and the pixels that it may touch.
pub(super) struct Screen {
    scale: [f32; 3],
    offset: [f32; 3],
    clips_depth: bool,
    clip_distances: usize,
    cull_distances: usize,
    pub depth_range: [f32; 2],
    /// Inside the viewport, the scissor and every target.
    pub bounds: Rect,
    pub samples: u32,
}

/// A corner of a clipped primitive.
#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub position: [f32; 4],
    pub clip_distances: [f32; 8],
    /// Its mix of the original corners.
    pub weights: [f32; 3],
}

impl Screen {
    pub fn new(draw: &Draw) -> Self {
        let (viewport, pipeline) = (draw.viewport, &draw.pipeline);
        let targets = || draw.targets.iter().chain([&draw.depth, &draw.stencil]).flatten();
        let samples = targets().next().map_or(1, |target| target.surface.samples());
        // D3D rounds all four edges down, and leaves open whether a sample between that and the first edge is drawn.
        let first = |at: f32| if samples > 1 { at.floor() } else { (at - 0.5).ceil() } as i32;
        let covered = Rect {
            left: first(viewport.x),
            top: first(viewport.y),
            right: (viewport.x + viewport.width).floor() as i32,
            bottom: (viewport.y + viewport.height).floor() as i32,
        };
        let limits = targets().map(|target| target.surface.rect()).chain([draw.scissor, covered]);
        let [near, far] = [viewport.min_depth, viewport.max_depth].map(|depth| clamp(depth, 0.0, 1.0));
        Self {
            scale: [viewport.width / 2.0, -viewport.height / 2.0, far - near],
            offset: [viewport.x + viewport.width / 2.0, viewport.y + viewport.height / 2.0, near],
            clips_depth: pipeline.state.rasterizer.depth_clip_enable,
            clip_distances: pipeline.clip_distances.len().min(8),
            cull_distances: pipeline.cull_distances.len().min(8),
            depth_range: if near < far { [near, far] } else { [far, near] },
            bounds: limits.fold(Rect::new(0, 0, LARGEST_TARGET, LARGEST_TARGET), Rect::intersection),
            samples,
        }
    }

    pub fn clip_distances(&self) -> usize {
        self.clip_distances
    }

    /// How far inside a fixed plane a position is.
    #[inline(always)]
    fn distance(&self, plane: usize, [x, y, z, w]: [f32; 4]) -> f32 {
        match plane {
            0 => w - LEAST_W,
            1 if self.clips_depth => z,
            2 if self.clips_depth => w - z,
            1 | 2 => 0.0,
            3 => (GUARD_BAND + self.offset[0]) * w + x * self.scale[0],
            4 => (GUARD_BAND - self.offset[0]) * w - x * self.scale[0],
            5 => (GUARD_BAND + self.offset[1]) * w + y * self.scale[1],
            _ => (GUARD_BAND - self.offset[1]) * w - y * self.scale[1],
        }
    }

    #[inline(always)]
    pub fn project(&self, position: [f32; 4]) -> Projected {
        let reciprocal_w = 1.0 / position[3];
        let on_screen = |axis: usize| position[axis] * reciprocal_w * self.scale[axis] + self.offset[axis];
        // Adding and dropping 1.5 × 2⁵² rounds to nearest even, and vectorises.
        let snap = |at: f32| {
            (f64::from(clamp(at, -GUARD_BAND - 1.0, GUARD_BAND + 1.0) * 256.0) + 6_755_399_441_055_744.0).to_bits()
                as i32
        };
        Projected { x: snap(on_screen(0)), y: snap(on_screen(1)), z: on_screen(2), outside: 0 }
    }

    /// Projects a batch whose outputs are the position, the clip distances and the cull distances.
    #[inline(always)]
    pub fn project_batch(&self, outputs: &[Lanes], count: usize, projected: &mut Vec<Projected>) {
        let [x, y, z, w]: [&Floats; 4] = [outputs[0].f32(), outputs[1].f32(), outputs[2].f32(), outputs[3].f32()];
        let position = |lane: usize| [x[lane], y[lane], z[lane], w[lane]];
        let mut outside: [u32; LANES] = each(|lane| {
            let behind = |plane: usize| u32::from(self.distance(plane, position(lane)) < 0.0) << plane;
            let finite = x[lane].is_finite() & y[lane].is_finite() & z[lane].is_finite() & w[lane].is_finite();
            behind(0)
                | behind(1)
                | behind(2)
                | behind(3)
                | behind(4)
                | behind(5)
                | behind(6)
                | if finite { 0 } else { DISCARDS }
        });
        for (index, distances) in outputs[4..].iter().enumerate().take(self.clip_distances + self.cull_distances) {
            let bit = FIXED_PLANES + if index < self.clip_distances { index } else { 8 + index - self.clip_distances };
            let if_nan = if index < self.clip_distances { DISCARDS } else { 0 };
            outside = each(|lane| {
                let distance = distances.f32()[lane];
                outside[lane] | if distance >= 0.0 { 0 } else { 1 << bit } | if distance.is_nan() { if_nan } else { 0 }
            });
        }
        let (mut columns, mut rows, mut depths) = ([0; LANES], [0; LANES], [0.0; LANES]);
        for lane in 0..count.min(LANES) {
            Projected { x: columns[lane], y: rows[lane], z: depths[lane], .. } = self.project(position(lane));
        }
        projected.extend((0..count.min(LANES)).map(|lane| Projected {
            x: columns[lane],
            y: rows[lane],
            z: depths[lane],
            outside: outside[lane],
        }));
    }

    /// Cuts a polygon, or a line of two corners, by some planes.
    pub fn clip(&self, planes: u32, corners: &mut SmallVec<[Corner; 8]>) {
        let is_line = corners.len() == 2;
        for plane in crate::support::wide::set_bits(planes.into()) {
            let distance = |corner: &Corner| match plane.checked_sub(FIXED_PLANES) {
                Some(index) => corner.clip_distances[index],
                None => self.distance(plane, corner.position),
            };
            let mut kept = SmallVec::new();
            for (index, from) in corners.iter().enumerate() {
                let (to, inside) = (&corners[(index + 1) % corners.len()], distance(from) >= 0.0);
                kept.extend(inside.then_some(*from));
                if inside != (distance(to) >= 0.0) && !(is_line && index == 1) {
                    // Always from the inner corner, so that neighbours agree on their shared edge.
                    let (inner, outer) = if inside { (from, to) } else { (to, from) };
                    let share = distance(inner) / (distance(inner) - distance(outer));
                    // An infinite distance is positive all the way to the other corner.
                    kept.push(inner.towards(outer, if share.is_nan() { 1.0 } else { share }));
                }
            }
            *corners = kept;
        }
    }
}

impl Corner {
    fn towards(&self, other: &Self, share: f32) -> Self {
        fn mix<const N: usize>(from: [f32; N], to: [f32; N], share: f32) -> [f32; N] {
            std::array::from_fn(|index| from[index] + (to[index] - from[index]) * share)
        }
        Self {
            position: mix(self.position, other.position, share),
            clip_distances: mix(self.clip_distances, other.clip_distances, share),
            weights: mix(self.weights, other.weights, share),
        }
    }
}
