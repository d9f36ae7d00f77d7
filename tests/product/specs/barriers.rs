//! "Enhanced Barriers", by its sections.

use emu12::{BarrierAccess, BarrierLayout, BarrierSync};

use super::Statements;

const SOURCE: &str = "Enhanced barriers";

/// `declarations`, then `commands` in one submission on the direct queue, which may hold further ones.
fn program(declarations: &str, commands: &str) -> String {
    format!(
        "hlsl kit file=kit.hlsl
        compute fill cs=kit:fill_cs
        compute double cs=kit:double_cs
        compute paint cs=kit:paint_cs
        compute halve cs=kit:halve_cs
        graphics picture vs=kit:screen_vs ps=kit:picture_ps
        graphics invert vs=kit:screen_vs ps=kit:invert_ps
        queue gfx direct
        queue async compute
        queue dma copy
        fence done
        buffer a size=64K flags=uav layout=UNDEFINED
        buffer b size=64K flags=uav layout=UNDEFINED
        buffer c size=64K layout=UNDEFINED
        texture out 64x64 R8G8B8A8_UNORM flags=rt,uav layout=UNORDERED_ACCESS
        texture screen 64x64 R8G8B8A8_UNORM flags=rt layout=RENDER_TARGET
        {declarations}
        execute gfx
        {commands}
        end
        output a
        output b
        output c
        output out
        output screen"
    )
}

fn texture(options: &str) -> String {
    format!("texture t 64x64 R8G8B8A8_UNORM {options}")
}

const FILL: &str = "dispatch fill 256 u1=a b0={0, 0}";
const READ: &str = "dispatch double 256 t2=a u1=b";
const CLEAR: &str = "clear t {0.2, 0.4, 0.6, 1.0}";
const PAINT: &str = "dispatch paint 8 8 u2=t b0={0, 0}";
const SAMPLE: &str = "dispatch halve 4 4 t0=t u2=out";
const NEXT: &str = "end\nexecute gfx";
const UAV_TO_SRV: &str = "access=UNORDERED_ACCESS->SHADER_RESOURCE";
const TARGET_TO_SRV: &str = "access=RENDER_TARGET->SHADER_RESOURCE layout=RENDER_TARGET->SHADER_RESOURCE";

