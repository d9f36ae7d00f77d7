//! "Resource Binding", "Relaxed Format Casting" and "Counters and Queries", by their sections.

use emu12::testing::Rig;
use emu12::*;

use super::Statements;

const SOURCE: &str = "Binding, casting and queries";

/// A compute pipeline `run` of one thread, whose `body` sets `result`, with these declarations and options.
fn shader(declarations: &str, body: &str, options: &str) -> String {
    format!(
        "hlsl s
        RWStructuredBuffer<float> result : register(u7);
        cbuffer Constants : register(b7) {{ uint index; }};
        {declarations}
        [numthreads(1, 1, 1)] void cs() {{ {body} }}
        end hlsl
        compute run cs=s:cs {options}
        queue gfx direct
        fence done
        buffer result size=4 flags=uav
        buffer data size=8K flags=uav
        buffer up size=512 heap=upload
        texture image 4x4 R32_FLOAT flags=uav
        init image {{2.5}}\n"
    )
}

fn dispatch(bindings: &str, verdict: &str) -> String {
    format!("execute gfx\ndispatch run 1 u7=result {bindings} {verdict}\nend\noutput result\n").replace(" \n", "\n")
}

const INVALID: &str = "# error invalid-descriptor";

#[test]
fn descriptors() {
    let mut spec = Statements::of(SOURCE);
    let single =
        shader("Texture2D<float> t : register(t0);", "result[0] = 1; if (index) result[0] = t[uint2(0, 0)];", "");
    let mut hold = |statement, host: &str, index, verdict, tail: &str| {
        spec.hold(
            statement,
            format!("{single}{host}\n{}{tail}", dispatch(&format!("t0=slot b7={{{index}}}"), verdict)),
        );
    };
    hold("Populating: a new heap's descriptors are undefined", "descriptor slot", 1, INVALID, "");
    hold(
        "Tables: a descriptor that no thread reaches may be anything",
        "descriptor slot",
        0,
        "",
        "expect result {1.0}",
    );
    hold("NULL Descriptors: a null SRV reads zero", "descriptor slot null", 1, "", "expect result {0.0}");
    hold("Descriptors: a UAV is no SRV", "descriptor slot image class=uav", 1, INVALID, "");
    hold("Descriptors: a CBV is no SRV", "descriptor slot up class=cbv", 1, INVALID, "");
    hold("Descriptors: a buffer's view is no texture's", "descriptor slot data", 1, INVALID, "");
    let copied = "descriptor first image\ncopy_descriptor first -> slot\ndescriptor first null";
    hold("Copying: a copy is made at once", copied, 1, "", "expect result {2.5}");
    hold(
        "Copying: an unwritten descriptor stays so",
        "descriptor first\ncopy_descriptor first -> slot",
        1,
        INVALID,
        "",
    );

    let in_flight = |index, change: &str| {
        format!(
            "{single}descriptor slot image\ndescriptor other null\nexecute gfx\ndispatch run 1 u7=result t0=slot b7={{{index}}}\nend\n{change}"
        )
    };
    spec.hold("Restrictions: no edit in flight", in_flight(1, "descriptor slot null # error descriptor-in-flight"));
    spec.hold(
        "Restrictions: no copy in flight",
        in_flight(1, "copy_descriptor other -> slot # error descriptor-in-flight"),
    );
    spec.hold("Restrictions: what flow control leaves out may change", in_flight(0, "descriptor slot null"));

    let array = |count| {
        shader(&format!("Texture2D<float> t[{count}] : register(t0);"), "result[0] = t[index][uint2(0, 0)];", "")
    };
    spec.hold("Indexing: within a range", array("3") + &dispatch("t1=image b7={1}", "") + "expect result {2.5}");
    spec.hold("Indexing: a gap in a range", array("3") + &dispatch("t0=image t2=image b7={1}", INVALID));
    spec.hold("Out of Bounds Indexing: past a range", array("3") + &dispatch("t0=image b7={3}", INVALID));
    spec.hold("Out of Bounds Indexing: past the heap", array("") + &dispatch("t0=image b7={2000000}", INVALID));
    let raw = shader("RWByteAddressBuffer u : register(u0);", "result[0] = u.Load<float>(0); u.Store(0, 1);", "");
    spec.hold(
        "NULL Descriptors: a null UAV reads zero",
        raw.clone() + &dispatch("u0=null", "") + "expect result {0.0}",
    );
    spec.hold("Raw views: at a multiple of 16 bytes", raw.clone() + &dispatch("u0=data[offset=16]", ""));
    spec.hold(
        "Raw views: at no other offset, though it runs",
        raw + "init data {0.0, 4.0}\n" + &dispatch("u0=data[offset=4]", "# error invalid-view") + "expect result {4.0}",
    );
    let append = shader("AppendStructuredBuffer<uint> u : register(u0);", "u.Append(1); result[0] = 1;", "")
        + "buffer count size=8K flags=uav\n";
    spec.hold(
        "UAV Counters: at a multiple of 4096",
        append.clone() + &dispatch("u0=data[counter=count, counter_offset=4096]", ""),
    );
    spec.hold(
        "UAV Counters: at no other offset",
        append.clone() + &dispatch("u0=data[counter=count, counter_offset=4]", "# error invalid-view"),
    );
    spec.hold("UAV Counters: a view needs one", append + &dispatch("u0=data", "# error missing-counter"));
}

