//! HLSL's root-signature language.

use std::str::FromStr;

use emu_core::{AddressMode, ComparisonFunc};
use emu_shaders::RegisterClass;

use super::promises::DescriptorFlags;
use super::static_sampler::filter;
use super::{DescriptorRange, RootParameter, RootSignatureDesc, RootSignatureFlags, ShaderVisibility, StaticSampler};
use crate::common::error::Error;

type Parsed<T> = Result<T, String>;

/// Reads the text of a `[RootSignature]` attribute, as version 1.0: what names no `flags` is volatile.
impl FromStr for RootSignatureDesc {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        parse(&text.to_ascii_lowercase()).map_err(|cause| Error::invalid(format!("root signature: {cause}")))
    }
}

fn parse(text: &str) -> Parsed<RootSignatureDesc> {
    let mut desc = RootSignatureDesc::default();
    for item in split(text)? {
        let mut clause = Clause::new(item)?;
        let visibility = match clause.take("visibility").map(|name| name.trim_start_matches("shader_visibility_")) {
            None | Some("all") => ShaderVisibility::All,
            Some("geometry") => ShaderVisibility::Geometry,
            Some("hull") => ShaderVisibility::Hull,
            Some("domain") => ShaderVisibility::Domain,
            Some("amplification") => ShaderVisibility::Amplification,
            Some("mesh") => ShaderVisibility::Mesh,
            Some("vertex") => ShaderVisibility::Vertex,
            Some("pixel") => ShaderVisibility::Pixel,
            Some(other) => return Err(format!("`{other}` is no shader visibility")),
        };
        let parameter = match clause.name {
            "rootflags" => {
                let names = clause.arguments.iter().flat_map(|list| list.split('|'));
                desc.flags
                    .extend(names.filter_map(|name| RootSignatureFlags::from_name(&name.trim().to_ascii_uppercase())));
                continue;
            }
            "staticsampler" => {
                let sampler = sampler(&mut clause)?;
                desc.static_samplers.push(sampler.space(clause.space()?).visibility(visibility));
                clause.finish()?;
                continue;
            }
            "rootconstants" => {
                let count = clause.number("num32bitconstants")?.ok_or("RootConstants needs num32BitConstants")?;
                RootParameter::constants(clause.register('b')?, count).space(clause.space()?)
            }
            "descriptortable" => {
                RootParameter::table(clause.arguments.drain(..).map(range).collect::<Parsed<Vec<_>>>()?)
            }
            "sampler" => return Err("a Sampler stands inside a DescriptorTable".into()),
            _ => {
                let class = clause.class()?;
                let parameter = RootParameter::buffer(class, clause.register(class.letter())?).space(clause.space()?);
                clause.flags()?.into_iter().fold(parameter, RootParameter::flags)
            }
        };
        clause.finish()?;
        desc.parameters.push(parameter.visibility(visibility));
    }
    Ok(desc)
}

fn range(text: &str) -> Parsed<DescriptorRange> {
    let mut clause = Clause::new(text)?;
    let class = clause.class()?;
    let count = match clause.take("numdescriptors") {
        Some("unbounded") => DescriptorRange::UNBOUNDED,
        count => count.map_or(Ok(1), number)?,
    };
    let mut range = DescriptorRange::new(class, clause.register(class.letter())?, count).space(clause.space()?);
    range.offset =
        clause.take("offset").filter(|&offset| offset != "descriptor_range_offset_append").map(number).transpose()?;
    range.flags = clause.flags()?;
    clause.finish().map(|()| range)
}

