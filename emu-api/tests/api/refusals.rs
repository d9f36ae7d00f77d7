//! What the runtime refuses, each beside the nearest call that it accepts.

use crate::rig::*;

struct Things {
    rig: Rig,
    buffer: Resource,
    target: Resource,
    view: CpuDescriptorHandle,
    multisampled: Resource,
    plain: Resource,
    pipeline: PipelineState,
    queries: QueryHeap,
}

/// Records a list twice: `wrong` must make `close` fail with the code, and otherwise it must succeed silently.
#[track_caller]
fn check(kind: CommandListType, code: Code, words: &str, record: impl Fn(&mut GraphicsCommandList, &Things, bool)) {
    let rig = Rig::strict();
    let ((target, view), desc) = (rig.target(), ResourceDesc::texture_2d(RGBA, SIZE, SIZE));
    let things = Things {
        buffer: rig.buffer(&[0; 4096]),
        multisampled: rig.resource(desc.samples(4).flags(ResourceFlags::ALLOW_RENDER_TARGET), S::RESOLVE_SOURCE),
        plain: rig.resource(desc, S::COMMON),
        pipeline: rig.flat(),
        queries: rig.device.create_query_heap(QueryType::Occlusion, 2).unwrap(),
        target,
        view,
        rig,
    };
    let close = |wrong| {
        let mut list = things.rig.list(kind);
        record(&mut list, &things, wrong);
        list.close()
    };
    close(false).unwrap();
    assert_eq!(things.rig.codes(), []);
    let error = close(true).unwrap_err();
    assert_eq!((error.kind(), error.diagnostic().unwrap().site.origin.file()), (ErrorKind::InvalidArgument, file!()));
    assert!(error.to_string().contains(words), "{error}");
    assert_eq!(things.rig.codes(), [code]);
}

fn pick<T>(wrong: bool, bad: T, good: T) -> T {
    if wrong { bad } else { good }
}

#[test]
fn malformed_barriers() {
    check(Direct, Code::MalformedBarrier, "only a transition", |list, things, wrong| {
        let barrier = || ResourceBarrier::uav(Some(&things.buffer));
        list.resource_barrier(&[pick(wrong, barrier().subresource(0), barrier())]);
    });
    check(Direct, Code::InvalidBarrierFlags, "split", |list, _, wrong| {
        list.resource_barrier(&[ResourceBarrier::uav(None).flags(pick(
            wrong,
            BarrierFlags::END_ONLY,
            BarrierFlags::empty(),
        ))]);
    });
    check(Direct, Code::ReservedStateBits, "0x4000", |list, things, wrong| {
        let after = S::from_bits_retain(pick(wrong, 0x4000, 0x800));
        list.resource_barrier(&[ResourceBarrier::transition(&things.buffer, S::COMMON, after)]);
    });
    check(Direct, Code::InvalidBufferRange, "covers all", |list, things, wrong| {
        list.barrier(&[Barrier::buffer(&things.buffer).bytes(0, pick(wrong, 16, u64::MAX))]);
    });
    check(Direct, Code::BarrierTypeMismatch, "only a texture barrier", |list, _, wrong| {
        list.barrier(&[pick(wrong, Barrier::global().discard(), Barrier::global())]);
    });
    check(Direct, Code::InvalidSubresource, "1 subresources", |list, things, wrong| {
        list.discard_resource(&things.target, u32::from(wrong))
    });
}

#[test]
fn invalid_copies() {
    use TextureCopyLocation::{Footprint, Subresource};
    check(Copy, Code::InvalidCopy, "do not fit", |list, things, wrong| {
        list.copy_buffer_region(&things.buffer, pick(wrong, u64::MAX, 8), &things.buffer, 0, 8);
    });
    check(Copy, Code::CopySameSubresource, "that it reads", |list, things, wrong| {
        list.copy_buffer_region(&things.buffer, pick(wrong, 7, 8), &things.buffer, 0, 8);
    });
    let least = PlacedFootprint::new(0, RGBA, [SIZE, SIZE, 1]);
    for (words, footprint) in [
        ("multiple of 256", PlacedFootprint { row_pitch_bytes: 128, ..least }),
        ("multiple of 512", PlacedFootprint { offset_bytes: 256, ..least }),
        ("do not fit", PlacedFootprint { offset_bytes: 15872, ..least }),
        ("cannot be copied", PlacedFootprint { format: Format::R32Float, ..least }),
        ("does not fit", PlacedFootprint { size: [SIZE + 1, SIZE, 1], ..least }),
    ] {
        check(Copy, Code::InvalidCopy, words, |list, things, wrong| {
            list.copy_texture_region(
                Subresource(&things.plain, 0),
                [0; 3],
                Footprint(&things.buffer, pick(wrong, footprint, least)),
                None,
            );
        });
    }
    check(Direct, Code::InvalidCopy, "resolve instead", |list, things, wrong| {
        list.copy_resource(&things.plain, pick(wrong, &things.multisampled, &things.target));
    });
    check(Direct, Code::InvalidResolve, "several samples", |list, things, wrong| {
        list.resolve_subresource(&things.plain, 0, pick(wrong, &things.target, &things.multisampled), 0, RGBA);
    });
}