#[test]
fn synchronisation() {
    let mut spec = Statements::of(SOURCE);
    let target = texture("flags=rt layout=RENDER_TARGET");
    let mut hold = |statement, commands: String| spec.hold(statement, program(&target, &commands));
    hold(
        "Synchronization: a barrier waits for SyncBefore and blocks SyncAfter",
        format!("{FILL}\nbarrier a sync=COMPUTE_SHADING->COMPUTE_SHADING {UAV_TO_SRV}\n{READ}"),
    );
    hold(
        "Synchronization: work outside SyncBefore is not waited for",
        format!("{FILL}\nbarrier a sync=PIXEL_SHADING->COMPUTE_SHADING {UAV_TO_SRV}\n{READ} # error sync-hazard"),
    );
    hold(
        "Synchronization: work outside SyncAfter is not blocked",
        format!("{FILL}\nbarrier a sync=COMPUTE_SHADING->PIXEL_SHADING {UAV_TO_SRV}\n{READ} # error sync-hazard"),
    );
    let from_none = "barrier a sync=NONE->COMPUTE_SHADING access=NO_ACCESS->SHADER_RESOURCE";
    hold("Synchronization: NONE before, at the start of a scope", format!("{FILL}\n{NEXT}\n{from_none}\n{READ}"));
    hold("Synchronization: NONE before follows no access", format!("{FILL}\n{from_none} # error sync-scope-mismatch"));
    hold(
        "Synchronization: NONE before follows no barrier",
        format!("barrier a sync=NONE->COPY access=NO_ACCESS->COPY_DEST\n{from_none} # error sync-scope-mismatch"),
    );
    hold(
        "Synchronization: NONE before follows no legacy barrier either",
        format!("transition a COPY_DEST -> COMMON\n{from_none} # error sync-scope-mismatch"),
    );
    hold(
        "Synchronization: NONE before needs NO_ACCESS",
        format!("barrier a sync=NONE->COMPUTE_SHADING {UAV_TO_SRV} # error incompatible-barrier-values"),
    );
    let to_none = format!("{FILL}\nbarrier a sync=COMPUTE_SHADING->NONE access=UNORDERED_ACCESS->NO_ACCESS");
    hold("Synchronization: NONE after, at the end of a scope", format!("{to_none}\n{NEXT}\n{READ}"));
    hold("Synchronization: no access follows NONE after", format!("{to_none}\n{READ} # error sync-scope-mismatch"));
    hold(
        "Synchronization: no barrier follows NONE after",
        format!("{to_none}\n{from_none} # error sync-scope-mismatch"),
    );
    hold(
        "Synchronization: NONE after needs NO_ACCESS",
        format!("barrier a sync=COMPUTE_SHADING->NONE {UAV_TO_SRV} # error incompatible-barrier-values"),
    );
    let after_clear = |sync| format!("clear_uav a {{1}}\nbarrier a sync={sync}->COMPUTE_SHADING {UAV_TO_SRV}\n{READ}");
    hold("Synchronization: a UAV clear has its own scope", after_clear("CLEAR_UNORDERED_ACCESS_VIEW"));
    hold("Synchronization: a UAV clear is no shading", after_clear("ALL_SHADING") + " # error sync-hazard");
    hold(
        "Synchronization: a target's clear is in RENDER_TARGET",
        format!("{CLEAR}\nbarrier t sync=RENDER_TARGET->COMPUTE_SHADING {TARGET_TO_SRV}\n{SAMPLE}"),
    );
    for (statement, scope, verdict) in [
        ("Aggregate scopes: ALL holds compute", "ALL", ""),
        ("Aggregate scopes: ALL_SHADING holds compute", "ALL_SHADING", ""),
        ("Aggregate scopes: NON_PIXEL_SHADING holds compute", "NON_PIXEL_SHADING", ""),
        ("Aggregate scopes: DRAW does not hold compute", "DRAW", " # error sync-hazard"),
    ] {
        hold(statement, format!("{FILL}\nbarrier a sync={scope}->{scope} {UAV_TO_SRV}\n{READ}{verdict}"));
    }
    hold(
        "Aggregate scopes: DRAW holds the targets and pixel shading",
        format!("{CLEAR}\nbarrier t sync=DRAW->DRAW {TARGET_TO_SRV}\ndraw invert 3 rtv=screen t0=t"),
    );
}

#[test]
fn sequential_barriers() {
    let mut spec = Statements::of(SOURCE);
    let target = texture("flags=rt layout=RENDER_TARGET");
    let mut hold = |statement, commands: String| spec.hold(statement, program(&target, &commands));
    let then = |sync| {
        format!("barrier t sync={sync} access=SHADER_RESOURCE->SHADER_RESOURCE layout=SHADER_RESOURCE->GENERIC_READ")
    };
    let first = |sync| format!("{CLEAR}\nbarrier t sync={sync} {TARGET_TO_SRV}");
    hold(
        "Sequential: SyncBefore holds the last SyncAfter",
        format!("{}\n{} # error sync-scope-mismatch", first("RENDER_TARGET->ALL_SHADING"), then("PIXEL_SHADING->ALL")),
    );
    let (to_compute, to_pixel) = (first("RENDER_TARGET->COMPUTE_SHADING"), then("COMPUTE_SHADING->PIXEL_SHADING"));
    hold("Sequential: adjacent calls combine their SyncAfter", format!("{to_compute}\n{to_pixel}\n{SAMPLE}"));
    hold("Sequential: so do those of adjacent lists", format!("{to_compute}\nnext_list\n{to_pixel}\n{SAMPLE}"));
    hold(
        "Sequential: a command between keeps them apart",
        format!("{to_compute}\n{FILL}\n{to_pixel}\n{SAMPLE} # error sync-hazard"),
    );
    hold(
        "Sequential: adjacent barriers combine their SyncBefore",
        format!(
            "{FILL}\nbarrier a sync=PIXEL_SHADING->COMPUTE_SHADING {UAV_TO_SRV}
            barrier a sync=COMPUTE_SHADING->COMPUTE_SHADING access=SHADER_RESOURCE->SHADER_RESOURCE\n{READ}"
        ),
    );
    hold(
        "Sequential: barriers on other resources combine nothing",
        format!(
            "{FILL}\nbarrier a sync=COMPUTE_SHADING->PIXEL_SHADING {UAV_TO_SRV}
            barrier b sync=ALL->ALL access=NO_ACCESS->COMMON\n{READ} # error sync-hazard"
        ),
    );
    hold(
        "Layout Transitions: the last LayoutAfter of a sequence stays",
        format!("{to_compute}\n{}\n{NEXT}\ncopy t -> c", then("COMPUTE_SHADING->ALL")),
    );
    hold(
        "Validation: LayoutBefore is the current layout",
        format!("{CLEAR}\n{} # error before-layout-mismatch", then("ALL->ALL")),
    );
    hold(
        "Validation: AccessBefore is the current access",
        format!(
            "{FILL}\nbarrier a sync=COMPUTE_SHADING->COMPUTE_SHADING {UAV_TO_SRV}
            barrier a sync=COMPUTE_SHADING->COPY access=UNORDERED_ACCESS->COPY_SOURCE # error wrong-access"
        ),
    );
}

