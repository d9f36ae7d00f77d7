//! A shader's views, behind the executor's [`Resources`].

use emu_shaders::{
    Atomic, Dimension, Dimensions, LANES, Lanes, Mask, Reflection, RegisterClass, Resources, Sample, SimdLevel, Slot,
};

use super::buffers::Elements;
use super::fetch::Fetcher;
use super::sampler::request::{Sampler, SamplerScratch};
use super::texels::Taps;
use super::window::Words;
use crate::format::Format;
use crate::format::convert::{pack, unpack, words_in};
use crate::memory::Port;
use crate::memory::access_trace::{ItemAccess, Reader};
use crate::report::footprint::{Footprints, Touched};
use crate::report::results::Source;
use crate::report::tally::Tally;
use crate::resource::{Bound, BufferView, TextureView, View};
use crate::support::wide::{Ints, at_level, each, mask_where, put, set_bits, take_equal};

pub(crate) struct AccessScratch {
    pub fetcher: Fetcher,
    pub words: Words,
    sampler: SamplerScratch,
}

impl Default for AccessScratch {
    fn default() -> Self {
        Self { fetcher: Fetcher::default(), words: [Lanes::ZERO; 4], sampler: SamplerScratch::default() }
    }
}

pub(crate) struct ShaderMemory<'a, 'b> {
    pub port: &'a mut Port<'b>,
    pub tally: &'a mut Tally,
    pub scratch: &'a mut AccessScratch,
    pub reflection: &'a Reflection,
    pub views: &'a [Bound],
    /// No other item runs in this round, so atomics can take effect at once.
    pub alone: bool,
}

/// A view with what its accesses need.
pub(super) struct Accessed<'a> {
    pub view: &'a View,
    reader: Reader,
    /// Present if its footprint is wanted.
    source: Option<Source>,
    /// Its resource, if the order of the accesses to that is wanted too.
    sequence: Option<u32>,
}

impl Accessed<'_> {
    pub fn touched<'a>(&self, footprints: &'a mut Footprints) -> Option<&'a mut Touched> {
        Some(match self.sequence {
            Some(resource) => footprints.in_sequence(self.source?, resource, self.reader == Reader::Coherent),
            None => footprints.of(self.source?),
        })
    }
}

