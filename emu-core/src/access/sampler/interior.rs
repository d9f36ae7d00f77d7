//! The commonest bilinear sample: all taps of a batch lie close together, away from the texture's edges.
//!
//! No address mode then has anything to decide, so the taps come straight from a window. Results are those of the
//! general path.

use emu_shaders::LANES;
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16};

use super::address::{FARTHEST, to_fixed};
use super::bilinear::Plane;
use super::request::Sampler;
use super::shape::{axes, is_cube};
use crate::access::window::{Stretch, Window};
use crate::memory::access_trace::Reader;
use crate::resource::Surface;
use crate::state::AddressMode;

impl Sampler<'_, '_> {
    /// Fills the window and the fractions, and returns each lane's first tap there with the window's pitch.
    #[inline(always)]
    pub(super) fn load_interior<S: Simd>(
        &mut self,
        simd: S,
        plane: &Plane,
        surface: &Surface,
    ) -> Option<([u32; LANES], u32)> {
        let (view, request) = (self.view, self.request);
        let flat = axes(view.dimension) == 2 && !is_cube(view.dimension);
        let watched = self.footprint.is_some() || self.port.follows_lanes();
        let plain = request.offset.is_none() && request.gather.is_none() && plane.mask & !plane.linear == 0;
        if !flat || watched || !plain || view.format.is_block_compressed() {
            return None;
        }
        let mut fixed = [[i32x16::splat(simd, 0); 4]; 2];
        let mut ends = [(0, 0); 2];
        for (axis, (fixed, ends)) in fixed.iter_mut().zip(&mut ends).enumerate() {
            let (coords, size) = (plane.uv[axis], surface.size[axis]);
            let stand_in = f32x16::splat(simd, coords[plane.mask.trailing_zeros() as usize % LANES]);
            for (quarter, fixed) in fixed.iter_mut().enumerate() {
                let at = f32x16::from_slice(simd, &coords[quarter * 16..][..16]);
                let at = mask32x16::from_bitmask(simd, plane.mask >> (quarter * 16)).select(at, stand_in);
                // Both ends of each clamp, where NaN goes, are outside.
                let at = if self.desc.address[axis] == AddressMode::Wrap {
                    let at = at.max_precise(-FARTHEST).min_precise(FARTHEST);
                    at - at.floor()
                } else {
                    at.max_precise(-2.0).min_precise(2.0)
                };
                *fixed = to_fixed(at, size as f32, mask32x16::splat(simd, true));
                (*fixed & 255).store_slice(&mut self.scratch.axes[axis].fraction[quarter * 16..][..16]);
            }
            let [a, b, c, d] = *fixed;
            *ends = (a.min(b).min(c.min(d)).reduce_min() >> 8, (a.max(b).max(c.max(d)).reduce_max() + 255) >> 8);
            if ends.0 < 0 || ends.1 >= size as i32 {
                return None;
            }
        }
        let across = Stretch::between(ends[0], surface.column_shift, surface.blocks_x);
        let down = Stretch::between(ends[1], surface.row_shift, surface.blocks_y);
        if !Window::suits(across.count * down.count, plane.mask) {
            return None;
        }
        let pitch = self.fetcher.window.load(self.port, Reader::Shader, surface, plane.layer, [across, down]);
        let (corner, mut offsets) = (down.start() * pitch + (across.start() << surface.element_shift), [0; LANES]);
        for ((out, x), y) in offsets.chunks_exact_mut(16).zip(fixed[0]).zip(fixed[1]) {
            ((y >> 8) * pitch as i32 + (x >> 8 << u32::from(surface.element_shift)) - corner as i32)
                .store_slice(bytemuck::cast_slice_mut(out));
        }
        Some((offsets, pitch))
    }
}
