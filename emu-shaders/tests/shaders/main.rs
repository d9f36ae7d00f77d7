//! The compiler and the executor together, against values that are known or that Rust computes.

mod closures;
mod control_flow;
mod errors;
mod generated;
mod harness;
mod intrinsics;
mod language;
mod limits;
mod preprocessor;
mod resources;
mod spirv;
mod stages;