#[test]
fn accesses_and_kinds_of_barrier() {
    let mut spec = Statements::of(SOURCE);
    let compute = "sync=COMPUTE_SHADING->COMPUTE_SHADING";
    for (statement, options, commands) in [
        (
            "Access Transitions: visible to one access is not visible to another",
            "",
            format!("{FILL}\nbarrier a sync=COMPUTE_SHADING->ALL {UAV_TO_SRV}\ncopy a -> c # error wrong-access"),
        ),
        (
            "Access Transitions: several accesses after",
            "",
            format!("{FILL}\nbarrier a sync=COMPUTE_SHADING->ALL {UAV_TO_SRV}|COPY_SOURCE\ncopy a -> c\n{READ}"),
        ),
        (
            "Access Transitions: COMMON after allows any access",
            "",
            format!("{FILL}\nbarrier a sync=COMPUTE_SHADING->ALL access=UNORDERED_ACCESS->COMMON\ncopy a -> c\n{READ}"),
        ),
        (
            "Access Transitions: COMMON before is every write",
            "",
            format!("{FILL}\nbarrier a {compute} access=COMMON->SHADER_RESOURCE\n{READ}"),
        ),
        (
            "NO_ACCESS stands alone",
            "",
            format!("barrier a {compute} {UAV_TO_SRV}|NO_ACCESS # error incompatible-barrier-values"),
        ),
        (
            "Aliasing: NO_ACCESS after locks the resource",
            "",
            format!("{FILL}\nbarrier a {compute} access=UNORDERED_ACCESS->NO_ACCESS\n{READ} # error wrong-access"),
        ),
        ("Global Barriers: they order all memory", "", format!("{FILL}\nbarrier global {compute} {UAV_TO_SRV}\n{READ}")),
        (
            "Global Barriers: they change no layout",
            "flags=rt layout=RENDER_TARGET",
            format!("{CLEAR}\nbarrier global sync=ALL->ALL access=RENDER_TARGET->SHADER_RESOURCE\n{SAMPLE} # error wrong-layout"),
        ),
        (
            "Global Barriers: they cannot be split",
            "",
            format!("barrier global sync=COMPUTE_SHADING->SPLIT {UAV_TO_SRV} # error incompatible-barrier-values"),
        ),
        (
            "Buffer Barriers: they cover the whole buffer",
            "",
            format!("barrier a[size=256] {compute} {UAV_TO_SRV} # error invalid-buffer-range"),
        ),
        ("Buffer Barriers: not on a texture", "", format!("barrier out {compute} {UAV_TO_SRV} # error barrier-type-mismatch")),
        (
            "Texture Barriers: not on a buffer",
            "",
            format!("barrier a {compute} {UAV_TO_SRV} layout=COMMON->COMMON # error barrier-type-mismatch"),
        ),
        (
            "Subresource Ranges: the others keep their layout",
            "mips=3 layout=COPY_DEST",
            "barrier t[mip=1, mips=2] sync=NONE->ALL access=NO_ACCESS->SHADER_RESOURCE layout=COPY_DEST->SHADER_RESOURCE
            dispatch halve 1 1 t0=t[mip=1, mips=2] u2=out[mip=0]\nend\nexecute gfx
            dispatch halve 1 1 t0=t[mip=0] u2=out # error wrong-layout"
                .into(),
        ),
        (
            "UAV Barriers: the enhanced equivalent",
            "flags=uav layout=UNORDERED_ACCESS",
            format!(
                "{PAINT}\nbarrier t {compute} access=UNORDERED_ACCESS->UNORDERED_ACCESS layout=UNORDERED_ACCESS->UNORDERED_ACCESS
                {PAINT}"
            ),
        ),
        (
            "LAYOUT_UNDEFINED: on both sides it keeps layout and contents",
            "flags=uav layout=DIRECT_QUEUE_COMMON",
            format!("{PAINT}\nbarrier t {compute} {UAV_TO_SRV} layout=UNDEFINED->UNDEFINED\n{SAMPLE}"),
        ),
        (
            "LAYOUT_UNDEFINED: on one side it needs NO_ACCESS",
            "flags=uav layout=UNORDERED_ACCESS",
            format!("barrier t {compute} {UAV_TO_SRV} layout=UNDEFINED->SHADER_RESOURCE # error incompatible-barrier-values"),
        ),
        (
            "FLAG_DISCARD: only from UNDEFINED",
            "flags=rt layout=RENDER_TARGET",
            format!("barrier t sync=ALL->ALL {TARGET_TO_SRV} discard # error invalid-discard-flag"),
        ),
        (
            "Compute Queues: none uses a texture that is in PIXEL_SHADER_RESOURCE too",
            "state=ALL_SHADER_RESOURCE",
            format!("{FILL}\nend\nexecute async\n{SAMPLE} # error state-unsupported-by-queue"),
        ),
        (
            "Queue type specific layouts: not on another queue",
            "layout=DIRECT_QUEUE_SHADER_RESOURCE",
            format!("{FILL}\nend\nexecute async\n{SAMPLE} # error wrong-layout"),
        ),
        (
            "COMPUTE_QUEUE_ACCESSIBLE: a compute queue reads it",
            "layout=DIRECT_QUEUE_GENERIC_READ_COMPUTE_QUEUE_ACCESSIBLE",
            format!("{FILL}\nend\nexecute async\n{SAMPLE}"),
        ),
        ("Copy Queues: textures are in COMMON", "layout=COPY_SOURCE", format!("{FILL}\nend\nexecute dma\ncopy t -> c # error wrong-layout")),
    ] {
        spec.hold(statement, program(&texture(options), &commands));
    }
    let heaps = "buffer up size=64 heap=upload layout=UNDEFINED\nbuffer back size=64 heap=readback layout=UNDEFINED";
    let mut hold = |statement, commands| spec.hold(statement, program(heaps, commands));
    hold(
        "Upload Heap: it is only read",
        "barrier up sync=ALL->ALL access=NO_ACCESS->COPY_DEST # error incompatible-barrier-values",
    );
    hold(
        "Readback Heap: it takes barriers between writes",
        "copy up -> back\nbarrier back sync=COPY->COPY access=COPY_DEST->COPY_DEST\ncopy up -> back",
    );
    hold(
        "Readback Heap: it is only written",
        "barrier back sync=ALL->ALL access=NO_ACCESS->COPY_SOURCE # error incompatible-barrier-values",
    );
}

