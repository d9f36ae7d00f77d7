//! The options of `sampler` and `graphics`: fixed-function state.

use emu_api::{
    AddressMode, Blend, BlendDesc, BlendEquation, BlendOp, ColorWrites, ComparisonFunc, CullMode, DepthStencilDesc,
    Filter, Format, InputElement, PrimitiveTopology, RasterizerDesc, SamplerDesc, StencilFace, StencilOp,
    StreamOutputDesc, StreamOutputEntry, TargetBlend,
};

use super::words::{self, switch};
use crate::scenario::syntax::{Arg, Args, Result};

pub(super) fn sampler(args: &Args) -> Result<SamplerDesc> {
    let filter = |arg: Arg| arg.choice("filter", &[("linear", Filter::Linear), ("point", Filter::Point)]);
    let mut desc = SamplerDesc::new(args.or("filter", Filter::Linear, filter)?, AddressMode::Wrap);
    desc.mip_filter = args.or("mip_filter", desc.mip_filter, filter)?;
    if let Some(modes) = args.option("address") {
        if modes.split(',').count() > desc.address.len() {
            return Err(modes.expected("at most three modes, for u, v and w"));
        }
        for (axis, mode) in modes.split(',').enumerate() {
            desc.address[axis..].fill(address_mode(mode)?);
        }
    }
    desc.comparison = args.option("compare").map(comparison).transpose()?;
    desc.border_color = args.or("border", desc.border_color, words::colour)?;
    desc.mip_lod_bias = args.or("lod_bias", desc.mip_lod_bias, Arg::float)?;
    desc.min_lod = args.or("min_lod", desc.min_lod, Arg::float)?;
    desc.max_lod = args.or("max_lod", desc.max_lod, Arg::float)?;
    desc.max_anisotropy = args.or("anisotropy", 1, |arg| words::within(arg, 1..=16))?;
    Ok(desc)
}

fn address_mode(arg: Arg) -> Result<AddressMode> {
    arg.without_prefix(&["D3D12_TEXTURE_ADDRESS_MODE_"]).choice("address mode", &AddressMode::NAMES)
}

fn comparison(arg: Arg) -> Result<ComparisonFunc> {
    arg.without_prefix(&["D3D12_COMPARISON_FUNC_"]).choice("comparison", &ComparisonFunc::NAMES)
}

pub(super) fn topology(arg: Arg) -> Result<PrimitiveTopology> {
    use PrimitiveTopology::*;
    #[rustfmt::skip]
    let topologies = [
        ("triangles", TriangleList), ("strip", TriangleStrip), ("lines", LineList), ("line_strip", LineStrip),
        ("points", PointList),
    ];
    arg.choice("topology", &topologies)
}

pub(super) fn rasterizer(args: &Args) -> Result<RasterizerDesc> {
    let mut desc = RasterizerDesc::default();
    let modes = [("none", CullMode::None), ("back", CullMode::Back), ("front", CullMode::Front)];
    desc.cull_mode = args.or("cull", CullMode::None, |arg| arg.choice("cull mode", &modes))?;
    desc.front_counter_clockwise =
        args.or("front", false, |arg| arg.choice("winding", &[("cw", false), ("ccw", true)]))?;
    desc.depth_clip_enable = args.or("depth_clip", true, switch)?;
    if let Some(bias) = args.option("depth_bias") {
        for (index, part) in bias.split(',').enumerate() {
            match index {
                0 => desc.depth_bias = part.integer()?,
                1 => desc.slope_scaled_depth_bias = part.float()?,
                2 => desc.depth_bias_clamp = part.float()?,
                _ => return Err(bias.expected("`UNITS[,SLOPE[,CLAMP]]`")),
            }
        }
    }
    Ok(desc)
}

