//! Users' files are read as they were saved, and never damaged.

use std::fs;

use crate::cli::Desk;
use crate::repository;

const POINTER: &str = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n";

fn loading(name: &str) -> String {
    format!(
        "texture t 8x8 R8G8B8A8_UNORM\ninit t file={name}\noutput t\nexpect t {{0.784, 0.392, 0.196, 1.0}} at=7,7 tolerance=0.01\n"
    )
}

#[test]
fn the_usual_images_are_decoded_whatever_their_names() {
    let desk = Desk::new();
    for extension in ["jpg", "webp", "bmp", "gif", "tga", "tif", "ppm", "qoi"] {
        let names = [format!("a.{extension}"), "a.png".into(), "a".into()];
        for name in &names[..if extension == "tga" { 1 } else { 3 }] {
            desk.write(name, fs::read(repository(&format!("tests/files/orange.{extension}"))).unwrap());
            desk.write("load.emu", loading(name));
            desk.emu12("test load.emu").says(0, &["1 passed"]);
        }
    }
}

#[test]
fn what_is_no_image_is_named_and_raw_texels_stay_raw() {
    let desk = Desk::new();
    desk.write("load.emu", loading("a.png"));
    for (bytes, cause) in [
        (&b""[..], "it is empty"),
        (POINTER.as_bytes(), "Git LFS pointer"),
        (b"<!DOCTYPE html><title>404</title>", "a web page"),
        (b"\x76\x2F\x31\x01", "OpenEXR"),
        (b"\xFF\xD8\xFF\xE0", "JPEG that cannot be decoded"),
        (b"hello", "it is no PNG"),
    ] {
        desk.write("a.png", bytes);
        desk.emu12("run load.emu").says(2, &["load.emu:2", cause]);
    }
    desk.write("a.bin", POINTER);
    desk.write("load.emu", "buffer b size=1K\ninit b file=a.bin");
    desk.emu12("run load.emu").says(2, &["Git LFS pointer"]);
    desk.write("a.bin", b"BM\x01\x02");
    desk.write("load.emu", "texture t 8x8 R8_UINT\ninit t file=a.bin\noutput t\nexpect t u8{66, 77, 1, 2, 0}");
    desk.emu12("test load.emu").says(0, &[]);
}

#[test]
fn a_fix_keeps_the_bytes_of_every_other_line() {
    let desk = Desk::new();
    let text = desk.read("wrong.emu");
    let fixed = desk.emu12("fix wrong.emu --json").json()["text"].as_str().unwrap().to_owned();
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    type Save<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let forms: [Save; 6] = [
        &|text| [b"# \xCF\xF0\xE8\xE2\xE5\xF2 \x81\x98\n", text.as_bytes()].concat(),
        &|text| [b"# \x90\xAB\x94\x5C\r\n", text.replace('\n', "\r\n").as_bytes()].concat(),
        &|text| [b"\xEF\xBB\xBF# \xFF\r\n", text.as_bytes()].concat(),
        &|text| utf16(&format!("\u{FEFF}# \u{A0D}\n{text}").replace('\n', "\r\n"), u16::to_le_bytes),
        &|text| utf16(text, u16::to_be_bytes),
        &|text| text.trim_end().replace('\n', "\r").into(),
    ];
    for (index, saved) in forms.into_iter().enumerate() {
        desk.write("saved.emu", saved(&text));
        desk.emu12("fix saved.emu --in-place").says(0, &["wrote"]);
        assert!(fixed != text && fs::read(desk.path("saved.emu")).unwrap() == saved(&fixed), "form {index}");
    }
}

#[test]
fn a_read_only_file_is_not_replaced() {
    let desk = Desk::new();
    let (path, before) = (desk.path("wrong.emu"), desk.read("wrong.emu"));
    let mut permissions = path.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(path, permissions).unwrap();
    desk.emu12("fix wrong.emu --in-place").says(2, &["read-only"]);
    assert_eq!(desk.read("wrong.emu"), before);
}