impl<'a> ShaderMemory<'a, '_> {
    #[inline]
    pub(super) fn bind(&mut self, slot: Slot) -> Accessed<'a> {
        self.port.trace(ItemAccess::Site(slot.site));
        let (stage, footprints) = (self.reflection.stage, &mut self.tally.footprints);
        let source = Source::Binding(stage, slot.binding, slot.element);
        footprints.reach(stage, slot.binding);
        let mut also_tracked = None;
        let view = match self.views.get(slot.binding as usize) {
            Some(Bound::Array(array)) => array.get(slot.element).inspect(|view| {
                footprints.of(source);
                also_tracked = view.resource().filter(|id| array.also_tracked.contains(id));
            }),
            Some(Bound::View(view)) if slot.element == 0 => Some(view),
            _ => None,
        };
        let view = view.unwrap_or_else(|| {
            let element = u64::from(slot.element);
            footprints.of(Source::PastArray(stage, slot.binding)).read.add(element..element + 1);
            &View::Null
        });
        let tracked = view.is_tracked() || also_tracked.is_some();
        let binding = &self.reflection.bindings[slot.binding as usize];
        // Atomics happen in L2, so the loads beside them must look there too.
        let reader = if binding.globally_coherent || binding.rasterizer_ordered || binding.atomics {
            Reader::Coherent
        } else {
            Reader::Shader
        };
        let is_uav = binding.class == RegisterClass::UnorderedAccess;
        let sequence = view.track_order().or(also_tracked).filter(|&resource| is_uav && self.may_read_back(resource));
        Accessed { view, reader, source: tracked.then_some(source), sequence }
    }

    /// Whether the shader has UAVs both to store to a resource and to read it.
    fn may_read_back(&self, resource: u32) -> bool {
        let own = self.reflection.bindings.iter().zip(self.views).filter(|(binding, view)| {
            binding.class == RegisterClass::UnorderedAccess
                && !matches!(view, Bound::View(view) if view.track_order() != Some(resource))
        });
        own.clone().any(|(binding, _)| binding.writes)
            && own.clone().any(|(binding, _)| binding.reads || binding.atomics)
    }

    fn charge(&mut self, words: usize) {
        self.tally.cycles += self.port.shared.config.cycles.fetch * words.div_ceil(4) as u64;
    }

    fn gather(&mut self, bound: &Accessed, elements: &Elements, out: &mut [Lanes]) {
        let footprint = bound.touched(&mut self.tally.footprints).map(|touched| &mut touched.read);
        elements.gather(self.port, bound.reader, &mut self.scratch.fetcher, footprint, out);
        zero_lanes(self.port.shared.simd, out, !elements.mask);
    }

    fn scatter(&mut self, bound: &Accessed, elements: &Elements, words: &[&Lanes]) {
        let footprint = bound.touched(&mut self.tally.footprints).map(|touched| &mut touched.written);
        elements.scatter(self.port, &mut self.scratch.fetcher, footprint, words);
    }

    /// Calls `visit` with each group of lanes that address one layer of one subresource, and returns all those
    /// lanes. The others are out of range.
    pub(super) fn for_each_layer(
        &mut self,
        view: &TextureView,
        at: [&Lanes; 3],
        level: &Lanes,
        mask: Mask,
        mut visit: impl FnMut(&mut Self, Taps),
    ) -> Mask {
        use Dimension::*;
        let zero = &Lanes::ZERO;
        let (rows, third) = match view.dimension {
            Texture1D => (zero, zero),
            Texture1DArray => (zero, at[1]),
            Texture2D | Texture2DMs => (at[1], zero),
            _ => (at[1], at[2]),
        };
        let multisampled = view.texture.shape().samples > 1;
        let mut columns: [Ints; 1] = [*at[0].i32()];
        let (mut rest, mut inside) = (mask, 0);
        while rest != 0 {
            let taps = at_level!(self.port.shared.simd, simd => {
                let (level, mut lanes) = take_equal(simd, &level.0, &mut rest.clone()).unwrap_or_default();
                let (third, lanes) = take_equal(simd, &third.0, &mut lanes).unwrap_or_default();
                rest &= !lanes;
                let (mip, sample) = if multisampled { (0, level) } else { (level, 0) };
                let (slice, layer) = if view.dimension == Texture3D { (0, third) } else { (third, 0) };
                let exists = (mip as usize) < view.mips.len() && (slice as usize) < view.slices.len();
                let surface = exists.then(|| view.surface(mip, slice)).filter(|surface| layer < surface.size[2] && sample < surface.samples());
                surface.map(#[inline(always)] |surface| {
                    let [width, height, _] = surface.size;
                    if multisampled {
                        columns[0] = each(|lane| (at[0].0[lane] << surface.sample_shift | sample) as i32);
                    }
                    (surface, layer, lanes & mask_where(simd, |lane| (at[0].0[lane] < width) & (rows.0[lane] < height)))
                })
            });
            if let Some((surface, layer, mask)) = taps.filter(|taps| taps.2 != 0) {
                visit(self, Taps { surface, layer, columns: &columns, rows: std::slice::from_ref(rows.i32()), mask });
                inside |= mask;
            }
        }
        inside
    }
}

/// The offsets of a typed buffer's elements, and the lanes whose element is inside it.
fn typed_offsets(level: SimdLevel, view: &BufferView, index: &Lanes, mask: Mask) -> ([u64; LANES], Mask) {
    let size = u64::from(view.format.element_bytes());
    let count = view.size_bytes.checked_div(size).unwrap_or(0).min(u32::MAX.into()) as u32;
    let inside = mask & at_level!(level, simd => mask_where(simd, |lane| index.0[lane] < count));
    (each(|lane| u64::from(index.0[lane]) * size), inside)
}

