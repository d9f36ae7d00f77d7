//! The depth and stencil tests.

use emu_shaders::{Lanes, Mask};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16};

use super::attachment::{Attachment, QuadPositions};
use crate::format::convert::to_unorm;
use crate::memory::Port;
use crate::state::{ComparisonFunc, DepthStencilDesc, StencilOp};
use crate::support::wide::{Floats, at_level, clamp, clamp_vector, each, mask_where, put, set_bits};

/// The planes that a draw tests.
pub(super) struct Tests<'a> {
    pub state: &'a DepthStencilDesc,
    pub depth: Option<Attachment<'a>>,
    pub stencil: Option<Attachment<'a>>,
    pub depth_range: [f32; 2],
    pub stencil_ref: u8,
}

/// One sample of each of a batch's pixels.
pub(super) struct Fragments<'a> {
    pub placement: QuadPositions<'a>,
    pub sample: usize,
    pub mask: Mask,
    pub front: Mask,
    pub depth: &'a Floats,
    /// The pixel shader's stencil references.
    pub references: Option<&'a Lanes>,
}

impl Tests<'_> {
    pub fn any(&self) -> bool {
        self.depth.is_some() || self.stencil.is_some()
    }

    /// What [`Self::run`] does, for a patch of a float depth plane with no stencil; otherwise nothing.
    #[inline(always)]
    pub fn run_on_patch<S: Simd>(
        &mut self,
        port: &mut Port,
        sample: usize,
        patch: usize,
        mask: Mask,
        depth: [f32x16<S>; 4],
    ) -> Option<Mask> {
        let plane = self.depth.as_mut().filter(|plane| self.stencil.is_none() && plane.holds_floats)?;
        let writes = if self.state.depth_write && !plane.target.read_only { Mask::MAX } else { 0 };
        let func = self.state.depth_func;
        let (stored, mut passed) = (plane.patch(port, sample, patch, mask)[0].f32_mut(), 0);
        for (strip, (depth, stored)) in depth.into_iter().zip(stored.as_chunks_mut::<16>().0).enumerate() {
            let new = clamp_vector(depth, self.depth_range[0], self.depth_range[1]);
            let old = f32x16::load_array_ref(new.simd, stored);
            let orders = [new.simd_lt(old).to_bitmask(), new.simd_eq(old).to_bitmask(), new.simd_gt(old).to_bitmask()];
            let here = func.passes(orders) & mask >> (strip * 16) & 0xFFFF;
            mask32x16::from_bitmask(new.simd, here & writes).select(new, old).store_slice(stored);
            passed |= here << (strip * 16);
        }
        plane.mark_written(sample, patch, passed & writes);
        Some(passed)
    }

    /// Tests and updates both planes, and returns the lanes that pass.
    #[inline(never)]
    pub fn run(&mut self, port: &mut Port, fragments: &Fragments) -> Mask {
        at_level!(port.shared.simd, simd => self.run_both(simd, port, fragments))
    }

    #[inline(always)]
    fn run_both<S: Simd>(&mut self, simd: S, port: &mut Port, fragments: &Fragments) -> Mask {
        let &Fragments { placement, sample, mask, .. } = fragments;
        let Some(plane) = &mut self.depth else {
            return if self.stencil.is_some() { self.run_stencil(simd, port, fragments, mask) } else { mask };
        };
        let ([near, far], format) = (self.depth_range, plane.target.format);
        let depth = |lane: usize| clamp(fragments.depth[lane], near, far);
        let (new, unorm_bits) = if plane.holds_floats {
            (Lanes(each(|lane| depth(lane).to_bits())), None)
        } else {
            let most = u32::MAX >> (32 - format.info().channels[0].bits);
            (Lanes(each(|lane| to_unorm(depth(lane), most))), Some(most))
        };
        let writes = self.state.depth_write && !plane.target.read_only;
        if let (QuadPositions::Patch(patch), None) = (placement, &self.stencil) {
            let stored = &mut plane.patch(port, sample, patch, mask)[0];
            let passed = mask & compare(simd, self.state.depth_func, &new, stored, unorm_bits);
            if writes {
                put(simd, &mut stored.0, passed, &new.0);
                plane.mark_written(sample, patch, passed);
            }
            return passed;
        }
        let mut passed = mask
            & compare(
                simd,
                self.state.depth_func,
                &new,
                &plane.read(port, sample, placement, mask, &mut [Lanes::ZERO])[0],
                unorm_bits,
            );
        if self.stencil.is_some() {
            passed = self.run_stencil(simd, port, fragments, passed);
        }
        if let Some(plane) = self.depth.as_mut().filter(|_| writes) {
            plane.write(simd, sample, placement, passed, &[new]);
        }
        passed
    }

    /// Returns the lanes of `depth_passed` that pass the stencil test too.
    #[inline(never)]
    fn run_stencil<S: Simd>(&mut self, simd: S, port: &mut Port, fragments: &Fragments, depth_passed: Mask) -> Mask {
        let (&Fragments { placement, sample, mask, .. }, state) = (fragments, self.state);
        let Some(plane) = &mut self.stencil else { return depth_passed };
        let mut values = plane.read(port, sample, placement, mask, &mut [Lanes::ZERO])[0];
        let (mut passed, mut changed) = (0, 0);
        for lane in set_bits(mask) {
            let face = if fragments.front >> lane & 1 == 1 { &state.front_face } else { &state.back_face };
            let reference = fragments.references.map_or(self.stencil_ref, |references| references.0[lane] as u8);
            let stored = values.0[lane] as u8;
            let order = (reference & state.stencil_read_mask).cmp(&(stored & state.stencil_read_mask));
            let op = match (
                face.func.passes([order.is_lt(), order.is_eq(), order.is_gt()].map(Mask::from)) & 1 == 1,
                depth_passed >> lane & 1 == 1,
            ) {
                (false, _) => face.fail,
                (true, false) => face.depth_fail,
                (true, true) => {
                    passed |= 1 << lane;
                    face.pass
                }
            };
            let new = match op {
                StencilOp::Keep => continue,
                StencilOp::Zero => 0,
                StencilOp::Replace => reference,
                StencilOp::IncrSat => stored.saturating_add(1),
                StencilOp::DecrSat => stored.saturating_sub(1),
                StencilOp::Invert => !stored,
                StencilOp::Incr => stored.wrapping_add(1),
                StencilOp::Decr => stored.wrapping_sub(1),
            };
            values.0[lane] = u32::from(stored & !state.stencil_write_mask | new & state.stencil_write_mask);
            changed |= 1 << lane;
        }
        if state.stencil_write_mask != 0 && !plane.target.read_only {
            plane.write(simd, sample, placement, changed, &[values]);
        }
        passed
    }
}

/// Compares floats, or else these bits of each word.
#[inline(always)]
fn compare<S: Simd>(simd: S, func: ComparisonFunc, new: &Lanes, stored: &Lanes, unorm_bits: Option<u32>) -> Mask {
    let (new, stored): (Floats, Floats) = match unorm_bits {
        // Floats hold 24 bits exactly.
        Some(bits) => (each(|lane| new.i32()[lane] as f32), each(|lane| (stored.0[lane] & bits) as i32 as f32)),
        None => (*new.f32(), *stored.f32()),
    };
    let below = mask_where(simd, |lane| new[lane] < stored[lane]);
    if func == ComparisonFunc::Less {
        return below;
    }
    func.passes([
        below,
        mask_where(simd, |lane| new[lane] == stored[lane]),
        mask_where(simd, |lane| new[lane] > stored[lane]),
    ])
}
