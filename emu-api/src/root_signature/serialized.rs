//! Root signatures as D3D12 serialises them: the `RTS0` part of a container.

use emu_shaders::RegisterClass::{self, ConstantBuffer, Sampler, ShaderResource, UnorderedAccess};
use emu_shaders::{Container, Part};

use super::{
    DescriptorFlags, DescriptorRange, ParameterKind, RootLayout, RootParameter, RootSignatureDesc, RootSignatureFlags,
    RootSignatureVersion, ShaderVisibility, StaticSampler,
};
use crate::common::error::{Error, Result};

const PART: &str = "RTS0";
const HEADER_WORDS: usize = 6;
const APPEND: u32 = u32::MAX;
/// Of parameters, of ranges and of static samplers. D3D12 allows 64, any number, and 2,032.
const MOST_ENTRIES: u32 = 4096;

// By D3D12's numbers, which start at 0, 2, 0 and 1.
const RANGE_TYPES: [RegisterClass; 4] = [ShaderResource, UnorderedAccess, ConstantBuffer, Sampler];
const DESCRIPTOR_TYPES: [RegisterClass; 3] = [ConstantBuffer, ShaderResource, UnorderedAccess];
const VISIBILITIES: [ShaderVisibility; 8] = {
    use ShaderVisibility::*;
    [All, Vertex, Hull, Domain, Geometry, Pixel, Amplification, Mesh]
};
const VERSIONS: [RootSignatureVersion; 3] =
    [RootSignatureVersion::V1_0, RootSignatureVersion::V1_1, RootSignatureVersion::V1_2];

type Parsed<T> = std::result::Result<T, String>;

fn number_of<T: PartialEq>(table: &[T], item: T) -> u32 {
    table.iter().position(|known| *known == item).unwrap_or(0) as u32
}

fn numbered<T: Copy>(table: &[T], first: u32, number: u32, what: &str) -> Parsed<T> {
    table.get(number.wrapping_sub(first) as usize).copied().ok_or_else(|| format!("{number} is no {what}"))
}

impl RootSignatureDesc {
    /// The container that D3D12 would write. If it has version 1.0 but names flags, that has version 1.1.
    ///
    /// ```
    /// # use emu_api::*;
    /// let desc = RootSignatureDesc::new([RootParameter::cbv(0)]).version(RootSignatureVersion::V1_1);
    /// assert_eq!(RootSignatureDesc::deserialize(&desc.serialize()?)?, desc);
    /// # Ok::<(), Error>(())
    /// ```
    #[doc(alias = "D3D12SerializeRootSignature", alias = "D3D12SerializeVersionedRootSignature")]
    pub fn serialize(&self) -> Result<Vec<u8>> {
        RootLayout::new(self)?;
        let names_flags =
            self.parameters.iter().flat_map(|parameter| &parameter.ranges).any(|range| range.flags.is_some());
        let version = number_of(&VERSIONS, self.version).max(names_flags.into()) + 1;
        let (mut table, mut payloads) = (Vec::new(), Vec::new());
        let offset = |payloads: &Vec<u32>| 4 * (HEADER_WORDS + 3 * self.parameters.len() + payloads.len()) as u32;
        for RootParameter { kind, ranges, visibility } in &self.parameters {
            let (start, flags) = (offset(&payloads), |range| (version > 1).then(|| self.flags_of(*kind, range).bits()));
            let (number, first) = (kind_number(*kind), &ranges[0]);
            table.extend([number, *visibility as u32, start]);
            match *kind {
                ParameterKind::Constants(count) => payloads.extend([first.register, first.space, count]),
                ParameterKind::Buffer(_) => {
                    payloads.extend([first.register, first.space].into_iter().chain(flags(first)))
                }
                ParameterKind::Table { .. } => {
                    payloads.extend([ranges.len() as u32, start + 8]);
                    for range in ranges {
                        payloads.extend([
                            number_of(&RANGE_TYPES, range.class),
                            range.count,
                            range.register,
                            range.space,
                        ]);
                        payloads.extend(flags(range).into_iter().chain([range.offset.unwrap_or(APPEND)]));
                    }
                }
            }
        }
        let counts = [self.parameters.len(), self.static_samplers.len()].map(|count| count as u32);
        let header = [version, counts[0], 4 * HEADER_WORDS as u32, counts[1], offset(&payloads), self.flags.bits()];
        for sampler in &self.static_samplers {
            payloads.extend(
                sampler
                    .words()
                    .ok_or_else(|| Error::invalid("a static sampler's border is black, white or transparent"))?,
            );
            payloads.extend([sampler.range.register, sampler.range.space, sampler.visibility as u32]);
            payloads.extend((version > 2).then_some(sampler.flags));
        }
        let bytes: Vec<u8> = [&header[..], &table, &payloads].concat().into_iter().flat_map(u32::to_le_bytes).collect();
        Ok(Container::write(&[Part { name: PART, bytes: &bytes }]))
    }

