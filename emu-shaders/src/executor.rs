//! Runs a shader on batches.

use crate::{Lanes, Mask, Resources, Shader, SimdLevel};

/// Why a shader stopped early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// One batch or group ran more instructions than the executor's budget.
    #[error("a shader ran past its instruction budget")]
    Timeout,
}

/// A register file and the shader loaded into it. It allocates nothing once it has seen its largest shader.
#[derive(Debug)]
pub struct Executor {
    registers: Vec<Lanes>,
}

#[allow(unused_variables)]
impl Executor {
    /// An executor that gives each batch or group at most `budget` instructions.
    pub fn new(level: SimdLevel, budget: u64) -> Self {
        Self { registers: Vec::new() }
    }

    /// Loads a shader and computes what is uniform under these resources. Any number of batches may follow.
    pub fn begin(&mut self, shader: &Shader, resources: &mut dyn Resources) {}

    /// The inputs by [`Varying::slot`](crate::Varying::slot). A run leaves them unchanged.
    pub fn inputs_mut(&mut self) -> &mut [Lanes] {
        &mut self.registers
    }

    /// Runs a vertex or pixel batch and returns the lanes of `live` that were not discarded.
    ///
    /// `helpers` are the other lanes of their quads: they compute and load, but never store.
    pub fn run(&mut self, live: Mask, helpers: Mask, resources: &mut dyn Resources) -> Result<Mask, Fault> {
        todo!()
    }

    /// An output of the last run by [`Varying::slot`](crate::Varying::slot).
    pub fn output(&self, slot: usize) -> &Lanes {
        &self.registers[slot]
    }

    /// Runs one thread group to its end.
    pub fn run_group(&mut self, group: [u32; 3], resources: &mut dyn Resources) -> Result<(), Fault> {
        todo!()
    }

    /// Batch-wide instructions run since the last call, weighted by their cost on a GPU.
    pub fn take_instructions(&mut self) -> u64 {
        0
    }
}
