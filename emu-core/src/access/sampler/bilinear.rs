//! One layer of one mip level: addressing, the four taps, and their filter.

use emu_shaders::{LANES, Lanes, Mask};
use fearless_simd::Simd;

use super::{Sampler, SamplerScratch, axes, cube, fraction, is_cube};
use crate::access::texels::{Taps, Words};
use crate::format::convert::{unorm8, unpack};
use crate::memory::Reader;
use crate::wide::{Floats, Ints, at_level, clamp, each, expand, floor_to_int, mask_where, put, set_bits};
use crate::{AddressMode, ComparisonFunc, Numeric};

/// One bilinear sample for some lanes.
#[derive(Clone, Copy)]
pub(super) struct Plane<'a> {
    pub uv: [&'a Floats; 2],
    pub mip: u32,
    pub slice: u32,
    pub layer: u32,
    /// The lanes that filter; the others take the nearest texel.
    pub linear: Mask,
    /// The lanes whose layer is outside a volume.
    pub border: Mask,
    /// The result is added with this weight. Without one it replaces the lanes of the output.
    pub weight: Option<&'a Floats>,
    pub mask: Mask,
}

/// The two texels along one axis.
pub(super) struct Axis {
    /// Always inside the surface.
    pub texels: [Ints; 2],
    /// The second's share, in 256ths.
    pub fraction: Ints,
    /// The lanes for which each is really outside, on a border or across a cube's seam.
    pub border: [Mask; 2],
}

impl Axis {
    #[inline(always)]
    pub fn new() -> Self {
        Self { texels: [[0; LANES]; 2], fraction: [0; LANES], border: [0; 2] }
    }
}

impl Sampler<'_, '_> {
    pub(super) fn address(&self, axis: usize, coords: &Floats, size: u32, linear: Mask, out: &mut Axis) {
        at_level!(self.port.shared.simd, simd => {
            let cube = is_cube(self.view.dimension);
            let mode = if cube { AddressMode::Border } else { self.desc.address[axis] };
            let (scale, last) = (size as f32, size as i32 - 1);
            let mut at: Floats = each(|lane| clamp(coords[lane], -1e6, 1e6));
            if let Some(offset) = self.request.offset {
                at = each(|lane| at[lane] + offset[axis].i32()[lane].clamp(-32, 31) as f32 / scale);
            }
            at = match mode {
                AddressMode::Wrap => each(|lane| fraction(at[lane])),
                AddressMode::Mirror => each(|lane| fraction(at[lane] * 0.5) * 2.0),
                _ if cube => each(|lane| clamp(at[lane], 0.0, 1.0 - f32::EPSILON)),
                _ => each(|lane| clamp(at[lane], -2.0, 2.0)),
            };
            let linear = expand(simd, linear);
            // The extra 512th makes the truncation to 256ths round.
            at = each(|lane| at[lane] * scale - f32::from_bits((0.5f32 - 1.0 / 512.0).to_bits() & linear[lane]));
            let first: Ints = each(|lane| floor_to_int(at[lane]));
            out.fraction = each(|lane| floor_to_int((at[lane] - first[lane] as f32) * 256.0).min(255) & linear[lane] as i32);
            // A texel with no weight is not read, so that it is in no footprint and its NaN cannot spread.
            let gathers = self.request.gather.is_some();
            let second: Ints = each(|lane| first[lane] + i32::from(gathers | (out.fraction[lane] != 0)));
            for (side, texels) in [&first, &second].into_iter().enumerate() {
                let reflect = |texel: i32| texel ^ texel >> 31;
                out.texels[side] = match mode {
                    AddressMode::Wrap => each(|lane| if texels[lane] < 0 { last } else if texels[lane] > last { 0 } else { texels[lane] }),
                    AddressMode::Mirror => each(|lane| reflect(texels[lane].min(2 * last + 1 - texels[lane]))),
                    AddressMode::MirrorOnce => each(|lane| reflect(texels[lane]).min(last)),
                    AddressMode::Clamp | AddressMode::Border => each(|lane| texels[lane].max(0).min(last)),
                };
                out.border[side] = if mode == AddressMode::Border { mask_where(simd, |lane| texels[lane] as u32 >= size) } else { 0 };
            }
        });
    }

