//! What the graph and the frame loop agree on.

use emu12::Format;

pub const FORMAT: Format = Format::R8G8B8A8Unorm;
pub const SIZE: u32 = 128;

/// A mistake to plant, some in the pass of a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bug {
    NoReadTransition(&'static str),
    NoAliasingBarrier(&'static str),
    /// The direct queue waits for the compute queue's previous frame.
    WaitOneTooLow,
    /// Every frame's constants go to the same bytes.
    RingOfOne,
}
