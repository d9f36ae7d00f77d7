//! What an item counts as it runs: cycles, the statistics that queries report, and footprints.

use std::ops::AddAssign;

use super::footprint::Footprints;
use super::results::add_fields;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Statistics {
    pub vertices: u64,
    pub primitives: u64,
    pub vertex_invocations: u64,
    pub clipper_inputs: u64,
    pub clipper_outputs: u64,
    pub pixel_invocations: u64,
    pub compute_invocations: u64,
    pub samples_passed: u64,
    pub primitives_streamed: u64,
    pub primitives_to_stream: u64,
}

add_fields!(Statistics: vertices, primitives, vertex_invocations, clipper_inputs, clipper_outputs, pixel_invocations, compute_invocations, samples_passed, primitives_streamed, primitives_to_stream);

#[derive(Debug, Default)]
pub(crate) struct Tally {
    /// Without memory traffic, which is priced when the write buffer commits.
    pub cycles: u64,
    pub statistics: Statistics,
    pub footprints: Footprints,
    /// Blocks that a pass rewrote.
    pub blocks_decompressed: u64,
}