pub(super) fn depth_stencil(args: &Args) -> Result<DepthStencilDesc> {
    let func = args.or("depth_func", ComparisonFunc::Less, comparison)?;
    let off = DepthStencilDesc::default();
    let modes = [("off", off), ("test", DepthStencilDesc::test(func)), ("write", DepthStencilDesc::write(func))];
    let mut desc = args.or("depth", off, |arg| arg.choice("depth mode", &modes))?;
    desc.stencil_enable = args.option("stencil").or(args.option("stencil_back")).is_some();
    desc.front_face = args.or("stencil", desc.front_face, stencil_face)?;
    desc.back_face = args.or("stencil_back", desc.front_face, stencil_face)?;
    [desc.stencil_read_mask, desc.stencil_write_mask] =
        args.or("stencil_masks", [0xFF; 2], |arg| arg.tuple("READ,WRITE", Arg::integer))?;
    Ok(desc)
}

fn stencil_face(arg: Arg) -> Result<StencilFace> {
    use StencilOp::*;
    #[rustfmt::skip]
    let operations = [
        ("keep", Keep), ("zero", Zero), ("replace", Replace), ("incr_sat", IncrSat), ("decr_sat", DecrSat),
        ("invert", Invert), ("incr", Incr), ("decr", Decr),
    ];
    let mut face = StencilFace::default();
    for (index, part) in arg.split(',').enumerate() {
        let operation = || part.without_prefix(&["D3D12_STENCIL_OP_"]).choice("stencil operation", &operations);
        match index {
            0 => face.func = comparison(part)?,
            1 => face.pass = operation()?,
            2 => face.fail = operation()?,
            3 => face.depth_fail = operation()?,
            _ => return Err(arg.expected("`FUNC[,PASS[,FAIL[,DEPTH_FAIL]]]`")),
        }
    }
    Ok(face)
}

pub(super) fn blend(args: &Args) -> Result<BlendDesc> {
    let mut target = args.or("blend", TargetBlend::OFF, |arg| {
        if !arg.text.contains(',') {
            return arg.choice(
                "blend",
                &[("off", TargetBlend::OFF), ("alpha", TargetBlend::ALPHA), ("add", TargetBlend::ADD)],
            );
        }
        let color = equation(arg)?;
        Ok(TargetBlend::new(
            color,
            BlendEquation { src: for_alpha(color.src), dest: for_alpha(color.dest), op: color.op },
        ))
    })?;
    target.alpha = args.or("blend_alpha", target.alpha, equation)?;
    target.write_mask = args.or("write_mask", ColorWrites::ALL, write_mask)?;
    let mut desc = BlendDesc::from(target);
    desc.alpha_to_coverage = args.or("alpha_to_coverage", false, switch)?;
    Ok(desc)
}

/// D3D12 allows no colour factor in the alpha equation.
fn for_alpha(factor: Blend) -> Blend {
    use Blend::*;
    match factor {
        SrcColor => SrcAlpha,
        InvSrcColor => InvSrcAlpha,
        DestColor => DestAlpha,
        InvDestColor => InvDestAlpha,
        Src1Color => Src1Alpha,
        InvSrc1Color => InvSrc1Alpha,
        other => other,
    }
}

fn equation(arg: Arg) -> Result<BlendEquation> {
    use {Blend::*, BlendOp::*};
    #[rustfmt::skip]
    let factors = [
        ("zero", Zero), ("one", One), ("src_color", SrcColor), ("inv_src_color", InvSrcColor), ("src_alpha", SrcAlpha),
        ("inv_src_alpha", InvSrcAlpha), ("dest_alpha", DestAlpha), ("inv_dest_alpha", InvDestAlpha),
        ("dest_color", DestColor), ("inv_dest_color", InvDestColor), ("src_alpha_sat", SrcAlphaSat),
        ("blend_factor", BlendFactor), ("inv_blend_factor", InvBlendFactor), ("src1_color", Src1Color),
        ("inv_src1_color", InvSrc1Color), ("src1_alpha", Src1Alpha), ("inv_src1_alpha", InvSrc1Alpha),
    ];
    let operations = [("add", Add), ("subtract", Subtract), ("rev_subtract", RevSubtract), ("min", Min), ("max", Max)];
    let factor = |arg: Arg| arg.without_prefix(&["D3D12_BLEND_"]).choice("blend factor", &factors);
    match arg.split(',').collect::<Vec<_>>()[..] {
        [src, dest] => Ok(BlendEquation::add(factor(src)?, factor(dest)?)),
        [src, dest, op] => {
            let op = op.without_prefix(&["D3D12_BLEND_OP_"]).choice("blend operation", &operations)?;
            Ok(BlendEquation { src: factor(src)?, dest: factor(dest)?, op })
        }
        _ => Err(arg.expected("`SOURCE,DESTINATION[,OPERATION]`")),
    }
}