#[test]
fn casts_and_blends() {
    let mut spec = Statements::of(SOURCE);
    let read = shader("Texture2D<uint> t : register(t0);", "result[0] = asfloat(t[uint2(0, 0)]);", "");
    let invalid = "# error invalid-view";
    for (stored, viewed, verdict) in [
        ("R8G8B8A8_UNORM", "R8G8B8A8_UNORM_SRGB", ""),
        ("R8G8B8A8_UNORM", "R8G8B8A8_UINT", ""),
        ("R32_UINT", "R32_SINT", ""),
        ("R32_TYPELESS", "R32_FLOAT", ""),
        ("R32_FLOAT", "R32_UINT", invalid),
        ("R32_SINT", "R32_FLOAT", invalid),
        ("R16_FLOAT", "R16_UNORM", invalid),
        ("R8_UNORM", "R8_SNORM", invalid),
        ("R16G16_SNORM", "R16G16_UNORM", invalid),
        ("BC5_UNORM", "BC5_SNORM", invalid),
    ] {
        let text = format!("{read}texture t 4x4 {stored}\n{}", dispatch(&format!("t0=t[format={viewed}]"), verdict));
        spec.hold(&format!("Casting: {stored} as {viewed}"), text);
    }
    spec.hold(
        "Casting: a forbidden one still runs",
        read + &dispatch("t0=image[format=R32_UINT]", invalid) + "expect result {2.5}",
    );
    let on = |texture: &str, command: &str| {
        format!("queue gfx direct\ntexture t 4x4 {texture}\nexecute gfx\n{command}\nend\n")
    };
    spec.hold(
        "Casting: of a target",
        on("R16_FLOAT flags=rt state=RENDER_TARGET", &format!("clear t[format=R16_UNORM] {{0, 0, 0, 0}} {invalid}")),
    );
    spec.hold(
        "UAVs: none is sRGB",
        on("R8G8B8A8_UNORM_SRGB flags=uav state=UNORDERED_ACCESS", &format!("clear_uav t {{0.5}} {invalid}")),
    );
    spec.hold(
        "UAVs: an sRGB texture has UNORM ones",
        on("R8G8B8A8_UNORM_SRGB flags=uav state=UNORDERED_ACCESS", "clear_uav t[format=R8G8B8A8_UNORM] {0.5}"),
    );
    for (from, to) in [("R32_UINT", "R9G9B9E5_SHAREDEXP"), ("R9G9B9E5_SHAREDEXP", "R32_SINT")] {
        let text = on(&format!("{from}\ntexture u 4x4 {to}\ninit t {{0x7C020100}}"), "copy t -> u")
            + "output u\nexpect u {0x7C020100}";
        spec.hold(&format!("Reinterpreting copies: {from} to {to}"), text);
    }
    for (alpha, verdict) in [
        ("src_alpha,dest_alpha", ""),
        ("src_color,one", " # error invalid-pipeline"),
        ("one,inv_dest_color", " # error invalid-pipeline"),
    ] {
        let pipeline = format!(
            "hlsl kit file=kit.hlsl\ngraphics g vs=kit:screen_vs ps=kit:picture_ps blend=add blend_alpha={alpha}{verdict}\n"
        );
        spec.hold(
            &format!("Blend state: alpha takes {alpha}"),
            pipeline + &on("R8G8B8A8_UNORM flags=rt state=RENDER_TARGET", "draw g 3 rtv=t b0={0, 0}"),
        );
    }
    for (stored, viewed) in [
        ("D16_UNORM", "R16_UNORM"),
        ("D32_FLOAT", "R32_FLOAT"),
        ("D24_UNORM_S8_UINT", "R24_UNORM_X8_TYPELESS"),
        ("D32_FLOAT_S8X24_UINT", "R32_FLOAT_X8X24_TYPELESS"),
    ] {
        let textures = format!(
            "{stored} samples=4 flags=ds state=DEPTH_WRITE\ntexture u 4x4 {stored} flags=ds state=RESOLVE_DEST"
        );
        let commands = format!(
            "clear_depth t 0.25\ntransition t DEPTH_WRITE -> RESOLVE_SOURCE\nresolve t[plane=0, format={viewed}] -> u[plane=0]"
        );
        spec.hold(
            &format!("Planar depth: {stored} resolves as {viewed}"),
            on(&textures, &commands) + "output u[plane=0]\nexpect u {0.25} tolerance=0.001",
        );
    }
}

