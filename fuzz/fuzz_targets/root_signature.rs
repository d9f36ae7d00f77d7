//! What deserialises can be offered to a device, and comes back the same if it serialises.

#![no_main]

use emu12::{Device, RootSignatureDesc};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(desc) = RootSignatureDesc::deserialize(bytes) else { return };
    let _ = Device::default().create_root_signature(&desc);
    if let Ok(bytes) = desc.serialize() {
        assert_eq!(RootSignatureDesc::deserialize(&bytes).unwrap().serialize().unwrap(), bytes);
    }
});
