//! Shaders: source in, batches of 64 lanes out. This crate knows no device; memory is whatever implements
//! [`Resources`].

mod error;
mod executor;
mod hlsl;
mod lanes;
mod reflection;
mod resources;
mod shader;
mod simd;

pub use error::CompileError;
pub use executor::{Executor, Fault};
pub use hlsl::{Hlsl, Include};
pub use lanes::{LANES, Lanes, Mask};
pub use reflection::*;
pub use resources::*;
pub use shader::Shader;
pub use simd::SimdLevel;
