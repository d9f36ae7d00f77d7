//! The bytes that a command touches, gathered in no order while its items run.

use std::ops::Range;

use emu_shaders::AtomicOp;

use crate::first_touch::FirstTouches;
use crate::range_set::append;
use crate::{Access, RangeSet, Rect, Source, Surface};

/// Beyond this many rectangles that do not join, ranges take less room.
const MOST_RECTANGLES: usize = 4096;

/// Bytes, as ranges and as rectangles of texels. A rectangle stands for many ranges, and neighbours join as they come.
#[derive(Debug, Default)]
pub(crate) struct Marks {
    ranges: Vec<Range<u64>>,
    layers: Vec<Layer>,
}

#[derive(Debug)]
struct Layer {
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
                    self.layers.push(Layer { surface: *surface, layer, rectangles: Vec::new() })
                }
                None => return Layer { surface: *surface, layer, rectangles: vec![rectangle] }.spill(&mut self.ranges),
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
        for Layer { surface, layer, rectangles } in other.layers {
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

impl Layer {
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
    sequence: Option<Box<Sequence>>,
}

/// The order of a binding's accesses, where it is wanted.
#[derive(Debug, Default)]
struct Sequence {
    /// Items run one at a time, and each sees what the earlier ones stored.
    is_coherent: bool,
    this_item: FirstTouches,
    ended_items: FirstTouches,
    /// The reads, stores and atomics whose order has been noted.
    set_aside: [Marks; 3],
}

impl Touched {
    /// Makes the next access count as later than all of this item's so far.
    pub fn follow(&mut self, is_coherent: bool) {
        let sequence = self.sequence.get_or_insert_with(|| Box::new(Sequence { is_coherent, ..Sequence::default() }));
        let latest = [(&mut self.read, false), (&mut self.written, true), (&mut self.atomic, false)];
        for ((marks, is_store), set_aside) in latest.into_iter().zip(&mut sequence.set_aside) {
            let bytes = std::mem::take(marks).finish();
            sequence.this_item.note(&bytes, is_store);
            bytes.ranges().iter().for_each(|range| set_aside.add(range.clone()));
        }
    }

    pub fn note_atomic(&mut self, op: AtomicOp) {
        if !self.atomic_ops.contains(&op) {
            self.atomic_ops.push(op);
        }
    }
}

/// Sorted by source.
#[derive(Debug, Default)]
pub(crate) struct Footprints(Vec<(Source, Touched)>);

impl Footprints {
    pub fn of(&mut self, source: Source) -> &mut Touched {
        let position = self.0.binary_search_by_key(&source, |(source, _)| *source).unwrap_or_else(|position| {
            self.0.insert(position, (source, Touched::default()));
            position
        });
        &mut self.0[position].1
    }

    pub fn end_item(&mut self) {
        for (_, touched) in &mut self.0 {
            let Some(is_coherent) = touched.sequence.as_ref().map(|sequence| sequence.is_coherent) else { continue };
            touched.follow(is_coherent);
            if let Some(Sequence { this_item, ended_items, .. }) = touched.sequence.as_deref_mut() {
                ended_items.absorb(std::mem::take(this_item), is_coherent);
            }
        }
    }

    pub fn absorb(&mut self, other: Self) {
        if self.0.is_empty() {
            *self = other;
            return;
        }
        for (source, more) in other.0 {
            let touched = self.of(source);
            more.atomic_ops.into_iter().for_each(|op| touched.note_atomic(op));
            touched.read.absorb(more.read);
            touched.written.absorb(more.written);
            touched.atomic.absorb(more.atomic);
            if let Some(more) = more.sequence {
                let sequence = touched.sequence.get_or_insert_default();
                sequence.ended_items.absorb(more.ended_items, more.is_coherent);
                sequence.set_aside.iter_mut().zip(more.set_aside).for_each(|(marks, more)| marks.absorb(more));
            }
        }
    }

    pub fn finish(self) -> Vec<Access> {
        let finish = |(source, mut touched): (Source, Touched)| {
            let Sequence { ended_items, set_aside, .. } = touched.sequence.map(|boxed| *boxed).unwrap_or_default();
            let all = [&mut touched.read, &mut touched.written, &mut touched.atomic];
            all.into_iter().zip(set_aside).for_each(|(marks, more)| marks.absorb(more));
            Access {
                source,
                read: touched.read.finish(),
                written: touched.written.finish(),
                written_first: ended_items.written_first(),
                atomic: touched.atomic.finish(),
                atomic_op: if let [only] = touched.atomic_ops[..] { Some(only) } else { None },
            }
        };
        self.0.into_iter().map(finish).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::{Format, Texture, TextureShape};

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
