//! Any bytes as a container's DXIL part either get an error that prints, or are read and run.

#![no_main]

use emu_shaders::{Container, Part, Shader};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // A whole container stands for its code, so that they can start a corpus.
    let part = Container::parse(bytes).ok().and_then(|container| container.first_of(&["ILDB", "DXIL"]));
    let bytes = part.map_or(bytes, |part| part.bytes);
    emu12_fuzz::run(Shader::from_bytecode(&Container::write(&[Part { name: "DXIL", bytes }])));
});
