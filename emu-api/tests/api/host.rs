//! The host's side: the lazy GPU, waits, lifetimes, limits and captures.

use std::time::Duration;

use crate::rig::*;

#[test]
fn every_object_can_cross_threads() {
    fn check<T: Send + Sync>() {}
    check::<(Device, CommandQueue, CommandAllocator, GraphicsCommandList, Fence, Heap, Resource, DescriptorHeap)>();
    check::<(RootSignature, PipelineState, QueryHeap, CommandSignature, SwapChain, Frame, Capture, Error)>();
}

/// Submits a copy of 7 to a readback buffer, then a signal of 1.
pub fn copy_and_signal(rig: &Rig) -> (Resource, Resource, Fence) {
    let (source, readback) = (rig.buffer(&[7]), rig.device.create_buffer(HeapType::Readback, 4).unwrap());
    let fence = rig.device.create_fence(0);
    rig.run(|list| list.copy_resource(&readback, &source));
    rig.queue.signal(&fence, 1).unwrap();
    (source, readback, fence)
}

#[test]
fn a_host_that_does_not_wait_sees_old_data() {
    for (profile, seen) in [(Profile::strict(), 0), (Profile::ideal(), 7)] {
        let rig = Rig::new(profile);
        let (_source, readback, fence) = copy_and_signal(&rig);
        assert_eq!(words(&readback.read(0, 4).unwrap()), [seen]);
        fence.wait(1).unwrap();
        assert_eq!(words(&readback.read(0, 4).unwrap()), [7]);
        assert_eq!(rig.codes(), [Code::HostRace]);
    }
}

#[test]
fn polling_ends_and_counts_as_a_wait() {
    everywhere(|rig| {
        let (_source, readback, fence) = copy_and_signal(rig);
        assert!((0..3).any(|_| fence.completed_value() == 1));
        assert_eq!(words(&readback.read(0, 4).unwrap()), [7]);
    });
}

#[test]
fn a_deadlock_names_its_cycle_and_the_host_can_break_it() {
    let rig = Rig::strict();
    let compute = rig.device.create_command_queue(Compute).unwrap().named("compute");
    let [a, b] = ["a", "b"].map(|name| rig.device.create_fence(0).named(name));
    for (queue, awaited, signalled) in [(&rig.queue, &a, &b), (&compute, &b, &a)] {
        queue.wait(awaited, 1).unwrap();
        queue.signal(signalled, 1).unwrap();
    }
    let error = b.wait(1).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Deadlock);
    assert_eq!(
        error.diagnostic().unwrap().message,
        "the host waits for 'b' to reach 1; queue 'direct' would signal that, but first waits for 'a' to reach 1; \
         queue 'compute' would signal that, but first waits for 'b' to reach 1, \
         which queue 'direct' signals only after its own wait"
    );
    assert_eq!(rig.codes(), [Code::Deadlock]);
    a.signal(1);
    rig.device.wait_idle().unwrap();
    assert!(b.wait(2).unwrap_err().to_string().contains("'b' to reach 2, which nothing submitted signals"));
}

#[test]
fn a_timed_wait_lets_another_thread_submit() {
    let rig = Rig::strict();
    let (fence, queue) = (rig.device.create_fence(0), &rig.queue);
    assert_eq!(fence.wait_timeout(1, Duration::ZERO).unwrap_err().kind(), ErrorKind::Timeout);
    std::thread::scope(|scope| {
        let waiter = scope.spawn(|| fence.wait_timeout(2, Duration::from_secs(600)));
        (1..=2).for_each(|value| queue.signal(&fence, value).unwrap());
        waiter.join().unwrap().unwrap();
    });
    assert_eq!(rig.codes(), []);
}

#[test]
fn a_descriptor_is_read_when_its_submission_starts() {
    for (profile, gated, seen) in [
        (Profile::strict(), false, 2),
        (Profile::ideal(), false, 1),
        (Profile::strict(), true, 2),
        (Profile::ideal(), true, 2),
    ] {
        let rig = Rig::new(profile);
        let pipeline = rig.compute(
            "DescriptorTable(SRV(t0)), UAV(u0)",
            "StructuredBuffer<uint> i : register(t0); RWStructuredBuffer<uint> o : register(u0); [numthreads(1, 1, 1)] void cs() { o[0] = i[0]; }",
        );
        let ([first, second, output], gate) = ([1, 2, 0].map(|word| rig.buffer(&[word])), rig.device.create_fence(0));
        rig.device.create_shader_resource_view(&first, &ViewDesc::new(), rig.views.cpu(0)).unwrap();
        rig.queue.wait(&gate, gated.into()).unwrap();
        rig.run(|list| {
            use_compute(list, &pipeline);
            list.set_compute_root_descriptor_table(0, rig.views.gpu(0));
            list.set_compute_root_unordered_access_view(1, output.gpu_address());
            list.dispatch(1, 1, 1);
        });
        rig.device.create_shader_resource_view(&second, &ViewDesc::new(), rig.views.cpu(0)).unwrap();
        gate.signal(1);
        assert_eq!(contents(&output), [seen]);
        assert_eq!(rig.codes(), if gated { vec![] } else { vec![Code::DescriptorInFlight] });
    }
}

