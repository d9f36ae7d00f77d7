//! Any text either gets an error that prints, or compiles and runs.

#![no_main]

use emu_shaders::{Hlsl, Include};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let source = String::from_utf8_lossy(bytes);
    let hlsl = Hlsl::new(&source).includes(|path, _| Ok(Include::new(path, path.replace(';', "\n"))));
    emu12_fuzz::compile_and_run(|stage| hlsl.compile("main", stage));
});