const CLEARED: &str = "queue q direct\ntexture t 8x8 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET\n";
const CLEAR: &str = "execute q\nclear t {1, 0, 0, 1}\nend\noutput t\n";

#[test]
fn no_output_goes_over_an_input_or_another_output() {
    let (desk, image) = (Desk::new(), fs::read(repository("tests/files/orange.bmp")).unwrap());
    desk.write("in.png", &image);
    desk.write("a.emu", format!("{CLEARED}init t file=in.png\n{CLEAR}expect t file=in.png"));
    desk.write("stops.emu", format!("{CLEARED}init nothing {{1}}\ninit t file=in.png"));
    for line in [
        "test a.emu --update",
        "test a.emu --junit in.png",
        "test stops.emu --junit ./in.png",
        "run a.emu --trace in.png",
    ] {
        desk.emu12(line).says(if line.contains("update") { 1 } else { 2 }, &["a file that the input reads"]);
        assert!(fs::read(desk.path("in.png")).unwrap() == image, "{line}");
    }
    for line in [
        "run right.emu --report x --trace new/../x",
        "compare right.emu --csv x --svg x",
        "run a.emu --out o --report o/t.png",
    ] {
        desk.emu12(line).says(2, &["two outputs"]);
        assert!(!desk.path("x").exists());
    }
}

#[test]
fn a_golden_file_keeps_its_format() {
    let desk = Desk::new();
    let expecting = |name| desk.write("a.emu", format!("{CLEARED}{CLEAR}expect t file={name}"));
    expecting("golden.dds");
    desk.emu12("test a.emu --update").says(0, &["wrote"]);
    let golden = emu12::TextureFile::open(desk.path("golden.dds")).unwrap();
    assert_eq!(golden.subresources(), [[255, 0, 0, 255].repeat(64)]);
    desk.write("golden.dds", &golden.subresources()[0]);
    desk.emu12("test a.emu").says(0, &[]);

    let mips = fs::read(repository("tests/verdicts/dds-mip-count-without-flag.dds")).unwrap();
    desk.write("golden.dds", &mips);
    desk.emu12("test a.emu --update").says(1, &["several mips"]);
    assert!(fs::read(desk.path("golden.dds")).unwrap() == mips);
    desk.write("golden.jpg", fs::read(repository("tests/files/orange.jpg")).unwrap());
    expecting("golden.jpg");
    desk.emu12("test a.emu --update").says(1, &["only as a PNG or a DDS"]);
}

#[test]
fn what_an_editor_does_not_show_is_named() {
    let desk = Desk::new();
    desk.write("a.emu", "\u{FEFF}fence f\n".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect::<Vec<_>>());
    desk.emu12("run a.emu").says(2, &["UTF-32"]);
    for (text, named) in [
        ("fence\u{200B} f", "U+200B, a zero-width space"),
        ("buffer a\u{AD} size=4\noutput a", "U+00AD, a soft hyphen"),
        ("fence f\n\u{FEFF}fence g", "U+FEFF, a byte-order mark"),
        ("hlsl s\nvoid\u{A0}\u{2060}cs() {}\nend hlsl\ncompute c cs=s:cs", "an invisible U+"),
    ] {
        desk.write("a.emu", text);
        desk.emu12("run a.emu").says(2, &[named]);
    }
}

#[test]
fn a_fix_that_goes_in_circles_changes_nothing() {
    let desk = Desk::new();
    let twin = "8x8 R32_FLOAT flags=rt heap=h";
    desk.write(
        "a.emu",
        format!(
            "queue q direct\nheap h size=4M\ntexture a {twin}\ntexture b {twin}\nexecute q\ncopy a[w=4, h=4] -> b\nend"
        ),
    );
    desk.emu12("fix a.emu").says(1, &["in the same memory", "undo each other"]);
    assert_eq!(desk.emu12("fix a.emu --json").json()["changed"], false);
}

