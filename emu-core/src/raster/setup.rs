//! Culling, triangle set-up and binning. A point becomes two triangles.

use std::ops::Range;

use emu_shaders::Interpolation;
use smallvec::SmallVec;

use super::assemble::Primitive;
use super::clip::{ClipResult, Corner, Projected, Screen};
use super::edge::Edge;
use super::line::Line;
use super::vertices::Vertices;
use crate::format::Format;
use crate::format::table::Numeric;
use crate::packet::Draw;
use crate::state::{CullMode, Interpolant, OfCorner};
use crate::support::rect::{Rect, TILE, Tile};
use crate::support::wide::clamp;
use crate::task::Overrun;

/// A triangle that may cover a sample, wound clockwise.
#[derive(Clone, Copy, Debug)]
pub(super) struct Triangle {
    /// In 256ths of a pixel.
    pub x: [i32; 3],
    pub y: [i32; 3],
    /// Depth at the first corner, and its change for a pixel along x and y.
    pub depth: [f32; 3],
    /// Turns an edge's steps into those of a barycentric coordinate for a pixel.
    pub edge_scale: f32,
    /// Rows of the chunk's interpolants: the corners', then the one that gives flat values.
    pub vertices: [u32; 4],
    pub primitive: u32,
    /// The first and last column, then row, that it may cover.
    pub columns: [u16; 2],
    pub rows: [u16; 2],
    pub front: bool,
    /// It covers the pixels of the line between its first two corners, and its third only serves interpolation.
    pub is_line: bool,
}

impl Triangle {
    /// The edges for the pixels of a tile, at a sample that is given in sixteenths from the centre.
    #[inline(always)]
    pub fn edges(&self, tile: Tile, sample: [i32; 2]) -> [Edge; 3] {
        let at = |axis: usize| i64::from(tile[axis] * TILE) * 256 + 128 + i64::from(sample[axis]) * 16;
        let edge = |from: usize, to: usize| {
            let (step_x, step_y) = (self.y[from] - self.y[to], self.x[to] - self.x[from]);
            let top_or_left = step_x > 0 || step_x == 0 && step_y > 0;
            let exact = i64::from(step_x) * (at(0) - i64::from(self.x[from]))
                + i64::from(step_y) * (at(1) - i64::from(self.y[from]));
            Edge::new([step_x, step_y], exact - i64::from(!top_or_left))
        };
        [edge(0, 1), edge(1, 2), edge(2, 0)]
    }

    pub fn line(&self) -> Line {
        Line { from: [self.x[0], self.y[0]], to: [self.x[1], self.y[1]] }
    }

    /// The pixels that it may cover.
    pub fn bounds(&self) -> Rect {
        let ([left, right], [top, bottom]) = (self.columns.map(i32::from), self.rows.map(i32::from));
        Rect { left, top, right: right + 1, bottom: bottom + 1 }
    }

    /// Whether a tile lies wholly outside an edge, wherever its samples are.
    fn misses(&self, tile: Tile) -> bool {
        let excludes = |edge: &Edge| edge.range_over([0, 0], TILE as i32 + 1)[1] < 0;
        if self.is_line {
            self.line().sides(tile).iter().any(excludes)
        } else {
            self.edges(tile, [-8, -8]).iter().any(excludes)
        }
    }
}

/// What one geometry item hands to the pixel items.
#[derive(Debug)]
pub(super) struct Chunk {
    pub call: usize,
    /// A row for each vertex: the reciprocal of w, then the pipeline's interpolants.
    pub interpolants: Vec<f32>,
    pub stride: usize,
    pub triangles: Vec<Triangle>,
    /// Positions in `triangles`, tile by tile.
    pub binned: Vec<u32>,
    /// Each tile's part of `binned`.
    pub bins: SmallVec<[(Tile, Range<u32>); 4]>,
}

impl Chunk {
    pub fn new(call: usize, interpolants: usize) -> Self {
        Self {
            call,
            interpolants: Vec::new(),
            stride: interpolants + 1,
            triangles: Vec::new(),
            binned: Vec::new(),
            bins: SmallVec::new(),
        }
    }

