//! `emu12::testing` passes what is right, and says what is wrong with the rest.

use emu12::testing::{Result, Rig, assert_cycles_within, assert_golden, assert_golden_within, assert_race_free};
use emu12::{Device, Format, Picture, Profile, ResourceBarrier, TextureFile};

use crate::cli::Desk;

const HLSL: &str = "
    RWStructuredBuffer<uint> from : register(u0);
    RWStructuredBuffer<uint> to : register(u1);
    [numthreads(64, 1, 1)] void mirror(uint i : SV_DispatchThreadID) { to[i] = from[1023 - i] + 1; }";

fn mirror_twice(device: &Device, has_barrier: bool) -> Result<Vec<u32>> {
    let rig = Rig::new(device)?;
    let [a, b, c] = ["a", "b", "c"].map(|name| rig.upload_buffer(name, &Vec::from_iter(0..1024u32)).unwrap());
    let mirror = rig.compute(HLSL, "mirror", "DescriptorTable(UAV(u0, numDescriptors=2))")?;
    rig.execute(|list| {
        list.set_pipeline_state(&mirror);
        list.set_compute_root_signature(mirror.root_signature());
        for (from, to) in [(&a, &b), (&b, &c)] {
            list.set_compute_root_descriptor_table(0, rig.uav(from)?);
            rig.uav(to)?;
            list.dispatch(16, 1, 1);
            if has_barrier {
                list.resource_barrier(&[ResourceBarrier::uav(Some(to))]);
            }
        }
        Ok(())
    })?;
    rig.read_buffer(&c)
}

fn panic_of<T>(test: impl FnOnce() -> T) -> String {
    *std::panic::catch_unwind(std::panic::AssertUnwindSafe(test)).err().expect("it should panic").downcast().unwrap()
}

#[test]
fn a_frame_passes_with_its_barrier_and_is_explained_without() {
    assert_eq!(assert_race_free(3, |device| mirror_twice(device, true)), Vec::from_iter(2..1026));
    let message = panic_of(|| assert_race_free(3, |device| mirror_twice(device, false)));
    for part in [
        "strict, seed 0",
        "uav-hazard",
        "testing.rs:",
        "ResourceBarrier::uav(Some(&b))",
        "of `c` is wrong",
        "had not reached it",
    ] {
        assert!(message.contains(part), "no {part:?} in {message}");
    }
    assert!(std::path::Path::new(message.rsplit_once("wrote ").unwrap().1).exists());
}

#[test]
fn a_budget_names_the_dearest_barrier() {
    let cycles = assert_cycles_within(Profile::gcn(), u64::MAX, |device| mirror_twice(device, true));
    assert_cycles_within(Profile::gcn(), cycles, |device| mirror_twice(device, true));
    let message = panic_of(|| assert_cycles_within(Profile::gcn(), cycles - 1, |device| mirror_twice(device, true)));
    assert!(message.contains("over its budget") && message.contains("resource_barrier"), "{message}");
}

#[test]
fn a_golden_image_is_exact_unless_told_otherwise() {
    let desk = Desk::new();
    let picture = |red| Picture::new(2, 1, Format::R8G8B8A8Unorm, vec![0, 0, 0, 255, red, 7, 9, 255]).unwrap();
    let path = desk.path("golden.png");
    picture(100).save_png(&path).unwrap();
    assert_golden(&picture(100), &path);
    assert_golden_within(&picture(102), &path, 2.0);
    if std::env::var_os("EMU12_UPDATE").is_none() {
        let message = panic_of(|| assert_golden(&picture(101), &path));
        assert!(
            message.contains("by up to 1/255; the first is at 1,0") && message.contains("golden.diff.png"),
            "{message}"
        );
        let rig = Rig::new(&Device::default()).unwrap();
        let actual = rig.upload_texture("actual", &TextureFile::open(desk.path("golden.actual.png")).unwrap()).unwrap();
        assert_eq!(rig.read_texture(&actual, 0).unwrap(), picture(101));
    }
}

#[test]
fn the_manuals_examples_are_ones_that_pass() {
    assert!(include_str!("../../README.md").contains(include_str!("inverted_ramp.rs")));
    let example = include_str!("../../docs/scenarios.md").split("```").nth(1).unwrap().trim_start_matches("emu");
    let run = emu12::Scenario::parse("manual.emu", example).unwrap().run(&Default::default()).unwrap();
    assert!(run.passed() && run.expectations().len() == 1);
}