#[test]
fn access_with_no_barrier() {
    let mut spec = Statements::of(SOURCE);
    let shared = "flags=rt,uav,simultaneous layout=COMMON";
    let small = "dispatch fill 1 u1=a b0={0, 0}";
    for (statement, options, commands) in [
        ("Barrier-Free: each scope starts afresh for a buffer", "", format!("{FILL}\n{NEXT}\n{READ}")),
        (
            "Barrier-Free: COMMON is copied to, and later read",
            "layout=COMMON",
            format!("copy c -> t\n{NEXT}\n{SAMPLE}\ncopy t -> c"),
        ),
        ("Barrier-Free: COMMON is no UAV", "flags=uav layout=COMMON", format!("{PAINT} # error wrong-layout")),
        ("Barrier-Free: a queue's common layout is", "flags=uav layout=DIRECT_QUEUE_COMMON", PAINT.into()),
        (
            "Barrier-Free: a simultaneous texture is a target, and later a UAV",
            shared,
            format!("{CLEAR}\n{NEXT}\n{PAINT}"),
        ),
        ("Barrier-Free: draws need none between them", shared, format!("{CLEAR}\ndraw picture 3 rtv=t b0={{0, 0}}")),
        (
            "Barrier-Free: one type of write, for a buffer",
            "",
            format!("{small}\ncopy c[size=16] -> a[offset=1K] # error sync-hazard"),
        ),
        (
            "Barrier-Free: one type of write, for a simultaneous texture",
            shared,
            "clear t[x=32] {0.0, 0.0, 0.0, 1.0}\ndispatch paint 1 1 u2=t b0={0, 0} # error sync-hazard".into(),
        ),
        (
            "Barrier-Free: one type of write, for a queue's common layout",
            "flags=uav layout=DIRECT_QUEUE_COMMON",
            "copy c -> t[x=32, y=32, w=8, h=8]\ndispatch paint 1 1 u2=t b0={0, 0} # error sync-hazard".into(),
        ),
        (
            "Barrier-Free: a barrier lets the other type write",
            "",
            format!(
                "{small}\nbarrier a sync=COMPUTE_SHADING->COPY access=UNORDERED_ACCESS->COPY_DEST\ncopy c[size=16] -> a[offset=1K]"
            ),
        ),
        ("Simultaneous Access: a writer beside readers of other bytes", "", format!("{small}\ncopy a[offset=1K] -> c")),
        ("Simultaneous Access: not of the same bytes", "", format!("{small}\ncopy a -> c # error wrong-state")),
        (
            "Simultaneous Access: the layout never changes",
            shared,
            format!(
                "{PAINT}\nbarrier t sync=COMPUTE_SHADING->NONE access=UNORDERED_ACCESS->NO_ACCESS layout=COMMON->UNDEFINED\n{NEXT}\n{PAINT}"
            ),
        ),
        ("Self Copy: within a buffer", "", format!("{FILL}\n{NEXT}\ncopy a[size=1K] -> a[offset=1K]")),
        ("Self Copy: within a texture in COMMON", "layout=COMMON", "copy t[w=8, h=8] -> t[x=8]".into()),
        (
            "Self Copy: not between bytes that meet",
            "",
            "copy a[size=1K] -> a[offset=512] # error copy-same-subresource".into(),
        ),
        (
            "Self Copy: not between texels that meet",
            "layout=COMMON",
            "copy t[w=8, h=8] -> t[x=4] # error copy-same-subresource".into(),
        ),
        (
            "No Self Copy: with legacy states",
            "state=COMMON",
            "copy t[w=8, h=8] -> t[x=8] # error copy-same-subresource".into(),
        ),
    ] {
        spec.hold(statement, program(&texture(options), &commands));
    }
    spec.hold(
        "Creation: a buffer's only layout is UNDEFINED",
        "buffer d size=16 layout=COMMON # error incompatible-barrier-values",
    );
}

