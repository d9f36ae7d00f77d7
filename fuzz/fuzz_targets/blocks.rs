//! Any bytes decode as a target's blocks and metadata, or as texels of any format.
#![no_main]

use emu12::{Device, DeviceDesc, Format, HeapType, Profile, ResourceDesc, ResourceFlags, ResourceStates};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [format, samples, width, height, bytes @ ..] = input else { return };
    let format = Format::ALL[usize::from(*format) % Format::ALL.len()];
    format.decode_texels(bytes);

    let flags = if format.is_depth() { ResourceFlags::ALLOW_DEPTH_STENCIL } else { ResourceFlags::ALLOW_RENDER_TARGET };
    let [width, height] = [width, height].map(|side| 1 + u32::from(side % 20));
    let target = ResourceDesc::texture_2d(format, width, height).samples(1 << (samples % 4)).flags(flags);
    // The bytes reach the target's memory through a buffer that shares it.
    let device = Device::new(DeviceDesc::new(Profile::rdna2()).debug_layer(false).threads(1));
    let Ok(memory) = device.resource_allocation_info(&target) else { return };
    let heap = device.create_heap(HeapType::Default, memory.size_bytes).unwrap();
    let place = |desc| device.create_placed_resource(&heap, 0, &desc, ResourceStates::COMMON).unwrap();
    let (target, buffer) = (place(target), place(ResourceDesc::buffer(memory.size_bytes)));
    let filling: Vec<u8> = bytes.iter().copied().cycle().take(memory.size_bytes as usize).collect();
    buffer.initialize_bytes(0, &filling).unwrap();
    assert!(!target.inspect(0).unwrap().is_empty());
});
