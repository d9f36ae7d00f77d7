//! What happens to a batch: the pixel shader, late tests, and the targets.

use std::ops::Range;

use emu_shaders::{Executor, Lanes, Mask, Sampling, Shader, SystemValue, Varying};
use smallvec::SmallVec;

use super::MOST_SAMPLES;
use super::attachment::Attachment;
use super::blend::{Merge, MergeScratch};
use super::depth::{Fragments, Tests};
use super::interpolate::Batch;
use crate::access::AccessScratch;
use crate::memory::Port;
use crate::memory::access_trace::ItemAccess;
use crate::report::tally::Tally;
use crate::state::GraphicsPipeline;
use crate::support::wide::{at_level, mask_where};
use crate::task::{BoundShader, Overrun, charge_instructions};

const ONE: Lanes = Lanes::splat(1.0f32.to_bits());

/// When the depth and stencil tests are made.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum TestOrder {
    /// Before quads are gathered, so that hidden ones take no lanes.
    #[default]
    WhileScanning,
    /// On the gathered batch, because the shader's inputs depend on the coverage from before the tests.
    BeforeShader,
    AfterShader,
}

/// What a pipeline's pixel shader means for the order of the stages.
#[derive(Clone, Copy, Default)]
pub(super) struct Traits {
    /// The shader has some effect, so it must run.
    pub runs: bool,
    pub tests: TestOrder,
    /// An occlusion query counts what passed the tests, whatever the shader then discards.
    counts_early: bool,
    per_sample: bool,
    depth: Option<usize>,
    coverage: Option<usize>,
    stencil_ref: Option<usize>,
}

impl Traits {
    pub fn new(pipeline: &GraphicsPipeline, has_targets: bool, samples: u32) -> Self {
        let state = &pipeline.state;
        let Some(shader) = state.pixel_shader.as_ref().map(Shader::reflection) else { return Self::default() };
        let output = |value| pipeline.pixel_output(value, 0).map(|output| output.slot);
        let (depth, coverage, stencil_ref) =
            (output(SystemValue::Depth), output(SystemValue::Coverage), output(SystemValue::StencilRef));
        let stores = shader.bindings.iter().any(|binding| binding.writes || binding.atomics || binding.counter);
        let kills = shader.discards || coverage.is_some() || state.blend.alpha_to_coverage;
        let updates = state.depth_stencil.writes_depth() || state.depth_stencil.writes_stencil();
        let changes_tests = depth.is_some() || stencil_ref.is_some();
        let runs = has_targets || stores || kills || changes_tests;
        let sees_coverage = shader.inputs.iter().filter(|input| input.used != 0).any(|input| {
            input.system_value == Some(SystemValue::Coverage) || input.sampling == Sampling::Centroid && samples > 1
        });
        let tests = if !shader.early_depth_stencil && (changes_tests || stores || kills && updates) {
            TestOrder::AfterShader
        } else if runs && sees_coverage {
            TestOrder::BeforeShader
        } else {
            TestOrder::WhileScanning
        };
        Self {
            runs,
            tests,
            counts_early: shader.early_depth_stencil,
            per_sample: shader.runs_per_sample(),
            depth,
            coverage,
            stencil_ref,
        }
    }
}

pub(super) struct ShadeScratch {
    merge: MergeScratch,
    stored: [Lanes; 4],
    words: [Lanes; 4],
}

impl Default for ShadeScratch {
    fn default() -> Self {
        Self { merge: MergeScratch::default(), stored: [Lanes::ZERO; 4], words: [Lanes::ZERO; 4] }
    }
}

/// A render target that the draw writes.
pub(super) struct Colour<'a> {
    pub slot: u32,
    pub merge: Merge,
    /// The shader's outputs for this target, and for the second source of blending.
    pub outputs: [Range<usize>; 2],
    pub attachment: Attachment<'a>,
}

/// A core and its back end, at work on one tile.
pub(super) struct Shading<'a, 'b> {
    pub port: &'a mut Port<'b>,
    pub tally: &'a mut Tally,
    pub executor: &'a mut Executor,
    pub access: &'a mut AccessScratch,
    pub scratch: &'a mut ShadeScratch,
    pub work_budget: u64,
    pub pipeline: &'a GraphicsPipeline,
    pub traits: Traits,
    pub tests: Tests<'a>,
    pub colours: SmallVec<[Colour<'a>; 2]>,
    /// Samples that the back end has tested or written, in whole quads.
    pub back_end_samples: u64,
}

/// All four lanes of each quad that has any.
#[inline(always)]
pub(super) fn whole_quads(mask: Mask) -> Mask {
    ((mask | mask >> 1 | mask >> 2 | mask >> 3) & 0x1111_1111_1111_1111) * 0xF
}

/// The slots of one of the shader's colours.
pub(super) fn colour_slots(pipeline: &GraphicsPipeline, index: u32) -> Range<usize> {
    pipeline.pixel_output(SystemValue::Target, index).map_or(0..0, Varying::slots)
}

/// A colour's components. Missing ones are zero, or one for alpha.
#[inline(always)]
fn colour<'a>(executor: &'a Executor, slots: &Range<usize>) -> [&'a Lanes; 4] {
    let mut components = [&Lanes::ZERO, &Lanes::ZERO, &Lanes::ZERO, &ONE];
    slots.clone().zip(&mut components).for_each(|(slot, component)| *component = executor.output(slot));
    components
}

