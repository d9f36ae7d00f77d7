//! Root signatures: how a list's arguments reach a shader's registers.

pub(crate) mod location;
mod parse;
mod promises;
mod range;
mod serialized;
mod static_sampler;

use emu_core::SamplerDesc;
use emu_shaders::{Binding, BindingKind, RegisterClass, Stage};
use location::Location;
pub(crate) use promises::{DataPromise, Promises};
pub use promises::{DescriptorFlags, RootSignatureVersion};
pub use range::{DescriptorRange, ShaderVisibility};
pub use static_sampler::StaticSampler;

use crate::common::error::{Error, Result, require};

const MAX_WORDS: u64 = 64;

/// One argument of a root signature.
#[doc(alias = "D3D12_ROOT_PARAMETER")]
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct RootParameter {
    pub(crate) kind: ParameterKind,
    /// A table's, or the one register of any other kind.
    ranges: Vec<DescriptorRange>,
    visibility: ShaderVisibility,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ParameterKind {
    Constants(u32),
    Buffer(RegisterClass),
    Table { samplers: bool },
}

impl RootParameter {
    fn single(kind: ParameterKind, class: RegisterClass, register: u32) -> Self {
        Self { kind, ranges: vec![DescriptorRange::new(class, register, 1)], visibility: ShaderVisibility::All }
    }

    /// This many 32-bit constants, at a `b` register.
    pub fn constants(register: u32, count: u32) -> Self {
        Self::single(ParameterKind::Constants(count), RegisterClass::ConstantBuffer, register)
    }

    /// The address of a constant buffer, at a `b` register.
    pub fn cbv(register: u32) -> Self {
        Self::buffer(RegisterClass::ConstantBuffer, register)
    }

    /// The address of a raw or structured buffer, at a `t` register.
    pub fn srv(register: u32) -> Self {
        Self::buffer(RegisterClass::ShaderResource, register)
    }

    /// The address of a raw or structured buffer, at a `u` register.
    pub fn uav(register: u32) -> Self {
        Self::buffer(RegisterClass::UnorderedAccess, register)
    }

    fn buffer(class: RegisterClass, register: u32) -> Self {
        Self::single(ParameterKind::Buffer(class), class, register)
    }

    /// A table of views, or of samplers.
    pub fn table(ranges: impl IntoIterator<Item = DescriptorRange>) -> Self {
        let ranges: Vec<_> = ranges.into_iter().collect();
        let samplers = ranges.iter().any(|range| range.class == RegisterClass::Sampler);
        Self { kind: ParameterKind::Table { samplers }, ranges, visibility: ShaderVisibility::All }
    }

    /// With all its registers in this space.
    pub fn space(mut self, space: u32) -> Self {
        self.ranges.iter_mut().for_each(|range| range.space = space);
        self
    }

    /// With these flags of version 1.1 for its root descriptor, or for all its ranges.
    pub fn flags(mut self, flags: DescriptorFlags) -> Self {
        self.ranges.iter_mut().for_each(|range| range.flags = Some(flags));
        self
    }

    /// Seen by these stages only.
    pub fn visibility(self, visibility: ShaderVisibility) -> Self {
        Self { visibility, ..self }
    }
}

bitflags::bitflags! {
    /// Options of a whole root signature. Only the two about heaps change anything in emu12.
    #[doc(alias = "D3D12_ROOT_SIGNATURE_FLAGS")]
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct RootSignatureFlags: u32 {
        /// Its pipelines may have an input layout.
        const ALLOW_INPUT_ASSEMBLER_INPUT_LAYOUT = 0x1;
        /// No vertex shader needs its arguments.
        const DENY_VERTEX_SHADER_ROOT_ACCESS = 0x2;
        /// No hull shader needs its arguments.
        const DENY_HULL_SHADER_ROOT_ACCESS = 0x4;
        /// No domain shader needs its arguments.
        const DENY_DOMAIN_SHADER_ROOT_ACCESS = 0x8;
        /// No geometry shader needs its arguments.
        const DENY_GEOMETRY_SHADER_ROOT_ACCESS = 0x10;
        /// No pixel shader needs its arguments.
        const DENY_PIXEL_SHADER_ROOT_ACCESS = 0x20;
        /// Its pipelines may have stream output.
        const ALLOW_STREAM_OUTPUT = 0x40;
        /// It is for a ray-tracing shader table.
        const LOCAL_ROOT_SIGNATURE = 0x80;
        /// No amplification shader needs its arguments.
        const DENY_AMPLIFICATION_SHADER_ROOT_ACCESS = 0x100;
        /// No mesh shader needs its arguments.
        const DENY_MESH_SHADER_ROOT_ACCESS = 0x200;
        /// Shaders may use `ResourceDescriptorHeap`.
        const CBV_SRV_UAV_HEAP_DIRECTLY_INDEXED = 0x400;
        /// Shaders may use `SamplerDescriptorHeap`.
        const SAMPLER_HEAP_DIRECTLY_INDEXED = 0x800;
    }
}

impl RootSignatureFlags {
    /// For the heap of views, then that of samplers.
    pub(crate) const HEAPS: [Self; 2] = [Self::CBV_SRV_UAV_HEAP_DIRECTLY_INDEXED, Self::SAMPLER_HEAP_DIRECTLY_INDEXED];

    pub(crate) fn indexed_heaps(self) -> [bool; 2] {
        Self::HEAPS.map(|flag| self.contains(flag))
    }
}

/// The parameters and static samplers of a root signature. It also parses from HLSL's root-signature language.
///
/// ```
/// # use emu_api::*;
/// let parsed: RootSignatureDesc = "RootConstants(num32BitConstants=4, b0), DescriptorTable(SRV(t0))".parse()?;
/// let built = RootSignatureDesc::new([
///     RootParameter::constants(0, 4),
///     RootParameter::table([DescriptorRange::srv(0, 1)]),
/// ]);
/// assert_eq!(parsed, built);
/// # Ok::<(), Error>(())
/// ```
#[doc(alias = "D3D12_ROOT_SIGNATURE_DESC")]
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RootSignatureDesc {
    /// By index.
    pub parameters: Vec<RootParameter>,
    /// In any order.
    pub static_samplers: Vec<StaticSampler>,
    /// What ranges and root descriptors that name no flags promise; nothing by default.
    pub version: RootSignatureVersion,
    /// Those that change nothing do not make two descriptions unequal.
    pub flags: RootSignatureFlags,
}

impl PartialEq for RootSignatureDesc {
    fn eq(&self, other: &Self) -> bool {
        (&self.parameters, &self.static_samplers, self.version, self.flags.indexed_heaps())
            == (&other.parameters, &other.static_samplers, other.version, other.flags.indexed_heaps())
    }
}

impl RootSignatureDesc {
    /// These parameters, and no static samplers.
    pub fn new(parameters: impl IntoIterator<Item = RootParameter>) -> Self {
        Self { parameters: parameters.into_iter().collect(), ..Self::default() }
    }

    /// Of this version.
    #[must_use]
    pub fn version(self, version: RootSignatureVersion) -> Self {
        Self { version, ..self }
    }

    /// With these flags.
    #[must_use]
    pub fn flags(self, flags: RootSignatureFlags) -> Self {
        Self { flags, ..self }
    }

    /// Why a device cannot take it, though D3D12 allows it.
    pub(crate) fn check_support(&self) -> Result<()> {
        let feature = self.static_samplers.iter().find_map(StaticSampler::unsupported);
        feature
            .map_or(Ok(()), |feature| Err(Error::invalid(format!("static samplers with {feature} are not supported"))))
    }

    /// With this static sampler too.
    #[must_use]
    pub fn static_sampler(mut self, sampler: StaticSampler) -> Self {
        self.static_samplers.push(sampler);
        self
    }
}

/// A checked [`RootSignatureDesc`].
#[derive(Debug)]
pub(crate) struct RootLayout {
    pub desc: RootSignatureDesc,
    entries: Vec<Entry>,
    /// A bit for each parameter that promises anything.
    promising: u64,
}

/// Some registers, and where the first comes from.
#[derive(Debug)]
struct Entry {
    range: DescriptorRange,
    visibility: ShaderVisibility,
    location: Location,
}

impl PartialEq for RootLayout {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || self.desc == other.desc
    }
}

