//! Barriers and fixes as scenario statements.

use emu_api::{ALL_SUBRESOURCES, BarrierKind, Fix, ResourceInfo, SubresourceRange};

/// The statement that records `barrier`.
pub(crate) fn barrier(barrier: &BarrierKind) -> String {
    let optional = |resource: &Option<ResourceInfo>| resource.as_ref().map_or("null".into(), written);
    match barrier {
        BarrierKind::Transition { resource, subresource, before, after, flags } => {
            let halves: String =
                flags.iter_names().map(|(flag, _)| format!(" {}", flag.to_ascii_lowercase())).collect();
            let is_back_buffer = resource.name() != name(resource);
            let [before, after] = [before, after]
                .map(|state| if is_back_buffer && state.is_empty() { "PRESENT".into() } else { state.to_string() });
            format!("transition {} {before} -> {after}{halves}", view(resource, *subresource))
        }
        BarrierKind::Uav { resource } => format!("uav_barrier {}", optional(resource)),
        BarrierKind::Aliasing { before, after } => format!("alias_barrier {} -> {}", optional(before), optional(after)),
        BarrierKind::Global { sync, access } => {
            format!("barrier global {} {}", change("sync", sync), change("access", access))
        }
        BarrierKind::Buffer { resource, sync, access } => {
            format!("barrier {} {} {}", written(resource), change("sync", sync), change("access", access))
        }
        BarrierKind::Texture { resource, subresources, sync, access, layout, discard } => {
            let (sync, access) = (change("sync", sync), change("access", access));
            let layout = change("layout", &(layout.0.name(), layout.1.name()));
            format!(
                "barrier {} {sync} {access} {layout}{}",
                range(resource, subresources),
                if *discard { " discard" } else { "" }
            )
        }
        other => other.to_string(),
    }
}

/// What to do, in words, and the statements to do it with.
pub(crate) fn fix(fix: &Fix, is_at_command: bool) -> (String, Vec<String>) {
    match fix {
        Fix::Insert(barriers) | Fix::InsertEarlier(barriers) => {
            let these = if barriers.len() == 1 { "this barrier" } else { "these barriers" };
            let is_here = is_at_command && matches!(fix, Fix::Insert(_));
            let place = if is_here { "" } else { " at the end of the last list that uses the resource" };
            (format!("add {these}{place}"), barriers.iter().map(barrier).collect())
        }
        Fix::Replace(better) => ("change the barrier".into(), vec![barrier(better)]),
        Fix::Remove => ("delete it".into(), Vec::new()),
        Fix::Wait { waiter, signaller, .. } => {
            let [waiter, signaller] = [waiter, signaller].map(|queue| party(queue.as_deref()));
            let statements = vec![format!("signal {signaller} FENCE VALUE"), format!("wait {waiter} FENCE VALUE")];
            ("put a fence between the two: signal it after the first, and wait before the second".into(), statements)
        }
        Fix::Initialize { resource, subresources, .. } => {
            ("discard or clear it first".into(), vec![format!("discard {}", range(resource, subresources))])
        }
        other => (other.to_string(), Vec::new()),
    }
}

/// A back buffer is named `chain[buffer=N]`, but statements mean the current one.
pub(crate) fn name(resource: &ResourceInfo) -> String {
    resource.name().split('[').next().unwrap_or_default().to_owned()
}

/// A name as a statement must write it.
pub(crate) fn word(name: &str) -> String {
    let is_special = |c: char| c.is_whitespace() || "#=()\\".contains(c);
    if name.contains(is_special) || name.contains("->") { format!("\"{name}\"") } else { name.into() }
}

/// A queue, or the host.
pub(crate) fn party(queue: Option<&str>) -> String {
    queue.map_or("cpu".into(), word)
}

fn written(resource: &ResourceInfo) -> String {
    word(&name(resource))
}

fn change<T: std::fmt::Display>(key: &str, (before, after): &(T, T)) -> String {
    format!("{key}={before}->{after}").replace(' ', "")
}

pub(crate) fn view(resource: &ResourceInfo, subresource: u32) -> String {
    if subresource == ALL_SUBRESOURCES {
        return written(resource);
    }
    let (mip, slice, plane) = resource.desc().decompose(subresource);
    selected(resource, [mip..mip + 1, slice..slice + 1, plane..plane + 1])
}

pub(crate) fn range(resource: &ResourceInfo, range: &SubresourceRange) -> String {
    match range {
        SubresourceRange::Index(index) => view(resource, *index),
        SubresourceRange::Box { mips, slices, planes } => selected(resource, [mips, slices, planes].map(Clone::clone)),
        _ => written(resource),
    }
}

/// Names only the axes on which it is less than the whole.
fn selected(resource: &ResourceInfo, ranges: [std::ops::Range<u32>; 3]) -> String {
    let desc = resource.desc();
    let axes = [("mip", desc.mip_count()), ("slice", desc.array_size()), ("plane", desc.format.planes())];
    let items = axes.into_iter().zip(ranges).filter(|((_, all), range)| *range != (0..*all)).map(
        |((key, _), range)| match range.len() {
            1 => format!("{key}={}", range.start),
            count => format!("{key}={}, {key}s={count}", range.start),
        },
    );
    match items.collect::<Vec<_>>().join(", ") {
        items if items.is_empty() => written(resource),
        items => format!("{}[{items}]", written(resource)),
    }
}
