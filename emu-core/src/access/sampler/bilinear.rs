//! One layer of one mip level: addressing, the four taps, and their filter.

use emu_shaders::{LANES, Lanes, Mask};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i16x32, i32x16, mask32x16, u16x32};

use super::address::Axis;
use super::{Sampler, SamplerScratch, axes, cube, is_cube};
use crate::access::texels::Taps;
use crate::access::window::{Interleaved, interleave};
use crate::format::convert::{UNORM8_TERMS, unpack};
use crate::memory::Reader;
use crate::wide::{Floats, Ints, at_level, clamp, each, put, set_bits};
use crate::{ComparisonFunc, Numeric, Surface};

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

impl Sampler<'_, '_> {
    pub(super) fn bilinear(&mut self, plane: &Plane, out: &mut [Lanes; 4]) {
        if plane.mask == 0 {
            return;
        }
        let (view, level) = (self.view, self.port.shared.simd);
        let surface = view.surface(plane.mip, plane.slice);
        let bytes = view
            .format
            .decoded()
            .byte_channels()
            .filter(|_| self.request.compare.is_none() && self.request.gather.is_none());
        let interior = at_level!(level, simd => {
            let Some((offsets, pitch)) = self.load_interior(simd, plane, surface) else { return false };
            let (window, SamplerScratch { taps, axes: [x, y], .. }) = (&mut self.fetcher.window, &mut *self.scratch);
            if let Some(channel_of_byte) = bytes {
                filter_bytes(simd, window.read_squares(&offsets, pitch), [&x.fraction, &y.fraction], channel_of_byte, plane, out);
            } else {
                for (row, taps) in (0..).zip(taps.as_chunks_mut::<2>().0) {
                    window.read_pairs(simd, &each(|lane| offsets[lane].wrapping_add(row * pitch)), surface.element_bytes(), taps);
                }
            }
            true
        });
        let (sides, borders) = if interior { (2, [0; 4]) } else { self.load_taps(plane, surface) };
        self.fetches += (sides * sides) as u64;
        match bytes {
            Some(_) if interior => {}
            Some(channel_of_byte) if sides == 2 && borders == [0; 4] => at_level!(level, simd => {
                let (squares, SamplerScratch { taps, axes: [x, y], .. }) = (&mut self.fetcher.window.interleaved, &*self.scratch);
                interleave(simd, &[&taps[0][0], &taps[1][0]], squares);
                interleave(simd, &[&taps[2][0], &taps[3][0]], &mut squares[2..]);
                filter_bytes(simd, squares, [&x.fraction, &y.fraction], channel_of_byte, plane, out);
            }),
            _ => self.filter(plane, sides, borders, out),
        }
    }

    /// Reads the taps, and returns how many there are along each side, with the lanes for which each is the border.
    #[inline(never)]
    fn load_taps(&mut self, plane: &Plane, surface: &Surface) -> (usize, [Mask; 4]) {
        let view = self.view;
        let (addressing, [x, y]) = (self.addressing(), &mut self.scratch.axes);
        addressing.address(0, plane.uv[0], surface.size[0], plane.linear, x);
        if axes(view.dimension) > 1 {
            addressing.address(1, plane.uv[1], surface.size[1], plane.linear, y);
        } else {
            *y = Axis::new();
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
        let mut borders: [Mask; 4] = each(|tap| (x.border[tap % 2] | y.border[tap / 2] | plane.border) & plane.mask);
        if is_cube(view.dimension) {
            if borders != [0; 4] {
                let [x, y] = self.scratch.axes;
                self.mend_seams(plane, [&x, &y], &borders[..sides * sides]);
            }
            borders = [0; 4];
        }
        (sides, borders)
    }

    /// Filters the taps of any format.
    #[inline(never)]
    fn filter(&mut self, plane: &Plane, sides: usize, borders: [Mask; 4], out: &mut [Lanes; 4]) {
        let (level, format, request) = (self.port.shared.simd, self.view.format.decoded(), self.request);
        let (info, SamplerScratch { taps, texels, axes: [x, y] }) = (format.info(), &mut *self.scratch);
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

/// Filters four 8-bit channels in integers, so no step rounds until the division by 255. `squares` has each lane's
/// upper two taps side by side, and then each lane's lower two.
#[inline(always)]
fn filter_bytes<S: Simd>(
    simd: S,
    squares: &Interleaved,
    [x, y]: [&Ints; 2],
    channel_of_byte: [usize; 4],
    plane: &Plane,
    out: &mut [Lanes; 4],
) {
    let rows: &[[[[u16; 32]; 2]; 4]; 2] = bytemuck::cast_ref(squares);
    for quarter in 0..4 {
        let (x, y) =
            (i32x16::from_slice(simd, &x[quarter * 16..][..16]), i32x16::from_slice(simd, &y[quarter * 16..][..16]));
        let shares = (x << 16 | (-x + 256)).bitcast::<i16x32<S>>();
        // By row, then by half of a texel: the left tap's two channels beside the right one's.
        let mut halves = [[u16x32::splat(simd, 0); 2]; 2];
        for (halves, row) in halves.iter_mut().zip(rows) {
            *halves = u16x32::load_array_ref(simd, &row[quarter][0])
                .deinterleave(u16x32::load_array_ref(simd, &row[quarter][1]))
                .into();
        }
        let chosen = mask32x16::from_bitmask(simd, plane.mask >> (quarter * 16));
        for (byte, channel) in channel_of_byte.into_iter().enumerate() {
            let (upper, lower) = (halves[0][byte / 2], halves[1][byte / 2]);
            let (upper, lower) = if byte % 2 == 0 { (upper & 255, lower & 255) } else { (upper >> 8, lower >> 8) };
            let upper = simd.pairwise_dot_product_i16x32(upper.bitcast(), shares);
            let lower = simd.pairwise_dot_product_i16x32(lower.bitcast(), shares);
            let sum = ((upper << 8) + (lower - upper) * y).to_float::<f32x16<S>>();
            let mut value = sum * (UNORM8_TERMS[0] / 65536.0) + sum * (UNORM8_TERMS[1] / 65536.0);
            let out = &mut out[channel % 4].f32_mut()[quarter * 16..][..16];
            let old = f32x16::from_slice(simd, out);
            if let Some(weight) = plane.weight {
                value = old + value * f32x16::from_slice(simd, &weight[quarter * 16..][..16]);
            }
            chosen.select(value, old).store_slice(out);
        }
    }
}
