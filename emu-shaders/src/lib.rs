//! Shaders: source in, batches of 64 lanes out. This crate knows no device; memory is whatever implements
//! [`Resources`].

mod attributes;
mod bytecode;
pub mod closure;
mod codegen;
mod compile;
mod error;
mod exec;
mod hlsl;
mod ir;
mod lanes;
mod limits;
mod link;
mod native;
mod opt;
mod reflection;
mod resources;
mod shader;
mod signature;
mod simd;
mod source;
mod spirv;
mod stack;

pub use bytecode::container::{Container, Part, is_container};
pub use closure::RustShader;
pub use compile::Hlsl;
pub use error::CompileError;
pub use exec::Executor;
pub use exec::core::Fault;
pub use glam;
pub use lanes::{LANES, Lanes, Mask};
pub use limits::ShaderLimits;
pub use reflection::*;
pub use resources::*;
pub use shader::Shader;
pub use simd::SimdLevel;
pub use source::{HlslText, Include, IncludedFiles, ShaderCode, ShaderSource};
