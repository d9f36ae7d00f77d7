//! Any container, starting from those of DXBC, either gets an error that prints, or is read and runs.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| emu12_fuzz::run(emu_shaders::Shader::from_bytecode(bytes)));
