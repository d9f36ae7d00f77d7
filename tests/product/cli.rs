//! The `emu12` command as its users call it.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::{broken, repository};

/// An empty folder to run the command in.
pub struct Desk(tempfile::TempDir);

pub struct Done {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Done {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().unwrap(), out, err }
    }
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{}{}", self.out, self.err))
    }

    #[track_caller]
    pub fn says(&self, status: i32, parts: &[&str]) {
        let all = format!("{}{}", self.out, self.err);
        assert!(self.status == status && parts.iter().all(|part| all.contains(part)), "status {}:\n{all}", self.status);
    }
}

impl Desk {
    /// With `right.emu`, and `wrong.emu`, which lacks the transition on its line 13.
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("kit.hlsl", std::fs::read(repository("tests/cases/kit.hlsl")).unwrap());
        desk.write("right.emu", std::fs::read(repository("tests/cases/render-to-texture.emu")).unwrap());
        desk.write("wrong.emu", broken("render-to-texture", "transition").text());
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_emu12"));
        command.args(line.split(' ')).current_dir(self.0.path()).env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
        command
    }

    pub fn emu12(&self, line: &str) -> Done {
        Done::of(&mut self.command(line))
    }

    pub fn in_repository(line: &str) -> Done {
        Done::of(Self::new().command(line).current_dir(repository("")))
    }
}

fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_missing_barrier_is_shown_explained_and_drawn() {
    let desk = Desk::new();
    desk.emu12("run right.emu").says(0, &["as meant", "on strict, seed 0"]);
    let fix = "+   transition scene RENDER_TARGET -> PIXEL_SHADER_RESOURCE";
    let parts = ["error[wrong-state]", "wrong.emu:14", "12 |   draw triangle", fix, "CORRUPT", "% not yet written"];
    desk.emu12("run wrong.emu --out out").says(1, &parts);
    assert_eq!(names_in(&desk.path("out")), ["result.bin", "result.compare.png", "result.png"]);
    assert_eq!(std::fs::metadata(desk.path("out/result.bin")).unwrap().len(), 256 * 256 * 4);
}

#[test]
fn json_keeps_its_fields() {
    let desk = Desk::new();
    let wrong = desk.emu12("run wrong.emu --json").json();
    let (diagnostic, output) = (&wrong["diagnostics"][0], &wrong["outputs"][0]);
    assert_eq!((&wrong["format"], &wrong["passed"], &wrong["profile"]), (&1.into(), &false.into(), &"strict".into()));
    assert_eq!(
        (&diagnostic["code"], &diagnostic["line"], &diagnostic["d3d12_id"]),
        (&"wrong-state".into(), &14.into(), &538.into())
    );
    let by_cause: u64 = output["causes"].as_array().unwrap().iter().map(|cause| cause["count"].as_u64().unwrap()).sum();
    assert_eq!((&output["differing"], &output["total"]), (&by_cause.into(), &65536.into()));

    let barrier = &desk.emu12("run right.emu --json").json()["barriers"][0];
    let parts: u64 =
        ["latency", "drain", "cache", "layout", "refill"].iter().map(|part| barrier[part].as_u64().unwrap()).sum();
    assert!(barrier["line"] == 13 && barrier["cycles"] == parts && parts > 0, "{barrier}");

    desk.write("empty.emu", "# nothing\n");
    desk.emu12("run empty.emu --json").says(2, &["holds no statement"]);
    desk.write("typo.emu", "\nqeue gfx direct");
    let failed = desk.emu12("run typo.emu --json");
    assert_eq!((failed.status, &failed.json()["error"]["line"]), (2, &2.into()));
}

#[test]
fn the_demo_shows_damage_and_succeeds() {
    let desk = Desk::new();
    desk.emu12("demo").says(0, &["as meant", "error[wrong-state]", "CORRUPT", "% compressed"]);
    assert_eq!(names_in(&desk.path("emu12-demo")), ["broken.emu", "knot.hlsl", "meant-and-got.png"]);
}

