//! Scenarios as people mistype and save them.

use emu12::{InputError, Run, RunOptions, Scenario};

use crate::cli::Desk;
use crate::{case, hashes, scenarios};

const PRELUDE: &str = "hlsl s
RWStructuredBuffer<uint> data : register(u0);
[numthreads(1, 1, 1)] void cs() { data[0] = 1; }
[numthreads(1, 1, 1)] void endless() { while (data[0] != 7) data[1] += 1; }
end hlsl
queue gfx direct
fence done
buffer data size=16 flags=uav
texture image 4x4 R8G8B8A8_UNORM
compute fill cs=s:cs
";

fn after_prelude(text: &str) -> Result<Run, InputError> {
    let mut device = emu12::DeviceDesc::default();
    device.work_budget = 1 << 22;
    Scenario::parse("bad.emu", format!("{PRELUDE}{text}"))?.run(&RunOptions::new(device))
}

#[test]
fn each_mistake_is_named_at_its_line() {
    #[rustfmt::skip]
    let mistakes = [
        ("format 2\nstatement_of_the_future", 1, "reads format 1"),
        ("output dta", 1, "did you mean `data`"),
        ("output gfx", 1, "is the queue of line 6, not a resource"),
        ("fence data", 1, "already the resource of line 8"),
        ("release data\noutput data", 2, "released on line 11"),
        ("texture t 4x4 R8G8B8A8_UNROM", 1, "R8G8B8A8_UNORM"),
        ("texture t 4x0 R8_UNORM", 1, "empty"),
        ("texture t 99999x4 R8_UNORM", 1, "too large"),
        ("buffer b size=4 heap=uplaod", 1, "did you mean `upload`"),
        ("buffer b size=4 offset=4", 1, "declared heap"),
        ("repeat 9 as i\nbuffer b$i size=1G\nend", 2, "--max-memory"),
        ("repeat 1G\nrepeat 1G\nend\nend", 2, "--max-statements"),
        ("output data[offset=12, size=8]", 1, "past the buffer's 16 bytes"),
        ("output image[mip=1]", 1, "no such subresource"),
        ("output image[x=1]", 1, "only a copy or a clear"),
        ("output image[mpi=0]", 1, "did you mean `mip`"),
        ("init data {1, 2, 3, 4, 5}", 1, "more than the view's 16"),
        ("init image file=missing.png", 1, "cannot read"),
        ("write data {1}", 1, "upload"),
        ("compute c cs=s:mian", 1, "mian"),
        ("hlsl t\n\nvoid cs() { int x = ; }\nend hlsl\ncompute c cs=t:cs", 3, "expected"),
        ("execute gfx\ndispatch fill 1\nend", 2, "add `u0=…`"),
        ("execute gfx\ndispatch fill 1 u0=image\nend", 2, "as a buffer"),
        ("execute gfx\ndraw fill 3\nend", 2, "a graphics pipeline"),
        ("execute gfx\nclear image {0, 0, 0, 0}\nend", 2, "`flags=rt`"),
        ("execute gfx\ntransition image COMMON -> COPY_DST\nend", 2, "did you mean `COPY_DEST`"),
        ("execute gfx\ntransition image COMMON -> COPY_DEST begin_olny\nend", 2, "did you mean `begin_only`"),
        ("execute gfx\noutput data", 2, "lack its `end`"),
        ("output data\nexpect daat {0}", 2, "unknown output"),
    ];
    let fault = |(text, line, wanted): (&str, u32, &str)| match after_prelude(text) {
        Err(error) if error.place() == Some(("bad.emu", 10 + line)) && error.to_string().contains(wanted) => None,
        other => Some(format!("{text:?} gave {:?}", other.map(|run| run.passed()))),
    };
    let faults: Vec<String> = mistakes.into_iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_program_that_cannot_end_is_stopped_at_its_line() {
    let run = after_prelude("output data\nwait cpu done 1\noutput image").unwrap();
    assert_eq!((run.stopped().unwrap().0, run.diagnostics()[0].code.name(), run.outputs().len()), (12, "deadlock", 1));
    let run = after_prelude("compute spin cs=s:endless\nexecute gfx\ndispatch spin 1 u0=data\nend").unwrap();
    assert!(!run.passed() && run.stopped().unwrap().1.contains("bad.emu:13"), "{:?}", run.stopped());
}

#[test]
fn garbage_indirect_arguments_remove_the_device_or_are_skipped() {
    let with_groups = |count: u32| {
        let arguments = format!("buffer args size=12\ninit args {{{count}, {count}, {count}}}");
        after_prelude(&format!("{arguments}\nexecute gfx\ndispatch_indirect fill args u0=data\nend\noutput data"))
            .unwrap()
    };
    let at_the_limit = with_groups(65_535);
    let (_, reason) = at_the_limit.stopped().unwrap();
    assert!(reason.contains("the device was removed: bad.emu:14"), "{reason}");
    let past_the_limit = with_groups(65_536);
    assert_eq!(
        past_the_limit.diagnostics().iter().map(|found| found.code.name()).collect::<Vec<_>>(),
        ["invalid-command"]
    );
    assert_eq!(hashes(&past_the_limit), hashes(&with_groups(0)));
    assert_ne!(hashes(&past_the_limit), hashes(&with_groups(1)));
}

#[test]
fn files_work_however_they_were_saved() {
    let desk = Desk::new();
    let result = |name: &str| hashes(&Scenario::open(desk.path(name)).unwrap().run(&RunOptions::default()).unwrap());
    let meant = hashes(&case("render-to-texture").run(&RunOptions::default()).unwrap());
    let scenario = format!("# café\n{}", desk.read("right.emu"))
        .replace("file=kit.hlsl", "FILE=\"..\\My Shaders\\KIT.HLSL\"")
        .replace("  draw", "\tDraw")
        .replace("1.0}", "1.0f}")
        .replace("256x256", "256X256")
        .replace("b0={1, 0}", "B0={0x1, 0u}")
        .replace("RENDER_TARGET ->", "D3D12_RESOURCE_STATE_render_target->")
        .replace('\n', "\r\n");
    let shaders = format!("// café\n{}", desk.read("kit.hlsl")).replace('\n', "\r\n");
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.chars().map(|c| c as u8).collect(),
    ];
    for encode in encodings {
        desk.write("saved/frame.emu", encode(&scenario));
        desk.write("My Shaders/kit.hlsl", encode(&shaders));
        assert_eq!(result("saved/frame.emu"), meant);
    }
}

/// What the fuzzer does at length, in brief and the same every time.
#[test]
fn no_swap_of_words_panics() {
    let extremes = ["0", "-1", "4294967295", "18446744073709551615", "{}", "null", "{1e39}"];
    let mut device = emu12::DeviceDesc::default();
    (device.work_budget, device.memory_limit_bytes) = (1 << 24, 1 << 26);
    let (options, mut state, mut refused) = (RunOptions::new(device).reference(false), 1u64, 0);
    let mut random = |below: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % below
    };
    for scenario in scenarios("tests/features") {
        let pieces: Vec<&str> = scenario.text().split_inclusive([' ', '\n', '=', ',', '[', ']']).collect();
        for _ in 0..100 {
            let at = random(pieces.len());
            let other =
                if random(2) == 0 { extremes[random(extremes.len())] } else { pieces[random(pieces.len())].trim() };
            let end = pieces[at].chars().last().unwrap();
            let text = format!("{}{other}{end}{}", pieces[..at].concat(), pieces[at + 1..].concat());
            refused += usize::from(
                scenario.with_text(text).and_then(|mutant| mutant.max_statements(10_000).run(&options)).is_err(),
            );
        }
    }
    assert!(refused > 100);
}