#[test]
fn a_release_names_its_line_and_really_frees() {
    let rig = Rig::strict();
    let (source, readback, fence) = copy_and_signal(&rig);
    let line = line!() + 1;
    source.release();
    fence.wait(1).unwrap();
    assert_ne!(words(&readback.read(0, 4).unwrap()), [7]);
    let found = rig.device.diagnostics();
    assert_eq!((found.len(), found[0].code, found[0].site.origin.line()), (1, Code::ReleasedInFlight, line));
}

#[test]
fn diagnostics_can_be_muted_or_fatal() {
    let race = |desc: DeviceDesc| {
        let rig = Rig::new(desc);
        let (_source, readback, fence) = copy_and_signal(&rig);
        readback.read(0, 4).unwrap();
        fence.wait(1).unwrap();
        rig.codes()
    };
    assert_eq!(race(DeviceDesc::default().debug_layer(false)), []);
    assert_eq!(race(DeviceDesc::default().panic_on(Severity::Error).mute(Code::HostRace)), []);
    let panic = std::panic::catch_unwind(|| race(DeviceDesc::default().panic_on(Severity::Error))).unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().starts_with("error[host-race]"));
}

#[test]
fn an_endless_shader_removes_the_device_and_is_named() {
    let mut desc = DeviceDesc::default();
    desc.work_budget = 1 << 20;
    let rig = Rig::new(desc);
    let pipeline = rig.compute(
        "UAV(u0)",
        "RWStructuredBuffer<uint> o : register(u0); [numthreads(1, 1, 1)] void cs() { while (o[0] == 0) o[1]++; }",
    );
    let buffer = rig.buffer(&[0; 2]);
    rig.run(|list| {
        use_compute(list, &pipeline);
        list.set_compute_root_unordered_access_view(0, buffer.gpu_address());
        list.begin_event("spin");
        list.dispatch(1, 1, 1);
    });
    let error = rig.queue.wait_idle().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::DeviceRemoved);
    assert!(error.to_string().contains("(dispatch, spin)") && error.to_string().contains("work_budget"), "{error}");
    assert_eq!(rig.queue.execute_command_lists(&[]).unwrap_err().kind(), ErrorKind::DeviceRemoved);
    assert_eq!(rig.device.create_fence(0).completed_value(), u64::MAX);
}

#[test]
fn memory_is_limited_and_given_back() {
    let mut desc = DeviceDesc::default();
    desc.memory_limit_bytes = 3 * TILE_SIZE_BYTES;
    let device = Device::new(desc);
    let heap = device.create_heap(HeapType::Default, 2 * TILE_SIZE_BYTES).unwrap();
    let placed = device.create_placed_resource(&heap, 0, &ResourceDesc::buffer(4), S::COMMON).unwrap();
    drop(heap);
    let error = device.create_buffer(HeapType::Upload, TILE_SIZE_BYTES + 1).unwrap_err();
    assert!(error.kind() == ErrorKind::OutOfMemory && error.to_string().contains("memory_limit_bytes"), "{error}");
    drop(placed);
    device.create_buffer(HeapType::Upload, 3 * TILE_SIZE_BYTES).unwrap();
    assert_eq!(device.create_heap(HeapType::Default, u64::MAX).unwrap_err().kind(), ErrorKind::OutOfMemory);
}

/// Presents five frames of rising red, each with a buffer of its own that comes and goes.
fn present_frames(rig: &Rig) -> Vec<Vec<u8>> {
    let chain = rig.device.create_swap_chain(&rig.queue, RGBA, SIZE, SIZE, 2).unwrap();
    let pipeline = rig.flat();
    let present = |frame: u8| {
        let (_transient, buffer) = (rig.buffer(&[0; 4]), chain.current_buffer());
        rig.device.create_render_target_view(buffer, &ViewDesc::new(), rig.rtvs.cpu(0)).unwrap();
        rig.run(|list| {
            list.resource_barrier(&[ResourceBarrier::transition(buffer, S::PRESENT, S::RENDER_TARGET)]);
            use_graphics(list, &pipeline, &[rig.rtvs.cpu(0)], None);
            set_color(list, [f32::from(frame) / 255.0, 0.0, 0.0, 1.0]);
            list.draw_instanced(3, 1, 0, 0);
            list.resource_barrier(&[ResourceBarrier::transition(buffer, S::RENDER_TARGET, S::PRESENT)]);
        });
        chain.present().unwrap()
    };
    let frames: Vec<_> = (0..5).map(present).collect();
    let shown = frames.iter().filter(|frame| frame.texels().is_some()).count();
    assert_eq!(shown, if rig.device.desc().profile.is_ideal() { 5 } else { 2 });
    frames.iter().map(|frame| frame.wait().unwrap().to_vec()).collect()
}