    pub(super) fn bilinear(&mut self, plane: &Plane, out: &mut [Lanes; 4]) {
        if plane.mask == 0 {
            return;
        }
        let (view, level) = (self.view, self.port.shared.simd);
        let surface = view.surface(plane.mip, plane.slice);
        let (mut x, mut y) = (Axis::new(), Axis::new());
        self.address(0, plane.uv[0], surface.size[0], plane.linear, &mut x);
        if axes(view.dimension) > 1 {
            self.address(1, plane.uv[1], surface.size[1], plane.linear, &mut y);
        }
        let sides = if plane.linear & plane.mask == 0 { 1 } else { 2 };
        let taps = Taps {
            surface,
            layer: plane.layer,
            columns: &x.texels[..sides],
            rows: &y.texels[..sides],
            mask: plane.mask,
        };
        self.fetcher.fetch(
            self.port,
            Reader::Shader,
            view.format,
            taps,
            self.footprint.as_deref_mut(),
            &mut self.scratch.taps,
        );
        self.fetches += (sides * sides) as u64;
        let mut borders: [Mask; 4] =
            each(|tap| (x.border[tap % sides] | y.border[tap / sides % 2] | plane.border) & plane.mask);
        if is_cube(view.dimension) {
            self.mend_seams(plane, [&x, &y], &borders[..sides * sides]);
            borders = [0; 4];
        }
        let (format, request) = (view.format.decoded(), self.request);
        let info = format.info();
        let bytes = info.numeric == Numeric::Unorm && info.channels.iter().all(|channel| channel.bits == 8);
        let SamplerScratch { taps, texels } = &mut *self.scratch;
        if sides == 2 && bytes && borders == [0; 4] && request.compare.is_none() && request.gather.is_none() {
            let channel_of_byte = if info.channels[0].offset == 0 { [0, 1, 2, 3] } else { [2, 1, 0, 3] };
            return at_level!(level, simd => filter_bytes(simd, taps, [&x.fraction, &y.fraction], channel_of_byte, plane, out));
        }
        let wanted = match (request.gather, request.compare) {
            (Some(channel), _) => 1 << (channel % 4),
            (_, Some(_)) => 1,
            _ => request.used,
        };
        for (words, texels) in taps.iter().zip(texels.iter_mut()).take(sides * sides) {
            unpack(level, format, words, wanted, texels);
        }
        at_level!(level, simd => {
            for channel in set_bits(u64::from(wanted & 0xF)) {
                for (texels, border) in texels.iter_mut().zip(borders).take(sides * sides) {
                    if border != 0 {
                        let colour = self.desc.border_color[channel];
                        put(simd, &mut texels[channel].0, border, &[if format.is_integer() { colour as u32 } else { colour.to_bits() }; LANES]);
                    }
                    if let Some(reference) = request.compare {
                        let func = self.desc.comparison.unwrap_or(ComparisonFunc::Never);
                        compare(func, reference.f32(), info.numeric == Numeric::Unorm, texels[channel].f32_mut());
                    }
                }
                if request.gather.is_some() {
                    // D3D's order: counter-clockwise from the lower left.
                    for (out, tap) in out.iter_mut().zip([2, 3, 1, 0]) {
                        put(simd, &mut out.0, plane.mask, &texels[tap][channel].0);
                    }
                } else if sides == 1 {
                    deliver(simd, texels[0][channel].f32(), plane, &mut out[channel]);
                } else {
                    let tap = |tap: usize, lane: usize| texels[tap][channel].f32()[lane];
                    let row = |first, lane| lerp(tap(first, lane), tap(first + 1, lane), x.fraction[lane]);
                    deliver(simd, &each(|lane| lerp(row(0, lane), row(2, lane), y.fraction[lane])), plane, &mut out[channel]);
                }
            }
        });
    }

