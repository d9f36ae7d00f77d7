use emu_shaders::*;

use crate::harness::{Memory, compile};

const KERNELS: [&[u8]; 3] =
    [include_bytes!("kernel.optimised.spv"), include_bytes!("kernel.glslang.spv"), include_bytes!("kernel.slang.spv")];
const CLAIMS: &[u8] = include_bytes!("claims.spv");
const POINTER: &[u8] = include_bytes!("pointer.spv");
const TEXTURED: &[u8] = include_bytes!("textured.spv");

fn registers(shader: &Shader) -> Vec<(char, u32, u32)> {
    let mut found: Vec<_> =
        shader.reflection().bindings.iter().map(|b| (b.class.letter(), b.register, b.space)).collect();
    found.sort_unstable();
    found
}

#[test]
fn other_compilers_agree_with_ours() {
    let constants = (1..13).chain((0..24).map(|n| (n as f32).to_bits()));
    let memory = Memory::default()
        .with("Constants", constants)
        .with("items", 50..74)
        .with("image", 0..64)
        .with("results", [0; 100]);
    let ours = compile(include_str!("kernel.hlsl"), Stage::Compute);
    let expected = memory.clone().run(&ours).words;
    assert!(expected["results"].windows(2).all(|pair| pair[0] != pair[1]));
    for module in KERNELS {
        let theirs = Shader::from_spirv(module, "main", Stage::Compute).unwrap();
        assert_eq!(registers(&theirs), registers(&ours));
        assert_eq!(memory.clone().run(&theirs).words, expected);
    }
}

#[test]
fn instructions_from_glsl_give_known_values() {
    let shader = Shader::from_spirv(CLAIMS, "main", Stage::Compute).unwrap();
    let memory = Memory::default().with("Pushed", [7]).with("failures", [0; 24]).run(&shader);
    let expected_line =
        include_str!("claims.comp").lines().position(|line| line.contains("is expected")).unwrap() as u32 + 1;
    assert_eq!(memory.words["failures"][..2], [1, expected_line]);
    assert_eq!(registers(&shader), [('b', 0, 0), ('u', 0, 0)]);
    assert_eq!(shader.site(0).map(|(file, _)| file), Some("claims.comp"));
}

#[test]
fn numbers_have_16_and_64_bits_and_groups_are_counted() {
    let shader = Shader::from_spirv(include_bytes!("widths.spv"), "main", Stage::Compute).unwrap();
    let mut memory = Memory::default().with("results", [0; 11]);
    let mut executor = memory.begin(&shader, SimdLevel::best());
    executor.set_group_count([5, 6, 7]);
    executor.run_group([0; 3], &mut memory).unwrap();
    let (sum_and_third, shorts, halves) =
        ([0, 9, 0x5555_5555, 0x3fd5_5555], [0x2710_0000, 0xf530_ce20], [0x6800_6800, 0x6802_6801]);
    assert_eq!(memory.words["results"], [&sum_and_third[..], &shorts, &halves, &[5, 6, 7]].concat());
}

#[test]
fn locations_become_semantics_and_a_combined_sampler_two_registers() {
    let shader = Shader::from_spirv(TEXTURED, "main", Stage::Pixel).unwrap();
    let Reflection { inputs, outputs, bindings, .. } = shader.reflection();
    assert_eq!(registers(&shader), [('s', 2, 1), ('t', 2, 1)]);
    assert_eq!(bindings[1].kind, BindingKind::Sampler { comparison: true });
    assert_eq!(
        (&*inputs[0].semantic, inputs[0].index, inputs[0].interpolation),
        ("TEXCOORD", 3, Interpolation::Linear)
    );
    assert_eq!((outputs[0].system_value, outputs[0].index), (Some(SystemValue::Target), 1));

    let mut memory = Memory::default();
    let mut executor = memory.begin(&shader, SimdLevel::best());
    executor.inputs_mut()[0].f32_mut()[..2].copy_from_slice(&[0.25, -1.0]);
    executor.inputs_mut()[inputs[1].slot + 3] = Lanes::splat(4f32.to_bits());
    assert_eq!(executor.run(0b11, 0, &mut memory), Ok(0b01));
    assert_eq!(executor.output(1).f32()[0], 0.25);
    assert_eq!(memory.samples, ["shadow shadow [0.25, 0.0, 0.5, 0.0] compare 0.5 offset [1, -2, 0]"]);
}

#[test]
fn a_wrong_module_or_entry_point_is_named() {
    let error = |module, stage| Shader::from_spirv(module, "main", stage).unwrap_err().message;
    assert_eq!(error(b"DXBC and then some more", Stage::Pixel), "this is not a SPIR-V module");
    assert_eq!(
        error(TEXTURED, Stage::Vertex),
        "there is no vertex entry point 'main'; the module has 'main' (Fragment)"
    );
    assert!(error(&TEXTURED[..48], Stage::Pixel).contains("malformed at byte"));
}

#[test]
fn a_valid_module_that_needs_a_missing_capability_is_not_called_malformed() {
    let error = |module: &[u8], stage| Shader::from_spirv(module, "main", stage).unwrap_err().message;
    assert_eq!(error(POINTER, Stage::Compute), "the capability PhysicalStorageBufferAddresses is not supported");
    assert!(error(POINTER, Stage::Pixel).starts_with("there is no pixel entry point"));

    let declaring = |capability: u32| {
        let declaration = [0x0002_0011, capability].map(u32::to_le_bytes).concat();
        [&TEXTURED[..20], &declaration, &TEXTURED[20..]].concat()
    };
    assert_eq!(error(&declaring(999_999), Stage::Pixel), "the capability 999999 is not supported");
    let unused_variable_pointers = declaring(4442);
    assert!(Shader::from_spirv(&unused_variable_pointers, "main", Stage::Pixel).is_ok());
}

#[test]
fn damage_to_any_word_is_survived() {
    let (mut refused, mut accepted) = (0, 0);
    for at in (0..TEXTURED.len()).step_by(4) {
        for change in [1, 7, 0x80] {
            let mut module = TEXTURED.to_vec();
            module[at] ^= change;
            *if Shader::from_spirv(&module, "main", Stage::Pixel).is_ok() { &mut accepted } else { &mut refused } += 1;
        }
    }
    assert!(refused > 100 && accepted > 100, "{refused} refused, {accepted} accepted");
}
