//! Shaders: source in, batches of 64 lanes out. This crate knows no device; memory is whatever implements
//! [`Resources`].

mod executor;
mod lanes;
mod reflection;
mod resources;
mod shader;
mod simd;

pub use executor::{Executor, Fault};
pub use lanes::{LANES, Lanes, Mask};
pub use reflection::*;
pub use resources::*;
pub use shader::Shader;
pub use simd::SimdLevel;
