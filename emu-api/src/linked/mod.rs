//! The stream as a device works on it: with references where a capture has ids.

mod execution;
mod pipeline;
mod stream;

pub(crate) use execution::*;
pub(crate) use pipeline::{LinkedGraphics, LinkedShader};
pub(crate) use stream::*;
