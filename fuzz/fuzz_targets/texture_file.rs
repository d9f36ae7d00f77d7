//! Any bytes are refused with a message, or are a PNG or DDS that can be converted.
#![no_main]

use emu12::{Format, TextureFile};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match TextureFile::decode(bytes).and_then(|file| file.converted(Format::R8G8B8A8Unorm)) {
        Ok(file) => assert_eq!(file.subresources().len() as u32, file.mip_levels() * file.array_size()),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
