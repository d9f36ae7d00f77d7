//! Any text is refused with a message, or is a machine that does a legal program no harm. Seed it with
//! `emu-api/profiles`.
#![no_main]

use std::sync::LazyLock;

use emu12::{DeviceDesc, Profile, RunOptions, Scenario};

static LEGAL: LazyLock<Scenario> = LazyLock::new(|| {
    let scenario = Scenario::parse("legal.emu", include_str!("../../tests/cases/shadow-map.emu")).unwrap();
    scenario.with_file("kit.hlsl", include_str!("../../tests/cases/kit.hlsl"))
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Profile::from_toml(text) {
        Ok(profile) => assert!(!LEGAL.run(&RunOptions::new(DeviceDesc::new(profile).threads(1))).unwrap().is_corrupt()),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
