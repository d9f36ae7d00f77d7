//! The input assembler: from indices to primitives over a list of distinct vertices.

use std::ops::Range;

use crate::memory::access_trace::Reader;
use crate::packet::{Draw, DrawCall};
use crate::report::results::Source;
use crate::state::PrimitiveTopology;
use crate::task::ItemContext;

const REUSE_SLOTS: usize = 8192;

impl PrimitiveTopology {
    /// Vertices in a primitive.
    pub(super) fn corners(self) -> u32 {
        match self {
            Self::PointList => 1,
            Self::LineList | Self::LineStrip => 2,
            Self::TriangleList | Self::TriangleStrip => 3,
        }
    }

    pub(super) fn is_strip(self) -> bool {
        matches!(self, Self::LineStrip | Self::TriangleStrip)
    }

    pub(super) fn primitives(self, vertices: u32) -> u32 {
        if self.is_strip() { vertices.saturating_sub(self.corners() - 1) } else { vertices / self.corners() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Vertex {
    pub instance: u32,
    /// `SV_VertexID`: the index, or the position in a draw without indices.
    pub id: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Primitive {
    /// Positions in the list of vertices. The first gives flat values; unused ones repeat the last.
    pub corners: [u32; 3],
    pub id: u32,
}

#[derive(Default)]
pub(super) struct Assembly {
    pub vertices: Vec<Vertex>,
    pub primitives: Vec<Primitive>,
    /// Indices, then the positions of their vertices.
    stream: Vec<u32>,
    /// A guess at each index's position in `vertices`, checked before use, so it need never be cleared.
    reuse: Vec<u32>,
}

const CUT: u32 = u32::MAX;

impl Assembly {
    /// Assembles a run of a call's primitives, counted through all its instances.
    pub fn assemble(&mut self, draw: &Draw, call: &DrawCall, mut run: Range<u64>, unit: &mut ItemContext) {
        self.vertices.clear();
        self.primitives.clear();
        let topology = draw.topology;
        let (corners, in_an_instance) = (topology.corners(), u64::from(topology.primitives(call.count)));
        let step = if topology.is_strip() { 1 } else { corners };
        while !run.is_empty() {
            let (instance, first) = ((run.start / in_an_instance) as u32, (run.start % in_an_instance) as u32);
            let count = (run.end - run.start).min(in_an_instance - u64::from(first)) as u32;
            run.start += u64::from(count);
            let positions = first * step..(first + count - 1) * step + corners;
            unit.tally.statistics.vertices +=
                u64::from(positions.len() as u32 - if first > 0 { corners - step } else { 0 });
            self.read_stream(draw, call, instance, positions, unit);
            if !topology.is_strip() {
                let last = corners as usize - 1;
                let primitive = |(id, at): (u32, &[u32])| Primitive { corners: [at[0], at[last.min(1)], at[last]], id };
                self.primitives.extend((first..).zip(self.stream.chunks_exact(corners as usize)).map(primitive));
                continue;
            }
            // A strip that can be cut is never divided between items, so `first` gives the right winding.
            let mut id = first;
            for strip in self.stream.split(|&vertex| vertex == CUT) {
                for (position, at) in (first..).zip(strip.windows(corners as usize)) {
                    let corners = match *at {
                        [a, b, c] if position % 2 == 0 => [a, b, c],
                        [a, b, c] => [a, c, b],
                        _ => [at[0], at[1], at[1]],
                    };
                    self.primitives.push(Primitive { corners, id });
                    id += 1;
                }
            }
        }
        unit.tally.statistics.primitives += self.primitives.len() as u64;
        if draw.pipeline.interpolants.iter().any(|interpolant| interpolant.of_corner.is_some()) {
            self.unshare_vertices(corners as usize);
        }
    }

    /// Gives each primitive vertices of its own.
    fn unshare_vertices(&mut self, count: usize) {
        let shared = std::mem::take(&mut self.vertices);
        for Primitive { corners, .. } in &mut self.primitives {
            let first = self.vertices.len();
            self.vertices.extend(corners[..count].iter().map(|&corner| shared[corner as usize]));
            *corners = [0, 1, 2].map(|corner| (first + corner.min(count - 1)) as u32);
        }
    }

    /// Fills `stream` with the vertex at each position of an instance.
    fn read_stream(
        &mut self,
        draw: &Draw,
        call: &DrawCall,
        instance: u32,
        positions: Range<u32>,
        unit: &mut ItemContext,
    ) {
        self.stream.clear();
        let Some(buffer) = &draw.index_buffer else {
            self.stream.extend((self.vertices.len() as u32..).take(positions.len()));
            self.vertices.extend(positions.map(|id| Vertex { instance, id }));
            return;
        };
        let size = u64::from(buffer.index_bytes);
        let start = buffer.range.start.saturating_add((u64::from(call.first) + u64::from(positions.start)) * size);
        let count = (buffer.range.end.saturating_sub(start) / size.max(1)).min(positions.len() as u64) as usize;
        self.stream.resize(positions.len(), 0);
        if size == 2 {
            let mut short = vec![0u16; count];
            unit.port.read(Reader::Index, start, bytemuck::cast_slice_mut(&mut short));
            self.stream.iter_mut().zip(short).for_each(|(index, short)| *index = short.into());
        } else {
            unit.port.read(Reader::Index, start, bytemuck::cast_slice_mut(&mut self.stream[..count]));
        }
        unit.tally.footprints.of(Source::IndexBuffer).read.add(start..start + count as u64 * size);
        self.reuse.resize(REUSE_SLOTS, 0);
        let cut = strip_cut(draw);
        for entry in &mut self.stream {
            if Some(*entry) == cut {
                *entry = CUT;
                continue;
            }
            let (vertex, guess) = (Vertex { instance, id: *entry }, &mut self.reuse[*entry as usize % REUSE_SLOTS]);
            if self.vertices.get(*guess as usize) != Some(&vertex) {
                *guess = self.vertices.len() as u32;
                self.vertices.push(vertex);
            }
            *entry = *guess;
        }
    }
}

/// The index that restarts this draw's strip.
pub(super) fn strip_cut(draw: &Draw) -> Option<u32> {
    draw.pipeline.state.strip_cut.filter(|_| draw.topology.is_strip() && draw.index_buffer.is_some())
}
