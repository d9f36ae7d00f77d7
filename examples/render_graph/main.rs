//! A small engine: a render graph with aliased transients, three frames in flight, a mapped upload ring, 10,000 bindless
//! textures and async compute.
//!
//! `cargo run --release --example render_graph`, or with `-- transition`, `aliasing`, `fence` or `ring` to plant a bug.

mod graph;
mod renderer;
mod settings;

use emu12::{Device, Picture, Profile, Result, Severity};
use renderer::Renderer;
use settings::{Bug, FORMAT, SIZE};

const BUGS: [(&str, Bug); 4] = [
    ("transition", Bug::NoReadTransition("Blur X")),
    ("aliasing", Bug::NoAliasingBarrier("Blur Y")),
    ("fence", Bug::WaitOneTooLow),
    ("ring", Bug::RingOfOne),
];

/// Gives the last frame, and calls `after` with the number of each.
fn run(device: &Device, frames: u64, bug: Option<Bug>, mut after: impl FnMut(u64)) -> Result<Picture> {
    let mut renderer = Renderer::new(device)?;
    for frame in 1..frames {
        renderer.render(bug)?;
        after(frame);
    }
    let last = renderer.render(bug)?;
    device.wait_idle()?;
    Ok(Picture::new(SIZE, SIZE, FORMAT, last.wait()?.to_vec())?)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let named =
        |name: String| BUGS.into_iter().find(|(known, _)| *known == name).ok_or(format!("there is no bug `{name}`"));
    let bug = std::env::args().nth(1).map(named).transpose()?.map(|(_, bug)| bug);
    let device = Device::new(Profile::strict());
    run(&device, 1000, bug, |_| ())?.save_png("render_graph.png")?;
    for found in device.diagnostics().iter().filter(|found| found.severity > Severity::Performance) {
        println!("{found}\n");
    }
    println!("1,000 frames took {} cycles; wrote render_graph.png", device.cycles());
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use emu12::{AuditOptions, Code, DeviceDesc, Diagnostic, Verdict};
    use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

    use super::*;

    #[global_allocator]
    static MEMORY: &StatsAlloc<std::alloc::System> = &INSTRUMENTED_SYSTEM;
    /// One test at a time, since they share the count of memory.
    static ALONE: Mutex<()> = Mutex::new(());

    #[test]
    fn a_thousand_frames_are_legal_and_take_flat_memory() {
        let _alone = ALONE.lock();
        let (device, mut held) = (Device::new(DeviceDesc::default().costs_by_call(true)), Vec::with_capacity(1000));
        let count = |_| held.push(MEMORY.stats().bytes_allocated - MEMORY.stats().bytes_deallocated);
        run(&device, 1000, None, count).unwrap();
        assert!(device.diagnostics().is_empty(), "{}", device.diagnostics()[0]);
        let [early, late] = [&held[200..400], &held[800..]].map(|frames| *frames.iter().max().unwrap());
        assert!(late < early + 100_000, "{early} bytes became {late}");
    }

    #[test]
    fn every_profile_shows_the_same() {
        let _alone = ALONE.lock();
        let pictures =
            Profile::built_in().into_iter().map(|profile| run(&Device::new(profile), 5, None, |_| ()).unwrap());
        assert!(Vec::from_iter(pictures).windows(2).all(|pair| pair[0] == pair[1]));
    }

    #[test]
    fn a_planted_bug_names_its_pass() {
        let _alone = ALONE.lock();
        let expected = [
            (Code::WrongState, "Blur X", "'Bright' is in RENDER_TARGET"),
            (Code::AliasingHazard, "Blur Y", "after 'Bright' was"),
            (Code::QueueRace, "Compose", "'direct' waited for 'compute frames' to reach 0, and needed 1"),
            (Code::HostRace, "Wall", "the host waited for 'direct frames' to reach 0, and needed 1"),
        ];
        for ((_, bug), (code, pass, words)) in BUGS.into_iter().zip(expected) {
            let device = Device::default();
            run(&device, 5, Some(bug), |_| ()).unwrap();
            let found @ Diagnostic { site, related, message, .. } = &device.diagnostics()[0];
            let mut sites = related.iter().map(|related| &related.site).chain([site]);
            assert!(sites.any(|site| site.events.as_deref() == Some(pass)), "{found}");
            assert!(found.code == code && message.contains(words), "{found}");
        }
    }

    #[test]
    fn each_barrier_has_its_own_verdict_though_two_lines_make_them_all() {
        let _alone = ALONE.lock();
        let device = Device::new(DeviceDesc::default().capture(true));
        run(&device, 7, None, |_| ()).unwrap();
        let audit = emu12::audit(&device.capture().unwrap(), &AuditOptions::default()).unwrap();
        assert_eq!(audit.barriers.len(), 2);
        let aliasing = audit.calls.iter().filter(|call| matches!(call.kind, emu12::BarrierKind::Aliasing { .. }));
        let verdicts: Vec<_> = aliasing
            .map(|call| (call.site.events.as_deref().unwrap(), call.count, call.verdict == Verdict::Redundant))
            .collect();
        // Only the last transient takes memory over within the frame.
        assert_eq!(verdicts, [("Wall", 7, true), ("Bright", 7, true), ("Blur X", 7, true), ("Blur Y", 7, false)]);
    }
}
