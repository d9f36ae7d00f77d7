//! What makes a barrier invalid on its own, whatever came before it.

use super::enhanced::{BarrierAccess, BarrierLayout, BarrierSync};
use super::list_type::CommandListType;
use super::states::ResourceStates;
use crate::common::barrier::{BarrierFlags, BarrierKind};
use crate::common::resource_desc::{HeapType, ResourceDesc, ResourceFlags};
use crate::common::resource_info::ResourceInfo;
use crate::common::sides::Sides;
use crate::diagnostic::{Code, Violation};

type Checked = Result<(), Violation>;

/// Checks that a state is well formed.
pub(crate) fn check_state(state: ResourceStates) -> Checked {
    let unknown = state - ResourceStates::all();
    if !unknown.is_empty() {
        let message = format!("the state holds the undefined bits {:#x}", unknown.bits());
        return Err(Violation::new(Code::ReservedStateBits, message, "use only the named states"));
    }
    if !state.is_valid_combination() {
        let message = format!("{state} combines a write state with another");
        let advice = "use the write state alone, and transition again before the other use";
        return Err(Violation::new(Code::InvalidStateCombination, message, advice));
    }
    Ok(())
}

/// Checks that a resource, called `name` in the message, can be in a state.
pub(crate) fn check_state_suits(desc: &ResourceDesc, name: &dyn std::fmt::Display, state: ResourceStates) -> Checked {
    use ResourceStates as S;
    let foreign = state - desc.supported_states();
    let (id, advice) = match foreign {
        S::COMMON => return Ok(()),
        S::RENDER_TARGET => (523, "create it with ALLOW_RENDER_TARGET"),
        S::UNORDERED_ACCESS => (523, "create it with ALLOW_UNORDERED_ACCESS"),
        S::DEPTH_WRITE | S::DEPTH_READ => (523, "create it with ALLOW_DEPTH_STENCIL"),
        S::RESOLVE_SOURCE => (529, "only a multisampled texture is resolved; copy this one"),
        S::RESOLVE_DEST => (529, "resolve into a single-sampled texture"),
        _ => (523, "leave that state out"),
    };
    Err(Violation::new(Code::StateUnsupportedByResource, format!("{name} cannot be in {foreign}"), advice).id(id))
}

/// Checks a barrier as a list of this type would when recording it.
pub(crate) fn check_barrier(barrier: &BarrierKind, list: CommandListType) -> Checked {
    if let Some(resource) = barrier.resources().find(|resource| !barrier.subresources().fits(resource.desc())) {
        let count = resource.desc().subresource_count();
        let message =
            format!("{resource} has {count} subresources, and {:?} is not among them", barrier.subresources());
        let violation = Violation::new(Code::InvalidSubresource, message, "name mips, slices and planes that exist");
        return Err(violation.id(if barrier.is_enhanced() { 1336 } else { 521 }));
    }
    match barrier {
        BarrierKind::Transition { resource, before, after, flags, .. } => {
            check_transition(resource, *before, *after, *flags, list)
        }
        BarrierKind::Uav { resource: Some(resource) }
            if !resource.desc().flags.contains(ResourceFlags::ALLOW_UNORDERED_ACCESS) =>
        {
            let message = format!("{resource} does not allow unordered access");
            Err(Violation::new(Code::InvalidUavBarrier, message, "order its other accesses with a transition"))
        }
        BarrierKind::Uav { .. } => Ok(()),
        BarrierKind::Aliasing { .. } => match barrier.resources().find(|resource| !resource.can_alias()) {
            Some(resource) => Err(Violation::new(
                Code::InvalidAliasingBarrier,
                format!("{resource} is committed, so it shares memory with nothing"),
                "remove the barrier, or place the resource in a heap",
            )),
            None => Ok(()),
        },
        BarrierKind::Global { sync, .. } if (sync.before() | sync.after()).contains(BarrierSync::SPLIT) => {
            Err(clash("a global barrier cannot be split".into()))
        }
        BarrierKind::Global { sync, access } => check_scopes(*sync, *access, list),
        BarrierKind::Buffer { resource, sync, access } => {
            check_type(resource, true)?;
            check_scopes(*sync, *access, list)?;
            check_accesses_suit(resource, access.before() | access.after())
        }
        BarrierKind::Texture { resource, sync, access, layout, discard, .. } => {
            check_type(resource, false)?;
            check_scopes(*sync, *access, list)?;
            check_accesses_suit(resource, access.before() | access.after())?;
            check_layouts(resource, *access, *layout, list)?;
            if *discard && layout.before() != BarrierLayout::Undefined {
                let message = format!("the barrier discards {resource}, but its before-layout is {}", layout.before());
                return Err(Violation::new(Code::InvalidDiscardFlag, message, "make that UNDEFINED, or drop the flag"));
            }
            Ok(())
        }
    }
}