impl RootLayout {
    pub fn new(desc: &RootSignatureDesc) -> Result<Self> {
        let (mut entries, mut words) = (Vec::new(), 0);
        let default_flags = (desc.version != RootSignatureVersion::V1_0).then_some(DescriptorFlags::empty());
        for (parameter, RootParameter { kind, ranges, visibility }) in desc.parameters.iter().enumerate() {
            words += match *kind {
                ParameterKind::Constants(count) => u64::from(count),
                ParameterKind::Buffer(_) => 2,
                ParameterKind::Table { .. } => 1,
            };
            let empty = ranges.is_empty()
                || ranges.iter().any(|range| range.count == 0)
                || *kind == ParameterKind::Constants(0);
            require!(!empty, "root parameter {parameter} is empty");
            let mut next = Some(0);
            for &range in ranges {
                let flags = range.flags.or(default_flags).filter(|_| !matches!(kind, ParameterKind::Constants(_)));
                let promises = flags
                    .map(|flags| Promises::new(flags, range.class, matches!(kind, ParameterKind::Table { .. })))
                    .transpose()
                    .map_err(|cause| Error::invalid(format!("in root parameter {parameter}, the flags {cause}")))?
                    .unwrap_or_default();
                let location = match *kind {
                    ParameterKind::Constants(_) | ParameterKind::Buffer(_) => Location::Root { parameter, promises },
                    ParameterKind::Table { samplers } => {
                        let mixed = samplers != (range.class == RegisterClass::Sampler);
                        require!(
                            !mixed,
                            "root parameter {parameter} mixes samplers with views: give them their own table"
                        );
                        let unplaced = || {
                            Error::invalid(format!(
                                "in root parameter {parameter}, a range after an unbounded one needs an offset"
                            ))
                        };
                        let offset = range.offset.or(next).ok_or_else(unplaced)?;
                        next = offset.checked_add(range.count).filter(|_| range.count != DescriptorRange::UNBOUNDED);
                        Location::Table { parameter, offset, count: range.count, promises }
                    }
                };
                entries.push(Entry { range, visibility: *visibility, location });
            }
        }
        require!(words <= MAX_WORDS, "the root signature takes {words} words; the limit is {MAX_WORDS}");
        for &StaticSampler { desc, range, visibility, .. } in &desc.static_samplers {
            check_sampler(&desc)?;
            entries.push(Entry { range, visibility, location: Location::Static(desc) });
        }
        for (index, a) in entries.iter().enumerate() {
            for b in &entries[..index] {
                let seen_together =
                    a.visibility == b.visibility || [a.visibility, b.visibility].contains(&ShaderVisibility::All);
                let (a, b) = (a.range, b.range);
                let overlap =
                    (a.class, a.space) == (b.class, b.space) && emu_core::overlap(&a.registers(), &b.registers());
                let (letter, register) = (a.class.letter(), a.register.max(b.register));
                require!(
                    !(seen_together && overlap),
                    "the root signature binds {letter}{register} of space {} twice",
                    a.space
                );
            }
        }
        let promising = entries.iter().filter(|entry| entry.location.promises() != Promises::default());
        let promising =
            promising.filter_map(|entry| entry.location.parameter()).fold(0, |bits, index| bits | 1 << index);
        Ok(Self { desc: desc.clone(), entries, promising })
    }