#[test]
fn a_fix_can_be_pasted_whatever_the_names() {
    let desk = Desk::new();
    for name in ["my data", "a`b", "pass #2", "a->b", "x=(1)"] {
        let text = format!(
            "queue \"{name} q\" direct\nqueue other copy\ntexture \"{name}\" 8x8 R8_UINT mips=2\nbuffer b size=4K
            execute \"{name} q\"\ncopy b -> \"{name}\"[mip=1]\ncopy \"{name}\"[mip=1] -> b[offset=2K]\nend\nexecute other\ncopy b[offset=2K] -> \"{name}\"\nend"
        );
        desk.write("a.emu", &text);
        let found = desk.emu12("run a.emu --json").json();
        let statement = found["diagnostics"][0]["fix"]["statements"][0].as_str().unwrap();
        desk.write("pasted.emu", text.replacen("\ncopy \"", &format!("\n{statement}\ncopy \""), 1));
        assert_ne!(desk.emu12("run pasted.emu").status, 2, "{statement}");
        desk.emu12("fix a.emu").says(0, &["legal"]);
    }
}

#[cfg(target_os = "linux")]
mod on_linux {
    use std::process::Command;

    use super::*;

    fn within(desk: &Desk, kilobytes: u32, arguments: &str) -> (Option<i32>, String) {
        let line = format!("ulimit -v {kilobytes}; exec \"$0\" --threads 2 {arguments} 2>&1");
        let done = Command::new("sh")
            .args(["-c", &line, env!("CARGO_BIN_EXE_emu12")])
            .current_dir(desk.path(""))
            .output()
            .unwrap();
        (done.status.code(), String::from_utf8_lossy(&done.stdout).into())
    }

    #[test]
    fn a_shader_that_never_ends_removes_the_device_in_bounded_memory() {
        let desk = Desk::new();
        for body in [
            "uint old = 1; while (old != 0) InterlockedCompareExchange(o[i & 64], 0, 1, old); o[1] = 1;",
            "while (i < 99) InterlockedAdd(o[i], 1);",
        ] {
            desk.write("spin.emu", format!(
                "hlsl s\nRWStructuredBuffer<uint> o : register(u0);\n[numthreads(64, 1, 1)] void cs(uint i : SV_DispatchThreadID) {{ {body} }}\nend hlsl
                queue q direct\nbuffer b size=1K flags=uav\ncompute p cs=s:cs\nexecute q\ndispatch p 1 u0=b\nend\noutput b"
            ));
            let (status, said) = within(&desk, 800_000, "run spin.emu --no-reference --max-work 4G");
            assert!(status == Some(1) && said.contains("the device was removed"), "{said}");
        }
    }

    #[test]
    fn too_little_memory_is_an_error() {
        let desk = Desk::new();
        desk.write("big.emu", "buffer b size=1G\noutput b");
        let (status, said) = within(&desk, 600_000, "run big.emu --json");
        assert!(status == Some(2) && said.contains("\"message\": \"the host has too little memory"), "{said}");
    }

    #[test]
    fn an_interruption_leaves_no_temporary_file() {
        let desk = Desk::new();
        desk.write("big.emu", "buffer b size=200M\noutput b");
        fs::create_dir(desk.path("out")).unwrap();
        let names =
            || fs::read_dir(desk.path("out")).unwrap().map(|entry| entry.unwrap().file_name()).collect::<Vec<_>>();
        let arguments = ["run", "big.emu", "--no-reference", "--out", "out"];
        let mut child =
            Command::new(env!("CARGO_BIN_EXE_emu12")).args(arguments).current_dir(desk.path("")).spawn().unwrap();
        while names().is_empty() && child.try_wait().unwrap().is_none() {}
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
        child.wait().unwrap();
        assert_eq!(names(), ["b.bin"]);
    }
}