/// Lanes that read nothing must not show what the host thread's scratch held.
fn zero_lanes(level: SimdLevel, words: &mut [Lanes], lanes: Mask) {
    if lanes != 0 {
        at_level!(level, simd => for word in words {
            put(simd, &mut word.0, lanes, &[0; LANES]);
        });
    }
}

fn word_offsets(offset_bytes: &Lanes) -> [u64; LANES] {
    each(|lane| u64::from(offset_bytes.0[lane] & !3))
}

fn short_offsets(offset_bytes: &Lanes) -> [u64; LANES] {
    each(|lane| u64::from(offset_bytes.0[lane] & !1))
}

impl Resources for ShaderMemory<'_, '_> {
    fn load_uniform(&mut self, slot: Slot, offset_bytes: u32, out: &mut [u32]) {
        let bound = self.bind(slot);
        let first = offset_bytes as usize / 4;
        match bound.view {
            View::Constants { words, .. } => {
                (first..).zip(out).for_each(|(at, out)| *out = words.get(at).copied().unwrap_or(0))
            }
            View::Buffer(view) => {
                out.fill(0);
                let start = view.address.saturating_add(first as u64 * 4);
                let size = view.range().end.saturating_sub(start).min(out.len() as u64 * 4);
                self.port.read(bound.reader, start, &mut bytemuck::cast_slice_mut(out)[..size as usize]);
                self.port.trace(ItemAccess::UniformRead(start..start + size));
                bound
                    .touched(&mut self.tally.footprints)
                    .into_iter()
                    .for_each(|touched| touched.read.add(start..start + size));
            }
            _ => out.fill(0),
        }
    }

    fn load(&mut self, slot: Slot, offset_bytes: &Lanes, mask: Mask, out: &mut [Lanes]) {
        let bound = self.bind(slot);
        self.charge(out.len());
        match bound.view {
            View::Constants { words, .. } => {
                for (word, out) in out.iter_mut().enumerate() {
                    out.0 = each(|lane| words.get(offset_bytes.0[lane] as usize / 4 + word).copied().unwrap_or(0));
                }
            }
            View::Buffer(view) => {
                let elements = Elements {
                    buffer: view.range(),
                    offsets: &word_offsets(offset_bytes),
                    size_bytes: out.len() * 4,
                    mask,
                };
                self.gather(&bound, &elements, out);
            }
            _ => out.fill(Lanes::ZERO),
        }
    }

    fn store(&mut self, slot: Slot, offset_bytes: &Lanes, mask: Mask, words: &[&Lanes]) {
        let bound = self.bind(slot);
        self.charge(words.len());
        if let View::Buffer(view) = bound.view {
            let elements = Elements {
                buffer: view.range(),
                offsets: &word_offsets(offset_bytes),
                size_bytes: words.len() * 4,
                mask,
            };
            self.scatter(&bound, &elements, words);
        }
    }

    fn load_short(&mut self, slot: Slot, offset_bytes: &Lanes, mask: Mask, out: &mut Lanes) {
        let (bound, offsets) = (self.bind(slot), &short_offsets(offset_bytes));
        self.charge(1);
        match bound.view {
            View::Constants { words, .. } => {
                out.0 = offsets.map(|at| words.get(at as usize / 4).map_or(0, |word| word >> (at % 4 * 8)));
            }
            View::Buffer(view) => {
                self.gather(
                    &bound,
                    &Elements { buffer: view.range(), offsets, size_bytes: 2, mask },
                    std::slice::from_mut(out),
                );
            }
            _ => *out = Lanes::ZERO,
        }
        out.0 = out.0.map(|word| word & 0xffff);
    }

    fn store_short(&mut self, slot: Slot, offset_bytes: &Lanes, mask: Mask, value: &Lanes) {
        let (bound, offsets) = (self.bind(slot), &short_offsets(offset_bytes));
        self.charge(1);
        if let View::Buffer(view) = bound.view {
            self.scatter(&bound, &Elements { buffer: view.range(), offsets, size_bytes: 2, mask }, &[value]);
        }
    }

