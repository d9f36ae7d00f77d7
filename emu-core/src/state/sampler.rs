//! How a texture is filtered and addressed.

use super::ComparisonFunc;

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

impl AddressMode {
    /// As scenarios and root signatures spell them.
    #[doc(hidden)]
    pub const NAMES: [(&str, Self); 5] = [
        ("wrap", Self::Wrap),
        ("mirror", Self::Mirror),
        ("clamp", Self::Clamp),
        ("border", Self::Border),
        ("mirror_once", Self::MirrorOnce),
    ];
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
