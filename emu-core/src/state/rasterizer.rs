//! How vertices become pixels.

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
