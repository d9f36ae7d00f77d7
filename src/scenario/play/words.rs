//! D3D12's vocabulary as scenarios spell it.

use std::ops::RangeInclusive;

use bitflags::Flags;
use emu_api::{
    BarrierAccess, BarrierFlags, BarrierLayout, BarrierSync, CommandListType, Format, ResourceFlags, ResourceStates,
};

use crate::scenario::syntax::{Arg, Result};

pub(super) fn within(arg: Arg, range: RangeInclusive<u32>) -> Result<u32> {
    let value = arg.integer().ok().filter(|value| range.contains(value));
    value.ok_or_else(|| arg.expected(&format!("an integer from {} to {}", range.start(), range.end())))
}

pub(super) fn switch(arg: Arg) -> Result<bool> {
    arg.choice("setting", &[("on", true), ("off", false)])
}

pub(super) fn colour(arg: Arg) -> Result<[f32; 4]> {
    let data = arg.data()?;
    let channels: [_; 4] = data.numbers[..].try_into().map_err(|_| arg.expected("`{R, G, B, A}`"))?;
    Ok(channels.map(|number| number.to_f32()))
}

/// `W`, `WxH` or `WxHxD`.
pub(super) fn extent(arg: Arg) -> Result<Vec<u32>> {
    let sides: Result<Vec<u32>> = arg.text.split(['x', 'X', '×']).map(|side| arg.part(side).integer()).collect();
    sides.ok().filter(|sides| sides.len() <= 3).ok_or_else(|| arg.expected("a size such as `256x256`"))
}

pub(super) fn format(arg: Arg) -> Result<Format> {
    let unknown =
        || arg.without_prefix(&["DXGI_FORMAT_"]).unknown("format", Format::ALL.iter().map(|format| format.name()));
    Format::from_name(arg.text).ok_or_else(unknown)
}

pub(super) fn list_type(arg: Arg) -> Result<CommandListType> {
    use CommandListType::*;
    let types = [("direct", Direct), ("compute", Compute), ("copy", Copy), ("bundle", Bundle)];
    arg.without_prefix(&["D3D12_COMMAND_LIST_TYPE_"]).choice("type", &types)
}

pub(super) fn resource_flags(arg: Arg) -> Result<ResourceFlags> {
    let short = [
        ("rt", ResourceFlags::ALLOW_RENDER_TARGET),
        ("ds", ResourceFlags::ALLOW_DEPTH_STENCIL),
        ("uav", ResourceFlags::ALLOW_UNORDERED_ACCESS),
        ("simultaneous", ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS),
        ("no_srv", ResourceFlags::DENY_SHADER_RESOURCE),
        ("none", ResourceFlags::empty()),
    ];
    let flag = |item: Arg| {
        item.choice("flag", &short).or_else(|unknown| flags(item, "", "D3D12_RESOURCE_FLAG_").or(Err(unknown)))
    };
    arg.split(',').flat_map(|item| item.split('|')).map(flag).collect()
}

pub(super) fn states(arg: Arg) -> Result<ResourceStates> {
    flags(arg, "state", "D3D12_RESOURCE_STATE_")
}

pub(super) fn split_flags(arg: Arg) -> Result<BarrierFlags> {
    flags(arg, "flag", "D3D12_RESOURCE_BARRIER_FLAG_")
}

pub(super) fn sync(arg: Arg) -> Result<BarrierSync> {
    flags(arg, "sync", "D3D12_BARRIER_SYNC_")
}

pub(super) fn access(arg: Arg) -> Result<BarrierAccess> {
    flags(arg, "access", "D3D12_BARRIER_ACCESS_")
}

pub(super) fn layout(arg: Arg) -> Result<BarrierLayout> {
    let name = arg.without_prefix(&["D3D12_BARRIER_LAYOUT_"]);
    let unknown = || name.unknown("layout", BarrierLayout::ALL.iter().map(|layout| layout.name()));
    BarrierLayout::from_name(&name.text.to_ascii_uppercase()).ok_or_else(unknown)
}

/// `BEFORE->AFTER`.
pub(super) fn change<T>(arg: Arg, read: fn(Arg) -> Result<T>) -> Result<(T, T)> {
    let (before, after) = arg.split_once("->").ok_or_else(|| arg.expected("`BEFORE->AFTER`"))?;
    Ok((read(before)?, read(after)?))
}

/// Names or numbers with `|` between them.
fn flags<F: Flags<Bits = u32>>(arg: Arg, what: &str, prefix: &str) -> Result<F> {
    let bits = |item: Arg| {
        let name = item.without_prefix(&[prefix]);
        match F::FLAGS.iter().find(|flag| name.is(flag.name())) {
            Some(flag) => Ok(flag.value().bits()),
            None if name.text.starts_with(|c: char| c.is_ascii_digit()) => name.integer(),
            None => Err(name.unknown(what, F::FLAGS.iter().map(|flag| flag.name()))),
        }
    };
    arg.split('|').try_fold(0, |all, item| Ok(all | bits(item)?)).map(F::from_bits_retain)
}
