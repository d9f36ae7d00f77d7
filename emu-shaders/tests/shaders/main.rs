//! The compiler and the executor together, against values that are known or that Rust computes.

mod control_flow;
mod harness;