    fn load_texel(&mut self, slot: Slot, at: [&Lanes; 3], level: &Lanes, mask: Mask, out: &mut [Lanes; 4]) {
        let (bound, simd_level) = (self.bind(slot), self.port.shared.simd);
        self.charge(1);
        let (format, inside) = match bound.view {
            View::Buffer(view) => {
                let (offsets, mask) = typed_offsets(self.port.shared.simd, view, at[0], mask);
                let elements = Elements {
                    buffer: view.range(),
                    offsets: &offsets,
                    size_bytes: view.format.element_bytes() as usize,
                    mask,
                };
                let footprint = bound.touched(&mut self.tally.footprints).map(|touched| &mut touched.read);
                elements.gather(self.port, bound.reader, &mut self.scratch.fetcher, footprint, &mut self.scratch.words);
                (view.format, mask)
            }
            View::Texture(view) => {
                let inside = self.for_each_layer(view, at, level, mask, |this, taps| {
                    let footprint = bound.touched(&mut this.tally.footprints).map(|touched| &mut touched.read);
                    let AccessScratch { fetcher, words, .. } = &mut *this.scratch;
                    // With several groups of lanes, `out` holds each one's words until they are merged.
                    let all = taps.mask == mask;
                    fetcher.fetch(
                        this.port,
                        bound.reader,
                        view.format,
                        taps,
                        footprint,
                        std::slice::from_mut(if all { words } else { out }),
                    );
                    if !all {
                        let count = words_in(view.format.decoded().element_bytes());
                        at_level!(simd_level, simd => for word in 0..count {
                            put(simd, &mut words[word].0, taps.mask, &out[word].0);
                        });
                    }
                });
                (view.format, inside)
            }
            _ => (Format::Unknown, 0),
        };
        unpack(simd_level, format.decoded(), &self.scratch.words, 0xF, out);
        zero_lanes(simd_level, out, !inside);
        if inside != Mask::MAX && !format.has_channel(3) {
            out[3] = Lanes::splat(format.default_of(3));
        }
    }

    fn store_texel(&mut self, slot: Slot, at: [&Lanes; 3], mask: Mask, value: [&Lanes; 4]) {
        let (bound, level) = (self.bind(slot), self.port.shared.simd);
        self.charge(1);
        match bound.view {
            View::Buffer(view) => {
                let (offsets, mask) = typed_offsets(self.port.shared.simd, view, at[0], mask);
                let size_bytes = view.format.element_bytes();
                let elements =
                    Elements { buffer: view.range(), offsets: &offsets, size_bytes: size_bytes as usize, mask };
                pack(level, view.format, value, &mut self.scratch.words);
                let footprint = bound.touched(&mut self.tally.footprints).map(|touched| &mut touched.written);
                elements.scatter(
                    self.port,
                    &mut self.scratch.fetcher,
                    footprint,
                    &self.scratch.words.each_ref()[..words_in(size_bytes)],
                );
            }
            View::Texture(view) if !view.format.is_block_compressed() => {
                pack(level, view.format, value, &mut self.scratch.words);
                self.for_each_layer(view, at, &Lanes::ZERO, mask, |this, taps| {
                    taps.store(this.port, &mut this.scratch.fetcher.window, &this.scratch.words);
                    bound
                        .touched(&mut this.tally.footprints)
                        .into_iter()
                        .for_each(|touched| taps.record(this.port, &mut touched.written));
                });
            }
            _ => {}
        }
    }

    fn atomic(&mut self, slot: Slot, atomic: &Atomic, mask: Mask, mut old: Option<&mut Lanes>) {
        old.iter_mut().for_each(|old| **old = Lanes::ZERO);
        self.for_each_atomic(slot, atomic, 4, mask, |this, lane, address, surface| {
            let (value, compare) = (atomic.value.0[lane], atomic.compare.0[lane]);
            if this.alone {
                let [found] = this.atomic_now(address, surface, |[found]| [atomic.op.apply(found, value, compare)]);
                old.iter_mut().for_each(|old| old.0[lane] = found);
            } else {
                this.port.defer_atomic(address, atomic.op, value, compare);
            }
        });
    }