impl Shading<'_, '_> {
    pub fn begin(&mut self, shader: &BoundShader) {
        self.executor.begin(shader.shader, &mut shader.memory(self.port, self.tally, self.access));
    }

    pub fn shade(&mut self, shader: &BoundShader, batch: &Batch) -> Result<(), Overrun> {
        if !self.traits.per_sample {
            return self.shade_samples(shader, batch, None);
        }
        (0..batch.samples as usize).try_for_each(|sample| self.shade_samples(shader, batch, Some(sample)))
    }

    /// Runs the shader once, for one sample or for all.
    fn shade_samples(&mut self, shader: &BoundShader, batch: &Batch, only: Option<usize>) -> Result<(), Overrun> {
        let samples = only.map_or(0..batch.samples as usize, |sample| sample..sample + 1);
        let mut coverage = *batch.coverage;
        if self.traits.tests == TestOrder::BeforeShader {
            self.test(batch, samples.clone(), &mut coverage);
        }
        let live = coverage[samples.clone()].iter().fold(0, |any, mask| any | mask);
        if live == 0 {
            return Ok(());
        }
        let level = self.port.shared.simd;
        at_level!(level, simd => batch.set_inputs(simd, self.pipeline, only, self.executor.inputs_mut()));
        let kept = self.executor.run(
            live,
            whole_quads(live) & !live,
            &mut shader.memory(self.port, self.tally, self.access),
        )?;
        charge_instructions(self.executor, self.port, self.tally, self.work_budget)?;
        self.tally.statistics.pixel_invocations += u64::from(live.count_ones());

        let count = |masks: &[Mask]| masks.iter().map(|mask| u64::from(mask.count_ones())).sum::<u64>();
        let early_count = self.traits.counts_early.then(|| count(&coverage[samples.clone()]));
        samples.clone().for_each(|sample| coverage[sample] &= kept);
        if self.traits.coverage.is_some() || self.pipeline.state.blend.alpha_to_coverage {
            self.mask_samples(batch, samples.clone(), &mut coverage);
        }
        if self.traits.tests == TestOrder::AfterShader {
            self.test(batch, samples.clone(), &mut coverage);
        }
        self.tally.statistics.samples_passed += early_count.unwrap_or_else(|| count(&coverage[samples.clone()]));
        for (sample, mask) in samples.map(|sample| (sample, coverage[sample])).filter(|(_, mask)| *mask != 0) {
            for Colour { merge, outputs, attachment, .. } in &mut self.colours {
                let ShadeScratch { merge: scratch, stored, words } = &mut *self.scratch;
                let colours = [colour(self.executor, &outputs[0]), colour(self.executor, &outputs[1])];
                at_level!(level, simd => {
                    let stored = if attachment.reads { attachment.read(self.port, sample, batch.placement, mask, stored) } else { &[] };
                    merge.run(level, &colours, stored, scratch, words);
                    attachment.write(simd, sample, batch.placement, mask, words);
                });
                self.port
                    .trace(ItemAccess::LanesWrote(mask, &|lane| attachment.address_of(sample, batch.placement, lane)));
                self.back_end_samples += u64::from(whole_quads(mask).count_ones());
            }
        }
        Ok(())
    }

    /// Applies the shader's own coverage, or else alpha to coverage.
    fn mask_samples(&mut self, batch: &Batch, samples: Range<usize>, coverage: &mut [Mask; MOST_SAMPLES]) {
        let executor = &*self.executor;
        at_level!(self.port.shared.simd, simd => for sample in samples {
            if let Some(allowed) = self.traits.coverage.map(|slot| executor.output(slot)) {
                coverage[sample] &= mask_where(simd, |lane| allowed.0[lane] >> sample & 1 == 1);
            } else {
                let alpha = colour(executor, &colour_slots(self.pipeline, 0))[3].f32();
                coverage[sample] &= mask_where(simd, |lane| alpha[lane] * batch.samples as f32 >= sample as f32 + 0.5);
            }
        });
    }

    /// The depth and stencil tests, with the shader's outputs if it has run.
    fn test(&mut self, batch: &Batch, samples: Range<usize>, coverage: &mut [Mask; MOST_SAMPLES]) {
        let (traits, executor) = (self.traits, &*self.executor);
        let output =
            |slot: Option<usize>| Some(executor.output(slot.filter(|_| traits.tests == TestOrder::AfterShader)?));
        if !self.tests.any() {
            return;
        }
        for sample in samples {
            let depth = match output(traits.depth) {
                Some(depth) => *depth.f32(),
                None => at_level!(self.port.shared.simd, simd => batch.depth(simd, sample)),
            };
            let (mask, references) = (coverage[sample], output(traits.stencil_ref));
            let fragments =
                Fragments { placement: batch.placement, sample, mask, front: batch.front(), depth: &depth, references };
            coverage[sample] = self.tests.run(self.port, &fragments);
        }
    }
}
