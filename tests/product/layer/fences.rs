//! A fence that is lowered gets the same verdict on every profile.

use emu12::{Profile, RunOptions, Scenario};

/// Each diagnostic's line within `host`, and whether the run stopped.
fn verdict(host: &str) -> (Vec<(u32, &'static str)>, bool) {
    let text = format!(
        "queue a direct\nqueue b compute\nfence f\nbuffer x size=1M\nbuffer y size=1M\nexecute a\ncopy x -> y\nend\n{}",
        host.replace("; ", "\n")
    );
    let scenario = Scenario::parse("fences.emu", text).unwrap();
    let mut verdicts = Profile::built_in()
        .into_iter()
        .flat_map(|profile| [0, 1].map(|seed| (profile.clone(), seed)))
        .map(|(profile, seed)| {
            let run = scenario.run(&RunOptions::new(emu12::DeviceDesc::new(profile).seed(seed))).unwrap();
            let found = run.diagnostics().iter().map(|found| (found.site.origin.line() - 8, found.code.name()));
            (found.collect::<Vec<_>>(), run.stopped().is_some())
        });
    let first = verdicts.next().unwrap();
    verdicts.for_each(|other| assert_eq!(other, first, "{host}"));
    first
}

#[test]
fn a_wait_that_comes_after_the_fence_is_lowered_never_ends() {
    assert_eq!(verdict("signal a f 5; signal a f 1; wait cpu f 5"), (vec![(3, "deadlock")], true));
    assert_eq!(verdict("signal a f 5; signal cpu f 0; wait cpu f 5"), (vec![(3, "deadlock")], true));
    assert_eq!(verdict("signal a f 5; signal b f 1; wait b f 5"), (vec![(3, "deadlock")], true));
}

#[test]
fn a_signal_that_may_come_late_is_reported_and_the_program_goes_on() {
    assert_eq!(verdict("signal a f 1; signal b f 2; wait cpu f 2"), (vec![(3, "deadlock")], false));
    assert_eq!(verdict("signal a f 1; signal cpu f 5; output y; wait cpu f 5"), (vec![(4, "deadlock")], false));
    assert_eq!(verdict("signal cpu f 5; wait a f 5; signal cpu f 0; output y"), (vec![(2, "deadlock")], false));
}

#[test]
fn a_fence_may_be_lowered_once_its_waits_are_over() {
    let again = "signal a f 2; wait cpu f 2; signal cpu f 0; signal a f 1; wait b f 1; signal b f 0; output y";
    assert_eq!(verdict(again), (vec![], false));
}

#[test]
fn a_value_that_was_lowered_may_still_end_a_wait_early() {
    let host = "signal a f 5; signal a f 0; execute a; copy y -> x; end; signal a f 5; wait b f 5; execute b; copy x -> y; end";
    assert!(verdict(host).0.contains(&(9, "queue-race")));
}