#[test]
fn commands_that_a_list_type_lacks() {
    check(Compute, Code::CommandUnsupportedByQueue, "clear_render_target_view", |list, things, wrong| match wrong {
        true => list.clear_render_target_view(things.view, [0.0; 4], &[]),
        false => list.set_predication(None),
    });
    check(Copy, Code::CommandUnsupportedByQueue, "set_predication", |list, things, wrong| match wrong {
        true => list.set_predication(None),
        false => list.copy_resource(&things.plain, &things.target),
    });
    let rig = Rig::strict();
    let mut bundle = rig.list(Bundle);
    bundle.set_stencil_ref(1);
    assert_eq!(rig.codes(), []);
    bundle.resource_barrier(&[ResourceBarrier::uav(None)]);
    bundle.close().unwrap();
    assert_eq!(rig.codes(), [Code::InvalidBundleCommand]);
}

#[test]
fn draws_that_lack_something() {
    check(Direct, Code::InvalidCommand, "root parameter 0, which is not set", |list, things, wrong| {
        use_graphics(list, &things.pipeline, &[things.view], None);
        set_color(list, [0.0; 4]);
        list.set_graphics_root_signature(&things.rig.signature(pick(
            wrong,
            "",
            "RootConstants(num32BitConstants=4, b0)",
        )));
        list.set_graphics_root_signature(things.pipeline.root_signature());
        list.draw_instanced(3, 1, 0, 0);
    });
    check(Direct, Code::InvalidCommand, "samples a pixel", |list, things, wrong| {
        let view = things.rig.rtvs.cpu(9);
        things
            .rig
            .device
            .create_render_target_view(pick(wrong, &things.multisampled, &things.target), &ViewDesc::new(), view)
            .unwrap();
        use_graphics(list, &things.pipeline, &[view], None);
        set_color(list, [0.0; 4]);
        list.draw_instanced(3, 1, 0, 0);
    });
    check(Direct, Code::InvalidCommand, "graphics pipeline", |list, things, wrong| {
        let mut bundle = things.rig.list(Bundle);
        bundle.set_primitive_topology(PrimitiveTopology::TriangleList);
        (!wrong).then(|| bundle.set_pipeline_state(&things.pipeline));
        bundle.draw_instanced(3, 1, 0, 0);
        bundle.close().unwrap();
        use_graphics(list, &things.pipeline, &[things.view], None);
        set_color(list, [0.0; 4]);
        list.execute_bundle(&bundle);
    });
    check(Direct, Code::InvalidCommand, "another device", |list, things, wrong| {
        list.discard_resource(pick(wrong, &Rig::strict().target().0, &things.target), ALL_SUBRESOURCES);
    });
}

#[test]
fn queries_and_predicates() {
    check(Direct, Code::InvalidPredication, "multiple of 8", |list, things, wrong| {
        list.set_predication(Some((&things.buffer, pick(wrong, 4, 8), PredicationOp::EqualZero)));
    });
    check(Direct, Code::InvalidCommand, "between a query's beginning and its end", |list, things, wrong| {
        list.begin_query(&things.queries, 1);
        (!wrong).then(|| list.end_query(&things.queries, 1));
    });
}