    pub fn promises_anything(&self, parameter: u32) -> bool {
        self.promising.checked_shr(parameter).is_some_and(|bits| bits & 1 != 0)
    }

    pub fn promises_data(&self) -> bool {
        self.entries.iter().any(|entry| entry.location.promises().data != DataPromise::Volatile)
    }

    /// Where a shader's binding comes from, or what is wrong with it.
    pub fn locate(&self, binding: &Binding, stage: Stage) -> Result<Location, &'static str> {
        if binding.indexes_heap {
            let heap = usize::from(binding.class == RegisterClass::Sampler);
            let (parameter, promises) = (self.desc.parameters.len() + heap, Promises::default());
            let flags = [
                "needs the root signature flag CBV_SRV_UAV_HEAP_DIRECTLY_INDEXED",
                "needs the root signature flag SAMPLER_HEAP_DIRECTLY_INDEXED",
            ];
            let location = Location::Table { parameter, offset: 0, count: DescriptorRange::UNBOUNDED, promises };
            return if self.desc.flags.indexed_heaps()[heap] { Ok(location) } else { Err(flags[heap]) };
        }
        let first = u64::from(binding.register);
        let holds = |Entry { range, visibility, .. }: &&Entry| {
            let sees = matches!(
                (visibility, stage),
                (ShaderVisibility::All, _)
                    | (_, Stage::Compute)
                    | (ShaderVisibility::Vertex, Stage::Vertex)
                    | (ShaderVisibility::Pixel, Stage::Pixel)
            );
            sees && (range.class, range.space) == (binding.class, binding.space) && range.registers().contains(&first)
        };
        let entry = self.entries.iter().find(holds).ok_or("the root signature does not give this stage")?;
        if first + u64::from(binding.count.unwrap_or(1)) > entry.range.registers().end {
            return Err("is longer than its range in the root signature");
        }
        match entry.location {
            Location::Table { parameter, offset, count, promises } => {
                let skipped = binding.register - entry.range.register;
                Ok(Location::Table {
                    parameter,
                    offset: offset.saturating_add(skipped),
                    count: binding.count.unwrap_or(count - skipped),
                    promises,
                })
            }
            _ if binding.count != Some(1) => Err("is an array, and so needs a descriptor table"),
            Location::Root { .. }
                if binding.counter || matches!(binding.kind, BindingKind::Typed(_) | BindingKind::Texture(..)) =>
            {
                Err("has a format or a counter, and so needs a descriptor table")
            }
            location => Ok(location),
        }
    }
}

pub(crate) fn check_sampler(desc: &SamplerDesc) -> Result<()> {
    require!(desc.max_anisotropy <= 16, "a sampler's anisotropy is at most 16, not {}", desc.max_anisotropy);
    require!(!desc.min_lod.is_nan() && !desc.max_lod.is_nan(), "a sampler's min_lod and max_lod cannot be NaN");
    let biased = (-16.0..16.0).contains(&desc.mip_lod_bias);
    require!(biased, "a sampler's mip_lod_bias lies from -16 to 16, not at {}", desc.mip_lod_bias);
    Ok(())
}