    fn flags_of(&self, kind: ParameterKind, range: &DescriptorRange) -> DescriptorFlags {
        range.flags.unwrap_or(match (kind, range.class) {
            _ if self.version != RootSignatureVersion::V1_0 => DescriptorFlags::empty(),
            (_, Sampler) => DescriptorFlags::DESCRIPTORS_VOLATILE,
            (ParameterKind::Table { .. }, _) => DescriptorFlags::DESCRIPTORS_VOLATILE | DescriptorFlags::DATA_VOLATILE,
            _ => DescriptorFlags::DATA_VOLATILE,
        })
    }

    /// Reads the root signature in a container, which may be a shader's.
    #[doc(alias = "D3D12CreateRootSignatureDeserializer", alias = "D3D12CreateVersionedRootSignatureDeserializer")]
    pub fn deserialize(container: &[u8]) -> Result<Self> {
        let part = Container::parse(container).map_err(Error::invalid)?.first_of(&[PART]);
        Self::from_part(
            part.ok_or_else(|| Error::invalid("the container holds no root signature: it has no RTS0 part"))?.bytes,
        )
    }

    pub(crate) fn from_part(bytes: &[u8]) -> Result<Self> {
        read(Part { name: PART, bytes }).map_err(|cause| Error::invalid(format!("serialised root signature: {cause}")))
    }
}

fn kind_number(kind: ParameterKind) -> u32 {
    match kind {
        ParameterKind::Table { .. } => 0,
        ParameterKind::Constants(_) => 1,
        ParameterKind::Buffer(class) => 2 + number_of(&DESCRIPTOR_TYPES, class),
    }
}

/// The offset in bytes of each entry of a list.
fn entries(count: u32, first: u32, words_each: usize) -> Parsed<impl Iterator<Item = usize>> {
    if count > MOST_ENTRIES {
        return Err(format!("a list has {count} entries; the limit is {MOST_ENTRIES}"));
    }
    Ok((0..count as usize).map(move |index| (first as usize).saturating_add(4 * words_each * index)))
}

fn read(part: Part) -> Parsed<RootSignatureDesc> {
    let [number, parameter_count, first_parameter, sampler_count, first_sampler, flags] = part.words(0)?;
    let mut desc = RootSignatureDesc::default()
        .version(numbered(&VERSIONS, 1, number, "version")?)
        .flags(RootSignatureFlags::from_bits_retain(flags));
    let mut ranges = 0;
    for at in entries(parameter_count, first_parameter, 3)? {
        let [kind, visibility, payload] = part.words(at)?;
        let parameter = read_parameter(part, kind, payload as usize, number > 1)?;
        ranges += parameter.ranges.len();
        if ranges > MOST_ENTRIES as usize {
            return Err(format!("there are more than {MOST_ENTRIES} ranges"));
        }
        desc.parameters.push(parameter.visibility(numbered(&VISIBILITIES, 0, visibility, "shader visibility")?));
    }
    for at in entries(sampler_count, first_sampler, 13 + usize::from(number > 2))? {
        let (words, [register, space, visibility]) = (part.words(at)?, part.words(at + 40)?);
        let mut sampler = StaticSampler::from_words(register, words)
            .ok_or_else(|| format!("the static sampler s{register} has an unknown value"))?;
        [sampler.flags] = if number > 2 { part.words(at + 52)? } else { [0] };
        desc.static_samplers.push(sampler.space(space).visibility(numbered(
            &VISIBILITIES,
            0,
            visibility,
            "shader visibility",
        )?));
    }
    Ok(desc)
}

fn read_parameter(part: Part, kind: u32, at: usize, has_flags: bool) -> Parsed<RootParameter> {
    let flags_at = |at| {
        Ok::<_, String>(
            Some(if has_flags { part.words::<1>(at)?[0] } else { 0 })
                .filter(|&bits| bits != 0)
                .map(DescriptorFlags::from_bits_retain),
        )
    };
    let [first, second] = part.words(at)?;
    Ok(match kind {
        0 => {
            let range = |at| {
                let ([class, count, register, space], [offset]) =
                    (part.words(at)?, part.words(at + if has_flags { 20 } else { 16 })?);
                let class = numbered(&RANGE_TYPES, 0, class, "type of range")?;
                Ok(DescriptorRange {
                    class,
                    register,
                    count,
                    space,
                    offset: (offset != APPEND).then_some(offset),
                    flags: flags_at(at + 16)?,
                })
            };
            RootParameter::table(
                entries(first, second, 5 + usize::from(has_flags))?.map(range).collect::<Parsed<Vec<_>>>()?,
            )
        }
        1 => RootParameter::constants(first, part.words::<1>(at + 8)?[0]).space(second),
        _ => {
            let parameter =
                RootParameter::buffer(numbered(&DESCRIPTOR_TYPES, 2, kind, "type of parameter")?, first).space(second);
            flags_at(at + 8)?.into_iter().fold(parameter, RootParameter::flags)
        }
    })
}