#[test]
fn queries() {
    let mut spec = Statements::of(SOURCE);
    let with = |commands: &str| {
        format!(
            "queue gfx direct\nqueries q timestamp count=4\nbuffer b size=32\nexecute gfx\nend_query q 1\nend_query q 2\n{commands}\nend"
        )
    };
    spec.hold("Queries: those that ended resolve", with("resolve_queries q -> b first=1 count=2"));
    spec.hold("Queries: also in a later submission", with("end\nexecute gfx\nresolve_queries q -> b first=1 count=2"));
    spec.hold("Queries: no others", with("resolve_queries q -> b first=1 count=3 # error unissued-query"));
    spec.hold(
        "Queries: a new heap has none",
        with("end\noutput b unordered\nrelease q\nqueries q timestamp count=4\nexecute gfx\nresolve_queries q -> b first=1 count=1 # error unissued-query"),
    );
}

#[test]
fn object_lifetimes() {
    let mut spec = Statements::of(SOURCE);
    let used = shader("RWStructuredBuffer<float> tiled : register(u0);", "result[0] = 1; tiled[0] = 1;", "")
        + "heap tiles size=64K\nbuffer tiled size=64K flags=uav heap=reserved\nmap_tiles gfx tiled -> tiles\nqueries q timestamp
        allocator memory direct\nlist frame direct allocator=memory\ndispatch run 1 u7=result u0=tiled\nend_query q 0\nend\n";
    let early = "# error released-in-flight";
    for name in ["run", "tiles", "q", "memory", "result"] {
        spec.hold(
            &format!("Object Lifetime: `{name}` outlives its list's run"),
            format!("{used}submit gfx frame\nrelease {name} {early}"),
        );
        spec.hold(
            &format!("Object Lifetime: `{name}` may go after it"),
            format!("{used}submit gfx frame\nsignal gfx done 1\nwait cpu done 1\nrelease {name}"),
        );
    }
    for name in ["run", "q"] {
        spec.hold(
            &format!("Object Lifetime: `{name}` outlives a blocked list"),
            format!("{used}wait gfx done 1\nsubmit gfx frame\nrelease {name} {early}\nsignal cpu done 1"),
        );
        spec.hold(
            &format!("Object Lifetime: `{name}` is alive at the submission"),
            format!("{used}release {name}\nsubmit gfx frame {early}"),
        );
    }
    let mapped = used.replace("u0=tiled\n", &format!("u0=tiled {early}\n"));
    spec.hold(
        "Object Lifetime: tiles die with their heap",
        format!("{mapped}signal gfx done 1\nwait cpu done 1\nrelease tiles\nsubmit gfx frame"),
    );
    spec.hold("Object Lifetime: a list may go in flight", format!("{used}submit gfx frame\nrelease frame"));
}

