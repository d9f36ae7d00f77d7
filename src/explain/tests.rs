use emu_api::{
    CommandListType, Device, DeviceDesc, HeapType, Profile, ResourceDesc, ResourceFlags, ResourceStates, Severity,
};

use super::*;
use crate::scenario::{RunOptions, Scenario};

fn codes_raised(code: Code, is_right: bool) -> Vec<(Code, Severity)> {
    let example = Example::of(code).unwrap_or_else(|| panic!("{code} has no example"));
    let diagnostics = if example.is_rust {
        let device = Device::new(DeviceDesc::default());
        let desc = ResourceDesc::buffer(16).flags(ResourceFlags::ALLOW_UNORDERED_ACCESS);
        let buffer = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON).unwrap();
        let mut list = device
            .create_command_list(CommandListType::Direct, &device.create_command_allocator(CommandListType::Direct))
            .unwrap();
        record(code, is_right, &mut list, &buffer);
        if list.close().is_ok() {
            device.create_command_queue(CommandListType::Direct).unwrap().execute_command_lists(&[&list]).unwrap();
        }
        device.wait_idle().unwrap();
        device.diagnostics()
    } else {
        let run = Scenario::parse(code.name(), example.program(is_right))
            .unwrap()
            .run(&RunOptions::new(Profile::strict()))
            .unwrap();
        assert!(!is_right || run.outputs().iter().all(|output| output.differing() == 0), "{code}");
        run.diagnostics().to_vec()
    };
    diagnostics.iter().map(|diagnostic| (diagnostic.code, diagnostic.severity)).collect()
}

#[test]
fn each_wrong_example_raises_its_code_and_each_right_one_is_silent() {
    let mut faults = Vec::new();
    for &code in Code::ALL {
        let matters = |&(raised, severity): &(Code, Severity)| raised == code || severity > Severity::Performance;
        let [wrong, right] = [false, true].map(|is_right| {
            codes_raised(code, is_right).into_iter().filter(matters).map(|(code, _)| code).collect::<Vec<_>>()
        });
        if wrong.is_empty() || wrong.iter().any(|&raised| raised != code) || !right.is_empty() {
            faults.push(format!("{code}: the wrong example raises {wrong:?}, the right one {right:?}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_manual_lists_the_codes() {
    const HEADING: &str = "## Codes\n\n| Code | Severity | D3D12 message | Rule |\n|---|---|---|---|\n";
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/diagnostics.md");
    let page = crate::files::read_text(&path).unwrap();
    let row = |&code: &Code| {
        format!("| `{code}` | {} | {} | {} |\n", code.severity(), d3d12_ids(code), code.rule().replace('|', "\\|"))
    };
    let wanted = format!(
        "{}{HEADING}{}",
        page.split("## Codes\n").next().unwrap(),
        Code::ALL.iter().map(row).collect::<String>()
    );
    if crate::testing::is_updating() {
        std::fs::write(&path, wanted).unwrap();
    } else {
        assert!(page == wanted, "docs/diagnostics.md is out of date: run this test with EMU12_UPDATE=1");
    }
}