#[test]
fn split_barriers() {
    let mut spec = Statements::of(SOURCE);
    let target = texture("flags=rt layout=RENDER_TARGET");
    let mut hold = |statement, commands: String| spec.hold(statement, program(&target, &commands));
    let begin = format!("{CLEAR}\nbarrier t sync=RENDER_TARGET->SPLIT {TARGET_TO_SRV}");
    let end = format!("barrier t sync=SPLIT->COMPUTE_SHADING {TARGET_TO_SRV}");
    hold("Split: a pair is one barrier", format!("{begin}\n{FILL}\n{end}\n{SAMPLE}"));
    hold("Split: a texture's may cross scopes", format!("{begin}\n{NEXT}\n{end}\n{SAMPLE}"));
    hold(
        "Split: the halves have the same layouts",
        format!(
            "{begin}\n{} # error split-mismatch",
            end.replace(
                "RENDER_TARGET->SHADER_RESOURCE layout=RENDER_TARGET->SHADER_RESOURCE",
                "RENDER_TARGET->SHADER_RESOURCE layout=RENDER_TARGET->GENERIC_READ"
            )
        ),
    );
    hold(
        "Split: no barrier lies between",
        format!("{begin}\nbarrier t sync=ALL->ALL {TARGET_TO_SRV} # error split-mismatch"),
    );
    hold("Split: no use lies between", format!("{begin}\n{SAMPLE} # error split-in-progress\n{end}"));
    hold("Split: a texture's end needs its beginning", format!("{end} # error split-mismatch"));
    let begin = format!("{FILL}\nbarrier a sync=COMPUTE_SHADING->SPLIT {UAV_TO_SRV}");
    let end = format!("barrier a sync=SPLIT->COMPUTE_SHADING {UAV_TO_SRV}");
    let unused = "# warning split-across-scopes";
    hold("Split: a buffer's pair", format!("{begin}\n{end}\n{READ}"));
    hold("Split: a buffer's end alone is only warned of", format!("{end} {unused}\n{READ}"));
    hold(
        "Split: a buffer's beginning alone is only warned of",
        format!("{begin} {unused}\ndispatch fill 1 u1=a b0={{0, 16384}}"),
    );
    hold("Split: an unused half orders nothing", format!("{FILL}\n{end} {unused}\n{READ} # error wrong-state"));
}

