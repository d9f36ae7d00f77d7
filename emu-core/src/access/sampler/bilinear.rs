//! One layer of one mip level: addressing, the four taps, and their filter.

use emu_shaders::{LANES, Lanes, Mask, SimdLevel};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16, u16x32, u32x16};

use super::{Sampler, SamplerScratch, axes, cube, is_cube};
use crate::access::texels::{Taps, Words};
use crate::format::convert::{UNORM8_TERMS, unpack};
use crate::memory::Reader;
use crate::wide::{Floats, Ints, at_level, clamp, clamp_vector, each, put, set_bits};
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
#[derive(Clone, Copy)]
#[repr(C, align(64))]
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

/// What turns coordinates into texels.
#[derive(Clone, Copy)]
pub(super) struct Addressing<'a> {
    level: SimdLevel,
    cube: bool,
    modes: [AddressMode; 3],
    offsets: Option<[&'a Lanes; 3]>,
    gathers: bool,
}

impl Addressing<'_> {
    pub fn address(&self, axis: usize, coords: &Floats, size: u32, linear: Mask, out: &mut Axis) {
        let mode = if self.cube { AddressMode::Border } else { self.modes[axis] };
        let plain = Addressing { cube: false, offsets: None, gathers: false, ..*self };
        // The commonest cases get copies with no branches.
        at_level!(self.level, simd => match mode {
            AddressMode::Wrap if self.is_plain() => plain.fold(simd, (axis, AddressMode::Wrap), coords, size, linear, out),
            AddressMode::Clamp if self.is_plain() => plain.fold(simd, (axis, AddressMode::Clamp), coords, size, linear, out),
            _ => self.fold(simd, (axis, mode), coords, size, linear, out),
        });
    }

    fn is_plain(&self) -> bool {
        self.offsets.is_none() && !self.gathers
    }

    #[inline(always)]
    fn fold<S: Simd>(
        &self,
        simd: S,
        (axis, mode): (usize, AddressMode),
        coords: &Floats,
        size: u32,
        linear: Mask,
        out: &mut Axis,
    ) {
        let (scale, last) = (size as f32, size as i32 - 1);
        out.border = [0; 2];
        for lanes in [0, 16, 32, 48] {
            let mut at = clamp_vector(f32x16::from_slice(simd, &coords[lanes..][..16]), -1e6, 1e6);
            if let Some(offset) = self.offsets {
                at += i32x16::from_slice(simd, &offset[axis].i32()[lanes..][..16])
                    .max(-32)
                    .min(31)
                    .to_float::<f32x16<_>>()
                    / scale;
            }
            at = match mode {
                AddressMode::Wrap => at - at.floor(),
                AddressMode::Mirror => at - (at * 0.5).floor() * 2.0,
                _ if self.cube => clamp_vector(at, 0.0, 1.0 - f32::EPSILON),
                _ => clamp_vector(at, -2.0, 2.0),
            };
            let (linear, zero) = (mask32x16::from_bitmask(simd, linear >> lanes), i32x16::splat(simd, 0));
            // In 256ths of a texel. The extra half makes the truncation round.
            let fixed = linear.select(at * (scale * 256.0) - 127.5, at * (scale * 256.0)).floor().to_int::<i32x16<_>>();
            let (first, fraction) = (fixed >> 8, linear.select(fixed & 255, zero));
            fraction.store_slice(&mut out.fraction[lanes..][..16]);
            // A texel with no weight is not read, so that it is in no footprint and its NaN cannot spread.
            let second = first + if self.gathers { zero + 1 } else { fraction.min(1) };
            for (side, texel) in [first, second].into_iter().enumerate() {
                let inside = match mode {
                    AddressMode::Wrap => texel.simd_gt(last).select(zero, texel.simd_lt(0).select(zero + last, texel)),
                    AddressMode::Mirror => reflect(texel.min(-texel + (2 * last + 1))),
                    AddressMode::MirrorOnce => reflect(texel).min(last),
                    AddressMode::Clamp | AddressMode::Border => texel.max(0).min(last),
                };
                inside.store_slice(&mut out.texels[side][lanes..][..16]);
                if mode == AddressMode::Border {
                    out.border[side] |= (!inside.simd_eq(texel)).to_bitmask() << lanes;
                }
            }
        }
    }
}