#[test]
fn why_names_the_read_the_cause_and_the_cure() {
    let desk = Desk::new();
    let parts =
        ["read texel 9,250 of `scene`, at kit.hlsl:", "the first wrong read", "had not reached it", "add this barrier"];
    desk.emu12("why wrong.emu result 9,250").says(1, &parts);
    assert_eq!(desk.emu12("why wrong.emu result 9,250 --json").json()["cause"], "not-yet-written");
    desk.emu12("why right.emu result 9,250").says(0, &["as meant"]);
    desk.emu12("why wrong.emu result 256,0").says(2, &["within 256x256"]);
    desk.emu12("why wrong.emu reslut").says(2, &["did you mean `result`"]);
}

#[test]
fn the_search_names_the_first_seed_that_corrupts() {
    let desk = Desk::new();
    desk.emu12("run right.emu --seeds 3").says(0, &["3 seeds tried"]);
    desk.emu12("run wrong.emu --seed 5 --seeds 3").says(1, &["seed 5 is the first"]);
}

#[test]
fn a_trace_has_every_queue_and_an_arrow_for_each_wait() {
    let desk = Desk::new();
    desk.write("queues.emu", crate::case("copy-queue").text());
    desk.emu12("run queues.emu --profile gcn --trace trace.json").says(0, &["trace.json"]);
    let trace: Value = serde_json::from_str(&desk.read("trace.json")).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let of = |phase: &'static str| events.iter().filter(move |event| event["ph"] == phase);
    for name in ["queue gfx", "queue dma", "core 0", "copy engine 0", "barriers"] {
        assert!(of("M").any(|event| event["args"]["name"] == name), "{name}");
    }
    assert_eq!((of("s").count(), of("f").count()), (2, 2));
    assert!(
        of("X").any(|event| event["name"] == "flush colour")
            && of("X").any(|event| event["name"] == "copy painted -> plain")
    );
}

#[test]
fn test_updates_compares_shards_and_writes_junit() {
    let desk = Desk::new();
    let with_golden =
        |name| format!("{}expect result file=golden.png\n", desk.read(name).replace("kit.hlsl", "../kit.hlsl"));
    desk.write("suite/a.emu", with_golden("right.emu"));
    desk.emu12("test suite").says(1, &["golden.png", "--update"]);
    desk.emu12("test suite --update").says(0, &["wrote", "1 passed"]);
    let golden = std::fs::read(desk.path("suite/golden.png")).unwrap();

    desk.write("suite/b&.emu", with_golden("wrong.emu"));
    desk.emu12("test suite --update --seeds 2 --junit results.xml")
        .says(1, &["wrong-state", "golden.diff.png", "1 passed, 1 failed"]);
    assert_eq!(
        std::fs::read(desk.path("suite/golden.png")).unwrap(),
        golden,
        "a corrupt picture must not become the golden one"
    );
    assert!(desk.read("results.xml").contains("b&amp;.emu") && desk.read("results.xml").contains("<failure"));
    desk.emu12("test suite --shard 1/2").says(0, &["1 passed, 0 failed"]);
    desk.emu12("test suite --shard 2/2").says(1, &["0 passed, 1 failed"]);
}

#[test]
fn a_printed_profile_is_a_profile() {
    let desk = Desk::new();
    desk.write("mine.toml", desk.emu12("profiles gcn").out.replace('\n', "\r\n"));
    let cycles = |profile| desk.emu12(&format!("run right.emu --json --profile {profile}")).json()["cycles"].clone();
    assert_eq!(cycles("mine.toml"), cycles("GCN"));
    desk.write("mine.toml", desk.read("mine.toml").replace("format = 1", "format = 2"));
    desk.emu12("run right.emu --profile mine.toml").says(2, &["mine.toml", "format is 2"]);
    for (word, slip, place) in [("cores", "kores", "10:1"), ("in_order", "In_Ordr", "9:9")] {
        desk.write("mine.toml", desk.emu12("profiles gcn").out.replacen(word, slip, 1));
        let says = [format!("mine.toml:{place}"), format!("did you mean `{word}`?")];
        desk.emu12("run right.emu --profile mine.toml").says(2, &[&says[0], &says[1]]);
    }
    desk.emu12("run right.emu --profile rnda2").says(2, &["did you mean `rdna2`"]);
}

