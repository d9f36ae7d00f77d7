//! Any bytes either get an error that prints, or compile and run.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    emu12_fuzz::compile_and_run(|stage| emu_shaders::Shader::from_spirv(bytes, "main", stage));
});