#[test]
fn lists_and_allocators_keep_their_life_cycle() {
    let rig = Rig::strict();
    let refusal = |error: Error| error.diagnostic().map(|found| (found.code, found.d3d12_id.unwrap())).unwrap();
    let submit = |list: &GraphicsCommandList| rig.queue.execute_command_lists(&[list]).map_err(refusal);
    let allocator = rig.device.create_command_allocator(Direct);
    let create = |kind| rig.device.create_command_list(kind, &allocator).map_err(refusal);

    let mut list = create(Direct).unwrap();
    assert_eq!(create(Copy).unwrap_err(), (Code::ListTypeMismatch, 549));
    assert_eq!(create(Direct).unwrap_err(), (Code::AllocatorBusy, 540));
    assert_eq!(allocator.reset().map_err(refusal), Err((Code::AllocatorBusy, 543)));
    assert_eq!(submit(&list), Err((Code::ListNotExecutable, 837)));
    list.dispatch(1, 1, 1);
    list.close().unwrap_err();
    assert_eq!(submit(&list), Err((Code::ListNotExecutable, 838)));
    list.reset(&allocator).and_then(|()| list.close()).and_then(|()| allocator.reset()).unwrap();
    assert_eq!(submit(&list), Err((Code::ListNotExecutable, 541)));
    assert_eq!(submit(&rig.list(Bundle)), Err((Code::ListTypeMismatch, 835)));
    assert_eq!(submit(&rig.list(Compute)), Err((Code::ListTypeMismatch, 836)));

    let known = rig.codes().len();
    drop(create(Direct).unwrap());
    list.reset(&allocator).and_then(|()| list.close()).unwrap();
    for _ in 0..2 {
        submit(&list).unwrap();
        rig.queue.wait_idle().unwrap();
    }
    allocator.reset().unwrap();
    assert_eq!(rig.codes().len(), known);

    list.reset(&allocator).and_then(|()| list.close()).unwrap();
    submit(&list).and(submit(&list)).unwrap();
    allocator.reset().unwrap();
    rig.queue.wait_idle().unwrap();
    assert_eq!(rig.codes()[known..], [Code::ListInFlight, Code::AllocatorInFlight]);
}

#[test]
fn creation_errors_name_their_cause() {
    let rig = Rig::strict();
    let Rig { device, .. } = &rig;
    let ((target, _), buffer, heap) =
        (rig.target(), rig.buffer(&[0; 4]), device.create_heap(HeapType::Default, 1).unwrap());
    let srv = |resource, view: ViewDesc| device.create_shader_resource_view(resource, &view, rig.views.cpu(0));
    let signature = |text: &str| device.create_root_signature(&text.parse().unwrap()).map(drop);
    let sampling = "Texture2D image : register(t1); float4 ps() : SV_Target { return image.Load(0); }";
    let pipeline = |text| device.create_graphics_pipeline_state(&rig.screen_desc(text, sampling)).map(drop);
    for (result, words) in [
        (
            device.create_committed_resource(HeapType::Upload, buffer.desc(), S::GENERIC_READ).map(drop),
            "only buffers with no flags",
        ),
        (
            device.create_committed_resource(HeapType::Readback, &ResourceDesc::buffer(4), S::COMMON).map(drop),
            "fixed-heap-state",
        ),
        (
            device.create_placed_resource(&heap, TILE_SIZE_BYTES, target.desc(), S::COMMON).map(drop),
            "do not fit a heap of 65536",
        ),
        (device.create_placed_resource(&heap, 4096, target.desc(), S::COMMON).map(drop), "multiple of 65536"),
        (buffer.write(0, &[1]), "cannot map"),
        (target.initialize(0, &[1]), "holds 4096 bytes, not 1"),
        (srv(&target, ViewDesc::new().mips(0..2)), "has mips 0..1"),
        (srv(&target, ViewDesc::new().format(Format::R32Float)), "cannot be viewed as R32_FLOAT"),
        (srv(&target, ViewDesc::new().dimension(Dimension::TextureCube)), "TextureCube"),
        (srv(&buffer, ViewDesc::new().bytes(8, 12)), "do not fit the 16"),
        (device.create_unordered_access_view(&target, &ViewDesc::new(), rig.views.cpu(0)), "ALLOW_UNORDERED_ACCESS"),
        (device.create_render_target_view(&target, &ViewDesc::new(), rig.views.cpu(0)), "not Rtv"),
        (device.create_null_view(rig.views.cpu(16)), "slot 16 of a descriptor heap of 16"),
        (device.copy_descriptors(1, rig.views.cpu(0), rig.views.cpu(1)), "shader-visible"),
        (signature("SRV(t3), DescriptorTable(SRV(t0, numDescriptors=4))"), "binds t3 of space 0 twice"),
        (signature("RootConstants(num32BitConstants=63, b0), CBV(b1)"), "65 words"),
        (signature("DescriptorTable(SRV(t0), Sampler(s0))"), "mixes samplers"),
        (pipeline("DescriptorTable(SRV(t1), visibility=SHADER_VISIBILITY_VERTEX)"), "uses 'image' at t1"),
        (pipeline("SRV(t1)"), "needs a descriptor table"),
    ] {
        let error = result.expect_err(words);
        assert!(error.kind() == ErrorKind::InvalidArgument && error.to_string().contains(words), "{words}: {error}");
    }
}