fn check_transition(
    resource: &ResourceInfo,
    before: ResourceStates,
    after: ResourceStates,
    flags: BarrierFlags,
    list: CommandListType,
) -> Checked {
    if !matches!(flags.bits(), 0..=2) {
        let message = "a transition takes one of BEGIN_ONLY and END_ONLY, or neither";
        let id = if flags == BarrierFlags::all() { 531 } else { 530 };
        return Err(Violation::new(Code::InvalidBarrierFlags, message, "give each half its own barrier").id(id));
    }
    check_state(before)?;
    check_state(after)?;
    if let Some(fixed) = resource.heap_type().fixed_state() {
        let message = format!("{resource} is on {} heap, so it stays in {fixed}", resource.heap_type().with_article());
        return Err(Violation::new(Code::FixedHeapState, message, "remove the barrier, or use a default heap"));
    }
    if resource.fixed_state().is_some() || (before | after).contains(ResourceStates::RAYTRACING_ACCELERATION_STRUCTURE)
    {
        let message = format!("{resource} cannot enter or leave RAYTRACING_ACCELERATION_STRUCTURE");
        let advice = "create the buffer in that state, and order its uses with UAV barriers";
        return Err(Violation::new(Code::FixedAccelerationState, message, advice));
    }
    if before == after {
        let message = format!("the transition of {resource} has {before} on both sides");
        let advice = if before == ResourceStates::UNORDERED_ACCESS { "use a UAV barrier" } else { "remove it" };
        return Err(Violation::new(Code::SameBeforeAfter, message, advice));
    }
    let foreign = (before | after) - ResourceStates::supported_by(list);
    if !foreign.is_empty() {
        let message = format!("a {list} list cannot move {resource} into or out of {foreign}");
        return Err(Violation::new(Code::StateUnsupportedByQueue, message, "record the transition in a direct list"));
    }
    check_state_suits(resource.desc(), resource, before)?;
    check_state_suits(resource.desc(), resource, after)
}

fn clash(message: String) -> Violation {
    let advice = "give each side the sync, access and layout of one use that this list and resource can have";
    Violation::new(Code::IncompatibleBarrierValues, message, advice)
}

fn check_type(resource: &ResourceInfo, buffer: bool) -> Checked {
    let (message, advice) = match (buffer, resource.desc().is_buffer()) {
        (true, false) => (format!("a buffer barrier names the texture {resource}"), "use a texture barrier"),
        (false, true) => (format!("a texture barrier names the buffer {resource}"), "use a buffer barrier: no layout"),
        _ => return Ok(()),
    };
    Err(Violation::new(Code::BarrierTypeMismatch, message, advice))
}

fn check_scopes(
    sync: (BarrierSync, BarrierSync),
    access: (BarrierAccess, BarrierAccess),
    list: CommandListType,
) -> Checked {
    if sync == (BarrierSync::SPLIT, BarrierSync::SPLIT) {
        return Err(clash("SPLIT stands on one side of a barrier only".into()));
    }
    for (side, sync, access) in [("before", sync.before(), access.before()), ("after", sync.after(), access.after())] {
        let (foreign_sync, foreign_access) =
            (sync - BarrierSync::supported_by(list), access - BarrierAccess::supported_by(list));
        let unserved = access.unserved_by(sync);
        let cause = if !foreign_sync.is_empty() {
            format!("a {list} list has no sync {foreign_sync}")
        } else if !foreign_access.is_empty() {
            format!("a {list} list has no access {foreign_access}")
        } else if access.contains(BarrierAccess::NO_ACCESS) && access != BarrierAccess::NO_ACCESS {
            "NO_ACCESS must stand alone".into()
        } else if sync.contains(BarrierSync::SPLIT) && sync != BarrierSync::SPLIT {
            "SPLIT must stand alone".into()
        } else if sync == BarrierSync::NONE && access != BarrierAccess::NO_ACCESS {
            format!("sync NONE needs NO_ACCESS, not {access}")
        } else if sync != BarrierSync::SPLIT && !unserved.is_empty() {
            format!("no stage in sync {sync} makes the access {unserved}")
        } else {
            continue;
        };
        return Err(clash(format!("on the barrier's {side} side, {cause}")));
    }
    Ok(())
}

fn check_accesses_suit(resource: &ResourceInfo, access: BarrierAccess) -> Checked {
    let heap = match resource.heap_type() {
        HeapType::Default => BarrierAccess::all(),
        HeapType::Upload => ResourceStates::GENERIC_READ.access() | BarrierAccess::RESOLVE_SOURCE,
        HeapType::Readback => BarrierAccess::COPY_DEST | BarrierAccess::RESOLVE_DEST,
    };
    match access - BarrierAccess::NO_ACCESS - (heap & resource.desc().supported_accesses()) {
        BarrierAccess::COMMON => Ok(()),
        foreign => Err(clash(format!("the flags or the heap of {resource} do not allow the access {foreign}"))),
    }
}

fn check_layouts(
    resource: &ResourceInfo,
    access: (BarrierAccess, BarrierAccess),
    layout: (BarrierLayout, BarrierLayout),
    list: CommandListType,
) -> Checked {
    if layout == (BarrierLayout::Undefined, BarrierLayout::Undefined) {
        return Ok(());
    }
    let changes = layout.before() != layout.after();
    for (side, access, layout) in
        [("before", access.before(), layout.before()), ("after", access.after(), layout.after())]
    {
        let any_access = resource.desc().is_simultaneous() && layout == BarrierLayout::Common;
        let cause = if !resource.desc().supports_layout(layout) {
            format!("the flags of {resource} do not allow the layout {layout}")
        } else if !layout.usable_on(list) || (changes && !layout.changeable_on(list)) {
            format!("a {list} list cannot move a texture into or out of the layout {layout}")
        } else if layout == BarrierLayout::Undefined && access != BarrierAccess::NO_ACCESS {
            format!("the layout UNDEFINED needs NO_ACCESS, not {access}")
        } else if !any_access && !layout.allows().contains(access - BarrierAccess::NO_ACCESS) {
            format!("the layout {layout} does not allow the access {}", access - layout.allows())
        } else {
            continue;
        };
        return Err(clash(format!("on the barrier's {side} side, {cause}")));
    }
    Ok(())
}
