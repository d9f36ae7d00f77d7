//! GPU addresses and mapped buffers.
#![allow(unsafe_code, reason = "they write through a mapping's pointer, as a C program does")]

use std::io::Read;

use crate::rig::*;

const COPY: &str = "
    ByteAddressBuffer source : register(t0);
    RWByteAddressBuffer target : register(u0);
    [numthreads(1, 1, 1)] void cs() { target.Store(0, source.Load(0)); }";

/// Submits a copy of one word, and gives what must outlive it.
fn copy_word(rig: &Rig, source: GpuAddress, target: &Resource) -> PipelineState {
    let pipeline = rig.compute("SRV(t0), UAV(u0)", COPY);
    rig.run(|list| {
        use_compute(list, &pipeline);
        list.set_compute_root_shader_resource_view(0, source);
        list.set_compute_root_unordered_access_view(1, target.gpu_address());
        list.dispatch(1, 1, 1);
    });
    pipeline
}

#[test]
fn an_address_follows_its_heap_and_survives_as_a_number() {
    everywhere(|rig| {
        let heap = rig.device.create_heap(HeapType::Upload, 4 << 16).unwrap();
        let [low, high] = [1 << 16, 3 << 16].map(|offset| {
            rig.device.create_placed_resource(&heap, offset, &ResourceDesc::buffer(256), S::GENERIC_READ).unwrap()
        });
        high.write(16, &bytes(&[9])).unwrap();
        let number = low.gpu_address().0 + (2 << 16);
        assert_eq!(GpuAddress(number), high.gpu_address());
        let target = rig.buffer(&[0]);
        let _pipeline = copy_word(rig, GpuAddress(number + 16), &target);
        assert_eq!(contents(&target), [9]);
    });
}

type Writer = fn(&MappedBuffer, u64, u32);

const WRITERS: [Writer; 3] = [
    |mapped, at, word| mapped.bytes_mut(at..at + 4).unwrap().copy_from_slice(&word.to_le_bytes()),
    // SAFETY: the word lies within the buffer.
    |mapped, at, word| unsafe { mapped.as_ptr().unwrap().add(at as usize).cast().write(word) },
    |mapped, at, word| {
        let (mut reader, mut writer) = std::io::pipe().unwrap();
        std::io::Write::write_all(&mut writer, &word.to_le_bytes()).unwrap();
        // SAFETY: as above, and nothing else uses those bytes during the read.
        let place = unsafe { std::slice::from_raw_parts_mut(mapped.as_ptr().unwrap().add(at as usize).as_ptr(), 4) };
        reader.read_exact(place).unwrap();
    },
];

#[test]
fn a_write_into_a_mapping_races_only_with_work_that_reads_those_bytes() {
    const AT: u64 = 5 << 16;
    for write in WRITERS {
        for (late_offset, seen, codes) in [(AT + 256, 1, vec![]), (AT, 2, vec![Code::HostRace])] {
            let rig = Rig::new(DeviceDesc::new(Profile::strict()).capture(true));
            let (ring, target) = (rig.device.create_buffer(HeapType::Upload, 1 << 20).unwrap(), rig.buffer(&[0]));
            let mapped = ring.map().unwrap();
            write(&mapped, AT, 1);
            let _pipeline = copy_word(&rig, ring.gpu_address() + AT, &target);
            write(&mapped, late_offset, 2);
            assert_eq!((contents(&target), rig.codes()), (vec![seen], codes));

            let meant = rig.device.capture().unwrap().replay(&Profile::ideal().into()).unwrap();
            assert_eq!(words(&meant.outputs[0].data), [1]);
        }
    }
}

#[test]
fn readback_bytes_arrive_at_a_stable_pointer_when_the_gpu_writes_them() {
    let rig = Rig::strict();
    let (source, readback) = (rig.buffer(&[7]), rig.device.create_buffer(HeapType::Readback, 4).unwrap());
    let first = readback.map().unwrap().as_ptr().unwrap();
    let mapped = readback.map().unwrap();
    assert_eq!(mapped.as_ptr().unwrap(), first);
    // SAFETY: the mapping lives.
    let peek = || unsafe { first.cast::<u32>().read_volatile() };
    rig.run(|list| list.copy_resource(&readback, &source));
    assert_eq!(peek(), 0);
    rig.queue.wait_idle().unwrap();
    assert_eq!(peek(), 7);
}

#[test]
fn only_the_descriptors_that_a_shader_reaches_are_judged() {
    let source = "
        ByteAddressBuffer all[] : register(t0);
        RWByteAddressBuffer target : register(u0);
        uint index;
        [numthreads(1, 1, 1)] void cs() { target.Store(0, all[index].Load(0)); }";
    for (index, seen, is_silent) in [(999_999, 4, true), (500_000, 0, false)] {
        let rig = Rig::strict();
        let pipeline = rig.compute(
            "DescriptorTable(SRV(t0, numDescriptors=unbounded)), UAV(u0), RootConstants(num32BitConstants=1, b0)",
            source,
        );
        let heap = rig.device.create_descriptor_heap(DescriptorHeapType::CbvSrvUav, 1_000_000, true).unwrap();
        let [kept, released, target] = [4, 5, 6].map(|word| rig.buffer(&[word]));
        rig.device.create_shader_resource_view(&kept, &ViewDesc::new(), heap.cpu(999_999)).unwrap();
        rig.device.create_shader_resource_view(&released, &ViewDesc::new(), heap.cpu(3)).unwrap();
        drop(released);
        rig.run(|list| {
            list.set_descriptor_heaps(&[&heap]);
            use_compute(list, &pipeline);
            list.set_compute_root_descriptor_table(0, heap.gpu(0));
            list.set_compute_root_unordered_access_view(1, target.gpu_address());
            list.set_compute_root_32bit_constants(2, &[index], 0);
            list.dispatch(1, 1, 1);
        });
        assert_eq!((contents(&target), rig.codes().is_empty()), (vec![seen], is_silent));
    }
}
