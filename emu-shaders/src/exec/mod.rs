//! Runs a shader on batches.

mod alu;
pub(crate) mod core;
mod cross_lane;
mod group;
mod indexed;
mod interpreter;
mod math;
mod memory;
mod moves;
mod shared;
mod wide;

use group::Group;
pub use interpreter::Wave;
pub use interpreter::evaluate;
pub use math::{CANONICAL_NAN, canonical_float};

use self::core::{Core, Fault};
use crate::closure::Batch;
use crate::ir::compute_input;
use crate::lanes::{LANES, Lanes, Mask};
use crate::reflection::Stage;
use crate::resources::Resources;
use crate::shader::Shader;
use crate::simd::SimdLevel;

#[cfg(test)]
pub use interpreter::{Listing, interpret};

/// A register file and the shader loaded into it. It allocates nothing once it has seen its largest shader.
///
/// Everything but [`Self::take_instructions`] panics until [`Self::begin`] has loaded a shader.
#[derive(Debug)]
pub struct Executor {
    shader: Option<Shader>,
    core: Core,
    wave: Wave,
    group: Group,
    budget: i64,
    instructions: u64,
}

const NOT_BEGUN: &str = "`begin` loads a shader first";

impl Executor {
    /// An executor that gives each batch or group at most `budget` instructions.
    pub fn new(level: SimdLevel, budget: u64) -> Self {
        let budget = budget.try_into().unwrap_or(i64::MAX);
        Self {
            shader: None,
            core: Core::new(level),
            wave: Wave::default(),
            group: Group::default(),
            budget,
            instructions: 0,
        }
    }

    /// Loads a shader and computes what is uniform under these resources. Any number of batches may follow.
    pub fn begin(&mut self, shader: &Shader, resources: &mut dyn Resources) {
        let code = shader.code();
        if !self.shader.as_ref().is_some_and(|loaded| loaded.is(shader)) {
            self.shader = Some(shader.clone());
            self.core.reserve_registers(code.temporaries.end);
            self.core.splat(code.constants.iter().copied());
            if shader.reflection().stage == Stage::Compute {
                self.group.resize(shader.reflection().group_size, code.needs_quads);
            }
        }
        self.core.run_prologue(code, resources);
    }

    /// The inputs by [`Varying::slot`](crate::Varying::slot). A run leaves them unchanged.
    #[inline]
    pub fn inputs_mut(&mut self) -> &mut [Lanes] {
        &mut self.core.registers[..self.shader.as_ref().expect(NOT_BEGUN).code().inputs]
    }

    /// Runs a vertex or pixel batch and returns the lanes of `live` that were not discarded.
    ///
    /// `helpers` are the other lanes of their quads: they compute and load, but never store.
    pub fn run(&mut self, live: Mask, helpers: Mask, resources: &mut dyn Resources) -> Result<Mask, Fault> {
        let shader = self.shader.as_ref().expect(NOT_BEGUN);
        let code = shader.code();
        if live == 0 {
            return Ok(0);
        }
        if let Some(function) = shader.function() {
            let (inputs, outputs) = self.core.registers[..code.temporaries.end].split_at_mut(code.temporaries.start);
            let batch = Batch { inputs, outputs, resources, group: [0; 3], group_size: [1; 3], first_thread: 0 };
            let (live, instructions) = function.run_batch(batch, live);
            self.instructions += instructions;
            return Ok(live);
        }
        if code.reads_inactive_lanes {
            self.core.registers[code.temporaries.clone()].fill(Lanes::ZERO);
        }
        self.wave.start(live, if code.needs_quads { helpers } else { 0 }, code.labels);
        self.core.fuel = self.budget;
        let result = self.core.run(shader, &mut self.wave, resources).map(|_| self.wave.live);
        self.instructions += self.budget.abs_diff(self.core.fuel);
        result
    }

    /// An output of the last run by [`Varying::slot`](crate::Varying::slot).
    #[inline]
    pub fn output(&self, slot: usize) -> &Lanes {
        &self.core.registers[usize::from(self.shader.as_ref().expect(NOT_BEGUN).code().outputs[slot])]
    }

    /// Tells a compute shader how many groups its dispatch has.
    pub fn set_group_count(&mut self, groups: [u32; 3]) {
        if self.shader.as_ref().expect(NOT_BEGUN).function().is_none() {
            self.core.splat((compute_input::GROUP_COUNT as u16..).zip(groups));
        }
    }

    /// Runs one thread group to its end.
    pub fn run_group(&mut self, group: [u32; 3], resources: &mut dyn Resources) -> Result<(), Fault> {
        let shader = self.shader.as_ref().expect(NOT_BEGUN);
        if let Some(function) = shader.function() {
            let group_size = shader.reflection().group_size;
            let threads: u32 = group_size.iter().product();
            for first_thread in (0..threads).step_by(LANES) {
                let batch = Batch { inputs: &[], outputs: &mut [], resources, group, group_size, first_thread };
                self.instructions += function.run_batch(batch, moves::first_lanes((threads - first_thread) as usize)).1;
            }
            return Ok(());
        }
        self.core.fuel = self.budget;
        let result = self.group.run(&mut self.core, shader, group, resources);
        self.instructions += self.budget.abs_diff(self.core.fuel);
        result
    }

    /// Batch-wide instructions run since the last call, weighted by their cost on a GPU.
    pub fn take_instructions(&mut self) -> u64 {
        std::mem::take(&mut self.instructions)
    }
}
