//! A software GPU with a Direct3D 12-style API, on which missing barriers really corrupt the picture.
//!
//! | To | Start at |
//! |---|---|
//! | Write a D3D12-style program in Rust | [`Device`] |
//! | Test a renderer under `cargo test` | [`testing`] |
//! | Run a `.emu` file | [`Scenario`] |
//! | Audit, fix or compare a frame's barriers | [`Capture`] |
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports, reason = "only the command uses some parts"))]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod course;
mod error;
#[cfg(feature = "cli")]
mod explain;
mod files;
mod golden_file;
mod picture;
mod report;
mod scenario;
mod shader_file;
mod story;
mod suggest;
pub mod testing;
mod trace;
mod wording;

pub use emu_api::*;
pub use error::InputError;
pub use picture::{Picture, TextureFile};
pub use report::Report;
pub use scenario::{Contents, Expectation, FixedScenario, Output, Run, RunOptions, Scenario};
pub use shader_file::ShaderFile;
pub use trace::perfetto_trace;
