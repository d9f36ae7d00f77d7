//! Runs of registers, and the stages that see them.

use std::ops::Range;

use emu_shaders::RegisterClass;

use super::promises::DescriptorFlags;

/// The graphics stages that see a root parameter. Compute shaders see them all.
#[doc(alias = "D3D12_SHADER_VISIBILITY")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub enum ShaderVisibility {
    #[default]
    All = 0,
    Vertex = 1,
    Hull = 2,
    Domain = 3,
    Geometry = 4,
    Pixel = 5,
    Amplification = 6,
    Mesh = 7,
}

/// A run of registers that a descriptor table fills.
#[doc(alias = "D3D12_DESCRIPTOR_RANGE")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct DescriptorRange {
    pub(super) class: RegisterClass,
    pub(super) register: u32,
    pub(super) count: u32,
    pub(super) space: u32,
    pub(super) offset: Option<u32>,
    pub(super) flags: Option<DescriptorFlags>,
}

impl DescriptorRange {
    /// The count of a range that runs to the end of its heap.
    pub const UNBOUNDED: u32 = u32::MAX;

    /// `count` registers from `register` on, in space 0, straight after the table's previous range.
    pub fn new(class: RegisterClass, register: u32, count: u32) -> Self {
        Self { class, register, count, space: 0, offset: None, flags: None }
    }

    /// `t` registers.
    pub fn srv(register: u32, count: u32) -> Self {
        Self::new(RegisterClass::ShaderResource, register, count)
    }

    /// `u` registers.
    pub fn uav(register: u32, count: u32) -> Self {
        Self::new(RegisterClass::UnorderedAccess, register, count)
    }

    /// `b` registers.
    pub fn cbv(register: u32, count: u32) -> Self {
        Self::new(RegisterClass::ConstantBuffer, register, count)
    }

    /// `s` registers.
    pub fn sampler(register: u32, count: u32) -> Self {
        Self::new(RegisterClass::Sampler, register, count)
    }

    /// In this register space.
    pub fn space(self, space: u32) -> Self {
        Self { space, ..self }
    }

    /// This many descriptors from the table's start.
    pub fn offset(self, descriptors: u32) -> Self {
        Self { offset: Some(descriptors), ..self }
    }

    /// With these flags of version 1.1, whatever the root signature's version.
    pub fn flags(self, flags: DescriptorFlags) -> Self {
        Self { flags: Some(flags), ..self }
    }

    pub(super) fn registers(&self) -> Range<u64> {
        self.register.into()..u64::from(self.register) + u64::from(self.count)
    }
}