#[test]
fn interop_with_legacy_barriers() {
    let mut spec = Statements::of(SOURCE);
    let to_srv = "barrier t sync=ALL->ALL access=COMMON->SHADER_RESOURCE layout=COMMON->SHADER_RESOURCE";
    let legacy = "transition t COMMON -> NON_PIXEL_SHADER_RESOURCE";
    let interop = "# error barrier-interop";
    for (statement, options, commands) in [
        (
            "Interop: from the state COMMON",
            "flags=rt state=RENDER_TARGET",
            format!("{CLEAR}\ntransition t RENDER_TARGET -> COMMON\n{to_srv}\n{SAMPLE}"),
        ),
        ("Interop: not from a state that a barrier gave", "", format!("{legacy}\n{to_srv} {interop}")),
        ("Interop: not from a promoted write state", "", format!("copy c -> t\n{NEXT}\n{to_srv} {interop}")),
        ("Interop: not from a promoted read state", "", format!("{SAMPLE}\n{to_srv} {interop}")),
        ("Interop: a promoted read state decays", "", format!("{SAMPLE}\n{NEXT}\n{to_srv}")),
        (
            "Interop: to legacy barriers through the layout COMMON",
            "flags=rt layout=RENDER_TARGET",
            format!(
                "{CLEAR}\nbarrier t sync=RENDER_TARGET->ALL access=RENDER_TARGET->COMMON layout=RENDER_TARGET->COMMON\n{legacy}\n{SAMPLE}"
            ),
        ),
        ("Interop: not from another layout", "layout=COPY_DEST", format!("{legacy} {interop}")),
        (
            "Interop: nor does a UAV barrier name another layout",
            "flags=uav layout=UNORDERED_ACCESS",
            format!("{PAINT}\nuav_barrier t {interop}"),
        ),
        (
            "Interop: a buffer's accesses are flushed first",
            "",
            format!(
                "{FILL}\nbarrier a sync=COMPUTE_SHADING->ALL {UAV_TO_SRV}\ntransition a COMMON -> COPY_SOURCE {interop}"
            ),
        ),
        (
            "Interop: a buffer starts each scope in COMMON",
            "",
            format!(
                "{FILL}\nbarrier a sync=COMPUTE_SHADING->ALL {UAV_TO_SRV}\n{NEXT}\ntransition a COMMON -> COPY_SOURCE\ncopy a -> c"
            ),
        ),
        (
            "Legacy layouts: a transition may promote",
            "",
            format!("transition t COPY_DEST -> NON_PIXEL_SHADER_RESOURCE\n{SAMPLE}"),
        ),
    ] {
        spec.hold(statement, program(&texture(options), &commands));
    }
    spec.hold(
        "Initial Resource State: back buffers start in the layout COMMON",
        program(
            "swapchain t 64x64 R8G8B8A8_UNORM",
            "copy c -> t\nbarrier t sync=COPY->RENDER_TARGET access=COPY_DEST->RENDER_TARGET layout=COMMON->RENDER_TARGET",
        ),
    );
}

