//! The bytes that a command touches, gathered in no order while its items run.

use std::collections::BTreeMap;
use std::ops::Range;

use emu_shaders::{AtomicOp, Stage};

use super::first_touch::FirstTouches;
use super::results::{Access, Reached, Source};
use crate::resource::Surface;
use crate::support::range_set::{RangeSet, append};
use crate::support::rect::Rect;

/// Beyond this many rectangles that do not join, ranges take less room.
const MOST_RECTANGLES: usize = 4096;

/// Bytes, as ranges and as rectangles of texels. A rectangle stands for many ranges, and neighbours join as they come.
#[derive(Debug, Default)]
pub(crate) struct Marks {
    ranges: Vec<Range<u64>>,
    layers: Vec<SurfaceRects>,
}

#[derive(Debug)]
struct SurfaceRects {
    surface: Surface,
    layer: u32,
    rectangles: Vec<Rect>,
}

impl Marks {
    #[inline]
    pub fn add(&mut self, range: Range<u64>) {
        append(&mut self.ranges, range);
    }

    /// Adds elements of a single-sampled surface.
    pub fn add_rectangle(&mut self, surface: &Surface, layer: u32, rectangle: Rect) {
        if self.layers.last().is_none_or(|last| last.layer != layer || last.surface != *surface) {
            match self.layers.iter().rev().take(8).position(|known| known.layer == layer && known.surface == *surface) {
                Some(back) => {
                    let last = self.layers.len() - 1;
                    self.layers.swap(last - back, last);
                }
                None if self.layers.len() < MOST_RECTANGLES => {
                    self.layers.push(SurfaceRects { surface: *surface, layer, rectangles: Vec::new() })
                }
                None => {
                    return SurfaceRects { surface: *surface, layer, rectangles: vec![rectangle] }
                        .spill(&mut self.ranges);
                }
            }
        }
        let Some(known) = self.layers.last_mut() else { return };
        if !known.rectangles.last_mut().is_some_and(|last| join(last, &rectangle)) {
            known.rectangles.push(rectangle);
        }
        if known.rectangles.len() >= MOST_RECTANGLES && known.join_all() >= MOST_RECTANGLES / 2 {
            known.spill(&mut self.ranges);
        }
    }

    fn absorb(&mut self, other: Self) {
        other.ranges.into_iter().for_each(|range| self.add(range));
        for SurfaceRects { surface, layer, rectangles } in other.layers {
            rectangles.into_iter().for_each(|rectangle| self.add_rectangle(&surface, layer, rectangle));
        }
    }

    fn finish(mut self) -> RangeSet {
        for mut layer in self.layers {
            layer.join_all();
            layer.spill(&mut self.ranges);
        }
        self.ranges.into()
    }
}

impl SurfaceRects {
    /// Joins rectangles side by side, then one above another, and returns how many are left.
    fn join_all(&mut self) -> usize {
        self.rectangles.sort_unstable_by_key(|rect| (rect.top, rect.bottom, rect.left));
        self.rectangles.dedup_by(|next, kept| join(kept, next));
        self.rectangles.sort_unstable_by_key(|rect| (rect.left, rect.right, rect.top));
        self.rectangles.dedup_by(|next, kept| join(kept, next));
        self.rectangles.len()
    }

    fn spill(&mut self, ranges: &mut Vec<Range<u64>>) {
        for Rect { left, top, right, bottom } in self.rectangles.drain(..) {
            let (origin, extent) =
                ([left as u32, top as u32, self.layer], [(right - left) as u32, (bottom - top) as u32, 1]);
            self.surface.append_bytes_of(origin, extent, ranges);
        }
    }
}

/// Grows `kept` by `next` if together they are a rectangle.
fn join(kept: &mut Rect, next: &Rect) -> bool {
    let beside =
        (kept.top, kept.bottom) == (next.top, next.bottom) && next.left <= kept.right && kept.left <= next.right;
    let above =
        (kept.left, kept.right) == (next.left, next.right) && next.top <= kept.bottom && kept.top <= next.bottom;
    if beside || above {
        *kept = Rect {
            left: kept.left.min(next.left),
            top: kept.top.min(next.top),
            right: kept.right.max(next.right),
            bottom: kept.bottom.max(next.bottom),
        };
    }
    beside || above
}

/// An [`Access`] in the making.
#[derive(Debug, Default)]
pub(crate) struct Touched {
    pub read: Marks,
    pub written: Marks,
    pub atomic: Marks,
    atomic_ops: Vec<AtomicOp>,
    /// Its resource, and the reads, stores and atomics whose order has been noted.
    sequenced: Option<Box<(u32, [Marks; 3])>>,
}

impl Touched {
    pub fn note_atomic(&mut self, op: AtomicOp) {
        if !self.atomic_ops.contains(&op) {
            self.atomic_ops.push(op);
        }
    }
}

/// The order of the accesses to one resource, through any of its views.
#[derive(Debug, Default)]
struct AccessOrder {
    /// Items may not see what earlier ones stored.
    is_incoherent: bool,
    this_item: FirstTouches,
    ended_items: FirstTouches,
    /// The source of the latest access, whose order has yet to be noted.
    latest: Option<Source>,
}

/// What a command has touched so far.
#[derive(Debug, Default)]
pub(crate) struct Footprints {
    sources: Vec<(Source, Touched)>,
    /// The positions of all but the first few, which a bindless shader has thousands of.
    positions: BTreeMap<Source, usize>,
    sequences: BTreeMap<u32, AccessOrder>,
    reached: Reached,
}