#[inline(always)]
fn reflect<S: Simd>(texel: i32x16<S>) -> i32x16<S> {
    texel ^ texel >> 31
}

impl<'a> Sampler<'a, '_> {
    pub(super) fn addressing(&self) -> Addressing<'a> {
        Addressing {
            level: self.port.shared.simd,
            cube: is_cube(self.view.dimension),
            modes: self.desc.address,
            offsets: self.request.offset,
            gathers: self.request.gather.is_some(),
        }
    }

    pub(super) fn bilinear(&mut self, plane: &Plane, out: &mut [Lanes; 4]) {
        if plane.mask == 0 {
            return;
        }
        let (view, level) = (self.view, self.port.shared.simd);
        let surface = view.surface(plane.mip, plane.slice);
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
        self.fetches += (sides * sides) as u64;
        let mut borders: [Mask; 4] = each(|tap| (x.border[tap % 2] | y.border[tap / 2] | plane.border) & plane.mask);
        if is_cube(view.dimension) {
            if borders != [0; 4] {
                let [x, y] = self.scratch.axes;
                self.mend_seams(plane, [&x, &y], &borders[..sides * sides]);
            }
            borders = [0; 4];
        }
        let (format, request) = (view.format.decoded(), self.request);
        let info = format.info();
        let bytes = info.numeric == Numeric::Unorm && info.channels.iter().all(|channel| channel.bits == 8);
        let SamplerScratch { taps, texels, axes: [x, y] } = &mut *self.scratch;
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

/// Filters four 8-bit channels, in 16-bit integers along x. No step rounds until the division by 255.
#[inline(always)]
fn filter_bytes<S: Simd>(
    simd: S,
    taps: &[Words; 4],
    [x, y]: [&Ints; 2],
    channel_of_byte: [usize; 4],
    plane: &Plane,
    out: &mut [Lanes; 4],
) {
    for lanes in [0, 16, 32, 48] {
        let (x, y) = (
            u32x16::from_slice(simd, bytemuck::cast_slice(&x[lanes..][..16])),
            i32x16::from_slice(simd, &y[lanes..][..16]),
        );
        let (x, y) = ((x | x << 16).bitcast::<u16x32<S>>(), y.to_float::<f32x16<S>>() * (1.0 / 65536.0));
        let chosen = mask32x16::from_bitmask(simd, plane.mask >> lanes);
        for byte in 0..2 {
            let mut rows = [i32x16::splat(simd, 0); 2];
            for (row, [from, to]) in rows.iter_mut().zip(taps.as_chunks::<2>().0) {
                let from = (u32x16::from_slice(simd, &from[0].0[lanes..][..16]) >> (8 * byte) & 0x00FF_00FF)
                    .bitcast::<u16x32<S>>();
                let to = (u32x16::from_slice(simd, &to[0].0[lanes..][..16]) >> (8 * byte) & 0x00FF_00FF)
                    .bitcast::<u16x32<S>>();
                *row = ((from << 8) + (to - from) * x).bitcast();
            }
            for half in 0..2 {
                let upper = (rows[0] >> (16 * half) & 0xFFFF).to_float::<f32x16<S>>();
                let lower = (rows[1] >> (16 * half) & 0xFFFF).to_float::<f32x16<S>>();
                let sum = upper * (1.0 / 256.0) + (lower - upper) * y;
                let mut value = sum * UNORM8_TERMS[0] + sum * UNORM8_TERMS[1];
                let out = &mut out[channel_of_byte[(byte + 2 * half) as usize] % 4].f32_mut()[lanes..][..16];
                let old = f32x16::from_slice(simd, out);
                if let Some(weight) = plane.weight {
                    value = old + value * f32x16::from_slice(simd, &weight[lanes..][..16]);
                }
                chosen.select(value, old).store_slice(out);
            }
        }
    }
}
