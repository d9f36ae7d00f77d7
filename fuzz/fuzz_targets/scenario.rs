//! Any text is refused with a message, or runs and is then audited or fixed. Seed it with `tests/cases` and `tests/features`.
#![no_main]

use emu12::{AuditOptions, DeviceDesc, FixOptions, RunOptions, Scenario};

const FILES: [(&str, &str); 2] = [
    ("kit.hlsl", include_str!("../../tests/cases/kit.hlsl")),
    ("shaders.hlsl", include_str!("../../tests/features/shaders.hlsl")),
];

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Only the files above may be read.
    let rest = FILES.iter().fold(text.to_lowercase(), |text, (name, _)| text.replace(&format!("file={name}\n"), ""));
    if rest.contains("file") || rest.contains("include") {
        return;
    }
    let mut device = DeviceDesc::default().threads(1);
    (device.work_budget, device.memory_limit_bytes) = (1 << 20, 1 << 22);
    let run = Scenario::parse("fuzz.emu", text).and_then(|scenario| {
        let scenario = FILES.iter().fold(scenario, |scenario, (name, text)| scenario.with_file(name, *text));
        let scenario = scenario.max_statements(1000);
        let mut run = scenario.run(&RunOptions::new(device.clone()).capture(true))?;
        if run.is_corrupt() {
            scenario.investigate(&mut run)?;
        }
        let (mut audit, mut fix) = (AuditOptions::default(), FixOptions::default());
        (audit.device, fix.device) = (device.clone(), device);
        if let Some(capture) = run.capture().filter(|_| run.passed()) {
            emu12::audit(capture, &audit)?;
        } else {
            scenario.fix(&fix)?;
        }
        Ok(run.diagnostics().iter().map(|found| scenario.describe(found, false)).collect::<Vec<_>>())
    });
    assert!(run.unwrap_or_else(|error| vec![error.to_string()]).iter().all(|message| !message.is_empty()));
});
