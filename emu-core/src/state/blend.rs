//! How a pixel's colour meets its target's.

use bitflags::bitflags;

/// A blend factor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_BLEND")]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub enum Blend {
    Zero = 1,
    One,
    SrcColor,
    InvSrcColor,
    SrcAlpha,
    InvSrcAlpha,
    DestAlpha,
    InvDestAlpha,
    DestColor,
    InvDestColor,
    SrcAlphaSat,
    BlendFactor = 14,
    InvBlendFactor,
    Src1Color,
    InvSrc1Color,
    Src1Alpha,
    InvSrc1Alpha,
}

/// How the weighted source and destination combine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_BLEND_OP")]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub enum BlendOp {
    Add = 1,
    Subtract,
    RevSubtract,
    Min,
    Max,
}

/// `source × src  op  destination × dest`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlendEquation {
    /// The factor of the shader's value.
    pub src: Blend,
    /// The factor of the target's value.
    pub dest: Blend,
    /// How they combine.
    pub op: BlendOp,
}

impl BlendEquation {
    /// The shader's value, unchanged.
    pub const REPLACE: Self = Self::add(Blend::One, Blend::Zero);

    /// The sum under these factors.
    pub const fn add(src: Blend, dest: Blend) -> Self {
        Self { src, dest, op: BlendOp::Add }
    }
}

bitflags! {
    /// The channels that a draw may change.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    #[doc(alias = "D3D12_COLOR_WRITE_ENABLE")]
    pub struct ColorWrites: u8 {
        /// Red.
        const RED = 1;
        /// Green.
        const GREEN = 2;
        /// Blue.
        const BLUE = 4;
        /// Alpha.
        const ALPHA = 8;
        /// All four.
        const ALL = 15;
    }
}

/// How one render target takes a pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_RENDER_TARGET_BLEND_DESC")]
pub struct TargetBlend {
    /// For red, green and blue.
    pub color: BlendEquation,
    /// For alpha.
    pub alpha: BlendEquation,
    /// The channels written.
    pub write_mask: ColorWrites,
}

impl TargetBlend {
    /// No blending.
    pub const OFF: Self = Self::new(BlendEquation::REPLACE, BlendEquation::REPLACE);
    /// The source over the target, by its alpha.
    pub const ALPHA: Self = Self::new(
        BlendEquation::add(Blend::SrcAlpha, Blend::InvSrcAlpha),
        BlendEquation::add(Blend::One, Blend::InvSrcAlpha),
    );
    /// The sum of source and target.
    pub const ADD: Self =
        Self::new(BlendEquation::add(Blend::One, Blend::One), BlendEquation::add(Blend::One, Blend::One));

    /// These equations, writing every channel.
    pub const fn new(color: BlendEquation, alpha: BlendEquation) -> Self {
        Self { color, alpha, write_mask: ColorWrites::ALL }
    }

    /// Whether either equation does more than replace.
    #[doc(hidden)]
    pub fn is_enabled(&self) -> bool {
        self.color != BlendEquation::REPLACE || self.alpha != BlendEquation::REPLACE
    }
}

impl Default for TargetBlend {
    fn default() -> Self {
        Self::OFF
    }
}

/// Blending for all render targets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_BLEND_DESC")]
pub struct BlendDesc {
    /// Target 0's alpha decides how many samples are covered.
    pub alpha_to_coverage: bool,
    /// By target.
    pub targets: [TargetBlend; 8],
}

impl From<TargetBlend> for BlendDesc {
    /// The same blend on every target.
    fn from(blend: TargetBlend) -> Self {
        Self { alpha_to_coverage: false, targets: [blend; 8] }
    }
}
