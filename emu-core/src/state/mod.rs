//! Fixed-function state. Enum values and defaults are D3D12's.

mod blend;
mod depth_stencil;
pub(crate) mod pipeline;
mod rasterizer;
mod sampler;
mod streams;

pub use blend::*;
pub use depth_stencil::*;
pub use pipeline::{GraphicsPipeline, GraphicsState, LinkError};
pub(crate) use pipeline::{Interpolant, OfCorner};
pub use rasterizer::*;
pub use sampler::*;
pub use streams::*;

/// A test of a new value against a stored one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "D3D12_COMPARISON_FUNC")]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub enum ComparisonFunc {
    Never = 1,
    Less,
    Equal,
    LessEqual,
    Greater,
    NotEqual,
    GreaterEqual,
    Always,
}

impl ComparisonFunc {
    /// As scenarios and root signatures spell them.
    #[doc(hidden)]
    pub const NAMES: [(&str, Self); 8] = [
        ("never", Self::Never),
        ("less", Self::Less),
        ("equal", Self::Equal),
        ("less_equal", Self::LessEqual),
        ("greater", Self::Greater),
        ("not_equal", Self::NotEqual),
        ("greater_equal", Self::GreaterEqual),
        ("always", Self::Always),
    ];

    /// The lanes that pass, of those whose new value is less than, equal to, and greater than the stored one. A lane
    /// that is none of these has a NaN, and so is unequal.
    #[inline(always)]
    pub(crate) fn passes(self, [less, equal, greater]: [u64; 3]) -> u64 {
        let takes = |bit: u8| 0u64.wrapping_sub(u64::from((self as u8 - 1) >> bit & 1));
        less & takes(0) | equal & takes(1) | greater & takes(2) | !equal & takes(0) & takes(2)
    }
}
