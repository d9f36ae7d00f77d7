//! Samplers that are part of a root signature.

use emu_core::{AddressMode, ComparisonFunc, Filter, SamplerDesc};

use super::range::{DescriptorRange, ShaderVisibility};

/// Transparent black, opaque black and opaque white; then the last two for integer formats.
const BORDERS: [[f32; 4]; 5] = {
    let one = f32::from_bits(1);
    [[0.0; 4], [0.0, 0.0, 0.0, 1.0], [1.0; 4], [0.0, 0.0, 0.0, one], [one; 4]]
};

/// The bits of a `D3D12_FILTER`.
pub(super) mod filter {
    pub const MIP_LINEAR: u32 = 1;
    pub const MAG_LINEAR: u32 = 4;
    pub const MIN_LINEAR: u32 = 0x10;
    pub const ANISOTROPIC: u32 = 0x40;
    pub const COMPARISON: u32 = 0x80;
    /// Or maximum, with `COMPARISON`.
    pub const MINIMUM: u32 = 0x100;
}

/// The words of a `D3D12_STATIC_SAMPLER_DESC` before its register.
pub(super) type SamplerWords = [u32; 10];

/// A sampler that is part of the root signature.
#[doc(alias = "D3D12_STATIC_SAMPLER_DESC")]
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct StaticSampler {
    pub(super) desc: SamplerDesc,
    pub(super) range: DescriptorRange,
    pub(super) visibility: ShaderVisibility,
    /// What it was read from, with the values that its filter ignores.
    words: Option<SamplerWords>,
    /// Those of version 1.2.
    pub(super) flags: u32,
}

impl PartialEq for StaticSampler {
    fn eq(&self, other: &Self) -> bool {
        let effect = |one: &Self| (one.desc, one.range, one.visibility, one.unsupported());
        effect(self) == effect(other)
    }
}

impl StaticSampler {
    /// A sampler at an `s` register of space 0.
    pub fn new(register: u32, desc: SamplerDesc) -> Self {
        Self {
            desc,
            range: DescriptorRange::sampler(register, 1),
            visibility: ShaderVisibility::All,
            words: None,
            flags: 0,
        }
    }

    /// In this register space.
    pub fn space(self, space: u32) -> Self {
        Self { range: self.range.space(space), ..self }
    }

    /// Seen by these stages only.
    pub fn visibility(self, visibility: ShaderVisibility) -> Self {
        Self { visibility, ..self }
    }

    /// The feature that it needs, if a device lacks that.
    pub(super) fn unsupported(&self) -> Option<&'static str> {
        const NON_NORMALIZED_COORDINATES: u32 = 2;
        match self.words {
            Some([bits, ..]) if bits & filter::MINIMUM != 0 => Some("minimum and maximum filters"),
            _ => (self.flags & NON_NORMALIZED_COORDINATES != 0).then_some("non-normalised coordinates"),
        }
    }

    pub(super) fn from_words(register: u32, words: SamplerWords) -> Option<Self> {
        let [bits, u, v, w, bias, anisotropy, comparison, border, min_lod, max_lod] = words;
        let kind = |bit| if bits & bit == 0 { Filter::Point } else { Filter::Linear };
        let address = |mode: u32| AddressMode::NAMES.iter().map(|named| named.1).find(|&known| known as u32 == mode);
        let mut desc = SamplerDesc::default();
        [desc.min_filter, desc.mag_filter, desc.mip_filter] =
            [filter::MIN_LINEAR, filter::MAG_LINEAR, filter::MIP_LINEAR].map(kind);
        [desc.mip_lod_bias, desc.min_lod, desc.max_lod] = [bias, min_lod, max_lod].map(f32::from_bits);
        (desc.address, desc.border_color) = ([address(u)?, address(v)?, address(w)?], *BORDERS.get(border as usize)?);
        desc.max_anisotropy = if bits & filter::ANISOTROPIC == 0 { 1 } else { anisotropy };
        if bits & (filter::COMPARISON | filter::MINIMUM) == filter::COMPARISON {
            desc.comparison =
                Some(ComparisonFunc::NAMES.iter().map(|named| named.1).find(|&known| known as u32 == comparison)?);
        }
        (bits & !0x1d5 == 0).then(|| Self { words: Some(words), ..Self::new(register, desc) })
    }

    /// `None` if it uses a border colour that no static sampler has.
    pub(super) fn words(&self) -> Option<SamplerWords> {
        let SamplerDesc { address, max_anisotropy, comparison, border_color, .. } = self.desc;
        let has = [
            (self.desc.mip_filter == Filter::Linear, filter::MIP_LINEAR),
            (self.desc.mag_filter == Filter::Linear, filter::MAG_LINEAR),
            (self.desc.min_filter == Filter::Linear, filter::MIN_LINEAR),
            (max_anisotropy > 1, filter::ANISOTROPIC),
            (comparison.is_some(), filter::COMPARISON),
        ];
        let bits = has.iter().filter(|(is_set, _)| *is_set).map(|(_, bit)| bit).sum();
        let border = BORDERS
            .iter()
            .position(|&known| known == border_color)
            .or((!address.contains(&AddressMode::Border)).then_some(0))?;
        let ([u, v, w], comparison) =
            (address.map(|mode| mode as u32), comparison.unwrap_or(ComparisonFunc::Never) as u32);
        let [bias, min_lod, max_lod] = [self.desc.mip_lod_bias, self.desc.min_lod, self.desc.max_lod].map(f32::to_bits);
        Some(self.words.unwrap_or([bits, u, v, w, bias, max_anisotropy, comparison, border as u32, min_lod, max_lod]))
    }
}