#[test]
fn aliasing() {
    let mut spec = Statements::of(SOURCE);
    let placed = |start: &str| {
        format!(
            "heap pool size=1M\n{}\ntexture u 64x64 R8G8B8A8_UNORM flags=rt heap=pool {start}",
            texture(&format!("flags=rt heap=pool {start}"))
        )
    };
    let (enhanced, legacy) = (placed("layout=UNDEFINED"), placed("state=RENDER_TARGET"));
    let activate = |name, sync| {
        format!(
            "barrier {name} sync={sync}->RENDER_TARGET access=NO_ACCESS->RENDER_TARGET layout=UNDEFINED->RENDER_TARGET"
        )
    };
    let draw = |name| format!("draw picture 3 rtv={name} b0={{0, 0}}");
    let first = format!("{} discard\n{}", activate("t", "NONE"), draw("t"));
    let retire =
        "barrier t sync=RENDER_TARGET->RENDER_TARGET access=RENDER_TARGET->NO_ACCESS layout=RENDER_TARGET->UNDEFINED";
    for (statement, declarations, commands) in [
        ("Metadata: FLAG_DISCARD initialises", &enhanced, first.clone()),
        (
            "Metadata: a change of layout alone does not",
            &enhanced,
            format!("{}\n{} # error uninitialized-placed-resource", activate("t", "NONE"), draw("t")),
        ),
        (
            "Aliasing: deactivate, then activate",
            &enhanced,
            format!("{first}\n{retire}\n{} discard\n{}", activate("u", "RENDER_TARGET"), draw("u")),
        ),
        (
            "Aliasing: another scope needs no wait",
            &enhanced,
            format!("{first}\n{NEXT}\n{} discard\n{}", activate("u", "NONE"), draw("u")),
        ),
        (
            "Aliasing: the same scope does",
            &enhanced,
            format!("{first}\n{} discard # error aliasing-hazard", activate("u", "NONE")),
        ),
        (
            "Aliasing: a legacy barrier alone changes no contents",
            &legacy,
            format!("{CLEAR}\nalias_barrier t -> u\nalias_barrier u -> t\n{}", draw("t")),
        ),
        (
            "Aliasing: a write to the alias does",
            &legacy,
            format!(
                "{CLEAR}\nalias_barrier t -> u\ndiscard u\nalias_barrier u -> t\n{} # error uninitialized-placed-resource",
                draw("t")
            ),
        ),
    ] {
        spec.hold(statement, program(declarations, &commands));
    }
}

/// The names of the flags in a set, in the header's order.
fn names(flags: impl ToString) -> String {
    flags.to_string().replace(" |", "")
}