    #[inline(always)]
    pub fn row(&self, vertex: u32) -> &[f32] {
        &self.interpolants[vertex as usize * self.stride..][..self.stride]
    }

    /// Sets the interpolants that depend on a vertex's place. No two primitives share a vertex.
    pub fn set_corners(&mut self, interpolants: &[Interpolant], primitives: &[Primitive]) {
        for (index, of_corner) in (1..).zip(interpolants).filter_map(|(index, one)| Some((index, one.of_corner?))) {
            for rows in
                primitives.iter().map(|primitive| primitive.corners.map(|row| row as usize * self.stride + index))
            {
                match of_corner {
                    OfCorner::Value(corner) => self.interpolants[rows[0]] = self.interpolants[rows[corner]],
                    // A line's or a point's last vertex is repeated, and keeps its first place.
                    OfCorner::Weight(corner) => {
                        (0..3).rev().for_each(|place| self.interpolants[rows[place]] = f32::from(place == corner));
                    }
                }
            }
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, position: u32) {
        self.triangles.get(position as usize).into_iter().for_each(crate::support::wide::prefetch);
    }

    /// Sorts the triangles into tiles, keeping their order in each. More than `most` entries overrun the budget.
    pub fn bin(&mut self, pairs: &mut Vec<(Tile, u32)>, most: u64) -> Result<(), Overrun> {
        pairs.clear();
        let (mut first, mut last) = ([u32::MAX; 2], [0; 2]);
        for (position, triangle) in (0..).zip(&self.triangles) {
            let [[left, right], [top, bottom]] =
                [triangle.columns, triangle.rows].map(|ends| ends.map(|end| u32::from(end) / TILE));
            (first, last) = ([first[0].min(left), first[1].min(top)], [last[0].max(right), last[1].max(bottom)]);
            let large = right - left > 1 || bottom - top > 1;
            for y in top..bottom + 1 {
                for x in left..right + 1 {
                    if !(large && triangle.misses([x, y])) {
                        pairs.push(([x, y], position));
                    }
                }
            }
            if pairs.len() as u64 > most.saturating_mul(16) {
                return Err(Overrun);
            }
        }
        if pairs.is_empty() {
            return Ok(());
        }
        let across = last[0] - first[0] + 1;
        let slot = |[x, y]: Tile| ((y - first[1]) * across + x - first[0]) as usize;
        let mut starts: SmallVec<[u32; 16]> = smallvec::smallvec![0; slot(last) + 1];
        pairs.iter().for_each(|&(tile, _)| starts[slot(tile)] += 1);
        let mut end = 0;
        for (slot, start) in (0..).zip(&mut starts) {
            let count = std::mem::replace(start, end);
            self.bins
                .extend((count > 0).then(|| ([first[0] + slot % across, first[1] + slot / across], end..end + count)));
            end += count;
        }
        self.binned = vec![0; pairs.len()];
        for &(tile, position) in pairs.iter() {
            self.binned[starts[slot(tile)] as usize] = position;
            starts[slot(tile)] += 1;
        }
        Ok(())
    }
}

/// A corner on the screen, with its row of interpolants.
type Placed = (Projected, u32);

fn moved((at, row): Placed, [x, y]: [i32; 2]) -> Placed {
    (Projected { x: at.x + x, y: at.y + y, ..at }, row)
}

/// Twice the area, which is positive if the corners run clockwise.
#[inline(always)]
fn area([(a, _), (b, _), (c, _)]: [Placed; 3]) -> i64 {
    i64::from(b.x - a.x) * i64::from(c.y - a.y) - i64::from(c.x - a.x) * i64::from(b.y - a.y)
}

/// A front-facing triangle of clockwise corners, with no depth bias.
#[inline(always)]
fn planes([a, b, c]: [Placed; 3], area: i64, pixels: Rect, primitive: &Primitive) -> Triangle {
    let (x, y, scale) = ([a.0.x, b.0.x, c.0.x], [a.0.y, b.0.y, c.0.y], 256.0 / area as f64);
    let (to_b, to_c) = (f64::from(b.0.z) - f64::from(a.0.z), f64::from(c.0.z) - f64::from(a.0.z));
    let slope_x = ((to_b * f64::from(y[2] - y[0]) - to_c * f64::from(y[1] - y[0])) * scale) as f32;
    let slope_y = ((to_c * f64::from(x[1] - x[0]) - to_b * f64::from(x[2] - x[0])) * scale) as f32;
    Triangle {
        x,
        y,
        depth: [a.0.z, slope_x, slope_y],
        edge_scale: scale as f32,
        vertices: [a.1, b.1, c.1, primitive.corners[0]],
        primitive: primitive.id,
        columns: [pixels.left as u16, pixels.right as u16 - 1],
        rows: [pixels.top as u16, pixels.bottom as u16 - 1],
        front: true,
        is_line: false,
    }
}

pub(super) struct Setup<'a> {
    pub draw: &'a Draw,
    pub screen: &'a Screen,
    pub vertices: &'a Vertices,
    pub chunk: &'a mut Chunk,
    /// Primitives that left the clipper.
    pub survivors: u64,
}