#[test]
fn compile_prints_bindings_or_a_caret() {
    let desk = Desk::new();
    desk.emu12("compile kit.hlsl --entry invert_ps --stage ps").says(0, &["t0", "Texture2D"]);
    desk.write("bad.hlsl", "\nfloat4 main() : SV_Target { return nothing; }");
    desk.emu12("compile bad.hlsl --stage ps").says(2, &["bad.hlsl:2", "^^^^^^^"]);
    desk.emu12("compile kit.hlsl --stage gs").says(2, &["geometry shaders"]);
}

#[test]
fn an_example_of_explain_runs_from_standard_input() {
    let desk = Desk::new();
    desk.emu12("explain 538").says(0, &["wrong-state", "Wrong", "Right"]);
    let mut run = desk.command("run -").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    run.stdin.take().unwrap().write_all(desk.emu12("explain uav-hazard --example wrong").out.as_bytes()).unwrap();
    assert!(String::from_utf8(run.wait_with_output().unwrap().stdout).unwrap().contains("[uav-hazard]"));
}

#[test]
fn check_follows_the_learner() {
    let desk = Desk::new();
    desk.emu12("learn course --check").says(2, &["holds no course"]);
    desk.write("course/kit.hlsl", std::fs::read(repository("lessons/kit.hlsl")).unwrap());
    for (folder, file) in [("01-order", "solution"), ("02-caches", "exercise")] {
        desk.write(
            &format!("course/{folder}/exercise.emu"),
            std::fs::read(repository(&format!("lessons/{folder}/{file}.emu"))).unwrap(),
        );
    }
    desk.emu12("learn course --check").says(1, &["1 of 16 solved", "before-state-mismatch on line", "--profile gcn"]);
    desk.write("site/index.html", "mine");
    desk.emu12("learn site").says(2, &["not the course's"]);
}

#[test]
fn nothing_is_written_outside_the_folder_or_over_an_input() {
    let desk = Desk::new();
    desk.write("names.emu", "buffer b size=4\noutput b as ../up\noutput b as ..\\UP\noutput b as nul");
    desk.emu12("run names.emu --out deep/out").says(0, &[]);
    assert_eq!(names_in(&desk.path("deep/out")), ["___UP-2.bin", "___up.bin", "_nul.bin"]);
    for (flag, input) in [("--report", "right.emu"), ("--trace", "kit.hlsl")] {
        let before = desk.read(input);
        desk.emu12(&format!("run right.emu {flag} {input}")).says(2, &["it is the input"]);
        assert_eq!(desk.read(input), before);
    }
}

#[test]
fn colour_is_for_terminals_and_a_closed_pipe_is_no_failure() {
    let desk = Desk::new();
    assert!(
        !desk.emu12("run wrong.emu").out.contains('\x1b')
            && desk.emu12("run wrong.emu --color always").out.contains('\x1b')
    );
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = desk.command("run right.emu").stdout(writer).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn watch_reruns_on_save() {
    let desk = Desk::new();
    let mut watcher =
        desk.command("run wrong.emu --watch").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (sender, lines) = std::sync::mpsc::channel();
    let output = BufReader::new(watcher.stdout.take().unwrap());
    std::thread::spawn(move || output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
    let sees = |text| {
        std::iter::from_fn(|| lines.recv_timeout(std::time::Duration::from_secs(120)).ok())
            .any(|line| line.contains(text))
    };
    let before = sees("CORRUPT");
    desk.write("wrong.emu", desk.read("right.emu"));
    let after = sees("as meant");
    watcher.kill().unwrap();
    watcher.wait().unwrap();
    assert!(before && after);
}