#[test]
fn a_replay_equals_a_live_run_on_any_profile() {
    let recorder = Rig::new(DeviceDesc::new(Profile::gcn()).capture(true));
    present_frames(&recorder);
    let capture = recorder.device.capture().unwrap();
    everywhere(|rig| {
        let frames = present_frames(rig);
        assert_eq!(frames.iter().map(|frame| frame[0]).collect::<Vec<_>>(), [0, 1, 2, 3, 4]);
        let replay = capture.replay(&rig.device.desc().clone().debug_layer(false)).unwrap();
        assert_eq!(replay.outputs.into_iter().map(|output| output.data).collect::<Vec<_>>(), frames);
        assert_eq!((replay.cycles, replay.counters), (rig.device.cycles(), rig.device.counters()));
    });
}

#[test]
fn the_timeline_and_the_totals_tell_the_same_costs() {
    let rig = Rig::new(DeviceDesc::new(Profile::rdna2()).trace(true));
    present_frames(&rig);
    let (timeline, totals) = (rig.device.timeline().unwrap(), rig.device.barrier_costs());
    assert_eq!(totals.iter().map(|total| total.count).collect::<Vec<_>>(), [5, 5]);
    let spans: Vec<_> = timeline.submissions.iter().map(|submission| &submission.commands[2].barriers[0]).collect();
    assert!(spans[0].packets.iter().any(|packet| packet.text.starts_with("flush colour")), "{:?}", spans[0].packets);
    assert_eq!(spans.iter().map(|span| span.cost.cycles()).sum::<u64>(), totals[1].cost.cycles());
    let submission = &timeline.submissions[0];
    assert_eq!(submission.commands[1].uses[0].usage, Usage::RenderTarget);
    assert!(submission.activity.iter().any(|busy| busy.command == 1));
}

#[test]
fn diagnostics_cover_work_that_nobody_waited_for_and_are_no_wait() {
    for profile in Profile::built_in() {
        let rig = Rig::new(profile);
        let ((target, _), copy) = (rig.target(), rig.resource(ResourceDesc::texture_2d(RGBA, SIZE, SIZE), S::COMMON));
        rig.run(|list| list.copy_resource(&copy, &target));
        let (_source, readback, _fence) = copy_and_signal(&rig);
        assert_eq!(rig.codes(), [Code::WrongState]);
        readback.read(0, 4).unwrap();
        assert_eq!(rig.codes(), [Code::WrongState, Code::HostRace]);
    }
}

#[test]
fn initializing_comes_after_earlier_submissions() {
    everywhere(|rig| {
        let (source, readback, fence) = copy_and_signal(rig);
        source.initialize(0, &bytes(&[8])).unwrap();
        fence.wait(1).unwrap();
        assert_eq!(words(&readback.read(0, 4).unwrap()), [7]);
    });
}

#[test]
fn a_list_cannot_run_once_a_heap_that_it_names_is_gone() {
    let rig = Rig::strict();
    let queries = rig.device.create_query_heap(QueryType::Timestamp, 1).unwrap();
    let samplers = rig.device.create_descriptor_heap(DescriptorHeapType::Sampler, 1, true).unwrap();
    let mut lists = [rig.list(Direct), rig.list(Direct)];
    lists[0].end_query(&queries, 0);
    lists[1].set_descriptor_heaps(&[&samplers]);
    drop((queries, samplers));
    for mut list in lists {
        list.close().unwrap();
        let error = rig.queue.execute_command_lists(&[&list]).unwrap_err();
        assert_eq!(error.diagnostic().unwrap().code, Code::ReleasedInFlight);
    }
}

#[test]
fn progress_follows_the_gpu_and_ends_with_the_device() {
    let rig = Rig::strict();
    let events = rig.device.progress();
    (0..3).for_each(|_| rig.run(|_| {}));
    assert_eq!(events.arrived().count(), 0);
    let listener = std::thread::spawn(|| events.map(|event| (event.queue, event.submission)).collect::<Vec<_>>());
    rig.queue.wait_idle().unwrap();
    drop(rig);
    assert_eq!(listener.join().unwrap(), [0, 1, 2].map(|submission| ("direct".to_owned(), submission)));
}
