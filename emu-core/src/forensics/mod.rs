//! Explains wrong bytes. It stands above the machine, and sees it only through an
//! [`AccessTrace`](crate::memory::access_trace::AccessTrace).
//!
//! The program runs twice. The first run, on an ideal machine, keeps the blocks that each command saw. The second
//! compares its reads with those, and notes for each wrong one where the right bytes were, and which writes came of it.

mod history;
mod item_log;
mod notes;
mod obstacle;
mod trail;

pub use history::History;
pub use notes::Actor;
pub use obstacle::Obstacle;
pub use trail::{Hop, Trail};
