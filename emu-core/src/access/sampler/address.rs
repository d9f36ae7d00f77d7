//! From coordinates to texels and their weights, by the sampler's address modes.

use emu_shaders::{Lanes, Mask, SimdLevel};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16};

use super::request::{Axis, Sampler};
use super::shape::is_cube;
use crate::state::AddressMode;
use crate::support::wide::{Floats, at_level, clamp_vector};

/// Coordinates are clamped to this, beyond which every float is even.
pub(super) const FARTHEST: f32 = 16_777_216.0;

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
            let linear = mask32x16::from_bitmask(simd, linear >> lanes);
            let at = f32x16::from_slice(simd, &coords[lanes..][..16]);
            let mut at = at.simd_eq(at).select(clamp_vector(at, -FARTHEST, FARTHEST), f32x16::splat(simd, 0.0));
            if let Some(offset) = self.offsets {
                // Six bits count. A point moves from its texel's centre, so that rounding cannot leave it one short.
                let texels = i32x16::from_slice(simd, &offset[axis].i32()[lanes..][..16]) << 26 >> 26;
                let from = linear.select(at, ((at * scale).floor() + 0.5) / scale);
                at = from + texels.to_float::<f32x16<_>>() / scale;
            }
            at = match mode {
                AddressMode::Wrap => at - at.floor(),
                AddressMode::Mirror => at - (at * 0.5).floor() * 2.0,
                _ if self.cube => clamp_vector(at, 0.0, 1.0 - f32::EPSILON),
                _ => clamp_vector(at, -2.0, 2.0),
            };
            let zero = i32x16::splat(simd, 0);
            let fixed = to_fixed(at, scale, linear);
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

/// Positions in 256ths of a texel: from the first texel's centre for lanes that filter, else from its edge.
#[inline(always)]
pub(super) fn to_fixed<S: Simd>(at: f32x16<S>, size: f32, linear: mask32x16<S>) -> i32x16<S> {
    // The odd half makes the truncation round.
    linear.select(at * (size * 256.0) - 127.5, at * (size * 256.0)).floor().to_int()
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
}
