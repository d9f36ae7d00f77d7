//! Bytes, diagnostics and cycles depend on the program, the profile and the seed alone.

use std::collections::BTreeSet;

use emu12::{DeviceDesc, Profile, Run, RunOptions, Scenario, SimdLevel};

use crate::{broken, case, hashes, repository, scenarios};

fn programs() -> Vec<Scenario> {
    let legal = ["shadow-map", "resolve", "async-compute", "uav-chain"].map(case);
    let faulty = [("render-to-texture", "transition"), ("aliasing", "alias_barrier"), ("copy-queue", "wait gfx")];
    legal.into_iter().chain(faulty.map(|(name, text)| broken(name, text))).collect()
}

fn fingerprint(run: &Run) -> (Vec<String>, u64, Vec<String>) {
    (hashes(run), run.cycles(), run.diagnostics().iter().map(ToString::to_string).collect())
}

#[test]
fn threads_and_instruction_sets_change_nothing() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(7).build().unwrap();
    for scenario in programs() {
        for desc in [DeviceDesc::default(), DeviceDesc::default().seed(3), DeviceDesc::new(Profile::rdna2())] {
            let run = |desc: DeviceDesc| {
                fingerprint(&pool.install(|| scenario.run(&RunOptions::new(desc).reference(false))).unwrap())
            };
            let meant = run(desc.clone().threads(1));
            for (simd, threads) in
                SimdLevel::all().into_iter().zip([2, 7].into_iter().cycle()).chain([(desc.simd, 2), (desc.simd, 7)])
            {
                let mut other = desc.clone().threads(threads);
                other.simd = simd;
                assert_eq!(run(other), meant, "{} with {simd:?} on {threads} threads", scenario.name());
            }
        }
    }
}

/// The committed hashes hold on every processor and system.
#[test]
fn legal_outputs_have_their_committed_hashes() {
    let mut found = String::new();
    for scenario in ["tests/cases", "tests/features", "scenes"].into_iter().flat_map(scenarios) {
        let name = std::path::Path::new(scenario.name()).file_stem().unwrap().display().to_string();
        let run = scenario.run(&RunOptions::new(Profile::ideal())).unwrap();
        if scenario.text().contains("# error: ") {
            continue;
        }
        assert!(run.passed(), "{} fails", scenario.name());
        for output in run.outputs().iter().filter(|output| output.meant().is_some()) {
            found += &format!("{} {name} {}\n", output.sha256(), output.name());
        }
    }
    let path = repository("tests/hashes.txt");
    if std::env::var_os("EMU12_UPDATE").is_some() {
        std::fs::write(&path, &found).unwrap();
    }
    let committed = std::fs::read_to_string(path).unwrap();
    let [found, committed] = [&found, &committed].map(|text| text.lines().collect::<BTreeSet<_>>());
    let changed: Vec<_> = found.symmetric_difference(&committed).collect();
    assert!(changed.is_empty(), "if these are right, run the test with EMU12_UPDATE=1:\n{changed:#?}");
}