fn sampler(clause: &mut Clause) -> Parsed<StaticSampler> {
    let name = clause.take("filter").unwrap_or("filter_anisotropic");
    let unknown = || format!("the filter `{name}` is not supported");
    let (mut axes, mut bits) = (0, filter::MIN_LINEAR | filter::MAG_LINEAR | filter::MIP_LINEAR);
    for word in name.strip_prefix("filter_").ok_or_else(unknown)?.split('_') {
        match word {
            "comparison" => bits |= filter::COMPARISON,
            "min" => axes |= filter::MIN_LINEAR,
            "mag" => axes |= filter::MAG_LINEAR,
            "mip" => axes |= filter::MIP_LINEAR,
            "point" => bits &= !std::mem::take(&mut axes),
            "linear" => axes = 0,
            "anisotropic" => (axes, bits) = (0, bits | filter::ANISOTROPIC),
            _ => return Err(unknown()),
        }
    }
    let anisotropy = clause.number("maxanisotropy")?.unwrap_or(16);
    let comparison =
        clause.choice("comparisonfunc", "comparison_", &ComparisonFunc::NAMES)?.unwrap_or(ComparisonFunc::LessEqual);
    let mut address = |key| {
        Ok::<_, String>(clause.choice(key, "texture_address_", &AddressMode::NAMES)?.unwrap_or(AddressMode::Wrap) as u32)
    };
    let (u, v, w) = (address("addressu")?, address("addressv")?, address("addressw")?);
    let borders = [
        ("transparent_black", 0),
        ("opaque_black", 1),
        ("opaque_white", 2),
        ("opaque_black_uint", 3),
        ("opaque_white_uint", 4),
    ];
    let border = clause.choice("bordercolor", "static_border_color_", &borders)?.unwrap_or(2);
    let mut level = |key, default| {
        clause.take(key).map_or(Ok(default), |text| number(text.trim_end_matches('f'))).map(f32::to_bits)
    };
    let words = [
        bits,
        u,
        v,
        w,
        level("miplodbias", 0.0)?,
        anisotropy,
        comparison as u32,
        border,
        level("minlod", 0.0)?,
        level("maxlod", f32::MAX)?,
    ];
    StaticSampler::from_words(clause.register('s')?, words).ok_or_else(unknown)
}

fn number<T: FromStr>(text: &str) -> Parsed<T> {
    text.parse().map_err(|_| format!("`{text}` is not a number that fits here"))
}

/// Cuts at the commas outside parentheses.
fn split(text: &str) -> Parsed<Vec<&str>> {
    let mut depth = 0i64;
    let at_comma = |c: char| {
        depth += i64::from(c == '(') - i64::from(c == ')');
        c == ',' && depth == 0
    };
    let items = text.split(at_comma).map(str::trim).filter(|item| !item.is_empty()).collect();
    if depth == 0 { Ok(items) } else { Err("its parentheses do not match".into()) }
}

/// `name(arguments)`, with the arguments that have not been taken yet.
struct Clause<'a> {
    name: &'a str,
    arguments: Vec<&'a str>,
}

impl<'a> Clause<'a> {
    fn new(text: &'a str) -> Parsed<Self> {
        let parts = text.strip_suffix(')').and_then(|text| text.split_once('('));
        let (name, arguments) = parts.ok_or_else(|| format!("`{text}` is not of the form Name(arguments)"))?;
        Ok(Self { name: name.trim(), arguments: split(arguments)? })
    }

    fn take_with<T>(&mut self, read: impl Fn(&'a str) -> Option<T>) -> Option<T> {
        let position = self.arguments.iter().position(|&argument| read(argument).is_some())?;
        read(self.arguments.remove(position))
    }

    fn take(&mut self, key: &str) -> Option<&'a str> {
        self.take_with(|argument| Some(argument.strip_prefix(key)?.trim_start().strip_prefix('=')?.trim()))
    }

    fn number(&mut self, key: &str) -> Parsed<Option<u32>> {
        self.take(key).map(number).transpose()
    }

    fn space(&mut self) -> Parsed<u32> {
        Ok(self.number("space")?.unwrap_or(0))
    }

    fn flags(&mut self) -> Parsed<Option<DescriptorFlags>> {
        let flag = |name: &str| match name.trim() {
            "0" => Ok(DescriptorFlags::empty()),
            name => DescriptorFlags::from_name(&name.to_ascii_uppercase()).ok_or(format!("`{name}` is no flag")),
        };
        self.take("flags").map(|text| text.split('|').map(flag).collect()).transpose()
    }