impl Setup<'_> {
    pub fn add_all(&mut self, primitives: &[Primitive]) {
        let corners = self.draw.topology.corners() as usize;
        self.chunk.triangles.reserve(primitives.len() / 2);
        for primitive in primitives {
            let place = |corner: usize| {
                (self.vertices.projected[primitive.corners[corner] as usize], primitive.corners[corner])
            };
            let placed = [place(0), place(1), place(2)];
            match ClipResult::of([placed[0].0.outside, placed[1].0.outside, placed[2].0.outside]) {
                ClipResult::Outside => {}
                ClipResult::Inside if corners == 3 => {
                    self.survivors += 1;
                    self.add_triangle(placed, primitive, true);
                }
                ClipResult::Inside => self.add_point_or_line(&placed[..corners], primitive),
                ClipResult::Crosses(planes) => self.add_clipped(primitive, corners, planes),
            }
        }
    }

    #[inline(always)]
    fn add_triangle(&mut self, [a, mut b, mut c]: [Placed; 3], primitive: &Primitive, has_facing: bool) {
        let state = &self.draw.pipeline.state.rasterizer;
        let area = area([a, b, c]);
        let front = !has_facing || (area < 0) == state.front_counter_clockwise;
        if area == 0 || has_facing && state.cull_mode == if front { CullMode::Front } else { CullMode::Back } {
            return;
        }
        if area < 0 {
            (b, c) = (c, b);
        }
        let (x, y) = ([a.0.x, b.0.x, c.0.x], [a.0.y, b.0.y, c.0.y]);
        // One sample is at the pixel's centre; several are anywhere in it.
        let reach = if self.screen.samples > 1 { 127 } else { 0 };
        let first = |at: [i32; 3]| (at[0].min(at[1]).min(at[2]) + 127 - reach) >> 8;
        let end = |at: [i32; 3]| (at[0].max(at[1]).max(at[2]) + 128 + reach) >> 8;
        let pixels =
            Rect { left: first(x), top: first(y), right: end(x), bottom: end(y) }.intersection(self.screen.bounds);
        if pixels.is_empty() {
            return;
        }
        let mut triangle = Triangle { front, ..planes([a, b, c], area.abs(), pixels, primitive) };
        if has_facing && (state.depth_bias != 0 || state.slope_scaled_depth_bias != 0.0) {
            triangle.depth[0] += self.depth_bias([a.0.z, b.0.z, c.0.z], [triangle.depth[1], triangle.depth[2]]);
        }
        self.chunk.triangles.push(triangle);
    }

    fn depth_bias(&self, depths: [f32; 3], slopes: [f32; 2]) -> f32 {
        let state = &self.draw.pipeline.state.rasterizer;
        let largest =
            |values: &[f32]| values.iter().fold(0.0, |largest: f32, value| clamp(value.abs(), largest, f32::MAX));
        // With no depth buffer, D3D asks for the formula of a UNORM one.
        let format = Some(self.draw.depth_format).filter(|format| format.is_depth()).unwrap_or(Format::D24UnormS8Uint);
        let step = match format.numeric() {
            Numeric::Float => f32::from_bits(largest(&depths).to_bits() & 0x7F80_0000) * f32::EPSILON,
            _ => 1.0 / ((1u32 << format.info().channels[0].bits) - 1) as f32,
        };
        let bias = state.depth_bias as f32 * step + state.slope_scaled_depth_bias * largest(&slopes);
        let limit = state.depth_bias_clamp;
        if limit > 0.0 && bias > limit || limit < 0.0 && bias < limit { limit } else { bias }
    }

    fn add_point_or_line(&mut self, ends: &[Placed], primitive: &Primitive) {
        self.survivors += u64::from(!ends.is_empty());
        match *ends {
            [point] => {
                let [a, b, c, d] = [[-128, -128], [128, -128], [128, 128], [-128, 128]].map(|by| moved(point, by));
                self.add_triangle([a, b, c], primitive, false);
                self.add_triangle([a, c, d], primitive, false);
            }
            [from, to] => self.add_line(from, to, primitive),
            _ => {}
        }
    }

    fn add_line(&mut self, from: Placed, to: Placed, primitive: &Primitive) {
        let line = Line { from: [from.0.x, from.0.y], to: [to.0.x, to.0.y] };
        let pixels = line.bounds().intersection(self.screen.bounds);
        if pixels.is_empty() {
            return;
        }
        // Attributes are constant along the minor axis.
        let aside = match line.major_axis() {
            0 => [0, 256 * (to.0.x - from.0.x).signum()],
            _ => [256 * (from.0.y - to.0.y).signum(), 0],
        };
        let corners = [from, to, moved(from, aside)];
        self.chunk.triangles.push(Triangle { is_line: true, ..planes(corners, area(corners), pixels, primitive) });
    }

    fn add_clipped(&mut self, primitive: &Primitive, count: usize, planes: u32) {
        let original = |corner: usize| {
            let output = |index: usize| f32::from_bits(self.vertices.output(primitive.corners[corner], index));
            Corner {
                position: std::array::from_fn(output),
                clip_distances: std::array::from_fn(|index| {
                    if index < self.screen.clip_distances() { output(4 + index) } else { 0.0 }
                }),
                weights: std::array::from_fn(|index| f32::from(index == corner)),
            }
        };
        let originals = [0, 1, 2].map(original);
        let mut corners = SmallVec::from_slice(&originals[..count]);
        self.screen.clip(planes, &mut corners);
        let placed: SmallVec<[Placed; 8]> =
            corners.iter().map(|corner| self.place(corner, primitive, &originals)).collect();
        if count < 3 {
            return self.add_point_or_line(if placed.len() == count { &placed } else { &[] }, primitive);
        }
        for fan in 2..placed.len() {
            self.survivors += 1;
            self.add_triangle([placed[0], placed[fan - 1], placed[fan]], primitive, true);
        }
    }

    /// Gives a corner that clipping made a row of its own.
    fn place(&mut self, corner: &Corner, primitive: &Primitive, originals: &[Corner; 3]) -> Placed {
        let (row, w) = ((self.chunk.interpolants.len() / self.chunk.stride) as u32, corner.position[3]);
        self.chunk.interpolants.push(1.0 / w);
        for (index, interpolant) in self.draw.pipeline.interpolants.iter().enumerate() {
            let term = |from: usize| {
                let on_screen = if interpolant.interpolation == Interpolation::Linear {
                    originals[from].position[3] / w
                } else {
                    1.0
                };
                self.chunk.row(primitive.corners[from])[index + 1] * corner.weights[from] * on_screen
            };
            let value = term(0) + term(1) + term(2);
            self.chunk.interpolants.push(value);
        }
        (self.screen.project(corner.position), row)
    }
}
