//! Hands a shader's accesses to [`Resources`].

use smallvec::SmallVec;

use super::moves::{Operands, common_value, lanes_in_sequence, merge, widened};
use crate::codegen::code::{Call, Descriptor, Element};
use crate::ir::{Access, LodMode, SampleArgs, SampleMode};
use crate::lanes::{Lanes, Mask, each_lane};
use crate::resources::{Atomic, Lod, Resources, Sample, Slot};
use crate::simd::SimdLevel;

pub struct MemoryAccess<'a> {
    pub level: SimdLevel,
    pub call: &'a Call,
    pub access: Access,
    pub site: u32,
    pub operands: Operands<'a>,
}

impl MemoryAccess<'_> {
    /// Makes one call for each descriptor that the lanes of `mask` choose.
    pub fn run(&self, mut mask: Mask, resources: &mut dyn Resources, results: &mut [Lanes], scratch: &mut Vec<Lanes>) {
        let descriptors = self.call.descriptors.expect("accesses have descriptors");
        let all = mask;
        while let Some(lane) = each_lane(mask).next() {
            let mut alike = mask;
            let slots = descriptors.map(|Descriptor { binding, element }| {
                let element = match element {
                    Element::Fixed(element) => element,
                    Element::PerLane(register) => {
                        let elements = self.operands.register(register.into());
                        alike &= lanes_in_sequence(self.level, elements, elements.0[lane], 0);
                        elements.0[lane]
                    }
                };
                Slot { binding, element, site: self.site }
            });
            if mask == all {
                self.run_on(slots, alike, resources, results);
            } else {
                scratch.resize(results.len(), Lanes::ZERO);
                self.run_on(slots, alike, resources, scratch);
                results.iter_mut().zip(&*scratch).for_each(|(into, from)| merge(self.level, into, from, alike));
            }
            mask &= !alike;
        }
    }

    fn run_on(&self, [slot, sampler]: [Slot; 2], mask: Mask, resources: &mut dyn Resources, results: &mut [Lanes]) {
        fn array<const N: usize>(results: &mut [Lanes]) -> &mut [Lanes; N] {
            results.try_into().expect("each access has a fixed number of results")
        }
        let operands = &self.operands;
        match self.access {
            Access::Load => {
                let offsets = operands.arg(0);
                if self.call.likely_uniform
                    && let Some(first) = common_value(self.level, offsets, mask)
                {
                    let mut words: SmallVec<[u32; 16]> = SmallVec::from_elem(0, results.len());
                    resources.load_uniform(slot, first, &mut words);
                    self.splat(&words, results);
                } else {
                    resources.load(slot, offsets, mask, results);
                }
            }
            Access::Store => {
                let words: SmallVec<[&Lanes; 16]> = (1..self.call.args.len()).map(|i| operands.arg(i)).collect();
                resources.store(slot, operands.arg(0), mask, &words);
            }
            Access::LoadShort => resources.load_short(slot, operands.arg(0), mask, &mut results[0]),
            Access::StoreShort => resources.store_short(slot, operands.arg(0), mask, operands.arg(1)),
            Access::LongAtomic(op) => {
                let atomic = Atomic { op, at: operands.args(0), value: operands.args(3), compare: operands.args(5) };
                resources.long_atomic(slot, &atomic, mask, array(results));
            }
            Access::TraceRay => {}
            Access::LoadTexel => resources.load_texel(slot, operands.args(0), operands.arg(3), mask, array(results)),
            Access::StoreTexel { .. } => resources.store_texel(slot, operands.args(0), mask, operands.args(3)),
            Access::Atomic(op) => {
                let atomic = Atomic { op, at: operands.args(0), value: operands.arg(3), compare: operands.arg(4) };
                resources.atomic(slot, &atomic, mask, results.first_mut());
            }
            Access::Count { increment } => resources.count(slot, increment, mask, &mut results[0]),
            Access::Sample(mode) => resources.sample(&self.sample(mode, slot, sampler), mask, array(results)),
            Access::LevelOfDetail => {
                resources.level_of_detail(&self.sample(SampleMode::default(), slot, sampler), array(results));
            }
            Access::Dimensions => {
                let found = resources.dimensions(slot);
                let [width, height, depth] = found.size;
                self.splat(&[width, height, depth, found.mips, found.samples], results);
            }
        }
    }

    fn splat(&self, words: &[u32], results: &mut [Lanes]) {
        widened(
            self.level,
            #[inline(always)]
            || results.iter_mut().zip(words).for_each(|(result, &word)| result.0.fill(word)),
        );
    }

    fn sample(&self, mode: SampleMode, texture: Slot, sampler: Slot) -> Sample<'_> {
        let at = SampleArgs::from_fn(|position| position);
        let arg = |position| self.operands.arg(position);
        Sample {
            texture,
            sampler,
            coords: at.coords.map(arg),
            lod: match mode.lod {
                LodMode::Implicit => Lod::Implicit,
                LodMode::Bias => Lod::Bias(arg(at.lod)),
                LodMode::Level => Lod::Level(arg(at.lod)),
                LodMode::Gradients => Lod::Gradients(at.ddx.map(arg), at.ddy.map(arg)),
            },
            min_lod: mode.min_lod.then(|| arg(at.min_lod)),
            compare: mode.compare.then(|| arg(at.compare)),
            offset: mode.offset.then(|| at.offset.map(arg)),
            gather: mode.gather,
            used: self.call.used,
        }
    }
}
