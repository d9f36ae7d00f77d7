//! What a frame costs when it writes 64 KB of a persistently mapped ring, with 1 MB mapped and with 256 MB.

#![allow(unsafe_code, reason = "it writes through the pointer, as a C program does")]

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use emu12::{CommandListType, Device, HeapType, Result};

const FRAME_BYTES: usize = 64 << 10;

/// Each frame fills the next part of the ring, has the GPU copy it, and waits.
fn frames(ring_bytes: usize, through_pointer: bool) -> Result<impl FnMut() -> Result<()>> {
    let (device, kind) = (Device::default(), CommandListType::Direct);
    let (queue, allocator) = (device.create_command_queue(kind)?, device.create_command_allocator(kind));
    let ring = device.create_buffer(HeapType::Upload, ring_bytes as u64)?.map()?;
    let target = device.create_buffer(HeapType::Default, FRAME_BYTES as u64)?;
    let mut frame = 0;
    let mut run = move || {
        frame += 1;
        let (offset, value) = (frame * FRAME_BYTES % ring_bytes, (frame % 251) as u8);
        if through_pointer {
            // SAFETY: the bytes lie within the mapping, which lives.
            unsafe { ring.as_ptr()?.add(offset).write_bytes(value, FRAME_BYTES) };
        } else {
            ring.bytes_mut(offset as u64..(offset + FRAME_BYTES) as u64)?.fill(value);
        }
        allocator.reset()?;
        let mut list = device.create_command_list(kind, &allocator)?;
        list.copy_buffer_region(&target, 0, ring.buffer(), offset as u64, FRAME_BYTES as u64);
        list.close()?;
        queue.execute_command_lists(&[&list])?;
        queue.wait_idle()
    };
    // Once round, so that the host has given it every page.
    (0..ring_bytes / FRAME_BYTES).try_for_each(|_| run())?;
    Ok(run)
}

fn mapping(criterion: &mut Criterion) {
    for (name, through_pointer) in [("mapping by slice", false), ("mapping by pointer", true)] {
        let mut group = criterion.benchmark_group(name);
        group.warm_up_time(Duration::from_millis(500)).measurement_time(Duration::from_secs(3));
        for megabytes in [1, 256] {
            let mut frame = frames(megabytes << 20, through_pointer).unwrap();
            group.bench_function(format!("{megabytes} MB"), |bencher| bencher.iter(|| frame().unwrap()));
        }
        group.finish();
    }
}

criterion_group!(benches, mapping);
criterion_main!(benches);