fn write_mask(arg: Arg) -> Result<ColorWrites> {
    let letters = if arg.is("none") { "" } else { arg.text };
    let channel =
        |letter: char| "rgba".find(letter.to_ascii_lowercase()).map(|bit| ColorWrites::from_bits_retain(1 << bit));
    letters.chars().map(channel).collect::<Option<_>>().ok_or_else(|| arg.expected("letters of `rgba`, or `none`"))
}

/// `SEMANTIC:TYPE[:SLOT][:instance],…`, each element packed after the last in its slot.
pub(super) fn input_layout(arg: Arg) -> Result<Vec<InputElement>> {
    let element = |item: Arg| {
        let mut parts = item.split(':');
        let (Some(name), Some(kind)) = (parts.next(), parts.next()) else {
            return Err(item.expected("`SEMANTIC:TYPE`"));
        };
        let (name, index) = semantic(name)?;
        let mut element = InputElement::new(name, index, vertex_format(kind)?);
        for part in parts {
            if part.is("instance") {
                element.instance_step_rate = Some(1);
            } else {
                element.input_slot = words::within(part, 0..=31).map_err(|_| part.expected("a slot or `instance`"))?;
            }
        }
        Ok(element)
    };
    arg.split(',').map(element).collect()
}

fn vertex_format(arg: Arg) -> Result<Format> {
    use Format::*;
    #[rustfmt::skip]
    let types = [
        ("float", R32Float), ("float2", R32G32Float), ("float3", R32G32B32Float), ("float4", R32G32B32A32Float),
        ("uint", R32Uint), ("uint2", R32G32Uint), ("uint3", R32G32B32Uint), ("uint4", R32G32B32A32Uint),
        ("int", R32Sint), ("int2", R32G32Sint), ("int3", R32G32B32Sint), ("int4", R32G32B32A32Sint),
    ];
    if arg.text.contains('_') { words::format(arg) } else { arg.choice("vertex type", &types) }
}

/// `SEMANTIC:COMPONENTS[:SLOT],…`.
pub(super) fn stream_output(arg: Arg, rasterize: bool) -> Result<StreamOutputDesc> {
    let mut desc = StreamOutputDesc::default();
    desc.rasterize = rasterize;
    for item in arg.split(',') {
        let (name, components, slot) = match item.split(':').collect::<Vec<_>>()[..] {
            [name, components] => (name, components, 0),
            [name, components, slot] => (name, components, words::within(slot, 0..=3)?),
            _ => return Err(item.expected("`SEMANTIC:COMPONENTS[:SLOT]`")),
        };
        let (name, index) = semantic(name)?;
        let mut entry = StreamOutputEntry::new(name, index, words::within(components, 1..=4)?);
        entry.output_slot = slot;
        desc.strides[slot as usize] += 4 * entry.component_count;
        desc.entries.push(entry);
    }
    Ok(desc)
}

fn semantic<'a>(arg: Arg<'a>) -> Result<(&'a str, u32)> {
    let (name, index) = arg.text.split_at(arg.text.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    Ok((name, if index.is_empty() { 0 } else { arg.part(index).integer()? }))
}