#[test]
fn compatibility_tables() {
    use emu12::CommandListType::{Compute, Copy};
    let mut spec = Statements::of(SOURCE);
    let mut same = |statement: &str, found: String, wanted: &str| {
        spec.judge(statement, (found == wanted).then_some(()).ok_or(found));
    };
    let structure = "RAYTRACING_ACCELERATION_STRUCTURE";
    same(
        "Queue Sync: compute",
        names(BarrierSync::supported_by(Compute)),
        &format!(
            "ALL COMPUTE_SHADING RAYTRACING COPY EXECUTE_INDIRECT ALL_SHADING NON_PIXEL_SHADING \
             EMIT_{structure}_POSTBUILD_INFO CLEAR_UNORDERED_ACCESS_VIEW BUILD_{structure} COPY_{structure} SPLIT"
        ),
    );
    same("Queue Sync: copy", names(BarrierSync::supported_by(Copy)), "ALL COPY SPLIT");
    same(
        "Queue Access: compute",
        names(BarrierAccess::supported_by(Compute)),
        &format!(
            "CONSTANT_BUFFER UNORDERED_ACCESS SHADER_RESOURCE INDIRECT_ARGUMENT COPY_DEST COPY_SOURCE {structure}_READ \
             {structure}_WRITE NO_ACCESS"
        ),
    );
    same("Queue Access: copy", names(BarrierAccess::supported_by(Copy)), "COPY_DEST COPY_SOURCE NO_ACCESS");
    let usable = |queue| {
        let layouts = BarrierLayout::ALL.iter().filter(|layout| layout.usable_on(queue));
        layouts.map(|layout| layout.name().replace("COMPUTE_QUEUE", "CQ")).collect::<Vec<_>>().join(" ")
    };
    same(
        "Queue Layout: compute",
        usable(Compute),
        "UNDEFINED COMMON GENERIC_READ UNORDERED_ACCESS SHADER_RESOURCE COPY_SOURCE COPY_DEST CQ_COMMON CQ_GENERIC_READ \
         CQ_UNORDERED_ACCESS CQ_SHADER_RESOURCE CQ_COPY_SOURCE CQ_COPY_DEST DIRECT_QUEUE_GENERIC_READ_CQ_ACCESSIBLE",
    );
    same("Queue Layout: copy", usable(Copy), "UNDEFINED COMMON");
    let every_read = "DEPTH_STENCIL_READ SHADER_RESOURCE COPY_SOURCE RESOLVE_SOURCE SHADING_RATE_SOURCE";
    for (layout, accesses) in [
        ("COMMON", "SHADER_RESOURCE COPY_DEST COPY_SOURCE"),
        ("DIRECT_QUEUE_COMMON", "UNORDERED_ACCESS SHADER_RESOURCE COPY_DEST COPY_SOURCE"),
        ("COMPUTE_QUEUE_COMMON", "UNORDERED_ACCESS SHADER_RESOURCE COPY_DEST COPY_SOURCE"),
        ("GENERIC_READ", "SHADER_RESOURCE COPY_SOURCE"),
        ("COMPUTE_QUEUE_GENERIC_READ", "SHADER_RESOURCE COPY_SOURCE"),
        ("DIRECT_QUEUE_GENERIC_READ", every_read),
        ("DIRECT_QUEUE_GENERIC_READ_COMPUTE_QUEUE_ACCESSIBLE", every_read),
        ("DEPTH_STENCIL_WRITE", "DEPTH_STENCIL_WRITE DEPTH_STENCIL_READ"),
        ("DEPTH_STENCIL_READ", "DEPTH_STENCIL_READ"),
    ] {
        same(&format!("Layout Access: {layout}"), names(BarrierLayout::from_name(layout).unwrap().allows()), accesses);
    }

    let shading = "VERTEX_SHADING PIXEL_SHADING COMPUTE_SHADING";
    let stages = format!(
        "INDEX_INPUT {shading} DEPTH_STENCIL RENDER_TARGET COPY RESOLVE EXECUTE_INDIRECT CLEAR_UNORDERED_ACCESS_VIEW"
    );
    for (access, makers) in [
        ("VERTEX_BUFFER", "VERTEX_SHADING"),
        ("CONSTANT_BUFFER", shading),
        ("INDEX_BUFFER", "INDEX_INPUT"),
        ("RENDER_TARGET", "RENDER_TARGET"),
        ("UNORDERED_ACCESS", &format!("{shading} CLEAR_UNORDERED_ACCESS_VIEW")),
        ("DEPTH_STENCIL_WRITE", "DEPTH_STENCIL"),
        ("DEPTH_STENCIL_READ", "DEPTH_STENCIL"),
        ("SHADER_RESOURCE", shading),
        ("STREAM_OUTPUT", "VERTEX_SHADING"),
        ("INDIRECT_ARGUMENT", "EXECUTE_INDIRECT"),
        ("COPY_DEST", "COPY"),
        ("COPY_SOURCE", "COPY"),
        ("RESOLVE_DEST", "RESOLVE"),
        ("RESOLVE_SOURCE", "RESOLVE"),
        ("SHADING_RATE_SOURCE", "PIXEL_SHADING"),
    ] {
        let barrier = |stage| {
            let verdict =
                if makers.split(' ').any(|maker| maker == stage) { "" } else { " # error incompatible-barrier-values" };
            format!("execute gfx\nbarrier global sync=NONE->{stage} access=NO_ACCESS->{access}{verdict}\nend\n")
        };
        spec.hold(
            &format!("Access Sync: {access}"),
            format!("queue gfx direct\n{}", stages.split(' ').map(barrier).collect::<String>()),
        );
    }
}