impl Footprints {
    pub fn of(&mut self, source: Source) -> &mut Touched {
        const SEARCHED: usize = 12;
        let found = self.sources.iter().take(SEARCHED).position(|(known, _)| *known == source);
        let position = found.or_else(|| self.positions.get(&source).copied()).unwrap_or_else(|| {
            self.positions.extend((self.sources.len() >= SEARCHED).then_some((source, self.sources.len())));
            self.sources.push((source, Touched::default()));
            self.sources.len() - 1
        });
        &mut self.sources[position].1
    }

    #[inline]
    pub fn reach(&mut self, stage: Stage, binding: u32) {
        self.reached.add(stage, binding);
    }

    /// As [`of`](Self::of), for an access that is later than all of this item's to the resource so far.
    pub fn in_sequence(&mut self, source: Source, resource: u32, is_coherent: bool) -> &mut Touched {
        self.note_latest(resource);
        let sequence = self.sequences.entry(resource).or_default();
        (sequence.latest, sequence.is_incoherent) = (Some(source), sequence.is_incoherent || !is_coherent);
        self.of(source)
    }

    fn note_latest(&mut self, resource: u32) {
        let Some(source) = self.sequences.get_mut(&resource).and_then(|sequence| sequence.latest.take()) else {
            return;
        };
        let touched = self.of(source);
        let latest = [&mut touched.read, &mut touched.written, &mut touched.atomic];
        let latest = latest.map(|marks| std::mem::take(marks).finish());
        let (_, noted) = &mut **touched.sequenced.get_or_insert_with(|| Box::new((resource, Default::default())));
        for (marks, bytes) in noted.iter_mut().zip(&latest) {
            bytes.ranges().iter().for_each(|range| marks.add(range.clone()));
        }
        let this_item = &mut self.sequences.entry(resource).or_default().this_item;
        latest.iter().zip([false, true, false]).for_each(|(bytes, is_store)| this_item.note(bytes, is_store));
    }

    pub fn end_item(&mut self) {
        let open = self.sequences.iter().filter(|(_, sequence)| sequence.latest.is_some());
        for resource in open.map(|(&resource, _)| resource).collect::<Vec<_>>() {
            self.note_latest(resource);
            let AccessOrder { is_incoherent, this_item, ended_items, .. } = self.sequences.entry(resource).or_default();
            ended_items.absorb(std::mem::take(this_item), !*is_incoherent);
        }
    }

    pub fn absorb(&mut self, other: Self) {
        self.reached.absorb(&other.reached);
        if self.sources.is_empty() {
            return (self.sources, self.positions, self.sequences) = (other.sources, other.positions, other.sequences);
        }
        for (source, more) in other.sources {
            let touched = self.of(source);
            more.atomic_ops.into_iter().for_each(|op| touched.note_atomic(op));
            touched.read.absorb(more.read);
            touched.written.absorb(more.written);
            touched.atomic.absorb(more.atomic);
            if let Some((resource, more)) = more.sequenced.map(|boxed| *boxed) {
                let (_, noted) =
                    &mut **touched.sequenced.get_or_insert_with(|| Box::new((resource, Default::default())));
                noted.iter_mut().zip(more).for_each(|(marks, more)| marks.absorb(more));
            }
        }
        for (resource, more) in other.sequences {
            self.sequences.entry(resource).or_default().ended_items.absorb(more.ended_items, !more.is_incoherent);
        }
    }

    pub fn finish(self) -> (Vec<Access>, Reached) {
        let firsts = self.sequences.into_iter().map(|(resource, done)| (resource, done.ended_items.written_first()));
        let written_first: BTreeMap<_, _> = firsts.collect();
        let finish = |(source, mut touched): (Source, Touched)| {
            let (resource, noted) = touched.sequenced.map(|boxed| *boxed).unzip();
            let all = [&mut touched.read, &mut touched.written, &mut touched.atomic];
            all.into_iter().zip(noted.into_iter().flatten()).for_each(|(marks, more)| marks.absorb(more));
            Access {
                source,
                read: touched.read.finish(),
                written: touched.written.finish(),
                written_first: resource.and_then(|id| written_first.get(&id)).cloned().unwrap_or_default(),
                atomic: touched.atomic.finish(),
                atomic_op: if let [only] = touched.atomic_ops[..] { Some(only) } else { None },
            }
        };
        let mut accesses: Vec<_> = self.sources.into_iter().map(finish).collect();
        accesses.sort_unstable_by_key(|access| access.source);
        (accesses, self.reached)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::Format;
    use crate::resource::Texture;
    use crate::resource::TextureShape;
    use crate::support::random::Random;

    #[test]
    fn rectangles_come_to_the_bytes_of_their_texels() {
        let mut random = Random::new(8);
        for (format, count) in [(Format::R8Unorm, 300), (Format::R32Float, 40), (Format::R32G32B32A32Float, 9000)] {
            let shape = TextureShape { format, size: [500, 300, 2], mips: 1, slices: 1, samples: 1, codec: None };
            let (surface, mut marks, mut texels) =
                (Texture::new(shape, 1 << 16, 0).surfaces()[0], Marks::default(), Vec::new());
            for _ in 0..count {
                let [x, y, layer, width, height] = [120, 70, 2, 5, 5].map(|bound| random.below(bound) as u32);
                let (x, y, width, height) = (x * 4, y * 4, width * width + 1, height + 1);
                marks.add_rectangle(&surface, layer, Rect::new(x as i32, y as i32, width, height));
                for at in 0..width * height {
                    let start = surface.address_of(x + at % width, y + at / width, layer);
                    texels.push(start..start + u64::from(format.element_bytes()));
                }
            }
            assert!(marks.finish() == texels.into(), "{format}");
        }
    }
}
