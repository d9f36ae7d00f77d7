//! The depth and stencil tests.

use super::ComparisonFunc;

/// A change to a stencil value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "D3D12_STENCIL_OP")]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub enum StencilOp {
    Keep = 1,
    Zero,
    Replace,
    IncrSat,
    DecrSat,
    Invert,
    Incr,
    Decr,
}

/// The stencil test of one facing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "D3D12_DEPTH_STENCILOP_DESC")]
pub struct StencilFace {
    /// Compares the reference with the stored value.
    pub func: ComparisonFunc,
    /// When the stencil test fails.
    pub fail: StencilOp,
    /// When it passes and the depth test fails.
    pub depth_fail: StencilOp,
    /// When both pass.
    pub pass: StencilOp,
}

impl Default for StencilFace {
    fn default() -> Self {
        Self { func: ComparisonFunc::Always, fail: StencilOp::Keep, depth_fail: StencilOp::Keep, pass: StencilOp::Keep }
    }
}

/// The depth and stencil tests. Both are off by default.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_DEPTH_STENCIL_DESC")]
pub struct DepthStencilDesc {
    /// Test depth.
    pub depth_enable: bool,
    /// Write the depth of pixels that pass, if it is tested.
    pub depth_write: bool,
    /// Compares the pixel's depth with the stored one.
    pub depth_func: ComparisonFunc,
    /// Test and update stencil.
    pub stencil_enable: bool,
    /// The bits that the stencil test compares.
    pub stencil_read_mask: u8,
    /// The bits that stencil operations change.
    pub stencil_write_mask: u8,
    /// For front faces, lines and points.
    pub front_face: StencilFace,
    /// For back faces.
    pub back_face: StencilFace,
}

impl DepthStencilDesc {
    /// Tests depth and leaves it unchanged.
    pub fn test(depth_func: ComparisonFunc) -> Self {
        Self { depth_enable: true, depth_func, ..Self::default() }
    }

    /// Tests and writes depth.
    pub fn write(depth_func: ComparisonFunc) -> Self {
        Self { depth_write: true, ..Self::test(depth_func) }
    }

    /// Whether a draw can change depth.
    #[doc(hidden)]
    pub fn writes_depth(&self) -> bool {
        self.depth_enable && self.depth_write
    }

    /// Whether a draw can change stencil.
    #[doc(hidden)]
    pub fn writes_stencil(&self) -> bool {
        let changes = |face: &StencilFace| [face.fail, face.depth_fail, face.pass] != [StencilOp::Keep; 3];
        self.stencil_enable && self.stencil_write_mask != 0 && (changes(&self.front_face) || changes(&self.back_face))
    }
}

impl Default for DepthStencilDesc {
    fn default() -> Self {
        Self {
            depth_enable: false,
            depth_write: false,
            depth_func: ComparisonFunc::Less,
            stencil_enable: false,
            stencil_read_mask: 0xFF,
            stencil_write_mask: 0xFF,
            front_face: StencilFace::default(),
            back_face: StencilFace::default(),
        }
    }
}
