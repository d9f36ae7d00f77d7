//! Fixed-function state. Enum values and defaults are D3D12's.

use bitflags::bitflags;

use crate::Format;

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
    /// Whether it passes when the new value is less than, equal to, and greater than the stored one.
    #[inline(always)]
    pub(crate) fn outcomes(self) -> [bool; 3] {
        let bits = self as u8 - 1;
        [bits & 1 != 0, bits & 2 != 0, bits & 4 != 0]
    }
}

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
    pub fn writes_depth(&self) -> bool {
        self.depth_enable && self.depth_write
    }

    /// Whether a draw can change stencil.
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

/// The triangles that are not drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "D3D12_CULL_MODE")]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub enum CullMode {
    None = 1,
    Front,
    Back,
}

/// How primitives become pixels. By default nothing is culled, and clockwise is front.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "D3D12_RASTERIZER_DESC")]
pub struct RasterizerDesc {
    /// The triangles that are not drawn.
    pub cull_mode: CullMode,
    /// Counter-clockwise triangles face the front.
    pub front_counter_clockwise: bool,
    /// Added to depth, in the format's smallest steps.
    pub depth_bias: i32,
    /// The largest bias, or 0 for no limit.
    pub depth_bias_clamp: f32,
    /// Added to depth, times the triangle's slope.
    pub slope_scaled_depth_bias: f32,
    /// Clip at the near and far planes; otherwise depth is clamped.
    pub depth_clip_enable: bool,
}

impl Default for RasterizerDesc {
    fn default() -> Self {
        Self {
            cull_mode: CullMode::None,
            front_counter_clockwise: false,
            depth_bias: 0,
            depth_bias_clamp: 0.0,
            slope_scaled_depth_bias: 0.0,
            depth_clip_enable: true,
        }
    }
}

/// How vertices form primitives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_PRIMITIVE_TOPOLOGY")]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub enum PrimitiveTopology {
    PointList = 1,
    LineList,
    LineStrip,
    #[default]
    TriangleList,
    TriangleStrip,
}

/// The mapping from clip space to pixels and depth.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[doc(alias = "D3D12_VIEWPORT")]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub struct Viewport {
    pub x: f32,
    pub y: f32,
    pub width: f32,
    pub height: f32,
    pub min_depth: f32,
    pub max_depth: f32,
}

impl Viewport {
    /// This rectangle, with depth from 0 to 1.
    pub fn new(x: f32, y: f32, width: f32, height: f32) -> Self {
        Self { x, y, width, height, min_depth: 0.0, max_depth: 1.0 }
    }
}

/// How texels, or mip levels, are combined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "D3D12_FILTER_TYPE")]
pub enum Filter {
    /// The nearest.
    Point,
    /// A blend of the nearest two along each axis.
    Linear,
}

/// What lies outside a texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "D3D12_TEXTURE_ADDRESS_MODE")]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub enum AddressMode {
    Wrap = 1,
    Mirror,
    Clamp,
    Border,
    MirrorOnce,
}

/// How a texture is sampled.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "D3D12_SAMPLER_DESC")]
pub struct SamplerDesc {
    /// When a pixel covers more than a texel.
    pub min_filter: Filter,
    /// When it covers less.
    pub mag_filter: Filter,
    /// Between mip levels.
    pub mip_filter: Filter,
    /// Along u, v and w.
    pub address: [AddressMode; 3],
    /// Added to the level of detail.
    pub mip_lod_bias: f32,
    /// 2 to 16 for anisotropic filtering, 1 for none.
    pub max_anisotropy: u32,
    /// Makes it a comparison sampler.
    pub comparison: Option<ComparisonFunc>,
    /// The value of [`AddressMode::Border`].
    pub border_color: [f32; 4],
    /// The finest level used.
    pub min_lod: f32,
    /// The coarsest level used.
    pub max_lod: f32,
}

impl SamplerDesc {
    /// One filter and one address mode throughout.
    pub fn new(filter: Filter, address: AddressMode) -> Self {
        Self {
            min_filter: filter,
            mag_filter: filter,
            mip_filter: filter,
            address: [address; 3],
            mip_lod_bias: 0.0,
            max_anisotropy: 1,
            comparison: None,
            border_color: [0.0; 4],
            min_lod: 0.0,
            max_lod: f32::MAX,
        }
    }
}

impl Default for SamplerDesc {
    fn default() -> Self {
        Self::new(Filter::Linear, AddressMode::Wrap)
    }
}

/// One attribute of a vertex buffer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_INPUT_ELEMENT_DESC")]
pub struct InputElement {
    /// The shader input that it feeds, in any letter case.
    pub semantic: String,
    /// The number after the semantic.
    pub semantic_index: u32,
    /// How it is stored.
    pub format: Format,
    /// The vertex buffer that holds it.
    pub input_slot: u32,
    /// Its place in a vertex; `None` is straight after the slot's previous element.
    pub offset_bytes: Option<u32>,
    /// For instance data, how many instances share a value (0: all of them).
    pub instance_step_rate: Option<u32>,
}

impl InputElement {
    /// The next per-vertex element of slot 0.
    pub fn new(semantic: &str, semantic_index: u32, format: Format) -> Self {
        Self {
            semantic: semantic.into(),
            semantic_index,
            format,
            input_slot: 0,
            offset_bytes: None,
            instance_step_rate: None,
        }
    }
}

/// One vertex-shader output, or a gap, in a stream-output buffer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_SO_DECLARATION_ENTRY")]
pub struct StreamOutputEntry {
    /// The output, in any letter case; `None` leaves a gap.
    pub semantic: Option<String>,
    /// The number after the semantic.
    pub semantic_index: u32,
    /// The first component written.
    pub start_component: u32,
    /// How many are written.
    pub component_count: u32,
    /// The buffer, 0 to 3.
    pub output_slot: u32,
}

impl StreamOutputEntry {
    /// The first components of an output, into buffer 0.
    pub fn new(semantic: &str, semantic_index: u32, component_count: u32) -> Self {
        Self { semantic: Some(semantic.into()), semantic_index, start_component: 0, component_count, output_slot: 0 }
    }
}

/// What a pipeline streams out.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_STREAM_OUTPUT_DESC")]
pub struct StreamOutputDesc {
    /// In the order in which they are written.
    pub entries: Vec<StreamOutputEntry>,
    /// Bytes from one vertex to the next in each buffer; 0 packs them tightly.
    pub strides: [u32; 4],
    /// Also draw the primitives.
    pub rasterize: bool,
}