    fn long_atomic(&mut self, slot: Slot, atomic: &Atomic<[&Lanes; 2]>, mask: Mask, old: &mut [Lanes; 2]) {
        *old = [Lanes::ZERO; 2];
        let long = |[low, high]: [u32; 2]| u64::from(low) | u64::from(high) << 32;
        self.for_each_atomic(slot, atomic, 8, mask, |this, lane, address, surface| {
            let [value, compare] = [atomic.value, atomic.compare].map(|words| long(words.map(|word| word.0[lane])));
            [old[0].0[lane], old[1].0[lane]] = this.atomic_now(address, surface, |found| {
                let new = atomic.op.apply_long(long(found), value, compare);
                [new as u32, (new >> 32) as u32]
            });
        });
    }

    fn watch_tiles(&mut self) {
        self.port.core.unmapped_lanes = Some(0);
    }

    fn take_unmapped_lanes(&mut self) -> Mask {
        self.port.core.unmapped_lanes.take().unwrap_or(0)
    }

    fn count(&mut self, slot: Slot, increment: bool, mask: Mask, out: &mut Lanes) {
        *out = Lanes::ZERO;
        self.charge(1);
        let View::Buffer(BufferView { counter: Some(address), .. }) = *self.bind(slot).view else { return };
        let step = if increment { 1 } else { u32::MAX };
        let [mut value] =
            self.atomic_now(address, None, |[old]| [old.wrapping_add(step.wrapping_mul(mask.count_ones()))]);
        for lane in set_bits(mask) {
            out.0[lane] = if increment { value } else { value.wrapping_add(step) };
            value = value.wrapping_add(step);
        }
        let touched = self.tally.footprints.of(Source::Counter(self.reflection.stage, slot.binding, slot.element));
        touched.note_atomic(emu_shaders::AtomicOp::Add);
        touched.atomic.add(address..address.saturating_add(4));
    }

    fn sample(&mut self, request: &Sample, mask: Mask, out: &mut [Lanes; 4]) {
        let (texture, sampler) = (self.bind(request.texture), self.bind(request.sampler));
        let (View::Texture(view), View::Sampler(desc)) = (texture.view, sampler.view) else {
            return out.fill(Lanes::ZERO);
        };
        let footprint = texture.touched(&mut self.tally.footprints).map(|touched| &mut touched.read);
        let AccessScratch { fetcher, sampler: scratch, .. } = &mut *self.scratch;
        let mut sampler = Sampler { port: self.port, fetcher, scratch, footprint, view, desc, request, fetches: 0 };
        sampler.sample(mask, out);
        self.tally.cycles += sampler.fetches * self.port.shared.config.cycles.fetch;
    }

    fn level_of_detail(&mut self, request: &Sample, out: &mut [Lanes; 2]) {
        match (self.bind(request.texture).view, self.bind(request.sampler).view) {
            (View::Texture(view), View::Sampler(desc)) => super::sampler::level_of_detail(view, desc, request, out),
            _ => out.fill(Lanes::ZERO),
        }
    }

    fn dimensions(&mut self, slot: Slot) -> Dimensions {
        match self.bind(slot).view {
            View::Buffer(view) => {
                let width = view.size_bytes / u64::from(view.format.element_bytes().max(1));
                Dimensions { size: [width.min(u32::MAX.into()) as u32, 1, 1], mips: 1, samples: 1 }
            }
            View::Texture(view) => {
                let ([width, height, depth], slices) = (view.surface(0, 0).size, view.slices.len() as u32);
                let size = match view.dimension {
                    Dimension::Texture1DArray => [width, slices, 1],
                    Dimension::Texture2DArray | Dimension::Texture2DMsArray => [width, height, slices],
                    Dimension::TextureCubeArray => [width, height, slices / 6],
                    _ => [width, height, depth],
                };
                Dimensions { size, mips: view.mips.len() as u32, samples: view.texture.shape().samples }
            }
            _ => Dimensions::default(),
        }
    }
}
