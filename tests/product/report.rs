//! What the report page holds. `browser` tests what it does.

use emu12::testing::Rig;
use emu12::{Device, DeviceDesc, Format, Profile, Report, RunOptions, Scenario};
use serde_json::Value;

use crate::{broken, case};

pub fn page(scenario: &Scenario, profile: Profile) -> String {
    Report::of_run(scenario, &scenario.run(&RunOptions::new(profile)).unwrap()).unwrap().html().unwrap()
}

fn data(page: &str) -> Value {
    serde_json::from_str(page.split_once("application/json\">").unwrap().1.split_once("</script>").unwrap().0).unwrap()
}

#[test]
fn mapping_blocks_changes_no_byte_and_no_cycle() {
    let programs = [
        case("shadow-map"),
        case("split-barrier"),
        broken("aliasing", "alias_barrier"),
        broken("shadow-map", "DEPTH_WRITE ->"),
    ];
    for scenario in programs {
        for mut desc in Profile::built_in().into_iter().map(DeviceDesc::new).chain([DeviceDesc::default().seed(1)]) {
            let plain = scenario.run(&RunOptions::new(desc.clone())).unwrap();
            (desc.trace, desc.block_maps) = (true, true);
            let mapped = scenario.run(&RunOptions::new(desc)).unwrap();
            assert_eq!(
                (crate::hashes(&mapped), mapped.cycles()),
                (crate::hashes(&plain), plain.cycles()),
                "{} on {}, seed {}",
                scenario.name(),
                plain.profile().name(),
                plain.seed()
            );
        }
    }
}

#[test]
fn a_barrier_shows_its_packets_and_what_it_did_to_the_blocks() {
    let data = data(&page(&case("render-to-texture"), Profile::strict()));
    let barrier = &data["commands"][2]["barrier"];
    let kinds: Vec<_> =
        barrier["packets"].as_array().unwrap().iter().map(|packet| packet["kind"].as_str().unwrap()).collect();
    assert_eq!(kinds, ["wait", "flush", "decompress", "invalidate"]);
    let states = |when: &str| {
        let runs = data["maps"][barrier["maps"][0][when].as_u64().unwrap() as usize]["runs"].as_array().unwrap();
        runs.iter().step_by(2).map(|state| state.as_u64().unwrap()).collect::<std::collections::BTreeSet<_>>()
    };
    let (cleared, dirty) = (1, 3);
    assert!(states("before").contains(&cleared) && states("before").contains(&dirty));
    assert!(!states("after").contains(&cleared) && !states("after").contains(&dirty));
}

#[test]
fn a_rust_program_gets_its_own_source_and_outputs() {
    let device = Device::new(DeviceDesc::default().capture(true));
    let rig = Rig::new(&device).unwrap();
    let target = rig.render_target("</script><b>", Format::R8G8B8A8Unorm, 8, 8).unwrap();
    let view = rig.rtv(&target).unwrap();
    rig.execute(|list| {
        list.clear_render_target_view(view, [1.0; 4], &[]);
        Ok(())
    })
    .unwrap();
    rig.read_texture(&target, 0).unwrap();
    let page = Report::new(device.capture().unwrap(), Profile::gcn()).title("<i>").html().unwrap();
    assert!(!page.contains("<b>") && !page.contains("<i>"));
    let data = data(&page);
    let line = data["commands"][0]["place"][1].as_u64().unwrap() as usize;
    assert!(data["files"][0]["lines"][line - 1][1].as_str().unwrap().contains("list.clear_render_target_view"));
    assert_eq!(data["outputs"][0]["name"], "</script><b>");
}
