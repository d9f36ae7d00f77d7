//! One layer of one mip level: addressing, the four taps, and their filter.

use emu_shaders::{LANES, Lanes, Mask};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i16x32, i32x16, mask32x16, u16x32};

use super::cube;
use super::request::{Axis, Sampler, SamplerScratch};
use super::shape::{axes, is_cube};
use crate::access::texels::Taps;
use crate::access::window::{Interleaved, interleave};
use crate::format::Format;
use crate::format::convert::{UNORM8_TERMS, to_unorm, unpack};
use crate::format::table::Numeric;
use crate::memory::access_trace::Reader;
use crate::resource::Surface;
use crate::state::ComparisonFunc;
use crate::support::wide::{Floats, Ints, at_level, clamp, each, mask_where, put, set_bits};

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

/// For each tap, the lanes for which it is no texel of the texture.
#[derive(Clone, Copy, Default)]
struct Missing {
    border: [Mask; 4],
    /// Only three texels meet at a cube's corner.
    corner: [Mask; 4],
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
        let (sides, missing) = if interior { (2, Missing::default()) } else { self.load_taps(plane, surface) };
        self.fetches += (sides * sides) as u64;
        match bytes {
            Some(_) if interior => {}
            Some(channel_of_byte) if sides == 2 && missing.border == [0; 4] => {
                let corners = missing.corner.into_iter().fold(0, |any, lanes| any | lanes);
                at_level!(level, simd => {
                    let (squares, SamplerScratch { taps, axes: [x, y], .. }) = (&mut self.fetcher.window.interleaved, &*self.scratch);
                    interleave(simd, &[&taps[0][0], &taps[1][0]], squares);
                    interleave(simd, &[&taps[2][0], &taps[3][0]], &mut squares[2..]);
                    let plane = Plane { mask: plane.mask & !corners, ..*plane };
                    filter_bytes(simd, squares, [&x.fraction, &y.fraction], channel_of_byte, &plane, out);
                });
                if corners != 0 {
                    self.filter(&Plane { mask: corners, ..*plane }, sides, missing, out);
                }
            }
            _ => self.filter(plane, sides, missing, out),
        }
    }

    /// Reads the taps, and returns how many there are along each side.
    #[inline(never)]
    fn load_taps(&mut self, plane: &Plane, surface: &Surface) -> (usize, Missing) {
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
        let outside: [Mask; 4] = each(|tap| (x.border[tap % 2] | y.border[tap / 2] | plane.border) & plane.mask);
        if !is_cube(view.dimension) || outside == [0; 4] {
            return (sides, Missing { border: outside, corner: [0; 4] });
        }
        let [x, y] = self.scratch.axes;
        self.mend_seams(plane, [&x, &y], &outside[..sides * sides]);
        (sides, Missing { border: [0; 4], corner: each(|tap| x.border[tap % 2] & y.border[tap / 2] & plane.mask) })
    }

    /// Filters the taps of any format.
    #[inline(never)]
    fn filter(&mut self, plane: &Plane, sides: usize, missing: Missing, out: &mut [Lanes; 4]) {
        let (level, format, request) = (self.port.shared.simd, self.view.format.decoded(), self.request);
        let SamplerScratch { taps, texels, axes: [x, y] } = &mut *self.scratch;
        let reference = request.compare.map(|reference| at_level!(level, quantised(self.view.format, reference.f32())));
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
                for (texels, border) in texels.iter_mut().zip(missing.border).take(sides * sides) {
                    if border != 0 {
                        put(simd, &mut texels[channel].0, border, &[self.view.format.border(self.desc.border_color, channel); LANES]);
                    }
                    if let Some(reference) = &reference {
                        let func = self.desc.comparison.unwrap_or(ComparisonFunc::Never);
                        compare(simd, func, reference, &mut texels[channel]);
                    }
                }
                for (tap, lanes) in missing.corner.into_iter().enumerate().filter(|(_, lanes)| *lanes != 0 && !format.is_integer()) {
                    let mean = each(|lane| mean_of_three([1, 2, 3].map(|other| texels[tap ^ other][channel].f32()[lane])).to_bits());
                    put(simd, &mut texels[tap][channel].0, lanes, &mean);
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
                    let row = |first, lane| lerp(tap(first, lane), tap(first + 1, lane), x.fraction[lane] as f32 / 256.0);
                    let filtered = each(|lane| lerp(row(0, lane), row(2, lane), y.fraction[lane] as f32 / 256.0));
                    deliver(simd, &filtered, plane, &mut out[channel]);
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

/// Equal ends give themselves, and ends too far apart to subtract still give a value between them.
#[inline(always)]
pub(super) fn lerp(from: f32, to: f32, share: f32) -> f32 {
    let step = to - from;
    let mixed = if step.is_finite() { from + step * share } else { from * (1.0 - share) + to * share };
    if (share == 0.0) | (step == 0.0) { from } else { mixed }
}

#[inline(always)]
fn mean_of_three([a, b, c]: [f32; 3]) -> f32 {
    lerp(lerp(a, b, 0.5), c, 1.0 / 3.0)
}

/// A comparison's reference as a depth buffer of the format would hold it.
#[inline(always)]
fn quantised(format: Format, reference: &Floats) -> Floats {
    match (format.numeric(), format.info().channels[0].bits) {
        (Numeric::Unorm, bits @ 1..) => {
            let most = u32::MAX >> (32 - bits);
            each(|lane| to_unorm(clamp(reference[lane], 0.0, 1.0), most) as i32 as f32 / most as f32)
        }
        (Numeric::Unorm, _) => each(|lane| clamp(reference[lane], 0.0, 1.0)),
        _ => *reference,
    }
}

/// Replaces each texel by 1 if the reference passes against it, else by 0.
#[inline(always)]
fn compare<S: Simd>(simd: S, func: ComparisonFunc, reference: &Floats, texels: &mut Lanes) {
    let stored = texels.f32();
    let passed = func.passes([
        mask_where(simd, |lane| reference[lane] < stored[lane]),
        mask_where(simd, |lane| reference[lane] == stored[lane]),
        mask_where(simd, |lane| reference[lane] > stored[lane]),
    ]);
    texels.0 = [0; LANES];
    put(simd, &mut texels.0, passed, &[1.0f32.to_bits(); LANES]);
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