    /// Replaces the taps that fell off a cube's face by the texels of its neighbours.
    fn mend_seams(&mut self, plane: &Plane, axes: [&Axis; 2], outside: &[Mask]) {
        let side = self.view.surface(plane.mip, plane.slice).size[0];
        for (tap, &lanes) in outside.iter().enumerate() {
            for lane in set_bits(lanes) {
                let texel = [(axes[0], tap % 2), (axes[1], tap / 2)].map(|(axis, which)| {
                    match axis.border[which] >> lane & 1 {
                        0 => axis.texels[which][lane],
                        _ if which == 0 || axis.border[0] >> lane & 1 == 1 => -1,
                        _ => side as i32,
                    }
                });
                let (face, [x, y]) = cube::across_seam(plane.slice % 6, texel, side);
                let surface = self.view.surface(plane.mip, plane.slice / 6 * 6 + face);
                let y = y.min(surface.size[1] as i32 - 1);
                let taps = Taps { surface, layer: 0, columns: &[[x; LANES]], rows: &[[y; LANES]], mask: 1 };
                let words = &mut self.scratch.texels[..1];
                self.fetcher.fetch(
                    self.port,
                    Reader::Shader,
                    self.view.format,
                    taps,
                    self.footprint.as_deref_mut(),
                    words,
                );
                (0..4).for_each(|word| self.scratch.taps[tap][word].0[lane] = words[0][word].0[0]);
            }
        }
    }
}

#[inline(always)]
fn lerp(from: f32, to: f32, share: i32) -> f32 {
    if share == 0 { from } else { from + (to - from) * (share as f32 / 256.0) }
}

#[inline(always)]
fn compare(func: ComparisonFunc, reference: &Floats, saturate: bool, texels: &mut Floats) {
    let [less, equal, greater] = func.outcomes();
    for lane in 0..LANES {
        let reference = if saturate { clamp(reference[lane], 0.0, 1.0) } else { reference[lane] };
        let passes = less & (reference < texels[lane])
            | equal & (reference == texels[lane])
            | greater & (reference > texels[lane]);
        texels[lane] = if passes { 1.0 } else { 0.0 };
    }
}

#[inline(always)]
fn deliver<S: Simd>(simd: S, values: &Floats, plane: &Plane, out: &mut Lanes) {
    match plane.weight {
        Some(weight) => {
            let sum = each(|lane| (out.f32()[lane] + values[lane] * weight[lane]).to_bits());
            put(simd, &mut out.0, plane.mask, &sum);
        }
        None => put(simd, &mut out.0, plane.mask, bytemuck::cast_ref(values)),
    }
}

/// Filters four 8-bit channels in integers, two to a word along x. The result is exact.
#[inline(always)]
fn filter_bytes<S: Simd>(
    simd: S,
    taps: &[Words; 4],
    [x, y]: [&Ints; 2],
    channel_of_byte: [usize; 4],
    plane: &Plane,
    out: &mut [Lanes; 4],
) {
    let mix =
        |from: u32, to: u32, share: i32| (from << 8).wrapping_add(to.wrapping_sub(from).wrapping_mul(share as u32));
    for byte in 0..2 {
        let pair = |tap: usize, lane: usize| taps[tap][0].0[lane] >> (8 * byte) & 0x00FF_00FF;
        let upper: [u32; LANES] = each(|lane| mix(pair(0, lane), pair(1, lane), x[lane]));
        let lower: [u32; LANES] = each(|lane| mix(pair(2, lane), pair(3, lane), x[lane]));
        for half in 0..2 {
            let sum =
                |lane: usize| mix(upper[lane] >> (16 * half) & 0xFFFF, lower[lane] >> (16 * half) & 0xFFFF, y[lane]);
            let values: Floats = each(|lane| unorm8(sum(lane) as i32 as f32 / 65536.0));
            deliver(simd, &values, plane, &mut out[channel_of_byte[byte + 2 * half]]);
        }
    }
}
