//! The layout of indirect arguments.

/// One part of a record of indirect arguments.
#[doc(alias = "D3D12_INDIRECT_ARGUMENT_DESC")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndirectArgument {
    /// The four words of `draw_instanced`.
    Draw,
    /// The five words of `draw_indexed_instanced`.
    DrawIndexed,
    /// The three words of `dispatch`.
    Dispatch,
    /// Words that replace root constants. After the command those constants are zero.
    Constants {
        /// The root parameter.
        parameter: u32,
        /// The first word replaced.
        first: u32,
        /// How many.
        count: u32,
    },
}
