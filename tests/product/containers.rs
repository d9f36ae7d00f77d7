//! DXC's DXIL of the project's own shaders does what their HLSL does.

use std::collections::BTreeSet;

use emu12::{Device, DeviceDesc, Hlsl, RootSignatureDesc, RootSignatureVersion, RunOptions, Scenario, Shader, Stage};

use crate::cli::Desk;
use crate::{broken, hashes, line_of, repository, scenarios};

fn container(name: &str) -> Vec<u8> {
    std::fs::read(repository(&format!("tests/containers/dxil/{name}.dxil"))).unwrap()
}

/// With each entry point from its container, and the same line numbers but for the declarations, which come first.
fn from_dxil(scenario: &Scenario, suffix: &str) -> Scenario {
    let mut entries = BTreeSet::new();
    let mut word = |word: &str| match word.split_once(':') {
        Some((stage, entry)) if ["vs=", "ps=", "cs="].iter().any(|key| stage.starts_with(key)) => {
            entries.insert(entry.to_owned());
            format!("{}{entry}", &stage[..3])
        }
        _ => word.to_owned(),
    };
    let lines = scenario.text().lines().filter(|line| !line.starts_with("hlsl "));
    let lines: Vec<_> = lines.map(|line| line.split(' ').map(&mut word).collect::<Vec<_>>().join(" ")).collect();
    let declare = |entry| {
        let suffix = if entry == "mirror_cs" { suffix } else { "" };
        format!("bytecode {entry} file=../containers/dxil/{entry}{suffix}.dxil")
    };
    let text: Vec<_> = entries.into_iter().map(declare).chain(lines).collect();
    Scenario::parse(scenario.name(), text.join("\n")).unwrap()
}

#[test]
fn both_forms_give_the_same_bytes() {
    let cases = scenarios("tests/cases").into_iter().filter(|case| case.text().contains("hlsl kit file=kit.hlsl"));
    let all: Vec<_> = cases.chain(scenarios("tests/containers")).collect();
    assert!(all.len() > 25);
    for (seed, scenario) in (0..).zip(all) {
        let options = RunOptions::new(DeviceDesc::default().seed(seed));
        let [hlsl, dxil] = [&scenario, &from_dxil(&scenario, "")].map(|form| form.run(&options).unwrap());
        assert!(hlsl.passed() && dxil.passed(), "{}", scenario.name());
        assert_eq!(hashes(&hlsl), hashes(&dxil), "{}", scenario.name());
    }
}

#[test]
fn a_missing_barrier_is_found_through_the_heap() {
    let legal = Scenario::open(repository("tests/containers/bindless.emu")).unwrap();
    let faulty = legal.without_line(line_of(&legal, "transition")).unwrap();
    for scenario in [from_dxil(&faulty, ""), faulty] {
        let run = scenario.run(&RunOptions::default()).unwrap();
        let lines: Vec<_> = run.diagnostics().iter().map(|found| found.site.origin.line()).collect();
        assert_eq!(lines, [line_of(&scenario, "copy result")]);
    }
}

#[test]
fn debug_information_gives_a_read_its_line() {
    let kit = std::fs::read_to_string(repository("tests/cases/kit.hlsl")).unwrap();
    let line = kit.lines().position(|line| line.contains("void mirror_cs")).unwrap() as u32 + 1;
    let line_with = |suffix| {
        let scenario = from_dxil(&broken("uav-chain", "uav_barrier a"), suffix);
        let mut run = scenario.run(&RunOptions::default()).unwrap();
        let investigation = scenario.investigate(&mut run).unwrap();
        let why = run.outputs().iter().find_map(|output| (0..16384).find_map(|at| output.why(&investigation, at)));
        why.unwrap().first_wrong_read().shader_line.clone().map(|(file, line)| (file.ends_with("kit.hlsl"), line))
    };
    assert_eq!([line_with(".debug"), line_with("")], [Some((true, line)), None]);
}

#[test]
fn a_root_signature_serialises_as_dxc_does() {
    let (device, bytes) = (Device::default(), container("bindless_cs"));
    let source = std::fs::read_to_string(repository("tests/containers/model-6.hlsl")).unwrap();
    let hlsl = Hlsl::new(&source).enable_16bit_types(true).compile("bindless_cs", Stage::Compute).unwrap();
    let [mut parsed, embedded] = [hlsl, Shader::from_bytecode(&bytes).unwrap()]
        .map(|shader| device.create_root_signature_from_shader(&shader).unwrap().desc().clone());
    assert_eq!(RootSignatureDesc::deserialize(&bytes).unwrap(), embedded);

    parsed.version = RootSignatureVersion::V1_1;
    let ours = parsed.serialize().unwrap();
    let part = &ours[ours.windows(4).position(|name| name == b"RTS0").unwrap()..];
    assert!(bytes.windows(part.len()).any(|theirs| theirs == part));
    assert_eq!(embedded.serialize().unwrap(), ours);
}

#[test]
fn root_signatures_of_each_version_come_back() {
    let text =
        "RootFlags(DENY_HULL_SHADER_ROOT_ACCESS), UAV(u1, space = 3), DescriptorTable(Sampler(s2, numDescriptors = 4))";
    for version in [RootSignatureVersion::V1_0, RootSignatureVersion::V1_1, RootSignatureVersion::V1_2] {
        let mut desc: RootSignatureDesc = format!("{text}, StaticSampler(s0, maxLOD = 3)").parse().unwrap();
        desc.version = version;
        let bytes = desc.serialize().unwrap();
        let back = RootSignatureDesc::deserialize(&bytes).unwrap();
        assert_eq!((back.version, back.flags, back.serialize().unwrap()), (version, desc.flags, bytes.clone()));
        assert!((0..bytes.len()).all(|length| RootSignatureDesc::deserialize(&bytes[..length]).is_err()));
    }
}

#[test]
fn damage_to_any_byte_is_survived() {
    let (bytes, mut refused) = (container("derivative_cs"), 0);
    for at in 0..bytes.len() {
        let error = Shader::from_bytecode(&bytes[..at]).unwrap_err().message;
        assert!(at < 4 || error.starts_with("the container is cut short: "), "{error}");
        let mut damaged = bytes.clone();
        damaged[at] ^= 1 << (at % 8);
        refused += usize::from(Shader::from_bytecode(&damaged).is_err());
    }
    assert!(refused > bytes.len() / 10, "{refused}");
}

#[test]
fn the_command_reads_containers() {
    let (desk, bytes) = (Desk::new(), container("bindless_cs"));
    desk.write("whole.cso", &bytes);
    desk.write("cut.cso", &bytes[..bytes.len() - 9]);
    desk.emu12("compile whole.cso").says(0, &["heap", "holds a root signature"]);
    desk.emu12("compile whole.cso --stage ps").says(2, &["whole.cso", "compute"]);
    desk.write("mistaken.emu", "hlsl s file=whole.cso\ncompute c cs=s:main");
    desk.emu12("run mistaken.emu").says(2, &["whole.cso is a container", "`bytecode NAME file=PATH`"]);
    desk.emu12("compile cut.cso").says(2, &["cut.cso", "the DXIL part does not fit"]);
}
