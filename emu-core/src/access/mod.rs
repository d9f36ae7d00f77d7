//! How a shader's batch-wide accesses reach a core's port: buffers, texels and the sampler.

mod atomics;
pub(crate) mod buffers;
mod fetch;
mod resources;
mod sampler;
pub(crate) mod texels;
mod window;

pub(crate) use resources::{AccessScratch, ShaderMemory};
