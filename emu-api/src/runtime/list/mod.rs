//! Command lists, with one file for each family of commands.

mod barriers;
mod clear;
mod copy;
mod draw;
mod fixed;
mod indirect;
mod query;
mod recorder;
mod root;
pub(crate) mod state;

pub use copy::{CopyBox, PlacedFootprint, TextureCopyLocation};
pub use fixed::{IndexBufferView, StreamOutputBufferView, VertexBufferView};
pub use indirect::CommandSignature;
pub use query::PredicationOp;
pub use recorder::GraphicsCommandList;