    fn choice<T: Copy>(&mut self, key: &str, prefix: &str, choices: &[(&str, T)]) -> Parsed<Option<T>> {
        let Some(text) = self.take(key) else { return Ok(None) };
        let found = choices.iter().find(|(name, _)| text.strip_prefix(prefix) == Some(name));
        found.map(|&(_, value)| Some(value)).ok_or_else(|| format!("`{text}` is no value of `{key}`"))
    }

    fn register(&mut self, letter: char) -> Parsed<u32> {
        let register = self.take_with(|argument| argument.strip_prefix(letter)?.parse().ok());
        register.ok_or_else(|| format!("`{}` needs a register such as {letter}0", self.name))
    }

    fn class(&self) -> Parsed<RegisterClass> {
        match self.name {
            "cbv" => Ok(RegisterClass::ConstantBuffer),
            "srv" => Ok(RegisterClass::ShaderResource),
            "uav" => Ok(RegisterClass::UnorderedAccess),
            "sampler" => Ok(RegisterClass::Sampler),
            other => Err(format!("`{other}` is not a clause that can stand here")),
        }
    }

    fn finish(mut self) -> Parsed<()> {
        self.take("flags");
        self.arguments.first().map_or(Ok(()), |stray| Err(format!("`{}` does not take `{stray}`", self.name)))
    }
}

#[cfg(test)]
mod tests {
    use emu_core::{Filter, SamplerDesc};

    use super::*;

    #[test]
    fn every_clause_is_read() {
        let parsed: RootSignatureDesc = "RootFlags(ALLOW_INPUT_ASSEMBLER_INPUT_LAYOUT | DENY_HULL_SHADER_ROOT_ACCESS),
            CBV(b1, space = 2, flags = DATA_STATIC, visibility = SHADER_VISIBILITY_VERTEX), UAV(u3),
            DescriptorTable(SRV(t0, numDescriptors = unbounded, space = 1), UAV(u0, offset = 4), visibility = SHADER_VISIBILITY_PIXEL),
            StaticSampler(s1, filter = FILTER_COMPARISON_MIN_MAG_LINEAR_MIP_POINT, addressU = TEXTURE_ADDRESS_CLAMP,
                comparisonFunc = COMPARISON_GREATER_EQUAL, maxLOD = 4.0f),"
            .parse()
            .unwrap();
        let mut sampler = SamplerDesc::default();
        (sampler.mip_filter, sampler.address[0]) = (Filter::Point, AddressMode::Clamp);
        (sampler.comparison, sampler.max_lod, sampler.border_color) =
            (Some(ComparisonFunc::GreaterEqual), 4.0, [1.0; 4]);
        let ranges =
            [DescriptorRange::srv(0, DescriptorRange::UNBOUNDED).space(1), DescriptorRange::uav(0, 1).offset(4)];
        let built = RootSignatureDesc::new([
            RootParameter::cbv(1).space(2).flags(DescriptorFlags::DATA_STATIC).visibility(ShaderVisibility::Vertex),
            RootParameter::uav(3),
            RootParameter::table(ranges).visibility(ShaderVisibility::Pixel),
        ]);
        assert_eq!(parsed, built.static_sampler(StaticSampler::new(1, sampler)));
    }

    #[test]
    fn mistakes_are_named() {
        for (text, message) in [
            ("CBV(t0)", "needs a register such as b0"),
            ("CBV(b0", "parentheses"),
            ("SRV(t0, size = 3)", "does not take `size = 3`"),
            ("RootConstants(b0)", "needs num32BitConstants"),
            ("StaticSampler(s0, filter = FILTER_MINIMUM_ANISOTROPIC)", "not supported"),
            ("Table(SRV(t0))", "`table` is not a clause"),
        ] {
            let error = text.parse::<RootSignatureDesc>().unwrap_err().to_string();
            assert!(error.contains(message), "{text}: {error}");
        }
    }
}