#[test]
fn static_descriptors_and_data_in_scenarios() {
    let mut spec = Statements::of(SOURCE);
    let recorded = |options, kind: &str, verdict: &str, between: &str| {
        let run = if kind == "bundle" { "execute gfx\nexecute_bundle frame\nend" } else { "submit gfx frame" };
        shader("StructuredBuffer<float> t : register(t0);", "result[0] = t[0];", options)
            + &format!(
                "descriptor slot up\nlist frame {kind}\ndispatch run 1 u7=result t0=slot{verdict}\nend\n{between}\n{run}\noutput result\n"
            )
    };
    let (rewrite, changed) = ("descriptor slot up[offset=16]", " # error static-data-changed");
    let rewrite_static = format!("{rewrite} # error static-descriptor-changed");
    spec.hold("1.0: descriptors change until the submission", recorded("", "direct", "", rewrite));
    spec.hold(
        "DESCRIPTORS_VOLATILE: so do these",
        recorded("descriptors=volatile data=static_while_set", "direct", "", rewrite),
    );
    spec.hold(
        "Static descriptors: not once their table is set",
        recorded("descriptors=static", "direct", "", &rewrite_static),
    );
    spec.hold("Static descriptors: nor in a bundle", recorded("descriptors=static", "bundle", "", &rewrite_static));
    spec.hold(
        "Static descriptors: after the last run they may",
        recorded("descriptors=static", "direct", "", "") + rewrite,
    );
    spec.hold(
        "Static descriptors: not between two runs",
        recorded("descriptors=static", "direct", "", "") + &rewrite_static + "\nsubmit gfx frame",
    );
    spec.hold(
        "Default data: the CPU writes it until the submission",
        recorded("descriptors=static", "direct", "", "write up {1.0}") + "expect result {1.0}",
    );
    spec.hold("DATA_STATIC: the CPU does not", recorded("data=static", "direct", changed, "write up {1.0}"));
    spec.hold(
        "DATA_STATIC: nor after a bundle is recorded",
        recorded("data=static", "bundle", changed, "write up {1.0}"),
    );
    spec.hold(
        "DATA_STATIC: other bytes may change",
        recorded("data=static", "direct", "", "write up[offset=256] {1.0}"),
    );
    let copied = |options, verdict| {
        shader("StructuredBuffer<float> t : register(t0);", "result[0] = t[0];", options)
            + &format!(
                "execute gfx\ncopy up -> data\ntransition data COPY_DEST -> NON_PIXEL_SHADER_RESOURCE\ndispatch run 1 u7=result t0=data{verdict}\nend"
            )
    };
    spec.hold("DATA_STATIC: the GPU does not write it in the same list", copied("data=static", changed));
    spec.hold("DATA_STATIC_WHILE_SET: it may, before the table is set", copied("descriptors=static", ""));
}

