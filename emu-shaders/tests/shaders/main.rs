//! The compiler and the executor together, against values that are known or that Rust computes.

mod closures;
mod control_flow;
mod dxbc;
mod dxc;
mod errors;
mod generated;
mod harness;
mod hlsl_2021;
mod intrinsics;
mod language;
mod limits;
mod model_6;
mod preprocessor;
mod resources;
mod spirv;
mod stages;