/// The codes of a list that sets `t0` as `signature` says, copies to it, perhaps sets it again, and reads it.
fn codes_after_a_copy(signature: &RootSignatureDesc, sets_again: bool) -> Vec<Code> {
    let device = Device::new(Profile::strict());
    let rig = Rig::new(&device).unwrap();
    let source = "StructuredBuffer<uint> t : register(t0); RWStructuredBuffer<uint> o : register(u0);
        [numthreads(1, 1, 1)] void cs() { o[0] = t[0]; }";
    let signature = device.create_root_signature(signature).unwrap();
    let pipeline = device
        .create_compute_pipeline_state(&signature, &Shader::from_hlsl(source, "cs", Stage::Compute).unwrap())
        .unwrap();
    let desc = ResourceDesc::buffer(16).flags(ResourceFlags::ALLOW_UNORDERED_ACCESS);
    let [from, data, result] =
        [(); 3].map(|()| device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON).unwrap());
    rig.execute(|list| {
        list.set_pipeline_state(&pipeline);
        list.set_compute_root_signature(&signature);
        list.set_compute_root_shader_resource_view(0, data.gpu_address());
        list.set_compute_root_unordered_access_view(1, result.gpu_address());
        list.copy_resource(&data, &from);
        list.resource_barrier(&[ResourceBarrier::transition(
            &data,
            ResourceStates::COPY_DEST,
            ResourceStates::NON_PIXEL_SHADER_RESOURCE,
        )]);
        if sets_again {
            list.set_compute_root_shader_resource_view(0, data.gpu_address());
        }
        list.dispatch(1, 1, 1);
        Ok(())
    })
    .unwrap();
    device.diagnostics().iter().map(|found| found.code).collect()
}

#[test]
fn root_signature_flags() {
    let mut spec = Statements::of(SOURCE);
    let plain: RootSignatureDesc = "SRV(t0), UAV(u0)".parse().unwrap();
    let flagged = |flag| format!("SRV(t0, flags={flag}), UAV(u0)").parse::<RootSignatureDesc>().unwrap();
    let newer = plain.clone().version(RootSignatureVersion::V1_1);
    for (statement, desc, sets_again, is_legal) in [
        ("1.0: data changes while it is set", &plain, false, true),
        ("1.1: by default it does not", &newer, false, false),
        ("1.1: unless it is set again", &newer, true, true),
        ("DATA_VOLATILE: it may", &flagged("DATA_VOLATILE").version(RootSignatureVersion::V1_1), false, true),
        ("DATA_STATIC: setting it again does not help", &flagged("DATA_STATIC"), true, false),
    ] {
        let codes = codes_after_a_copy(desc, sets_again);
        let wanted: &[Code] = if is_legal { &[] } else { &[Code::StaticDataChanged] };
        spec.judge(statement, (codes == wanted).then_some(()).ok_or(format!("{codes:?}")));
    }
    for (text, is_valid) in [
        ("DescriptorTable(SRV(t0, flags=DESCRIPTORS_VOLATILE|DATA_STATIC_WHILE_SET_AT_EXECUTE))", true),
        ("DescriptorTable(SRV(t0, flags=DESCRIPTORS_VOLATILE|DATA_STATIC))", false),
        ("DescriptorTable(SRV(t0, flags=DATA_VOLATILE|DATA_STATIC))", false),
        ("DescriptorTable(Sampler(s0, flags=DESCRIPTORS_VOLATILE))", true),
        ("DescriptorTable(Sampler(s0, flags=DATA_VOLATILE))", false),
        ("CBV(b0, flags=DESCRIPTORS_VOLATILE)", false),
    ] {
        let device = Device::default();
        let is_silent = device.create_root_signature(&text.parse().unwrap()).is_ok() && device.diagnostics().is_empty();
        spec.judge(&format!("Flags: {text}"), (is_silent == is_valid).then_some(()).ok_or(format!("{is_silent}")));
    }
}
